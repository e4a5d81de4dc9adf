// Training: one step of Adam on four parameters a thread, and the running average that walks use.
//
//     m = β₁ m + (1 − β₁) g        v = β₂ v + (1 − β₂) g²        value −= η m̂ / (√v̂ + ε)

struct Parameter {
    value: vec4<f32>,
    average: vec4<f32>,
    first: vec4<f32>,
    second: vec4<f32>,
}

@group(0) @binding(34) var<storage, read_write> optimiser: array<Parameter>;
@group(0) @binding(35) var trained: texture_storage_2d<rgba32uint, write>;
@group(0) @binding(36) var averaged: texture_storage_2d<rgba32uint, write>;

fn take_gradient(index: u32) -> vec4<f32> {
    if index < 4u * MATRICES {
        var sum: vec4<f32> = vec4(0.0);
        for (var chunk: u32 = 0u; chunk < CHUNKS; chunk++) {
            sum += partial_gradients[chunk * MATRICES + index / 4u][index % 4u];
        }
        return sum / f32(MINIBATCH) + WEIGHT_DECAY * optimiser[index].value;
    }
    let at: u32 = 4u * (index - 4u * MATRICES);
    let sum: vec4<i32> = vec4(
        atomicExchange(&grid_gradient[at], 0),
        atomicExchange(&grid_gradient[at + 1u], 0),
        atomicExchange(&grid_gradient[at + 2u], 0),
        atomicExchange(&grid_gradient[at + 3u], 0),
    );
    return vec4<f32>(sum) / (FIXED_POINT * f32(MINIBATCH));
}

@compute @workgroup_size(WORKGROUP)
fn adam(@builtin(global_invocation_id) id: vec3<u32>) {
    let index: u32 = id.x;
    if index == 0u {
        trainer.minibatch++;
    }
    if index >= arrayLength(&optimiser) {
        return;
    }
    let gradient: vec4<f32> = take_gradient(index);
    if !is_finite(gradient * gradient) {
        atomicAdd(&trainer.non_finite, 1u);
        return;
    }
    // A vertex that no record touched stays as it is.
    if all(gradient == vec4(0.0)) {
        return;
    }
    let steps: f32 = f32(trainer.steps);
    var p: Parameter = optimiser[index];
    p.first = mix(gradient, p.first, FIRST_DECAY);
    p.second = mix(gradient * gradient, p.second, SECOND_DECAY);
    let spread: vec4<f32> = sqrt(p.second / (1.0 - pow(SECOND_DECAY, steps)));
    let rate: f32 = params.learning_rate * select(FEATURE_RATE, 1.0, index < 4u * MATRICES);
    p.value -= rate * p.first / ((1.0 - pow(FIRST_DECAY, steps)) * (spread + ADAM_EPSILON));
    p.average = mix(p.value, p.average, min(AVERAGE_DECAY, steps / (steps + 4.0)));
    optimiser[index] = p;
    textureStore(trained, texel(index), bitcast<vec4<u32>>(p.value));
    textureStore(averaged, texel(index), bitcast<vec4<u32>>(p.average));
}
