//! Where the value at a point comes from: where its walks end, and what they bring back.
//!
//! Uniform walks end as harmonic measure says. Guided ones end where |u| is large, and their weights
//! bring them back to that measure:
//!
//! `ω(B) = mean of (weight, if the walk ended on B, and otherwise 0)`

use std::collections::BTreeMap;

use glam::Vec3;

use super::Walks;
use crate::cpu::tracing::{Ending, TracedWalk, Tracing};
use crate::error::Result;
use crate::search::WalkState;

/// Ends are gathered in cubes of this side, as a share of the diagonal.
const PATCH_SIDE: f32 = 0.014;
const MOST_STEPS: u32 = 2048;
/// This is far from the numbers of the walks that the field was trained on.
const FIRST_WALK: u64 = 1 << 61;

#[derive(Debug, Clone, Default)]
pub struct Origins {
    /// Each walk's estimate of u is here, as the mean of its channels.
    pub values: Vec<f32>,
    /// These count the walks that ended on each boundary entry, and on each patch of the boundary.
    entries: BTreeMap<usize, Arrivals>,
    patches: BTreeMap<[i32; 3], Arrivals>,
    /// This many walks were given up, so that their values are biased.
    pub unfinished: usize,
}

#[derive(Debug, Clone, Copy, Default)]
struct Arrivals {
    count: f64,
    weights: f64,
    squared_weights: f64,
    places: Vec3,
}

/// How much of the walks ended somewhere.
#[derive(Debug, Clone, Copy, Default)]
pub struct Share {
    pub place: Vec3,
    pub of_walks: f64,
    /// This estimates the harmonic measure, with a standard error.
    pub weighted: f64,
    pub error: f64,
}

impl Origins {
    fn add(&mut self, walk: &TracedWalk) {
        self.values.push(walk.estimate.element_sum() / 3.0);
        self.unfinished += usize::from(walk.ending == Ending::UnderWay);
        let Ending::Absorbed { entry, .. } = walk.ending else {
            return;
        };
        let patch = (walk.end / PATCH_SIDE).floor().as_ivec3().to_array();
        let weight = f64::from(walk.weight);
        for arrivals in [
            self.entries.entry(entry).or_default(),
            self.patches.entry(patch).or_default(),
        ] {
            arrivals.count += 1.0;
            arrivals.weights += weight;
            arrivals.squared_weights += weight * weight;
            arrivals.places += walk.end;
        }
    }

    fn share(&self, arrivals: &Arrivals) -> Share {
        let walks = self.values.len() as f64;
        let weighted = arrivals.weights / walks;
        let variance = (arrivals.squared_weights / walks - weighted * weighted).max(0.0);
        Share {
            place: arrivals.places / arrivals.count as f32,
            of_walks: arrivals.count / walks,
            weighted,
            error: (variance / walks).sqrt(),
        }
    }

    pub fn of_entry(&self, entry: usize) -> Share {
        let arrivals = self.entries.get(&entry);
        arrivals
            .map(|arrivals| self.share(arrivals))
            .unwrap_or_default()
    }

    pub fn patches(&self) -> impl Iterator<Item = Share> {
        self.patches.values().map(|arrivals| self.share(arrivals))
    }

    /// Returns the mean of the values, and its standard error.
    pub fn mean(&self) -> [f64; 2] {
        let walks = self.values.len() as f64;
        let values = || self.values.iter().copied().map(f64::from);
        let mean = values().sum::<f64>() / walks;
        let scatter: f64 = values().map(|value| (value - mean).powi(2)).sum();
        [mean, (scatter / (walks * (walks - 1.0))).sqrt()]
    }
}

impl Walks {
    /// Adds some more walks from a point, which are the paper's guided ones or uniform ones.
    pub fn add_origins(
        &mut self,
        origins: &mut Origins,
        start: WalkState,
        walks: usize,
        is_guided: bool,
    ) -> Result<()> {
        let tracing = Tracing {
            first_walk: FIRST_WALK + (u64::from(is_guided) << 32) + origins.values.len() as u64,
            walks,
            most_steps: MOST_STEPS,
            epsilon: None,
            keeps_steps: false,
        };
        for walk in self.trace(start, tracing, is_guided)? {
            origins.add(&walk);
        }
        Ok(())
    }
}
