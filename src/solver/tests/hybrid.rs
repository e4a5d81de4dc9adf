//! The grid and the walks together, the choice of method, and the ways to stop.

use std::sync::atomic::{AtomicU32, Ordering};

use glam::{DAffine3, DVec3, Vec3};

use super::*;
use crate::grid::{End, Grid, Refiner, Solution};
use crate::testing::parts::charged_ring;

const HYBRID: Settings = Settings {
    method: Method::Hybrid,
    ..Settings::DEFAULT
};
const AUTO: Settings = Settings {
    method: Method::Auto,
    ..Settings::DEFAULT
};

fn solve(solver: &mut Solving, goal: Goal) {
    solver.run_to(goal).unwrap();
}

/// A grid that is refined no further.
fn fixed_grid(problem: &Arc<Problem>, rounds: u32) -> Solution {
    let mut grid = Grid::new(problem, None, usize::MAX).unwrap();
    (0..rounds).for_each(|_| assert!(grid.refine(&|| false).unwrap()));
    let mut solution = grid.solution().clone();
    solution.statistics.end = Some(End::Exact);
    solution
}

/// The rms error against the closed form, and the rms that is claimed.
fn errors(estimate: &Estimate, problem: &Problem) -> [f64; 2] {
    let truth = ErrorMetric::new(problem, estimate.pixels()).truth.unwrap();
    let misses = estimate
        .mean()
        .values
        .iter()
        .zip(&truth.values)
        .map(|(u, truth)| u - truth)
        .collect();
    [misses, estimate.standard_error().values].map(|values: Vec<f32>| {
        let squares: Vec<f64> = values
            .into_iter()
            .filter(|value| !value.is_nan())
            .map(|value| f64::from(value).powi(2))
            .collect();
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    })
}

/// With a source, flux and a Robin wall.
fn cooled(dimension: usize) -> Arc<Problem> {
    let (exact, flux) = (
        format!("{HARMONIC} + 0.5*y^3"),
        format!("{HARMONIC_FLUX} + 1.5*y^2*ny"),
    );
    let scene = format!(
        "[pde]\nsource = '3*y - 0.5*({exact})'\nscreening = 0.5\n[reference]\nexact = '{exact}'
         [[boundary]]\nmesh = 'l.obj'\nwhere = 'x > 0.99 || y > 0.99'\ndirichlet = '{exact}'
         [[boundary]]\nmesh = 'l.obj'\nwhere = 'x < -0.99'\nneumann = '{flux}'
         [[boundary]]\nmesh = 'l.obj'\nrobin = {{ coefficient = 0.7, value = '{flux} + 0.7*({exact})' }}"
    );
    problem(dimension, &scene)
}

/// Whole walks from one point: the mean of u that they find, its standard error, and the same
/// without the grid.
fn whole_walks(
    solver: &mut Solving,
    grid: &Solution,
    start: Vec4,
    count: usize,
) -> [(f64, f64); 2] {
    let misses =
        crate::solver::whole_walks(&mut solver.solver.walks, grid, &vec![start; count], 7).unwrap();
    let level = grid.at(start.truncate().as_dvec3()).value().x;
    let plain = solver.sample(&vec![start; count]);
    [
        mean_and_error(misses.iter().map(|miss| level + miss.x)),
        mean_and_error(plain.iter().map(|sample| f64::from(sample.value.x))),
    ]
}

fn walks_over_a_wrong_grid_are_unbiased(backend: Backend) {
    for (dimension, problem) in [2, 3]
        .into_iter()
        .flat_map(|d| [(d, cooled(d)), (d, manufactured(d, false, true))])
    {
        // Wrong on the walls and within, with jumps and kinks between its cells.
        let grid = fixed_grid(&problem, 2)
            .spoiled(|at| 1.2 + 1.5 * at.x - 4.0 * at.y * at.y + 0.15 * f64::from(at.x > -0.1));
        let mut solver = solver(&problem, backend, HYBRID, 4);
        let (start, truth) = (
            solver.estimate.pixels().starts[0],
            ErrorMetric::new(&problem, solver.estimate.pixels())
                .truth
                .unwrap(),
        );
        let truth = f64::from(truth.values[solver.estimate.pixels().indices[0] as usize]);
        let [(mean, error), _] = whole_walks(&mut solver, &grid, start, 4000);
        let spoiled = grid.at(start.truncate().as_dvec3()).value().x;
        assert!(
            (mean - truth).abs() < 4.0 * error + 2e-3,
            "{mean} ± {error} against {truth} in {dimension}D"
        );
        assert!(
            (spoiled - truth).abs() > 8.0 * error,
            "{spoiled} is too near {truth} to show anything, with {error}"
        );
    }
}

