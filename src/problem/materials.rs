//! The materials of a problem: which region each point is in, and the interfaces between them.

use std::sync::Arc;

use glam::DVec3;

use super::assemble::describe;
use super::contacts::{self, Bridges};
use super::loose::Loose;
use super::scaling::Scaling;
use super::{MeshPart, entries};
use crate::error::{Error, Result};
use crate::formats::mesh::Mesh;
use crate::geometry::solid::{Given, Move, Regions, Solid, Stated};
use crate::geometry::{Aabb, Enclosure, Frame, Sidedness, Surface};
use crate::scene::Scene;
use crate::scene::expr::Value;
use crate::scene::physics::{Body, Material};

/// A body may vanish if it is thinner than this many times the tolerance of a joint.
const THINNEST: f64 = 2.0;

/// What fills one region.
#[derive(Debug, Clone)]
pub struct Medium {
    /// Reports call it this.
    pub name: String,
    /// This is in the solver's coordinates. It is not known for the first region.
    pub volume: f64,
    /// Over that of `[pde]`.
    pub conductivity: f64,
    /// Over its own conductivity.
    pub source: Value,
}

/// Returns that of `[pde]`, and then each material's.
pub fn media(scene: &Scene, scaling: &Scaling, regions: Option<&Regions>) -> Result<Vec<Medium>> {
    let mut media = vec![Medium {
        name: String::new(),
        volume: f64::NAN,
        conductivity: 1.0,
        source: scaling.source(&scene.source, scene.conductivity),
    }];
    for (index, material) in scene.materials.iter().enumerate() {
        let volume = regions.map_or(0.0, |regions| {
            regions.surface.volume(regions.faces_of(index + 1))
        });
        let source = match material.power {
            Some(power) if power != 0.0 && volume <= 0.0 => {
                let cause =
                    "earlier materials hold all of this one, so its `power` has nowhere to go";
                return Err(Error::at_line(&scene.text.path, material.line, cause));
            }
            Some(0.0) => Value::constant(0.0),
            // f = −power / volume
            Some(power) => Value::constant(-power / (volume * scaling.volume())),
            None => material.source.as_ref().unwrap_or(&scene.source).clone(),
        };
        media.push(Medium {
            name: material.title(index),
            volume,
            conductivity: material.conductivity / scene.conductivity,
            source: scaling.source(&source, material.conductivity),
        });
    }
    Ok(media)
}

#[derive(Clone)]
pub struct Materials {
    pub regions: Regions,
    /// Each body's closed surface, with what it encloses.
    bodies: Vec<(Surface, Aabb, Enclosure)>,
}

impl Materials {
    /// `None` if the scene has none. The surface is the finished boundary, and `bounds` hold the
    /// domain's materials.
    pub fn new(
        scene: &Scene,
        (parts, bridges): (&[MeshPart], &Bridges),
        surface: &Surface,
        solid: &Solid,
        loose: &[Loose],
        frame: Frame,
        bounds: Aabb,
    ) -> Result<Option<Self>> {
        let Some(first) = scene.materials.first() else {
            return Ok(None);
        };
        let fail = |material: &Material, cause: String| {
            Err(Error::at_line(&scene.text.path, material.line, cause))
        };
        if solid.defects.leaks {
            let place = describe(
                frame.to_world(solid.defects.open.place),
                scene.dimension,
                frame.scale,
            );
            return fail(
                first,
                format!(
                    "a material needs a closed boundary, and this one has cracks, one at {place}"
                ),
            );
        }
        let tolerance = solid.assembly.tolerance;
        let body = |material: &Material| {
            let moves = moves_of(material, parts, solid);
            closed_body(scene, material, (bridges, &moves), frame, bounds, tolerance)
        };
        let bodies: Vec<Surface> = scene.materials.iter().map(body).collect::<Result<_>>()?;
        let walls: Vec<usize> = (0..surface.faces.len())
            .filter(|&face| solid.sidedness[face] == Sidedness::Wall)
            .collect();
        let regions = Regions::new(
            surface,
            &walls,
            scene.open_space.is_some(),
            &bodies,
            tolerance,
        )
        .map_err(|refusal| entries::explain(scene, frame, refusal))?;
        for (material, &is_met) in scene.materials.iter().zip(&regions.are_met) {
            let is_left_out = loose
                .iter()
                .any(|body| body.bounds.meets(bounds_of(material)));
            if !is_met && !is_left_out {
                return Err(misses(scene, material));
            }
        }
        contacts::check_they_meet(scene, &regions)?;
        let enclosed = |body: Surface| {
            let bounds = Aabb::around(body.vertices.iter().copied());
            let enclosure = Enclosure::new(&body, 0..body.faces.len());
            (body, bounds, enclosure)
        };
        Ok(Some(Self {
            regions,
            bodies: bodies.into_iter().map(enclosed).collect(),
        }))
    }

    /// Names each material that has a body so thin that its two sides count as touching.
    pub fn warnings(&self, scene: &Scene, frame: Frame, tolerance: f64) -> Vec<String> {
        let mut warnings: Vec<String> = Vec::new();
        for (material, (body, ..)) in scene.materials.iter().zip(&self.bodies) {
            let is_thin = |shell: &Vec<usize>| {
                let area: f64 = shell
                    .iter()
                    .map(|&face| body.area_vector(face).length())
                    .sum();
                2.0 * body.volume(shell.iter().copied()).abs() / area < THINNEST * tolerance
            };
            let faces: Vec<usize> = (0..body.faces.len()).collect();
            if let Some(shell) = body.connected(&faces).into_iter().find(is_thin) {
                let center =
                    Aabb::around(shell.iter().flat_map(|&face| body.corners(face))).center();
                warnings.push(format!(
                    "line {}: this material ({}) is too thin to be resolved at {}, under {:.1e}, \
                     so the answer may lack its effect, and no error bar includes that: \
                     thicken it, and raise its conductivity to match",
                    material.line,
                    material.label,
                    describe(frame.to_world(center), scene.dimension, frame.scale),
                    THINNEST * tolerance * frame.scale,
                ));
            }
        }
        warnings
    }

