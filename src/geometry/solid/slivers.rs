//! Closes the slivers between curved faces that fit, but are divided differently.
//!
//! Both have their vertices on one true surface. A pin's facets lie behind that by their sag, and
//! so its bore's cross them, with slivers between. The pin's vertices are lifted by the slivers'
//! width. Then the two overlap all over, wherever their seams are, and join as any overlap does.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::arrangement::{Arrangement, Meeting};
use super::contact::{Contact, FACING_COSINE, overlap};
use super::shells::Shell;
use crate::geometry::patches::Neighbours;
use crate::geometry::{Hinges, Surface};

/// Two faces are facets of one curved surface if they bend by an angle between these, which lets a
/// circle have 12 sides, and if neither is more than this many times as wide as the other.
const LEAST_BEND: f64 = 1e-3;
const MOST_BEND: f64 = 0.55;
const MOST_WIDTH_RATIO: f64 = 6.0;
/// A sliver is at most this many times the estimate of the sag.
const SLIVER_SAGS: f64 = 1.5;
/// Lifted faces overlap by at least this many tolerances.
const OVERLAP: f64 = 2.5;

/// A vertex of one shell, and how far it moves.
struct Lift {
    shell: usize,
    vertex: u32,
    shift: DVec3,
}

/// A corner of a face that has been lifted.
#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub face: usize,
    pub from: DVec3,
    pub to: DVec3,
}

#[derive(Default)]
pub struct Slivers {
    /// Each stretch of them has one face here.
    pub faces: Vec<usize>,
    lifts: Vec<Lift>,
}

/// How far a facet lies from the curved surface that it stands for. On a saddle it has both.
#[derive(Clone, Copy, Default)]
struct Sag {
    convex: f64,
    concave: f64,
}

pub struct Finder<'a> {
    pub surface: &'a Surface,
    pub arrangement: &'a Arrangement<'a>,
    pub neighbours: &'a Neighbours,
    pub tolerance: f64,
}

