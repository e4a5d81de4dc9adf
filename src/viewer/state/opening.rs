//! Opening and editing. Nothing here replaces unsaved edits without a question.

use std::sync::Arc;

use super::State;
use super::recording::Script;
use crate::error::Result;
use crate::formats::text::Text;
use crate::problem::Problem;
use crate::scene::{Scene, builtin};
use crate::viewer::editing::background::Event;
use crate::viewer::editing::document::Document;
use crate::viewer::editing::editor::{Editor, Selection};
use crate::viewer::editing::files::{CloseAction, Load};
use crate::viewer::editing::model::Model;
use crate::viewer::worker::request::Seeds;

impl State {
    pub fn has_unsaved_edits(&self) -> bool {
        matches!(self.files.load, Some(Load::Edit(..)))
            || self.problem().text.contents != self.files.clean
    }

    /// Asks first if there are unsaved edits.
    pub fn close_scene(&mut self, action: CloseAction) {
        if self.has_unsaved_edits() {
            self.files.question = Some(action)
        } else {
            self.close_scene_anyway(action)
        }
    }

    pub fn close_scene_anyway(&mut self, action: CloseAction) {
        let (load, path) = match action {
            CloseAction::Open(path) => (Load::Open, path),
            CloseAction::Builtin(name) => match builtin::find(name) {
                Some(scene) => return self.load(Load::Open, move || scene.scene()),
                None => (Load::Open, name.into()),
            },
            CloseAction::Reload => (Load::Reload, self.problem().text.path.clone()),
            CloseAction::Quit => {
                self.files.may_quit = true;
                self.keep_edits();
                return self
                    .context
                    .send_viewport_cmd(eframe::egui::ViewportCommand::Close);
            }
        };
        self.load(load, move || Scene::open_to_edit(&path));
    }

    /// The current scene stays until the new one is ready.
    pub(super) fn load(
        &mut self,
        load: Load,
        read: impl FnOnce() -> Result<Scene> + Send + 'static,
    ) {
        self.files.loads += 1;
        self.files.load = Some(load);
        let number = self.files.loads;
        self.sender.spawn(move |sender| {
            let model = read()
                .and_then(|scene| Problem::new(&scene))
                .and_then(|problem| Model::new(problem.into()));
            sender.post(Event::Loaded(number, model.into()));
        });
    }

    /// `change` returns the entry to select afterwards.
    pub fn edit(&mut self, change: impl FnOnce(&Model, &mut Document) -> Option<usize>) {
        let mut document = self.model.document.clone();
        let (entry, origin) = (change(&self.model, &mut document), self.problem().origin);
        let text = document.text();
        self.load(Load::Edit(entry, text.clone()), move || {
            Scene::parse(text, origin)
        });
        self.keep_edits();
    }

    pub fn undo(&mut self) {
        let Some(contents) = self.files.undo.last().filter(|_| !self.files.is_loading()) else {
            return;
        };
        let (text, origin) = (
            Text::new(&self.problem().text.path, contents),
            self.problem().origin,
        );
        self.load(Load::Undo, move || Scene::parse(text, origin));
    }

    pub fn finish_loading(&mut self, number: u32, model: Result<Model>) {
        let Some(load) = self.files.load.take_if(|_| number == self.files.loads) else {
            return;
        };
        let model = match (model, &load) {
            (Ok(model), _) => Arc::new(model),
            (Err(error), Load::Edit(..)) => return self.editor.refusal = Some(error.to_string()),
            (Err(error), _) => return self.failure = Some(error),
        };
        let old = std::mem::replace(&mut self.model, model);
        let problem = self.model.problem.clone();
        let Editor {
            picking,
            tool,
            cut_away,
            ..
        } = self.editor;
        self.editor = Editor {
            picking,
            tool,
            cut_away,
            source: self.model.document.source(),
            ..Editor::default()
        };
        // Boundaries are known by their count, which no longer holds.
        let is_renumbered = self.model.entries.len() != old.entries.len();
        self.display
            .seeds
            .take_if(|seeds| is_renumbered && matches!(seeds, Seeds::Boundary(_)));
        self.failure = None;
        match load {
            Load::Edit(entry, _) => {
                self.files.undo.push(old.problem.text.contents.clone());
                self.editor.selection =
                    entry.and_then(|entry| Selection::of_entry(&self.model, entry));
            }
            Load::Undo => _ = self.files.undo.pop(),
            Load::Reload
                if (problem.slice, problem.dimension)
                    == (old.problem.slice, old.problem.dimension) =>
            {
                if problem.view != old.problem.view {
                    self.take_view();
                }
                self.adopt()
            }
            Load::Saved => self.adopt(),
            Load::Open | Load::Reload => self.show_afresh(&old.problem),
            Load::Restore(offer) => {
                self.show_afresh(&old.problem);
                self.finish_restoring(offer);
            }
        }
    }

    fn show_afresh(&mut self, old: &Problem) {
        if matches!(self.script(), Some(Script::Sweep(_))) {
            self.end_recording();
        }
        (self.slice, self.snapshot, self.running) = (self.problem().slice, None, true);
        self.take_view();
        self.reconsider_method(old);
        self.bench.clear();
        self.adopt();
    }
}
