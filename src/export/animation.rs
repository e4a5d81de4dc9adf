//! Animated PNG and GIF. A frame holds only the pixels that have changed, and the rest of it is
//! transparent.

use std::io::{Error, Result, Write};
use std::time::Duration;

/// How long the last frame stays before the animation starts again.
const LAST_HOLD: Duration = Duration::from_millis(1500);
/// The quantiser looks at one pixel in this many.
const GIF_SPEED: i32 = 5;

struct Frame {
    corner: [usize; 2],
    size: [usize; 2],
    /// RGBA, packed so that a long recording fits in memory.
    packed: Vec<u8>,
    time: Duration,
}

#[derive(Default)]
pub struct Animation {
    size: [usize; 2],
    /// What the frames so far leave on the screen.
    shown: Vec<[u8; 4]>,
    frames: Vec<Frame>,
}

impl Animation {
    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    /// The first picture sets the size, to which any other is cut or padded.
    pub fn add(&mut self, size: [usize; 2], rgba: &[[u8; 4]], time: Duration) {
        if self.is_empty() {
            (self.size, self.shown) = (size, vec![[0; 4]; size[0] * size[1]]);
        }
        let [width, height] = self.size;
        let (mut changes, mut low, mut high) = (vec![[0; 4]; self.shown.len()], self.size, [0; 2]);
        for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column)))
        {
            let [r, g, b, _] = if column < size[0] && row < size[1] {
                rgba[row * size[0] + column]
            } else {
                [0; 4]
            };
            if std::mem::replace(&mut self.shown[row * width + column], [r, g, b, 255])
                != [r, g, b, 255]
            {
                changes[row * width + column] = [r, g, b, 255];
                (low, high) = (
                    [low[0].min(column), low[1].min(row)],
                    [high[0].max(column + 1), row + 1],
                );
            }
        }
        if high != [0; 2] {
            let rows: Vec<&[[u8; 4]]> = (low[1]..high[1])
                .map(|row| &changes[row * width..][low[0]..high[0]])
                .collect();
            let packed = lz4_flex::compress_prepend_size(rows.concat().as_flattened());
            self.frames.push(Frame {
                corner: low,
                size: [high[0] - low[0], high[1] - low[1]],
                packed,
                time,
            });
        }
    }

    /// Each with its pixels, and how long it stays in hundredths of a second.
    fn unpacked(&self) -> impl Iterator<Item = Result<(&Frame, Vec<u8>, u16)>> {
        self.frames.iter().enumerate().map(|(index, frame)| {
            let hold = self
                .frames
                .get(index + 1)
                .map_or(LAST_HOLD, |next| next.time.saturating_sub(frame.time));
            let rgba = lz4_flex::decompress_size_prepended(&frame.packed).map_err(Error::other)?;
            Ok((
                frame,
                rgba,
                ((hold.as_secs_f64() * 100.0).round() as u16).max(2),
            ))
        })
    }

    pub(super) fn write_png(&self, out: &mut dyn Write) -> Result<()> {
        let mut encoder = png::Encoder::new(out, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_animated(self.frames.len() as u32, 0)?;
        encoder.set_blend_op(png::BlendOp::Over)?;
        let mut writer = encoder.write_header()?;
        for unpacked in self.unpacked() {
            let (Frame { corner, size, .. }, rgba, hold) = unpacked?;
            writer.reset_frame_position()?;
            writer.set_frame_dimension(size[0] as u32, size[1] as u32)?;
            writer.set_frame_position(corner[0] as u32, corner[1] as u32)?;
            writer.set_frame_delay(hold, 100)?;
            writer.write_image_data(&rgba)?;
        }
        Ok(writer.finish()?)
    }

    pub(super) fn write_gif(&self, out: &mut dyn Write) -> Result<()> {
        let short = |pair: [usize; 2]| pair.map(|number| number as u16);
        let [width, height] = short(self.size);
        let mut encoder = gif::Encoder::new(out, width, height, &[]).map_err(Error::other)?;
        encoder
            .set_repeat(gif::Repeat::Infinite)
            .map_err(Error::other)?;
        for unpacked in self.unpacked() {
            let (frame, rgba, delay) = unpacked?;
            let ([left, top], [width, height]) = (short(frame.corner), short(frame.size));
            let (palette, indices) = quantised(rgba.as_chunks().0);
            let frame =
                gif::Frame::from_palette_pixels(width, height, indices, palette, Some(u8::MAX));
            let frame = gif::Frame {
                left,
                top,
                delay,
                dispose: gif::DisposalMethod::Keep,
                ..frame
            };
            encoder.write_frame(&frame).map_err(Error::other)?;
        }
        encoder.into_inner().map(drop).map_err(Error::other)
    }
}

/// A palette, and each pixel's place in it. The last place is for the transparent pixels alone.
fn quantised(pixels: &[[u8; 4]]) -> (Vec<u8>, Vec<u8>) {
    // A few pixels are repeated, so that the quantiser has time to settle on them.
    let opaque = pixels.iter().filter(|pixel| pixel[3] > 0);
    let samples: Vec<[u8; 4]> = opaque
        .clone()
        .cycle()
        .take(opaque.count().max(100_000))
        .copied()
        .collect();
    let quantiser =
        color_quant::NeuQuant::new(GIF_SPEED, usize::from(u8::MAX), samples.as_flattened());
    let place = |pixel: &[u8; 4]| {
        if pixel[3] > 0 {
            quantiser.index_of(pixel) as u8
        } else {
            u8::MAX
        }
    };
    (
        [quantiser.color_map_rgb(), vec![0; 3]].concat(),
        pixels.iter().map(place).collect(),
    )
}
