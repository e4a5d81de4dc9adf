// Takes many unguided steps in one dispatch, once too few walks are left to be worth a dispatch a stage.

// Lanes share the software driver's count of loop iterations, so each keeps to a small part of it.
const WORK_A_DISPATCH: u32 = 3000u;

@compute @workgroup_size(WORKGROUP)
fn finish(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= queue.length {
        return;
    }
    let slot: u32 = queued(id.x);
    while work < WORK_A_DISPATCH && find_star(slot) {
        if HAS_SOURCE || HAS_FLUX || HAS_ROBIN {
            gather(slot);
        }
        take_step(slot);
        work += 8u;
    }
    if walks.fate[slot] == WALKING {
        push(slot);
    }
}
