//! A moved slice's picture, read straight from the grid on the interface's own thread, so that it never lags a drag.

use std::sync::Arc;

use super::request::Request;
use super::snapshot::{Side, Snapshot};
use super::{contours, layers};
use crate::method::Pixels;
use crate::solver::Estimate;
use crate::solver::metrics::ErrorMetric;

/// `None` unless every side of the last snapshot is hybrid, and the request differs from its own by the slice.
pub fn preview(last: &Snapshot, request: Request) -> Option<Snapshot> {
    let (job, old) = (&request.job, &last.request.job);
    let applies =
        job.slice != old.slice && job.problem == old.problem && job.sides == old.sides && last.is_all_hybrid();
    let grid = last.grid.as_ref().filter(|_| applies)?;
    let pixels = Arc::new(Pixels::new(&job.problem, job.slice, job.size));
    let estimate = Estimate::of_grid(grid, pixels.clone(), request.display.needs_gradient());
    let mut sides: Vec<Side> =
        last.sides.iter().map(|side| Side::new(&estimate, side.settings, side.choice.clone())).collect();
    let truth = ErrorMetric::new(&job.problem, &pixels).truth;
    let estimates = vec![&estimate; sides.len()];
    layers::paint(&mut sides, &estimates, &request.display, truth.as_ref(), None);
    Some(Snapshot {
        adapter: last.adapter.clone(),
        warnings: last.warnings.clone(),
        settled: false,
        layer: request.display.layer,
        outline: contours::outline(&job.problem, &job.slice).into(),
        grid: Some(grid.clone()),
        grid_refusal: None,
        field: None,
        probe: None,
        reference_wpp: None,
        pixels,
        sides,
        request,
        ..*last
    })
}
