// Decodes the field at given stars, for the host.

// Each point has each lobe's mean and κ here, each lobe's weight, and the selection probability.
@group(0) @binding(24) var<storage, read_write> probes: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn encode_starts(@builtin(global_invocation_id) id: vec3<u32>) {
    encode(id.x, starts[id.x].xyz);
}

@compute @workgroup_size(WORKGROUP)
fn probe(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.count {
        return;
    }
    let mixture: Mixture = decode(id.x, starts[id.x].w);
    let first: u32 = id.x * (5u * LOBES + 1u);
    for (var i: u32 = 0u; i < LOBES; i++) {
        for (var part: u32 = 0u; part < 4u; part++) {
            probes[first + 5u * i + part] = lobe_of(mixture, i)[part];
        }
        probes[first + 5u * i + 4u] = weight_of(mixture, i);
    }
    probes[first + 5u * LOBES] = mixture.most_selection * mixture.gate;
}

// Gives the coefficients of the harmonics for each point and channel.
@compute @workgroup_size(WORKGROUP)
fn predict(@builtin(global_invocation_id) id: vec3<u32>) {
    for (var i: u32 = 0u; i < 8u * PREDICTED && id.x < params.count; i++) {
        probes[8u * PREDICTED * id.x + i] = output_block(id.x, MIXTURE_BLOCKS + 1u + i / 4u)[i % 4u];
    }
}
