//! Finds curved faces that fit each other closely in the assembly, as a pin does its bore or a
//! sleeve's outside its inside, and says how finely they must be divided to stay apart.
//!
//! Faces whose true surfaces coincide need nothing here: joining closes the slivers between them.

use std::collections::BTreeMap;

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::body::Body;
use super::chart::Division;
use crate::geometry::bvh::Bvh;
use crate::geometry::solid::{TOLERANCE, overlap};
use crate::geometry::{Aabb, Bounds, Surface};

/// A gap must be this many times the sags of its two sides together.
const GAP_IN_SAGS: f64 = 3.0;
/// Surfaces coincide if they are within this many tolerances, or within this share of those sags.
const COINCIDENT_TOLERANCES: f64 = 1.0;
const COINCIDENT_SAGS: f64 = 0.05;
/// The gap between two faces is the median of this many measurements.
const MEASUREMENTS: usize = 5;

/// A body, its index, and one place where it stands.
pub type Instance<'a> = (&'a Body<'a>, usize, DAffine3);

/// One face of one instance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Placed {
    instance: usize,
    face: usize,
}

/// The triangles of curved faces, about the assembly's centre.
struct Curved {
    surface: Surface,
    /// Each triangle has its face and its sag.
    faces: Vec<Placed>,
    sags: Vec<f64>,
}

/// A place where a convex triangle lies near a concave one, and their sags together.
type Approach = (DVec3, f64);

/// Returns the faces of each body that need a finer division. `bounds` hold the assembly.
pub fn refinements(
    instances: &[Instance],
    bounds: Aabb,
) -> BTreeMap<usize, Vec<(usize, Division)>> {
    let tolerance = TOLERANCE * bounds.diagonal();
    let to_centre = DAffine3::from_translation(-bounds.center());
    let instances: Vec<Instance> = instances
        .iter()
        .map(|&(body, index, place)| (body, index, to_centre * place))
        .collect();
    let share_for = |(faces, approaches): (&[Placed; 2], &Vec<Approach>)| {
        let (gap, sags) = measure(&instances, *faces, approaches)?;
        let coincide = gap < (COINCIDENT_TOLERANCES * tolerance).max(COINCIDENT_SAGS * sags);
        // A sag falls with the square of the step.
        let share = (gap / (GAP_IN_SAGS * sags)).sqrt().log2().floor().exp2();
        (!coincide && share < 1.0).then_some((*faces, share))
    };
    let approaches = Curved::of(&instances, tolerance).approaches(tolerance);
    let needs: Vec<([Placed; 2], f64)> = approaches.par_iter().filter_map(share_for).collect();

    let mut finest: BTreeMap<[usize; 2], Division> = BTreeMap::new();
    for (faces, share) in needs {
        for Placed { instance, face } in faces {
            let (body, index, _) = instances[instance];
            let given = body.divided[face].division;
            let division = finest.entry([index, face]).or_insert(given);
            division.step = division.step.min(share * given.step);
        }
    }
    let mut by_body: BTreeMap<usize, Vec<(usize, Division)>> = BTreeMap::new();
    for ([body, face], division) in finest {
        by_body.entry(body).or_default().push((face, division));
    }
    by_body
}

/// Returns the distance between two faces' true surfaces, and their greatest sags together.
fn measure(
    instances: &[Instance],
    faces: [Placed; 2],
    approaches: &[Approach],
) -> Option<(f64, f64)> {
    let onto = |Placed { instance, face }: Placed, points: &[DVec3]| {
        let (body, _, place) = instances[instance];
        let inverse = place.inverse();
        let mut own: Vec<DVec3> = points
            .iter()
            .map(|&at| inverse.transform_point3(at))
            .collect();
        body.project(face, &mut own)?;
        Some(Vec::from_iter(
            own.iter().map(|&at| place.transform_point3(at)),
        ))
    };
    let chosen = approaches
        .iter()
        .step_by(approaches.len().div_ceil(MEASUREMENTS));
    let on_first = onto(faces[0], &Vec::from_iter(chosen.map(|approach| approach.0)))?;
    let on_second = onto(faces[1], &on_first)?;
    let mut gaps: Vec<f64> = on_first
        .iter()
        .zip(on_second)
        .map(|(a, b)| a.distance(b))
        .collect();
    gaps.sort_by(f64::total_cmp);
    let sags = approaches.iter().map(|approach| approach.1);
    Some((gaps[gaps.len() / 2], sags.fold(0.0, f64::max)))
}

impl Curved {
    /// Triangles that sag by far less than the tolerance are left out.
    fn of(instances: &[Instance], tolerance: f64) -> Self {
        let mut all = Self {
            surface: Surface {
                dimension: 3,
                ..Surface::default()
            },
            faces: Vec::new(),
            sags: Vec::new(),
        };
        for (instance, (body, _, place)) in instances.iter().enumerate() {
            let growth = place.matrix3.determinant();
            let scale = growth.abs().cbrt();
            let is_notable = |sag: f64| 2.0 * GAP_IN_SAGS * scale * sag.abs() > tolerance;
            for (face, divided) in body.divided.iter().enumerate() {
                if !is_notable(divided.greatest_sag()) {
                    continue;
                }
                let first = all.surface.vertices.len();
                let points = divided.facets.points.iter();
                let placed = points.map(|&point| place.transform_point3(point));
                all.surface.vertices.extend(placed);
                for (&[a, b, c], &sag) in divided.facets.triangles.iter().zip(&divided.facets.sags)
                {
                    if is_notable(sag) {
                        let corners = if growth < 0.0 { [a, c, b] } else { [a, b, c] };
                        all.surface
                            .faces
                            .push(corners.map(|at| (first + at) as u32));
                        all.faces.push(Placed { instance, face });
                        all.sags.push(scale * sag);
                    }
                }
            }
        }
        all
    }

    fn approaches(&self, tolerance: f64) -> BTreeMap<[Placed; 2], Vec<Approach>> {
        let reach = |triangle: usize| GAP_IN_SAGS * self.sags[triangle].abs();
        let around = |triangle: usize| {
            let own = Aabb::around(self.surface.corners(triangle)).grown(reach(triangle));
            Bounds::of_points([own.min, own.max])
        };
        let (convex, concave): (Vec<usize>, Vec<usize>) =
            (0..self.sags.len()).partition(|&triangle| self.sags[triangle] > 0.0);
        let tree = Bvh::<4>::build(concave.iter().map(|&at| around(at)).collect(), 4);
        let of_triangle = |&own: &usize| {
            let mut found: Vec<([Placed; 2], Approach)> = Vec::new();
            tree.overlapping(around(own), |at| {
                let other = concave[at];
                let faces = [own, other].map(|triangle| self.faces[triangle]);
                if faces[0] != faces[1]
                    && found.iter().all(|known| known.0 != faces)
                    && let Some(overlap) = overlap(&self.surface, [own, other], tolerance)
                    && overlap.widest.abs() < reach(own) + reach(other)
                {
                    found.push((faces, (overlap.place, self.sags[own] - self.sags[other])));
                }
            });
            found
        };
        let all: Vec<([Placed; 2], Approach)> =
            convex.par_iter().flat_map_iter(of_triangle).collect();
        let mut by_faces: BTreeMap<[Placed; 2], Vec<Approach>> = BTreeMap::new();
        for (faces, approach) in all {
            by_faces.entry(faces).or_default().push(approach);
        }
        by_faces
    }
}
