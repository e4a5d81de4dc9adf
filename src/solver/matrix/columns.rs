//! A matrix from the totals of driven problems. Each solve has three channels, and so gives three
//! columns from one grid or one set of walks. The next solve reuses its cut cells.

use std::sync::Arc;

use glam::DVec3;

use super::{Job, Matrix};
use crate::error::Result;
use crate::method::{Pixels, Settings};
use crate::search::Search;
use crate::solver::{Goal, Solver, TotalsEstimate};

pub fn fill(job: &Job, conductors: &[usize], matrix: &mut Matrix) -> Result<()> {
    let solves = conductors.len().div_ceil(3) as f64;
    let goal = Goal {
        seconds: job.goal.seconds.map(|seconds| seconds / solves),
        ..job.goal
    };
    let settings = Settings {
        totals: true,
        gradient: false,
        ..job.settings
    };
    let mut kept: Option<Solver> = None;
    for (solve, driven) in conductors.chunks(3).enumerate() {
        let level = |entry: usize| {
            let channel = driven.iter().position(|&own| own == entry);
            channel.map_or(DVec3::ZERO, |channel| DVec3::AXES[channel])
        };
        let problem = Arc::new(job.problem.driven(level));
        let search = Search::new(&problem);
        let solver = match &mut kept {
            Some(solver) => solver.follow_edit(&search, false).map(|()| solver)?,
            None => kept.insert(Solver::open(
                &search,
                job.backend,
                Some(job.adapter.clone()),
                settings,
            )?),
        };

        let mut estimate = solver.estimate(Pixels::spread(&problem).into());
        let mut sums = TotalsEstimate::default();
        let report = |share: f64| (job.report)((solve as f64 + share.min(1.0)) / solves);
        let both = (&mut estimate, &mut sums);
        solver.run_with_totals_to(
            both,
            goal,
            job.interrupted,
            |own| report(goal.share_done(own)),
            report,
        )?;
        let totals = solver.totals(&sums).ok_or_else(|| job.too_little())?;

        for (row, &entry) in conductors.iter().enumerate() {
            let flux = totals.boundaries[entry].flux;
            for channel in 0..driven.len() {
                matrix.values[row][3 * solve + channel] = flux.value[channel];
                matrix.errors[row][3 * solve + channel] = flux.error[channel];
            }
        }
        let warnings = solver.totals_warnings(&sums).into_iter();
        for warning in warnings.chain(solver.totals_shortfall(&sums, goal)) {
            if !matrix.warnings.contains(&warning) {
                matrix.warnings.push(warning);
            }
        }
    }
    Ok(())
}
