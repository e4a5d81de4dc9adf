//! How the walks of a pass are spread over the pixels, and how far and how heavily each counts.
//!
//! It depends only on the geometry and on earlier passes, so any allocation is unbiased.

use glam::Vec3;
use rayon::prelude::*;

use crate::method::Settings;
use crate::method::reuse::{Allocation, Ball, PixelGrid};

/// A walk serves the pixels whose squared distance from its ball's centre is under this share of
/// the radius squared.
const WIDEST_REACH: f32 = 0.82;
/// A ball that would serve fewer pixels than this is not worth a step that is not guided.
const FEWEST_SERVED: f32 = 4.0;
/// It must serve this many more, times σR²: a screened walk is quiet, and reusing it adds noise of
/// its own.
const MORE_IF_SCREENED: f32 = 24.0;
/// At least and at most this many walks serve a pixel in a pass. The most bounds the work.
const FEWEST_DONORS: f32 = 24.0;
const MOST_DONORS: f32 = 2048.0;
/// This share of their mean is added to each variance, since a pixel that has met no rare value yet
/// may still do so.
const LEAST_VARIANCE: f32 = 0.15;
/// This is what a walk costs besides its steps, as a share of the mean walk's.
const LEAST_COST: f32 = 0.3;
/// A pixel's noise is pooled over this share of its ball's radius to each side, and at least this
/// many pixels.
const POOLED_SHARE: f32 = 0.4;
const FEWEST_POOLED: f32 = 3.0;
/// Serving this many pixels halves the variance that a walk leaves, since the outer ones weigh
/// little.
const SERVED_TO_HALVE: f32 = 12.0;

/// How far a pixel's own walks have been from what was predicted of them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Residuals {
    pub walks: f32,
    pub steps: f32,
    pub squares: Vec3,
}

/// The variance of one walk from a pixel, itself and as relMSE weighs it, and its cost.
#[derive(Debug, Clone, Copy)]
pub struct Noise {
    absolute: f32,
    relative: f32,
    steps: f32,
}

impl Residuals {
    pub fn add(&mut self, walks: f32, steps: f32, squares: Vec3) {
        *self = Self {
            walks: self.walks + walks,
            steps: self.steps + steps,
            squares: self.squares + squares,
        };
    }

    pub fn fade(&mut self, kept: f32) {
        *self = Self {
            walks: self.walks * kept,
            steps: self.steps * kept,
            squares: self.squares * kept,
        };
    }
}

impl Noise {
    const EVEN: Self = Self {
        absolute: 1.0,
        relative: 1.0,
        steps: 1.0,
    };

    /// Measures the noise from each ball's scatter, pooled with its neighbours', and from its
    /// pixel's mean.
    pub fn measure(
        grid: &PixelGrid,
        balls: &[Ball],
        residuals: &[Residuals],
        means: &[Vec3],
    ) -> Option<Vec<Self>> {
        let size = means
            .iter()
            .map(|mean| mean.as_dvec3().length_squared())
            .sum::<f64>()
            / (3 * means.len()) as f64;
        let own = |at: usize| {
            let Residuals {
                walks,
                steps,
                squares,
            } = residuals[at];
            let squares = squares.as_dvec3();
            let mean = means[at].as_dvec3();
            let relative = (squares / (mean * mean + 0.01 * size)).element_sum();
            glam::DVec4::new(
                squares.element_sum() / size,
                relative,
                steps.into(),
                walks.into(),
            )
        };
        // The table holds the sums over the rectangles that start at the top left.
        let [width, height] = grid.size;
        let stride = grid.size[0] + 1;
        let mut sums = vec![glam::DVec4::ZERO; stride * (height + 1)];
        for (at, ball) in balls.iter().enumerate() {
            sums[(ball.pixel[1] as usize + 1) * stride + ball.pixel[0] as usize + 1] = own(at);
        }
        for row in 1..=height {
            let mut before = glam::DVec4::ZERO;
            for at in row * stride..(row + 1) * stride {
                before += sums[at];
                sums[at] = before + sums[at - stride];
            }
        }
        let all = sums[sums.len() - 1] / sums[sums.len() - 1].w;
        let pooled = |ball: &Ball| {
            let half = (POOLED_SHARE * ball.radius * grid.spans)
                .max(glam::Vec2::splat(FEWEST_POOLED))
                .as_usizevec2();
            let [column, row] = ball.pixel.map(|place| place as usize);
            let left = column.saturating_sub(half.x);
            let right = (column + half.x + 1).min(width);
            let top = row.saturating_sub(half.y) * stride;
            let bottom = (row + half.y + 1).min(height) * stride;
            let sum = sums[bottom + right] - sums[bottom + left] - sums[top + right]
                + sums[top + left]
                + all;
            let mean = (sum / sum.w / all).max(glam::DVec4::ZERO).as_vec4();
            Self {
                absolute: mean.x + LEAST_VARIANCE,
                relative: mean.y + LEAST_VARIANCE,
                steps: mean.z + LEAST_COST,
            }
        };
        (all.is_finite() && all.min_element() > 0.0).then(|| balls.par_iter().map(pooled).collect())
    }
}

