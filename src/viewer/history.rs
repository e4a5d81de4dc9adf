//! The error curves of this run and of earlier ones on the same slice.

use super::request::Job;
use super::snapshot::Snapshot;
use crate::solver::{Mis, Settings};

const MOST_CURVES: usize = 8;
/// A point is kept when it lies this much further along than the last, which is even on a logarithmic axis.
const SPACING: f64 = 1.04;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mark {
    pub wpp: f64,
    pub seconds: f64,
    pub relmse: f64,
}

pub struct Curve {
    pub job: Job,
    pub label: String,
    pub marks: Vec<Mark>,
}

#[derive(Default)]
pub struct History {
    /// The oldest first.
    pub curves: Vec<Curve>,
}

impl History {
    pub fn record(&mut self, snapshot: &Snapshot) {
        let job = &snapshot.job;
        if self.curves.last().is_none_or(|curve| curve.job != *job) {
            let label = describe(&job.settings);
            let comparable = |old: &Job| (&old.problem, old.slice) == (&job.problem, job.slice);
            self.curves.retain(|curve| comparable(&curve.job) && curve.label != label && curve.marks.len() > 1);
            self.curves.drain(..self.curves.len().saturating_sub(MOST_CURVES - 1));
            self.curves.push(Curve { job: job.clone(), label, marks: Vec::new() });
        }
        let (Some(curve), Some(relmse)) = (self.curves.last_mut(), snapshot.relmse.filter(|&error| error > 0.0)) else {
            return;
        };
        // The latest mark is provisional until it is far enough from the one before.
        if matches!(curve.marks[..], [.., before, last] if last.wpp < SPACING * before.wpp) {
            curve.marks.pop();
        }
        curve.marks.push(Mark { wpp: snapshot.wpp, seconds: snapshot.counts.seconds, relmse });
    }
}

/// A method, and whatever differs from its defaults.
pub fn describe(settings: &Settings) -> String {
    if !settings.is_guided() {
        return "uniform".to_owned();
    }
    let usual = Settings::DEFAULT;
    let notes = [
        (true, "guided".to_owned()),
        (settings.mis == Mis::Fixed, "fixed MIS".to_owned()),
        (settings.mis == Mis::Off, "no MIS".to_owned()),
        (!settings.reflection, "no reflection".to_owned()),
        (settings.lobes != usual.lobes, format!("K = {}", settings.lobes)),
        (settings.guided_depth != usual.guided_depth, format!("depth {}", settings.guided_depth)),
        (settings.train_wpp != usual.train_wpp, format!("training {}", settings.train_wpp)),
    ];
    notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect::<Vec<String>>().join(", ")
}
