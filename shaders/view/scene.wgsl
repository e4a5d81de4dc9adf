// The mesh in the 3D view: solid behind the slice and like glass before it.
//
// Colours are in gamma space and premultiplied, as the interface's are.

struct View {
    matrix: mat4x4<f32>,
    eye: vec3<f32>,
    // 3 if values are colours.
    channels: u32,
    light: vec3<f32>,
    // The value at the low end of the palette.
    low: f32,
    center: vec3<f32>,
    high: f32,
    u: vec3<f32>,
    v: vec3<f32>,
    // The tint of the glass.
    ink: vec3<f32>,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var palette: texture_2d<f32>;

const TAU: f32 = 6.283185307;
const NEUMANN_COLOUR: vec3<f32> = vec3(0.3, 0.68, 0.7);
const SELECTED_COLOUR: vec3<f32> = vec3(1.2, 0.25, 0.85);

// What an expression gives where it is not defined.
fn not_a_number() -> f32 {
    return view.low;
}

struct MeshPoint {
    @builtin(position) screen: vec4<f32>,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) @interpolate(flat) entry: u32,
    @location(3) @interpolate(flat) style: u32,
    @location(4) paint: vec4<f32>,
}

@vertex
fn mesh_vertex(
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) entry: u32,
    @location(3) style: u32,
    @location(4) paint: vec4<f32>,
) -> MeshPoint {
    return MeshPoint(view.matrix * vec4(position, 1.0), position, normal, entry, style, paint);
}

fn is_before_slice(p: vec3<f32>) -> bool {
    let normal: vec3<f32> = cross(view.u, view.v);
    return dot(p - view.center, normal) * dot(view.eye - view.center, normal) > 0.0;
}

// Dirichlet faces show their value, and Neumann faces are striped.
fn surface_colour(point: MeshPoint, normal: vec3<f32>) -> vec3<f32> {
    if point.style == 2u {
        return SELECTED_COLOUR;
    }
    if point.style == 1u {
        let stripe: f32 = abs(fract(dot(point.position, vec3(45.0))) - 0.5);
        return NEUMANN_COLOUR * (0.88 + 0.12 * smoothstep(0.15, 0.35, stripe));
    }
    let value: vec3<f32> = mix(scene_dirichlet(point.entry, point.position, normal), point.paint.rgb, point.paint.a);
    let share: vec3<f32> = saturate((value - view.low) / (view.high - view.low));
    return select(textureLoad(palette, vec2(u32(share.x * 255.0), 0u), 0).rgb, share, view.channels == 3u);
}

// rgb: the lit colour. a: how nearly edge-on the surface is.
fn shade(point: MeshPoint) -> vec4<f32> {
    let normal: vec3<f32> = normalize(point.normal);
    let to_eye: vec3<f32> = normalize(view.eye - point.position);
    let facing: vec3<f32> = normal * sign(dot(normal, to_eye));
    let diffuse: f32 = 0.4 + 0.6 * saturate(0.15 + dot(facing, view.light));
    let gloss: f32 = pow(saturate(dot(facing, normalize(view.light + to_eye))), 40.0);
    let rim: f32 = pow(1.0 - saturate(dot(facing, to_eye)), 2.5);
    // A little grey keeps the shape readable where the palette is black.
    let colour: vec3<f32> = mix(surface_colour(point, normal), vec3(0.66, 0.7, 0.9), 0.33);
    return vec4(saturate(colour * diffuse + 0.18 * gloss + 0.12 * rim), rim);
}

@fragment
fn solid_fragment(point: MeshPoint) -> @location(0) vec4<f32> {
    if is_before_slice(point.position) {
        discard;
    }
    return vec4(shade(point).rgb, 1.0);
}

@fragment
fn glass_fragment(point: MeshPoint) -> @location(0) vec4<f32> {
    if !is_before_slice(point.position) {
        discard;
    }
    let lit: vec4<f32> = shade(point);
    return vec4(mix(lit.rgb, view.ink, select(0.45, 0.0, point.style == 2u)), 1.0) * select(0.05 + 0.55 * lit.a, 0.45, point.style == 2u);
}
