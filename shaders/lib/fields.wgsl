// Reads the sparse grids of volumes and images. src/formats/field/ describes them.

// This holds each field's hash table and then its values.
@group(0) @binding(11) var fields: texture_2d<u32>;

struct Field {
    first_slot: u32,
    slot_mask: u32,
    first_values: u32,
    brick_bits: vec3<u32>,
    background: f32,
    has_tiles: bool,
}

fn field_find(field: Field, key: vec3<u32>) -> u32 {
    let mixed: u32 = (key.x * 0x9e3779b1u) ^ (key.y * 0x85ebca6bu) ^ (key.z * 0xc2b2ae35u);
    var at: u32 = ((mixed ^ (mixed >> 15u)) * 0x2c1b3c6du) >> 7u;
    var slot: vec4<u32> = words_at(fields, field.first_slot + (at & field.slot_mask));
    while slot.w != 0u && any(slot.xyz != key) {
        at++;
        slot = words_at(fields, field.first_slot + (at & field.slot_mask));
    }
    return slot.w;
}

fn field_voxel(field: Field, voxel: vec3<u32>) -> f32 {
    let bits: vec3<u32> = field.brick_bits;
    let origin: vec3<u32> = (voxel >> bits) << bits;
    var entry: u32 = field_find(field, origin);
    if entry == 0u && field.has_tiles {
        entry = field_find(field, (voxel & vec3(~127u)) | vec3(1u, 0u, 0u));
    }
    if entry == 0u && field.has_tiles {
        entry = field_find(field, (voxel & vec3(~4095u)) | vec3(2u, 0u, 0u));
    }
    if entry == 0u {
        return field.background;
    }
    let within: vec3<u32> = voxel - origin;
    let index: u32 = entry / 2u - 1u + select((((within.x << bits.y) | within.y) << bits.z) | within.z, 0u, (entry & 1u) == 1u);
    return floats_at(fields, field.first_values + index / 4u)[index % 4u];
}

// Interpolates at a point in voxel coordinates.
fn field_sample(field: Field, at: vec3<f32>) -> f32 {
    let first: vec3<u32> = bitcast<vec3<u32>>(vec3<i32>(floor(at)));
    let share: vec3<f32> = at - floor(at);
    var sum: f32 = 0.0;
    for (var corner: u32 = 0u; corner < 8u; corner++) {
        let step: vec3<u32> = (vec3(corner) >> vec3(2u, 1u, 0u)) & vec3(1u);
        let weights: vec3<f32> = select(1.0 - share, share, step == vec3(1u));
        let weight: f32 = weights.x * weights.y * weights.z;
        if weight != 0.0 {
            sum += weight * field_voxel(field, first + step);
        }
    }
    return sum;
}
