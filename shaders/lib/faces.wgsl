// Queries on one face or edge. In 2D a face is the segment from `a` to `b`, and an edge is a point.

struct Face {
    a: vec3<f32>,
    entry: u32,
    b: vec3<f32>,
    packed_bits: u32,
    c: vec3<f32>,
    sheet: u32,
    // This points out of the domain.
    normal: vec3<f32>,
    packed_number: f32,
}

// Only these read a face's packed words. `Face` in src/geometry/primitives.rs says which kind of
// face has which.
fn first_paint(face: Face) -> u32 {
    return domain.first_paint + face.packed_bits;
}

fn flux_area(face: Face) -> f32 {
    return face.packed_number;
}

fn coefficient_bound(face: Face) -> f32 {
    return bitcast<f32>(face.packed_bits);
}

fn region_behind(face: Face) -> u32 {
    return face.packed_bits & 0xffffu;
}

fn region_before(face: Face) -> u32 {
    return face.packed_bits >> 16u;
}

fn chance_behind(face: Face) -> f32 {
    return face.packed_number;
}

fn contact_length(face: Face) -> f32 {
    return bitcast<f32>(face.entry & ~INTERFACE);
}

struct SilhouetteEdge {
    ends: array<vec4<f32>, 2>,
    normals: array<vec4<f32>, 2>,
}

// This holds the nodes, and then cones, silhouette edges, faces, paints, clearances and Robin
// bounds.
@group(0) @binding(10) var geometry: texture_2d<u32>;

fn face_at(index: u32) -> Face {
    let at: u32 = domain.first_face + 4u * index;
    let a: vec4<u32> = words_at(geometry, at);
    let b: vec4<u32> = words_at(geometry, at + 1u);
    let c: vec4<u32> = words_at(geometry, at + 2u);
    let plane: vec4<f32> = floats_at(geometry, at + 3u);
    return Face(
        bitcast<vec3<f32>>(a.xyz), a.w, bitcast<vec3<f32>>(b.xyz), b.w, bitcast<vec3<f32>>(c.xyz), c.w, plane.xyz, plane.w,
    );
}

fn edge_at(index: u32) -> SilhouetteEdge {
    let rows: mat4x4<f32> = matrix_at(geometry, domain.first_edge + 4u * index, 1u);
    return SilhouetteEdge(array(rows[0], rows[1]), array(rows[2], rows[3]));
}

const FAR: f32 = 1e30;

fn square(v: vec3<f32>) -> f32 {
    return dot(v, v);
}

fn share_along(p: vec3<f32>, a: vec3<f32>, b: vec3<f32>) -> f32 {
    return clamp(dot(p - a, b - a) / max(square(b - a), 1e-30), 0.0, 1.0);
}

// Returns the way from `p` to the nearest point of a segment.
fn to_segment(p: vec3<f32>, a: vec3<f32>, b: vec3<f32>) -> vec3<f32> {
    return (a - p) + share_along(p, a, b) * (b - a);
}

fn shorter(a: vec3<f32>, b: vec3<f32>) -> vec3<f32> {
    return select(b, a, square(a) < square(b));
}

fn is_inside_edge(p: vec3<f32>, a: vec3<f32>, b: vec3<f32>, normal: vec3<f32>, slack: f32) -> bool {
    let side: f32 = dot(cross(b - a, p - a), normal);
    return side * abs(side) >= -slack * slack * square(b - a);
}

// Whether `p` projects into the face, grown by `slack`.
fn is_over(p: vec3<f32>, face: Face, slack: f32) -> bool {
    if DIMENSION == 2u {
        let along: vec3<f32> = vec3(-face.normal.y, face.normal.x, 0.0);
        return dot(p - face.a, along) >= -slack && dot(p - face.b, along) <= slack;
    }
    return is_inside_edge(p, face.a, face.b, face.normal, slack) & is_inside_edge(p, face.b, face.c, face.normal, slack)
        & is_inside_edge(p, face.c, face.a, face.normal, slack);
}

// Returns the way from `p` to the nearest point of a face.
fn to_face(p: vec3<f32>, face: Face) -> vec3<f32> {
    let first: vec3<f32> = to_segment(p, face.a, face.b);
    if DIMENSION == 2u {
        return first;
    }
    let rim: vec3<f32> = shorter(first, shorter(to_segment(p, face.b, face.c), to_segment(p, face.c, face.a)));
    return select(rim, face.normal * dot(face.a - p, face.normal), is_over(p, face, 0.0));
}

// Returns where a walk stands on a face. Exactly on a sheet, it would be just behind its other
// side.
fn landing(p: vec3<f32>, face: Face) -> vec3<f32> {
    return p + (to_face(p, face) - f32(face.sheet) * RAY_LIFT * face.normal);
}

// How far a ray goes before it leaves the domain through a face, or FAR.
//
// A ray that enters never hits, so a walk cannot hit the wall that it stands on. One that starts
// just behind a face hits it at once, so rounding cannot let a walk out.
fn exit_distance(origin: vec3<f32>, direction: vec3<f32>, face: Face) -> f32 {
    let speed: f32 = dot(direction, face.normal);
    let gap: f32 = dot(face.a - origin, face.normal);
    let t: f32 = min(max(gap, 0.0) / max(speed, 1e-20), 4.0);
    return select(FAR, t, (speed > 0.0) & (gap >= -CATCH_DEPTH) & is_over(origin + t * direction, face, SLACK));
}

// Whether a face lies across a slit from a walk on a wall, whose normal points into the domain.
//
// If the slit is narrower than CATCH_DEPTH, each of its walls would catch every ray from the other,
// and the walk would never leave. So such a ray starts again, clear of both. Where rounding cannot
// tell a slit from the tip of a wedge, parallel walls count as a slit, since walks hardly enter so
// thin a wedge.
fn is_across_slit(p: vec3<f32>, wall: vec3<f32>, face: Face) -> bool {
    let cosine: f32 = dot(face.normal, wall);
    let height: f32 = dot(p - face.a, face.normal);
    return (cosine > 0.9 && height > LEAST_SLIT) || (cosine > 0.9999 && height > -LEAST_SLIT);
}

// Returns the squared distance to an edge if it is a silhouette from `p`, or FAR.
fn silhouette_square(p: vec3<f32>, edge: SilhouetteEdge) -> f32 {
    let offset: vec3<f32> = to_segment(p, edge.ends[0].xyz, edge.ends[1].xyz);
    let first: f32 = dot(offset, edge.normals[0].xyz);
    let second: f32 = dot(offset, edge.normals[1].xyz);
    return select(FAR, square(offset), min(first, second) < SLACK && max(first, second) > -SLACK);
}
