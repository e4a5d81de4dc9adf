//! The points of a slice that lie in the domain, in the order in which they are walked.

use glam::{DVec2, DVec3, Vec4};
use rayon::prelude::*;

use super::tally::MOST_NUMBERS;
use crate::error::Result;
use crate::geometry::Slice;
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::SLACK;
use crate::problem::{Levels, Problem, scattered_on};
use crate::raster::Raster;

pub const LARGEST_SIDE: usize = 8192;

#[derive(Debug, Clone)]
enum Places {
    Slice(Slice),
    /// The points make one column, with a row for each.
    Listed(Vec<DVec3>),
}

/// On a slice, the order is that of ordered dithering: any run of it is spread evenly over the
/// slice, so a batch of any size trains the field everywhere, and the start of a pass is a coarser
/// picture.
#[derive(Debug, Clone)]
pub struct Pixels {
    places: Places,
    pub dimension: usize,
    /// Exported files name the units with these words.
    pub units: String,
    /// Their errors are measured against a range that these bound from below.
    pub levels: Levels,
    pub size: [usize; 2],
    /// Each point's index is `row * width + column`.
    pub indices: Vec<u32>,
    /// The points are in the solver's coordinates.
    pub starts: Vec<Vec4>,
}

impl Pixels {
    /// Whether a slice may have this width and height.
    pub fn allows(size: [usize; 2]) -> bool {
        size.iter().all(|side| (1..=LARGEST_SIDE).contains(side))
    }

    pub fn new(problem: &Problem, slice: Slice, size: [usize; 2]) -> Self {
        let [width, height] = size;
        let local = slice.to_local(problem.frame);
        let row_keys = |row: usize| {
            let mut inside = vec![false; width];
            problem.contains_row(
                center(&local, size, row * width),
                local.u * 2.0 / width as f64,
                &mut inside,
            );
            let columns = (0..width).filter(move |&column| inside[column]);
            columns.map(move |column| {
                u64::from(dither_rank(column, row)) << 32 | (row * width + column) as u64
            })
        };
        let mut keys: Vec<u64> = (0..height)
            .into_par_iter()
            .flat_map_iter(row_keys)
            .collect();
        keys.par_sort_unstable();
        Self::on_slice(
            problem,
            slice,
            size,
            keys.into_iter().map(|key| key as u32).collect(),
        )
    }

    /// Takes the pixels that are marked as inside, row by row, which is no order to walk them in.
    pub fn masked(problem: &Problem, slice: Slice, size: [usize; 2], inside: &[bool]) -> Self {
        Self::on_slice(
            problem,
            slice,
            size,
            (0..inside.len() as u32)
                .filter(|&index| inside[index as usize])
                .collect(),
        )
    }

    fn on_slice(problem: &Problem, slice: Slice, size: [usize; 2], indices: Vec<u32>) -> Self {
        let local = slice.to_local(problem.frame);
        let starts = indices
            .iter()
            .map(|&index| center(&local, size, index as usize).as_vec3().extend(0.0))
            .collect();
        Self {
            places: Places::Slice(slice),
            dimension: problem.dimension,
            units: problem.units.words(),
            levels: problem.levels.clone(),
            size,
            indices,
            starts,
        }
    }

    /// Takes the scene's own slice, which must meet the domain.
    pub fn of_scene(problem: &Problem, size: [usize; 2]) -> Result<Self> {
        Self::meeting(problem, problem.slice, size)
    }

    /// Takes a slice, which must meet the domain.
    pub fn meeting(problem: &Problem, slice: Slice, size: [usize; 2]) -> Result<Self> {
        Some(Self::new(problem, slice, size))
            .filter(|pixels| pixels.count() > 0)
            .ok_or_else(|| problem.slice_misses())
    }

    /// Takes those of some points of the scene that are in the domain.
    pub fn listed(problem: &Problem, points: Vec<DVec3>) -> Self {
        let is_inside = |index: &u32| problem.contains_listed(points[*index as usize]);
        let indices: Vec<u32> = (0..points.len() as u32)
            .into_par_iter()
            .filter(is_inside)
            .collect();
        Self::some_of(problem, points, indices)
    }

    /// Takes a few points from all over the domain, each half way across it from a face.
    pub fn spread(problem: &Problem) -> Self {
        const POINTS: usize = 256;
        /// In open space a ray may meet nothing.
        const FURTHEST: f64 = 0.2;
        let faces: Vec<&Face> = problem.boundary_faces().collect();
        let across = |(point, normal): (DVec3, DVec3)| {
            let mut way = FURTHEST;
            let meet = |_: usize, t: f64| way = way.min(t);
            problem.enclosure.crossings(
                &problem.surface,
                point,
                -normal,
                [SLACK.into(), FURTHEST],
                meet,
            );
            problem.frame.to_world(point - way / 2.0 * normal)
        };
        Self::listed(
            problem,
            scattered_on(&faces).take(POINTS).map(across).collect(),
        )
    }

