//! The numbers of each boundary, body and pin, the matrix, and the report that holds them.

use eframe::egui::{Button, Grid, ScrollArea, Ui};

use super::widgets::placeholder;
use super::{figures, marks};
use crate::figure::report::Report;
use crate::figure::{Drawing, Style, USUAL_PIXELS};
use crate::solver::Table;
use crate::viewer::editing::background::Purpose;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::state::export::Subject;
use crate::viewer::state::saving::wrote;

pub fn show(ui: &mut Ui, state: &mut State) {
    let Some(design) = state.design() else {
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
    ui.horizontal(|ui| buttons(ui, state));
    ScrollArea::both().auto_shrink(false).show(ui, |ui| {
        let earlier = state.results.earlier.as_ref();
        for (index, line) in design.headlines.iter().enumerate() {
            let before =
                earlier.and_then(|earlier| earlier.headlines.get(index)?.rsplit(": ").next());
            ui.horizontal(|ui| {
                ui.strong(line);
                was(ui, before);
            });
        }
        // What was asked for last comes first: the matrix, and then the bodies.
        for rows in design.tables.iter().rev() {
            let mut tables = earlier.into_iter().flat_map(|earlier| &earlier.tables);
            table(ui, rows, tables.find(|table| table[0] == rows[0]));
        }
        pins(ui, state);
        for warning in state
            .results
            .matrix
            .iter()
            .flat_map(|matrix| &matrix.warnings)
        {
            ui.colored_label(ui.visuals().warn_fg_color, warning);
        }
        if let Some(totals) = state
            .snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.totals.as_ref())
        {
            ui.weak(totals.origin());
        }
    });
}

fn buttons(ui: &mut Ui, state: &mut State) {
    let can_start = !state.problem().conductors().is_empty() && state.results.matrix.is_none();
    let is_waiting = state.results.awaits_matrix();
    let matrix = ui.add_enabled(can_start && !is_waiting, Button::new("Matrix"));
    if matrix
        .on_hover_text("The conductances or capacitances between all the conductors")
        .clicked()
    {
        state.find_matrix();
    }
    if is_waiting {
        ui.spinner();
    }
    let pin = ui.add_enabled(state.probe.is_some(), Button::new("Pin the probe"));
    if pin
        .on_hover_text("Keep reading the value where the probe is now")
        .clicked()
    {
        state.pin_probe();
    }
    Action::Choose(Purpose::Report).button(ui, state);
    if state.results.earlier.is_some() && ui.button("Forget the last design").clicked() {
        state.results.earlier = None;
    }
}

fn was(ui: &mut Ui, before: Option<&str>) {
    if let Some(before) = before {
        ui.weak(format!("was {before}"));
    }
}

/// A cell that differs in the `earlier` table's row of the same name shows that too.
fn table(ui: &mut Ui, rows: &Table, earlier: Option<&Table>) {
    let grid = Grid::new(&rows[0][0]).striped(true).spacing([18.0, 3.0]);
    grid.show(ui, |ui| {
        for heading in &rows[0] {
            ui.strong(heading);
        }
        ui.end_row();
        for row in &rows[1..] {
            let before =
                earlier.and_then(|earlier| earlier[1..].iter().find(|own| own[0] == row[0]));
            for (column, cell) in row.iter().enumerate() {
                let before = before.and_then(|before| before.get(column));
                ui.horizontal(|ui| {
                    ui.label(cell);
                    was(
                        ui,
                        before.filter(|&before| before != cell).map(String::as_str),
                    );
                });
            }
            ui.end_row();
        }
    });
    ui.add_space(4.0);
}

fn pins(ui: &mut Ui, state: &mut State) {
    for (index, pin) in state.results.pins.clone().into_iter().enumerate() {
        ui.horizontal(|ui| {
            if ui
                .small_button("×")
                .on_hover_text("Remove this pin")
                .clicked()
            {
                state.results.pins.retain(|&own| own != pin);
            }
            let place = super::slice::position(state, pin);
            ui.label(format!(
                "Pin {} {place}: {}",
                index + 1,
                marks::reading_of(state, index)
            ));
        });
    }
}

/// Writes the report that has been asked for, once the totals are those of this scene.
pub fn write_report(state: &mut State) {
    let Some(snapshot) = state
        .snapshot
        .clone()
        .filter(|snapshot| snapshot.totals.is_some() && !snapshot.is_preview())
    else {
        return;
    };
    let Some(path) = state.results.report.take() else {
        return;
    };
    let mut drawing = Drawing::for_pixels(USUAL_PIXELS, Style::LIGHT);
    let is_drawn = figures::draw(&mut drawing, state, Subject::Slice).is_ok();
    let matrix = state.results.matrix.clone();
    state.sender.spawn(move |sender| {
        let of_matrix = matrix.iter().flat_map(|matrix| &matrix.warnings);
        let of_scene = snapshot.request.job.problem.warnings.iter();
        let warnings: Vec<String> = of_scene
            .chain(&snapshot.warnings)
            .chain(of_matrix)
            .cloned()
            .collect();
        let report = Report {
            problem: &snapshot.request.job.problem,
            summary: format!("{}, {}", snapshot.name_of(0), snapshot.sides[0].work()),
            figures: is_drawn.then_some(drawing).into_iter().collect(),
            totals: snapshot.totals.as_deref(),
            matrix: matrix.as_deref(),
            warnings: &warnings,
        };
        sender.post(wrote(&path, report.save(&path)));
    });
}