fn the_grid_takes_most_of_a_walks_variance(backend: Backend) {
    let problem = crate::testing::parts::part(
        3,
        &[(0.0, 0.0), (2.0, 0.0), (2.0, 0.3), (0.0, 0.3)].map(glam::DVec2::from),
        DAffine3::IDENTITY,
        "[[boundary]]\nmesh = 'part.obj'\nwhere = 'abs(nx) > 0.5'\ndirichlet = 'x > 1'\n[[boundary]]\nmesh = 'part.obj'\nneumann = 0",
    );
    let (mut solver, grid) = (
        solver(&problem, backend, HYBRID, 4),
        fixed_grid(&problem, 2),
    );
    let [(mean, error), (_, plain)] = whole_walks(&mut solver, &grid, Vec4::ZERO, 256);
    assert!(
        (mean - 0.5).abs() < 4.0 * error + 1e-4 && error < plain / 30.0,
        "{mean} ± {error}, against ± {plain}"
    );
}

fn a_wrong_grid_is_caught_by_the_error_bar(backend: Backend) {
    let problem = cooled(2);
    let right = fixed_grid(&problem, 5);
    // The second is wrong with both signs, and right on average.
    let wrongs: [fn(DVec3) -> f64; 2] = [|_| 0.4, |at| 3.0 * (at.x - at.y)];
    for (grid, is_wrong) in wrongs
        .map(|by| (right.spoiled(by), true))
        .into_iter()
        .chain([(right.clone(), false)])
    {
        let mut solver = solver(&problem, backend, HYBRID, 12);
        let [error_before, claimed_before] = errors(
            &Estimate::of_grid(&grid, solver.estimate.pixels().clone(), false),
            &problem,
        );
        solver.use_grid(grid);
        solver.advance(1, &Budget::RELAXED);
        let Estimate {
            samples,
            filling: Filling::Hybrid(hybrid),
            ..
        } = &mut solver.estimate
        else {
            panic!()
        };
        while hybrid.blend.audit.walks < 6000 {
            hybrid
                .audit(&mut solver.solver.walks, samples, &Budget::RELAXED)
                .unwrap();
        }
        let ([error, claimed], is_disputed) = (
            errors(&solver.estimate, &problem),
            !solver.warnings().is_empty(),
        );
        assert_eq!(
            (is_disputed, error_before > 100.0 * claimed_before),
            (is_wrong, is_wrong),
            "{:?}",
            solver.warnings()
        );
        assert!(
            if is_wrong {
                (0.6..1.6).contains(&(error / claimed))
            } else {
                claimed == claimed_before
            },
            "{error}, {claimed}"
        );
    }
}

fn walks_find_an_error_that_lies_between_materials(backend: Backend) {
    for dimension in [2, 3] {
        let corner = |x: f64, rest: f64| format!("{:?}", &[x, rest, rest][..dimension]);
        let shape = |low: f64| {
            format!(
                "box = {{ min = {}, max = {} }}",
                corner(low, 0.0),
                corner(1.0, 1.0)
            )
        };
        let [whole, half] = [-1.0, 0.0].map(shape);
        let [right, wrong] = [4, 9].map(|k| {
            let scene = format!(
                "[[boundary]]\n{whole}\nwhere = 'abs(nx) > 0.5'\ndirichlet = 'x > 0'
                 [[boundary]]\n{whole}\nneumann = 0\n[[material]]\n{half}\nconductivity = {k}"
            );
            problem(dimension, &scene)
        });
        // Either grid is exact within each material, and u on the interface is k / (k + 1).
        let start = right.frame.to_local(DVec3::new(-0.5, 0.4, 0.6)).as_vec3();
        let start = start.with_z(start.z * (dimension - 2) as f32).extend(0.0);
        let mut solver = solver(&right, backend, HYBRID, 4);
        for (solved, largest_error) in [(&right, 1e-4), (&wrong, 0.008)] {
            let mut grid = fixed_grid(solved, 1);
            grid.problem = right.clone();
            let [(mean, error), _] = whole_walks(&mut solver, &grid, start, 600);
            assert!(
                (mean - 0.4).abs() < 4.0 * error + 1e-4 && error < largest_error,
                "{mean} ± {error} in {dimension}D"
            );
        }
    }
}

