// The logic stage of section 5.1: finds each walk's star, and keeps in the queue only the walks
// that go on.
//
//     r = min(distance to the Dirichlet boundary, distance to the nearest silhouette)

fn find_star(slot: u32) -> bool {
    if walks[slot].fate != WALKING {
        return false;
    }
    if IS_OPEN && length(walks[slot].position.xyz) > STRAY_RADIUS && !come_back(slot) {
        walks[slot].fate = DROPPED;
        return false;
    }
    var p: vec3<f32> = walks[slot].position.xyz;
    var clear: vec2<f32> = clearances(p);
    if HAS_MATERIALS && (HAS_SOURCE || HAS_RESISTANCE) && walks[slot].steps == 0u {
        walks[slot].region = region_at(p);
    }
    // Near an absorbing face the lattice's bound is too coarse, so the tree gives the distance.
    var nearest: Nearest = Nearest(walks[slot].nearest, FAR, clear.x);
    if HAS_ABSORBING && clear.x <= max(domain.trusted_clearance, params.epsilon) {
        nearest = nearest_absorbing(p, nearest.face);
        walks[slot].nearest = nearest.face;
    }
    var fate: u32 = WALKING;
    var contact: u32 = NO_FACE;
    if HAS_MATERIALS {
        let is_crossing: bool = nearest.distance <= params.epsilon && is_interface(face_at(nearest.face));
        walks[slot].is_crossing = u32(is_crossing);
        if is_crossing {
            contact = select(NO_FACE, nearest.face, is_contact(face_at(nearest.face)));
            nearest = cross_interface(slot, face_at(nearest.face));
            p = walks[slot].position.xyz;
            clear.y -= params.epsilon + RIM_MARGIN;
            if contact != NO_FACE {
                nearest.clearance = radius_on_contact(nearest.clearance, select(FAR, clear.y, HAS_REFLECTING));
            }
            nearest.clearance = max(nearest.clearance, LEAST_CROSSING * params.epsilon);
            if nearest.face == NO_FACE || is_interface(face_at(nearest.face)) {
                nearest.distance = FAR;
            } else {
                walks[slot].nearest = nearest.face;
            }
        }
    }
    if HAS_REFLECTING {
        walks[slot].wall.w = clear.y;
    }

    // Screening limits every star, and a leg limits those beside a wall.
    var radius: f32 = select(1.0, nearest.clearance, HAS_ABSORBING);
    if ABSORBS {
        radius = min(radius, domain.largest_radius);
    }
    if HAS_REFLECTING {
        radius = min(radius, max(params.wall_radius, WALL_CLEARANCES * clear.y));
    }
    let hops: bool = HAS_ROBIN && walks[slot].underfoot != NO_FACE;
    // A walk ends in the ε-shell, or once it has left the bounding box.
    if nearest.distance <= params.epsilon {
        fate = ABSORBED;
    } else if !IS_OPEN && any(abs(p) > domain.half_extent + ESCAPE_MARGIN) {
        fate = ESCAPED;
    } else if HAS_REFLECTING && domain.has_silhouettes != 0u && !hops && radius > max(LEAST_RADIUS, SILHOUETTE_SHARE * clear.y) {
        // Stopping short of the silhouette keeps the next point off it.
        radius = clamp(SILHOUETTE_SHARE * silhouette_distance(p, radius / SILHOUETTE_SHARE), LEAST_RADIUS, radius);
    }
    // This comes after the silhouettes, because its search opens nearly every node within the
    // radius that it is given.
    if HAS_ROBIN && fate == WALKING {
        radius = bound_by_robin(slot, radius, clear.y);
    }
    if POINT_SOURCES > 0u {
        radius = keep_from_point_sources(walks[slot].position.xyz, radius);
    }
    if HAS_RESISTANCE && contact != NO_FACE && walks[slot].underfoot == NO_FACE {
        cross_contact(slot, face_at(contact), radius);
    }
    if loops_were_cut() {
        fate = CUT_SHORT;
    }
    walks[slot].position.w = radius;
    walks[slot].fate = fate;
    return fate == WALKING;
}

@compute @workgroup_size(WORKGROUP)
fn logic(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        let slot: u32 = queued(id.x);
        if find_star(slot) {
            push(slot);
        }
    }
}
