//! The hybrid estimate at each point: the grid's value, moved towards its short walks' as far as they are the surer.

use rayon::prelude::*;

use super::audit::Audit;
use super::walker::Walker;
use crate::grid::{Solution, Statistics, Uncertainty};
use crate::method::Pixels;
use crate::method::tally::Tally;
use crate::raster::Raster;

/// A point's walks count from this many. From the second, they may also show that the grid is worse than it claims,
const FEWEST_WALKS: [u32; 2] = [8, 32];
/// by differing from it by more than this many standard errors.
const SIGNIFICANCE: f64 = 4.0;
/// So many walks need twice that. A few may all have missed a rare, large value, and then agree on a wrong mean.
const WALKS_TO_TRUST: f64 = 48.0;
/// Each round's walks weigh this many times the last's, which ended on a coarser grid.
const RENEWAL: f64 = 3.0;

/// The grid at one point, in one channel.
#[derive(Debug, Clone, Copy)]
struct Guess {
    value: f32,
    /// In the solver's coordinates.
    gradient: glam::Vec3,
    error: Uncertainty,
    radius: f32,
}

#[derive(Debug, Clone)]
pub struct Blend {
    pub statistics: Statistics,
    pub audit: Audit,
    channels: usize,
    /// Of the scene's unit of length, in the solver's.
    scale: f32,
    guesses: Vec<Guess>,
    /// Of the short walks, weighted as their values are: how far they lean on the grid, and then each channel's bias.
    biases: Tally,
}

impl Blend {
    /// `earlier` is that of the same points on a coarser grid, whose walks still count.
    pub fn new(grid: &Solution, pixels: &Pixels, earlier: Option<Self>) -> Self {
        let channels = grid.problem.channels;
        let guesses = |start: &glam::Vec4| {
            let local = grid.at(start.truncate().as_dvec3());
            (0..channels).map(move |channel| Guess {
                value: local.value()[channel] as f32,
                gradient: local.gradient(channel).as_vec3(),
                error: local.error(channel),
                radius: local.radius as f32,
            })
        };
        Self {
            statistics: grid.statistics,
            audit: Audit::new(&pixels.starts),
            channels,
            scale: grid.problem.scaling.length.recip() as f32,
            // A preview is read on the interface's thread alone, which must not wait for others.
            guesses: pixels.starts.par_iter().with_min_len(20_000).flat_map_iter(guesses).collect(),
            biases: earlier.map_or_else(|| Tally::new(pixels.count(), 1 + channels), |earlier| earlier.biases),
        }
    }

    fn guesses_at(&self, point: usize) -> &[Guess] {
        &self.guesses[point * self.channels..][..self.channels]
    }

    /// The grid's local and smooth errors at a point, each in the channel where it is largest.
    pub fn doubts(&self, point: usize) -> [f64; 2] {
        let largest =
            |[local, smooth]: [f32; 2], guess: &Guess| [local.max(guess.error.local), smooth.max(guess.error.smooth)];
        self.guesses_at(point).iter().fold([0.0; 2], largest).map(f64::from)
    }

    /// The grid's own estimate, over all points.
    pub fn rms_error(&self) -> f64 {
        let square = |guess: &Guess| f64::from(guess.error.smooth).powi(2) + f64::from(guess.error.local).powi(2);
        (self.guesses.iter().map(square).sum::<f64>() / self.guesses.len() as f64).sqrt()
    }

    /// Whether the audit has shown an error several times the grid's own estimate, at any point.
    pub fn is_disputed(&self) -> bool {
        let (points, own) = (self.guesses.len() / self.channels, self.rms_error());
        (0..points).any(|point| (0..self.channels).any(|channel| self.audit.finding(point, channel) > 5.0 * own))
    }

    /// Adds a short walk that has ended.
    pub fn observe(&mut self, walker: &Walker, values: &mut Tally) {
        if self.audit.is_blind(walker.point) {
            return;
        }
        let mut found = [0.0; 3];
        for (channel, guess) in self.guesses_at(walker.point).iter().enumerate() {
            found[channel] = (f64::from(guess.value) + walker.miss[channel]) as f32;
        }
        let weight = RENEWAL.powi(self.statistics.rounds as i32);
        values.observe(walker.point, &found, weight);
        let glam::DVec3 { x, y, z } = walker.bias;
        self.biases.observe(walker.point, &[walker.leaning, x, y, z].map(|number| number as f32), weight);
    }