impl Finder<'_> {
    /// Only `meetings` are searched from, so faces that are clear of each other stay so.
    pub fn find<'m>(
        &self,
        shells: &[Shell],
        meetings: impl ParallelIterator<Item = &'m Meeting>,
    ) -> Slivers {
        let mut seeds: Vec<usize> = meetings
            .filter_map(|meeting| self.seed_of(meeting))
            .collect();
        seeds.sort_unstable();
        seeds.dedup();

        // Each face that fits another has the widest gap before it.
        let mut gaps: HashMap<usize, Option<f64>> = HashMap::new();
        let mut reached = seeds.clone();
        while !reached.is_empty() {
            gaps.par_extend(
                reached
                    .par_iter()
                    .map(|&face| (face, self.widest_gap(face))),
            );
            let fitting = reached.iter().filter(|face| gaps[face].is_some());
            let around = fitting.flat_map(|&face| self.neighbours.of(face));
            let new: BTreeSet<usize> = around.filter(|face| !gaps.contains_key(face)).collect();
            reached = new.into_iter().collect();
        }
        let gap_of = |face: usize| gaps.get(&face).copied().flatten();

        let mut slivers = Slivers::default();
        let mut heights: BTreeMap<usize, f64> = BTreeMap::new();
        for seed in seeds {
            if gap_of(seed).is_none() || heights.contains_key(&seed) {
                continue;
            }
            let stretch = self
                .neighbours
                .flood(seed, |_, next| gap_of(next).is_some());
            let sliver = stretch
                .iter()
                .find(|&&face| gap_of(face) > Some(self.tolerance));
            slivers.faces.extend(sliver);
            for &face in &stretch {
                let height = sliver
                    .and(gap_of(face))
                    .map(|gap| gap + OVERLAP * self.tolerance);
                heights.insert(face, height.unwrap_or(0.0));
            }
        }
        heights.retain(|_, height| *height > 0.0);
        slivers.lifts = self.lifts(shells, &heights);
        slivers
    }

    /// Of the two shells, the one that has less area within `gap` of the other is lifted, as a pin or
    /// a chip would be.
    fn bridge(&self, shells: &[Shell; 2], gap: f64) -> Bridge {
        let heights = shells.each_ref().map(|shell| -> BTreeMap<usize, f64> {
            let faces: Vec<usize> = shell.faces().collect();
            let height = |&face: &usize| {
                let clearance = self.clearance(face, gap)?;
                Some((face, clearance + OVERLAP * self.tolerance))
            };
            faces.par_iter().filter_map(height).collect()
        });
        let area = |heights: &BTreeMap<usize, f64>| -> f64 {
            let areas = heights
                .keys()
                .map(|&face| self.surface.area_vector(face).length());
            areas.sum()
        };
        let smaller = heights
            .iter()
            .filter(|heights| !heights.is_empty())
            .min_by(|a, b| area(a).total_cmp(&area(b)));
        let lifts = smaller.map(|heights| self.lifts(shells, heights));
        let lifts = lifts.into_iter().flatten();

        let enclosed = [0, 1].map(|side| -> Vec<usize> {
            let faces: Vec<usize> = shells[side].faces().collect();
            let is_all_near =
                |piece: &Vec<usize>| piece.iter().all(|face| heights[side].contains_key(face));
            self.surface
                .connected(&faces)
                .into_iter()
                .filter(is_all_near)
                .flatten()
                .collect()
        });
        let mut bridge = Bridge {
            shifts: lifts
                .map(|lift| [self.surface.vertices[lift.vertex as usize], lift.shift])
                .collect(),
            buried: Vec::new(),
        };
        if enclosed.iter().all(|faces| !faces.is_empty()) {
            bridge.buried.extend(
                enclosed
                    .iter()
                    .flatten()
                    .flat_map(|&face| self.surface.corners(face)),
            );
        }
        bridge
    }

    /// Returns the widest clearance of at most `gap` from a face to another shell, if it has one.
    fn clearance(&self, face: usize, gap: f64) -> Option<f64> {
        let own = self.sag(face);
        let shell = self.arrangement.owner(face).shell;
        let reach = gap + 2.0 * SLIVER_SAGS * own.convex + self.tolerance;
        let mut widest = 0.0;
        let measure = |other: usize| {
            let most = gap + SLIVER_SAGS * (own.convex + self.sag(other).convex) + self.tolerance;
            if let Some(overlap) = overlap(self.surface, [face, other], self.tolerance)
                && overlap.widest <= most
            {
                widest = overlap.widest.max(widest);
            }
        };
        self.arrangement
            .near(face, reach, |owner| owner.shell != shell, measure);
        (widest > self.tolerance).then_some(widest)
    }

    /// Returns the convex face of two that cross at a shallow angle, if the other is concave.
    fn seed_of(&self, Meeting { faces, contact }: &Meeting) -> Option<usize> {
        let [a, b] = *faces;
        if matches!(contact, Contact::Coplanar(_))
            || self.arrangement.owner(a).shell == self.arrangement.owner(b).shell
            || self.surface.normal(a)?.dot(self.surface.normal(b)?) > FACING_COSINE
        {
            return None;
        }
        let [first, second] = faces.map(|face| self.sag(face));
        if first.fits_into(second) {
            Some(a)
        } else {
            second.fits_into(first).then_some(b)
        }
    }

    /// Returns the widest gap from a face to those that it fits into, if there are any.
    fn widest_gap(&self, face: usize) -> Option<f64> {
        let own = self.sag(face);
        let shell = self.arrangement.owner(face).shell;
        let reach = 2.0 * SLIVER_SAGS * own.convex + OVERLAP * self.tolerance;
        let mut widest: Option<f64> = None;
        let measure = |other: usize| {
            let Some(overlap) = overlap(self.surface, [face, other], self.tolerance) else {
                return;
            };
            let theirs = self.sag(other);
            let most = SLIVER_SAGS * (own.convex + theirs.convex) + self.tolerance;
            let least = -SLIVER_SAGS * (own.concave + theirs.concave) - self.tolerance;
            if own.fits_into(theirs) && (least..=most).contains(&overlap.widest) {
                widest = Some(widest.unwrap_or(f64::MIN).max(overlap.widest));
            }
        };
        if own.convex > 0.0 {
            self.arrangement
                .near(face, reach, |owner| owner.shell != shell, measure);
        }
        widest
    }

    /// A narrow facet may show no bend itself, so its neighbours' sags count too.
    fn sag(&self, face: usize) -> Sag {
        let is_smooth = |&other: &usize| self.bend(face, other).is_some();
        let around = self.neighbours.of(face).filter(is_smooth);
        around.fold(self.own_sag(face), |most, other| {
            let theirs = self.own_sag(other);
            Sag {
                convex: most.convex.max(theirs.convex),
                concave: most.concave.max(theirs.concave),
            }
        })
    }

    /// A chord of width w that turns by θ to the next sags by `w θ / 8`. A triangle has one such
    /// share from each edge, and a segment half of one from each end.
    fn own_sag(&self, face: usize) -> Sag {
        let mut sag = Sag::default();
        for other in self.neighbours.of(face) {
            let Some(bend) = self
                .bend(face, other)
                .filter(|bend| bend.abs() > LEAST_BEND)
            else {
                continue;
            };
            let [own, theirs] = [[face, other], [other, face]].map(|pair| self.width(pair));
            let narrower = own.min(theirs);
            let wider = own.max(theirs);
            if wider > MOST_WIDTH_RATIO * narrower {
                continue;
            }
            let ends = if self.surface.dimension == 2 {
                2.0
            } else {
                1.0
            };
            let share = wider.min(1.5 * narrower) * bend / (8.0 * ends);
            sag.convex += share.max(0.0);
            sag.concave -= share.min(0.0);
        }
        sag
    }

    /// Returns the angle from a face to its neighbour, which is positive if it is convex, and
    /// `None` if it is sharp.
    fn bend(&self, face: usize, other: usize) -> Option<f64> {
        let normal = self.surface.normal(face)?;
        let angle = normal.angle_between(self.surface.normal(other)?);
        let rise = (self.surface.centroid(other) - self.surface.centroid(face)).dot(normal);
        (angle < MOST_BEND).then_some(-angle * rise.signum())
    }

    /// Returns how far a face reaches from the hinge that it has with another.
    fn width(&self, [face, other]: [usize; 2]) -> f64 {
        let theirs = self.surface.faces[other];
        let mut corners = self.surface.faces[face];
        corners.sort_by_key(|corner| !theirs.contains(corner));
        let [from, to, apex] = corners.map(|corner| self.surface.vertices[corner as usize]);
        match (self.surface.dimension, (to - from).try_normalize()) {
            (3, Some(along)) => (apex - from).cross(along).length(),
            _ => apex.distance(from),
        }
    }

    /// Each vertex of a face rises by the greatest of the `heights` round it.
    fn lifts(&self, shells: &[Shell], heights: &BTreeMap<usize, f64>) -> Vec<Lift> {
        let mut corners: BTreeMap<(usize, u32), Corner> = BTreeMap::new();
        for (&face, &height) in heights {
            let shell = self.arrangement.owner(face).shell;
            for vertex in self.surface.faces[face] {
                let corner = corners.entry((shell, vertex)).or_default();
                corner.height = corner.height.max(height);
                corner.outwards += self.surface.normal(face).unwrap_or_default();
            }
        }
        let lifted: BTreeSet<usize> = corners.keys().map(|&(shell, _)| shell).collect();
        for shell in lifted {
            for face in shells[shell].faces() {
                for vertex in self.surface.faces[face] {
                    if let Some(corner) = corners.get_mut(&(shell, vertex)) {
                        let rises = heights.contains_key(&face);
                        let normal = self.surface.normal(face);
                        corner.normals.extend(normal.map(|normal| (normal, rises)));
                    }
                }
            }
        }
        let lift = |((shell, vertex), corner): ((usize, u32), Corner)| Lift {
            shell,
            vertex,
            shift: corner.shift(),
        };
        corners.into_iter().map(lift).collect()
    }
}

