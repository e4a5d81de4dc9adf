//! The curves of this run and of earlier ones on the same slice.

use super::request::Job;
use super::snapshot::{Side, Snapshot};
use crate::figure::plot::{Axis, Curve as Plotted};
use crate::figure::{Area, Drawing, Pen, colour_of, faded};
use crate::method::{Method, Settings};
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
    settings: Settings,
    /// The slice had these pixels.
    size: [usize; 2],
    pub checkpoints: Vec<Checkpoint>,
}

impl Curve {
    fn reach(&self) -> f64 {
        self.checkpoints.last().map_or(0.0, |last| last.wpp)
    }

    fn repeats(&self, other: &Self) -> bool {
        (&self.label, self.source, self.size) == (&other.label, other.source, other.size)
    }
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
        let labels = snapshot.sides.iter().rev().map(Side::name);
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
            // A guess from how the picture changes could put two sides in the wrong order.
            if side.error.is_none() && job.is_comparing() && !snapshot.has_truth() {
                continue;
            }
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

        self.drop_repeats();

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
        match &self.current {
            Some((old, _)) if old.problem != job.problem => {
                self.curves.clear();
                self.losses.clear();
            }
            Some((old, _)) if old.slice != job.slice => self.curves.clear(),
            // A run that is begun again at another size takes its own place.
            Some((old, _)) if old.size != job.size && old.sides == job.sides => {
                self.curves.truncate(self.first_running());
            }
            _ => {}
        }
        self.curves.retain(|curve| !curve.checkpoints.is_empty());
        // Of two ended runs of one kind, the longer stays.
        for index in (0..self.curves.len()).rev() {
            let own = &self.curves[index];
            let is_longer = |other: &Curve| other.repeats(own) && other.reach() > own.reach();
            if self.curves.iter().any(is_longer) {
                self.curves.remove(index);
            }
        }
        // The oldest make room, but a baseline only if there is nothing else.
        while self.curves.len() + snapshot.sides.len() > MOST_CURVES {
            let is_variant = |curve: &Curve| curve.settings.method != Method::Uniform;
            self.curves
                .remove(self.curves.iter().position(is_variant).unwrap_or(0));
        }
        for (index, side) in snapshot.sides.iter().enumerate() {
            self.curves.push(Curve {
                label: snapshot.name_of(index),
                source,
                settings: side.settings,
                size: job.size,
                checkpoints: Vec::new(),
            });
        }
        self.current = Some((job.clone(), source));
    }

    fn first_running(&self) -> usize {
        let running = self.current.as_ref().map_or(0, |(job, _)| job.sides.len());
        self.curves.len().saturating_sub(running)
    }

    /// An earlier run stays until one of its kind has gone as far.
    fn drop_repeats(&mut self) {
        let running = self.curves.split_off(self.first_running());
        self.curves.retain(|old| {
            !running
                .iter()
                .any(|new| new.repeats(old) && new.reach() >= old.reach())
        });
        self.curves.extend(running);
    }

    /// Keeps only the running curves.
    pub fn forget_earlier(&mut self) {
        self.curves.drain(..self.first_running());
    }

    pub fn plot(&self, drawing: &mut Drawing, area: Area, is_by_time: bool) {
        let plotted = |(index, curve): (usize, &Curve)| {
            let before = &self.curves[..index];
            let after = &self.curves[index + 1..];
            let mut name = curve.label.clone();
            if let Some((job, source)) = &self.current {
                if curve.source != *source {
                    name += &format!(", {}", curve.source.words());
                }
                if curve.size != job.size {
                    name += &format!(", at {} × {}", curve.size[0], curve.size[1]);
                }
            }
            let mut pen = Pen::new(2.0, colour_of(&curve.settings));
            let is_twin = |other: &Curve| {
                other.settings.series() == curve.settings.series() && !other.repeats(curve)
            };
            if after.iter().any(|other| other.repeats(curve)) {
                name.clear();
                pen = Pen::new(1.2, faded(pen.colour, 0.45));
            } else if before.iter().any(is_twin) {
                pen = pen.dashed();
            }
            let point = |mark: &Checkpoint| {
                [
                    if is_by_time { mark.seconds } else { mark.wpp },
                    mark.relmse,
                ]
            };
            Plotted {
                name,
                pen,
                points: curve.checkpoints.iter().map(point).collect(),
            }
        };
        let curves: Vec<Plotted> = self.curves.iter().enumerate().map(plotted).collect();
        let along = Axis::logarithmic(if is_by_time {
            "seconds"
        } else {
            "walks per point"
        });
        drawing.plot(area, [along, Axis::RELMSE], &curves);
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
