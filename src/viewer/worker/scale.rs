//! The solution's colour scale: taken from what is known for sure, and changed only when it has
//! clearly stopped serving.

use glam::{DVec3, Vec3};

use crate::colour::{ColourScale, bulk_range};
use crate::geometry::FaceSide;
use crate::problem::Problem;
use crate::raster::Raster;

/// For each boundary entry, and for the source.
const SAMPLES: usize = 2048;
/// An estimate has settled once its error is this share of its range.
const SETTLED_ERROR: f64 = 0.02;
/// A scale stays while the values pass its ends by less than this share of it,
const TOLERANCE: f32 = 0.06;
/// and fill more than this share of it.
const LEAST_FILL: f32 = 0.3;
/// A noisy picture is averaged in blocks, but keeps this many along its longer side.
const FEWEST_BLOCKS: usize = 10;

/// What the scene says of the solution before any walk.
#[derive(Debug, Clone, Copy)]
struct Known {
    /// The range of the Dirichlet values.
    given: Option<[f32; 2]>,
    /// By the maximum principle. An end is infinite where a source or a flux may drive u past it.
    bounds: [f32; 2],
}

impl Known {
    fn new(problem: &Problem) -> Self {
        let mut given = EMPTY;
        let mut bounds = if problem.screening > 0.0 {
            [0.0; 2]
        } else {
            EMPTY
        };
        let drive = |bounds: &mut [f32; 2], inflow: DVec3| {
            let reach = |part: f64| {
                if part == 0.0 {
                    f32::NAN
                } else {
                    f32::INFINITY.copysign(part as f32)
                }
            };
            include(bounds, Vec3::from_array(inflow.to_array().map(reach)));
        };
        let mut sides: Vec<Vec<FaceSide>> = vec![Vec::new(); problem.conditions.len()];
        for side in problem.sides() {
            sides[problem.entries[side.face] as usize].push(side);
        }
        for (condition, sides) in problem
            .conditions
            .iter()
            .zip(sides)
            .filter(|entry| !entry.1.is_empty())
        {
            for at in (0..if condition.is_constant() { 1 } else { SAMPLES })
                .map(crate::geometry::scattered)
            {
                let side = sides[(at.z * sides.len() as f64) as usize];
                let [a, b, c] = problem.surface.corners(side.face);
                let normal = side.normal(&problem.surface);
                let point = a.lerp(b.lerp(c, at.y), at.x);
                if let Some(wall) = condition.on_wall(point, normal) {
                    // A Robin wall draws u towards the value at which its flux is zero.
                    if wall.coefficient > 0.0 {
                        include(&mut bounds, (wall.value / wall.coefficient).as_vec3());
                    } else {
                        drive(&mut bounds, wall.value);
                    }
                } else if let Some(value) = problem.dirichlet_value(side, point) {
                    include(&mut given, value);
                }
            }
        }
        for source in problem.media.iter().map(|medium| &medium.source) {
            for at in
                (0..if source.is_constant() { 1 } else { SAMPLES }).map(crate::geometry::scattered)
            {
                drive(
                    &mut bounds,
                    -source.eval((at - 0.5) * problem.bounds.size(), DVec3::ZERO),
                );
            }
        }
        for source in problem.point_sources.iter() {
            drive(&mut bounds, DVec3::splat(source.strength));
        }
        if let Some(far) = problem.far
            && problem.dimension == 3
        {
            include(&mut given, far.as_vec3());
        }
        Self {
            given: Some(given).filter(|[low, high]| low <= high),
            bounds: union(bounds, given),
        }
    }
}

const EMPTY: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];

/// A channel that is not a number is passed over.
fn include(range: &mut [f32; 2], value: Vec3) {
    *range = value
        .to_array()
        .into_iter()
        .fold(*range, |range, part| union(range, [part; 2]));
}

