// The guiding distribution: lobes decoded from the network, reflected at walls and mixed with
// uniform sampling.

// The network gives each lobe's mean and concentration, and then the lobes' weights, four to a
// block. Last come the selection probability, the local mean of |u|, and the radius at which the
// selection probability halves. With the control variate, |u| is the size of its miss throughout.
fn output_block(lane: u32, block: u32) -> vec4<f32> {
    return floats_at(activations, lane * OUTPUT_BLOCKS + block);
}

// What the lobes of one sample have in common. The lobes themselves are decoded as they are needed.
struct Mixture {
    lane: u32,
    // This is the logarithm of the softmax's denominator.
    log_total: f32,
    // The selection probability of a large star, and the share of it that is left for this one.
    most_selection: f32,
    gate: f32,
    // This is the local mean of |u|, as a share of the typical solution.
    mean: f32,
}

fn sigmoid(x: f32) -> f32 {
    return 1.0 / (1.0 + exp(-clamp(x, -30.0, 30.0)));
}

fn in_space(v: vec3<f32>) -> vec3<f32> {
    return vec3(v.xy, select(v.z, 0.0, DIMENSION == 2u));
}

// log κ is squashed into its range, not clipped, so that a lobe at a limit can still come back.
fn concentration_share(raw: f32) -> f32 {
    return sigmoid(4.0 / LOG_KAPPA_RANGE * raw);
}

// This, `lobe_of` and `weight_of` are the mappings of Table 1.
fn decode(lane: u32, radius: f32) -> Mixture {
    var largest: vec4<f32> = vec4(-FAR);
    for (var block: u32 = LOBES; block < MIXTURE_BLOCKS - 1u; block++) {
        largest = max(largest, output_block(lane, block));
    }
    let shift: f32 = max(max(largest.x, largest.y), max(largest.z, largest.w));
    var total: f32 = 0.0;
    for (var block: u32 = LOBES; block < MIXTURE_BLOCKS - 1u; block++) {
        total += dot(exp(output_block(lane, block) - shift), vec4(1.0));
    }
    let powers: vec4<f32> = exp(clamp(output_block(lane, MIXTURE_BLOCKS - 1u), vec4(-20.0), vec4(20.0)));
    // Across a small star u barely changes, so uniform directions are the best there, whatever the
    // lobes say.
    let gate: f32 = select(1.0, radius / (radius + FIRST_HALF_RADIUS * powers.z), GATED);
    return Mixture(lane, shift + log(total), MOST_SELECTION * powers.x / (1.0 + powers.x), gate, powers.y);
}

// Returns the mean direction, and κ.
fn lobe_of(mixture: Mixture, lobe: u32) -> vec4<f32> {
    let raw: vec4<f32> = output_block(mixture.lane, lobe);
    let mean: vec3<f32> = in_space(raw.xyz);
    let kappa: f32 = exp(LEAST_LOG_KAPPA + LOG_KAPPA_RANGE * concentration_share(raw.w));
    return vec4(normalize(select(mean, vec3(1.0, 0.0, 0.0), square(mean) < 1e-12)), kappa);
}

fn weight_of(mixture: Mixture, lobe: u32) -> f32 {
    let logits: vec4<f32> = output_block(mixture.lane, LOBES + lobe / 4u);
    return exp(dot(logits, one_hot(lobe % 4u)) - mixture.log_total);
}

fn one_hot(index: u32) -> vec4<f32> {
    return vec4<f32>(vec4(index) == vec4(0u, 1u, 2u, 3u));
}

fn reflects(wall: vec3<f32>) -> bool {
    return params.reflection != 0u && is_on_wall(wall);
}

// Eq. 9 and Eq. 14, for a direction into the domain: p_g = V(ν), and on a wall V(ν⁺) + V(ν⁻).
fn guided_density(mixture: Mixture, direction: vec3<f32>, wall: vec3<f32>) -> f32 {
    let mirrored: vec3<f32> = mirror(direction, wall);
    let share: f32 = select(0.0, 1.0, reflects(wall));
    var density: f32 = 0.0;
    for (var i: u32 = 0u; i < LOBES; i++) {
        let lobe: vec4<f32> = lobe_of(mixture, i);
        let falloff: f32 = lobe_falloff(lobe, direction) + share * lobe_falloff(lobe, mirrored);
        density += weight_of(mixture, i) * lobe_peak(lobe.w).x * falloff;
    }
    return density;
}

// Draws a direction from p̃ = c p_g + (1 − c) p_u of Eq. 15. The fourth component is p_u / p̃, or 0
// if it leaves the domain.
fn sample_heading(mixture: Mixture, wall: vec3<f32>, slot: u32, step: u32) -> vec4<f32> {
    let learned: f32 = mixture.most_selection * mixture.gate;
    let selection: f32 = select(params.selection, learned, params.selection < 0.0);
    let u: vec4<f32> = random(slot, step, FOR_DIRECTION);
    var direction: vec3<f32> = uniform_direction(u.xy, wall);
    if selection < LEAST_SELECTION {
        return vec4(direction, 1.0);
    }
    if u.z < selection {
        // A lobe of Eq. 4 is picked by its weight λ.
        var remaining: f32 = u.z / selection;
        var chosen: u32 = 0u;
        for (var i: u32 = 0u; i < LOBES - 1u; i++) {
            remaining -= weight_of(mixture, i);
            chosen += select(0u, 1u, remaining > 0.0);
        }
        if DIMENSION == 2u {
            direction = sample_on_circle(lobe_of(mixture, chosen), slot, step);
        } else {
            direction = sample_on_sphere(lobe_of(mixture, chosen), u.xy);
        }
        direction = normalize(direction);
        // Section 4.3: a direction that would leave through the wall underfoot is mirrored back in.
        if reflects(wall) {
            direction = inward(direction, wall);
        } else if dot(direction, wall) < 0.0 {
            return vec4(direction, 0.0);
        }
    }
    let density: f32 = mix(uniform_density(wall), guided_density(mixture, direction, wall), selection);
    return vec4(direction, uniform_density(wall) / max(density, 1e-20));
}
