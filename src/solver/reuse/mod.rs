//! Reuse between pixels: a walk starts on the largest empty ball round its pixel, and serves the pixels inside it.
//!
//! Walks come in passes of as many as there are pixels. A pass gives each pixel one weighted mean, which is unbiased
//! and independent of other passes' but for its plan, so the scatter between passes is a true error bar however
//! correlated the pixels are. Engines see only the points where the walks start, so this serves both.
//!
//! The gradient comes from the same balls, so it goes through here even when each walk serves only its own pixel.

mod balls;
mod donor;
mod film;
mod plan;

use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rayon::prelude::*;

use super::Estimate;
use crate::method::constants::{MOST_RECORDED, NON_FINITE};
use crate::method::prediction::{Quadratic, fading_radius};
use crate::method::sample::Sample;
use crate::method::screening::regular_excess;
use crate::method::tally::Tally;
use crate::method::{Pixels, Settings};
use crate::problem::Problem;
use crate::search::Search;
use crate::simd::Row;
use balls::{Ball, PixelGrid, source_at};
use donor::Donor;
use film::Film;
use plan::{Allocation, Noise, Residuals};

/// Steps of a lattice on the circle, and of one on the square, in units of 2⁻³²: any run of either is evenly spread.
const GOLDEN_STEP: u32 = 0x9e37_79b9;
const PLASTIC_STEPS: [u32; 2] = [0xc13f_a9a9, 0x91e1_0da5];
/// For the source's point: the fractions of √2, √3 and √5.
const INNER_STEPS: [u32; 3] = [0x6a09_e667, 0xbb67_ae85, 0x3c6e_f372];
/// For the choice to start at that point: the fraction of √7.
const CHOICE_STEP: u32 = 0xa54f_f53a;
/// The odds that a screened walk starts inside its ball, over σR². It is about the rms of the Green's function's weight.
const ODDS_WITHIN: f32 = 0.2;
/// The first passes have the poorest plans and predictions. A pass has half its full weight after this many.
const PASSES_TO_TRUST: f64 = 3.0;
/// The share of the walks before a plan that counts towards the next, which has a better field.
const KEPT_SCATTER: f32 = 0.3;
/// Walks whose donors are made and added together.
const CHUNK: usize = 1 << 14;

/// A walk that has been handed out.
#[derive(Debug, Clone, Copy)]
pub struct Launch {
    ball: u32,
    /// From the ball's centre, or zero for a walk from the centre itself.
    direction: Vec3,
    /// From the ball's centre to where the source is sampled.
    inner: Vec3,
    /// Whether it starts there, to find the σu that screening adds to the source.
    is_within: bool,
}

/// Which ball each walk of a pass belongs to, in the order of the balls.
#[derive(Default)]
struct Pass {
    number: u64,
    owners: Vec<u32>,
    seed: u64,
    shift: [u32; 6],
    first: u64,
}

pub struct Reuse {
    search: Arc<Search>,
    problem: Arc<Problem>,
    settings: Settings,
    seed: u64,
    grid: PixelGrid,
    /// Everything below that is given for each pixel is in their order.
    balls: Vec<Ball>,
    shares: Vec<Allocation>,
    residuals: Vec<Residuals>,
    /// The pixels' means when the plan was made.
    levels: Vec<Vec3>,
    /// The stars at the balls' centres, and the field's coefficients there. Empty until there are any.
    stars: Vec<Vec4>,
    predictions: Vec<Row>,
    /// With no such coefficients, each channel's gradient when the plan was made, if there is one.
    slopes: Vec<[Vec3; 3]>,
    /// The pass at which the next plan is due.
    next_plan: u64,
    pass: Pass,
    /// Between the places of one walk of a pass and the next.
    stride: u64,
    film: Film,
    /// The sum of the weights of the walks in the film.
    weights: f64,
    /// The walks of the first pass that the estimate shows.
    shown: u64,
}

