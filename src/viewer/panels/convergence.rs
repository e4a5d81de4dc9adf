//! The log-log plots of relMSE.

use eframe::egui::{Align, Layout, RichText, Ui};
use egui_plot::Plot;

use super::canvas::sketch;
use super::theme::{for_text, of_method};
use super::widgets::number;
use crate::solver::metrics::ErrorSource;
use crate::viewer::state::State;

/// A plot that only shows.
pub fn still_plot<'a>(ui: &Ui, name: &str) -> Plot<'a> {
    let plot = Plot::new(name)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false);
    plot.y_axis_min_width(36.0)
        .grid_color(ui.visuals().weak_text_color().gamma_multiply(0.6))
}

pub fn show(ui: &mut Ui, state: &mut State, is_by_time: bool) {
    ui.horizontal(|ui| {
        ui.style_mut().wrap_mode = Some(eframe::egui::TextWrapMode::Truncate);
        heading(ui, state);
        if state.history.curves.len() > 1 + usize::from(state.comparing) {
            let layout = Layout::right_to_left(Align::Center);
            let button = ui.with_layout(layout, |ui| ui.small_button("Clear")).inner;
            if button.on_hover_text("Forget the earlier runs").clicked() {
                state.history.forget_earlier();
            }
        }
    });
    sketch(ui, ui.available_size(), |drawing| {
        state.history.plot(drawing, drawing.area(), is_by_time)
    });
}

fn heading(ui: &mut Ui, state: &State) {
    let size = if state.presenting { 17.0 } else { 13.0 };
    ui.label(RichText::new("relMSE").size(size).strong())
        .on_hover_text("The mean squared error, relative to the solution at each pixel");
    let Some(snapshot) = &state.snapshot else {
        return;
    };
    for side in snapshot.sides.iter() {
        let relmse = side.relmse.map_or("…".to_owned(), number);
        let colour = for_text(ui, of_method(&side.settings));
        ui.label(RichText::new(relmse).size(size).color(colour));
    }
    let first = &snapshot.sides[0];
    ui.weak(match snapshot.error_source {
        ErrorSource::Variance if first.grid.is_some() => "as estimated, bias included",
        ErrorSource::Variance if first.error.is_none() => "roughly, until two walks per point",
        source => source.words(),
    });
}
