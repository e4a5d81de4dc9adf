//! The whole interface under egui_kittest, driven as a user would drive it.
//!
//! The worker runs in lockstep with the frames, and a test waits only for a state, so none depends
//! on the clock.

mod assemblies;
mod comparing;
mod fairness;
mod figures;
mod looking;
mod parts;
mod physics;
mod recovery;
mod sandbox;
mod setting_up;
mod showing;
mod teaching;
mod volume;
mod workflow;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use eframe::egui::{
    DroppedFile, Event, Key, Modifiers, PointerButton, Pos2, Rect, Role, Vec2, vec2,
};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use glam::{DVec2, DVec3};
use parking_lot::Mutex;

use super::editing::recovery::Recovery;
use super::panels::Pane;
use super::panels::widgets::SliceRect;
use super::shell::app::App;
use super::shell::benchmark;
use super::state::State;
use super::state::preferences::Preferences;
use super::worker::Timing;
use super::worker::snapshot::Snapshot;
use super::{Model, StartOptions};
use crate::method::Backend;
use crate::problem::Problem;

/// A wait that takes more frames than this is a hang.
const MOST_FRAMES: u32 = 100_000;

#[derive(Debug)]
struct Dropped(PathBuf);

impl DroppedFile for Dropped {
    fn path(&self) -> &std::path::Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        Err("only the path is used".into())
    }
}

struct User {
    harness: Harness<'static, Option<App>>,
    /// What the next file dialogs are answered with.
    answers: Arc<Mutex<VecDeque<PathBuf>>>,
    folder: tempfile::TempDir,
}

impl User {
    fn open(scene: &str) -> Self {
        Self::with(
            tempfile::tempdir().unwrap(),
            scene.into(),
            Preferences::default(),
            |_| {},
        )
    }

    /// Opens the first of some files.
    fn open_files(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files
            .iter()
            .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        let scene = folder.path().join(files[0].0);
        Self::with(folder, scene, Preferences::default(), |_| {})
    }

    fn with(
        folder: tempfile::TempDir,
        scene: PathBuf,
        preferences: Preferences,
        adjust: impl FnOnce(&mut StartOptions),
    ) -> Self {
        let model = Model::of(crate::scene::Scene::open(&scene).unwrap()).unwrap();
        let mut start_options = StartOptions {
            timing: Timing::Lockstep,
            backend: Backend::Cpu,
            size: Some([40, 40]),
            stop_at: Some(8),
            ..StartOptions::new(model)
        };
        adjust(&mut start_options);
        let answers: Arc<Mutex<VecDeque<PathBuf>>> = Arc::default();
        let script = answers.clone();
        let mut platform = benchmark::without_window(Box::new(move |_, _| {
            let answer = script.lock().pop_front();
            Box::new(|| Ok(answer))
        }))
        .unwrap();
        // That makes for the fewest snapshots.
        (platform.preferences, platform.draws_in_software) = (preferences, true);
        platform.recovery = Recovery::in_folder(folder.path().join("recovery"));
        let mut parts = Some((start_options, platform));
        let frame = move |ui: &mut eframe::egui::Ui, app: &mut Option<App>| {
            let start = || {
                parts
                    .take()
                    .map(|(start_options, platform)| App::new(ui.ctx(), start_options, platform))
                    .unwrap()
            };
            app.get_or_insert_with(start).frame(ui);
        };
        let harness = Harness::builder()
            .with_size(vec2(1280.0, 720.0))
            .with_step_dt(0.05)
            .build_ui_state(frame, None);
        let mut user = Self {
            harness,
            answers,
            folder,
        };
        user.settle();
        user
    }

    fn app(&self) -> &App {
        self.harness.state().as_ref().unwrap()
    }

    fn state(&self) -> &State {
        &self.app().state
    }

    fn snapshot(&self) -> Arc<Snapshot> {
        self.state().snapshot.clone().unwrap()
    }

    /// Opens a scene as the command line does when no method is named.
    fn open_as_it_says(scene: &str, side: usize, wpp: u32, backend: Backend) -> Self {
        Self::with(
            tempfile::tempdir().unwrap(),
            scene.into(),
            Preferences::default(),
            |options| {
                options.follows_scene = true;
                options.settings.method = options.model.problem.method;
                options.size = Some([side; 2]);
                options.stop_at = Some(wpp);
                options.backend = backend;
            },
        )
    }

