//! The scene files that stand behind a bare mesh or drawing.

use std::path::Path;

use glam::DVec3;

use super::expr::VARIABLES;
use crate::formats::curves::Drawing;
use crate::formats::mesh::Mesh;
use crate::formats::text::Text;
use crate::geometry::Aabb;

fn quoted_name(path: &Path) -> toml::Value {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .as_ref()
        .into()
}

/// The shortest decimal within a hundredth of `unit` of a value.
pub fn rounded(value: f64, unit: f64) -> f64 {
    let digits = (2.0 - unit.log10().floor()).clamp(0.0, 60.0) as usize;
    format!("{value:.digits$}").parse::<f64>().unwrap_or(value) + 0.0
}

/// The mesh's own colours, or else hot patches on a cool surface, sized to it.
pub fn round_mesh(path: &Path, mesh: &Mesh, dimension: usize, unit: Option<&str>) -> Text {
    let bounds = mesh.bounds();
    let length = bounds.diagonal().max(1e-30) / 14.0;
    let [x, y, z] = [(0, 0.7), (1, 1.1), (2, 0.0)].map(|(axis, phase)| {
        let shift = rounded(phase * length - bounds.center()[axis], length);
        format!(
            "({} {} {}) / {}",
            VARIABLES[axis],
            if shift < 0.0 { '-' } else { '+' },
            shift.abs(),
            rounded(length, length)
        )
    });
    let depth = if dimension == 3 {
        format!(" * cos({z} / 2)")
    } else {
        String::new()
    };
    let value = format!("0.02 + smoothstep(0.3, 0.5, sin({x}) * sin({y}){depth})");
    let (name, value) = (
        quoted_name(path),
        if mesh.colours.is_empty() {
            &value
        } else {
            super::VERTEX_COLOURS
        },
    );
    let units = unit.map_or(String::new(), |unit| {
        format!("\n[units]\nlength = \"{unit}\"\n")
    });
    Text::new(
        path,
        format!(
            "format = 1\ndimension = {dimension}\n{units}\n[[boundary]]\nmesh = {name}\ndirichlet = \"{value}\"\n"
        ),
    )
}

/// A part of aluminium in still air, with nothing yet to heat it. It is seen with z up, as CAD has it.
pub fn round_part(path: &Path, mesh: &Mesh, unit: &str) -> Text {
    let name = quoted_name(path);
    let bounds = mesh.bounds();
    let eye = bounds.center() + bounds.diagonal() * DVec3::new(1.1, -1.45, 0.85);
    let [eye, target] = [eye, bounds.center()]
        .map(|point| point.map(|at| rounded(at, bounds.diagonal())).to_array());
    let tables = [
        "format = 1\ndimension = 3".to_owned(),
        format!("[units]\nlength = \"{unit}\"\nvalue = \"°C\"\nflux = \"W\""),
        "[pde]\nconductivity = 167".to_owned(),
        format!(
            "[[boundary]]\nmesh = {name}\nname = \"air\"\nconvection = {{ h = 10, ambient = 25 }}"
        ),
        format!(
            "[view]\ncamera = {{ eye = {eye:?}, target = {target:?}, up = [0, 0, 1] }}\n\
             show = [\"isolines\", \"totals\"]"
        ),
    ];
    Text::new(path, tables.join("\n\n") + "\n")
}

/// Every outline is a sheet in its own colour, in an insulated box with a margin round them. If all
/// are black, the box is white, as the paper would be.
pub fn round_svg(path: &Path, mesh: &Mesh) -> Text {
    let (bounds, name, colours) = (mesh.bounds(), quoted_name(path), super::VERTEX_COLOURS);
    let margin = bounds.size().max_element() / 8.0;
    let [min, max] = [bounds.min - margin, bounds.max + margin]
        .map(|corner| [corner.x, corner.y].map(|at| rounded(at, margin)));
    let sheets =
        format!("[[boundary]]\nmesh = {name}\nrole = \"sheet\"\ndirichlet = \"{colours}\"");
    let condition = if mesh
        .colours
        .iter()
        .all(|colour| colour.max_element() == 0.0)
    {
        "dirichlet = 1"
    } else {
        "neumann = 0"
    };
    let walls = format!("[[boundary]]\nbox = {{ min = {min:?}, max = {max:?} }}\n{condition}");
    Text::new(
        path,
        format!("format = 1\ndimension = 2\n\n{sheets}\n\n{walls}\n"),
    )
}

/// The image, in an insulated box that leaves a margin round it and round every curve.
pub fn round_curves(path: &Path, drawing: &Drawing) -> Text {
    let size = drawing.size.extend(0.0);
    let ends = drawing
        .segments
        .iter()
        .flat_map(|(ends, _)| ends.map(|end| end.extend(0.0)));
    let bounds = Aabb::around(ends.chain([DVec3::ZERO, size]));
    let [min, max, center, u, v] = [
        (bounds.min - size / 8.0).floor(),
        (bounds.max + size / 8.0).ceil(),
        size / 2.0,
        size * DVec3::X / 2.0,
        size * DVec3::Y / 2.0,
    ]
    .map(|point| format!("{:?}", point.truncate().to_array()));
    let name = quoted_name(path);
    let boundaries = format!(
        "[[boundary]]\ncurves = {name}\n\n[[boundary]]\nbox = {{ min = {min}, max = {max} }}\nneumann = 0"
    );
    Text::new(
        path,
        format!(
            "format = 1\ndimension = 2\n\n{boundaries}\n\n[slice]\ncenter = {center}\nu = {u}\nv = {v}\n"
        ),
    )
}
