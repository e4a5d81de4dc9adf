//! How the walks of a pass are spread over the pixels, and how far and how heavily each counts.
//!
//! It depends only on the geometry and on earlier passes, so any allocation is unbiased.

use glam::Vec3;
use rayon::prelude::*;

use crate::method::Settings;
use crate::method::reuse::{Allocation, Ball, PixelGrid};

/// A walk serves the pixels whose squared distance from its ball's centre is under this share of the radius squared.
const WIDEST_REACH: f32 = 0.82;
/// A ball that would serve fewer pixels than this is not worth a step that is not guided.
const FEWEST_SERVED: f32 = 4.0;
/// It must serve this many more, times σR²: a screened walk is quiet, and reusing it adds noise of its own.
const MORE_IF_SCREENED: f32 = 24.0;
/// The walks that serve a pixel in a pass. The most bounds the work.
const FEWEST_DONORS: f32 = 24.0;
const MOST_DONORS: f32 = 2048.0;
/// Added to each variance, as a share of their mean: a pixel that has met no rare value yet may still do so.
const LEAST_VARIANCE: f32 = 0.15;
/// What a walk costs besides its steps, as a share of the mean walk's.
const LEAST_COST: f32 = 0.3;
/// A pixel's noise is pooled over this share of its ball's radius to each side, and at least this many pixels.
const POOLED_SHARE: f32 = 0.4;
const FEWEST_POOLED: f32 = 3.0;
/// Serving this many pixels halves the variance that a walk leaves, since the outer ones weigh little.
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
        *self = Self { walks: self.walks + walks, steps: self.steps + steps, squares: self.squares + squares };
    }

    pub fn fade(&mut self, kept: f32) {
        *self = Self { walks: self.walks * kept, steps: self.steps * kept, squares: self.squares * kept };
    }
}

impl Noise {
    const EVEN: Self = Self { absolute: 1.0, relative: 1.0, steps: 1.0 };

    /// From each ball's scatter, pooled with its neighbours', and its pixel's mean.
    pub fn measure(grid: &PixelGrid, balls: &[Ball], residuals: &[Residuals], means: &[Vec3]) -> Option<Vec<Self>> {
        let size = means.iter().map(|mean| mean.as_dvec3().length_squared()).sum::<f64>() / (3 * means.len()) as f64;
        let own = |at: usize| {
            let Residuals { walks, steps, squares } = residuals[at];
            let (squares, mean) = (squares.as_dvec3(), means[at].as_dvec3());
            let relative = (squares / (mean * mean + 0.01 * size)).element_sum();
            glam::DVec4::new(squares.element_sum() / size, relative, steps.into(), walks.into())
        };
        // A table of sums over the rectangles that start at the top left.
        let ([width, height], stride) = (grid.size, grid.size[0] + 1);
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
            let half = (POOLED_SHARE * ball.radius * grid.spans).max(glam::Vec2::splat(FEWEST_POOLED)).as_usizevec2();
            let [column, row] = ball.pixel.map(|place| place as usize);
            let (left, right) = (column.saturating_sub(half.x), (column + half.x + 1).min(width));
            let (top, bottom) = (row.saturating_sub(half.y) * stride, (row + half.y + 1).min(height) * stride);
            let sum = sums[bottom + right] - sums[bottom + left] - sums[top + right] + sums[top + left] + all;
            let mean = (sum / sum.w / all).max(glam::DVec4::ZERO).as_vec4();
            Self { absolute: mean.x + LEAST_VARIANCE, relative: mean.y + LEAST_VARIANCE, steps: mean.z + LEAST_COST }
        };
        (all.is_finite() && all.min_element() > 0.0).then(|| balls.par_iter().map(pooled).collect())
    }
}

