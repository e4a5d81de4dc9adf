// The control variate: the field's prediction of u where a step lands, as a level and harmonics of
// the direction.
//
// The harmonics have a mean of zero, so a step can subtract its weighted prediction and add the
// level, which is that term's known mean. The walk then has only the prediction's error to
// estimate, and guiding aims at that.

const FADING_RADIUS: f32 = select(PREDICTION_RADIUS_3D, PREDICTION_RADIUS_2D, DIMENSION == 2u);

// Returns spherical harmonics of degrees 1 and 2, or in 2D Fourier terms of degrees 1 to 4. In a
// small star each fades with the power of its degree, as those of u do. On a wall, odd terms keep
// only what has no mean over half the directions.
fn harmonics(direction: vec3<f32>, wall: vec3<f32>, radius: f32) -> mat2x4<f32> {
    let d: vec3<f32> = direction * radius / (radius + FADING_RADIUS);
    let along: vec3<f32> = d - dot(d, wall) * wall;
    let twice: vec2<f32> = vec2(d.x * d.x - d.y * d.y, 2.0 * d.x * d.y);
    if DIMENSION == 2u {
        let thrice: vec2<f32> = (1.0 - square(wall)) * (twice.x * d.xy + twice.y * vec2(-d.y, d.x));
        let fourth: vec2<f32> = vec2(twice.x * twice.x - twice.y * twice.y, 2.0 * twice.x * twice.y);
        return sqrt(2.0) * mat2x4(vec4(along.xy, twice), vec4(thrice, fourth));
    }
    let last: f32 = 0.5 * sqrt(5.0) * (2.0 * d.z * d.z - dot(d.xy, d.xy));
    return mat2x4(
        vec4(sqrt(3.0) * along, 0.5 * sqrt(15.0) * twice.x),
        vec4(sqrt(15.0) * vec3(0.5 * twice.y, d.y * d.z, d.z * d.x), last),
    );
}

// A prediction, in the normalisation's terms. After the mixture's outputs come a block of levels,
// then two blocks for each channel.
struct Prediction {
    level: vec3<f32>,
    shape: vec3<f32>,
}

fn shape_of(lane: u32, channel: u32, basis: mat2x4<f32>) -> f32 {
    let first: u32 = MIXTURE_BLOCKS + 1u + 2u * channel;
    return dot(output_block(lane, first), basis[0]) + dot(output_block(lane, first + 1u), basis[1]);
}

fn prediction_at(lane: u32, basis: mat2x4<f32>) -> Prediction {
    let level: vec3<f32> = output_block(lane, MIXTURE_BLOCKS).xyz;
    if PREDICTED == 1u {
        return Prediction(level.xxx, vec3(shape_of(lane, 0u, basis)));
    }
    return Prediction(level, vec3(shape_of(lane, 0u, basis), shape_of(lane, 1u, basis), shape_of(lane, 2u, basis)));
}

// Adds the term of a step whose heading is drawn, and sets its forecast.
fn control(slot: u32, lane: u32) {
    let heading: vec4<f32> = walks[slot].heading;
    let found: Prediction = prediction_at(lane, harmonics(heading.xyz, walks[slot].wall.xyz, walks[slot].position.w));
    let level: vec3<f32> = params.normalisation.baseline + params.normalisation.scale * found.level;
    let shape: vec3<f32> = params.normalisation.scale * found.shape;
    let tally: vec4<f32> = walks[slot].tally;
    walks[slot].tally = vec4(tally.xyz + tally.w * ((1.0 - heading.w) * level - heading.w * shape), tally.w);
    walks[slot].forecast = vec4(level + shape, 0.0);
}

// Fits by least squares over uniform directions, relative to the local mean of the miss. Writes the
// gradient by the prediction's outputs, and returns the miss.
fn fit(lane: u32, record: Record, rest: vec3<f32>) -> vec3<f32> {
    let basis: mat2x4<f32> = harmonics(record.direction, record.wall, record.radius);
    let found: Prediction = prediction_at(lane, basis);
    let miss: vec3<f32> = found.level + found.shape - rest;
    let relative: vec3<f32> = record.ratio * miss / decode(lane, record.radius).mean;
    let by_level: vec3<f32> = PREDICTION_LOSS_SHARE * clamp(relative, vec3(-MOST_MISS), vec3(MOST_MISS));
    write_gradient(lane, MIXTURE_BLOCKS, vec4(by_level.x, f32(PREDICTED == 3u) * by_level.yz, 0.0));
    for (var block: u32 = 0u; block < 2u * PREDICTED; block++) {
        write_gradient(lane, MIXTURE_BLOCKS + 1u + block, by_level[block / 2u] * basis[block % 2u]);
    }
    return miss;
}
