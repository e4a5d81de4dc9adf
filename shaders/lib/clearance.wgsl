// Lower bounds on the distance to the absorbing and to the reflecting faces.
// src/search/clearance.rs derives them.

fn clearances(p: vec3<f32>) -> vec2<f32> {
    let place: vec3<f32> = (p - GRID_ORIGIN) / GRID_SPACING;
    let cell: vec3<f32> = clamp(floor(place), vec3(0.0), GRID_LAST_CELL);
    let t: vec3<f32> = place - cell;
    // An entry holds a vertex and the next one along x.
    let at: u32 = FIRST_CLEARANCE + dot(vec3<u32>(cell), GRID_STRIDES);
    var pair: vec4<f32> = mix(floats_at(geometry, at), floats_at(geometry, at + GRID_STRIDES.y), t.y);
    if DIMENSION == 3u {
        let above: u32 = at + GRID_STRIDES.z;
        pair = mix(pair, mix(floats_at(geometry, above), floats_at(geometry, above + GRID_STRIDES.y), t.y), t.z);
    }
    let squares: vec2<f32> = mix(pair.xy, pair.zw, t.x) - dot(t, 1.0 - t) * GRID_SPACING * GRID_SPACING;
    return select(vec2(0.0), sqrt(max(squares, vec2(0.0))) - 1e-6, all(t == saturate(t)));
}
