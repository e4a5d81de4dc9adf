// The geometric queries of walk on stars, through four-wide trees that share one array of nodes.

struct Node {
    low: array<vec4<f32>, 3>,
    high: array<vec4<f32>, 3>,
    // This is the area below each child through which flux passes.
    flux_area: vec4<f32>,
    // A node's index, or LEAF with the first primitive above three bits of count.
    children: vec4<u32>,
}

// The normal cones of a node's children, in the tree over the silhouette edges, which comes first.
struct Cones {
    axis: array<vec4<f32>, 3>,
    sine: vec4<f32>,
}

fn node_at(index: u32) -> Node {
    let at: u32 = 8u * index;
    let low: array<vec4<f32>, 3> = array(floats_at(geometry, at), floats_at(geometry, at + 1u), floats_at(geometry, at + 2u));
    let rest: mat4x4<f32> = matrix_at(geometry, at + 3u, 1u);
    return Node(low, array(rest[0], rest[1], rest[2]), rest[3], words_at(geometry, at + 7u));
}

fn cones_at(index: u32) -> Cones {
    let rows: mat4x4<f32> = matrix_at(geometry, domain.first_cones + 4u * index, 1u);
    return Cones(array(rows[0], rows[1], rows[2]), rows[3]);
}

const LEAF: u32 = 0x80000000u;
const NO_FACE: u32 = 0xffffffffu;

var<private> stack_child: array<u32, STACK_SIZE>;
var<private> stack_key: array<f32, STACK_SIZE>;
var<private> stack_top: u32;
// This counts the loop iterations so far in this invocation.
var<private> work: u32;

fn leaf_start(child: u32) -> u32 {
    return (child & ~LEAF) >> 3u;
}

fn leaf_end(child: u32) -> u32 {
    return leaf_start(child) + (child & 7u);
}

fn count_visit() {
    if PROFILED {
        atomicAdd(&queue.visits, 1u);
    }
}

fn start_at(root: u32) {
    if PROFILED {
        atomicAdd(&queue.queries, 1u);
    }
    stack_child[0] = root;
    stack_key[0] = 0.0;
    stack_top = 1u;
}

fn push_child(child: u32, key: f32, limit: f32) {
    if key < limit {
        stack_child[stack_top] = child;
        stack_key[stack_top] = key;
        stack_top++;
    }
}

// Pushes the children whose keys are below `limit`, the least last.
fn push_sorted(children: vec4<u32>, keys: vec4<f32>, limit: f32) {
    // Keys are not negative, so their bits sort as they do, and the two lowest can name the child.
    var k: vec4<u32> = (bitcast<vec4<u32>>(keys) & vec4(0x7ffffffcu)) | vec4(0u, 1u, 2u, 3u);
    k = vec4(max(k.xz, k.yw), min(k.xz, k.yw));
    k = vec4(max(k.x, k.y), min(k.x, k.y), max(k.z, k.w), min(k.z, k.w));
    k = vec4(k.x, max(k.y, k.z), min(k.y, k.z), k.w);
    let odd: vec4<bool> = (k & vec4(1u)) != vec4(0u);
    let low_pair: vec4<u32> = select(children.xxxx, children.yyyy, odd);
    let sorted: vec4<u32> = select(low_pair, select(children.zzzz, children.wwww, odd), (k & vec4(2u)) != vec4(0u));
    let key: vec4<f32> = bitcast<vec4<f32>>(k & vec4(0x7ffffffcu));
    push_child(sorted.x, key.x, limit);
    push_child(sorted.y, key.y, limit);
    push_child(sorted.z, key.z, limit);
    push_child(sorted.w, key.w, limit);
}

fn axis_gap(low: vec4<f32>, high: vec4<f32>, p: f32) -> vec4<f32> {
    let gap: vec4<f32> = max(max(low - p, p - high), vec4(0.0));
    return gap * gap;
}

fn box_squares(node: Node, p: vec3<f32>) -> vec4<f32> {
    let flat: vec4<f32> = axis_gap(node.low[0], node.high[0], p.x) + axis_gap(node.low[1], node.high[1], p.y);
    if DIMENSION == 2u {
        return flat;
    }
    return flat + axis_gap(node.low[2], node.high[2], p.z);
}

// Near the centre of a finely meshed ball, an exact search visits every face. Any smaller star is
// as unbiased, so a long search skips nodes that are nearly as far as its best, and reports what it
// has proved.
fn patience(visits: u32) -> f32 {
    return min(1.0, f32(EXACT_VISITS) / f32(visits));
}

struct Nearest {
    face: u32,
    distance: f32,
    // No absorbing face is nearer than this. It equals `distance` unless the search was long.
    clearance: f32,
}

// `guess` is any absorbing face. A near one prunes the search from the start.
fn nearest_absorbing(p: vec3<f32>, guess: u32) -> Nearest {
    return search_absorbing(p, guess, square(to_face(p, face_at(guess))), false, Face());
}

