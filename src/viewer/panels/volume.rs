//! The switches of what is shown off the slice.

use eframe::egui::{ComboBox, DragValue, Slider, SliderClamping, Ui};

use super::editor::list::name_of;
use super::widgets::{counted, form, number, row};
use crate::scene::view::MOST_LEVELS;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::worker::request::{Overlay, Seeds};

pub fn show(ui: &mut Ui, state: &mut State) {
    let is_solid = state.problem().dimension == 3;
    if is_solid {
        ui.horizontal(|ui| {
            Action::overlay(ui, state, Overlay::Surface);
            Action::CutAway.checkbox(ui, state, state.cut_away);
        });
        Action::overlay(ui, state, Overlay::Isosurfaces);
        if state.shows(Overlay::Isosurfaces) {
            ui.indent("levels", |ui| levels(ui, state));
        }
        Action::overlay(ui, state, Overlay::FieldLines);
        if state.shows(Overlay::FieldLines) {
            ui.indent("seeds", |ui| seeds(ui, state));
        }
    }
    ui.horizontal(|ui| {
        [Overlay::Line, Overlay::Walks].map(|overlay| Action::overlay(ui, state, overlay))
    });
    ui.horizontal(|ui| {
        [Overlay::Totals, Overlay::Origins].map(|overlay| Action::overlay(ui, state, overlay))
    });
    let progress = state
        .snapshot
        .as_ref()
        .and_then(|snapshot| snapshot.volume_progress);
    if let Some(progress) = progress.filter(|_| is_solid && state.display.shows_volume()) {
        let spacing = number(f64::from(progress.spacing) * state.problem().frame.scale);
        let source = progress
            .walks
            .map_or("Grid".to_owned(), |walks| counted(walks as f64, "walk"));
        let help = "Detail below this spacing is blurred. Hover the surface, or draw a line, for a value and its error";
        ui.weak(format!("{source}, lattice of {spacing}"))
            .on_hover_text(help);
    }
}

fn levels(ui: &mut Ui, state: &mut State) {
    let Some(scale) = state
        .snapshot
        .as_ref()
        .map(|snapshot| snapshot.solution_scale)
    else {
        return;
    };
    let display = &mut state.display;
    let mut level = display.level_in(scale);
    ui.spacing_mut().slider_width = (ui.available_width() - 110.0).max(40.0);
    form(ui, "levels", |ui| {
        row(
            ui,
            "Level",
            "The value of the middle surface. Its mark on the colour bar can be dragged too",
            |ui| {
                let slider = Slider::new(&mut level, scale.range[0]..=scale.range[1])
                    .clamping(SliderClamping::Never);
                let response = ui.add(slider.custom_formatter(|value, _| number(value)));
                display.level = Some(level)
                    .filter(|level| response.changed() && level.is_finite())
                    .or(display.level);
                response
            },
        );
        row(
            ui,
            "Count",
            "How many surfaces there are, evenly spaced in value",
            |ui| {
                ui.add(
                    DragValue::new(&mut display.levels)
                        .range(1..=MOST_LEVELS)
                        .speed(0.05),
                )
            },
        );
    });
}

fn seeds(ui: &mut Ui, state: &mut State) {
    let model = state.model.clone();
    let name = |seeds: Option<Seeds>| match seeds {
        Some(Seeds::Probe) => "The probe".to_owned(),
        Some(Seeds::Boundary(count)) if count <= model.entries.len() => {
            format!("{count}: {}", name_of(&model, count - 1))
        }
        _ => "Automatic".to_owned(),
    };
    form(ui, "seeds", |ui| {
        row(
            ui,
            "From",
            "Where lines start. Automatic takes the smallest boundary that is not insulated",
            |ui| {
                let choices = ComboBox::from_id_salt("seeds")
                    .width(120.0)
                    .truncate()
                    .selected_text(name(state.display.seeds));
                let choices = choices.show_ui(ui, |ui| {
                    ui.style_mut().wrap_mode = Some(eframe::egui::TextWrapMode::Extend);
                    let boundaries =
                        (1..=model.entries.len()).map(|count| Some(Seeds::Boundary(count)));
                    for choice in [None, Some(Seeds::Probe)].into_iter().chain(boundaries) {
                        ui.selectable_value(&mut state.display.seeds, choice, name(choice));
                    }
                });
                choices.response
            },
        );
    });
}
