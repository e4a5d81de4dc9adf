// How a walk crosses from one material to another.
//
// Interfaces bound stars as Dirichlet faces do. On a flat one, u is the mean over the two
// half-balls, weighted by their conductivities: the fluxes through the disc between them cancel. So
// a walk draws a side, and steps as from a wall.

fn is_interface(face: Face) -> bool {
    return HAS_MATERIALS && face.entry == INTERFACE;
}

// Whether a face is an interface that lies in the plane of another.
fn continues(face: Face, other: Face) -> bool {
    return is_interface(face) && length(cross(face.normal, other.normal)) < FLAT_ANGLE
        && abs(dot(face.a - other.a, other.normal)) < PLANE_GAP;
}

// The region of a point of the domain is that behind the first face that a ray from it meets.
fn region_at(p: vec3<f32>) -> u32 {
    if !HAS_MATERIALS {
        return 0u;
    }
    let way: vec3<f32> = select(vec3(0.5377, 0.3188, 0.7805), vec3(0.8602, 0.51, 0.0), DIMENSION == 2u);
    let wall: Hit = cast_ray(p, way, 3.0);
    let other: Hit = cast_absorbing(p, way, wall.distance);
    let first: u32 = select(other.face, wall.face, other.face == NO_FACE);
    if first == NO_FACE {
        return 0u;
    }
    let face: Face = face_at(first);
    return select(scene_region(face.entry), region_behind(face), is_interface(face));
}

// Puts a walk on an interface, facing one side of it. Returns what bounds its star there.
fn cross_interface(slot: u32, face: Face) -> Nearest {
    let middle: vec3<f32> = select((face.a + face.b + face.c) / 3.0, (face.a + face.b) / 2.0, DIMENSION == 2u);
    var p: vec3<f32> = walks[slot].position.xyz;
    p += to_face(p, face);
    // It stands clear of the rim, where it may meet a wall.
    p += (middle - p) * min(1.0, RIM_MARGIN / max(distance(middle, p), 1e-12));
    let goes_behind: bool = random(slot, walks[slot].steps, FOR_SIDE).x < chance_behind(face);
    walks[slot].position = vec4(p, 0.0);
    walks[slot].wall = vec4(select(face.normal, -face.normal, goes_behind), 0.0);
    walks[slot].region = select(region_before(face), region_behind(face), goes_behind);
    walks[slot].underfoot = NO_FACE;
    return nearest_off_plane(p, face);
}
