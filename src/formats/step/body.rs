//! One solid or surface model as a mesh. Each edge is divided once, so the two faces at it share
//! their vertices.

use std::collections::{HashMap, HashSet};

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::curve::Curve;
use super::entity::{Entity, Field};
use super::face::Facets;
use super::surface::Surface;
use crate::error::Result;
use crate::formats::mesh::Mesh;
use crate::geometry::{Aabb, polygon};

/// What every face's group is called until the faces of the whole assembly are numbered.
pub const FACE: &str = "\0face";
/// Where coarse edges cross, finer ones may not.
const REFINEMENTS: [f64; 3] = [1.0, 0.5, 0.25];
/// A face that cannot be triangulated is left as a hole if it is smaller than this share of its
/// body.
const SMALL_FACE: f64 = 0.05;

pub struct Face<'a> {
    entity: Entity<'a>,
    /// Whether the body's outside is the side that the surface's normal points to.
    is_outward: bool,
}

/// Empty if the record is no body.
pub fn faces_of(body: Entity) -> Result<Vec<Face>> {
    let solid = body
        .part("MANIFOLD_SOLID_BREP")
        .filter(|_| body.is_complex());
    let shells: Vec<Entity> = match (body.kind, solid) {
        ("MANIFOLD_SOLID_BREP" | "FACETED_BREP", _) => vec![body.at(1).entity()?],
        ("BREP_WITH_VOIDS", _) => [vec![body.at(1).entity()?], body.at(2).entities()?].concat(),
        ("SHELL_BASED_SURFACE_MODEL", _) => body.at(1).entities()?,
        (_, Some(solid)) => {
            let voids = body
                .part("BREP_WITH_VOIDS")
                .map(|own| own.at(0).entities())
                .transpose()?;
            [vec![solid.at(0).entity()?], voids.unwrap_or_default()].concat()
        }
        _ => Vec::new(),
    };
    let mut faces: Vec<Face> = Vec::new();
    for shell in shells {
        let (shell, shell_sense) = unwrapped(shell)?;
        for face in shell.at(1).entities()? {
            let (entity, sense) = unwrapped(face)?;
            faces.push(Face {
                entity,
                is_outward: sense == shell_sense,
            });
        }
    }
    Ok(faces)
}

/// What an oriented shell or face stands for, and whether it keeps its sense.
fn unwrapped(entity: Entity) -> Result<(Entity, bool)> {
    if entity.kind.starts_with("ORIENTED_") {
        Ok((entity.at(2).entity()?, entity.at(3).flag()?))
    } else {
        Ok((entity, true))
    }
}

/// `step` is the angle by which segments may turn, and `radians` the file's unit of angle.
pub fn mesh(faces: &[Face], step: f64, radians: f64) -> Result<Mesh> {
    let mut best: Option<Vec<(Facets, bool)>> = None;
    let failures = |all: &[(Facets, bool)]| all.iter().filter(|(_, is_filled)| !is_filled).count();
    for share in REFINEMENTS {
        if best.as_ref().is_none_or(|best| failures(best) > 0) {
            let all = faces
                .par_iter()
                .map(|face| face.facets(share * step, radians))
                .collect::<Vec<Result<_>>>();
            let all: Vec<(Facets, bool)> = all.into_iter().collect::<Result<_>>()?;
            best = best
                .filter(|best| failures(best) <= failures(&all))
                .or(Some(all));
        }
    }
    let all = best.unwrap_or_default();
    let extent =
        |facets: &Facets| Aabb::around(facets.segments.iter().map(|ends| facets.points[ends[0]]));
    let size = Aabb::around(
        all.iter()
            .flat_map(|(facets, _)| facets.segments.iter().map(|ends| facets.points[ends[0]])),
    )
    .diagonal();

    let (mut mesh, mut vertices) = (Mesh::default(), HashMap::<[u64; 3], u32>::new());
    for (face, (facets, is_filled)) in faces.iter().zip(all) {
        if !is_filled {
            if facets.segments.is_empty() || extent(&facets).diagonal() > SMALL_FACE * size {
                return Err(face
                    .entity
                    .error("cannot be divided into triangles: export the part as STL or 3MF"));
            }
            mesh.warnings.push(format!(
                "the small face #{} cannot be divided into triangles, and is left as a hole",
                face.entity.id()
            ));
            continue;
        }
        let first = mesh.polygon_count();
        for triangle in &facets.triangles {
            let corners = triangle.map(|at| {
                let point = facets.points[at];
                *vertices
                    .entry(key(point))
                    .or_insert_with(|| mesh.add_vertex(point))
            });
            mesh.push(&corners);
        }
        mesh.name_from(first, FACE);
        face.entity
            .name()
            .into_iter()
            .for_each(|name| mesh.name_from(first, name));
    }
    Ok(mesh)
}

fn key(point: DVec3) -> [u64; 3] {
    (point + 0.0).to_array().map(f64::to_bits)
}