/// As many walks as there are pixels. Unless it is adaptive, each pixel gets one.
pub fn allocate(
    grid: &PixelGrid,
    balls: &[Ball],
    screening: f32,
    noises: Option<&[Noise]>,
    settings: &Settings,
) -> Vec<Allocation> {
    if !settings.reuses() {
        return vec![Allocation { walks: 1.0, reach: 0.0, weight: 1.0 }; balls.len()];
    }
    let (adaptive, epsilon) = (settings.switches.adaptive, settings.switches.epsilon as f32);
    let noise = |at: usize| noises.map_or(Noise::EVEN, |noises| noises[at]);
    let covered = |ball: &Ball| {
        if ball.radius > epsilon && ball.shift == Vec3::ZERO {
            grid.covered(WIDEST_REACH.sqrt() * ball.radius)
        } else {
            1.0
        }
    };
    let fewest = |ball: &Ball| FEWEST_SERVED + MORE_IF_SCREENED * screening * ball.radius * ball.radius;
    let served = |ball: &Ball| Some(covered(ball)).filter(|&count| count >= fewest(ball)).unwrap_or(1.0);
    let served: Vec<f32> = balls.par_iter().map(served).collect();
    let walks = if adaptive { allot(&served, noise) } else { vec![1.0; balls.len()] };
    let allocation = |at: usize| {
        let mut reach = if served[at] > 1.0 { WIDEST_REACH } else { 0.0 };
        if walks[at] * served[at] > MOST_DONORS {
            // By the whole disc's area, since most of it may lie beyond the picture.
            reach = reach
                .min(MOST_DONORS * grid.pixel_area / (walks[at] * std::f32::consts::PI * balls[at].radius.powi(2)));
        }
        // The root, because the variance is itself a noisy estimate.
        Allocation { walks: walks[at], reach, weight: noise(at).absolute.sqrt().recip() }
    };
    (0..balls.len()).into_par_iter().map(allocation).collect()
}

/// The error is least when a pixel's walks are in proportion to its noise over the root of their cost and of the pixels that they serve.
fn allot(served: &[f32], noise: impl Fn(usize) -> Noise + Sync) -> Vec<f32> {
    // For each pixel: the walks that it needs, its claim on more, and the most that it can use.
    let claim = |(at, &served): (usize, &f32)| {
        let (least, Noise { relative, steps, .. }) = ((FEWEST_DONORS / served).min(1.0), noise(at));
        let claim = (relative / (steps * (1.0 + served / SERVED_TO_HALVE))).sqrt();
        [least, claim, if served > 1.0 { MOST_DONORS / served } else { f32::MAX }]
    };
    let claims: Vec<[f32; 3]> = served.par_iter().enumerate().map(claim).collect();
    let extra = |[least, claim, most]: [f32; 3], rate: f32| ((rate * claim).min(most) - least).max(1e-6);
    let total = |rate: f32| claims.iter().map(|&claim| f64::from(extra(claim, rate))).sum::<f64>();
    let spare = claims.iter().map(|claim| 1.0 - f64::from(claim[0])).sum::<f64>();
    let mut rate = (claims.len() as f64 / claims.iter().map(|claim| f64::from(claim[1])).sum::<f64>()) as f32;
    for _ in 0..4 {
        rate *= (spare / total(rate)).clamp(0.25, 4.0).powf(0.8) as f32;
    }
    let fit = (spare / total(rate)) as f32;
    claims.par_iter().map(|&claim| claim[0] + fit * extra(claim, rate)).collect()
}

#[cfg(test)]
#[test]
fn a_pass_has_a_walk_for_each_pixel_and_bounded_work_at_any_zoom() {
    let problem = crate::testing::walled(2);
    for zoom in [1.0, 0.1, 1e-4] {
        let slice = problem.slice.part(glam::dvec2(0.25, 0.75) - zoom / 2.0, glam::dvec2(0.25, 0.75) + zoom / 2.0);
        let pixels = crate::method::Pixels::new(&problem, slice, [400, 400]);
        let (grid, balls) = (
            PixelGrid::new(&problem, &pixels),
            super::balls::balls(&crate::search::Search::new(&problem), &pixels, false),
        );
        let allocations = allocate(&grid, &balls, 0.0, None, &Settings::DEFAULT);
        let mean = |term: &dyn Fn(usize) -> f32| {
            (0..balls.len()).map(|at| f64::from(term(at))).sum::<f64>() / balls.len() as f64
        };
        assert!((mean(&|at| allocations[at].walks) - 1.0).abs() < 1e-4);
        let pairs = mean(&|at| {
            allocations[at].walks * grid.covered(allocations[at].reach.sqrt().max(1e-9) * balls[at].radius.max(1e-9))
        });
        assert!((100.0..1.01 * f64::from(MOST_DONORS)).contains(&pairs), "{pairs} at {zoom}");
    }
}