// Leaves out the interfaces in one face's plane. The face is NO_FACE if no other is within the
// diagonal.
fn nearest_off_plane(p: vec3<f32>, plane: Face) -> Nearest {
    return search_absorbing(p, NO_FACE, 1.0, true, plane);
}

fn search_absorbing(p: vec3<f32>, guess: u32, guess_square: f32, skips_plane: bool, plane: Face) -> Nearest {
    var face: u32 = guess;
    var best: f32 = guess_square;
    var skipped: f32 = FAR;
    var visits: u32 = 0u;
    start_at(domain.absorbing_root);
    while stack_top > 0u {
        stack_top--;
        work++;
        if stack_key[stack_top] >= best * patience(visits + 1u) {
            skipped = min(skipped, stack_key[stack_top]);
            continue;
        }
        visits++;
        count_visit();
        let child: u32 = stack_child[stack_top];
        if child < LEAF {
            let node: Node = node_at(child);
            push_sorted(node.children, box_squares(node, p), best);
            continue;
        }
        for (var i: u32 = leaf_start(child); i < leaf_end(child); i++) {
            work++;
            let candidate: f32 = square(to_face(p, face_at(i)));
            if candidate < best && !(skips_plane && continues(face_at(i), plane)) {
                best = candidate;
                face = i;
            }
        }
    }
    return Nearest(face, sqrt(best), sqrt(min(best, skipped)));
}

// Whether some direction from `p` into each child's bounding ball is perpendicular to some normal
// in its cone.
fn may_hold_silhouette(node: Node, cone: Cones, p: vec3<f32>) -> vec4<bool> {
    let x: vec4<f32> = 0.5 * (node.low[0] + node.high[0]) - p.x;
    let y: vec4<f32> = 0.5 * (node.low[1] + node.high[1]) - p.y;
    let z: vec4<f32> = 0.5 * (node.low[2] + node.high[2]) - p.z;
    let size_x: vec4<f32> = node.high[0] - node.low[0];
    let size_y: vec4<f32> = node.high[1] - node.low[1];
    let size_z: vec4<f32> = node.high[2] - node.low[2];
    let radius_square: vec4<f32> = 0.25 * (size_x * size_x + size_y * size_y + size_z * size_z);
    // These are the sine and cosine of the angle that the ball subtends, each times its distance.
    let sine: vec4<f32> = sqrt(radius_square);
    let cosine: vec4<f32> = sqrt(max(x * x + y * y + z * z - radius_square, vec4(0.0)));
    let cone_cosine: vec4<f32> = sqrt(max(1.0 - cone.sine * cone.sine, vec4(0.0)));
    let along: vec4<f32> = abs(x * cone.axis[0] + y * cone.axis[1] + z * cone.axis[2]);
    return (cone_cosine * cosine <= cone.sine * sine) | (along <= cone.sine * cosine + cone_cosine * sine);
}

// Returns the distance to the nearest silhouette of the reflecting faces, or `limit` if that is
// less.
fn silhouette_distance(p: vec3<f32>, limit: f32) -> f32 {
    var best: f32 = limit * limit;
    var skipped: f32 = FAR;
    var visits: u32 = 0u;
    start_at(0u);
    while stack_top > 0u {
        stack_top--;
        work++;
        if stack_key[stack_top] >= best * patience(visits / 2u + 1u) {
            skipped = min(skipped, stack_key[stack_top]);
            continue;
        }
        visits++;
        count_visit();
        let child: u32 = stack_child[stack_top];
        if child < LEAF {
            let node: Node = node_at(child);
            let keys: vec4<f32> = select(vec4(FAR), box_squares(node, p), may_hold_silhouette(node, cones_at(child), p));
            push_sorted(node.children, keys, best);
            continue;
        }
        for (var i: u32 = leaf_start(child); i < leaf_end(child); i++) {
            work++;
            best = min(best, silhouette_square(p, edge_at(i)));
        }
    }
    return min(sqrt(min(best, skipped)), limit);
}

struct Hit {
    // This is NO_FACE if the ray went its whole length.
    face: u32,
    distance: f32,
}

fn cast_ray(origin: vec3<f32>, direction: vec3<f32>, limit: f32) -> Hit {
    if !HAS_REFLECTING {
        return Hit(NO_FACE, limit);
    }
    return cast_from(domain.reflecting_root, origin, direction, limit);
}

fn cast_absorbing(origin: vec3<f32>, direction: vec3<f32>, limit: f32) -> Hit {
    if !HAS_ABSORBING {
        return Hit(NO_FACE, limit);
    }
    return cast_from(domain.absorbing_root, origin, direction, limit);
}