impl Reuse {
    /// `epoch` keeps its random numbers apart from an earlier estimate's. `level` is a guess at the solution.
    pub fn new(search: &Arc<Search>, pixels: &Pixels, settings: Settings, epoch: u64, level: Vec3) -> Self {
        let problem = &search.problem;
        let (grid, balls, count) =
            (PixelGrid::new(problem, pixels), balls::balls(search, pixels, settings.gradient), pixels.count() as u64);
        let is_coprime = |stride: &u64| {
            std::iter::successors(Some((*stride, count)), |&(a, b)| (b > 0).then(|| (b, a % b))).last() == Some((1, 0))
        };
        Self {
            search: search.clone(),
            problem: problem.clone(),
            settings,
            seed: generator(settings.seed, epoch).next_u64(),
            grid,
            shares: Vec::new(),
            residuals: vec![Residuals::default(); balls.len()],
            levels: vec![level; balls.len()],
            stars: Vec::new(),
            predictions: Vec::new(),
            slopes: Vec::new(),
            next_plan: 0,
            pass: Pass::default(),
            stride: ((count * u64::from(GOLDEN_STEP)) >> 32..).find(is_coprime).unwrap_or(1),
            film: Film::new(problem, grid, &balls, settings.gradient),
            weights: 0.0,
            shown: 0,
            balls,
        }
    }

    /// The walks from now until the next plan is due.
    pub fn walks_left(&self, estimate: &Estimate) -> u64 {
        self.next_plan * self.balls.len() as u64 - estimate.counts.walks
    }

    pub fn stars(&mut self) -> &[Vec4] {
        if self.stars.is_empty() {
            let centers: Vec<Vec4> = self.balls.iter().map(|ball| ball.center.extend(0.0)).collect();
            self.stars = self.search.stars(&centers);
        }
        &self.stars
    }

    /// Plans the passes up to twice as many as there have been. `predictions` are the field's for `stars`, if any.
    pub fn plan(&mut self, estimate: &Estimate, predictions: Vec<Row>) {
        let mut noises: Option<Vec<Noise>> = None;
        if self.next_plan > 0 {
            let (values, channels) = (&estimate.values, estimate.channels);
            let known = |(ball, level): (&Ball, &mut Vec3)| {
                if values.count(ball.point as usize) > 0 {
                    *level = Vec3::from_array(std::array::from_fn(|channel| {
                        values.mean(ball.point as usize, channel % channels)
                    }));
                }
            };
            self.balls.par_iter().zip(&mut self.levels).for_each(known);
            noises = self
                .settings
                .reuses()
                .then(|| Noise::measure(&self.grid, &self.balls, &self.residuals, &self.levels))
                .flatten();
            let keep = KEPT_SCATTER;
            self.residuals.iter_mut().for_each(|old| {
                *old = Residuals { walks: old.walks * keep, steps: old.steps * keep, squares: old.squares * keep }
            });
        }
        if let Some(gradients) = estimate.gradients.as_ref().filter(|_| predictions.is_empty()) {
            self.slopes =
                self.balls.par_iter().map(|ball| self.trusted_gradients(gradients, ball.point as usize)).collect();
        }
        self.shares = plan::plan(&self.grid, &self.balls, self.problem.screening, noises.as_deref(), &self.settings);
        self.predictions = predictions;
        self.next_plan = (2 * self.next_plan).max(1);
        self.pass.owners.clear();
    }

    /// In the solver's coordinates, and shrunk by the share that may be noise.
    fn trusted_gradients(&self, tally: &Tally, point: usize) -> [Vec3; 3] {
        let (dimension, channels) = (self.problem.dimension, self.problem.channels);
        std::array::from_fn(|channel| {
            let [mean, error] = [Tally::mean, Tally::standard_error].map(|statistic| {
                let part = |axis: usize| statistic(tally, point, channel % channels * dimension + axis);
                Vec3::new(part(0), part(1), if dimension == 3 { part(2) } else { 0.0 })
            });
            mean * (1.0 - 2.0 * error.length_squared() / mean.length_squared()).max(0.0)
                * self.problem.frame.scale as f32
        })
    }

    /// Systematic sampling along the curve: each ball gets its share of the walks, rounded up or down.
    fn lay_out(&mut self, number: u64) {
        let (mut random, count) = (generator(self.seed, number), self.balls.len());
        let mut owners = std::mem::take(&mut self.pass.owners);
        owners.clear();
        let mut reached: f64 = random.random();
        for (ball, share) in self.shares.iter().enumerate() {
            reached += f64::from(share.walks);
            owners.resize((reached as usize).min(count), ball as u32);
        }
        owners.resize(count, count as u32 - 1);
        let first = random.random_range(0..count as u64);
        self.pass = Pass { number, owners, seed: random.next_u64(), shift: random.random(), first };
    }

