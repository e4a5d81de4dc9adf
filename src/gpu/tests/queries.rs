//! Each geometric query against brute force.

use super::*;
use crate::testing::mean_and_error;

/// Insulated walls with flux, sharp and smooth, in 3D and 2D.
fn problems() -> [Arc<Problem>; 4] {
    ["sprocket", "exact", "maze", "dusk"].map(testing::builtin)
}

fn rays(problem: &Problem, count: usize) -> Vec<[Vec4; 2]> {
    let mut random = Random::new(7);
    let mut ray = || {
        [
            padded(random.point_inside(problem), random.between(0.01, 0.4)),
            padded(random.direction(problem.dimension), 0.0),
        ]
    };
    (0..count).map(|_| ray()).collect()
}

fn parts(vector: Vec4) -> (DVec3, f64) {
    (vector.truncate().as_dvec3(), vector.w.into())
}

#[test]
fn nearest_point() {
    for problem in problems().into_iter().chain([testing::builtin("dipoles")]) {
        let mut cases = rays(&problem, 300);
        cases[0][0] = Vec4::ZERO;
        let body = "let n = nearest_absorbing(a.xyz, index % 4u);
                    return vec4(n.clearance, n.distance, length(to_face(a.xyz, face_at(n.face))), 0.0);";
        let mut exact = 0;
        for (result, case) in run_walking(&problem, body, &cases).into_iter().zip(&cases) {
            let truth = testing::nearest_absorbing(&problem, parts(case[0]).0) as f32;
            assert!(
                result.x <= truth + 1e-6 && truth <= result.y + 1e-6 && result.x > 0.7 * truth,
                "{result} {truth}"
            );
            assert!((result.y - result.z).abs() < 1e-6);
            exact += usize::from(result.y - result.x < 1e-6);
        }
        assert!(exact > 270, "{exact}");
    }
}

#[test]
fn nearest_silhouette() {
    for problem in &problems()[..3] {
        let cases = rays(problem, 1000);
        let mut found = 0;
        for (result, case) in run_walking(
            problem,
            "return vec4(silhouette_distance(a.xyz, a.w));",
            &cases,
        )
        .into_iter()
        .zip(&cases)
        {
            let (point, limit) = parts(case[0]);
            let truth = testing::nearest_silhouette(problem, point).min(limit);
            assert!(
                (f64::from(result.x) - truth).abs() < 1e-5,
                "{result} against {truth}"
            );
            found += usize::from(truth < limit);
        }
        assert!(found > 50, "{found}");
    }
}

#[test]
fn ray_cast() {
    for problem in problems() {
        let cases = rays(&problem, 1000);
        let mut hits = 0;
        for (result, case) in run_walking(
            &problem,
            "return vec4(cast_ray(a.xyz, b.xyz, a.w).distance);",
            &cases,
        )
        .into_iter()
        .zip(&cases)
        {
            let (origin, limit) = parts(case[0]);
            let truth = testing::first_exit(&problem, origin, parts(case[1]).0).min(limit);
            assert!(
                (f64::from(result.x) - truth).abs() < 2e-5,
                "{result} against {truth}"
            );
            hits += usize::from(truth < limit);
        }
        assert!(hits > 50, "{hits}");
    }
}

/// Against a sum over small pieces of every face that the centre sees.
#[test]
fn flux_sampling() {
    const SAMPLES: usize = 20_000;
    let walls = "[[boundary]]\nmesh = 'l.obj'\nwhere = 'x < -0.99'\ndirichlet = 0\n[[boundary]]\nmesh = 'l.obj'\nneumann = '2 + x*ny'";
    for problem in [
        testing::problem(2, walls),
        testing::problem(3, walls),
        testing::builtin("exact"),
    ] {
        let stars = testing::stars_on_walls(&problem);
        let cases: Vec<[Vec4; 2]> = stars
            .iter()
            .flat_map(|&(center, radius)| vec![[padded(center, radius); 2]; SAMPLES])
            .collect();
        let results = run_walking(
            &problem,
            "return vec4(flux_term(a.xyz, vec3(0.0), a.w, random(index, 0u, 0u)), 0.0);",
            &cases,
        );
        for (results, (center, radius)) in results.chunks(SAMPLES).zip(stars) {
            let (mean, error) = mean_and_error(results.iter().map(|result| f64::from(result.x)));
            let truth = testing::flux_integral(&problem, center, radius);
            assert!(
                (mean - truth).abs() < 4.0 * error + 0.005 * truth.abs(),
                "{mean} ± {error} against {truth}"
            );
        }
    }
}

#[test]
fn robin_radius() {
    for problem in testing::robin_problems() {
        let cases = rays(&problem, 200);
        for (result, case) in run_walking(
            &problem,
            "return vec4(robin_radius(a.xyz, 1.0).distance);",
            &cases,
        )
        .into_iter()
        .zip(&cases)
        {
            testing::assert_robin_radius(&problem, parts(case[0]).0, result.x.into());
        }
    }
}
