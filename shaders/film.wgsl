// Splats the donors of whole passes onto their pixels.
//
// WebGPU has no float atomics, so each pixel gathers. Places lie along a Hilbert curve, so a run of
// them is compact, and three levels of boxes round runs lead a pixel to its donors. It adds them in
// their order, so sums are repeatable.

const FAN: u32 = 16u;
const BOXES_A_TREE: u32 = 1u + FAN + FAN * FAN;
// Far beyond what a plan gives a pixel, and within the software driver's count. Leaving donors out
// by their place is no bias.
const MOST_VISITS: u32 = 30000u;

// These are the lowest column and row, then the highest, negated.
@group(0) @binding(44) var<storage, read_write> boxes: array<vec4<f32>>;
var<workgroup> tree: array<vec4<f32>, BOXES_A_TREE>;

// Children follow their parent as in a heap.
fn join_children(parent: u32) {
    var joined: vec4<f32> = vec4(FAR);
    for (var child: u32 = 1u; child <= FAN; child++) {
        joined = min(joined, tree[FAN * parent + child]);
    }
    tree[parent] = joined;
}

@compute @workgroup_size(FAN * FAN)
fn bound(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let first: u32 = (group.x * FAN * FAN + thread) * FAN;
    var joined: vec4<f32> = vec4(FAR);
    for (var place: u32 = first; place < min(first + FAN, order.passes * order.points); place++) {
        let disc: Disc = disc_at(place);
        let size: vec2<f32> = sqrt(disc.reach) * vec2(order.across.w, order.down.w);
        joined = select(joined, min(joined, vec4(disc.pixel - size, -disc.pixel - size)), disc.weight > 0.0);
    }
    tree[1u + FAN + thread] = joined;
    workgroupBarrier();
    if thread < FAN {
        join_children(1u + thread);
    }
    workgroupBarrier();
    if thread == 0u {
        join_children(0u);
    }
    workgroupBarrier();
    for (var node: u32 = thread; node < BOXES_A_TREE; node += FAN * FAN) {
        boxes[group.x * BOXES_A_TREE + node] = tree[node];
    }
}

// One pixel's sums in one pass.
struct Film {
    // The fourth component is their weight.
    values: vec4<f32>,
    gradient: mat3x3<f32>,
    gradient_weight: f32,
    // These are its own walks' squared residuals, their number and their steps.
    squares: vec3<f32>,
    walks: f32,
    steps: f32,
}

var<private> film: Film;

fn splat_donor(place: u32, ball: Ball) {
    let disc: Disc = disc_at(place);
    let apart: vec2<f32> = ball.pixel - disc.pixel;
    let offset: vec3<f32> = apart.x * order.across.xyz + apart.y * order.down.xyz;
    let is_own: bool = all(apart == vec2(0.0));
    if disc.weight == 0.0 || !(is_own || square(offset) < disc.reach) {
        return;
    }
    let donor: Donor = donor_at(place);
    if is_own {
        film.squares += donor.residual * donor.residual;
        film.walks += 1.0;
        film.steps += donor.steps;
    }
    // A gradient's variance falls with the radius squared, so its weight rises with that.
    if disc.reach > 0.0 {
        let found: Local = reused_estimate(donor, offset / donor.radius, ball.source);
        let fading: f32 = 1.0 - square(offset) / disc.reach;
        let weight: f32 = fading * fading * disc.weight;
        film.values += weight * vec4(found.value, 1.0);
        film.gradient += found.gradient * (weight * donor.radius);
        film.gradient_weight += weight * donor.radius * donor.radius;
    } else {
        let found: Local = own_estimate(donor, ball);
        // A walk from the centre itself tells nothing of the gradient.
        let weight: f32 = disc.weight * square(donor.radius * donor.direction);
        film.values += disc.weight * vec4(found.value, 1.0);
        film.gradient += found.gradient * weight;
        film.gradient_weight += weight;
    }
}

fn holds(root: u32, node: u32, pixel: vec2<f32>) -> bool {
    work++;
    return work < MOST_VISITS && all(boxes[root * BOXES_A_TREE + node] <= vec4(pixel, -pixel));
}

// The children of a run that meet some places, as the first and the one after the last. Each has
// `size` places.
fn runs_within(parent: u32, size: u32, places: vec2<u32>) -> vec2<u32> {
    return vec2(max(FAN * parent, places.x / size), min(FAN * parent + FAN, (places.y + size - 1u) / size));
}

// Each ball of each pass has a thread.
@compute @workgroup_size(WORKGROUP)
fn splat(@builtin(global_invocation_id) id: vec3<u32>) {
    let thread: u32 = order.first_thread + id.x;
    if thread >= order.passes * order.points {
        return;
    }
    let ball: Ball = ball_at(thread % order.points);
    let places: vec2<u32> = (thread / order.points + vec2(0u, 1u)) * order.points;
    for (var root: u32 = places.x / (FAN * FAN * FAN); root * FAN * FAN * FAN < places.y; root++) {
        let branches: vec2<u32> = select(vec2(0u), runs_within(root, FAN * FAN, places), holds(root, 0u, ball.pixel));
        for (var branch: u32 = branches.x; branch < branches.y; branch++) {
            let leaves: vec2<u32> = select(vec2(0u), runs_within(branch, FAN, places), holds(root, 1u + branch % FAN, ball.pixel));
            for (var leaf: u32 = leaves.x; leaf < leaves.y; leaf++) {
                let node: u32 = 1u + FAN + leaf % (FAN * FAN);
                let run: vec2<u32> = select(vec2(0u), runs_within(leaf, 1u, places), holds(root, node, ball.pixel));
                for (var place: u32 = run.x; place < run.y; place++) {
                    work++;
                    splat_donor(place, ball);
                }
            }
        }
    }
    develop(thread);
}

// Writes the pixel's means, each with 1 in w if it is a sample.
fn develop(thread: u32) {
    let first: u32 = FILM_ENTRIES * thread;
    let is_whole: bool = !loops_were_cut();
    let value: vec3<f32> = film.values.xyz / select(1.0, film.values.w, film.values.w > 0.0);
    write_block(first, vec4(value, f32(is_whole && film.values.w > 0.0 && is_finite(vec4(value, 0.0)))));
    write_block(first + 1u, vec4(film.squares, film.walks));
    write_block(first + 2u, vec4(film.steps));
    if GRADIENT {
        let divisor: f32 = select(1.0, film.gradient_weight, film.gradient_weight > 0.0);
        let red: vec3<f32> = film.gradient[0] / divisor / order.scale;
        let green: vec3<f32> = film.gradient[1] / divisor / order.scale;
        let blue: vec3<f32> = film.gradient[2] / divisor / order.scale;
        let is_sample: bool = is_whole && film.gradient_weight > 0.0 && is_finite(vec4(red + green + blue, 0.0));
        write_block(first + 3u, vec4(red, f32(is_sample)));
        if CHANNELS == 3u {
            write_block(first + 4u, vec4(green, 0.0));
            write_block(first + 5u, vec4(blue, 0.0));
        }
    }
}