impl Face<'_> {
    /// With whether they fill it.
    fn facets(&self, step: f64, radians: f64) -> Result<(Facets, bool)> {
        let loops = self
            .entity
            .at(1)
            .list(|bound| points_round(bound.entity()?, step))?;
        let (mut surface, same_sense) = match self.entity.kind {
            "ADVANCED_FACE" | "FACE_SURFACE" => (
                Surface::read(self.entity.at(2).entity()?, radians)?.simplified(),
                self.entity.at(3).flag()?,
            ),
            "FACE" => (plane_through(&loops), true),
            _ => return Err(self.entity.unsupported("face")),
        };
        let mut facets = border(&loops, same_sense);
        // A face whose edges all cancel is a whole closed surface, or else has no area.
        let is_filled = facets.fill(&mut surface, step)
            || (facets.segments.is_empty() && matches!(surface, Surface::Plane(_)));
        if same_sense != self.is_outward {
            facets
                .triangles
                .iter_mut()
                .for_each(|triangle| triangle.swap(1, 2));
        }
        Ok((facets, is_filled))
    }
}

fn plane_through(loops: &[Vec<DVec3>]) -> Surface {
    let normal = loops
        .iter()
        .map(|own| polygon::area_vector(own))
        .sum::<DVec3>()
        .normalize_or(DVec3::Z);
    let (x, origin) = (
        normal.any_orthonormal_vector(),
        loops.iter().flatten().next().copied().unwrap_or_default(),
    );
    Surface::Plane(DAffine3::from_cols(x, normal.cross(x), normal, origin))
}

/// A seam, which a face runs along both ways, is left out.
fn border(loops: &[Vec<DVec3>], same_sense: bool) -> Facets {
    let all = loops
        .iter()
        .flat_map(|own| own.iter().zip(own.iter().cycle().skip(1)));
    let directed: HashSet<[[u64; 3]; 2]> = all
        .clone()
        .map(|(&from, &to)| [key(from), key(to)])
        .collect();
    let (mut points, mut indices): (Vec<DVec3>, HashMap<[u64; 3], usize>) = Default::default();
    let mut index = |point: DVec3| {
        *indices.entry(key(point)).or_insert_with(|| {
            points.push(point);
            points.len() - 1
        })
    };
    let (seams, own): (Vec<_>, Vec<_>) =
        all.partition(|&(&from, &to)| directed.contains(&[key(to), key(from)]));
    let segments = own
        .into_iter()
        .map(|(&from, &to)| if same_sense { [from, to] } else { [to, from] }.map(&mut index))
        .collect();
    let clearance = |point: &DVec3| {
        points
            .iter()
            .map(|other| other.distance_squared(*point))
            .fold(f64::MAX, f64::min)
    };
    let middles = seams
        .into_iter()
        .filter(|(from, to)| from != to)
        .map(|(from, to)| from.midpoint(*to));
    let witness = middles
        .map(|middle| (clearance(&middle), middle))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1);
    Facets {
        points,
        segments,
        witness,
        triangles: Vec::new(),
    }
}

fn points_round(bound: Entity, step: f64) -> Result<Vec<DVec3>> {
    let ring = bound.at(1).entity()?;
    let mut points = match ring.kind {
        "VERTEX_LOOP" => Vec::new(),
        "POLY_LOOP" => ring.at(1).list(Field::point)?,
        "EDGE_LOOP" => chained(ring.at(1).list(|used| points_along(used.entity()?, step))?),
        _ => return Err(ring.unsupported("loop")),
    };
    if !bound.at(2).flag()? {
        points.reverse();
    }
    Ok(points)
}

/// Edges end to end, in whatever order they were listed.
fn chained(mut edges: Vec<Vec<DVec3>>) -> Vec<DVec3> {
    let mut points: Vec<DVec3> = Vec::new();
    edges.reverse();
    while !edges.is_empty() {
        let next = edges
            .iter()
            .rposition(|edge| edge.first() == points.last())
            .unwrap_or(edges.len() - 1);
        points.extend(edges.remove(next));
    }
    points
}

/// With both its ends. The same edge gives the same points, to the bit, for each face that uses it.
fn points_along(used: Entity, step: f64) -> Result<Vec<DVec3>> {
    let edge = used.at(3).entity()?;
    let vertex = |at: usize| edge.at(at).entity()?.at(1).point();
    let geometry = edge.at(3).entity()?;
    let runs_with_curve = edge.at(4).flag()? != Curve::is_reversed(geometry)?;
    let ends = if runs_with_curve {
        [vertex(1)?, vertex(2)?]
    } else {
        [vertex(2)?, vertex(1)?]
    };
    let mut points = [
        &ends[..1],
        &Curve::read(geometry)?.between(ends, step),
        &ends[1..],
    ]
    .concat();
    if runs_with_curve != used.at(4).flag()? {
        points.reverse();
    }
    if points.iter().all(|point| point.as_vec3().is_finite()) {
        Ok(points)
    } else {
        Err(edge.error("is not finite"))
    }
}
