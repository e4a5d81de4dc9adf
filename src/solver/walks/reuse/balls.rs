//! The largest empty ball round each pixel, with the pixels in the order of a Hilbert curve.

use std::sync::Arc;

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use crate::geometry::tolerances::SLACK;
use crate::method::Pixels;
use crate::method::constants::LEAST_RADIUS;
use crate::method::reuse::{Ball, PixelGrid};
use crate::problem::Problem;
use crate::search::Search;

/// Whatever else reuse keeps for each pixel is in this order.
pub struct Balls {
    pub search: Arc<Search>,
    pub grid: PixelGrid,
    pub all: Vec<Ball>,
}

impl Balls {
    pub fn new(search: &Arc<Search>, pixels: &Pixels, gradient: bool) -> Self {
        let grid = PixelGrid::new(&search.problem, pixels);
        Self {
            search: search.clone(),
            grid,
            all: balls(search, pixels, gradient),
        }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn problem(&self) -> &Problem {
        &self.search.problem
    }

    /// Returns the star at each centre.
    pub fn stars(&self) -> Vec<Vec4> {
        let centers: Vec<Vec4> = self
            .all
            .iter()
            .map(|ball| ball.center.extend(0.0))
            .collect();
        self.search.stars(&centers)
    }
}

pub fn balls(search: &Search, pixels: &Pixels, gradient: bool) -> Vec<Ball> {
    let width = pixels.size[0] as u32;
    let problem = &search.problem;
    let pixel = |point: u32| {
        [
            pixels.indices[point as usize] % width,
            pixels.indices[point as usize] / width,
        ]
    };
    let key = |point: u32| u64::from(hilbert_rank(pixel(point))) << 32 | u64::from(point);
    let mut keys: Vec<u64> = (0..pixels.count() as u32)
        .into_par_iter()
        .map(key)
        .collect();
    keys.par_sort_unstable();
    let centers: Vec<Vec3> = keys
        .iter()
        .map(|&key| pixels.starts[key as u32 as usize].truncate())
        .collect();
    let ball = |(key, pixel_center, radius): (u64, Vec3, f32)| {
        let is_at_boundary = gradient && radius < LEAST_RADIUS;
        let moved = is_at_boundary
            .then(|| moved_inward(search, pixel_center, radius))
            .flatten();
        let (center, radius) = moved.unwrap_or((pixel_center, radius));
        let source = problem.source_at(center.as_dvec3()).as_vec3();
        Ball {
            center,
            radius: radius.clamp(0.0, search.largest_radius / 2.0),
            shift: pixel_center - center,
            point: key as u32,
            pixel: pixel(key as u32),
            source: if source.is_finite() {
                source
            } else {
                Vec3::ZERO
            },
        }
    };
    let radii = search.empty_radii(&centers);
    (keys, centers, radii).into_par_iter().map(ball).collect()
}

/// A gradient's noise grows without bound as its ball shrinks. So a pixel at the boundary takes a
/// larger ball that lies beside it, if there is one.
fn moved_inward(search: &Search, pixel: Vec3, radius: f32) -> Option<(Vec3, f32)> {
    let problem = &search.problem;
    let mut center = pixel;
    // Each wall of a corner gets one move.
    for _ in 0..problem.dimension {
        let kinds = [
            (&search.absorbing, &problem.absorbing),
            (&search.reflecting, &problem.reflecting),
        ];
        let faces = kinds
            .into_iter()
            .filter_map(|(tree, faces)| faces.get(tree.nearest_face(center)?));
        let offsets = faces.map(|face| (face.offset_from(center, problem.dimension), face.normal));
        let (offset, normal) = offsets.min_by(|a, b| a.0.length().total_cmp(&b.0.length()))?;
        let outward = if offset.length() > SLACK {
            offset.normalize()
        } else {
            normal
        };
        center -= (LEAST_RADIUS - offset.length()).max(0.0) * outward;
    }
    let larger = search.empty_radii(&[center])[0];
    (larger > radius && center.distance(pixel) < 2.0 * larger).then_some((center, larger))
}

/// Returns a pixel's place along a curve that fills a square of side 2¹⁶.
fn hilbert_rank([mut x, mut y]: [u32; 2]) -> u32 {
    let mut rank = 0;
    for level in (0..16).rev() {
        let right = x >> level & 1;
        let up = y >> level & 1;
        rank = rank << 2 | (3 * right) ^ up;
        if up == 0 {
            (x, y) = if right == 1 { (!y, !x) } else { (y, x) };
        }
    }
    rank
}

#[cfg(test)]
#[test]
fn the_curve_goes_from_neighbour_to_neighbour() {
    let mut pixels: Vec<[u32; 2]> = (0..1024).map(|index| [index % 32, index / 32]).collect();
    pixels.sort_by_key(|&pixel| hilbert_rank(pixel));
    assert!(
        pixels
            .windows(2)
            .all(|pair| pair[0][0].abs_diff(pair[1][0]) + pair[0][1].abs_diff(pair[1][1]) == 1)
    );
}
