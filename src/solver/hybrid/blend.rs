//! The hybrid estimate at each point: the grid's value, moved towards its short walks' as far as
//! they are the surer.

use rayon::prelude::*;

use super::audit::{Audit, REGIONS_ACROSS};
use super::walker::Walker;
use crate::grid::{End, Solution, Statistics, Uncertainty};
use crate::method::Pixels;
use crate::method::tally::Tally;
use crate::problem::Problem;
use crate::raster::Raster;

/// A point's walks count once there are this many.
const WALKS_TO_COUNT: u32 = 8;
/// This many may also show that the grid is worse than it claims, by differing from it by this many
/// standard errors.
const WALKS_TO_OVERRULE: u32 = 32;
const SIGNIFICANCE: f64 = 4.0;
/// So many walks need twice that. A few may all have missed a rare, large value, and then agree on
/// a wrong mean.
const WALKS_TO_TRUST: f64 = 48.0;
/// Each round's walks weigh this many times the last's, which ended on a coarser grid.
const RENEWAL: f64 = 3.0;
/// The audit disputes the grid once it finds this many times the grid's own rms error.
const DISPUTED: f64 = 5.0;

/// The grid at one point, in one channel.
#[derive(Debug, Clone, Copy)]
struct GridValue {
    value: f32,
    /// This is in the solver's coordinates.
    gradient: glam::Vec3,
    error: Uncertainty,
    radius: f32,
}

/// A value, whose standard error includes its bias.
pub struct Blended {
    pub mean: f32,
    pub standard_error: f32,
}

/// What a point's walks add to the grid's value, and the variance that is left after it.
struct Correction {
    shift: f64,
    variance: f64,
}

#[derive(Debug)]
pub struct Blend {
    pub statistics: Statistics,
    pub audit: Audit,
    channels: usize,
    /// This is the scene's unit of length, in the solver's.
    scale: f32,
    grid_values: Vec<GridValue>,
    /// This tallies the short walks, weighted as their values are: their weight on the grid, and
    /// then each channel's bias.
    biases: Tally,
}

impl Blend {
    pub fn new(grid: &Solution, pixels: &Pixels) -> Self {
        Self {
            statistics: grid.statistics,
            audit: Audit::new(&pixels.starts),
            channels: grid.problem.channels,
            scale: grid.problem.scaling.length.recip() as f32,
            grid_values: read(grid, pixels),
            biases: Tally::new(pixels.count(), 1 + grid.problem.channels),
        }
    }

    /// Goes on to a finer grid, for which the walks so far still count.
    pub fn move_on(&mut self, grid: &Solution, pixels: &Pixels) {
        self.statistics = grid.statistics;
        self.audit.restart();
        self.grid_values = read(grid, pixels);
    }

    fn grid_values_at(&self, point: usize) -> &[GridValue] {
        &self.grid_values[point * self.channels..][..self.channels]
    }

    /// Returns the grid's errors at a point, each from the channel where it is largest.
    pub fn largest_errors(&self, point: usize) -> Uncertainty {
        let mut largest = Uncertainty::default();
        for GridValue { error, .. } in self.grid_values_at(point) {
            largest.local = largest.local.max(error.local);
            largest.smooth = largest.smooth.max(error.smooth);
            largest.slope = largest.slope.max(error.slope);
        }
        largest
    }

    /// Returns the grid's own estimate of its error, over all points.
    pub fn rms_error(&self) -> f64 {
        let square = |own: &GridValue| {
            f64::from(own.error.smooth).powi(2) + f64::from(own.error.local).powi(2)
        };
        (self.grid_values.iter().map(square).sum::<f64>() / self.grid_values.len() as f64).sqrt()
    }

    /// The grid may take `memory` MiB.
    pub fn warnings(&self, problem: &Problem, memory: usize) -> Vec<String> {
        let mut warnings: Vec<String> = Vec::new();
        match self.statistics.end {
            Some(End::Memory) => {
                warnings.push(format!(
                    "the grid has reached its memory limit of {memory} MiB, and refines no further"
                ));
            }
            Some(End::Stalled) => {
                warnings.push(
                    "the grid's linear solve stalled, so the answer rests on the grid before"
                        .to_owned(),
                );
            }
            Some(End::Flawed) => {
                warnings.push(format!(
                    "faces overlap or cross near {}, so the grid refines no further, \
                     and the error bar includes what it lacks there",
                    problem.describe(self.statistics.convergence.worst_place)
                ));
            }
            Some(End::Exact | End::Finest | End::Refused) | None => {}
        }
        if self
            .statistics
            .is_unbounded(self.statistics.convergence.ratio)
        {
            warnings.push(self.statistics.warning_of_slowness(problem, "values"));
        }
        if self.audit.largest_finding() > DISPUTED * self.rms_error() {
            let warning = "walks find the grid further off than it estimates, \
                           and the error bar includes what they found";
            warnings.push(warning.to_owned());
        }
        warnings
    }

    /// Adds a short walk that has ended.
    pub fn observe(&mut self, walker: &Walker, values: &mut Tally) {
        if self.audit.is_blind(walker.point) {
            return;
        }
        let mut found = [0.0; 3];
        for (channel, own) in self.grid_values_at(walker.point).iter().enumerate() {
            found[channel] = (f64::from(own.value) + walker.miss[channel]) as f32;
        }
        let weight = RENEWAL.powi(self.statistics.rounds as i32);
        values.observe(walker.point, &found, weight);
        let glam::DVec3 { x, y, z } = walker.bias;
        self.biases.observe(
            walker.point,
            &[walker.weight_on_grid, x, y, z].map(|number| number as f32),
            weight,
        );
    }

