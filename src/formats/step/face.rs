//! Triangulates one face, with just the segments of its edges for a border.
//!
//! A surface that closes on itself gets no seam. Its chart is laid out with copies either side, and
//! of the Delaunay triangles, which repeat as the points do, one period's are kept.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3, IVec2};
use spade::handles::{FixedDirectedEdgeHandle, FixedFaceHandle, InnerTag};
use spade::{Point2, PositionInTriangulation, Triangulation};

use super::chart::{Chart, Division};
use super::sag;
use super::surface::Surface;
use crate::geometry::Aabb;
use crate::geometry::polygon::{self, Delaunay, insert, position};

/// Places are whole multiples of this, so that a copy is exact. Each is off by up to `JITTER`, so
/// that no four lie on a circle.
const GRAIN: f64 = 1.0 / (1u64 << 36) as f64;
const JITTER: f64 = 1e-7;
/// In cells: a node of the lattice that is nearer to the border is left out.
const CLEARANCE: f64 = 0.45;
/// Edges that are a little off their surface can cross. So many corners may be cut off, each of
/// this share of the square of the face's size at most.
const MOST_EARS: usize = 32;
const LARGEST_EAR: f64 = 1e-4;
/// Each ear means triangulating again, of at most this many cells in all.
const EAR_WORK: usize = 30_000;
/// A border that is this many times its own size from its surface is not worth triangulating.
const HOPELESS_MISS: f64 = 1e3;

/// A border, and then the triangles within it.
#[derive(Default)]
pub struct Facets {
    pub points: Vec<DVec3>,
    /// With the face on their left, seen from the side that the surface's normal points to.
    pub segments: Vec<[usize; 2]>,
    /// A point that is known to be in the face: one on its seam.
    pub witness: Option<DVec3>,
    pub triangles: Vec<[usize; 3]>,
    /// Each triangle lies this far behind the true surface, or before it if negative.
    pub sags: Vec<f64>,
    /// The border is at most this far from the surface.
    pub border_miss: f64,
}

/// A point, and one place where it lies on the chart. A pole has many.
pub type Node = (usize, DVec2);

