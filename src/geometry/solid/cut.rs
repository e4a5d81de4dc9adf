//! Cuts one face along the lines where others meet it.

use glam::{DMat2, DVec2, DVec3};
use spade::Triangulation;
use spade::handles::FixedVertexHandle;

use crate::geometry::groups::leaders_within;
use crate::geometry::polygon::{Delaunay, constrain, insert, position};
use crate::geometry::{Surface, barycentric, to_segment};

/// Steps along an edge, and the size of the face's image. Their product is exact in double
/// precision, so a point that is put on an edge is on it exactly.
const LATTICE: f64 = (1 << 25) as f64;

pub struct Pieces {
    /// The face's own corners come first.
    pub points: Vec<DVec3>,
    /// Wound as the face is.
    pub faces: Vec<[usize; 3]>,
}

/// `None` if no line passes through the face. One that runs along its edge is left to the
/// stitching.
pub fn cut(surface: &Surface, face: usize, lines: &[[DVec3; 2]], tolerance: f64) -> Option<Pieces> {
    let corners = surface.corners(face);
    if surface.dimension == 2 {
        return cut_segment([corners[0], corners[1]], lines, tolerance);
    }
    let is_beside = |point: &DVec3, edge: usize| {
        to_segment(*point, corners[edge], corners[(edge + 1) % 3]).1 <= tolerance
    };
    let is_inner = |ends: &&[DVec3; 2]| {
        ends[0] != ends[1] && !(0..3).any(|edge| ends.iter().all(|end| is_beside(end, edge)))
    };
    let segments = lines.iter().filter(is_inner);
    let points: Vec<DVec3> = corners.iter().chain(segments.flatten()).copied().collect();
    if points.len() == 3 {
        return None;
    }

    let (chart, leaders) = (Chart::new(corners), leaders_within(&points, tolerance));
    let (mut delaunay, mut kept) = (Delaunay::new(), Vec::new());
    let mut handles: Vec<FixedVertexHandle> = Vec::with_capacity(points.len());
    for (index, &point) in points.iter().enumerate() {
        let handle = match index {
            0..3 => insert(
                &mut delaunay,
                chart.image([DVec2::ZERO, DVec2::X, DVec2::Y][index] * LATTICE),
            )?,
            _ if leaders[index] < index => handles[leaders[index]],
            _ => insert(&mut delaunay, chart.image(chart.site(point, tolerance)))?,
        };
        if handle.index() == kept.len() {
            kept.push(point);
        }
        handles.push(handle);
    }
    constrain(
        &mut delaunay,
        handles[3..].as_chunks().0.to_vec(),
        tolerance * chart.scale,
    );
    let crossings = delaunay.vertices().skip(kept.len());
    kept.extend(crossings.map(|vertex| chart.point(position(&delaunay, vertex.fix()))));
    let faces = delaunay
        .inner_faces()
        .map(|piece| piece.vertices().map(|corner| corner.index()))
        .collect();
    Some(Pieces {
        points: kept,
        faces,
    })
}

fn cut_segment([from, to]: [DVec3; 2], lines: &[[DVec3; 2]], tolerance: f64) -> Option<Pieces> {
    let along = |point: &DVec3| (*point - from).dot((to - from).normalize_or_zero());
    let mut inner: Vec<DVec3> = lines.concat();
    inner.retain(|point| tolerance < along(point) && along(point) < along(&to) - tolerance);
    inner.sort_by(|a, b| along(a).total_cmp(&along(b)));
    inner.dedup_by(|a, b| along(a) - along(b) <= tolerance);
    let path: Vec<usize> = [0]
        .into_iter()
        .chain(2..2 + inner.len())
        .chain([1])
        .collect();
    let faces = path
        .windows(2)
        .map(|ends| [ends[0], ends[1], ends[1]])
        .collect();
    (!inner.is_empty()).then(|| Pieces {
        points: [&[from, to], &inner[..]].concat(),
        faces,
    })
}

/// Lays a triangle in the plane with its shape kept. A site is a whole number of steps along the
/// two edges from its first corner.
struct Chart {
    corners: [DVec3; 3],
    /// The images of those steps, in whole numbers.
    steps: DMat2,
    /// The length of the image of a unit length.
    scale: f64,
}

impl Chart {
    fn new(corners: [DVec3; 3]) -> Self {
        let [first, second] = [corners[1] - corners[0], corners[2] - corners[0]];
        let (way, scale) = (
            first.normalize_or_zero(),
            LATTICE / first.length().max(second.length()),
        );
        let first_step = DVec2::new((scale * first.length()).ceil(), 0.0);
        let second_step = (scale * DVec2::new(way.dot(second), way.cross(second).length())).ceil();
        Self {
            corners,
            steps: DMat2::from_cols(first_step, second_step),
            scale: scale * LATTICE,
        }
    }

    /// The nearest site, on an edge if one is within the tolerance, and never outside.
    fn site(&self, point: DVec3, tolerance: f64) -> DVec2 {
        let [a, b, c] = self.corners;
        let shares = barycentric(point, self.corners);
        let edges = [(a, b), (a, c), (b, c)].map(|(from, to)| to_segment(point, from, to));
        let nearest = DVec3::from_array(edges.map(|edge| edge.1)).min_position();
        let (share, distance) = edges[nearest];
        if distance > tolerance && shares.min_element() > 0.0 {
            return (DVec2::new(shares.y, shares.z) * LATTICE).floor();
        }
        let steps = (share * LATTICE).round();
        [
            DVec2::new(steps, 0.0),
            DVec2::new(0.0, steps),
            DVec2::new(LATTICE - steps, steps),
        ][nearest]
    }

    fn image(&self, site: DVec2) -> DVec2 {
        self.steps * site
    }

    fn point(&self, image: DVec2) -> DVec3 {
        let ([a, b, c], shares) = (self.corners, self.steps.inverse() * image / LATTICE);
        a + shares.x * (b - a) + shares.y * (c - a)
    }
}
