//! The selected thing's name, place, size and make.

use eframe::egui::{CollapsingHeader, Ui};
use glam::{DQuat, DVec3};

use super::fields::{self, Pace};
use super::{body, condition, tools};
use crate::scene::transform::Motion;
use crate::viewer::editing::contents::Thing;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::figure::{Figure, box_round};
use crate::viewer::editing::words::Physics;
use crate::viewer::panels::widgets::{form, section};
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;

const AXES: [&str; 3] = ["x", "y", "z"];
/// A scrub moves a thing by this share of the diagonal for each hundred points, or turns it by this
/// many degrees.
const SHIFT_PACE: f64 = 0.15;
const TURN_PACE: f64 = 60.0;

pub fn show(ui: &mut Ui, state: &mut State, thing: &Thing) {
    if let Some(name) = fields::words(ui, "Name", &thing.name).filter(|name| !name.is_empty()) {
        state.rename(thing, name);
    }
    let problem = state.edited_model().problem.clone();
    let is_filled = thing.material.is_some()
        || !(thing.given_faces.is_empty()
            || problem.is_obstacle(&thing.faces)
            || problem.is_sheet(&thing.faces));
    let is_of_assembly = is_filled && !thing.is_alone;
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        Action::Duplicate.button(ui, state);
        Action::Delete.button(ui, state);
        if is_of_assembly {
            body::conductor(ui, state, thing);
        }
    });
    if let Some(index) = thing.source() {
        power(ui, state, index);
    }
    if let [entry] = thing.entries[..] {
        sides(ui, state, entry);
    }
    // A part is selected for what it is made of, and a lone shape for what holds on it.
    if is_of_assembly {
        body::show(ui, state, thing);
        if state.editor.selection.is_some() {
            section(ui, "Its outer faces");
        }
    }
    condition::show(ui, state);
    if is_filled && !is_of_assembly {
        body::show(ui, state, thing);
    }
    CollapsingHeader::new("Place and size")
        .default_open(true)
        .show_unindented(ui, |ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            form(ui, "place", |ui| {
                place(ui, state, thing);
                if thing.source().is_none() {
                    size(ui, state, thing);
                    turn(ui, state, thing);
                }
            });
        });
}

fn power(ui: &mut Ui, state: &mut State, index: usize) {
    let model = state.edited_model();
    let problem = &model.problem;
    let label = Physics::of(&problem.units).power();
    ui.horizontal(|ui| {
        ui.label(label);
        let given = model.scene.point_sources[index].power;
        let pace = Pace::Relative(problem.scaling.flux());
        if let Some(power) = fields::number(
            ui,
            state,
            &format!("{label} of the point"),
            Some(given),
            pace,
        ) {
            state.adjust(move |document| document.set_power(index, power));
        }
        if let Some(unit) = problem.units.of_flux(problem.dimension) {
            ui.weak(unit);
        }
    });
}

/// The colours of a stroke that has one on each side.
fn sides(ui: &mut Ui, state: &mut State, entry: usize) {
    let Some(written) = state.edited_model().document.sides_of(entry) else {
        return;
    };
    // Until an edit has loaded, the picker shows what was picked.
    let id = ui.scope_id().with(("sides", entry));
    let picked = ui
        .data(|data| data.get_temp::<[[f32; 3]; 2]>(id))
        .filter(|_| state.is_busy());
    let mut colours = picked.unwrap_or(written);
    ui.horizontal(|ui| {
        ui.label("Left and right");
        if tools::colours(ui, &mut colours) {
            state.hold();
            state.adjust(move |document| document.set_sides(entry, colours));
        }
    });
    ui.data_mut(|data| data.insert_temp(id, colours));
}

/// Adds a row with a number, which is `given` before any drag and `now` within one.
fn number_row(
    ui: &mut Ui,
    state: &mut State,
    label: &str,
    [given, now]: [f64; 2],
    pace: Pace,
) -> Option<f64> {
    ui.label(label);
    // A scrub starts from what was given, and its own field shows how far it has come.
    let is_scrubbing = ui.input(|input| {
        input
            .pointer
            .press_origin()
            .is_some_and(|at| ui.clip_rect().contains(at))
    });
    let shown = if is_scrubbing { given } else { now };
    let number = ui
        .horizontal(|ui| fields::number(ui, state, label, Some(shown), pace))
        .inner;
    ui.end_row();
    number
}

fn place(ui: &mut Ui, state: &mut State, thing: &Thing) {
    let scale = state.edited_model().problem.frame.scale;
    let center = thing.center();
    let now = state.motion_of(&thing.key).apply(center);
    for axis in 0..state.problem().dimension {
        let label = format!("Centre {}", AXES[axis]);
        let short = [center, now].map(|point| crate::scene::rounded(point[axis], 1e-3 * scale));
        if let Some(place) = number_row(ui, state, &label, short, Pace::Fixed(SHIFT_PACE * scale)) {
            state.move_thing(
                &thing.key,
                Motion::shifting((place - center[axis]) * DVec3::AXES[axis]),
            );
        }
    }
}

fn size(ui: &mut Ui, state: &mut State, thing: &Thing) {
    let scale = state.motion_of(&thing.key).scale;
    let (label, size) = match state.edited_model().document.figure_of(thing) {
        Some(Figure::Ball { radius, .. }) => ("Radius", radius),
        Some(Figure::Box { corners, turn }) => {
            for axis in 0..state.problem().dimension {
                let mut sides = corners.size();
                let label = format!("Side {}", AXES[axis]);
                let entered = number_row(
                    ui,
                    state,
                    &label,
                    [sides[axis], scale * sides[axis]],
                    Pace::Positive,
                );
                let Some(side) = entered else { continue };
                sides[axis] = side;
                let figure = Figure::Box {
                    corners: box_round(corners.center(), sides),
                    turn,
                };
                let thing = thing.clone();
                state.edit(move |model, document| {
                    document.set_figure(model, &thing, &figure);
                    Some(Chosen::Thing(thing.key.clone()))
                });
            }
            return;
        }
        _ => ("Width", thing.bounds.size().max_element()),
    };
    let entered = number_row(ui, state, label, [size, scale * size], Pace::Positive);
    if let Some(new) = entered.filter(|&new| new > 0.0) {
        state.move_thing(
            &thing.key,
            Motion::about(thing.center(), new / size, DQuat::IDENTITY),
        );
    }
}

/// Each field turns the thing from where it is, and so goes back to 0.
fn turn(ui: &mut Ui, state: &mut State, thing: &Thing) {
    if matches!(
        state.edited_model().document.figure_of(thing),
        Some(Figure::Ball { .. })
    ) && thing.entries.len() < 2
    {
        return;
    }
    let so_far = state.motion_of(&thing.key).turn.to_scaled_axis();
    let first = if state.problem().dimension == 2 { 2 } else { 0 };
    for axis in first..3 {
        let label = format!("Turn about {}, °", AXES[axis]);
        let now = crate::scene::rounded(so_far[axis].to_degrees(), 10.0);
        if let Some(degrees) = number_row(ui, state, &label, [0.0, now], Pace::Fixed(TURN_PACE)) {
            let turn = DQuat::from_axis_angle(DVec3::AXES[axis], degrees.to_radians());
            state.move_thing(&thing.key, Motion::about(thing.center(), 1.0, turn));
        }
    }
}
