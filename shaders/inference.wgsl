// The inference stage: asks the field for each walk's mixture, and draws its next direction from it.

@compute @workgroup_size(WORKGROUP)
fn inference(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < queue.length {
        let slot: u32 = queued(id.x);
        var mixture: Mixture = mixture_at(walks.position[slot].xyz);
        walks.heading[slot] = sample_heading(&mixture, walks.wall[slot].xyz, slot, walks.steps[slot]);
    }
}
