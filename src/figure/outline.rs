//! Where a slice cuts the boundary.

use glam::{DVec3, Vec2};

use crate::geometry::solid::Beyond;
use crate::geometry::{Sidedness, Slice, Surface};
use crate::problem::Problem;
use crate::scene::Condition;

/// In picture coordinates.
pub type Segment = [Vec2; 2];

/// Where the slice cuts the boundary.
#[derive(Default)]
pub struct Outline {
    pub dirichlet: Vec<Segment>,
    pub neumann: Vec<Segment>,
    pub robin: Vec<Segment>,
    /// These are the strokes of a drawing whose faces have their own colours.
    pub strokes: Vec<Segment>,
    pub interfaces: Vec<Segment>,
    /// Again, those that have the domain on one side, which is the same side for all.
    pub enclosing: Vec<Segment>,
}

/// Where the edges of a polygon pass through zero.
pub fn crossings<const N: usize>(values: [f64; N]) -> impl Iterator<Item = (usize, usize, f64)> {
    let edges = (0..N)
        .map(|from| (from, (from + 1) % N))
        .filter(move |&(from, to)| (values[from] > 0.0) != (values[to] > 0.0));
    edges.map(move |(from, to)| (from, to, values[from] / (values[from] - values[to])))
}

/// Each face that the slice cuts, and where. In 2D that is all of every face.
fn cuts(surface: &Surface, slice: &Slice, mut report: impl FnMut(usize, Segment)) {
    let normal = slice.normal();
    let height = |vertex: DVec3| (vertex - slice.center).dot(normal);
    let is_above: Vec<bool> = surface
        .vertices
        .iter()
        .map(|&vertex| height(vertex) > 0.0)
        .collect();
    for (face, corners) in surface.faces.iter().enumerate() {
        let above = [
            is_above[corners[0] as usize],
            is_above[corners[1] as usize],
            is_above[corners[2] as usize],
        ];
        if surface.dimension == 3 && (above[0] == above[1]) & (above[1] == above[2]) {
            continue;
        }
        let point = |corner: usize| surface.vertices[corners[corner] as usize];
        let mut cuts = crossings(surface.corners(face).map(height))
            .map(|(from, to, share)| point(from).lerp(point(to), share));
        let ends: [DVec3; 2] = match (surface.dimension, cuts.next(), cuts.next()) {
            (2, ..) => [point(0), point(1)],
            // From where the face's rim goes down through the plane, so that all run the same way
            // round the domain.
            (_, Some(first), Some(second)) if above[0] => [first, second],
            (_, Some(first), Some(second)) => [second, first],
            _ => continue,
        };
        report(face, ends.map(|end| slice.locate(end).as_vec2()));
    }
}

pub fn outline(problem: &Problem, slice: &Slice) -> Outline {
    outline_without(problem, slice, &[])
}

/// Leaves out the faces that `is_hidden` marks, though they still enclose the domain.
pub fn outline_without(problem: &Problem, slice: &Slice, is_hidden: &[bool]) -> Outline {
    let slice = slice.to_local(problem.frame);
    let mut outline = Outline::default();
    if let Some(regions) = problem.regions() {
        cuts(&regions.surface, &slice, |face, segment| {
            let is_first = matches!(regions.beyond[face], Beyond::Interface { region, .. } if region > regions.behind[face]);
            outline.interfaces.extend(is_first.then_some(segment));
        });
    }
    cuts(&problem.surface, &slice, |face, segment| {
        if problem.sidedness[face] == Sidedness::Unused {
            return;
        }
        outline
            .enclosing
            .extend((problem.sidedness[face] == Sidedness::Wall).then_some(segment));
        match problem.condition_of(face) {
            _ if is_hidden.get(face) == Some(&true) => {}
            Condition::Dirichlet(_) => outline.dirichlet.push(segment),
            Condition::Neumann(_) => outline.neumann.push(segment),
            Condition::Robin { .. } => outline.robin.push(segment),
            // Diffusion curves are the picture's own edges.
            Condition::Painted if problem.polygon_of(face).is_none() => {}
            Condition::Painted => outline.strokes.push(segment),
        }
    });
    outline
}
