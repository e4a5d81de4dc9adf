//! Finds where a source or a wall's value is concentrated between any solver's samples.
//!
//! A few samples give the band that an expression usually lies in. Interval arithmetic then bounds
//! its excess over that band in a box, and the box that may hold the most is split, until what is
//! left is too little to matter.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, HashSet};

use glam::{DVec3, IVec3};

use super::Problem;
use super::check::scattered_on;
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::SLACK;
use crate::geometry::{Aabb, scattered};
use crate::scene::expr::Expr;

/// The band is made from this many samples, without this many at each end.
const SAMPLES: usize = 1024;
const OUTLIERS: usize = 5;
const MOST_SPLITS: usize = 4096;
/// A box is settled once its least excess is this share of its greatest.
const SETTLED: f64 = 0.25;
/// The search ends when no box can hold this share of the whole integral. If it must give up with
/// one that can hold the second share, it says so.
const NEGLIGIBLE: f64 = 1e-3;
const NOTABLE: f64 = 1e-2;
/// An unbounded box is split down to this side, and from there is judged by its centre.
const UNBOUNDED_SIDE: f64 = 1.0 / 16.0;
const LEAST_SIDE: f64 = 4e-6;
/// The grid's own samples can be trusted with a box of this side.
const SAMPLED_SIDE_2D: f64 = 1e-3;
const SAMPLED_SIDE_3D: f64 = 5e-3;
/// A cell's samples find a peak's skirt if the cell is this many times as wide as the skirt's boxes.
const SKIRT_COARSENESS: f64 = 4.0;
/// Walks meet a peak too rarely if this share of the integral is this many times denser than its
/// mean.
const PEAK_SHARE: f64 = 0.1;
const PEAK_DENSITY: f64 = 5e3;
/// A few walks may miss one that is this much denser.
const HUMP_DENSITY: f64 = 50.0;
/// Dense boxes this near each other make one peak.
const PEAK_REACH: f64 = 0.05;

#[derive(Debug, Clone, Default)]
pub struct Spots {
    /// The grid must have cells about as small as these boxes.
    pub boxes: Vec<Aabb>,
    /// Walks are likely to miss these.
    pub peaks: Vec<Peak>,
    /// These are the peaks again, with the milder ones that a few walks may miss.
    pub humps: Vec<Peak>,
    /// The search gave up here.
    pub unsettled: Option<DVec3>,
}

/// A place where much of an expression's integral lies.
#[derive(Debug, Clone, Copy)]
pub struct Peak {
    pub of: Given,
    pub place: DVec3,
    /// This is its integral, and the expression's greatest size in it.
    pub mass: f64,
    pub height: f64,
}

/// What an expression gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Given {
    Source,
    Flux,
    Value,
}

impl Spots {
    pub fn of(problem: &Problem) -> Self {
        let mut spots = Self::default();
        let varies = |expr: &&Expr| expr.as_constant().is_none();
        for (region, medium) in problem.media.iter().enumerate() {
            for expr in medium.source.0.iter().filter(varies) {
                Hunt::new(problem, expr, Some(region), &[]).run(Given::Source, &[], &mut spots);
            }
        }
        for (condition, faces) in problem.conditions_with_faces() {
            let exprs = condition
                .value()
                .into_iter()
                .flat_map(|(_, value)| &value.0);
            let given = if condition.reflects() {
                Given::Flux
            } else {
                Given::Value
            };
            for expr in exprs.filter(varies) {
                Hunt::new(problem, expr, None, &faces).run(given, &faces, &mut spots);
            }
        }
        spots
    }
}

/// The search through one expression, within a region or on some faces.
struct Hunt<'a> {
    problem: &'a Problem,
    expr: &'a Expr,
    region: Option<usize>,
    band: [f64; 2],
    /// This is the volume or the area that is searched.
    measure: f64,
    /// This is the integral of the expression's usual variation, and of the excess found so far.
    integral: f64,
}

/// A box in which the expression may leave its band.
struct Suspect<'a> {
    cube: Aabb,
    /// These are the searched faces that meet it.
    faces: Vec<&'a Face>,
    /// These bound the integral of the excess over it.
    least: f64,
    most: f64,
}

