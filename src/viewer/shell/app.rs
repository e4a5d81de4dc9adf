//! One frame of the window: news in, bars and panels, request out.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use eframe::egui::{self, Ui, ViewportCommand};

use super::platform::{Platform, Shutdown};
use super::{bars, dialogs, gallery, status};
use crate::gpu::Gpu;
use crate::viewer::editing::files::{CloseAction, Files};
use crate::viewer::panels::widgets::PictureTexture;
use crate::viewer::panels::{Panels, theme};
use crate::viewer::state::options::StartOptions;
use crate::viewer::state::preferences::Preferences;
use crate::viewer::state::{State, actions};

/// The course of `--screenshot`.
enum Screenshot {
    Waiting(PathBuf),
    /// One frame passes, so that widgets which size themselves have settled.
    Due(PathBuf),
    Asked,
}

pub struct App {
    pub state: State,
    pub panels: Panels,
    gpu: Gpu,
    screenshot: Option<Screenshot>,
    thumbnails: Vec<PictureTexture>,
    title: String,
    shutdown: Rc<RefCell<Shutdown>>,
}

impl App {
    pub fn new(context: &egui::Context, start_options: StartOptions, platform: Platform) -> Self {
        let Platform { gpu, renderer, dialogs, mut preferences, recovery, shutdown } = platform;
        theme::install(context);
        preferences.light = start_options.light.unwrap_or(preferences.light);
        let panels = Panels::new(renderer, &preferences.layout);
        let state = State::new(context, gpu.is_software(), &start_options, preferences, Files::new(dialogs, recovery));
        Self {
            state,
            panels,
            gpu,
            screenshot: start_options.screenshot.map(Screenshot::Waiting),
            thumbnails: Vec::new(),
            title: String::new(),
            shutdown,
        }
    }

    pub fn frame(&mut self, ui: &mut Ui) {
        let (context, state) = (ui.ctx().clone(), &mut self.state);
        state.receive();
        state.keep_edits();
        // Nothing more can be drawn, so there is no asking about edits. The recovery file has them.
        if self.gpu.is_lost() {
            return context.send_viewport_cmd(ViewportCommand::Close);
        }
        if let Some(path) = ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned())) {
            state.close_scene(CloseAction::Open(path));
        }
        if ui.input(|input| input.viewport().close_requested()) && !state.files.may_quit && state.has_unsaved_edits() {
            context.send_viewport_cmd(ViewportCommand::CancelClose);
            state.close_scene(CloseAction::Quit);
        }
        if state.files.question.is_none() && state.recovery_offer().is_none() {
            actions::follow_keys(ui, state);
        }
        let theme = if state.preferences.light { egui::Theme::Light } else { egui::Theme::Dark };
        if context.options(|options| options.theme_preference) != theme.into() {
            context.set_theme(theme);
            context.request_repaint();
        }

        let margin = egui::Frame::side_top_panel(ui.style()).inner_margin(egui::Margin::symmetric(8, 4));
        if egui::Panel::top("top").frame(margin).show(ui, |ui| bars::top(ui, state)).inner {
            self.panels.reset_layout();
        }
        if !state.presenting || state.failure.is_some() {
            egui::Panel::bottom("status").show(ui, |ui| status::show(ui, state));
        }
        egui::CentralPanel::no_frame().show(ui, |ui| self.panels.show(ui, state));
        gallery::show(&context, state, &mut self.thumbnails);
        dialogs::help(&context, state);
        dialogs::ask_about_edits(&context, state);
        dialogs::offer_recovery(&context, state);
        state.keep_edits();
        state.send();

        let name = state.problem().text.path.file_name().unwrap_or_default().display();
        let title = format!("{name}{} – Lodestar", if state.has_unsaved_edits() { " (edited)" } else { "" });
        if title != self.title {
            context.send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
        self.follow_screenshot();
    }

    pub fn preferences(&self) -> Preferences {
        Preferences { layout: self.panels.layout(), ..self.state.preferences.clone() }
    }

    fn follow_screenshot(&mut self) {
        let (Some(stage), state) = (self.screenshot.take(), &mut self.state) else { return };
        let misses = state.snapshot.as_ref().is_some_and(|snapshot| snapshot.pixels.count() == 0);
        let failure = state.failure.clone().or_else(|| misses.then(|| state.problem().slice_misses()));
        if failure.is_some() || (matches!(stage, Screenshot::Asked) && state.notice.is_some()) {
            self.shutdown.borrow_mut().failure = failure;
            return state.close_scene_anyway(CloseAction::Quit);
        }
        self.screenshot = Some(match stage {
            Screenshot::Waiting(path) if !state.is_settled() => {
                return self.screenshot = Some(Screenshot::Waiting(path));
            }
            Screenshot::Waiting(path) => Screenshot::Due(path),
            Screenshot::Due(path) => {
                state.notice = None;
                state.capture(path);
                Screenshot::Asked
            }
            Screenshot::Asked => Screenshot::Asked,
        });
        state.context.request_repaint();
    }
}

impl eframe::App for App {
    fn ui(&mut self, ui: &mut Ui, _frame: &mut eframe::Frame) {
        self.frame(ui);
    }

    fn save(&mut self, storage: &mut dyn eframe::Storage) {
        if self.shutdown.borrow().keeps_preferences {
            self.preferences().store(storage);
        }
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
        let mut shutdown = self.shutdown.borrow_mut();
        shutdown.worker = self.state.worker.stop();
        shutdown.recovery_file = self.state.files.recovery.file().map(PathBuf::from);
    }
}
