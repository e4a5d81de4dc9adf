// Takes many steps in one dispatch, once too few walks are left to be worth a dispatch a stage.

// Lanes share the software driver's count of loop iterations, so each keeps to a small part of it.
const WORK_A_DISPATCH: u32 = 3000u;

// Takes a walk as far as the choice of its direction. False if it has ended, or has had its share
// of this dispatch.
fn begin_finishing_step(slot: u32, taken: u32) -> bool {
    if work >= WORK_A_DISPATCH || (taken > 0u && taken * queue.length >= params.finishing_steps) || !find_star(slot) {
        return false;
    }
    if HAS_SOURCE || HAS_FLUX || HAS_ROBIN || POINT_SOURCES > 0u {
        gather(slot);
    }
    work += 8u;
    return true;
}

@compute @workgroup_size(WORKGROUP)
fn finish(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= queue.length {
        return;
    }
    let slot: u32 = queued(id.x);
    for (var taken: u32 = 0u; begin_finishing_step(slot, taken); taken++) {
        take_step(slot);
    }
    if walks[slot].fate == WALKING {
        push(slot);
    }
}
