//! What the boundary editor has selected and typed, and the edits that come of it.

use std::sync::Arc;

use glam::DVec3;

use super::document::{Document, Kind, Selector, parse_typed};
use super::model::Model;
use super::pick::{Extent, Meaning, Pick, Tool};
use crate::scene::expr::Scope;

/// A part of the boundary, and the condition being typed for it.
pub struct Selection {
    /// That of its first face.
    pub entry: usize,
    /// Empty if the entry was chosen from the list. There are several only if each is a region of
    /// one mesh.
    pub picks: Vec<Pick>,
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
            kind,
            value,
            coefficient,
            faces,
            wants_focus: false,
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

    pub fn is_whole_entry(&self, model: &Model) -> bool {
        self.picks.is_empty()
            || model
                .problem
                .faces_of(self.entry)
                .eq(self.faces.iter().copied())
    }

    /// Returns the entry that then holds the condition, or `None` if the value has a mistake.
    pub fn apply(&self, model: &Model, document: &mut Document) -> Option<usize> {
        let problem = &model.problem;
        let parsed = |text: &str| parse_typed(text, Scope::Boundary, &problem.fields).ok();
        let mut value = parsed(&self.value)?;
        if let Some([first, second]) = self.kind.inner_keys() {
            value = [(first, parsed(&self.coefficient)?), (second, value)]
                .into_iter()
                .collect();
        }
        if self.is_whole_entry(model) {
            document.set_condition(self.entry, self.kind, value);
            return Some(self.entry);
        }
        let selector = match &self.picks[0].meaning {
            Meaning::Group(name) => {
                // A shell would lose its role if the new entry took all its faces and had none.
                let role_of =
                    |face: usize| model.entries[problem.entries[face] as usize].role.as_ref();
                let has_it =
                    |role: &&String| self.faces.iter().all(|&face| role_of(face) == Some(role));
                Selector::Group {
                    name: name.clone(),
                    role: role_of(self.picks[0].face).filter(has_it).cloned(),
                }
            }
            _ => Selector::Items(
                self.picks
                    .iter()
                    .filter_map(|pick| pick.item(model))
                    .collect(),
            ),
        };
        let first = problem.polygon_of(self.picks[0].face)?.0.entries[0];
        document.add_entry(first, selector, self.kind, value);
        Some(first)
    }
}

#[derive(Default)]
pub struct Editor {
    /// Whether a click picks a part of the boundary, and does not probe.
    pub picking: bool,
    pub tool: Tool,
    /// Whether the part is cut away at the slice while picking, to reach what is inside.
    pub cut_away: bool,
    pub selection: Option<Selection>,
    pub source: String,
    /// As typed, until it is applied.
    pub screening: Option<String>,
    /// Why the last edit was refused.
    pub refusal: Option<String>,
}

impl Editor {
    /// At a face and a point of it in the scene's coordinates. A brush always `adds`, to what it
    /// has painted.
    pub fn pick(&mut self, model: &Model, (face, point): (usize, DVec3), adds: bool) {
        self.refusal = None;
        let Some(pick) = Pick::new(model, self.tool, face, point) else {
            return;
        };
        let is_brush = self.tool.extent == Extent::Brush;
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
            (adds || is_brush) && are_regions && mesh_of(other) == mesh_of(&pick)
        };
        let Some(selection) = self
            .selection
            .as_mut()
            .filter(|old| old.picks.last().is_some_and(goes_with))
        else {
            return self.selection = Selection::of_pick(model, pick);
        };
        if is_brush {
            let apart = selection
                .picks
                .last_mut()
                .and_then(|last| last.absorb(pick));
            selection.picks.extend(apart);
        } else if selection.picks.extract_if(.., |old| old.has(face)).count() == 0 {
            selection.picks.push(pick);
        }
        selection.gather_faces();
        selection.wants_focus = true;
        self.selection
            .take_if(|selection| selection.picks.is_empty());
    }

    /// After a change of tool, the last click means what it now would. What was painted stays.
    pub fn pick_again(&mut self, model: &Model) {
        let Some(selection) = self
            .selection
            .as_mut()
            .filter(|_| self.tool.extent != Extent::Brush)
        else {
            return;
        };
        let is_painted = |pick: &Pick| matches!(&pick.meaning, Meaning::Region(region) if region.name() == "brush");
        let Some(last) = selection.picks.last().filter(|last| !is_painted(last)) else {
            return;
        };
        let Some(pick) = Pick::new(model, self.tool, last.face, last.point) else {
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
