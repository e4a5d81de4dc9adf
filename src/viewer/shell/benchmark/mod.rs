//! The benchmarks of a drag: the whole interface, driven by pointer events at 60 frames a second, with
//! nothing rasterised.

mod edit;
mod relearning;
mod slice;

use std::time::{Duration, Instant};

use eframe::egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, vec2};
use eframe::egui_wgpu::{RenderState, RendererOptions, WgpuConfiguration};

use super::app::App;
use super::platform::Platform;
use crate::error::Result;
use crate::gpu::{Gpu, no_adapter};
use crate::viewer::editing::background::Dialogs;
use crate::viewer::stage::renderer::Renderer;
use crate::viewer::state::options::StartOptions;
pub use edit::edit;
pub use slice::drag;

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

struct Driver {
    app: App,
    context: Context,
    started: Instant,
    /// This draws the window.
    gpu: Gpu,
}

impl Driver {
    fn new(start_options: StartOptions) -> Result<Self> {
        let context = Context::default();
        let platform = without_window(Box::new(|_, _| Box::new(|| Ok(None))))?;
        Ok(Self {
            gpu: platform.gpu.clone(),
            app: App::new(&context, start_options, platform),
            context,
            started: Instant::now(),
        })
    }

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
}

impl Drop for Driver {
    fn drop(&mut self) {
        _ = self
            .app
            .state
            .worker
            .stop()
            .map(std::thread::JoinHandle::join);
    }
}

fn button(pos: Pos2, pressed: bool) -> Event {
    Event::PointerButton {
        pos,
        button: PointerButton::Primary,
        pressed,
        modifiers: Modifiers::NONE,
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
