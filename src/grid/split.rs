//! Splits a cell into children, and checks that they hold what it held.
//!
//! They may not where faces overlap, or lie nearer each other than a joint's tolerance. Such a flaw
//! stays local. The split is tried again without the slivers, and if that fails too, the cell stays
//! whole.

use std::sync::Arc;

use rayon::prelude::*;

use super::cube::Cube;
use super::cut::{Cut, Wall};
use super::piece::Piece;
use super::tree::{Cell, Tree};
use crate::geometry::Surface;

/// The children of a part may hold this much more than it, or less, in the cell's own units.
const LARGEST_LOSS: f64 = 0.02;

pub struct Child {
    pub cube: Cube,
    pub cut: Arc<Cut>,
    /// Each of its parts lies in one of its parent's, by its place among those.
    pub parents: Vec<u32>,
}

pub struct Splitter<'a> {
    pub surface: &'a Surface,
    /// This is an earlier tree of the same boundary, whose cuts need not be made again.
    pub known: Option<&'a Tree>,
    /// These are the cuts of a cell outside the domain, and of one inside.
    pub uncut: &'a [Arc<Cut>; 2],
}

impl Splitter<'_> {
    /// Returns `None` if the cell must stay whole.
    pub fn split(&self, cell: &Cell) -> Option<Vec<Child>> {
        let cubes = (0..cell.cube.child_count()).map(|which| cell.cube.child(which));
        let plain = |cube: Cube| self.child(&cell.cut, cube, self.cut_of(&cell.cut, &cube));
        let children: Vec<Child> = Vec::from_iter(cubes.clone())
            .into_par_iter()
            .map(plain)
            .collect();
        if holds_together(&cell.cut, &children) {
            return Some(children);
        }

        let parent = cell.cut.blind_to_slivers(self.surface, &cell.cube);
        let without_slivers = |cube: Cube| {
            let cut = Cut::new(self.surface, parent.faces(), &cube).and_then(|cut| {
                let blind = cut.blind_to_slivers(self.surface, &cube);
                Cut::new(self.surface, blind.faces(), &cube)
            });
            self.child(&parent, cube, cut.map(Arc::new))
        };
        let children: Vec<Child> = cubes.map(without_slivers).collect();
        holds_together(&cell.cut, &children).then_some(children)
    }

    /// Returns `None` if no face meets the child.
    fn cut_of(&self, parent: &Cut, cube: &Cube) -> Option<Arc<Cut>> {
        let twin = self.known.map(|known| {
            &known.cells[known.descend(cube.center, |_, cell| cell.cube.radius > cube.radius)]
        });
        match twin.filter(|twin| twin.cube == *cube) {
            Some(twin) => (!twin.cut.walls.is_empty()).then(|| twin.cut.clone()),
            None => Cut::new(self.surface, parent.faces(), cube).map(Arc::new),
        }
    }

    fn child(&self, parent: &Cut, cube: Cube, cut: Option<Arc<Cut>>) -> Child {
        let Some(cut) = cut else {
            let holder = parent.part_at(self.surface, cube.center);
            let [outside, inside] = self.uncut;
            return Child {
                cube,
                cut: if holder.is_some() { inside } else { outside }.clone(),
                parents: Vec::from_iter(holder),
            };
        };
        let parents = self.parents_of(&cut, &cube, parent);
        Child { cube, cut, parents }
    }

    /// A part's walls tell its parent. Where a sliver's have been counted with them, the largest
    /// piece decides.
    fn parents_of(&self, cut: &Cut, cube: &Cube, parent: &Cut) -> Vec<u32> {
        if parent.shapes.len() == 1 {
            return vec![0; cut.shapes.len()];
        }
        let parent_of = |wall: &Wall| parent.part_behind(wall.face).unwrap_or(0);
        let mut parents = vec![0; cut.shapes.len()];
        for wall in &cut.walls {
            parents[wall.part as usize] = parent_of(wall);
        }
        if cut
            .walls
            .iter()
            .any(|wall| parents[wall.part as usize] != parent_of(wall))
        {
            let mut largest = vec![0.0; cut.shapes.len()];
            for wall in &cut.walls {
                let piece = Piece::new(self.surface, wall.face as usize, cube);
                let area = piece.map_or(0.0, |piece| piece.area());
                let part = wall.part as usize;
                if area > largest[part] {
                    largest[part] = area;
                    parents[part] = parent_of(wall);
                }
            }
        }
        parents
    }
}

fn holds_together(parent: &Cut, children: &[Child]) -> bool {
    let mut volumes: Vec<f64> = parent.shapes.iter().map(|shape| shape.moments[0]).collect();
    for child in children {
        for (shape, &part) in child.cut.shapes.iter().zip(&child.parents) {
            volumes[part as usize] -= shape.moments[0] / children.len() as f64;
        }
    }
    children.iter().all(|child| child.cut.is_sound())
        && volumes.into_iter().map(f64::abs).sum::<f64>() <= LARGEST_LOSS
}
