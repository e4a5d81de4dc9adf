//! Walls that divide a solid from within, in a mesh whose bodies share them.

use crate::geometry::patches::Patch;
use crate::geometry::{Hinges, Surface};

/// They leave an odd number of patches at a hinge. `twice` tells the faces that were given an even
/// number of times.
pub fn find<'a>(
    surface: &Surface,
    hinges: &Hinges,
    patches: &[&'a Patch],
    twice: &[bool],
) -> Vec<&'a Patch> {
    let mut patch_of = vec![None; surface.faces.len()];
    patches.iter().enumerate().for_each(|(index, patch)| {
        patch
            .faces
            .iter()
            .for_each(|&face| patch_of[face] = Some(index))
    });
    let (mut counts, mut borders): (Vec<usize>, Vec<Vec<usize>>) =
        (Vec::new(), vec![Vec::new(); patches.len()]);
    for sides in hinges.iter().filter(|sides| sides.len() > 2) {
        // A fin that hangs from the hinge divides nothing.
        let closed: Vec<usize> = sides
            .iter()
            .filter_map(|side| patch_of[side.face as usize])
            .filter(|&patch| !patches[patch].has_rim)
            .collect();
        closed
            .iter()
            .for_each(|&patch| borders[patch].push(counts.len()));
        counts.push(closed.len());
    }
    // Solids that touch each give the wall between them. If such walls explain every odd hinge,
    // they are the dividers.
    let is_shared = |&patch: &usize| {
        !borders[patch].is_empty() && patches[patch].faces.iter().all(|&face| twice[face])
    };
    let (shared, mut left): (Vec<usize>, Vec<usize>) = (
        (0..patches.len()).filter(is_shared).collect(),
        counts.clone(),
    );
    shared
        .iter()
        .flat_map(|&patch| &borders[patch])
        .for_each(|&hinge| left[hinge] -= 1);
    if counts.iter().any(|count| count % 2 == 1) && left.iter().all(|count| count % 2 == 0) {
        return shared.into_iter().map(|patch| patches[patch]).collect();
    }
    // Otherwise they are the patches that meet an odd number of others all round, the smallest
    // first.
    let mut order: Vec<(f64, usize)> = (0..patches.len())
        .filter(|&patch| !borders[patch].is_empty())
        .map(|patch| (patches[patch].area(surface), patch))
        .collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    order
        .into_iter()
        .filter_map(move |(_, patch)| {
            let divides = borders[patch]
                .iter()
                .all(|&hinge| counts[hinge] > 2 && counts[hinge] % 2 == 1);
            divides
                .then(|| borders[patch].iter().for_each(|&hinge| counts[hinge] -= 1))
                .map(|()| patches[patch])
        })
        .collect()
}
