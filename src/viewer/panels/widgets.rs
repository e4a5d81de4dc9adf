//! Pieces that several panels draw.

use std::sync::Arc;

use eframe::egui::{
    Align2, Color32, ColorImage, Context, Direction, FontId, Grid, Label, Layout, Mesh, Painter,
    PopupAnchor, Pos2, Rect, Response, RichText, Shape, Stroke, TextureHandle, TextureId,
    TextureOptions, Tooltip, Ui, pos2, vec2,
};
use glam::DVec2;

use crate::figure::numbers::ticks;
pub use crate::figure::numbers::{count, counted, number, to_its_error};
use crate::geometry::Slice;
use crate::viewer::worker::snapshot::Picture;

pub const WHOLE: Rect = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
const COLOUR_BAR_WIDTH: f32 = 56.0;
/// A pointed end of the bar is this long.
const POINT: f32 = 6.0;

/// For one label in the middle of its room, without stretching the lines that wrap.
pub fn centred() -> Layout {
    Layout::centered_and_justified(Direction::TopDown).with_cross_justify(false)
}

/// A message in the middle of an otherwise empty panel.
pub fn placeholder(ui: &mut Ui, text: &str) {
    ui.with_layout(centred(), |ui| ui.weak(text));
}

/// A picture's texture, uploaded again only when the picture is another.
#[derive(Default)]
pub struct PictureTexture(Option<(Arc<Picture>, TextureHandle)>);

impl PictureTexture {
    pub fn id(&mut self, context: &Context, picture: &Arc<Picture>) -> TextureId {
        self.0.take_if(|(shown, _)| !Arc::ptr_eq(shown, picture));
        let (_, texture) = self.0.get_or_insert_with(|| {
            let image = ColorImage::from_rgba_premultiplied(
                picture.raster.size(),
                picture.rgba.as_flattened(),
            );
            (
                picture.clone(),
                context.load_texture("picture", image, TextureOptions::LINEAR),
            )
        });
        texture.id()
    }

    pub fn paint(&mut self, painter: &Painter, picture: &Arc<Picture>, rect: Rect) {
        painter.image(self.id(painter.ctx(), picture), rect, WHOLE, Color32::WHITE);
    }
}

/// Where a slice is drawn flat.
#[derive(Debug, Clone, Copy)]
pub struct SliceRect {
    pub rect: Rect,
}

impl SliceRect {
    /// What a colour bar on the right leaves of a space.
    pub fn room(space: Rect) -> Rect {
        Rect::from_min_size(
            space.min,
            (space.size() - vec2(COLOUR_BAR_WIDTH, 0.0)).max(vec2(1.0, 1.0)),
        )
    }

    /// As large as fits.
    pub fn fit(space: Rect, slice: &Slice) -> Self {
        let space = Self::room(space);
        let shape = vec2((slice.u.length() / slice.v.length()) as f32, 1.0);
        Self {
            rect: Rect::from_center_size(space.center(), shape * (space.size() / shape).min_elem()),
        }
    }

    pub fn to_screen(self, at: DVec2) -> Pos2 {
        self.rect.lerp_inside(vec2(at.x as f32, at.y as f32))
    }

    pub fn to_picture(self, screen: Pos2) -> DVec2 {
        let at = (screen - self.rect.min) / self.rect.size();
        DVec2::new(at.x.into(), at.y.into())
    }

    pub fn bar(self) -> Rect {
        Rect::from_min_size(
            self.rect.right_top() + vec2(8.0, 6.0),
            vec2(12.0, self.rect.height() - 12.0),
        )
    }

