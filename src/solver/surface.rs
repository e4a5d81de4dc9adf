//! The solution on the boundary: given on Dirichlet faces, and solved for just inside the walls.

use glam::{DVec3, Vec3};

use super::estimate::rounding_of;
use super::{Estimate, Goal, Running, Solver};
use crate::error::{Error, Result};
use crate::geometry::{Division, FaceSide, Surface};
use crate::method::Pixels;
use crate::problem::Problem;
use crate::raster::Raster;

/// In 3D, the points of the surface are about this many of a slice's pixels apart.
const PIXELS_APART: f64 = 4.0;

pub struct SurfaceSolution {
    /// This is in the scene's coordinates, with normals out of the domain.
    pub mesh: Surface,
    /// Each face has the number of its `[[boundary]]` here.
    pub entries: Vec<u32>,
    /// Each has one column, with a row for each vertex.
    pub mean: Raster,
    pub standard_error: Raster,
    /// These two come from the run that solved for the walls, if there are any.
    pub warnings: Vec<String>,
    pub seconds: f64,
    /// Exported files name the units with these words.
    pub units: String,
}

impl Solver {
    /// It is divided about as finely as suits a slice with `side` pixels. The field and the grid
    /// carry over.
    pub fn solve_surface(
        &mut self,
        side: usize,
        goal: Goal,
        interrupted: &(dyn Fn() -> bool + Sync),
        report: impl Fn(&Estimate),
    ) -> Result<SurfaceSolution> {
        let problem = self.problem().clone();
        let spacing = if problem.dimension == 2 {
            1.0
        } else {
            PIXELS_APART
        } / side as f64;
        let sides: Vec<FaceSide> = problem.sides().collect();
        let division = Division::new(&problem.surface, &sides, spacing, side * side / 3);
        let points = &division.surface.vertices;
        let mut given: Vec<Option<Vec3>> = vec![None; points.len()];
        for (face, &side) in division.surface.faces.iter().zip(&division.origins) {
            for point in face.map(|corner| corner as usize) {
                given[point] =
                    given[point].or_else(|| problem.dirichlet_value(side, points[point]));
            }
        }

        let mut unknown: Vec<u32> = (0..points.len() as u32)
            .filter(|&point| given[point as usize].is_none())
            .collect();
        let [mut mean, mut standard_error] =
            [(); 2].map(|()| Raster::blank([1, points.len()], problem.channels));
        let mut warnings: Vec<String> = Vec::new();
        let mut seconds = 0.0;
        if !unknown.is_empty() {
            // With the two extremes of what is given, a tolerance is a share of the whole surface's
            // range.
            let levels = || {
                given
                    .iter()
                    .zip(0..)
                    .filter_map(|(value, point)| Some(((*value)?.element_sum(), point)))
            };
            let by_level = |a: &(f32, u32), b: &(f32, u32)| a.0.total_cmp(&b.0);
            let extremes = [levels().min_by(by_level), levels().max_by(by_level)];
            unknown.extend(extremes.into_iter().flatten().map(|(_, point)| point));
            let beside = division.points_beside(&problem.surface);
            let in_scene = beside
                .iter()
                .map(|&point| problem.frame.to_world(point))
                .collect();
            let mut estimate = self.estimate(Pixels::some_of(&problem, in_scene, unknown).into());

            // A goal that fixes the work has already had its say on the grid.
            let is_refined = self.running == Running::Hybrid && goal.fixes_the_work();
            let goal = if is_refined { Goal::walks(1) } else { goal };
            self.run_to(&mut estimate, goal, interrupted, report)?;
            let shortfall = self.shortfall(&estimate, goal);
            warnings = self.warnings(&estimate);
            warnings.extend(
                shortfall.map_err(|cause| Error::new(format!("{cause} (on the surface)")))?,
            );
            seconds = estimate.counts().seconds;
            mean = estimate.mean();
            standard_error = estimate.standard_error();
            add_lift_bias(&problem, &division, &beside, &mean, &mut standard_error);
        }
        for (point, value) in given
            .iter()
            .enumerate()
            .filter_map(|(point, value)| Some((point, (*value)?)))
        {
            mean.pixel_mut(point)
                .copy_from_slice(&value.to_array()[..problem.channels]);
            let roundings = value.to_array().map(rounding_of);
            standard_error
                .pixel_mut(point)
                .copy_from_slice(&roundings[..problem.channels]);
        }

        let Division {
            surface: mut mesh,
            origins,
        } = division;
        for vertex in mesh.vertices.iter_mut() {
            *vertex = problem.frame.to_world(*vertex);
        }
        let entries = origins
            .iter()
            .map(|side| problem.entries[side.face])
            .collect();
        Ok(SurfaceSolution {
            mesh,
            entries,
            mean,
            standard_error,
            warnings,
            seconds,
            units: problem.units.words(),
        })
    }
}

/// Values are taken `beside` the walls, where they differ by that distance times the flux.
fn add_lift_bias(
    problem: &Problem,
    division: &Division,
    beside: &[DVec3],
    mean: &Raster,
    errors: &mut Raster,
) {
    let mut biases = vec![DVec3::ZERO; beside.len()];
    for (face, side) in division.surface.faces.iter().zip(&division.origins) {
        for point in face.map(|corner| corner as usize) {
            let place = division.surface.vertices[point];
            let normal = side.normal(&problem.surface);
            let u = DVec3::from_array(std::array::from_fn(|channel| {
                mean.pixel(point)[channel % mean.channels].into()
            }));
            let Some(wall) = problem.condition_of(side.face).on_wall(place, normal) else {
                continue;
            };
            let slope = wall.flux(u) / problem.media[problem.region_at(beside[point])].conductivity;
            biases[point] = biases[point].max(slope.abs() * place.distance(beside[point]));
        }
    }
    for (pixel, bias) in errors.values.chunks_mut(mean.channels).zip(biases) {
        for (error, bias) in pixel.iter_mut().zip(bias.to_array()) {
            *error = error.hypot(bias as f32);
        }
    }
}
