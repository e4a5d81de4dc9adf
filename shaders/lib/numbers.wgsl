// The numbers of a scene. They are kept out of the shaders, so that an edit of one compiles nothing.

// This holds the constants of the expressions, four to an entry. From FIRST_CONDITION, each condition
// has two entries: its value and its coefficient, where those are constant; and whether it is painted,
// and its region.
@group(0) @binding(12) var numbers: texture_2d<u32>;

fn scene_number(index: u32) -> f32 {
    return floats_at(numbers, index / 4u)[index % 4u];
}

fn constants_of(entry: u32) -> vec4<f32> {
    return floats_at(numbers, FIRST_CONDITION + 2u * entry);
}

fn scene_is_painted(entry: u32) -> bool {
    return HAS_PAINT && words_at(numbers, FIRST_CONDITION + 2u * entry + 1u).x != 0u;
}

fn scene_region(entry: u32) -> u32 {
    return words_at(numbers, FIRST_CONDITION + 2u * entry + 1u).y;
}
