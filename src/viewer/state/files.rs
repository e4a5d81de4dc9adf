//! Opening, editing, saving and exporting. Nothing here replaces unsaved edits without a question.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Sender;

use super::State;
use crate::error::{Error, Result};
use crate::export::{Destination, Format, write_whole};
use crate::formats::extension;
use crate::formats::text::Text;
use crate::problem::Problem;
use crate::scene::{Origin, Scene};
use crate::viewer::editing::background::{Dialogs, Event, Purpose};
use crate::viewer::editing::document::Document;
use crate::viewer::editing::editor::{Editor, Selection};
use crate::viewer::editing::model::Model;
use crate::viewer::stage::camera::Camera;

/// Something that ends the current scene.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Departure {
    Open(PathBuf),
    /// Its files have changed on disk.
    Reload,
    Quit,
}

/// Why a scene is being loaded.
enum Load {
    Open,
    Reload,
    /// With the entry to select afterwards.
    Edit(Option<usize>),
    Undo,
    /// The same problem, under the name that it was saved as.
    Saved,
}

pub struct Files {
    dialogs: Dialogs,
    loads: u32,
    load: Option<Load>,
    /// The scene as it was last opened or saved.
    clean: String,
    /// Its text before each edit.
    pub undo: Vec<String>,
    /// Waits for an answer about unsaved edits.
    pub question: Option<Departure>,
    after_saving: Option<Departure>,
    pub may_quit: bool,
    watcher: Option<Sender<()>>,
}

impl Files {
    pub fn new(dialogs: Dialogs) -> Self {
        let (clean, undo) = Default::default();
        Self {
            dialogs,
            loads: 0,
            load: None,
            clean,
            undo,
            question: None,
            after_saving: None,
            may_quit: false,
            watcher: None,
        }
    }

    pub fn is_loading(&self) -> bool {
        self.load.is_some()
    }
}

impl State {
    pub fn has_unsaved_edits(&self) -> bool {
        matches!(self.files.load, Some(Load::Edit(_))) || self.problem().text.contents != self.files.clean
    }

    /// Asks first if there are unsaved edits.
    pub fn depart(&mut self, departure: Departure) {
        if self.has_unsaved_edits() { self.files.question = Some(departure) } else { self.depart_anyway(departure) }
    }

    pub fn depart_anyway(&mut self, departure: Departure) {
        let (load, path) = match departure {
            Departure::Open(path) => (Load::Open, path),
            Departure::Reload => (Load::Reload, self.problem().text.path.clone()),
            Departure::Quit => {
                self.files.may_quit = true;
                return self.context.send_viewport_cmd(eframe::egui::ViewportCommand::Close);
            }
        };
        self.load(load, move || Scene::open(&path));
    }

    pub fn save_then(&mut self, departure: Departure) {
        // After a change on disk, saving in place would lose that change instead.
        let elsewhere = departure == Departure::Reload;
        self.files.after_saving = Some(departure).filter(|_| !elsewhere);
        if elsewhere { self.choose(Purpose::Save) } else { self.save() }
    }

    /// The current scene stays until the new one is ready.
    fn load(&mut self, load: Load, read: impl FnOnce() -> Result<Scene> + Send + 'static) {
        self.files.loads += 1;
        self.files.load = Some(load);
        let number = self.files.loads;
        self.postman.spawn(move |postman| {
            let model = read().and_then(|scene| Problem::new(&scene)).and_then(|problem| Model::new(problem.into()));
            postman.post(Event::Loaded(number, model.into()));
        });
    }

    /// `change` returns the entry to select afterwards.
    pub fn edit(&mut self, change: impl FnOnce(&Problem, &mut Document) -> Option<usize>) {
        let mut document = self.model.document.clone();
        let (entry, origin) = (change(self.problem(), &mut document), self.problem().origin);
        let text = document.text();
        self.load(Load::Edit(entry), move || Scene::parse(text, origin));
    }

    pub fn undo(&mut self) {
        let Some(contents) = self.files.undo.last().filter(|_| !self.files.is_loading()) else { return };
        let (text, origin) = (Text::new(&self.problem().text.path, contents), self.problem().origin);
        self.load(Load::Undo, move || Scene::parse(text, origin));
    }

