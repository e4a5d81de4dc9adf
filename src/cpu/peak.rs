//! Two rates of multiply-adds on one thread: the most that the processor can do, and what inference
//! reaches.

use std::hint::black_box;
use std::time::Instant;

use glam::Vec3;

use super::guide::{Mixtures, infer};
use super::network::{Activations, Network};
use crate::method::Settings;
use crate::method::field::FieldShape;
use crate::problem::Problem;
use crate::simd::*;

/// The best of several short runs of some work that does `count` multiply-adds.
fn rate(count: usize, mut work: impl FnMut()) -> f64 {
    let run = |_| {
        let started = Instant::now();
        work();
        count as f64 / started.elapsed().as_secs_f64()
    };
    (0..40).map(run).fold(0.0, f64::max)
}

#[inline(always)]
fn multiply_add<S: Simd, const SUMS: usize>(simd: S, rounds: usize) {
    let factor = S::f32s::splat(simd, black_box(0.5));
    let term = S::f32s::splat(simd, black_box(1.0));
    let mut sums = black_box([term; SUMS]);
    for _ in 0..rounds {
        for sum in &mut sums {
            *sum = sum.mul_add(factor, term);
        }
    }
    black_box(sums);
}

#[inline(always)]
fn lanes<S: Simd>(_: S) -> usize {
    S::f32s::LEN
}

/// Times independent sums that never leave the registers.
pub fn processor_rate() -> f64 {
    const SUMS: usize = 12;
    const ROUNDS: usize = 500_000;
    let level = Level::new();
    rate(
        SUMS * ROUNDS * dispatch!(level, simd => lanes(simd)),
        || dispatch!(level, simd => multiply_add::<_, SUMS>(simd, ROUNDS)),
    )
}

/// Counts only the layers' multiply-adds, but times the grid's interpolation and the lobes'
/// decoding too.
pub fn inference_rate(problem: &Problem, starts: &[glam::Vec4]) -> f64 {
    const SAMPLES: usize = 64 * LANES;
    let shape = FieldShape::new(problem, &Settings::GUIDED);
    let network = Network::new(&shape, &shape.first_parameters(0));
    let points: Vec<Vec3> = starts
        .iter()
        .cycle()
        .take(SAMPLES)
        .map(|start| start.truncate())
        .collect();
    let mut scratch = Activations::default();
    let mut out = Mixtures::default();
    out.resize(LANES, &shape);
    let each: usize = shape
        .layers()
        .iter()
        .map(|layer| 16 * layer.inputs * layer.outputs)
        .sum();
    rate(each * SAMPLES, || {
        for points in points.chunks(LANES) {
            dispatch!(Level::new(), simd => infer(simd, &network, points, &mut scratch, (&mut out.selections, &mut out.blocks, &mut out.predictions)));
            black_box(&out);
        }
    })
}
