// What the three training stages pass to each other.

struct Trainer {
    // Optimiser steps since the field was made.
    steps: u32,
    // Counted since the host last cleared them.
    minibatch: u32,
    non_finite: atomic<u32>,
    records: atomic<u32>,
    loss: atomic<i32>,
}

// A row of MINIBATCH records for each block: the inputs of the four layers, then the gradients by their outputs.
const FIRST_HIDDEN_ROW: u32 = LEVELS;
const FIRST_GRADIENT_ROW: u32 = LEVELS + 48u;
const TAPE_ROWS: u32 = FIRST_GRADIENT_ROW + 48u + OUTPUT_BLOCKS;

@group(0) @binding(22) var<storage, read_write> trainer: Trainer;
@group(0) @binding(23) var<storage, read_write> tape: array<vec4<f32>>;
// In fixed point: WebGPU has no float atomics, and integer sums do not depend on their order.
@group(0) @binding(24) var<storage, read_write> grid_gradient: array<atomic<i32>>;
// Each matrix's gradient, summed over each chunk of the minibatch.
@group(0) @binding(25) var<storage, read_write> partial_gradients: array<mat4x4<f32>>;
