//! The gradient of every parameter against finite differences of a double-precision model.

use super::source::{CHUNKS, FIXED_POINT};
use super::*;
use crate::method::constants::WALKS_A_MINIBATCH;
use crate::testing::{Example, Model};

/// An engine whose last batch left one record for each example.
fn prepared(model: &Model, problem: &Arc<Problem>, examples: &[Example]) -> GpuEngine {
    let mut engine = engine(problem);
    engine.configure(&model.settings).unwrap();
    engine.load_now(&Batch {
        starts: &[Vec4::ZERO; WALKS_A_MINIBATCH],
        leg: 0,
        wall_radius: 1.0,
        first_walk: 0,
        recorded: examples.len(),
        first_recorded: 0,
        normalisation: Normalisation::UNIT,
    });
    let gpu = &engine.gpu;
    engine
        .guide
        .as_mut()
        .unwrap()
        .start_from(gpu, &model.single_precision());
    let (samples, records) = Model::batch_of(examples);
    gpu.write(engine.resources.buffer("samples"), &samples);
    gpu.write(engine.resources.buffer("records"), &records);
    engine
}

fn check((dimension, settings): (usize, Settings)) {
    let (problem, model, examples) = Model::with_examples(dimension, settings);
    let engine = prepared(&model, &problem, &examples);
    let (gpu, guide) = (&engine.gpu, engine.guide.as_ref().unwrap());
    gpu.compute(|recorder| {
        guide
            .gradient
            .iter()
            .for_each(|(kernel, threads)| recorder.dispatch(Stage::Training, kernel, *threads))
    })
    .unwrap();

    let weights = 16 * model.shape.matrices();
    let partials: Vec<f32> = gpu
        .read(
            guide.resources.buffer("partial_gradients"),
            CHUNKS as usize * weights,
        )
        .unwrap();
    let grid: Vec<i32> = gpu
        .read(
            guide.resources.buffer("grid_gradient"),
            4 * model.shape.vertices,
        )
        .unwrap();
    let by_weight =
        (0..weights).map(|weight| partials.iter().skip(weight).step_by(weights).sum::<f32>());
    let gradient: Vec<f32> = by_weight
        .chain(grid.iter().map(|&fixed| fixed as f32 / FIXED_POINT))
        .collect();
    model.assert_gradient(&examples, &gradient);
}

#[test]
fn every_parameter_in_every_case() {
    Model::CASES.into_iter().for_each(check);
}

#[test]
fn adam_steps_against_the_gradient_and_skips_what_is_not_finite() {
    let (problem, model, examples) = Model::with_examples(3, Settings::DEFAULT);
    let mut engine = prepared(&model, &problem, &Model::spoiled(&examples));
    let trained = engine
        .train(
            &TrainingSettings {
                normalisation: Normalisation::UNIT,
                learning_rate: 1e-3,
            },
            &Budget::RELAXED,
        )
        .unwrap();
    assert_eq!((trained.steps, trained.non_finite), (1, 3));

    let guide = engine.guide.as_ref().unwrap();
    let state: Vec<[[f32; 4]; 4]> = engine
        .gpu
        .read(
            guide.resources.buffer("optimiser"),
            model.shape.parameters(),
        )
        .unwrap();
    assert!(
        state
            .as_flattened()
            .as_flattened()
            .iter()
            .all(|number| number.is_finite())
    );
    model.assert_first_step(
        &examples,
        1e-3,
        &state
            .iter()
            .flat_map(|parameter| parameter[0])
            .collect::<Vec<f32>>(),
    );
}
