//! A thing as the pointer meets it: on a ray, on the slice, and by its points.

use glam::DVec3;

use super::contents::Thing;
use crate::figure::outline::crossings;
use crate::geometry::{Slice, Surface, to_segment};
use crate::scene::transform::Bend;

/// An outline with at most this many segments has a handle at every point.
const FEW_SEGMENTS: usize = 24;
/// Otherwise the handles stand for it to within this share of its diagonal.
const HANDLE_TOLERANCE: f64 = 0.02;

impl Thing {
    /// Returns the segments in which a slice cuts it. In 2D they are its own.
    pub fn section(&self, slice: &Slice) -> Vec<[DVec3; 2]> {
        let normal = slice.normal();
        let mut segments: Vec<[DVec3; 2]> = Vec::new();
        self.for_each_face(|corners| {
            let heights = corners.map(|corner| (corner - slice.center).dot(normal));
            let mut cuts =
                crossings(heights).map(|(from, to, share)| corners[from].lerp(corners[to], share));
            match (cuts.next(), cuts.next()) {
                _ if corners[1] == corners[2] => segments.push([corners[0], corners[1]]),
                (Some(from), Some(to)) => segments.push([from, to]),
                _ => {}
            }
        });
        segments
    }

    /// Returns how far a point of the slice is from its section, and whether that encloses it.
    pub fn locate(&self, slice: &Slice, point: DVec3) -> (f64, bool) {
        let own = slice.locate(point);
        let mut distance = f64::INFINITY;
        // The section is crossed an odd number of times to both sides only if it is closed round it.
        let mut is_odd = [false; 2];
        for [from, to] in self.section(slice) {
            distance = distance.min(to_segment(point, from, to).1);
            let [from, to] = [from, to].map(|end| slice.locate(end) - own);
            if (from.y > 0.0) != (to.y > 0.0) {
                let across = from.x + (to.x - from.x) * from.y / (from.y - to.y);
                is_odd[usize::from(across > 0.0)] ^= true;
            }
        }
        (distance, is_odd == [true; 2])
    }

    /// Returns the least of some measure over its faces, each of which is given as a surface's first.
    fn least(&self, dimension: usize, measure: impl Fn(&Surface) -> Option<f64>) -> Option<f64> {
        let mut face = Surface {
            dimension,
            vertices: vec![DVec3::ZERO; 3],
            faces: vec![[0, 1, 2]],
        };
        let mut least: Option<f64> = None;
        self.for_each_face(|corners| {
            face.vertices.copy_from_slice(&corners);
            least = least.into_iter().chain(measure(&face)).reduce(f64::min);
        });
        least
    }

    pub fn distance(&self, point: DVec3, dimension: usize) -> f64 {
        let least = self.least(dimension, |face| Some(face.distance(0, point)));
        least.unwrap_or(f64::INFINITY)
    }

    /// Returns how far along a ray it is first met.
    pub fn first_hit(&self, origin: DVec3, direction: DVec3) -> Option<f64> {
        self.least(3, |face| {
            face.crossing(0, origin, direction).filter(|&t| t > 0.0)
        })
    }

    /// Returns the points by which a flat outline can be bent, each reaching as far as the next.
    pub fn handles(&self) -> Vec<Bend> {
        let mut chains: Vec<Vec<DVec3>> = Vec::new();
        self.for_each_face(|[from, to, _]| match chains.last_mut() {
            Some(chain) if chain.last() == Some(&from) => chain.push(to),
            _ => chains.push(vec![from, to]),
        });
        let is_sparse = self.polygons.len() <= FEW_SEGMENTS;
        let tolerance = if is_sparse {
            0.0
        } else {
            HANDLE_TOLERANCE * self.bounds.diagonal()
        };
        let mut points: Vec<DVec3> = Vec::new();
        for chain in chains {
            for point in if is_sparse {
                chain
            } else {
                simplified(&chain, tolerance)
            } {
                if points
                    .iter()
                    .all(|other| other.distance(point) > 2.0 * tolerance)
                {
                    points.push(point);
                }
            }
        }
        let handle = |&at: &DVec3| {
            let others = points.iter().filter(|&&other| other != at);
            let radius = others.map(|other| other.distance(at)).reduce(f64::min)?;
            Some(Bend {
                at,
                by: DVec3::ZERO,
                radius,
            })
        };
        points.iter().filter_map(handle).collect()
    }
}

/// Keeps enough of a path's points to stay within a tolerance of it (Douglas and Peucker, 1973).
pub fn simplified(path: &[DVec3], tolerance: f64) -> Vec<DVec3> {
    let mut kept: Vec<DVec3> = path.first().into_iter().copied().collect();
    let mut spans = vec![[0, path.len().saturating_sub(1)]];
    while let Some([first, last]) = spans.pop() {
        let strays =
            (first + 1..last).map(|at| (to_segment(path[at], path[first], path[last]).1, at));
        match strays.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((distance, farthest)) if distance > tolerance => {
                spans.extend([[farthest, last], [first, farthest]])
            }
            _ if first < last => kept.push(path[last]),
            _ => {}
        }
    }
    kept
}
