// How screening changes a ball's kernels. A star's radius is bounded so that z, which is σ times
// its square, is at most MOST_SCREENING, and so short power series serve for every σ.

// Returns I₀(√x), the power series in K₀(√x), and each one's derivative by log √x.
fn bessel_series(x: f32) -> vec4<f32> {
    var sums: vec4<f32> = vec4(1.0, 0.0, 0.0, 0.0);
    var term: f32 = 1.0;
    var harmonic: f32 = 0.0;
    for (var k: f32 = 1.0; k < 7.5; k += 1.0) {
        term *= 0.25 * x / (k * k);
        harmonic += 1.0 / k;
        sums += term * vec4(1.0, harmonic, 2.0 * k, 2.0 * k * harmonic);
    }
    return sums;
}

// Returns sinh √x / √x and cosh √x.
fn hyperbolic_series(x: f32) -> vec2<f32> {
    let high: vec2<f32> = 1.0 + x / vec2(72.0, 56.0) * (1.0 + x / vec2(110.0, 90.0) * (1.0 + x / vec2(156.0, 132.0)));
    return 1.0 + x / vec2(6.0, 2.0) * (1.0 + x / vec2(20.0, 12.0) * (1.0 + x / vec2(42.0, 30.0) * high));
}

// Returns the Green's function and the Poisson kernel at a distance from the centre, each as a
// share of what it is unscreened.
fn screened(radius: f32, distance: f32) -> vec2<f32> {
    if !HAS_SCREENING {
        return vec2(1.0);
    }
    let z: f32 = domain.screening * radius * radius;
    let s: f32 = clamp(distance / radius, 1e-9, 1.0);
    if DIMENSION == 3u {
        let rest: vec2<f32> = hyperbolic_series(z * (1.0 - s) * (1.0 - s)) / hyperbolic_series(z).x;
        return vec2(rest.x, mix(rest.x, rest.y, s));
    }
    work += 24u;
    // At the rim the Green's function is 0 over 0, and too small to matter.
    let near: f32 = min(s, 0.999);
    let rim: vec4<f32> = bessel_series(z);
    let inner: vec4<f32> = bessel_series(z * near * near);
    let at: vec4<f32> = bessel_series(z * s * s);
    let share: f32 = rim.y / rim.x;
    return vec2(inner.x - (inner.y - share * inner.x) / log(near), at.x + (log(s) + share) * at.z - at.w);
}

// Returns E, where 1 + z E is the solution of degree 0 or 1 that is regular at the centre, over the
// power of the radius that it starts as.
fn regular_excess(z: f32, degree: u32) -> f32 {
    let k: vec4<f32> = vec4(1.0, 2.0, 3.0, 4.0);
    let shift: f32 = f32(2u * degree + DIMENSION - 2u);
    let low: vec4<f32> = 2.0 * k * (2.0 * k + shift);
    let high: vec4<f32> = 2.0 * (k + 4.0) * (2.0 * (k + 4.0) + shift);
    let rest: f32 = (1.0 + z * (1.0 + z / high.z) / high.y) / high.x;
    return (1.0 + z * (1.0 + z * (1.0 + z * (1.0 + z * rest) / low.w) / low.z) / low.y) / low.x;
}
