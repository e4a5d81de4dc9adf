//! Arrows and streamlines that run down the gradient in the slice's plane, as heat and electric
//! fields do.

use glam::{DVec3, DVec4, IVec2, Vec2};

use super::snapshot::Segment;
use crate::geometry::Slice;
use crate::raster::Raster;

/// Along the picture's longer side.
const CELLS: usize = 112;
/// A cell is averaged over the first of these reaches that leaves it `CLEAR` standard errors from
/// zero.
const POOLS: [i32; 4] = [0, 1, 3, 6];
const CLEAR: f64 = 6.0;
const ARROWS: f32 = 26.0;
/// In cells: the gap at which a streamline starts beside the others, and half of it where it stops.
const LINE_GAP: i32 = 4;
const LINE_STEP: f32 = 0.5;
const SHORTEST_LINE: usize = 10;

/// The downhill vector in square blocks of pixels. Places and directions are in blocks, right and
/// down.
pub struct Flow {
    size: IVec2,
    /// From blocks to picture coordinates.
    scale: Vec2,
    /// `None` outside the domain, and zero where noise hides the direction.
    vectors: Vec<Option<Vec2>>,
}

impl Flow {
    /// A colour's channels are averaged.
    pub fn new([gradient, errors]: &[Raster; 2], slice: &Slice, dimension: usize) -> Self {
        let block = gradient.width.max(gradient.height).div_ceil(CELLS);
        let [columns, rows] = gradient.size().map(|side| side.div_ceil(block));
        let scale = block as f32 / Vec2::new(gradient.width as f32, gradient.height as f32);
        let summed = |values: &[f32]| {
            let vector = |part: &[f32]| {
                DVec3::from_array(std::array::from_fn(|i| {
                    part.get(i).map_or(0.0, |&x| x.into())
                }))
            };
            values.chunks(dimension).map(vector).sum::<DVec3>()
        };
        // Pixels near a wall are far noisier than the rest, so each counts by its precision.
        let block_sum = |cell: usize| {
            let left = cell % columns * block;
            let top = cell / columns * block;
            let index = |column: usize, row: usize| {
                row.min(gradient.height - 1) * gradient.width + column.min(gradient.width - 1)
            };
            let term = |at: usize| {
                summed(gradient.pixel(at)).extend(1.0)
                    / summed(errors.pixel(at)).length_squared().max(1e-30)
            };
            let terms = (0..block * block)
                .map(|within| term(index(left + within % block, top + within / block)));
            let is_inside = !gradient.pixel(index(left + block / 2, top + block / 2))[0].is_nan();
            is_inside.then(|| terms.filter(|term| term.is_finite()).sum::<DVec4>())
        };
        let sums: Vec<Option<DVec4>> = (0..columns * rows).map(block_sum).collect();
        let mut flow = Self {
            size: IVec2::new(columns as i32, rows as i32),
            scale,
            vectors: Vec::new(),
        };
        let pooled = |cell: IVec2, reach: i32| {
            let around = (-reach..=reach)
                .flat_map(|x| (-reach..=reach).map(move |y| cell + IVec2::new(x, y)));
            let sum: DVec4 = around.filter_map(|other| sums[flow.index(other)?]).sum();
            let in_plane = sum.truncate().reject_from_normalized(slice.normal()) / sum.w;
            // Neighbours reuse each other's walks, so a wider window gains less than its area
            // suggests.
            let precision = sum.w / (f64::from(2 * reach + 1) * block as f64).sqrt();
            let way = (slice.locate(slice.center - in_plane) - 0.5).as_vec2() / scale;
            (in_plane.length_squared() * precision > CLEAR * CLEAR)
                .then(|| way.normalize_or_zero() * in_plane.length() as f32)
        };
        let vector = |(cell, sum): (i32, &Option<DVec4>)| {
            let cell = IVec2::new(cell % flow.size.x, cell / flow.size.x);
            sum.map(|_| {
                POOLS
                    .into_iter()
                    .find_map(|reach| pooled(cell, reach))
                    .unwrap_or_default()
            })
        };
        flow.vectors = (0..).zip(&sums).map(vector).collect();
        flow
    }

    fn index(&self, cell: IVec2) -> Option<usize> {
        (cell.cmpge(IVec2::ZERO).all() && cell.cmplt(self.size).all())
            .then(|| (cell.y * self.size.x + cell.x) as usize)
    }

