//! The editor's part for units, materials and point sources.

use eframe::egui::{ComboBox, TextEdit, Ui};

use super::widgets::{form, row, section};
use crate::scene::physics::LENGTHS;
use crate::viewer::editing::document::Document;
use crate::viewer::editing::physics::NamedBody;
use crate::viewer::editing::words::Physics;
use crate::viewer::state::State;

fn edit(state: &mut State, change: impl FnOnce(&mut Document)) {
    state.edit(|_, document| {
        change(document);
        None
    });
}

pub fn show(ui: &mut Ui, state: &mut State) {
    section(ui, "Physics");
    units(ui, state);
    let (model, physics) = (state.model.clone(), Physics::of(&state.problem().units));
    ui.label(physics.conductivity())
        .on_hover_text("Wherever no material is");
    if let Some(conductivity) = conductivity(
        ui,
        "Conductivity",
        physics,
        Some(model.problem.scaling.conductivity),
    ) {
        edit(state, |document| document.set_conductivity(conductivity));
    }
    for (index, (name, given)) in model.document.materials().into_iter().enumerate() {
        ui.horizontal(|ui| {
            if ui
                .small_button("×")
                .on_hover_text("Remove this material")
                .clicked()
            {
                edit(state, |document| document.set_material(index, None));
            }
            ui.add(eframe::egui::Label::new(format!("In {name}")).truncate());
        });
        if let Some(conductivity) =
            conductivity(ui, &format!("Material {}", index + 1), physics, Some(given))
        {
            edit(state, |document| {
                document.set_material(index, Some(conductivity))
            });
        }
    }
    let mut is_outside = model.problem.far.is_some();
    if ui
        .checkbox(&mut is_outside, "Open space")
        .on_hover_text("Solve in all space outside the boundaries")
        .changed()
    {
        edit(state, |document| document.set_outside(is_outside));
    }
    point_sources(ui, state, physics);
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
        edit(state, |document| document.set_physics(physics));
    } else if length != was_length {
        edit(state, |document| document.set_length(length));
    }
}

/// For the body that a face is on.
pub fn material_of(ui: &mut Ui, state: &mut State, face: usize) {
    ui.label("Material of this body");
    let Some(conductivity) = conductivity(
        ui,
        "Body's conductivity",
        Physics::of(&state.problem().units),
        None,
    ) else {
        return;
    };
    match NamedBody::of_face(&state.model, face) {
        Some(body) => edit(state, |document| {
            document.give_material(&body, conductivity)
        }),
        None => {
            let cause = "This body has no name in its file, which a material needs. STEP, glTF, 3MF and OBJ can name bodies.";
            state.editor.refusal = Some(cause.to_owned());
        }
    }
}

/// A number, and a list of common materials. Returns a new one once it has been entered or chosen.
fn conductivity(ui: &mut Ui, name: &str, physics: Physics, given: Option<f64>) -> Option<f64> {
    let fields = ui.horizontal(|ui| {
        let mut chosen = number_field(ui, name, given);
        let known = physics
            .materials()
            .iter()
            .find(|(_, own)| Some(*own) == given);
        let list = ComboBox::from_id_salt(name)
            .width(ui.available_width() - 8.0)
            .truncate();
        if !physics.materials().is_empty() {
            let list = list
                .selected_text(known.map_or("Choose…", |(name, _)| name))
                .show_ui(ui, |ui| {
                    for &(material, own) in physics.materials() {
                        chosen = ui
                            .selectable_label(Some(own) == given, material)
                            .clicked()
                            .then_some(own)
                            .or(chosen);
                    }
                });
            ui.ctx().accesskit_node_builder(list.response.id, |node| {
                node.set_label(format!("{name} from a list"))
            });
        }
        chosen
    });
    fields.inner.filter(|&chosen| Some(chosen) != given)
}

/// Returns what was typed, once the field is left. What is not a number stays there, marked.
fn number_field(ui: &mut Ui, name: &str, given: Option<f64>) -> Option<f64> {
    let id = ui.scope_id().with(name);
    let shown = |number: f64| {
        if number == 0.0 || (1e-3..1e6).contains(&number.abs()) {
            number.to_string()
        } else {
            format!("{number:e}")
        }
    };
    let mut text = ui
        .data(|data| data.get_temp::<String>(id))
        .unwrap_or_else(|| given.map(shown).unwrap_or_default());
    let parsed = |text: &str| {
        text.trim()
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
    };
    let ink = parsed(&text).is_none().then(|| ui.visuals().error_fg_color);
    let response = ui.add(
        TextEdit::singleline(&mut text)
            .id_salt(name)
            .desired_width(72.0)
            .text_color_opt(ink),
    );
    ui.ctx()
        .accesskit_node_builder(response.id, |node| node.set_label(name));
    let entered = parsed(&text).filter(|_| response.lost_focus());
    if entered.is_some() {
        ui.data_mut(|data| data.remove::<String>(id));
    } else if response.changed() {
        ui.data_mut(|data| _ = data.insert_temp(id, text));
    }
    entered.filter(|&number| Some(number) != given)
}

fn point_sources(ui: &mut Ui, state: &mut State, physics: Physics) {
    let (powers, unit) = (
        state.model.document.powers(),
        state.problem().units.of_flux(state.problem().dimension),
    );
    for (index, &power) in powers.iter().enumerate() {
        ui.horizontal(|ui| {
            if ui
                .small_button("×")
                .on_hover_text("Remove this point source")
                .clicked()
            {
                edit(state, |document| document.set_power(index, None));
            }
            ui.label(format!("Point {}", index + 1));
            if let Some(power) = number_field(
                ui,
                &format!("{} of point {}", physics.power(), index + 1),
                Some(power),
            ) {
                edit(state, |document| document.set_power(index, Some(power)));
            }
            unit.iter().for_each(|unit| _ = ui.weak(unit));
        });
    }
    let help = "At the probe, or else in the middle of the slice. Drag it in the flat view";
    if ui
        .button("Add a point source")
        .on_hover_text(help)
        .clicked()
    {
        let at = state.probe.map_or(state.slice.center, |spot| {
            state.slice.point(state.slice.locate(spot.point))
        });
        state.edit(|model, document| {
            document.move_point_source(model, powers.len(), at);
            None
        });
    }
}
