// The 3D view, on one side of the slice: the part, solid or like glass, and the isosurfaces and
// field lines within it.
//
// Colours are in gamma space and premultiplied, as the interface's are.

struct View {
    matrix: mat4x4<f32>,
    eye: vec3<f32>,
    // This is 3 if values are colours.
    channels: u32,
    light: vec3<f32>,
    // The value at the low end of the palette.
    low: f32,
    center: vec3<f32>,
    high: f32,
    // This is the slice's normal, towards the side that is being drawn.
    normal: vec3<f32>,
    // This is 1 if the surface shows the solution, and 2 once the walls have their values too.
    solved: u32,
    // This is the tint of the glass.
    ink: vec3<f32>,
    // This is half the width of a field line, in radians.
    ribbon: f32,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var palette: texture_2d<f32>;
@group(0) @binding(2) var<storage, read> wall_values: array<vec4<f32>>;

// These are the styles of worker/vertex.rs.
const WALL: u32 = 1u;
const SELECTED: u32 = 2u;
const SOLVED: u32 = 3u;
const ISOSURFACE: u32 = 4u;
const FIELD_LINE: u32 = 5u;

const TAU: f32 = 6.283185307;
const NEUMANN_COLOUR: vec3<f32> = vec3(0.3, 0.68, 0.7);
const SELECTED_COLOUR: vec3<f32> = vec3(1.2, 0.25, 0.85);

// Returns what an expression gives where it is not defined.
fn not_a_number() -> f32 {
    return view.low;
}

fn is_nan(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7fffffffu) > 0x7f800000u;
}

struct MeshPoint {
    @builtin(position) screen: vec4<f32>,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) @interpolate(flat) entry: u32,
    @location(3) @interpolate(flat) style: u32,
    // A value that is the vertex's own. Beside it, 1 if a face has one or an isosurface is the
    // middle one, or how far across a field line the point is.
    @location(4) paint: vec4<f32>,
}

@vertex
fn mesh_vertex(
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) key: u32,
    @location(3) style: u32,
    @location(4) colour: vec4<f32>,
) -> MeshPoint {
    var place: vec3<f32> = position;
    var paint: vec4<f32> = colour;
    if style == WALL && view.solved == 2u {
        place = vec3(0.0);
    } else if style == SOLVED {
        paint = vec4(wall_values[key].rgb, 1.0);
    } else if style >= ISOSURFACE {
        paint = vec4(vec3(bitcast<f32>(key)), colour.r);
    }
    if style == FIELD_LINE {
        let to_eye: vec3<f32> = view.eye - position;
        let across: vec3<f32> = cross(normal, to_eye);
        place += across * (view.ribbon * length(to_eye) / max(length(across), 1e-9));
    }
    return MeshPoint(view.matrix * vec4(place, 1.0), place, normal, key, style, paint);
}

fn is_on_other_side(p: vec3<f32>) -> bool {
    return dot(p - view.center, view.normal) < 0.0;
}

fn colour_of(value: vec3<f32>) -> vec3<f32> {
    let share: vec3<f32> = saturate((value - view.low) / (view.high - view.low));
    return select(textureLoad(palette, vec2(u32(share.x * 255.0 + 0.5), 0u), 0).rgb, share, view.channels == 3u);
}

// Dirichlet faces show their value, and walls are striped unless they show the solution.
fn surface_colour(point: MeshPoint, normal: vec3<f32>) -> vec3<f32> {
    if point.style == SELECTED {
        return SELECTED_COLOUR;
    }
    if point.style == WALL {
        let stripe: f32 = abs(fract(dot(point.position, vec3(45.0))) - 0.5);
        return NEUMANN_COLOUR * (0.88 + 0.12 * smoothstep(0.15, 0.35, stripe));
    }
    if point.style >= SOLVED {
        return colour_of(point.paint.rgb);
    }
    return colour_of(mix(scene_dirichlet(point.entry, point.position, normal), point.paint.rgb, point.paint.a));
}

// Returns the lit colour, and in its alpha how nearly edge-on the surface is.
fn shade(point: MeshPoint) -> vec4<f32> {
    let normal: vec3<f32> = normalize(point.normal);
    let to_eye: vec3<f32> = normalize(view.eye - point.position);
    let facing: vec3<f32> = normal * sign(dot(normal, to_eye));
    let lit: f32 = saturate(0.15 + dot(facing, view.light));
    let gloss: f32 = pow(saturate(dot(facing, normalize(view.light + to_eye))), 40.0);
    let rim: f32 = pow(1.0 - saturate(dot(facing, to_eye)), 2.5);
    // A little grey keeps the shape readable where the palette is black. The solution keeps its own
    // colours elsewhere.
    let is_solution: bool = view.solved > 0u || point.style == ISOSURFACE;
    let own: vec3<f32> = surface_colour(point, normal);
    let darkness: f32 = 1.0 - saturate(2.0 * max(own.r, max(own.g, own.b)));
    let grey: f32 = select(0.3 + 0.18 * darkness, 0.04 + 0.3 * darkness, is_solution);
    let diffuse: f32 = mix(select(0.35, 0.6 - 0.3 * darkness, is_solution), select(1.0, 1.25, point.style == ISOSURFACE), lit);
    return vec4(saturate(mix(own, vec3(0.66, 0.7, 0.9), grey) * diffuse + select(0.18, 0.45, point.style == ISOSURFACE) * gloss + 0.12 * rim), rim);
}

// A line is lighter than its value along the middle and darker at the edges, so that it stands out
// from whatever has that value.
fn shade_line(point: MeshPoint) -> vec3<f32> {
    let aside: f32 = abs(2.0 * point.paint.a - 1.0);
    return mix(colour_of(point.paint.rgb), vec3(1.0), 0.62 - 0.4 * aside) * (1.0 - 0.5 * aside * aside);
}

@fragment
fn solid_fragment(point: MeshPoint) -> @location(0) vec4<f32> {
    if is_on_other_side(point.position) {
        discard;
    }
    if point.style == FIELD_LINE {
        return vec4(shade_line(point), 1.0);
    }
    return vec4(shade(point).rgb, 1.0);
}

@fragment
fn glass_fragment(point: MeshPoint) -> @location(0) vec4<f32> {
    if is_on_other_side(point.position) {
        discard;
    }
    let lit: vec4<f32> = shade(point);
    if point.style == ISOSURFACE {
        // The middle one is nearly solid, and the others are like bubbles, which show by their
        // rims.
        let edge: f32 = sqrt(lit.a);
        return vec4(mix(lit.rgb, vec3(1.0), 0.35 * edge), 1.0) * mix(0.12 + 0.6 * edge, 0.72 + 0.25 * edge, point.paint.a);
    }
    if point.style == SELECTED {
        return vec4(lit.rgb, 1.0) * 0.45;
    }
    return vec4(mix(lit.rgb, view.ink, 0.45), 1.0) * (0.05 + 0.55 * lit.a) * select(1.0, 0.4, view.solved > 0u);
}
