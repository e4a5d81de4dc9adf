//! What a new job may keep from the one before. A comparison is fair only if its sides start cold,
//! so they do unless the user has chosen otherwise.

use std::sync::Arc;

use super::request::{Job, Keeping};

impl Job {
    /// Whether the old job's solvers can serve this one, if need be by following an edit.
    pub fn keeps_solvers(&self, old: &Self) -> bool {
        let [new, was] = [&self.problem, &old.problem];
        let has_same_fields = Arc::ptr_eq(&new.fields, &was.fields)
            || (new.fields.is_empty() && was.fields.is_empty());
        self.scene == old.scene
            && self.backend == old.backend
            && new.channels == was.channels
            && has_same_fields
    }

    pub fn keeps_field(&self, old: &Self, keeping: Keeping) -> bool {
        if self.resets != old.resets {
            return false;
        }
        let has_moved = self.slice != old.slice || self.problem != old.problem || old.is_preview;
        let has_only_moved = has_moved && self.sides == old.sides;
        match keeping {
            _ if self.is_preview => true,
            Keeping::Never => false,
            Keeping::OnMove => has_only_moved && !self.is_comparing(),
            Keeping::Always => true,
        }
    }

    /// The grid does not depend on the slice or on what is shown, so it lasts as long as its method
    /// does.
    pub fn keeps_grid(&self, old: &Self, keeping: Keeping, side: usize) -> bool {
        if self.resets != old.resets {
            return false;
        }
        let method = |job: &Self| job.sides.get(side).map(|settings| settings.method);
        let goes_on = method(self) == method(old) && !self.is_comparing();
        goes_on || self.is_preview || keeping == Keeping::Always
    }

    pub fn is_comparing(&self) -> bool {
        self.sides.len() > 1
    }
}
