// Adds samples to each point's tally, which the host takes over and clears from time to time.

// Each point of a band has its head here, its own walks and each channel's sums, and then the
// gradient's head and sums. `Head` and `Sums` in src/method/tally.rs say what they hold.
@group(0) @binding(45) var<storage, read_write> tallies: array<vec4<f32>>;
@group(0) @binding(46) var developed: texture_2d<u32>;

// Returns whether this is the first sample.
fn add_weight(head: u32, weight: f32) -> bool {
    let before: vec4<f32> = tallies[head];
    tallies[head] = before + vec4(1.0, weight, weight * weight, 0.0);
    return before.x == 0.0;
}

// The sums are about the first sample, and the squares are kept as a root, so that single precision
// serves for any units.
fn add_number(at: u32, value: f32, weight: f32, is_first: bool) {
    let sums: vec4<f32> = select(tallies[at], vec4(value, 0.0, 0.0, 0.0), is_first);
    let term: f32 = weight * (value - sums.x);
    let larger: f32 = max(max(sums.w, abs(term)), 1e-36);
    tallies[at] = vec4(sums.x, sums.y + term, sums.z + weight * term, larger * length(vec2(sums.w, term) / larger));
}

fn add_numbers(first: u32, count: u32, values: vec3<f32>, weight: f32, is_first: bool) {
    add_number(first, values.x, weight, is_first);
    if count > 1u {
        add_number(first + 1u, values.y, weight, is_first);
    }
    if count > 2u {
        add_number(first + 2u, values.z, weight, is_first);
    }
}

fn add_own_walks(first: u32, squares: vec3<f32>, count: f32, steps: f32) {
    tallies[first] += vec4(0.0, 0.0, 0.0, count);
    tallies[first + 1u] += vec4(squares, steps);
}

// Without reuse, each walk is a sample. A thread for each point of the band.
@compute @workgroup_size(WORKGROUP)
fn tally_walks(@builtin(global_invocation_id) id: vec3<u32>) {
    let first: u32 = TALLY_ENTRIES * id.x;
    if first >= arrayLength(&tallies) {
        return;
    }
    let turn: u32 = order.first_thread + id.x;
    for (var slot: u32 = (turn + order.points - order.first_turn) % order.points; slot < params.count; slot += order.points) {
        let sample: Sample = samples[slot];
        add_own_walks(first, vec3(0.0), 1.0, f32(sample.outcome >> FATE_BITS));
        if fate_of(sample) != NON_FINITE {
            add_numbers(first + 2u, CHANNELS, sample.value, order.weight, add_weight(first, order.weight));
        }
    }
}

// With reuse, each pass is a sample. A thread for each ball of the band.
@compute @workgroup_size(WORKGROUP)
fn tally_passes(@builtin(global_invocation_id) id: vec3<u32>) {
    let first: u32 = TALLY_ENTRIES * id.x;
    if first >= arrayLength(&tallies) {
        return;
    }
    for (var nth: u32 = 0u; nth < order.passes; nth++) {
        let ended: f32 = f32(order.first_pass + nth + 1u);
        let weight: f32 = order.pass_weight * ended / (ended + PASSES_TO_TRUST);
        let at: u32 = FILM_ENTRIES * (nth * order.points + order.first_thread + id.x);
        let value: vec4<f32> = floats_at(developed, at);
        let own: vec4<f32> = floats_at(developed, at + 1u);
        add_own_walks(first, own.xyz, own.w, floats_at(developed, at + 2u).x);
        if value.w > 0.0 {
            add_numbers(first + 2u, CHANNELS, value.xyz, weight, add_weight(first, weight));
        }
        if GRADIENT && floats_at(developed, at + 3u).w > 0.0 {
            let is_first: bool = add_weight(first + 2u + CHANNELS, weight);
            for (var channel: u32 = 0u; channel < CHANNELS; channel++) {
                let gradient: vec3<f32> = floats_at(developed, at + 3u + channel).xyz;
                add_numbers(first + 3u + CHANNELS + channel * DIMENSION, DIMENSION, gradient, weight, is_first);
            }
        }
    }
}
