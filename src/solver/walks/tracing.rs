//! Walks that are traced step by step so that they can be shown.

use super::Walks;
use crate::cpu::tracing::{TracedWalk, Tracing, trace};
use crate::error::Result;
use crate::method::{Method, Settings};
use crate::search::WalkState;

impl Walks {
    /// The CPU's stages take the steps, whichever engine holds the field that guides them.
    pub fn trace(
        &mut self,
        start: WalkState,
        tracing: Tracing,
        is_guided: bool,
    ) -> Result<Vec<TracedWalk>> {
        let method = if is_guided {
            Method::Guided
        } else {
            Method::Uniform
        };
        let settings = Settings {
            method,
            ..self.settings
        };
        let search = self.search.clone();
        trace(&search, settings, start, tracing, |stars| {
            self.recovering(|walks| walks.engines.engine.mixtures(stars))
        })
    }
}
