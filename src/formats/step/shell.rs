//! The faces of a body, as its shells list them.

use glam::{DAffine3, DVec3};

use super::chart::Division;
use super::edges::{Edges, border};
use super::entity::Entity;
use super::face::Facets;
use super::surface::Surface;
use crate::error::Result;
use crate::geometry::{Aabb, polygon};

pub const SURFACE_MODEL: &str = "SHELL_BASED_SURFACE_MODEL";

#[derive(Clone, Copy)]
pub struct Face<'a> {
    pub entity: Entity<'a>,
    /// This is the solid or the surface model that has it.
    pub item: Entity<'a>,
    pub is_of_void: bool,
    /// Whether the body's outside is the side that the surface's normal points to.
    is_outward: bool,
}

/// Those of its voids come last. There are none if the record is no body.
pub fn faces_of(item: Entity) -> Result<Vec<Face>> {
    let solid = item
        .part("MANIFOLD_SOLID_BREP")
        .filter(|_| item.is_complex());
    let shells: Vec<Entity> = match (item.kind, solid) {
        ("MANIFOLD_SOLID_BREP" | "FACETED_BREP", _) => vec![item.at(1).entity()?],
        ("BREP_WITH_VOIDS", _) => [vec![item.at(1).entity()?], item.at(2).entities()?].concat(),
        (SURFACE_MODEL, _) => item.at(1).entities()?,
        (_, Some(solid)) => {
            let voids = item
                .part("BREP_WITH_VOIDS")
                .map(|own| own.at(0).entities())
                .transpose()?;
            [vec![solid.at(0).entity()?], voids.unwrap_or_default()].concat()
        }
        _ => Vec::new(),
    };
    let mut faces: Vec<Face> = Vec::new();
    for (index, shell) in shells.into_iter().enumerate() {
        let (shell, shell_sense) = unwrapped(shell)?;
        for face in shell.at(1).entities()? {
            let (entity, sense) = unwrapped(face)?;
            faces.push(Face {
                entity,
                item,
                is_of_void: index > 0 && item.kind != SURFACE_MODEL,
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

impl<'a> Face<'a> {
    /// Returns it with whether the face's normal is the surface's. `radians` is the file's unit of
    /// angle.
    pub fn surface(&self, loops: &[Vec<DVec3>], radians: f64) -> Result<(Surface, bool)> {
        match self.entity.kind {
            "ADVANCED_FACE" | "FACE_SURFACE" => Ok((
                Surface::read(self.entity.at(2).entity()?, radians)?.simplified(),
                self.entity.at(3).flag()?,
            )),
            "FACE" => Ok((plane_through(loops), true)),
            _ => Err(self.entity.unsupported("face")),
        }
    }

    pub fn divide(&self, edges: &Edges<'a>, division: Division, radians: f64) -> Result<Divided> {
        let loops = edges.loops(self.entity)?;
        let (mut surface, same_sense) = self.surface(&loops, radians)?;
        let mut facets = border(&loops, same_sense);
        // A face whose edges all cancel is a whole closed surface, or else has no area.
        let is_filled = facets.fill(&mut surface, division)
            || (facets.segments.is_empty() && matches!(surface, Surface::Plane(_)));
        if same_sense != self.is_outward {
            for (triangle, sag) in facets.triangles.iter_mut().zip(&mut facets.sags) {
                triangle.swap(1, 2);
                *sag = -*sag;
            }
        }
        Ok(Divided {
            facets,
            division,
            is_filled,
            is_elementary: surface.is_elementary(),
            edge_bounds: Aabb::around(loops.into_iter().flatten()),
        })
    }
}

/// A face in triangles, which look out of the body.
pub struct Divided {
    pub facets: Facets,
    pub division: Division,
    pub is_filled: bool,
    pub is_elementary: bool,
    pub edge_bounds: Aabb,
}

impl Divided {
    pub fn greatest_sag(&self) -> f64 {
        let sizes = self.facets.sags.iter().map(|sag| sag.abs());
        sizes.fold(0.0, f64::max)
    }

    pub fn corners(&self) -> impl Iterator<Item = DVec3> {
        let corners = self.facets.triangles.iter().flatten();
        corners.map(|&corner| self.facets.points[corner])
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
