//! Lines along the gradient, through the volume.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::tolerances::{LINE_DEPTH, RAY_LIFT};
use crate::geometry::{FaceSide, scattered};
use crate::problem::Problem;
use crate::scene::Condition;
use crate::search::Search;
use crate::solver::volume::Volume;
use crate::viewer::worker::vertex::{Vertex, style};

const LINES: usize = 96;
const LINES_ROUND_A_POINT: usize = 32;
const CANDIDATES: usize = 1024;
/// Lengths are shares of the diagonal. Seeds lie this far round the probe, unless the boundary is
/// nearer.
const SEED_RADIUS: f32 = 0.04;
const LONGEST_STEP: f32 = 0.003;
const MOST_STEPS: usize = 1200;
/// A ribbon has a joint wherever its line has turned this much, or run this far.
const JOINT_COSINE: f32 = 0.997;
const LONGEST_PIECE: f32 = 0.02;

/// In the solver's coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Seeding {
    Entry(usize),
    Round(Vec3),
}

impl Seeding {
    /// The smallest boundary that anything flows through, which is as a rule where the flow starts.
    pub fn usual(problem: &Problem) -> Self {
        let areas = &problem.areas;
        let rank = |entry: &usize| {
            f64::from(is_insulated(&problem.conditions[*entry])) * 1e9 + areas[*entry]
        };
        let entries = (0..areas.len()).filter(|&entry| areas[entry] > 0.0);
        Self::Entry(
            entries
                .min_by(|a, b| rank(a).total_cmp(&rank(b)))
                .unwrap_or(0),
        )
    }

    /// They do not depend on the solution, so lines do not jump as it converges.
    pub fn seeds(self, search: &Search) -> Vec<Vec3> {
        match self {
            Self::Entry(entry) => spread(on_entry(&search.problem, entry), LINES),
            Self::Round(center) => {
                let ways = (0..CANDIDATES)
                    .filter_map(|index| (scattered(index) - 0.5).as_vec3().try_normalize());
                let reach = |way: Vec3| {
                    first_face(search, center, way, SEED_RADIUS).map_or(SEED_RADIUS, |hit| hit.0)
                };
                spread(
                    ways.map(|way| center + 0.9 * reach(way) * way).collect(),
                    LINES_ROUND_A_POINT,
                )
            }
        }
    }
}

fn is_insulated(condition: &Condition) -> bool {
    matches!(condition, Condition::Neumann(flux) if flux.is_zero())
}

/// Evenly by area, and just inside the domain.
fn on_entry(problem: &Problem, entry: usize) -> Vec<Vec3> {
    let surface = &problem.surface;
    let mut total = 0.0;
    let with_area = |side: FaceSide| {
        total += surface.area_vector(side.face).length();
        (side, total)
    };
    let own = problem
        .sides()
        .filter(|side| problem.entries[side.face] as usize == entry);
    let sides: Vec<(FaceSide, f64)> = own.map(with_area).collect();
    let point = |at: DVec3| {
        let (side, _) = sides.get(sides.partition_point(|&(_, up_to)| up_to < at.z * total))?;
        let [a, b, c] = surface.corners(side.face);
        Some(
            a.lerp(b.lerp(c, at.y), at.x.sqrt()).as_vec3()
                - LINE_DEPTH * side.normal(surface).as_vec3(),
        )
    };
    (0..CANDIDATES).map(scattered).filter_map(point).collect()
}

/// Each is the best of a few candidates: the one farthest from those before it.
fn spread(candidates: Vec<Vec3>, count: usize) -> Vec<Vec3> {
    let mut chosen: Vec<Vec3> = Vec::new();
    for group in candidates.chunks(CANDIDATES / count).take(count) {
        let gap = |point: &Vec3| {
            chosen
                .iter()
                .map(|other| other.distance_squared(*point))
                .fold(f32::MAX, f32::min)
        };
        chosen.extend(
            group
                .iter()
                .copied()
                .max_by(|a, b| gap(a).total_cmp(&gap(b))),
        );
    }
    chosen
}

