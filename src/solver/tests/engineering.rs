//! Materials, point sources, open space, units and totals, against closed forms.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::*;
use crate::formats::mesh::Mesh;
use crate::formats::obj;
use crate::scene::builtin::shapes::add_ball;

pub const HYBRID: Settings = Settings {
    method: Method::Hybrid,
    ..Settings::DEFAULT
};

pub fn cuboid(dimension: usize, min: [f64; 3], max: [f64; 3]) -> String {
    format!(
        "box = {{ min = {:?}, max = {:?} }}",
        &min[..dimension],
        &max[..dimension]
    )
}

/// Two materials that meet at x = 0, with a source in each, and a flux wall and a Robin wall that
/// cross the interface.
fn layered(dimension: usize, k: f64) -> Arc<Problem> {
    let (whole, half) = (
        cuboid(dimension, [-1.0, -1.0, -0.5], [1.0, 1.0, 0.5]),
        cuboid(dimension, [0.0, -9.0, -9.0], [9.0; 3]),
    );
    let own = format!("(2 + {}*step(0, x))", k - 2.0);
    let exact = format!("x*(1 + y)/{own} + y + y^2");
    let scene = format!(
        "[pde]\nconductivity = 2\nsource = 4\n[reference]\nexact = '{exact}'
         [[material]]\n{half}\nconductivity = {k}\nsource = '{} + 0*x^2'
         [[boundary]]\n{whole}\nwhere = 'x < -0.99'\ndirichlet = '{exact}'
         [[boundary]]\n{whole}\nwhere = 'x > 0.99'\ndirichlet = '{exact}'
         [[boundary]]\n{whole}\nwhere = 'y > 0.99'\nneumann = 'x + 3*{own}'
         [[boundary]]\n{whole}\nwhere = 'y < -0.99'\nrobin = {{ coefficient = 2, value = '{own} - x' }}
         [[boundary]]\n{whole}\nneumann = 0",
        2.0 * k
    );
    problem(dimension, &scene)
}

/// A ball of radius 0.5 that conducts k times as well, in an even field. Its polygons enclose the
/// ball's own volume.
fn inclusion(dimension: usize, k: f64) -> Arc<Problem> {
    let mut mesh = Mesh::default();
    if dimension == 2 {
        mesh.vertices.extend(
            (0..96).map(|at| {
                glam::DVec2::from_angle(TAU * f64::from(at) / 96.0).extend(0.0) * 0.50018
            }),
        );
        (0..96).for_each(|at| mesh.push(&[at, (at + 1) % 96]));
    } else {
        add_ball(&mut mesh, 12, |direction| 0.50132 * direction);
    }
    let share = (1.0 - k) / (dimension as f64 - 1.0 + k);
    let exact = format!("x*(1 + {share}*min(1, (0.25/(x^2 + y^2 + z^2))^({dimension}/2)))");
    let scene = format!(
        "[reference]\nexact = '{exact}'\n[[material]]\nmesh = 'ball.obj'\nconductivity = {k}
         [[boundary]]\n{}\ndirichlet = '{exact}'",
        cuboid(dimension, [-0.8; 3], [0.8; 3])
    );
    try_problem(dimension, &scene, &[("ball.obj", &obj::write(&mesh))])
        .unwrap()
        .into()
}

/// Of a unit source at (x, y, 0).
fn potential(dimension: usize, [x, y]: [f64; 2], screening: f64) -> String {
    let r = format!("sqrt((x - {x})^2 + (y - {y})^2 + z^2)");
    if dimension == 2 {
        format!("(-log({r})/(2*pi))")
    } else {
        format!("(exp(-{}*{r})/(4*pi*{r}))", screening.sqrt())
    }
}

