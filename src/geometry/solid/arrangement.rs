//! The closed shells together: which faces of theirs meet, and which shells a point beside a face
//! is in.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicIsize, Ordering};

use glam::DVec3;
use rayon::prelude::*;

use super::contact::{self, Contact};
use super::shells::Shell;
use crate::geometry::bvh::Bvh;
use crate::geometry::enclosure::in_space;
use crate::geometry::{Aabb, Bounds, Enclosure, Surface};

/// Added to a normal, so that a ray along it meets no modelled edge.
const TILT: DVec3 = DVec3::new(0.113_770_3, -0.071_884_9, 0.093_051_7);

const FACING_COSINE: f64 = -0.5;
/// Faces that meet others may meet this many on average, and this many more in all.
const MEETINGS_A_FACE: isize = 64;
const FREE_MEETINGS: isize = 4_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Owner {
    pub shell: usize,
    pub patch: usize,
}

/// Two faces of different patches that meet.
pub struct Meeting {
    pub faces: [usize; 2],
    pub contact: Contact,
}

/// What lies at a point of a face.
pub struct Sides {
    /// The shells that hold the space just behind it, and just before it.
    pub behind: Vec<usize>,
    pub before: Vec<usize>,
    /// The faces that pass through it, its own included, and whether each points as that does.
    pub layers: Vec<(usize, bool)>,
}

pub struct Arrangement<'a> {
    surface: &'a Surface,
    shells: &'a [Shell],
    pub enclosure: Enclosure,
    /// Whether a shell holds the points that it winds round backwards.
    pub counts_inverted: bool,
    /// For each face of a closed shell.
    owners: Vec<Owner>,
    /// For each place in the enclosure's order, how often the patch has changed before it.
    changes: Vec<u32>,
    boxes: Vec<Aabb>,
    of_boxes: Bvh<4>,
}

impl<'a> Arrangement<'a> {
    pub fn new(surface: &'a Surface, shells: &'a [Shell]) -> Self {
        let closed = shells.iter().filter(|shell| shell.encloses());
        let enclosure = Enclosure::new(surface, closed.flat_map(Shell::faces));
        Self::within(surface, shells, enclosure)
    }

    /// `enclosure` has just the faces of the closed shells.
    pub fn within(surface: &'a Surface, shells: &'a [Shell], enclosure: Enclosure) -> Self {
        let closed = || {
            shells
                .iter()
                .enumerate()
                .filter(|(_, shell)| shell.encloses())
        };
        let mut owners = vec![
            Owner {
                shell: usize::MAX,
                patch: 0
            };
            surface.faces.len()
        ];
        for (shell, own) in closed() {
            for (patch, own) in own.patches.iter().enumerate() {
                own.faces
                    .iter()
                    .for_each(|&face| owners[face] = Owner { shell, patch });
            }
        }
        let mut changes = vec![0];
        for pair in enclosure.tree().order.windows(2) {
            changes.push(
                changes[changes.len() - 1]
                    + u32::from(owners[pair[0] as usize] != owners[pair[1] as usize]),
            );
        }
        let boxes: Vec<Aabb> = shells.iter().map(|shell| shell.bounds(surface)).collect();
        let mut of_boxes = Bvh::build(
            closed()
                .map(|(at, _)| Bounds::of_points([boxes[at].min, boxes[at].max]))
                .collect(),
            1,
        );
        of_boxes.renumber(&closed().map(|(at, _)| at as u32).collect::<Vec<u32>>());
        Self {
            surface,
            shells,
            enclosure,
            counts_inverted: true,
            owners,
            changes,
            boxes,
            of_boxes,
        }
    }

    pub fn owner(&self, face: usize) -> Owner {
        self.owners[face]
    }

    pub fn is_one_patch(&self, shell: usize) -> bool {
        self.shells[shell].patches.len() == 1
    }

    /// Reports the faces near one, from the patches that `wanted` accepts.
    pub fn near(
        &self,
        face: usize,
        reach: f64,
        wanted: impl Fn(Owner) -> bool,
        mut report: impl FnMut(usize),
    ) {
        let (tree, own) = (
            self.enclosure.tree(),
            Aabb::around(self.surface.corners(face)).grown(reach),
        );
        let bounds = Bounds::of_points([own.min, own.max]);
        tree.visit(
            &mut |_, _, child| {
                let [first, last] = [child.primitives.start, child.primitives.end - 1];
                child.bounds.meets(bounds)
                    && (self.changes[first] != self.changes[last]
                        || wanted(self.owners[tree.order[first] as usize]))
            },
            &mut |other| {
                if wanted(self.owners[other])
                    && Aabb::around(self.surface.corners(other)).meets(own)
                {
                    report(other);
                }
            },
        );
    }

    /// In the order of their faces. Fails, with a place, where so many shells coincide that the
    /// work would have no end.
    pub fn meetings(&self, tolerance: f64) -> Result<Vec<Meeting>, DVec3> {
        let (allowance, pile) = (AtomicIsize::new(FREE_MEETINGS), OnceLock::new());
        let of_face = |&face: &u32| {
            let (face, mut found) = (face as usize, Vec::new());
            if pile.get().is_some() {
                return found;
            }
            self.near(
                face,
                tolerance,
                |other| other > self.owners[face],
                |other| {
                    let faces = [face, other];
                    found.extend(
                        contact::between(self.surface, faces, tolerance)
                            .map(|contact| Meeting { faces, contact }),
                    );
                },
            );
            if !found.is_empty()
                && allowance.fetch_add(MEETINGS_A_FACE - found.len() as isize, Ordering::Relaxed)
                    < 0
            {
                pile.get_or_init(|| self.surface.centroid(face));
            }
            found
        };
        let mut meetings: Vec<Meeting> = self
            .enclosure
            .tree()
            .order
            .par_iter()
            .flat_map_iter(of_face)
            .collect();
        if let Some(&place) = pile.get() {
            return Err(place);
        }
        meetings.par_sort_unstable_by_key(|meeting| meeting.faces);
        Ok(meetings)
    }

