//! Each boundary's area, mean and flux, how well they balance, and the conductance.

use eframe::egui::{Grid, ScrollArea, Ui};

use super::widgets::placeholder;
use crate::scene::physics::with_unit;
use crate::viewer::state::State;

pub fn show(ui: &mut Ui, state: &State) {
    let Some((snapshot, totals)) = state
        .snapshot
        .as_ref()
        .and_then(|snapshot| Some((snapshot, snapshot.totals.as_ref()?)))
    else {
        let is_slow = state
            .snapshot
            .as_ref()
            .is_some_and(|snapshot| snapshot.has_long_walks && !snapshot.is_all_hybrid());
        return placeholder(
            ui,
            if is_slow {
                "Walks are too long here to give totals: use the hybrid method."
            } else {
                "Summing…"
            },
        );
    };
    let problem = &*snapshot.request.job.problem;
    ScrollArea::both().auto_shrink(false).show(ui, |ui| {
        Grid::new("totals")
            .striped(true)
            .spacing([18.0, 3.0])
            .show(ui, |ui| {
                for (index, row) in totals.rows(problem).into_iter().enumerate() {
                    row.into_iter().for_each(|cell| {
                        _ = if index == 0 {
                            ui.strong(cell)
                        } else {
                            ui.label(cell)
                        }
                    });
                    ui.end_row();
                }
            });
        ui.add_space(4.0);
        for (name, number, unit) in totals.conductances(problem) {
            ui.strong(format!("{name}: {}", with_unit(number, unit.as_deref())));
        }
        let origin = if totals.is_from_grid {
            "the grid's reactions"
        } else {
            "walks"
        };
        ui.weak(format!("From {origin}; {}.", totals.balance()));
    });
}
