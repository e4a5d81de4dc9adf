//! The map of the selection probability: where steps follow the guiding distribution.

use eframe::egui::{Sense, Ui};

use super::widgets::{PictureTexture, SliceRect, placeholder};
use crate::viewer::state::State;

#[derive(Default)]
pub struct SelectionPanel {
    texture: PictureTexture,
}

impl SelectionPanel {
    pub fn show(&mut self, ui: &mut Ui, state: &State) {
        let Some((snapshot, field)) = state
            .snapshot
            .as_ref()
            .and_then(|snapshot| Some((snapshot, snapshot.field.as_ref()?)))
        else {
            return placeholder(
                ui,
                "With guiding on, this shows how often each point's steps are guided.",
            );
        };
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
        let (slice_rect, map) = (
            SliceRect::fit(response.rect, snapshot.slice()),
            &field.selection,
        );
        self.texture.paint(&painter, map, slice_rect.rect);
        slice_rect.colour_bar(ui, map.scale, 1, None);
        if let Some(&[c]) = response
            .hover_pos()
            .and_then(|pointer| map.raster.at(slice_rect.to_picture(pointer)))
        {
            response.on_hover_text_at_pointer(format!(
                "{:.0}% of steps from here are guided",
                100.0 * c
            ));
        }
    }
}
