//! Opening a scene. Nothing here replaces unsaved edits without a question.

use std::sync::Arc;

use super::State;
use super::recording::Script;
use crate::error::Result;
use crate::problem::Problem;
use crate::scene::{Scene, builtin};
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::files::{CloseAction, Load};
use crate::viewer::editing::model::Model;
use crate::viewer::worker::request::Seeds;

impl State {
    pub fn has_unsaved_edits(&self) -> bool {
        matches!(self.files.load, Some(Load::Edit(..)))
            || self.model.is_passing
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
            CloseAction::New(dimension) => {
                self.editor.is_summoned = true;
                return self.load(Load::Open, move || builtin::empty(dimension));
            }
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

    pub(super) fn load(
        &mut self,
        load: Load,
        read: impl FnOnce() -> Result<Scene> + Send + 'static,
    ) {
        self.load_model(load, move || Model::of(read()?));
    }

    /// Returns the old one. The view stays where it is in the scene, whose bounds an edit may change.
    pub(super) fn replace_model(&mut self, model: Model) -> Arc<Model> {
        let old = std::mem::replace(&mut self.model, model.into());
        self.camera
            .follow(old.problem.frame, self.model.problem.frame);
        self.find_hidden_faces();
        self.results.forget_matrix();
        // Boundaries are known by their count, which no longer holds.
        let is_renumbered = self.model.entries.len() != old.entries.len();
        self.display
            .seeds
            .take_if(|seeds| is_renumbered && matches!(seeds, Seeds::Boundary(_)));
        self.failure = None;
        old
    }

    pub fn finish_loading(&mut self, number: u32, model: Result<Model>) {
        let Some(load) = self.files.load.take_if(|_| number == self.files.loads) else {
            return;
        };
        let (load, model) = match (load, model) {
            (Load::Edit(edit), model) => return self.finish_edit(*edit, model),
            (Load::Passing(number, motion), model) => {
                return self.pass_through((number, motion), model);
            }
            (_, Err(error)) => return self.failure = Some(error),
            (load, Ok(model)) => (load, model),
        };
        match load {
            Load::Reload => self.results.earlier = self.design().or(self.results.earlier.take()),
            Load::Open | Load::Restore(_) => self.results.earlier = None,
            _ => {}
        }
        let old = self.replace_model(model);
        let problem = self.model.problem.clone();
        self.drag = None;
        let thing = self
            .editor
            .thing
            .as_ref()
            .and_then(|key| old.contents.get(key));
        self.editor.choose(
            &self.model,
            thing.map(|thing| Chosen::Named(thing.name.clone())),
        );
        match load {
            Load::Undo => {
                self.files.undo.pop();
                self.files.redo.push(old.problem.text.contents.clone());
            }
            Load::Redo => {
                self.files.redo.pop();
                self.files.undo.push(old.problem.text.contents.clone());
            }
            Load::Reload
                if (problem.slice, problem.dimension)
                    == (old.problem.slice, old.problem.dimension) =>
            {
                if problem.view != old.problem.view {
                    self.take_view();
                }
                self.forget_edits();
                self.adopt()
            }
            Load::Saved => {
                // The earlier texts name their files from where the scene was.
                if (&problem.text.path, problem.origin)
                    != (&old.problem.text.path, old.problem.origin)
                {
                    self.forget_edits();
                }
                self.adopt()
            }
            Load::Open | Load::Reload => self.show_afresh(&old.problem),
            Load::Restore(offer) => {
                self.show_afresh(&old.problem);
                self.finish_restoring(offer);
            }
            Load::Edit(_) | Load::Passing(..) => {}
        }
    }

    fn forget_edits(&mut self) {
        self.files.undo.clear();
        self.files.redo.clear();
    }

    fn show_afresh(&mut self, old: &Problem) {
        if matches!(self.script(), Some(Script::Sweep(_))) {
            self.end_recording();
        }
        (self.slice, self.snapshot, self.running) = (self.problem().slice, None, true);
        self.take_view();
        self.reconsider_method(old);
        self.bench.clear();
        self.scene_number += 1;
        self.editor.start_on(&self.model);
        self.forget_edits();
        self.adopt();
    }
}
