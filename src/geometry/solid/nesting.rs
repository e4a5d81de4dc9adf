//! Whether a point is in the domain, from the closed shells that it is in.

use std::collections::HashSet;

use super::draft::Draft;
use super::shells::Shell;
use super::{Role, Stated};
use crate::geometry::Groups;

pub struct Nesting {
    /// For each shell: the role that the scene gave it, and its file.
    claimed: Vec<Option<Role>>,
    files: Vec<usize>,
    /// A shell that is a cavity by its place, or by its file's word, has the solids here that it is
    /// taken from, in order.
    hollows: Vec<Option<Vec<usize>>>,
}

impl Nesting {
    /// `around` has, for each shell, those that contain it without touching it.
    pub fn new(
        draft: &Draft,
        shells: &[Shell],
        stated: &Stated,
        around: &[Vec<usize>],
        touching: impl Iterator<Item = [usize; 2]>,
    ) -> Self {
        let firsts: Vec<usize> = shells
            .iter()
            .map(|shell| draft.given(shell.first_face()))
            .collect();
        let files: Vec<usize> = firsts.iter().map(|&face| draft.file_of(face)).collect();
        let mut claimed: Vec<Option<Role>> = shells
            .iter()
            .map(|shell| shell.claim.map(|claim| claim.role))
            .collect();
        let mut clusters = Groups::apart(shells.len());
        touching
            .filter(|&[a, b]| files[a] == files[b])
            .for_each(|[a, b]| clusters.join(a, b));
        let cluster_of: Vec<usize> = (0..shells.len())
            .map(|shell| clusters.leader(shell))
            .collect();
        let windings: HashSet<(usize, bool)> = cluster_of
            .iter()
            .copied()
            .zip(shells.iter().map(|shell| shell.inverted))
            .collect();

        let mut hollows: Vec<Option<Vec<usize>>> = vec![None; shells.len()];
        for (shell, &first) in firsts.iter().enumerate() {
            let Some(void) = stated.void_of(first) else {
                continue;
            };
            let solids = (0..shells.len()).filter(|&other| void.of.contains(&firsts[other]));
            let solids: Vec<usize> = solids.collect();
            // A role can fill a closed void. One that cuts into its body only shapes that.
            let is_closed = around[shell].iter().any(|other| solids.contains(other));
            if claimed[shell].is_none() || !is_closed {
                claimed[shell] = None;
                hollows[shell] = Some(solids);
            }
        }

        let mut largest_first: Vec<usize> = (0..shells.len())
            .filter(|&shell| claimed[shell].is_none() && hollows[shell].is_none())
            .collect();
        largest_first.sort_by(|&a, &b| shells[b].volume.total_cmp(&shells[a].volume));
        for shell in largest_first {
            let is_material_in = |other: usize| {
                let is_wound_alike = shells[other].inverted == shells[shell].inverted;
                files[other] == files[shell]
                    && stated.is_solid(firsts[shell])
                    && (is_wound_alike || stated.is_exact(firsts[shell]))
            };
            let is_kin = |&other: &usize| {
                claimed[other].map_or(files[other] == files[shell], |role| role == Role::Solid)
                    && !is_material_in(other)
            };
            let kin = || around[shell].iter().copied().filter(is_kin);
            let smallest = kin().min_by(|&a, &b| shells[a].volume.total_cmp(&shells[b].volume));
            let Some(parent) = smallest.filter(|&parent| hollows[parent].is_none()) else {
                continue;
            };
            // Its place does not tell a cavity from a sunken body if it hangs together with its
            // parent, or from an insert if it touches a shell that is wound the other way. Then a
            // cavity is wound against its parent.
            let is_in_doubt = cluster_of[shell] == cluster_of[parent]
                || windings.contains(&(cluster_of[shell], !shells[shell].inverted));
            if !(is_in_doubt
                && files[parent] == files[shell]
                && shells[shell].inverted == shells[parent].inverted)
            {
                let mut solids: Vec<usize> =
                    kin().filter(|&other| hollows[other].is_none()).collect();
                solids.sort_unstable();
                hollows[shell] = Some(solids);
            }
        }
        Self {
            claimed,
            files,
            hollows,
        }
    }

    /// Of a point that is in just these shells.
    pub fn contains(&self, shells: &[usize]) -> bool {
        let is_hollowed = |shell: usize| {
            let mut cavities = shells.iter().flat_map(|&other| &self.hollows[other]);
            cavities.any(|solids| solids.binary_search(&shell).is_ok())
        };
        let filled = || {
            shells
                .iter()
                .copied()
                .filter(|&shell| self.hollows[shell].is_none() && !is_hollowed(shell))
        };
        let any_is = |role: Role| filled().any(|shell| self.claimed[shell] == Some(role));
        // Between files, the even-odd rule holds.
        let files = || {
            filled()
                .filter(|&shell| self.claimed[shell].is_none())
                .map(|shell| self.files[shell])
        };
        let distinct = files()
            .enumerate()
            .filter(|&(at, file)| !files().take(at).any(|earlier| earlier == file));
        !any_is(Role::Cavity) && (any_is(Role::Solid) || distinct.count() % 2 == 1)
    }

    /// `around` are the shells that contain it.
    pub fn role_of(&self, shell: usize, around: &[usize]) -> Role {
        let is_hollow =
            self.hollows[shell].is_some() || !self.contains(&[around, &[shell]].concat());
        self.claimed[shell].unwrap_or(if is_hollow { Role::Cavity } else { Role::Solid })
    }

    /// Whether the scene leaves it to the even-odd rule where these two cross.
    pub fn are_strangers(&self, [a, b]: [usize; 2]) -> bool {
        self.files[a] != self.files[b] && self.claimed[a].is_none() && self.claimed[b].is_none()
    }
}
