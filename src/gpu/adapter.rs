//! The graphics adapter that the user asked for, whose device is opened when it is first needed.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;

use parking_lot::Mutex;

use super::device::{Gpu, Profiling};
use crate::error::{Error, Result};

/// A clone shares the device.
#[derive(Clone, Default)]
pub struct Adapter {
    /// This is a part of its name. With none, it is the most powerful.
    name: Option<String>,
    /// With it, the device has timestamp queries where it can.
    profiling: Option<Arc<Profiling>>,
    gpu: Arc<OnceLock<Result<Gpu>>>,
    /// Whether it walks faster than the CPU, once that has been timed.
    pub is_faster: Arc<OnceLock<bool>>,
    threads: Arc<Threads>,
}

/// Joined when dropped: a process that exits under a driver that is still at work may crash.
#[derive(Default)]
struct Threads(Mutex<Vec<JoinHandle<()>>>);

impl Drop for Threads {
    fn drop(&mut self) {
        for thread in self.0.get_mut().drain(..) {
            _ = thread.join();
        }
    }
}

impl Adapter {
    pub fn named(name: Option<String>) -> Self {
        Self {
            name,
            ..Self::default()
        }
    }

    /// Lets `set_timed` time the stages. Call it before `open`.
    pub fn profiled(self, counts_visits: bool) -> Self {
        Self {
            profiling: Some(Arc::new(Profiling {
                counts_visits,
                ..Profiling::default()
            })),
            ..self
        }
    }

    pub fn set_timed(&self, is_on: bool) {
        for profiling in self.profiling.iter() {
            profiling.is_on.store(is_on, Ordering::Relaxed);
        }
    }

    /// Counts the pipelines that have been compiled, if it is profiled.
    #[cfg(feature = "viewer")]
    pub fn compilations(&self) -> u32 {
        let count = |profiling: &Arc<Profiling>| profiling.compilations.load(Ordering::Relaxed);
        self.profiling.as_ref().map_or(0, count)
    }

    /// Opens the device with WebGPU's default limits, and no optional feature but timestamps.
    pub fn open(&self) -> Result<Gpu> {
        self.gpu.get_or_init(|| self.request_device()).clone()
    }

    /// Does some work on a thread, which the last clone of the adapter waits for.
    pub fn in_background<T: Send + 'static>(
        &self,
        work: impl FnOnce(Self) -> T + Send + 'static,
    ) -> Receiver<T> {
        let (sender, outcome) = channel();
        let theirs = Self {
            threads: Arc::default(),
            ..self.clone()
        };
        let mut threads = self.threads.0.lock();
        threads.retain(|thread| !thread.is_finished());
        threads.push(std::thread::spawn(move || _ = sender.send(work(theirs))));
        outcome
    }

    fn request_device(&self) -> Result<Gpu> {
        let adapter = self.find()?;
        let info = adapter.get_info();
        let wanted = self
            .profiling
            .as_ref()
            .map_or(wgpu::Features::empty(), |_| wgpu::Features::TIMESTAMP_QUERY);
        let descriptor = wgpu::DeviceDescriptor {
            required_features: wanted & adapter.features(),
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|cause| {
                Error::new(format!(
                    "the graphics adapter {} is not usable: {cause}",
                    info.name
                ))
            })?;
        let mut gpu = Gpu::adopt(device, queue, info);
        gpu.profiling = self.profiling.clone().unwrap_or_default();
        Ok(gpu)
    }

    fn find(&self) -> Result<wgpu::Adapter> {
        let instance = wgpu::Instance::new(Gpu::instance_descriptor());
        let Some(name) = &self.name else {
            let power_preference =
                wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
            let options = wgpu::RequestAdapterOptions {
                power_preference,
                ..Default::default()
            };
            return pollster::block_on(instance.request_adapter(&options))
                .map_err(|_| no_adapter());
        };
        let mut all = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
        let labels: Vec<String> = all
            .iter()
            .map(|adapter| label(&adapter.get_info()))
            .collect();
        match labels
            .iter()
            .position(|label| label.to_lowercase().contains(&name.to_lowercase()))
        {
            Some(index) => Ok(all.swap_remove(index)),
            None if all.is_empty() => Err(no_adapter()),
            None => Err(Error::new(format!(
                "no graphics adapter has `{name}` in its name. This machine has: {}",
                labels.join("; ")
            ))),
        }
    }
}

/// One card may be there once for each graphics API.
fn label(info: &wgpu::AdapterInfo) -> String {
    format!("{} on {:?}", info.name, info.backend)
}

pub fn no_adapter() -> Error {
    Error::new(
        "no usable graphics adapter: Lodestar needs Vulkan, Metal or DX12. \
         On Debian or Ubuntu, the package mesa-vulkan-drivers has a software driver",
    )
}
