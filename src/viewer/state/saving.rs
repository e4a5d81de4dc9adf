//! Saving and exporting, and the dialogs that ask where.

use std::path::{Path, PathBuf};

use super::State;
use super::recording::{SWEEP_WPP, Script};
use crate::error::{Error, Result};
use crate::export::{Destination, Format, write_whole};
use crate::figure::{Drawing, Style};
use crate::formats::extension;
use crate::scene::{Origin, Scene};
use crate::viewer::editing::background::{Event, Purpose};
use crate::viewer::editing::document::Document;
use crate::viewer::editing::files::{CloseAction, Load};
use crate::viewer::worker::request::Overlay;

impl State {
    pub fn save_then(&mut self, action: CloseAction) {
        // After a change on disk, saving in place would lose that change instead.
        let elsewhere = action == CloseAction::Reload;
        self.files.after_saving = Some(action).filter(|_| !elsewhere);
        if elsewhere {
            self.choose(Purpose::Save)
        } else {
            self.save()
        }
    }

    pub fn save(&mut self) {
        let problem = self.model.problem.clone();
        if problem.origin == Origin::File {
            self.save_as(&problem.text.path, false)
        } else {
            self.choose(Purpose::Save)
        }
    }

    fn save_as(&mut self, path: &Path, brings_files: bool) {
        if self.is_busy() {
            return self.failure = Some(Error::new(
                "the scene is still loading, and was not saved: save it again",
            ));
        }
        let mut document = Document::clone(&self.model.document);
        let dimension = self.problem().dimension;
        if self.slice != self.problem().slice {
            document.set_slice(&self.slice, dimension);
        }
        let next = self.files.after_saving.take();
        let watcher = self.files.watcher.take();
        match document
            .set_view(&self.view())
            .and_then(|()| document.save(path, dimension, brings_files))
        {
            Ok(text) => {
                self.notice = Some(format!("Saved {}", path.display()));
                self.files
                    .clean
                    .clone_from(&self.model.problem.text.contents);
                self.preferences.remember(path);
                match next {
                    Some(action) => self.close_scene_anyway(action),
                    None => self.load(Load::Saved, move || Scene::parse(text, Origin::File)),
                }
            }
            Err(error) => (self.failure, self.files.watcher) = (Some(error), watcher),
        }
    }

    pub fn choose(&mut self, purpose: Purpose) {
        let answer = (self.files.dialogs)(
            purpose,
            self.problem()
                .text
                .path
                .with_extension(purpose.filter().1[0]),
        );
        self.sender.spawn(move |sender| {
            let chosen = answer().inspect_err(|error| sender.post(Event::Done(Err(error.clone()))));
            sender.post(Event::Chosen(purpose, chosen.ok().flatten()));
        });
    }

    pub fn use_chosen(&mut self, purpose: Purpose, path: Option<PathBuf>) {
        let Some(mut path) = path else {
            return self.files.after_saving = None;
        };
        // Some dialogs return the name as typed. The dialog has not asked about the longer name, so
        // it must be free.
        let is_written = !matches!(purpose, Purpose::Open | Purpose::AddMesh);
        if is_written && !purpose.filter().1.contains(&extension(&path).as_str()) {
            path.as_mut_os_string()
                .push(format!(".{}", purpose.filter().1[0]));
            if path.exists() {
                self.files.after_saving = None;
                return self.failure = Some(Error::in_file(
                    &path,
                    "exists already: choose it by its full name to replace it",
                ));
            }
        }
        let (snapshot, csv) = (self.snapshot.clone(), self.history.csv());
        let pixels = self.export.pixels;
        let figure = match purpose {
            Purpose::Figure => self.export.drawing.clone(),
            Purpose::Plot if extension(&path) != "csv" => {
                let mut drawing = Drawing::for_pixels(pixels, Style::LIGHT);
                self.draw_plot(&mut drawing, false);
                Some(drawing.into())
            }
            _ => None,
        };
        let export = move |path: &Path| {
            let snapshot = snapshot
                .as_ref()
                .ok_or_else(|| Error::new("there is nothing to export yet"))?;
            let side = &snapshot.sides[0];
            match purpose {
                Purpose::Figure | Purpose::Plot if let Some(figure) = &figure => {
                    figure.save(&Destination::new(path, &Format::FIGURES)?, pixels)
                }
                Purpose::Data if extension(path) == "png" => {
                    let picture = side.picture.as_ref().map_err(Error::new)?;
                    Destination::new(path, &[Format::Png])?
                        .write_colours(picture.raster.size(), &picture.rgba)
                }
                Purpose::Data => {
                    Destination::new(path, &Format::RASTERS)?.write(&side.mean, &snapshot.pixels)
                }
                Purpose::Line => {
                    let line = snapshot.line.as_ref().zip(snapshot.request.display.line);
                    let (line, [start, _]) = line
                        .ok_or_else(|| Error::new("there is no line to export: draw one first"))?;
                    Destination::new(path, &[Format::Csv])?.write_line(
                        start,
                        [&line.mean, &line.standard_error],
                        &line.pixels,
                    )
                }
                _ => write_whole(path, |out| out.write_all(csv.as_bytes())),
            }
        };
        match purpose {
            Purpose::Open => self.close_scene(CloseAction::Open(path)),
            Purpose::AddMesh => self.measure_mesh(path),
            Purpose::Save => self.save_as(&path, false),
            Purpose::SaveWithFiles => self.save_as(&path, true),
            Purpose::Report => {
                self.show(Overlay::Totals, true);
                self.notice = Some("The report waits for the totals".to_owned());
                self.results.report = Some(path);
            }
            Purpose::Screenshot => self.capture(path),
            Purpose::Recording => self.failure = self.record(&path, Script::Live).err(),
            Purpose::Sweep => self.failure = self.record(&path, Script::Sweep(SWEEP_WPP)).err(),
            _ => self
                .sender
                .spawn(move |sender| sender.post(wrote(&path, export(&path)))),
        }
    }

    /// Draws the curves as a whole figure.
    pub fn draw_plot(&self, drawing: &mut Drawing, is_by_time: bool) {
        let name = self.problem().text.path.file_stem().unwrap_or_default();
        let source = self
            .snapshot
            .as_ref()
            .map_or("", |snapshot| snapshot.error_source.words());
        let subtitle =
            format!("relMSE {source}. Training is counted, unless a curve's name says otherwise.");
        let area = drawing.heading(&name.to_string_lossy(), &subtitle);
        self.history.plot(drawing, area, is_by_time);
    }

    /// Saves the next frame.
    pub fn capture(&self, path: PathBuf) {
        let sender = self.sender.clone();
        self.context.request_screenshot(move |image| {
            let write = |file: Destination| {
                file.write_colours(image.size, bytemuck::cast_slice(image.as_raw()))
            };
            sender.post(wrote(
                &path,
                Destination::new(&path, &[Format::Png]).and_then(write),
            ));
        });
    }
}

pub fn wrote(path: &Path, outcome: Result<()>) -> Event {
    Event::Done(outcome.map(|()| format!("Wrote {}", path.display())))
}
