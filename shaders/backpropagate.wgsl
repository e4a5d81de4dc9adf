// Training, first stage: runs each record of a minibatch forward and back, and scatters its gradient to the grid.

fn keep(first_row: u32, lane: u32, values: ptr<function, Hidden>) {
    for (var block: u32 = 0u; block < 16u; block++) {
        tape[(first_row + block) * MINIBATCH + lane] = (*values)[block];
    }
}

// The transpose of a layer with 16 output blocks, at one of its input blocks.
fn column_times(at: u32, row: u32, d: Hidden) -> vec4<f32> {
    return d[0] * weights[at] + d[1] * weights[at + row] + d[2] * weights[at + 2u * row] + d[3] * weights[at + 3u * row]
        + d[4] * weights[at + 4u * row] + d[5] * weights[at + 5u * row] + d[6] * weights[at + 6u * row]
        + d[7] * weights[at + 7u * row] + d[8] * weights[at + 8u * row] + d[9] * weights[at + 9u * row]
        + d[10] * weights[at + 10u * row] + d[11] * weights[at + 11u * row] + d[12] * weights[at + 12u * row]
        + d[13] * weights[at + 13u * row] + d[14] * weights[at + 14u * row] + d[15] * weights[at + 15u * row];
}

fn through_relu(gradient: vec4<f32>, row: u32, lane: u32) -> vec4<f32> {
    return select(vec4(0.0), gradient, tape[row * MINIBATCH + lane] > vec4(0.0));
}

fn forward(p: vec3<f32>, lane: u32) -> Outputs {
    var features: Features = encode(p);
    for (var level: u32 = 0u; level < LEVELS; level++) {
        tape[level * MINIBATCH + lane] = features[level];
    }
    var hidden: Hidden = first_layer(features);
    for (var layer: u32 = 0u; layer < 2u; layer++) {
        keep(FIRST_HIDDEN_ROW + 16u * layer, lane, &hidden);
        hidden = hidden_layer(SECOND_LAYER + 16u * HIDDEN_ROW * layer, hidden);
    }
    keep(FIRST_HIDDEN_ROW + 32u, lane, &hidden);
    return last_layer(hidden);
}

fn backward(p: vec3<f32>, lane: u32, by_output: ptr<function, Outputs>) {
    var gradient: Hidden;
    for (var block: u32 = 0u; block < 16u; block++) {
        var sum: vec4<f32> = vec4(0.0);
        for (var output: u32 = 0u; output < OUTPUT_BLOCKS; output++) {
            sum += (*by_output)[output] * weights[LAST_LAYER + output * HIDDEN_ROW + block];
        }
        gradient[block] = through_relu(sum, FIRST_HIDDEN_ROW + 32u + block, lane);
    }
    for (var layer: u32 = 2u; layer > 0u; layer--) {
        keep(FIRST_GRADIENT_ROW + 16u * layer, lane, &gradient);
        let above: Hidden = gradient;
        let first: u32 = SECOND_LAYER + 16u * HIDDEN_ROW * (layer - 1u);
        for (var block: u32 = 0u; block < 16u; block++) {
            let row: u32 = FIRST_HIDDEN_ROW + 16u * (layer - 1u) + block;
            gradient[block] = through_relu(column_times(first + block, HIDDEN_ROW, above), row, lane);
        }
    }
    keep(FIRST_GRADIENT_ROW, lane, &gradient);

    // A whole minibatch at this limit on one vertex still fits 31 bits.
    let limit: vec4<f32> = vec4(1e9 / f32(MINIBATCH));
    for (var level: u32 = 0u; level < LEVELS; level++) {
        let by_feature: vec4<f32> = clamp(FIXED_POINT * column_times(level, LEVELS + 1u, gradient), -limit, limit);
        let cell: Cell = cell_at(p, level);
        for (var corner: u32 = 0u; corner < (1u << DIMENSION); corner++) {
            let part: vec4<i32> = vec4<i32>(round(corner_weight(cell, corner) * by_feature));
            let at: u32 = 4u * corner_vertex(cell, corner);
            atomicAdd(&grid_gradient[at], part.x);
            atomicAdd(&grid_gradient[at + 1u], part.y);
            atomicAdd(&grid_gradient[at + 2u], part.z);
            atomicAdd(&grid_gradient[at + 3u], part.w);
        }
    }
}

// False if the lane has no record, or one that is not finite.
fn learn(lane: u32) -> bool {
    // The steps of one walk share its ending, so they go to different minibatches.
    let step: u32 = lane % TRAINED_STEPS;
    let recorded_as: u32 = lane / TRAINED_STEPS * params.minibatches + (trainer.minibatch + step) % params.minibatches;
    let sample: Sample = samples[(recorded_as + params.first_recorded) % params.count];
    let fate: u32 = sample.outcome & ((1u << FATE_BITS) - 1u);
    if recorded_as >= params.recorded || step >= (sample.outcome >> FATE_BITS) || fate == NON_FINITE {
        return false;
    }

    // The rest of the walk is what it gathered after this step, over the weight that it had then.
    let record: Record = records[recorded_as * TRAINED_STEPS + step];
    let rest: vec3<f32> = abs(sample.value - record.tally.xyz) / max(record.tally.w, 1e-30);
    let goal: f32 = record.ratio * (rest.x + rest.y + rest.z) / (3.0 * params.scale);
    var outputs: Outputs = forward(record.position, lane);
    let loss: Loss = loss_of(&outputs, record.direction, record.wall, goal);

    var gradient: Outputs = loss.gradient;
    var finite: bool = is_finite(vec4(record.position, goal)) && is_finite(vec4(record.direction, loss.value));
    for (var block: u32 = 0u; block < OUTPUT_BLOCKS; block++) {
        finite = finite && is_finite(gradient[block]) && is_finite(outputs[block]);
        gradient[block] = clamp(gradient[block], vec4(-MOST_GRADIENT), vec4(MOST_GRADIENT));
        tape[(FIRST_GRADIENT_ROW + 48u + block) * MINIBATCH + lane] = gradient[block];
    }
    if !finite {
        atomicAdd(&trainer.non_finite, 1u);
        return false;
    }
    backward(record.position, lane, &gradient);
    atomicAdd(&trainer.records, 1u);
    atomicAdd(&trainer.loss, i32(round(clamp(loss.value, -100.0, 100.0) * LOSS_FIXED_POINT)));
    return true;
}

@compute @workgroup_size(WORKGROUP)
fn backpropagate(@builtin(global_invocation_id) id: vec3<u32>) {
    if !learn(id.x) {
        for (var row: u32 = 0u; row < TAPE_ROWS; row++) {
            tape[row * MINIBATCH + id.x] = vec4(0.0);
        }
    }
}
