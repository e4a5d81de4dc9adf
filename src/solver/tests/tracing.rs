//! The walks that are shown, against harmonic measure and against the engine's own.

use std::f64::consts::PI;

use glam::{DVec3, Vec3};

use super::*;
use crate::cpu::tracing::{Ending, Tracing};
use crate::method::hyperparameters::Preset;
use crate::search::{Bound, WalkState};
use crate::solver::Origins;

const FRAME: &str = "[[boundary]]\nbox = { min = [0, 0], max = [1, 1] }";

/// The right side of a square is hot, and the rest of it is nearly cold.
fn hot_side() -> String {
    format!("{FRAME}\nwhere = 'nx > 0.5'\ndirichlet = 1\n{FRAME}\ndirichlet = 0.05")
}

fn start_at(problem: &Problem, x: f64, y: f64) -> WalkState {
    WalkState {
        point: problem.frame.to_local(DVec3::new(x, y, 0.0)).as_vec3(),
        wall: Vec3::ZERO,
    }
}

fn origins_have_the_harmonic_measure_once_they_are_weighted(backend: Backend) {
    let problem = problem(2, &hot_side());
    let mut solver = solver(&problem, backend, Settings::GUIDED, 24);
    run(&mut solver, 128);
    let [x, y] = [0.35, 0.6];
    // ω = Σ over odd n of 4 sin(nπy) sinh(nπx) / (nπ sinh(nπ))
    let term = |n: f64| 4.0 * (n * PI * y).sin() * (n * PI * x).sinh() / (n * PI * (n * PI).sinh());
    let measure: f64 = (0..10).map(|k| term(f64::from(2 * k + 1))).sum();

    for is_guided in [false, true] {
        let mut origins = Origins::default();
        for _ in 0..2 {
            let walks = &mut solver.solver.walks;
            walks
                .add_origins(&mut origins, start_at(&problem, x, y), 4000, is_guided)
                .unwrap();
        }
        for (entry, right) in [measure, 1.0 - measure].into_iter().enumerate() {
            let share = origins.of_entry(entry);
            assert!(
                (share.weighted - right).abs() < 4.0 * share.error,
                "{share:?} for {right}"
            );
            assert!(share.error < 0.03, "{share:?}");
        }
        let [u, error] = origins.mean();
        assert!(
            (u - 0.05 - 0.95 * measure).abs() < 4.0 * error,
            "{u} ± {error}"
        );
        assert_eq!(origins.of_entry(0).of_walks > 2.0 * measure, is_guided);
        let painted: f64 = origins.patches().map(|patch| patch.of_walks).sum();
        assert!((painted - 1.0).abs() < 1e-9 && origins.unfinished == 0);
    }
}

/// The authors' preset bakes nothing and plays no roulette, so the engine takes the very same steps.
fn a_traced_walks_weights_multiply_to_the_engines(backend: Backend) {
    let walled = format!(
        "{FRAME}\nwhere = 'abs(ny) > 0.5'\nneumann = 0\n{}",
        hot_side()
    );
    let problem = problem(2, &walled);
    let settings = Settings::GUIDED.with(|switches| switches.preset = Preset::Authors);
    let mut solver = solver(&problem, backend, settings, 24);
    run(&mut solver, 48);
    let start = start_at(&problem, 0.4, 0.1);
    let tracing = Tracing {
        first_walk: 1 << 40,
        walks: 300,
        most_steps: 120,
        epsilon: None,
        keeps_steps: true,
    };
    let walks = &mut solver.solver.walks;
    let traced = walks.trace(start, tracing, true).unwrap();
    walks.number_walks_from(tracing.first_walk);
    let starts = vec![start.point.extend(0.0); tracing.walks];
    let samples = walks.sample(&starts, &Budget::RELAXED).unwrap().unwrap();

    let mut agreeing = 0;
    for (walk, sample) in traced.iter().zip(samples) {
        let product: f32 = walk.steps.iter().map(|step| step.ratio).product();
        let Ending::Absorbed { value, .. } = walk.ending else {
            continue;
        };
        assert!((product * value.x / walk.estimate.x - 1.0).abs() < 1e-4);
        agreeing += usize::from((walk.estimate.x / sample.value.x - 1.0).abs() < 0.01);
    }
    // Rounding may turn a few walks another way.
    assert!(agreeing > 270, "{agreeing}");

    let steps = || traced.iter().flat_map(|walk| &walk.steps);
    assert!(steps().any(|step| (step.ratio - 1.0).abs() > 0.2));
    assert!(steps().any(|step| step.pointed_out));
    assert!(steps().all(|step| step.direction.dot(step.from.wall) >= -1e-6));
}

on_each_backend![
    origins_have_the_harmonic_measure_once_they_are_weighted,
    a_traced_walks_weights_multiply_to_the_engines
];

#[test]
fn a_star_is_bounded_by_the_nearest_dirichlet_face_or_silhouette() {
    let post = "[[boundary]]\nbox = { min = [0.4, 0.4], max = [0.6, 0.6] }\nneumann = 0";
    let problem = problem(2, &format!("{post}\n{}", hot_side()));
    let search = Search::new(&problem);
    for ([x, y], bound, [at_x, at_y]) in [
        ([0.9, 0.3], Bound::Dirichlet, [1.0, 0.3]),
        ([0.65, 0.45], Bound::Silhouette, [0.6, 0.4]),
    ] {
        let state = start_at(&problem, x, y);
        let radius = search.stars(&[state.point.extend(0.0)])[0].w;
        let (found, point) = state.bound(&search, radius);
        assert_eq!(found, bound);
        assert!(
            point
                .unwrap()
                .distance(start_at(&problem, at_x, at_y).point)
                < 1e-5
        );
    }
}
