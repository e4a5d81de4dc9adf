// The neural field: a dense grid at several resolutions, then three hidden layers of 64.
//
// Vectors are in blocks of four. A layer is a row of 4 × 4 matrices for each output block, and one more matrix at the
// end of the row whose first column is the bias. Every thread reads the same weight at once, which is what uniform
// buffers are fastest at.

alias Features = array<vec4<f32>, LEVELS>;
alias Hidden = array<vec4<f32>, 16>;

const HIDDEN_ROW: u32 = 17u;
const SECOND_LAYER: u32 = 16u * (LEVELS + 1u);
const THIRD_LAYER: u32 = SECOND_LAYER + 16u * HIDDEN_ROW;
const LAST_LAYER: u32 = THIRD_LAYER + 16u * HIDDEN_ROW;
const MATRICES: u32 = LAST_LAYER + OUTPUT_BLOCKS * HIDDEN_ROW;

@group(0) @binding(20) var<uniform> weights: array<mat4x4<f32>, MATRICES>;
// The same buffer: the matrices' columns, then the grid's features.
@group(0) @binding(21) var<storage, read> field: array<vec4<f32>>;

struct Cell {
    first: u32,
    strides: vec3<u32>,
    within: vec3<f32>,
}

fn cell_at(p: vec3<f32>, level: u32) -> Cell {
    // Cells along each axis, and the level's first vertex.
    let shape: vec4<u32> = grid_level(level);
    let cells: vec3<f32> = vec3<f32>(shape.xyz);
    let place: vec3<f32> = clamp(p / (2.0 * max(HALF_EXTENT, vec3(1e-12))) + 0.5, vec3(0.0), vec3(1.0)) * cells;
    let corner: vec3<f32> = min(floor(place), max(cells - 1.0, vec3(0.0)));
    let strides: vec3<u32> = vec3(1u, shape.x + 1u, (shape.x + 1u) * (shape.y + 1u));
    return Cell(shape.w + dot(vec3<u32>(corner), strides), strides, place - corner);
}

fn corner_bits(corner: u32) -> vec3<u32> {
    return (vec3(corner) >> vec3(0u, 1u, 2u)) & vec3(1u);
}

fn corner_vertex(cell: Cell, corner: u32) -> u32 {
    return cell.first + dot(corner_bits(corner), cell.strides);
}

fn corner_weight(cell: Cell, corner: u32) -> f32 {
    let shares: vec3<f32> = select(1.0 - cell.within, cell.within, corner_bits(corner) == vec3(1u));
    return shares.x * shares.y * shares.z;
}

fn encode(p: vec3<f32>) -> Features {
    var features: Features;
    for (var level: u32 = 0u; level < LEVELS; level++) {
        let cell: Cell = cell_at(p, level);
        var sum: vec4<f32> = vec4(0.0);
        for (var corner: u32 = 0u; corner < (1u << DIMENSION); corner++) {
            sum += corner_weight(cell, corner) * field[4u * MATRICES + corner_vertex(cell, corner)];
        }
        features[level] = sum;
    }
    return features;
}

fn first_layer(x: Features) -> Hidden {
    var y: Hidden;
    for (var block: u32 = 0u; block < 16u; block++) {
        let at: u32 = block * (LEVELS + 1u);
        let sum: vec4<f32> = weights[at] * x[0] + weights[at + 1u] * x[1] + weights[at + 2u] * x[2]
            + weights[at + 3u] * x[3] + weights[at + 4u] * x[4] + weights[at + 5u] * x[5] + weights[at + 6u][0];
        y[block] = max(sum, vec4(0.0));
    }
    return y;
}

// Written out, so that the inputs stay in registers.
fn row_times(at: u32, x: Hidden) -> vec4<f32> {
    return weights[at] * x[0] + weights[at + 1u] * x[1] + weights[at + 2u] * x[2] + weights[at + 3u] * x[3]
        + weights[at + 4u] * x[4] + weights[at + 5u] * x[5] + weights[at + 6u] * x[6] + weights[at + 7u] * x[7]
        + weights[at + 8u] * x[8] + weights[at + 9u] * x[9] + weights[at + 10u] * x[10] + weights[at + 11u] * x[11]
        + weights[at + 12u] * x[12] + weights[at + 13u] * x[13] + weights[at + 14u] * x[14]
        + weights[at + 15u] * x[15] + weights[at + 16u][0];
}

fn hidden_layer(layer: u32, x: Hidden) -> Hidden {
    var y: Hidden;
    for (var block: u32 = 0u; block < 16u; block++) {
        y[block] = max(row_times(layer + block * HIDDEN_ROW, x), vec4(0.0));
    }
    return y;
}

fn last_layer(x: Hidden) -> Outputs {
    var y: Outputs;
    for (var block: u32 = 0u; block < OUTPUT_BLOCKS; block++) {
        y[block] = row_times(LAST_LAYER + block * HIDDEN_ROW, x);
    }
    return y;
}

fn mixture_at(p: vec3<f32>) -> Mixture {
    var hidden: Hidden = first_layer(encode(p));
    for (var layer: u32 = SECOND_LAYER; layer < LAST_LAYER; layer += 16u * HIDDEN_ROW) {
        hidden = hidden_layer(layer, hidden);
    }
    var outputs: Outputs = last_layer(hidden);
    return decode(&outputs);
}
