//! One mesh of a scene, and which of the surface's faces an entry takes of it.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use crate::formats::mesh::Mesh;
use crate::geometry::solid::{Solid, Stated};
use crate::geometry::{Frame, Groups, Sidedness, Surface};
use crate::scene::expr::Expr;

/// A mesh, the entries that share it, and where its polygons lie among the surface's faces.
#[derive(Clone)]
pub struct MeshPart {
    pub mesh: Arc<Mesh>,
    pub entries: Vec<usize>,
    /// One more than there are polygons.
    first_faces: Vec<usize>,
    /// For each polygon that is no longer just its own faces, what stands for it.
    remnants: BTreeMap<usize, Vec<Remnant>>,
}

/// What is left of a polygon, in one piece: the unit that a `where` is tested on.
#[derive(Clone)]
pub struct Remnant {
    pub faces: Vec<usize>,
    /// In the scene's coordinates.
    pub centroid: DVec3,
    /// Out of the domain.
    pub normal: DVec3,
}

impl MeshPart {
    /// Adds the mesh to a surface.
    pub fn new(mesh: &Arc<Mesh>, entry: usize, surface: &mut Surface) -> Self {
        let first_vertex = surface.vertices.len() as u32;
        surface.vertices.extend(&mesh.vertices);
        let mut first_faces = vec![surface.faces.len()];
        for polygon in 0..mesh.polygon_count() {
            mesh.triangulate(polygon, |face| {
                surface.faces.push(face.map(|corner| first_vertex + corner))
            });
            first_faces.push(surface.faces.len());
        }
        Self {
            mesh: mesh.clone(),
            entries: vec![entry],
            first_faces,
            remnants: BTreeMap::new(),
        }
    }

    /// The faces that its polygons were given as.
    pub fn faces(&self) -> Range<usize> {
        self.first_faces[0]..self.first_faces[self.mesh.polygon_count()]
    }

    /// Adds what its file says of its bodies, in the surface's faces.
    pub fn state(&self, stated: &mut Stated) {
        stated.append(&self.mesh.stated, |polygon| self.first_faces[polygon]);
    }

    pub fn faces_of(&self, polygon: usize) -> Range<usize> {
        self.first_faces[polygon]..self.first_faces[polygon + 1]
    }

    /// Of one of its given faces.
    pub fn polygon_of(&self, face: usize) -> usize {
        self.first_faces.partition_point(|&first| first <= face) - 1
    }

    /// Call it once the surface is a solid.
    pub fn find_remnants(&mut self, surface: &Surface, solid: &Solid, frame: Frame) {
        let is_used = |face: &usize| solid.sidedness[*face] != Sidedness::Unused;
        let mut added: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (face, given) in solid
            .sources
            .iter()
            .map(|source| source.face as usize)
            .enumerate()
        {
            let is_changed = if face == given {
                !is_used(&face) && surface.normal(face).is_some()
            } else {
                is_used(&face)
            };
            if is_changed && self.faces().contains(&given) {
                added
                    .entry(self.polygon_of(given))
                    .or_default()
                    .extend((face != given).then_some(face));
            }
        }
        let area = |face: usize| surface.area_vector(face).length();
        let remnants_of = |(polygon, added): (usize, Vec<usize>)| {
            let (caps, mut left): (Vec<usize>, Vec<usize>) = added
                .iter()
                .partition(|&&face| solid.sources[face].closes_hole);
            left.extend(self.faces_of(polygon).filter(is_used));
            let whole: f64 = self.faces_of(polygon).map(area).sum();
            let remnant = |faces: Vec<usize>| {
                let own: f64 = faces.iter().map(|&face| area(face)).sum();
                let moment: DVec3 = faces
                    .iter()
                    .map(|&face| area(face) * surface.centroid(face))
                    .sum();
                let is_cut = 0.0 < own && own < 0.999 * whole;
                let centroid = if is_cut {
                    frame.to_world(moment / own)
                } else {
                    self.mesh.centroid(polygon)
                };
                Remnant {
                    normal: normal_of(surface, faces.iter().copied()),
                    faces,
                    centroid,
                }
            };
            let mut remnants: Vec<Remnant> =
                connected(surface, &left).into_iter().map(remnant).collect();
            if remnants.is_empty() && !caps.is_empty() {
                let normal = normal_of(surface, caps.iter().copied());
                remnants.push(Remnant {
                    faces: Vec::new(),
                    centroid: self.mesh.centroid(polygon),
                    normal,
                });
            }
            for first in remnants.iter_mut().take(1) {
                first.faces.extend(&caps);
            }
            (polygon, remnants)
        };
        self.remnants = added.into_par_iter().map(remnants_of).collect();
    }

    pub fn remnants(&self, surface: &Surface, polygon: usize) -> Vec<Remnant> {
        let whole = || {
            let faces = self.faces_of(polygon);
            let centroid = self.mesh.centroid(polygon);
            vec![Remnant {
                normal: normal_of(surface, faces.clone()),
                faces: faces.collect(),
                centroid,
            }]
        };
        self.remnants.get(&polygon).map_or_else(whole, Vec::clone)
    }

    /// The faces that an entry with this `group` and this `where` matches.
    pub fn select(
        &self,
        surface: &Surface,
        group: Option<&str>,
        filter: Option<&Expr>,
    ) -> Vec<usize> {
        let named = self.mesh.members(group);
        let passes = |centroid: DVec3, normal: DVec3| {
            filter.is_none_or(|test| test.eval(centroid, normal) != 0.0)
        };
        let add = |mut faces: Vec<usize>, polygon: usize| {
            if let Some(remnants) = self.remnants.get(&polygon) {
                let passing = remnants
                    .iter()
                    .filter(|remnant| passes(remnant.centroid, remnant.normal));
                faces.extend(passing.flat_map(|remnant| &remnant.faces));
            } else if passes(
                self.mesh.centroid(polygon),
                normal_of(surface, self.faces_of(polygon)),
            ) {
                faces.extend(self.faces_of(polygon));
            }
            faces
        };
        (0..named.len())
            .into_par_iter()
            .filter(|&polygon| named[polygon])
            .fold(Vec::new, add)
            .flatten_iter()
            .collect()
    }
}

fn normal_of(surface: &Surface, faces: impl Iterator<Item = usize>) -> DVec3 {
    faces
        .map(|face| surface.area_vector(face))
        .sum::<DVec3>()
        .normalize_or_zero()
}

/// The sets of faces that hang together by their corners, and point the same way.
fn connected(surface: &Surface, faces: &[usize]) -> Vec<Vec<usize>> {
    let mut groups = Groups::apart(faces.len());
    let mut first_at = HashMap::<(u32, bool), usize>::new();
    let way = faces
        .iter()
        .find_map(|&face| surface.normal(face))
        .unwrap_or(DVec3::X);
    for (at, &face) in faces.iter().enumerate() {
        let is_turned = surface.area_vector(face).dot(way) < 0.0;
        for &corner in surface.faces[face].iter() {
            groups.join(at, *first_at.entry((corner, is_turned)).or_insert(at));
        }
    }
    groups
        .lists()
        .into_iter()
        .map(|list| list.into_iter().map(|at| faces[at]).collect())
        .collect()
}
