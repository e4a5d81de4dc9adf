//! The dialog that shows the gallery.

use eframe::egui::{
    Color32, ColorImage, Context, Id, Label, Modal, Rect, RichText, Role, ScrollArea, Sense,
    TextureHandle, TextureOptions, Ui, UiBuilder, Vec2, WidgetInfo, vec2,
};

use crate::scene::builtin::{self, Builtin};
use crate::viewer::editing::files::CloseAction;
use crate::viewer::editing::gallery;
use crate::viewer::panels::widgets::WHOLE;
use crate::viewer::state::State;

const CARD: Vec2 = vec2(172.0, 232.0);

pub fn show(context: &Context, state: &mut State, textures: &mut Vec<TextureHandle>) {
    if !state.show_gallery {
        return;
    }
    for index in textures.len()..builtin::ALL.len() {
        let (size, rgba) = gallery::picture(index).unwrap_or(([1, 1], vec![0; 4]));
        let image = ColorImage::from_rgba_unmultiplied(size, &rgba);
        textures.push(context.load_texture("thumbnail", image, TextureOptions::LINEAR));
    }
    let room = context.content_rect().size() - vec2(60.0, 130.0);
    let columns = ((room.x / (CARD.x + 8.0)) as usize).clamp(1, 6);
    let modal = Modal::new(Id::unique("gallery")).show(context, |ui| {
        ui.heading("Built-in scenes");
        let (guided, others): (Vec<usize>, Vec<usize>) =
            (0..builtin::ALL.len()).partition(|&index| builtin::ALL[index].is_guided());
        ScrollArea::vertical()
            .max_height(room.y)
            .min_scrolled_height(room.y)
            .show(ui, |ui| {
                for (title, group) in [
                    ("The paper's kinds of problem", guided),
                    ("Parts, and more physics", others),
                ] {
                    ui.strong(title);
                    for row in group.chunks(columns) {
                        ui.horizontal(|ui| {
                            for &index in row {
                                card(ui, state, &builtin::ALL[index], &textures[index]);
                            }
                        });
                    }
                }
            });
        ui.button("Close").clicked()
    });
    state.show_gallery &= !(modal.inner || modal.should_close());
}

fn card(ui: &mut Ui, state: &mut State, scene: &Builtin, texture: &TextureHandle) {
    let (rect, response) = ui.allocate_exact_size(CARD, Sense::click());
    response
        .widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Open {}", scene.name)));
    let fill = if response.hovered() || response.has_focus() {
        ui.visuals().selection.bg_fill
    } else {
        ui.visuals().widgets.inactive.bg_fill
    };
    ui.painter()
        .rect_filled(rect, 6.0, fill.gamma_multiply(0.8));
    let picture = Rect::from_min_size(
        rect.min + vec2((CARD.x - 128.0) / 2.0, 8.0),
        vec2(128.0, 128.0),
    );
    let size = texture.size_vec2() * picture.width() / texture.size_vec2().max_elem();
    ui.painter().image(
        texture.id(),
        Rect::from_center_size(picture.center(), size),
        WHOLE,
        Color32::WHITE,
    );
    let mut text = ui.new_child(
        UiBuilder::new()
            .max_rect(rect.shrink(8.0).with_min_y(picture.max.y + 4.0))
            .layout(Default::default()),
    );
    text.strong(scene.name);
    text.add(Label::new(RichText::new(scene.summary()).size(11.0)).wrap());
    if response.clicked() {
        state.show_gallery = false;
        state.close_scene(CloseAction::Builtin(scene.name));
    }
}
