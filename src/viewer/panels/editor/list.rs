//! The list of what is in the scene.

use eframe::egui::{Button, RichText, ScrollArea, Shape, Stroke, Ui, vec2};

use super::fields::{name, shown};
use crate::scene::physics::with_unit;
use crate::viewer::editing::contents::{Row, Thing};
use crate::viewer::editing::document::Kind;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::model::Model;
use crate::viewer::editing::pick::Mode;
use crate::viewer::editing::words::Physics;
use crate::viewer::state::State;

const ROW_HEIGHT: f32 = 18.0;
const MOST_ROWS: f32 = 7.5;
const EYE_WIDTH: f32 = 20.0;

pub fn show(ui: &mut Ui, state: &mut State) {
    let model = state.edited_model();
    let rows = &model.contents.rows;
    let is_chosen = |state: &State, row: Row| match row {
        Row::Thing(index) => state.editor.thing.as_ref() == Some(&model.contents.things[index].key),
        Row::Entry(entry) => {
            let selection = state.editor.selection.as_ref();
            state.editor.thing.is_none()
                && selection.is_some_and(|own| own.entry == entry && own.picks.is_empty())
        }
    };
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing = vec2(2.0, 1.0);
        ui.spacing_mut().button_padding = vec2(3.0, 1.0);
        ui.spacing_mut().interact_size.y = ROW_HEIGHT;
        let pitch = ROW_HEIGHT + ui.spacing().item_spacing.y;
        let mut area = ScrollArea::vertical()
            .id_salt("contents")
            .max_height(MOST_ROWS * pitch)
            .min_scrolled_height(MOST_ROWS * pitch)
            .auto_shrink([false, true]);

        // What has been selected in a view is brought into sight.
        let chosen = rows.iter().position(|&row| is_chosen(state, row));
        let id = ui.scope_id().with("chosen row");
        let before = ui.data_mut(|data| {
            std::mem::replace(data.get_temp_mut_or_default::<Option<usize>>(id), chosen)
        });
        if let Some(row) = chosen.filter(|_| chosen != before) {
            area = area.vertical_scroll_offset(((row as f32 - MOST_ROWS / 2.0) * pitch).max(0.0));
        }
        area.show_rows(ui, ROW_HEIGHT, rows.len(), |ui, range| {
            for index in range {
                let is_chosen = is_chosen(state, rows[index]);
                if ui
                    .horizontal(|ui| row(ui, state, &model, rows[index], is_chosen))
                    .inner
                {
                    ui.data_mut(|data| data.insert_temp(id, Some(index)));
                }
            }
        });
    });
}

/// Returns whether it was clicked.
fn row(ui: &mut Ui, state: &mut State, model: &Model, row: Row, is_chosen: bool) -> bool {
    let (words, chosen) = match row {
        Row::Thing(index) => {
            let thing = &model.contents.things[index];
            eye(ui, state, thing);
            (describe(model, thing), Chosen::Thing(thing.key.clone()))
        }
        Row::Entry(entry) => {
            ui.add_space(EYE_WIDTH + ui.spacing().item_spacing.x);
            (
                format!("{}: {}", name_of(model, entry), condition_of(model, entry)),
                Chosen::Entry(entry),
            )
        }
    };
    let is_flagged = match row {
        Row::Thing(index) => flags(model, &model.contents.things[index]).next().is_some(),
        Row::Entry(entry) => model.problem.lost.contains(&entry),
    };
    let mut words = RichText::new(words);
    if is_flagged {
        words = words.color(ui.visuals().warn_fg_color);
    }
    let is_clicked = ui
        .add(Button::selectable(is_chosen, words).truncate())
        .clicked();
    if is_clicked {
        state.editor.choose(model, Some(chosen));
        match (row, &mut state.editor.selection) {
            (Row::Entry(_), Some(selection)) => selection.wants_focus = true,
            (Row::Thing(_), _) if state.editor.tool.mode.draws() => {
                state.editor.tool.mode = Mode::Move
            }
            _ => {}
        }
    }
    is_clicked
}

