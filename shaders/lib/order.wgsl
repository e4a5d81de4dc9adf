// Which of an estimate's walks a batch holds. A pass has a turn for each point.

struct Order {
    // To the next column and the next row. w: half the width and height, in pixels, of a disc of radius 1.
    across: vec4<f32>,
    down: vec4<f32>,
    seed: vec2<u32>,
    points: u32,
    // The pass and the turn of the walk in slot 0. With reuse, a batch lies within one pass, or is of whole ones.
    first_pass: u32,
    first_turn: u32,
    passes: u32,
    // Between the places of one turn and the next.
    stride: u32,
    is_stratified: u32,
    // Of the batch's walks, and the mean of those of the passes that it ends.
    weight: f32,
    pass_weight: f32,
    // The scene's unit of length.
    scale: f32,
    // For kernels that take their threads a part at a time.
    first_thread: u32,
}

@group(0) @binding(40) var<uniform> order: Order;
// Each point's position; or with reuse, its ball.
@group(0) @binding(41) var points: texture_2d<u32>;
