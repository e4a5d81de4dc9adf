//! The solution at some places, as far as it is known. Its caller owns it, and a `Solver` advances
//! it.

use std::sync::Arc;

use super::goal::Goal;
use super::hybrid::{Blend, Hybrid};
use super::peaks::Peaks;
use super::samples::{Counts, Samples};
use super::shell::Shell;
use super::stamp::Stamp;
use super::walks::Batches;
use crate::grid::Solution;
use crate::method::Switches;
use crate::method::pixels::Pixels;
use crate::method::tally::Tally;
use crate::problem::Levels;
use crate::raster::Raster;
use crate::search::Search;

/// Where point sources make the range infinite, it is taken without this share of the values at
/// each end.
const PEAK_SHARE: f64 = 0.01;
/// An error bar can fall no further once the rest of it is this share of the shell's bias and the
/// rounding.
const SPENT: f64 = 0.3;

pub struct Estimate {
    role: Role,
    pub(super) samples: Samples,
    pub(super) filling: Filling,
    /// These are the errors that the walks' scatter does not show. They are known once whole walks
    /// have given each point an error bar.
    unseen: Option<(Shell, Peaks)>,
    /// This is what `error` was when it was last held against a tolerance.
    pub(super) checked_error: Option<f64>,
}

#[derive(Clone, Copy)]
enum Role {
    /// The field trains on its walks, and the grid refines for it. It lasts as long as its solver
    /// keeps this stamp.
    Leading(Stamp),
    /// It takes the field and the grid as they are, and so outlasts a change of settings.
    Aside,
}

/// What the solver keeps with an estimate, from one piece of work to the next.
pub(super) enum Filling {
    Nothing,
    /// Whole walks come in batches.
    Batches(Box<Batches>),
    /// The grid gives the values, and the samples only correct them.
    Hybrid(Box<Hybrid>),
    /// The grid alone gives the values.
    Read(Box<Blend>),
}

impl Estimate {
    pub(super) fn leading(
        pixels: Arc<Pixels>,
        channels: usize,
        gradient: bool,
        stamp: Stamp,
    ) -> Self {
        Self::new(
            Role::Leading(stamp),
            Samples::new(pixels, channels, gradient),
        )
    }

    /// Begins an estimate beside the one that leads the solve, such as a line's.
    pub fn aside(pixels: Arc<Pixels>, channels: usize) -> Self {
        Self::new(Role::Aside, Samples::new(pixels, channels, false))
    }

    /// Reads a grid's solution, with no walks.
    pub fn of_grid(grid: &Solution, pixels: Arc<Pixels>, gradient: bool) -> Self {
        let filling = Filling::Read(Blend::new(grid, &pixels).into());
        Self {
            filling,
            ..Self::new(
                Role::Aside,
                Samples::new(pixels, grid.problem.channels, gradient),
            )
        }
    }

    fn new(role: Role, samples: Samples) -> Self {
        Self {
            role,
            samples,
            filling: Filling::Nothing,
            unseen: None,
            checked_error: None,
        }
    }

    pub(super) fn is_aside(&self) -> bool {
        matches!(self.role, Role::Aside)
    }

    /// Starts a leading estimate again if its solver has changed since it began.
    pub(super) fn restart_unless_of(&mut self, stamp: Stamp, gradient: bool) {
        if matches!(self.role, Role::Leading(own) if own != stamp) {
            *self = Self::leading(self.pixels().clone(), self.channels(), gradient, stamp);
        }
    }

    /// Takes a round of the grid as its values. Returns whether that round was new to it.
    pub(super) fn show_round(&mut self, search: &Search, round: &Arc<Solution>) -> bool {
        match &mut self.filling {
            Filling::Hybrid(hybrid) if hybrid.shows(round) => return false,
            Filling::Hybrid(hybrid) => hybrid.move_on(round, &self.samples.pixels),
            _ => {
                self.filling =
                    Filling::Hybrid(Hybrid::new(search, round, &self.samples.pixels).into())
            }
        }
        true
    }

    /// Finds what the walks' scatter does not show, once they have given error bars to add it to.
    pub(super) fn note_unseen(&mut self, search: &Search, switches: &Switches) {
        if self.unseen.is_none() && self.blend().is_none() && self.has_errors() {
            let epsilon = switches.epsilon_in(&search.problem);
            let shell = Shell::new(search, self.pixels(), epsilon);
            self.unseen = Some((shell, Peaks::new(&search.problem, self.pixels())));
        }
    }

