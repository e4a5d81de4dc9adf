//! A wgpu device, with its errors turned into messages.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use bytemuck::Pod;
use parking_lot::{FairMutex, Mutex};
use wgpu::BufferUsages;

use super::recorder::{MOST_STAGES, Recorder};
use crate::error::{Error, Result};
use crate::method::profile::Profile;

/// Entries in a row of a table. shaders/lib/table.wgsl says what a table is.
pub const TABLE_WIDTH: usize = 4096;

#[derive(Clone)]
pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub info: wgpu::AdapterInfo,
    /// Held to submit. A window holds it while it handles an event: wgpu cannot resize a surface during a submission.
    pub turn: Arc<FairMutex<()>>,
    pub timer: Option<Arc<Timer>>,
    failure: Arc<OnceLock<String>>,
}

pub struct Timer {
    queries: wgpu::QuerySet,
    ticks: wgpu::Buffer,
    pub on: AtomicBool,
    pub counts_visits: bool,
    pub profile: Mutex<Profile>,
}

impl Gpu {
    /// The best adapter there is, with WebGPU's default limits and no optional feature.
    pub fn open() -> Result<Self> {
        Self::open_with(wgpu::Features::empty())
    }

    /// Also times each stage, if the adapter has timestamp queries.
    pub fn open_timed() -> Result<Self> {
        Ok(Self::open_with(wgpu::Features::TIMESTAMP_QUERY)?.with_timer(true))
    }

