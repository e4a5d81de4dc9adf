// Starts one walk in each slot.

@compute @workgroup_size(WORKGROUP)
fn spawn(@builtin(global_invocation_id) id: vec3<u32>) {
    let slot: u32 = id.x;
    if slot == 0u {
        atomicStore(&queue.pushed, params.count);
        queue.side = 1u;
        queue.rounds = 0u;
        queue.last_crowded = 0u;
        queue.last_busy = 0u;
        atomicStore(&queue.queries, 0u);
        atomicStore(&queue.visits, 0u);
    }
    if slot >= params.count {
        return;
    }
    walks.position[slot] = starts[slot];
    walks.wall[slot] = vec4(0.0);
    walks.tally[slot] = vec4(0.0, 0.0, 0.0, 1.0);
    walks.steps[slot] = 0u;
    walks.fate[slot] = WALKING;
    walks.nearest[slot] = 0u;
    if HAS_ROBIN {
        walks.stand[slot] = NO_FACE;
    }
    queue.slots[slot] = slot;
}
