//! The octree of cut cells, a quadtree in 2D. It depends on the boundary's shape alone, and not on
//! its conditions.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::cube::Cube;
use super::cut::Cut;
use super::shape::Shape;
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
        let parents = vec![NONE; cut.shapes.len()];
        tree.add(cube, cut, parents);
        tree
    }

    fn add(&mut self, cube: Cube, cut: Arc<Cut>, parents: Vec<u32>) {
        let cell = self.cells.len() as u32;
        let first_part = self.parts.len() as u32;
        self.cut_bytes += if cut.walls.is_empty() { 0 } else { cut.bytes() };
        self.parts
            .extend(parents.into_iter().map(|parent| Part { cell, parent }));
        self.cells.push(Cell {
            cube,
            cut,
            first_child: NONE,
            first_part,
        });
    }

    pub fn split(&mut self, surface: &Surface, leaves: &[u32], known: Option<&Self>) {
        let count = self.cells[0].cube.child_count();
        let child = |at: usize| {
            self.child(
                surface,
                &self.cells[leaves[at / count] as usize],
                at % count,
                known,
            )
        };
        let children: Vec<(Cube, Arc<Cut>, Vec<u32>)> = (0..leaves.len() * count)
            .into_par_iter()
            .map(child)
            .collect();
        for (at, &leaf) in leaves.iter().enumerate() {
            self.cells[leaf as usize].first_child = (self.cells.len() + at * count) as u32;
        }
        for (cube, cut, parents) in children {
            self.add(cube, cut, parents);
        }
    }

    /// Makes a child, with the parent of each of its parts.
    fn child(
        &self,
        surface: &Surface,
        parent: &Cell,
        which: usize,
        known: Option<&Self>,
    ) -> (Cube, Arc<Cut>, Vec<u32>) {
        let cube = parent.cube.child(which);
        let twin = known.map(|known| {
            &known.cells[known.descend(cube.center, |_, cell| cell.cube.radius > cube.radius)]
        });
        let cut = match twin.filter(|twin| twin.cube == cube) {
            Some(twin) => Some(twin.cut.clone()).filter(|cut| !cut.walls.is_empty()),
            None => Cut::new(
                surface,
                parent.cut.walls.iter().map(|wall| wall.face),
                &cube,
            )
            .map(Arc::new),
        };
        let Some(cut) = cut else {
            let holder = parent
                .cut
                .part_at(surface, cube.center)
                .map(|part| parent.first_part + part);
            let [outside, inside] = &self.uncut;
            return match holder {
                Some(holder) => (cube, inside.clone(), vec![holder]),
                None => (cube, outside.clone(), Vec::new()),
            };
        };
        let mut parents = vec![parent.first_part; cut.shapes.len()];
        if parent.cut.shapes.len() > 1 {
            for wall in &cut.walls {
                parents[wall.part as usize] =
                    parent.first_part + parent.cut.part_behind(wall.face).unwrap_or(0);
            }
        }
        (cube, cut, parents)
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
    pub fn cell_of(&self, part: u32) -> &Cell {
        &self.cells[self.parts[part as usize].cell as usize]
    }

    #[inline(always)]
    pub fn shape_of(&self, part: u32) -> &Shape {
        let cell = self.cell_of(part);
        &cell.cut.shapes[(part - cell.first_part) as usize]
    }

    /// Returns how far the volumes of a split cell's parts are from the sums of their children's,
    /// in the cell's own units.
    pub fn volume_lost(&self, cell: u32) -> f64 {
        let cell = &self.cells[cell as usize];
        let mut volumes: Vec<f64> = cell
            .cut
            .shapes
            .iter()
            .map(|shape| shape.moments[0])
            .collect();
        for part in cell
            .children()
            .flat_map(|child| self.cells[child as usize].parts())
        {
            let parent = self.parts[part as usize].parent - cell.first_part;
            volumes[parent as usize] -=
                self.shape_of(part).moments[0] / cell.cube.child_count() as f64;
        }
        volumes.into_iter().map(f64::abs).sum()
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