/// What makes two bodies touch across a clearance.
pub struct Bridge {
    /// These vertices move, each by its shift.
    pub shifts: Vec<[DVec3; 2]>,
    /// Where the clearance goes all round a body, these are the vertices of its two walls. Lifting
    /// would only swap those, so they are no boundary at all.
    pub buried: Vec<DVec3>,
}

/// Makes two closed bodies touch wherever they are within `gap`.
pub fn bridge([first, second]: [&Surface; 2], gap: f64, tolerance: f64) -> Bridge {
    let mut surface = first.clone();
    surface.append(second);
    let all = 0..surface.faces.len();
    let shells = [0..first.faces.len(), first.faces.len()..all.end].map(Shell::closed);
    let finder = Finder {
        surface: &surface,
        arrangement: &Arrangement::new(&surface, &shells),
        neighbours: &Neighbours::new(&Hinges::new(&surface, all.clone()), all.end),
        tolerance,
    };
    finder.bridge(&shells, gap)
}

impl Sag {
    /// Of two saddles, the more convex one is lifted.
    fn fits_into(self, other: Self) -> bool {
        self.convex > other.convex && other.concave > 0.0
    }
}

/// A vertex that is to rise.
#[derive(Default)]
struct Corner {
    height: f64,
    /// This sums the normals of the faces that lift it.
    outwards: DVec3,
    /// These are of all its faces, each with whether that face lifts it.
    normals: Vec<(DVec3, bool)>,
}

