//! What a surface encloses, by the even-odd rule.

use glam::DVec3;

use super::Surface;
use super::bvh::{Bounds, Bvh, Child};

/// Directions that no modelled edge is likely to share. An odd number, so that a vote has a winner.
const PROBES: [DVec3; 5] = [
    DVec3::new(0.5377, 0.3188, 0.7805),
    DVec3::new(-0.8623, 0.4336, 0.2617),
    DVec3::new(0.3426, -0.9154, 0.2113),
    DVec3::new(-0.2049, -0.3714, -0.9056),
    DVec3::new(0.6715, 0.1241, -0.7305),
];

/// Moves a query off the edges and faces that pixel rows of a symmetric model hit exactly.
const NUDGE: DVec3 = DVec3::new(0.731e-11, 1.372e-11, 1.913e-11);

pub struct Enclosure {
    /// The tree's `order` holds face indices of the surface.
    bvh: Bvh<4>,
}

impl Enclosure {
    pub fn new(surface: &Surface, faces: impl Iterator<Item = usize>) -> Self {
        let faces: Vec<u32> = faces.map(|face| face as u32).collect();
        let bounds = |&face: &u32| Bounds::around(surface.corners(face as usize).map(|corner| corner.as_vec3()));
        let mut bvh = Bvh::build(faces.iter().map(bounds).collect(), 4);
        bvh.order.iter_mut().for_each(|index| *index = faces[*index as usize]);
        Self { bvh }
    }

    /// Reports each face that the line `origin + t * direction` crosses at `t > from`, with its `t`.
    pub fn crossings(
        &self,
        surface: &Surface,
        origin: DVec3,
        direction: DVec3,
        from: f64,
        mut report: impl FnMut(usize, f64),
    ) {
        let inverse = DVec3::select(direction.cmpeq(DVec3::ZERO), DVec3::splat(1e100), direction.recip());
        let mut stack: Vec<u32> = vec![0];
        while let Some(node) = stack.pop() {
            for Child { bounds, primitives, node } in self.bvh.nodes[node as usize].iter().flatten() {
                let [low, high] = [bounds.min, bounds.max].map(|corner| (corner.as_dvec3() - origin) * inverse);
                if low.min(high).max_element().max(from) > low.max(high).min_element() {
                    continue;
                }
                if let Some(node) = node {
                    stack.push(*node);
                    continue;
                }
                for &face in &self.bvh.order[primitives.clone()] {
                    if let Some(t) = surface.crossing(face as usize, origin, direction).filter(|&t| t > from) {
                        report(face as usize, t);
                    }
                }
            }
        }
    }

    /// Whether a point is inside. Several rays vote, so that a small hole does no harm.
    pub fn contains(&self, surface: &Surface, point: DVec3) -> bool {
        let point = point + in_space(surface, NUDGE);
        let odd = |direction: &&DVec3| {
            let mut odd = false;
            self.crossings(surface, point, in_space(surface, **direction), 0.0, |_, _| odd = !odd);
            odd
        };
        PROBES.iter().filter(odd).count() > PROBES.len() / 2
    }

    /// Whether each of the points `first + i * step` is inside, from one ray where the surface is closed along it.
    pub fn contains_row(&self, surface: &Surface, first: DVec3, step: DVec3, inside: &mut [bool]) {
        // Leaning towards the centre puts a row that lies in an outer wall inside.
        let origin = first * (1.0 - 1e-9) + in_space(surface, NUDGE);
        let mut crossings: Vec<f64> = Vec::new();
        self.crossings(surface, origin, step * (1.0 - 1e-9), f64::MIN, |_, t| crossings.push(t));
        crossings.sort_by(f64::total_cmp);
        for (i, inside) in inside.iter_mut().enumerate() {
            *inside = match crossings.len() % 2 {
                0 => crossings.partition_point(|&t| t < i as f64) % 2 == 1,
                _ => self.contains(surface, first + step * i as f64),
            };
        }
    }
}

fn in_space(surface: &Surface, vector: DVec3) -> DVec3 {
    if surface.dimension == 2 { vector.with_z(0.0) } else { vector }
}