    /// One place for each of the wanted pairs of shells whose exposed faces look at each other from
    /// within `reach`.
    pub fn gaps(
        &self,
        reach: f64,
        is_exposed: &[bool],
        wanted: impl Fn([usize; 2]) -> bool + Sync,
    ) -> Vec<DVec3> {
        let of_shell = |&shell: &u32| {
            let (shell, mut others, mut places) = (shell as usize, Vec::new(), Vec::new());
            let own = self.boxes[shell].grown(reach);
            self.of_boxes
                .overlapping(Bounds::of_points([own.min, own.max]), |other| {
                    others.extend((other > shell && wanted([shell, other])).then_some(other));
                });
            others.sort_unstable();
            for face in self.shells[shell].faces().filter(|&face| is_exposed[face]) {
                if others.is_empty() {
                    break;
                }
                let own = Aabb::around(self.surface.corners(face)).grown(reach);
                if !others.iter().any(|&other| self.boxes[other].meets(own)) {
                    continue;
                }
                let (normal, mut near) =
                    (self.surface.normal(face).unwrap_or_default(), Vec::new());
                let is_wanted = |owner: Owner| others.binary_search(&owner.shell).is_ok();
                self.near(face, reach, is_wanted, |other| {
                    near.extend(is_exposed[other].then_some(other))
                });
                for other in near {
                    let Ok(at) = others.binary_search(&self.owners[other].shell) else {
                        continue;
                    };
                    let faces_it = self
                        .surface
                        .normal(other)
                        .is_some_and(|own| own.dot(normal) < FACING_COSINE);
                    if let Some(contact) = faces_it
                        .then(|| contact::between(self.surface, [face, other], reach))
                        .flatten()
                    {
                        others.remove(at);
                        places.push(contact.place());
                    }
                }
            }
            places
        };
        self.of_boxes
            .order
            .par_iter()
            .flat_map_iter(of_shell)
            .collect()
    }

    /// `point` is on `face`, or within the tolerance of it. `coplanar` are the faces that lie in
    /// that, in order.
    pub fn sides(&self, face: usize, point: DVec3, coplanar: &[usize], tolerance: f64) -> Sides {
        let surface = self.surface;
        let normal = surface.area_vector(face).normalize_or(DVec3::X);
        let point = point - normal * (point - surface.corners(face)[0]).dot(normal);
        let points_as = |other: usize, way: DVec3| surface.area_vector(other).dot(way) > 0.0;
        let mut layers = vec![(face, true)];
        if !coplanar.is_empty() {
            self.enclosure.crossings(
                surface,
                point,
                normal,
                [-3.0 * tolerance, 3.0 * tolerance],
                |other, _| {
                    layers.extend(
                        coplanar
                            .binary_search(&other)
                            .is_ok()
                            .then(|| (other, points_as(other, normal))),
                    );
                },
            );
        }

        // A plain shell with one face here lies behind that face. For the others, a ray counts how
        // often they wind.
        let layers_of = |shell: usize| {
            layers
                .iter()
                .filter(move |layer| self.owners[layer.0].shell == shell)
        };
        let is_plain = |shell: usize| self.is_one_patch(shell) && layers_of(shell).count() == 1;
        let mut windings: Vec<(usize, i32)> = Vec::new();
        self.of_boxes.overlapping(
            Bounds::of_points([point - 3.0 * tolerance, point + 3.0 * tolerance]),
            |shell| {
                windings.push((shell, 0));
            },
        );
        let way = in_space(surface, normal + TILT);
        let counted = windings.iter().filter(|winding| !is_plain(winding.0));
        let reach = counted
            .map(|winding| self.boxes[winding.0].grown(tolerance).exit(point, way))
            .fold(0.0, f64::max);
        if reach > 0.0 {
            self.enclosure
                .crossings(surface, point, way, [0.0, reach], |other, _| {
                    let winding = windings
                        .iter_mut()
                        .find(|winding| winding.0 == self.owners[other].shell);
                    if let Some((_, winding)) =
                        winding.filter(|_| other != face && coplanar.binary_search(&other).is_err())
                    {
                        *winding += if points_as(other, way) { 1 } else { -1 };
                    }
                });
        }
        let (mut behind, mut before) = (Vec::new(), Vec::new());
        for (shell, counted) in windings {
            let step: i32 = layers_of(shell)
                .map(|&(_, is_alike)| if is_alike { 1 } else { -1 })
                .sum();
            let winding = if is_plain(shell) {
                i32::from(step < 0)
            } else {
                counted
            };
            let holds = |winding: i32| winding > 0 || (winding < 0 && self.counts_inverted);
            before.extend(holds(winding).then_some(shell));
            behind.extend(holds(winding + step).then_some(shell));
        }
        Sides {
            behind,
            before,
            layers,
        }
    }
}
