//! Weighted means, and their standard errors, of some numbers at each point.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

/// A gradient in three dimensions for each of three channels has this many.
pub const MOST_NUMBERS: usize = 9;

#[derive(Debug, Clone)]
pub struct Tally {
    /// Each point has this many.
    pub numbers: usize,
    points: Vec<Point>,
    /// With `a` a sample's weight, these are the sums of a·u, a²·u and a²·u² for each point and
    /// number.
    sums: Vec<[f64; 3]>,
}

/// Sums over a point's samples.
#[derive(Debug, Clone, Copy, Default)]
struct Point {
    count: u32,
    weights: f64,
    squared_weights: f64,
}

/// The same for some samples, as a device keeps them.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct Head {
    count: f32,
    weights: f32,
    squared_weights: f32,
    unused: f32,
}

/// A device's sums for one number. With `d` a sample less the first one: of a·d and a²·d, and the
/// root of that of a²·d².
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct Sums {
    first: f32,
    sum: f32,
    cross: f32,
    root_of_squares: f32,
}

impl Point {
    #[inline(always)]
    fn observe(&mut self, sums: &mut [[f64; 3]], values: &[f32], weight: f64) {
        self.count += 1;
        self.weights += weight;
        self.squared_weights += weight * weight;
        for (sums, &value) in sums.iter_mut().zip(values) {
            let value = weight * f64::from(value);
            *sums = [
                sums[0] + value,
                sums[1] + weight * value,
                sums[2] + value * value,
            ];
        }
    }
}

impl Tally {
    pub fn new(points: usize, numbers: usize) -> Self {
        Self {
            numbers,
            points: vec![Point::default(); points],
            sums: vec![[0.0; 3]; points * numbers],
        }
    }

    /// Any weight leaves the mean unbiased, as long as it was chosen before the sample was drawn.
    #[inline(always)]
    pub fn observe(&mut self, point: usize, values: &[f32], weight: f64) {
        self.points[point].observe(
            &mut self.sums[point * self.numbers..][..self.numbers],
            values,
            weight,
        );
    }

    /// Adds a sample at each point that has one.
    pub fn observe_each(
        &mut self,
        weight: f64,
        values: impl Fn(usize) -> Option<[f32; MOST_NUMBERS]> + Sync,
    ) {
        let points = self
            .points
            .par_iter_mut()
            .zip(self.sums.par_chunks_mut(self.numbers))
            .enumerate();
        points
            .with_min_len(4096)
            .for_each(|(index, (point, sums))| {
                if let Some(values) = values(index) {
                    point.observe(sums, &values, weight);
                }
            });
    }

    /// Adds the samples that a device has tallied at a point.
    pub fn merge(&mut self, point: usize, (head, numbers): (Head, &[Sums])) {
        let weights = f64::from(head.weights);
        let squared_weights = f64::from(head.squared_weights);
        let total = &mut self.points[point];
        total.count += head.count as u32;
        total.weights += weights;
        total.squared_weights += squared_weights;
        for (totals, sums) in self.sums[point * self.numbers..].iter_mut().zip(numbers) {
            let [first, sum, cross, root] =
                [sums.first, sums.sum, sums.cross, sums.root_of_squares].map(f64::from);
            totals[0] += sum + first * weights;
            totals[1] += cross + first * squared_weights;
            totals[2] += root * root + first * (2.0 * cross + first * squared_weights);
        }
    }

    pub fn clear(&mut self) {
        self.points.fill(Point::default());
        self.sums.fill([0.0; 3]);
    }

    pub fn count(&self, point: usize) -> u32 {
        self.points[point].count
    }

    /// Returns `(Σ a)² / Σ a²`. So many samples of equal weight would be as sure.
    pub fn effective_count(&self, point: usize) -> f64 {
        let Point {
            weights,
            squared_weights,
            ..
        } = self.points[point];
        weights * weights / squared_weights
    }

    /// Returns `Σ a·u / Σ a`, which is 0 with no sample.
    pub fn mean(&self, point: usize, number: usize) -> f32 {
        (self.sums[point * self.numbers + number][0]
            / self.points[point].weights.max(f64::MIN_POSITIVE)) as f32
    }

    /// Returns `√(Σ a²·(u − mean)² / ((Σ a)² − Σ a²))`, which is infinite with fewer than two
    /// samples.
    pub fn standard_error(&self, point: usize, number: usize) -> f32 {
        let [sum, cross, squares] = self.sums[point * self.numbers + number];
        let Point {
            count,
            weights,
            squared_weights,
        } = self.points[point];
        let mean = sum / weights;
        let scatter = (squares - 2.0 * mean * cross + mean * mean * squared_weights).max(0.0);
        // With equal weights the divisor is n (n − 1).
        if count < 2 {
            f32::INFINITY
        } else {
            (scatter / (weights * weights - squared_weights)).sqrt() as f32
        }
    }
}
