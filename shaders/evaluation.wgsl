// The evaluation stage of section 5.1: the terms of Eq. 2 that do not recur, and the point sources.
//
// With a Green's function G ≥ 0 and n out of the domain, a step adds its weight times
//
//     G(x, z) h(z) / (α p(z)) − G(x, y) f(y) / (α p(y))
//
// These are the paper's −⟨N⟩ and ⟨S⟩. α is ½ on a wall, and otherwise 1.

// Returns an estimate of the integral of G f over the star, divided by α.
fn source_term(region: u32, p: vec3<f32>, wall: vec4<f32>, radius: f32, u: vec4<f32>, v: vec4<f32>) -> vec3<f32> {
    // The distance is drawn from the Green's function itself: s(1 − s) in 3D, and −s log s in 2D.
    let median: f32 = clamp(v.x, min(v.y, v.z), max(v.y, v.z));
    let distance: f32 = radius * select(median, sqrt(v.x * v.y), DIMENSION == 2u);
    // The walk's own direction may be guided, and would bias this.
    let direction: vec3<f32> = uniform_direction(u.xy, wall.xyz);
    if distance > wall.w && cast_ray(p, direction, distance).face != NO_FACE {
        return vec3(0.0);
    }
    // The Green's function's integral over the ball is r² / 2d.
    let green: f32 = radius * radius / f32(2u * DIMENSION) * screened(radius, distance).x;
    return green * scene_source(region, p + distance * direction);
}

// Draws a point of a face within the ball. The fourth component is G there over the point's
// density, or 0 for a miss.
fn sample_face(p: vec3<f32>, radius: f32, face: Face, u: vec2<f32>) -> vec4<f32> {
    let height: f32 = dot(face.a - p, face.normal);
    let foot: vec3<f32> = p + height * face.normal;
    let reach: f32 = sqrt(max(radius * radius - height * height, 0.0));
    if DIMENSION == 2u {
        let along: vec3<f32> = vec3(-face.normal.y, face.normal.x, 0.0);
        let start: f32 = max(dot(face.a - p, along), -reach);
        let end: f32 = min(dot(face.b - p, along), reach);
        let offset: f32 = mix(start, end, u.x);
        let green: f32 = log(radius / max(length(vec2(offset, height)), 1e-12)) / TAU;
        return vec4(foot + offset * along, max(end - start, 0.0) * max(green, 0.0));
    }
    // Polar coordinates about the foot cancel the singularity, and waste nothing on a face larger
    // than the ball.
    let corners: vec3<f32> = vec3(square(face.a - foot), square(face.b - foot), square(face.c - foot));
    let outer: f32 = min(reach, sqrt(max(corners.x, max(corners.y, corners.z))));
    var point: vec3<f32>;
    var area: f32;
    if outer * outer < flux_area(face) || is_over(p, face, 0.0) {
        point = foot + about(face.normal, vec3(outer * u.x * on_circle(u.y), 0.0));
        area = select(0.0, TAU * outer * outer * u.x, is_over(point, face, 0.0));
    } else {
        let folded: vec2<f32> = select(u, 1.0 - u, u.x + u.y > 1.0);
        point = face.a + folded.x * (face.b - face.a) + folded.y * (face.c - face.a);
        area = flux_area(face);
    }
    let green: f32 = (1.0 / max(distance(point, p), 1e-12) - 1.0 / radius) / (2.0 * TAU);
    return vec4(point, area * max(green, 0.0));
}

// Returns an estimate of the integral of G h over the star's reflecting boundary, divided by α.
fn flux_term(p: vec3<f32>, wall: vec3<f32>, radius: f32, u: vec4<f32>) -> vec3<f32> {
    let pick: Pick = pick_flux_face(p, radius, u.xy);
    if pick.face == NO_FACE {
        return vec3(0.0);
    }
    let face: Face = face_at(pick.face);
    let sample: vec4<f32> = sample_face(p, radius, face, u.zw);
    // Both ends of the sight line are lifted off their walls, so that a wall flat only to rounding
    // cannot hide itself.
    let lift: f32 = RAY_LIFT + 2e-3 * distance(sample.xyz, p);
    let eye: vec3<f32> = p + lift * wall;
    if sample.w <= 0.0 || dot(face.a - eye, face.normal) < -SLACK {
        return vec3(0.0);
    }
    let sight: vec3<f32> = sample.xyz - lift * face.normal - eye;
    // No face hides the other side of an interface.
    if HAS_MATERIALS && dot(sample.xyz - p, wall) < -lift {
        return vec3(0.0);
    }
    let span: f32 = max(length(sight), 1e-12);
    if cast_ray(eye, sight / span, span).face != NO_FACE {
        return vec3(0.0);
    }
    let green: f32 = sample.w * screened(radius, distance(sample.xyz, p)).x;
    return uniform_density(wall) * green / pick.probability * scene_flux(face.entry, sample.xyz, face.normal);
}

fn gather(slot: u32) {
    let star: vec4<f32> = walks[slot].position;
    let wall: vec4<f32> = walks[slot].wall;
    let step: u32 = walks[slot].steps;
    var gathered: vec3<f32> = vec3(0.0);
    if HAS_SOURCE {
        let count: u32 = select(1u, 1u + MORE_SOURCE_SAMPLES, params.stratifies_source != 0u && star.w > WIDE_STAR);
        let direction_bits: vec4<u32> = random_bits(slot, step, FOR_SOURCE_DIRECTION);
        let distance_bits: vec4<u32> = random_bits(slot, step, FOR_SOURCE_DISTANCE);
        for (var nth: u32 = 0u; nth < count; nth++) {
            let u: vec4<f32> = to_shares(direction_bits + nth * vec4(GOLDEN_STEP, NINTH_STEP, 0u, 0u));
            let v: vec4<f32> = to_shares(distance_bits + nth * vec4(ROOT_2_STEP, ROOT_3_STEP, ROOT_5_STEP, 0u));
            gathered -= source_term(walks[slot].region, star.xyz, wall, star.w, u, v) / f32(count);
        }
        work += count;
    }
    if HAS_FLUX && star.w > wall.w {
        gathered += flux_term(star.xyz, wall.xyz, star.w, random(slot, step, FOR_FLUX));
    }
    if POINT_SOURCES > 0u {
        gathered += point_source_term(star.xyz, wall, star.w);
    }
    var tally: vec4<f32> = walks[slot].tally;
    if HAS_ROBIN && walks[slot].underfoot != NO_FACE {
        tally = exchange_underfoot(tally, star, face_at(walks[slot].underfoot));
    }
    walks[slot].tally = vec4(tally.xyz + tally.w * gathered, tally.w);
    if loops_were_cut() {
        walks[slot].fate = CUT_SHORT;
    }
}

@compute @workgroup_size(WORKGROUP)
fn evaluation(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        gather(queued(id.x));
    }
}
