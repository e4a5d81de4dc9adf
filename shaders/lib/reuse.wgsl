// The tables of reuse: src/method/reuse.rs says what a ball and its plan are, and
// src/gpu/accumulator.rs lays them out.

@group(0) @binding(42) var plan: texture_2d<u32>;
@group(0) @binding(43) var donors: texture_2d<u32>;

const HAS_INNER: bool = HAS_SOURCE || HAS_SCREENING;

struct Ball {
    center: vec3<f32>,
    radius: f32,
    shift: vec3<f32>,
    pixel: vec2<f32>,
    source: vec3<f32>,
}

fn ball_at(index: u32) -> Ball {
    let first: vec4<f32> = floats_at(points, 3u * index);
    let second: vec4<f32> = floats_at(points, 3u * index + 1u);
    let third: vec4<f32> = floats_at(points, 3u * index + 2u);
    return Ball(first.xyz, first.w, second.xyz, vec2(second.w, third.w), third.xyz);
}

struct Allocation {
    // These are the walks of this ball and those before it: the whole part, and the fraction in
    // units of 2⁻³².
    reached: vec2<u32>,
    reach: f32,
    weight: f32,
}

fn allocation_of(ball: u32) -> Allocation {
    let words: vec4<u32> = words_at(plan, PLAN_ENTRIES * ball);
    return Allocation(words.xy, bitcast<f32>(words.z), bitcast<f32>(words.w));
}

// Returns the predicted mean of u on the sphere. The fourth component is the chance that a walk
// starts inside the ball.
fn level_of(ball: u32) -> vec4<f32> {
    return floats_at(plan, PLAN_ENTRIES * ball + 1u);
}

// u at a point, and its gradient with a column for each channel.
struct Local {
    value: vec3<f32>,
    gradient: mat3x3<f32>,
}

// Returns a channel's harmonic quadratic: its gradient, and its value in w.
fn quadratic_at(ball: u32, channel: u32, offset: vec3<f32>) -> vec4<f32> {
    let first: vec4<f32> = floats_at(plan, PLAN_ENTRIES * ball + 2u + 2u * channel);
    let rest: vec4<f32> = floats_at(plan, PLAN_ENTRIES * ball + 3u + 2u * channel);
    let bent: vec3<f32> = vec3(first.w, rest.x, -first.w - rest.x) * offset + rest.yzw * offset.yzx + rest.wyz * offset.zxy;
    return vec4(first.xyz + 2.0 * bent, dot(first.xyz + bent, offset));
}

// Predicts u at an offset from a ball's centre, in units of its radius.
fn predicted_at(ball: u32, offset: vec3<f32>) -> Local {
    let red: vec4<f32> = quadratic_at(ball, 0u, offset);
    var green: vec4<f32> = red;
    var blue: vec4<f32> = red;
    if CHANNELS == 3u {
        green = quadratic_at(ball, 1u, offset);
        blue = quadratic_at(ball, 2u, offset);
    }
    return Local(level_of(ball).xyz + vec3(red.w, green.w, blue.w), mat3x3(red.xyz, green.xyz, blue.xyz));
}

// Makes a column for each channel.
fn for_channels(direction: vec3<f32>, channels: vec3<f32>) -> mat3x3<f32> {
    return mat3x3(direction * channels.x, direction * channels.y, direction * channels.z);
}

// The part of a donor that decides whom it serves. A place that has no walk yet has a weight of
// zero.
struct Disc {
    pixel: vec2<f32>,
    // This is the squared distance that it reaches.
    reach: f32,
    weight: f32,
}

// src/solver/reuse/donor.rs says what these are.
struct Donor {
    ball: u32,
    radius: f32,
    steps: f32,
    direction: vec3<f32>,
    residual: vec3<f32>,
    inner: vec3<f32>,
    source: vec3<f32>,
}

fn disc_at(place: u32) -> Disc {
    let entry: vec4<f32> = floats_at(donors, DONOR_ENTRIES * place);
    return Disc(entry.xy, entry.z, entry.w);
}

fn donor_at(place: u32) -> Donor {
    let first: vec4<f32> = floats_at(donors, DONOR_ENTRIES * place + 1u);
    let second: vec4<f32> = floats_at(donors, DONOR_ENTRIES * place + 2u);
    let third: vec4<f32> = floats_at(donors, DONOR_ENTRIES * place + 3u);
    var source: vec3<f32> = vec3(0.0);
    if HAS_INNER {
        source = floats_at(donors, DONOR_ENTRIES * place + 4u).xyz;
    }
    return Donor(u32(first.w), second.w, third.w, first.xyz, second.xyz, third.xyz, source);
}

fn write_donor(place: u32, disc: Disc, donor: Donor) {
    write_block(DONOR_ENTRIES * place, vec4(disc.pixel, disc.reach, disc.weight));
    write_block(DONOR_ENTRIES * place + 1u, vec4(donor.direction, f32(donor.ball)));
    write_block(DONOR_ENTRIES * place + 2u, vec4(donor.residual, donor.radius));
    write_block(DONOR_ENTRIES * place + 3u, vec4(donor.inner, donor.steps));
    write_block(DONOR_ENTRIES * place + 4u, vec4(donor.source, 0.0));
}
