//! The slice, seen flat.

use eframe::egui::{Sense, Ui};

use crate::viewer::state::State;
use crate::viewer::widgets::{Canvas, PictureTexture, number, placeholder, probe_marker};

#[derive(Default)]
pub struct FlatPanel {
    texture: PictureTexture,
}

impl FlatPanel {
    pub fn show(&mut self, ui: &mut Ui, state: &mut State) {
        let Some(snapshot) = state.snapshot.clone() else { return placeholder(ui, "Preparing the solver…") };
        if snapshot.points == 0 {
            return placeholder(ui, "The slice misses the domain.");
        }
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::click_and_drag());
        let canvas = Canvas::fit(response.rect, &state.slice);
        let solution = &snapshot.solution;
        self.texture.paint(&painter, solution, canvas.rect);
        canvas.colour_bar(ui, solution.scale, solution.raster.channels);

        let pressed = response.interact_pointer_pos().map(|pointer| canvas.to_picture(pointer));
        state.probe = pressed.filter(|&at| solution.raster.at(at).is_some()).or(state.probe);
        if let Some(at) = state.probe {
            probe_marker(&painter, canvas.to_screen(at));
        }
        let hovered = response.hover_pos().map(|pointer| canvas.to_picture(pointer));
        if let Some((values, errors)) =
            hovered.and_then(|at| solution.raster.at(at).zip(snapshot.standard_error.at(at)))
        {
            let lines = values
                .iter()
                .zip(errors)
                .map(|(&u, &error)| format!("{} ± {}", number(u.into()), number(error.into())));
            response.on_hover_text_at_pointer(lines.collect::<Vec<String>>().join("\n"));
        }
    }
}
