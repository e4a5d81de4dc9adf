//! The editor's part for units and the equation's other terms.

use eframe::egui::{Button, ComboBox, Ui};

use super::fields::{self, Pace};
use crate::scene::expr::Scope;
use crate::scene::physics::LENGTHS;
use crate::scene::rounded;
use crate::viewer::editing::typed::parse_typed;
use crate::viewer::editing::words::Physics;
use crate::viewer::panels::widgets::{form, row};
use crate::viewer::state::State;

pub fn show(ui: &mut Ui, state: &mut State) {
    units(ui, state);
    let problem = state.edited_model().problem.clone();
    ui.label(Physics::of(&problem.units).conductivity())
        .on_hover_text("Wherever no material is");
    if let Some(conductivity) = conductivity(
        ui,
        state,
        "Conductivity",
        Some(problem.scaling.conductivity),
    ) {
        state.adjust(move |document| document.set_conductivity(conductivity));
    }
    source(ui, state);
    screening(ui, state);
    let mut is_outside = problem.far.is_some();
    let open_space = ui.checkbox(&mut is_outside, "Open space");
    if open_space
        .on_hover_text("Solve in all space outside the boundaries")
        .changed()
    {
        state.adjust(move |document| document.set_outside(is_outside));
    }
}

fn source(ui: &mut Ui, state: &mut State) {
    let label = "f, for each unit of volume. Heating is negative";
    let mut text = std::mem::take(&mut state.editor.source);
    let outcome = fields::expression(ui, state, (label, Scope::Domain), &mut text, false);
    let is_new = outcome.is_valid && state.drag.is_none() && text != state.model.document.source();
    let applies = outcome.is_entered || (is_new && ui.add(Button::new("Apply source")).clicked());
    if applies && let Ok(value) = parse_typed(&text, Scope::Domain, &state.problem().fields) {
        state.adjust(move |document| document.set_source(value.clone()));
    }
    state.editor.source = text;
}

fn screening(ui: &mut Ui, state: &mut State) {
    let model = state.edited_model();
    let pace = Pace::Relative(30.0 / model.problem.scaling.screening(1.0));
    ui.horizontal(|ui| {
        let label = "Screening σ";
        ui.label(label)
            .on_hover_text("A number, not negative: how fast u is absorbed within the domain");
        if let Some(number) =
            fields::number(ui, state, label, Some(model.document.screening()), pace)
        {
            let number = if state.drag.is_some() {
                number.max(0.0)
            } else {
                number
            };
            state.adjust(move |document| document.set_screening(number));
        }
    });
}

fn units(ui: &mut Ui, state: &mut State) {
    let units = &state.problem().units;
    let (was_physics, was_length) = (Physics::of(units), units.length.map(|(name, _)| name));
    let (mut physics, mut length) = (was_physics, was_length);
    form(ui, "units", |ui| {
        row(
            ui,
            "Words",
            "What u stands for, which names the conditions and labels the results",
            |ui| {
                let choices = ComboBox::from_id_salt("physics")
                    .selected_text(physics.name())
                    .show_ui(ui, |ui| {
                        Physics::ALL.into_iter().for_each(|choice| {
                            _ = ui.selectable_value(&mut physics, choice, choice.name())
                        });
                    });
                choices.response
            },
        );
        row(
            ui,
            "Lengths",
            "The mesh's unit. With one, every other number is per metre",
            |ui| {
                let choices = ComboBox::from_id_salt("length")
                    .selected_text(length.unwrap_or("no unit"))
                    .show_ui(ui, |ui| {
                        for choice in [None]
                            .into_iter()
                            .chain(LENGTHS.map(|(name, _)| Some(name)))
                        {
                            ui.selectable_value(&mut length, choice, choice.unwrap_or("no unit"));
                        }
                    });
                choices.response
            },
        );
    });
    if physics != was_physics {
        state.adjust(move |document| document.set_physics(was_physics, physics));
    } else if length != was_length {
        state.adjust(move |document| document.set_length(length));
    }
}

/// A number, and a list of common materials. Returns one once it has been entered or chosen.
pub fn conductivity(ui: &mut Ui, state: &mut State, name: &str, given: Option<f64>) -> Option<f64> {
    let physics = Physics::of(&state.problem().units);
    let materials = physics.materials();
    let unit = physics.conductivity_unit();
    let row = ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        let typed = fields::number(
            ui,
            state,
            name,
            given.map(|given| given / unit),
            Pace::Positive,
        );
        let mut chosen = typed.map(|typed| rounded(typed * unit, 1e-6 * typed.abs() * unit));
        if materials.is_empty() {
            return chosen;
        }
        let known = materials.iter().find(|(_, own)| Some(*own) == given);
        let list = ComboBox::from_id_salt((name, "list"))
            .width(ui.available_width() - 8.0)
            .truncate()
            .selected_text(known.map_or("Choose…", |(name, _)| name))
            .show_ui(ui, |ui| {
                for &(material, own) in materials {
                    if ui.selectable_label(Some(own) == given, material).clicked() {
                        chosen = Some(own);
                    }
                }
            });
        fields::name(ui, &list.response, &format!("{name} from a list"));
        chosen
    });
    row.inner
}
