//! The drag benchmark: the whole interface, driven by pointer events at 60 frames a second, with nothing rasterised.

use std::time::{Duration, Instant};

use eframe::egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, vec2};
use eframe::egui_wgpu::{RenderState, RendererOptions, WgpuConfiguration};

use super::app::App;
use super::platform::Platform;
use crate::error::Result;
use crate::geometry::Slice;
use crate::gpu::{Gpu, no_adapter};
use crate::viewer::editing::background::Dialogs;
use crate::viewer::panels::Pane;
use crate::viewer::panels::scene::gizmo::Handle;
use crate::viewer::stage::renderer::Renderer;
use crate::viewer::state::options::StartOptions;

const FRAME: Duration = Duration::from_micros(16_667);
const DRAG_FRAMES: u32 = 360;
const WARM_UP: Duration = Duration::from_secs(3);

/// For an app with no window. Its 3D view is recorded but never drawn.
pub fn without_window(dialogs: Dialogs) -> Result<Platform> {
    let (instance, configuration) = (wgpu::Instance::new(Gpu::instance_descriptor()), WgpuConfiguration::default());
    let graphics = pollster::block_on(RenderState::create(&configuration, &instance, None, RendererOptions::default()))
        .map_err(|_| no_adapter())?;
    let gpu = Gpu::adopt(graphics.device.clone(), graphics.queue.clone(), graphics.adapter.get_info());
    Ok(Platform {
        renderer: Renderer::new(graphics, gpu.clone(), false),
        gpu,
        dialogs,
        preferences: Default::default(),
        recovery: Default::default(),
        shutdown: Default::default(),
    })
}

/// Returns the report.
pub fn drag(start_options: StartOptions) -> Result<String> {
    let (context, started) = (Context::default(), Instant::now());
    let platform = without_window(Box::new(|_, _| Box::new(|| Ok(None))))?;
    let shutdown = platform.shutdown.clone();
    let mut app = App::new(&context, start_options, platform);
    let frame = |app: &mut App, events: Vec<Event>| {
        let begun = Instant::now();
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(1920.0, 1080.0)));
        let input =
            RawInput { events, screen_rect, time: Some(started.elapsed().as_secs_f64()), ..RawInput::default() };
        let mut output = context.run_ui(input, |ui| app.frame(ui));
        std::hint::black_box(context.tessellate(std::mem::take(&mut output.shapes), output.pixels_per_point));
        output.textures_delta.clear();
        let took = begun.elapsed();
        std::thread::sleep(FRAME.saturating_sub(took));
        app.state.failure.clone().map_or(Ok(took), Err)
    };
    while started.elapsed() < WARM_UP || app.state.snapshot.is_none() {
        frame(&mut app, Vec::new())?;
    }

    let arrow = app
        .panels
        .rect_of(Pane::Scene)
        .and_then(|view| Handle::Move.on_screen(&app.state, &app.state.camera.lens(view)));
    let (grip, along) = arrow.ok_or_else(|| app.state.problem().error("a drag needs a 3D scene"))?;
    let press =
        Event::PointerButton { pos: grip, button: PointerButton::Primary, pressed: true, modifiers: Modifiers::NONE };
    frame(&mut app, vec![Event::PointerMoved(grip), press])?;
    let (mut works, mut waits): (Vec<Duration>, Vec<Duration>) = (Vec::new(), Vec::new());
    // Each position asked for, until it or a later one is shown.
    let mut waiting: Vec<(Slice, Instant)> = Vec::new();
    for index in 1..=DRAG_FRAMES {
        let (before, begun) = (app.state.slice, Instant::now());
        works.push(frame(&mut app, vec![Event::PointerMoved(grip + along * 0.8 * (index as f32 / 20.0).sin())])?);
        let shown = app
            .state
            .snapshot
            .as_ref()
            .and_then(|snapshot| waiting.iter().position(|asked| asked.0 == *snapshot.slice()));
        waits.extend(waiting.drain(..shown.map_or(0, |shown| shown + 1)).map(|asked| begun - asked.1));
        waiting.extend((app.state.slice != before).then_some((app.state.slice, begun)));
    }
    drop(app);
    _ = shutdown.take().worker.map(std::thread::JoinHandle::join);

    let summary = |times: &mut Vec<Duration>| {
        times.sort();
        let [median, high, most] = [0.5, 0.95, 1.0].map(|share| {
            times
                .get(((times.len().max(1) - 1) as f64 * share) as usize)
                .map_or(f64::NAN, |time| 1e3 * time.as_secs_f64())
        });
        format!("median {median:.1} ms, 95th percentile {high:.1} ms, longest {most:.1} ms, of {}", times.len())
    };
    Ok(format!(
        "The interface's work in a frame: {}\nFrom a move to its preview:      {}",
        summary(&mut works),
        summary(&mut waits)
    ))
}
