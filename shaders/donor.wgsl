// Turns each sample into a donor, kept at its place until the pass is whole.

@compute @workgroup_size(WORKGROUP)
fn donate(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.count {
        return;
    }
    let sample: Sample = samples[id.x];
    let launch: Launch = launch_of(id.x);
    let ball: Ball = ball_at(launch.ball);
    let chance: f32 = level_of(launch.ball).w;
    var source: vec3<f32> = ball.source;
    if HAS_SOURCE && any(launch.inner != vec3(0.0)) {
        source = scene_source(region_at(ball.center), ball.center + ball.radius * launch.inner);
    }
    var residual: vec3<f32> = vec3(0.0);
    if !launch.is_within {
        residual = (sample.value - predicted_at(launch.ball, launch.direction).value) / (1.0 - chance);
    }
    if chance > 0.0 {
        let predicted: vec3<f32> = predicted_at(launch.ball, launch.inner).value;
        source += domain.screening * (predicted + f32(launch.is_within) / chance * (sample.value - predicted));
    }
    let counts: bool = fate_of(sample) != NON_FINITE && is_finite(vec4(residual, 0.0)) && is_finite(vec4(source, 0.0));
    let allocation: Allocation = allocation_of(launch.ball);
    let weight: f32 = select(0.0, order.weight * allocation.weight, counts);
    write_donor(
        launch.place,
        Disc(ball.pixel, allocation.reach * ball.radius * ball.radius, weight),
        Donor(launch.ball, ball.radius, f32(sample.outcome >> FATE_BITS), launch.direction, residual, launch.inner, source),
    );
}

// Returns what a donor that serves no other tells of its own pixel. docs/method.md derives it.
fn own_estimate(donor: Donor, ball: Ball) -> Local {
    let predicted: Local = predicted_at(donor.ball, vec3(0.0));
    if all(donor.direction == vec3(0.0)) {
        return Local(predicted.value + donor.residual, mat3x3<f32>());
    }
    let area: f32 = ball.radius * ball.radius;
    let s: f32 = clamp(length(donor.inner), 1e-9, 1.0);
    let z: f32 = domain.screening * area;
    let kernels: vec2<f32> = screened(ball.radius, s * ball.radius);
    let excess: f32 = regular_excess(z, 0u);
    let kept: f32 = 1.0 / (1.0 + z * excess);
    let change: vec3<f32> = donor.source - ball.source;
    let green: f32 = kernels.x * s * select(1.0 - s, -log(s), DIMENSION == 2u);
    let value: vec3<f32> = kept * (predicted.value + donor.residual - area * excess * ball.source) - area * green * change;

    let dipole: f32 = 1.0 + z * regular_excess(z, 1u);
    let inner_dipole: f32 = 1.0 + z * s * s * regular_excess(z * s * s, 1u);
    let green_slope: f32 = kernels.y - kept * select(s * s * s, s * s, DIMENSION == 2u) * inner_dipole / dipole;
    let outer: mat3x3<f32> = predicted.gradient + for_channels(f32(DIMENSION) * donor.direction, donor.residual);
    let gradient: mat3x3<f32> = outer * (1.0 / (ball.radius * dipole)) - for_channels(ball.radius * green_slope / s * donor.inner, change);
    return Local(value + ball.shift * gradient, gradient);
}

// Returns what a donor tells of a pixel at some offset within its ball, whose source is given.
// Lengths are in units of its radius.
fn reused_estimate(donor: Donor, offset: vec3<f32>, source: vec3<f32>) -> Local {
    let room: f32 = 1.0 - square(offset);
    let gap: f32 = max(square(donor.direction - offset), 1e-3);
    let poisson: f32 = room / select(gap * sqrt(gap), gap, DIMENSION == 2u);
    let predicted: Local = predicted_at(donor.ball, offset);
    let steepness: vec3<f32> = ((donor.direction - offset) * (f32(DIMENSION) / gap) - offset * (2.0 / room)) * poisson;
    var found: Local = Local(predicted.value + poisson * donor.residual, predicted.gradient + for_channels(steepness, donor.residual));
    if !HAS_INNER {
        return found;
    }
    // These are the squared distances to the inner point and, scaled, to its image beyond the
    // sphere.
    let apart: vec3<f32> = offset - donor.inner;
    let inner_square: f32 = square(donor.inner);
    let near: f32 = max(square(apart), 1e-12);
    let squares: vec2<f32> = vec2(near, near + room * (1.0 - inner_square));
    let potentials: vec2<f32> = inner_square * inverseSqrt(squares);
    var green: f32 = potentials.x - potentials.y;
    var pulls: vec2<f32> = potentials / squares;
    if DIMENSION == 2u {
        green = 0.5 * sqrt(inner_square) * log(squares.y / squares.x);
        pulls = sqrt(inner_square) / squares;
    }
    let area: f32 = donor.radius * donor.radius;
    let own: vec3<f32> = (source + domain.screening * predicted.value) * area;
    let change: vec3<f32> = donor.source * area - own;
    let green_steepness: vec3<f32> = (apart - offset * (1.0 - inner_square)) * pulls.y - apart * pulls.x;
    found.value -= change * green + own * room / f32(2u * DIMENSION);
    found.gradient += for_channels(offset / f32(DIMENSION), own) - for_channels(green_steepness, change);
    return found;
}
