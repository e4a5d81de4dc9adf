// Turns each walk into a sample, by adding the boundary value where it ended. It waits until all
// have ended.

fn boundary_value(p: vec3<f32>, face: Face) -> vec3<f32> {
    // The side comes from the walk's own position: the projected point is on both.
    let is_before: bool = dot(p - face.a, face.normal) > 0.0;
    if scene_is_painted(face.entry) && DIMENSION == 3u {
        let areas: mat3x3<f32> = mat3x3(cross(face.b - p, face.c - p), cross(face.c - p, face.a - p), cross(face.a - p, face.b - p));
        let shares: vec3<f32> = max(face.normal * areas, vec3(1e-30));
        return (matrix_at(geometry, first_paint(face), 1u) * vec4(shares, 0.0)).xyz / dot(shares, vec3(1.0));
    }
    if scene_is_painted(face.entry) {
        let first: u32 = first_paint(face) + select(0u, 2u, is_before);
        return mix(floats_at(geometry, first).xyz, floats_at(geometry, first + 1u).xyz, share_along(p, face.a, face.b));
    }
    let normal: vec3<f32> = select(face.normal, -face.normal, is_before && face.sheet != 0u);
    return scene_dirichlet(face.entry, p + to_face(p, face), normal);
}

fn count_walk(steps: u32, fate: u32) {
    atomicMax(&queue.longest, steps);
    atomicAdd(&queue.low_steps, steps & 255u);
    if steps > 255u {
        atomicAdd(&queue.high_steps, steps >> 8u);
    }
    if fate == ESCAPED {
        atomicAdd(&queue.escaped, 1u);
    } else if fate == CUT_SHORT {
        atomicAdd(&queue.cut_short, 1u);
    } else if fate == NON_FINITE {
        atomicAdd(&queue.non_finite, 1u);
    }
}

@compute @workgroup_size(WORKGROUP)
fn resolve(@builtin(global_invocation_id) id: vec3<u32>) {
    let slot: u32 = id.x;
    if slot >= params.count || queue.length > 0u {
        return;
    }
    let p: vec3<f32> = walks[slot].position.xyz;
    let tally: vec4<f32> = walks[slot].tally;
    var fate: u32 = walks[slot].fate;
    var nearest: u32 = walks[slot].nearest;
    if HAS_ABSORBING && (fate == ESCAPED || fate == CUT_SHORT) {
        nearest = nearest_absorbing(p, nearest).face;
    }
    let face: Face = face_at(nearest);
    var value: vec3<f32> = tally.xyz;
    // A walk that escaped or was cut short also takes the nearest boundary value: it is the best
    // guess there is.
    if HAS_ABSORBING && fate != DROPPED && fate != PAUSED {
        value += tally.w * boundary_value(p, face);
    }
    let from_outside: bool = face.sheet == 0u && dot(p - face.a, face.normal) > CATCH_DEPTH && is_over(p, face, 0.0);
    // At an inner corner, a wall lies level with the edge of the face beside it.
    if fate == ABSORBED && from_outside && !is_on_wall(walks[slot].wall.xyz) {
        fate = ESCAPED;
    }
    if fate == NON_FINITE || !is_finite(vec4(value, 0.0)) {
        fate = NON_FINITE;
        value = vec3(0.0);
    }
    samples[slot] = Sample(value, (walks[slot].steps << FATE_BITS) | fate);
    count_walk(walks[slot].steps, fate);
}
