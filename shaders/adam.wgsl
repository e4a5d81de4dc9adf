// Training, third stage: one step of Adam on four parameters a thread, and the running average that walks use.

struct Moments {
    first: vec4<f32>,
    second: vec4<f32>,
}

@group(0) @binding(26) var<storage, read_write> moments: array<Moments>;
@group(0) @binding(28) var<storage, read_write> trained: array<vec4<f32>>;
@group(0) @binding(29) var<storage, read_write> averaged: array<vec4<f32>>;

fn take_gradient(index: u32) -> vec4<f32> {
    if index < 4u * MATRICES {
        var sum: vec4<f32> = vec4(0.0);
        for (var chunk: u32 = 0u; chunk < CHUNKS; chunk++) {
            sum += partial_gradients[chunk * MATRICES + index / 4u][index % 4u];
        }
        return sum / f32(MINIBATCH) + WEIGHT_DECAY * trained[index];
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
    if index >= arrayLength(&trained) {
        return;
    }
    let steps: f32 = f32(trainer.steps);
    let gradient: vec4<f32> = take_gradient(index);
    var value: vec4<f32> = trained[index];
    if !is_finite(gradient * gradient) {
        atomicAdd(&trainer.non_finite, 1u);
    } else if any(gradient != vec4(0.0)) {
        // A vertex that no record touched keeps its moments.
        let first: vec4<f32> = mix(gradient, moments[index].first, FIRST_DECAY);
        let second: vec4<f32> = mix(gradient * gradient, moments[index].second, SECOND_DECAY);
        moments[index] = Moments(first, second);
        let spread: vec4<f32> = sqrt(second / (1.0 - pow(SECOND_DECAY, steps)));
        value -= params.learning_rate * first / ((1.0 - pow(FIRST_DECAY, steps)) * (spread + ADAM_EPSILON));
        trained[index] = value;
    }
    averaged[index] = mix(value, averaged[index], min(AVERAGE_DECAY, steps / (steps + 4.0)));
}
