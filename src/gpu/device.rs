//! A wgpu device, with its errors and its loss turned into messages.

use std::cell::Cell;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Once, OnceLock};

use bytemuck::Pod;
use parking_lot::Mutex;
use wgpu::BufferUsages;

use crate::error::{Error, Result};

/// A row of a table has this many entries. shaders/lib/table.wgsl says what a table is.
pub const TABLE_WIDTH: usize = 4096;

#[derive(Clone)]
pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub info: wgpu::AdapterInfo,
    pub profiling: Arc<Profiling>,
    /// These go by their source's hash and their entry point.
    pub(super) pipelines: Arc<Mutex<HashMap<(u64, String), wgpu::ComputePipeline>>>,
    failure: Arc<OnceLock<String>>,
    is_lost: Arc<AtomicBool>,
}

#[derive(Default)]
pub struct Profiling {
    /// Whether stages are timed now, which needs timestamp queries.
    pub is_on: AtomicBool,
    /// Whether kernels count their visits to tree nodes, which slows them.
    pub counts_visits: bool,
    /// This many pipelines have been compiled.
    pub compilations: AtomicU32,
}

impl Gpu {
    pub fn instance_descriptor() -> wgpu::InstanceDescriptor {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        // The check costs a dispatch for each indirect one, whose sizes are bounded by
        // construction.
        descriptor
            .flags
            .remove(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL);
        descriptor.with_env()
    }

    pub fn adopt(device: wgpu::Device, queue: wgpu::Queue, info: wgpu::AdapterInfo) -> Self {
        let failure: Arc<OnceLock<String>> = Arc::default();
        let is_lost: Arc<AtomicBool> = Arc::default();
        let on_error = failure.clone();
        let on_loss = is_lost.clone();
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            _ = on_error.set(error.to_string())
        }));
        device.set_device_lost_callback(move |_, _| on_loss.store(true, Ordering::Relaxed));
        Self {
            device,
            queue,
            info,
            profiling: Arc::default(),
            pipelines: Arc::default(),
            failure,
            is_lost,
        }
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    pub fn is_lost(&self) -> bool {
        self.is_lost.load(Ordering::Relaxed)
    }

    /// Returns the first error that the device has reported, if any.
    pub fn check(&self) -> Result<()> {
        if self.is_lost() || self.failure.get().is_some() {
            Err(self.error(""))
        } else {
            Ok(())
        }
    }

    /// Marks the device as failed. A loss, or an earlier error, is the likelier cause.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        let cause = if self.is_lost() {
            "the device was lost"
        } else {
            self.failure.get_or_init(|| cause.to_string())
        };
        let lines: Vec<&str> = cause
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .collect();
        Error::new(format!(
            "the graphics adapter {} failed: {}",
            self.info.name,
            lines.join(" ")
        ))
    }

    /// Runs work that uses the device. wgpu panics in several calls once a device is lost, and here
    /// that is an error.
    pub fn guard<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        without_panic(work).unwrap_or_else(|message| Err(self.error(message)))
    }

    /// Runs the callbacks of finished work, after waiting for a submission if one is given.
    pub fn poll(&self, awaited: Option<wgpu::SubmissionIndex>) -> Result<()> {
        self.check()?;
        let kind = match awaited {
            Some(_) => wgpu::PollType::Wait {
                submission_index: awaited,
                timeout: None,
            },
            None => wgpu::PollType::Poll,
        };
        self.guard(|| self.device.poll(kind).map_err(|cause| self.error(cause)))?;
        self.check()
    }

    /// Makes a storage buffer of zeros that can also be copied to and from.
    pub fn buffer(&self, label: &str, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        let descriptor = wgpu::BufferDescriptor {
            label: Some(label),
            size: bytes as u64,
            usage: usage | BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        self.device.create_buffer(&descriptor)
    }

    /// Makes a table of zeros.
    pub fn table(&self, label: &str, entries: usize) -> Result<wgpu::TextureView> {
        use wgpu::TextureUsages as Usages;
        let rows = entries.div_ceil(TABLE_WIDTH).max(1);
        let most = self.device.limits().max_texture_dimension_2d as usize;
        if rows > most {
            let [needed, most] = [rows, most].map(|rows| (rows * TABLE_WIDTH * 16) >> 20);
            return Err(Error::new(format!(
                "the GPU has room for {most} MiB of the {label}, and {needed} MiB are needed"
            )));
        }
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: Some(label),
            size: wgpu::Extent3d {
                width: TABLE_WIDTH as u32,
                height: rows as u32,
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba32Uint,
            usage: Usages::TEXTURE_BINDING | Usages::STORAGE_BINDING | Usages::COPY_DST,
            view_formats: &[],
        });
        self.check()
            .map(|()| texture.create_view(&wgpu::TextureViewDescriptor::default()))
    }

    /// Replaces the start of a table, and makes the rest of the last row that it reaches zero.
    pub fn fill(&self, table: &wgpu::TextureView, mut entries: Vec<[u32; 4]>) {
        let texture = table.texture();
        let rows = entries.len().div_ceil(TABLE_WIDTH);
        entries.resize(rows * TABLE_WIDTH, [0; 4]);
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(16 * TABLE_WIDTH as u32),
            ..Default::default()
        };
        self.queue.write_texture(
            texture.as_image_copy(),
            bytemuck::cast_slice(&entries),
            layout,
            wgpu::Extent3d {
                height: rows as u32,
                ..texture.size()
            },
        );
    }

    /// This and `fill` take effect before the next submission, and so before commands that are not
    /// yet submitted.
    pub fn write<T: Pod>(&self, buffer: &wgpu::Buffer, items: &[T]) {
        self.queue
            .write_buffer(buffer, 0, bytemuck::cast_slice(items));
    }
}

/// Gives a panic's message as an error. One from wgpu is not printed, since it is how that reports
/// a lost device.
pub fn without_panic<T>(work: impl FnOnce() -> T) -> std::result::Result<T, String> {
    thread_local!(static IS_CAUGHT: Cell<bool> = const { Cell::new(false) });
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            let is_from_wgpu = panic
                .location()
                .is_some_and(|place| place.file().contains("wgpu"));
            if !(is_from_wgpu && IS_CAUGHT.get()) {
                usual(panic);
            }
        }));
    });
    let was_caught = IS_CAUGHT.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    IS_CAUGHT.set(was_caught);
    outcome.map_err(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        message.unwrap_or("a panic").to_owned()
    })
}
