// The cells in which the field is baked.

// This holds the lattice's lowest corner and its spacing; its cells along each axis; each baked
// cell's centre; and from FIRST_CELL_ENTRY, four to an entry, each lattice cell's place among the
// baked ones.
@group(0) @binding(25) var cells: texture_2d<u32>;

fn baked_place(p: vec3<f32>) -> u32 {
    let frame: vec4<f32> = floats_at(cells, 0u);
    let counts: vec3<u32> = words_at(cells, 1u).xyz;
    let cell: vec3<u32> = min(vec3<u32>(max((p - frame.xyz) / frame.w, vec3(0.0))), counts - 1u);
    let index: u32 = cell.x + counts.x * (cell.y + counts.y * cell.z);
    return words_at(cells, FIRST_CELL_ENTRY + index / 4u)[index % 4u];
}

fn baked_center(place: u32) -> vec3<f32> {
    return floats_at(cells, 2u + place).xyz;
}
