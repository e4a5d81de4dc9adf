//! The walks that are shown, against harmonic measure.

use glam::Vec3;

use super::*;
use crate::cpu::tracing::Tracing;
use crate::search::WalkState;

/// Between two walls, a walk from a quarter of the way along ends at the far end with a chance of a
/// quarter.
fn shown_walks_end_as_harmonic_measure_says_and_guided_ones_follow_the_field(backend: Backend) {
    let frame = "[[boundary]]\nbox = { min = [0, 0], max = [1, 0.5] }";
    let problem = problem(
        2,
        &format!("{frame}\nwhere = 'abs(nx) > 0.5'\ndirichlet = 'x'\n{frame}\nneumann = 0"),
    );
    let mut solver = solver(&problem, backend, Settings::GUIDED, 24);
    run(&mut solver, 128);
    let [uniform, guided] = [false, true].map(|is_guided| {
        let mut ends: Vec<f64> = Vec::new();
        for height in 1..8 {
            let point = problem
                .frame
                .to_local(glam::DVec3::new(0.25, f64::from(height) / 16.0, 0.0))
                .as_vec3();
            let tracing = Tracing {
                walks: 128,
                most_steps: 120,
                epsilon: 1e-3,
            };
            let walks = solver
                .solver
                .walks
                .trace(
                    WalkState {
                        point,
                        wall: Vec3::ZERO,
                    },
                    tracing,
                    is_guided,
                )
                .unwrap();
            assert!(
                walks
                    .iter()
                    .all(|walk| walk.steps[0].mixture.is_some() == is_guided)
            );
            ends.extend(walks.iter().map(|walk| f64::from(walk.value.unwrap().x)));
        }
        mean_and_error(ends)
    });
    // The starts share their random numbers, so they may be no surer than one of them.
    assert!(
        (uniform.0 - 0.25).abs() < 4.0 * 7f64.sqrt() * uniform.1,
        "{uniform:?}"
    );
    assert!(guided.0 > 0.6, "{guided:?}");
}

on_each_backend![shown_walks_end_as_harmonic_measure_says_and_guided_ones_follow_the_field];
