//! Edits of the scene: those made at once, and those that follow the pointer while it is held.
//!
//! Every moment of a drag is an edit of the scene as it was when the drag began, so the whole drag is
//! undone in one step.

use std::sync::Arc;

use super::State;
use crate::error::{Error, Result};
use crate::formats::text::Text;
use crate::scene::transform::Motion;
use crate::viewer::editing::background::Event;
use crate::viewer::editing::contents::Key;
use crate::viewer::editing::document::Document;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::files::{Edit, Load};
use crate::viewer::editing::model::Model;
use crate::viewer::worker::request::Shared;

/// The next move waits for the last one's picture, but for no more than this many seconds.
const PATIENCE: f64 = 1.0;

/// It returns what to select afterwards.
type Change = Arc<dyn Fn(&Model, &mut Document) -> Option<Chosen> + Send + Sync>;

pub struct Drag {
    /// These three are of the scene when it began.
    model: Arc<Model>,
    document: Arc<Document>,
    text: String,
    change: Option<Change>,
    /// This is the thing that the change moves, if that is all it does.
    moving: Option<(Key, Motion)>,
    /// This is the last model that was assembled whole, with the motion that it has already.
    assembled: Option<(Arc<Model>, Motion)>,
    /// These number the moves: the latest, the latest that has begun to load, and the model's.
    pub moves: u32,
    loading: u32,
    pub loaded: u32,
    loaded_at: f64,
}

impl State {
    /// Returns the model that the editor's selection and its changes refer to.
    pub fn edited_model(&self) -> Arc<Model> {
        self.drag
            .as_ref()
            .map_or(&self.model, |drag| &drag.model)
            .clone()
    }

    /// Returns how far a thing of that model has been dragged.
    pub fn motion_of(&self, key: &Key) -> Motion {
        match self.drag.as_ref().and_then(|drag| drag.moving.as_ref()) {
            Some((own, motion)) if own == key => *motion,
            _ => Motion::NONE,
        }
    }

    /// Returns the document and its text with every edit so far, whether or not that has loaded.
    fn latest(&self) -> (Arc<Document>, String) {
        match &self.files.load {
            Some(Load::Edit(edit)) => (edit.document.clone(), edit.text.contents.clone()),
            _ => (
                self.model.document.clone(),
                self.problem().text.contents.clone(),
            ),
        }
    }

    /// Whether the scene is about to be replaced, so that an edit would be of the wrong one.
    fn is_leaving(&self) -> bool {
        !matches!(
            self.files.load,
            None | Some(Load::Edit(_) | Load::Passing(..))
        )
    }

    /// Until the pointer is released, edits are moments of one drag.
    pub fn hold(&mut self) {
        if self.drag.is_none() && !self.is_leaving() {
            let (document, text) = self.latest();
            self.drag = Some(Drag {
                model: self.model.clone(),
                document,
                text,
                change: None,
                moving: None,
                assembled: None,
                moves: 0,
                loading: 0,
                loaded: 0,
                loaded_at: 0.0,
            });
        }
    }

    pub fn edit(
        &mut self,
        change: impl Fn(&Model, &mut Document) -> Option<Chosen> + Send + Sync + 'static,
    ) {
        let is_at_once = self.drag.is_none();
        self.hold();
        if let Some(drag) = &mut self.drag {
            drag.change = Some(Arc::new(change));
            drag.moving = None;
            drag.moves += 1;
        }
        if is_at_once {
            self.end_drag();
        }
    }

    /// Does the same, and keeps the selection.
    pub fn adjust(&mut self, change: impl Fn(&mut Document) + Send + Sync + 'static) {
        let chosen = self.editor.chosen();
        self.edit(move |_, document| {
            change(document);
            chosen.clone()
        });
    }

    /// Within a drag, the motion is all that there has been since it began.
    pub fn move_thing(&mut self, key: &Key, motion: Motion) {
        let own = key.clone();
        self.edit(move |model, document| {
            if motion != Motion::NONE {
                document.move_thing(model, model.contents.get(&own)?, &motion);
            }
            Some(Chosen::Thing(own.clone()))
        });
        if let Some(drag) = &mut self.drag {
            drag.moving = Some((key.clone(), motion));
        }
    }

    /// Call it after the panels.
    pub(super) fn follow_drag(&mut self) {
        let now = self.context.input(|input| input.time);
        let is_shown = self.snapshot.as_ref().is_some_and(|snapshot| {
            Arc::ptr_eq(&snapshot.request.job.problem.0, &self.model.problem)
        });
        let Some(drag) = &mut self.drag else { return };
        if !self.context.input(|input| input.pointer.any_down()) {
            return self.end_drag();
        }
        let is_awaited = self.model.is_passing && !is_shown && now < drag.loaded_at + PATIENCE;
        let is_due = drag.moves > drag.loading && !self.files.is_loading() && !is_awaited;
        let Some(change) = drag.change.clone().filter(|_| is_due) else {
            return;
        };

        drag.loading = drag.moves;
        let (assembled, so_far) = drag
            .assembled
            .get_or_insert((self.model.clone(), Motion::NONE))
            .clone();
        let moving = drag.moving.clone();
        let first = drag.model.clone();
        let document = drag.document.clone();
        let load = Load::Passing(
            drag.moves,
            moving.as_ref().map_or(Motion::NONE, |moving| moving.1),
        );
        self.load_model(load, move || {
            let dragged = moving.and_then(|(key, motion)| {
                assembled.dragged(&key, &motion.after(&so_far.inverse()))
            });
            if let Some(model) = dragged {
                return Ok(model);
            }
            let mut document = Document::clone(&document);
            change(&first, &mut document);
            assembled.passing(document)
        });
    }

