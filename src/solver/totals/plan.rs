//! The integrals that give totals from values of u alone, and never its gradient; and where they
//! are sampled.
//!
//! On a wall the condition gives the flux from u. For a Dirichlet entry with the cutoff φ, Green's
//! identity gives
//!
//! `∫ k ∂u/∂n = ∫ (f + σu) φ − ∫ k u Δφ + ∮ k u ∂φ/∂n − ∫ φ k ∂u/∂n over the walls`,
//!
//! where the third term is over each region's whole surface. A lone entry has φ = 1. What is then
//! out of balance has a mean of zero, so the entries share it as they do the noise.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::cutoff::{Cutoff, Jet};
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::SAMPLE_DEPTH;
use crate::method::constants::OPEN_RADIUS;
use crate::method::totals::Sums;
use crate::problem::{Medium, Problem};

/// A round has this many samples on each entry and in the domain, and this many for each cutoff,
/// whose term has nearly all the noise.
const SAMPLES: usize = 512;
const CUTOFF_SAMPLES: usize = 4 * SAMPLES;

/// Faces to draw points from, by area.
pub struct Sheet {
    faces: Vec<Face>,
    /// For each face, the area up to its end.
    areas: Vec<f64>,
}

impl Sheet {
    pub fn new(faces: Vec<Face>, dimension: usize) -> Self {
        let mut sum = 0.0;
        let add = |face: &Face| {
            let [a, b, c] = [face.a, face.b, face.c].map(|corner| corner.as_dvec3());
            sum += if dimension == 2 {
                a.distance(b)
            } else {
                (b - a).cross(c - a).length() / 2.0
            };
            sum
        };
        Self {
            areas: faces.iter().map(add).collect(),
            faces,
        }
    }

    fn area(&self) -> f64 {
        self.areas.last().copied().unwrap_or(0.0)
    }

    pub fn draw(&self, u: DVec3, dimension: usize) -> (&Face, DVec3) {
        let face = &self.faces[self
            .areas
            .partition_point(|&sum| sum < u.x * self.area())
            .min(self.faces.len() - 1)];
        let [a, b, c] = [face.a, face.b, face.c].map(|corner| corner.as_dvec3());
        (
            face,
            a.lerp(
                b.lerp(c, u.z),
                if dimension == 2 { u.y } else { u.y.sqrt() },
            ),
        )
    }
}

/// A Dirichlet entry that has faces.
struct Terminal {
    entry: usize,
    /// `None` stands for 1 everywhere.
    cutoff: Option<Cutoff>,
    /// This is a value of u on it. The terms with φ's derivatives sum to nothing for a constant,
    /// and are quieter without it.
    level: DVec3,
}

impl Terminal {
    fn jet(&self, point: DVec3) -> Jet {
        self.cutoff.as_ref().map_or(
            Jet {
                value: 1.0,
                ..Jet::default()
            },
            |cutoff| cutoff.at(point),
        )
    }
}

/// Where a sample's integrand lies.
#[derive(Clone, Copy)]
enum Place<'a> {
    Face(&'a Face),
    /// It lies within the domain, and serves what is generated or one of the terminals.
    Volume(Option<&'a Terminal>),
    Sphere,
}

pub struct Sample<'a> {
    place: Place<'a>,
    point: DVec3,
    /// This is the area or the volume that it stands for.
    measure: f64,
    /// Unless u is given there, or does not count.
    pub start: Option<DVec3>,
}

impl Sample<'_> {
    /// Returns the condition on its face, if it lies on one.
    pub fn condition(&self) -> Option<u32> {
        match self.place {
            Place::Face(face) => Some(face.entry),
            Place::Volume(_) | Place::Sphere => None,
        }
    }
}

/// What no number of rounds removes from an entry's totals.
#[derive(Debug, Clone, Copy)]
pub struct Bias {
    pub share_of_flux: f64,
    /// Its values are taken this far from it.
    pub distance: f64,
}

pub struct Plan {
    /// Each entry has one, and the interfaces have the last.
    sheets: Vec<Sheet>,
    terminals: Vec<Terminal>,
}

