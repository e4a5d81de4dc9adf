//! The log-log plot of relMSE.

use eframe::egui::Ui;
use egui_plot::{Corner, GridInput, GridMark, Legend, Line, Plot};

use crate::solver::metrics::ErrorSource;
use crate::viewer::state::State;
use crate::viewer::theme::series;
use crate::viewer::widgets::number;

pub fn show(ui: &mut Ui, state: &State) {
    ui.horizontal(|ui| {
        let snapshot = state.snapshot.as_ref();
        let relmse = snapshot.and_then(|snapshot| snapshot.relmse).map_or("…".to_owned(), number);
        ui.strong(format!("relMSE {relmse}"))
            .on_hover_text("The mean squared error, relative to the solution at each pixel");
        ui.weak(match snapshot.map(|snapshot| snapshot.error_source) {
            Some(ErrorSource::Exact) => "against the closed form",
            Some(ErrorSource::File) => "against the reference",
            _ => "estimated from the variance",
        });
    });
    let plot = Plot::new("relMSE")
        .legend(Legend::default().position(Corner::RightTop).follow_insertion_order(true))
        .x_axis_label("walks per point")
        .x_grid_spacer(decades)
        .y_grid_spacer(decades)
        .x_axis_formatter(|mark, _| number(10f64.powf(mark.value)))
        .y_axis_formatter(|mark, _| number(10f64.powf(mark.value)))
        .y_axis_min_width(36.0)
        .include_x(0.25)
        .include_x(1.1)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .label_formatter(|hover| match hover {
            egui_plot::HoverPosition::NearDataPoint { plot_name, position, .. } => Some(format!(
                "{plot_name}\n{} at {} wpp",
                number(10f64.powf(position.y)),
                number(10f64.powf(position.x))
            )),
            egui_plot::HoverPosition::Elsewhere { .. } => None,
        });
    plot.show(ui, |plot| {
        for (index, curve) in state.history.curves.iter().enumerate() {
            let points: Vec<[f64; 2]> =
                curve.marks.iter().map(|mark| [mark.wpp.log10(), mark.relmse.log10()]).collect();
            plot.line(Line::new(&curve.label, points).color(series(index)).width(2.0));
        }
    });
}

/// Grid lines for an axis of logarithms: at each power of ten, and at twice and five times it.
fn decades(input: GridInput) -> Vec<GridMark> {
    let (low, high) = (input.bounds.0.max(-40.0), input.bounds.1.min(40.0));
    let steps = [(1f64, 1.0), (2.0, 0.33), (5.0, 0.33)];
    let marks =
        |decade: i32| steps.map(|(times, step_size)| GridMark { value: f64::from(decade) + times.log10(), step_size });
    (low.floor() as i32..=high.ceil() as i32)
        .flat_map(marks)
        .filter(|mark| (low..=high).contains(&mark.value))
        .collect()
}
