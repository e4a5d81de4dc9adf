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

// These two ignore a NaN, as they do when a scene is loaded.
fn scene_min(a: f32, b: f32) -> f32 {
    return select(select(min(a, b), a, is_nan(b)), b, is_nan(a));
}

fn scene_max(a: f32, b: f32) -> f32 {
    return select(select(max(a, b), a, is_nan(b)), b, is_nan(a));
}

fn scene_smoothstep(low: f32, high: f32, x: f32) -> f32 {
    let share: f32 = (x - low) / (high - low);
    let t: f32 = clamp(share, 0.0, 1.0);
    return select(t * t * (3.0 - 2.0 * t), share, is_nan(share));
}
