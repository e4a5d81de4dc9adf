//! What an engineer takes away: pinned probes, the matrix, the last design's numbers, and the report.

use std::path::PathBuf;
use std::sync::{Arc, Weak};

use glam::DVec3;

use super::State;
use crate::error::Result;
use crate::method::{Method, Settings};
use crate::scene::view::MOST_PINS;
use crate::solver::matrix::{Job, Matrix};
use crate::solver::{Goal, Table};
use crate::viewer::editing::background::Event;

const MATRIX_GOAL: Goal = Goal {
    seconds: Some(20.0),
    tolerance: Some(0.003),
    ..Goal::ENDLESS
};

#[derive(Default)]
pub struct Results {
    pub pins: Vec<DVec3>,
    /// There is one once the matrix has been asked for. The work stops when it is dropped.
    asked: Option<Arc<()>>,
    pub matrix: Option<Arc<Matrix>>,
    /// These were shown before the files were last read again.
    pub earlier: Option<Design>,
    /// A report is written here as soon as there are totals.
    pub report: Option<PathBuf>,
}

pub struct Design {
    pub headlines: Vec<String>,
    pub tables: Vec<Table>,
}

impl Results {
    pub fn awaits_matrix(&self) -> bool {
        self.asked.is_some() && self.matrix.is_none()
    }

    pub(super) fn forget_matrix(&mut self) {
        self.asked = None;
        self.matrix = None;
    }
}

impl State {
    pub fn pin_probe(&mut self) {
        if let Some(probe) = self.probe.filter(|_| self.results.pins.len() < MOST_PINS) {
            self.results.pins.push(probe.point);
        }
    }

    /// Returns the numbers that are shown, if there are any.
    pub fn design(&self) -> Option<Design> {
        let snapshot = self.snapshot.as_ref()?;
        let totals = snapshot.totals.as_ref()?;
        let problem = &*snapshot.request.job.problem;
        let mut tables = totals.tables(problem);
        tables.extend(
            self.results
                .matrix
                .as_ref()
                .map(|matrix| matrix.table(problem)),
        );
        Some(Design {
            headlines: totals.headlines(problem),
            tables,
        })
    }

    pub fn find_matrix(&mut self) {
        let problem = self.model.problem.clone();
        let asked = Arc::downgrade(self.results.asked.insert(Arc::new(())));
        let backend = self.backend;
        let adapter = self.adapter.clone();
        let settings = Settings {
            method: Method::Auto,
            ..self.sides[0]
        };
        self.sender.spawn(move |sender| {
            let job = Job {
                problem: &problem,
                backend,
                adapter,
                settings,
                goal: MATRIX_GOAL,
                interrupted: &|| asked.strong_count() == 0,
                report: &|_| {},
            };
            let matrix = job.run();
            sender.post(Event::Matrix(asked, matrix));
        });
    }

    pub(super) fn take_matrix(&mut self, asked: &Weak<()>, matrix: Result<Matrix>) {
        if asked.strong_count() == 0 {
            return;
        }
        match matrix {
            Ok(matrix) => self.results.matrix = Some(matrix.into()),
            Err(error) => {
                self.results.forget_matrix();
                self.failure = Some(error);
            }
        }
    }
}
