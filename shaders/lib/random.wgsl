// Random numbers as a pure function of the seed, the walk, its step and their purpose, and uniform
// directions.

const TAU: f32 = 6.283185307;

// Returns the pcg4d hash of Jarzynski and Olano, "Hash Functions for GPU Rendering" (2020).
fn hash(key: vec4<u32>) -> vec4<u32> {
    var v: vec4<u32> = key * 1664525u + 1013904223u;
    v = mix_words(v);
    return mix_words(v ^ (v >> vec4(16u)));
}

fn mix_words(words: vec4<u32>) -> vec4<u32> {
    var v: vec4<u32> = words;
    v.x += v.y * v.w;
    v.y += v.z * v.x;
    v.z += v.x * v.y;
    v.w += v.y * v.z;
    return v;
}

// `purpose` is below 256.
fn random_bits(slot: u32, step: u32, purpose: u32) -> vec4<u32> {
    let low: u32 = params.first_walk.x + slot;
    let high: u32 = params.first_walk.y + u32(low < slot);
    return hash(vec4(low, (step << 8u) | purpose, params.seed.x ^ high, params.seed.y));
}

// Returns numbers strictly between 0 and 1.
fn to_shares(bits: vec4<u32>) -> vec4<f32> {
    return (vec4<f32>(bits >> vec4(9u)) + 0.5) / 8388608.0;
}

fn random(slot: u32, step: u32, purpose: u32) -> vec4<f32> {
    return to_shares(random_bits(slot, step, purpose));
}

fn on_circle(turns: f32) -> vec2<f32> {
    // Sines are most accurate between −π and π.
    let angle: f32 = TAU * (turns - 0.5);
    return normalize(vec2(cos(angle), sin(angle)));
}

fn mirror(direction: vec3<f32>, wall: vec3<f32>) -> vec3<f32> {
    return direction - 2.0 * dot(direction, wall) * wall;
}

// Mirrors a direction that would leave through the wall.
fn inward(direction: vec3<f32>, wall: vec3<f32>) -> vec3<f32> {
    return direction - 2.0 * min(dot(direction, wall), 0.0) * wall;
}

fn is_on_wall(wall: vec3<f32>) -> bool {
    return (HAS_REFLECTING || HAS_MATERIALS) && dot(wall, wall) > 0.0;
}

// This is p_u of Eq. 7. Densities are relative to the uniform one on the whole sphere, so the
// uniform one on a wall's half is 2.
fn uniform_density(wall: vec3<f32>) -> f32 {
    return select(1.0, 2.0, is_on_wall(wall));
}

fn uniform_direction(u: vec2<f32>, wall: vec3<f32>) -> vec3<f32> {
    if DIMENSION == 2u {
        return inward(vec3(on_circle(u.x), 0.0), wall);
    }
    return inward(vec3(on_circle(u.x) * 2.0 * sqrt(u.y * (1.0 - u.y)), 1.0 - 2.0 * u.y), wall);
}

// Turns a direction given about the z axis to lie about `axis` (Duff et al., 2017).
fn about(axis: vec3<f32>, local: vec3<f32>) -> vec3<f32> {
    let side: f32 = select(-1.0, 1.0, axis.z >= 0.0);
    let along: f32 = dot(axis.xy, local.xy);
    return vec3(local.xy - axis.xy * (along / (1.0 + abs(axis.z))), -side * along) + local.z * axis;
}
