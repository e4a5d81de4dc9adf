//! From a scene to a problem: make one solid of the boundary, then give each face its condition.

use std::sync::Arc;

use glam::{DVec3, Vec4};

use super::contacts::{self, Bridged, Bridges};
use super::entries::{self, Roles};
use super::faces::{Faces, Site, Wall};
use super::materials::{self, Materials};
use super::paint::Palette;
use super::scaling::Scaling;
use super::{Fineness, Levels, MeshPart, Problem, Spots};
use super::{caps, check, inserts, loose, point_sources, selection, units};
use crate::error::{Error, Result};
use crate::geometry::defects::Defects;
use crate::geometry::primitives::silhouette_edges;
use crate::geometry::solid::{Claim, Claims, Given, Role, Solid, TOLERANCE};
use crate::geometry::{Aabb, Frame, Sidedness, Slice, Surface, better_slice};
use crate::scene::expr::Value;
use crate::scene::{Condition, Origin, Reference, Scene, Shape};

/// In the solver's units. More would overflow single precision.
const LARGEST_SCREENING: f64 = 1e24;
/// As a share of the diagonal: the default ε-shell, which the tolerance of a joint never exceeds.
const WIDEST_TOLERANCE: f64 = 1e-4;
/// Likewise: how much open space is shown round the bodies, and covered by the field.
const OPEN_MARGIN: f64 = 0.4;

pub fn assemble(scene: &Scene) -> Result<Problem> {
    assemble_without(scene, &[])
}