fn union(a: [f32; 2], b: [f32; 2]) -> [f32; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

pub struct SolutionScale {
    known: Known,
    channels: usize,
    held: Option<ColourScale>,
    /// Whether a settled estimate has had its say, after which only another may change it.
    is_settled: bool,
}

impl SolutionScale {
    pub fn new(problem: &Problem) -> Self {
        Self {
            known: Known::new(problem),
            channels: problem.channels,
            held: None,
            is_settled: false,
        }
    }

    /// Whether the scene's own values span a range.
    pub fn is_given(&self) -> bool {
        self.known.given.is_some_and(|[low, high]| low < high)
    }

    pub fn get(&self) -> ColourScale {
        self.held.unwrap_or_else(|| {
            ColourScale::spanning(self.known.given.unwrap_or_default(), self.channels)
        })
    }

    /// `error` is the picture's, as a share of its range. `volume` is the range of whatever else is
    /// shown.
    pub fn follow(
        &mut self,
        [mean, errors]: [&Raster; 2],
        error: Option<f64>,
        volume: Option<[f32; 2]>,
    ) {
        let is_settled = error.is_some_and(|error| error < SETTLED_ERROR);
        let block = error.map_or(usize::MAX, |error| (error / SETTLED_ERROR).ceil() as usize);
        let block = block
            .min(mean.width.max(mean.height) / FEWEST_BLOCKS)
            .max(1);
        let Some(mut seen) = bulk_range(&block_means(mean, block), mean.channels).or(volume) else {
            return;
        };
        // Values that pass the scale by more than their noise overrule all that was known or held.
        let mut sure = sure_range(mean, errors, block);
        if mean.values.iter().all(|u| u.is_nan()) {
            sure = seen;
        }
        let misses_sure = |scale: &ColourScale| {
            let slack = TOLERANCE * scale.span();
            sure[0] < scale.range[0] - slack || sure[1] > scale.range[1] + slack
        };
        if self.held.is_some_and(|held| misses_sure(&held)) && mean.channels == 1 {
            self.held = None;
        }
        seen = volume.map_or(seen, |volume| union(seen, volume));
        // A few points tried on the boundary can miss a hot spot, so the bounds overrule only what
        // may be noise.
        let [low, high] = self.known.bounds;
        let slack = TOLERANCE * (seen[1] - seen[0]);
        for end in seen
            .iter_mut()
            .filter(|end| low <= high && (!is_settled || (low - slack..high + slack).contains(end)))
        {
            *end = end.clamp(low, high);
        }
        seen = union(seen, sure);
        let whole = self.known.given.map_or(seen, |given| union(seen, given));
        let is_corner = is_settled
            && volume.is_none()
            && seen[1] - seen[0] < LEAST_FILL * (whole[1] - whole[0]);
        let shown = if is_corner { seen } else { whole };
        let wanted = ColourScale::spanning(shown, self.channels);
        let serves = |held: ColourScale| {
            let misses = [
                held.range[0] - wanted.range[0],
                wanted.range[1] - held.range[1],
            ];
            let fits = |miss: &f32| if self.is_settled { *miss } else { miss.abs() } < TOLERANCE * held.span();
            (self.is_settled && !is_settled)
                || (misses.iter().all(fits) && wanted.span() > LEAST_FILL * held.span())
        };
        self.held = self.held.filter(|&held| serves(held)).or(Some(wanted));
        self.is_settled |= is_settled;
    }
}

/// Returns the range that the true values must reach, for all the noise. It is empty if none is sure.
fn sure_range(mean: &Raster, errors: &Raster, block: usize) -> [f32; 2] {
    const CLEAR: f32 = 4.0;
    let squares = errors.values.iter().filter(|error| !error.is_nan());
    let noise =
        (squares.clone().map(|error| error * error).sum::<f32>() / squares.count() as f32).sqrt();
    match bulk_range(&block_means(mean, block), mean.channels) {
        Some([low, high]) if noise.is_finite() => [low + CLEAR * noise, high - CLEAR * noise],
        _ => EMPTY,
    }
}

/// Of the square blocks that are at least half in the domain, or of all where it is too thin for
/// that.
fn block_means(raster: &Raster, block: usize) -> Vec<f32> {
    let columns = raster.width.div_ceil(block);
    let mut sums = vec![(Vec3::ZERO, 0); columns * raster.height.div_ceil(block)];
    for (index, pixel) in raster
        .values
        .chunks_exact(raster.channels)
        .enumerate()
        .filter(|(_, u)| u[0].is_finite())
    {
        let (sum, count) =
            &mut sums[index / raster.width / block * columns + index % raster.width / block];
        for (channel, value) in pixel.iter().enumerate() {
            sum[channel] += value;
        }
        *count += 1;
    }
    let fullest = sums.iter().map(|&(_, count)| count).max().unwrap_or(0);
    let full = sums.into_iter().filter(|&(_, count)| count > fullest / 2);
    full.flat_map(|(sum, count)| {
        (sum / count as f32)
            .to_array()
            .into_iter()
            .take(raster.channels)
    })
    .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::colour::Palette;
    use crate::testing::{Random, builtin};

    fn picture(value: impl FnMut(usize) -> f32) -> Raster {
        Raster {
            width: 100,
            height: 100,
            channels: 1,
            values: (0..10_000).map(value).collect(),
        }
    }

    /// Follows a picture whose range is about 30 where it is noisy.
    fn follow(scale: &mut SolutionScale, mean: &Raster, error: Option<f64>) {
        let noise = error.map_or(f32::INFINITY, |error| (30.0 * error * error) as f32);
        scale.follow([mean, &picture(|_| noise)], error, None);
    }

    #[test]
    fn a_scale_never_stays_far_from_values_that_are_sure() {
        // The scene says that u is at most 1, and a settled picture has agreed.
        let mut scale = SolutionScale::new(&builtin("lodestar"));
        follow(&mut scale, &picture(|at| at as f32 / 1e4), Some(0.01));
        follow(&mut scale, &picture(|_| 51.0), Some(0.1));
        let [low, high] = scale.get().range;
        assert!(low < 51.0 && high > 49.0, "{low} {high}");

        // The slice misses the part, whose surface is shown.
        let nothing = picture(|_| f32::NAN);
        scale.follow([&nothing, &nothing], None, Some([80.0, 90.0]));
        assert!(scale.get().range[1] >= 90.0);
    }

    #[test]
    fn the_maximum_principle_bounds_what_it_can() {
        let bounds = |scene: &str| Known::new(&builtin(scene)).bounds;
        assert_eq!(
            [bounds("lodestar"), bounds("embers")],
            [[0.01, 1.0], [0.0, f32::INFINITY]]
        );
        assert_eq!(
            [bounds("heatsink"), bounds("exact")],
            [[25.0, 85.0], [f32::NEG_INFINITY, f32::INFINITY]]
        );
    }

    #[test]
    fn noise_and_outliers_move_neither_the_map_nor_the_range() {
        let mut scale = SolutionScale::new(&builtin("lodestar"));
        let mut random = Random::new(1);
        follow(
            &mut scale,
            &picture(|at| {
                if at % 97 == 0 {
                    500.0
                } else {
                    random.between(-30.0, 20.0) as f32
                }
            }),
            None,
        );
        assert_eq!(
            scale.get(),
            ColourScale {
                palette: Palette::Inferno,
                range: [0.01, 1.0]
            }
        );

        let mut scale = SolutionScale::new(&builtin("embers"));
        follow(
            &mut scale,
            &picture(|at| if at == 7 { 1e4 } else { at as f32 / 5000.0 }),
            Some(0.01),
        );
        let settled = scale.get();
        assert!(settled.range[0] == 0.0 && (settled.range[1] - 2.0).abs() < 0.01);
        follow(
            &mut scale,
            &picture(|_| random.between(-9.0, 30.0) as f32),
            Some(0.5),
        );
        follow(&mut scale, &picture(|at| at as f32 / 9000.0), Some(0.01));
        assert_eq!(scale.get(), settled);
        follow(&mut scale, &picture(|at| at as f32 / 2000.0), Some(0.01));
        assert!(scale.get().range[1] > 4.9);
    }
}
