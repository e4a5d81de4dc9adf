//! A walk that estimates u − û, the error of the grid's solution û, and that may stop anywhere by
//! taking û there.
//!
//! Each step adds what it gathers and how the weighted û changes, less its control variate C. With
//! weights w before the step and w′ after it, that is
//!
//! `gathered + w′ û(x′) − w (û(x) + C)`.
//!
//! At an interface, u − û is taken to be level across the ε-shell, so only û's jump is added.

use glam::{DVec3, Vec4};

use super::control::{Crossing, control_variate};
use crate::geometry::tolerances::SIDE_DEPTH;
use crate::grid::Solution;
use crate::method::constants::{ABSORBED, PAUSED};
use crate::method::sample::{PathStep, Sample};
use crate::search::Search;

#[derive(Debug, Clone, Copy)]
pub struct Walker {
    pub point: usize,
    /// It stops where û's local error, times its weight, is no more than this. A whole walk has
    /// none.
    good_enough: Option<f64>,
    /// Its next leg starts here.
    pub start: Vec4,
    /// û is read here for that start.
    place: DVec3,
    pub weight: f64,
    /// This is the estimate of u − û at its point, if û is right where it stands.
    pub miss: DVec3,
    /// This is how far `miss` may be biased: by û's error where a short walk stands, or by the
    /// absorbing shell.
    pub bias: DVec3,
    /// Single precision may have moved `miss` this far. A wall that takes little rounds the weight
    /// alike at every step, so on a long walk that adds up.
    pub rounding: DVec3,
    /// Its weight if it stands on û, and 0 once it has been absorbed.
    pub weight_on_grid: f64,
    pub steps: u32,
    /// Its last leg crossed this many cells.
    pub cells: u64,
    /// This is how its last leg ended. It goes on only while this is `PAUSED`.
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
            rounding: DVec3::ZERO,
            weight_on_grid: 1.0,
            steps: 0,
            cells: 0,
            fate: PAUSED,
        }
    }

    /// Takes in a leg, up to where it stops. Returns whether it goes on.
    pub fn follow(
        &mut self,
        search: &Search,
        grid: &Solution,
        leg: &[PathStep],
        ending: &Sample,
        epsilon: f64,
    ) -> bool {
        let mut here = grid.at(self.place);
        let mut before = Vec4::W;
        let scale = self.weight;
        let mut value = here.value();
        self.cells = 0;
        for step in leg[..ending.steps() as usize]
            .iter()
            .take_while(|step| (step.tally.truncate() + step.to).is_finite())
        {
            let mut from = self.place;
            let crossing = Crossing::of(search, from.as_vec3(), step, epsilon as f32);
            if let Some(crossing) = &crossing {
                // Walks know the screening of one material alone.
                if grid.problem.has_screened_materials() {
                    self.bias = self.weight * here.whole_error();
                    return false;
                }
                let on_own_side = here.moved(crossing.place - from).value();
                from = crossing.place;
                here = grid.at(from);
                value = here.value();
                self.miss += self.weight * (value - on_own_side);
            }

            self.place = (step.to + SIDE_DEPTH * step.to_wall).as_dvec3();
            let (control, there) = control_variate(
                search,
                grid,
                here,
                [from, self.place],
                step,
                crossing.as_ref(),
                &mut self.cells,
            );
            let landed = there.value();
            let weight = scale * f64::from(step.tally.w);
            let gathered = scale * (step.tally - before).truncate().as_dvec3();
            self.miss += gathered + weight * landed - self.weight * (value + control);
            if step.tally != before {
                self.rounding += f64::from(f32::EPSILON) * weight * landed.abs();
            }
            here = there;
            value = landed;
            before = step.tally;
            self.start = step.to.extend(step.underfoot);
            self.weight = weight;
            self.steps += 1;
            self.weight_on_grid = weight;
            if let Some(good_enough) = self.good_enough {
                self.bias = weight * here.whole_error();
                if weight * here.local_error() <= good_enough {
                    return false;
                }
            }
        }
        self.fate = ending.fate();
        if self.fate == ABSORBED {
            // The boundary value takes the place of û, and the ε-shell may bias it by ε |∇û|.
            self.miss +=
                scale * (ending.value - before.truncate()).as_dvec3() - self.weight * value;
            let slope = (0..grid.problem.channels)
                .map(|channel| here.gradient(channel).length())
                .fold(0.0, f64::max);
            self.bias = DVec3::splat(self.weight * epsilon * slope);
            self.weight_on_grid = 0.0;
        }
        self.fate == PAUSED
    }
}