/// `inserts` are given faces that take no part in the boundary.
fn assemble_without(scene: &Scene, inserts: &[usize]) -> Result<Problem> {
    let fail = |cause: &str| match scene.origin {
        Origin::Bare => Err(Error::in_file(&scene.text.path, cause)),
        _ => Err(Error::at_line(
            &scene.text.path,
            scene.boundaries[0].line,
            cause,
        )),
    };
    let mut surface = Surface {
        dimension: scene.dimension,
        ..Surface::default()
    };
    let mut parts = add_meshes(scene, &mut surface);
    parts
        .iter()
        .try_for_each(|part| entries::check_groups(scene, part))?;
    let mesh_faces = surface.faces.len();
    let mesh_vertices = surface.vertices.len();
    let mut entries: Vec<Option<u32>> = vec![None; mesh_faces];
    let paints = add_curves(scene, &mut surface, &mut entries);
    let curves = mesh_faces..surface.faces.len();
    let is_open = scene.open_space.is_some();
    if mesh_faces == 0 && !is_open {
        return fail(
            "the boundary encloses nothing: add a `box` or a closed mesh round the curves",
        );
    }

    // Beyond a sphere round these, open space is empty.
    let of_materials = scene
        .materials
        .iter()
        .map(materials::bounds_of)
        .filter(|bounds| bounds.min.is_finite());
    let afloat = of_materials.flat_map(|bounds| [bounds.min, bounds.max]);
    let afloat = afloat
        .chain(scene.point_sources.iter().map(|source| source.at))
        .filter(|_| is_open);
    let world = Aabb::around(
        (0..surface.faces.len())
            .flat_map(|face| surface.corners(face))
            .chain(afloat),
    );
    let is_flat = world.size().to_array()[..scene.dimension]
        .iter()
        .any(|&size| size <= 1e-9 * world.diagonal());
    if if is_open {
        world.diagonal() == 0.0
    } else {
        is_flat
    } {
        return fail("the boundary is flat, and encloses nothing");
    }
    let frame = Frame {
        origin: world.center(),
        scale: world.diagonal(),
    };
    for vertex in surface.vertices.iter_mut() {
        *vertex = frame.to_local(*vertex);
    }
    let margin =
        DVec3::new(1.0, 1.0, f64::from(scene.dimension == 3)) * OPEN_MARGIN * f64::from(is_open);
    let bounds = Aabb {
        min: frame.to_local(world.min) - margin,
        max: frame.to_local(world.max) + margin,
    };
    let bridges = Bridges::new(scene, frame, bounds)?;
    let bridged = bridges.lift(&mut surface);
    let palette = Palette::new(&surface, &parts);
    let merged = surface.weld();
    let welded = (0..mesh_vertices)
        .filter(|&at| merged[at] as usize != at)
        .map(|at| surface.vertices[at])
        .collect();
    let mut solid = make_solid(
        scene,
        &parts,
        (inserts, &bridged),
        &mut surface,
        world,
        frame,
    )?;
    let strokes = selection::strokes(scene, frame)?;
    solid.imprint(&mut surface, &strokes, |face| !curves.contains(&face));
    for part in &mut parts {
        part.find_remnants(&surface, &solid, frame);
    }
    let more_inserts = inserts::find(scene, &parts, &surface, &solid);
    if !more_inserts.is_empty() {
        return assemble_without(scene, &[inserts, &more_inserts].concat());
    }
    let mut walls: Vec<usize> = (0..surface.faces.len())
        .filter(|&face| solid.sidedness[face] == Sidedness::Wall)
        .collect();
    let volume = surface.volume(walls.iter().copied());
    if is_open {
        solid.turn_inside_out(&mut surface);
    } else if walls.is_empty() || (volume <= 0.0 && !solid.defects.leaks) {
        return fail(
            "the boundary encloses nothing: the domain needs a closed mesh or a `box`, and one that no `role` takes away",
        );
    }
    let volume = if is_open {
        bounds.size().to_array()[..scene.dimension]
            .iter()
            .product::<f64>()
            - volume
    } else {
        volume
    };
    let used = (0..surface.faces.len()).filter(|&face| solid.sidedness[face] != Sidedness::Unused);
    let left = Aabb::around(used.flat_map(|face| surface.corners(face)));
    let extent = match (is_open, left.diagonal() < 0.999) {
        (true, _) => bounds.to_world(frame),
        (false, true) => left.to_world(frame),
        (false, false) => world,
    };

    let mut warnings = units::warnings(scene);
    warnings.extend(inserts::warning(
        scene, &parts, inserts, &surface, &solid, frame,
    ));
    entries.resize(surface.faces.len(), None);
    let mut lost: Vec<usize> = Vec::new();
    for part in &parts {
        let label = &scene.boundaries[part.entries[0]].label;
        warnings.extend(
            part.mesh
                .warnings
                .iter()
                .map(|warning| format!("{label}: {warning}")),
        );
        warnings.extend(entries::assign(
            scene,
            part,
            &surface,
            &solid,
            frame,
            &mut entries,
            &mut lost,
        )?);
    }
    // Only a face that is not used can be without one.
    let mut entries: Vec<u32> = entries.into_iter().map(Option::unwrap_or_default).collect();
    caps::assign(scene, &surface, &solid, &mut entries);

    let loose = loose::leave_out(scene, &surface, &mut solid, &entries, frame)?;
    warnings.extend(loose::warning(&loose));
    walls.retain(|&face| solid.sidedness[face] == Sidedness::Wall);
    let volume = volume - loose.iter().map(|body| body.volume).sum::<f64>();

    let mut areas = vec![0.0; scene.boundaries.len()];
    for (face, &side) in solid
        .sidedness
        .iter()
        .enumerate()
        .filter(|(_, side)| **side != Sidedness::Unused)
    {
        let sides = if side == Sidedness::Sheet { 2.0 } else { 1.0 };
        areas[entries[face] as usize] += sides * surface.area_vector(face).length();
    }
    check::check_combinations(scene, &solid, &entries, &areas, &lost)?;
    let scaling = Scaling::new(scene, frame);
    let materials = Materials::new(
        scene,
        (&parts, &bridges),
        &surface,
        &solid,
        &loose,
        frame,
        bounds,
    )?;
    if let Some(materials) = &materials {
        warnings.extend(materials.warnings(scene, frame, solid.assembly.tolerance));
    }
    let regions = materials.as_ref().map(|materials| &materials.regions);
    let media = materials::media(scene, &scaling, regions)?;

    let mut faces = Faces::new(scene, frame, &media, &areas, paints);
    let mut places = vec![0; entries.len()];
    for (face, &entry) in entries.iter().enumerate() {
        // Where there are materials, the regions stand for the walls.
        let side = solid.sidedness[face];
        if side == Sidedness::Unused
            || (side == Sidedness::Wall && materials.is_some())
            || surface.normal(face).is_none()
        {
            continue;
        }
        let condition = &scene.boundaries[entry as usize].condition;
        // Part of a face that passes through another is buried, so a walk may reach either side of
        // it.
        let is_sheet = side == Sidedness::Sheet || (solid.crossing[face] && !condition.reflects());
        let mut paint = 0;
        if curves.contains(&face) {
            paint = 4 * (face - curves.start) as u32;
        } else if *condition == Condition::Painted {
            paint = faces.paints.len() as u32;
            faces.paints.extend(palette.paints(&surface, &solid, face));
        }
        let list = if condition.reflects() {
            &faces.reflecting
        } else {
            &faces.absorbing
        };
        places[face] = list.len() as u32;
        faces.add_wall(Wall {
            surface: &surface,
            face,
            site: Site {
                entry: entry as usize,
                region: 0,
            },
            is_sheet,
            paint,
        })?;
    }
    materials
        .iter()
        .try_for_each(|materials| faces.add_regions(&materials.regions, &entries))?;
    let Faces {
        conditions,
        sites,
        absorbing,
        reflecting,
        paints,
        anchors,
        ..
    } = faces;
    if absorbing.is_empty() && reflecting.is_empty() {
        return fail("no face has any area, so the boundary encloses nothing");
    }
    let screening = scaling.screening(scene.screening);
    if screening > LARGEST_SCREENING {
        let limit = LARGEST_SCREENING / scaling.screening(1.0);
        let cause =
            format!("`screening` is above the limit for a domain of this size, {limit:.0e}");
        return Err(Error::at_line(
            &scene.text.path,
            scene.screening_line,
            cause,
        ));
    }
    if !anchors && screening as f32 == 0.0 && !(is_open && scene.dimension == 3) {
        return fail(
            "no face is Dirichlet or has a Robin coefficient, and there is no screening, so the problem has no unique answer",
        );
    }
    let reflects = |face: usize| conditions[entries[face] as usize].reflects();
    let silhouette_edges = if reflecting.is_empty() {
        Vec::new()
    } else {
        silhouette_edges(&surface, &solid.sidedness, reflects)
    };

    // A reference file holds the values of the plain slice.
    let is_free = !is_open && !matches!(scene.reference, Some(Reference::File(_)));
    let better = || {
        is_free
            .then(|| better_slice(&surface, &walls, left))
            .flatten()
    };
    let default_slice = || better().map_or(Slice::covering(extent), |slice| slice.to_world(frame));

    let mut problem = Problem {
        fields: scene.fields.clone(),
        defects: Defects {
            welded,
            ..solid.defects
        },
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
        scaling,
        units: scene.units.clone(),
        media,
        materials,
        contacts: scene.contacts.clone(),
        point_sources: Vec::new(),
        levels: Levels::default(),
        fineness: Fineness::default(),
        spots: Spots::default(),
        far: scene
            .open_space
            .as_ref()
            .map(|open| open.far.eval(DVec3::ZERO, DVec3::ZERO)),
        names: scene
            .boundaries
            .iter()
            .map(|boundary| boundary.name.clone().or(boundary.group.clone()))
            .collect(),
        areas,
        sites,
        screening: screening as f32,
        conditions,
        absorbing,
        reflecting,
        silhouette_edges,
        paints,
        slice: scene.slice.unwrap_or_else(default_slice),
        reference: scene.reference.clone(),
        method: scene.method,
        view: scene.view.clone(),
        warnings,
        lost,
        surface,
        entries,
        places,
        is_uncut: false,
        parts,
        enclosure: solid.enclosure,
    };
    let lines = problem.defects.lines(problem.dimension);
    let defects: Vec<String> = lines
        .iter()
        .filter(|line| line.warns)
        .filter_map(|line| problem.report(line))
        .collect();
    problem.warnings.extend(defects);
    problem.warnings.extend(contacts::warnings(scene, &problem));
    problem.point_sources = point_sources::place(scene, &problem)?;
    check::check_values(scene, &problem)?;

    problem.fineness = Fineness::of(&problem);
    problem.levels = Levels::of(&problem);
    problem.spots = Spots::of(&problem);
    if let Some(place) = problem.spots.unsettled {
        problem.warnings.push(format!(
            "an expression may have detail near {} that is too fine to find, and that no error bar includes",
            problem.describe(place)
        ));
    }
    Ok(problem)
}

