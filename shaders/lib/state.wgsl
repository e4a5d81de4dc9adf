// What a batch of walks keeps between stages, and the queue of those still walking.

// The field works with (u − baseline) / scale, which makes it independent of units.
struct Normalisation {
    baseline: vec3<f32>,
    scale: f32,
}

struct Params {
    seed: vec2<u32>,
    // This is the number of the walk in slot 0, low word first.
    first_walk: vec2<u32>,
    count: u32,
    epsilon: f32,
    guided_depth: u32,
    // This is the selection probability, or a negative number to use the learned one.
    selection: f32,
    reflection: u32,
    // This is how many walks leave training records, starting at slot `first_recorded` and wrapping
    // round.
    recorded: u32,
    first_recorded: u32,
    learning_rate: f32,
    normalisation: Normalisation,
    // Whether walks read the baked cells, and not the network.
    baked: u32,
    // Always 2, but the compiler cannot know it.
    two: u32,
    // Whether the control variate is on.
    predicts: u32,
    // Unless it is 0, walks play no roulette, record their paths, and pause after this many steps.
    leg: u32,
    // This is the largest radius of a star beside a reflecting wall.
    wall_radius: f32,
    // This is the most steps that one finishing dispatch takes, over all its walks.
    finishing_steps: u32,
    // Whether a wide star takes more samples of the source.
    stratifies_source: u32,
}

// What may change with an edit of the scene, and so is no constant of the shaders.
struct Domain {
    half_extent: vec3<f32>,
    screening: f32,
    far_value: vec3<f32>,
    largest_radius: f32,
    // These five describe the grid of clearances.
    grid_origin: vec3<f32>,
    grid_spacing: f32,
    grid_last_cell: vec3<f32>,
    trusted_clearance: f32,
    grid_strides: vec3<u32>,
    hop_radius: f32,
    // The parts of the geometry table start at these entries.
    first_cones: u32,
    first_edge: u32,
    first_face: u32,
    first_paint: u32,
    first_clearance: u32,
    first_robin_bound: u32,
    first_point_source: u32,
    absorbing_root: u32,
    reflecting_root: u32,
    has_silhouettes: u32,
}

struct Walk {
    // The fourth component is the star's radius.
    position: vec4<f32>,
    // This is the normal into the domain of the wall or interface that the walk stands on, or zero.
    // No wall is nearer than the fourth component.
    wall: vec4<f32>,
    // This has been gathered so far. The fourth component is the weight of what is still to come.
    tally: vec4<f32>,
    // This is a guided direction ν. The fourth component is p_u(ν) / p̃(ν).
    heading: vec4<f32>,
    // This is the field's prediction of what the rest of the walk brings back.
    forecast: vec4<f32>,
    // These are the field's mean of |u| where the walk started, and the weight below which this
    // guided step plays roulette.
    first_mean: f32,
    least_weight: f32,
    steps: u32,
    fate: u32,
    // This is the nearest absorbing face.
    nearest: u32,
    // This is the Robin face that it stands on, or NO_FACE.
    underfoot: u32,
    // This is kept only where there are materials, as is whether this step starts on an interface.
    region: u32,
    is_crossing: u32,
}

struct Sample {
    value: vec3<f32>,
    // This holds the steps taken, above FATE_BITS bits of fate.
    outcome: u32,
}

// One early step of a walk, as training needs it.
struct Record {
    position: vec3<f32>,
    // This is the uniform density over the sampler's.
    ratio: f32,
    direction: vec3<f32>,
    radius: f32,
    wall: vec3<f32>,
    // This is the walk's tally just after the step.
    tally: vec4<f32>,
}

// One step of a leg: src/method/sample.rs says what these are.
struct PathStep {
    heading: vec3<f32>,
    radius: f32,
    from_wall: vec3<f32>,
    cosine: f32,
    to: vec3<f32>,
    length: f32,
    to_wall: vec3<f32>,
    underfoot: f32,
    tally: vec4<f32>,
}

// Two lists of slots: one is read while the survivors are compacted into the other.
struct Queue {
    pushed: atomic<u32>,
    length: u32,
    side: u32,
    rounds: u32,
    // This is the last round with any walks, which sizes later batches' schedules.
    last_busy: u32,
    // These are counted only when profiling.
    queries: atomic<u32>,
    visits: atomic<u32>,
    // Counted once every walk has ended. The steps are summed by their low eight bits and the rest,
    // so as not to overflow.
    longest: atomic<u32>,
    low_steps: atomic<u32>,
    high_steps: atomic<u32>,
    escaped: atomic<u32>,
    cut_short: atomic<u32>,
    non_finite: atomic<u32>,
    slots: array<u32>,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> walks: array<Walk>;
@group(0) @binding(2) var<storage, read_write> queue: Queue;
@group(0) @binding(3) var<storage, read> starts: array<vec4<f32>>;
@group(0) @binding(4) var<storage, read_write> samples: array<Sample>;
@group(0) @binding(5) var<storage, read_write> records: array<Record>;
@group(0) @binding(7) var<storage, read_write> paths: array<PathStep>;
@group(0) @binding(8) var<uniform> domain: Domain;

fn fate_of(sample: Sample) -> u32 {
    return sample.outcome & ((1u << FATE_BITS) - 1u);
}

fn queued(index: u32) -> u32 {
    return queue.slots[queue.side * CAPACITY + index];
}

fn push(slot: u32) {
    queue.slots[(1u - queue.side) * CAPACITY + atomicAdd(&queue.pushed, 1u)] = slot;
}

// Mesa's software driver silently ends every loop once an invocation has made 65,535 iterations.
fn loops_were_cut() -> bool {
    var count: u32 = 1u;
    for (var i: u32 = 0u; i < params.two; i++) {
        count = count * 3u + i;
    }
    return count != 10u;
}

// From a uniform, because a constant NaN is a compile error.
fn not_a_number() -> f32 {
    return bitcast<f32>(0x7fbffffeu + params.two);
}

// Tests the bits, because with fast math a compiler assumes that every float is finite. The mask
// comes from a uniform, so that it cannot turn this back into a test of the float either.
fn is_finite(value: vec4<f32>) -> bool {
    let exponent: vec4<u32> = vec4(0x3fc00000u * params.two);
    return all((bitcast<vec4<u32>>(value) & exponent) != exponent);
}

fn is_nan(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7fffffffu) > 0x3fc00000u * params.two;
}