/// A source of power 3 above an insulated floor, where k is 2.
fn source_above_floor(dimension: usize, screening: f64) -> Arc<Problem> {
    let [own, image] = [0.3, -0.3].map(|y| potential(dimension, [0.2, y], screening / 2.0));
    let whole = cuboid(dimension, [-1.0, 0.0, -1.0], [1.0; 3]);
    let scene = format!(
        "[pde]\nconductivity = 2\nscreening = {screening}\n[reference]\nexact = '1.5*({own} + {image})'
         [[point_source]]\nat = [0.2, 0.3, 0]\npower = 3
         [[boundary]]\n{whole}\nwhere = 'y < 0.01'\nneumann = 0\n[[boundary]]\n{whole}\ndirichlet = '1.5*({own} + {image})'
         [slice]\ncenter = [0, 0.5, 0]\nu = [1, 0, 0]\nv = [0, 0.5, 0]"
    );
    problem(dimension, &scene)
}

/// Outside the L, with a source of power 2 beside it, and its opposite inside.
fn outside(dimension: usize) -> Arc<Problem> {
    let [beside, within] = [[0.7, 0.6], [-0.5, -0.4]].map(|at| potential(dimension, at, 0.0));
    let (exact, far) = match dimension {
        2 => (format!("0.5 + 2*({beside} - {within})"), ""),
        _ => (format!("0.5 + 2*{beside} - 7*{within}"), "far = 0.5"),
    };
    let scene = format!(
        "[domain]\noutside = true\n{far}\n[reference]\nexact = '{exact}'\n[[point_source]]\nat = [0.7, 0.6, 0]\npower = 2
         [[boundary]]\nmesh = 'l.obj'\ndirichlet = '{exact}'\n[slice]\ncenter = [0, 0, 0]\nu = [3, 0, 0]\nv = [0, 3, 0]"
    );
    problem(dimension, &scene)
}

/// Reuse ties the pixels of one run together, so the error in each quarter of the slice is judged
/// over several runs.
#[track_caller]
pub fn assert_unbiased(problem: &Arc<Problem>, backend: Backend, wpp: u32) {
    const RUNS: usize = 6;
    let mut solver = solver(problem, backend, UNIFORM, 14);
    let pixels = solver.estimate.pixels().clone();
    let truth = ErrorMetric::new(problem, &pixels).truth.unwrap();
    let size = (pixels
        .indices
        .iter()
        .map(|&at| f64::from(truth.values[at as usize]).powi(2))
        .sum::<f64>()
        / pixels.count() as f64)
        .sqrt();
    for settings in [UNIFORM, Settings::DEFAULT] {
        let (mut runs, mut squares, mut claimed) = ([[0.0; 4]; RUNS], 0.0, 0.0);
        for quarters in &mut runs {
            solver.reconfigure(settings);
            run(&mut solver, wpp);
            let (mean, errors, counts) = (
                solver.estimate.mean(),
                solver.estimate.standard_error(),
                solver.estimate.counts(),
            );
            assert!(
                (counts.escaped + counts.truncated + counts.non_finite_samples) * 2000
                    < counts.walks,
                "{counts:?}"
            );
            for at in pixels.indices.iter().map(|&at| at as usize) {
                let (miss, [width, height]) =
                    (f64::from(mean.values[at] - truth.values[at]), pixels.size);
                quarters[2 * (at % width) / width + 2 * (2 * (at / width) / height)] +=
                    4.0 * miss / pixels.count() as f64;
                (squares, claimed) = (
                    squares + miss * miss,
                    claimed + f64::from(errors.values[at]).powi(2),
                );
            }
        }
        for (bias, noise) in
            [0, 1, 2, 3].map(|quarter| mean_and_error(runs.map(|run| run[quarter])))
        {
            // So few runs may agree by chance, but never better than independent pixels would.
            let noise = noise.max(2.0 * claimed.sqrt() / (RUNS * pixels.count()) as f64);
            assert!(
                bias.abs() < 5.0 * noise + 2e-3 * size,
                "{bias} ± {noise} of {size}, with {:?}",
                settings.method
            );
            assert!(noise < 0.08 * size, "too noisy to tell: {noise} of {size}");
        }
        assert!(
            squares < 2.0 * claimed,
            "{squares} against {claimed}, with {:?}",
            settings.method
        );
    }
}

