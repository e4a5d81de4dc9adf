//! How much sooner a field that is kept through an edit reaches an error than a cold one.

use std::sync::Arc;

use crate::error::Result;
use crate::method::{Backend, Pixels, Settings};
use crate::scene::transform::Motion;
use crate::solver::{Goal, Solver};
use crate::viewer::editing::contents::Thing;
use crate::viewer::editing::document::Document;
use crate::viewer::editing::model::Model;

const SIDE: usize = 64;
/// The thing moves by this share of the diagonal.
const SHIFT: f64 = 0.1;
/// The kept field has trained for this many walks per point. The errors to reach are those that a
/// cold field has after these.
const TRAINING_WPP: u32 = 128;
const TARGET_WPPS: [u32; 2] = [8, 32];
const SEEDS: u64 = 3;
/// Walks that take longer than this to train on are too long for the comparison.
const LONGEST_SECONDS: f64 = 20.0;

/// Runs the paper's method on the CPU.
pub fn compare(model: &Model, thing: &Thing) -> Result<String> {
    // The thing goes along the slice, where it has most room at that distance.
    let problem = &model.problem;
    let axes = problem.slice.axes();
    let shift = |eighth: u32| {
        let way = glam::DVec2::from_angle(std::f64::consts::FRAC_PI_4 * f64::from(eighth));
        SHIFT * problem.frame.scale * (axes * way.extend(0.0))
    };
    let room = |shift: &glam::DVec3| {
        let point = problem.frame.to_local(thing.center() + shift);
        if problem.contains(point) {
            model.search.empty_radii(&[point.as_vec3()])[0]
        } else {
            0.0
        }
    };
    let shift = (0..8)
        .map(shift)
        .max_by(|a, b| room(a).total_cmp(&room(b)))
        .unwrap_or_default();
    let mut document = Document::clone(&model.document);
    document.move_thing(model, thing, &Motion::shifting(shift));
    let Ok(moved) = model.scene.edited(document.text()).and_then(Model::of) else {
        return Ok(
            "It cannot move by a tenth of the diagonal, so no fields are compared.".to_owned(),
        );
    };

    // A run goes on, a walk per point at a time, until it has some walks or an error.
    let run = |solver: &mut Solver, most_wpp: u32, error: f64| -> Result<(f64, Option<f64>)> {
        let pixels = Pixels::new(
            solver.problem(),
            problem.slice,
            problem.slice.resolution(SIDE),
        );
        let mut estimate = solver.estimate(Arc::new(pixels));
        for wpp in 2..=most_wpp {
            let goal = Goal {
                seconds: Some(LONGEST_SECONDS),
                ..Goal::walks(wpp)
            };
            solver.run_to(&mut estimate, goal, &|| false, |_| {})?;
            if estimate.error().is_none_or(|own| own <= error) {
                break;
            }
        }
        Ok((estimate.counts().seconds, estimate.error()))
    };
    let mut lines = vec![format!(
        "After a move by a tenth of the diagonal, guided walks at {SIDE} pixels reach"
    )];
    for wpp in TARGET_WPPS {
        let mut cold_seconds = 0.0;
        let mut kept_seconds = 0.0;
        let mut mean_error = 0.0;
        for seed in 0..SEEDS {
            let settings = Settings {
                seed,
                ..Settings::GUIDED
            };
            let mut kept = Solver::open(&model.search, Backend::Cpu, None, settings)?;
            let (training_seconds, _) = run(&mut kept, TRAINING_WPP, 0.0)?;
            let mut cold = Solver::open(&moved.search, Backend::Cpu, None, settings)?;
            let (seconds, error) = run(&mut cold, wpp, 0.0)?;
            let Some(error) = error.filter(|_| training_seconds < LONGEST_SECONDS) else {
                return Ok("Walks are too long here to compare fields.".to_owned());
            };
            kept.follow_edit(&moved.search, false)?;
            kept_seconds += run(&mut kept, 16 * wpp, error)?.0;
            cold_seconds += seconds;
            mean_error += error / SEEDS as f64;
        }
        lines.push(format!(
            "  an error of {:.1}% in {:.0} ms with the kept field, and {:.0} ms from cold: {:.1} times as soon",
            100.0 * mean_error,
            1e3 * kept_seconds / SEEDS as f64,
            1e3 * cold_seconds / SEEDS as f64,
            cold_seconds / kept_seconds,
        ));
    }
    Ok(lines.join("\n"))
}
