//! The face under the pointer.

use glam::DVec3;

use super::camera::Lens;
use crate::geometry::Slice;
use crate::problem::Problem;

/// The first face under the pointer, of those on the far side of the slice, where the mesh is drawn solid.
pub fn face_under(problem: &Problem, slice: &Slice, lens: &Lens, pointer: eframe::egui::Pos2) -> Option<usize> {
    let (eye, ray, slice) = (lens.eye.as_dvec3(), lens.ray(pointer).as_dvec3(), slice.to_local(problem.frame));
    let side = |point: DVec3| (point - slice.center).dot(slice.normal());
    let mut hits: Vec<(bool, f64, usize)> = Vec::new();
    for face in problem.used_faces() {
        let Some(t) = problem.surface.crossing(face, eye, ray).filter(|&t| t > 0.0) else { continue };
        hits.push((side(eye + t * ray) * side(eye) > 0.0, t, face));
    }
    hits.into_iter().min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|hit| hit.2)
}

/// In 2D, the nearest segment within `reach` of a point of the scene.
pub fn segment_near(problem: &Problem, point: DVec3, reach: f64) -> Option<usize> {
    let point = problem.frame.to_local(point).as_vec3();
    let distance = |face: usize| {
        let [a, b, _] = problem.surface.corners(face).map(|corner| corner.as_vec3());
        f64::from(point.distance(a.lerp(b, crate::geometry::primitives::share_along(point, a, b))))
            * problem.frame.scale
    };
    problem.used_faces().min_by(|&a, &b| distance(a).total_cmp(&distance(b))).filter(|&face| distance(face) < reach)
}
