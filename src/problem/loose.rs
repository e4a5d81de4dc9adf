//! Bodies that nothing holds at a level. One with a load has no steady state, and one without is
//! left out.

use glam::DVec3;

use super::assemble::describe;
use super::materials::bounds_of;
use crate::error::{Error, Result};
use crate::geometry::solid::Solid;
use crate::geometry::{Aabb, Enclosure, Frame, Sidedness, Surface};
use crate::scene::expr::Value;
use crate::scene::{Boundary, Condition, Scene};

/// A body that has been left out.
pub struct Loose {
    /// These are in the scene's coordinates.
    pub bounds: Aabb,
    /// This is in the solver's.
    pub volume: f64,
    /// These words name it.
    pub name: String,
}

/// Takes the loose bodies out of a solid. `entries` are its faces' own.
pub fn leave_out(
    scene: &Scene,
    surface: &Surface,
    solid: &mut Solid,
    entries: &[u32],
    frame: Frame,
) -> Result<Vec<Loose>> {
    let boundary_of = |face: usize| &scene.boundaries[entries[face] as usize];
    let faces: Vec<usize> = (0..surface.faces.len())
        .filter(|&face| solid.sidedness[face] != Sidedness::Unused)
        .collect();
    let anchoring = faces
        .iter()
        .filter(|&&face| anchors(boundary_of(face)))
        .count();
    // Only a sound, closed boundary says which body a face belongs to.
    let is_sound = !solid.defects.leaks && !solid.crossing.contains(&true);
    let is_held = scene.screening > 0.0 || scene.open_space.is_some();
    if is_held || !is_sound || anchoring == 0 || anchoring == faces.len() {
        return Ok(Vec::new());
    }

    let shells = surface.connected(&faces);
    let mut loose: Vec<Loose> = Vec::new();
    for shell in &shells {
        let walls_of = |faces: &[usize]| -> Vec<usize> {
            let is_wall = |&face: &usize| solid.sidedness[face] == Sidedness::Wall;
            faces.iter().copied().filter(is_wall).collect()
        };
        let walls = walls_of(shell);
        let is_anchored = |faces: &[usize]| faces.iter().any(|&face| anchors(boundary_of(face)));
        if is_anchored(shell) || surface.volume(walls.iter().copied()) <= 0.0 {
            continue;
        }

        // The body has the cavities and the sheets within it too.
        let bounds = Aabb::around(shell.iter().flat_map(|&face| surface.corners(face)));
        let enclosure = Enclosure::new(surface, walls.into_iter());
        let holds = |point: DVec3| bounds.holds(point) && enclosure.contains(surface, point);
        let is_member =
            |other: &&Vec<usize>| other[0] == shell[0] || holds(surface.centroid(other[0]));
        let body: Vec<usize> = shells.iter().filter(is_member).flatten().copied().collect();
        if is_anchored(&body) {
            continue;
        }

        let loaded = body
            .iter()
            .copied()
            .find(|&face| has_flux(boundary_of(face)));
        let boundary = boundary_of(loaded.unwrap_or(shell[0]));
        let bounds = bounds.to_world(frame);
        let label = boundary
            .name
            .as_ref()
            .or(boundary.group.as_ref())
            .unwrap_or(&boundary.label);
        let place = describe(bounds.center(), scene.dimension, frame.scale);
        let name = format!("the body at {place} ({label})");
        let mut points = scene
            .point_sources
            .iter()
            .map(|source| frame.to_local(source.at));
        if loaded.is_some() || points.any(holds) || has_source(scene, bounds) {
            let cause = format!(
                "{name} takes power and can lose none, so it has no steady state: \
                 let it touch another body, or give it a Dirichlet or Robin face"
            );
            return Err(Error::at_line(&scene.text.path, boundary.line, cause));
        }
        let volume = surface.volume(walls_of(&body).into_iter());
        loose.push(Loose {
            bounds,
            volume,
            name,
        });
        for face in body {
            solid.sidedness[face] = Sidedness::Unused;
        }
    }
    if !loose.is_empty() {
        solid.enclose_again(surface);
    }
    Ok(loose)
}

pub fn warning(loose: &[Loose]) -> Option<String> {
    let name = &loose.first()?.name;
    Some(match loose.len() {
        1 => format!("{name} is insulated, touches nothing and has no load, so it is left out"),
        count => format!(
            "{count} bodies are insulated, touch nothing and have no load, so they are left out: one is {name}"
        ),
    })
}

fn anchors(boundary: &Boundary) -> bool {
    match &boundary.condition {
        Condition::Dirichlet(_) | Condition::Painted => true,
        Condition::Neumann(_) => false,
        Condition::Robin { coefficient, .. } => !coefficient.is_zero(),
    }
}

fn has_flux(boundary: &Boundary) -> bool {
    let value = boundary.condition.value();
    boundary.power.is_some_and(|power| power != 0.0)
        || value.is_some_and(|(_, value)| !value.is_zero())
}

/// Whether a source may act within a body's bounds.
fn has_source(scene: &Scene, body: Aabb) -> bool {
    let acts = |source: &Value| {
        source.0.iter().any(|expr| {
            let bounds = expr.bounds(body, Aabb::around([DVec3::ZERO]));
            bounds.low != 0.0 || bounds.high != 0.0
        })
    };
    // A point takes the first material that holds it, so none counts after one that fills the body.
    let core = Aabb::around([body.min, body.max].map(|corner| corner.lerp(body.center(), 1e-6)));
    for material in &scene.materials {
        let own = bounds_of(material);
        let is_heated = match material.power {
            Some(power) => power != 0.0,
            None => acts(material.source.as_ref().unwrap_or(&scene.source)),
        };
        if own.meets(core) && is_heated {
            return true;
        }
        if own.holds(core.min) && own.holds(core.max) {
            return false;
        }
    }
    acts(&scene.source)
}
