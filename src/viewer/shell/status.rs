//! The status line: what is running, how far to trust it, and what has gone wrong.

use eframe::egui::{Align, Label, Layout, RichText, Ui};

use crate::method::Method;
use crate::solver::metrics::percent;
use crate::viewer::panels::theme::{for_text, of_method};
use crate::viewer::panels::widgets::{count, counted};
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::state::recording::Script;
use crate::viewer::worker::snapshot::{Side, Snapshot};

pub fn show(ui: &mut Ui, state: &mut State) {
    if let Some(failure) = state.failure.clone() {
        ui.horizontal_wrapped(|ui| {
            if ui.button("Dismiss").clicked() {
                state.failure = None;
            }
            ui.colored_label(ui.visuals().error_fg_color, failure.to_string());
        });
    }
    // Warnings share the line, because a taller bar would resize the slice and start its solve
    // again.
    let mut warnings = state.problem().warnings.clone();
    warnings.extend(
        state
            .snapshot
            .iter()
            .flat_map(|snapshot| snapshot.warnings.clone()),
    );
    ui.horizontal(|ui| {
        if state.files.is_loading() && state.drag.is_none() {
            ui.label("Loading…");
            ui.separator();
        }
        recording(ui, state);
        let Some(snapshot) = state.snapshot.clone() else {
            ui.label(if state.failure.is_some() {
                "Stopped"
            } else {
                "Preparing the solver…"
            });
            return;
        };
        let side = &snapshot.sides[0];
        progress(ui, side, state.running && !snapshot.settled);
        trust(ui, side);
        offer(ui, state, &snapshot);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.add(Label::new(RichText::new(format!("on {}", snapshot.adapter)).weak()).truncate());
            if !warnings.is_empty() {
                ui.add(
                    Label::new(
                        RichText::new(warnings.join("; ")).color(ui.visuals().warn_fg_color),
                    )
                    .truncate(),
                );
            } else if let Some(notice) = &state.notice {
                ui.add(Label::new(notice).truncate());
            } else if let Some(choice) = &side.choice {
                ui.add(
                    Label::new(
                        RichText::new(format!("Auto chose this because {} ·", choice.reason))
                            .weak(),
                    )
                    .truncate(),
                );
            }
        });
    });
}

pub fn recording(ui: &mut Ui, state: &mut State) {
    match state.script() {
        // It would be in every frame of a sweep.
        Some(Script::Sweep(_)) if state.is_settled() => return,
        Some(Script::Live | Script::Sweep(_)) => {
            let text = RichText::new("Stop recording").color(ui.visuals().error_fg_color);
            Action::Record.attach(ui.small_button(text), state);
        }
        None if state.recording.is_some() => _ = ui.label("Writing the recording…"),
        _ => return,
    }
    ui.separator();
}

fn progress(ui: &mut Ui, side: &Side, is_running: bool) {
    let method = ui.colored_label(for_text(ui, of_method(&side.settings)), side.name());
    if let Some(choice) = &side.choice {
        method.on_hover_text(format!("Auto chose it because {}", choice.reason));
    }
    ui.separator();
    if let Some(grid) = side.grid {
        let doing = if grid.end.is_none() && is_running {
            ", refining"
        } else {
            ""
        };
        ui.label(format!(
            "{} unknowns on cut cells{doing}",
            count(grid.unknowns as f64)
        ));
        ui.separator();
        ui.label(counted((side.counts.walks + side.audit_walks) as f64, "walk")).on_hover_text(
            "Whole walks audit the grid, and short ones add the detail that its cells are too large for",
        );
        return;
    }
    ui.label(side.work());
    if side.counts.walks > 0 {
        ui.separator();
        ui.label(format!(
            "{} a second",
            counted(side.counts.walks as f64 / side.counts.seconds, "walk")
        ));
    }
    if side.is_training && is_running {
        ui.separator();
        ui.label("training");
    }
}

fn trust(ui: &mut Ui, side: &Side) {
    let Some(error) = side.error else { return };
    let (kind, help) = match side.grid {
        Some(_) => (
            "bias included",
            "It leans on a grid. The grid estimates its own error, and walks check that",
        ),
        None => (
            "Monte Carlo",
            "It is the walks' own noise, with the small bias of the ε-shell",
        ),
    };
    ui.separator();
    ui.label(format!("error {}, {kind}", percent(error)))
        .on_hover_text(format!(
            "The estimated rms error, as a share of the range on the slice. {help}"
        ));
}

/// Where walks alone will not give a picture in any time that a person would wait.
fn offer(ui: &mut Ui, state: &mut State, snapshot: &Snapshot) {
    if snapshot.has_long_walks
        && snapshot
            .sides
            .iter()
            .all(|side| side.settings.method != Method::Hybrid)
    {
        ui.separator();
        let warning = ui.colored_label(
            ui.visuals().warn_fg_color,
            "Walks are too long in this part",
        );
        match &snapshot.grid_refusal {
            Some(refusal) => {
                _ = warning
                    .on_hover_text(format!("The hybrid method cannot help, because {refusal}"))
            }
            None if state.running_settings().method == Method::Hybrid => {}
            None => Action::Hybrid.attach(ui.small_button("Use hybrid"), state),
        }
    }
}
