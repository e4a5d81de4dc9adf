//! Opens the window, and shares its device with the solver.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use eframe::egui::ViewportBuilder;
use eframe::egui_wgpu::{WgpuConfiguration, WgpuSetup, WgpuSetupCreateNew};
use eframe::{EframeWinitApplication, UserEvent};
use parking_lot::FairMutex;
use winit::application::ApplicationHandler;
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::WindowId;

use super::app::App;
use super::platform::{Platform, Shutdown};
use crate::error::{Error, Result};
use crate::gpu::{Gpu, no_adapter};
use crate::viewer::editing::background::native_dialogs;
use crate::viewer::stage::renderer::Renderer;
use crate::viewer::state::options::StartOptions;
use crate::viewer::state::preferences::Preferences;

pub fn run(start_options: StartOptions) -> Result<()> {
    let event_loop = EventLoop::<UserEvent>::with_user_event().build().map_err(|cause| {
        let cause = cause.to_string();
        let cause = cause.rsplit(": ").next().unwrap_or_default();
        Error::new(format!("cannot open a window ({cause}). Without a display, use `lodestar solve`"))
    })?;
    let setup = WgpuSetupCreateNew {
        instance_descriptor: Gpu::instance_descriptor(),
        device_descriptor: Arc::new(|adapter| wgpu::DeviceDescriptor {
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            ..Default::default()
        }),
        ..WgpuSetupCreateNew::without_display_handle()
    };
    let keeps_preferences = start_options.screenshot.is_none();
    let size = start_options.window.map_or([1280.0, 720.0], |size| size.map(|side| side as f32));
    let options = eframe::NativeOptions {
        persist_window: keeps_preferences,
        // Overrides the size that was stored, where another is wanted.
        window_builder: (start_options.window.is_some() || !keeps_preferences).then(|| {
            Box::new(move |builder: ViewportBuilder| {
                builder.with_inner_size(size).with_maximized(false).with_fullscreen(false)
            }) as _
        }),
        viewport: ViewportBuilder::default()
            .with_app_id("lodestar")
            .with_inner_size(size)
            .with_min_inner_size([960.0, 540.0]),
        wgpu_options: WgpuConfiguration { wgpu_setup: WgpuSetup::CreateNew(setup), ..WgpuConfiguration::default() },
        ..eframe::NativeOptions::default()
    };

    let turn: Arc<FairMutex<()>> = Arc::default();
    let shutdown = Rc::new(RefCell::new(Shutdown { keeps_preferences, ..Shutdown::default() }));
    let opened = Cell::new(false);
    let create: eframe::AppCreator = Box::new(|context| {
        let graphics = context.wgpu_render_state.clone().ok_or_else(no_adapter)?;
        let gpu =
            Gpu::adopt(graphics.device.clone(), graphics.queue.clone(), graphics.adapter.get_info(), turn.clone());
        opened.set(true);
        let platform = Platform {
            renderer: Renderer::new(graphics, gpu.clone(), true),
            gpu: gpu.with_timer(false),
            dialogs: native_dialogs(),
            preferences: context.storage.filter(|_| keeps_preferences).map(Preferences::load).unwrap_or_default(),
            shutdown: shutdown.clone(),
        };
        Ok(Box::new(App::new(&context.egui_ctx, start_options, platform)))
    });
    let inner = eframe::create_native("Lodestar", options, create, &event_loop);
    let mut handler = TakingTurns { inner, turn: turn.clone() };
    event_loop.run_app(&mut handler).map_err(|cause| Error::new(format!("the window failed: {cause}")))?;
    drop(handler);
    let Shutdown { failure, worker, .. } = shutdown.take();
    if worker.is_some_and(|worker| worker.join().is_err()) {
        return Err(Error::new("the solver stopped unexpectedly"));
    }
    if opened.get() { failure.map_or(Ok(()), Err) } else { Err(no_adapter()) }
}

/// Holds the device's turn while eframe handles an event, since any event may resize the surface. The lock is fair,
/// so the solver gets a submission in between any two frames.
struct TakingTurns<'a> {
    inner: EframeWinitApplication<'a>,
    turn: Arc<FairMutex<()>>,
}

impl ApplicationHandler<UserEvent> for TakingTurns<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let _turn = self.turn.lock();
        self.inner.resumed(event_loop);
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, window: WindowId, event: WindowEvent) {
        let _turn = self.turn.lock();
        self.inner.window_event(event_loop, window, event);
    }

    fn new_events(&mut self, event_loop: &ActiveEventLoop, cause: StartCause) {
        let _turn = self.turn.lock();
        self.inner.new_events(event_loop, cause);
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, event: UserEvent) {
        let _turn = self.turn.lock();
        self.inner.user_event(event_loop, event);
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        self.inner.about_to_wait(event_loop);
    }

    fn suspended(&mut self, event_loop: &ActiveEventLoop) {
        self.inner.suspended(event_loop);
    }

    fn exiting(&mut self, event_loop: &ActiveEventLoop) {
        self.inner.exiting(event_loop);
    }
}