    /// Keeps the error after an audit, if there is a tolerance to hold it against.
    pub(super) fn note_audit(&mut self, goal: Goal) {
        let error = goal.tolerance.and_then(|_| self.error());
        let is_spent = error.is_some() && self.is_spent();
        if let Filling::Hybrid(hybrid) = &mut self.filling {
            hybrid.is_spent = is_spent;
            hybrid.audited_error = error;
        }
    }

    pub(super) fn meets(&mut self, tolerance: f64) -> bool {
        self.checked_error = self.error();
        self.checked_error.is_some_and(|error| error < tolerance)
    }

    pub fn pixels(&self) -> &Arc<Pixels> {
        &self.samples.pixels
    }

    pub fn channels(&self) -> usize {
        self.samples.values.numbers
    }

    /// Returns the counts as they were last collected.
    pub fn counts(&self) -> &Counts {
        &self.samples.counts
    }

    /// Returns the grid's part in it, if the grid has one.
    pub fn blend(&self) -> Option<&Blend> {
        match &self.filling {
            Filling::Hybrid(hybrid) => Some(&hybrid.blend),
            Filling::Read(blend) => Some(blend),
            Filling::Nothing | Filling::Batches(_) => None,
        }
    }

    /// Returns the walks per point that have been collected, with a fraction for an unfinished
    /// pass.
    pub fn wpp(&self) -> f64 {
        self.samples.wpp()
    }

    /// Counts its walks, with those that are on their way from a device.
    pub fn launched_walks(&self) -> u64 {
        match &self.filling {
            Filling::Batches(batches) => batches.launched_walks(&self.samples),
            _ => self.samples.counts.walks,
        }
    }

    pub fn launched_wpp(&self) -> f64 {
        self.launched_walks() as f64 / self.samples.points().max(1) as f64
    }

    /// Counts the walks that must still be launched for `wpp` per point.
    pub fn walks_until(&self, wpp: u32) -> u64 {
        (u64::from(wpp) * self.samples.points()).saturating_sub(self.launched_walks())
    }

    /// Counts the steps of the walks that have ended, collected or not.
    pub fn steps(&self) -> u64 {
        match &self.filling {
            Filling::Batches(batches) => self.samples.counts.steps + batches.uncollected_steps(),
            _ => self.samples.counts.steps,
        }
    }

    pub fn mean(&self) -> Raster {
        let values = &self.samples.values;
        match self.blend() {
            Some(blend) => self.raster(|point, channel| blend.value(values, point, channel).mean),
            None => self.samples.picture(values, Tally::mean),
        }
    }

    /// The standard error includes the known bias, and is at least the value's rounding.
    pub fn standard_error(&self) -> Raster {
        let mut errors = self.raster(|point, channel| {
            let Bar { falling, lasting } = self.bar(point, channel);
            falling.hypot(lasting)
        });
        if self.blend().is_none() {
            self.samples.fill_in(&self.samples.values, &mut errors);
        }
        errors
    }

    /// Returns the standard error that the walks' scatter alone gives, for a caller that pools it.
    pub(super) fn scatter(&self) -> Raster {
        self.samples
            .picture(&self.samples.values, Tally::standard_error)
    }

    fn bar(&self, point: usize, channel: usize) -> Bar {
        let values = &self.samples.values;
        if let Some(blend) = self.blend() {
            let blended = blend.value(values, point, channel);
            return Bar {
                falling: blended.standard_error,
                lasting: self.rounding_of(blended.mean),
            };
        }
        let mean = values.mean(point, channel);
        let mut bar = Bar {
            falling: values.standard_error(point, channel),
            lasting: self.rounding_of(mean),
        };
        if let Some((shell, peaks)) = &self.unseen {
            let of_peaks = peaks.least_error(point, self.wpp() as f32);
            let least = of_peaks.max(self.error_of_rare_value(point, mean));
            if bar.falling < least {
                bar.falling = least;
            }
            bar.lasting = bar.lasting.max(shell.bias(point, channel, mean));
        }
        bar
    }

