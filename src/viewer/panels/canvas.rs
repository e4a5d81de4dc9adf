//! Paints a figure's drawing in the window.

use std::f32::consts::FRAC_PI_2;
use std::sync::Arc;

use eframe::egui::epaint::TextShape;
use eframe::egui::{
    Align2, Color32, ColorImage, FontId, Painter, Pos2, Rect, Response, Sense, Shape, Stroke,
    TextureHandle, TextureOptions, Ui, Vec2, vec2,
};

use super::theme::{colour, style_of};
use super::widgets::{WHOLE, fan, tooltip};
use crate::figure::{Anchor, Drawing, Image, Item, Pen};

/// A hint shows from this far away.
const HINT_REACH: f32 = 14.0;
const DASH: f32 = 4.0;

/// The textures of a drawing's images.
#[derive(Default)]
pub struct Canvas(Vec<(Arc<Image>, TextureHandle)>);

/// Takes some room in a panel, and paints there what is drawn, which should have no image.
pub fn sketch(ui: &mut Ui, size: Vec2, draw: impl FnOnce(&mut Drawing)) -> Response {
    let (response, painter) = ui.allocate_painter(size, Sense::hover());
    let mut drawing = Drawing::new(glam::vec2(size.x, size.y), style_of(ui));
    draw(&mut drawing);
    Canvas::default().paint(&painter, &response, &drawing);
    response
}

impl Canvas {
    /// Scales the drawing to the widget's width.
    pub fn paint(&mut self, painter: &Painter, response: &Response, drawing: &Drawing) {
        let scale = response.rect.width() / drawing.size.x.max(1.0);
        let place = |point: &glam::Vec2| response.rect.min + scale * vec2(point.x, point.y);
        let placed = |points: &[glam::Vec2]| -> Vec<Pos2> { points.iter().map(place).collect() };
        let stroke = |pen: &Pen| Stroke::new(scale * pen.width, colour(pen.colour));
        let mut kept = std::mem::take(&mut self.0);
        for item in &drawing.items {
            match item {
                Item::Line(points, pen) if pen.is_dashed => {
                    painter.extend(Shape::dashed_line(&placed(points), stroke(pen), DASH, DASH));
                }
                Item::Line(points, pen) => {
                    painter.line(placed(points), stroke(pen));
                }
                Item::Segments(segments, pen) => {
                    let shape = |ends: &[glam::Vec2; 2]| {
                        Shape::line_segment(ends.each_ref().map(place), stroke(pen))
                    };
                    painter.extend(segments.iter().map(shape));
                }
                Item::Fan(center, outline, fill) => {
                    painter.add(fan(place(center), &placed(outline), colour(*fill)));
                }
                Item::Image(area, image) => {
                    let found = kept.iter().position(|(own, _)| Arc::ptr_eq(own, image));
                    let texture = match found {
                        Some(index) => kept.swap_remove(index).1,
                        None => upload(painter, image),
                    };
                    let rect = Rect::from_min_max(place(&area.min), place(&area.max));
                    painter.image(texture.id(), rect, WHOLE, Color32::WHITE);
                    self.0.push((image.clone(), texture));
                }
                Item::Text {
                    at,
                    anchor,
                    size,
                    colour: ink,
                    text,
                } => {
                    let font = FontId::proportional((scale * size).max(1.0));
                    write(painter, place(at), *anchor, text, font, colour(*ink));
                }
            }
        }

        let Some(pointer) = response.hover_pos() else {
            return;
        };
        let distances = drawing
            .hints
            .iter()
            .map(|(at, hint)| (place(at).distance(pointer), hint));
        if let Some((distance, hint)) = distances.min_by(|a, b| a.0.total_cmp(&b.0))
            && distance < HINT_REACH
        {
            tooltip(response, std::slice::from_ref(hint));
        }
    }
}

fn upload(painter: &Painter, image: &Image) -> TextureHandle {
    let pixels = ColorImage::from_rgba_unmultiplied(image.size, image.rgba.as_flattened());
    let options = TextureOptions {
        minification: eframe::egui::TextureFilter::Linear,
        ..TextureOptions::NEAREST
    };
    painter.ctx().load_texture("figure", pixels, options)
}

fn write(painter: &Painter, at: Pos2, anchor: Anchor, text: &str, font: FontId, ink: Color32) {
    let align = match anchor {
        Anchor::Left => Align2::LEFT_CENTER,
        Anchor::Middle => Align2::CENTER_CENTER,
        Anchor::Right => Align2::RIGHT_CENTER,
        Anchor::Upright => {
            let galley = painter.layout_no_wrap(text.to_owned(), font, ink);
            let corner = at + vec2(-galley.size().y, galley.size().x) / 2.0;
            painter.add(TextShape::new(corner, galley, ink).with_angle(-FRAC_PI_2));
            return;
        }
    };
    painter.text(at, align, text, font, ink);
}
