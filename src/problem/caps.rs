//! The condition on the faces that close a hole.
//!
//! A face that continues one beside it has that one's. Where a whole side is missing, none is more
//! likely than another, and then the rim decides.

use std::collections::BTreeMap;

use crate::geometry::solid::Solid;
use crate::geometry::{Hinges, Sidedness, Surface};
use crate::scene::Scene;

/// A face continues another if the cosine between them is above this.
const CONTINUES: f64 = 0.85;

/// Each face has its entry in `entries`, and at first a cap has that of a face beside it.
pub fn assign(scene: &Scene, surface: &Surface, solid: &Solid, entries: &mut [u32]) {
    if solid.defects.open.count == 0 {
        return;
    }
    let walls = (0..entries.len()).filter(|&face| solid.sidedness[face] == Sidedness::Wall);
    let (caps, others): (Vec<usize>, Vec<usize>) =
        walls.partition(|&face| solid.sources[face].closes_hole);
    let holes = surface.connected(&caps);
    let hole_of: BTreeMap<usize, usize> = (0..holes.len())
        .flat_map(|hole| holes[hole].iter().map(move |&face| (face, hole)))
        .collect();

    // Each hole has the length of its rim along each entry.
    let mut rims: Vec<BTreeMap<u32, f64>> = vec![BTreeMap::new(); holes.len()];
    for sides in Hinges::new(surface, caps.into_iter().chain(others)).iter() {
        let faces = || sides.iter().map(|side| side.face as usize);
        let hole = faces().find_map(|face| hole_of.get(&face));
        let beside = faces().find(|face| !hole_of.contains_key(face));
        if let (Some(&hole), Some(beside)) = (hole, beside) {
            let [from, to] = sides[0].ends.map(|end| surface.vertices[end as usize]);
            let length = if surface.dimension == 2 {
                1.0
            } else {
                from.distance(to)
            };
            *rims[hole].entry(entries[beside]).or_default() += length;
        }
    }
    for (faces, rim) in holes.iter().zip(rims) {
        let Some(entry) = entry_for(scene, &rim) else {
            continue;
        };
        for &face in faces {
            let normals = [face, solid.sources[face].face as usize].map(|at| surface.normal(at));
            if !matches!(normals, [Some(own), Some(beside)] if own.dot(beside).abs() > CONTINUES) {
                entries[face] = entry;
            }
        }
    }
}

/// A Dirichlet entry needs most of the rim, unless there is no other kind.
fn entry_for(scene: &Scene, rim: &BTreeMap<u32, f64>) -> Option<u32> {
    let whole: f64 = rim.values().sum();
    let rank = |(&entry, &length): (&u32, &f64)| {
        let reflects = scene.boundaries[entry as usize].condition.reflects();
        (reflects || length > 0.501 * whole, length, entry)
    };
    let ranks = rim.iter().map(rank);
    let best = ranks.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    best.map(|(_, _, entry)| entry)
}
