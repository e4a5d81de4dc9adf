// Starts one walk in each slot.

fn reset_queue() {
    atomicStore(&queue.pushed, params.count);
    queue.side = 1u;
    queue.rounds = 0u;
    queue.last_busy = 0u;
    atomicStore(&queue.queries, 0u);
    atomicStore(&queue.visits, 0u);
    atomicStore(&queue.longest, 0u);
    atomicStore(&queue.low_steps, 0u);
    atomicStore(&queue.high_steps, 0u);
    atomicStore(&queue.escaped, 0u);
    atomicStore(&queue.cut_short, 0u);
    atomicStore(&queue.non_finite, 0u);
}

fn spawn_at(slot: u32, start: vec4<f32>) {
    if slot == 0u {
        reset_queue();
    }
    walks[slot].position = start;
    walks[slot].wall = vec4(0.0);
    walks[slot].tally = vec4(0.0, 0.0, 0.0, 1.0);
    walks[slot].steps = 0u;
    walks[slot].fate = WALKING;
    walks[slot].nearest = 0u;
    if HAS_ROBIN {
        walks[slot].underfoot = NO_FACE;
    }
    // A leg goes on from the reflecting face where the last one ended.
    if HAS_REFLECTING && params.leg != 0u && start.w > 0.0 {
        let index: u32 = u32(start.w) - 1u;
        let face: Face = face_at(index);
        walks[slot].wall = vec4(-face.normal, 0.0);
        walks[slot].underfoot = select(NO_FACE, index, coefficient_bound(face) > 0.0);
    }
    queue.slots[slot] = slot;
}

@compute @workgroup_size(WORKGROUP)
fn spawn(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.count {
        spawn_at(id.x, starts[id.x]);
    }
}
