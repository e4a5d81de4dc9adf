//! Lines on the slice: where it cuts the boundary, and where the solution has round values.

use glam::{DVec3, Vec2};

use super::snapshot::{Outline, Segment};
use crate::geometry::{Sidedness, Slice};
use crate::problem::Problem;
use crate::raster::Raster;
use crate::scene::Condition;

const ISOLINE_GRID: usize = 100;
const LEVELS: f64 = 10.0;

/// Where the edges of a polygon pass through zero.
fn crossings<const N: usize>(values: [f64; N]) -> impl Iterator<Item = (usize, usize, f64)> {
    let edges =
        (0..N).map(|from| (from, (from + 1) % N)).filter(move |&(from, to)| (values[from] > 0.0) != (values[to] > 0.0));
    edges.map(move |(from, to)| (from, to, values[from] / (values[from] - values[to])))
}

pub fn outline(problem: &Problem, slice: &Slice) -> Outline {
    let (surface, slice) = (&problem.surface, slice.to_local(problem.frame));
    let normal = slice.normal();
    let heights: Vec<f64> = surface.vertices.iter().map(|vertex| (vertex - slice.center).dot(normal)).collect();
    let mut outline = Outline::default();
    for (face, corners) in
        surface.faces.iter().enumerate().filter(|(face, _)| problem.sidedness[*face] != Sidedness::Unused)
    {
        let above = corners.map(|corner| heights[corner as usize] > 0.0);
        if problem.dimension == 3 && above[0] == above[1] && above[1] == above[2] {
            continue;
        }
        let point = |corner: usize| surface.vertices[corners[corner] as usize];
        let mut cuts = crossings(corners.map(|corner| heights[corner as usize]))
            .map(|(from, to, share)| point(from).lerp(point(to), share));
        let ends: [DVec3; 2] = match (problem.dimension, cuts.next(), cuts.next()) {
            (2, ..) => [point(0), point(1)],
            // From where the face's rim goes down through the plane, so that all run the same way round the domain.
            (_, Some(first), Some(second)) if above[0] => [first, second],
            (_, Some(first), Some(second)) => [second, first],
            _ => continue,
        };
        let segment = ends.map(|end| slice.locate(end).as_vec2());
        outline.enclosing.extend((problem.sidedness[face] == Sidedness::Wall).then_some(segment));
        match problem.condition_of(face) {
            Condition::Dirichlet(_) => outline.dirichlet.push(segment),
            Condition::Neumann(_) => outline.neumann.push(segment),
            Condition::Robin { .. } => outline.robin.push(segment),
            Condition::Painted => {}
        }
    }
    outline
}

/// Traced on a coarser, smoothed copy, and only once that is steady enough for them to mean something. `noise` is the
/// mean standard error of a pixel.
pub fn isolines(mean: &Raster, noise: f32, range: [f32; 2]) -> Vec<Segment> {
    let block = mean.width.max(mean.height).div_ceil(ISOLINE_GRID);
    let [columns, rows] = mean.size().map(|side| side / block);
    let smoothed = |cell: usize| {
        let (left, top) = (cell % columns * block, cell / columns * block);
        let around = |start: usize, end: usize| start.saturating_sub(block)..end.min(start + 2 * block);
        let pixels = around(top, mean.height)
            .flat_map(|row| around(left, mean.width).map(move |column| row * mean.width + column));
        let (sum, count) = pixels
            .map(|at| mean.values[at])
            .filter(|u| !u.is_nan())
            .fold((0.0, 0.0), |(sum, count), u| (sum + u, count + 1.0));
        if mean.values[(top + block / 2) * mean.width + left + block / 2].is_nan() {
            f64::NAN
        } else {
            f64::from(sum / count)
        }
    };
    let noise = noise / (3 * block) as f32;
    if noise.is_nan() || f64::from(noise) > 0.15 * f64::from(range[1] - range[0]) / LEVELS {
        return Vec::new();
    }

    let values: Vec<f64> = (0..columns * rows).map(smoothed).collect();
    let place = |cell: usize| {
        (Vec2::new((cell % columns) as f32, (cell / columns) as f32) + 0.5) * block as f32
            / Vec2::new(mean.width as f32, mean.height as f32)
    };
    let margin = f64::from(range[1] - range[0]) / (4.0 * LEVELS);
    let levels = ticks([f64::from(range[0]) + margin, f64::from(range[1]) - margin], LEVELS);
    let mut segments: Vec<Segment> = Vec::new();
    for cell in (0..columns * rows.saturating_sub(1)).filter(|cell| cell % columns + 1 < columns) {
        let corners = [cell, cell + 1, cell + columns + 1, cell + columns];
        let own = glam::DVec4::from_array(corners.map(|corner| values[corner]));
        let spanned = own.min_element()..own.max_element();
        for level in levels.iter().filter(|level| own.is_finite() && spanned.contains(level)) {
            let cuts = crossings(corners.map(|corner| values[corner] - level));
            let mut cuts = cuts.map(|(from, to, share)| place(corners[from]).lerp(place(corners[to]), share as f32));
            while let (Some(first), Some(second)) = (cuts.next(), cuts.next()) {
                segments.push([first, second]);
            }
        }
    }
    segments
}

/// At most about `most` round numbers within a range.
pub fn ticks([low, high]: [f64; 2], most: f64) -> Vec<f64> {
    let rough = (high - low) / most.max(2.0);
    let decade = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0].map(|multiple| multiple * decade).into_iter().find(|&step| step >= rough);
    let Some(step) = step.filter(|step| step.is_normal()) else { return Vec::new() };
    ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64).map(|i| i as f64 * step).collect()
}
