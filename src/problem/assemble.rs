//! From a scene to a problem: weld and orient the boundary, then give each face its condition.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{DVec3, Vec4};

use super::{Part, Problem, robin};
use crate::error::{Error, Result, suggestion};
use crate::geometry::defects::Defects;
use crate::geometry::primitives::{Face, silhouette_edges};
use crate::geometry::{Aabb, Frame, Sidedness, Slice, Surface, orient};
use crate::scene::expr::Value;
use crate::scene::{Condition, Reference, Scene, Shape};

/// In the solver's units. More would overflow single precision.
const LARGEST_SCREENING: f64 = 1e24;

pub fn assemble(scene: &Scene) -> Result<Problem> {
    let fail = |cause: &str| Err(Error::at_line(&scene.text.path, scene.boundaries[0].line, cause));
    let mut surface = Surface { dimension: scene.dimension, ..Surface::default() };
    let parts = add_meshes(scene, &mut surface);
    let mesh_faces = surface.faces.len();
    let mut entries: Vec<u32> = vec![0; mesh_faces];
    let mut paints = add_curves(scene, &mut surface, &mut entries);
    if mesh_faces == 0 {
        return fail("the boundary encloses nothing: add a `box` or a closed mesh round the curves");
    }

    let world = Aabb::around((0..surface.faces.len()).flat_map(|face| surface.corners(face)));
    if world.size().to_array()[..scene.dimension].iter().any(|&size| size <= 1e-9 * world.diagonal()) {
        return fail("the boundary is flat, and encloses nothing");
    }
    let frame = Frame { origin: world.center(), scale: world.diagonal() };
    surface.vertices.iter_mut().for_each(|vertex| *vertex = frame.to_local(*vertex));
    let unwelded = surface.faces.clone();
    let merged = surface.weld();
    let oriented = orient(&mut surface, &parts.iter().map(Part::faces_end).collect::<Vec<usize>>());
    let mesh_vertices = 0..parts.iter().map(|part| part.mesh.vertices.len()).sum();
    let welded = mesh_vertices
        .filter(|&vertex| merged[vertex] as usize != vertex)
        .map(|vertex| surface.vertices[vertex])
        .collect();
    let colours: Vec<Vec4> = parts
        .iter()
        .flat_map(|part| {
            (0..part.mesh.vertices.len())
                .map(|vertex| part.mesh.colours.get(vertex).map_or(Vec4::ZERO, |colour| colour.extend(0.0)))
        })
        .collect();

    let mut warnings: Vec<String> = Vec::new();
    for part in &parts {
        assign(scene, part, &surface, &mut entries, &mut warnings)?;
    }

    let local = |value: &Value, power: i32| value.in_frame(frame.origin, frame.scale, frame.scale.powi(power));
    let conditions = scene.boundaries.iter().map(|boundary| match &boundary.condition {
        Condition::Dirichlet(value) => Condition::Dirichlet(local(value, 0)),
        Condition::Neumann(flux) => Condition::Neumann(local(flux, 1)),
        Condition::Robin { coefficient, value } => {
            Condition::Robin { coefficient: local(coefficient, 1), value: local(value, 1) }
        }
        Condition::Painted => Condition::Painted,
    });
    let conditions: Vec<Condition> = conditions.collect();

    let (mut absorbing, mut reflecting): (Vec<Face>, Vec<Face>) = (Vec::new(), Vec::new());
    let (mut exchanges, mut absorbing_places) = (false, vec![0; entries.len()]);
    for (index, &entry) in entries.iter().enumerate() {
        let Some(normal) = surface.normal(index).filter(|_| oriented.sidedness[index] != Sidedness::Unused) else {
            continue;
        };
        let [a, b, c] = surface.corners(index).map(|corner| corner.as_vec3());
        let condition = &conditions[entry as usize];
        // Part of a face that passes through another is buried, so a walk may reach either side of it.
        let straddles = oriented.crossing.get(index) == Some(&true) && !condition.reflects();
        let sheet = oriented.sidedness[index] == Sidedness::Sheet || straddles;
        let mut paint = 4 * index.saturating_sub(mesh_faces) as u32;
        if index < mesh_faces && *condition == Condition::Painted {
            // Welding has forgotten which of several vertices at one place a corner was, and each has its own colour.
            let colour = |corner: u32| {
                unwelded[index]
                    .into_iter()
                    .find(|&own| merged[own as usize] == corner)
                    .map_or(Vec4::ZERO, |own| colours[own as usize])
            };
            let [a, b, c] = surface.faces[index].map(colour);
            paint = paints.len() as u32;
            paints.extend(if scene.dimension == 2 { [a, b, a, b] } else { [a, b, c, c] });
        }
        let mut face = Face { a, b, c, normal: normal.as_vec3(), entry, paint, sheet: sheet.into(), flux_area: 0.0 };
        if let Condition::Neumann(flux) = condition {
            face.flux_area = if flux.is_zero() { 0.0 } else { surface.area_vector(index).length() as f32 };
        }
        if let Condition::Robin { coefficient, value } = condition {
            let refuse = |point: DVec3| {
                let place = describe(frame.to_world(point), scene.dimension, frame.scale);
                let cause = format!("`coefficient` is negative or not finite at {place}");
                Error::at_line(&scene.text.path, scene.boundaries[entry as usize].value_line, cause)
            };
            let sides = [Some(face), sheet.then(|| face.reversed(scene.dimension))];
            let mut found = sides.iter().flatten().map(|side| robin::largest_coefficient(side, coefficient));
            let largest = found.try_fold(0.0, |most: f64, found| found.map(|found| most.max(found))).map_err(refuse)?;
            face.paint = robin::bound(largest, coefficient, value).to_bits();
            exchanges |= largest > 0.0;
        }
        if condition.reflects() {
            reflecting.push(face);
            reflecting.extend(sheet.then(|| face.reversed(scene.dimension)));
        } else {
            absorbing_places[index] = absorbing.len() as u32;
            absorbing.push(face);
        }
    }
    if absorbing.is_empty() && reflecting.is_empty() {
        return fail("no face has any area, so the boundary encloses nothing");
    }
    let screening = scene.screening * frame.scale * frame.scale;
    if screening > LARGEST_SCREENING {
        let cause = format!(
            "`screening` is above the limit for a domain of this size, {:.0e}",
            LARGEST_SCREENING / frame.scale.powi(2)
        );
        return Err(Error::at_line(&scene.text.path, scene.screening_line, cause));
    }
    if absorbing.is_empty() && !exchanges && screening as f32 == 0.0 {
        return fail(
            "no face is Dirichlet or has a Robin coefficient, and there is no screening, so the problem has no unique answer",
        );
    }
    let reflects = |face: usize| conditions[entries[face] as usize].reflects();
    let silhouette_edges =
        if reflecting.is_empty() { Vec::new() } else { silhouette_edges(&surface, &oriented.sidedness, reflects) };

    let mut problem = Problem {
        fields: scene.fields.clone(),
        defects: Defects { welded, ..oriented.defects },
        sidedness: oriented.sidedness,
        text: scene.text.clone(),
        origin: scene.origin,
        dimension: scene.dimension,
        channels: channels(scene)?,
        frame,
        bounds: Aabb { min: frame.to_local(world.min), max: frame.to_local(world.max) },
        source: local(&scene.source, 2),
        screening: screening as f32,
        conditions,
        absorbing,
        reflecting,
        silhouette_edges,
        paints,
        slice: scene.slice.unwrap_or_else(|| Slice::covering(world)),
        reference: scene.reference.clone(),
        warnings,
        surface,
        entries,
        absorbing_places,
        parts,
        enclosure: oriented.enclosure,
    };
    let lines = problem.defects.lines(problem.dimension);
    let defects: Vec<String> = lines.iter().filter(|line| line.warns).filter_map(|line| problem.report(line)).collect();
    problem.warnings.extend(defects);
    super::check::check_values(scene, &problem).map(|()| problem)
}