    /// The next walks, and where they start. Those that train the field come first, spread over the whole picture.
    pub fn launch(&mut self, estimate: &Estimate, count: u64) -> (Vec<Launch>, Vec<Vec4>) {
        let (first, length) = (estimate.counts.walks, self.balls.len() as u64);
        let mut launches: Vec<Launch> = Vec::with_capacity(count as usize);
        for number in first / length..(first + count).div_ceil(length) {
            if self.pass.owners.is_empty() || self.pass.number != number {
                self.lay_out(number);
            }
            let turns = first.max(number * length)..(first + count).min((number + 1) * length);
            let mut places: Vec<u32> =
                turns.map(|turn| ((turn % length * self.stride + self.pass.first) % length) as u32).collect();
            let scattered = MOST_RECORDED.saturating_sub(launches.len()).min(places.len());
            places[scattered..].par_sort_unstable();
            launches.par_extend(places.par_iter().with_min_len(1024).map(|&place| self.launch_at(place)));
        }
        let start = |launch: &Launch| {
            let ball = &self.balls[launch.ball as usize];
            (ball.center + ball.radius * if launch.is_within { launch.inner } else { launch.direction }).extend(0.0)
        };
        let starts = launches.iter().map(start).collect();
        (launches, starts)
    }

    /// Neighbours on the curve take neighbouring points of a lattice. Its random shift makes each direction uniform.
    fn launch_at(&self, place: u32) -> Launch {
        let (ball, mut random) = (self.pass.owners[place as usize], generator(self.pass.seed, place.into()));
        let [first, second] = if self.problem.dimension == 2 { [GOLDEN_STEP; 2] } else { PLASTIC_STEPS };
        let steps = [first, second, INNER_STEPS[0], INNER_STEPS[1], INNER_STEPS[2], CHOICE_STEP];
        let is_stratified = self.settings.reuses() && self.settings.techniques.stratified;
        let word = |axis: usize| {
            if is_stratified {
                place.wrapping_mul(steps[axis]).wrapping_add(self.pass.shift[axis])
            } else {
                random.next_u32()
            }
        };
        let shares = [0, 1, 2, 3, 4, 5].map(word).map(|word| ((word >> 9) as f32 + 0.5) / (1 << 23) as f32);
        let for_gradient = self.settings.gradient && self.balls[ball as usize].radius > 0.0;
        if !for_gradient && self.shares[ball as usize].reach == 0.0 {
            return Launch { ball, direction: Vec3::ZERO, inner: Vec3::ZERO, is_within: false };
        }
        let chance = self.chance_within(ball as usize);
        let has_inner = self.problem.has_source() || chance > 0.0;
        let inner = if has_inner { shares[2] * self.direction(shares[3], shares[4]) } else { Vec3::ZERO };
        Launch { ball, direction: self.direction(shares[0], shares[1]), inner, is_within: shares[5] < chance }
    }

    /// Zero unless the ball is screened and reused: a ball's own pixel has the screened kernels.
    fn chance_within(&self, at: usize) -> f32 {
        let odds = ODDS_WITHIN * self.problem.screening * self.balls[at].radius.powi(2);
        if self.shares[at].reach > 0.0 { odds / (1.0 + odds) } else { 0.0 }
    }

    fn direction(&self, turn: f32, height: f32) -> Vec3 {
        let z = if self.problem.dimension == 2 { 0.0 } else { 1.0 - 2.0 * height };
        (Vec2::from_angle(std::f32::consts::TAU * turn) * (1.0 - z * z).sqrt()).extend(z)
    }

