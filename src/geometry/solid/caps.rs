//! Follows a rim round each hole, and spans the hole with faces.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;

use super::draft::Draft;
use crate::geometry::topology::Side;
use crate::geometry::{Aabb, Surface, polygon};

/// A loop that leaves its plane by less than this share of its size is spanned as if it were flat.
const NEARLY_FLAT: f64 = 0.1;
/// A longer loop is divided between only this many of its corners.
const MOST_TRIED: usize = 64;

#[derive(Clone, Copy)]
pub struct Corner {
    pub vertex: u32,
    /// The face on the other side of the edge that leaves it.
    beside: usize,
}

pub struct Hole {
    /// As the cap is wound. In 2D, the two ends of a gap.
    pub corners: Vec<Corner>,
    /// As seen along its normal.
    pub area: f64,
}

/// `rim` enters each vertex as often as it leaves, as the rim of any set of faces does.
pub fn holes_of(surface: &Surface, rim: &[Side]) -> Vec<Hole> {
    let loops = if surface.dimension == 2 {
        gaps(surface, rim)
    } else {
        loops(rim)
    };
    let hole = |corners: Vec<Corner>| {
        let points = points_of(surface, &corners);
        let span = if surface.dimension == 2 {
            points[1] - points[0]
        } else {
            polygon::area_vector(&points)
        };
        Hole {
            corners,
            area: span.length(),
        }
    };
    loops.into_iter().map(hole).collect()
}

fn points_of(surface: &Surface, corners: &[Corner]) -> Vec<DVec3> {
    corners
        .iter()
        .map(|corner| surface.vertices[corner.vertex as usize])
        .collect()
}

/// From each end of a polyline to the nearest start that is left.
fn gaps(surface: &Surface, rim: &[Side]) -> Vec<Vec<Corner>> {
    let corner = |side: &Side| Corner {
        vertex: side.ends[0],
        beside: side.face as usize,
    };
    let mut starts: Vec<Corner> = rim.iter().filter(|side| side.forward).map(corner).collect();
    let gap = |end: Corner| {
        let distance = |start: &Corner| {
            surface.vertices[start.vertex as usize].distance(surface.vertices[end.vertex as usize])
        };
        let nearest = (0..starts.len())
            .min_by(|&a, &b| distance(&starts[a]).total_cmp(&distance(&starts[b])))?;
        Some(vec![end, starts.swap_remove(nearest)])
    };
    rim.iter()
        .filter(|side| !side.forward)
        .map(corner)
        .filter_map(gap)
        .collect()
}

/// Against the rim's direction. No loop visits a vertex twice.
fn loops(rim: &[Side]) -> Vec<Vec<Corner>> {
    let mut leaving: BTreeMap<u32, Vec<(u32, usize)>> = BTreeMap::new();
    for side in rim {
        let [from, to] = if side.forward {
            [side.ends[1], side.ends[0]]
        } else {
            side.ends
        };
        leaving
            .entry(from)
            .or_default()
            .push((to, side.face as usize));
    }
    let mut loops: Vec<Vec<Corner>> = Vec::new();
    for mut vertex in leaving.keys().copied().collect::<Vec<u32>>() {
        let (mut path, mut places): (Vec<Corner>, HashMap<u32, usize>) = Default::default();
        while let Some((next, beside)) = leaving.get_mut(&vertex).and_then(Vec::pop) {
            places.insert(vertex, path.len());
            path.push(Corner { vertex, beside });
            if let Some(&start) = places.get(&next) {
                path[start..]
                    .iter()
                    .for_each(|corner| _ = places.remove(&corner.vertex));
                loops.push(path.split_off(start));
            }
            vertex = next;
        }
    }
    loops
}

impl Hole {
    /// Each new face comes from the one beside it that it continues best.
    pub fn cap(&self, draft: &mut Draft) -> Vec<usize> {
        let count = self.corners.len();
        let spans = match draft.surface.dimension {
            2 => vec![[0, 1, 1]],
            _ => span(&points_of(draft.surface, &self.corners)),
        };
        let add = |span: [usize; 3]| {
            let corners = span.map(|at| self.corners[at].vertex);
            let normal = draft.surface.area_vector_of(corners);
            let fit = |face: &usize| {
                draft
                    .surface
                    .normal(*face)
                    .map_or(f64::MIN, |other| other.dot(normal))
            };
            let beside = span
                .into_iter()
                .flat_map(|at| [at, (at + count - 1) % count])
                .map(|at| self.corners[at].beside);
            let best = beside
                .max_by(|a, b| fit(a).total_cmp(&fit(b)))
                .unwrap_or(self.corners[0].beside);
            draft.add_cap(corners, best)
        };
        spans.into_iter().map(add).collect()
    }
}

/// Triangles whose rim is the loop. One that is not flat is divided at its narrowest waist, until
/// the parts are.
fn span(points: &[DVec3]) -> Vec<[usize; 3]> {
    let mut triangles: Vec<[usize; 3]> = Vec::new();
    let mut waiting: Vec<Vec<usize>> = vec![(0..points.len()).collect()];
    while let Some(ring) = waiting.pop() {
        let own: Vec<DVec3> = ring.iter().map(|&at| points[at]).collect();
        match ring[..] {
            [] | [_] | [_, _] => {}
            [a, b, c] => triangles.push([a, b, c]),
            _ => match is_flat(&own).then(|| polygon::triangulate(&own)).flatten() {
                Some(found) => {
                    triangles.extend(found.into_iter().map(|corners| corners.map(|at| ring[at])))
                }
                None => {
                    let [from, to] = waist(&own);
                    waiting.extend([
                        ring[from..=to].to_vec(),
                        [&ring[to..], &ring[..=from]].concat(),
                    ]);
                }
            },
        }
    }
    triangles
}

fn is_flat(points: &[DVec3]) -> bool {
    let normal = polygon::area_vector(points).normalize_or_zero();
    let heights = Aabb::around(points.iter().map(|point| DVec3::X * point.dot(normal)));
    heights.diagonal() < NEARLY_FLAT * Aabb::around(points.iter().copied()).diagonal()
}

/// The two corners, not neighbours, that are nearest for the length of the shorter way round
/// between them.
fn waist(points: &[DVec3]) -> [usize; 2] {
    let count = points.len();
    let mut lengths = vec![0.0];
    (0..count)
        .for_each(|at| lengths.push(lengths[at] + points[at].distance(points[(at + 1) % count])));
    let narrowness = |&[from, to]: &[usize; 2]| {
        let way = lengths[to] - lengths[from];
        points[from].distance(points[to]) / way.min(lengths[count] - way)
    };
    let stride = count.div_ceil(MOST_TRIED);
    let chords = (0..count)
        .step_by(stride)
        .flat_map(|from| (from + 2..count).step_by(stride).map(move |to| [from, to]));
    chords
        .filter(|&chord| chord != [0, count - 1])
        .min_by(|a, b| narrowness(a).total_cmp(&narrowness(b)))
        .unwrap_or([0, 2])
}
