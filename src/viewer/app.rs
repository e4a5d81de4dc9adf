//! The window's contents: the menu, the panels and the status line.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::mpsc::{Receiver, channel};

use eframe::egui::{self, Button, Key, KeyboardShortcut, Modifiers, Ui, ViewportCommand};
use eframe::egui_wgpu::RenderState;

use super::panels::Panels;
use super::state::State;
use super::window::Ending;
use super::{Launch, theme, widgets};
use crate::error::{Error, Result};
use crate::export::Destination;
use crate::gpu::Gpu;
use crate::scene::builtin;

const OPEN: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND, Key::O);
const QUIT: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND, Key::Q);

/// The course of `--screenshot`.
enum Screenshot {
    Waiting(Destination),
    /// One frame passes, so that panels which size themselves have settled.
    Due(Destination),
    Asked(Receiver<Result<()>>),
}

pub struct App {
    pub state: State,
    panels: Panels,
    screenshot: Option<Screenshot>,
    title: String,
    ending: Rc<RefCell<Ending>>,
}

impl App {
    pub fn new(
        context: &egui::Context,
        graphics: RenderState,
        gpu: Gpu,
        launch: Launch,
        ending: Rc<RefCell<Ending>>,
    ) -> Self {
        theme::install(context);
        context.set_theme(egui::Theme::Dark);
        let mut state = State::new(context, gpu, &launch);
        state.send();
        let screenshot = launch.screenshot.map(Screenshot::Waiting);
        Self { state, panels: Panels::new(graphics), screenshot, title: String::new(), ending }
    }

    fn choose_scene(&mut self) {
        // Made here, because macOS wants its dialogs started on the main thread.
        let dialog =
            rfd::AsyncFileDialog::new().add_filter("Scenes, meshes and drawings", &["toml", "obj", "xml"]).pick_file();
        self.state.open_chosen(|| pollster::block_on(dialog).map(|file| file.path().to_owned()));
    }

    fn menu(&mut self, ui: &mut Ui) {
        let mut open = ui.input_mut(|input| input.consume_shortcut(&OPEN));
        let mut quit = ui.input_mut(|input| input.consume_shortcut(&QUIT));
        egui::MenuBar::new().ui(ui, |ui| {
            ui.menu_button("File", |ui| {
                open |= ui.add(Button::new("Open…").shortcut_text(ui.ctx().format_shortcut(&OPEN))).clicked();
                quit |= ui.add(Button::new("Quit").shortcut_text(ui.ctx().format_shortcut(&QUIT))).clicked();
            });
            ui.menu_button("Scenes", |ui| {
                for scene in builtin::ALL {
                    if ui.button(scene.name).on_hover_text(scene.summary()).clicked() {
                        self.state.open(Path::new(scene.name));
                    }
                }
            });
        });
        if open {
            self.choose_scene();
        }
        if quit {
            ui.send_viewport_cmd(ViewportCommand::Close);
        }
    }

    fn status(&mut self, ui: &mut Ui) {
        let state = &mut self.state;
        if let Some(failure) = state.failure.clone() {
            ui.horizontal_wrapped(|ui| {
                if ui.button("Dismiss").clicked() {
                    state.failure = None;
                }
                ui.colored_label(ui.visuals().error_fg_color, failure.to_string());
            });
        }
        let of_walks = state.snapshot.as_ref().map(|snapshot| snapshot.counts.warnings()).unwrap_or_default();
        for warning in state.problem().warnings.iter().chain(&of_walks) {
            ui.colored_label(ui.visuals().warn_fg_color, warning);
        }
        ui.horizontal(|ui| {
            let Some(snapshot) = state.snapshot.as_ref().filter(|_| state.loading.is_none()) else {
                ui.label(if state.failure.is_some() { "Stopped" } else { "Opening…" });
                return;
            };
            let counts = snapshot.counts;
            ui.label(format!("{} walks per point", snapshot.wpp.floor()));
            if counts.walks > 0 {
                ui.separator();
                ui.label(format!("{} walks a second", widgets::count(counts.walks as f64 / counts.seconds)));
                ui.separator();
                ui.label(format!("{:.1} steps a walk", counts.steps as f64 / counts.walks as f64));
            }
            if snapshot.is_training {
                ui.separator();
                ui.label(format!("training: {} steps", snapshot.training.steps));
            }
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| ui.weak(&snapshot.adapter));
        });
    }

    fn follow_screenshot(&mut self, context: &egui::Context) {
        let Some(stage) = self.screenshot.take() else { return };
        let end = |outcome: Result<()>| {
            self.ending.borrow_mut().failure = outcome.err();
            context.send_viewport_cmd(ViewportCommand::Close);
            None
        };
        let settled = self.state.snapshot.as_ref().filter(|snapshot| snapshot.settled);
        self.screenshot = match (stage, &self.state.failure) {
            (_, Some(failure)) => end(Err(failure.clone())),
            _ if settled.is_some_and(|snapshot| snapshot.points == 0) => end(Err(self.state.problem().slice_misses())),
            (Screenshot::Waiting(file), _) if settled.is_some() => Some(Screenshot::Due(file)),
            (Screenshot::Waiting(file), _) => return self.screenshot = Some(Screenshot::Waiting(file)),
            (Screenshot::Due(file), _) => {
                let (sender, saved) = channel();
                context.request_screenshot(move |image| {
                    _ = sender.send(file.write_colours(image.size, bytemuck::cast_slice(image.as_raw())));
                });
                Some(Screenshot::Asked(saved))
            }
            (Screenshot::Asked(saved), _) => match saved.try_recv() {
                Ok(outcome) => end(outcome),
                Err(std::sync::mpsc::TryRecvError::Empty) => Some(Screenshot::Asked(saved)),
                Err(_) => end(Err(Error::new("the window could not be captured"))),
            },
        };
        context.request_repaint();
    }
}

impl eframe::App for App {
    fn ui(&mut self, ui: &mut Ui, _frame: &mut eframe::Frame) {
        self.state.receive();
        egui::Panel::top("menu").show(ui, |ui| self.menu(ui));
        egui::Panel::bottom("status").show(ui, |ui| self.status(ui));
        egui::CentralPanel::no_frame().show(ui, |ui| self.panels.show(ui, &mut self.state));
        self.state.send();

        let title = format!("{} – Lodestar", self.state.problem().path.file_name().unwrap_or_default().display());
        if title != self.title {
            ui.send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
        self.follow_screenshot(&ui.ctx().clone());
    }

    fn clear_color(&self, visuals: &egui::Visuals) -> [f32; 4] {
        visuals.extreme_bg_color.to_normalized_gamma_f32()
    }

    fn persist_egui_memory(&self) -> bool {
        false
    }
}

impl Drop for App {
    fn drop(&mut self) {
        self.ending.borrow_mut().worker = self.state.worker.stop();
    }
}