fn channels(scene: &Scene) -> Result<usize> {
    let is_rgb = |condition: &Condition| condition.value().is_none_or(|(_, value)| value.is_rgb());
    let exact_is_rgb = matches!(&scene.reference, Some(Reference::Exact(exact)) if exact.is_rgb());
    let rgb = exact_is_rgb || scene.source.is_rgb() || scene.boundaries.iter().any(|entry| is_rgb(&entry.condition));
    let channels = if rgb { 3 } else { 1 };
    match &scene.reference {
        Some(Reference::File(raster)) if raster.channels != channels => {
            let cause = format!("the reference file has {} channel(s), and the problem {channels}", raster.channels);
            Err(Error::in_file(&scene.text.path, cause))
        }
        _ => Ok(channels),
    }
}

fn add_meshes(scene: &Scene, surface: &mut Surface) -> Vec<Part> {
    let mut parts: Vec<Part> = Vec::new();
    for (entry, boundary) in scene.boundaries.iter().enumerate() {
        let Shape::Mesh(mesh) = &boundary.shape else { continue };
        if let Some(part) = parts.iter_mut().find(|part| Arc::ptr_eq(&part.mesh, mesh)) {
            part.entries.push(entry);
            continue;
        }
        let first_vertex = surface.vertices.len() as u32;
        surface.vertices.extend(&mesh.vertices);
        let mut first_faces = vec![surface.faces.len()];
        for polygon in 0..mesh.polygon_count() {
            mesh.triangulate(polygon, |face| surface.faces.push(face.map(|corner| first_vertex + corner)));
            first_faces.push(surface.faces.len());
        }
        parts.push(Part { mesh: mesh.clone(), entries: vec![entry], first_faces });
    }
    parts
}

