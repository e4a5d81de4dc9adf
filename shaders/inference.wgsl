// The inference stage of section 5.2, before and after the layers: encodes each walk's position,
// and draws its next direction.

@compute @workgroup_size(WORKGROUP)
fn encode_walks(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        encode(id.x, walks[queued(id.x)].position.xyz);
    }
}

// Baking runs the same layers on the cells' centres, and keeps their outputs.
@compute @workgroup_size(WORKGROUP)
fn encode_cells(@builtin(global_invocation_id) id: vec3<u32>) {
    encode(id.x, baked_center(id.x));
}

// `lane` is the place of the walk's outputs, unless the field is baked.
fn steer_walk(slot: u32, lane: u32) {
    let star: vec4<f32> = walks[slot].position;
    let step: u32 = walks[slot].steps;
    var outputs: u32 = lane;
    if params.baked != 0u {
        outputs = baked_place(star.xyz);
    }
    let mixture: Mixture = decode(outputs, star.w);
    walks[slot].heading = sample_heading(mixture, walks[slot].wall.xyz, slot, step);
    if PREDICTED > 0u && params.predicts != 0u {
        control(slot, outputs);
    }
    if step == 0u {
        walks[slot].first_mean = mixture.mean;
    }
    // A walk that is expected to bring back little of its pixel's value is not worth all of its
    // steps.
    walks[slot].least_weight = min(ROULETTE_SHARE * walks[slot].first_mean / mixture.mean, 1.0);
}

@compute @workgroup_size(WORKGROUP)
fn steer(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        steer_walk(queued(id.x), id.x);
    }
}

// This is `finish`, with guided steps. The host leaves it none to take until the field is baked.
@compute @workgroup_size(WORKGROUP)
fn finish_guided(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= queue.length {
        return;
    }
    let slot: u32 = queued(id.x);
    for (var taken: u32 = 0u; begin_finishing_step(slot, taken); taken++) {
        if walks[slot].steps < params.guided_depth {
            steer_walk(slot, 0u);
            work += 3u * LOBES;
        }
        take_step(slot);
    }
    if walks[slot].fate == WALKING {
        push(slot);
    }
}
