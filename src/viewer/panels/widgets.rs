//! Pieces that several panels draw.

use std::sync::Arc;

use eframe::egui::{
    Align2, Color32, ColorImage, Context, Direction, FontId, Grid, Label, Layout, Mesh, Painter,
    PopupAnchor, Pos2, Rect, Response, RichText, Stroke, TextureHandle, TextureId, TextureOptions,
    Tooltip, Ui, pos2, vec2,
};
use glam::DVec2;

use crate::colour::ColourScale;
use crate::geometry::Slice;
use crate::viewer::worker::snapshot::Picture;
use crate::viewer::worker::ticks;

pub const WHOLE: Rect = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
const COLOUR_BAR_WIDTH: f32 = 56.0;

/// Three significant digits, in as few characters as they need.
pub fn number(value: f64) -> String {
    with_digits(value, 3)
}

/// With three significant digits, or up to seven if its error is that small.
pub fn to_its_error(value: f64, error: f64) -> String {
    with_digits(
        value,
        (value.abs().log10().floor() - error.log10().floor() + 1.0)
            .clamp(3.0, 7.0)
            .max(3.0) as usize,
    )
}

fn with_digits(value: f64, digits: usize) -> String {
    let trimmed = |text: &str| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            text
        }
        .to_owned()
    };
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e6 => trimmed(&format!(
            "{value:.*}",
            (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize
        )),
        _ => {
            let text = format!("{value:.*e}", digits - 1);
            text.split_once('e').map_or_else(
                || text.clone(),
                |(digits, power)| format!("{}e{power}", trimmed(digits)),
            )
        }
    }
}

/// With a suffix for thousands and more.
pub fn count(value: f64) -> String {
    let (unit, suffix) = [(1e9, " G"), (1e6, " M"), (1e3, " k")]
        .into_iter()
        .find(|step| value >= step.0)
        .unwrap_or((1.0, ""));
    number(value / unit) + suffix
}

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

    pub fn colour_bar(self, ui: &Ui, scale: ColourScale, channels: usize, unit: Option<&str>) {
        const STEPS: u32 = 32;
        let bar = self.bar();
        let mut mesh = Mesh::default();
        for channel in 0..channels {
            let x = [channel, channel + 1]
                .map(|edge| bar.left() + bar.width() * edge as f32 / channels as f32);
            let first = mesh.vertices.len() as u32;
            for step in 0..=STEPS {
                let share = step as f32 / STEPS as f32;
                let ramp = || {
                    std::array::from_fn(|other| {
                        if other == channel {
                            (255.0 * share) as u8
                        } else {
                            0
                        }
                    })
                };
                let [r, g, b] = if channels == 3 {
                    ramp()
                } else {
                    scale.palette.at(share)
                };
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
pub fn badge(painter: &Painter, corner: Pos2, align: Align2, text: String, width: f32) {
    let text = painter.layout(text, FontId::proportional(12.5), Color32::WHITE, width);
    let rect = align.anchor_size(corner, text.size() + vec2(12.0, 6.0));
    painter.rect_filled(rect, 4.0, Color32::from_black_alpha(160));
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

#[cfg(test)]
#[test]
fn numbers_have_no_idle_zeros() {
    let written = [0.0, 0.25, 1e5, 2e6, -1.5e-4, 1.05e10, 9.999e-6].map(number);
    assert_eq!(
        written,
        ["0", "0.25", "100000", "2e6", "-1.5e-4", "1.05e10", "1e-5"]
    );
    assert_eq!(
        [0.5, 6e-4, 0.0].map(|error| to_its_error(66.712_346, error)),
        ["66.7", "66.7123", "66.71235"]
    );
}
