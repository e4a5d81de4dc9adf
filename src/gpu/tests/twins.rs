//! Each GPU stage against its CPU twin. The engines share their random numbers, so they can be
//! compared walk by walk.

use super::*;
use crate::cpu::CpuEngine;
use crate::method::Pixels;
use crate::method::constants::ABSORBED;
use crate::testing::mean_and_error;

const WALKS: usize = 2048;
const NORMALISATION: Normalisation = Normalisation {
    baseline: Vec3::splat(0.01),
    scale: 0.2,
};
const STEPS: usize = TRAINED_STEPS as usize;

struct Twins {
    problem: Arc<Problem>,
    gpu: GpuEngine,
    cpu: CpuEngine,
    starts: Vec<Vec4>,
}

impl Twins {
    /// Both with the same field, which is far from uniform.
    fn new(scene: &str, settings: Settings) -> Self {
        let problem = testing::builtin(scene);
        let starts = Pixels::new(&problem, problem.slice, [40, 40])
            .starts
            .into_iter()
            .cycle()
            .take(WALKS)
            .collect();
        let mut twins = Self {
            gpu: engine(&problem),
            cpu: CpuEngine::new(Search::new(&problem)),
            problem,
            starts,
        };
        twins.each(|engine| engine.configure(&settings).unwrap());
        if let Some(guide) = &mut twins.gpu.guide {
            let mut parameters = guide.shape.first_parameters(1);
            parameters[4 * guide.shape.matrices()..]
                .iter_mut()
                .for_each(|features| *features *= 300.0);
            // An untrained field predicts nothing, so the last layer's other weights stand in.
            let (last, shape) = (guide.shape.layers()[3], &guide.shape);
            let row = |block: usize| 4 * (last.first_matrix + block * (last.inputs + 1));
            for block in shape.mixture_blocks()..shape.output_blocks() {
                let from = row(block % shape.lobes);
                parameters.copy_within(from..from + 4 * last.inputs, row(block));
            }
            twins.cpu.start_from(&guide.shape, &parameters);
            guide.start_from(&twins.gpu.gpu, &parameters);
        }
        twins
    }

    fn each<T>(&mut self, mut work: impl FnMut(&mut dyn Engine) -> T) -> [T; 2] {
        [work(&mut self.gpu), work(&mut self.cpu)]
    }

    /// Checks the first steps stage by stage, and then whole walks.
    fn assert_walk_alike(&mut self, least_alike: f64) {
        let starts = self.starts.clone();
        let batch = Batch {
            starts: &starts,
            leg: 0,
            wall_radius: 1.0,
            first_walk: u64::from(u32::MAX) - 1000,
            recorded: WALKS,
            first_recorded: 0,
            normalisation: NORMALISATION,
        };
        let [on_gpu, on_cpu] =
            self.each(|engine| engine.walk(&batch, &Budget::RELAXED).unwrap().unwrap());
        let records: Vec<Record> = self
            .gpu
            .gpu
            .read(self.gpu.resources.buffer("records"), WALKS * STEPS)
            .unwrap();
        let going: Vec<usize> = (0..WALKS)
            .filter(|&walk| on_gpu[walk].steps().min(on_cpu[walk].steps()) >= 2)
            .collect();
        let share = |step: usize, alike: &dyn Fn(&Record, &Record) -> bool| {
            going
                .iter()
                .filter(|&walk| {
                    alike(
                        &records[walk * STEPS + step],
                        &self.cpu.records()[walk * STEPS + step],
                    )
                })
                .count() as f64
                / going.len() as f64
        };
        let guided = self.gpu.settings.is_guided();
        // A point on the edge of a cell or a face may round to either side of it.
        for (stage, share) in [
            (
                "logic",
                share(0, &|a, b| (a.radius - b.radius).abs() < 2e-6),
            ),
            (
                "inference",
                share(0, &|a, b| {
                    a.direction.distance(b.direction) < 1e-3
                        && (!guided || (a.ratio / b.ratio - 1.0).abs() < 1e-3)
                }),
            ),
            (
                "walk",
                share(1, &|a, b| {
                    a.position.distance(b.position) < 1e-4 && a.wall.distance(b.wall) < 1e-5
                }),
            ),
            (
                "evaluation",
                share(0, &|a, b| {
                    self.problem.has_flux() || a.tally.distance(b.tally) < 1e-3 * a.tally.length()
                }),
            ),
        ] {
            assert!(share > 0.97, "{stage}: {share}");
        }
        // The trees differ in width, so flux is sampled at other points: only its mean is the same.
        let firsts = going.iter().map(|walk| {
            f64::from(records[walk * STEPS].tally.x - self.cpu.records()[walk * STEPS].tally.x)
        });
        let (difference, error) = mean_and_error(firsts);
        assert!(
            difference.abs() <= 4.0 * error + 1e-6,
            "evaluation: {difference} ± {error}"
        );

        // Rounding grows with every step, until a few walks part ways.
        let alike = |(a, b): &(&Sample, &Sample)| {
            a.outcome == b.outcome
                && (self.problem.has_flux()
                    || a.value.distance(b.value) < 0.02 * a.value.length() + 1e-3)
        };
        let share = on_gpu.iter().zip(&on_cpu).filter(alike).count() as f64 / WALKS as f64;
        assert!(
            share > least_alike && on_cpu.iter().any(|sample| sample.fate() == ABSORBED),
            "whole walks: {share}"
        );
    }

