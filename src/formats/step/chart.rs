//! Lays a surface flat in units of cells, across each of which it bends by one step. Triangles that
//! are well shaped there follow the surface well: on a cylinder they run from end to end.

use glam::{DMat2, DVec2, DVec3};

use super::curve::{CLOSING_GAP, bend, step_for, subdivided};
use super::surface::Surface;
use crate::geometry::Aabb;

/// A plane's longer side, in cells.
const PLANE_CELLS: f64 = 1024.0;
const MOST_CELLS: f64 = 512.0;
/// A search for a point's parameters starts from the nearest of this many samples each way, and
/// tries this many of them.
const SEEDS_A_SIDE: usize = 40;
const MOST_TRIES: usize = 6;

/// How finely a face is divided.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Division {
    /// Segments may turn by this angle.
    pub step: f64,
    /// A curved surface has this many cells each way, however little it seems to bend.
    pub least_cells: f64,
}

/// One parameter.
pub struct Axis {
    /// Parameters in order, and where each lies.
    parameters: Vec<f64>,
    places: Vec<f64>,
    pub cells: usize,
    pub is_periodic: bool,
    /// Whether the surface shrinks to a point at its start, and at its end.
    pub poles: [bool; 2],
}

fn interpolate(from: &[f64], to: &[f64], value: f64) -> f64 {
    let at = from
        .partition_point(|&own| own <= value)
        .clamp(1, from.len() - 1)
        - 1;
    to[at]
        + (to[at + 1] - to[at]) * (value - from[at])
            / (from[at + 1] - from[at]).max(f64::MIN_POSITIVE)
}

impl Axis {
    /// `point` takes this parameter and a share of the other's range.
    fn new(spans: &[f64], division: Division, point: impl Fn(f64, f64) -> DVec3) -> Self {
        let Division { step, least_cells } = division;
        let parameters = subdivided(spans);
        let line = |share: f64| {
            parameters
                .iter()
                .map(|&t| point(t, share))
                .collect::<Vec<DVec3>>()
        };
        let (count, mut size) = (parameters.len(), 0.0f64);
        let mut bends = vec![0.0f64; count - 1];
        for share in [0.03, 0.26, 0.49, 0.73, 0.96] {
            let (own, beside) = (line(share), line(share + 0.01));
            size = size.max(Aabb::around(own.iter().copied()).diagonal());
            let normal = |at: usize| {
                (own[at + 1] - own[at]).cross(beside[at] + beside[at + 1] - own[at] - own[at + 1])
            };
            let turns = own.array_windows().enumerate().map(|(at, &three)| {
                let twist = bend([-normal(at), DVec3::ZERO, normal(at + 1)]);
                bend(three).max(twist)
            });
            let turns: Vec<f64> = turns.collect();
            for (at, most) in bends.iter_mut().enumerate() {
                *most = most.max(turns[at.saturating_sub(1)].midpoint(turns[at.min(count - 3)]));
            }
        }
        let total: f64 = bends.iter().sum();
        let cells = (total / step_for(total, step) - 0.1)
            .ceil()
            .clamp(least_cells, MOST_CELLS);
        // Straight stretches get a little room too.
        let least = 0.02 * total.max(step) / count as f64;
        let mut places = vec![0.0];
        bends
            .iter()
            .for_each(|bend| places.push(places[places.len() - 1] + bend + least));
        let scale = cells / places[count - 1];
        places.iter_mut().for_each(|place| *place *= scale);

        let ends = [parameters[0], parameters[count - 1]]
            .map(|t| [0.0, 0.2, 0.45, 0.7, 1.0].map(|share| point(t, share)));
        let is_periodic = total > 1.0
            && ends[0]
                .iter()
                .zip(ends[1])
                .all(|(a, b)| a.distance(b) < CLOSING_GAP * size);
        let poles =
            ends.map(|end| !is_periodic && Aabb::around(end).diagonal() < 0.1 * CLOSING_GAP * size);
        Self {
            parameters,
            places,
            cells: cells as usize,
            is_periodic,
            poles,
        }
    }

    fn flat(range: &[f64], scale: f64) -> Self {
        let places = vec![0.0, scale * (range[1] - range[0])];
        Self {
            parameters: range.to_vec(),
            places,
            cells: 1,
            is_periodic: false,
            poles: [false; 2],
        }
    }

    fn range(&self) -> [f64; 2] {
        [
            self.parameters[0],
            self.parameters[self.parameters.len() - 1],
        ]
    }

    fn within(&self, t: f64) -> f64 {
        let [from, to] = self.range();
        if self.is_periodic {
            from + (t - from).rem_euclid(to - from)
        } else {
            t.max(from).min(to)
        }
    }
}

pub struct Chart<'a> {
    pub surface: &'a Surface,
    pub axes: [Axis; 2],
    /// Sites and their points, for a surface that no formula inverts.
    seeds: Vec<(DVec2, DVec3)>,
}