    /// An end is pointed where the scale `clips` some values.
    pub fn colour_bar(self, ui: &Ui, picture: &Picture, clips: [bool; 2], unit: Option<&str>) {
        const STEPS: u32 = 32;
        let (scale, channels) = (picture.scale, picture.raster.channels);
        let bar = self.bar();
        let mut mesh = Mesh::default();
        for channel in 0..channels {
            let x = [channel, channel + 1]
                .map(|edge| bar.left() + bar.width() * edge as f32 / channels as f32);
            let first = mesh.vertices.len() as u32;
            for step in 0..=STEPS {
                let share = step as f32 / STEPS as f32;
                let [r, g, b, _] = scale.swatch(share, channels, channel);
                x.iter().for_each(|&x| {
                    mesh.colored_vertex(
                        pos2(x, bar.bottom() - share * bar.height()),
                        Color32::from_rgb(r, g, b),
                    )
                });
            }
            for at in (0..STEPS).map(|step| first + 2 * step) {
                mesh.indices
                    .extend([at, at + 1, at + 2, at + 1, at + 3, at + 2]);
            }
        }
        let (painter, ink) = (ui.painter(), ui.visuals().text_color());
        painter.add(mesh);
        let ends = [(bar.bottom(), POINT), (bar.top(), -POINT)];
        for (end, (y, reach)) in ends.into_iter().enumerate().filter(|&(end, _)| clips[end]) {
            let [r, g, b, _] = scale.colour(&[scale.range[end]; 3][..channels]);
            let corners = vec![
                pos2(bar.left(), y),
                pos2(bar.right(), y),
                pos2(bar.center().x, y + reach),
            ];
            painter.add(Shape::convex_polygon(
                corners,
                Color32::from_rgb(r, g, b),
                Stroke::new(1.0, ink),
            ));
        }
        if let Some(unit) = unit {
            painter.text(
                bar.left_top() - vec2(0.0, 7.0),
                Align2::LEFT_BOTTOM,
                unit,
                FontId::proportional(11.0),
                ink,
            );
        }
        for value in ticks(scale.range.map(f64::from), f64::from(bar.height() / 36.0)) {
            let at = pos2(
                bar.right(),
                bar.bottom() - scale.share(value as f32) * bar.height(),
            );
            painter.line_segment([at, at + vec2(3.0, 0.0)], Stroke::new(1.0, ink));
            painter.text(
                at + vec2(5.0, 0.0),
                Align2::LEFT_CENTER,
                number(value),
                FontId::proportional(11.0),
                ink,
            );
        }
    }
}

/// Fills an outline that is star-shaped about a point.
pub fn fan(center: Pos2, outline: &[Pos2], colour: Color32) -> Mesh {
    let mut mesh = Mesh::default();
    outline
        .iter()
        .chain([&center])
        .for_each(|&point| mesh.colored_vertex(point, colour));
    let count = outline.len() as u32;
    (0..count).for_each(|i| mesh.add_triangle(count, i, (i + 1) % count));
    mesh
}

/// Beside the pointer, at once.
pub fn tooltip(response: &Response, lines: &[String]) {
    let tooltip = Tooltip::always_open(
        response.ctx.clone(),
        response.layer_id,
        response.id,
        PopupAnchor::Pointer,
    );
    tooltip
        .gap(14.0)
        .show(|ui| ui.add(Label::new(lines.join("\n")).extend()));
}

/// Text that can be read over any picture.
pub fn badge(
    painter: &Painter,
    corner: Pos2,
    align: Align2,
    (text, colour): (String, Color32),
    width: f32,
) {
    let ink = colour.lerp_to_gamma(Color32::WHITE, 0.35);
    let text = painter.layout(text, FontId::proportional(12.5), ink, width);
    let rect = align.anchor_size(corner, text.size() + vec2(12.0, 6.0));
    painter.rect_filled(rect, 4.0, Color32::from_black_alpha(200));
    painter.galley(rect.min + vec2(6.0, 3.0), text, Color32::WHITE);
}

pub fn section(ui: &mut Ui, title: &str) {
    if ui.min_rect().height() > 0.0 {
        ui.separator();
    }
    ui.label(RichText::new(title).strong());
}

/// Rows of a label and its widgets.
pub fn form(ui: &mut Ui, name: &str, rows: impl FnOnce(&mut Ui)) {
    Grid::new(name).min_row_height(22.0).show(ui, rows);
}

/// A row of one widget, which the label names.
pub fn row(ui: &mut Ui, label: &str, help: &str, widget: impl FnOnce(&mut Ui) -> Response) {
    let label = ui.label(label).on_hover_text(help);
    widget(ui).labelled_by(label.id);
    ui.end_row();
}

/// A row that picks one of a few values, each with its name.
pub fn choices<T: PartialEq + Copy>(
    ui: &mut Ui,
    label: &str,
    help: &str,
    value: &mut T,
    choices: &[(T, &str)],
) {
    ui.label(label).on_hover_text(help);
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        for &(choice, name) in choices {
            ui.selectable_value(value, choice, name).on_hover_text(help);
        }
    });
    ui.end_row();
}
