//! A boundary while it is worked on. Faces are only ever added or set aside, so an index keeps its
//! meaning.

use glam::DVec3;

use super::{Sidedness, Source};
use crate::geometry::defects::Defects;
use crate::geometry::{Hinges, Surface};

pub struct Draft<'a> {
    pub surface: &'a mut Surface,
    pub sidedness: Vec<Sidedness>,
    pub sources: Vec<Source>,
    /// For each face, whether it is wound against the face that it comes from.
    pub turned: Vec<bool>,
    pub defects: Defects,
    pub tolerance: f64,
    file_ends: &'a [usize],
}

impl<'a> Draft<'a> {
    pub fn new(surface: &'a mut Surface, file_ends: &'a [usize], tolerance: f64) -> Self {
        let (all, of_meshes) = (surface.faces.len(), file_ends.last().copied().unwrap_or(0));
        let side = |face: usize| match (face < of_meshes, surface.is_collapsed(face)) {
            (true, true) => Sidedness::Unused,
            (true, false) => Sidedness::Wall,
            (false, _) => Sidedness::Sheet,
        };
        let degenerate = (0..of_meshes).filter(|&face| surface.normal(face).is_none());
        let degenerate = degenerate.map(|face| surface.centroid(face)).collect();
        Self {
            sidedness: (0..all).map(side).collect(),
            sources: (0..all as u32)
                .map(|face| Source {
                    face,
                    closes_hole: false,
                })
                .collect(),
            turned: vec![false; all],
            defects: Defects {
                degenerate,
                ..Defects::default()
            },
            surface,
            tolerance,
            file_ends,
        }
    }

    pub fn is_wall(&self, face: usize) -> bool {
        self.sidedness[face] == Sidedness::Wall
    }

    pub fn walls(&self) -> impl Iterator<Item = usize> {
        (0..self.sidedness.len()).filter(|&face| self.is_wall(face))
    }

    pub fn hinges(&self) -> Hinges {
        Hinges::new(self.surface, self.walls())
    }

    /// The given face that a face comes from.
    pub fn given(&self, face: usize) -> usize {
        self.sources[face].face as usize
    }

    pub fn file_of(&self, face: usize) -> usize {
        self.file_ends
            .partition_point(|&end| end <= self.given(face))
    }

    pub fn mark(&mut self, faces: &[usize], side: Sidedness) {
        faces.iter().for_each(|&face| self.sidedness[face] = side);
    }

    pub fn flip(&mut self, face: usize) {
        self.surface.flip(face);
        self.turned[face] ^= true;
    }

    pub fn add_vertex(&mut self, point: DVec3) -> u32 {
        self.surface.vertices.push(point);
        self.surface.vertices.len() as u32 - 1
    }

    /// A wall that is a piece of another face, and is wound as that is.
    pub fn add_piece(&mut self, corners: [u32; 3], of: usize) -> usize {
        self.surface.faces.push(corners);
        self.sidedness.push(Sidedness::Wall);
        self.sources.push(self.sources[of]);
        self.turned.push(self.turned[of]);
        self.sidedness.len() - 1
    }

    pub fn add_cap(&mut self, corners: [u32; 3], beside: usize) -> usize {
        let cap = self.add_piece(corners, beside);
        self.sources[cap].closes_hole = true;
        cap
    }

    /// Counts each given face once, however many pieces it is in.
    pub fn note_turned(&mut self) {
        let turned = self
            .walls()
            .filter(|&face| self.turned[face] && !self.sources[face].closes_hole);
        let mut given: Vec<usize> = turned.map(|face| self.given(face)).collect();
        given.sort_unstable();
        given.dedup();
        self.defects.turned = given
            .into_iter()
            .map(|face| self.surface.centroid(face))
            .collect();
    }
}