fn data_finer_than_the_cells_comes_out_right(backend: Backend) {
    // A ripple with thirty waves to a cell, seen from close to the wall where it dies away.
    let exact = "x + sin(600*x) * exp(-600*y)";
    let scene = format!(
        "[reference]\nexact = '{exact}'\n[slice]\ncenter = [0.5, 0.002]\nu = [0.01, 0]\nv = [0, 0.002]
         [[boundary]]\nbox = {{ min = [0, 0], max = [1, 1] }}\ndirichlet = '{exact}'"
    );
    let problem = problem(2, &scene);
    let (grid, mut solver) = (
        fixed_grid(&problem, 2),
        solver(
            &problem,
            backend,
            HYBRID.with(|switches| switches.epsilon = 1e-6),
            30,
        ),
    );
    let [alone, _] = errors(
        &Estimate::of_grid(&grid, solver.estimate.pixels().clone(), false),
        &problem,
    );
    solver.use_grid(grid);
    solve(&mut solver, Goal::walks(1024));
    let [error, claimed] = errors(&solver.estimate, &problem);
    assert!(
        alone > 0.25 && error < alone / 8.0 && (0.3..1.5).contains(&(error / claimed)),
        "{alone}, {error}, {claimed}"
    );
}

fn a_thin_part_is_solved_to_its_tolerance(backend: Backend) {
    let problem = charged_ring(3, DAffine3::IDENTITY);
    let mut solver = solver(
        &problem,
        backend,
        Settings {
            gradient: true,
            ..AUTO
        },
        48,
    );
    solve(
        &mut solver,
        Goal {
            tolerance: Some(1e-4),
            ..Goal::ENDLESS
        },
    );
    let (estimate, choice) = (&solver.estimate, solver.solver.choice().unwrap());
    assert!(choice.method == Method::Hybrid, "{choice:?}");
    assert!(estimate.error().unwrap() < 1e-4 && estimate.blend().unwrap().audit.walks > 0);
    assert!(errors(estimate, &problem)[0] < 1.5e-4 * std::f64::consts::TAU);
    let [gradient, _] = estimate.gradient().unwrap();
    for (point, &index) in estimate.pixels().indices.iter().enumerate() {
        let at = estimate.pixels().world_position(point).truncate();
        let truth = (at.perp() / at.length_squared()).extend(0.0).as_vec3();
        assert!(Vec3::from_slice(gradient.pixel(index as usize)).distance(truth) < 0.03);
    }
}

fn long_walks_are_cut_off_whole_and_say_so(backend: Backend) {
    let problem = testing::builtin("spiral");
    let (mut solver, looks) = (solver(&problem, backend, UNIFORM, 32), AtomicU32::new(0));
    solver
        .solver
        .run_to(
            &mut solver.estimate,
            Goal::walks(4),
            &|| looks.fetch_add(1, Ordering::Relaxed) > 6,
            |_| {},
        )
        .unwrap();
    assert_eq!(solver.estimate.counts().walks, 0);
    let message = solver
        .solver
        .shortfall(&solver.estimate, Goal::walks(4))
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("too little finished") && message.contains("hybrid"),
        "{message}"
    );
}

on_each_backend!(
    walks_over_a_wrong_grid_are_unbiased,
    the_grid_takes_most_of_a_walks_variance,
    a_wrong_grid_is_caught_by_the_error_bar,
    walks_find_an_error_that_lies_between_materials,
    data_finer_than_the_cells_comes_out_right,
    a_thin_part_is_solved_to_its_tolerance,
    long_walks_are_cut_off_whole_and_say_so,
);

#[test]
fn walks_alone_stop_at_a_true_tolerance() {
    let problem = manufactured(2, true, false);
    for settings in [UNIFORM, Settings::DEFAULT] {
        let mut solver = solver(&problem, Backend::Cpu, settings, 32);
        let goal = Goal {
            tolerance: Some(0.005),
            ..Goal::ENDLESS
        };
        solve(&mut solver, goal);
        let truth = ErrorMetric::new(&problem, solver.estimate.pixels())
            .truth
            .unwrap()
            .values;
        let range = truth.iter().copied().fold(f32::MIN, f32::max)
            - truth.iter().copied().fold(f32::MAX, f32::min);
        let error = errors(&solver.estimate, &problem)[0] / f64::from(range);
        assert!(
            (0.003..0.0065).contains(&error)
                && solver
                    .solver
                    .shortfall(&solver.estimate, goal)
                    .unwrap()
                    .is_none(),
            "{error} with {settings:?}"
        );
    }
}

