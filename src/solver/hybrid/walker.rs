//! A walk that estimates u − û, the error of the grid's solution û, and that may stop anywhere by taking û there.
//!
//! Each step adds what it gathers and how û changes, less a control variate: the same step applied to the harmonic part
//! of û's quadratic at the star's centre. That has a mean of zero whatever û is, so a wrong grid adds noise and no bias.

use glam::{DVec3, Vec3, Vec4};

use crate::grid::{Local, Solution};
use crate::solver::constants::{ABSORBED, PAUSED};
use crate::solver::engine::{Footprint, Sample};

/// Off a wall, to where rounding cannot put a point on its other side.
const LIFT: f32 = 2e-6;

#[derive(Debug, Clone, Copy)]
pub struct Walker {
    pub point: usize,
    /// It stops where û's local error, times its weight, is no more than this. A whole walk has none.
    good_enough: Option<f64>,
    /// Of its next leg.
    pub start: Vec4,
    /// Where û is read for that.
    place: DVec3,
    pub weight: f64,
    /// The estimate of u − û at its point, if û is right where it stands.
    pub miss: DVec3,
    /// How far `miss` may be biased: by û's error where a short walk stands, or by the absorbing shell.
    pub bias: DVec3,
    pub steps: u32,
    /// How its last leg ended. It goes on only while this is `PAUSED`.
    pub fate: u32,
}

impl Walker {
    pub fn new(point: usize, start: Vec4, good_enough: Option<f64>) -> Self {
        let place = start.truncate().as_dvec3();
        Self {
            point,
            good_enough,
            start,
            place,
            weight: 1.0,
            miss: DVec3::ZERO,
            bias: DVec3::ZERO,
            steps: 0,
            fate: PAUSED,
        }
    }

    /// Takes in a leg, up to where it stops. Returns whether it goes on.
    pub fn follow(&mut self, grid: &Solution, leg: &[Footprint], ending: &Sample, epsilon: f64) -> bool {
        let (mut here, mut before, scale) = (grid.at(self.place), Vec4::W, self.weight);
        let mut value = here.value();
        for step in
            leg[..ending.steps() as usize].iter().take_while(|step| (step.tally.truncate() + step.to).is_finite())
        {
            self.place = (step.to + LIFT * step.to_wall).as_dvec3();
            let there = grid.at(self.place);
            let (landed, weight) = (there.value(), scale * f64::from(step.tally.w));
            let gathered = scale * (step.tally - before).truncate().as_dvec3();
            self.miss += gathered + weight * landed - self.weight * (value + control_variate(grid, &here, step));
            (here, value, before) = (there, landed, step.tally);
            (self.start, self.weight, self.steps) = (step.to.extend(step.stand), weight, self.steps + 1);
            if let Some(good_enough) = self.good_enough {
                self.bias = weight * here.whole_error();
                if weight * here.local_error() <= good_enough {
                    return false;
                }
            }
        }
        self.fate = ending.fate();
        if self.fate == ABSORBED {
            self.miss += scale * (ending.value - before.truncate()).as_dvec3() - self.weight * value;
            let slope = (0..grid.problem.channels).map(|channel| here.gradient(channel).length()).fold(0.0, f64::max);
            self.bias = DVec3::splat(self.weight * epsilon * slope);
        }
        self.fate == PAUSED
    }
}

/// For a harmonic q, the mean of `q + (G/P) ∂q/∂n` where a step lands is q at the centre, on any star. No ray meets the wall
/// underfoot, so q is made even about it.
fn control_variate(grid: &Solution, here: &Local, step: &Footprint) -> DVec3 {
    let (dimension, wall) = (grid.problem.dimension, step.from_wall.as_dvec3());
    let (offset, outward) = ((step.to - step.origin).as_dvec3(), -step.to_wall.as_dvec3());
    let share = f64::from(step.length / step.radius).clamp(1e-20, 1.0);
    let falloff = if dimension == 2 { -share.ln() } else { 1.0 - share };
    let reach =
        if step.to_wall == Vec3::ZERO { 0.0 } else { falloff * f64::from(step.length / step.cosine.max(1e-12)) };
    let along_wall = |vector: DVec3| vector - vector.dot(wall) * wall;
    let of_channel = |channel: usize| {
        let (gradient, hessian) = (along_wall(here.gradient(channel)), here.hessian(channel));
        let trace = hessian.x_axis.x + hessian.y_axis.y + hessian.z_axis.z;
        let odd = along_wall(hessian * wall);
        let bend =
            hessian * offset - trace / dimension as f64 * offset - odd.dot(offset) * wall - wall.dot(offset) * odd;
        (gradient + 0.5 * bend).dot(offset) + reach * (gradient + bend).dot(outward)
    };
    if grid.problem.channels == 1 { DVec3::splat(of_channel(0)) } else { DVec3::from_array([0, 1, 2].map(of_channel)) }
}
