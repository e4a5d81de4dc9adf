//! Cuts GPU work into pieces that each fit a time budget, and submits them ahead of the device.
//!
//! Work is counted in steps of a walk, whose cost it learns from the pieces that end. It waits only
//! for data that is asked for, or when enough is queued that a cancellation would be slow.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use bytemuck::Pod;

use super::Gpu;
use super::recorder::{MOST_PASSES, Recorder};
use super::staging::{ReadBack, Staging};
use crate::error::Result;
use crate::method::engine::Budget;
use crate::method::profile::{Profile, Stage};

/// Until it has been measured, a step is taken to be as slow as on a software driver.
const FIRST_SECONDS_A_STEP: f64 = 3e-6;
/// One measurement lowers that by this factor at most.
const MOST_SPEED_UP: f64 = 4.0;
/// Pieces' worth of work that may be queued before the host waits.
const MOST_QUEUED: f64 = 2.5;
/// This is what a unit costs however little it does, in steps.
const UNIT_WORK: f64 = 32.0;
/// Units of little work still take the device's latency each.
const MOST_UNITS: u32 = 256;
const MOST_PASSES_A_UNIT: u32 = 8;

#[derive(Debug, Clone, Copy)]
pub enum Work {
    About(f64),
    /// It may well be far less, so its time says nothing of a step's cost.
    AtMost(f64),
}

#[derive(Debug, Clone, Copy, Default)]
struct Load {
    steps: f64,
    units: u32,
    is_bound: bool,
}

struct Piece {
    load: Load,
    index: wgpu::SubmissionIndex,
    submitted_at: Instant,
    has_ended: Arc<AtomicBool>,
    stages: Vec<Stage>,
    ticks: Option<ReadBack<[u64; 2]>>,
}

pub struct Scheduler {
    gpu: Gpu,
    staging: Staging,
    /// This is the piece being recorded.
    open: Option<Recorder>,
    load: Load,
    queued: VecDeque<Piece>,
    /// Pieces so far, which is the open one's number.
    submitted: u64,
    seconds_a_step: f64,
    /// The budget allows a piece this long.
    seconds_a_piece: f64,
    /// When the device was last seen to end a piece.
    last_end: Instant,
    timestamps: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    pub profile: Profile,
}

impl Scheduler {
    pub fn new(gpu: &Gpu) -> Self {
        let timestamps = gpu
            .device
            .features()
            .contains(wgpu::Features::TIMESTAMP_QUERY)
            .then(|| {
                let descriptor = wgpu::QuerySetDescriptor {
                    label: None,
                    ty: wgpu::QueryType::Timestamp,
                    count: 2 * MOST_PASSES,
                };
                let bytes = descriptor.count as usize * size_of::<u64>();
                let ticks = gpu.buffer("timestamps", bytes, wgpu::BufferUsages::QUERY_RESOLVE);
                (gpu.device.create_query_set(&descriptor), ticks)
            });
        Self {
            gpu: gpu.clone(),
            staging: Staging::new(gpu),
            open: None,
            load: Load::default(),
            queued: VecDeque::new(),
            submitted: 0,
            seconds_a_step: FIRST_SECONDS_A_STEP,
            seconds_a_piece: Budget::RELAXED.submission.as_secs_f64(),
            last_end: Instant::now(),
            timestamps,
            profile: Profile::default(),
        }
    }

    pub fn can_time(&self) -> bool {
        self.timestamps.is_some()
    }

    /// Returns the steps that fit a piece.
    pub fn fitting(&self, budget: &Budget) -> f64 {
        budget.submission.as_secs_f64() / self.seconds_a_step
    }

    /// Makes room for a unit of work, a few dispatches on one wavefront, and returns what to record
    /// it with.
    pub fn unit(&mut self, work: Work, wavefront: usize, budget: &Budget) -> Result<&mut Recorder> {
        self.seconds_a_piece = budget.submission.as_secs_f64();
        let (Work::About(steps) | Work::AtMost(steps)) = work;
        let passes = self
            .open
            .as_ref()
            .map_or(0, |recorder| recorder.stages().len() as u32);
        let is_full = self.load.steps + steps > self.fitting(budget)
            || self.load.units >= MOST_UNITS
            || passes + MOST_PASSES_A_UNIT > MOST_PASSES;
        if is_full && self.load.units > 0 {
            self.flush()?;
        }
        self.load.steps += steps + UNIT_WORK;
        self.load.units += 1;
        self.load.is_bound |= matches!(work, Work::AtMost(_));
        let recorder = self.parts().0;
        recorder.wavefront = wavefront;
        Ok(recorder)
    }

    fn parts(&mut self) -> (&mut Recorder, &mut Staging, &Gpu) {
        let recorder = self.open.get_or_insert_with(|| {
            let is_timed = self.gpu.profiling.is_on.load(Ordering::Relaxed);
            let timestamps = if is_timed {
                self.timestamps.as_ref()
            } else {
                None
            };
            Recorder::new(
                &self.gpu.device,
                timestamps.map(|(queries, _)| queries.clone()),
            )
        });
        (recorder, &mut self.staging, &self.gpu)
    }

    /// This, `clear` and `request` take their turn among the units.
    pub fn write<T: Pod>(&mut self, buffer: &wgpu::Buffer, items: &[T]) {
        let (recorder, staging, _) = self.parts();
        staging.write(recorder.encoder(), buffer, bytemuck::cast_slice(items));
    }

    pub fn clear(&mut self, buffer: &wgpu::Buffer) {
        self.parts().0.encoder().clear_buffer(buffer, 0, None);
    }

