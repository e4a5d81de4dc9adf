// What the training stages pass to each other.

struct Trainer {
    // The optimiser has taken this many steps since the field was made.
    steps: u32,
    // These are counted since the host last cleared them.
    minibatch: u32,
    non_finite: atomic<u32>,
    records: atomic<u32>,
    loss: atomic<i32>,
}

@group(0) @binding(30) var<storage, read_write> trainer: Trainer;
// This is the gradient by a layer's outputs, laid out as they are.
@group(0) @binding(31) var gradients: texture_2d<u32>;
// These are in fixed point: WebGPU has no float atomics, and integer sums do not depend on their
// order.
@group(0) @binding(32) var<storage, read_write> grid_gradient: array<atomic<i32>>;
// This holds each matrix's gradient, summed over each chunk of the minibatch.
@group(0) @binding(33) var<storage, read_write> partial_gradients: array<mat4x4<f32>>;

struct Source {
    is_there: bool,
    record: u32,
    slot: u32,
}

// Says which record a lane of the minibatch trains on.
fn source_of(lane: u32) -> Source {
    // The steps of one walk share its ending, so they go to different minibatches.
    let nth: u32 = lane % TRAINED_STEPS;
    let minibatches: u32 = max((params.recorded * TRAINED_STEPS + MINIBATCH - 1u) / MINIBATCH, 1u);
    let recorded_as: u32 = lane / TRAINED_STEPS * minibatches + (trainer.minibatch + nth) % minibatches;
    let slot: u32 = (recorded_as + params.first_recorded) % params.count;
    let sample: Sample = samples[slot];
    let is_there: bool = recorded_as < params.recorded && nth < min(sample.outcome >> FATE_BITS, STEPS_TO_TRAIN_ON)
        && fate_of(sample) != NON_FINITE;
    return Source(is_there, select(0u, recorded_as * TRAINED_STEPS + nth, is_there), slot);
}

// The position is always finite, so that a lane with no gradient adds nothing to the weights'.
fn position_of(source: Source) -> vec3<f32> {
    let position: vec3<f32> = records[source.record].position;
    let finite: vec3<f32> = select(vec3(0.0), position, is_finite(vec4(position, 0.0)));
    if params.baked != 0u {
        return baked_center(baked_place(finite));
    }
    return finite;
}