/// Walks among materials are long, so the software driver gets one case of each kind.
fn walks_cross_interfaces(backend: Backend) {
    let wpp = if backend == Backend::Cpu { 40 } else { 16 };
    let cases = [
        layered(3, 7.0),
        inclusion(2, 0.2),
        layered(2, 7.0),
        inclusion(3, 4.0),
    ];
    cases
        .iter()
        .take(if backend == Backend::Cpu { 4 } else { 2 })
        .for_each(|case| assert_unbiased(case, backend, wpp));
}

fn walks_gather_point_sources(backend: Backend) {
    assert_unbiased(&source_above_floor(2, 0.0), backend, 24);
    assert_unbiased(&source_above_floor(3, 3.0), backend, 24);
}

fn walks_come_back_from_open_space(backend: Backend) {
    [2, 3]
        .into_iter()
        .for_each(|dimension| assert_unbiased(&outside(dimension), backend, 32));
}

pub fn totals_of(problem: &Arc<Problem>, backend: Backend, settings: Settings, wpp: u32) -> Totals {
    let mut solver = solver(
        problem,
        backend,
        Settings {
            totals: true,
            ..settings
        },
        8,
    );
    let mut totals = TotalsEstimate::default();
    let both = (&mut solver.estimate, &mut totals);
    solver
        .solver
        .run_with_totals_to(both, Goal::walks(wpp), &|| false, |_| {}, |_| {})
        .unwrap();
    solver.solver.totals(&totals).unwrap()
}

/// It is within four errors, and they are small enough for that to mean something.
#[track_caller]
pub fn assert_measures(Measured { value, error }: Measured, right: f64, largest_error: f64) {
    assert!(
        (value.x - right).abs() <= 4.0 * error.x + 1e-5 && error.x < largest_error,
        "{} ± {} for {right}",
        value.x,
        error.x
    );
}

#[track_caller]
fn assert_layered_totals(totals: &Totals, k: f64, largest_error: f64) {
    let means = [-1.0 / 6.0, 1.0 / 3.0 + 1.0 / k, 1.75 + 0.5 / k, 0.0];
    let fluxes = [-2.0, 2.0, 3.0 * (2.0 + k), 2.0 + k];
    for ((total, mean), flux) in totals.boundaries.iter().zip(means).zip(fluxes) {
        assert!((total.area - 2.0).abs() < 1e-12);
        assert_measures(total.mean, mean, largest_error);
        assert_measures(total.flux, flux, largest_error * k);
    }
    assert_measures(totals.generated, -4.0 * (2.0 + k), largest_error * k);
}

fn walks_give_totals(backend: Backend) {
    let (whole, half) = (
        cuboid(3, [0.0; 3], [2.0, 1.0, 0.5]),
        cuboid(3, [1.0, 0.0, 0.0], [2.0; 3]),
    );
    let bar = format!(
        "[pde]\nconductivity = 3\n[[material]]\n{half}\nconductivity = 6
         [[boundary]]\n{whole}\nwhere = 'x < 0.01'\ndirichlet = 5\n[[boundary]]\n{whole}\nwhere = 'x > 1.99'\ndirichlet = 1
         [[boundary]]\n{whole}\nneumann = 0"
    );
    let (wpp, largest_error) = if backend == Backend::Cpu {
        (16, 0.05)
    } else {
        (2, 0.15)
    };
    assert_measures(
        totals_of(&problem(3, &bar), backend, UNIFORM, wpp)
            .conductance
            .unwrap(),
        1.0,
        largest_error,
    );
    let totals = totals_of(&outside(3), backend, Settings::DEFAULT, 4);
    assert_measures(totals.boundaries[0].flux, -7.0, 0.15);
    assert_measures(totals.from_afar.unwrap(), 5.0, 0.15);
}

on_each_backend!(
    walks_cross_interfaces,
    walks_gather_point_sources,
    walks_come_back_from_open_space,
    walks_give_totals,
);

