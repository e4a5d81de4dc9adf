//! The editor: its tools, the list of what is in the scene, and the numbers of what is selected.

mod body;
mod condition;
mod fields;
pub mod list;
mod physics;
mod thing;
mod tools;

use eframe::egui::{Frame, Margin, Panel, Ui};

use super::widgets::section;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;

pub fn show(ui: &mut Ui, state: &mut State) {
    tools::show(ui, state);
    section(ui, "In the scene");
    list::show(ui, state);
    if let Some(thing) = state.selected_thing() {
        ui.separator();
        thing::show(ui, state, &thing);
    } else if state.editor.selection.is_some() {
        section(ui, "Selected part");
        condition::name(ui, state);
        condition::show(ui, state);
    }
    section(ui, "Physics");
    physics::show(ui, state);
}

/// These stay in sight below the rest, however long that is.
pub fn footer(ui: &mut Ui, state: &mut State) {
    let frame = Frame::new().inner_margin(Margin {
        top: 6,
        ..Margin::ZERO
    });
    Panel::bottom("save and undo")
        .frame(frame)
        .resizable(false)
        .show(ui, |ui| {
            if let Some(refusal) = &state.editor.refusal {
                ui.colored_label(
                    ui.visuals().error_fg_color,
                    format!("Not applied. {refusal}"),
                );
            }
            ui.horizontal(|ui| {
                Action::Save.button(ui, state);
                ui.add_enabled_ui(!state.files.undo.is_empty(), |ui| {
                    Action::Undo.button(ui, state)
                });
                ui.add_enabled_ui(!state.files.redo.is_empty(), |ui| {
                    Action::Redo.button(ui, state)
                });
            });
        });
}
