// The training loss of one record, and its gradient by the network's outputs.
//
// With t the record's estimate of |u|, and m the field's own estimate of the local mean of t:
//
//     −(t / m) · (e log p̃ + (1 − e) log p_g)  +  MEAN_LOSS_SHARE · (t / m + log m)
//
// The first term is the paper's pair of KL divergences, in which t / m is held fixed. The second fits m.

// Writes the gradient. Returns the divergence term against that of uniform sampling (below zero, guiding fits better),
// or NaN if anything was not finite.
fn write_loss_gradient(lane: u32, direction: vec3<f32>, wall: vec3<f32>, goal: f32) -> f32 {
    let mixture: Mixture = decode(lane);
    let last: vec4<f32> = output_block(lane, OUTPUT_BLOCKS - 1u);
    let mean: f32 = exp(clamp(last.y, -20.0, 20.0));
    let importance: f32 = min(goal / mean, MOST_IMPORTANCE);
    let by_mean: f32 = MEAN_LOSS_SHARE * (1.0 - min((goal + LEAST_MEAN) / mean, MOST_IMPORTANCE));

    let c: f32 = mixture.selection;
    let plain: f32 = uniform_density(wall);
    let guided: f32 = guided_density(mixture, direction, wall) + 1e-20;
    let combined: f32 = mix(plain, guided, c);
    let loss: f32 = -importance * mix(log(guided / plain), log(combined / plain), COMBINED_SHARE);
    let by_guided: f32 = -importance * mix(1.0 / guided, c / combined, COMBINED_SHARE);
    let by_selection: f32 = -importance * COMBINED_SHARE * (guided - plain) / combined;
    let by_last: vec4<f32> = vec4(by_selection * c * (1.0 - c / MOST_SELECTION), by_mean, 0.0, 0.0);
    var finite: bool = write_gradient(lane, OUTPUT_BLOCKS - 1u, by_last) & is_finite(last);
    var by_logits: vec4<f32> = vec4(0.0);

    let mirrored: vec3<f32> = mirror(direction, wall);
    for (var i: u32 = 0u; i < LOBES; i++) {
        let lobe: vec4<f32> = lobe_of(mixture, i);
        let raw: vec4<f32> = output_block(lane, i);
        let weight: f32 = weight_of(mixture, i);
        let peak: vec2<f32> = lobe_peak(lobe.w);
        // The loss's derivative by the logarithm of this lobe's density, at the direction and at its mirror image.
        let falloff: vec2<f32> = vec2(lobe_falloff(lobe, direction), f32(reflects(wall)) * lobe_falloff(lobe, mirrored));
        let pull: vec2<f32> = falloff * (weight * peak.x) * by_guided;

        let toward: vec3<f32> = lobe.w * (pull.x * direction + pull.y * mirrored);
        let by_direction: vec3<f32> = (toward - dot(toward, lobe.xyz) * lobe.xyz) / max(length(in_space(raw.xyz)), 1e-3);
        let drops: vec2<f32> = 0.5 * vec2(square(direction - lobe.xyz), square(mirrored - lobe.xyz));
        let share: f32 = concentration_share(raw.w);
        let by_concentration: f32 = dot(pull, peak.y - drops) * lobe.w * 4.0 * share * (1.0 - share);
        finite &= write_gradient(lane, i, vec4(by_direction, by_concentration));
        by_logits += one_hot(i % 4u) * (pull.x + pull.y - weight * guided * by_guided);
        if i % 4u == 3u {
            finite &= write_gradient(lane, LOBES + i / 4u, by_logits);
            by_logits = vec4(0.0);
        }
    }
    return select(not_a_number(), loss, finite);
}

fn write_gradient(lane: u32, block: u32, gradient: vec4<f32>) -> bool {
    write_block(lane * OUTPUT_BLOCKS + block, clamp(gradient, vec4(-MOST_GRADIENT), vec4(MOST_GRADIENT)));
    return is_finite(gradient);
}
