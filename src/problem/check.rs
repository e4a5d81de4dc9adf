//! Refuses keys that cannot go together, and expressions that are not finite at one of many points
//! of the domain.

use glam::DVec3;

use super::Problem;
use crate::error::{Error, Result};
use crate::geometry::primitives::Face;
use crate::geometry::solid::Solid;
use crate::geometry::tolerances::DATA_DEPTH;
use crate::geometry::{Sidedness, scattered};
use crate::scene::expr::Value;
use crate::scene::physics::Material;
use crate::scene::{Condition, Reference, Scene};

const POINTS_AN_ENTRY: usize = 2048;
const ROWS: usize = 128;
const POINTS_A_ROW: usize = 32;

/// `entries` are the faces' own, and `areas` the entries'.
pub fn check_combinations(
    scene: &Scene,
    solid: &Solid,
    entries: &[u32],
    areas: &[f64],
    lost: &[usize],
) -> Result<()> {
    let fail = |line: usize, cause: &str| Err(Error::at_line(&scene.text.path, line, cause));
    if scene.open_space.is_some() && !scene.source.is_zero() {
        return fail(
            scene.source_line,
            "this `source` would fill all of open space: give it to a [[material]]",
        );
    }
    if scene.open_space.is_some() && scene.screening > 0.0 {
        return fail(
            scene.screening_line,
            "`screening` cannot go with `outside = true`",
        );
    }
    let is_stranded = |&entry: &usize| {
        scene.boundaries[entry].power.is_some() && areas[entry] == 0.0 && !lost.contains(&entry)
    };
    if let Some(entry) = (0..areas.len()).find(is_stranded) {
        let boundary = &scene.boundaries[entry];
        return fail(
            boundary.line,
            "this boundary gets no face, so its `power` has nowhere to go",
        );
    }
    if scene.materials.is_empty() {
        return Ok(());
    }
    if let Some(boundary) = scene
        .boundaries
        .iter()
        .find(|boundary| boundary.condition == Condition::Painted)
    {
        return fail(
            boundary.line,
            "curves and vertex colours cannot go with a [[material]]",
        );
    }
    // A sheet is not cut along interfaces, so its faces do not know their regions.
    let has_source = !scene.source.is_zero() || scene.materials.iter().any(Material::is_heated);
    let sheets = (0..entries.len()).filter(|&face| solid.sidedness[face] == Sidedness::Sheet);
    for boundary in sheets.map(|face| &scene.boundaries[entries[face] as usize]) {
        let is_insulated =
            matches!(&boundary.condition, Condition::Neumann(flux) if flux.is_zero());
        let is_plain = !boundary.condition.reflects() || (is_insulated && boundary.power.is_none());
        if has_source || !is_plain {
            let cause = "among materials, a sheet must be Dirichlet or insulated, and there can be no `source`";
            return fail(boundary.line, cause);
        }
    }
    Ok(())
}

/// Gives endless points of some faces, with their normals. They are just inside, so that the
/// rounding of a face at the edge of a function's range is not held against it.
pub fn scattered_on(faces: &[&Face]) -> impl Iterator<Item = (DVec3, DVec3)> {
    (0..).map(scattered).map(|at| {
        let face = faces[(at.z * faces.len() as f64) as usize];
        let [a, b, c, normal] = [face.a, face.b, face.c, face.normal].map(|own| own.as_dvec3());
        (a.lerp(b.lerp(c, at.y), at.x) - DATA_DEPTH * normal, normal)
    })
}

pub fn check_values(scene: &Scene, problem: &Problem) -> Result<()> {
    let check = |value: &Value, key: &str, line: usize, point: DVec3, normal: DVec3| {
        if value
            .eval(problem.frame.to_world(point), normal)
            .as_vec3()
            .is_finite()
        {
            return Ok(());
        }
        Err(Error::at_line(
            &scene.text.path,
            line,
            format!(
                "`{key}` is not finite at {}, which is in the domain",
                problem.describe(point)
            ),
        ))
    };
    let mut faces: Vec<Vec<&Face>> = vec![Vec::new(); scene.boundaries.len()];
    for face in problem.boundary_faces() {
        faces[problem.sites[face.entry as usize].entry].push(face);
    }
    for (boundary, faces) in scene
        .boundaries
        .iter()
        .zip(faces)
        .filter(|entry| !entry.1.is_empty())
    {
        let Some((key, value)) = boundary.condition.value() else {
            continue;
        };
        let count = if value.is_constant() {
            1
        } else {
            POINTS_AN_ENTRY
        };
        for (point, normal) in scattered_on(&faces).take(count) {
            check(value, key, boundary.value_line, point, normal)?;
        }
    }

    let exact = scene.reference.iter().filter_map(|reference| {
        if let Reference::Exact(exact) = reference {
            Some(("exact", exact, scene.reference_line, None))
        } else {
            None
        }
    });
    let of_materials = scene
        .materials
        .iter()
        .map(|material| material.source.as_ref().map(|own| (own, material.line)));
    let sources = [None]
        .into_iter()
        .chain(of_materials)
        .enumerate()
        .map(|(region, own)| {
            let (source, line) = own.unwrap_or((&scene.source, scene.source_line));
            ("source", source, line, Some(region))
        });
    for (key, value, line, region) in exact
        .chain(sources)
        .filter(|checked| !checked.1.is_constant())
    {
        let size = problem.bounds.size();
        let mut inside = [false; POINTS_A_ROW];
        for at in (0..ROWS).map(scattered) {
            let step = DVec3::X * size.x / POINTS_A_ROW as f64;
            let first = problem.bounds.min + (at * size).with_x(at.x * step.x);
            problem.contains_row(first, step, &mut inside);
            (0..POINTS_A_ROW)
                .filter(|&i| inside[i])
                .map(|i| first + step * i as f64)
                .filter(|&point| region.is_none_or(|region| problem.region_at(point) == region))
                .try_for_each(|point| check(value, key, line, point, DVec3::ZERO))?;
        }
    }
    Ok(())
}
