//! Whole solves against closed forms. Seeds are fixed, and tolerances come from the standard error.

macro_rules! on_each_backend {
    ($($test:ident),* $(,)?) => {
        mod gpu {
            $(#[test] fn $test() { super::$test(super::Backend::Gpu) })*
        }
        mod cpu {
            $(#[test] fn $test() { super::$test(super::Backend::Cpu) })*
        }
    };
}

mod bodies;
#[cfg(feature = "viewer")]
mod editing;
mod engineering;
mod engines;
mod full;
mod hybrid;
mod kept;
mod physics;
mod solving;
mod surface;
mod tracing;

use glam::Vec4;

use super::metrics::ErrorMetric;
use super::*;
use crate::method::Mis;
use crate::method::Switches;
use crate::method::hyperparameters::Preset;
use crate::scene::expr::{Expr, Scope, Value};
use crate::testing::{self, mean_and_error, problem, try_problem};
use solving::Solving;

const UNIFORM: Settings = Settings::UNIFORM;

/// Harmonic, and much larger on one side, so that a trained field is far from uniform.
const HARMONIC: &str = "exp(1.5*x) * cos(1.5*y) + 0.3*z + 0.4";
const HARMONIC_FLUX: &str = "1.5*exp(1.5*x) * (nx*cos(1.5*y) - ny*sin(1.5*y)) + 0.3*nz";

/// The L with a known answer. `cubic` adds a term that needs a source, and `walls` makes all but
/// two ends Neumann.
fn manufactured(dimension: usize, cubic: bool, walls: bool) -> Arc<Problem> {
    let k = if cubic { 0.5 } else { 0.0 };
    let exact = format!("{HARMONIC} + {k}*(y^3 - 2*x^2)");
    let filter = if walls { "x < 0.99 && y < 0.99" } else { "0" };
    let scene = format!(
        "[pde]\nsource = '{k}*(6*y - 4)'\n[reference]\nexact = '{exact}'
         [[boundary]]\nmesh = 'l.obj'\nwhere = '{filter}'\nneumann = '{HARMONIC_FLUX} + {k}*(3*y^2*ny - 4*x*nx)'
         [[boundary]]\nmesh = 'l.obj'\ndirichlet = '{exact}'"
    );
    problem(dimension, &scene)
}

fn solver(problem: &Arc<Problem>, backend: Backend, settings: Settings, side: usize) -> Solving {
    let pixels = Pixels::new(problem, problem.slice, problem.slice.resolution(side));
    Solving::open(problem, backend, None, settings, pixels)
}

fn run(solver: &mut Solving, wpp: u32) {
    run_walks(
        solver,
        u64::from(wpp) * solver.estimate.pixels().count() as u64,
        u64::MAX,
    );
}

fn run_walks(solver: &mut Solving, walks: u64, batch: u64) {
    while solver.estimate.counts().walks < walks {
        if solver.advance(
            (walks - solver.estimate.launched_walks()).min(batch),
            &Budget::RELAXED,
        ) == 0
        {
            solver.collect(&Budget::RELAXED);
        }
    }
}

fn relmse(solver: &Solving, problem: &Problem) -> f64 {
    let estimate = &solver.estimate;
    ErrorMetric::new(problem, estimate.pixels())
        .relmse(&estimate.mean(), &estimate.standard_error())
        .unwrap()
}

/// No walk is lost, the mean error is within four standard errors, and the error is as large as
/// claimed.
#[track_caller]
fn assert_right(solver: &Solving, problem: &Problem) {
    let (estimate, settings) = (&solver.estimate, solver.settings());
    let truth = ErrorMetric::new(problem, estimate.pixels()).truth.unwrap();
    let (mean, error) = (estimate.mean(), estimate.standard_error());
    let counts = estimate.counts();
    assert!(
        (counts.escaped + counts.truncated) * 10_000 < counts.walks,
        "{counts:?}"
    );
    assert_eq!(
        (counts.non_finite_samples, counts.non_finite_gradients),
        (0, 0)
    );
    for channel in 0..problem.channels {
        let at = estimate
            .pixels()
            .indices
            .iter()
            .map(|&index| index as usize * problem.channels + channel);
        let rows: Vec<[f64; 3]> = at
            .map(|at| {
                [
                    mean.values[at] - truth.values[at],
                    error.values[at],
                    truth.values[at],
                ]
                .map(f64::from)
            })
            .collect();
        let average = |term: &dyn Fn(&[f64; 3]) -> f64| {
            rows.iter().map(term).sum::<f64>() / rows.len() as f64
        };
        let (bias, claimed) = (average(&|row| row[0]), average(&|row| row[1] * row[1]));
        // The absorbing shell and the floor on the radius may cost this much.
        let allowance = 1e-3 * average(&|row| row[2] * row[2]).sqrt();
        let limit = 4.0 * (claimed / rows.len() as f64).sqrt() + allowance;
        assert!(
            bias.abs() < limit,
            "bias {bias} over {limit}, with {settings:?}"
        );
        let (excess, noise) =
            mean_and_error(rows.iter().map(|row| row[0] * row[0] - row[1] * row[1]));
        assert!(
            excess.abs() < 4.5 * noise + allowance * allowance,
            "error² exceeds {claimed} by {excess}, with {settings:?}"
        );
    }
}

fn assert_solves(problem: &Arc<Problem>, backend: Backend, settings: Settings, wpp: u32) {
    let mut solver = solver(problem, backend, settings, 16);
    run(&mut solver, wpp);
    assert_right(&solver, problem);
}

fn each_term_matches_its_closed_form(backend: Backend) {
    for dimension in [2, 3] {
        for (cubic, walls) in [(false, false), (true, false), (false, true), (true, true)] {
            assert_solves(
                &manufactured(dimension, cubic, walls),
                backend,
                UNIFORM,
                256,
            );
        }
    }
}

fn each_switch_keeps_the_answer(backend: Backend, dimension: usize) {
    let problem = manufactured(dimension, true, true);
    let usual = Settings {
        switches: Switches {
            guided_depth: Some(12),
            train_wpp: 24,
            ..Switches::DEFAULT
        },
        ..Settings::GUIDED
    };
    let mut solver = solver(&problem, backend, usual, 16);
    for settings in [
        Settings::GUIDED.with(|switches| switches.train_wpp = 64),
        usual.with(|switches| switches.mis = Mis::Fixed),
        usual.with(|switches| switches.mis = Mis::Off),
        Settings {
            switches: Switches {
                reflection: false,
                guided_depth: Some(4),
                ..usual.switches
            },
            ..usual
        },
        Settings {
            switches: Switches {
                reflection: false,
                mis: Mis::Off,
                guided_depth: Some(3),
                ..usual.switches
            },
            ..usual
        },
        Settings {
            switches: Switches {
                train_wpp: 0,
                epsilon: 1e-5,
                ..usual.switches
            },
            ..usual
        },
        Settings {
            switches: Switches {
                preset: Preset::Authors,
                guided_depth: Some(10),
                ..usual.switches
            },
            ..usual
        },
        usual.with(|switches| switches.lobes = 4),
        usual.with(|switches| switches.lobes = 16),
    ] {
        solver.reconfigure(settings);
        run(&mut solver, 64);
        assert_right(&solver, &problem);
    }
}

fn switches_in_2d(backend: Backend) {
    each_switch_keeps_the_answer(backend, 2);
}

fn switches_in_3d(backend: Backend) {
    each_switch_keeps_the_answer(backend, 3);
}

fn curved_walls_with_flux_and_a_source(backend: Backend) {
    assert_solves(&testing::builtin("exact"), backend, UNIFORM, 256);
}

fn channels_are_solved_apart(backend: Backend) {
    let exact = "['x + 2', 'x*y', '1 - y^2']";
    let scene = format!(
        "[pde]\nsource = [0, 0, -2]\n[reference]\nexact = {exact}
         [[boundary]]\nmesh = 'l.obj'\nwhere = 'y < -0.99'\nneumann = [0, '-x', -2]
         [[boundary]]\nmesh = 'l.obj'\ndirichlet = {exact}"
    );
    assert_solves(&problem(2, &scene), backend, Settings::GUIDED, 64);
}

fn a_curve_has_a_colour_on_each_side(backend: Backend) {
    let colours = |side: &str, colour: &str| {
        format!("<{side}_colors_set><c {colour} globalID='0'/></{side}_colors_set>")
    };
    let points = [0, 2, 6, 8].map(|y| format!("<p x='4' y='{y}'/>")).concat();
    let (left, right) = (
        colours("left", "R='0' G='51' B='255'"),
        colours("right", "R='255' G='102' B='0'"),
    );
    let drawing = format!(
        "<curve_set image_width='8' image_height='8'><curve>
         <control_points_set>{points}</control_points_set>{left}{right}</curve></curve_set>"
    );
    let frame = "[[boundary]]\nbox = { min = [0, 0], max = [8, 8] }";
    let scene = format!(
        "[[boundary]]\ncurves = 'a.xml'\n{frame}\nwhere = 'abs(nx) > 0.5'\nneumann = 0\n{frame}\ndirichlet = 0\n[reference]
         exact = ['step(4, y) * (2 - y/4)', 'step(4, y) * (0.4 - y/20) + (y < 4) * y/10', '(y < 4) * y/4']"
    );
    assert_solves(
        &try_problem(2, &scene, &[("a.xml", &drawing)])
            .unwrap()
            .into(),
        backend,
        UNIFORM,
        128,
    );
}

/// The real part of √z has no flux through the positive x axis, and opposite signs on its two
/// sides.
fn a_baffle_keeps_its_sides_apart(backend: Backend) {
    let exact = "(2*step(0, y) - 1) * sqrt(max(sqrt(x^2 + y^2) + x, 0))";
    for (dimension, corners, baffle) in [
        (
            2,
            "min = [-1, -1], max = [1, 1]",
            "v 0 0\nv 0.4 0\nv 1 0\nl 1 2 3",
        ),
        (
            3,
            "min = [-1, -1, -1], max = [1, 1, 1]",
            "v 0 0 -1\nv 1 0 -1\nv 1 0 1\nv 0 0 1\nf 1 2 3 4",
        ),
    ] {
        let scene = format!(
            "[[boundary]]\nbox = {{ {corners} }}\ndirichlet = '{exact}'
             [[boundary]]\nmesh = 'baffle.obj'\nneumann = 0\n[reference]\nexact = '{exact}'"
        );
        assert_solves(
            &try_problem(dimension, &scene, &[("baffle.obj", baffle)])
                .unwrap()
                .into(),
            backend,
            UNIFORM,
            128,
        );
    }
}

fn roulette_keeps_long_walks_unbiased(backend: Backend) {
    // Between two finely bent walls, every star is tiny.
    let wall = |y: f64| {
        (0..=240).map(move |i| {
            format!(
                "v {} {}\n",
                f64::from(i) / 240.0,
                y + 0.002 * f64::from(i % 2)
            )
        })
    };
    let vertices: String = wall(0.0).chain(wall(0.01).rev()).collect();
    let line: String = (1..=482).map(|i| format!(" {i}")).collect();
    let scene = "[[boundary]]\nmesh = 'a.obj'\nwhere = 'abs(nx) > 0.99'\ndirichlet = 1\n[[boundary]]\nmesh = 'a.obj'\nneumann = 0
                 [slice]\ncenter = [0.06, 0.006]\nu = [0.01, 0]\nv = [0, 0.003]\n[reference]\nexact = 1";
    let problem = try_problem(2, scene, &[("a.obj", &format!("{vertices}l{line} 1"))])
        .unwrap()
        .into();
    let mut solver = solver(&problem, backend, UNIFORM, 8);
    run(&mut solver, 24);
    // Every walk that roulette leaves alone gives exactly 1, so any spread is its doing.
    let (mean, error) = mean_and_error(solver.estimate.mean().values.into_iter().map(f64::from));
    assert!(
        error > 0.005 && (mean - 1.0).abs() < 4.0 * error,
        "{mean} ± {error}"
    );
}

fn size_and_place_do_not_matter(backend: Backend) {
    let (x, y) = ("(1e3*(x - 5000))", "(1e3*(y + 7000))");
    let frame = "[[boundary]]\nbox = { min = [5000, -7000], max = [5000.001, -6999.999] }";
    let scene = format!(
        "[pde]\nsource = 2e6\n{frame}\nwhere = 'nx > 0.5'\nneumann = 2e3\n{frame}\ndirichlet = '{x}^2 + {y}'
         [reference]\nexact = '{x}^2 + {y}'"
    );
    assert_solves(&problem(2, &scene), backend, UNIFORM, 128);
}

/// The variance's estimate of relMSE, from the same seed for each of some settings.
fn errors<const N: usize>(
    scene: &str,
    backend: Backend,
    (side, wpp): (usize, u32),
    all: [Settings; N],
) -> [f64; N] {
    let problem = testing::builtin(scene);
    all.map(|settings| {
        let mut solver = solver(&problem, backend, settings, side);
        run(&mut solver, wpp);
        relmse(&solver, &problem)
    })
}

fn guiding_wins_on_the_default_scene(backend: Backend) {
    let [uniform, guided] = errors(
        crate::scene::builtin::ALL[0].name,
        backend,
        (40, 64),
        [UNIFORM, Settings::GUIDED],
    );
    assert!(uniform > 2.5 * guided, "{uniform} against {guided}");
}

#[test]
fn guiding_reflection_and_learned_mis_each_help() {
    let usual = Settings::GUIDED;
    let all = [
        usual,
        UNIFORM,
        usual.with(|switches| switches.reflection = false),
        usual.with(|switches| switches.mis = Mis::Fixed),
    ];
    let [guided, uniform, unreflected, fixed] = errors("sprocket", Backend::Cpu, (48, 160), all);
    assert!(
        uniform > 2.0 * guided && unreflected > 1.5 * guided && fixed > 1.1 * guided,
        "{guided} {uniform} {unreflected} {fixed}"
    );
}

/// A volume that holds x is the source, and an image that holds y is on the boundary.
fn fields_and_vertex_colours(backend: Backend) {
    let ramp = format!("{}/tests/data/ramp.vdb", env!("CARGO_MANIFEST_DIR"));
    let exact = "x^3/6 + y";
    let scene = format!(
        "[fields.heat]\nvolume = '{ramp}'\n[fields.height]\nimage = 'a.pfm'\nmin = [0, -2]\nmax = [1, 2]\n[pde]\nsource = 'heat'
         [[boundary]]\nmesh = 'l.obj'\ndirichlet = 'x^3/6 + 2*height - 1'\n[reference]\nexact = '{exact}'"
    );
    // Two rows, of 0 and of 1 but for its last bits.
    let image = "Pf\n1 2\n1.0\n\0\0\0\0\x3f\x7f\x7f\x7f";
    assert_solves(
        &try_problem(
            3,
            &scene.replace("2*height", "2*height/0.998039"),
            &[("a.pfm", image)],
        )
        .unwrap()
        .into(),
        backend,
        UNIFORM,
        256,
    );

    for dimension in [2, 3] {
        let paint = |line: &str| match line
            .split(' ')
            .filter_map(|word| word.parse::<f64>().ok())
            .collect::<Vec<f64>>()[..]
        {
            [x, y, z] if line.starts_with('v') => {
                format!("{line} {} {} {}\n", 0.5 + x / 2.0, 0.5 + y / 4.0, 0.5 + z)
            }
            _ => format!("{line}\n"),
        };
        let mesh: String = testing::l_shape(dimension).lines().map(paint).collect();
        let scene = "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 'vertex_colors'\n[reference]\nexact = ['0.5 + x/2', '0.5 + y/4', '0.5 + z']";
        assert_solves(
            &try_problem(dimension, scene, &[("l.obj", &mesh)])
                .unwrap()
                .into(),
            backend,
            UNIFORM,
            64,
        );
    }
}

fn a_baked_field_keeps_the_answer(backend: Backend) {
    let problem = manufactured(3, true, true);
    let mut solver = solver(&problem, backend, Settings::GUIDED, 16);
    run(&mut solver, 256);
    assert!(solver.training().baked_at > 0);
    solver.reconfigure(Settings::GUIDED.with(|switches| switches.train_wpp = 0));
    run(&mut solver, 256);
    assert_right(&solver, &problem);
}

/// The boundary is at zero, so the source's samples are all that a walk brings back.
fn a_wide_star_takes_a_lattice_of_source_samples(backend: Backend) {
    for (dimension, corners, waves) in [
        (2, "min = [0, 0], max = [1, 1]", "1"),
        (3, "min = [0, 0, 0], max = [1, 1, 1]", "sin(3*pi*z)"),
    ] {
        let scene = format!(
            "[pde]\nsource = '-{dimension} * 9*pi^2 * sin(3*pi*x) * sin(3*pi*y) * {waves}'
             [[boundary]]\nbox = {{ {corners} }}\ndirichlet = 0"
        );
        let (problem, at_centre) = (
            problem(dimension, &scene),
            if dimension == 2 { 1.0 } else { -1.0 },
        );
        let [lattice, single] = [true, false].map(|stratified| {
            let switches = Switches {
                guiding: false,
                control_variate: false,
                stratified,
                ..Switches::DEFAULT
            };
            let mut solver = solver(
                &problem,
                backend,
                Settings {
                    switches,
                    ..Settings::DEFAULT
                },
                2,
            );
            let samples = solver.sample(&[Vec4::ZERO; 30_000]);
            let (mean, error) =
                mean_and_error(samples.iter().map(|sample| f64::from(sample.value.x)));
            assert!((mean - at_centre).abs() < 4.0 * error, "{mean} ± {error}");
            error
        });
        assert!(lattice < 0.5 * single, "{lattice} against {single}");
    }
}

#[test]
fn training_slows_where_guiding_gains_little() {
    let [flat, peaked] = ["10 + x", "0.001 + (x > 0.999 && abs(y - 0.5) < 0.02)"].map(|value| {
        let scene =
            format!("[[boundary]]\nbox = {{ min = [0, 0], max = [1, 1] }}\ndirichlet = '{value}'");
        let mut solver = solver(&problem(2, &scene), Backend::Cpu, Settings::GUIDED, 64);
        run(&mut solver, 128);
        solver.training().steps
    });
    assert!(2 * flat < peaked, "{flat} against {peaked}");
}

fn the_variance_tells_the_true_error(backend: Backend) {
    let exact = "exp(3*x) * cos(3*y - 0.2) + 0.1";
    let scene = format!(
        "[[boundary]]\nbox = {{ min = [-1, -0.4], max = [1, 0.5] }}\ndirichlet = '{exact}'\n"
    );
    let (unknown, known) = (
        problem(2, &scene),
        problem(2, &format!("{scene}[reference]\nexact = '{exact}'")),
    );
    let mut solver = solver(&known, backend, UNIFORM, 128);
    run(&mut solver, 16);
    let ratio = relmse(&solver, &unknown) / relmse(&solver, &known);
    assert!((0.7..1.4).contains(&ratio), "{ratio}");
}

fn non_finite_values_poison_nothing(backend: Backend) {
    // Put in after the check that would refuse it, as a fault too small for that check to find.
    let mut problem = try_problem(2, "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 1", &[]).unwrap();
    let value = Value(vec![
        Expr::parse("2 + sqrt(0.3 - x)", Scope::Boundary).unwrap(),
    ]);
    problem.conditions[0] = crate::scene::Condition::Dirichlet(value);
    let problem = Arc::new(problem);
    for settings in [Settings::GUIDED, Settings::DEFAULT] {
        let mut solver = solver(&problem, backend, settings, 16);
        run(&mut solver, 32);
        let estimate = &solver.estimate;
        assert!(
            estimate.counts().non_finite_samples > 100 && estimate.counts().warnings().len() == 1
        );
        let mean = estimate.mean();
        assert!(
            estimate
                .pixels()
                .indices
                .iter()
                .all(|&index| mean.values[index as usize].is_finite())
        );
        let mixtures = solver
            .solver
            .walks
            .mixtures(&[Vec4::new(0.2, -0.2, 0.0, 0.0)])
            .unwrap();
        assert!(
            mixtures[0].density(2)(glam::DVec3::X).is_finite() && mixtures[0].selection.is_finite()
        );
    }
}

fn batches_and_seeds(backend: Backend) {
    let problem = manufactured(2, true, true);
    let mut solver = solver(&problem, backend, UNIFORM, 16);
    let mut solve = |seed: u64, batch: u64| {
        solver.reconfigure(Settings { seed, ..UNIFORM });
        solver
            .solver
            .walks
            .number_walks_from(u64::from(u32::MAX) - 300);
        let walks = solver.estimate.walks_until(4);
        run_walks(&mut solver, walks, batch);
        solver
            .estimate
            .mean()
            .values
            .into_iter()
            .filter(|value| value.is_finite())
            .collect::<Vec<f32>>()
    };
    let (whole, tiled, other) = (solve(1, u64::MAX), solve(1, 77), solve(2, u64::MAX));
    let alike = |a: &[f32], b: &[f32]| {
        a.iter()
            .zip(b)
            .filter(|(a, b)| (*a - *b).abs() < 1e-3)
            .count() as f64
            / a.len() as f64
    };
    // Two kernels may round differently, and so part ways on a rare walk.
    assert!(alike(&whole, &tiled) > 0.9 && alike(&whole, &other) < 0.05);
}

fn training_stops_when_told(backend: Backend) {
    let mut solver = solver(
        &manufactured(2, false, false),
        backend,
        Settings::GUIDED.with(|switches| switches.train_wpp = 5),
        16,
    );
    let probe = [Vec4::new(-0.1, -0.1, 0.0, 0.0)];
    let untrained = solver.solver.walks.mixtures(&probe).unwrap();
    run(&mut solver, 5);
    let trained = solver.solver.walks.mixtures(&probe).unwrap();
    run(&mut solver, 12);
    assert!(trained != untrained && solver.solver.walks.mixtures(&probe).unwrap() == trained);
    solver.solver.walks.forget();
    assert_eq!(solver.solver.walks.mixtures(&probe).unwrap(), untrained);
}

on_each_backend![
    each_term_matches_its_closed_form,
    switches_in_2d,
    switches_in_3d,
    curved_walls_with_flux_and_a_source,
    channels_are_solved_apart,
    a_curve_has_a_colour_on_each_side,
    a_baffle_keeps_its_sides_apart,
    roulette_keeps_long_walks_unbiased,
    size_and_place_do_not_matter,
    guiding_wins_on_the_default_scene,
    fields_and_vertex_colours,
    a_baked_field_keeps_the_answer,
    a_wide_star_takes_a_lattice_of_source_samples,
    the_variance_tells_the_true_error,
    non_finite_values_poison_nothing,
    batches_and_seeds,
    training_stops_when_told,
];
