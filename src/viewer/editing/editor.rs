//! What the boundary editor has selected and typed, and the edits that come of it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::contents::{Key, Thing};
use super::document::{Document, Kind, List, Selector};
use super::ink::Ink;
use super::model::Model;
use super::pick::{Meaning, Mode, Pick, Tool};
use super::typed::parse_typed;
use super::words::{AIRS, Physics, ROOM_TEMPERATURE};
use crate::formats::is_step;
use crate::scene::Origin;
use crate::scene::expr::Scope;

/// A part of the boundary, and the condition being typed for it.
#[derive(Clone)]
pub struct Selection {
    /// That of its first face.
    pub entry: usize,
    /// Empty if the entry was chosen from the list. There are several only if each is a region of
    /// one mesh.
    pub picks: Vec<Pick>,
    /// This is the thing that it is all of, if it was chosen as one.
    thing: Option<Key>,
    pub kind: Kind,
    pub value: String,
    pub coefficient: String,
    /// In order.
    pub faces: Arc<Vec<usize>>,
    /// Whether its first field should take the keyboard, so that a number can be typed at once.
    pub wants_focus: bool,
}

impl Selection {
    /// `None` for curves, which carry their own colours.
    pub fn of_entry(model: &Model, entry: usize) -> Option<Self> {
        let (kind, value) = model.entries.get(entry)?.condition.clone()?;
        let coefficient = model.entries[entry]
            .coefficient
            .clone()
            .unwrap_or_else(|| "1".to_owned());
        let faces = Arc::new(model.problem.faces_of(entry).collect());
        Some(Self {
            entry,
            picks: Vec::new(),
            thing: None,
            kind,
            value,
            coefficient,
            faces,
            wants_focus: false,
        })
    }

    /// Returns `None` unless the thing has one condition.
    fn of_thing(model: &Model, thing: &Thing) -> Option<Self> {
        let [entry] = thing.entries[..] else {
            return None;
        };
        Some(Self {
            thing: Some(thing.key.clone()),
            faces: thing.faces.clone(),
            ..Self::of_entry(model, entry)?
        })
    }

    fn of_pick(model: &Model, pick: Pick) -> Option<Self> {
        let mut selection = Self::of_entry(model, model.problem.entries[pick.face] as usize)?;
        // A part of an entry is selected to be given something else, and most often a value.
        if pick.faces != *selection.faces
            && (selection.kind != Kind::Dirichlet || selection.value.len() > 12)
        {
            (selection.kind, selection.value) = (Kind::Dirichlet, "1".to_owned());
        }
        Some(Self {
            faces: pick.faces.clone().into(),
            picks: vec![pick],
            wants_focus: true,
            ..selection
        })
    }

    fn gather_faces(&mut self) {
        let mut faces: Vec<usize> = self
            .picks
            .iter()
            .flat_map(|pick| &pick.faces)
            .copied()
            .collect();
        faces.sort_unstable();
        faces.dedup();
        self.faces = faces.into();
    }

    /// Starts a condition of another kind from numbers that are usual for it.
    pub fn change_kind(&mut self, physics: Physics) {
        let (coefficient, value) = match self.kind {
            Kind::Dirichlet => return,
            Kind::Convection if physics == Physics::Heat => (AIRS[0].1, ROOM_TEMPERATURE),
            _ => (self.coefficient.as_str(), "0"),
        };
        self.coefficient = coefficient.to_owned();
        self.value = value.to_owned();
    }

    pub fn is_whole_entry(&self, model: &Model) -> bool {
        model
            .problem
            .faces_of(self.entry)
            .eq(self.faces.iter().copied())
    }

    /// Returns what then holds the condition, or `None` if the value has a mistake.
    pub fn apply(&self, model: &Model, document: &mut Document) -> Option<Chosen> {
        let problem = &model.problem;
        let parsed = |text: &str| parse_typed(text, Scope::Boundary, &problem.fields).ok();
        let mut value = parsed(&self.value)?;
        if let Some([first, second]) = self.kind.inner_keys() {
            value = [(first, parsed(&self.coefficient)?), (second, value)]
                .into_iter()
                .collect();
        }
        let chosen = |entry: usize| {
            Some(
                self.thing
                    .clone()
                    .map_or(Chosen::Entry(entry), Chosen::Thing),
            )
        };
        if self.is_whole_entry(model) {
            document.set_condition(self.entry, self.kind, value);
            return chosen(self.entry);
        }
        // A shell would lose its role if the new entry took all its faces and had none.
        let role_of = |face: usize| model.entries[problem.entries[face] as usize].role.as_ref();
        let has_it = |role: &&String| self.faces.iter().all(|&face| role_of(face) == Some(role));
        let face = *self.faces.first()?;
        let group = |name: String| Selector::Group {
            name,
            role: role_of(face).filter(has_it).cloned(),
        };
        let selector = match (&self.thing, self.picks.first().map(|pick| &pick.meaning)) {
            (Some(key), _) => group(document.group_of(model, model.contents.get(key)?)?),
            (None, Some(Meaning::Group(name))) => group(name.clone()),
            _ => Selector::Items(
                self.picks
                    .iter()
                    .filter_map(|pick| pick.item(model))
                    .collect(),
            ),
        };
        let first = problem.polygon_of(face)?.0.entries[0];
        document.add_entry(first, selector, self.kind, value);
        chosen(first)
    }
}

