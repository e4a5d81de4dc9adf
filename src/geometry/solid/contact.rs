//! How two faces meet, to within a tolerance.
//!
//! Every point comes from an edge of one face and the whole of the other. So the two faces at that
//! edge find the same point, and the line along which two shells cross has no gaps.

use glam::DVec3;

use crate::geometry::{Aabb, Surface};

/// Faces at a steeper angle than this never lie in each other, however small they are. At a
/// shallower one, the line where they cross may be far from points that are within the tolerance of
/// both.
const PARALLEL_COSINE: f64 = 0.95;

/// Faces look at each other if the cosine between their normals is below this.
pub const FACING_COSINE: f64 = -0.8;

#[derive(Debug, Clone)]
pub enum Contact {
    /// They lie in one plane wherever they overlap.
    Coplanar(DVec3),
    /// They meet along these segments, which may have no length.
    Along(Vec<[DVec3; 2]>),
}

impl Contact {
    pub fn place(&self) -> DVec3 {
        match self {
            Self::Coplanar(place) => *place,
            Self::Along(segments) => segments[0][0],
        }
    }
}

/// Where one face lies over another that looks back at it.
pub struct Overlap {
    /// This is in the middle of it.
    pub place: DVec3,
    /// This is the widest gap between them there, and is negative if they pass each other all over.
    pub widest: f64,
}

/// The plane of a face.
#[derive(Clone, Copy)]
struct Plane {
    origin: DVec3,
    normal: DVec3,
}

impl Plane {
    fn of(surface: &Surface, face: usize) -> Option<Self> {
        Some(Self {
            origin: surface.corners(face)[0],
            normal: surface.normal(face)?,
        })
    }

    fn height(&self, point: DVec3) -> f64 {
        (point - self.origin).dot(self.normal)
    }

    /// Returns what a convex polygon has before it.
    fn cut_off_behind(&self, corners: &[DVec3]) -> Vec<DVec3> {
        let mut kept: Vec<DVec3> = Vec::new();
        for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let [own, next] = [from, to].map(|end| self.height(end));
            if own >= 0.0 {
                kept.push(from);
            }
            if own * next < 0.0 {
                kept.push(from.lerp(to, own / (own - next)));
            }
        }
        kept
    }

    /// The least and the greatest height of a face.
    fn heights(&self, [a, b, c]: [DVec3; 3]) -> [f64; 2] {
        let heights = DVec3::new(self.height(a), self.height(b), self.height(c));
        [heights.min_element(), heights.max_element()]
    }
}

/// A face, and the space that it sweeps along its normal.
struct Prism<'a> {
    surface: &'a Surface,
    plane: Plane,
    /// With their normals inwards. In 2D there are two.
    sides: [Plane; 3],
    /// Beyond a sharp corner, the margins of two sides reach far. They end here.
    bounds: Aabb,
    tolerance: f64,
}

impl<'a> Prism<'a> {
    fn new(surface: &'a Surface, face: usize, plane: Plane, tolerance: f64) -> Self {
        let (corners, dimension) = (surface.corners(face), surface.dimension);
        let side = |at: usize| {
            let along = corners[if at + 1 < dimension { at + 1 } else { 0 }] - corners[at];
            let inwards = if dimension == 2 {
                along
            } else {
                plane.normal.cross(along)
            };
            Plane {
                origin: corners[at],
                normal: inwards.normalize_or_zero(),
            }
        };
        let bounds = Aabb::around(corners).grown(2.0 * tolerance);
        Self {
            surface,
            plane,
            sides: [side(0), side(1), side(2)],
            bounds,
            tolerance,
        }
    }

    fn sides(&self) -> &[Plane] {
        &self.sides[..self.surface.dimension]
    }

    /// Whether a face reaches no further in than the tolerance, past one of the sides.
    fn keeps_out(&self, other: usize) -> bool {
        self.sides()
            .iter()
            .any(|side| side.heights(self.surface.corners(other))[1] <= self.tolerance)
    }

    /// The part of an edge that is inside. One that runs along a side is kept whole.
    fn clip(&self, mut ends: [DVec3; 2]) -> Option<[DVec3; 2]> {
        for side in self.sides() {
            let depths = [side.height(ends[0]), side.height(ends[1])];
            let crossing = || {
                ends[0].lerp(
                    ends[1],
                    (depths[0] / (depths[0] - depths[1])).clamp(0.0, 1.0),
                )
            };
            match depths.map(|depth| depth < -self.tolerance) {
                [true, true] => return None,
                [true, false] => ends[0] = crossing(),
                [false, true] => ends[1] = crossing(),
                [false, false] => {}
            }
        }
        Some(ends)
    }

    /// Each from its lower vertex, as the other face at it has it too.
    fn edges_of(&self, other: usize) -> impl Iterator<Item = [DVec3; 2]> {
        let [a, b, c] = self.surface.faces[other];
        let edges = [[a, b], [b, c], [c, a]]
            .into_iter()
            .take(if self.surface.dimension == 2 { 1 } else { 3 });
        edges.map(|[p, q]| [p.min(q), p.max(q)].map(|end| self.surface.vertices[end as usize]))
    }

    fn holds(&self, point: DVec3) -> bool {
        self.bounds.meets(Aabb {
            min: point,
            max: point,
        }) && self
            .sides()
            .iter()
            .all(|side| side.height(point) >= -self.tolerance)
    }