    /// A few walks may all have missed a rare value, so their mean is no surer than one more that
    /// found it would leave it. On a slice, other pixels have found it, and their scatter counts in
    /// `error`.
    fn error_of_rare_value(&self, point: usize, mean: f32) -> f32 {
        if self.pixels().slice().is_some() || !self.samples.has_stepped(point) {
            return 0.0;
        }
        (self.pixels().levels.farthest_from(mean.into()) / self.wpp()) as f32
    }

    /// A value is rounded, and so are the places of the faces, which moves it by a share of the span
    /// of all values.
    fn rounding_of(&self, value: f32) -> f32 {
        let levels = &self.pixels().levels;
        let span = levels.span_with([value.into(); 2]).max(levels.driven);
        rounding_of(value).max(f32::EPSILON / 2.0 * span as f32)
    }

    /// Whether more work would hardly lower its error.
    pub(super) fn is_spent(&self) -> bool {
        let mut falling = 0.0;
        let mut lasting = 0.0;
        for point in 0..self.pixels().count() {
            for bar in (0..self.channels()).map(|channel| self.bar(point, channel)) {
                if bar.falling.is_finite() {
                    falling += f64::from(bar.falling).powi(2);
                    lasting += f64::from(bar.lasting).powi(2);
                }
            }
        }
        self.has_errors() && falling <= SPENT * SPENT * lasting
    }

    fn raster(&self, value: impl Fn(usize, usize) -> f32) -> Raster {
        self.pixels().raster(self.channels(), value)
    }

    /// Returns the gradient and its standard error, if the settings asked for them.
    pub fn gradient(&self) -> Option<[Raster; 2]> {
        let tally = self.samples.gradients.as_ref()?;
        Some(match self.blend() {
            Some(blend) => blend.gradient(self.pixels(), &self.samples.values),
            None => [
                self.samples.picture(tally, Tally::mean),
                self.samples.picture(tally, Tally::standard_error),
            ],
        })
    }

    pub fn steps_a_walk(&self) -> Raster {
        self.samples.steps_a_walk()
    }

    /// Whether there is anything to show.
    pub fn has_picture(&self) -> bool {
        self.blend().is_some() || self.samples.counts.walks > 0
    }

    /// Whether every point has an error bar.
    pub fn has_errors(&self) -> bool {
        self.blend().is_some() || self.wpp() >= 2.0
    }

    /// Returns the estimated rms error over the range, once there is one.
    pub fn error(&self) -> Option<f64> {
        if self.has_errors() {
            relative_error(&self.mean(), &self.standard_error(), &self.pixels().levels)
        } else {
            None
        }
    }
}

/// The two parts of an error bar.
struct Bar {
    /// More work lowers this.
    falling: f32,
    /// This is the ε-shell's bias, or the rounding.
    lasting: f32,
}

/// Returns half the step from a number to the next in single precision, or 0 for 0.
pub fn rounding_of(value: f32) -> f32 {
    (value.abs().next_up() - value.abs()) / 2.0
}

/// Returns the rms of the standard errors, over the range. Noise widens a range, so that counts
/// only as far as the values clear their errors.
pub fn relative_error(mean: &Raster, standard_error: &Raster, levels: &Levels) -> Option<f64> {
    let mut squares = 0.0;
    let mut tops: Vec<f64> = Vec::new();
    let mut bottoms: Vec<f64> = Vec::new();
    for (&u, &error) in mean.values.iter().zip(&standard_error.values) {
        let [u, error] = [u, error].map(f64::from);
        if (u + error).is_finite() {
            squares += error * error;
            tops.push(u + error);
            bottoms.push(u - error);
        }
    }
    let count = tops.len();
    if count == 0 {
        return None;
    }
    let rms = (squares / count as f64).sqrt();
    let left_out = if levels.has_peaks {
        (PEAK_SHARE * count as f64) as usize
    } else {
        0
    };
    let low = *tops.select_nth_unstable_by(left_out, f64::total_cmp).1;
    let high = *bottoms
        .select_nth_unstable_by(count - 1 - left_out, f64::total_cmp)
        .1;
    // Where no range stands clear of the noise, the values count as one.
    let middle = (low + high) / 2.0;
    let range = levels.range_of([low.min(middle), high.max(middle)]);
    Some(rms / range.max(rms).max(f64::MIN_POSITIVE))
}
