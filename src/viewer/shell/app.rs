//! One frame of the window: news in, bars and panels, request out.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use eframe::egui::{self, Ui, ViewportCommand};

use super::platform::{Platform, Shutdown};
use super::{bars, dialogs, export, gallery, status, tour};
use crate::gpu::Gpu;
use crate::viewer::editing::files::{CloseAction, Files};
use crate::viewer::panels::canvas::Canvas;
use crate::viewer::panels::{Panels, theme};
use crate::viewer::state::options::StartOptions;
use crate::viewer::state::preferences::Preferences;
use crate::viewer::state::{State, actions};
use crate::viewer::worker::snapshot::Snapshot;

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
    /// Whether it closes once the screenshot and the recording are written.
    is_errand: bool,
    thumbnails: Vec<egui::TextureHandle>,
    preview: Canvas,
    title: String,
    shutdown: Rc<RefCell<Shutdown>>,
}

impl App {
    pub fn new(context: &egui::Context, start_options: StartOptions, platform: Platform) -> Self {
        let Platform {
            gpu,
            draws_in_software,
            renderer,
            dialogs,
            mut preferences,
            recovery,
            shutdown,
        } = platform;
        theme::install(context);
        preferences.light = start_options.light.unwrap_or(preferences.light);
        let panels = Panels::new(renderer, &preferences.layout);
        let state = State::new(
            context,
            draws_in_software,
            &start_options,
            preferences,
            Files::new(dialogs, recovery),
        );
        Self {
            state,
            panels,
            gpu,
            is_errand: start_options.is_errand(),
            screenshot: start_options.screenshot.map(Screenshot::Waiting),
            thumbnails: Vec::new(),
            preview: Canvas::default(),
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
        if let Some(path) = ui.input(|input| {
            input
                .raw
                .dropped_files
                .first()
                .map(|file| file.path().to_owned())
        }) {
            state.close_scene(CloseAction::Open(path));
        }
        if ui.input(|input| input.viewport().close_requested())
            && !state.files.may_quit
            && state.has_unsaved_edits()
        {
            context.send_viewport_cmd(ViewportCommand::CancelClose);
            state.close_scene(CloseAction::Quit);
        }
        let is_asking = state.files.question.is_some() || state.recovery_offer().is_some();
        if !is_asking && !state.export.is_open {
            actions::follow_keys(ui, state);
        }
        let theme = if state.preferences.light {
            egui::Theme::Light
        } else {
            egui::Theme::Dark
        };
        if context.options(|options| options.theme_preference) != theme.into() {
            context.set_theme(theme);
            context.request_repaint();
        }

        let margin =
            egui::Frame::side_top_panel(ui.style()).inner_margin(egui::Margin::symmetric(8, 4));
        if egui::Panel::top("top")
            .frame(margin)
            .show(ui, |ui| bars::top(ui, state))
            .inner
        {
            self.panels.reset_layout();
        }
        if !state.presenting || state.failure.is_some() {
            egui::Panel::bottom("status").show(ui, |ui| status::show(ui, state));
        }
        if let Some(stop) = state.tour.map(|tour| tour.stop) {
            let frame = margin.fill(ui.visuals().panel_fill.lerp_to_gamma(theme::ACCENT, 0.16));
            egui::Panel::top("tour")
                .frame(frame)
                .show(ui, |ui| tour::show(ui, state, stop));
        }
        egui::CentralPanel::no_frame().show(ui, |ui| self.panels.show(ui, state));
        gallery::show(&context, state, &mut self.thumbnails);
        export::show(&context, state, &mut self.preview);
        dialogs::help(&context, state);
        dialogs::ask_about_edits(&context, state);
        dialogs::offer_recovery(&context, state);
        state.keep_edits();
        state.follow_recording();
        state.send();

        let name = state
            .problem()
            .text
            .path
            .file_name()
            .unwrap_or_default()
            .display();
        let title = format!(
            "{name}{} – Lodestar",
            if state.has_unsaved_edits() {
                " (edited)"
            } else {
                ""
            }
        );
        if title != self.title {
            context.send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
        if self.is_errand {
            self.follow_errand();
        }
    }

    pub fn preferences(&self) -> Preferences {
        Preferences {
            layout: self.panels.layout(),
            ..self.state.preferences.clone()
        }
    }

    fn follow_errand(&mut self) {
        let state = &mut self.state;
        let misses = |snapshot: &Arc<Snapshot>| {
            snapshot.pixels.count() == 0 && *snapshot.slice() == state.problem().slice
        };
        let missed = state
            .snapshot
            .as_ref()
            .is_some_and(misses)
            .then(|| state.problem().slice_misses());
        let failure = state.failure.clone().or(missed);
        if failure.is_none() && state.recording.is_some() {
            return;
        }
        let is_written =
            |stage: &Screenshot| matches!(stage, Screenshot::Asked) && state.notice.is_some();
        let Some(stage) = self
            .screenshot
            .take()
            .filter(|stage| failure.is_none() && !is_written(stage))
        else {
            (self.shutdown.borrow_mut().failure, self.is_errand) = (failure, false);
            return state.close_scene_anyway(CloseAction::Quit);
        };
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