    /// Takes some of the given points, which are known to be in the domain.
    pub fn some_of(problem: &Problem, points: Vec<DVec3>, mut indices: Vec<u32>) -> Self {
        indices.sort_by_key(|index| index.reverse_bits());
        let start = |&index: &u32| {
            problem
                .frame
                .to_local(points[index as usize])
                .as_vec3()
                .extend(0.0)
        };
        let starts = indices.iter().map(start).collect();
        Self {
            dimension: problem.dimension,
            units: problem.units.words(),
            levels: problem.levels.clone(),
            size: [1, points.len()],
            indices,
            starts,
            places: Places::Listed(points),
        }
    }

    pub fn slice(&self) -> Option<&Slice> {
        if let Places::Slice(slice) = &self.places {
            Some(slice)
        } else {
            None
        }
    }

    /// Returns where the pixel `row * width + column` is, in the scene's coordinates.
    pub fn position_of(&self, index: usize) -> DVec3 {
        match &self.places {
            Places::Slice(slice) => center(slice, self.size, index),
            Places::Listed(points) => points[index],
        }
    }

    pub fn count(&self) -> usize {
        self.indices.len()
    }

    pub fn world_position(&self, point: usize) -> DVec3 {
        self.position_of(self.indices[point] as usize)
    }

    /// Returns a picture of a value given for each point and channel.
    pub fn raster(&self, channels: usize, value: impl Fn(usize, usize) -> f32) -> Raster {
        let mut raster = Raster::blank(self.size, channels);
        for (point, &index) in self.indices.iter().enumerate() {
            let pixel = raster.pixel_mut(index as usize);
            for (channel, slot) in pixel.iter_mut().enumerate() {
                *slot = value(point, channel);
            }
        }
        raster
    }

    /// Fills each point that is not known from one nearby, for a picture of an unfinished pass.
    pub fn fill_in(&self, raster: &mut Raster, is_known: impl Fn(usize) -> bool) {
        let Some(first) = (0..self.count()).find(|&point| is_known(point)) else {
            return;
        };
        let waiting: Vec<u32> = (0..self.count())
            .filter(|&point| !is_known(point))
            .map(|point| self.indices[point])
            .collect();
        for &index in waiting.iter() {
            raster.pixel_mut(index as usize).fill(f32::NAN);
        }
        // Listed points have no neighbours to borrow from.
        if self.slice().is_none() {
            return;
        }
        let mut copy = [0.0; MOST_NUMBERS];
        let channels = raster.channels;
        for &index in &waiting {
            let mut coarser = coarser_corners(index as usize, self.size);
            let known = coarser.find(|&corner| !raster.pixel(corner)[0].is_nan());
            copy[..channels]
                .copy_from_slice(raster.pixel(known.unwrap_or(self.indices[first] as usize)));
            raster
                .pixel_mut(index as usize)
                .copy_from_slice(&copy[..channels]);
        }
    }
}

/// Reads a width and a height from N or WxH.
pub fn parse_size(text: &str) -> Option<[usize; 2]> {
    let (width, height) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    Some([width.parse().ok()?, height.parse().ok()?])
}

/// Returns the corners of the coarser cells round a pixel, which come earlier in the order.
fn coarser_corners(index: usize, [width, height]: [usize; 2]) -> impl Iterator<Item = usize> {
    let column = index % width;
    let row = index / width;
    let finest = (column | row).trailing_zeros().min(12) + 1;
    let corners_at = move |level: u32| {
        let left = column >> level << level;
        let top = row >> level << level;
        let side = 1 << level;
        [
            (left, top),
            (left + side, top),
            (left, top + side),
            (left + side, top + side),
        ]
    };
    let corners = (finest..finest + 3).flat_map(corners_at);
    corners
        .filter(move |&(x, y)| x < width && y < height)
        .map(move |(x, y)| y * width + x)
}

fn center(slice: &Slice, [width, height]: [usize; 2], index: usize) -> DVec3 {
    let place = DVec2::new((index % width) as f64, (index / width) as f64);
    slice.point((place + 0.5) / DVec2::new(width as f64, height as f64))
}

fn dither_rank(column: usize, row: usize) -> u32 {
    let spread = |bits: usize| {
        let steps = [
            (8, 0x00ff_00ff),
            (4, 0x0f0f_0f0f),
            (2, 0x3333_3333),
            (1, 0x5555_5555),
        ];
        steps.into_iter().fold(bits as u32, |bits, (shift, mask)| {
            (bits | bits << shift) & mask
        })
    };
    (spread(column ^ row) | spread(row) << 1).reverse_bits()
}
