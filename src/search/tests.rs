//! Each query against brute force, on the best instruction set and on the plainest.

use glam::DVec3;

use super::*;
use crate::testing::{self, Random};

fn check(problem: &Arc<Problem>, level: Level) {
    let (search, mut cursor, mut random) =
        (Search::new(problem), Cursor::default(), Random::new(2));
    let (mut known, mut last, mut spared) = (Nearest::default(), DVec3::ZERO, 0);
    for case in 0..400 {
        // Every other point is near the last, where what was proved there still holds.
        let near = last + 2e-4 * random.direction(problem.dimension);
        let point = if case % 2 == 0 {
            random.point_inside(problem)
        } else {
            near.as_vec3().as_dvec3()
        };
        let (p, direction, limit) = (
            point.as_vec3(),
            random.direction(problem.dimension),
            random.between(0.01, 0.4),
        );
        known.others -= point.distance(last) as f32;
        let before = cursor.visits;
        known = dispatch!(level, simd => search.absorbing.nearest(simd, &mut cursor, p, known));
        spared += usize::from(cursor.visits == before + 1);
        last = point;
        let truth = testing::nearest_absorbing(problem, point) as f32;
        assert!(
            known.clearance() <= truth + 1e-6
                && truth <= known.distance + 1e-6
                && known.clearance() > 0.8 * truth
        );
        let face = &problem.absorbing[dispatch!(level, simd => search.absorbing.nearest_in(simd, known.leaf, p))];
        assert!((testing::face_distance(point, face) as f32 - known.distance).abs() < 1e-6);
        assert!((face.offset_from(p, problem.dimension).length() - known.distance).abs() < 1e-6);

        let wall = problem
            .reflecting
            .iter()
            .map(|face| testing::face_distance(point, face))
            .fold(2.0, f64::min) as f32;
        let bounds = dispatch!(level, simd => search.grid.clearances(Vectors::splat(simd, p)).map(|bound| bound[0]));
        assert!(
            bounds[0] <= truth && bounds[1] <= wall,
            "{bounds:?} against {truth} and {wall}"
        );
        assert!(
            truth.min(wall) < 3.0 * search.grid.lattice.spacing
                || bounds[0] > 0.9 * known.clearance()
        );

        let found = dispatch!(level, simd => search.silhouettes.silhouette_distance(simd, &mut cursor, p, limit as f32));
        assert!(
            (f64::from(found) - testing::nearest_silhouette(problem, point).min(limit)).abs()
                < 1e-5
        );
        let hit = dispatch!(level, simd => search.reflecting.cast(simd, &mut cursor, p, direction.as_vec3(), limit as f32));
        let found = hit.map_or(limit, |hit| hit.distance.into());
        assert!(
            case % 2 == 1
                || (found - testing::first_exit(problem, point, direction).min(limit)).abs() < 2e-5
        );
    }
    assert!(spared > 20, "{spared}");
}

#[test]
fn queries_match_brute_force() {
    for scene in ["sprocket", "exact", "maze", "dusk", "dipoles"] {
        let problem = testing::builtin(scene);
        check(&problem, Level::new());
        check(&problem, Level::baseline());
    }
}

#[test]
fn searches_of_a_fine_mesh_match_brute_force() {
    for scene in ["lodestar", "sprocket", "dipoles"] {
        let (problem, mut random) = (testing::builtin(scene), Random::new(3));
        let faces = Faces::new(&problem.absorbing, 3, true, false);
        let mut cases: Vec<_> = (0..200)
            .map(|_| (random.point_inside(&problem).as_vec3(), Nearest::default()))
            .collect();
        // The second round starts from the first one's answers, a short step away.
        for _ in 0..2 {
            dispatch!(Level::new(), simd => faces.nearest_to_each(simd, &mut Cursor::default(), &mut cases));
            for (p, found) in &mut cases {
                let truth = testing::nearest_absorbing(&problem, p.as_dvec3()) as f32;
                assert!(
                    found.clearance() <= truth + 1e-6 && truth <= found.distance + 1e-6,
                    "{found:?} against {truth}"
                );
                assert!(found.clearance() > 0.8 * truth, "{found:?} against {truth}");
                *p += 1e-4 * random.direction(3).as_vec3();
                found.others -= 1.01e-4;
            }
        }
    }
}

#[test]
fn the_robin_radius_keeps_every_reflectance_within_0_and_1() {
    for problem in testing::robin_problems() {
        let (search, mut random, mut cursor) =
            (Search::new(&problem), Random::new(4), Cursor::default());
        for _ in 0..200 {
            let p = random.point_inside(&problem);
            let found = dispatch!(Level::new(), simd => search.reflecting.robin_radius(simd, &mut cursor, p.as_vec3(), 1.0));
            let RobinRadius::Radius(radius) = found else {
                panic!("{found:?}")
            };
            testing::assert_robin_radius(&problem, p, radius.into());
        }
    }
}