    /// Where an edge passes through the face. It is found on the whole edge, because where two
    /// edges meet, the part that is left after clipping ends a rounding short of it.
    fn crossing(&self, [from, to]: [DVec3; 2]) -> Option<DVec3> {
        let heights = [self.plane.height(from), self.plane.height(to)];
        let crosses = heights[0] * heights[1] <= 0.0 && heights[0] != heights[1];
        crosses
            .then(|| from.lerp(to, heights[0] / (heights[0] - heights[1])))
            .filter(|&point| self.holds(point))
    }

    fn meet_edges(&self, other: usize, found: &mut Found) {
        for (edge, ends) in self
            .edges_of(other)
            .filter_map(|edge| Some((edge, self.clip(edge)?)))
        {
            let is_level = ends.map(|end| self.plane.height(end).abs() <= self.tolerance);
            let touches = [0, 1]
                .map(|end| Some(ends[end]).filter(|&point| is_level[end] && self.holds(point)));
            let crossing = self.crossing(edge);
            found.snapped.extend(
                touches
                    .into_iter()
                    .flatten()
                    .chain(crossing.filter(|_| is_level == [false; 2])),
            );
            found.crossings.extend(crossing);
            found
                .lying
                .extend(touches[0].zip(touches[1]).map(<[DVec3; 2]>::from));
            found.leaves_plane |= is_level != [true; 2];
        }
    }
}

/// Where the edges of each of two faces meet the other face.
#[derive(Default)]
struct Found {
    /// An edge's ends if they touch, or else where it crosses.
    snapped: Vec<DVec3>,
    crossings: Vec<DVec3>,
    lying: Vec<[DVec3; 2]>,
    leaves_plane: bool,
}

/// The segments through some points that lie along a line.
fn threaded(mut points: Vec<DVec3>, tolerance: f64) -> Vec<[DVec3; 2]> {
    let Some(&first) = points.first() else {
        return Vec::new();
    };
    let way = points
        .iter()
        .map(|&point| point - first)
        .max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
    let along = |point: &DVec3| point.dot(way.unwrap_or_default());
    points.sort_by(|a, b| along(a).total_cmp(&along(b)));
    points.dedup_by(|a, b| a.distance_squared(*b) <= tolerance * tolerance);
    if let [only] = points[..] {
        vec![[only; 2]]
    } else {
        points.array_windows().copied().collect()
    }
}

/// What a face has of the edges of another that lies in it.
pub fn outline(surface: &Surface, face: usize, other: usize, tolerance: f64) -> Vec<[DVec3; 2]> {
    let prism = Plane::of(surface, face).map(|plane| Prism::new(surface, face, plane, tolerance));
    prism
        .map(|prism| {
            prism
                .edges_of(other)
                .filter_map(|edge| prism.clip(edge))
                .collect()
        })
        .unwrap_or_default()
}

/// Returns `None` unless the two look at each other, and one lies over the other by more than the
/// tolerance. Rims that only meet along a line do not.
pub fn overlap(surface: &Surface, [face, other]: [usize; 2], tolerance: f64) -> Option<Overlap> {
    let plane = Plane::of(surface, face)?;
    if plane.normal.dot(surface.normal(other)?) > FACING_COSINE {
        return None;
    }
    let mut corners = surface.corners(other).to_vec();
    for side in Prism::new(surface, face, plane, tolerance).sides() {
        let inset = Plane {
            origin: side.origin + tolerance * side.normal,
            ..*side
        };
        corners = inset.cut_off_behind(&corners);
    }
    let heights = corners.iter().map(|&corner| plane.height(corner));
    Some(Overlap {
        widest: heights.reduce(f64::max)?,
        place: corners.iter().sum::<DVec3>() / corners.len() as f64,
    })
}

pub fn between(surface: &Surface, [a, b]: [usize; 2], tolerance: f64) -> Option<Contact> {
    let (mut planes, mut is_level) = ([None; 2], true);
    for (plane, (face, other)) in planes.iter_mut().zip([(a, b), (b, a)]) {
        *plane = Plane::of(surface, face);
        let [least, most] = plane.map_or([f64::MIN, f64::MAX], |plane| {
            plane.heights(surface.corners(other))
        });
        if least > tolerance || most < -tolerance {
            return None;
        }
        is_level &= -tolerance <= least && most <= tolerance;
    }
    let is_shallow =
        matches!(planes, [Some(a), Some(b)] if a.normal.dot(b.normal).abs() > PARALLEL_COSINE);
    let prism = |at: usize, face: usize, other: usize| {
        Some((Prism::new(surface, face, planes[at]?, tolerance), other))
    };
    let prisms = [prism(0, a, b), prism(1, b, a)];
    // Most faces in a joint only border on each other. The faces that leave its plane tell all that
    // there is to tell of that.
    if is_level
        && is_shallow
        && prisms
            .iter()
            .flatten()
            .any(|(prism, other)| prism.keeps_out(*other))
    {
        return None;
    }
    let mut found = Found::default();
    prisms
        .iter()
        .flatten()
        .for_each(|(prism, other)| prism.meet_edges(*other, &mut found));
    let first = *found.snapped.first()?;
    Some(match (is_shallow, found.leaves_plane) {
        (true, false) => Contact::Coplanar(first),
        (true, true) => Contact::Along(
            [
                threaded(found.crossings, tolerance),
                found.lying,
                vec![[first; 2]],
            ]
            .concat(),
        ),
        (false, _) => Contact::Along(threaded(found.snapped, tolerance)),
    })
}
