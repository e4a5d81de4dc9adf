//! A moved slice's picture, read from what is known of the volume on the interface's own thread, so
//! that it never lags a drag. Walks then take over from it.

use std::sync::Arc;

use glam::Vec3;

use super::layers::{self, Sources};
use super::request::{Layer, Request};
use super::snapshot::{Segment, Side, Snapshot};
use crate::figure::outline::outline_without;
use crate::geometry::Slice;
use crate::method::Pixels;
use crate::raster::Raster;
use crate::solver::Estimate;
use crate::solver::metrics::ErrorMetric;
use crate::solver::volume::Volume;

/// What is known of the volume is taken to have this error, as a share of the range.
pub const USUAL_ERROR: f64 = 0.02;
/// A preview is gone after this many walks per point, or once it has under this share.
const LAST_WPP: f64 = 16.0;
const LEAST_SHARE: f64 = 0.1;

/// `None` unless the request differs from the last snapshot's by the slice, and that knew the
/// volume.
pub fn preview(last: &Snapshot, request: Request) -> Option<Snapshot> {
    let job = &request.job;
    let old = &last.request.job;
    let applies = job.slice != old.slice && job.problem == old.problem && job.sides == old.sides;
    let volume = last
        .volume
        .as_ref()
        .filter(|_| applies && last.can_preview(request.display.layer))?;
    let outline = outline_without(&job.problem, &job.slice, &request.hidden);
    let pixels = Arc::new(
        match job.problem.defects.leaks || job.problem.far.is_some() {
            true => Pixels::new(&job.problem, job.slice, job.size),
            false => Pixels::masked(
                &job.problem,
                job.slice,
                job.size,
                &enclosed(&outline.enclosing, job.size),
            ),
        },
    );
    let (estimate, read) = match volume {
        Volume::Grid(grid) if last.is_all_hybrid() => (
            Estimate::of_grid(grid, pixels.clone(), request.display.needs_gradient()),
            None,
        ),
        _ => (
            Estimate::aside(pixels.clone(), job.problem.channels),
            Some(read(volume, &pixels, job.problem.channels)),
        ),
    };
    let mut sides: Vec<Side> = last
        .sides
        .iter()
        .map(|side| Side {
            field: side.field.clone(),
            ..Side::new(&estimate, side.settings, side.choice.clone())
        })
        .collect();
    let display = layers::ready(request.display, &estimate);
    let truth = (display.layer == Layer::Error)
        .then(|| ErrorMetric::new(&job.problem, &pixels).truth)
        .flatten();
    let sources = Sources {
        problem: &request.job.problem,
        truth: truth.as_ref(),
        preview: read.as_ref(),
        preview_error: USUAL_ERROR,
    };
    let held = display.holding(last.layer_scale());
    layers::paint(
        &mut sides,
        &vec![&estimate; last.sides.len()],
        &held,
        last.solution_scale,
        &sources,
    );

    let frame = job.problem.frame;
    let seat = |slice: &Slice| {
        request.probe.map_or(Vec3::ZERO, |spot| {
            frame
                .to_local(slice.point(slice.locate(spot.point)))
                .as_vec3()
        })
    };
    let probe = last
        .probe
        .as_ref()
        .map(|probe| probe.moved(seat(&job.slice) - seat(&old.slice)).into());
    Some(Snapshot {
        settled: false,
        layer: display.layer,
        outline: outline.into(),
        probe,
        reference_wpp: None,
        pixels,
        sides: sides.into(),
        request,
        ..last.clone()
    })
}

pub fn read(volume: &Volume, pixels: &Pixels, channels: usize) -> Raster {
    let values: Vec<Vec3> = pixels
        .starts
        .iter()
        .map(|start| volume.at(start.truncate()))
        .collect();
    pixels.raster(channels, |point, channel| values[point][channel])
}

/// The share of a side's picture that the preview still has, by the inverse of each one's variance.
pub fn share(side: &Side, own_error: f64) -> f32 {
    let by_error = side.error.map_or(1.0, |error| {
        error * error / (error * error + own_error * own_error + f64::MIN_POSITIVE)
    });
    Some(by_error * (1.0 - side.wpp / LAST_WPP))
        .filter(|&share| share > LEAST_SHARE)
        .unwrap_or(0.0) as f32
}

/// For each pixel, whether the outline winds round it.
fn enclosed(outline: &[Segment], [width, height]: [usize; 2]) -> Vec<bool> {
    let first_after = |place: f32, count: usize| {
        ((place * count as f32 - 0.5).ceil().max(0.0) as usize).min(count)
    };
    let mut turns = vec![0i32; width * height];
    for &[from, to] in outline {
        for row in first_after(from.y.min(to.y), height)..first_after(from.y.max(to.y), height) {
            let share = ((row as f32 + 0.5) / height as f32 - from.y) / (to.y - from.y);
            let column = first_after(from.x + share * (to.x - from.x), width);
            if column < width {
                turns[row * width + column] += if to.y > from.y { 1 } else { -1 };
            }
        }
    }
    let row = |turns: &[i32]| {
        let mut winding = 0;
        let is_inside = move |turn: &i32| {
            winding += turn;
            winding != 0
        };
        turns.iter().map(is_inside).collect::<Vec<bool>>()
    };
    turns.chunks(width).flat_map(row).collect()
}

#[cfg(test)]
#[test]
fn the_outline_encloses_the_pixels_that_rays_find_inside() {
    for scene in ["lodestar", "heatsink", "maze", "dusk"] {
        let problem = crate::testing::builtin(scene);
        let tilt = glam::DQuat::from_rotation_x(if problem.dimension == 3 { 0.3 } else { 0.0 });
        let slice = problem
            .slice
            .turned(tilt)
            .part(glam::DVec2::new(0.213, -0.1), glam::DVec2::new(1.1, 0.77));
        let inside = enclosed(&outline_without(&problem, &slice, &[]).enclosing, [97, 61]);
        let mut expected = Pixels::new(&problem, slice, [97, 61]).indices;
        expected.sort_unstable();
        assert!(
            expected.len() > 100
                && Pixels::masked(&problem, slice, [97, 61], &inside).indices == expected,
            "{scene}"
        );
    }
}
