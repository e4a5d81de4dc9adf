//! Speed, lost walks, the time in each stage, and the training loss.

use eframe::egui::{Grid, ProgressBar, ScrollArea, Ui};
use egui_plot::Line;

use super::convergence::still_plot;
use super::theme::of_method;
use super::widgets::{count, placeholder};
use crate::method::profile::Stage;
use crate::viewer::state::State;
use crate::viewer::worker::snapshot::Side;

pub fn show(ui: &mut Ui, state: &mut State) {
    state.timed = true;
    let Some(snapshot) = &state.snapshot else {
        return placeholder(ui, "Preparing the solver…");
    };
    let side = &snapshot.sides[state.edited_side.min(snapshot.sides.len() - 1)];
    ui.spacing_mut().interact_size.y = 15.0;
    ui.columns_const(|[first, second, third]| {
        ScrollArea::vertical().id_salt("counts").show(first, |ui| counts(ui, side));
        ScrollArea::vertical().id_salt("stages").show(second, |ui| stages(ui, side));
        let help =
            "How well the guiding distribution fits the target, against uniform sampling. Below zero it fits better";
        third.strong("Training loss").on_hover_text(help);
        still_plot(third, "loss").x_axis_label("steps").grid_spacing(4.0..=90.0).include_y(0.0).show(third, |plot| {
            plot.line(Line::new("loss", state.history.losses.clone()).color(of_method(&side.settings)));
        });
    });
}

fn counts(ui: &mut Ui, side: &Side) {
    let counts = side.counts;
    ui.strong("Walks");
    Grid::new("counts").show(ui, |ui| {
        for (name, value, help) in [
            ("In all", counts.walks as f64, "Walks in this estimate"),
            (
                "A second",
                counts.walks as f64 / counts.seconds.max(1e-9),
                "Training included",
            ),
            (
                "Steps each",
                counts.steps as f64 / counts.walks.max(1) as f64,
                "The mean length of a walk",
            ),
            (
                "Escaped",
                counts.escaped as f64,
                "Lost through a hole in the boundary",
            ),
            (
                "Cut short",
                counts.truncated as f64,
                "Stopped at the limit on a walk's length",
            ),
            (
                "Not finite",
                counts.non_finite_samples as f64,
                "Left out, because an expression had no value",
            ),
        ] {
            ui.label(name).on_hover_text(help);
            ui.label(count(value));
            ui.end_row();
        }
    });
}

fn stages(ui: &mut Ui, side: &Side) {
    ui.strong("Time by stage");
    let Some(profile) = side.profile else {
        ui.weak("This adapter cannot time its stages.");
        return;
    };
    for stage in Stage::ALL {
        let text = format!("{} {:.0}%", stage.name(), 100.0 * profile.share(stage));
        ui.add(
            ProgressBar::new(profile.share(stage) as f32)
                .text(text)
                .corner_radius(2.0),
        );
    }
}
