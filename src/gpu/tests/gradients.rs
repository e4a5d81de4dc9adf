//! The gradient of every parameter against finite differences of a double-precision model.

use super::source::{CHUNKS, FIXED_POINT};
use super::*;
use crate::solver::constants::{ABSORBED, FATE_BITS, MINIBATCH, WALKS_A_MINIBATCH};
use crate::testing::{Example, Model};

/// An engine whose last batch left one record for each example.
fn prepared(model: &Model, problem: &Arc<Problem>, examples: &[Example]) -> GpuEngine {
    let mut engine = engine(problem);
    engine
        .configure(&Settings { lobes: model.shape.lobes, reflection: model.reflection, ..Settings::DEFAULT })
        .unwrap();
    engine.load(&Batch {
        starts: &[Vec4::ZERO; WALKS_A_MINIBATCH],
        first_walk: 0,
        recorded: examples.len(),
        first_recorded: 0,
    });
    let gpu = &engine.gpu;
    engine.guide.as_mut().unwrap().start_from(gpu, &model.single_precision());
    // The walk had gathered 3, with a weight of 2, and the step's own weight was a half.
    let sample = |example: &Example| Sample {
        value: Vec3::splat(3.0 + 4.0 * example.goal as f32),
        outcome: 1 << FATE_BITS | ABSORBED,
    };
    let record = |example: &Example| {
        let record = [
            padded(example.position, 0.5),
            padded(example.direction, 0.0),
            padded(example.wall, 0.0),
            Vec4::new(3.0, 3.0, 3.0, 2.0),
        ];
        [record; TRAINED_STEPS as usize]
    };
    gpu.write(engine.resources.buffer("samples"), &examples.iter().map(sample).collect::<Vec<_>>());
    gpu.write(engine.resources.buffer("records"), &examples.iter().map(record).collect::<Vec<_>>());
    engine
}

fn check(dimension: usize, lobes: usize, reflection: bool) {
    let (problem, model, examples) = Model::with_examples(dimension, lobes, reflection);
    let engine = prepared(&model, &problem, &examples);
    let (gpu, guide) = (&engine.gpu, engine.guide.as_ref().unwrap());
    gpu.compute(|pass| guide.gradient.iter().for_each(|(kernel, threads)| kernel.over(pass, *threads))).unwrap();

    let weights = 16 * model.shape.matrices();
    let partials: Vec<f32> = gpu.read(guide.resources.buffer("partial_gradients"), CHUNKS as usize * weights).unwrap();
    let grid: Vec<i32> = gpu.read(guide.resources.buffer("grid_gradient"), 4 * model.shape.vertices).unwrap();
    let by_weight = (0..weights).map(|weight| partials.iter().skip(weight).step_by(weights).sum::<f32>());
    let gradient: Vec<f32> = by_weight.chain(grid.iter().map(|&fixed| fixed as f32 / FIXED_POINT)).collect();
    model.assert_gradient(&examples, &gradient);
}

#[test]
fn in_3d() {
    check(3, 8, true);
    check(3, 4, false);
}

#[test]
fn in_2d() {
    check(2, 16, true);
}

#[test]
fn adam_steps_against_the_gradient_and_skips_what_is_not_finite() {
    let (problem, model, mut examples) = Model::with_examples(3, 8, true);
    let clean = examples.clone();
    examples.push(Example { direction: DVec3::NAN, ..clean[0] });
    examples.push(Example { position: DVec3::INFINITY, ..clean[0] });
    examples.push(Example { goal: f64::INFINITY, ..clean[0] });
    let mut engine = prepared(&model, &problem, &examples);
    let trained = engine.train(&Lesson { scale: 1.0, learning_rate: 1e-3 }, &Pace::UNHURRIED).unwrap();
    assert_eq!((trained.steps, trained.non_finite), (1, 3));

    let guide = engine.guide.as_ref().unwrap();
    let state: Vec<[[f32; 4]; 4]> =
        engine.gpu.read(guide.resources.buffer("optimiser"), model.shape.parameters()).unwrap();
    assert!(state.as_flattened().as_flattened().iter().all(|number| number.is_finite()));
    // A first step of Adam moves each parameter by the learning rate, whatever the size of its gradient.
    let mut moved = 0;
    for index in (0..16 * model.shape.matrices()).step_by(7) {
        let slope = model.slope(&clean, index) / f64::from(MINIBATCH);
        if slope.abs() > 1e-5 {
            let change = f64::from(state[index / 4][0][index % 4]) - model.parameters[index];
            assert!((change + 1e-3 * slope.signum()).abs() < 1e-5, "{index}: {change} for {slope}");
            moved += 1;
        }
    }
    assert!(moved > 300, "{moved}");
}