    fn assert_same_field(&mut self, tolerance: f32) {
        let stars = Search::new(&self.problem).stars(&self.starts[..200]);
        let [on_gpu, on_cpu] = self.each(|engine| engine.predictions(&stars).unwrap().concat());
        assert!(
            on_gpu.len() == on_cpu.len()
                && on_gpu
                    .iter()
                    .zip(&on_cpu)
                    .all(|(a, b)| (a - b).abs() < tolerance)
        );
        assert_eq!(
            on_cpu.iter().any(|coefficient| coefficient.abs() > 0.1),
            self.gpu.settings.predicts()
        );
        let [on_gpu, on_cpu] = self.each(|engine| engine.mixtures(&stars).unwrap());
        for (a, b) in on_gpu.iter().zip(&on_cpu) {
            let differences = a.lobes.iter().zip(&b.lobes).map(|(a, b)| {
                a.mean.distance(b.mean)
                    + (a.kappa / b.kappa - 1.0).abs()
                    + (a.weight - b.weight).abs()
            });
            assert!(
                differences.fold((a.selection - b.selection).abs(), f32::max) < tolerance,
                "{a:?} against {b:?}"
            );
        }
    }
}

#[test]
fn uniform_walks() {
    for scene in ["embers", "sprocket", "dusk", "maze", "exact"] {
        Twins::new(scene, Settings::UNIFORM).assert_walk_alike(0.6);
    }
}

#[test]
fn guided_walks_from_the_network_and_from_baked_cells() {
    let (full, guided) = (Settings::DEFAULT, Settings::GUIDED);
    for (scene, lobes, settings) in [
        ("sprocket", 8, full),
        ("maze", 16, guided),
        ("embers", 4, full),
        ("dusk", 4, full),
    ] {
        let mut twins = Twins::new(scene, settings.with(|switches| switches.lobes = lobes));
        twins.assert_same_field(1e-3);
        twins.assert_walk_alike(0.5);
        let cells = Arc::new(Cells::new(&twins.problem, 5000));
        twins.each(|engine| engine.bake(&cells, &Budget::RELAXED).unwrap());
        twins.assert_walk_alike(0.5);
    }
}

#[test]
fn training_on_the_same_records() {
    for baked in [false, true] {
        let mut twins = Twins::new(
            "sprocket",
            if baked {
                Settings::DEFAULT
            } else {
                Settings::GUIDED
            },
        );
        if baked {
            let cells = Arc::new(Cells::new(&twins.problem, 5000));
            twins.each(|engine| engine.bake(&cells, &Budget::RELAXED).unwrap());
        }
        let (starts, stars) = (
            twins.starts[..700].to_vec(),
            Search::new(&twins.problem).stars(&twins.starts[..1]),
        );
        let batch = Batch {
            starts: &starts,
            leg: 0,
            wall_radius: 1.0,
            first_walk: 0,
            recorded: 600,
            first_recorded: 300,
            normalisation: NORMALISATION,
        };
        let [_, samples] =
            twins.each(|engine| engine.walk(&batch, &Budget::RELAXED).unwrap().unwrap());
        twins
            .gpu
            .gpu
            .write(twins.gpu.resources.buffer("samples"), &samples);
        twins
            .gpu
            .gpu
            .write(twins.gpu.resources.buffer("records"), twins.cpu.records());

        let before = twins.cpu.mixtures(&stars).unwrap().remove(0);
        let [on_gpu, on_cpu] = twins.each(|engine| {
            engine
                .train(
                    &TrainingSettings {
                        normalisation: NORMALISATION,
                        learning_rate: 1e-3,
                    },
                    &Budget::RELAXED,
                )
                .unwrap()
        });
        assert!(
            (on_gpu.steps, on_cpu.steps) == (3, 3) && (on_gpu.loss - on_cpu.loss).abs() < 2e-3,
            "{on_gpu:?} against {on_cpu:?}"
        );
        let after = twins.cpu.mixtures(&stars).unwrap().remove(0);
        assert!(
            before
                .lobes
                .iter()
                .zip(&after.lobes)
                .any(|(a, b)| a.mean.distance(b.mean) > 0.03)
        );
        twins.assert_same_field(0.005);
    }
}
