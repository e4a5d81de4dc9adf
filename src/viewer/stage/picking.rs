//! The face under the pointer.

use glam::DVec3;

use crate::geometry::{FaceSide, Sidedness, Slice, to_segment};
use crate::problem::Problem;

#[derive(Debug, Clone, Copy)]
pub struct Hit {
    /// Of a sheet, the side that is seen.
    pub side: FaceSide,
    /// In the solver's coordinates.
    pub point: DVec3,
    /// Whether it is on the part that is cut away, and drawn as glass.
    pub is_cut_away: bool,
}

/// The first face on a ray, which is in the solver's coordinates. If the part is `cut` at a slice, those beyond that come first.
pub fn face_under(
    problem: &Problem,
    is_hidden: &[bool],
    cut: Option<&Slice>,
    (eye, ray): (DVec3, DVec3),
) -> Option<Hit> {
    let surface = &problem.surface;
    let mut hits: Vec<(usize, f64)> = Vec::new();
    problem
        .enclosure
        .crossings(surface, eye, ray, [0.0, f64::MAX], |face, t| {
            hits.push((face, t))
        });
    hits.retain(|&(face, _)| problem.sidedness[face] == Sidedness::Wall);
    let sheets =
        (0..surface.faces.len()).filter(|&face| problem.sidedness[face] == Sidedness::Sheet);
    hits.extend(
        sheets.filter_map(|face| {
            Some((face, surface.crossing(face, eye, ray).filter(|&t| t > 0.0)?))
        }),
    );

    hits.retain(|&(face, _)| is_hidden.get(face) != Some(&true));

    let cut = cut.map(|slice| slice.to_local(problem.frame));
    let hit = |(face, t): (usize, f64)| {
        let (point, sidedness) = (eye + t * ray, problem.sidedness[face]);
        let is_before = |slice: Slice| {
            (point - slice.center).dot(slice.normal()) * (eye - slice.center).dot(slice.normal())
                > 0.0
        };
        let is_reversed = sidedness == Sidedness::Sheet && surface.area_vector(face).dot(ray) < 0.0;
        (
            t,
            Hit {
                side: FaceSide {
                    face,
                    sidedness,
                    is_reversed,
                },
                point,
                is_cut_away: cut.is_some_and(is_before),
            },
        )
    };
    let first = hits.into_iter().map(hit).min_by(|a, b| {
        a.1.is_cut_away
            .cmp(&b.1.is_cut_away)
            .then(a.0.total_cmp(&b.0))
    });
    first.map(|(_, hit)| hit)
}

/// In 2D, the nearest segment within `reach` of a point of the scene, and the nearest point of
/// that.
pub fn segment_near(problem: &Problem, point: DVec3, reach: f64) -> Option<(usize, DVec3)> {
    let point = problem.frame.to_local(point);
    let nearest = |face: usize| {
        let [a, b, _] = problem.surface.corners(face);
        let (share, distance) = to_segment(point, a, b);
        (
            distance * problem.frame.scale,
            (face, problem.frame.to_world(a.lerp(b, share))),
        )
    };
    let found = problem
        .used_faces()
        .map(nearest)
        .min_by(|a, b| a.0.total_cmp(&b.0));
    found
        .filter(|(distance, _)| *distance < reach)
        .map(|(_, hit)| hit)
}
