//! The log-log plots of relMSE.

use eframe::egui::{Align, Layout, Ui};
use egui_plot::{Corner, GridInput, GridMark, HoverPosition, Legend, Line, Plot, Points};

use super::theme::series;
use super::widgets::number;
use crate::solver::metrics::ErrorSource;
use crate::viewer::state::State;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Axis {
    Walks,
    Time,
}

fn words(source: ErrorSource) -> &'static str {
    match source {
        ErrorSource::Exact => "against the closed form",
        ErrorSource::File => "against the reference file",
        ErrorSource::Computed => "against the computed reference",
        ErrorSource::Variance => "from the variance",
    }
}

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

pub fn show(ui: &mut Ui, state: &mut State, axis: Axis) {
    let source = state
        .snapshot
        .as_ref()
        .map_or(ErrorSource::Variance, |snapshot| snapshot.error_source);
    ui.horizontal(|ui| {
        let relmse = state
            .snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.sides[0].relmse)
            .map_or("…".to_owned(), number);
        ui.strong(format!("relMSE {relmse}"))
            .on_hover_text("The mean squared error, relative to the solution at each pixel");
        let has_grid = state
            .snapshot
            .as_ref()
            .is_some_and(|snapshot| snapshot.sides[0].grid.is_some());
        let has_errors = state
            .snapshot
            .as_ref()
            .is_none_or(|snapshot| snapshot.sides[0].error.is_some());
        ui.weak(match source {
            ErrorSource::Variance if has_grid => "as estimated, bias included",
            ErrorSource::Variance if !has_errors => "roughly, until two walks per point",
            _ => words(source),
        });
        if state.history.curves.len() > 1 + usize::from(state.comparing) {
            let button = ui
                .with_layout(Layout::right_to_left(Align::Center), |ui| {
                    ui.small_button("Clear")
                })
                .inner;
            if button.on_hover_text("Forget the earlier runs").clicked() {
                state.history.forget_earlier();
            }
        }
    });
    let unit = if axis == Axis::Walks {
        "walks per point"
    } else {
        "seconds"
    };
    let plot = still_plot(ui, unit)
        .legend(
            Legend::default()
                .position(Corner::LeftBottom)
                .follow_insertion_order(true),
        )
        .x_axis_label(unit)
        .x_grid_spacer(decades)
        .y_grid_spacer(decades)
        .x_axis_formatter(|checkpoint, _| number(10f64.powf(checkpoint.value)))
        .y_axis_formatter(|checkpoint, _| number(10f64.powf(checkpoint.value)))
        .include_x(1.0)
        .include_x(0.3)
        .label_formatter(|hover| match hover {
            HoverPosition::NearDataPoint {
                plot_name,
                position,
                ..
            } => Some(format!(
                "{plot_name}\n{} at {} {unit}",
                number(10f64.powf(position.y)),
                number(10f64.powf(position.x))
            )),
            HoverPosition::Elsewhere { .. } => None,
        });
    plot.show(ui, |plot| {
        for curve in &state.history.curves {
            let points = curve.checkpoints.iter().map(|checkpoint| {
                [
                    if axis == Axis::Walks {
                        checkpoint.wpp
                    } else {
                        checkpoint.seconds
                    },
                    checkpoint.relmse,
                ]
                .map(f64::log10)
            });
            let label = if curve.source == source {
                curve.label.clone()
            } else {
                format!("{}, {}", curve.label, words(curve.source))
            };
            let (points, colour): (Vec<[f64; 2]>, _) = (points.collect(), series(curve.colour));
            // A curve of one point would not show.
            plot.points(
                Points::new("", Vec::from_iter(points.last().copied()))
                    .color(colour)
                    .radius(2.5)
                    .allow_hover(false),
            );
            plot.line(Line::new(label, points).color(colour).width(2.0));
        }
    });
}

/// Grid lines for an axis of logarithms: at each power of ten, and at twice and five times it.
fn decades(input: GridInput) -> Vec<GridMark> {
    let (low, high) = (input.bounds.0.max(-40.0), input.bounds.1.min(40.0));
    let steps = [(1f64, 1.0), (2.0, 0.45), (5.0, 0.45)];
    let checkpoints = |decade: i32| {
        steps.map(|(times, step_size)| GridMark {
            value: f64::from(decade) + times.log10(),
            step_size,
        })
    };
    (low.floor() as i32..=high.ceil() as i32)
        .flat_map(checkpoints)
        .filter(|checkpoint| (low..=high).contains(&checkpoint.value))
        .collect()
}