    /// Weights the grid's value û and the walks' mean ū by the inverse of the variance that each
    /// has alone:
    ///
    /// `u = û + s (ū − û)`, with `s = V_grid / (V_grid + V_walks)`, which leaves
    /// `V_shared + (1 − s) V_grid`.
    fn correction(&self, values: &Tally, point: usize, channel: usize) -> Correction {
        let own = &self.grid_values_at(point)[channel];
        let local_variance = f64::from(own.error.local).powi(2);
        let smooth_variance = f64::from(own.error.smooth).powi(2);
        let finding = self.audit.finding(point, channel);
        let count = values.count(point);
        if count < WALKS_TO_COUNT {
            return Correction {
                shift: 0.0,
                variance: (local_variance + smooth_variance).max(finding * finding),
            };
        }

        // Walks that end on the grid share its smooth error, which no weighting can remove.
        let bias = f64::from(self.biases.mean(point, 1 + channel));
        let shared_variance = smooth_variance.min(bias * bias);
        let claimed_variance = local_variance + smooth_variance - shared_variance;

        // Walks that happen to agree are no surer than one more that did not would leave them.
        let noise = f64::from(values.standard_error(point, channel));
        let walks_variance =
            noise * noise + claimed_variance / f64::from(count).powi(2) + bias * bias
                - shared_variance;

        // Enough walks may show that the grid is further off than it claims.
        let difference = f64::from(values.mean(point, channel)) - f64::from(own.value);
        let mut grid_variance = claimed_variance;
        if count >= WALKS_TO_OVERRULE {
            let significance =
                SIGNIFICANCE * (1.0 + WALKS_TO_TRUST / values.effective_count(point));
            grid_variance =
                grid_variance.max(difference * difference - significance.powi(2) * walks_variance);
        }
        let share = grid_variance / (grid_variance + walks_variance).max(f64::MIN_POSITIVE);

        // What the audit has found stays, but for the share that walks have brought from the
        // boundary itself.
        let weight_on_grid = f64::from(self.biases.mean(point, 0));
        let finding_left = finding * (1.0 - share * (1.0 - weight_on_grid));
        let variance =
            (shared_variance + (1.0 - share) * grid_variance).max(finding_left * finding_left);
        Correction {
            shift: share * difference,
            variance,
        }
    }

    pub fn value(&self, values: &Tally, point: usize, channel: usize) -> Blended {
        let Correction { shift, variance } = self.correction(values, point, channel);
        let mean = f64::from(self.grid_values_at(point)[channel].value) + shift;
        Blended {
            mean: mean as f32,
            standard_error: variance.sqrt() as f32,
        }
    }

    /// Returns the grid's gradient and its standard error. Detail that only the walks have found
    /// counts as error.
    pub fn gradient(&self, pixels: &Pixels, values: &Tally) -> [Raster; 2] {
        let dimension = pixels.dimension;
        let mean = |point: usize, number: usize| {
            self.scale * self.grid_values_at(point)[number / dimension].gradient[number % dimension]
        };
        let error = |point: usize, number: usize| {
            let channel = number / dimension;
            let own = &self.grid_values_at(point)[channel];
            // The walks' shift varies across no less than a cell, and the audit's finding across no
            // less than a region.
            let of_shift = self.correction(values, point, channel).shift.abs() as f32 / own.radius;
            let of_finding = REGIONS_ACROSS as f32 * self.audit.finding(point, channel) as f32;
            self.scale * own.error.slope.hypot(of_shift + of_finding) / (dimension as f32).sqrt()
        };
        let numbers = self.channels * dimension;
        [pixels.raster(numbers, mean), pixels.raster(numbers, error)]
    }
}

fn read(grid: &Solution, pixels: &Pixels) -> Vec<GridValue> {
    let values_at = |start: &glam::Vec4| {
        let local = grid.at(start.truncate().as_dvec3());
        (0..grid.problem.channels).map(move |channel| GridValue {
            value: local.value()[channel] as f32,
            gradient: local.gradient(channel).as_vec3(),
            error: local.error(channel),
            radius: local.radius as f32,
        })
    };
    // A preview is read on the interface's thread alone, which must not wait for others.
    pixels
        .starts
        .par_iter()
        .with_min_len(20_000)
        .flat_map_iter(values_at)
        .collect()
}

#[cfg(test)]
#[test]
fn a_few_walks_that_missed_a_rare_value_do_not_overrule_the_grid() {
    let problem = crate::testing::walled(2);
    let mut refiner = crate::grid::Refiner::new(problem.clone(), None, 1 << 30);
    let grid = std::iter::repeat_with(|| refiner.wait(std::time::Duration::from_secs(1)))
        .flatten()
        .next();
    let mut blend = Blend::new(
        &grid.unwrap().unwrap(),
        &Pixels::new(&problem, problem.slice, [4, 4]),
    );
    blend.grid_values[0] = GridValue {
        value: 0.0,
        error: Uncertainty {
            local: 1e-3,
            smooth: 0.0,
            slope: 0.0,
        },
        ..blend.grid_values[0]
    };
    // Misses of 0 and 2 in turn: six standard errors from the grid after 36 walks, and twenty after
    // 400.
    let [few, many] = [36, 400].map(|count| {
        let mut values = Tally::new(1, 1);
        for walk in 0..count {
            values.observe(0, &[2.0 * (walk % 2) as f32], 1.0);
        }
        blend.value(&values, 0, 0).mean
    });
    assert!(few < 1e-3 && many > 0.99, "{few}, {many}");
}
