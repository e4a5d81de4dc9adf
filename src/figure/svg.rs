//! Saves a drawing as SVG, or as a PNG that is rendered from that.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use glam::Vec2;
use quick_xml::escape::escape;
use resvg::tiny_skia::{Pixmap, Transform};
use usvg::{Font, FontData, FontKey, FontResolver};

use super::{Anchor, Colour, Drawing, Image, Item, Pen};
use crate::error::{Error, Result};
use crate::export::{Destination, Format, png, write_whole};

/// The window's own fonts, so that a PNG is the same on every machine. The second has the signs that
/// the first lacks.
const FONTS: [&[u8]; 2] = [
    epaint_default_fonts::UBUNTU_LIGHT,
    epaint_default_fonts::HACK_REGULAR,
];
/// A line's baseline lies this share of its size below its middle.
const BASELINE: f32 = 0.35;

impl Drawing {
    pub fn save(&self, file: &Destination, pixels: [usize; 2]) -> Result<()> {
        let svg = self.to_svg(pixels);
        if file.format == Format::Svg {
            return write_whole(&file.path, |out| out.write_all(svg.as_bytes()));
        }
        let fail = |cause: String| Error::in_file(&file.path, format!("cannot be drawn: {cause}"));
        let resolvers = usvg::Resolvers {
            font: &OwnFonts,
            ..usvg::Resolvers::default()
        };
        let tree = usvg::Tree::from_str(&svg, &usvg::Options::default(), &resolvers)
            .map_err(|cause| fail(cause.to_string()))?;
        let mut pixmap = Pixmap::new(pixels[0] as u32, pixels[1] as u32)
            .ok_or_else(|| fail("it has no pixels".to_owned()))?;
        resvg::render(&tree, Transform::identity(), &mut pixmap.as_mut());
        file.write_colours(pixels, bytemuck::cast_slice(pixmap.data()))
    }

    pub(super) fn to_svg(&self, [width, height]: [usize; 2]) -> String {
        let Vec2 { x, y } = self.size;
        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' xmlns:xlink='http://www.w3.org/1999/xlink' \
             width='{width}' height='{height}' viewBox='0 0 {x} {y}' \
             font-family='Ubuntu, Helvetica, Arial, sans-serif' \
             stroke-linecap='round' stroke-linejoin='round'>\n\
             <rect x='-1' y='-1' width='{}' height='{}' {}/>\n",
            x + 2.0,
            y + 2.0,
            paint("fill", self.style.paper)
        );
        for item in &self.items {
            svg += &element(item);
            svg.push('\n');
        }
        svg + "</svg>\n"
    }
}

fn element(item: &Item) -> String {
    match item {
        Item::Line(points, pen) => format!("<path d='{}' {}/>", path(points), stroke(pen)),
        Item::Segments(segments, pen) => {
            let all: String = segments.iter().map(|ends| path(ends)).collect();
            format!("<path d='{all}' {}/>", stroke(pen))
        }
        Item::Fan(_, outline, colour) => {
            format!("<path d='{}Z' {}/>", path(outline), paint("fill", *colour))
        }
        Item::Image(area, image) => format!(
            "<image x='{}' y='{}' width='{}' height='{}' preserveAspectRatio='none' \
             image-rendering='optimizeSpeed' style='image-rendering:pixelated' \
             xlink:href='data:image/png;base64,{}'/>",
            area.min.x,
            area.min.y,
            area.size().x,
            area.size().y,
            encoded(image)
        ),
        Item::Text {
            at: Vec2 { x, y },
            anchor,
            size,
            colour,
            text,
        } => {
            let placing = match anchor {
                Anchor::Left => String::new(),
                Anchor::Middle => "text-anchor='middle'".to_owned(),
                Anchor::Right => "text-anchor='end'".to_owned(),
                Anchor::Upright => format!("text-anchor='middle' transform='rotate(-90 {x} {y})'"),
            };
            // XML cannot hold a control character, and a name from a file may have one.
            let plain: String = text.chars().filter(|letter| !letter.is_control()).collect();
            format!(
                "<text x='{x}' y='{}' font-size='{size}' {placing} {}>{}</text>",
                y + BASELINE * size,
                paint("fill", *colour),
                escape(plain)
            )
        }
    }
}

fn path(points: &[Vec2]) -> String {
    let finite = points.iter().filter(|point| point.is_finite());
    let step = |(index, point): (usize, &Vec2)| {
        let verb = if index == 0 { 'M' } else { 'L' };
        format!("{verb}{:.2} {:.2}", point.x, point.y)
    };
    finite.enumerate().map(step).collect()
}

fn paint(kind: &str, [r, g, b, a]: Colour) -> String {
    let opacity = f32::from(a) / 255.0;
    format!("{kind}='#{r:02x}{g:02x}{b:02x}' {kind}-opacity='{opacity:.2}'")
}

fn stroke(pen: &Pen) -> String {
    let dashes = if pen.is_dashed {
        " stroke-dasharray='4 4'"
    } else {
        ""
    };
    let colour = paint("stroke", pen.colour);
    format!("fill='none' {colour} stroke-width='{}'{dashes}", pen.width)
}

fn encoded(image: &Image) -> String {
    let mut bytes: Vec<u8> = Vec::new();
    // Writing to memory fails only for an image with no pixels, which is then left empty.
    _ = png::write(&mut bytes, image.size, &image.rgba);
    STANDARD.encode(bytes)
}

struct OwnFonts;

impl FontResolver for OwnFonts {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, used: &[FontKey]) -> Option<FontKey> {
        (0..FONTS.len() as u64)
            .map(FontKey)
            .find(|key| !used.contains(key))
    }

    fn load(&self, key: FontKey) -> Option<FontData> {
        FONTS
            .get(key.0 as usize)
            .map(|&font| FontData::new(font, 0))
    }
}