impl<'a> Hunt<'a> {
    fn new(problem: &'a Problem, expr: &'a Expr, region: Option<usize>, faces: &[&Face]) -> Self {
        let bounds = problem.bounds;
        let (mut values, measure): (Vec<f64>, f64) = if region.is_some() {
            let points = (0..SAMPLES).map(|at| bounds.min + scattered(at) * bounds.size());
            let values = points.map(|point| expr.eval(point, DVec3::ZERO));
            let volume = bounds.size().to_array()[..problem.dimension]
                .iter()
                .product();
            (values.collect(), volume)
        } else {
            let points = scattered_on(faces).take(SAMPLES);
            let values = points.map(|(point, normal)| expr.eval(point, normal));
            let entry = problem.sites[faces[0].entry as usize].entry;
            (values.collect(), problem.areas[entry])
        };
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        let low = values.get(OUTLIERS).copied().unwrap_or(0.0);
        let high = values.iter().nth_back(OUTLIERS).copied().unwrap_or(0.0);
        let width = high - low + f64::from(f32::EPSILON) * high.abs();
        Self {
            problem,
            expr,
            region,
            band: [low - width, high + width],
            measure,
            integral: width * measure / 4.0,
        }
    }

    fn run(mut self, given: Given, faces: &[&'a Face], spots: &mut Spots) {
        let bounds = self.problem.bounds;
        let root = Aabb {
            min: bounds.min,
            max: bounds.min + bounds.size().max_element(),
        };
        let mut suspects: BinaryHeap<Suspect> = self.suspect(root, faces).into_iter().collect();
        let mut settled: Vec<Suspect> = Vec::new();
        let mut splits = 0;
        while suspects
            .peek()
            .is_some_and(|first| first.most > NEGLIGIBLE * self.integral)
            && let Some(suspect) = suspects.pop()
        {
            let center = self.in_space(suspect.cube).center();
            if suspect.least >= SETTLED * suspect.most {
                if self.is_searched(center) {
                    self.integral += (suspect.least + suspect.most) / 2.0;
                    settled.push(suspect);
                }
            } else if splits == MOST_SPLITS {
                if suspect.most > NOTABLE * self.integral && self.is_searched(center) {
                    spots.unsettled = Some(center);
                }
                suspects.push(suspect);
                break;
            } else if suspect.cube.size().x > LEAST_SIDE {
                splits += 1;
                let children = children(suspect.cube, self.problem.dimension);
                suspects.extend(children.filter_map(|child| self.suspect(child, &suspect.faces)));
            }
        }
        let cores = self.small_boxes(&settled);
        if !cores.is_empty() {
            spots.boxes.extend(cores);
            let skirts = self.small_boxes(&self.skirts(suspects));
            spots.boxes.extend(coarsened(&skirts, root.min));
        }
        spots
            .peaks
            .extend(self.peaks(given, &settled, PEAK_DENSITY));
        spots
            .humps
            .extend(self.peaks(given, &settled, HUMP_DENSITY));
    }

    /// Returns the boxes that hold little each, but much together. A large cell beside a peak
    /// would miss the part of its skirt that reaches in.
    fn skirts(&self, suspects: BinaryHeap<Suspect<'a>>) -> Vec<Suspect<'a>> {
        let mut skirts = suspects.into_sorted_vec();
        let mut left_out = 0.0;
        skirts.retain(|suspect| {
            left_out += suspect.most;
            left_out > NEGLIGIBLE * self.integral
        });
        skirts
    }

    fn small_boxes(&self, settled: &[Suspect]) -> Vec<Aabb> {
        let sampled_side = if self.problem.dimension == 2 {
            SAMPLED_SIDE_2D
        } else {
            SAMPLED_SIDE_3D
        };
        let cubes = settled.iter().map(|suspect| suspect.cube);
        cubes.filter(|cube| cube.size().x < sampled_side).collect()
    }

    fn peaks(&self, of: Given, settled: &[Suspect], density: f64) -> Vec<Peak> {
        let peak_density = density * self.integral / self.measure;
        let mut peaks: Vec<Peak> = Vec::new();
        for suspect in settled {
            let height = suspect.most / self.measure_of(suspect.cube);
            if height <= peak_density {
                continue;
            }
            let place = self.in_space(suspect.cube).center();
            let mass = (suspect.least + suspect.most) / 2.0;
            let is_near = |peak: &&mut Peak| peak.place.distance(place) < PEAK_REACH;
            if let Some(peak) = peaks.iter_mut().find(is_near) {
                peak.mass += mass;
                peak.place = peak.place.lerp(place, mass / peak.mass);
                peak.height = peak.height.max(height);
            } else {
                peaks.push(Peak {
                    of,
                    place,
                    mass,
                    height,
                });
            }
        }
        if peaks.iter().map(|peak| peak.mass).sum::<f64>() < PEAK_SHARE * self.integral {
            peaks.clear();
        }
        peaks
    }

    /// Returns `None` if the box holds nothing that is searched, or no excess.
    fn suspect(&self, cube: Aabb, faces: &[&'a Face]) -> Option<Suspect<'a>> {
        let faces: Vec<&Face> = faces
            .iter()
            .copied()
            .filter(|face| meets(face, cube))
            .collect();
        let (reach, normals) = if self.region.is_some() {
            (self.problem.bounds, Aabb::around([DVec3::ZERO]))
        } else {
            let corners = faces.iter().flat_map(|face| corners_of(face));
            let normals = faces.iter().map(|face| face.normal.as_dvec3());
            (Aabb::around(corners), Aabb::around(normals))
        };
        if !reach.grown(SLACK.into()).meets(cube) {
            return None;
        }
        let points = Aabb::around([cube.min.max(reach.min), cube.max.min(reach.max)]);

        let [low, high] = self.band;
        let bounds = self.expr.bounds(points, normals);
        let least = (bounds.low - high).max(low - bounds.high).max(0.0);
        let mut most = (bounds.high - high).max(low - bounds.low);
        if most.is_infinite() && cube.size().x < UNBOUNDED_SIDE {
            let central = self.expr.eval(points.center(), normals.center());
            most = (central - high).max(low - central) / SETTLED;
        }
        let measure = self.measure_of(cube);
        (most > 0.0 && least.is_finite()).then_some(Suspect {
            cube,
            faces,
            least: least * measure,
            most: most * measure,
        })
    }

    fn measure_of(&self, cube: Aabb) -> f64 {
        let dimension = self.problem.dimension - usize::from(self.region.is_none());
        cube.size().x.powi(dimension as i32)
    }

    /// Flattens a box in 2D.
    fn in_space(&self, cube: Aabb) -> Aabb {
        if self.problem.dimension == 2 {
            Aabb::around([cube.min.with_z(0.0), cube.max.with_z(0.0)])
        } else {
            cube
        }
    }

    fn is_searched(&self, point: DVec3) -> bool {
        self.region.is_none_or(|region| {
            self.problem.contains(point) && self.problem.region_at(point) == region
        })
    }
}

/// Returns the boxes of the search that hold some boxes and are `SKIRT_COARSENESS` times as wide,
/// each once. The search began at `origin`.
fn coarsened(boxes: &[Aabb], origin: DVec3) -> Vec<Aabb> {
    let mut seen: HashSet<(u32, IVec3)> = HashSet::new();
    let mut coarse: Vec<Aabb> = Vec::new();
    for cube in boxes {
        let side = SKIRT_COARSENESS * cube.size().x;
        let site = ((cube.center() - origin) / side).floor();
        if seen.insert(((side as f32).to_bits(), site.as_ivec3())) {
            let min = origin + side * site;
            coarse.push(Aabb {
                min,
                max: min + side,
            });
        }
    }
    coarse
}

fn children(cube: Aabb, dimension: usize) -> impl Iterator<Item = Aabb> {
    let half = cube.size() / 2.0;
    (0..1_u32 << dimension).map(move |which| {
        let step = DVec3::from_array([0, 1, 2].map(|axis| f64::from(which >> axis & 1)));
        let min = cube.min + step * half;
        Aabb {
            min,
            max: min + half,
        }
    })
}

fn corners_of(face: &Face) -> [DVec3; 3] {
    [face.a, face.b, face.c].map(|corner| corner.as_dvec3())
}

/// Errs towards true.
fn meets(face: &Face, cube: Aabb) -> bool {
    let cube = cube.grown(SLACK.into());
    let normal = face.normal.as_dvec3();
    let height = (cube.center() - face.a.as_dvec3()).dot(normal);
    Aabb::around(corners_of(face)).meets(cube)
        && height.abs() <= cube.size().dot(normal.abs()) / 2.0
}

impl Ord for Suspect<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.most.total_cmp(&other.most)
    }
}

impl PartialOrd for Suspect<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Suspect<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Suspect<'_> {}