impl Plan {
    pub fn new(problem: &Problem) -> Self {
        let mut faces: Vec<Vec<Face>> = vec![Vec::new(); problem.areas.len() + 1];
        let backs = problem
            .absorbing
            .iter()
            .filter(|face| face.sheet != 0)
            .map(|face| face.reversed(problem.dimension));
        for face in problem
            .absorbing
            .iter()
            .chain(&problem.reflecting)
            .copied()
            .chain(backs)
        {
            let entry = if face.is_interface() {
                problem.areas.len()
            } else {
                problem.sites[face.entry as usize].entry
            };
            faces[entry].push(face);
        }
        let is_terminal =
            |&entry: &usize| !(faces[entry].is_empty() || problem.conditions[entry].reflects());
        let entries: Vec<usize> = (0..problem.areas.len()).filter(is_terminal).collect();
        // A lone entry needs no cutoff.
        let lists: Vec<&[Face]> = if entries.len() > 1 {
            entries.iter().map(|&entry| &faces[entry][..]).collect()
        } else {
            Vec::new()
        };
        let mut cutoffs = Cutoff::for_each(
            &lists,
            problem.far.is_none().then_some(problem.bounds),
            problem.dimension,
        )
        .into_iter();
        let terminal = |&entry: &usize| {
            let face = &faces[entry][0];
            Terminal {
                entry,
                cutoff: cutoffs.next(),
                level: given(problem, face, ((face.a + face.b + face.c) / 3.0).as_dvec3()),
            }
        };
        let terminals = entries.iter().map(terminal).collect();
        Self {
            sheets: faces
                .into_iter()
                .map(|faces| Sheet::new(faces, problem.dimension))
                .collect(),
            terminals,
        }
    }

    pub fn draw(&self, problem: &Problem, random: &mut Xoshiro256PlusPlus) -> Vec<Sample<'_>> {
        // The numbers are stratified along the first axis.
        let mut numbers = |count: usize| -> Vec<DVec3> {
            let each = |at: usize| {
                DVec3::new(
                    (at as f64 + random.random::<f64>()) / count as f64,
                    random.random(),
                    random.random(),
                )
            };
            (0..count).map(each).collect()
        };
        let dimension = problem.dimension;
        let mut samples = Vec::new();
        let has_cutoffs = self.terminals.len() > 1;
        for (entry, sheet) in self
            .sheets
            .iter()
            .enumerate()
            .filter(|(_, sheet)| sheet.area() > 0.0)
        {
            let is_interface = entry == problem.areas.len();
            let is_given = !is_interface && !problem.conditions[entry].reflects();
            // The faces' own areas are rounded.
            let measure =
                problem.areas.get(entry).copied().unwrap_or(sheet.area()) / SAMPLES as f64;
            let drawn = numbers(SAMPLES);
            // An interface has a term only where there is a cutoff.
            if is_interface && !has_cutoffs {
                continue;
            }
            for u in drawn {
                let (face, point) = sheet.draw(u, dimension);
                let start = (!is_given).then(|| point - SAMPLE_DEPTH * face.normal.as_dvec3());
                samples.push(Sample {
                    place: Place::Face(face),
                    point,
                    measure,
                    start,
                });
            }
        }

        // Points within the domain sample the sources and the screening, and each cutoff's Δφ.
        let mut within: Vec<(Option<&Terminal>, DVec3, f64)> = Vec::new();
        if problem.has_source() || problem.screening > 0.0 {
            let size = problem.bounds.size();
            let measure = size.to_array()[..dimension].iter().product::<f64>() / SAMPLES as f64;
            within.extend(
                numbers(SAMPLES)
                    .into_iter()
                    .map(|u| (None, problem.bounds.min + u * size, measure)),
            );
        }
        for (terminal, cutoff) in self
            .terminals
            .iter()
            .filter_map(|terminal| Some((terminal, terminal.cutoff.as_ref()?)))
        {
            let measure = cutoff.volume() / CUTOFF_SAMPLES as f64;
            within.extend(
                numbers(CUTOFF_SAMPLES)
                    .into_iter()
                    .map(|u| (Some(terminal), cutoff.draw(u), measure)),
            );
        }
        samples.par_extend(
            within
                .into_par_iter()
                .filter(|&(_, point, _)| problem.contains(point))
                .map(|(terminal, point, measure)| {
                    let counts = problem.screening > 0.0
                        || terminal.is_some_and(|terminal| terminal.jet(point).laplacian != 0.0);
                    Sample {
                        place: Place::Volume(terminal),
                        point,
                        measure,
                        start: counts.then_some(point),
                    }
                }),
        );

