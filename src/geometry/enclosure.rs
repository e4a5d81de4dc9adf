//! What an oriented surface encloses: the points round which it winds.
//!
//! For a closed surface that is the even-odd rule, since nested shells face opposite ways. Where it
//! has cracks, the generalised winding number (Jacobson et al., 2013) is summed over a tree of
//! dipoles (Barill et al., 2018).

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::bvh::{Bvh, Child};
use super::tolerances::DATA_DEPTH;
use super::{Bounds, Surface};

/// Directions that no modelled edge is likely to share. An odd number, so that a vote has a winner.
const PROBES: [DVec3; 5] = [
    DVec3::new(0.5377, 0.3188, 0.7805),
    DVec3::new(-0.8623, 0.4336, 0.2617),
    DVec3::new(0.3426, -0.9154, 0.2113),
    DVec3::new(-0.2049, -0.3714, -0.9056),
    DVec3::new(0.6715, 0.1241, -0.7305),
];

/// A group of faces stands in as one dipole beyond this many times its radius.
const FAR_ENOUGH: f64 = 2.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// An odd number of crossings, whichever way the faces point.
    Parity,
    /// More crossings outwards than inwards.
    Closed,
    Open,
}

#[derive(Clone)]
pub struct Enclosure {
    bvh: Bvh<4>,
    rule: Rule,
    /// How often the surface winds round a point that is far away: once, if it holds open space.
    far_winding: i32,
    /// Under the open rule, for each child of each node: the centre of its area, and its area
    /// vector.
    dipoles: Vec<[[DVec3; 2]; 4]>,
}

impl Enclosure {
    /// With the parity rule, which needs no orientation.
    pub fn new(surface: &Surface, faces: impl Iterator<Item = usize>) -> Self {
        let faces: Vec<u32> = faces.map(|face| face as u32).collect();
        let bounds = |&face: &u32| Bounds::of_points(surface.corners(face as usize));
        let mut bvh = Bvh::build(faces.iter().map(bounds).collect(), 4);
        bvh.renumber(&faces);
        Self {
            bvh,
            rule: Rule::Parity,
            far_winding: 0,
            dipoles: Vec::new(),
        }
    }

    /// Call it once the faces point out of the domain.
    pub fn set_rule(&mut self, surface: &Surface, rule: Rule) {
        self.rule = rule;
        if rule != Rule::Open {
            return;
        }
        // Running sums of the area, its first moment and its vector.
        let mut sums = vec![(0.0, DVec3::ZERO, DVec3::ZERO)];
        for &face in &self.bvh.order {
            let (vector, (area, moment, total)) =
                (surface.area_vector(face as usize), sums[sums.len() - 1]);
            sums.push((
                area + vector.length(),
                moment + vector.length() * surface.centroid(face as usize),
                total + vector,
            ));
        }
        let dipole = |child: &Option<Child>| {
            let [from, to] = child
                .as_ref()
                .map_or([0, 0], |child| {
                    [child.primitives.start, child.primitives.end]
                })
                .map(|at| sums[at]);
            [(to.1 - from.1) / (to.0 - from.0).max(1e-300), to.2 - from.2]
        };
        self.dipoles = self
            .bvh
            .nodes
            .iter()
            .map(|children| children.each_ref().map(dipole))
            .collect();
    }

    /// Call it once some faces have moved.
    #[cfg(feature = "viewer")]
    pub fn follow(&mut self, surface: &Surface, has_moved: &[bool]) {
        let bounds = |face: usize| Bounds::of_points(surface.corners(face));
        self.bvh.refit(has_moved, bounds);
        self.set_rule(surface, self.rule);
    }

    /// Call it once the faces have been turned.
    pub fn turn_inside_out(&mut self, surface: &Surface) {
        self.far_winding = 1;
        self.set_rule(surface, self.rule);
    }

    /// Reports each face that `origin + t * direction` crosses strictly between two values of `t`,
    /// with its `t`.
    pub fn crossings(
        &self,
        surface: &Surface,
        origin: DVec3,
        direction: DVec3,
        [from, to]: [f64; 2],
        mut report: impl FnMut(usize, f64),
    ) {
        let inverse = DVec3::select(
            direction.cmpeq(DVec3::ZERO),
            DVec3::splat(1e100),
            direction.recip(),
        );
        let meets = |child: &Child| {
            let [low, high] = [child.bounds.min, child.bounds.max]
                .map(|corner| (corner.as_dvec3() - origin) * inverse);
            low.min(high).max_element().max(from) <= low.max(high).min_element().min(to)
        };
        self.bvh
            .visit(&mut |_, _, child| meets(child), &mut |face| {
                surface
                    .crossing(face, origin, direction)
                    .into_iter()
                    .filter(|&t| from < t && t < to)
                    .for_each(|t| report(face, t));
            });
    }

    /// Its `order` holds face indices of the surface.
    pub fn tree(&self) -> &Bvh<4> {
        &self.bvh
    }

    fn is_inside(&self, crossings: i32) -> bool {
        if self.rule == Rule::Parity {
            crossings % 2 != 0
        } else {
            crossings + self.far_winding > 0
        }
    }

