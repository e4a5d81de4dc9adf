//! A matrix from walks, as random-walk extractors find it: one set of walks from round a conductor
//! gives its whole row, since each walk tells which conductor it ended on.
//!
//! In an empty ball of radius r, in D dimensions, the slope of a harmonic u along a unit vector e is
//!
//! `e · ∇u(x) = (D / r) · mean of |e · ν| · mean of (u(x + rν) − u(x − rν)) / 2`,
//!
//! where the last mean is over directions ν that are drawn in proportion to `e · ν`.

use std::f64::consts::{FRAC_2_PI, TAU};
use std::sync::Arc;
use std::time::Instant;

use glam::{DVec2, DVec3, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::collar::{Collar, Spot};
use super::{Job, Matrix};
use crate::error::Result;
use crate::method::engine::Budget;
use crate::method::sample::Sample;
use crate::method::{Method, Settings};
use crate::search::{Cursor, Search};
use crate::solver::metrics::percent;
use crate::solver::{Counts, Walks};

/// A round draws this many samples for each row, and counts as one walk per point.
const SAMPLES: usize = 4096;
const FEWEST_ROUNDS: u32 = 2;
/// Walks start this share of the way to the nearest face, and so never on it.
const BALL_SHARE: f64 = 0.98;

pub struct Rows {
    /// A conductor's value is (1, its number, 0). So a walk brings back its weight, and the number
    /// times that.
    search: Arc<Search>,
    /// A conductor with no face has none.
    collars: Vec<Option<Collar>>,
    sums: Vec<Vec<f64>>,
    squares: Vec<Vec<f64>>,
    /// For each row, these sum the samples' weights, and those over their radii.
    closeness: Vec<DVec2>,
    counts: Counts,
    rounds: u32,
}

/// The two walks of one sample.
struct Pair {
    starts: [Vec4; 2],
    weight: f64,
    radius: f64,
}

impl Rows {
    /// Returns `None` where the grid will run, or where the conductors' collars would meet anything.
    pub fn new(job: &Job, conductors: &[usize]) -> Option<Self> {
        let problem = job.problem;
        let may_use_grid = matches!(job.settings.method, Method::Auto | Method::Hybrid)
            && crate::grid::refusal(problem).is_none();
        let is_harmonic =
            problem.reflecting.is_empty() && !problem.has_materials() && problem.screening == 0.0;
        if may_use_grid || !is_harmonic {
            return None;
        }
        let level = |entry: usize| {
            let number = conductors.iter().position(|&own| own == entry);
            number.map_or(DVec3::ZERO, |number| DVec3::new(1.0, number as f64, 0.0))
        };
        let search = Search::new(&problem.driven(level).into());
        let collar = |&entry: &usize| match problem.areas[entry] {
            0.0 => Some(None),
            _ => Collar::new(&search, entry).map(Some),
        };
        let zeros = vec![vec![0.0; conductors.len()]; conductors.len()];
        Some(Self {
            collars: conductors.iter().map(collar).collect::<Option<_>>()?,
            search,
            sums: zeros.clone(),
            squares: zeros,
            closeness: vec![DVec2::ZERO; conductors.len()],
            counts: Counts::default(),
            rounds: 0,
        })
    }

    pub fn fill(mut self, job: &Job, matrix: &mut Matrix) -> Result<()> {
        let settings = Settings {
            method: Method::Uniform,
            gradient: false,
            ..job.settings
        };
        let epsilon = settings.switches.epsilon_in(&self.search.problem);
        let mut walks = Walks::open(&self.search, job.backend, job.adapter.clone(), settings)?;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
        let started = Instant::now();
        let goal = job.goal;
        loop {
            for row in 0..self.collars.len() {
                self.add_round(row, &mut walks, &mut random)?;
            }
            self.rounds += 1;
            if self.rounds < FEWEST_ROUNDS {
                continue;
            }
            let [noise, error] = self.write(epsilon, matrix);
            let of_walks = f64::from(self.rounds) / f64::from(goal.wpp);
            let of_time = goal
                .seconds
                .map_or(0.0, |seconds| started.elapsed().as_secs_f64() / seconds);
            // No number of rounds removes the bias.
            let of_tolerance = goal.tolerance.map_or(0.0, |tolerance| {
                (tolerance / error.min(2.0 * noise)).powi(2)
            });
            let share = of_walks.max(of_time).max(of_tolerance);
            (job.report)(share);
            if share >= 1.0 || (job.interrupted)() {
                if let Some(tolerance) = goal.tolerance.filter(|&tolerance| error > tolerance) {
                    let [error, tolerance] = [error, tolerance].map(percent);
                    matrix.warnings.push(format!(
                        "the error is {error} of the largest entry, above the tolerance of {tolerance}"
                    ));
                }
                matrix.warnings.extend(self.counts.warnings());
                return Ok(());
            }
        }
    }

    fn add_round(
        &mut self,
        row: usize,
        walks: &mut Walks,
        random: &mut Xoshiro256PlusPlus,
    ) -> Result<()> {
        let Some(collar) = &self.collars[row] else {
            return Ok(());
        };
        let search = &*self.search;
        let numbers: Vec<[f64; 6]> = (0..SAMPLES).map(|_| random.random()).collect();
        let pair = |cursor: &mut Cursor, (index, u): (usize, &[f64; 6])| {
            let choice = (index as f64 + u[0]) / SAMPLES as f64;
            let spot = collar.draw(search, cursor, choice, DVec3::from_slice(&u[1..]))?;
            Pair::new(&spot, DVec2::from_slice(&u[4..]), search.problem.dimension)
        };
        let pairs = numbers
            .par_iter()
            .enumerate()
            .map_init(Cursor::default, pair);
        let pairs: Vec<Pair> = pairs.flatten_iter().collect();
        let starts: Vec<Vec4> = pairs.iter().flat_map(|pair| pair.starts).collect();
        let walked = walks.sample(&starts, &Budget::RELAXED)?.unwrap_or_default();

        for (pair, ends) in pairs.iter().zip(walked.chunks(2)) {
            self.closeness[row] += pair.weight * DVec2::new(1.0, pair.radius.recip());
            let [ahead, behind] = [&ends[0], &ends[1]].map(|walk| {
                self.counts.count(walk);
                arrival(walk)
            });
            let terms = if ahead.0 == behind.0 {
                [(ahead.0, ahead.1 - behind.1), (behind.0, 0.0)]
            } else {
                [ahead, (behind.0, -behind.1)]
            };
            for (column, share) in terms {
                self.sums[row][column] += pair.weight * share;
                self.squares[row][column] += (pair.weight * share).powi(2);
            }
        }
        Ok(())
    }

    /// The matrix is symmetric, so each pair of entries is averaged. Returns the largest noise and the
    /// largest error, over the largest entry.
    fn write(&self, epsilon: f64, matrix: &mut Matrix) -> [f64; 2] {
        let count = f64::from(self.rounds) * SAMPLES as f64;
        let unit = self.search.problem.scaling.flux();
        let mean = |row: usize, column: usize| self.sums[row][column] / count;
        // An entry that no walk has reached may still be as large as one walk would make it.
        let variance = |row: usize, column: usize| {
            let one_walk = (self.closeness[row].x / count).powi(2);
            ((self.squares[row][column] + one_walk) / count - mean(row, column).powi(2))
                / (count - 1.0)
        };
        // The ε-shell narrows each gap by about ε, and a gap is twice a ball's radius.
        let bias = |row: usize| {
            epsilon * self.closeness[row].y / self.closeness[row].x.max(f64::MIN_POSITIVE)
        };
        let mut largest = DVec3::splat(f64::MIN_POSITIVE);
        for i in 0..self.collars.len() {
            for j in 0..self.collars.len() {
                let value = (mean(i, j) + mean(j, i)) / 2.0;
                let noise =
                    ((variance(i, j) + variance(j, i)) / if i == j { 2.0 } else { 4.0 }).sqrt();
                let error = noise.hypot(bias(i).max(bias(j)) * value);
                matrix.values[i][j] = unit * value;
                matrix.errors[i][j] = unit * error;
                largest = largest.max(DVec3::new(noise, error, value.abs()));
            }
        }
        (largest.truncate() / largest.z).into()
    }
}

impl Pair {
    fn new(spot: &Spot, u: DVec2, dimension: usize) -> Option<Self> {
        let along = spot.slope.try_normalize()?;
        let (sideways, mean_cosine) = if dimension == 2 {
            ((2.0 * u.x - 1.0) * DVec3::Z.cross(along), FRAC_2_PI)
        } else {
            let (right, up) = along.any_orthonormal_pair();
            let on_disc = u.x.sqrt() * DVec2::from_angle(TAU * u.y);
            (on_disc.x * right + on_disc.y * up, 0.5)
        };
        let direction = sideways + (1.0 - sideways.length_squared()).max(0.0).sqrt() * along;
        let radius = BALL_SHARE * spot.room;
        Some(Self {
            starts: [radius, -radius]
                .map(|reach| (spot.point + reach * direction).as_vec3().extend(0.0)),
            weight: spot.slope.length() * dimension as f64 / radius * mean_cosine / 2.0,
            radius,
        })
    }
}

/// Returns the conductor that a walk ended on, and its weight. One that ended elsewhere has none.
fn arrival(walk: &Sample) -> (usize, f64) {
    let value = walk.value;
    if value.is_finite() && value.x > 0.0 {
        ((value.y / value.x).round() as usize, value.x.into())
    } else {
        (0, 0.0)
    }
}