/// Shares out as many walks as there are pixels. Unless it is adaptive, each pixel gets one.
pub fn allocate(
    grid: &PixelGrid,
    balls: &[Ball],
    screening: f32,
    noises: Option<&[Noise]>,
    settings: &Settings,
) -> Vec<Allocation> {
    if !settings.reuses() {
        return vec![
            Allocation {
                walks: 1.0,
                reach: 0.0,
                weight: 1.0
            };
            balls.len()
        ];
    }
    let adaptive = settings.switches.adaptive;
    let epsilon = settings.switches.epsilon as f32;
    let noise = |at: usize| noises.map_or(Noise::EVEN, |noises| noises[at]);
    let covered = |ball: &Ball| {
        if ball.radius > epsilon && ball.shift == Vec3::ZERO {
            grid.covered(WIDEST_REACH.sqrt() * ball.radius)
        } else {
            1.0
        }
    };
    let fewest =
        |ball: &Ball| FEWEST_SERVED + MORE_IF_SCREENED * screening * ball.radius * ball.radius;
    let served = |ball: &Ball| {
        Some(covered(ball))
            .filter(|&count| count >= fewest(ball))
            .unwrap_or(1.0)
    };
    let served: Vec<f32> = balls.par_iter().map(served).collect();
    let walks = if adaptive {
        allot(&served, noise)
    } else {
        vec![1.0; balls.len()]
    };
    let allocation = |at: usize| {
        let mut reach = if served[at] > 1.0 { WIDEST_REACH } else { 0.0 };
        if walks[at] * served[at] > MOST_DONORS {
            // This goes by the whole disc's area, since most of it may lie beyond the picture.
            reach = reach.min(
                MOST_DONORS * grid.pixel_area
                    / (walks[at] * std::f32::consts::PI * balls[at].radius.powi(2)),
            );
        }
        // The root, because the variance is itself a noisy estimate.
        Allocation {
            walks: walks[at],
            reach,
            weight: noise(at).absolute.sqrt().recip(),
        }
    };
    (0..balls.len()).into_par_iter().map(allocation).collect()
}

/// What one pixel asks of a pass.
struct Demand {
    /// It needs this many walks, and can use no more than this many.
    least: f32,
    most: f32,
    /// Between those, its walks are in proportion to this.
    priority: f32,
}

impl Demand {
    /// Returns its walks beyond the least, at some rate for each unit of priority.
    fn extra(&self, rate: f32) -> f32 {
        ((rate * self.priority).min(self.most) - self.least).max(1e-6)
    }
}

/// The error is least when `walks ∝ √(variance / (cost · (1 + served / SERVED_TO_HALVE)))` at each
/// pixel.
fn allot(served: &[f32], noise: impl Fn(usize) -> Noise + Sync) -> Vec<f32> {
    let demand = |(at, &served): (usize, &f32)| {
        let Noise {
            relative, steps, ..
        } = noise(at);
        Demand {
            least: (FEWEST_DONORS / served).min(1.0),
            most: if served > 1.0 {
                MOST_DONORS / served
            } else {
                f32::MAX
            },
            priority: (relative / (steps * (1.0 + served / SERVED_TO_HALVE))).sqrt(),
        }
    };
    let demands: Vec<Demand> = served.par_iter().enumerate().map(demand).collect();
    let total = |rate: f32| {
        demands
            .iter()
            .map(|demand| f64::from(demand.extra(rate)))
            .sum::<f64>()
    };
    let spare: f64 = demands
        .iter()
        .map(|demand| 1.0 - f64::from(demand.least))
        .sum();

    // A few corrections bring the rate near to spending the spare walks, and one factor then makes
    // that exact.
    let priorities: f64 = demands
        .iter()
        .map(|demand| f64::from(demand.priority))
        .sum();
    let mut rate = (demands.len() as f64 / priorities) as f32;
    for _ in 0..4 {
        rate *= (spare / total(rate)).clamp(0.25, 4.0).powf(0.8) as f32;
    }
    let fit = (spare / total(rate)) as f32;
    demands
        .par_iter()
        .map(|demand| demand.least + fit * demand.extra(rate))
        .collect()
}

#[cfg(test)]
#[test]
fn a_pass_has_a_walk_for_each_pixel_and_bounded_work_at_any_zoom() {
    let problem = crate::testing::walled(2);
    for zoom in [1.0, 0.1, 1e-4] {
        let slice = problem.slice.part(
            glam::dvec2(0.25, 0.75) - zoom / 2.0,
            glam::dvec2(0.25, 0.75) + zoom / 2.0,
        );
        let pixels = crate::method::Pixels::new(&problem, slice, [400, 400]);
        let grid = PixelGrid::new(&problem, &pixels);
        let balls = super::balls::balls(&crate::search::Search::new(&problem), &pixels, false);
        let allocations = allocate(&grid, &balls, 0.0, None, &Settings::DEFAULT);
        let mean = |term: &dyn Fn(usize) -> f32| {
            (0..balls.len()).map(|at| f64::from(term(at))).sum::<f64>() / balls.len() as f64
        };
        assert!((mean(&|at| allocations[at].walks) - 1.0).abs() < 1e-4);
        let pairs = mean(&|at| {
            allocations[at].walks
                * grid.covered(allocations[at].reach.sqrt().max(1e-9) * balls[at].radius.max(1e-9))
        });
        assert!(
            (100.0..1.01 * f64::from(MOST_DONORS)).contains(&pairs),
            "{pairs} at {zoom}"
        );
    }
}