    /// `always` also counts the visits to tree nodes, which slows the kernels. Otherwise the timer starts switched off.
    pub fn with_timer(mut self, always: bool) -> Self {
        if self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            let count = 2 * MOST_STAGES;
            let queries = self.device.create_query_set(&wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Timestamp,
                count,
            });
            let ticks = self.buffer("timestamps", count as usize * size_of::<u64>(), BufferUsages::QUERY_RESOLVE);
            self.timer = Some(Arc::new(Timer {
                queries,
                ticks,
                on: always.into(),
                counts_visits: always,
                profile: Mutex::default(),
            }));
        }
        self
    }

    fn open_with(wanted: wgpu::Features) -> Result<Self> {
        let instance = wgpu::Instance::new(Self::instance_descriptor());
        let power_preference = wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
        let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
        let adapter = pollster::block_on(instance.request_adapter(&options)).map_err(|_| no_adapter())?;
        let info = adapter.get_info();
        let descriptor =
            wgpu::DeviceDescriptor { required_features: wanted & adapter.features(), ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|cause| Error::new(format!("the graphics adapter {} is not usable: {cause}", info.name)))?;
        Ok(Self::adopt(device, queue, info, Arc::default()))
    }

    pub fn instance_descriptor() -> wgpu::InstanceDescriptor {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        // The check costs a dispatch for each indirect one, whose sizes are bounded by construction.
        descriptor.flags.remove(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL);
        descriptor.with_env()
    }

    pub fn adopt(device: wgpu::Device, queue: wgpu::Queue, info: wgpu::AdapterInfo, turn: Arc<FairMutex<()>>) -> Self {
        let failure: Arc<OnceLock<String>> = Arc::default();
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| _ = on_error.set(error.to_string())));
        device.set_device_lost_callback(move |_, cause| _ = on_loss.set(format!("the device was lost: {cause}")));
        Self { device, queue, info, turn, timer: None, failure }
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    /// The first error that the device has reported, if any.
    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(self.error(cause)))
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("the graphics adapter {} failed: {cause}", self.info.name))
    }

    /// A storage buffer of zeros that can also be copied to and from.
    pub fn buffer(&self, label: &str, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        let descriptor = wgpu::BufferDescriptor {
            label: Some(label),
            size: bytes as u64,
            usage: usage | BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        self.device.create_buffer(&descriptor)
    }

    /// A table of zeros.
    pub fn table(&self, label: &str, entries: usize) -> Result<wgpu::TextureView> {
        use wgpu::TextureUsages as Usages;
        let (rows, most) =
            (entries.div_ceil(TABLE_WIDTH).max(1), self.device.limits().max_texture_dimension_2d as usize);
        if rows > most {
            let [needed, most] = [rows, most].map(|rows| (rows * TABLE_WIDTH * 16) >> 20);
            return Err(Error::new(format!(
                "the GPU has room for {most} MiB of the {label}, and {needed} MiB are needed"
            )));
        }
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: Some(label),
            size: wgpu::Extent3d { width: TABLE_WIDTH as u32, height: rows as u32, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba32Uint,
            usage: Usages::TEXTURE_BINDING | Usages::STORAGE_BINDING | Usages::COPY_DST,
            view_formats: &[],
        });
        self.check().map(|()| texture.create_view(&wgpu::TextureViewDescriptor::default()))
    }

    /// Replaces a whole table. Entries beyond those given become zero.
    pub fn fill(&self, table: &wgpu::TextureView, mut entries: Vec<[u32; 4]>) {
        let texture = table.texture();
        entries.resize(texture.height() as usize * TABLE_WIDTH, [0; 4]);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(16 * TABLE_WIDTH as u32), ..Default::default() };
        self.queue.write_texture(texture.as_image_copy(), bytemuck::cast_slice(&entries), layout, texture.size());
    }

    pub fn write<T: Pod>(&self, buffer: &wgpu::Buffer, items: &[T]) {
        self.queue.write_buffer(buffer, 0, bytemuck::cast_slice(items));
    }

    /// Submits commands and waits until they have run. Returns how long they held the device.
    pub fn run(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<std::time::Duration> {
        self.check()?;
        let mut encoder = self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        record(&mut encoder);
        let commands = encoder.finish();
        let turn = self.turn.lock();
        let started = std::time::Instant::now();
        let submission_index = Some(self.queue.submit([commands]));
        drop(turn);
        self.device
            .poll(wgpu::PollType::Wait { submission_index, timeout: None })
            .map_err(|cause| self.error(cause))?;
        self.check().map(|()| started.elapsed())
    }

    /// Like `run`, for kernels.
    pub fn compute(&self, record: impl FnOnce(&mut Recorder)) -> Result<std::time::Duration> {
        let (timer, mut stages) = (self.timer.as_ref().filter(|timer| timer.on.load(Ordering::Relaxed)), Vec::new());
        let took = self.run(|encoder| {
            let mut recorder = Recorder::new(encoder, timer.map(|timer| &timer.queries));
            record(&mut recorder);
            stages = recorder.finish();
            if let Some(timer) = timer {
                encoder.resolve_query_set(&timer.queries, 0..2 * stages.len() as u32, &timer.ticks, 0);
            }
        })?;
        if let Some(timer) = timer {
            let seconds_a_tick = 1e-9 * f64::from(self.queue.get_timestamp_period());
            for ([start, end], stage) in self.read::<[u64; 2]>(&timer.ticks, stages.len())?.into_iter().zip(stages) {
                timer.profile.lock().seconds[stage as usize] += seconds_a_tick * end.saturating_sub(start) as f64;
            }
        }
        Ok(took)
    }

    /// The first `count` items of a buffer.
    pub fn read<T: Pod>(&self, buffer: &wgpu::Buffer, count: usize) -> Result<Vec<T>> {
        let size = (count * size_of::<T>()) as u64;
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let descriptor = wgpu::BufferDescriptor { label: Some("read-back"), size, usage, mapped_at_creation: false };
        let staging = self.device.create_buffer(&descriptor);
        let (sender, mapped) = std::sync::mpsc::channel();
        self.run(|encoder| {
            encoder.copy_buffer_to_buffer(buffer, 0, &staging, 0, size);
            encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
        })?;
        // Another thread's poll may hold the callback, or may have run before the mapping was asked for.
        loop {
            self.device.poll(wgpu::PollType::Poll).map_err(|cause| self.error(cause))?;
            match mapped.recv_timeout(std::time::Duration::from_millis(1)) {
                Ok(result) => break result.map_err(|cause| self.error(cause))?,
                Err(std::sync::mpsc::RecvTimeoutError::Timeout) => self.check()?,
                Err(cause) => return Err(self.error(cause)),
            }
        }
        let bytes = staging.get_mapped_range(..).map_err(|cause| self.error(cause))?;
        let mut items = vec![T::zeroed(); count];
        bytemuck::cast_slice_mut(&mut items).copy_from_slice(&bytes);
        Ok(items)
    }
}

pub fn no_adapter() -> Error {
    Error::new(
        "no usable graphics adapter: Lodestar needs Vulkan, Metal or DX12. \
         On Debian or Ubuntu, the package mesa-vulkan-drivers has a software driver",
    )
}
