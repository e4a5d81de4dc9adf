//! The condition on what is selected.

use eframe::egui::{Button, Ui};

use super::{body, fields};
use crate::scene::expr::Scope;
use crate::viewer::editing::document::{Kind, List};
use crate::viewer::editing::editor::Selection;
use crate::viewer::editing::words::{AIRS, Physics};
use crate::viewer::panels::widgets::counted;
use crate::viewer::state::State;

/// The name of the selected entry, if all of one is selected.
pub fn name(ui: &mut Ui, state: &mut State) {
    let model = state.edited_model();
    let Some(selection) = state
        .editor
        .selection
        .as_ref()
        .filter(|own| own.picks.is_empty())
    else {
        return;
    };
    let entry = selection.entry;
    if let Some(name) = fields::words(
        ui,
        "Name",
        model.entries[entry].name.as_deref().unwrap_or_default(),
    ) {
        state.adjust(move |document| document.set_name(List::Boundaries, entry, &name));
    }
}

pub fn show(ui: &mut Ui, state: &mut State) {
    let Some(mut selection) = state.editor.selection.take() else {
        return;
    };
    kinds(ui, state, &mut selection);
    let (is_valid, is_entered) = values(ui, state, &mut selection);
    let model = state.edited_model();
    let mut applies = is_valid && is_entered;
    let mut removes = false;
    ui.horizontal(|ui| {
        applies |= ui.add_enabled(is_valid, Button::new("Apply")).clicked();
        if state.editor.thing.is_none() {
            let is_removable = model.entries.len() > 1 && selection.is_whole_entry(&model);
            let button = ui.add_enabled(is_removable, Button::new("Remove"));
            removes = button
                .on_hover_text("Leave these faces to the entries below")
                .clicked();
        }
        let noun = ["segment", "triangle"][model.problem.dimension - 2];
        ui.weak(counted(selection.faces.len() as f64, noun));
    });
    let face = selection.picks.first().map(|pick| pick.face);
    state.editor.selection = Some(selection.clone());
    if applies {
        state.edit(move |model, document| selection.apply(model, document));
    } else if removes {
        state.edit(move |_, document| {
            document.remove_entry(selection.entry);
            None
        });
    }
    if let Some(thing) = face.and_then(|face| model.contents.of_face(face)) {
        body::show(ui, state, thing);
    }
}

fn kinds(ui: &mut Ui, state: &State, selection: &mut Selection) {
    let physics = Physics::of(&state.problem().units);
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        let was = selection.kind;
        for (kind, help) in [
            (Kind::Dirichlet, "The value of u is given"),
            (Kind::Neumann, "The flux k ∂u/∂n is given; 0 is insulation"),
            (Kind::Robin, "k ∂u/∂n + κu = h"),
            (
                Kind::Convection,
                "Convection: the wall loses heat as it is warmer than what surrounds it",
            ),
            (Kind::Power, "The whole flux is given, and spread evenly"),
        ] {
            if let Some(name) = physics.name_of(kind) {
                ui.selectable_value(&mut selection.kind, kind, name)
                    .on_hover_text(help);
            }
        }
        if selection.kind != was {
            selection.change_kind(physics);
            selection.wants_focus = true;
        }
    });
}

/// Returns whether one was chosen.
fn airs(ui: &mut Ui, selection: &mut Selection) -> bool {
    let mut is_chosen = false;
    ui.horizontal_wrapped(|ui| {
        for (name, coefficient) in AIRS {
            let choice =
                ui.selectable_value(&mut selection.coefficient, coefficient.to_owned(), name);
            is_chosen |= choice.clicked();
        }
    });
    is_chosen
}

/// Returns whether they are all valid, and whether one was entered.
fn values(ui: &mut Ui, state: &mut State, selection: &mut Selection) -> (bool, bool) {
    let units = &state.problem().units;
    let is_in_air = selection.kind == Kind::Convection
        && Physics::of(units) == Physics::Heat
        && units.length.is_some();
    let (coefficient, value) = match selection.kind {
        _ if is_in_air => (Some("Film coefficient h, W/(m² K)"), "Ambient temperature"),
        Kind::Dirichlet => (None, Physics::of(&state.problem().units).value()),
        Kind::Neumann => (None, "Flux into the domain"),
        Kind::Robin => (Some("Coefficient κ"), "h, in k ∂u/∂n + κu = h"),
        Kind::Convection => (Some("Film coefficient h"), "Ambient value"),
        Kind::Power => (None, "In all, into the domain"),
    };
    // A press elsewhere would take the keyboard away again.
    let mut focuses =
        !ui.input(|input| input.pointer.any_down()) && std::mem::take(&mut selection.wants_focus);
    let mut is_valid = true;
    let mut is_entered = is_in_air && airs(ui, selection);
    for (label, text) in [
        (coefficient, &mut selection.coefficient),
        (Some(value), &mut selection.value),
    ] {
        if let Some(label) = label {
            let outcome = fields::expression(
                ui,
                state,
                (label, Scope::Boundary),
                text,
                std::mem::take(&mut focuses),
            );
            is_valid &= outcome.is_valid;
            is_entered |= outcome.is_entered;
        }
    }
    (is_valid, is_entered)
}
