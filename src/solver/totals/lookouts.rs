//! What walks say of each material's mean, and of the extremes of each boundary entry and material.
//!
//! The extremes are sought at some fixed points, each with a walk in every round. The true one may
//! lie between them, and the best of them may be so by luck. The gap from the best to a runner-up
//! grows with both of those, so it is part of the error.

use glam::{DVec3, IVec3, Vec4};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::plan::{Sheet, given};
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::SURFACE_DEPTH;
use crate::geometry::{Aabb, scattered};
use crate::method::totals::{Extreme, Span, Spans};
use crate::problem::{Medium, Problem};

/// Each has this many points scattered over its faces, and a material has as many within.
const SCATTERED: usize = 16;
/// A Dirichlet value needs no walk, so one that varies gets this many.
const GIVEN: usize = 1024;
const RUNNER_UP: usize = 3;
/// The materials share this many points a round for their means, and each has at least this many.
const POINTS_A_ROUND: usize = 256;
const FEWEST_POINTS: usize = 8;
/// A material that fills less than one part in this of its box gets fewer.
const MOST_TRIES: usize = 256;

struct Lookout {
    place: DVec3,
    is_given: bool,
    /// These are Welford's running mean and sum of squares.
    count: f64,
    mean: DVec3,
    scatter: DVec3,
}

impl Lookout {
    fn at(place: DVec3) -> Self {
        Self {
            place,
            is_given: false,
            count: 0.0,
            mean: DVec3::ZERO,
            scatter: DVec3::ZERO,
        }
    }

    fn on(problem: &Problem, face: &Face, point: DVec3) -> Self {
        let condition = problem.conditions.get(face.entry as usize);
        if condition.is_none_or(|condition| condition.reflects()) {
            return Self::at(point - SURFACE_DEPTH * face.normal.as_dvec3());
        }
        Self {
            is_given: true,
            mean: given(problem, face, point),
            ..Self::at(point)
        }
    }

    fn add(&mut self, value: DVec3) {
        self.count += 1.0;
        let step = value - self.mean;
        self.mean += step / self.count;
        self.scatter += step * (value - self.mean);
    }

    fn reading(&self, channel: usize) -> Extreme {
        let variance = self.scatter[channel] / (self.count * (self.count - 1.0));
        Extreme {
            value: self.mean[channel],
            error: if self.is_given { 0.0 } else { variance.sqrt() },
            place: self.place,
        }
    }
}

pub struct Lookouts {
    /// These are laid out as `Spans` are.
    items: Vec<Vec<Lookout>>,
    /// Each material lies in one.
    boxes: Vec<Aabb>,
}

/// The points of one round's walks.
pub struct Round {
    pub starts: Vec<Vec4>,
    /// The lookouts come first, and then this many for each material's mean.
    counts: Vec<usize>,
}

impl Lookouts {
    pub fn new(problem: &Problem) -> Self {
        let entries = problem.areas.len();
        let mut faces: Vec<Vec<Face>> = vec![Vec::new(); entries + problem.media.len() - 1];
        for face in problem.absorbing.iter().chain(&problem.reflecting) {
            let entry = problem
                .sites
                .get(face.entry as usize)
                .map(|site| site.entry);
            let material = problem.region_behind(face).checked_sub(1);
            for item in entry
                .into_iter()
                .chain(material.map(|index| entries + index))
            {
                faces[item].push(*face);
            }
        }
        let corners = |face: &Face| [face.a, face.b, face.c].map(|corner| corner.as_dvec3());
        let boxes: Vec<Aabb> = faces[entries..]
            .iter()
            .map(|faces| Aabb::around(faces.iter().flat_map(corners)))
            .collect();
        let of_item = |(item, faces): (usize, Vec<Face>)| {
            let is_given = item < entries && !problem.conditions[item].reflects();
            let varies = is_given && !problem.conditions[item].is_constant();
            let mut lookouts = on_faces(problem, faces, if varies { GIVEN } else { SCATTERED });
            if let Some(index) = item.checked_sub(entries) {
                let points = within(
                    problem,
                    index,
                    boxes[index],
                    SCATTERED,
                    (0..).map(scattered),
                );
                lookouts.extend(points.into_iter().map(Lookout::at));
            }
            lookouts
        };
        Self {
            items: faces.into_iter().enumerate().map(of_item).collect(),
            boxes,
        }
    }

