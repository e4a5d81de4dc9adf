//! The curves of this run and of earlier ones on the same slice.

use super::request::Job;
use super::snapshot::{Side, Snapshot};
use crate::solver::metrics::ErrorSource;

const MOST_CURVES: usize = 8;
/// A mark is kept when it lies this much further along than the last, which is even on a
/// logarithmic axis.
const SPACING: f64 = 1.04;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Checkpoint {
    pub wpp: f64,
    pub seconds: f64,
    pub relmse: f64,
    /// From before there were enough walks. It goes when they have come.
    is_rough: bool,
}

pub struct Curve {
    pub label: String,
    pub source: ErrorSource,
    /// A colour of `theme::series` that no other curve has.
    pub colour: usize,
    pub checkpoints: Vec<Checkpoint>,
}

#[derive(Default)]
pub struct History {
    /// The oldest first. The last are the running ones, one for each side.
    pub curves: Vec<Curve>,
    /// The optimiser's steps and the loss then, since the field was made.
    pub losses: Vec<[f64; 2]>,
    current: Option<(Job, ErrorSource)>,
}

impl History {
    pub fn record(&mut self, snapshot: &Snapshot) {
        let job = &snapshot.request.job;
        let source = snapshot.error_source;
        if job.is_preview {
            return;
        }
        // A grid that is refused late changes the method within one job.
        let labels = snapshot
            .sides
            .iter()
            .rev()
            .map(|side| side.settings.describe());
        let are_named = self
            .curves
            .iter()
            .rev()
            .zip(labels)
            .all(|(curve, label)| curve.label.starts_with(&label));
        if !are_named
            || self
                .current
                .as_ref()
                .is_none_or(|current| (&current.0, current.1) != (job, source))
        {
            self.start(snapshot);
        }
        for (curve, side) in self
            .curves
            .iter_mut()
            .rev()
            .zip(snapshot.sides.iter().rev())
        {
            let Some(relmse) = side.relmse.filter(|&error| error > 0.0) else {
                continue;
            };
            // The axis is logarithmic, so a grid that has had no walk is put at its first.
            let wpp = side
                .wpp
                .max(side.audit_walks.max(1) as f64 / snapshot.pixels.count() as f64);
            let is_rough = side.error.is_none() || side.counts.walks + side.audit_walks == 0;
            curve
                .checkpoints
                .retain(|checkpoint| is_rough || !checkpoint.is_rough);
            // With reuse, the estimate moves only when a pass ends, and a grid's only when a round
            // does.
            if curve
                .checkpoints
                .last()
                .is_some_and(|last| (last.relmse / relmse - 1.0).abs() < least_change(side))
            {
                continue;
            }
            // The latest mark is provisional until it is far enough from the one before.
            if matches!(curve.checkpoints[..], [.., before, last] if last.wpp < SPACING * before.wpp)
            {
                curve.checkpoints.pop();
            }
            curve.checkpoints.push(Checkpoint {
                wpp,
                seconds: side.counts.seconds,
                relmse,
                is_rough,
            });
        }

        if let Some(training) = snapshot
            .sides
            .iter()
            .map(|side| side.training)
            .find(|training| training.steps > 0)
        {
            self.losses.retain(|point| point[0] < training.steps as f64);
            if matches!(self.losses[..], [.., before, last] if last[0] < 1.01 * before[0]) {
                self.losses.pop();
            }
            self.losses
                .push([training.steps as f64, training.loss.into()]);
        }
    }

    fn start(&mut self, snapshot: &Snapshot) {
        let job = &snapshot.request.job;
        let source = snapshot.error_source;
        let same_scene = self
            .current
            .as_ref()
            .is_some_and(|(old, _)| old.problem == job.problem);
        let comparable = same_scene
            && self
                .current
                .as_ref()
                .is_some_and(|(old, _)| old.slice == job.slice);
        let mut labels: Vec<String> = snapshot
            .sides
            .iter()
            .map(|side| side.settings.describe())
            .collect();
        if let [first, second] = &mut labels[..]
            && first == second
        {
            *second += " (B)";
        }
        let replaced = |curve: &Curve| curve.source == source && labels.contains(&curve.label);
        self.curves
            .retain(|curve| comparable && !replaced(curve) && curve.checkpoints.len() > 1);
        self.curves
            .drain(..self.curves.len().saturating_sub(MOST_CURVES - labels.len()));
        for (label, settings) in labels.into_iter().zip(&job.sides) {
            // Uniform runs are blue and others green, wherever that colour is free.
            let mut colours = [usize::from(
                settings.method == crate::method::Method::Uniform,
            )]
            .into_iter()
            .chain(2..MOST_CURVES)
            .chain(0..2);
            let colour = colours
                .find(|&colour| self.curves.iter().all(|curve| curve.colour != colour))
                .unwrap_or(0);
            self.curves.push(Curve {
                label,
                source,
                colour,
                checkpoints: Vec::new(),
            });
        }
        if !same_scene {
            self.losses.clear();
        }
        self.current = Some((job.clone(), source));
    }

    /// Keeps only the running curves.
    pub fn forget_earlier(&mut self) {
        let running = self.current.as_ref().map_or(0, |(job, _)| job.sides.len());
        self.curves
            .drain(..self.curves.len().saturating_sub(running));
    }

    pub fn csv(&self) -> String {
        let mut text = String::from("run,relmse_source,wpp,seconds,relmse\n");
        for Curve {
            label,
            source,
            checkpoints,
            ..
        } in &self.curves
        {
            text.extend(checkpoints.iter().map(|checkpoint| {
                format!(
                    "\"{label}\",{},{},{},{}\n",
                    source.name(),
                    checkpoint.wpp,
                    checkpoint.seconds,
                    checkpoint.relmse
                )
            }));
        }
        text
    }
}

/// The share by which a side's error must move to earn a mark.
fn least_change(side: &Side) -> f64 {
    if side.grid.is_some() {
        0.05
    } else {
        f64::MIN_POSITIVE
    }
}
