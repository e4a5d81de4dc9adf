//! From a scene to a problem: make one solid of the boundary, then give each face its condition.

use std::sync::Arc;

use glam::{DVec3, Vec4};

use super::entries::{self, Roles};
use super::paint::Palette;
use super::{Part, Problem, robin};
use crate::error::{Error, Result};
use crate::geometry::defects::Defects;
use crate::geometry::primitives::{Face, silhouette_edges};
use crate::geometry::solid::{Claims, Solid, TOLERANCE};
use crate::geometry::{Aabb, Frame, Sidedness, Slice, Surface, better_slice};
use crate::scene::expr::Value;
use crate::scene::{Condition, Origin, Reference, Scene, Shape};

/// In the solver's units. More would overflow single precision.
const LARGEST_SCREENING: f64 = 1e24;
/// As a share of the diagonal: the default ε-shell, which the tolerance of a joint never exceeds.
const WIDEST_TOLERANCE: f64 = 1e-4;

pub fn assemble(scene: &Scene) -> Result<Problem> {
    let fail = |cause: &str| match scene.origin {
        Origin::Bare => Err(Error::in_file(&scene.text.path, cause)),
        _ => Err(Error::at_line(&scene.text.path, scene.boundaries[0].line, cause)),
    };
    let mut surface = Surface { dimension: scene.dimension, ..Surface::default() };
    let mut parts = add_meshes(scene, &mut surface);
    parts.iter().try_for_each(|part| entries::check_groups(scene, part))?;
    let (mesh_faces, mesh_vertices) = (surface.faces.len(), surface.vertices.len());
    let mut entries: Vec<Option<u32>> = vec![None; mesh_faces];
    let mut paints = add_curves(scene, &mut surface, &mut entries);
    let curves = mesh_faces..surface.faces.len();
    if mesh_faces == 0 {
        return fail("the boundary encloses nothing: add a `box` or a closed mesh round the curves");
    }

    let world = Aabb::around((0..surface.faces.len()).flat_map(|face| surface.corners(face)));
    if world.size().to_array()[..scene.dimension].iter().any(|&size| size <= 1e-9 * world.diagonal()) {
        return fail("the boundary is flat, and encloses nothing");
    }
    let frame = Frame { origin: world.center(), scale: world.diagonal() };
    surface.vertices.iter_mut().for_each(|vertex| *vertex = frame.to_local(*vertex));
    let palette = Palette::new(&surface, &parts);
    let merged = surface.weld();
    let welded = (0..mesh_vertices).filter(|&at| merged[at] as usize != at).map(|at| surface.vertices[at]).collect();
    let solid = make_solid(scene, &parts, &mut surface, world, frame)?;
    let walls: Vec<usize> = (0..surface.faces.len()).filter(|&face| solid.sidedness[face] == Sidedness::Wall).collect();
    let volume = surface.volume(walls.iter().copied());
    if walls.is_empty() || (volume <= 0.0 && !solid.defects.leaks) {
        return fail(
            "the boundary encloses nothing: the domain needs a closed mesh or a `box`, and one that no `role` takes away",
        );
    }
    let bounds = Aabb { min: frame.to_local(world.min), max: frame.to_local(world.max) };
    let used = (0..surface.faces.len()).filter(|&face| solid.sidedness[face] != Sidedness::Unused);
    let left = Aabb::around(used.flat_map(|face| surface.corners(face)));
    let extent = if left.diagonal() < 0.999 { left.to_world(frame) } else { world };

    let mut warnings: Vec<String> = Vec::new();
    entries.resize(surface.faces.len(), None);
    for part in &mut parts {
        part.find_remnants(&surface, &solid, frame);
        let label = &scene.boundaries[part.entries[0]].label;
        warnings.extend(part.mesh.warnings.iter().map(|warning| format!("{label}: {warning}")));
        warnings.extend(entries::assign(scene, part, &surface, &solid, frame, &mut entries)?);
    }
    // Only a face that is not used can be without one.
    let entries: Vec<u32> = entries.into_iter().map(Option::unwrap_or_default).collect();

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
        let Some(normal) = surface.normal(index).filter(|_| solid.sidedness[index] != Sidedness::Unused) else {
            continue;
        };
        let [a, b, c] = surface.corners(index).map(|corner| corner.as_vec3());
        let condition = &conditions[entry as usize];
        // Part of a face that passes through another is buried, so a walk may reach either side of it.
        let straddles = solid.crossing[index] && !condition.reflects();
        let sheet = solid.sidedness[index] == Sidedness::Sheet || straddles;
        let mut paint = 0;
        if curves.contains(&index) {
            paint = 4 * (index - curves.start) as u32;
        } else if *condition == Condition::Painted {
            paint = paints.len() as u32;
            paints.extend(palette.paints(&surface, &solid, index));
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
        if reflecting.is_empty() { Vec::new() } else { silhouette_edges(&surface, &solid.sidedness, reflects) };

    // A reference file holds the values of the plain slice.
    let is_free = !matches!(scene.reference, Some(Reference::File(_)));
    let better = || is_free.then(|| better_slice(&surface, &walls, left)).flatten();
    let default_slice = || better().map_or(Slice::covering(extent), |slice| slice.to_world(frame));

    let mut problem = Problem {
        fields: scene.fields.clone(),
        defects: Defects { welded, ..solid.defects },
        sidedness: solid.sidedness,
        sources: solid.sources,
        assembly: solid.assembly,
        text: scene.text.clone(),
        origin: scene.origin,
        dimension: scene.dimension,
        channels: channels(scene)?,
        frame,
        bounds,
        extent,
        volume: volume * frame.scale.powi(scene.dimension as i32),
        source: local(&scene.source, 2),
        screening: screening as f32,
        conditions,
        absorbing,
        reflecting,
        silhouette_edges,
        paints,
        slice: scene.slice.unwrap_or_else(default_slice),
        reference: scene.reference.clone(),
        view: scene.view.clone(),
        warnings,
        surface,
        entries,
        absorbing_places,
        parts,
        enclosure: solid.enclosure,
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
        parts.push(Part::new(mesh, entry, surface));
    }
    parts
}

fn add_curves(scene: &Scene, surface: &mut Surface, entries: &mut Vec<Option<u32>>) -> Vec<Vec4> {
    let mut paints: Vec<Vec4> = Vec::new();
    for (boundary, entry) in scene.boundaries.iter().zip(0..) {
        let Shape::Curves(drawing) = &boundary.shape else { continue };
        for (ends, paint) in &drawing.segments {
            let first = surface.vertices.len() as u32;
            surface.vertices.extend(ends.map(|end| end.extend(0.0)));
            surface.faces.push([first, first + 1, first + 1]);
            entries.push(Some(entry));
            paints.extend(paint.left.iter().chain(&paint.right).map(|colour| colour.extend(0.0)));
        }
    }
    paints
}

fn make_solid(scene: &Scene, parts: &[Part], surface: &mut Surface, world: Aabb, frame: Frame) -> Result<Solid> {
    // Far from the origin, a file in single precision rounds by more than the usual tolerance.
    let is_single = |part: &Part| part.mesh.vertices.iter().all(|vertex| vertex.as_vec3().as_dvec3() == *vertex);
    let farthest = world.min.abs().max(world.max.abs()).max_element();
    let rounding =
        if parts.iter().any(is_single) { 2.0 * f64::from(f32::EPSILON) * farthest / frame.scale } else { 0.0 };
    let roles = Roles::new(scene, parts);
    let claim = |face: usize, normal: DVec3| roles.as_ref()?.claim(face, normal);
    let claims: Option<Claims> = if roles.is_some() { Some(&claim) } else { None };
    let file_ends: Vec<usize> = parts.iter().map(|part| part.faces().end).collect();
    Solid::new(surface, &file_ends, rounding.clamp(TOLERANCE, WIDEST_TOLERANCE), claims)
        .map_err(|refusal| entries::explain(scene, frame, refusal))
}

pub fn describe(point: DVec3, dimension: usize, scale: f64) -> String {
    let coordinates: Vec<String> =
        (0..dimension).map(|axis| crate::scene::rounded(point[axis], 1e-3 * scale).to_string()).collect();
    format!("({})", coordinates.join(", "))
}