    /// Whether a point off the surface is inside. Several rays vote, so that a small hole does no
    /// harm to parity.
    pub fn contains(&self, surface: &Surface, point: DVec3) -> bool {
        if self.rule == Rule::Open {
            return self.winding(surface, point) > 0.5;
        }
        let is_inside = |direction: &&DVec3| {
            let (direction, mut count) = (in_space(surface, **direction), 0);
            self.crossings(surface, point, direction, [0.0, f64::MAX], |face, _| {
                count += leaving(surface, face, direction)
            });
            self.is_inside(count)
        };
        PROBES.iter().filter(is_inside).count() > PROBES.len() / 2
    }

    fn winding(&self, surface: &Surface, point: DVec3) -> f64 {
        let (mut far, mut near) = (0.0, 0.0);
        let mut enter = |node: usize, slot: usize, child: &Child| {
            let [center, area] = self.dipoles[node][slot];
            let radius = (child.bounds.max.as_dvec3() - center)
                .max(center - child.bounds.min.as_dvec3())
                .length();
            let (offset, is_near) = (
                center - point,
                center.distance_squared(point) < (FAR_ENOUGH * radius).powi(2),
            );
            if !is_near {
                far += offset.dot(area)
                    / (offset.length_squared()
                        * if surface.dimension == 2 {
                            TAU
                        } else {
                            2.0 * TAU * offset.length()
                        });
            }
            is_near
        };
        self.bvh.visit(&mut enter, &mut |face| {
            near += winding_of(surface, face, point)
        });
        far + near + f64::from(self.far_winding)
    }

    /// Whether each of the points `first + i * step` is inside or on the surface.
    pub fn contains_row(&self, surface: &Surface, first: DVec3, step: DVec3, inside: &mut [bool]) {
        inside.fill(false);
        // Four lines just beside the row, none of which runs exactly along an edge or in a face, as
        // the row may.
        let along = step.normalize();
        let (side, up) = if surface.dimension == 2 {
            (along.cross(DVec3::Z), DVec3::ZERO)
        } else {
            along.any_orthonormal_pair()
        };
        let (reach, mut on_surface) = (DATA_DEPTH / step.length(), vec![false; inside.len()]);
        let mut crossings: Vec<(f64, i32)> = Vec::new();
        for (line, [a, b]) in [[0.73, 0.61], [-0.67, 0.79], [0.59, -0.83], [-0.77, -0.53]]
            .into_iter()
            .enumerate()
        {
            crossings.clear();
            let origin = first + DATA_DEPTH * (a * side + b * up);
            self.crossings(surface, origin, step, [f64::MIN, f64::MAX], |face, t| {
                crossings.push((t, -leaving(surface, face, step)))
            });
            crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (mut passed, mut count) = (0, 0);
            for (i, (inside, on_surface)) in inside.iter_mut().zip(&mut on_surface).enumerate() {
                while let Some(crossing) = crossings
                    .get(passed)
                    .filter(|crossing| crossing.0 < i as f64 - reach)
                {
                    (passed, count) = (passed + 1, count + crossing.1);
                }
                // The lines disagree only about a point that has the surface between them.
                *on_surface |= crossings
                    .get(passed)
                    .is_some_and(|next| next.0 <= i as f64 + reach)
                    || (line > 0 && *inside != self.is_inside(count));
                *inside = self.is_inside(count);
            }
        }
        for (i, (inside, on_surface)) in inside.iter_mut().zip(on_surface).enumerate() {
            let winding = || {
                self.winding(
                    surface,
                    first + step * i as f64 + DATA_DEPTH * 0.01 * in_space(surface, PROBES[0]),
                )
            };
            // Counting crossings means nothing beyond a hole, so there a disagreement must be borne
            // out nearby.
            *inside = match self.rule {
                Rule::Open if on_surface => PROBES.iter().flat_map(|&way| [way, -way]).any(|way| {
                    self.contains(
                        surface,
                        first + step * i as f64 + 2.0 * DATA_DEPTH * in_space(surface, way),
                    )
                }),
                Rule::Open => winding() > 0.5,
                _ => *inside || on_surface,
            };
        }
    }
}

pub fn in_space(surface: &Surface, vector: DVec3) -> DVec3 {
    if surface.dimension == 2 {
        vector.with_z(0.0)
    } else {
        vector
    }
}

/// 1 if a direction leaves through the face, and −1 if it enters.
fn leaving(surface: &Surface, face: usize, direction: DVec3) -> i32 {
    if surface.area_vector(face).dot(direction) > 0.0 {
        1
    } else {
        -1
    }
}

/// The signed share of the sphere, or the circle, that a face covers from a point.
pub fn winding_of(surface: &Surface, face: usize, point: DVec3) -> f64 {
    let [a, b, c] = surface.corners(face).map(|corner| corner - point);
    if surface.dimension == 2 {
        return a.cross(b).z.atan2(a.dot(b)) / TAU;
    }
    let [la, lb, lc] = [a, b, c].map(DVec3::length);
    a.dot(b.cross(c))
        .atan2(la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb)
        / (2.0 * PI)
}