    pub fn draw(&self, problem: &Problem, random: &mut Xoshiro256PlusPlus) -> Round {
        let walked = self.items.iter().flatten().filter(|own| !own.is_given);
        let mut points: Vec<DVec3> = walked.map(|lookout| lookout.place).collect();
        let mut counts: Vec<usize> = Vec::new();
        for (index, &bounds) in self.boxes.iter().enumerate() {
            let count = FEWEST_POINTS.max(POINTS_A_ROUND / self.boxes.len());
            let numbers = std::iter::repeat_with(|| DVec3::from_array(random.random()));
            let own = within(problem, index, bounds, count, numbers);
            counts.push(own.len());
            points.extend(own);
        }
        Round {
            starts: points
                .iter()
                .map(|point| point.as_vec3().extend(0.0))
                .collect(),
            counts,
        }
    }

    /// Takes the values of a round's walks, and returns the integral of u over each material.
    pub fn take_in(
        &mut self,
        problem: &Problem,
        round: &Round,
        mut values: impl Iterator<Item = DVec3>,
    ) -> Vec<DVec3> {
        let walked = self.items.iter_mut().flatten().filter(|own| !own.is_given);
        for (lookout, value) in walked.zip(&mut values) {
            if value.is_finite() {
                lookout.add(value);
            }
        }
        let integral = |(&count, medium): (&usize, &Medium)| {
            let own: Vec<DVec3> = values
                .by_ref()
                .take(count)
                .filter(|u| u.is_finite())
                .collect();
            medium.volume * own.iter().sum::<DVec3>() / own.len() as f64
        };
        round
            .counts
            .iter()
            .zip(&problem.media[1..])
            .map(integral)
            .collect()
    }

    pub fn spans(&self) -> Spans {
        let span = |lookouts: &Vec<Lookout>| -> Span {
            Extreme::SIGNS.map(|sign| [0, 1, 2].map(|channel| extreme(lookouts, channel, sign)))
        };
        self.items.iter().map(span).collect()
    }
}

fn extreme(lookouts: &[Lookout], channel: usize, sign: f64) -> Extreme {
    let mut readings: Vec<Extreme> = lookouts
        .iter()
        .map(|lookout| lookout.reading(channel))
        .filter(|reading| reading.error.is_finite())
        .collect();
    readings.sort_by(|a, b| (sign * b.value).total_cmp(&(sign * a.value)));
    let Some(&best) = readings.first() else {
        return Extreme::NONE;
    };
    let runner_up = readings[RUNNER_UP.min(readings.len() - 1)];
    Extreme {
        error: best.error.hypot(best.value - runner_up.value),
        ..best
    }
}

/// Puts lookouts at the faces' outermost corners, where extremes often are, and scatters `count` more.
fn on_faces(problem: &Problem, faces: Vec<Face>, count: usize) -> Vec<Lookout> {
    let dimension = problem.dimension;
    let mut lookouts: Vec<Lookout> = Vec::new();
    for octant in 0..1 << dimension {
        let way = ((IVec3::splat(octant) >> IVec3::new(0, 1, 2) & 1) * 2 - 1).as_vec3();
        let corners = faces
            .iter()
            .flat_map(|face| [face.a, face.b, face.c].map(|corner| (face, corner)));
        let Some((face, corner)) = corners.max_by(|a, b| a.1.dot(way).total_cmp(&b.1.dot(way)))
        else {
            return lookouts;
        };
        let point = face.stand_near(corner, dimension).as_dvec3();
        let lookout = Lookout::on(problem, face, point);
        let is_new = lookouts.iter().all(|other| other.place != lookout.place);
        if is_new
            && (lookout.is_given || problem.holds_in(problem.region_behind(face), lookout.place))
        {
            lookouts.push(lookout);
        }
    }
    let sheet = Sheet::new(faces, dimension);
    for index in 0..count {
        let (face, point) = sheet.draw(scattered(index), dimension);
        lookouts.push(Lookout::on(problem, face, point));
    }
    lookouts
}

/// Returns up to `count` points of a material, from numbers that are even over the unit cube.
fn within(
    problem: &Problem,
    material: usize,
    bounds: Aabb,
    count: usize,
    numbers: impl Iterator<Item = DVec3>,
) -> Vec<DVec3> {
    if problem.media[material + 1].volume <= 0.0 {
        return Vec::new();
    }
    numbers
        .take(MOST_TRIES * count)
        .map(|shares| bounds.min + shares * bounds.size())
        .filter(|&point| problem.holds_in(material + 1, point))
        .take(count)
        .collect()
}
