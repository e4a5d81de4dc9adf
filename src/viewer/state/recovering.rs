//! Keeps unsaved edits in the recovery file, and restores those that an earlier window left.

use super::State;
use crate::formats::text::Text;
use crate::scene::Scene;
use crate::viewer::editing::files::Load;
use crate::viewer::editing::recovery::{Edits, Offer};

impl State {
    /// Call it whenever the scene may have been edited, saved or left.
    pub fn keep_edits(&mut self) {
        let (problem, files) = (&self.model.problem, &mut self.files);
        // A drag is kept once it has ended.
        if self.model.is_passing && !matches!(files.load, Some(Load::Edit(_))) {
            return;
        }
        let unsaved = match &files.load {
            Some(Load::Edit(edit)) => Some(&edit.text),
            _ => Some(&problem.text).filter(|text| text.contents != files.clean),
        };
        let unsaved = unsaved.filter(|_| !files.may_quit);
        if !files
            .recovery
            .holds(unsaved.map(|text| text.contents.as_str()))
        {
            let edits = unsaved.map(|text| Edits::new(text, problem.origin, &files.clean));
            self.failure = files.recovery.keep(edits).err().or(self.failure.take());
        }
    }

    /// Never while restoring it would replace other edits.
    pub fn recovery_offer(&self) -> Option<&Offer> {
        self.files
            .recovery
            .offers
            .last()
            .filter(|_| !self.files.is_loading() && !self.has_unsaved_edits())
    }

    /// Its file stays until the edits have loaded, and this window keeps them.
    pub fn restore(&mut self, offer: Offer) {
        let (text, origin) = (
            Text::new(&offer.edits.path, &offer.edits.edited),
            offer.edits.origin,
        );
        self.load(Load::Restore(offer), move || Scene::parse(text, origin));
    }

    /// After the restored scene has been adopted.
    pub(super) fn finish_restoring(&mut self, Offer { edits, claim }: Offer) {
        self.files.undo.push(edits.clean.clone());
        self.files.clean = edits.clean;
        self.keep_edits();
        if self.failure.is_none() {
            claim.discard();
        }
    }
}
