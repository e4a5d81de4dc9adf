// The training loss of one record, and its gradient by the network's outputs.
//
// With t the record's estimate of |u|, m the field's own estimate of the local mean of t, and q the
// density that the direction was drawn from:
//
//     e · D(p̃)  +  (1 − e) · g · D(p_g)  +  MEAN_LOSS_SHARE · (t / m + log m)        D(p) = p / q − (t / m)^EMPHASIS · log p
//
// The first two terms are the divergences of Eq. 16, in which m and the gate g are held fixed. The
// third fits m. The mean of p / q is 1 whatever p is, so it changes no mean gradient, but it
// cancels most of the noise.

// Writes the gradient. Returns the divergence term against that of uniform sampling (below zero,
// guiding fits better), or NaN if anything was not finite.
fn write_loss_gradient(lane: u32, record: Record, goal: f32) -> f32 {
    let mixture: Mixture = decode(lane, record.radius);
    let direction: vec3<f32> = record.direction;
    let wall: vec3<f32> = record.wall;
    let importance: f32 = min(select(goal, goal / mixture.mean, RELATIVE), MOST_IMPORTANCE);
    let emphasised: f32 = pow(max(importance, 1e-20), EMPHASIS);
    let by_mean: f32 = MEAN_LOSS_SHARE * (1.0 - min((goal + LEAST_MEAN) / mixture.mean, MOST_IMPORTANCE));

    // Eq. 15: p̃ = c p_g + (1 − c) p_u.
    let c: f32 = mixture.most_selection * mixture.gate;
    let uniform_pdf: f32 = uniform_density(wall);
    let guided: f32 = guided_density(mixture, direction, wall) + 1e-20;
    let combined: f32 = mix(uniform_pdf, guided, c);
    let guided_share: f32 = (1.0 - COMBINED_SHARE) * mixture.gate;
    let loss: f32 = -importance * (guided_share * log(guided / uniform_pdf) + COMBINED_SHARE * log(combined / uniform_pdf));
    // Without reflection, part of the density lies behind the wall, where no record is weighted.
    let baseline: f32 = select(0.0, record.ratio / uniform_pdf, RELATIVE && (reflects(wall) || !is_on_wall(wall)));
    // These are ∂L/∂p̃, then ∂L/∂p_g of Eq. 13, and then c ∂L/∂c of Eq. 17.
    let by_combined: f32 = COMBINED_SHARE * (baseline - emphasised / combined);
    let by_guided: f32 = guided_share * (baseline - emphasised / guided) + by_combined * c;
    let by_log_selection: f32 = by_combined * c * (guided - uniform_pdf);
    let by_selection: f32 = by_log_selection * (1.0 - mixture.most_selection / MOST_SELECTION);
    let by_last: vec4<f32> = vec4(by_selection, by_mean, by_log_selection * (mixture.gate - 1.0), 0.0);
    var finite: bool = write_gradient(lane, MIXTURE_BLOCKS - 1u, by_last);
    var by_logits: vec4<f32> = vec4(0.0);

    let mirrored: vec3<f32> = mirror(direction, wall);
    for (var i: u32 = 0u; i < LOBES; i++) {
        let lobe: vec4<f32> = lobe_of(mixture, i);
        let raw: vec4<f32> = output_block(lane, i);
        let weight: f32 = weight_of(mixture, i);
        let peak: vec2<f32> = lobe_peak(lobe.w);
        // This is the loss's derivative by the logarithm of this lobe's density, at the direction
        // and at its mirror image.
        let falloff: vec2<f32> = vec2(lobe_falloff(lobe, direction), select(0.0, 1.0, reflects(wall)) * lobe_falloff(lobe, mirrored));
        let by_log_density: vec2<f32> = falloff * (weight * peak.x) * by_guided;

        let by_mu: vec3<f32> = lobe.w * (by_log_density.x * direction + by_log_density.y * mirrored);
        let by_direction: vec3<f32> = (by_mu - dot(by_mu, lobe.xyz) * lobe.xyz) / max(length(in_space(raw.xyz)), 1e-3);
        let drops: vec2<f32> = 0.5 * vec2(square(direction - lobe.xyz), square(mirrored - lobe.xyz));
        let share: f32 = concentration_share(raw.w);
        let by_concentration: f32 = dot(by_log_density, peak.y - drops) * lobe.w * 4.0 * share * (1.0 - share);
        finite &= write_gradient(lane, i, vec4(by_direction, by_concentration));
        by_logits += one_hot(i % 4u) * (by_log_density.x + by_log_density.y - weight * guided * by_guided);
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
