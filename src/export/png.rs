//! PNG pictures, in 8-bit RGBA.

pub fn write(
    out: &mut dyn std::io::Write,
    [width, height]: [usize; 2],
    rgba: &[[u8; 4]],
) -> std::io::Result<()> {
    let mut encoder = png::Encoder::new(out, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rgba.as_flattened())?;
    Ok(writer.finish()?)
}