#[test]
fn auto_keeps_full_where_that_is_sooner_or_safer_and_then_is_full_to_the_bit() {
    for (scene, wpp, cause) in [("maze", 8, "sheets"), ("lodestar", 2, "sooner")] {
        let [auto, full] = [AUTO, Settings::DEFAULT].map(|settings| {
            let mut solver = solver(&testing::builtin(scene), Backend::Cpu, settings, 24);
            solve(&mut solver, Goal::walks(wpp));
            solver
        });
        assert!(
            auto.settings().method == Method::Full
                && auto.solver.choice().unwrap().reason.contains(cause),
            "{:?}",
            auto.solver.choice()
        );
        let bits = |solver: &Solving| {
            solver
                .estimate
                .mean()
                .values
                .into_iter()
                .map(f32::to_bits)
                .collect::<Vec<u32>>()
        };
        assert!(bits(&auto) == bits(&full) && auto.warnings().is_empty());
    }
    let mut long_run = solver(&testing::builtin("sprocket"), Backend::Cpu, AUTO, 256);
    solve(
        &mut long_run,
        Goal {
            tolerance: Some(0.003),
            ..Goal::ENDLESS
        },
    );
    assert!(
        long_run.settings().method == Method::Hybrid
            && long_run
                .solver
                .choice()
                .unwrap()
                .reason
                .contains("in a pilot")
    );
}

#[test]
fn auto_judges_a_bulky_shape_by_the_end_of_a_limit_on_walks() {
    let scene = "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 'step(0.3, sin(5*x + 1) * sin(4*y + 2) * cos(3*z))'";
    let patches = testing::problem(3, scene);
    let choice = |goal: Goal| {
        let mut solver = solver(&patches, Backend::Cpu, AUTO, 512);
        while solver.solver.choice().is_none() {
            solver
                .solver
                .advance(&mut solver.estimate, goal, 1, &Budget::RELAXED)
                .unwrap();
        }
        solver.solver.choice().unwrap().clone()
    };
    let by_walks = choice(Goal::walks(8));
    assert!(
        by_walks.method == Method::Full && by_walks.reason.contains("pilot grid"),
        "{by_walks:?}"
    );
    assert_eq!(
        choice(Goal {
            seconds: Some(10.0),
            ..Goal::ENDLESS
        })
        .method,
        Method::Hybrid
    );
}

#[test]
fn one_seed_gives_one_hybrid_result() {
    let [first, second] = [(); 2].map(|()| {
        let mut solver = solver(&testing::builtin("heatsink"), Backend::Cpu, HYBRID, 24);
        solve(&mut solver, Goal::walks(12));
        assert_eq!(solver.estimate.wpp(), 12.0);
        (
            solver.estimate.counts().steps,
            solver
                .estimate
                .mean()
                .values
                .into_iter()
                .map(f32::to_bits)
                .collect::<Vec<u32>>(),
        )
    });
    assert!(first == second);
}

#[test]
fn a_refusal_a_stall_and_the_memory_limit_are_told() {
    let told = |scene: &str, settings: Settings, refiner: Option<Refiner>| {
        let mut solver = solver(&testing::builtin(scene), Backend::Cpu, settings, 8);
        refiner
            .into_iter()
            .for_each(|refiner| solver.use_refiner(refiner));
        solve(&mut solver, Goal::walks(64));
        (solver.settings().method, solver.warnings().join("\n"))
    };
    let (method, warning) = told("maze", HYBRID, None);
    assert!(
        method == Method::Full
            && warning.contains("in place of hybrid")
            && warning.contains("sheets"),
        "{warning}"
    );
    let (method, warning) = told(
        "heatsink",
        Settings {
            grid_memory: 16,
            ..HYBRID
        },
        None,
    );
    assert!(
        method == Method::Hybrid && warning.contains("memory limit of 16 MiB"),
        "{warning}"
    );
    let stalling = Refiner::of(|| {
        let mut grid = Grid::new(&testing::builtin("heatsink"), None, usize::MAX)?;
        (0..2).try_for_each(|_| grid.refine(&|| false).map(drop))?;
        grid.most_iterations = 1;
        Ok(grid)
    });
    let (method, warning) = told("heatsink", HYBRID, Some(stalling));
    assert!(
        method == Method::Hybrid && warning.contains("stalled"),
        "{warning}"
    );
}

#[test]
fn a_late_refusal_leaves_the_rounds_before_it() {
    // The source is not finite in a speck beside a point source, which only small cells sample.
    let scene = "[pde]\nsource = '1e-9 * sqrt((x - 0.3003)^2 + (y - 0.6)^2 - 4e-8)'
                 [[point_source]]\nat = [0.3, 0.6]\npower = 1
                 [[boundary]]\nbox = { min = [0, 0], max = [1, 1] }\ndirichlet = 0";
    let mut solver = solver(&testing::problem(2, scene), Backend::Cpu, HYBRID, 8);
    solve(&mut solver, Goal::walks(256));
    let warnings = solver.warnings().join("\n");
    assert_eq!(solver.settings().method, Method::Hybrid, "{warnings}");
    assert!(
        warnings.contains("refines no further, because an expression is not finite"),
        "{warnings}"
    );
}
