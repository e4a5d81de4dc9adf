// The neural field of Eq. 10: the dense grids of Eq. 18, and then three hidden layers of 64.
//
// Vectors are in blocks of four. A layer is a row of 4 × 4 matrices for each output block, and one
// more matrix at the end of the row whose first column is the bias. Between kernels, the blocks of
// each sample lie together in a table.

struct Layer {
    // These are counted in blocks.
    inputs: u32,
    outputs: u32,
    first_matrix: u32,
    // This is 0 for the first, and LAST_LAYER for the one without a ReLU.
    depth: u32,
}

const LAST_LAYER: u32 = 3u;

// These are the matrices' columns, then the grid's features.
@group(0) @binding(20) var parameters: texture_2d<u32>;
@group(0) @binding(21) var<uniform> layer: Layer;
@group(0) @binding(22) var activations: texture_2d<u32>;

// Returns where the layer's matrix from one input block to one output block starts.
fn matrix_index(output: u32, input: u32) -> u32 {
    return 4u * (layer.first_matrix + output * (layer.inputs + 1u) + input);
}

struct Cell {
    first: u32,
    strides: vec3<u32>,
    within: vec3<f32>,
}

fn cell_at(p: vec3<f32>, level: u32) -> Cell {
    // This has the cells along each axis, and the level's first vertex.
    let shape: vec4<u32> = grid_level(level);
    let cells: vec3<f32> = vec3<f32>(shape.xyz);
    let place: vec3<f32> = clamp(p / (2.0 * max(FIELD_HALF_EXTENT, vec3(1e-12))) + 0.5, vec3(0.0), vec3(1.0)) * cells;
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

// Writes the first layer's input for one sample.
fn encode(lane: u32, p: vec3<f32>) {
    for (var level: u32 = 0u; level < LEVELS; level++) {
        let cell: Cell = cell_at(p, level);
        var sum: vec4<f32> = vec4(0.0);
        for (var corner: u32 = 0u; corner < (1u << DIMENSION); corner++) {
            sum += corner_weight(cell, corner) * floats_at(parameters, 4u * MATRICES + corner_vertex(cell, corner));
        }
        write_block(lane * LEVELS + level, sum);
    }
}