    /// The walks' correction to the grid, and the variance that is left after it.
    fn correction(&self, values: &Tally, point: usize, channel: usize) -> [f64; 2] {
        let (guess, count) = (&self.guesses_at(point)[channel], values.count(point));
        let [local, smooth] = [guess.error.local, guess.error.smooth].map(|error| f64::from(error).powi(2));
        let finding = self.audit.finding(point, channel);
        if count < FEWEST_WALKS[0] {
            return [0.0, (local + smooth).max(finding * finding)];
        }
        let [mean, error, bias] =
            [values.mean(point, channel), values.standard_error(point, channel), self.biases.mean(point, 1 + channel)]
                .map(f64::from);
        // Walks that end on the grid share its smooth error, which no blend can remove.
        let shared = smooth.min(bias * bias);
        let claimed = local + smooth - shared;
        // Walks that happen to agree are no surer than one more that did not would leave them.
        let theirs = error * error + claimed / f64::from(count).powi(2) + bias * bias - shared;
        let difference = mean - f64::from(guess.value);
        let significance = SIGNIFICANCE * (1.0 + WALKS_TO_TRUST / values.effective_count(point));
        let shown = if count < FEWEST_WALKS[1] { 0.0 } else { difference * difference - significance.powi(2) * theirs };
        let own = claimed.max(shown);
        let share = own / (own + theirs).max(f64::MIN_POSITIVE);
        // What the audit has found stays, but for the share that walks have brought from the boundary itself.
        let left = finding * (1.0 - share * (1.0 - f64::from(self.biases.mean(point, 0))));
        [share * difference, (shared + (1.0 - share) * own).max(left * left)]
    }

    /// With its standard error, bias included.
    pub fn value(&self, values: &Tally, point: usize, channel: usize) -> [f32; 2] {
        let (guess, [correction, variance]) =
            (&self.guesses_at(point)[channel], self.correction(values, point, channel));
        [f64::from(guess.value) + correction, variance.sqrt()].map(|number| number as f32)
    }

    /// The grid's, with its standard error. Detail that only the walks have found is not in it, and counts as error.
    pub fn gradient(&self, pixels: &Pixels, values: &Tally) -> [Raster; 2] {
        let (dimension, numbers) = (pixels.dimension, self.channels * pixels.dimension);
        let guess = |point: usize, number: usize| &self.guesses_at(point)[number / dimension];
        let error = |point: usize, number: usize| {
            let ([correction, _], guess) = (self.correction(values, point, number / dimension), guess(point, number));
            // The audit's finding varies across no less than a region.
            let unseen =
                correction.abs() as f32 / guess.radius + 4.0 * self.audit.finding(point, number / dimension) as f32;
            self.scale * guess.error.slope.hypot(unseen) / (dimension as f32).sqrt()
        };
        let mean =
            pixels.raster(numbers, |point, number| self.scale * guess(point, number).gradient[number % dimension]);
        [mean, pixels.raster(numbers, error)]
    }
}

#[cfg(test)]
#[test]
fn a_few_walks_that_missed_a_rare_value_do_not_overrule_the_grid() {
    let problem = crate::testing::walled(2);
    let mut refiner = crate::grid::Refiner::new(problem.clone(), None, 1 << 30);
    let grid = std::iter::repeat_with(|| refiner.wait(std::time::Duration::from_secs(1))).flatten().next();
    let mut blend = Blend::new(&grid.unwrap().unwrap(), &Pixels::new(&problem, problem.slice, [4, 4]), None);
    blend.guesses[0] =
        Guess { value: 0.0, error: Uncertainty { local: 1e-3, smooth: 0.0, slope: 0.0 }, ..blend.guesses[0] };
    // Misses of 0 and 2 in turn: six standard errors from the grid after 36 walks, and twenty after 400.
    let [few, many] = [36, 400].map(|count| {
        let mut values = Tally::new(1, 1);
        (0..count).for_each(|walk| values.observe(0, &[2.0 * (walk % 2) as f32], 1.0));
        blend.value(&values, 0, 0)[0]
    });
    assert!(few < 1e-3 && many > 0.99, "{few}, {many}");
}