/// The distance to the first face along a ray, and its normal if lines slide along it.
fn first_face(search: &Search, from: Vec3, way: Vec3, reach: f32) -> Option<(f32, Option<Vec3>)> {
    let (face, distance) = search.first_face(from, way, reach)?;
    if face.is_interface() {
        let passed = distance + RAY_LIFT;
        let beyond = (passed < reach)
            .then(|| first_face(search, from + passed * way, way, reach - passed))??;
        return Some((passed + beyond.0, beyond.1));
    }
    Some((
        distance,
        is_insulated(&search.problem.conditions[face.entry as usize]).then_some(face.normal),
    ))
}

/// Each runs downhill, through its seed.
pub fn field_lines(search: &Search, volume: &Volume, seeds: &[Vec3]) -> Vec<Vec<Vec3>> {
    let line = |&seed: &Vec3| {
        let mut points = trace(search, volume, seed, 1.0);
        points.reverse();
        points.extend(trace(search, volume, seed, -1.0).into_iter().skip(1));
        points
    };
    seeds
        .par_iter()
        .map(line)
        .filter(|line| line.len() > 2)
        .collect()
}

/// By the midpoint rule, until it leaves the domain or turns back, as it does at a peak.
fn trace(search: &Search, volume: &Volume, seed: Vec3, sign: f32) -> Vec<Vec3> {
    let heading = |point: Vec3| (sign * volume.gradient(point)).try_normalize();
    let mut points = vec![seed];
    let mut point = seed;
    let mut last = Vec3::ZERO;
    for _ in 0..MOST_STEPS {
        let step = (volume.resolution(point) / 2.0).clamp(LINE_DEPTH, LONGEST_STEP);
        let Some(first) = heading(point) else { break };
        let middle = first_face(search, point, first, step / 2.0).map_or(step / 2.0, |_| 0.0);
        let Some(mut way) = heading(point + middle * first) else {
            break;
        };
        let mut hit = first_face(search, point, way, step);
        // Nothing flows through an insulated wall, so what points into one is error. In a corner
        // there are two.
        for _ in 0..2 {
            let Some((_, Some(normal))) = hit else { break };
            way = (way.reject_from_normalized(normal) - 0.02 * normal).normalize();
            hit = first_face(search, point, way, step);
        }
        if way.dot(last) < 0.0 {
            break;
        }
        point += hit.map_or(step, |(distance, _)| distance) * way;
        points.push(point);
        last = way;
        if hit.is_some() {
            break;
        }
    }
    points
}

/// Three vertices for each triangle.
pub fn ribbons(lines: &[Vec<Vec3>], volume: &Volume) -> Vec<Vertex> {
    let mut vertices: Vec<Vertex> = Vec::new();
    for line in lines {
        let mut joints: Vec<[Vertex; 2]> = Vec::new();
        for (index, &position) in line.iter().enumerate() {
            let normal = (line[(index + 1).min(line.len() - 1)] - line[index.saturating_sub(1)])
                .normalize_or(Vec3::Z);
            let is_due = |[last, _]: &[Vertex; 2]| {
                last.normal.dot(normal) < JOINT_COSINE
                    || last.position.distance(position) > LONGEST_PIECE
            };
            if index + 1 == line.len() || joints.last().is_none_or(is_due) {
                let key = (volume.at(position).element_sum() / 3.0).to_bits();
                let edge = Vertex {
                    position,
                    normal,
                    key,
                    style: style::FIELD_LINE,
                    colour: [0; 4],
                };
                joints.push([
                    edge,
                    Vertex {
                        normal: -normal,
                        colour: [255, 0, 0, 0],
                        ..edge
                    },
                ]);
            }
        }
        for pair in joints.windows(2) {
            let [a, b] = pair[0];
            let [c, d] = pair[1];
            vertices.extend([a, b, c, c, b, d]);
        }
    }
    vertices
}
