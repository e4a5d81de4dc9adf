// The training loss of one record, and its gradient by the network's outputs.
//
// With t the record's estimate of |u|, and m the field's own estimate of the local mean of t:
//
//     −(t / m) · (e log p̃ + (1 − e) log p_g)  +  MEAN_LOSS_SHARE · (t / m + log m)
//
// The first term is the paper's pair of KL divergences, in which t / m is held fixed. The second fits m.

struct Loss {
    // Of the divergence term alone, against uniform sampling: below zero, guiding is the better fit.
    value: f32,
    gradient: Outputs,
}

fn loss_of(outputs: ptr<function, Outputs>, direction: vec3<f32>, wall: vec3<f32>, goal: f32) -> Loss {
    var loss: Loss;
    var mixture: Mixture = decode(outputs);
    let last: vec4<f32> = (*outputs)[OUTPUT_BLOCKS - 1u];
    let mean: f32 = exp(clamp(last.y, -20.0, 20.0));
    let importance: f32 = min(goal / mean, MOST_IMPORTANCE);
    let by_mean: f32 = MEAN_LOSS_SHARE * (1.0 - min((goal + LEAST_MEAN) / mean, MOST_IMPORTANCE));

    let c: f32 = mixture.selection;
    let plain: f32 = uniform_density(wall);
    let guided: f32 = guided_density(&mixture, direction, wall) + 1e-20;
    let combined: f32 = mix(plain, guided, c);
    loss.value = -importance * mix(log(guided / plain), log(combined / plain), COMBINED_SHARE);
    let by_guided: f32 = -importance * mix(1.0 / guided, c / combined, COMBINED_SHARE);
    let by_selection: f32 = -importance * COMBINED_SHARE * (guided - plain) / combined;
    loss.gradient[OUTPUT_BLOCKS - 1u] = vec4(by_selection * c * (1.0 - c / MOST_SELECTION), by_mean, 0.0, 0.0);

    let mirrored: vec3<f32> = mirror(direction, wall);
    for (var i: u32 = 0u; i < LOBES; i++) {
        let lobe: vec4<f32> = mixture.lobes[i];
        let raw: vec4<f32> = (*outputs)[i];
        let peak: vec2<f32> = lobe_peak(lobe.w);
        // The loss's derivative by the logarithm of this lobe's density, at the direction and at its mirror image.
        let falloff: vec2<f32> = vec2(lobe_falloff(lobe, direction), f32(reflects(wall)) * lobe_falloff(lobe, mirrored));
        let pull: vec2<f32> = falloff * (mixture.weights[i] * peak.x) * by_guided;

        let toward: vec3<f32> = lobe.w * (pull.x * direction + pull.y * mirrored);
        let by_direction: vec3<f32> = (toward - dot(toward, lobe.xyz) * lobe.xyz) / max(length(in_space(raw.xyz)), 1e-3);
        let drops: vec2<f32> = 0.5 * vec2(square(direction - lobe.xyz), square(mirrored - lobe.xyz));
        let share: f32 = concentration_share(raw.w);
        let by_concentration: f32 = dot(pull, peak.y - drops) * lobe.w * 4.0 * share * (1.0 - share);
        loss.gradient[i] = vec4(by_direction, by_concentration);
        loss.gradient[LOBES + i / 4u][i % 4u] = pull.x + pull.y - mixture.weights[i] * guided * by_guided;
    }
    return loss;
}
