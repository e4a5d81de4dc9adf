// One layer of the network. A workgroup takes 64 samples, and each thread a tile of 8 samples by 8
// outputs, so that every number it reads is used eight times. The samples are the columns of its
// matrices.

fn repeated(column: vec4<f32>) -> mat4x4<f32> {
    return mat4x4(column, column, column, column);
}

fn write_activations(first_lane: u32, block: u32, sums: mat4x4<f32>) {
    let floor: vec4<f32> = vec4(select(0.0, -FAR, layer.depth == LAST_LAYER));
    let at: u32 = first_lane * layer.outputs + block;
    write_block(at, max(sums[0], floor));
    write_block(at + layer.outputs, max(sums[1], floor));
    write_block(at + 2u * layer.outputs, max(sums[2], floor));
    write_block(at + 3u * layer.outputs, max(sums[3], floor));
}

@compute @workgroup_size(8, 8)
fn dense(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) thread: vec3<u32>) {
    let lane: u32 = group.x * WORKGROUP + thread.y * 8u;
    for (var first: u32 = 2u * thread.x; first < layer.outputs; first += 16u) {
        // With an odd number of blocks, the last is computed twice.
        let second: u32 = min(first + 1u, layer.outputs - 1u);
        var first_low: mat4x4<f32> = repeated(floats_at(parameters, matrix_index(first, layer.inputs)));
        var second_low: mat4x4<f32> = repeated(floats_at(parameters, matrix_index(second, layer.inputs)));
        var first_high: mat4x4<f32> = first_low;
        var second_high: mat4x4<f32> = second_low;
        for (var input: u32 = 0u; input < layer.inputs; input++) {
            let low: mat4x4<f32> = matrix_at(activations, lane * layer.inputs + input, layer.inputs);
            let high: mat4x4<f32> = matrix_at(activations, (lane + 4u) * layer.inputs + input, layer.inputs);
            let to_first: mat4x4<f32> = matrix_at(parameters, matrix_index(first, input), 1u);
            let to_second: mat4x4<f32> = matrix_at(parameters, matrix_index(second, input), 1u);
            first_low += to_first * low;
            first_high += to_first * high;
            second_low += to_second * low;
            second_high += to_second * high;
        }
        write_activations(lane, first, first_low);
        write_activations(lane + 4u, first, first_high);
        write_activations(lane, second, second_low);
        write_activations(lane + 4u, second, second_high);
    }
}
