//! The bar above the panels, with the menus and the most used controls.

use eframe::egui::{Align, Button, ComboBox, Layout, MenuBar, TextStyle, Ui, vec2};

use super::status;
use crate::viewer::editing::background::Purpose;
use crate::viewer::editing::files::CloseAction;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::worker::request::{Layer, Overlay};

/// Returns whether the panels should go back to their first layout.
pub fn top(ui: &mut Ui, state: &mut State) -> bool {
    let mut reset_layout = false;
    ui.horizontal(|ui| {
        if !state.presenting {
            ui.allocate_ui(vec2(118.0, ui.available_height()), |ui| {
                MenuBar::new().ui(ui, |ui| reset_layout = menus(ui, state))
            });
            ui.separator();
        }
        let stopped = !state.running || (state.stop_at.is_some() && state.is_settled());
        Action::RunOrPause.attach(
            ui.add(Button::new(if stopped { "Run" } else { "Pause" }).min_size(vec2(54.0, 0.0))),
            state,
        );
        Action::Step.button(ui, state);
        Action::Reset.button(ui, state);
        ui.separator();
        Action::Compare.checkbox(ui, state, state.comparing);
        Action::GuidingDemo.button(ui, state);
        Action::Bench.attach(
            ui.add(Button::new("Bench").selected(state.bench.is_open)),
            state,
        );
        Action::overlay(ui, state, Overlay::Glyphs);
        ui.separator();
        let label = ui.label("Layer");
        let layers = ComboBox::from_id_salt("layer")
            .width(150.0)
            .selected_text(state.display.layer.words().0)
            .show_ui(ui, |ui| {
                for layer in Layer::ALL {
                    Action::Show(layer).attach(
                        ui.selectable_label(state.display.layer == layer, layer.words().0),
                        state,
                    );
                }
            });
        layers.response.labelled_by(label.id);
        if ui.available_width() > 90.0 {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                Action::Present.attach(
                    ui.button(if state.presenting { "Leave" } else { "Present" }),
                    state,
                );
                if ui.available_width() > 90.0 {
                    Action::Gallery.attach(ui.button("Scenes"), state);
                }
                if state.offers_tour && !state.presenting && ui.available_width() > 130.0 {
                    offer_tour(ui, state);
                }
            });
        }
    });
    if state.presenting {
        ui.horizontal_wrapped(|ui| presenting(ui, state));
    }
    reset_layout
}

fn offer_tour(ui: &mut Ui, state: &mut State) {
    ui.spacing_mut().item_spacing.x = 2.0;
    if ui
        .small_button("×")
        .on_hover_text("The tour stays in the Help menu")
        .clicked()
    {
        state.offers_tour = false;
    }
    Action::Tour.attach(ui.add(Button::new("Take the tour").selected(true)), state);
}

/// A presentation has no panel of switches and no status line, so this row has what a demo needs of
/// them.
fn presenting(ui: &mut Ui, state: &mut State) {
    const LARGE: f32 = 16.0;
    let settings = state.running_settings();
    ui.scope(|ui| {
        for style in [TextStyle::Body, TextStyle::Button] {
            if let Some(font) = ui.style_mut().text_styles.get_mut(&style) {
                font.size = LARGE;
            }
        }
        Action::Guiding.checkbox(ui, state, settings.is_guided());
        Action::Reflection.checkbox(ui, state, settings.switches.reflection);
        Action::mis(ui, state);
    });
    ui.separator();
    Action::ControlVariate.checkbox(ui, state, settings.predicts());
    Action::Reuse.checkbox(ui, state, settings.reuses());
    Action::Hybrid.checkbox(ui, state, settings.method == crate::method::Method::Hybrid);
    Action::MoveThings.checkbox(ui, state, state.editor.is_open);
    let is_solid = state.problem().dimension == 3;
    let of_volume = Overlay::OF_VOLUME.into_iter().filter(|_| is_solid);
    ui.menu_button("Show", |ui| {
        for overlay in [Overlay::Walks, Overlay::Origins]
            .into_iter()
            .chain(of_volume)
        {
            Action::overlay(ui, state, overlay);
        }
    });
    status::recording(ui, state);
}

fn menus(ui: &mut Ui, state: &mut State) -> bool {
    ui.menu_button("File", |ui| {
        ui.menu_button("New", |ui| {
            Action::New(2).menu_item(ui, state);
            Action::New(3).menu_item(ui, state);
        });
        Action::Choose(Purpose::Open).menu_item(ui, state);
        Action::Gallery.menu_item(ui, state);
        ui.add_enabled_ui(!state.preferences.recent.is_empty(), |ui| {
            ui.menu_button("Open recent", |ui| {
                for file in state.preferences.recent.clone() {
                    let name = file.file_name().unwrap_or_default().to_string_lossy();
                    if ui
                        .button(name)
                        .on_hover_text(file.to_string_lossy())
                        .clicked()
                    {
                        state.close_scene(CloseAction::Open(file));
                    }
                }
            });
        });
        let exports = [
            Action::ExportFigure,
            Action::Choose(Purpose::Report),
            Action::Choose(Purpose::Data),
            Action::Choose(Purpose::Plot),
            Action::Choose(Purpose::Screenshot),
        ];
        let saves = [
            Action::Save,
            Action::Choose(Purpose::Save),
            Action::Choose(Purpose::SaveWithFiles),
        ];
        for group in [&saves[..], &exports] {
            ui.separator();
            group.iter().for_each(|action| action.menu_item(ui, state));
        }
        if state.recording.is_some() {
            Action::Record.attach(ui.button("Stop recording"), state);
        } else {
            Action::Record.menu_item(ui, state);
            ui.add_enabled_ui(state.problem().dimension == 3, |ui| {
                Action::Choose(Purpose::Sweep).menu_item(ui, state)
            });
        }
        ui.separator();
        Action::Quit.menu_item(ui, state);
    });
    let view = ui.menu_button("View", |ui| {
        [
            Action::MoveThings,
            Action::FrameAll,
            Action::Theme,
            Action::Present,
            Action::Bench,
        ]
        .iter()
        .for_each(|action| action.menu_item(ui, state));
        ui.button("Reset panels")
            .on_hover_text("Dock every panel where it started")
            .clicked()
    });
    ui.menu_button("Help", |ui| {
        [Action::Tour, Action::Help].map(|action| action.menu_item(ui, state))
    });
    view.inner == Some(true)
}
