// The functions of scene expressions that WGSL lacks, or leaves undefined for some arguments.

fn scene_power(base: f32, exponent: f32) -> f32 {
    if base == 0.0 {
        return select(f32(exponent == 0.0), not_a_number(), exponent < 0.0);
    }
    let size: f32 = pow(abs(base), exponent);
    if base > 0.0 {
        return size;
    }
    return select(not_a_number(), select(-size, size, fract(0.5 * exponent) == 0.0), fract(exponent) == 0.0);
}

fn scene_atan2(y: f32, x: f32) -> f32 {
    return select(atan2(y, x), sign(y) * 0.25 * TAU, x == 0.0);
}

fn scene_smoothstep(low: f32, high: f32, x: f32) -> f32 {
    let t: f32 = clamp((x - low) / (high - low), 0.0, 1.0);
    return t * t * (3.0 - 2.0 * t);
}
