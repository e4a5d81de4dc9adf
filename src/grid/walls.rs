//! What cuts the cells: the domain's boundary, or where there are materials, each region's own
//! closed surface.

use super::tree::{NONE, Tree};
use crate::geometry::solid::Beyond;
use crate::geometry::{Sidedness, Surface};
use crate::problem::{Problem, Site};

impl Problem {
    #[inline(always)]
    pub(super) fn walls(&self) -> &Surface {
        self.regions()
            .map_or(&self.surface, |regions| &regions.surface)
    }

    pub(super) fn wall_faces(&self) -> impl Iterator<Item = u32> {
        let is_wall =
            |&face: &u32| self.has_materials() || self.sidedness[face as usize] == Sidedness::Wall;
        (0..self.walls().faces.len() as u32).filter(is_wall)
    }

    /// Returns `None` for an interface.
    pub(super) fn site_of_wall(&self, face: usize) -> Option<Site> {
        let Some(regions) = self.regions() else {
            return Some(Site {
                entry: self.entries[face] as usize,
                region: 0,
            });
        };
        let Beyond::Boundary(whole) = regions.beyond[face] else {
            return None;
        };
        Some(Site {
            entry: self.entries[whole as usize] as usize,
            region: regions.behind[face] as usize,
        })
    }

    /// The first of its ancestors that has a wall tells.
    pub(super) fn region_of_part(&self, tree: &Tree, mut part: u32) -> usize {
        let Some(regions) = self.regions() else {
            return 0;
        };
        while part != NONE {
            let cell = tree.cell_of(part);
            if let Some(wall) = cell
                .cut
                .walls
                .iter()
                .find(|wall| cell.first_part + wall.part == part)
            {
                return regions.behind[wall.face as usize] as usize;
            }
            part = tree.parts[part as usize].parent;
        }
        0
    }
}
