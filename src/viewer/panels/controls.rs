//! The solver's switches and the slice's position.

use eframe::egui::{Checkbox, ComboBox, ScrollArea, Slider, Ui};

use crate::solver::{Method, Mis};
use crate::viewer::state::{Resolution, State};

pub fn show(ui: &mut Ui, state: &mut State) {
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.horizontal(|ui| {
            if ui.button(if state.running { "Pause" } else { "Run" }).clicked() {
                state.running = !state.running;
            }
            if ui.button("Reset").on_hover_text("Start again with an untrained field").clicked() {
                state.resets += 1;
            }
        });
        ui.separator();
        sampling(ui, state);
        ui.separator();
        slice(ui, state);
    });
}

fn sampling(ui: &mut Ui, state: &mut State) {
    let has_walls = !state.problem().reflecting.is_empty();
    let settings = &mut state.settings;
    let mut guided = settings.method != Method::Uniform;
    let help = "Draw each step's direction from a neural field that learns where the solution is large";
    if ui.checkbox(&mut guided, "Guiding").on_hover_text(help).changed() {
        settings.method = if guided { Method::Guided } else { Method::Uniform };
    }
    ui.add_enabled_ui(guided, |ui| {
        ui.add_enabled(has_walls, Checkbox::new(&mut settings.reflection, "Reflection"))
            .on_hover_text("At a Neumann wall, mirror a direction that points out instead of losing the walk")
            .on_disabled_hover_text("Reflection matters only with guiding and a Neumann wall");
        ui.horizontal(|ui| {
            ui.label("MIS")
                .on_hover_text("Multiple importance sampling: how often a step is guided rather than uniform");
            ui.selectable_value(&mut settings.mis, Mis::Learned, "Learned")
                .on_hover_text("As the field finds best at each point");
            ui.selectable_value(&mut settings.mis, Mis::Fixed, "Fixed").on_hover_text("Half the time");
            ui.selectable_value(&mut settings.mis, Mis::Off, "Off").on_hover_text("Always");
        });
    });
}

fn slice(ui: &mut Ui, state: &mut State) {
    if state.problem().dimension == 3 {
        ui.label("Slice position");
        let mut offset = state.slice.offset();
        let slider = Slider::new(&mut offset, state.problem().offsets(&state.slice))
            .clamping(eframe::egui::SliderClamping::Edits);
        let response = ui.add(slider.custom_formatter(|value, _| crate::viewer::widgets::number(value)));
        if response.changed() {
            state.slice = state.slice.with_offset(offset);
        }
        state.dragging |= response.dragged();
    }
    let text = match state.resolution {
        Resolution::Side(side) => side.to_string(),
        Resolution::Exactly([width, height]) => format!("{width} × {height}"),
    };
    ComboBox::from_label("Pixels").selected_text(text).show_ui(ui, |ui| {
        for side in [64, 128, 256, 512, 1024, 2048] {
            ui.selectable_value(&mut state.resolution, Resolution::Side(side), side.to_string());
        }
    });
}
