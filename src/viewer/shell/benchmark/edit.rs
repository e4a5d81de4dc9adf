//! `bench --edit`: how soon the picture follows a thing that is dragged through the scene.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use eframe::egui::{Event, Pos2, Vec2};

use super::{DRAG_FRAMES, Driver, WARM_UP, button, relearning, summary};
use crate::error::Result;
use crate::gpu::Adapter;
use crate::viewer::editing::contents::Thing;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::model::Model;
use crate::viewer::panels::hand::Eye;
use crate::viewer::panels::widgets::SliceRect;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::state::options::StartOptions;

/// The thing goes round a circle whose radius is this share of the diagonal, once in this many frames.
const RADIUS: f64 = 0.04;
const FRAMES_A_LAP: f32 = 120.0;

/// Drags the scene's smallest thing. A scene that has nothing to move gets a ball first.
pub fn edit(start_options: StartOptions) -> Result<String> {
    let adapter = start_options.adapter.clone();
    let mut driver = Driver::new(start_options)?;
    Action::MoveThings.run(&mut driver.app.state);
    if smallest(&driver.app.state.model).is_none() {
        driver.app.state.add_ball();
    }
    driver.wait(|state| !state.is_busy() && is_shown(state))?;
    let started = Instant::now();
    driver.wait(|_| started.elapsed() > WARM_UP)?;

    let model = driver.app.state.model.clone();
    let refusal = driver.app.state.editor.refusal.clone().unwrap_or_default();
    let thing = smallest(&model).ok_or_else(|| {
        model
            .problem
            .error(format!("has nothing to drag. {refusal}"))
    })?;
    let timing = driver.drag_thing(thing, &adapter)?;
    drop(driver);
    Ok(format!(
        "Dragging {}:\n{timing}\n\n{}",
        thing.name,
        relearning::compare(&model, thing)?
    ))
}

fn smallest(model: &Model) -> Option<&Thing> {
    let things = model.contents.things.iter();
    let movable =
        things.filter(|thing| model.problem.far.is_some() || !thing.is_container(&model.problem));
    movable.min_by(|a, b| a.bounds.diagonal().total_cmp(&b.bounds.diagonal()))
}

/// Whether the picture is of the present model.
fn is_shown(state: &State) -> bool {
    let shown = state
        .snapshot
        .as_ref()
        .filter(|snapshot| snapshot.picture().is_some());
    shown.is_some_and(|snapshot| Arc::ptr_eq(&snapshot.request.job.problem.0, &state.model.problem))
}

impl Driver {
    fn wait(&mut self, is_done: impl Fn(&State) -> bool) -> Result<()> {
        const PATIENCE: Duration = Duration::from_secs(300);
        let started = Instant::now();
        self.frame(Vec::new())?;
        while !is_done(&self.app.state) {
            if started.elapsed() > PATIENCE {
                return Err(self.app.state.problem().error("gave no picture to time"));
            }
            self.frame(Vec::new())?;
        }
        Ok(())
    }

    /// Returns where a thing is in the flat view, and how long the circle's radius is there.
    fn seat_of(&self, thing: &Thing) -> Option<(Pos2, f32)> {
        let state = &self.app.state;
        let eye = Eye::flat(
            SliceRect::fit(self.app.panels.flat_view()?, &state.slice),
            state.slice,
        );
        let radius = RADIUS * state.problem().frame.scale / eye.point_size;
        Some((eye.project(thing.center())?, radius as f32))
    }

    fn drag_thing(&mut self, thing: &Thing, adapter: &Adapter) -> Result<String> {
        let state = &mut self.app.state;
        let model = state.model.clone();
        state
            .editor
            .choose(&model, Some(Chosen::Thing(thing.key.clone())));
        let (seat, radius) = self
            .seat_of(thing)
            .ok_or_else(|| model.problem.error("has no flat view"))?;
        self.frame(vec![Event::PointerMoved(seat), button(seat, true)])?;

        let compilations = |driver: &Self| {
            adapter.compilations() + driver.gpu.profiling.compilations.load(Ordering::Relaxed)
        };
        let mut compiled_before: Option<u32> = None;
        let mut works: Vec<Duration> = Vec::new();
        let mut waits: Vec<Duration> = Vec::new();
        // Each move waits here with its number, until it or a later one is shown.
        let mut waiting: VecDeque<(u32, Instant)> = VecDeque::new();
        let mut moves = 0;
        let mut pointer = seat;
        for index in 1..=DRAG_FRAMES {
            let begun = Instant::now();
            let angle = std::f32::consts::TAU * index as f32 / FRAMES_A_LAP;
            pointer = seat + radius * (Vec2::angled(angle) - Vec2::X);
            let took = self.frame(vec![Event::PointerMoved(pointer)])?;
            works.push(took);
            let Some(drag) = &self.app.state.drag else {
                continue;
            };
            if drag.moves > moves {
                moves = drag.moves;
                waiting.push_back((moves, begun));
            }
            while let Some((_, moved)) = waiting
                .pop_front_if(|(number, _)| *number <= drag.loaded && is_shown(&self.app.state))
            {
                waits.push(begun + took - moved);
                compiled_before.get_or_insert(compilations(self));
            }
        }
        let released = Instant::now();
        self.frame(vec![button(pointer, false), Event::PointerGone])?;
        self.wait(|state| !state.is_busy() && is_shown(state))?;
        let compiled_before = compiled_before
            .ok_or_else(|| model.problem.error("the drag never moved the picture"))?;
        Ok(format!(
            "The interface's work in a frame:  {}\nFrom a move to its first picture: {}\n\
             From the release to its picture:  {:.0} ms\nPipelines compiled after the first move: {}",
            summary(works),
            summary(waits),
            1e3 * released.elapsed().as_secs_f64(),
            compilations(self) - compiled_before,
        ))
    }
}
