// Training, before and after the layers: encodes each record of a minibatch, and writes the
// gradient of its loss.

@compute @workgroup_size(WORKGROUP)
fn encode_records(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x == 0u {
        trainer.steps++;
    }
    encode(id.x, position_of(source_of(id.x)));
}

// Returns false if the lane has no record, or one that is not finite.
fn learn(lane: u32) -> bool {
    let source: Source = source_of(lane);
    if !source.is_there {
        return false;
    }
    // The rest of the walk is what it gathered after this step, over the weight that it had then.
    let record: Record = records[source.record];
    let gathered: vec3<f32> = (samples[source.slot].value - record.tally.xyz) / max(record.tally.w, 1e-30);
    var rest: vec3<f32> = (gathered - params.normalisation.baseline) / params.normalisation.scale;
    if PREDICTED > 0u {
        rest = fit(lane, record, rest);
    }
    let goal: f32 = record.ratio * dot(abs(rest), vec3(1.0 / 3.0));
    let loss: f32 = write_loss_gradient(lane, record, goal);
    if !is_finite(vec4(record.position, goal)) || !is_finite(vec4(record.direction, loss)) {
        atomicAdd(&trainer.non_finite, 1u);
        return false;
    }
    atomicAdd(&trainer.records, 1u);
    atomicAdd(&trainer.loss, i32(round(clamp(loss, -100.0, 100.0) * LOSS_FIXED_POINT)));
    return true;
}

@compute @workgroup_size(WORKGROUP)
fn loss_gradient(@builtin(global_invocation_id) id: vec3<u32>) {
    if !learn(id.x) {
        for (var block: u32 = 0u; block < OUTPUT_BLOCKS; block++) {
            write_block(id.x * OUTPUT_BLOCKS + block, vec4(0.0));
        }
    }
}
