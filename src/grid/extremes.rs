//! The least and the greatest value of the grid's solution, on each boundary entry and in each
//! material.

use glam::{DMat2, DVec2, DVec3};
use rayon::prelude::*;

use super::block::{Quadratic, dot};
use super::equation::{ScaledCondition, pieces_of};
use super::polynomial::{hessian, mass, terms_at};
use super::solution::Solution;
use crate::method::totals::{Extreme, Spans};

/// A thread searches this many parts at once. The order of the search is fixed.
const STRETCH: usize = 1024;
/// A quadratic misses by about this many times its rms error at its part's edge, where extremes
/// mostly lie.
const EDGE_FACTOR: f64 = 2.0;
/// This share of a value stands for the rounding of the geometry.
const ROUNDING: f64 = 1e-6;
const CLIMBS: usize = 6;

/// The search for the greatest of some values, each with its error.
#[derive(Clone, Copy)]
struct Summit {
    /// A quadratic may overshoot where it is poor. So this is the value that is greatest once its
    /// error is taken off, and its error reaches up to the greatest of all.
    surest: Extreme,
    greatest: f64,
}

impl Summit {
    const NONE: Self = Self {
        surest: Extreme::NONE,
        greatest: f64::NAN,
    };

    fn add(&mut self, other: Self) {
        let floor = |extreme: Extreme| extreme.value - extreme.error;
        if self.surest.value.is_nan() || floor(other.surest) > floor(self.surest) {
            self.surest = other.surest;
        }
        self.greatest = self.greatest.max(other.greatest);
    }

    fn extreme(self, sign: f64) -> Extreme {
        Extreme {
            value: sign * self.surest.value,
            error: self.surest.error.max(self.greatest - self.surest.value),
            place: self.surest.place,
        }
    }
}

/// These are laid out as `Spans` are.
struct Summits(Vec<[[Summit; 3]; 2]>);

impl Summits {
    fn see(&mut self, item: usize, channel: usize, seen: Extreme) {
        for (side, sign) in self.0[item].iter_mut().zip(Extreme::SIGNS) {
            let value = sign * seen.value;
            side[channel].add(Summit {
                surest: Extreme { value, ..seen },
                greatest: value,
            });
        }
    }
}

impl Solution {
    pub fn spans(&self) -> Spans {
        let problem = &*self.problem;
        let empty = || {
            Summits(vec![
                [[Summit::NONE; 3]; 2];
                problem.areas.len() + problem.media.len() - 1
            ])
        };
        let of_stretch = |parts: &[u32]| {
            let mut summits = empty();
            for &part in parts {
                for channel in 0..problem.channels {
                    self.search_part(part, channel, &mut summits);
                }
            }
            summits
        };
        let parts = self.tree.leaf_parts();
        let found: Vec<Summits> = parts.par_chunks(STRETCH).map(of_stretch).collect();
        let mut all = empty();
        for summits in &found {
            let own = all.0.iter_mut().flatten().flatten();
            for (own, &other) in own.zip(summits.0.iter().flatten().flatten()) {
                own.add(other);
            }
        }
        let span = |sides: &[[Summit; 3]; 2]| {
            [0, 1].map(|side| {
                [0, 1, 2].map(|channel| {
                    sides[side][channel % problem.channels].extreme(Extreme::SIGNS[side])
                })
            })
        };
        all.0.iter().map(span).collect()
    }

    fn search_part(&self, part: u32, channel: usize, summits: &mut Summits) {
        let problem = &*self.problem;
        let cell = self.tree.cell_of(part);
        let region = problem.region_of_part(&self.tree, part);
        let material = region
            .checked_sub(1)
            .map(|index| problem.areas.len() + index);
        let patch = self.patch(part, channel);
        let smooth = f64::from(self.slowness * patch.error.smooth);
        let error = smooth.hypot(EDGE_FACTOR * f64::from(patch.error.local));
        let at = |own: DVec3| {
            let value = dot(&patch.u, &terms_at(own));
            Extreme {
                value,
                error: error.max(ROUNDING * value.abs()),
                place: cell.cube.to_solver(own) * cell.cube.axes(),
            }
        };

        for (face, piece, normal) in pieces_of(problem, &self.tree, part) {
            let entry = problem.site_of_wall(face).map(|site| site.entry);
            let given = entry.map(|entry| &problem.conditions[entry]);
            for own in piece
                .triangles()
                .flat_map(|triangle| candidates(&patch.u, triangle))
            {
                let mut seen = at(own);
                if let Some(given) = given.filter(|given| !given.reflects()) {
                    let condition =
                        ScaledCondition::at(problem, face, given, seen.place, normal, 1.0);
                    // A value that varies is only looked at in these places.
                    seen.error = if given.is_constant() { 0.0 } else { error };
                    seen.value = condition.d[channel];
                }
                for item in entry.into_iter().chain(material) {
                    summits.see(item, channel, seen);
                }
            }
        }

        // With no source and no screening, the extremes of a material lie on its surface.
        let is_harmonic = problem.media[region].source.is_zero() && problem.screening == 0.0;
        let Some(item) = material.filter(|_| !is_harmonic) else {
            return;
        };
        let integrals = mass(&self.tree.shape_of(part).moments)[0];
        let middle = DVec3::from_slice(&integrals[1..]) / integrals[0];
        for sign in Extreme::SIGNS {
            let seen = at(climb(&patch.u.map(|term| sign * term), middle));
            if cell.cut.walls.is_empty() || problem.holds_in(region, seen.place) {
                summits.see(item, channel, seen);
            }
        }
    }
}

fn gradient(u: &Quadratic, point: DVec3) -> DVec3 {
    DVec3::from_slice(&u[1..]) + hessian(u) * point
}

/// Gives the points of a triangle where a quadratic may be extreme: its corners, and where the slope
/// vanishes along an edge or within.
fn candidates(u: &Quadratic, [a, b, c]: [DVec3; 3]) -> impl Iterator<Item = DVec3> + use<> {
    let curvature = hessian(u);
    let on_edges = [[a, b], [b, c], [c, a]].map(|[from, to]| {
        let along = to - from;
        let share = -gradient(u, from).dot(along) / along.dot(curvature * along);
        (0.0..=1.0).contains(&share).then(|| from + share * along)
    });
    let sides = [b - a, c - a];
    let project = |vector: DVec3| DVec2::from(sides.map(|side| side.dot(vector)));
    let matrix = DMat2::from_cols(project(curvature * sides[0]), project(curvature * sides[1]));
    let shares = matrix.inverse_or_zero() * -project(gradient(u, a));
    let is_inside = shares.min_element() > 0.0 && shares.element_sum() < 1.0;
    let within = is_inside.then(|| a + shares.x * sides[0] + shares.y * sides[1]);
    [a, b, c]
        .into_iter()
        .chain(on_edges.into_iter().flatten())
        .chain(within)
}

/// Goes up the gradient to the top of each line, within the cell. That finds a ridge as well as a
/// peak.
fn climb(u: &Quadratic, mut point: DVec3) -> DVec3 {
    for _ in 0..CLIMBS {
        let uphill = gradient(u, point);
        let step = -uphill.length_squared() / uphill.dot(hessian(u) * uphill);
        if !(step.is_finite() && step > 0.0) {
            break;
        }
        point = (point + step * uphill).clamp(DVec3::NEG_ONE, DVec3::ONE);
    }
    point
}
