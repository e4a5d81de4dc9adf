//! `bench --drag`: how soon the picture follows the slice.

use std::time::{Duration, Instant};

use clap::ValueEnum;
use eframe::egui::Event;

use super::{DRAG_FRAMES, Driver, WARM_UP, button, summary};
use crate::error::Result;
use crate::geometry::Slice;
use crate::scene::view::Overlay;
use crate::viewer::panels::Pane;
use crate::viewer::panels::scene::gizmo::Handle;
use crate::viewer::panels::scene::views;
use crate::viewer::shell::app::App;
use crate::viewer::state::options::StartOptions;

/// Returns the report: of the scene as it opens, with everything on in both views, and with the
/// walks playing too.
pub fn drag(start_options: StartOptions) -> Result<String> {
    let mut driver = Driver::new(start_options)?;
    let start = driver.start()?;
    let mut reports: Vec<String> = Vec::new();
    let all_but_walks: Vec<Overlay> = Overlay::value_variants()
        .iter()
        .copied()
        .filter(|&own| ![Overlay::Walks, Overlay::Origins, Overlay::Totals].contains(&own))
        .collect();
    for (heading, overlays) in [
        ("", &[][..]),
        ("\nWith everything on but the walks:\n", &all_but_walks),
        ("\nWith the walks too:\n", &[Overlay::Walks]),
    ] {
        overlays
            .iter()
            .for_each(|&overlay| driver.app.state.show(overlay, true));
        reports.push(format!("{heading}{}", driver.drag()?));
    }
    Ok(format!("{}\n\n{start}", reports.join("\n")))
}

impl Driver {
    fn start(&mut self) -> Result<String> {
        while self.app.state.snapshot.is_none() {
            self.frame(Vec::new())?;
        }
        let pictured = Instant::now();
        let is_plotted = |app: &App| {
            app.state
                .history
                .curves
                .iter()
                .any(|curve| !curve.checkpoints.is_empty())
        };
        while !is_plotted(&self.app) && pictured.elapsed() < 4 * WARM_UP {
            self.frame(Vec::new())?;
        }
        let wait = if is_plotted(&self.app) {
            format!("{:.2} s", pictured.elapsed().as_secs_f64())
        } else {
            "never".into()
        };
        Ok(format!(
            "From the first picture to the plot's first point: {wait}"
        ))
    }

    /// Whether all that is on has something to draw.
    fn is_ready(&self) -> bool {
        let state = &self.app.state;
        state.snapshot.as_ref().is_some_and(|snapshot| {
            let has_walks = snapshot.walks.is_some()
                || snapshot.probe.is_none()
                || !state.shows(Overlay::Walks);
            has_walks
                && (snapshot.meshes.isosurfaces.is_some() || !state.shows(Overlay::Isosurfaces))
        })
    }

    fn drag(&mut self) -> Result<String> {
        let started = Instant::now();
        self.app.state.slice = self.app.state.problem().slice;
        self.app
            .state
            .camera
            .frame_all(&self.app.state.model.problem);
        while started.elapsed() < WARM_UP || !self.is_ready() {
            self.frame(Vec::new())?;
        }
        let state = &self.app.state;
        let view = self
            .app
            .panels
            .rect_of(Pane::Scene)
            .map(|panel| views(state, panel)[0]);
        let arrow = view.and_then(|view| Handle::Move.on_screen(state, &state.camera.lens(view)));
        let (grip, along) =
            arrow.ok_or_else(|| state.problem().error("a drag needs a 3D scene"))?;
        self.frame(vec![Event::PointerMoved(grip), button(grip, true)])?;
        let (mut works, mut waits): (Vec<Duration>, Vec<Duration>) = (Vec::new(), Vec::new());
        // Each position asked for, until it or a later one is shown.
        let mut waiting: Vec<(Slice, Instant)> = Vec::new();
        for index in 1..=DRAG_FRAMES {
            let (before, begun) = (self.app.state.slice, Instant::now());
            let took = self.frame(vec![Event::PointerMoved(
                grip + along * 0.8 * (index as f32 / 20.0).sin(),
            )])?;
            let state = &self.app.state;
            waiting.extend((state.slice != before).then_some((state.slice, begun)));
            let shown = state
                .snapshot
                .as_ref()
                .and_then(|shot| waiting.iter().position(|asked| asked.0 == *shot.slice()));
            waits.extend(
                waiting
                    .drain(..shown.map_or(0, |shown| shown + 1))
                    .map(|asked| begun + took - asked.1),
            );
            works.push(took);
        }
        self.frame(vec![button(grip, false), Event::PointerGone])?;
        if waits.is_empty() {
            return Err(self
                .app
                .state
                .problem()
                .error("the drag never moved the picture"));
        }
        Ok(format!(
            "The interface's work in a frame: {}\nFrom a move to its preview:      {}",
            summary(works),
            summary(waits)
        ))
    }
}