    fn stop_at(&mut self, wpp: u32) {
        self.harness.state_mut().as_mut().unwrap().state.stop_at = Some(wpp);
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn drop_file(&mut self, name: &str) {
        let dropped = Arc::new(Dropped(self.path(name)));
        self.harness.input_mut().dropped_files.push(dropped);
        self.until(|user| user.state().problem().text.path.ends_with(name));
    }

    fn will_choose(&self, name: &str) {
        self.answers.lock().push_back(self.path(name));
    }

    #[track_caller]
    fn until(&mut self, done: impl Fn(&Self) -> bool) {
        for _ in 0..MOST_FRAMES {
            self.harness.step();
            if done(self) {
                return self.harness.step();
            }
        }
        panic!("still waiting; failure: {:?}", self.state().failure);
    }

    #[track_caller]
    fn settle(&mut self) -> Arc<Snapshot> {
        self.harness.run_steps(6);
        self.until(|user| user.state().is_settled());
        self.snapshot()
    }

    fn sees(&self, text: &str) -> bool {
        self.harness
            .query_all_by_label_contains(text)
            .next()
            .is_some()
    }

    /// The last widget with this name, or with this name and then a shortcut: a menu's item comes
    /// after the bar's.
    #[track_caller]
    fn rect(&self, name: &str) -> Rect {
        let is_named = |label: String| {
            label.trim() == name
                || label.strip_prefix(name).is_some_and(|rest| {
                    rest.starts_with(" Ctrl") || rest.starts_with(" ⏵") || rest.len() == 2
                })
        };
        let mut nodes = self
            .harness
            .query_all_by_label_contains(name)
            .filter(|node| node.accesskit_node().role() != Role::Label);
        nodes
            .rfind(|node| node.accesskit_node().label().is_some_and(is_named))
            .unwrap_or_else(|| panic!("nothing is called {name}"))
            .rect()
    }

    #[track_caller]
    fn rect_starting(&self, start: &str) -> Rect {
        self.harness.get_by_label_contains(start).rect()
    }

    fn button(&mut self, pos: Pos2, button: PointerButton, pressed: bool) {
        self.harness.event(Event::PointerMoved(pos));
        self.harness.event(Event::PointerButton {
            pos,
            button,
            pressed,
            modifiers: Modifiers::NONE,
        });
        self.harness.step();
    }

    fn click_at(&mut self, pos: Pos2) {
        self.button(pos, PointerButton::Primary, true);
        self.button(pos, PointerButton::Primary, false);
        self.harness.run_steps(8);
    }

    /// Scrolls the editor, if a widget is beyond its ends.
    #[track_caller]
    fn scroll_to(&mut self, name: &str) {
        let Some(editor) = self.app().panels.rect_of(Pane::Boundaries) else {
            return;
        };
        let rect = self.rect(name);
        let is_fixed = [
            "Save", "Undo", "Redo", "File", "View", "Help", "Solver", "Display", "Dismiss",
        ]
        .contains(&name);
        let is_in_menu = eframe::egui::Popup::is_any_open(&self.harness.ctx);
        let is_in_sight = editor.top() < rect.top() && rect.bottom() < editor.bottom() - 70.0;
        if editor.x_range().contains(rect.center().x) && !(is_in_sight || is_fixed || is_in_menu) {
            self.scroll(
                editor.right_center() - vec2(12.0, 0.0),
                editor.center().y - rect.center().y,
            );
        }
    }

    #[track_caller]
    fn click(&mut self, name: &str) {
        self.scroll_to(name);
        self.click_at(self.rect(name).center());
    }

    #[track_caller]
    fn menu(&mut self, path: &[&str]) {
        path.iter().for_each(|name| self.click(name));
    }

    fn press(&mut self, key: Key) {
        self.harness.key_press(key);
        self.harness.run_steps(2);
    }

    fn command(&mut self, key: Key) {
        self.harness.key_press_modifiers(Modifiers::COMMAND, key);
        self.harness.run_steps(2);
    }

    /// Replaces a field's text, and presses Enter.
    #[track_caller]
    fn enter(&mut self, field: &str, text: &str) {
        self.click(field);
        self.command(Key::A);
        self.type_in(text);
    }

    /// Into whatever has the keyboard, and presses Enter.
    fn type_in(&mut self, text: &str) {
        self.harness.event(Event::Text(text.into()));
        self.harness.step();
        self.press(Key::Enter);
    }

    /// Leaves the button down.
    fn pull(&mut self, from: Pos2, by: Vec2, button: PointerButton) {
        self.button(from, button, true);
        for step in 1..=4 {
            self.harness.hover_at(from + by * step as f32 / 4.0);
            self.harness.step();
        }
    }

    fn drag(&mut self, from: Pos2, by: Vec2) {
        self.pull(from, by, PointerButton::Primary);
        self.button(from + by, PointerButton::Primary, false);
    }

    fn scroll(&mut self, pos: Pos2, points: f32) {
        self.harness.hover_at(pos);
        self.harness.event(Event::MouseWheel {
            unit: eframe::egui::MouseWheelUnit::Point,
            delta: vec2(0.0, points),
            modifiers: Modifiers::NONE,
            phase: eframe::egui::TouchPhase::Move,
            source: eframe::egui::MouseWheelSource::Trackpad,
        });
        self.harness.run_steps(12);
    }

    /// Where a point of the scene is in the flat view.
    fn flat(&self, point: DVec3) -> Pos2 {
        SliceRect::fit(self.rect("Flat slice"), &self.state().slice)
            .to_screen(self.state().slice.locate(point))
    }

    /// Where it is in the 3D view.
    fn in_scene(&self, point: DVec3) -> Pos2 {
        self.state()
            .camera
            .lens(super::panels::scene::views(self.state(), self.rect("Scene"))[0])
            .project(self.state().problem().frame.to_local(point).as_vec3())
            .unwrap()
    }

    fn value_at(&self, point: DVec3) -> f32 {
        self.snapshot().sides[0]
            .mean
            .at(self.state().slice.locate(point))
            .unwrap()[0]
    }
}

impl Drop for User {
    fn drop(&mut self) {
        let worker = self
            .harness
            .state_mut()
            .as_mut()
            .and_then(|app| app.state.worker.stop());
        _ = worker.map(std::thread::JoinHandle::join);
    }
}
