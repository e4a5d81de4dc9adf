//! What the boundary editor has selected and typed, and the edits that come of it.

use std::sync::Arc;

use super::document::{Document, Entry, Kind, Selector, parse_typed};
use super::model::Model;
use super::pick::{Extent, Pick};
use crate::problem::Problem;
use crate::scene::expr::Scope;

/// A part of the boundary, and the condition being typed for it.
pub struct Selection {
    pub entry: usize,
    /// The face that was clicked, unless the entry was chosen from the list.
    pub face: Option<usize>,
    pub group: Option<String>,
    pub extent: Extent,
    /// Of a patch, as a share of the bounding box's diagonal.
    pub radius: f64,
    pub kind: Kind,
    pub value: String,
    pub coefficient: String,
    /// To highlight.
    pub faces: Arc<Vec<usize>>,
}

impl Selection {
    pub fn of_face(model: &Model, face: usize) -> Option<Self> {
        Self::new(&model.problem, &model.entries, model.problem.entries[face] as usize, Some(face))
    }

    /// `None` for curves, which carry their own colours.
    pub fn new(problem: &Problem, entries: &[Entry], entry: usize, face: Option<usize>) -> Option<Self> {
        let (kind, value) = entries.get(entry)?.condition.clone()?;
        let pick = face.and_then(|face| Pick::new(problem, face));
        let extent = pick.as_ref().map_or(Extent::Entry, Pick::likely_extent);
        let group = pick.and_then(|pick| pick.group()).map(str::to_owned);
        let coefficient = entries[entry].coefficient.clone().unwrap_or_else(|| "1".to_owned());
        let mut selection =
            Self { entry, face, group, extent, radius: 0.1, kind, value, coefficient, faces: Arc::default() };
        selection.find_faces(problem);
        Some(selection)
    }

    fn part<'a>(&self, problem: &'a Problem) -> Option<(Pick<'a>, Selector)> {
        let pick = Pick::new(problem, self.face.filter(|_| self.extent != Extent::Entry)?)?;
        let selector = pick.selector(self.extent, self.radius);
        Some((pick, selector))
    }

    /// Call it after changing the extent or the radius.
    pub fn find_faces(&mut self, problem: &Problem) {
        self.faces = Arc::new(match self.part(problem) {
            Some((pick, selector)) => pick.faces(&selector),
            None => problem.used_faces().filter(|&face| problem.entries[face] as usize == self.entry).collect(),
        });
    }

    /// Returns the entry that then holds the condition, or `None` if the value has a mistake.
    pub fn apply(&self, problem: &Problem, document: &mut Document) -> Option<usize> {
        let parsed = |text: &str| parse_typed(text, Scope::Boundary, &problem.fields).ok();
        let mut value = parsed(&self.value)?;
        if self.kind == Kind::Robin {
            value = [("coefficient", parsed(&self.coefficient)?), ("value", value)].into_iter().collect();
        }
        let is_its_entry = |selector: &Selector| {
            document.entries()[self.entry].selector == *selector
                && self.faces.iter().all(|&face| problem.entries[face] as usize == self.entry)
        };
        match self.part(problem).filter(|(_, selector)| !is_its_entry(selector)) {
            Some((pick, selector)) => {
                // A shell would lose its role if the new entry took all its faces and had none.
                let entries = document.entries();
                let has_it = |role: &String| {
                    self.faces.iter().all(|&face| entries[problem.entries[face] as usize].role.as_ref() == Some(role))
                };
                let role = entries[self.entry].role.clone().filter(has_it);
                document.add_entry(pick.part.entries[0], &selector, &role, self.kind, value);
                Some(pick.part.entries[0])
            }
            None => {
                document.set_condition(self.entry, self.kind, value);
                Some(self.entry)
            }
        }
    }
}

#[derive(Default)]
pub struct Editor {
    /// Whether a click picks a part of the boundary, and does not probe.
    pub picking: bool,
    pub selection: Option<Selection>,
    pub source: String,
    /// As typed, until it is applied.
    pub screening: Option<String>,
    /// Why the last edit was refused.
    pub refusal: Option<String>,
}