impl<'a> Chart<'a> {
    /// `None` if the spans have no area.
    pub fn new(surface: &'a Surface, spans: [Vec<f64>; 2], division: Division) -> Option<Self> {
        let lengths = spans.each_ref().map(|own| own[own.len() - 1] - own[0]);
        if !lengths
            .iter()
            .all(|length| *length > 0.0 && length.is_finite())
        {
            return None;
        }
        let axes = [0, 1].map(|axis| match surface {
            Surface::Plane(_) => Axis::flat(&spans[axis], PLANE_CELLS / lengths[0].max(lengths[1])),
            _ => Axis::new(&spans[axis], division, |own, share| {
                let other = spans[1 - axis][0] + share * lengths[1 - axis];
                surface.at(if axis == 0 {
                    DVec2::new(own, other)
                } else {
                    DVec2::new(other, own)
                })
            }),
        });
        let mut seeds: Vec<(DVec2, DVec3)> = Vec::new();
        if !surface.is_elementary() {
            let [us, vs] = axes.each_ref().map(|axis| {
                let stride = axis.parameters.len().div_ceil(SEEDS_A_SIDE.max(axis.cells));
                axis.parameters
                    .windows(2)
                    .step_by(stride)
                    .map(|ends| ends[0].midpoint(ends[1]))
                    .collect::<Vec<f64>>()
            });
            let sites = us
                .iter()
                .flat_map(|&u| vs.iter().map(move |&v| DVec2::new(u, v)));
            seeds.extend(sites.map(|site| (site, surface.at(site))));
        }
        Some(Self {
            surface,
            axes,
            seeds,
        })
    }

    pub fn point(&self, place: DVec2) -> DVec3 {
        self.surface.at(DVec2::from([0, 1].map(|at| {
            let axis = &self.axes[at];
            let period = axis.cells as f64;
            let is_in_copy = axis.is_periodic && !(0.0..=period).contains(&place[at]);
            let own = if is_in_copy {
                place[at].rem_euclid(period)
            } else {
                place[at]
            };
            interpolate(&axis.places, &axis.parameters, own)
        })))
    }

    /// Returns the point of the surface that is nearest to one.
    pub fn nearest(&self, point: DVec3) -> DVec3 {
        let site = self.surface.site_of(point);
        self.surface
            .at(site.unwrap_or_else(|| self.search(point, None, 0.0)))
    }

    /// Where points on the surface lie.
    pub fn places(&self, points: &[DVec3]) -> Vec<DVec2> {
        let close_enough = 1e-5 * Aabb::around(points.iter().copied()).diagonal();
        let mut last: Option<DVec2> = None;
        let place = |&point: &DVec3| {
            let site = self
                .surface
                .site_of(point)
                .unwrap_or_else(|| self.search(point, last, close_enough));
            last = Some(site);
            DVec2::from([0, 1].map(|at| {
                let (axis, [from, to]) = (&self.axes[at], self.axes[at].range());
                // An angle of a torus may be a turn away from its range.
                let is_angle = matches!(self.surface, Surface::Torus { .. });
                let turns = if is_angle {
                    ((site[at] - from.midpoint(to)) / std::f64::consts::TAU).round()
                } else {
                    0.0
                };
                interpolate(
                    &axis.parameters,
                    &axis.places,
                    axis.within(site[at] - turns * std::f64::consts::TAU),
                )
            }))
        };
        points.iter().map(place).collect()
    }

    fn search(&self, point: DVec3, last: Option<DVec2>, close_enough: f64) -> DVec2 {
        let mut best = last.map_or((f64::MAX, DVec2::ZERO), |start| self.descend(point, start));
        if best.0 > close_enough {
            let mut starts: Vec<(f64, DVec2)> = self
                .seeds
                .iter()
                .map(|&(site, own)| (own.distance_squared(point), site))
                .collect();
            let tries = MOST_TRIES.min(starts.len());
            starts.select_nth_unstable_by(tries - 1, |a, b| a.0.total_cmp(&b.0));
            starts[..tries].sort_by(|a, b| a.0.total_cmp(&b.0));
            for &(_, start) in starts[..tries].iter() {
                let found = if best.0 > close_enough {
                    self.descend(point, start)
                } else {
                    best
                };
                best = if found.0 < 0.9 * best.0 { found } else { best };
            }
        }
        best.1
    }

    /// Gauss and Newton's steps, shortened until they gain. Returns the distance that is left, and
    /// the site.
    fn descend(&self, point: DVec3, mut site: DVec2) -> (f64, DVec2) {
        let within =
            |site: DVec2| DVec2::new(self.axes[0].within(site.x), self.axes[1].within(site.y));
        let mut here = self.surface.at(site);
        for _ in 0..30 {
            let [along_u, along_v] = [0, 1].map(|at| {
                let [from, to] = self.axes[at].range();
                let nudge = 1e-7 * (to - from) * (from.midpoint(to) - site[at]).signum();
                (self.surface.at(site + nudge * DVec2::AXES[at]) - here) / nudge
            });
            let (miss, mixed) = (point - here, along_u.dot(along_v));
            let lengths = DVec2::new(along_u.length_squared(), along_v.length_squared())
                * (1.0 + 1e-9)
                + 1e-100;
            let pull = DVec2::new(along_u.dot(miss), along_v.dot(miss));
            let full =
                DMat2::from_cols_array(&[lengths.x, mixed, mixed, lengths.y]).inverse() * pull;
            // Against a border, a step along one parameter may gain where one along both does not.
            let steps = [1.0, 0.5, 0.1, 0.01]
                .map(|share| share * full)
                .into_iter()
                .chain(DVec2::AXES.map(|axis| axis * pull / lengths));
            let mut tried = steps
                .map(|step| within(site + step))
                .map(|next| (next, self.surface.at(next)));
            let Some(better) =
                tried.find(|(_, there)| there.distance(point) < 0.999 * miss.length())
            else {
                break;
            };
            (site, here) = better;
            if here.distance(point) < 1e-12 * point.length() {
                break;
            }
        }
        (here.distance(point), site)
    }
}