impl Corner {
    /// Lifts its rising and its smooth faces by the height, and keeps it in the planes of the others
    /// beyond a sharp edge, such as a pin's end. The shift d is the least-squares solution of `n · d = rise`.
    fn shift(&self) -> DVec3 {
        const SHARP_WEIGHT: f64 = 1e3;
        const DAMPING: f64 = 1e-2;
        let outwards = self.outwards.normalize_or_zero();
        let mut matrix = DAMPING * DMat3::IDENTITY;
        let mut vector = DAMPING * self.height * outwards;
        for &(normal, rises) in &self.normals {
            let outer = DMat3::from_cols(normal * normal.x, normal * normal.y, normal * normal.z);
            if rises || normal.dot(outwards) > MOST_BEND.cos() {
                matrix += outer;
                vector += self.height * normal;
            } else {
                matrix += SHARP_WEIGHT * outer;
            }
        }
        let shift = matrix.inverse() * vector;
        // A facetted chamfer holds a vertex in more planes than it can keep to.
        if shift.dot(outwards) > 0.9 * self.height {
            shift
        } else {
            self.height * outwards
        }
    }
}

impl Slivers {
    pub fn is_empty(&self) -> bool {
        self.lifts.is_empty()
    }

    /// A lifted vertex becomes a new one, since another shell may have it too.
    pub fn close(&self, surface: &mut Surface, shells: &[Shell]) -> Vec<Move> {
        let mut moves: Vec<Move> = Vec::new();
        for lifts in self.lifts.chunk_by(|a, b| a.shell == b.shell) {
            let mut lifted: HashMap<u32, u32> = HashMap::new();
            for lift in lifts {
                lifted.insert(lift.vertex, surface.vertices.len() as u32);
                let from = surface.vertices[lift.vertex as usize];
                surface.vertices.push(from + lift.shift);
            }
            for face in shells[lifts[0].shell].faces() {
                for corner in &mut surface.faces[face] {
                    if let Some(&new) = lifted.get(corner) {
                        let [from, to] = [*corner, new].map(|at| surface.vertices[at as usize]);
                        moves.push(Move { face, from, to });
                        *corner = new;
                    }
                }
            }
        }
        moves
    }
}
