//! The problem during a drag, with one body moved and all else as it was.
//!
//! A cavity or a sheet needs no cutting for walks. Whatever it buries, and whatever of it is buried,
//! lies outside the domain, so it is never the nearest face nor the first that a ray meets. And the
//! domain is still where the boundary winds a positive number of times.

use std::collections::{BTreeSet, HashMap};

use glam::DVec3;

use super::Problem;
use crate::geometry::Sidedness;
use crate::geometry::primitives::{Face, silhouette_edges};
use crate::geometry::solid::Role;
use crate::scene::transform::Motion;

impl Problem {
    /// Returns the role of a body that walks go round. In open space the roles are the other way.
    pub fn obstacle_role(&self) -> Role {
        if self.far.is_some() {
            Role::Solid
        } else {
            Role::Cavity
        }
    }

    /// Whether some faces are all of shells that the domain lies round.
    pub fn is_obstacle(&self, faces: &[usize]) -> bool {
        let shells = self.shells_of(faces);
        let is_obstacle = |&shell: &usize| self.assembly.shells[shell].role == self.obstacle_role();
        !shells.is_empty() && shells.iter().all(is_obstacle)
    }

    pub fn is_sheet(&self, faces: &[usize]) -> bool {
        faces
            .iter()
            .any(|&face| self.sidedness[face] == Sidedness::Sheet)
    }

    /// Sheets are left out.
    fn shells_of(&self, faces: &[usize]) -> BTreeSet<usize> {
        let walls = faces
            .iter()
            .filter(|&&face| self.sidedness[face] == Sidedness::Wall);
        let shells =
            walls.map(|&face| self.assembly.shell_of[self.sources[face].face as usize] as usize);
        let mut shells: Vec<usize> = shells.collect();
        shells.dedup();
        shells.retain(|&shell| shell < self.assembly.shells.len());
        shells.into_iter().collect()
    }

    fn can_drag(&self, faces: &[usize], motion: &Motion) -> bool {
        let shells = self.shells_of(faces);
        let mut joined = self.assembly.joints.iter().flat_map(|joint| joint.shells);
        let is_free = shells.is_empty()
            || (self.is_obstacle(faces) && !joined.any(|shell| shells.contains(&shell)));
        // A wall's faces hold their areas and their coefficients' bounds, which must still be right.
        let keeps_data = |&face: &usize| {
            let condition = self.condition_of(face);
            !condition.reflects() || (condition.is_constant() && motion.scale == 1.0)
        };
        !faces.is_empty() && !self.has_materials() && is_free && faces.iter().all(keeps_data)
    }

    /// Moves the faces of one body, by a motion in the scene's coordinates. Returns `None` if the
    /// whole boundary must be assembled again for that.
    pub fn dragged(&self, faces: &[usize], motion: &Motion) -> Option<Self> {
        if !self.can_drag(faces, motion) {
            return None;
        }
        let mut problem = self.for_a_drag();
        let surface = &mut problem.surface;
        let mut has_moved = vec![false; surface.faces.len()];
        // The body gets vertices of its own, since it may share some with a sheet that it touches.
        let mut moved: HashMap<u32, u32> = HashMap::new();
        for &face in faces {
            has_moved[face] = true;
            surface.faces[face] = surface.faces[face].map(|corner| {
                *moved.entry(corner).or_insert_with(|| {
                    let point = self.frame.to_world(surface.vertices[corner as usize]);
                    surface
                        .vertices
                        .push(self.frame.to_local(motion.apply(point)));
                    surface.vertices.len() as u32 - 1
                })
            });
        }
        let added = &surface.vertices[self.surface.vertices.len()..];
        if !added.iter().all(|&point| self.has_room_at(point)) {
            return None;
        }

        let mut has_walls = false;
        for &face in faces
            .iter()
            .filter(|&&face| self.surface.normal(face).is_some())
        {
            let place = self.places[face] as usize;
            let plain = Face::of(surface, face)?;
            if self.condition_of(face).reflects() {
                has_walls = true;
                problem.reflecting[place].put_at(&plain);
                if self.sidedness[face] == Sidedness::Sheet {
                    problem.reflecting[place + 1].put_at(&plain.reversed(self.dimension));
                }
            } else {
                problem.absorbing[place].put_at(&plain);
            }
        }
        if has_walls {
            let reflects = |face: usize| self.condition_of(face).reflects();
            problem.silhouette_edges = silhouette_edges(surface, &self.sidedness, reflects);
        }
        problem.enclosure.follow(surface, &has_moved);
        Some(problem)
    }

    /// Does the same for a point source. Returns `None` if that leaves its region.
    pub fn with_source_dragged(&self, index: usize, motion: &Motion) -> Option<Self> {
        let source = self.point_sources.get(index)?;
        let at = self
            .frame
            .to_local(motion.apply(self.frame.to_world(source.at)));
        if !(self.has_room_at(at) && self.contains(at) && self.region_at(at) == source.region) {
            return None;
        }
        let mut problem = self.for_a_drag();
        problem.point_sources[index].at = at;
        Some(problem)
    }

    /// Walks take open space to be empty beyond the sphere round its bounding box.
    fn has_room_at(&self, point: DVec3) -> bool {
        self.far.is_none() || point.length() <= 0.5
    }

    fn for_a_drag(&self) -> Self {
        Self {
            is_uncut: true,
            reference: None,
            ..self.clone()
        }
    }
}
