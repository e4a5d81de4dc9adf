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
        walks.underfoot[slot] = NO_FACE;
    }
    // A leg goes on from the reflecting face where the last one ended.
    if HAS_REFLECTING && params.leg != 0u && starts[slot].w > 0.0 {
        let index: u32 = u32(starts[slot].w) - 1u;
        let face: Face = face_at(index);
        walks.wall[slot] = vec4(-face.normal, 0.0);
        walks.underfoot[slot] = select(NO_FACE, index, coefficient_bound(face) > 0.0);
    }
    queue.slots[slot] = slot;
}
