//! The drag benchmark: the whole interface, driven by pointer events at 60 frames a second, with
//! nothing rasterised.

use std::time::{Duration, Instant};

use clap::ValueEnum;
use eframe::egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, vec2};
use eframe::egui_wgpu::{RenderState, RendererOptions, WgpuConfiguration};

use super::app::App;
use super::platform::Platform;
use crate::error::Result;
use crate::geometry::Slice;
use crate::gpu::{Gpu, no_adapter};
use crate::scene::view::Overlay;
use crate::viewer::editing::background::Dialogs;
use crate::viewer::panels::Pane;
use crate::viewer::panels::scene::gizmo::Handle;
use crate::viewer::panels::scene::views;
use crate::viewer::stage::renderer::Renderer;
use crate::viewer::state::options::StartOptions;

const FRAME: Duration = Duration::from_micros(16_667);
const DRAG_FRAMES: u32 = 360;
const WARM_UP: Duration = Duration::from_secs(3);

/// For an app with no window. Its 3D view is recorded but never drawn.
pub fn without_window(dialogs: Dialogs) -> Result<Platform> {
    let (instance, configuration) = (
        wgpu::Instance::new(Gpu::instance_descriptor()),
        WgpuConfiguration::default(),
    );
    let graphics = pollster::block_on(RenderState::create(
        &configuration,
        &instance,
        None,
        RendererOptions::default(),
    ))
    .map_err(|_| no_adapter())?;
    let gpu = Gpu::adopt(
        graphics.device.clone(),
        graphics.queue.clone(),
        graphics.adapter.get_info(),
    );
    Ok(Platform {
        renderer: Renderer::new(graphics, gpu.clone(), false),
        gpu,
        draws_in_software: false,
        dialogs,
        preferences: Default::default(),
        recovery: Default::default(),
        shutdown: Default::default(),
    })
}

/// Returns the report: of the scene as it opens, with everything on in both views, and with the
/// walks playing too.
pub fn drag(start_options: StartOptions) -> Result<String> {
    let context = Context::default();
    let platform = without_window(Box::new(|_, _| Box::new(|| Ok(None))))?;
    let shutdown = platform.shutdown.clone();
    let mut driver = Driver {
        app: App::new(&context, start_options, platform),
        context,
        started: Instant::now(),
    };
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
    drop(driver);
    _ = shutdown.take().worker.map(std::thread::JoinHandle::join);
    Ok(format!("{}\n\n{start}", reports.join("\n")))
}

struct Driver {
    app: App,
    context: Context,
    started: Instant,
}

impl Driver {
    /// Returns how long its work took.
    fn frame(&mut self, events: Vec<Event>) -> Result<Duration> {
        let begun = Instant::now();
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(1920.0, 1080.0)));
        let input = RawInput {
            events,
            screen_rect,
            time: Some(self.started.elapsed().as_secs_f64()),
            ..RawInput::default()
        };
        let mut output = self.context.run_ui(input, |ui| self.app.frame(ui));
        std::hint::black_box(
            self.context
                .tessellate(std::mem::take(&mut output.shapes), output.pixels_per_point),
        );
        output.textures_delta.clear();
        let took = begun.elapsed();
        std::thread::sleep(FRAME.saturating_sub(took));
        self.app.state.failure.clone().map_or(Ok(took), Err)
    }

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
        let button = |pressed: bool| Event::PointerButton {
            pos: grip,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        self.frame(vec![Event::PointerMoved(grip), button(true)])?;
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
        self.frame(vec![button(false), Event::PointerGone])?;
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

fn summary(mut times: Vec<Duration>) -> String {
    times.sort();
    let [median, high, most] = [0.5, 0.95, 1.0].map(|share| {
        times
            .get(((times.len().max(1) - 1) as f64 * share) as usize)
            .map_or(f64::NAN, |time| 1e3 * time.as_secs_f64())
    });
    format!(
        "median {median:.1} ms, 95th percentile {high:.1} ms, longest {most:.1} ms, of {}",
        times.len()
    )
}