impl Facets {
    /// Lays the part of a surface flat that holds the border.
    pub fn chart<'a>(&self, surface: &'a Surface, division: Division) -> Option<Chart<'a>> {
        let angle = |at: usize| surface.site_of(self.points[at]).map_or(0.0, |site| site.x);
        let turned: f64 = self
            .segments
            .iter()
            .map(|&[from, to]| (angle(to) - angle(from) + PI).rem_euclid(TAU) - PI)
            .sum();
        let spans = surface.spans(&self.points, turned.abs() > PI);
        Chart::new(surface, spans, division)
    }

    /// Returns whether the triangles fill the border exactly.
    pub fn fill(&mut self, surface: &mut Surface, division: Division) -> bool {
        surface.keep_poles_from(&self.points);
        let Some(chart) = self.chart(surface, division) else {
            return false;
        };
        let (given, mut ears) = (self.points.len(), Vec::new());
        let most_ears = MOST_EARS.min(EAR_WORK / (chart.axes[0].cells * chart.axes[1].cells));
        while let Err(crossing) = self.fill_chart(&chart) {
            self.points.truncate(given);
            let Some(ear) = self.cut_ear(&crossing).filter(|_| ears.len() < most_ears) else {
                return false;
            };
            ears.push(ear);
        }
        let is_filled = !self.triangles.is_empty();
        self.triangles.extend(ears);
        self.sags.resize(self.triangles.len(), 0.0);
        is_filled
    }

    /// Leaves no triangles if none fit. Fails with the ends of segments that cross.
    fn fill_chart(&mut self, chart: &Chart) -> Result<(), Vec<usize>> {
        let size = Aabb::around(self.points.iter().copied()).diagonal();
        let layout = Layout::new(chart, self);
        let border = layout.segments.iter().map(|[from, _]| from);
        self.border_miss = sag::of_border(chart, &self.points, border);
        if !self.segments.is_empty() && self.border_miss > HOPELESS_MISS * size {
            return Ok(());
        }
        // Some writers get the sense of a face wrong, and on a closed surface a border bounds a
        // face on either side.
        for is_reversed in [false, true] {
            let (placed, is_witnessed) = layout.triangles(is_reversed)?;
            let triangles: Vec<[usize; 3]> = placed
                .iter()
                .map(|corners| corners.map(|(point, _)| point))
                .collect();
            if !triangles.is_empty()
                && self.is_filled_by(&triangles)
                && (is_witnessed || self.triangles.is_empty())
            {
                self.triangles = triangles;
                self.sags = sag::of_triangles(chart, &self.points, &placed);
                if is_witnessed {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Takes the least of some corners off the border, and returns it.
    fn cut_ear(&mut self, corners: &[usize]) -> Option<[usize; 3]> {
        let ear_at = |&corner: &usize| {
            let [arriving, leaving] =
                [1, 0].map(|end| self.segments.iter().find(|segment| segment[end] == corner));
            let ear = [arriving?[0], corner, leaving?[1]];
            Some((
                polygon::area_vector(&ear.map(|at| self.points[at])).length(),
                ear,
            ))
            .filter(|_| ear[0] != ear[2])
        };
        let most = LARGEST_EAR * Aabb::around(self.points.iter().copied()).diagonal().powi(2);
        let (_, [a, b, c]) = corners
            .iter()
            .filter_map(ear_at)
            .filter(|ear| ear.0 < most)
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        self.segments
            .retain(|&segment| segment != [a, b] && segment != [b, c]);
        self.segments.push([a, c]);
        Some([a, b, c])
    }

    fn is_filled_by(&self, triangles: &[[usize; 3]]) -> bool {
        let sides = triangles
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let mut odd: HashSet<[usize; 2]> = HashSet::new();
        for edge in sides
            .chain(self.segments.iter().copied())
            .map(|[a, b]| [a.min(b), a.max(b)])
        {
            _ = odd.remove(&edge) || odd.insert(edge);
        }
        odd.is_empty()
    }
}

/// A face on its chart.
struct Layout {
    segments: Vec<[Node; 2]>,
    lattice: Vec<Node>,
    witness: Option<DVec2>,
    /// Zero along an axis that does not repeat.
    periods: DVec2,
    /// Whether the border alone tells what is inside, whichever way it runs.
    is_plain: bool,
}

impl Layout {
    /// Adds the points of the lattice to the face's.
    fn new(chart: &Chart, facets: &mut Facets) -> Self {
        let cells = DVec2::from(chart.axes.each_ref().map(|axis| axis.cells as f64));
        let periods = cells
            * DVec2::from(
                chart
                    .axes
                    .each_ref()
                    .map(|axis| f64::from(axis.is_periodic)),
            );
        let mut places = chart.places(&facets.points);
        places
            .iter_mut()
            .enumerate()
            .for_each(|(at, place)| *place = jittered(*place, at));

        // Each pole by its point, with its axis and its place along that.
        let (mut poles, border) = (Vec::new(), facets.points.len());
        let near = 1e-5 * Aabb::around(facets.points.iter().copied()).diagonal();
        for (axis, end) in [(0, 0), (0, 1), (1, 0), (1, 1)]
            .into_iter()
            .filter(|&(axis, end)| chart.axes[axis].poles[end])
        {
            let level = cells[axis] * end as f64;
            let point = chart.point(with(cells / 2.0, axis, level));
            let distance = |at: &usize| facets.points[*at].distance(point);
            let own = (0..border)
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .filter(|at| distance(at) < near);
            poles.push((own.unwrap_or(facets.points.len()), axis, level));
            facets.points.extend(own.is_none().then_some(point));
        }
        let node = |at: usize, other: usize| match poles.iter().find(|pole| pole.0 == at) {
            Some(&(_, axis, level)) => (at, with(places[other], axis, level)),
            None => (at, places[at]),
        };
        let unwrapped = |&[from, to]: &[usize; 2]| {
            let (from, (to, place)) = (node(from, to), node(to, from));
            [
                from,
                (
                    to,
                    place - periods * ((place - from.1) / periods.max(DVec2::ONE)).round(),
                ),
            ]
        };
        let segments: Vec<[Node; 2]> = facets.segments.iter().map(unwrapped).collect();

        let mut lattice: Vec<Node> = Vec::new();
        let is_doubly_curved = cells.min_element() > 1.0;
        if is_doubly_curved || !poles.is_empty() {
            let crowded = crowded(&segments, periods);
            let [columns, rows] = chart
                .axes
                .each_ref()
                .map(|axis| axis.cells as i32 + i32::from(!axis.is_periodic));
            for spot in (0..columns)
                .flat_map(|x| (0..rows).map(move |y| IVec2::new(x, y)))
                .filter(|spot| !crowded.contains(spot))
            {
                let place = jittered(spot.as_dvec2(), facets.points.len() + lattice.len());
                if let Some(&(pole, axis, level)) = poles
                    .iter()
                    .find(|&&(_, axis, level)| f64::from(spot[axis]) == level)
                {
                    lattice.push((pole, with(place, axis, level)));
                } else if is_doubly_curved {
                    lattice.push((facets.points.len(), place));
                    facets.points.push(chart.point(spot.as_dvec2()));
                }
            }
        }
        let witness = facets
            .witness
            .map(|point| jittered(chart.places(&[point])[0], 0));
        Self {
            segments,
            lattice,
            witness,
            periods,
            is_plain: periods == DVec2::ZERO && poles.is_empty(),
        }
    }

    /// With whether they hold the witness, if there is one. Fails with the ends of segments that
    /// cross.
    fn triangles(&self, is_reversed: bool) -> Result<(Vec<[Node; 3]>, bool), Vec<usize>> {
        let shifts = [-1.0, 0.0, 1.0]
            .into_iter()
            .flat_map(|x| [-1.0, 0.0, 1.0].map(|y| DVec2::new(x, y)));
        let is_needed =
            |shift: &DVec2| (0..2).all(|axis| shift[axis] == 0.0 || self.periods[axis] > 0.0);
        let shifts: Vec<DVec2> = shifts
            .filter(is_needed)
            .map(|shift| shift * self.periods)
            .collect();
        let (mut delaunay, mut owners) = (Delaunay::default(), HashMap::<usize, usize>::new());
        let mut add = |(point, place): Node, shift: DVec2| {
            let handle = insert(&mut delaunay, place + shift).ok_or(Vec::new())?;
            owners.insert(handle.index(), point);
            Ok::<_, Vec<usize>>(handle)
        };
        let mut border = Vec::new();
        for &shift in &shifts {
            for &node in self
                .lattice
                .iter()
                .filter(|node| self.is_within(node.1 + shift, 0.3))
            {
                add(node, shift)?;
            }
            for &[from, to] in self
                .segments
                .iter()
                .filter(|ends| ends.iter().any(|end| self.is_within(end.1 + shift, 0.4)))
            {
                border.push([add(from, shift)?, add(to, shift)?]);
            }
        }
        let mut edges: Vec<FixedDirectedEdgeHandle> = Vec::new();
        for [from, to] in border {
            let [edge] = delaunay.try_add_constraint(from, to)[..] else {
                let others = delaunay
                    .get_conflicting_edges_between_vertices(from, to)
                    .take(1);
                let ends = others
                    .flat_map(|other| other.vertices().map(|end| end.fix()))
                    .chain([from, to]);
                return Err(ends.map(|end| owners[&end.index()]).collect());
            };
            edges.push(if is_reversed { edge.rev() } else { edge });
        }

        let inside = match (self.is_plain, edges.is_empty()) {
            (true, _) => polygon::enclosed(&delaunay),
            (false, true) => delaunay.fixed_inner_faces().collect(),
            (false, false) => self.left_of(&delaunay, &edges),
        };
        let is_witnessed =
            self.witness.is_none_or(
                |place| match delaunay.locate(Point2::new(place.x, place.y)) {
                    PositionInTriangulation::OnFace(face) => inside.contains(&face),
                    _ => true,
                },
            );
        let is_own = |face: &FixedFaceHandle<InnerTag>| {
            let sum = corner_sum(&delaunay, *face);
            (0..2).all(|axis| {
                self.periods[axis] == 0.0 || (0.0..3.0 * self.periods[axis]).contains(&sum[axis])
            })
        };
        let corners = inside.into_iter().filter(is_own).map(|face| {
            delaunay
                .face(face)
                .vertices()
                .map(|corner| (owners[&corner.index()], position(&delaunay, corner.fix())))
        });
        let wound = corners.map(|[a, b, c]| if is_reversed { [a, c, b] } else { [a, b, c] });
        Ok((
            wound
                .filter(|[a, b, c]| a.0 != b.0 && b.0 != c.0 && c.0 != a.0)
                .collect(),
            is_witnessed,
        ))
    }

    /// Whether a place is no more than a share of a period outside the one that is kept.
    fn is_within(&self, place: DVec2, margin: f64) -> bool {
        (0..2).all(|axis| {
            self.periods[axis] == 0.0
                || (place[axis] / self.periods[axis] - 0.5).abs() < 0.5 + margin
        })
    }

    /// The triangles that can be reached from the left of the border. Far out among the copies, the
    /// border has ends.
    fn left_of(
        &self,
        delaunay: &Delaunay,
        edges: &[FixedDirectedEdgeHandle],
    ) -> Vec<FixedFaceHandle<InnerTag>> {
        let mut reached: BTreeMap<usize, FixedFaceHandle<InnerTag>> = BTreeMap::new();
        let mut waiting: Vec<_> = edges
            .iter()
            .map(|&edge| delaunay.directed_edge(edge))
            .collect();
        while let Some(edge) = waiting.pop() {
            let is_near = |face: FixedFaceHandle<InnerTag>| {
                self.is_within(corner_sum(delaunay, face) / 3.0, 0.15)
            };
            let Some(face) = edge.face().as_inner().filter(|face| is_near(face.fix())) else {
                continue;
            };
            if reached.insert(face.index(), face.fix()).is_none() {
                waiting.extend(
                    face.adjacent_edges()
                        .into_iter()
                        .filter(|next| !next.is_constraint_edge())
                        .map(|next| next.rev()),
                );
            }
        }
        reached.into_values().collect()
    }
}

fn corner_sum(delaunay: &Delaunay, face: FixedFaceHandle<InnerTag>) -> DVec2 {
    delaunay
        .face(face)
        .vertices()
        .iter()
        .map(|corner| position(delaunay, corner.fix()))
        .sum()
}

fn with(mut place: DVec2, axis: usize, level: f64) -> DVec2 {
    place[axis] = level;
    place
}

fn jittered(place: DVec2, index: usize) -> DVec2 {
    let square = (index as f64 + 1.0).powi(2);
    let offset = (square * DVec2::new(0.754_877_666_2, 0.569_840_290_9)).fract() - 0.5;
    ((place + JITTER * offset) / GRAIN).round() * GRAIN
}

/// The nodes of the lattice that the border passes close by.
fn crowded(segments: &[[Node; 2]], periods: DVec2) -> HashSet<IVec2> {
    let mut crowded: HashSet<IVec2> = HashSet::new();
    for &[(_, from), (_, to)] in segments {
        let parts = (8.0 * from.distance(to)).ceil().max(1.0);
        for place in (0..=parts as u32).map(|part| from.lerp(to, f64::from(part) / parts)) {
            let spot = place.round();
            let wrapped = spot - periods * (spot / periods.max(DVec2::ONE)).floor();
            crowded.extend((place.distance(spot) < CLEARANCE).then_some(wrapped.as_ivec2()));
        }
    }
    crowded
}