fn channels(scene: &Scene) -> Result<usize> {
    let is_rgb = |condition: &Condition| condition.value().is_none_or(|(_, value)| value.is_rgb());
    let exact_is_rgb = matches!(&scene.reference, Some(Reference::Exact(exact)) if exact.is_rgb());
    let of_materials = scene
        .materials
        .iter()
        .filter_map(|material| material.source.as_ref());
    let mut others = of_materials
        .chain([&scene.source])
        .chain(scene.open_space.iter().map(|open| &open.far));
    let rgb = exact_is_rgb
        || others.any(Value::is_rgb)
        || scene
            .boundaries
            .iter()
            .any(|entry| is_rgb(&entry.condition));
    let channels = if rgb { 3 } else { 1 };
    match &scene.reference {
        Some(Reference::File(raster)) if raster.channels != channels => {
            let cause = format!(
                "the reference file has {} channel(s), and the problem {channels}",
                raster.channels
            );
            Err(Error::in_file(&scene.text.path, cause))
        }
        _ => Ok(channels),
    }
}

fn add_meshes(scene: &Scene, surface: &mut Surface) -> Vec<MeshPart> {
    let mut parts: Vec<MeshPart> = Vec::new();
    for (entry, boundary) in scene.boundaries.iter().enumerate() {
        let Shape::Mesh(mesh) = &boundary.shape else {
            continue;
        };
        if let Some(part) = parts.iter_mut().find(|part| Arc::ptr_eq(&part.mesh, mesh)) {
            part.entries.push(entry);
            continue;
        }
        parts.push(MeshPart::new(mesh, entry, surface));
    }
    parts
}