    /// Takes in the model of one moment of the drag. While there can be none, the last one stays.
    pub(super) fn pass_through(&mut self, (number, motion): (u32, Motion), model: Result<Model>) {
        self.editor.refusal = model.as_ref().err().map(Error::to_string);
        let Ok(model) = model else { return };
        let old = self.replace_model(model);
        // Freeing a large model would take much of a frame.
        rayon::spawn(move || drop(old));
        if let Some(drag) = &mut self.drag {
            drag.loaded = number;
            drag.loaded_at = self.context.input(|input| input.time);
            if !self.model.problem.is_uncut {
                drag.assembled = Some((self.model.clone(), motion));
            }
        }
    }

    fn end_drag(&mut self) {
        let Some(Drag {
            model,
            document,
            text: before,
            change: Some(change),
            ..
        }) = self.drag.take()
        else {
            return;
        };
        let mut document = Document::clone(&document);
        let chosen = change(&model, &mut document);
        let text = document.text();
        if text.contents == before && !self.files.is_loading() && !self.model.is_passing {
            return self.editor.choose(&model, chosen);
        }
        let mut earlier = match self.files.load.take() {
            Some(Load::Edit(overtaken)) => overtaken.before,
            _ => Vec::new(),
        };
        earlier.push(before);
        self.load_edit(Edit {
            document: document.into(),
            text,
            chosen,
            before: earlier,
            refusal: None,
        });
    }

    fn load_edit(&mut self, edit: Edit) {
        let text = edit.text.clone();
        self.load_text(Load::Edit(edit.into()), text);
        self.keep_edits();
    }

    fn load_text(&mut self, load: Load, text: Text) {
        let scene = self.model.scene.clone();
        self.load(load, move || scene.edited(text));
    }

    pub(super) fn finish_edit(&mut self, edit: Edit, model: Result<Model>) {
        let model = match model {
            Ok(model) => model,
            // A drag that ends where the scene has no answer stays at the last place where it had one.
            Err(error) if self.model.is_passing && edit.refusal.is_none() => {
                return self.load_edit(Edit {
                    document: self.model.document.clone(),
                    text: self.problem().text.clone(),
                    refusal: Some(error.to_string()),
                    ..edit
                });
            }
            Err(error) => return self.editor.refusal = Some(error.to_string()),
        };
        self.replace_model(model);
        let changed = edit
            .before
            .into_iter()
            .filter(|before| *before != edit.text.contents);
        self.files.undo.extend(changed);
        self.files.redo.clear();
        // A drag that has begun since has a selection of its own.
        if self.drag.is_none() {
            self.editor.choose(&self.model, edit.chosen);
        }
        self.editor.refusal = edit.refusal;
    }

    pub fn is_busy(&self) -> bool {
        self.files.is_loading() || self.drag.is_some()
    }

    /// Counts an undoing as −1 and a redoing as 1. Each waits its turn, so that none is lost.
    pub fn travel(&mut self, steps: i32) {
        self.files.travel += steps;
        if self.is_busy() || self.files.travel == 0 {
            return;
        }
        let (load, contents) = if self.files.travel < 0 {
            (Load::Undo, self.files.undo.last())
        } else {
            (Load::Redo, self.files.redo.last())
        };
        let Some(contents) = contents else {
            return self.files.travel = 0;
        };
        let text = Text::new(&self.problem().text.path, contents);
        self.files.travel -= self.files.travel.signum();
        self.load_text(load, text);
    }

    /// The current model stays until the new one is ready.
    pub(super) fn load_model(
        &mut self,
        load: Load,
        make: impl FnOnce() -> Result<Model> + Send + 'static,
    ) {
        // A passing model goes straight to the worker, which saves its picture a frame.
        let shortcut = matches!(load, Load::Passing(..))
            .then(|| (self.worker.shortcut(), self.request_as(true, true)));
        self.files.loads += 1;
        self.files.load = Some(load);
        let number = self.files.loads;
        self.sender.spawn(move |sender| {
            // Inside the pool, each of the many small parallel loops starts far sooner.
            let model = rayon::scope(|_| make());
            let made = model
                .as_ref()
                .ok()
                .map(|model| (model.problem.clone(), model.search.clone()));
            sender.post(Event::Loaded(number, model.into()));
            if let (Some((send, mut request)), Some((problem, search))) = (shortcut, made) {
                request.job.problem = Shared(problem);
                request.job.search = Shared(search);
                send(request);
            }
        });
    }
}
