//! Contacts between materials: the gaps that they bridge, and the clearances that none does.

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::DVec3;

use super::Problem;
use super::materials::{bounds_of, closed_body};
use crate::error::{Error, Result};
use crate::geometry::solid::{Beyond, Regions, TOLERANCE, bridge};
use crate::geometry::{Aabb, Frame, Surface};
use crate::scene::Scene;
use crate::scene::physics::Contact;

/// A clearance is worth a warning up to this share of the heated body's diagonal, if it lies over
/// this share of that body's surface.
const WIDEST_CLEARANCE: f64 = 0.015;
const LEAST_SHARE: f64 = 0.05;
/// About this many of a body's faces are tried.
const MOST_TRIED: usize = 2000;

/// The vertices that are lifted across gaps. They go by their place in the solver's coordinates, so
/// that a body's boundary and its material move together.
#[derive(Default)]
pub struct Bridges {
    shifts: HashMap<[u64; 3], DVec3>,
    buried: HashSet<[u64; 3]>,
}

/// The faces of a surface that bridges have changed, in order.
pub struct Bridged {
    pub lifted: Vec<usize>,
    pub buried: Vec<usize>,
}

fn key_of(point: DVec3) -> [u64; 3] {
    (point + 0.0).to_array().map(f64::to_bits)
}

impl Bridges {
    /// `bounds` hold the domain.
    pub fn new(scene: &Scene, frame: Frame, bounds: Aabb) -> Result<Self> {
        let mut all = Self::default();
        let body = |index: usize| {
            let material = &scene.materials[index];
            closed_body(
                scene,
                material,
                (&Self::default(), &[]),
                frame,
                bounds,
                TOLERANCE,
            )
        };
        for contact in scene.contacts.iter().filter(|contact| contact.gap > 0.0) {
            for [first, second] in contact.pairs() {
                let [own, other] = [first, second].map(|index| bounds_of(&scene.materials[index]));
                if !own.grown(2.0 * contact.gap).meets(other) {
                    continue;
                }
                let gap = contact.gap / frame.scale;
                let own = bridge([&body(first)?, &body(second)?], gap, TOLERANCE);
                all.buried.extend(own.buried.into_iter().map(key_of));
                for [vertex, shift] in own.shifts {
                    *all.shifts.entry(key_of(vertex)).or_default() += shift;
                }
            }
        }
        Ok(all)
    }

    pub fn lift(&self, surface: &mut Surface) -> Bridged {
        let all = 0..if self.shifts.is_empty() {
            0
        } else {
            surface.faces.len()
        };
        let keys = |face: usize| surface.corners(face).map(key_of);
        let is_lifted = |&face: &usize| keys(face).iter().all(|key| self.shifts.contains_key(key));
        let is_buried = |&face: &usize| keys(face).iter().all(|key| self.buried.contains(key));
        let bridged = Bridged {
            lifted: all.clone().filter(is_lifted).collect(),
            buried: all.filter(is_buried).collect(),
        };
        if !self.shifts.is_empty() {
            for vertex in &mut surface.vertices {
                *vertex += self
                    .shifts
                    .get(&key_of(*vertex))
                    .copied()
                    .unwrap_or_default();
            }
        }
        bridged
    }
}

/// Returns the contact that holds between two regions, if one does.
pub fn between(contacts: &[Contact], regions: [u32; 2]) -> Option<&Contact> {
    let materials = [regions[0].checked_sub(1)?, regions[1].checked_sub(1)?];
    let joins = |contact: &&Contact| contact.joins(materials.map(|index| index as usize));
    contacts.iter().find(joins)
}

pub fn check_they_meet(scene: &Scene, regions: &Regions) -> Result<()> {
    let meet = |[own, other]: [usize; 2]| {
        regions.faces_of(own + 1).any(|face| {
            matches!(regions.beyond[face], Beyond::Interface { region, .. } if region as usize == other + 1)
        })
    };
    let is_idle = |contact: &&Contact| !contact.pairs().any(meet);
    let Some(contact) = scene.contacts.iter().find(is_idle) else {
        return Ok(());
    };
    let [first, second] = contact
        .between
        .each_ref()
        .map(|side| scene.materials[side[0]].title(side[0]));
    let remedy = if contact.gap > 0.0 {
        format!(", even within a `gap` of {}", contact.gap)
    } else {
        ": if there is a clearance between them, give its width as `gap`".to_owned()
    };
    let cause = format!("\"{first}\" and \"{second}\" never meet{remedy}");
    Err(Error::at_line(&scene.text.path, contact.line, cause))
}

/// Where a body lies just clear of another.
#[derive(Default)]
struct Clearance {
    area: f64,
    widest: f64,
    place: DVec3,
}

/// Names each heated body that lies just clear of another over more area than it touches.
pub fn warnings(scene: &Scene, problem: &Problem) -> Vec<String> {
    let Some(regions) = problem.regions() else {
        return Vec::new();
    };
    let mut warnings: Vec<String> = Vec::new();
    for index in (0..scene.materials.len()).filter(|&index| scene.materials[index].is_heated()) {
        let Some((other, clearance)) = largest_clearance(problem, regions, index + 1) else {
            continue;
        };
        let other = match other {
            0 => "another body".to_owned(),
            region => format!("\"{}\"", problem.media[region].name),
        };
        warnings.push(format!(
            "\"{}\" is heated, and lies {:.1e} clear of {other} at {}, so nothing crosses there: \
             if they should touch, give them a [[contact]] with a `gap`",
            problem.media[index + 1].name,
            clearance.widest * problem.frame.scale,
            problem.describe(clearance.place),
        ));
    }
    warnings
}

/// Looks out from a region's walls, and returns the region that most of them see near by.
fn largest_clearance(
    problem: &Problem,
    regions: &Regions,
    own: usize,
) -> Option<(usize, Clearance)> {
    let surface = &regions.surface;
    let faces = regions.faces_of(own);
    let bounds = Aabb::around(faces.clone().flat_map(|face| surface.corners(face)));
    let tolerance = problem.assembly.tolerance;
    let reach = [tolerance, WIDEST_CLEARANCE * bounds.diagonal()];

    let mut whole = 0.0;
    let mut touching = 0.0;
    let mut clearances: BTreeMap<usize, Clearance> = BTreeMap::new();
    for face in faces.clone().step_by(faces.len() / MOST_TRIED + 1) {
        let (normal, area) = surface.area_vector(face).normalize_and_length();
        whole += area;
        if matches!(regions.beyond[face], Beyond::Interface { .. }) {
            touching += area;
            continue;
        }
        let place = surface.centroid(face);
        let mut width = f64::INFINITY;
        let enclosure = &problem.enclosure;
        enclosure.crossings(&problem.surface, place, normal, reach, |_, distance| {
            width = width.min(distance);
        });
        if width.is_finite() {
            let other = problem.region_at(place + (width + tolerance) * normal);
            let clearance = clearances.entry(other).or_default();
            clearance.area += area;
            clearance.widest = clearance.widest.max(width);
            clearance.place = place;
        }
    }
    clearances.remove(&own);
    clearances
        .into_iter()
        .max_by(|a, b| a.1.area.total_cmp(&b.1.area))
        .filter(|(_, clearance)| clearance.area > touching.max(LEAST_SHARE * whole))
}
