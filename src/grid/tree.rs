//! The octree of cut cells, a quadtree in 2D. It depends on the boundary's shape alone, and not on
//! its conditions.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::cube::Cube;
use super::cut::Cut;
use super::shape::Shape;
use super::split::{Child, Splitter};
use crate::geometry::Surface;

/// This stands for the root's parent, and for a leaf's first child.
pub const NONE: u32 = u32::MAX;

#[derive(Debug, Clone)]
pub struct Cell {
    pub cube: Cube,
    pub cut: Arc<Cut>,
    /// The others follow it.
    pub first_child: u32,
    pub first_part: u32,
    /// Whether a flaw of the boundary keeps it from being split.
    pub is_flawed: bool,
}

impl Cell {
    pub fn parts(&self) -> Range<u32> {
        self.first_part..self.first_part + self.cut.shapes.len() as u32
    }

    pub fn children(&self) -> Range<u32> {
        if self.first_child == NONE {
            0..0
        } else {
            self.first_child..self.first_child + self.cube.child_count() as u32
        }
    }
}

/// A connected part of the domain within one cell.
#[derive(Debug, Clone, Copy)]
pub struct Part {
    pub cell: u32,
    /// This is the part of the parent cell that holds it.
    pub parent: u32,
}

/// Cells and parts keep their numbers as it grows, and come after their parents.
#[derive(Debug, Clone)]
pub struct Tree {
    pub cells: Vec<Cell>,
    pub parts: Vec<Part>,
    /// All cells outside the domain share the first of these, and all those inside the second.
    uncut: [Arc<Cut>; 2],
    cut_bytes: usize,
}

impl Tree {
    /// `known` is an earlier tree of the same boundary, whose cuts need not be made again.
    pub fn new(
        surface: &Surface,
        faces: impl Iterator<Item = u32>,
        cube: Cube,
        known: Option<&Self>,
    ) -> Self {
        let uncut = [Cut::default(), Cut::whole(surface.dimension)].map(Arc::new);
        let cut = known
            .map(|known| known.cells[0].cut.clone())
            .or_else(|| Cut::new(surface, faces, &cube).map(Arc::new));
        let mut tree = Self {
            cells: Vec::new(),
            parts: Vec::new(),
            uncut,
            cut_bytes: 0,
        };
        let cut = cut.unwrap_or_else(|| tree.uncut[0].clone());
        let parents = std::iter::repeat_n(NONE, cut.shapes.len());
        tree.add(cube, cut, parents);
        tree
    }

    fn add(&mut self, cube: Cube, cut: Arc<Cut>, parents: impl Iterator<Item = u32>) {
        let cell = self.cells.len() as u32;
        let first_part = self.parts.len() as u32;
        self.cut_bytes += if cut.walls.is_empty() { 0 } else { cut.bytes() };
        self.parts
            .extend(parents.map(|parent| Part { cell, parent }));
        self.cells.push(Cell {
            cube,
            cut,
            first_child: NONE,
            first_part,
            is_flawed: false,
        });
    }

    pub fn split(&mut self, surface: &Surface, leaves: &[u32], known: Option<&Self>) {
        let splitter = Splitter {
            surface,
            known,
            uncut: &self.uncut,
        };
        let split = |&leaf: &u32| splitter.split(&self.cells[leaf as usize]);
        let families: Vec<Option<Vec<Child>>> = leaves.par_iter().map(split).collect();
        for (&leaf, children) in leaves.iter().zip(families) {
            let first_child = self.cells.len() as u32;
            let cell = &mut self.cells[leaf as usize];
            let Some(children) = children else {
                cell.is_flawed = true;
                continue;
            };
            cell.first_child = first_child;
            let first_part = cell.first_part;
            for Child { cube, cut, parents } in children {
                self.add(cube, cut, parents.into_iter().map(|part| first_part + part));
            }
        }
    }

    /// Goes down towards a point for as long as `goes_on` accepts a cell that has children.
    #[inline(always)]
    pub fn descend(&self, point: DVec3, goes_on: impl Fn(usize, &Cell) -> bool) -> usize {
        let mut at = 0;
        while self.cells[at].first_child != NONE && goes_on(at, &self.cells[at]) {
            at = self.cells[at].first_child as usize + self.cells[at].cube.child_towards(point);
        }
        at
    }

    /// Returns the smallest part that holds a point of the domain. One that rounding has put in an
    /// empty cell gets a coarser part.
    #[inline]
    pub fn locate(&self, surface: &Surface, point: DVec3) -> u32 {
        let has_domain = |_: usize, cell: &Cell| {
            !self.cells[cell.first_child as usize + cell.cube.child_towards(point)]
                .cut
                .shapes
                .is_empty()
        };
        let cell = &self.cells[self.descend(point, has_domain)];
        cell.first_part + cell.cut.part_near(surface, &cell.cube, point).unwrap_or(0)
    }

    #[inline(always)]
    pub fn leaf_parts(&self) -> Vec<u32> {
        let leaves = self.cells.iter().filter(|cell| cell.first_child == NONE);
        leaves.flat_map(Cell::parts).collect()
    }

    pub fn cell_of(&self, part: u32) -> &Cell {
        &self.cells[self.parts[part as usize].cell as usize]
    }

    #[inline(always)]
    pub fn shape_of(&self, part: u32) -> &Shape {
        let cell = self.cell_of(part);
        &cell.cut.shapes[(part - cell.first_part) as usize]
    }

    /// Returns the number of levels below each cell.
    pub fn heights(&self) -> Vec<u8> {
        let mut heights = vec![0; self.cells.len()];
        for (at, cell) in self.cells.iter().enumerate().rev() {
            heights[at] = cell
                .children()
                .map(|child| heights[child as usize] + 1)
                .max()
                .unwrap_or(0);
        }
        heights
    }

    pub fn bytes(&self) -> usize {
        self.cut_bytes + size_of_val(&self.cells[..]) + size_of_val(&self.parts[..])
    }
}
