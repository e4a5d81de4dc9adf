//! One kept solver, driven through changes of everything, against fresh ones.

use super::*;
use crate::api::{Options, Places, Scene, Solution};
use crate::testing::Random;

/// A source, a wall with flux, and values that no quadratic has, so that the grid is never exact.
const SCENE: &str = "format = 1\ndimension = 2\n[pde]\nsource = '6*x'
    [[boundary]]\nbox = { min = [0, 0], max = [1, 1] }\nwhere = 'nx > 0.5'\nneumann = '3 + exp(1) * sin(y)'
    [[boundary]]\nbox = { min = [0, 0], max = [1, 1] }\ndirichlet = 'x^3 + exp(x) * sin(y)'";

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[(random.between(0.0, choices.len() as f64) as usize).min(choices.len() - 1)]
}

/// Changes one or two things.
fn change(options: &mut Options, scene: &Scene, random: &mut Random) {
    for _ in 0..pick(random, &[1, 2]) {
        match pick(random, &[0, 0, 0, 1, 1, 2, 3, 3, 4, 5]) {
            0 => {
                let methods = [
                    Method::Uniform,
                    Method::Guided,
                    Method::Full,
                    Method::Hybrid,
                    Method::Auto,
                    Method::Auto,
                ];
                options.method = pick(random, &methods);
            }
            1 => {
                let mut point = || [random.between(0.05, 0.95), random.between(0.05, 0.95), 0.0];
                let points = Places::Points((0..9).map(|_| point()).collect());
                let slice = crate::api::Slice {
                    center: point(),
                    ..scene.slice()
                };
                let places = [Places::SceneSlice, points, Places::Slice(slice)];
                options.places = places[pick(random, &[0, 1, 2])].clone();
                options.resolution = [pick(random, &[5, 12, 20]); 2];
            }
            2 => options.totals ^= true,
            3 => {
                options.walks_per_point = pick(random, &[16, 24, 48]);
                options.tolerance = pick(random, &[None, None, Some(0.03), Some(1e-4)]);
                options.seconds = pick(random, &[None, None, Some(600.0)]);
            }
            4 => {
                options.gradient = pick(random, &[false, true]);
                options.surface =
                    pick(random, &[false, true]) && options.places == Places::SceneSlice;
            }
            _ => {
                options.switches.lobes = pick(random, &[4, 8]);
                options.switches.reuse = pick(random, &[false, true]);
                options.seed += 1;
            }
        }
    }
}

/// The differences are as large as the two error bars say, which pixels that share walks or a grid
/// can show only roughly.
fn assert_agree(kept: &Solution, fresh: &Solution, options: &Options) {
    let mut differences = 0.0;
    let mut variances = 0.0;
    for at in 0..fresh.values().len() {
        assert_eq!(
            kept.values()[at].is_nan(),
            fresh.values()[at].is_nan(),
            "{options:?}"
        );
        if !fresh.values()[at].is_nan() {
            differences += (kept.values()[at] - fresh.values()[at]).powi(2);
            variances +=
                kept.standard_errors()[at].powi(2) + fresh.standard_errors()[at].powi(2) + 1e-12;
        }
    }
    assert!(
        differences < 16.0 * variances,
        "{differences} against {variances}, with {options:?}"
    );
    assert!(options.method == Method::Auto || kept.method() == fresh.method());
    assert_eq!(kept.gradients().is_some(), options.gradient);
    assert_eq!(kept.surface().is_ok(), options.surface);
    assert_eq!(kept.totals().is_ok(), options.totals);
    if let (Ok(kept), Ok(fresh)) = (kept.totals(), fresh.totals()) {
        for (kept, fresh) in kept.boundaries.iter().zip(&fresh.boundaries) {
            for (own, other) in [(&kept.mean, &fresh.mean), (&kept.flux, &fresh.flux)] {
                let allowed = 5.0 * own.error[0].hypot(other.error[0]);
                assert!(
                    (own.value[0] - other.value[0]).abs() <= allowed,
                    "{own:?} {other:?}, with {options:?}"
                );
            }
        }
    }
}

#[test]
fn a_kept_solver_agrees_with_a_fresh_one_through_any_changes() {
    let scene = Scene::from_toml(SCENE, ".", []).unwrap();
    for seed in 0..3 {
        let mut random = Random::new(seed);
        let mut solver = scene.solver();
        let mut options = Options {
            backend: Backend::Cpu,
            resolution: [12; 2],
            walks_per_point: 16,
            ..Options::default()
        };
        for _ in 0..24 {
            change(&mut options, &scene, &mut random);
            let fresh = scene
                .solve(&Options {
                    seed: options.seed + 1000,
                    ..options.clone()
                })
                .unwrap();
            assert_agree(&solver.solve(&options).unwrap(), &fresh, &options);
        }
    }
}

#[test]
fn the_hybrid_method_runs_after_a_pilot_grid_has_lost() {
    let patches = "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 'step(0.3, sin(5*x + 1) * sin(4*y + 2) * cos(3*z))'";
    let problem = problem(3, patches);
    let mut solver = solver(
        &problem,
        Backend::Cpu,
        Settings {
            method: Method::Auto,
            ..Settings::DEFAULT
        },
        512,
    );
    while solver.solver.choice().is_none() {
        solver
            .solver
            .advance(&mut solver.estimate, Goal::walks(8), 1, &Budget::RELAXED)
            .unwrap();
    }
    assert!(solver.settings().method == Method::Full && solver.solver.grid().is_some());

    solver.reconfigure(Settings {
        method: Method::Hybrid,
        ..Settings::DEFAULT
    });
    solver.restart(Pixels::new(&problem, problem.slice, [16, 16]).into());
    solver.run_to(Goal::walks(24)).unwrap();
    assert!(
        solver.estimate.blend().unwrap().statistics.unknowns as u64 >= Goal::walks(24).unknowns
    );
}

#[test]
fn an_estimate_from_before_a_change_starts_again_and_one_aside_goes_on() {
    let problem = manufactured(2, true, false);
    let mut solver = solver(
        &problem,
        Backend::Cpu,
        Settings {
            method: Method::Hybrid,
            ..Settings::DEFAULT
        },
        16,
    );
    let mut aside = Estimate::aside(solver.estimate.pixels().clone(), 1);
    solver.run_to(Goal::walks(4)).unwrap();
    assert_eq!(
        solver
            .solver
            .advance(&mut aside, Goal::ENDLESS, 100, &Budget::RELAXED)
            .unwrap(),
        0
    );
    assert!(solver.estimate.blend().is_some() && aside.blend().is_some());

    for (settings, walks) in [(UNIFORM, 100), (Settings::GUIDED, 200)] {
        solver.solver.configure(settings).unwrap();
        solver.run_to(Goal::walks(32)).unwrap();
        assert!(solver.estimate.blend().is_none() && solver.has_at_each_point(32));
        assert_right(&solver, &problem);
        solver
            .solver
            .advance(&mut aside, Goal::ENDLESS, 100, &Budget::RELAXED)
            .unwrap();
        assert!(aside.blend().is_none() && aside.counts().walks == walks);
    }
}