#[test]
fn walks_give_the_totals_of_walls_and_the_capacitance_of_a_sheet() {
    assert_layered_totals(
        &totals_of(&layered(2, 3.0), Backend::Cpu, UNIFORM, 6),
        3.0,
        0.2,
    );

    let rim: String = (0..128)
        .map(|at| TAU * f64::from(at) / 128.0)
        .map(|turn| format!("v {} {} 0\n", turn.cos(), turn.sin()))
        .collect();
    let disc = rim + "f " + &(1..=128).map(|at| format!("{at} ")).collect::<String>();
    let scene =
        "[domain]\noutside = true\n[[boundary]]\nmesh = 'disc.obj'\nrole = 'sheet'\ndirichlet = 2";
    let totals = totals_of(
        &try_problem(3, scene, &[("disc.obj", &disc)])
            .unwrap()
            .into(),
        Backend::Cpu,
        UNIFORM,
        64,
    );
    assert_measures(totals.conductance.unwrap(), 8.0, 0.04);
    assert!((totals.boundaries[0].area / (2.0 * PI) - 1.0).abs() < 1e-3);
}

#[test]
fn the_grid_is_exact_for_quadratics_in_layers_at_any_contrast() {
    for (dimension, k) in [(2, 2e4), (3, 2e-4), (3, 7.0)] {
        let problem = layered(dimension, k);
        let mut solver = solver(&problem, Backend::Cpu, HYBRID, 16);
        solver.run_to(Goal::walks(8)).unwrap();
        assert!(
            relmse(&solver, &problem) < 1e-6,
            "{dimension} {k}: {}",
            relmse(&solver, &problem)
        );
    }
    assert_layered_totals(
        &totals_of(&layered(3, 7.0), Backend::Cpu, HYBRID, 8),
        7.0,
        1e-3,
    );
}

#[test]
fn there_is_a_balance_only_where_something_flows() {
    let level = problem(3, "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 'x'");
    assert!(
        totals_of(&level, Backend::Cpu, HYBRID, 2)
            .balance()
            .starts_with("no boundary has a net flux")
    );
    assert!(
        totals_of(&level, Backend::Cpu, UNIFORM, 2)
            .balance()
            .contains("is what balances the rest")
    );
    assert!(
        totals_of(&layered(2, 7.0), Backend::Cpu, HYBRID, 2)
            .balance()
            .contains("balance to")
    );
}

#[test]
fn the_grid_follows_curved_interfaces_and_point_sources_within_its_error_bar() {
    for problem in [
        inclusion(2, 1e4),
        inclusion(3, 1e-4),
        source_above_floor(2, 0.0),
        source_above_floor(3, 3.0),
    ] {
        let mut solver = solver(&problem, Backend::Cpu, HYBRID, 24);
        solver.run_to(Goal::walks(64)).unwrap();
        let (truth, estimate) = (
            ErrorMetric::new(&problem, solver.estimate.pixels())
                .truth
                .unwrap(),
            &solver.estimate,
        );
        let (mean, errors) = (estimate.mean(), estimate.standard_error());
        // The polygons are not quite the ball.
        let is_off = |&&at: &&u32| {
            (mean.values[at as usize] - truth.values[at as usize]).abs()
                > 4.0 * errors.values[at as usize] + 3e-3
        };
        assert!(
            estimate.pixels().indices.iter().filter(is_off).count() * 50
                < estimate.pixels().count()
        );
        assert!(
            relmse(&solver, &problem) < 3e-4 && solver.warnings().is_empty(),
            "{} {:?}",
            relmse(&solver, &problem),
            solver.warnings()
        );
    }
    assert_measures(
        totals_of(&source_above_floor(3, 0.0), Backend::Cpu, HYBRID, 16).boundaries[1].flux,
        -3.0,
        1e-2,
    );
}

