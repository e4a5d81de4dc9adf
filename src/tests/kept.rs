//! One kept solver, driven through changes of everything, against fresh ones.

use crate::api::{Options, Places, Scene, Solution};
use crate::method::{Backend, Method};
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
                options.tolerance = pick(random, &[None, None, Some(0.03), Some(1e-3)]);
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
    for seed in 0..2 {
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
