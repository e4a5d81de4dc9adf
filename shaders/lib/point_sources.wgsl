// Point sources, which a step gathers exactly through its star's Green's function.

// Returns a source's place, and its strength.
fn point_source(index: u32) -> vec4<f32> {
    return floats_at(geometry, domain.first_point_source + index);
}

// A walk that landed beside a source would gather a spike there, so a star's edge keeps away from
// every one. A leg's star holds none, since its rays would seldom meet the grid's answer to it.
fn keep_from_point_sources(p: vec3<f32>, radius: f32) -> f32 {
    var kept: f32 = radius;
    for (var i: u32 = 0u; i < POINT_SOURCES; i++) {
        let away: f32 = distance(p, point_source(i).xyz);
        if params.leg != 0u {
            kept = min(kept, max(SOURCE_FREE_SHARE * away, SLACK));
        } else if abs(kept - away) < SOURCE_MARGIN * away {
            kept = (1.0 - SOURCE_MARGIN) * away;
        }
    }
    work += POINT_SOURCES;
    return kept;
}

// Returns the sum of G times the strength over the sources in the star, divided by α.
fn point_source_term(p: vec3<f32>, wall: vec4<f32>, radius: f32) -> f32 {
    var sum: f32 = 0.0;
    for (var i: u32 = 0u; i < POINT_SOURCES; i++) {
        let source: vec4<f32> = point_source(i);
        let away: f32 = max(distance(p, source.xyz), SLACK);
        let way: vec3<f32> = (source.xyz - p) / away;
        if away >= radius || dot(way, wall.xyz) < 0.0 || (away > wall.w && cast_ray(p, way, away).face != NO_FACE) {
            continue;
        }
        let green: f32 = select((1.0 / away - 1.0 / radius) / (2.0 * TAU), log(radius / away) / TAU, DIMENSION == 2u);
        sum += source.w * green * screened(radius, away).x;
    }
    work += POINT_SOURCES;
    return uniform_density(wall.xyz) * sum;
}
