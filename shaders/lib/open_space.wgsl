// Beyond a sphere round everything, u is harmonic, so one draw takes a walk to infinity or back to
// the sphere.

// Returns false if the walk has gone to infinity, which in 3D it does with probability 1 − R/r.
fn come_back(slot: u32) -> bool {
    let p: vec3<f32> = walks[slot].position.xyz;
    let q: f32 = OPEN_RADIUS / length(p);
    let u: vec4<f32> = random(slot, walks[slot].steps, FOR_RETURN);
    if DIMENSION == 3u && u.z > q {
        walks[slot].tally += vec4(walks[slot].tally.w * domain.far_value, 0.0);
        return false;
    }
    let way: vec3<f32> = normalize(p);
    let turn: vec2<f32> = on_circle(u.x);
    var back: vec3<f32>;
    if DIMENSION == 2u {
        // A Möbius map takes the uniform measure on the circle to the harmonic one.
        let turned: vec2<f32> = vec2((1.0 + q * q) * turn.x + 2.0 * q, (1.0 - q * q) * turn.y);
        back = turned.x * way + turned.y * vec3(-way.y, way.x, 0.0);
    } else {
        // Under the harmonic measure, the reciprocal of the distance is uniform.
        let v: f32 = 2.0 * u.y - 1.0;
        let cosine: f32 = (v + q * (1.5 + 0.5 * v * v + q * (v + 0.5 * q * (v * v - 1.0)))) / ((1.0 + q * v) * (1.0 + q * v));
        back = about(way, vec3(turn * sqrt(max(1.0 - cosine * cosine, 0.0)), cosine));
    }
    walks[slot].position = vec4(OPEN_RADIUS * normalize(back), 0.0);
    walks[slot].wall = vec4(0.0);
    return true;
}
