//! Opens the window, and says why it closed if it had to.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use eframe::UserEvent;
use eframe::egui::ViewportBuilder;
use eframe::egui_wgpu::{WgpuConfiguration, WgpuSetup, WgpuSetupCreateNew};
use winit::event_loop::EventLoop;

use super::app::App;
use super::platform::{Platform, Shutdown};
use crate::error::{Error, Result};
use crate::gpu::{Gpu, no_adapter, without_panic};
use crate::viewer::editing::background::native_dialogs;
use crate::viewer::editing::recovery::Recovery;
use crate::viewer::stage::renderer::Renderer;
use crate::viewer::state::options::StartOptions;
use crate::viewer::state::preferences::Preferences;

const APP_ID: &str = "lodestar";

pub fn run(start_options: StartOptions) -> Result<()> {
    let event_loop = EventLoop::<UserEvent>::with_user_event()
        .build()
        .map_err(|cause| {
            let cause = cause.to_string();
            let cause = cause.rsplit(": ").next().unwrap_or_default();
            Error::new(format!(
                "cannot open a window ({cause}). Without a display, use `lodestar solve`"
            ))
        })?;
    let setup = WgpuSetupCreateNew {
        instance_descriptor: Gpu::instance_descriptor(),
        device_descriptor: Arc::new(|_| wgpu::DeviceDescriptor::default()),
        ..WgpuSetupCreateNew::without_display_handle()
    };
    let keeps_preferences = !start_options.is_errand();
    let size = start_options
        .window
        .map_or([1280.0, 720.0], |size| size.map(|side| side as f32));
    let options = eframe::NativeOptions {
        persist_window: keeps_preferences,
        // Overrides the size that was stored, where another is wanted.
        window_builder: (start_options.window.is_some() || !keeps_preferences).then(|| {
            Box::new(move |builder: ViewportBuilder| {
                builder
                    .with_inner_size(size)
                    .with_maximized(false)
                    .with_fullscreen(false)
            }) as _
        }),
        viewport: ViewportBuilder::default()
            .with_app_id(APP_ID)
            .with_inner_size(size)
            .with_min_inner_size([960.0, 540.0]),
        wgpu_options: WgpuConfiguration {
            wgpu_setup: WgpuSetup::CreateNew(setup),
            ..WgpuConfiguration::default()
        },
        ..eframe::NativeOptions::default()
    };

    let shutdown = Rc::new(RefCell::new(Shutdown {
        keeps_preferences,
        ..Shutdown::default()
    }));
    let opened: OnceCell<Gpu> = OnceCell::new();
    let create: eframe::AppCreator = Box::new(|context| {
        let graphics = context.wgpu_render_state.clone().ok_or_else(no_adapter)?;
        let gpu = opened.get_or_init(|| {
            Gpu::adopt(
                graphics.device.clone(),
                graphics.queue.clone(),
                graphics.adapter.get_info(),
            )
        });
        let storage = eframe::storage_dir(APP_ID).filter(|_| keeps_preferences);
        let platform = Platform {
            renderer: Renderer::new(graphics, gpu.clone(), true),
            gpu: gpu.clone(),
            draws_in_software: gpu.is_software(),
            dialogs: native_dialogs(rfd::AsyncFileDialog::new().set_parent(context)),
            preferences: context
                .storage
                .filter(|_| keeps_preferences)
                .map(Preferences::load)
                .unwrap_or_default(),
            recovery: storage
                .map(|folder| Recovery::in_folder(folder.join("recovery")))
                .unwrap_or_default(),
            shutdown: shutdown.clone(),
        };
        Ok(Box::new(App::new(
            &context.egui_ctx,
            start_options,
            platform,
        )))
    });
    let mut handler = eframe::create_native("Lodestar", options, create, &event_loop);
    let ran = without_panic(|| event_loop.run_app(&mut handler));
    let closed = without_panic(|| drop(handler));

    let Shutdown {
        failure,
        worker,
        recovery_file,
        ..
    } = shutdown.take();
    let has_worker_failed = worker.is_some_and(|worker| worker.join().is_err());
    let failure = match (opened.get(), ran.and_then(|ran| closed.map(|()| ran))) {
        (None, _) => no_adapter(),
        (Some(gpu), _) if gpu.is_lost() => {
            Error::new(format!("the window cannot be drawn: {}", gpu.error("")))
        }
        (_, Err(panic)) => Error::new(format!("the window stopped unexpectedly: {panic}")),
        (_, Ok(Err(cause))) => Error::new(format!("the window failed: {cause}")),
        _ if has_worker_failed => Error::new("the solver stopped unexpectedly"),
        _ => return failure.map_or(Ok(()), Err),
    };
    Err(match recovery_file {
        Some(file) => Error::new(format!(
            "{failure}. The next start offers the unsaved edits, kept in {}",
            file.display()
        )),
        None => failure,
    })
}