    /// Interpolated. `None` outside the domain, or where the direction is unknown.
    fn at(&self, place: Vec2) -> Option<Vec2> {
        let vector = |cell: IVec2| self.vectors[self.index(cell)?];
        let own = vector(place.floor().as_ivec2())?;
        let corner = (place - 0.5).floor().as_ivec2();
        let t = (place - 0.5).fract_gl();
        let [a, b, c, d] = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE]
            .map(|step| vector(corner + step).unwrap_or(own));
        Some(a.lerp(b, t.x).lerp(c.lerp(d, t.x), t.y)).filter(|mixed| mixed.length() > 0.0)
    }

    fn head(&self, tip: Vec2, way: Vec2) -> [Segment; 2] {
        [2.65, -2.65].map(|turn| {
            [
                tip * self.scale,
                (tip + Vec2::from_angle(turn).rotate(way)) * self.scale,
            ]
        })
    }

    /// Lengths follow the root of the magnitude, so that weak regions still show their direction.
    pub fn arrows(&self) -> Vec<Segment> {
        let gap = self.size.max_element() as f32 / ARROWS;
        let counts = (self.size.as_vec2() / gap).ceil().as_ivec2();
        let sites = (0..counts.element_product())
            .map(|i| (IVec2::new(i % counts.x, i / counts.x).as_vec2() + 0.5) * gap);
        let found: Vec<(Vec2, Vec2)> = sites
            .filter_map(|site| Some((site, self.at(site)?)))
            .collect();
        let mut lengths: Vec<f32> = found.iter().map(|(_, vector)| vector.length()).collect();
        lengths.sort_unstable_by(f32::total_cmp);
        let arrow = |&(site, vector): &(Vec2, Vec2)| {
            let share = (vector.length() / lengths[lengths.len() * 9 / 10])
                .sqrt()
                .clamp(0.2, 1.0);
            let half = 0.42 * gap * share * vector.normalize_or_zero();
            let [left, right] = self.head(site + half, 0.7 * half);
            [
                [(site - half) * self.scale, (site + half) * self.scale],
                left,
                right,
            ]
        };
        found.iter().flat_map(arrow).collect()
    }

    /// Evenly spaced, starting where the gradient is steepest.
    pub fn streamlines(&self) -> Vec<Segment> {
        let mut seeds: Vec<(i32, Vec2)> = (0..)
            .zip(&self.vectors)
            .filter_map(|(i, vector)| Some((i, (*vector)?)))
            .collect();
        seeds.sort_by(|a, b| b.1.length().total_cmp(&a.1.length()));
        // For each cell, the squared distance to the nearest line so far, up to the gap.
        let mut nearest = vec![LINE_GAP * LINE_GAP; self.vectors.len()];
        let mut segments = Vec::<Segment>::new();
        for (seed, _) in seeds {
            if nearest[seed as usize] < LINE_GAP * LINE_GAP {
                continue;
            }
            let start = IVec2::new(seed % self.size.x, seed / self.size.x).as_vec2() + 0.5;
            let mut line = self.trace(start, -LINE_STEP, &nearest);
            line.reverse();
            line.extend(self.trace(start, LINE_STEP, &nearest).into_iter().skip(1));
            if line.len() < SHORTEST_LINE {
                continue;
            }
            let around = (-LINE_GAP..=LINE_GAP)
                .flat_map(|x| (-LINE_GAP..=LINE_GAP).map(move |y| IVec2::new(x, y)));
            for (point, step) in line
                .iter()
                .flat_map(|point| around.clone().map(move |step| (point, step)))
            {
                if let Some(cell) = self.index(point.as_ivec2() + step) {
                    nearest[cell] = nearest[cell].min(step.length_squared());
                }
            }
            segments.extend(
                line.windows(2)
                    .map(|step| [step[0] * self.scale, step[1] * self.scale]),
            );
            let middle = line.len() / 2;
            segments.extend(self.head(
                line[middle],
                1.4 * (line[middle] - line[middle - 1]).normalize_or_zero(),
            ));
        }
        segments
    }

    /// By the midpoint rule, until the line leaves the domain, nears another, or turns back as it
    /// does at a sink.
    fn trace(&self, start: Vec2, step: f32, nearest: &[i32]) -> Vec<Vec2> {
        let next = |&(place, last): &(Vec2, Vec2)| {
            let way = self
                .at(place + 0.5 * step * self.at(place)?.normalize_or_zero())?
                .normalize_or_zero();
            let to = place + step * way;
            let is_free = self.at(to).is_some()
                && 4 * nearest[self.index(to.as_ivec2())?] >= LINE_GAP * LINE_GAP;
            (is_free && way.dot(last) >= 0.0).then_some((to, way))
        };
        std::iter::successors(Some((start, Vec2::ZERO)), next)
            .take(8 * CELLS)
            .map(|(place, _)| place)
            .collect()
    }
}
