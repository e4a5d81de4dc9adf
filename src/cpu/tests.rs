//! The CPU engine's shards against the same oracles as the shaders', on the best instruction set
//! and the plainest.

use glam::{DVec3, Vec3};

use super::evaluation::Star;
use super::expression::Evaluator;
use super::guide::Mixtures;
use super::inference::{density, steer};
use super::lobes::{LobeBlock, Selection, decode};
use super::network::{LOBE_ROWS, output_column};
use super::wavefront::WalksInFlight;
use super::*;
use crate::method::Switches;
use crate::method::constants::WALKS_A_MINIBATCH;
use crate::problem::Problem;
use crate::search::Cursor;
use crate::simd::{Column, Column3, Row, Simd, WIDTH};
use crate::testing::{self, Example, Model, Random, Sphere, mean_and_error, sharp_outputs};

impl CpuEngine {
    pub fn records(&self) -> &[Record] {
        &self.records
    }
}

fn levels() -> [Level; 2] {
    [Level::new(), Level::baseline()]
}

#[test]
fn columns_of_expressions_match_single_ones() {
    let (value, mut random) = (testing::every_function(), Random::new(1));
    let [mut points, mut normals, mut found] = [Column3::default(); 3];
    for level in levels() {
        (0..LANES).for_each(|lane| {
            [&mut points, &mut normals]
                .into_iter()
                .for_each(|column| column.set(lane, random.direction(3).as_vec3()))
        });
        dispatch!(level, simd => Evaluator::default().value(simd, &value, [&points, &normals], LANES, &mut found));
        for lane in 0..LANES {
            let expected = value
                .eval(points.get(lane).as_dvec3(), normals.get(lane).as_dvec3())
                .as_vec3();
            assert!(
                (found.get(lane) - expected)
                    .abs()
                    .cmplt(1e-5 * (expected.abs() + 1.0))
                    .all(),
                "{} against {expected}",
                found.get(lane)
            );
        }
    }
}

#[test]
fn flux_sampling_matches_quadrature() {
    let walls = "[[boundary]]\nmesh = 'l.obj'\nwhere = 'x < -0.99'\ndirichlet = 0\n[[boundary]]\nmesh = 'l.obj'\nneumann = 1";
    let ring = crate::formats::obj::write(&crate::scene::builtin::shapes::ring());
    let ring = testing::try_problem(
        3,
        &walls.replace("x < -0.99", "z > 0.2"),
        &[("l.obj", &ring)],
    )
    .unwrap()
    .into();
    for problem in [testing::problem(2, walls), testing::problem(3, walls), ring] {
        let (engine, batch, mut random) = (
            CpuEngine::new(Search::new(&problem)),
            Batch::unrecorded(&[], 0),
            Random::new(3),
        );
        let (shared, mut cursor) = (engine.shared(&batch, &Budget::RELAXED), Cursor::default());
        for (center, radius) in testing::stars_on_walls(&problem) {
            let star = Star {
                center: center.as_vec3(),
                wall: Vec3::ZERO,
                radius: radius as f32,
            };
            let (mean, error) = mean_and_error((0..40_000).map(|_| {
                let u = [(); 4].map(|()| random.between(0.0, 1.0) as f32);
                dispatch!(Level::new(), simd => star.sample_flux(simd, &shared, &mut cursor, u))
                    .map_or(0.0, |found| f64::from(found.2) * problem.frame.scale)
            }));
            let truth = testing::flux_integral(&problem, center, radius);
            assert!(
                (mean - truth).abs() < 4.0 * error + 0.005 * truth,
                "{mean} ± {error} against {truth}"
            );
        }
    }
}

