// The walk stage of section 5.1: moves each walk to the edge of its star, weights it, and records
// the step for training.
//
// The recursive term of Eq. 5 is w · ⟨u(x′)⟩, with w = p_u(ν) / p̃(ν). Inference has left w in the
// heading's fourth component.

fn take_step(slot: u32) {
    let star: vec4<f32> = walks[slot].position;
    let wall: vec4<f32> = walks[slot].wall;
    let step: u32 = walks[slot].steps;
    let u: vec4<f32> = random(slot, step, FOR_DIRECTION);
    // An unguided walk draws its direction from p_u of Eq. 7. A guided one has its direction, and
    // takes on w.
    var heading: vec4<f32> = vec4(uniform_direction(u.xy, wall.xyz), 1.0);
    var least_weight: f32 = select(0.0, LEAST_WEIGHT, ABSORBS && params.leg == 0u);
    var forecast: vec3<f32> = params.normalisation.baseline;
    if step < params.guided_depth {
        heading = walks[slot].heading;
        least_weight = walks[slot].least_weight * heading.w;
        forecast = walks[slot].forecast.xyz;
    }
    var tally: vec4<f32> = walks[slot].tally;
    tally.w *= heading.w;

    let recorded_as: u32 = (slot + params.count - params.first_recorded) % params.count;
    if recorded_as < params.recorded && step < TRAINED_STEPS {
        records[recorded_as * TRAINED_STEPS + step] = Record(star.xyz, heading.w, heading.xyz, star.w, wall.xyz, tally);
    }

    // The step ends on the first wall that its ray meets, and otherwise on the sphere.
    var hit: Hit = Hit(NO_FACE, star.w);
    var start: vec3<f32> = star.xyz;
    if star.w > wall.w {
        hit = cast_ray(start, heading.xyz, star.w);
    }
    if hit.face != NO_FACE && is_across_slit(start, wall.xyz, face_at(hit.face)) {
        start += RAY_LIFT * wall.xyz;
        hit = cast_ray(start, heading.xyz, star.w);
    }
    var p: vec3<f32> = start + hit.distance * heading.xyz;
    // Near a bend, a star on an interface reaches past other faces. Its step ends at the first, and
    // so stays in its region.
    if HAS_MATERIALS && walks[slot].is_crossing != 0u {
        let eye: vec3<f32> = star.xyz + RAY_LIFT * wall.xyz;
        let other: Hit = cast_absorbing(eye, heading.xyz, hit.distance);
        if other.face != NO_FACE {
            hit = Hit(NO_FACE, other.distance);
            p = eye + other.distance * heading.xyz;
        }
    }
    var new_wall: vec3<f32> = vec3(0.0);
    var underfoot: u32 = NO_FACE;
    let kernels: vec2<f32> = screened(star.w, hit.distance);
    tally.w *= kernels.y;
    if hit.face != NO_FACE {
        let face: Face = face_at(hit.face);
        new_wall = -face.normal;
        p = landing(p, face);
        underfoot = select(NO_FACE, hit.face, coefficient_bound(face) > 0.0);
    }
    if HAS_ROBIN {
        // A hop's exchange is all underfoot.
        if underfoot != NO_FACE && walks[slot].underfoot == NO_FACE {
            tally = exchange_at_hit(tally, star, heading.xyz, hit, kernels);
        }
        walks[slot].underfoot = underfoot;
    }

    if params.leg != 0u {
        let number: f32 = select(f32(hit.face + 1u), 0.0, hit.face == NO_FACE);
        paths[slot * params.leg + step] =
            PathStep(heading.xyz, star.w, wall.xyz, -dot(heading.xyz, new_wall), p, hit.distance, new_wall, number, tally);
        if step + 1u == params.leg {
            walks[slot].fate = PAUSED;
        }
    }

    // Roulette lifts light walks to a floor that rises with their length. Killing a fixed share at
    // every step would make weights grow exponentially, and the variance of a long-walk problem
    // infinite.
    let steps: u32 = step + 1u;
    least_weight = max(least_weight, select(0.0, f32(steps) / f32(ROULETTE_SCALE), steps % ROULETTE_INTERVAL == 0u));
    var weight: f32 = max(tally.w, least_weight);
    if tally.w <= u.w * least_weight {
        walks[slot].fate = DROPPED;
        weight = 0.0;
    }
    // Roulette plays only for what the field cannot predict.
    let refund: vec3<f32> = select(vec3(0.0), (tally.w - weight) * forecast, params.predicts != 0u);
    if steps >= MOST_STEPS || loops_were_cut() {
        walks[slot].fate = CUT_SHORT;
    }
    if !is_finite(tally) || !is_finite(heading) {
        walks[slot].fate = NON_FINITE;
    }
    walks[slot].position = vec4(p, 0.0);
    walks[slot].wall = vec4(new_wall, 0.0);
    walks[slot].tally = vec4(tally.xyz + refund, weight);
    walks[slot].steps = steps;
}

@compute @workgroup_size(WORKGROUP)
fn walk(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        take_step(queued(id.x));
    }
}
