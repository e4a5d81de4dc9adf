// One lobe: von Mises-Fisher on the sphere, von Mises on the circle. Densities are relative to the
// uniform one.

// Returns e^−κ I₀(κ) and e^−κ I₁(κ), to about 1e-7 (Abramowitz and Stegun, 9.8.1 to 9.8.4).
fn scaled_bessel(kappa: f32) -> vec2<f32> {
    if kappa < 3.75 {
        let t: f32 = kappa * kappa / (3.75 * 3.75);
        var sum: vec2<f32> = vec2(0.0360768, 0.00301532) + t * vec2(0.0045813, 0.00032411);
        sum = vec2(1.2067492, 0.15084934) + t * (vec2(0.2659732, 0.02658733) + t * sum);
        sum = vec2(3.5156229, 0.87890594) + t * (vec2(3.0899424, 0.51498869) + t * sum);
        return (vec2(1.0, 0.5) + t * sum) * vec2(1.0, kappa) * exp(-kappa);
    }
    let t: f32 = 3.75 / kappa;
    var sum: vec2<f32> = vec2(-0.01647633, 0.01787654) + t * vec2(0.00392377, -0.00420059);
    sum = vec2(-0.02057706, 0.02282967) + t * (vec2(0.02635537, -0.02895312) + t * sum);
    sum = vec2(-0.00157565, 0.00163801) + t * (vec2(0.00916281, -0.01031555) + t * sum);
    sum = vec2(0.01328592, -0.03988024) + t * (vec2(0.00225319, -0.00362018) + t * sum);
    return (vec2(0.39894228) + t * sum) * inverseSqrt(kappa);
}

// Returns the density of Eq. 3 at the mean, relative to the uniform one, and the derivative of its
// logarithm by κ.
fn lobe_peak(kappa: f32) -> vec2<f32> {
    if DIMENSION == 2u {
        let bessel: vec2<f32> = scaled_bessel(kappa);
        return vec2(1.0, bessel.x - bessel.y) / bessel.x;
    }
    let tail: f32 = exp(-2.0 * kappa);
    return vec2(2.0 * kappa / (1.0 - tail), 1.0 / kappa - 2.0 * tail / (1.0 - tail));
}

// Returns the density over its peak. The chord keeps its precision near the mean, where 1 − cos
// does not.
fn lobe_falloff(lobe: vec4<f32>, direction: vec3<f32>) -> f32 {
    return exp(-0.5 * lobe.w * square(direction - lobe.xyz));
}

// Returns −log(1 − x), without the cancellation of a small x.
fn negated_log_complement(x: f32) -> f32 {
    return select(-log(1.0 - x), x * (1.0 + x * (0.5 + x * (1.0 / 3.0 + x * 0.25))), x < 0.02);
}

// Inverts the distribution of 1 − cos θ, which stays stable for small and large κ (Tokuyoshi,
// 2025).
fn sample_on_sphere(lobe: vec4<f32>, u: vec2<f32>) -> vec3<f32> {
    let drop: f32 = min(negated_log_complement(u.y * (1.0 - exp(-2.0 * lobe.w))) / lobe.w, 2.0);
    return about(lobe.xyz, vec3(on_circle(u.x) * sqrt(drop * (2.0 - drop)), 1.0 - drop));
}

// Samples by rejection from a wrapped Cauchy envelope (Best and Fisher, 1979), in terms of r − 1
// and of half angles so that nothing cancels. Each try passes with probability above 0.65.
fn sample_on_circle(lobe: vec4<f32>, slot: u32, step: u32) -> vec3<f32> {
    let kappa: f32 = lobe.w;
    let excess: f32 = (1.0 + 1.0 / (sqrt(1.0 + 4.0 * kappa * kappa) + 2.0 * kappa)) / (2.0 * kappa);
    let squeeze: f32 = sqrt(excess / (excess + 2.0));
    var half_angle: vec2<f32>;
    for (var attempt: u32 = 0u; attempt < 32u; attempt++) {
        let u: vec4<f32> = random(slot, step, FOR_REJECTION + attempt);
        half_angle = normalize(on_circle(u.x) * vec2(1.0, squeeze));
        let c: f32 = kappa * (excess + 2.0 * half_angle.y * half_angle.y);
        if u.y <= c * exp(1.0 - c) {
            break;
        }
    }
    let turn: vec2<f32> = vec2(1.0 - 2.0 * half_angle.y * half_angle.y, 2.0 * half_angle.x * half_angle.y);
    return vec3(turn.x * lobe.xy + turn.y * vec2(-lobe.y, lobe.x), 0.0);
}
