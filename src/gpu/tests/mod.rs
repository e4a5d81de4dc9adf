//! The shaders' parts, each run alone through a small kernel.

mod accumulator;
mod density;
mod gradients;
mod queries;
mod twins;

use bytemuck::Pod;
use glam::{DVec3, Vec3};

use super::accumulator::Layout;
use super::recorder::Recorder;
use super::trees::Domain;
use super::*;
use crate::method::Switches;
use crate::method::hyperparameters::Preset;
use crate::method::normalisation::Normalisation;
use crate::method::profile::Stage;
use crate::method::switches::LOBE_COUNTS;
use crate::scene::builtin;
use crate::testing::{self, Random, layout};

impl Gpu {
    fn compute(&self, record: impl FnOnce(&mut Recorder)) -> Result<()> {
        Scheduler::new(self).compile(0, record)
    }

    fn read<T: Pod>(&self, buffer: &wgpu::Buffer, count: usize) -> Result<Vec<T>> {
        Scheduler::new(self).read(buffer, count)
    }
}

impl GpuEngine {
    /// As if it had just been walked.
    fn load_now(&mut self, batch: &Batch) {
        self.latest = Some((self.load(batch, batch.starts.len()), false));
        self.scheduler.drain().unwrap();
    }

    fn load_points(&mut self, starts: &[Vec4]) {
        self.load_now(&Batch::unrecorded(starts, 0));
    }
}

fn engine(problem: &Arc<Problem>) -> GpuEngine {
    GpuEngine::new(Adapter::default().open().unwrap(), &Search::new(problem)).unwrap()
}

/// Runs `body` once for each case, with `case` its index and `a` and `b` its inputs. It returns a
/// `vec4<f32>`.
fn run(
    engine: &GpuEngine,
    source: &str,
    resources: &Resources,
    body: &str,
    cases: &[[Vec4; 2]],
) -> Vec<Vec4> {
    let gpu = &engine.gpu;
    let test = format!(
        "@group(0) @binding(90) var<storage, read> cases: array<mat2x4<f32>>;
         @group(0) @binding(91) var<storage, read_write> results: array<vec4<f32>>;
         fn check(index: u32, a: vec4<f32>, b: vec4<f32>) -> vec4<f32> {{ {body} }}
         @compute @workgroup_size(WORKGROUP) fn test(@builtin(global_invocation_id) id: vec3<u32>) {{
             if id.x < arrayLength(&cases) {{ results[id.x] = check(id.x, cases[id.x][0], cases[id.x][1]); }}
         }}"
    );
    let [inputs, results] = ["cases", "results"]
        .map(|name| gpu.buffer(name, size_of_val(cases), BufferUsages::empty()));
    gpu.write(&inputs, cases);
    let resources = resources
        .with_buffer("cases", &inputs)
        .with_buffer("results", &results);
    let program = Program::new(&[source, &test].concat()).unwrap_or_else(|error| panic!("{error}"));
    let kernel = program.compile(gpu, "test").bind(gpu, &resources).unwrap();
    gpu.compute(|recorder| recorder.dispatch(Stage::Logic, &kernel, cases.len()))
        .unwrap();
    gpu.read(&results, cases.len()).unwrap()
}

fn run_walking(problem: &Arc<Problem>, body: &str, cases: &[[Vec4; 2]]) -> Vec<Vec4> {
    let mut engine = engine(problem);
    engine.load_points(&[Vec4::ZERO]);
    run(&engine, &engine.source, &engine.resources, body, cases)
}

fn walking_source(problem: &Problem, is_profiled: bool) -> String {
    let sizes = Sizes {
        capacity: HARDWARE_CAPACITY,
        stack: 40,
        is_profiled,
    };
    source::walking(
        problem,
        &expressions::SceneFunctions::new(problem).source,
        sizes,
    )
}

fn padded(vector: DVec3, last: f64) -> Vec4 {
    vector.extend(last).as_vec4()
}