    pub fn region_at(&self, point: DVec3) -> usize {
        let holds = |(body, bounds, enclosure): &(Surface, Aabb, Enclosure)| {
            bounds.holds(point) && enclosure.contains(body, point)
        };
        self.bodies
            .iter()
            .position(holds)
            .map_or(0, |body| body + 1)
    }
}

fn misses(scene: &Scene, material: &Material) -> Error {
    let cause = format!(
        "this material misses the domain: no point of the domain is in {}",
        material.name.as_ref().unwrap_or(&material.label)
    );
    Error::at_line(&scene.text.path, material.line, cause)
}

/// In the scene's coordinates.
pub fn bounds_of(material: &Material) -> Aabb {
    match &material.body {
        Body::Box(corners) => *corners,
        Body::Mesh(mesh, group) => {
            let members = mesh.members(group.as_deref());
            let polygons = (0..members.len()).filter(|&polygon| members[polygon]);
            Aabb::around(
                polygons
                    .flat_map(|polygon| mesh.polygon(polygon))
                    .map(|&at| mesh.vertices[at as usize]),
            )
        }
    }
}

/// Returns the corners of a material's mesh that were lifted in the boundary, with their faces
/// counted from the mesh's first.
fn moves_of(material: &Material, parts: &[MeshPart], solid: &Solid) -> Vec<Move> {
    let Body::Mesh(mesh, _) = &material.body else {
        return Vec::new();
    };
    let part = parts.iter().find(|part| Arc::ptr_eq(&part.mesh, mesh));
    let faces = part.map_or(0..0, MeshPart::faces);
    let own = solid
        .moves
        .iter()
        .filter(|lifted| faces.contains(&lifted.face));
    own.map(|&lifted| Move {
        face: lifted.face - faces.start,
        ..lifted
    })
    .collect()
}

/// Lifts a mesh's corners as they were in the boundary, so that the two still coincide.
fn follow(surface: &mut Surface, moves: &[Move], tolerance: f64) {
    for &Move { face, from, to } in moves {
        let lifted = surface.vertices.len() as u32;
        for corner in &mut surface.faces[face] {
            if surface.vertices[*corner as usize].distance(from) <= 0.1 * tolerance {
                *corner = lifted;
            }
        }
        surface.vertices.push(to);
    }
}

/// The union of a material's shells, in the solver's coordinates.
pub fn closed_body(
    scene: &Scene,
    material: &Material,
    (bridges, moves): (&Bridges, &[Move]),
    frame: Frame,
    bounds: Aabb,
    tolerance: f64,
) -> Result<Surface> {
    let mut surface = Surface {
        dimension: scene.dimension,
        ..Surface::default()
    };
    let mut given = Given::default();
    let mut members: Vec<usize> = Vec::new();
    match &material.body {
        Body::Box(corners) => {
            // A box may reach far beyond the domain, and so large a face would be cut coarsely.
            let near = bounds.grown(0.1).to_world(frame);
            let min = corners.min.max(near.min);
            let max = corners.max.min(near.max);
            if (0..scene.dimension).any(|axis| min[axis] >= max[axis]) {
                return Err(misses(scene, material));
            }
            MeshPart::new(
                &Mesh::cuboid(min, max, scene.dimension).into(),
                0,
                &mut surface,
            );
            members.extend(0..surface.faces.len());
        }
        Body::Mesh(mesh, group) => {
            entries::check_group(
                scene,
                mesh,
                group.as_deref(),
                &material.label,
                material.line,
            )?;
            let part = MeshPart::new(mesh, 0, &mut surface);
            let is_member = mesh.members(group.as_deref());
            members.extend(
                part.faces()
                    .filter(|&face| is_member[part.polygon_of(face)]),
            );
            let mut stated = Stated::default();
            part.state(&mut stated);
            let place = |face: usize| members.partition_point(|&member| member < face);
            given.stated.append(&stated, place);
        }
    }
    for vertex in surface.vertices.iter_mut() {
        *vertex = frame.to_local(*vertex);
    }
    bridges.lift(&mut surface);
    follow(&mut surface, moves, tolerance);
    surface.faces = members.iter().map(|&face| surface.faces[face]).collect();
    surface.weld();
    given.file_ends.push(surface.faces.len());
    let solid = Solid::new(&mut surface, &given, tolerance)
        .map_err(|refusal| entries::explain(scene, frame, refusal))?;
    let sheet = solid
        .sidedness
        .iter()
        .position(|&side| side == Sidedness::Sheet);
    let gap = (solid.defects.open.count > 0).then_some(solid.defects.open.place);
    if let Some(place) = gap.or(sheet.map(|face| surface.centroid(face))) {
        let place = describe(frame.to_world(place), scene.dimension, frame.scale);
        let cause = format!(
            "this material is not closed: {} is open at {place}",
            material.label
        );
        return Err(Error::at_line(&scene.text.path, material.line, cause));
    }
    let walls = (0..surface.faces.len()).filter(|&face| solid.sidedness[face] == Sidedness::Wall);
    surface.faces = walls.map(|face| surface.faces[face]).collect();
    if surface.faces.is_empty() {
        Err(misses(scene, material))
    } else {
        Ok(surface)
    }
}
