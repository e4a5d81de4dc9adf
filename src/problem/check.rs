//! Refuses expressions that are not finite on the domain, by trying them at many points of it.

use glam::DVec3;

use super::Problem;
use crate::error::{Error, Result};
use crate::geometry::scattered;
use crate::scene::expr::Value;
use crate::scene::{Reference, Scene};

const POINTS_AN_ENTRY: usize = 2048;
const ROWS: usize = 128;
const POINTS_A_ROW: usize = 32;

pub fn check_values(scene: &Scene, problem: &Problem) -> Result<()> {
    let check = |value: &Value, key: &str, line: usize, point: DVec3, normal: DVec3| {
        if value.eval(problem.frame.to_world(point), normal).as_vec3().is_finite() {
            return Ok(());
        }
        Err(Error::at_line(
            &scene.text.path,
            line,
            format!("`{key}` is not finite at {}, which is in the domain", problem.describe(point)),
        ))
    };
    let mut faces: Vec<Vec<&crate::geometry::primitives::Face>> = vec![Vec::new(); scene.boundaries.len()];
    problem.absorbing.iter().chain(&problem.reflecting).for_each(|face| faces[face.entry as usize].push(face));
    for (boundary, faces) in scene.boundaries.iter().zip(faces).filter(|entry| !entry.1.is_empty()) {
        let Some((key, value)) = boundary.condition.value() else { continue };
        for at in (0..if value.is_constant() { 1 } else { POINTS_AN_ENTRY }).map(scattered) {
            let face = faces[(at.z * faces.len() as f64) as usize];
            let [a, b, c] = [face.a, face.b, face.c].map(|corner| corner.as_dvec3());
            // Just inside, so that the rounding of a face at the edge of a function's range is not held against it.
            let point = a.lerp(b.lerp(c, at.y), at.x) - 1e-7 * face.normal.as_dvec3();
            check(value, key, boundary.value_line, point, face.normal.as_dvec3())?;
        }
    }

    let exact = scene.reference.iter().filter_map(|reference| {
        if let Reference::Exact(exact) = reference { Some(("exact", exact, scene.reference_line)) } else { None }
    });
    for (key, value, line) in
        exact.chain([("source", &scene.source, scene.source_line)]).filter(|checked| !checked.1.is_constant())
    {
        let (size, mut inside) = (problem.bounds.size(), [false; POINTS_A_ROW]);
        for at in (0..ROWS).map(scattered) {
            let step = DVec3::X * size.x / POINTS_A_ROW as f64;
            let first = problem.bounds.min + (at * size).with_x(at.x * step.x);
            problem.contains_row(first, step, &mut inside);
            (0..POINTS_A_ROW)
                .filter(|&i| inside[i])
                .try_for_each(|i| check(value, key, line, first + step * i as f64, DVec3::ZERO))?;
        }
    }
    Ok(())
}