fn add_curves(scene: &Scene, surface: &mut Surface, entries: &mut Vec<Option<u32>>) -> Vec<Vec4> {
    let mut paints: Vec<Vec4> = Vec::new();
    for (boundary, entry) in scene.boundaries.iter().zip(0..) {
        let Shape::Curves(drawing) = &boundary.shape else {
            continue;
        };
        for (ends, paint) in &drawing.segments {
            let first = surface.vertices.len() as u32;
            surface.vertices.extend(ends.map(|end| end.extend(0.0)));
            surface.faces.push([first, first + 1, first + 1]);
            entries.push(Some(entry));
            paints.extend(
                paint
                    .left
                    .iter()
                    .chain(&paint.right)
                    .map(|colour| colour.extend(0.0)),
            );
        }
    }
    paints
}

fn make_solid(
    scene: &Scene,
    parts: &[MeshPart],
    (inserts, bridged): (&[usize], &Bridged),
    surface: &mut Surface,
    world: Aabb,
    frame: Frame,
) -> Result<Solid> {
    // Far from the origin, a file in single precision rounds by more than the usual tolerance.
    let is_single = |part: &MeshPart| {
        part.mesh
            .vertices
            .iter()
            .all(|vertex| vertex.as_vec3().as_dvec3() == *vertex)
    };
    let farthest = world.min.abs().max(world.max.abs()).max_element();
    let rounding = if parts.iter().any(is_single) {
        2.0 * f64::from(f32::EPSILON) * farthest / frame.scale
    } else {
        0.0
    };
    let roles = Roles::new(scene, parts);
    // Between files the even-odd rule holds, which would empty the overlap that a bridge makes.
    let has_bridge = parts.len() > 1 && !bridged.lifted.is_empty();
    let of_bridge = |face: usize| {
        let part = parts.iter().find(|part| part.faces().contains(&face))?;
        let is_lifted = has_bridge && bridged.lifted.binary_search(&face).is_ok();
        is_lifted.then_some(Claim {
            role: Role::Solid,
            entry: part.entries[0],
        })
    };
    let claim = |face: usize, normal: DVec3| {
        let given = roles.as_ref().and_then(|roles| roles.claim(face, normal));
        given.or_else(|| of_bridge(face))
    };
    let claims: Option<Claims> = if roles.is_some() || has_bridge {
        Some(&claim)
    } else {
        None
    };
    let left_out = &[inserts, &bridged.buried].concat();
    let mut given = Given {
        claims,
        left_out,
        ..Given::default()
    };
    for part in parts {
        given.file_ends.push(part.faces().end);
        part.state(&mut given.stated);
    }
    Solid::new(surface, &given, rounding.clamp(TOLERANCE, WIDEST_TOLERANCE))
        .map_err(|refusal| entries::explain(scene, frame, refusal))
}

pub fn describe(point: DVec3, dimension: usize, scale: f64) -> String {
    let coordinates: Vec<String> = (0..dimension)
        .map(|axis| crate::scene::rounded(point[axis], 1e-3 * scale).to_string())
        .collect();
    format!("({})", coordinates.join(", "))
}
