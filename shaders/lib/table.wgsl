// Tables: arrays of four-word entries, kept in textures.
//
// What a kernel only reads lives in a table. A texture is not held to the 128 MiB of a storage
// binding, and the software driver reads one several times faster.

fn texel(index: u32) -> vec2<u32> {
    return vec2(index % TABLE_WIDTH, index / TABLE_WIDTH);
}

fn words_at(table: texture_2d<u32>, index: u32) -> vec4<u32> {
    return textureLoad(table, texel(index), 0);
}

fn floats_at(table: texture_2d<u32>, index: u32) -> vec4<f32> {
    return bitcast<vec4<f32>>(words_at(table, index));
}

// Returns four entries, `stride` apart, as columns.
fn matrix_at(table: texture_2d<u32>, first: u32, stride: u32) -> mat4x4<f32> {
    return mat4x4(
        floats_at(table, first),
        floats_at(table, first + stride),
        floats_at(table, first + 2u * stride),
        floats_at(table, first + 3u * stride),
    );
}

// This is the table that a kernel writes, if any.
@group(0) @binding(23) var written: texture_storage_2d<rgba32uint, write>;

fn write_block(index: u32, block: vec4<f32>) {
    textureStore(written, texel(index), bitcast<vec4<u32>>(block));
}
