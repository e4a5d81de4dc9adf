// Training: carries the gradient back through one layer, tiled as dense.wgsl is, and from the first
// into the grid.

fn write_through_relu(index: u32, gradient: vec4<f32>) {
    let passes: vec4<bool> = (floats_at(activations, index) > vec4(0.0)) | vec4(layer.depth == 0u);
    write_block(index, select(vec4(0.0), gradient, passes));
}

fn write_gradients(first_lane: u32, block: u32, sums: mat4x4<f32>) {
    let at: u32 = first_lane * layer.inputs + block;
    write_through_relu(at, sums[0]);
    write_through_relu(at + layer.inputs, sums[1]);
    write_through_relu(at + 2u * layer.inputs, sums[2]);
    write_through_relu(at + 3u * layer.inputs, sums[3]);
}

// Every layer has an even number of input blocks, and at most 16.
@compute @workgroup_size(8, 8)
fn backpropagate(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) thread: vec3<u32>) {
    let lane: u32 = group.x * WORKGROUP + thread.y * 8u;
    let first: u32 = 2u * thread.x;
    if first >= layer.inputs {
        return;
    }
    var first_low: mat4x4<f32> = mat4x4<f32>();
    var first_high: mat4x4<f32> = first_low;
    var second_low: mat4x4<f32> = first_low;
    var second_high: mat4x4<f32> = first_low;
    for (var output: u32 = 0u; output < layer.outputs; output++) {
        let low: mat4x4<f32> = matrix_at(gradients, lane * layer.outputs + output, layer.outputs);
        let high: mat4x4<f32> = matrix_at(gradients, (lane + 4u) * layer.outputs + output, layer.outputs);
        let to_first: mat4x4<f32> = transpose(matrix_at(parameters, matrix_index(output, first), 1u));
        let to_second: mat4x4<f32> = transpose(matrix_at(parameters, matrix_index(output, first + 1u), 1u));
        first_low += to_first * low;
        first_high += to_first * high;
        second_low += to_second * low;
        second_high += to_second * high;
    }
    write_gradients(lane, first, first_low);
    write_gradients(lane + 4u, first, first_high);
    write_gradients(lane, first + 1u, second_low);
    write_gradients(lane + 4u, first + 1u, second_high);
}

@compute @workgroup_size(WORKGROUP)
fn scatter(@builtin(global_invocation_id) id: vec3<u32>) {
    let p: vec3<f32> = position_of(source_of(id.x));
    // A whole minibatch at this limit on one vertex still fits 31 bits.
    let limit: vec4<f32> = vec4(1e9 / f32(MINIBATCH));
    for (var level: u32 = 0u; level < LEVELS; level++) {
        let gradient: vec4<f32> = floats_at(gradients, id.x * LEVELS + level);
        if !is_finite(gradient) || all(gradient == vec4(0.0)) {
            continue;
        }
        let fixed: vec4<f32> = clamp(FIXED_POINT * gradient, -limit, limit);
        let cell: Cell = cell_at(p, level);
        for (var corner: u32 = 0u; corner < (1u << DIMENSION); corner++) {
            let part: vec4<i32> = vec4<i32>(round(corner_weight(cell, corner) * fixed));
            let at: u32 = 4u * corner_vertex(cell, corner);
            atomicAdd(&grid_gradient[at], part.x);
            atomicAdd(&grid_gradient[at + 1u], part.y);
            atomicAdd(&grid_gradient[at + 2u], part.z);
            atomicAdd(&grid_gradient[at + 3u], part.w);
        }
    }
}
