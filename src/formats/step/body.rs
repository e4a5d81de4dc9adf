//! One solid, or the surfaces of one product, as a mesh that is checked against its edges.

use std::collections::HashMap;

use glam::DVec3;
use rayon::prelude::*;

use super::chart::Division;
use super::edges::{Edges, Key, key};
use super::shell::{Divided, Face, SURFACE_MODEL};
use crate::error::Result;
use crate::formats::mesh::Mesh;
use crate::geometry::Aabb;
use crate::geometry::solid::Void;

/// Where coarse edges cross, finer ones may not.
const REFINEMENTS: [f64; 2] = [0.5, 0.25];
/// A face that cannot be triangulated is left as a hole if it is smaller than this share of its
/// body.
const SMALL_FACE: f64 = 0.05;
/// A triangle may sag by this share of its body's size, times the square of the step. A ball's do
/// by two thirds of that. A face that sags more is divided again, this often at most.
const SAG: f64 = 0.1;
const MOST_REDIVISIONS: usize = 3;
/// A face is wild if it misses its surface by this share of its body's size, or if it is this many
/// times as large as all the body's edges.
const WILD_MISS: f64 = 0.05;
const WILD_REACH: f64 = 50.0;

pub struct Body<'a> {
    faces: Vec<Face<'a>>,
    edges: Edges<'a>,
    /// This is the file's unit of angle.
    radians: f64,
    /// Each face has one.
    pub divided: Vec<Divided>,
}

impl<'a> Body<'a> {
    pub fn new(faces: Vec<Face<'a>>, edges: Edges<'a>, radians: f64) -> Result<Self> {
        let mut body = Self::by_angle(faces, edges.clone(), radians)?;
        for share in REFINEMENTS {
            if body.failures() == 0 {
                break;
            }
            let mut finer_edges = edges.clone();
            finer_edges.step *= share;
            let finer = Self::by_angle(body.faces.clone(), finer_edges, radians)?;
            if finer.failures() < body.failures() {
                body = finer;
            }
        }
        body.refine_by_distance(edges.step)?;
        Ok(body)
    }

    fn by_angle(faces: Vec<Face<'a>>, edges: Edges<'a>, radians: f64) -> Result<Self> {
        let division = Division {
            step: edges.step,
            least_cells: 1.0,
        };
        let divide = |face: &Face<'a>| face.divide(&edges, division, radians);
        // The first error is then the same whichever thread meets one first.
        let outcomes: Vec<Result<Divided>> = faces.par_iter().map(divide).collect();
        Ok(Self {
            divided: outcomes.into_iter().collect::<Result<_>>()?,
            faces,
            edges,
            radians,
        })
    }

    fn failures(&self) -> usize {
        self.divided.iter().filter(|face| !face.is_filled).count()
    }

    fn edge_bounds(&self) -> Aabb {
        let each = self.divided.iter().map(|face| face.edge_bounds);
        let with_edges = each.filter(|own| own.min.is_finite());
        Aabb::around(with_edges.flat_map(|own| [own.min, own.max]))
    }

    fn size(&self) -> f64 {
        Aabb::around(self.divided.iter().flat_map(Divided::corners)).diagonal()
    }

    /// Divides the faces again that sag too much, unless their border's own miss explains it.
    fn refine_by_distance(&mut self, step: f64) -> Result<()> {
        let allowed = SAG * step * step * self.size();
        for _ in 0..MOST_REDIVISIONS {
            let mut finer: Vec<(usize, Division)> = Vec::new();
            for (index, face) in self.divided.iter().enumerate() {
                if face.greatest_sag() > allowed + 2.0 * face.facets.border_miss {
                    let division = Division {
                        step: face.division.step / 2.0,
                        least_cells: face.division.least_cells * 4.0,
                    };
                    finer.push((index, division));
                }
            }
            if finer.is_empty() || !self.refine(&finer)? {
                break;
            }
        }
        Ok(())
    }

