// Training: sums the gradient of one layer's weights over each chunk of the minibatch, 2 × 2
// matrices a thread.

@compute @workgroup_size(8, 8)
fn reduce(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) thread: vec3<u32>) {
    let chunk: u32 = group.x;
    let input: u32 = 2u * thread.x;
    if input >= layer.inputs {
        return;
    }
    for (var first: u32 = 2u * thread.y; first < layer.outputs; first += 16u) {
        let second: u32 = min(first + 1u, layer.outputs - 1u);
        var first_low: mat4x4<f32> = mat4x4<f32>();
        var first_high: mat4x4<f32> = first_low;
        var second_low: mat4x4<f32> = first_low;
        var second_high: mat4x4<f32> = first_low;
        var first_bias: vec4<f32> = vec4(0.0);
        var second_bias: vec4<f32> = vec4(0.0);
        for (var lane: u32 = 4u * chunk; lane < MINIBATCH; lane += 4u * CHUNKS) {
            let low: mat4x4<f32> = transpose(matrix_at(activations, lane * layer.inputs + input, layer.inputs));
            let high: mat4x4<f32> = transpose(matrix_at(activations, lane * layer.inputs + input + 1u, layer.inputs));
            let by_first: mat4x4<f32> = matrix_at(gradients, lane * layer.outputs + first, layer.outputs);
            let by_second: mat4x4<f32> = matrix_at(gradients, lane * layer.outputs + second, layer.outputs);
            first_low += by_first * low;
            first_high += by_first * high;
            second_low += by_second * low;
            second_high += by_second * high;
            first_bias += by_first * vec4(1.0);
            second_bias += by_second * vec4(1.0);
        }
        write_partials(chunk, first, input, first_low, first_high, first_bias);
        write_partials(chunk, second, input, second_low, second_high, second_bias);
    }
}

fn write_partials(chunk: u32, output: u32, input: u32, low: mat4x4<f32>, high: mat4x4<f32>, bias: vec4<f32>) {
    let at: u32 = chunk * MATRICES + matrix_index(output, input) / 4u;
    partial_gradients[at] = low;
    partial_gradients[at + 1u] = high;
    if input == 0u {
        partial_gradients[at + layer.inputs][0] = bias;
    }
}
