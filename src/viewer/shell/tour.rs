//! The bar that leads through the tour.

use eframe::egui::{Align, Button, Label, Layout, RichText, Ui};

use crate::viewer::state::State;
use crate::viewer::state::tour::STOPS;

pub fn show(ui: &mut Ui, state: &mut State, stop: usize) {
    let is_last = stop + 1 == STOPS.len();
    ui.horizontal(|ui| {
        ui.label(RichText::new(STOPS[stop].title).size(16.0).strong());
        ui.weak(format!("{} of {}", stop + 1, STOPS.len()));
        ui.label(
            RichText::new(STOPS[stop].equation)
                .monospace()
                .size(14.0)
                .strong(),
        );
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            if ui.button("End tour").clicked() {
                state.tour = None;
            }
            if ui
                .add_enabled(!is_last, Button::new("Next").selected(!is_last))
                .clicked()
            {
                state.go_to_stop(stop + 1);
            }
            if ui.add_enabled(stop > 0, Button::new("Back")).clicked() {
                state.go_to_stop(stop - 1);
            }
        });
    });
    // The bar keeps its height, since a change would resize the slice and start its solve again.
    let evidence = state.snapshot.as_deref().and_then(STOPS[stop].evidence);
    ui.add(Label::new(RichText::new(STOPS[stop].advice).size(14.0)).wrap());
    ui.add(
        Label::new(
            RichText::new(evidence.unwrap_or(" ".to_owned()))
                .size(14.0)
                .strong(),
        )
        .truncate(),
    );
}
