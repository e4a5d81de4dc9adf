//! The dialog that shows the gallery.

use eframe::egui::{
    Context, Id, Label, Modal, Rect, RichText, Role, ScrollArea, Sense, Ui, UiBuilder, Vec2, WidgetInfo, vec2,
};

use crate::scene::builtin::{self, Builtin};
use crate::viewer::editing::files::CloseAction;
use crate::viewer::panels::widgets::PictureTexture;
use crate::viewer::state::State;

const CARD: Vec2 = vec2(172.0, 232.0);

pub fn show(context: &Context, state: &mut State, textures: &mut Vec<PictureTexture>) {
    if !state.gallery.is_open {
        return;
    }
    textures.resize_with(builtin::ALL.len(), Default::default);
    let room = context.content_rect().size() - vec2(60.0, 130.0);
    let columns = ((room.x / (CARD.x + 8.0)) as usize).clamp(1, 4);
    let modal = Modal::new(Id::unique("gallery")).show(context, |ui| {
        ui.heading("Built-in scenes");
        ScrollArea::vertical().max_height(room.y).min_scrolled_height(room.y).show(ui, |ui| {
            for (row, scenes) in builtin::ALL.chunks(columns).enumerate() {
                ui.horizontal(|ui| {
                    for (index, scene) in (row * columns..).zip(scenes) {
                        card(ui, state, index, scene, &mut textures[index]);
                    }
                });
            }
        });
        ui.button("Close").clicked()
    });
    state.gallery.is_open &= !(modal.inner || modal.should_close());
}

fn card(ui: &mut Ui, state: &mut State, index: usize, scene: &Builtin, texture: &mut PictureTexture) {
    let (rect, response) = ui.allocate_exact_size(CARD, Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Open {}", scene.name)));
    let fill = if response.hovered() || response.has_focus() {
        ui.visuals().selection.bg_fill
    } else {
        ui.visuals().extreme_bg_color
    };
    ui.painter().rect_filled(rect, 6.0, fill.gamma_multiply(0.8));
    let picture = Rect::from_min_size(rect.min + vec2((CARD.x - 128.0) / 2.0, 8.0), vec2(128.0, 128.0));
    if let Some(thumbnail) = &state.gallery.thumbnails[index] {
        texture.paint(ui.painter(), thumbnail, picture);
    }
    let mut text = ui.new_child(
        UiBuilder::new().max_rect(rect.shrink(8.0).with_min_y(picture.max.y + 4.0)).layout(Default::default()),
    );
    text.strong(scene.name);
    text.add(Label::new(RichText::new(scene.summary()).size(11.0)).wrap());
    if response.clicked() {
        state.gallery.is_open = false;
        state.close_scene(CloseAction::Open(scene.name.into()));
    }
}
