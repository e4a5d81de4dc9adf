//! Flat polygons, and their constrained Delaunay triangles.

use glam::{DVec2, DVec3};
use spade::handles::{FixedFaceHandle, FixedVertexHandle, InnerTag};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::to_segment;

pub type Delaunay = ConstrainedDelaunayTriangulation<Point2<f64>>;

/// Of a loop in space: the normal that it winds round, as long as the area that it shows that way.
pub fn area_vector(points: &[DVec3]) -> DVec3 {
    points
        .windows(2)
        .map(|pair| (pair[0] - points[0]).cross(pair[1] - points[0]))
        .sum::<DVec3>()
        / 2.0
}

/// `None` for a point that is not finite, or is too large.
pub fn insert(delaunay: &mut Delaunay, point: DVec2) -> Option<FixedVertexHandle> {
    delaunay
        .insert(spade::mitigate_underflow(Point2::new(point.x, point.y)))
        .ok()
}

pub fn position(delaunay: &Delaunay, vertex: FixedVertexHandle) -> DVec2 {
    let Point2 { x, y } = delaunay.vertex(vertex).position();
    DVec2::new(x, y)
}

/// Makes edges of segments that may cross. Two that do get a vertex there, or share an end that is
/// within `reach` of both.
///
/// The crate's own splitting panics on segments that nearly coincide, which joints are full of.
pub fn constrain(delaunay: &mut Delaunay, mut segments: Vec<[FixedVertexHandle; 2]>, reach: f64) {
    for _ in 0..1000 + 100 * segments.len() {
        let Some([from, to]) = segments.pop() else {
            return;
        };
        if from == to || !delaunay.try_add_constraint(from, to).is_empty() {
            continue;
        }
        let Some(other) = delaunay
            .get_conflicting_edges_between_vertices(from, to)
            .next()
        else {
            continue;
        };
        let (edge, [start, end]) = (
            other.as_undirected().fix(),
            other.vertices().map(|vertex| vertex.fix()),
        );
        let [a, b, c, d] =
            [from, to, start, end].map(|vertex| position(delaunay, vertex).extend(0.0));
        let ends = [
            (from, a, [c, d]),
            (to, b, [c, d]),
            (start, c, [a, b]),
            (end, d, [a, b]),
        ];
        let beside = ends.map(|(vertex, point, [p, q])| (vertex, to_segment(point, p, q)));
        let near = beside
            .into_iter()
            .filter(|(_, (share, distance))| 0.0 < *share && *share < 1.0 && *distance <= reach);
        let nearest = near
            .min_by(|a, b| a.1.1.total_cmp(&b.1.1))
            .map(|(vertex, _)| vertex);
        let share = ((c - a).cross(d - c).z / (b - a).cross(d - c).z).clamp(0.0, 1.0);
        delaunay.remove_constraint_edge(edge);
        let meeting = nearest
            .or_else(|| insert(delaunay, a.lerp(b, share).truncate()))
            .unwrap_or(start);
        segments.extend([from, to, start, end].map(|vertex| [vertex, meeting]));
    }
}

/// The triangles that an odd number of constraints divide from the outside.
pub fn enclosed(delaunay: &Delaunay) -> Vec<FixedFaceHandle<InnerTag>> {
    let mut inside: Vec<Option<bool>> = vec![None; delaunay.num_all_faces()];
    let mut waiting: Vec<_> = delaunay.convex_hull().map(|edge| (edge, false)).collect();
    while let Some((edge, from_inside)) = waiting.pop() {
        let Some(face) = edge
            .rev()
            .face()
            .as_inner()
            .filter(|face| inside[face.index()].is_none())
        else {
            continue;
        };
        let is_inside = from_inside != edge.is_constraint_edge();
        inside[face.index()] = Some(is_inside);
        waiting.extend(face.adjacent_edges().map(|next| (next, is_inside)));
    }
    delaunay
        .fixed_inner_faces()
        .filter(|face| inside[face.index()] == Some(true))
        .collect()
}

/// Triangles that use every corner of a loop, and wind as it does. `None` if it crosses itself,
/// seen along its normal.
pub fn triangulate(points: &[DVec3]) -> Option<Vec<[usize; 3]>> {
    let normal = area_vector(points).try_normalize()?;
    let right = normal.any_orthonormal_vector();
    let (up, mut delaunay) = (normal.cross(right), Delaunay::new());
    let flat = points
        .iter()
        .map(|&point| DVec2::new((point - points[0]).dot(right), (point - points[0]).dot(up)));
    let handles: Vec<FixedVertexHandle> = flat
        .map(|point| insert(&mut delaunay, point))
        .collect::<Option<_>>()?;
    let mut edges = handles.iter().zip(handles.iter().cycle().skip(1));
    if delaunay.num_vertices() < points.len()
        || edges.any(|(&a, &b)| delaunay.try_add_constraint(a, b).len() != 1)
    {
        return None;
    }
    Some(
        enclosed(&delaunay)
            .into_iter()
            .map(|face| delaunay.face(face).vertices().map(|corner| corner.index()))
            .collect(),
    )
}