    pub fn finish_loading(&mut self, number: u32, model: Result<Model>) {
        let Some(load) = self.files.load.take_if(|_| number == self.files.loads) else { return };
        let model = match (model, &load) {
            (Ok(model), _) => Arc::new(model),
            (Err(error), Load::Edit(_)) => return self.editor.refusal = Some(error.to_string()),
            (Err(error), _) => return self.failure = Some(error),
        };
        let old = std::mem::replace(&mut self.model, model);
        let problem = self.model.problem.clone();
        self.editor =
            Editor { picking: self.editor.picking, source: self.model.document.source(), ..Editor::default() };
        self.failure = None;
        match load {
            Load::Edit(entry) => {
                self.files.undo.push(old.problem.text.contents.clone());
                self.editor.selection =
                    entry.and_then(|entry| Selection::new(&problem, &self.model.entries, entry, None));
            }
            Load::Undo => _ = self.files.undo.pop(),
            Load::Reload if (problem.slice, problem.dimension) == (old.problem.slice, old.problem.dimension) => {
                self.adopt()
            }
            Load::Saved => self.adopt(),
            Load::Open | Load::Reload => {
                (self.slice, self.camera) = (problem.slice, Camera::facing(&problem.slice));
                (self.snapshot, self.probe, self.look.range, self.running) = (None, None, None, true);
                self.reconsider_method();
                self.adopt();
            }
        }
    }

    /// Takes the current scene as the one on disk.
    pub fn adopt(&mut self) {
        let problem = self.model.problem.clone();
        if problem.origin != Origin::Builtin {
            self.preferences.remember(&problem.text.path);
        }
        self.files.clean.clone_from(&problem.text.contents);
        self.files.undo.clear();
        self.files.watcher = Some(self.postman.watch(self.model.document.files()));
    }

    pub fn save(&mut self) {
        let problem = self.model.problem.clone();
        if problem.origin == Origin::File { self.save_as(&problem.text.path) } else { self.choose(Purpose::Save) }
    }

    fn save_as(&mut self, path: &Path) {
        if self.files.is_loading() {
            return self.failure = Some(Error::new("the scene is still loading, and was not saved: save it again"));
        }
        let (mut document, dimension) = (self.model.document.clone(), self.problem().dimension);
        if self.slice != self.problem().slice {
            document.set_slice(&self.slice, dimension);
        }
        let next = self.files.after_saving.take();
        let watcher = self.files.watcher.take();
        match document.save(path, dimension) {
            Ok(text) => {
                self.notice = Some(format!("Saved {}", path.display()));
                self.files.clean.clone_from(&self.model.problem.text.contents);
                self.preferences.remember(path);
                match next {
                    Some(departure) => self.depart_anyway(departure),
                    None => self.load(Load::Saved, move || Scene::parse(text, Origin::File)),
                }
            }
            Err(error) => (self.failure, self.files.watcher) = (Some(error), watcher),
        }
    }

    pub fn choose(&mut self, purpose: Purpose) {
        let answer = (self.files.dialogs)(purpose, self.problem().text.path.with_extension(purpose.filter().1[0]));
        self.postman.spawn(move |postman| {
            let chosen = answer().inspect_err(|error| postman.post(Event::Done(Err(error.clone()))));
            postman.post(Event::Chosen(purpose, chosen.ok().flatten()));
        });
    }

    pub fn use_chosen(&mut self, purpose: Purpose, path: Option<PathBuf>) {
        let Some(mut path) = path else { return self.files.after_saving = None };
        // Some dialogs return the name as typed. The dialog has not asked about the longer name, so it must be free.
        if purpose != Purpose::Open && !purpose.filter().1.contains(&extension(&path).as_str()) {
            path.as_mut_os_string().push(format!(".{}", purpose.filter().1[0]));
            if path.exists() {
                self.files.after_saving = None;
                return self.failure =
                    Some(Error::in_file(&path, "exists already: choose it by its full name to replace it"));
            }
        }
        let (snapshot, csv) = (self.snapshot.clone(), self.history.csv());
        let export = move |path: &Path| {
            let snapshot = snapshot.as_ref().ok_or_else(|| Error::new("there is nothing to export yet"))?;
            let side = &snapshot.sides[0];
            match purpose {
                Purpose::Image => {
                    let picture = side.picture.as_ref().map_err(Error::new)?;
                    Destination::new(path, &[Format::Png])?.write_colours(picture.raster.size(), &picture.rgba)
                }
                Purpose::Data => Destination::new(path, &Format::ALL)?.write(&side.mean, &snapshot.pixels),
                _ => write_whole(path, |out| out.write_all(csv.as_bytes())),
            }
        };
        match purpose {
            Purpose::Open => self.depart(Departure::Open(path)),
            Purpose::Save => self.save_as(&path),
            Purpose::Screenshot => self.capture(path),
            _ => self.postman.spawn(move |postman| postman.post(wrote(&path, export(&path)))),
        }
    }

    /// Saves the next frame.
    pub fn capture(&self, path: PathBuf) {
        let postman = self.postman.clone();
        self.context.request_screenshot(move |image| {
            let write = |file: Destination| file.write_colours(image.size, bytemuck::cast_slice(image.as_raw()));
            postman.post(wrote(&path, Destination::new(&path, &[Format::Png]).and_then(write)));
        });
    }
}

fn wrote(path: &Path, outcome: Result<()>) -> Event {
    Event::Done(outcome.map(|()| format!("Wrote {}", path.display())))
}
