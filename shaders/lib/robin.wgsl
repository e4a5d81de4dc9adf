// Robin walls (Miller, Sawhney, Crane and Gkioulekas, "Walkin' Robin", 2024).
//
// A ray that hits one multiplies the walk's weight by the reflectance 1 − κ G / P, and gathers h G
// / P. The star is kept small enough for the reflectance to stay within 0 and 1. No ray meets the
// face that a walk stands on, so from there it takes one short hop, whose exchange with the face
// has a closed form.

// For a face at a squared distance, with the point between two depths behind it. 0 if the point
// touches it.
//
// At a distance r, with x = depth / (κ r²), the reflectance is 0 for a radius of r / (1 − x), or r
// eˣ in 2D.
fn robin_radius_of(square: f32, depths: vec2<f32>, coefficient: f32) -> f32 {
    let spread: f32 = max(depths.x, 0.0) / max(coefficient, 1e-20);
    let tightest: f32 = max(max(square, f32(DIMENSION) * spread), SLACK * SLACK);
    let x: f32 = spread / tightest;
    let radius: f32 = sqrt(tightest) * select(1.0 / (1.0 - x), 1.0 + x + 0.5 * x * x, DIMENSION == 2u);
    let touches: bool = square <= CATCH_DEPTH * CATCH_DEPTH && depths.y >= 0.0;
    return select(FAR, select(radius, 0.0, touches), coefficient > 0.0 && depths.y >= -CATCH_DEPTH);
}

// Returns a lower bound for the faces below a child, from its Robin bound: src/geometry/robin.rs
// has the layout.
fn robin_bound(p: vec3<f32>, bound: u32, box_square: f32) -> f32 {
    let center: vec4<f32> = floats_at(geometry, domain.first_robin_bound + 3u * bound);
    let cone: vec4<f32> = floats_at(geometry, domain.first_robin_bound + 3u * bound + 1u);
    let offset: vec3<f32> = center.xyz - p;
    let along: f32 = dot(offset, cone.xyz);
    let aside: f32 = cone.w * length(offset - along * cone.xyz);
    let cosine: f32 = sqrt(max(1.0 - cone.w * cone.w, 0.0));
    let ends: vec2<f32> = vec2(-1.0, 1.0);
    let within: vec2<bool> = vec2(cone.w < 1.0) & (ends * along < vec2(length(offset) * cosine));
    let turned: vec2<f32> = select(ends * length(offset), along * cosine + ends * aside, within);
    let offsets: vec2<f32> = floats_at(geometry, domain.first_robin_bound + 3u * bound + 2u).xy;
    return robin_radius_of(box_square, turned + offsets + vec2(0.0, SLACK), center.w);
}

// Returns the largest radius up to `limit`, and the face that the point touches, if any.
fn robin_radius(p: vec3<f32>, limit: f32) -> Hit {
    // The search starts beyond the limit, so that no child which is taken at its word cuts into a
    // star that it would have allowed.
    var best: Hit = Hit(NO_FACE, limit / ROBIN_SHARE);
    var skipped: f32 = limit;
    var visits: u32 = 0u;
    start_at(domain.reflecting_root);
    while stack_top > 0u {
        stack_top--;
        work++;
        // A child that could shrink the star by only a little is taken at its word.
        if stack_key[stack_top] >= best.distance * patience(visits + 1u) * ROBIN_SHARE {
            skipped = min(skipped, stack_key[stack_top]);
            continue;
        }
        visits++;
        count_visit();
        let child: u32 = stack_child[stack_top];
        if child < LEAF {
            let node: Node = node_at(child);
            let first: u32 = 4u * (child - domain.reflecting_root);
            let squares: vec4<f32> = box_squares(node, p);
            let low: vec2<f32> = vec2(robin_bound(p, first, squares.x), robin_bound(p, first + 1u, squares.y));
            let high: vec2<f32> = vec2(robin_bound(p, first + 2u, squares.z), robin_bound(p, first + 3u, squares.w));
            push_sorted(node.children, vec4(low, high), best.distance);
            continue;
        }
        for (var i: u32 = leaf_start(child); i < leaf_end(child); i++) {
            work++;
            let face: Face = face_at(i);
            let depth: f32 = dot(face.a - p, face.normal);
            let radius: f32 = robin_radius_of(square(to_face(p, face)), vec2(depth), coefficient_bound(face));
            if radius < best.distance {
                best = Hit(i, radius);
            }
        }
    }
    return Hit(select(NO_FACE, best.face, best.distance == 0.0), min(best.distance, skipped));
}

// Returns the radius that the Robin faces leave a walk. One that touches a face is put on it.
fn bound_by_robin(slot: u32, radius: f32, wall_clearance: f32) -> f32 {
    let p: vec3<f32> = walks[slot].position.xyz;
    if walks[slot].underfoot == NO_FACE {
        var allowed: Hit = Hit(NO_FACE, radius);
        if radius > wall_clearance {
            allowed = robin_radius(p, radius);
        }
        if allowed.face == NO_FACE {
            return allowed.distance;
        }
        let face: Face = face_at(allowed.face);
        walks[slot].position = vec4(landing(p, face), 0.0);
        walks[slot].wall = vec4(-face.normal, wall_clearance);
        walks[slot].underfoot = allowed.face;
    }
    return min(radius, domain.hop_radius);
}

// With m twice the Green's function's integral over the flat wall within the hop, u (1 + κ m) = m
// h + the rest.
fn exchange_underfoot(tally: vec4<f32>, star: vec4<f32>, face: Face) -> vec4<f32> {
    let m: f32 = star.w * select(0.5, 4.0 / TAU, DIMENSION == 2u);
    let weight: f32 = tally.w / (1.0 + m * scene_coefficient(face.entry, star.xyz, face.normal).x);
    return vec4(tally.xyz + weight * m * scene_flux(face.entry, star.xyz, face.normal), weight);
}

// Adds the exchange where a ray hits a Robin face. `kernels` are from `screened`.
fn exchange_at_hit(tally: vec4<f32>, star: vec4<f32>, heading: vec3<f32>, hit: Hit, kernels: vec2<f32>) -> vec4<f32> {
    let face: Face = face_at(hit.face);
    let point: vec3<f32> = star.xyz + hit.distance * heading;
    let share: f32 = clamp(hit.distance / star.w, 1e-20, 1.0);
    let unscreened: f32 = hit.distance * select(1.0 - share, -log(share), DIMENSION == 2u);
    let coefficient: f32 = scene_coefficient(face.entry, point, face.normal).x;
    var reach: f32 = unscreened * kernels.x / (kernels.y * max(dot(heading, face.normal), 1e-12));
    // Only rounding, or a peak of κ too narrow to have been sampled, makes this act.
    reach /= max(reach * coefficient, 1.0);
    let gathered: vec3<f32> = tally.w * reach * scene_flux(face.entry, point, face.normal);
    return vec4(tally.xyz + gathered, tally.w * max(1.0 - reach * coefficient, 0.0));
}