    /// The first `count` items of a buffer.
    pub fn request<T: Pod>(&mut self, buffer: &wgpu::Buffer, count: usize) -> ReadBack<T> {
        let piece = self.submitted;
        let (recorder, staging, gpu) = self.parts();
        staging.request(gpu, (recorder.encoder(), piece), buffer, count)
    }

    pub fn receive<T: Pod>(&mut self, read_back: ReadBack<T>) -> Result<Vec<T>> {
        if read_back.piece == self.submitted {
            self.submit()?;
        }
        self.wait_for(read_back.piece + 1)?;
        self.staging.receive(&self.gpu, read_back)
    }

    pub fn read<T: Pod>(&mut self, buffer: &wgpu::Buffer, count: usize) -> Result<Vec<T>> {
        let read_back = self.request(buffer, count);
        self.receive(read_back)
    }

    /// Submits what has been recorded, and waits if too much is queued.
    pub fn flush(&mut self) -> Result<()> {
        self.submit()?;
        let steps: f64 = self.queued.iter().map(|piece| piece.load.steps).sum();
        let passes: usize = self.queued.iter().map(|piece| piece.stages.len()).sum();
        if steps * self.seconds_a_step > MOST_QUEUED * self.seconds_a_piece
            || passes > 2 * MOST_PASSES as usize
        {
            // The last piece keeps the device busy while the next ones are recorded.
            self.wait_for(self.submitted - 1)?;
        }
        Ok(())
    }

    pub fn drain(&mut self) -> Result<()> {
        self.submit()?;
        self.wait_for(self.submitted)
    }

    /// Runs kernels for the first time, whose time is the driver's compiler's and says nothing of a
    /// step's cost.
    pub fn compile(&mut self, wavefront: usize, record: impl FnOnce(&mut Recorder)) -> Result<()> {
        let seconds_a_step = self.seconds_a_step;
        let profile = self.profile;
        record(self.unit(Work::AtMost(0.0), wavefront, &Budget::RELAXED)?);
        self.drain()?;
        self.seconds_a_step = seconds_a_step;
        self.profile = profile;
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        self.gpu.check()?;
        let Some(mut recorder) = self.open.take() else {
            return Ok(());
        };
        let stages = recorder.stages().to_vec();
        let timed = if stages.is_empty() {
            None
        } else {
            recorder.timestamps().zip(self.timestamps.as_ref())
        };
        let encoder = recorder.encoder();
        let ticks = timed.map(|(queries, (_, ticks))| {
            encoder.resolve_query_set(&queries, 0..2 * stages.len() as u32, ticks, 0);
            self.staging
                .request(&self.gpu, (encoder, self.submitted), ticks, stages.len())
        });
        self.staging.seal(encoder);
        let has_ended: Arc<AtomicBool> = Arc::default();
        let flag = has_ended.clone();
        encoder.on_submitted_work_done(move || flag.store(true, Ordering::Relaxed));
        let submitted_at = Instant::now();
        let index = self.gpu.queue.submit([recorder.finish()]);
        let load = std::mem::take(&mut self.load);
        self.queued.push_back(Piece {
            load,
            index,
            submitted_at,
            has_ended,
            stages,
            ticks,
        });
        self.submitted += 1;
        self.gpu.check()
    }

    /// Returns the pieces that are known to have ended.
    fn ended(&self) -> u64 {
        self.submitted - self.queued.len() as u64
    }

    /// Until so many pieces have ended.
    fn wait_for(&mut self, pieces: u64) -> Result<()> {
        let count @ 1.. = pieces.saturating_sub(self.ended()) as usize else {
            return Ok(());
        };
        self.gpu.poll(None)?;
        let last = &self.queued[count - 1];
        let blocks = !last.has_ended.load(Ordering::Relaxed);
        if blocks {
            self.gpu.poll(Some(last.index.clone()))?;
        }
        let ended: Vec<Piece> = self.queued.drain(..count).collect();
        self.learn_cost(&ended, blocks);
        ended
            .into_iter()
            .try_for_each(|piece| self.add_to_profile(piece))
    }

    /// Unless they were seen to end just now, the pieces may have taken less than the time that has
    /// passed.
    fn learn_cost(&mut self, pieces: &[Piece], ended_now: bool) {
        let seconds = pieces[0]
            .submitted_at
            .max(self.last_end)
            .elapsed()
            .as_secs_f64();
        if ended_now {
            self.last_end = Instant::now();
        }
        let measured = seconds
            / pieces
                .iter()
                .map(|piece| piece.load.steps)
                .sum::<f64>()
                .max(UNIT_WORK);
        let is_faster =
            measured < self.seconds_a_step && !pieces.iter().any(|piece| piece.load.is_bound);
        // A small piece's time is mostly latency, so only a long one shows that steps are dearer.
        let is_slower =
            measured > self.seconds_a_step && ended_now && seconds > self.seconds_a_piece / 2.0;
        if is_faster || is_slower {
            self.seconds_a_step = measured.clamp(
                self.seconds_a_step / MOST_SPEED_UP,
                self.seconds_a_step * MOST_SPEED_UP,
            );
        }
    }

    fn add_to_profile(&mut self, piece: Piece) -> Result<()> {
        let Some(ticks) = piece.ticks else {
            return Ok(());
        };
        let seconds_a_tick = 1e-9 * f64::from(self.gpu.queue.get_timestamp_period());
        for ([start, end], stage) in self
            .staging
            .receive(&self.gpu, ticks)?
            .into_iter()
            .zip(piece.stages)
        {
            self.profile.seconds[stage as usize] +=
                seconds_a_tick * end.saturating_sub(start) as f64;
        }
        Ok(())
    }
}