/// What to select once an edit has loaded.
#[derive(Debug, Clone, PartialEq)]
pub enum Chosen {
    Entry(usize),
    Thing(Key),
    /// A new thing goes by its name, since its key is not yet known.
    Named(String),
}

#[derive(Default)]
pub struct Editor {
    /// Whether it is in view, so that the pointer works its tool.
    pub is_open: bool,
    /// Whether it has been asked into view.
    pub is_summoned: bool,
    pub tool: Tool,
    pub ink: Ink,
    /// Whether the part is cut away at the slice while picking, to reach what is inside.
    pub cut_away: bool,
    pub thing: Option<Key>,
    pub selection: Option<Selection>,
    /// The things of these names are not drawn, and cannot be picked.
    pub hidden: BTreeSet<String>,
    pub source: String,
    /// Why the last edit was refused.
    pub refusal: Option<String>,
}

impl Editor {
    /// Whether the pointer works on the boundary's faces, which the slice's picture would hide.
    pub fn is_picking(&self) -> bool {
        self.is_open && (self.tool.mode.selects_faces() || self.tool.mode == Mode::Paint)
    }

    pub fn is_drawing(&self) -> bool {
        self.is_open && self.tool.mode.draws()
    }

    pub fn uses(&self, mode: Mode) -> bool {
        self.is_open && self.tool.mode == mode
    }

    /// Takes the tool and the ink that suit a scene which has just been opened.
    pub fn start_on(&mut self, model: &Model) {
        let problem = &model.problem;
        let is_empty =
            problem.parts.len() == 1 && model.document.file_of(List::Boundaries, 0).is_none();
        self.tool.mode = match model.contents.things.len() {
            1 if is_empty && problem.dimension == 2 => Mode::Pen,
            1 if !is_empty => Mode::Face,
            _ => Mode::Move,
        };
        let is_bare_part = problem.origin == Origin::Bare && is_step(&problem.text.path);
        self.is_summoned |= is_bare_part || !problem.lost.is_empty();
        self.ink = self.ink.suiting(problem);
        self.choose(model, None);
    }

    pub fn choose(&mut self, model: &Model, chosen: Option<Chosen>) {
        let contents = &model.contents;
        let thing = match &chosen {
            Some(Chosen::Thing(key)) => contents.get(key),
            Some(Chosen::Named(name)) => contents.things.iter().find(|thing| thing.name == *name),
            Some(Chosen::Entry(_)) | None => None,
        };
        self.thing = thing.map(|thing| thing.key.clone());
        self.selection = match chosen {
            Some(Chosen::Entry(entry)) => Selection::of_entry(model, entry),
            _ => thing.and_then(|thing| Selection::of_thing(model, thing)),
        };
        self.source = model.document.source();
        self.refusal = None;
    }

    /// Returns what is selected now, for an edit that keeps that.
    pub fn chosen(&self) -> Option<Chosen> {
        let entry = self
            .selection
            .as_ref()
            .map(|selection| Chosen::Entry(selection.entry));
        self.thing.clone().map(Chosen::Thing).or(entry)
    }

    /// Selects what a click on a face means, or `adds` that to what is selected.
    pub fn pick(&mut self, model: &Model, face: usize, adds: bool) {
        self.refusal = None;
        self.thing = None;
        let Some(pick) = Pick::new(model, self.tool, face) else {
            return;
        };
        let mesh_of = |pick: &Pick| {
            model
                .problem
                .polygon_of(pick.face)
                .map(|(part, _)| part.entries[0])
        };
        let goes_with = |other: &Pick| {
            let are_regions = [other, &pick]
                .iter()
                .all(|pick| matches!(pick.meaning, Meaning::Region(_)));
            adds && are_regions && mesh_of(other) == mesh_of(&pick)
        };
        let Some(selection) = self
            .selection
            .as_mut()
            .filter(|old| old.picks.last().is_some_and(goes_with))
        else {
            return self.selection = Selection::of_pick(model, pick);
        };
        if selection.picks.extract_if(.., |old| old.has(face)).count() == 0 {
            selection.picks.push(pick);
        }
        selection.gather_faces();
        selection.wants_focus = true;
        self.selection
            .take_if(|selection| selection.picks.is_empty());
    }

    /// After a change of tool, the last click means what it now would.
    pub fn pick_again(&mut self, model: &Model) {
        let Some(selection) = &mut self.selection else {
            return;
        };
        let Some(last) = selection.picks.last() else {
            return;
        };
        if !self.tool.mode.selects_faces() {
            let thing = model.contents.of_face(last.face);
            return self.choose(model, thing.map(|thing| Chosen::Thing(thing.key.clone())));
        }
        let Some(pick) = Pick::new(model, self.tool, last.face) else {
            return;
        };
        let kept = if matches!(pick.meaning, Meaning::Region(_)) {
            selection.picks.len() - 1
        } else {
            0
        };
        selection.picks.truncate(kept);
        selection.picks.push(pick);
        selection.entry = model.problem.entries[selection.picks[0].face] as usize;
        selection.gather_faces();
    }
}
