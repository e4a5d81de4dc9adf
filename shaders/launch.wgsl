// Starts an estimate's next walks: each at its own point, or with reuse, on the ball that its place
// belongs to.

@compute @workgroup_size(WORKGROUP)
fn launch_own(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.count {
        spawn_at(id.x, floats_at(points, (order.first_turn + id.x) % order.points));
    }
}

// src/solver/reuse/launch.rs says what these are.
struct Launch {
    // This is its place among those of the batch's passes.
    place: u32,
    ball: u32,
    direction: vec3<f32>,
    inner: vec3<f32>,
    is_within: bool,
}

// Returns a · b modulo the number of points. All three are at most 2²², so ten bits of b at a time
// cannot overflow.
fn wrapped_product(a: u32, b: u32) -> u32 {
    let n: u32 = order.points;
    let parts: vec3<u32> = a * ((vec3(b) >> vec3(20u, 10u, 0u)) & vec3(1023u)) % n;
    let high: u32 = ((parts.x << 10u) % n + parts.y) % n;
    return ((high << 10u) % n + parts.z) % n;
}

// Samples systematically along the curve. Returns the first ball whose walks, after a random
// fraction, reach beyond the place.
fn owner_of(place: u32, fraction: u32) -> u32 {
    var low: u32 = 0u;
    var high: u32 = order.points - 1u;
    while low < high {
        let middle: u32 = (low + high) / 2u;
        let reached: vec2<u32> = allocation_of(middle).reached;
        if reached.x + u32(reached.y > ~fraction) > place {
            high = middle;
        } else {
            low = middle + 1u;
        }
    }
    return low;
}

// Returns three uniform numbers for a place. Neighbours take neighbouring points of a lattice,
// which each pass shifts.
fn lattice_numbers(number: u32, place: u32, purpose: u32, steps: vec3<u32>) -> vec3<f32> {
    let is_stratified: bool = order.is_stratified != 0u;
    let key: u32 = (select(place, 0u, is_stratified) << 2u) | purpose;
    let words: vec3<u32> = hash(vec4(number, key, order.seed)).xyz + select(vec3(0u), place * steps, is_stratified);
    return to_shares(vec4(words, 0u)).xyz;
}

fn launch_of(slot: u32) -> Launch {
    let nth: u32 = (order.first_turn + slot) / order.points;
    let turn: u32 = (order.first_turn + slot) % order.points;
    let number: u32 = order.first_pass + nth;
    let of_pass: vec4<u32> = hash(vec4(number, 0u, order.seed));
    let place: u32 = (wrapped_product(turn, order.stride) + of_pass.x % order.points) % order.points;
    var launch: Launch = Launch(nth * order.points + place, owner_of(place, of_pass.y), vec3(0.0), vec3(0.0), false);
    if allocation_of(launch.ball).reach == 0.0 && !(GRADIENT && ball_at(launch.ball).radius > 0.0) {
        return launch;
    }
    let first_step: u32 = select(FIRST_PLASTIC_STEP, GOLDEN_STEP, DIMENSION == 2u);
    let u: vec3<f32> = lattice_numbers(number, place, 1u, vec3(first_step, SECOND_PLASTIC_STEP, ROOT_7_STEP));
    let chance: f32 = level_of(launch.ball).w;
    launch.direction = uniform_direction(u.xy, vec3(0.0));
    launch.is_within = u.z < chance;
    if HAS_SOURCE || chance > 0.0 {
        let v: vec3<f32> = lattice_numbers(number, place, 2u, vec3(ROOT_2_STEP, ROOT_3_STEP, ROOT_5_STEP));
        launch.inner = v.x * uniform_direction(v.yz, vec3(0.0));
    }
    return launch;
}

@compute @workgroup_size(WORKGROUP)
fn launch_on_balls(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.count {
        let launch: Launch = launch_of(id.x);
        let ball: Ball = ball_at(launch.ball);
        spawn_at(id.x, vec4(ball.center + ball.radius * select(launch.direction, launch.inner, launch.is_within), 0.0));
    }
}
