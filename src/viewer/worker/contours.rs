//! Lines on the slice: where it cuts the boundary, and where the solution has round values.

use glam::{DVec3, Vec2};

use super::snapshot::{Outline, Segment};
use crate::geometry::solid::Beyond;
use crate::geometry::{Sidedness, Slice, Surface};
use crate::problem::Problem;
use crate::raster::Raster;
use crate::scene::Condition;

const ISOLINE_GRID: usize = 100;
const LEVELS: f64 = 10.0;

/// Where the edges of a polygon pass through zero.
fn crossings<const N: usize>(values: [f64; N]) -> impl Iterator<Item = (usize, usize, f64)> {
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
            Condition::Dirichlet(_) => outline.dirichlet.push(segment),
            Condition::Neumann(_) => outline.neumann.push(segment),
            Condition::Robin { .. } => outline.robin.push(segment),
            Condition::Painted => {}
        }
    });
    outline
}

/// Traced on a coarser, smoothed copy, and only once that is steady enough for them to mean
/// something. `noise` is the mean standard error of a pixel.
pub fn isolines(mean: &Raster, noise: f32, range: [f32; 2]) -> Vec<Segment> {
    let block = mean.width.max(mean.height).div_ceil(ISOLINE_GRID);
    let [columns, rows] = mean.size().map(|side| side / block);
    let noise = noise / (3 * block) as f32;
    if noise.is_nan() || f64::from(noise) > 0.15 * f64::from(range[1] - range[0]) / LEVELS {
        return Vec::new();
    }

    let values = smoothed(mean, block);
    let place = |cell: usize| {
        (Vec2::new((cell % columns) as f32, (cell / columns) as f32) + 0.5) * block as f32
            / Vec2::new(mean.width as f32, mean.height as f32)
    };
    let margin = f64::from(range[1] - range[0]) / (4.0 * LEVELS);
    let levels = ticks(
        [f64::from(range[0]) + margin, f64::from(range[1]) - margin],
        LEVELS,
    );
    let mut segments: Vec<Segment> = Vec::new();
    for cell in (0..columns * rows.saturating_sub(1)).filter(|cell| cell % columns + 1 < columns) {
        let corners = [cell, cell + 1, cell + columns + 1, cell + columns];
        let own = glam::DVec4::from_array(corners.map(|corner| values[corner]));
        let spanned = own.min_element()..own.max_element();
        for level in levels
            .iter()
            .filter(|level| own.is_finite() && spanned.contains(level))
        {
            let cuts = crossings(corners.map(|corner| values[corner] - level));
            let mut cuts = cuts.map(|(from, to, share)| {
                place(corners[from]).lerp(place(corners[to]), share as f32)
            });
            while let (Some(first), Some(second)) = (cuts.next(), cuts.next()) {
                segments.push([first, second]);
            }
        }
    }
    segments
}

/// For each whole block of pixels whose middle is in the domain, the mean over it and the eight
/// round it.
fn smoothed(mean: &Raster, block: usize) -> Vec<f64> {
    let [columns, rows] = mean.size().map(|side| side / block);
    // Each block's sum and count, with a margin all round.
    let stride = columns + 2;
    let mut sums = vec![Vec2::ZERO; (columns + 2) * (rows + 2)];
    for (row, pixels) in mean.values.chunks_exact(mean.width).enumerate() {
        for (sum, run) in sums[(row / block + 1) * stride + 1..]
            .iter_mut()
            .zip(pixels.chunks(block))
        {
            for &u in run.iter().filter(|u| !u.is_nan()) {
                *sum += Vec2::new(u, 1.0);
            }
        }
    }
    let mut values = vec![f64::NAN; columns * rows];
    for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
        if !mean.values[(row * block + block / 2) * mean.width + column * block + block / 2]
            .is_nan()
        {
            let sum: Vec2 = (row..row + 3)
                .map(|row| sums[row * stride + column..][..3].iter().sum::<Vec2>())
                .sum();
            values[row * columns + column] = f64::from(sum.x / sum.y);
        }
    }
    values
}

/// At most about `most` round numbers within a range.
pub fn ticks([low, high]: [f64; 2], most: f64) -> Vec<f64> {
    let rough = (high - low) / most.max(2.0);
    let decade = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|multiple| multiple * decade)
        .into_iter()
        .find(|&step| step >= rough);
    let Some(step) = step.filter(|step| step.is_normal()) else {
        return Vec::new();
    };
    ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64)
        .map(|i| i as f64 * step)
        .collect()
}