    /// Divides some faces more finely, with their edges, and so their neighbours too. Nothing
    /// changes if one of those would no longer be filled. Returns whether anything did.
    pub fn refine(&mut self, finer: &[(usize, Division)]) -> Result<bool> {
        let mut edges = self.edges.clone();
        let mut divisions: Vec<Division> = self.divided.iter().map(|face| face.division).collect();
        for &(face, division) in finer {
            divisions[face] = division;
            edges.refine(self.faces[face].entity, division.step)?;
        }
        let mut changed: Vec<usize> = Vec::new();
        for (index, face) in self.faces.iter().enumerate() {
            if divisions[index] != self.divided[index].division
                || edges.steps_of(face.entity)? != self.edges.steps_of(face.entity)?
            {
                changed.push(index);
            }
        }
        let divide = |&face: &usize| {
            let divided = self.faces[face].divide(&edges, divisions[face], self.radians);
            divided
                .ok()
                .filter(|own| own.is_filled || !self.divided[face].is_filled)
        };
        let Some(again) = changed.par_iter().map(divide).collect::<Option<Vec<_>>>() else {
            return Ok(false);
        };
        self.edges = edges;
        for (face, divided) in changed.into_iter().zip(again) {
            self.divided[face] = divided;
        }
        Ok(true)
    }

    /// Moves points to the nearest ones of a face's true surface.
    pub fn project(&self, face: usize, points: &mut [DVec3]) -> Option<()> {
        let (surface, _) = self.faces[face].surface(&[], self.radians).ok()?;
        let Divided {
            facets, division, ..
        } = &self.divided[face];
        let chart = facets.chart(&surface, *division)?;
        for point in points {
            *point = chart.nearest(*point);
        }
        Some(())
    }

    /// Each face is a group called `face_group`.
    pub fn mesh(&self, face_group: &str) -> Result<Mesh> {
        let mut mesh = Mesh::default();
        self.check(&mut mesh.warnings)?;
        let mut vertices: HashMap<Key, u32> = HashMap::new();
        let mut first_void: Option<usize> = None;
        let mut first_of_item = 0;
        for (index, (face, divided)) in self.faces.iter().zip(&self.divided).enumerate() {
            let first = mesh.polygon_count();
            if face.is_of_void {
                first_void.get_or_insert(first);
            }
            if divided.is_filled {
                for triangle in &divided.facets.triangles {
                    let corners = triangle.map(|at| {
                        let point = divided.facets.points[at];
                        *vertices
                            .entry(key(point))
                            .or_insert_with(|| mesh.add_vertex(point))
                    });
                    mesh.push(&corners);
                }
                for name in [face_group].into_iter().chain(face.entity.name()) {
                    mesh.name_from(first, name);
                }
            }
            let next_item = self.faces.get(index + 1).map(|next| next.item.id());
            if next_item != Some(face.item.id()) {
                if let Some(name) = face.item.name() {
                    mesh.name_from(first_of_item, name);
                }
                first_of_item = mesh.polygon_count();
            }
        }

        let count = mesh.polygon_count();
        mesh.stated.exact.push(0..count);
        if self.faces[0].item.kind != SURFACE_MODEL {
            mesh.state_solid();
        }
        mesh.stated.voids.extend(first_void.map(|first| Void {
            faces: first..count,
            of: 0..first,
        }));
        Ok(mesh)
    }

    /// Fails where a face is missing or wild, so that neither becomes an answer.
    fn check(&self, warnings: &mut Vec<String>) -> Result<()> {
        let edge_bounds = self.edge_bounds();
        let size = self.size();
        for (face, divided) in self.faces.iter().zip(&self.divided) {
            let fail = |cause: &str| {
                let remedy = "export the part as STL or 3MF";
                Err(face.entity.error(format!("{cause}: {remedy}")))
            };
            if !divided.is_filled {
                let is_small =
                    divided.edge_bounds.diagonal() <= SMALL_FACE * edge_bounds.diagonal();
                if divided.facets.segments.is_empty() || !is_small {
                    return fail("cannot be divided into triangles");
                }
                warnings.push(format!(
                    "the small face #{} cannot be divided into triangles, and is left as a hole",
                    face.entity.id()
                ));
            } else if divided.facets.border_miss > WILD_MISS * size {
                return fail("has edges that are far from its surface");
            } else if divided.greatest_sag() > WILD_MISS * size {
                return fail("cannot be followed by triangles");
            } else if !divided.is_elementary
                && !divided.facets.segments.is_empty()
                && Aabb::around(divided.corners()).diagonal() > WILD_REACH * edge_bounds.diagonal()
            {
                return fail("reaches far beyond its body's edges");
            }
        }
        Ok(())
    }
}
