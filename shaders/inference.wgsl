// The inference stage, before and after the layers: encodes each walk's position, and draws its next direction.

@compute @workgroup_size(WORKGROUP)
fn encode_walks(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        encode(id.x, walks.position[queued(id.x)].xyz);
    }
}

// Baking runs the same layers on the cells' centres, and keeps their outputs.
@compute @workgroup_size(WORKGROUP)
fn encode_cells(@builtin(global_invocation_id) id: vec3<u32>) {
    encode(id.x, baked_center(id.x));
}

@compute @workgroup_size(WORKGROUP)
fn steer(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        let slot: u32 = queued(id.x);
        let star: vec4<f32> = walks.position[slot];
        let step: u32 = walks.steps[slot];
        var lane: u32 = id.x;
        if params.baked != 0u {
            lane = baked_place(star.xyz);
        }
        let mixture: Mixture = decode(lane, star.w);
        walks.heading[slot] = sample_heading(mixture, walks.wall[slot].xyz, slot, step);
        if PREDICTED > 0u && params.predicts != 0u {
            control(slot, lane);
        }
        if step == 0u {
            walks.first_mean[slot] = mixture.mean;
        }
        // A walk that is expected to bring back little of its pixel's value is not worth all of its steps.
        walks.least_weight[slot] = min(ROULETTE_SHARE * walks.first_mean[slot] / mixture.mean, 1.0);
    }
}
