// Which of an estimate's walks a batch holds. A pass has a turn for each point.

struct Order {
    // These lead to the next column and the next row. A disc of radius 1 reaches as many pixels as
    // their fourth components.
    across: vec4<f32>,
    down: vec4<f32>,
    seed: vec2<u32>,
    points: u32,
    // These are the pass and the turn of the walk in slot 0. With reuse, a batch lies within one
    // pass, or is of whole ones.
    first_pass: u32,
    first_turn: u32,
    passes: u32,
    // The places of one turn and the next are this far apart.
    stride: u32,
    is_stratified: u32,
    // These are the weight of the batch's walks, and the mean weight of those of the passes that it
    // ends.
    weight: f32,
    pass_weight: f32,
    // This is the scene's unit of length.
    scale: f32,
    // Kernels that take their threads a part at a time start here.
    first_thread: u32,
}

@group(0) @binding(40) var<uniform> order: Order;
// This holds each point's position, or with reuse its ball.
@group(0) @binding(41) var points: texture_2d<u32>;