    fn donor(&self, launch: &Launch, sample: &Sample, trust: f32) -> Donor {
        let (at, channels, flat) = (launch.ball as usize, self.problem.channels, self.problem.dimension == 2);
        let (ball, Allocation { reach, weight, .. }, mut level) = (self.balls[at], self.shares[at], self.levels[at]);
        let mut shapes = [Quadratic { slope: Vec3::ZERO, bend: glam::Mat3::ZERO }; 3];
        for (shape, slope) in shapes.iter_mut().zip(self.slopes.get(at).into_iter().flatten()) {
            shape.slope = ball.radius * slope;
        }
        if self.problem.screening > 0.0 {
            // The mean on the sphere is then well above the value at the centre.
            let (area, screening) = (ball.radius * ball.radius, self.problem.screening);
            level +=
                area * regular_excess(screening * area, 0, self.problem.dimension) * (screening * level + ball.source);
        }
        for (channel, row) in self.predictions.iter().skip(at * channels).take(channels).enumerate() {
            shapes[channel] = Quadratic::new(row, ball.radius / (self.stars[at].w + fading_radius(flat)), flat);
        }
        let shape = |at: Vec3| Vec3::from_array(std::array::from_fn(|channel| shapes[channel % channels].at(at)));
        let (inner, chance) = (launch.inner, self.chance_within(at));
        let mut source =
            if inner == Vec3::ZERO { ball.source } else { source_at(&self.problem, ball.center + ball.radius * inner) };
        let mut residual = Vec3::ZERO;
        if launch.is_within {
            source += self.problem.screening / chance * (sample.value - level - shape(inner));
        } else {
            residual = (sample.value - level - shape(launch.direction)) / (1.0 - chance);
        }
        if chance > 0.0 {
            source += self.problem.screening * (level + shape(inner));
        }
        let is_finite = sample.fate() != NON_FINITE && (residual + source).is_finite();
        let weight = if is_finite { trust * weight } else { 0.0 };
        Donor { ball, reach, weight, direction: launch.direction, level, shapes, residual, inner, source }
    }

    /// Adds the walks that `launch` gave, and each pass that they complete to the estimate.
    pub fn absorb(&mut self, mut launches: &[Launch], mut samples: &[Sample], weight: f64, estimate: &mut Estimate) {
        let (length, mut donors) = (self.balls.len() as u64, Vec::<Donor>::new());
        while !samples.is_empty() {
            let count = samples.len().min((length - estimate.counts.walks % length) as usize).min(CHUNK);
            let walks = launches[..count].par_iter().zip(&samples[..count]).with_min_len(1024);
            walks.map(|(launch, sample)| self.donor(launch, sample, weight as f32)).collect_into_vec(&mut donors);
            for ((launch, sample), donor) in launches.iter().zip(samples).zip(&donors) {
                estimate.count(sample, donor.ball.point as usize);
                if donor.weight > 0.0 {
                    let sums = &mut self.residuals[launch.ball as usize];
                    sums.walks += 1.0;
                    sums.steps += sample.steps() as f32;
                    sums.squares += donor.residual * donor.residual;
                }
            }
            self.film.add(&donors);
            self.weights += weight * count as f64;
            (launches, samples) = (&launches[count..], &samples[count..]);
            if estimate.counts.walks.is_multiple_of(length) {
                self.end_pass(estimate);
            }
        }
        // Until there is a whole pass, the estimate shows the open one, afresh whenever that has grown by a quarter.
        if (self.shown + self.shown / 4..length).contains(&estimate.counts.walks) {
            self.shown = estimate.counts.walks;
            self.observe(estimate, 1.0);
        }
    }

    fn end_pass(&mut self, estimate: &mut Estimate) {
        let passes = estimate.wpp();
        let trust = passes / (passes + PASSES_TO_TRUST);
        let weight = trust * std::mem::take(&mut self.weights) / self.balls.len() as f64;
        self.observe(estimate, weight);
        self.film.clear();
    }

    /// The first pass replaces what the estimate showed of it.
    fn observe(&self, estimate: &mut Estimate, weight: f64) {
        let (is_first, indices) = (estimate.wpp() <= 1.0, &estimate.pixels.indices);
        estimate.gradients.iter_mut().chain([&mut estimate.values]).filter(|_| is_first).for_each(Tally::clear);
        estimate.values.observe_each(weight, |point| self.film.value(indices[point]));
        if let Some(gradients) = &mut estimate.gradients {
            let scale = self.problem.frame.scale as f32;
            gradients.observe_each(weight, |point| Some(self.film.gradient(indices[point])?.map(|part| part / scale)));
        }
    }
}

fn generator(seed: u64, number: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed ^ number.wrapping_mul(0xd1b5_4a32_d192_ed03))
}
