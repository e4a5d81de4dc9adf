//! What the selected body is made of, what heats it, and how it touches the others.

use eframe::egui::{CollapsingHeader, ComboBox, Ui};
use toml_edit::Value;

use super::fields::{self, Pace};
use super::physics;
use crate::scene::expr::Scope;
use crate::viewer::editing::contents::Thing;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::typed::parse_typed;
use crate::viewer::editing::words::Physics;
use crate::viewer::state::State;

pub fn show(ui: &mut Ui, state: &mut State, thing: &Thing) {
    let model = state.edited_model();
    let physics = Physics::of(&model.problem.units);
    let material = thing.material.map(|index| &model.scene.materials[index]);
    heading(ui, state, thing, physics);
    let given = material.map(|material| material.conductivity);
    if let Some(conductivity) = physics::conductivity(ui, state, "Body's conductivity", given) {
        set(state, thing, "conductivity", conductivity.into());
    }
    match thing
        .material
        .and_then(|index| model.document.source_of(index))
    {
        Some(written) => source(ui, state, thing, written),
        None => power(
            ui,
            state,
            thing,
            material.and_then(|material| material.power),
        ),
    }
    if let Some(index) = thing.material.filter(|_| model.scene.materials.len() > 1) {
        let has_any = model
            .scene
            .contacts
            .iter()
            .any(|own| own.between.concat().contains(&index));
        CollapsingHeader::new("Contacts")
            .default_open(has_any)
            .show_unindented(ui, |ui| contact(ui, state, index));
    }
}

fn set(state: &mut State, thing: &Thing, key: &'static str, value: Value) {
    let thing = thing.clone();
    state.edit(move |model, document| {
        document.set_of_body(model, &thing, key, value.clone());
        Some(Chosen::Thing(thing.key.clone()))
    });
}

fn heading(ui: &mut Ui, state: &mut State, thing: &Thing, physics: Physics) {
    ui.horizontal(|ui| {
        ui.label("Material of this body")
            .on_hover_text(physics.conductivity());
        // A thing that is only a material goes with Delete.
        if let Some(index) = thing.material.filter(|_| !thing.given_faces.is_empty())
            && ui
                .small_button("×")
                .on_hover_text("Remove this material")
                .clicked()
        {
            state.adjust(move |document| document.remove_material(index));
        }
    });
}

fn power(ui: &mut Ui, state: &mut State, thing: &Thing, given: Option<f64>) {
    let problem = state.edited_model().problem.clone();
    let label = Physics::of(&problem.units).power();
    ui.horizontal(|ui| {
        ui.label(label)
            .on_hover_text("In all, spread evenly through the body");
        let name = format!("{label} of the body");
        if let Some(power) = fields::number(ui, state, &name, given, Pace::Relative(1.0)) {
            set(state, thing, "power", power.into());
        }
        ui.weak(problem.units.of_flux(problem.dimension).unwrap_or_default());
    });
}

fn source(ui: &mut Ui, state: &mut State, thing: &Thing, written: String) {
    let label = "Its f, for each unit of volume";
    let id = ui.scope_id().with((label, &thing.key, &written));
    let mut text = ui
        .data(|data| data.get_temp::<String>(id))
        .unwrap_or(written);
    let outcome = fields::expression(ui, state, (label, Scope::Domain), &mut text, false);
    if outcome.is_entered
        && let Ok(value) = parse_typed(&text, Scope::Domain, &state.problem().fields)
    {
        set(state, thing, "source", value);
        ui.data_mut(|data| data.remove::<String>(id));
    } else {
        ui.data_mut(|data| data.insert_temp(id, text));
    }
    if ui.button("Give its power instead").clicked() {
        set(state, thing, "power", 0.into());
    }
}

/// The button that holds a body of an assembly at one value.
pub fn conductor(ui: &mut Ui, state: &mut State, thing: &Thing) {
    let help =
        "Hold all of this body at one value. In electrostatics, air is added round the assembly";
    if ui.button("Conductor").on_hover_text(help).clicked() {
        let thing = thing.clone();
        state.edit(move |model, document| {
            document.make_conductor(model, &thing);
            Some(Chosen::Thing(thing.key.clone()))
        });
    }
}

fn contact(ui: &mut Ui, state: &mut State, own: usize) {
    let model = state.edited_model();
    let scene = &model.scene;
    let title = |index: usize| scene.materials[index].title(index);
    let contact_with = |other: usize| {
        scene
            .contacts
            .iter()
            .find(|contact| contact.joins([own, other]))
    };
    let others: Vec<usize> = (0..scene.materials.len())
        .filter(|&other| other != own)
        .collect();
    let id = ui.scope_id().with(("contact", own));
    let picked = ui
        .data(|data| data.get_temp::<usize>(id))
        .filter(|other| others.contains(other));
    let known = others
        .iter()
        .copied()
        .find(|&other| contact_with(other).is_some());
    let mut other = picked.or(known).unwrap_or(others[0]);
    let list = ComboBox::from_id_salt("contact")
        .selected_text(format!("with {}", title(other)))
        .show_ui(ui, |ui| {
            for &choice in &others {
                ui.selectable_value(&mut other, choice, title(choice));
            }
        });
    fields::name(ui, &list.response, "Contact with");
    ui.data_mut(|data| data.insert_temp(id, other));

    let is_heat = Physics::of(&scene.units) == Physics::Heat && scene.units.length.is_some();
    let contact = contact_with(other);
    let rows = [
        (
            "Resistance",
            "resistance",
            contact.map(|own| own.resistance),
            is_heat.then_some("m² K/W"),
        ),
        (
            "Gap",
            "gap",
            contact.map(|own| own.gap),
            scene.units.length.map(|(name, _)| name),
        ),
    ];
    for (label, key, given, unit) in rows {
        ui.horizontal(|ui| {
            ui.label(label);
            let given = given.filter(|&given| given > 0.0);
            if let Some(value) = fields::number(ui, state, label, given, Pace::Positive) {
                let chosen = state.editor.chosen();
                state.edit(move |model, document| {
                    document.set_contact(model, [own, other], key, value);
                    chosen.clone()
                });
            }
            ui.weak(unit.unwrap_or_default());
        });
    }
}
