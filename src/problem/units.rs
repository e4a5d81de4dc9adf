//! Holds a scene's unit of length against those that its files state.

use crate::scene::physics::{Body, length_of};
use crate::scene::{Scene, Shape};

pub fn warnings(scene: &Scene) -> Vec<String> {
    let of_boundaries = scene
        .boundaries
        .iter()
        .filter_map(|entry| match &entry.shape {
            Shape::Mesh(mesh) => Some((&entry.label, mesh.metres?)),
            Shape::Curves(_) => None,
        });
    let of_materials = scene
        .materials
        .iter()
        .filter_map(|material| match &material.body {
            Body::Mesh(mesh, _) => Some((&material.label, mesh.metres?)),
            Body::Box(_) => None,
        });
    let files: Vec<(&String, String)> = of_boundaries
        .chain(of_materials)
        .map(|(label, metres)| (label, name_of(metres)))
        .collect();

    let mut warnings: Vec<String> = Vec::new();
    if let Some((first, unit)) = files.first()
        && let Some((other, its_unit)) = files.iter().find(|file| file.1 != *unit)
    {
        warnings.push(format!(
            "the unit of {first} is {unit}, and that of {other} is {its_unit}: \
             no coordinates are converted, so export both in one unit"
        ));
    }
    if let Some((length, _)) = scene.units.length {
        if let Some((file, unit)) = files.iter().find(|file| file.1 != length) {
            warnings.push(format!(
                "the unit of {file} is {unit}, but [units] has length = \"{length}\", \
                 so its coordinates are read as {length}"
            ));
        }
    } else if let Some(value) = &scene.units.value {
        let hint = files
            .first()
            .map(|(file, unit)| format!(" ({file} is in {unit})"));
        warnings.push(format!(
            "[units] labels the values as {value} but has no `length`, \
             so all is per unit of the coordinates, and not per metre{}",
            hint.unwrap_or_default()
        ));
    }
    warnings
}

fn name_of(metres: f64) -> String {
    length_of(metres).map_or(format!("{metres} m"), str::to_owned)
}
