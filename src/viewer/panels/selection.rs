//! The map of the selection probability: where steps follow the guiding distribution.

use eframe::egui::{Sense, Ui};

use super::theme::{for_text, of_method};
use super::widgets::{PictureTexture, SliceRect, placeholder};
use crate::viewer::state::State;

#[derive(Default)]
pub struct SelectionPanel {
    texture: PictureTexture,
}

impl SelectionPanel {
    pub fn show(&mut self, ui: &mut Ui, state: &State) {
        let Some(snapshot) = &state.snapshot else {
            return;
        };
        let mut sides = [state.controlled_side(), 0, 1]
            .into_iter()
            .filter_map(|side| snapshot.sides.get(side));
        let Some((side, field)) = sides.find_map(|side| Some((side, side.field.as_ref()?))) else {
            return placeholder(
                ui,
                "With guiding on, this shows how often each point's steps are guided.",
            );
        };
        if state.presenting {
            ui.strong("Selection probability");
        } else if snapshot.sides.iter().all(|side| side.field.is_some()) && state.comparing {
            ui.colored_label(for_text(ui, of_method(&side.settings)), side.name());
        }
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
        let slice_rect = SliceRect::fit(response.rect, snapshot.slice());
        let map = &field.selection;
        self.texture.paint(&painter, map, slice_rect.rect);
        slice_rect.colour_bar(ui, map, map.clips, None);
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
