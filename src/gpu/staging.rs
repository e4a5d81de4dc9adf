//! The buffers through which data reaches the device and comes back, each used again and again.

use std::marker::PhantomData;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use bytemuck::Pod;
use wgpu::BufferUsages;
use wgpu::util::StagingBelt;

use super::Gpu;
use crate::error::Result;

const UPLOAD_CHUNK: u64 = 1 << 16;
const LEAST_READ_BACK: u64 = 1 << 12;

pub struct Staging {
    uploads: StagingBelt,
    spare: Vec<wgpu::Buffer>,
}

/// Items on their way to the host.
pub struct ReadBack<T> {
    /// This is the number of the piece of work that copies them.
    pub piece: u64,
    buffer: wgpu::Buffer,
    bytes: u64,
    mapped: Receiver<std::result::Result<(), wgpu::BufferAsyncError>>,
    items: PhantomData<T>,
}

impl Staging {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            uploads: StagingBelt::new(gpu.device.clone(), UPLOAD_CHUNK),
            spare: Vec::new(),
        }
    }

    pub fn write(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        bytes: &[u8],
    ) {
        if let Some(size) = wgpu::BufferSize::new(bytes.len() as u64) {
            self.uploads
                .write_buffer(encoder, target, 0, size)
                .copy_from_slice(bytes);
        }
    }

    /// Call it last before an encoder is submitted.
    pub fn seal(&mut self, encoder: &wgpu::CommandEncoder) {
        self.uploads.finish_and_recall_on_submit(encoder);
    }

    /// The first `count` items of a buffer, of which there is at least one.
    pub fn request<T: Pod>(
        &mut self,
        gpu: &Gpu,
        (encoder, piece): (&mut wgpu::CommandEncoder, u64),
        source: &wgpu::Buffer,
        count: usize,
    ) -> ReadBack<T> {
        let bytes = (count * size_of::<T>()) as u64;
        let size = bytes.next_power_of_two().max(LEAST_READ_BACK);
        let buffer = match self.spare.iter().position(|buffer| buffer.size() == size) {
            Some(index) => self.spare.swap_remove(index),
            None => gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("read-back"),
                size,
                usage: BufferUsages::MAP_READ | BufferUsages::COPY_DST,
                mapped_at_creation: false,
            }),
        };
        let (sender, mapped) = channel();
        encoder.copy_buffer_to_buffer(source, 0, &buffer, 0, bytes);
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, ..bytes, move |result| {
            _ = sender.send(result)
        });
        ReadBack {
            piece,
            buffer,
            bytes,
            mapped,
            items: PhantomData,
        }
    }

    /// Its piece must have ended.
    pub fn receive<T: Pod>(&mut self, gpu: &Gpu, read_back: ReadBack<T>) -> Result<Vec<T>> {
        let ReadBack {
            buffer,
            bytes,
            mapped,
            ..
        } = read_back;
        // Another thread's poll may hold the callback, or may have run before the mapping was asked
        // for.
        loop {
            gpu.poll(None)?;
            match mapped.recv_timeout(Duration::from_millis(1)) {
                Ok(result) => break result.map_err(|cause| gpu.error(cause))?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(cause) => return Err(gpu.error(cause)),
            }
        }
        let mut items = vec![T::zeroed(); bytes as usize / size_of::<T>()];
        let view = buffer
            .get_mapped_range(..bytes)
            .map_err(|cause| gpu.error(cause))?;
        bytemuck::cast_slice_mut(&mut items).copy_from_slice(&view);
        drop(view);
        buffer.unmap();
        self.spare.push(buffer);
        Ok(items)
    }
}