fn eye(ui: &mut Ui, state: &mut State, thing: &Thing) {
    let is_hidden = state.is_hidden(thing);
    let ink = ui
        .visuals()
        .text_color()
        .gamma_multiply(if is_hidden { 0.2 } else { 0.8 });
    let response = ui.add_sized([EYE_WIDTH, ROW_HEIGHT], Button::new("").frame(false));
    let center = response.rect.center();
    ui.painter().add(Shape::ellipse_stroke(
        center,
        vec2(6.0, 3.8),
        Stroke::new(1.0, ink),
    ));
    ui.painter().circle_filled(center, 1.9, ink);
    name(
        ui,
        &response,
        &format!("{} {}", if is_hidden { "Show" } else { "Hide" }, thing.name),
    );
    if response
        .on_hover_text("Hide it or show it. A hidden thing is still solved")
        .clicked()
    {
        state.toggle_hidden(thing);
    }
}

/// Among plain numbers, one conductivity for all is usual.
fn lacks_material(model: &Model, thing: &Thing) -> bool {
    let is_physical = Physics::of(&model.problem.units) != Physics::Plain;
    thing.is_part && thing.material.is_none() && (is_physical || model.problem.has_materials())
}

/// Gives what may have been overlooked of a part.
fn flags(model: &Model, thing: &Thing) -> impl Iterator<Item = &'static str> {
    let flags = [
        lacks_material(model, thing).then_some("no material"),
        thing.is_apart.then_some("touches nothing"),
    ];
    flags.into_iter().flatten()
}

fn describe(model: &Model, thing: &Thing) -> String {
    let mut parts: Vec<String> = flags(model, thing).map(str::to_owned).collect();
    if let Some(index) = thing.material {
        let material = &model.scene.materials[index];
        let physics = Physics::of(&model.problem.units);
        let symbol = if physics == Physics::Electrostatics {
            "εr"
        } else {
            "k"
        };
        parts.push(format!(
            "{symbol} = {}",
            shown(material.conductivity / physics.conductivity_unit())
        ));
        let unit = model.problem.units.of_flux(model.problem.dimension);
        parts.extend(
            material
                .power
                .map(|power| with_unit(shown(power), unit.as_deref())),
        );
        parts.extend(material.source.as_ref().map(|_| "a source".to_owned()));
    }
    if let Some(index) = thing.source() {
        parts.push(format!(
            "{} in all",
            shown(model.scene.point_sources[index].power)
        ));
    }
    match thing.entries[..] {
        // A condition that several parts share has a row of its own.
        [entry]
            if thing.is_part
                && !parts.is_empty()
                && model.contents.rows.contains(&Row::Entry(entry)) => {}
        [] if parts.is_empty() => parts.push("no face is boundary".to_owned()),
        [] => {}
        [entry] => parts.push(condition_of(model, entry)),
        _ => parts.push(format!("{} conditions", thing.entries.len())),
    }
    format!("{}: {}", thing.name, parts.join("; "))
}

/// Which faces an entry takes, in a word or two.
pub fn name_of(model: &Model, index: usize) -> String {
    let entry = &model.entries[index];
    let whole = entry.group.as_ref().unwrap_or(&entry.shape);
    let is_rest = model
        .problem
        .parts
        .iter()
        .any(|part| part.entries[1..].contains(&index))
        && entry.group.is_none();
    match &entry.selected[..] {
        _ if let Some(name) = &entry.name => name.clone(),
        [] if entry.has_filter => format!("part of {whole}"),
        [] if is_rest => "the rest".to_owned(),
        [] => whole.clone(),
        items if items.iter().all(|kind| kind == "brush" || kind == "stroke") => {
            "painted".to_owned()
        }
        [kind] => format!("a {kind}"),
        several => format!("{} pieces", several.len()),
    }
}

fn condition_of(model: &Model, index: usize) -> String {
    let entry = &model.entries[index];
    let coefficient = entry.coefficient.as_deref().unwrap_or_default();
    match &entry.condition {
        _ if model.problem.lost.contains(&index) => "its faces are gone".to_owned(),
        Some((Kind::Dirichlet, value)) => format!("u = {value}"),
        Some((Kind::Neumann, value)) if value == "0" => "reflects".to_owned(),
        Some((Kind::Neumann, value)) => format!("flux = {value}"),
        Some((Kind::Robin, value)) => format!("κ = {coefficient}, h = {value}"),
        Some((Kind::Convection, value)) => format!("in air at {value}, h = {coefficient}"),
        Some((Kind::Power, value)) => format!("{value} in all"),
        None => "its own colours".to_owned(),
    }
}