#[inline(always)]
fn check_density<S: Simd>(simd: S, dimension: usize, lobes: usize) {
    let ((outputs, mixture), count) = (sharp_outputs(dimension, lobes), lobes.div_ceil(WIDTH));
    let mut rows: Vec<Row> = vec![[0.0; WIDTH]; LOBE_ROWS * count + 1];
    for output in 0..4 * outputs.len() {
        rows.as_flattened_mut()[output_column(lobes, output)] = outputs[output / 4][output % 4];
    }
    let decoded = decode(simd, &rows, lobes, dimension == 2);
    let first = LobeBlock::new(&decoded[0], 0.0);
    let blocks = [
        first,
        LobeBlock::new(&decoded[1], first.cumulative[WIDTH - 1]),
    ][..count]
        .to_vec();
    let mixtures = Mixtures {
        selections: vec![Selection::decode(simd, &rows[LOBE_ROWS * count])],
        blocks,
        predictions: Vec::new(),
    };

    let (mut engine, sphere, batch) = (
        CpuEngine::new(Search::new(&testing::walled(dimension))),
        Sphere::new(dimension),
        Batch::unrecorded(&[], 0),
    );
    for (wall, reflection, mis) in Sphere::CASES {
        engine.settings = Settings {
            switches: Switches {
                lobes,
                reflection,
                mis,
                ..Switches::DEFAULT
            },
            ..Settings::DEFAULT
        };
        let mut guided: Vec<f64> = Vec::new();
        for direction in &sphere.directions {
            let mirrored = if reflection && wall != DVec3::ZERO {
                density(simd, &mixtures.blocks, direction.reflect(wall).as_vec3())
            } else {
                0.0
            };
            guided.push((density(simd, &mixtures.blocks, direction.as_vec3()) + mirrored).into());
        }
        let mut walks = WalksInFlight {
            count: LANES,
            radius: Column([Sphere::RADIUS; LANES]),
            ..WalksInFlight::default()
        };
        (0..LANES).for_each(|lane| walks.wall.set(lane, wall.as_vec3()));
        let mut headings: Vec<Vec4> = Vec::new();
        while headings.len() < Sphere::SAMPLES {
            walks.slot = Column(std::array::from_fn(|lane| (headings.len() + lane) as u32));
            steer(
                simd,
                &engine.shared(&batch, &Budget::RELAXED),
                &mut walks,
                &mixtures,
                &Column::default(),
                u128::MAX,
            );
            headings
                .extend((0..LANES).map(|lane| walks.heading.get(lane).extend(walks.ratio[lane])));
        }
        sphere.assert_consistent(&mixture, wall, &engine.settings, &guided, &headings);
    }
}

#[test]
fn each_density_integrates_to_1_and_matches_its_sampler() {
    for ((dimension, lobes), level) in [(3, 8), (3, 16), (2, 4), (2, 8)]
        .into_iter()
        .zip(levels().into_iter().cycle())
    {
        dispatch!(level, simd => check_density(simd, dimension, lobes));
    }
}

/// An engine whose last batch left one record for each example.
fn prepared(
    model: &Model,
    problem: &Arc<Problem>,
    examples: &[Example],
    level: Level,
) -> CpuEngine {
    let (endings, records) = Model::batch_of(examples);
    let recorded = Batch {
        recorded: examples.len().min(WALKS_A_MINIBATCH),
        ..Batch::unrecorded(&[], 0)
    };
    let mut engine = CpuEngine {
        level,
        settings: model.settings,
        endings,
        records,
        recorded,
        ..CpuEngine::new(Search::new(problem))
    };
    engine.start_from(&model.shape, &model.single_precision());
    engine
}

/// Numbers laid out as a network's weights, in the layout that the engines share.
fn in_shared_layout(network: &Network, own: impl Fn(usize) -> f32) -> Vec<f32> {
    let mut shared = vec![0.0; 16 * network.shape.matrices()];
    network
        .places()
        .into_iter()
        .for_each(|(to, from)| shared[to] = own(from));
    shared
}

#[test]
fn every_gradient_matches_finite_differences() {
    for ((dimension, settings), level) in Model::CASES.into_iter().zip(levels().into_iter().cycle())
    {
        let (problem, model, examples) = Model::with_examples(dimension, settings);
        let mut engine = prepared(&model, &problem, &examples, level);
        engine.find_gradient(0, Normalisation::UNIT);
        let trainer = &engine.field.as_ref().unwrap().1;
        let decay =
            |at: usize| crate::method::constants::WEIGHT_DECAY * trainer.network.weights[at];
        let by_weight = in_shared_layout(&trainer.network, |at| {
            trainer.weight_moments[at / 4].gradient[at % 4] - decay(at)
        });
        let means = by_weight.into_iter().chain(
            trainer
                .grid_moments
                .iter()
                .flat_map(|moments| moments.gradient.to_array()),
        );
        model.assert_gradient(
            &examples,
            &means
                .map(|mean| mean * MINIBATCH as f32)
                .collect::<Vec<f32>>(),
        );
    }
}

#[test]
fn adam_steps_against_the_gradient_and_skips_what_is_not_finite() {
    let (problem, model, examples) = Model::with_examples(3, Settings::DEFAULT);
    let mut engine = prepared(&model, &problem, &Model::spoiled(&examples), Level::new());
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
    let network = &engine.field.as_ref().unwrap().1.network;
    assert!(network.grid.iter().all(|features| features.is_finite()));
    model.assert_first_step(
        &examples,
        1e-3,
        &in_shared_layout(network, |at| network.weights[at]),
    );
}
