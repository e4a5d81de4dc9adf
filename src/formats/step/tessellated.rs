//! The triangles that an AP242 file may hold in place of exact faces.

use glam::DVec3;

use super::entity::{Entity, Field};
use crate::error::Result;
use crate::formats::MOST_FACES;
use crate::formats::mesh::Mesh;

/// Returns `None` if the record is something else. Each face is a group called `face_group`.
pub fn mesh(item: Entity, face_group: &str) -> Result<Option<Mesh>> {
    let faces = match item.kind {
        "TESSELLATED_SOLID" | "TESSELLATED_SHELL" => item.at(1).entities()?,
        _ => vec![item],
    };
    let mut mesh = Mesh::default();
    // Faces often share one list of coordinates. This has the latest, with its place in the mesh.
    let mut list = (None, 0);
    for face in faces {
        // A face has a link to an exact one before its indices, and a set has none.
        let indices_at = match face.kind.trim_start_matches("COMPLEX_") {
            "TRIANGULATED_FACE" => 5,
            "TRIANGULATED_SURFACE_SET" => 4,
            _ => continue,
        };
        let coordinates = face.at(1).entity()?;
        if list.0 != Some(coordinates.id()) {
            list = (Some(coordinates.id()), mesh.vertices.len());
            let points = coordinates.at(2).list(|row| point(coordinates, row))?;
            mesh.vertices.extend(points);
        }
        let first = mesh.polygon_count();
        add_triangles(&mut mesh, face.skip(indices_at), list.1)?;
        if mesh.vertices.len().max(mesh.polygon_count()) > MOST_FACES {
            return Err(item.error(format!("is over the limit of {MOST_FACES} faces")));
        }
        for name in [face_group].into_iter().chain(face.name()) {
            mesh.name_from(first, name);
        }
    }
    if item.kind == "TESSELLATED_SOLID" {
        mesh.state_solid();
    }
    if let Some(name) = item
        .name()
        .filter(|_| item.kind.starts_with("TESSELLATED_"))
    {
        mesh.name_from(0, name);
    }
    Ok((mesh.polygon_count() > 0).then_some(mesh))
}

fn point(list: Entity, row: Field) -> Result<DVec3> {
    match row.list(Field::number)?[..] {
        [x, y, z] => Ok(DVec3::new(x, y, z)),
        _ => Err(list.error("needs 3 coordinates for each point")),
    }
}

/// `face` starts at its own choice of the list's points, which is empty if it takes them all. Those
/// are the mesh's from `first_vertex` on.
fn add_triangles(mesh: &mut Mesh, face: Entity, first_vertex: usize) -> Result<()> {
    let indices = |row: Field, count: usize| -> Result<Vec<u32>> {
        let from_zero = row.list(|index| Ok(index.number()? - 1.0))?;
        Mesh::indices(&from_zero, count as f64)
            .map_err(|_| face.error(format!("has an index that is not from 1 to {count}")))
    };
    let listed = mesh.vertices.len() - first_vertex;
    let chosen = indices(face.at(0), listed)?;
    let corners = |row: Field| -> Result<Vec<u32>> {
        let count = if chosen.is_empty() {
            listed
        } else {
            chosen.len()
        };
        let vertex = |at: u32| first_vertex as u32 + chosen.get(at as usize).unwrap_or(&at);
        Ok(indices(row, count)?.into_iter().map(vertex).collect())
    };
    // A plain triangle is a strip of one.
    for strip in face.at(1).list(corners)? {
        mesh.push_strip(&strip);
    }
    if face.kind.starts_with("COMPLEX_") {
        for fan in face.at(2).list(corners)? {
            for pair in fan.windows(2).skip(1) {
                mesh.push(&[fan[0], pair[0], pair[1]]);
            }
        }
    }
    Ok(())
}