/// 12 W pass along a bar of 40 × 10 × 5 mm with k = 200, into air at 20 with h = 4,000.
#[test]
fn with_a_unit_of_length_everything_else_is_per_metre() {
    for (unit, size) in [("mm", 1.0), ("in", 1.0 / 25.4)] {
        let whole = cuboid(3, [0.0; 3], [40.0, 10.0, 5.0].map(|side| side * size));
        let scene = format!(
            "[units]\nlength = '{unit}'\nvalue = '°C'\n[pde]\nconductivity = 200
             [[boundary]]\n{whole}\nwhere = 'nx < -0.5'\npower = 12
             [[boundary]]\n{whole}\nwhere = 'nx > 0.5'\nconvection = {{ h = 4000, ambient = 20 }}
             [[boundary]]\n{whole}\nneumann = 0"
        );
        let problem = problem(3, &scene);
        let totals = totals_of(&problem, Backend::Cpu, HYBRID, 4);
        assert!((totals.boundaries[0].area - 5e-5).abs() < 1e-15);
        assert_measures(totals.boundaries[0].mean, 128.0, 1e-2);
        assert_measures(totals.boundaries[1].mean, 80.0, 1e-2);
        assert_measures(totals.boundaries[1].flux, -12.0, 1e-3);
        for (backend, settings) in [
            (Backend::Cpu, HYBRID),
            (Backend::Cpu, UNIFORM),
            (Backend::Gpu, UNIFORM),
        ] {
            let sloped = format!(
                "[units]\nlength = '{unit}'\n[[boundary]]\n{whole}\ndirichlet = 'x / {size}'"
            );
            let mut solver = solver(
                &testing::problem(3, &sloped),
                backend,
                Settings {
                    gradient: true,
                    ..settings
                },
                16,
            );
            solver.run_to(Goal::walks(96)).unwrap();
            let [gradient, _] = solver.estimate.gradient().unwrap();
            let (slope, noise) = mean_and_error(
                gradient
                    .values
                    .iter()
                    .step_by(3)
                    .filter(|own| own.is_finite())
                    .map(|&own| f64::from(own)),
            );
            assert!(
                (slope - 1000.0).abs() < 5.0 * noise + 1.0 && noise < 100.0,
                "{slope} ± {noise}"
            );
        }
    }
}

#[test]
fn screening_in_materials_is_solved_by_the_grid_and_refused_by_walks() {
    let (whole, half) = (
        cuboid(2, [-1.0; 3], [1.0; 3]),
        cuboid(2, [0.0, -1.0, 0.0], [1.0; 3]),
    );
    let exact = "step(0, x) * (exp(x) + exp(-x)) + (1 - step(0, x)) * (exp(2*x) + exp(-2*x))";
    let scene = format!(
        "[pde]\nscreening = 4\n[reference]\nexact = '{exact}'\n[[material]]\n{half}\nconductivity = 4
         [[boundary]]\n{whole}\ndirichlet = '{exact}'"
    );
    let problem = problem(2, &scene);
    let mut hybrid = solver(
        &problem,
        Backend::Cpu,
        Settings {
            method: Method::Auto,
            ..HYBRID
        },
        16,
    );
    hybrid.run_to(Goal::walks(16)).unwrap();
    assert!(relmse(&hybrid, &problem) < 1e-8 && hybrid.warnings().is_empty());
    let refusal = solver(&problem, Backend::Cpu, UNIFORM, 16)
        .run_to(Goal::walks(1))
        .unwrap_err();
    assert!(
        refusal
            .to_string()
            .contains("walks cannot do `screening` in materials"),
        "{refusal}"
    );
}

#[test]
fn no_walk_gathers_a_spike_from_a_point_source() {
    let problem = source_above_floor(3, 0.0);
    let start = problem
        .frame
        .to_local(DVec3::new(-0.3, 0.4, 0.1))
        .as_vec3()
        .extend(0.0);
    let mut solver = solver(&problem, Backend::Cpu, UNIFORM, 4);
    let starts = vec![start; solver.engine().capacity().min(50_000)];
    let samples: Vec<crate::method::sample::Sample> =
        (0..8).flat_map(|_| solver.sample(&starts)).collect();
    let (largest, mean) = (
        samples.iter().map(|own| own.value.x).fold(0.0, f32::max),
        mean_and_error(samples.iter().map(|own| own.value.x.into())).0,
    );
    assert!(f64::from(largest) < 15.0 * mean, "{largest} against {mean}");
}
