// Training, second stage: sums each weight matrix's gradient over one chunk of the minibatch.

@compute @workgroup_size(WORKGROUP)
fn reduce(@builtin(global_invocation_id) id: vec3<u32>) {
    let matrix: u32 = id.x;
    let chunk: u32 = id.y;
    if matrix >= MATRICES {
        return;
    }
    // No other thread of this stage reads the counters.
    if matrix == 0u && chunk == 0u {
        trainer.steps++;
        trainer.minibatch++;
    }

    var output: u32 = matrix / (LEVELS + 1u);
    var input: u32 = matrix % (LEVELS + 1u);
    var is_bias: bool = input == LEVELS;
    if matrix >= SECOND_LAYER {
        let row: u32 = (matrix - SECOND_LAYER) / HIDDEN_ROW;
        let column: u32 = (matrix - SECOND_LAYER) % HIDDEN_ROW;
        output = 16u + row;
        input = FIRST_HIDDEN_ROW + 16u * min(row / 16u, 2u) + column;
        is_bias = column == 16u;
    }

    var sum: mat4x4<f32>;
    for (var lane: u32 = chunk; lane < MINIBATCH; lane += CHUNKS) {
        let d: vec4<f32> = tape[(FIRST_GRADIENT_ROW + output) * MINIBATCH + lane];
        let x: vec4<f32> = select(tape[input * MINIBATCH + lane], vec4(1.0, 0.0, 0.0, 0.0), is_bias);
        sum += mat4x4(d * x.x, d * x.y, d * x.z, d * x.w);
    }
    partial_gradients[chunk * MATRICES + matrix] = sum;
}