fn cast_from(root: u32, origin: vec3<f32>, direction: vec3<f32>, limit: f32) -> Hit {
    var hit: Hit = Hit(NO_FACE, limit);
    let inverse: vec3<f32> = 1.0 / select(direction, vec3(1e-12), abs(direction) < vec3(1e-12));
    start_at(root);
    while stack_top > 0u {
        stack_top--;
        work++;
        if stack_key[stack_top] >= hit.distance {
            continue;
        }
        count_visit();
        let child: u32 = stack_child[stack_top];
        if child < LEAF {
            let node: Node = node_at(child);
            let x: mat2x4<f32> = slab(node.low[0] - origin.x, node.high[0] - origin.x, inverse.x);
            let y: mat2x4<f32> = slab(node.low[1] - origin.y, node.high[1] - origin.y, inverse.y);
            let z: mat2x4<f32> = slab(node.low[2] - origin.z, node.high[2] - origin.z, inverse.z);
            let enter: vec4<f32> = max(max(x[0], y[0]), max(z[0], vec4(0.0)));
            push_sorted(node.children, select(vec4(FAR), enter, enter <= min(min(x[1], y[1]), z[1])), hit.distance);
            continue;
        }
        for (var i: u32 = leaf_start(child); i < leaf_end(child); i++) {
            work++;
            let t: f32 = exit_distance(origin, direction, face_at(i));
            if t < hit.distance {
                hit = Hit(i, t);
            }
        }
    }
    return hit;
}

// Returns where a ray enters and leaves a slab. It leaves an empty slab before it enters.
fn slab(low: vec4<f32>, high: vec4<f32>, inverse: f32) -> mat2x4<f32> {
    return mat2x4(select(high, low, inverse > 0.0) * inverse, select(low, high, inverse > 0.0) * inverse);
}

struct Pick {
    // This is NO_FACE if the descent found none.
    face: u32,
    probability: f32,
}

// Returns roughly the integral of the Green's function over an area at some distance. It is
// positive exactly within the ball.
fn flux_importance(area: vec4<f32>, squares: vec4<f32>, radius: f32) -> vec4<f32> {
    let reach: f32 = select(4.0 * radius * radius, 3.0 * radius, DIMENSION == 2u);
    let near: vec4<f32> = min(sqrt(squares) / radius, vec4(1.0));
    return min(area, vec4(reach)) * (1.0 - near) / (near + 0.25);
}

// Picks one of four in proportion to its weight. Returns its index, its probability, and `u` made
// uniform again.
fn pick_of_four(weights: vec4<f32>, u: f32) -> vec3<f32> {
    let below: vec4<f32> = vec4(0.0, weights.x, weights.x + weights.y, weights.x + weights.y + weights.z);
    let total: f32 = below.w + weights.w;
    let goal: f32 = u * total;
    var pick: vec3<f32> = vec3(0.0, weights.x, 0.0);
    pick = select(pick, vec3(1.0, weights.y, below.y), weights.y > 0.0 && goal >= below.y);
    pick = select(pick, vec3(2.0, weights.z, below.z), weights.z > 0.0 && goal >= below.z);
    pick = select(pick, vec3(3.0, weights.w, below.w), weights.w > 0.0 && goal >= below.w);
    return vec3(pick.x, pick.y / max(total, 1e-36), clamp((goal - pick.z) / max(pick.y, 1e-36), 0.0, 1.0));
}

// Picks a face with flux that meets the ball, by one random descent. Every such face can be picked.
fn pick_flux_face(p: vec3<f32>, radius: f32, u: vec2<f32>) -> Pick {
    var child: u32 = domain.reflecting_root;
    var probability: f32 = 1.0;
    // Levels take turns with the two numbers, so that a deep tree does not use up the bits of one.
    var spare: vec2<f32> = u;
    while child < LEAF && probability > 0.0 {
        work++;
        let node: Node = node_at(child);
        let pick: vec3<f32> = pick_of_four(flux_importance(node.flux_area, box_squares(node, p), radius), spare.x);
        child = node.children[u32(pick.x)];
        probability *= pick.y;
        spare = vec2(spare.y, pick.z);
    }
    if probability <= 0.0 {
        return Pick(NO_FACE, 0.0);
    }
    var areas: vec4<f32> = vec4(0.0);
    var squares: vec4<f32> = vec4(FAR);
    for (var i: u32 = leaf_start(child); i < leaf_end(child); i++) {
        work++;
        // FXC cannot write to a vector through a variable index.
        let is_this: vec4<bool> = vec4(i - leaf_start(child)) == vec4(0u, 1u, 2u, 3u);
        areas = select(areas, vec4(flux_area(face_at(i))), is_this);
        squares = select(squares, vec4(square(to_face(p, face_at(i)))), is_this);
    }
    let pick: vec3<f32> = pick_of_four(flux_importance(areas, squares, radius), spare.x);
    return Pick(select(NO_FACE, leaf_start(child) + u32(pick.x), pick.y > 0.0), probability * pick.y);
}
