//! Which side of a comparison is ahead, if either is.

use super::request::Pairing;
use super::snapshot::{Side, Snapshot};
use crate::figure::numbers::count;

/// From seed to seed, ln relMSE scatters by about this much more than its pixels explain: because a
/// field trains differently, because reused walks leave neighbours with the same miss, and because
/// the clock is uneven. `lodestar compare --seeds 8` gives the whole scatter to hold them against.
const TRAINING_SCATTER: f64 = 0.12;
const REUSE_SCATTER: f64 = 0.35;
const CLOCK_SCATTER: f64 = 0.05;
/// A ratio is level unless it is this many times its noise from 1.
const SIGNIFICANCE: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Level,
    /// The other side's relMSE is `gain` times this side's.
    Ahead {
        side: usize,
        gain: f64,
    },
}

impl Snapshot {
    /// There is one once both sides have error bars.
    pub fn verdict(&self) -> Option<Verdict> {
        let [left, right] = &self.sides[..] else {
            return None;
        };
        let relmse = |side: &Side| side.error.and(side.relmse);
        let ratio = Some(relmse(right)? / relmse(left)?).filter(|ratio| ratio.is_normal())?;
        let noise = self.scatter_of(left).hypot(self.scatter_of(right));
        Some(if ratio.ln().abs() <= SIGNIFICANCE * noise {
            Verdict::Level
        } else {
            Verdict::Ahead {
                side: usize::from(ratio < 1.0),
                gain: ratio.max(ratio.recip()),
            }
        })
    }

    fn scatter_of(&self, side: &Side) -> f64 {
        let terms = [
            (true, side.relmse_scatter),
            (side.settings.has_field(), TRAINING_SCATTER),
            (side.settings.reuses() && self.has_truth(), REUSE_SCATTER),
            (self.pairing == Pairing::Time, CLOCK_SCATTER),
        ];
        let applying = terms.into_iter().filter(|&(applies, _)| applies);
        applying.map(|(_, scatter)| scatter).fold(0.0, f64::hypot)
    }

    /// Puts the verdict in a headline, and the terms of the race in the words that follow that.
    pub fn verdict_in_words(&self) -> Option<[String; 2]> {
        let headline = match self.verdict()? {
            Verdict::Level => "Level, within the noise".to_owned(),
            Verdict::Ahead { side, gain } => {
                let gain = if gain < 1000.0 {
                    format!("{gain:.1}")
                } else {
                    count(gain)
                };
                format!("{}: {gain}× less error", self.name_of(side))
            }
        };
        let terms = match self.pairing {
            Pairing::Samples => "at equal samples",
            Pairing::Time => "at equal time",
        };
        Some([headline, terms.to_owned()])
    }
}
