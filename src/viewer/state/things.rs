//! What the editor's buttons and keys do to the things in the scene.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{DQuat, DVec3};

use super::State;
use crate::error::Error;
use crate::formats::{self, LARGEST_FILE, read_file};
use crate::geometry::Aabb;
use crate::viewer::editing::background::Event;
use crate::viewer::editing::contents::{Key, Thing};
use crate::viewer::editing::document::List;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::figure::{Figure, box_round};
use crate::viewer::editing::pick::Mode;
use crate::viewer::worker::request::Shared;

/// A copy is put this many of its widths aside, and at least this share of the diagonal.
const COPY_WIDTHS: f64 = 1.2;
const LEAST_COPY_SHIFT: f64 = 0.03;

impl State {
    pub fn selected_thing(&self) -> Option<Thing> {
        self.edited_model()
            .contents
            .get(self.editor.thing.as_ref()?)
            .cloned()
    }

    pub fn add_ball(&mut self) {
        let (center, radius) = self.model.room_on(&self.slice);
        self.editor.tool.mode = Mode::Move;
        self.add_figure(Figure::Ball { center, radius });
    }

    pub fn add_box(&mut self) {
        let (center, radius) = self.model.room_on(&self.slice);
        let corners = box_round(center, DVec3::splat(1.8 * radius));
        self.editor.tool.mode = Mode::Move;
        self.add_figure(Figure::Box {
            corners,
            turn: DQuat::IDENTITY,
        });
    }

    pub fn add_figure(&mut self, figure: Figure) {
        let ink = self.editor.ink;
        self.edit(move |model, document| {
            Some(Chosen::Named(document.add_figure(model, &figure, &ink)))
        });
    }

    pub fn add_point_source(&mut self) {
        let (at, _) = self.model.room_on(&self.slice);
        self.edit(move |model, document| {
            let index = document.add_point_source(model, at);
            Some(Chosen::Thing(Key::Table(List::PointSources, index)))
        });
    }

    /// Reads a mesh for its size, and then has `add_mesh` called.
    pub(super) fn measure_mesh(&mut self, path: PathBuf) {
        let dimension = self.problem().dimension;
        self.sender.spawn(move |sender| {
            let mesh = read_file(&path, LARGEST_FILE)
                .and_then(|bytes| formats::mesh(&path, bytes, Some(dimension)));
            sender.post(match mesh {
                Ok((mesh, _)) => Event::Measured(path, mesh.bounds()),
                Err(error) => Event::Done(Err(error)),
            });
        });
    }

    pub(super) fn add_mesh(&mut self, path: PathBuf, bounds: Aabb) {
        if self.model.scene.names_file(&path) {
            let cause = "is in the scene already: select it, and choose Duplicate";
            return self.failure = Some(Error::in_file(&path, cause));
        }
        let file = self.model.document.name_for(&path);
        let room = self.model.room_on(&self.slice);
        let ink = self.editor.ink;
        self.editor.tool.mode = Mode::Move;
        self.edit(move |model, document| {
            document.add_mesh(model, (&file, bounds), room, &ink);
            Some(Chosen::Thing(Key::Body {
                file: file.clone(),
                number: 0,
            }))
        });
    }

    pub fn duplicate(&mut self) {
        let Some(thing) = self.selected_thing().filter(|_| !self.is_busy()) else {
            return;
        };
        // It goes along the slice, towards the middle.
        let right = self.slice.u.normalize();
        let way = right * (self.slice.center - thing.center()).dot(right).signum();
        let width = thing.bounds.size().dot(right.abs());
        let shift = way * (COPY_WIDTHS * width).max(LEAST_COPY_SHIFT * self.problem().frame.scale);
        self.edit(move |model, document| {
            Some(Chosen::Named(document.duplicate(model, &thing, shift)))
        });
    }

    pub fn delete(&mut self) {
        let Some(thing) = self.selected_thing().filter(|_| !self.is_busy()) else {
            return;
        };
        self.edit(move |model, document| {
            document.delete(model, &thing);
            None
        });
    }

    pub fn rename(&mut self, thing: &Thing, name: String) {
        if self.editor.hidden.remove(&thing.name) {
            self.editor.hidden.insert(name.clone());
        }
        let thing = thing.clone();
        self.adjust(move |document| document.rename(&thing, &name));
    }

    pub fn is_hidden(&self, thing: &Thing) -> bool {
        self.editor.hidden.contains(&thing.name)
    }

    pub fn toggle_hidden(&mut self, thing: &Thing) {
        if !self.editor.hidden.remove(&thing.name) {
            self.editor.hidden.insert(thing.name.clone());
        }
        self.find_hidden_faces();
    }

    pub(super) fn find_hidden_faces(&mut self) {
        let mut is_hidden: Vec<bool> = Vec::new();
        for thing in self
            .model
            .contents
            .things
            .iter()
            .filter(|thing| self.is_hidden(thing))
        {
            is_hidden.resize(self.problem().surface.faces.len(), false);
            for &face in thing.faces.iter().chain(thing.given_faces.iter()) {
                is_hidden[face] = true;
            }
        }
        if *self.hidden_faces != is_hidden {
            self.hidden_faces = Shared(Arc::new(is_hidden));
        }
    }
}