#[test]
fn shaders_are_valid_and_laid_out_as_the_host_has_them() {
    for (scene, lobes) in builtin::ALL
        .into_iter()
        .zip(LOBE_COUNTS.into_iter().cycle())
    {
        let problem = testing::builtin(scene.name);
        let walking = walking_source(&problem, lobes == 4);
        let preset = if lobes == 4 {
            Preset::Authors
        } else {
            Preset::Tuned
        };
        let settings = Settings {
            switches: Switches {
                lobes,
                preset,
                ..Switches::DEFAULT
            },
            ..Settings::DEFAULT
        };
        let program = Program::new(&source::guiding(
            &walking,
            &FieldShape::new(&problem, &settings),
            &settings.hyperparameters(),
        ))
        .unwrap();
        assert_eq!(
            program.layout("Params"),
            layout!(Params: seed, first_walk, count, epsilon, guided_depth, selection, reflection, recorded,
                first_recorded, learning_rate, normalisation, baked, two, predicts, leg, wall_radius, finishing_steps,
                stratifies_source)
        );
        assert_eq!(
            program.layout("Normalisation"),
            layout!(Normalisation: baseline, scale)
        );
        assert_eq!(
            program.layout("Domain"),
            layout!(Domain: half_extent, screening, far_value, largest_radius, grid_origin, grid_spacing,
                grid_last_cell, trusted_clearance, grid_strides, hop_radius, first_cones, first_edge, first_face,
                first_paint, first_clearance, first_robin_bound, first_point_source, absorbing_root,
                reflecting_root, has_silhouettes)
        );
        assert_eq!(program.layout("Sample"), layout!(Sample: value, outcome));
        assert_eq!(
            program.layout("Trainer"),
            layout!(guide::Trainer: steps, minibatch, non_finite, records, loss)
        );
        assert_eq!(
            program.layout("Queue").1[..13],
            layout!(QueueHeader: pushed, length, side, rounds, last_busy, queries, visits, longest, low_steps,
                high_steps, escaped, cut_short, non_finite)
            .1
        );
        assert_eq!(
            program.layout("Record"),
            layout!(Record: position, ratio, direction, radius, wall, tally)
        );
        assert_eq!(
            program.layout("PathStep"),
            layout!(PathStep: heading, radius, from_wall, cosine, to, length, to_wall, underfoot, tally)
        );
        assert_eq!(program.layout("Walk").0, WALK_BYTES);
        let program = Program::new(&source::accumulating(
            &walking,
            &Layout::new(&problem, true),
        ))
        .unwrap();
        assert_eq!(
            program.layout("Order"),
            layout!(OrderParams: across, down, seed, points, first_pass, first_turn, passes, stride, is_stratified,
                weight, pass_weight, scale, first_thread)
        );
    }
}

/// A scene's header only sets constants and prints its expressions, so these have every branch
/// between them.
#[test]
fn shaders_translate_for_dx12_metal_and_vulkan() {
    let mut problems: Vec<Arc<Problem>> = builtin::ALL
        .map(|scene| testing::builtin(scene.name))
        .into();
    let mut every_function =
        testing::try_problem(3, "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 1", &[]).unwrap();
    every_function.conditions[0] = crate::scene::Condition::Dirichlet(testing::every_function());
    problems.insert(0, every_function.into());
    for (index, problem) in problems.iter().enumerate() {
        let walking = walking_source(problem, index % 2 == 0);
        let mut settings = if index % 5 == 4 {
            Settings::GUIDED
        } else {
            Settings::DEFAULT
        };
        settings.switches.lobes = LOBE_COUNTS[index % 3];
        settings.switches.preset = if index % 4 == 3 {
            Preset::Authors
        } else {
            Preset::Tuned
        };
        let guiding = source::guiding(
            &walking,
            &FieldShape::new(problem, &settings),
            &settings.hyperparameters(),
        );
        let source = source::accumulating(&guiding, &Layout::new(problem, index % 2 == 0));
        let translation = Program::new(&source).unwrap().translate();
        if index < 2 {
            translation.compile();
        }
    }
}

#[test]
fn shaders_include_every_file() {
    let problem = testing::builtin("maze");
    let walking = walking_source(&problem, false);
    let settings = Settings::DEFAULT;
    let guiding = source::guiding(
        &walking,
        &FieldShape::new(&problem, &settings),
        &settings.hyperparameters(),
    );
    let source = source::accumulating(&guiding, &Layout::new(&problem, false));
    for folder in ["shaders", "shaders/lib"] {
        for file in std::fs::read_dir(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(folder))
            .unwrap()
        {
            let path = file.unwrap().path();
            assert!(
                path.is_dir() || source.contains(&std::fs::read_to_string(&path).unwrap()),
                "{}",
                path.display()
            );
        }
    }
}

#[test]
fn the_device_has_only_what_webgpu_promises() {
    let device = Adapter::default().open().unwrap().device;
    assert_eq!(
        (device.features(), device.limits()),
        (wgpu::Features::empty(), wgpu::Limits::default())
    );
}

#[test]
fn printed_expressions_match_evaluated_ones() {
    let value = testing::every_function();
    let mut random = Random::new(1);
    let cases: Vec<[Vec4; 2]> = (0..500)
        .map(|_| [0, 1].map(|_| padded(random.direction(3), 0.0)))
        .collect();
    let mut problem =
        testing::try_problem(3, "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 1", &[]).unwrap();
    problem.conditions[0] = crate::scene::Condition::Dirichlet(value.clone());
    let body = "return vec4(0.0, scene_dirichlet(0u, a.xyz, b.xyz));";
    for (result, [p, n]) in run_walking(&problem.into(), body, &cases)
        .into_iter()
        .zip(cases)
    {
        let expected = value
            .eval(p.truncate().as_dvec3(), n.truncate().as_dvec3())
            .as_vec3();
        let found = Vec3::new(result.y, result.z, result.w);
        assert!(
            (found - expected)
                .abs()
                .cmplt(1e-3 * (expected.abs() + 1.0))
                .all(),
            "{found} against {expected}"
        );
    }
}

#[test]
fn a_cut_loop_is_noticed() {
    let body =
        "var sum: u32 = 0u; for (var i: u32 = 0u; i < u32(a.x); i++) { sum += 1u + (sum >> 30u); }
                return vec4(f32(sum), f32(loops_were_cut()), 0.0, 0.0);";
    for asked in [1000.0, 100_000.0] {
        let result = run_walking(&testing::builtin("maze"), body, &[[Vec4::splat(asked); 2]])[0];
        assert_eq!(result.x != asked, result.y == 1.0, "{result}");
    }
}