fn add_curves(scene: &Scene, surface: &mut Surface, entries: &mut Vec<u32>) -> Vec<Vec4> {
    let mut paints: Vec<Vec4> = Vec::new();
    for (boundary, entry) in scene.boundaries.iter().zip(0..) {
        let Shape::Curves(drawing) = &boundary.shape else { continue };
        for (ends, paint) in &drawing.segments {
            let first = surface.vertices.len() as u32;
            surface.vertices.extend(ends.map(|end| end.extend(0.0)));
            surface.faces.push([first, first + 1, first + 1]);
            entries.push(entry);
            paints.extend(paint.left.iter().chain(&paint.right).map(|colour| colour.extend(0.0)));
        }
    }
    paints
}

/// Gives each polygon of a mesh to the first entry that matches it.
fn assign(
    scene: &Scene,
    part: &Part,
    surface: &Surface,
    entries: &mut [u32],
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mesh = &part.mesh;
    let mut taken = vec![false; mesh.polygon_count()];
    for &entry in &part.entries {
        let boundary = &scene.boundaries[entry];
        let runs: Vec<std::ops::Range<usize>> = match &boundary.group {
            None => std::iter::once(0..mesh.polygon_count()).collect(),
            Some(name) => mesh.groups.iter().filter(|group| group.0 == *name).map(|group| group.1.clone()).collect(),
        };
        if let (Some(name), true) = (&boundary.group, runs.is_empty()) {
            let known: BTreeSet<&str> = mesh.groups.iter().map(|group| group.0.as_str()).collect();
            let hint = suggestion(name, known.iter().copied());
            let known = if known.is_empty() { "none".to_owned() } else { Vec::from_iter(known).join(", ") };
            let cause = format!("{} has no group `{name}` (its groups: {known}){hint}", boundary.label);
            return Err(Error::at_line(&scene.text.path, boundary.line, cause));
        }
        let mut used = false;
        for polygon in runs.into_iter().flatten() {
            let passes = || {
                boundary
                    .filter
                    .as_ref()
                    .is_none_or(|test| test.eval(mesh.centroid(polygon), part.normal(surface, polygon)) != 0.0)
            };
            if !taken[polygon] && passes() {
                (taken[polygon], used) = (true, true);
                entries[part.faces(polygon)].fill(entry as u32);
            }
        }
        if !used {
            warnings.push(format!("the [[boundary]] on line {} gets no face of {}", boundary.line, boundary.label));
        }
    }
    let Some(first) = taken.iter().position(|taken| !taken) else { return Ok(()) };
    let boundary = &scene.boundaries[part.entries[0]];
    let cause = format!(
        "{} of the {} faces of {} match no [[boundary]]; the first is at {}",
        taken.iter().filter(|taken| !**taken).count(),
        taken.len(),
        boundary.label,
        describe(mesh.centroid(first), scene.dimension, Aabb::around(mesh.vertices.iter().copied()).diagonal()),
    );
    Err(Error::at_line(&scene.text.path, boundary.line, cause))
}

pub fn describe(point: DVec3, dimension: usize, scale: f64) -> String {
    let coordinates: Vec<String> =
        (0..dimension).map(|axis| crate::scene::rounded(point[axis], 1e-3 * scale).to_string()).collect();
    format!("({})", coordinates.join(", "))
}