        // In open space, points on a sphere round everything sample what comes from infinity.
        let on_sphere = |u: DVec3| {
            let z = 2.0 * u.x - 1.0;
            let radius = f64::from(OPEN_RADIUS);
            let point = radius * (DVec2::from_angle(TAU * u.y) * (1.0 - z * z).sqrt()).extend(z);
            Sample {
                place: Place::Sphere,
                point,
                measure: 4.0 * PI * radius * radius / SAMPLES as f64,
                start: Some(point),
            }
        };
        let drawn = numbers(SAMPLES);
        if problem.far.is_some() && dimension == 3 {
            samples.extend(drawn.into_iter().map(on_sphere));
        }
        samples
    }

    /// Sums samples with their values of u, in a fixed order.
    pub fn sum(&self, problem: &Problem, walked: &[(&Sample, DVec3)]) -> Sums {
        let of_stretch = |walked: &[(&Sample, DVec3)]| {
            let mut sums = Sums::new(problem);
            for &(sample, u) in walked.iter() {
                self.add(problem, sample, u, &mut sums);
            }
            sums
        };
        Sums::total(
            problem,
            &walked
                .par_chunks(SAMPLES)
                .map(of_stretch)
                .collect::<Vec<Sums>>(),
        )
    }

    fn add(
        &self,
        problem: &Problem,
        &Sample {
            place,
            point,
            measure,
            ..
        }: &Sample,
        u: DVec3,
        sums: &mut Sums,
    ) {
        match place {
            Place::Face(face) => self.add_face(problem, face, (point, measure), u, sums),
            Place::Volume(terminal) => {
                let medium = &problem.media[problem.region_at(point)];
                let taken = medium.conductivity * medium.source.eval(point, DVec3::ZERO)
                    + f64::from(problem.screening) * u;
                let Some(terminal) = terminal else {
                    sums.generated -= measure * (taken - known_density(medium));
                    return;
                };
                let jet = terminal.jet(point);
                sums.fluxes[terminal.entry] += measure
                    * (jet.value * taken
                        - medium.conductivity * jet.laplacian * (u - terminal.level));
            }
            // Beyond the sphere, the mean of u − far falls as 1/r.
            Place::Sphere => {
                sums.from_afar -=
                    measure * (u - problem.far.unwrap_or_default()) / f64::from(OPEN_RADIUS)
            }
        }
    }

    fn add_face(
        &self,
        problem: &Problem,
        face: &Face,
        (point, area): (DVec3, f64),
        walked: DVec3,
        sums: &mut Sums,
    ) {
        let normal = face.normal.as_dvec3();
        let conductivity = problem.media[problem.region_behind(face)].conductivity;
        // An interface has no condition.
        let (u, slope) = match problem.conditions.get(face.entry as usize) {
            None => (walked, DVec3::ZERO),
            Some(condition) => match condition.on_wall(point, normal) {
                Some(wall) => (walked, wall.flux(walked)),
                None => (given(problem, face, point), DVec3::ZERO),
            },
        };
        if let Some(site) = problem.sites.get(face.entry as usize) {
            sums.values[site.entry] += area * u;
            sums.fluxes[site.entry] += area * conductivity * slope;
        }
        for terminal in self
            .terminals
            .iter()
            .filter(|terminal| terminal.cutoff.is_some())
        {
            let jet = terminal.jet(point);
            sums.fluxes[terminal.entry] += area
                * conductivity
                * (jet.gradient.dot(normal) * (u - terminal.level) - jet.value * slope);
        }
    }

    /// Returns one for each entry.
    pub fn biases(&self, problem: &Problem, epsilon: f64) -> Vec<Bias> {
        // The absorbing shell narrows the way from one entry to the next.
        let mut biases = vec![
            Bias {
                share_of_flux: 2.0 * epsilon,
                distance: SAMPLE_DEPTH + epsilon
            };
            problem.areas.len()
        ];
        for Terminal { entry, cutoff, .. } in &self.terminals {
            let of_cutoff = cutoff.as_ref().map_or(0.0, |cutoff| {
                epsilon / (4.0 * cutoff.spacing) + cutoff.shared
            });
            biases[*entry] = Bias {
                share_of_flux: 2.0 * epsilon + of_cutoff,
                distance: 0.0,
            };
        }
        biases
    }

    /// Adds what needs no samples.
    pub fn complete(&self, problem: &Problem, sums: &mut Sums) {
        for source in &problem.point_sources {
            let power = source.strength * problem.media[source.region].conductivity;
            sums.generated += power;
            for terminal in self.terminals.iter() {
                sums.fluxes[terminal.entry] -= power * terminal.jet(source.at).value;
            }
        }
        for medium in &problem.media[1..] {
            sums.generated -= medium.volume * known_density(medium);
        }
        let variance = |terminal: &Terminal| {
            terminal.cutoff.as_ref().map_or(1.0, |cutoff| {
                (cutoff.volume() / cutoff.spacing.powi(2)).powi(2)
            })
        };
        let imbalance = sums.imbalance();
        let all = self.terminals.iter().map(variance).sum::<f64>();
        for terminal in self.terminals.iter() {
            sums.fluxes[terminal.entry] -= variance(terminal) / all * imbalance;
        }
        if self.terminals.len() > 1 {
            sums.shared_out = imbalance;
        }
    }
}

/// Returns a material's k f if that is even, so that its integral needs no samples, and otherwise 0.
fn known_density(medium: &Medium) -> DVec3 {
    if medium.volume.is_finite() && medium.source.is_constant() {
        medium.conductivity * medium.source.eval(DVec3::ZERO, DVec3::ZERO)
    } else {
        DVec3::ZERO
    }
}

/// Returns the given value at a point of a Dirichlet face.
pub fn given(problem: &Problem, face: &Face, point: DVec3) -> DVec3 {
    problem
        .value_on(
            face,
            (point - SAMPLE_DEPTH * face.normal.as_dvec3()).as_vec3(),
        )
        .as_dvec3()
}
