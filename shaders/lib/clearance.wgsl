// Lower bounds on the distance to the absorbing and to the reflecting faces.
// src/search/clearance.rs derives them.

fn clearances(p: vec3<f32>) -> vec2<f32> {
    let place: vec3<f32> = (p - domain.grid_origin) / domain.grid_spacing;
    let cell: vec3<f32> = clamp(floor(place), vec3(0.0), domain.grid_last_cell);
    let t: vec3<f32> = place - cell;
    // An entry holds a vertex and the next one along x.
    let at: u32 = domain.first_clearance + dot(vec3<u32>(cell), domain.grid_strides);
    var pair: vec4<f32> = mix(floats_at(geometry, at), floats_at(geometry, at + domain.grid_strides.y), t.y);
    if DIMENSION == 3u {
        let above: u32 = at + domain.grid_strides.z;
        pair = mix(pair, mix(floats_at(geometry, above), floats_at(geometry, above + domain.grid_strides.y), t.y), t.z);
    }
    let squares: vec2<f32> = mix(pair.xy, pair.zw, t.x) - dot(t, 1.0 - t) * domain.grid_spacing * domain.grid_spacing;
    return select(vec2(0.0), sqrt(max(squares, vec2(0.0))) - 1e-6, all(t == saturate(t)));
}
