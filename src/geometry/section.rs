//! Chooses a slice that cuts through much of a solid.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::tolerances::SLACK;
use super::{Aabb, Slice, Surface, polygon};

/// The middle of the bounding box stays unless a plane that cuts this many times as much is found.
const WORTH_LEAVING: f64 = 2.5;
/// Planes are tried at this many depths along each direction.
const DEPTHS: usize = 15;
/// How many of the largest faces have a plane tried just behind them, if all others miss.
const LAST_RESORTS: usize = 8;

/// `None` if the slice that covers `bounds` through its middle will do. `walls` face out of the
/// solid.
pub fn better_slice(surface: &Surface, walls: &[usize], bounds: Aabb) -> Option<Slice> {
    let plain = Slice::covering(bounds);
    if surface.dimension == 2 || walls.is_empty() {
        return None;
    }
    let largest_section = |slices: Vec<Slice>| {
        let offsets: Vec<f64> = slices.iter().map(Slice::offset).collect();
        let areas = areas(surface, walls, slices[0].normal(), &offsets);
        first_of_largest(areas.into_iter().zip(slices))
    };
    let (own_area, _) = largest_section(vec![plain]);
    let around_in = |axes: DMat3| {
        Aabb::around(
            walls
                .iter()
                .flat_map(|&face| surface.corners(face))
                .map(|at| axes.transpose() * at),
        )
    };
    // No plane cuts more than the shadow of the box.
    let size = bounds.size();
    let most = (size * DVec3::new(size.y, size.z, size.x)).length();
    if WORTH_LEAVING * own_area >= most {
        return None;
    }

    let mut found: Vec<(f64, Slice)> = Vec::new();
    for axes in [DMat3::IDENTITY, principal_axes(surface, walls)] {
        let own = around_in(axes);
        for axis in [2, 1, 0] {
            let middle = in_axes(Slice::across(own, axis), axes);
            // From the middle outwards, so that of equal cuts the most central is first.
            let steps =
                (0..DEPTHS).map(|at| at.div_ceil(2) as f64 * if at % 2 == 0 { 1.0 } else { -1.0 });
            let depth = own.size()[axis] / (DEPTHS + 1) as f64;
            found.push(largest_section(
                steps
                    .map(|step| middle.with_offset(middle.offset() + step * depth))
                    .collect(),
            ));
        }
    }
    if found.iter().all(|(area, _)| *area <= 1e-9 * most) {
        let mut by_area = walls.to_vec();
        by_area.sort_by(|&a, &b| {
            surface
                .area_vector(b)
                .length()
                .total_cmp(&surface.area_vector(a).length())
        });
        for &face in by_area.iter().take(LAST_RESORTS) {
            let reach = surface.area_vector(face).length().sqrt();
            let depths = (1..=DEPTHS as i32).map(|halvings| reach * 0.5f64.powi(halvings));
            let behind = |depth: f64| {
                surface.centroid(face) - depth * surface.area_vector(face).normalize_or_zero()
            };
            found.push(largest_section(
                depths
                    .map(|depth| plain.with_offset(behind(depth).dot(plain.normal())))
                    .collect(),
            ));
        }
    }
    let (area, best) = first_of_largest(found.into_iter());
    (area > WORTH_LEAVING * own_area).then_some(best)
}

/// A later one must be clearly larger to win.
fn first_of_largest(sections: impl Iterator<Item = (f64, Slice)>) -> (f64, Slice) {
    sections
        .reduce(|best, next| if next.0 > 1.1 * best.0 { next } else { best })
        .expect("a slice is always tried")
}

fn in_axes(slice: Slice, axes: DMat3) -> Slice {
    Slice {
        center: axes * slice.center,
        u: axes * slice.u,
        v: axes * slice.v,
    }
}

/// Of the sections by parallel planes. Each is the area that the walls below it show along the
/// normal. A plane that lies in a wall counts for the smaller of its two sides.
fn areas(surface: &Surface, walls: &[usize], normal: DVec3, offsets: &[f64]) -> Vec<f64> {
    let beside = f64::from(SLACK);
    let levels: Vec<f64> = offsets
        .iter()
        .flat_map(|offset| [offset - beside, offset + beside])
        .collect();
    let of_some = |faces: &[usize]| {
        let mut sums = vec![0.0; levels.len()];
        for &face in faces {
            let mut heights = surface.corners(face).map(|corner| corner.dot(normal));
            heights.sort_by(f64::total_cmp);
            let shown = -surface.area_vector(face).dot(normal);
            sums.iter_mut()
                .zip(&levels)
                .for_each(|(sum, &level)| *sum += shown * share_below(heights, level));
        }
        sums
    };
    let sums: Vec<Vec<f64>> = walls.par_chunks(4096).map(of_some).collect();
    let total = |level: usize| sums.iter().map(|own| own[level]).sum::<f64>();
    (0..offsets.len())
        .map(|at| total(2 * at).min(total(2 * at + 1)).max(0.0))
        .collect()
}

/// Of a triangle's area, from the heights of its corners in order.
fn share_below([low, middle, high]: [f64; 3], level: f64) -> f64 {
    match level {
        _ if level <= low => 0.0,
        _ if level >= high => 1.0,
        _ if level < middle => (level - low).powi(2) / ((middle - low) * (high - low)),
        _ => 1.0 - (high - level).powi(2) / ((high - middle) * (high - low)),
    }
}

/// Of the walls' area: the longest direction first, and the thinnest last.
fn principal_axes(surface: &Surface, walls: &[usize]) -> DMat3 {
    let square = |v: DVec3| DMat3::from_cols(v * v.x, v * v.y, v * v.z);
    let (mut area, mut first, mut second) = (0.0, DVec3::ZERO, DMat3::ZERO);
    for corners in walls.iter().map(|&face| surface.corners(face)) {
        let (own, sum) = (
            polygon::area_vector(&corners).length(),
            corners.iter().sum::<DVec3>(),
        );
        area += own;
        first += own / 3.0 * sum;
        second += (square(sum) + corners.map(square).iter().sum::<DMat3>()) * (own / 12.0);
    }
    let spread = second * area.recip() - square(first / area);
    let thinnest = main_direction(spread.inverse()).unwrap_or(DVec3::Z);
    let longest = main_direction(spread).and_then(|way| way.reject_from(thinnest).try_normalize());
    let longest = longest.unwrap_or(thinnest.any_orthonormal_vector());
    DMat3::from_cols(longest, thinnest.cross(longest), thinnest)
}

/// The eigenvector with the largest eigenvalue, by squaring the matrix until only that is left.
fn main_direction(mut matrix: DMat3) -> Option<DVec3> {
    for _ in 0..24 {
        matrix *= matrix.diagonal().max_element().recip();
        matrix = matrix * matrix;
    }
    matrix.col(matrix.diagonal().max_position()).try_normalize()
}
