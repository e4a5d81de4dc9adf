// How a walk crosses from one material to another.
//
// Interfaces bound stars as Dirichlet faces do. On a flat one, u is the mean over the two
// half-balls, weighted by their conductivities: the fluxes through the disc between them cancel. So
// a walk draws a side, and steps as from a wall.
//
// Across a contact, u jumps by R times the flux. Let m and m′ be the means over the two half-balls,
// and let F integrate the Green's function over the disc. If the jump is even over the disc, then
//
//     u = m + F / (ℓ + F) · k′ / (k + k′) · (m′ − m),      ℓ = R / (1/k + 1/k′).
//
// So a walk draws a side with the chance F / (ℓ + F), and otherwise keeps its own. The star is kept
// small, so that the jump is even over it, and clear of walls, which would cut the disc.

fn is_interface(face: Face) -> bool {
    return HAS_MATERIALS && face.entry >= INTERFACE;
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

fn is_contact(face: Face) -> bool {
    return HAS_RESISTANCE && contact_length(face) > 0.0;
}

// Returns the radius that a star on a contact may have, given its room among faces and among walls.
fn radius_on_contact(clearance: f32, wall_clearance: f32) -> f32 {
    let clear_of_walls: f32 = clamp(wall_clearance, LEAST_RADIUS, WIDEST_CONTACT);
    return min(CONTACT_SHARE * clearance, clear_of_walls);
}

// Turns a walk on an interface to one side of it.
fn face_side(slot: u32, face: Face, is_behind: bool) {
    walks[slot].wall = vec4(select(face.normal, -face.normal, is_behind), walks[slot].wall.w);
    walks[slot].region = select(region_before(face), region_behind(face), is_behind);
}

fn draw_side(slot: u32, face: Face) {
    face_side(slot, face, random(slot, walks[slot].steps, FOR_SIDE).x < chance_behind(face));
}

// Lets a walk on a contact draw a side, once its star's radius is known.
fn cross_contact(slot: u32, face: Face, radius: f32) {
    let green: f32 = radius * select(0.5, 4.0 / TAU, DIMENSION == 2u);
    if random(slot, walks[slot].steps, FOR_SIDE).y * (contact_length(face) + green) < green {
        draw_side(slot, face);
    }
}

// Puts a walk on an interface, facing one side of it. Returns what bounds its star there.
fn cross_interface(slot: u32, face: Face) -> Nearest {
    let middle: vec3<f32> = select((face.a + face.b + face.c) / 3.0, (face.a + face.b) / 2.0, DIMENSION == 2u);
    var p: vec3<f32> = walks[slot].position.xyz;
    if is_contact(face) {
        // A walk may lie on the face itself, so its region tells its side where it can.
        let region: u32 = walks[slot].region;
        let lies_behind: bool = region != region_before(face) && dot(p - face.a, face.normal) < 0.0;
        face_side(slot, face, region == region_behind(face) || lies_behind);
    } else {
        draw_side(slot, face);
    }
    p += to_face(p, face);
    // It stands clear of the rim, where it may meet a wall.
    p += (middle - p) * min(1.0, RIM_MARGIN / max(distance(middle, p), 1e-12));
    walks[slot].position = vec4(p, 0.0);
    walks[slot].wall.w = 0.0;
    walks[slot].underfoot = NO_FACE;
    return nearest_off_plane(p, face);
}
