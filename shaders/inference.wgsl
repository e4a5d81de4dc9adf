// The inference stage, before and after the layers: encodes each walk's position, and draws its next direction.

@compute @workgroup_size(WORKGROUP)
fn encode_walks(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        encode(id.x, walks.position[queued(id.x)].xyz);
    }
}

@compute @workgroup_size(WORKGROUP)
fn steer(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        let slot: u32 = queued(id.x);
        walks.heading[slot] = sample_heading(decode(id.x), walks.wall[slot].xyz, slot, walks.steps[slot]);
    }
}
