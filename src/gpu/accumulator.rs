//! An estimate on the device: its tables and tallies, and the kernels that launch its walks and add
//! them up.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use rayon::prelude::*;
use wgpu::BufferUsages;

use super::kernel::{Kernel, Pipeline, Program, WORKGROUP};
use super::scheduler::{Scheduler, Work};
use super::staging::ReadBack;
use super::wavefront::{QueueHeader, Wavefront};
use super::{GpuEngine, source};
use crate::error::{Error, Result};
use crate::method::accumulator::{Accumulator, Order, Outcomes, Points, Tallies};
use crate::method::engine::{Batch, Budget, TrainingReport, seed_words};
use crate::method::profile::Stage;
use crate::method::reuse::{Ball, BallPlan, PixelGrid};
use crate::method::sample::Sample;
use crate::problem::Problem;

/// One tree of boxes in shaders/film.wgsl has this many places under it, and this many boxes.
const PLACES_A_TREE: usize = 4096;
const BOXES_A_TREE: usize = 273;
/// These are WebGPU's default limits on a storage binding, and on a dispatch.
const LARGEST_BINDING: usize = 128 << 20;
const MOST_THREADS: usize = 65_535 * WORKGROUP as usize;
/// Making a donor, gathering a pixel's, and tallying a sample each cost this many steps of a walk.
const DONOR_WORK: f64 = 0.5;
const SPLAT_WORK: f64 = 24.0;
const TALLY_WORK: f64 = 0.1;
const FEWEST_SPLATTED: usize = 4 * WORKGROUP as usize;

/// The entries of each table, for one point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub channels: usize,
    pub gradient: bool,
    pub plan_entries: usize,
    pub film_entries: usize,
    pub tally_entries: usize,
}

impl Layout {
    pub const DONOR_ENTRIES: usize = 5;

    pub fn new(problem: &Problem, gradient: bool) -> Self {
        let channels = problem.channels;
        Self {
            channels,
            gradient,
            plan_entries: 2 + 2 * channels,
            film_entries: if gradient { 3 + channels } else { 3 },
            tally_entries: Tallies::stride_for(
                channels,
                if gradient { problem.dimension } else { 0 },
            ),
        }
    }
}

/// `Order` in shaders/lib/order.wgsl.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct OrderParams {
    pub across: Vec4,
    pub down: Vec4,
    pub seed: [u32; 2],
    pub points: u32,
    pub first_pass: u32,
    pub first_turn: u32,
    pub passes: u32,
    pub stride: u32,
    pub is_stratified: u32,
    pub weight: f32,
    pub pass_weight: f32,
    pub scale: f32,
    pub first_thread: u32,
}

pub struct Pipelines {
    layout: Layout,
    /// These launch and tally.
    own: [Pipeline; 2],
    /// Launch, donate, bound, splat and tally, once settings have needed them.
    on_balls: Option<[Pipeline; 5]>,
}

pub struct Launched {
    pub wavefront: Wavefront,
    order: OrderParams,
    header: ReadBack<QueueHeader>,
}

pub struct DeviceEstimate {
    layout: Layout,
    /// With what every batch has in common.
    order: OrderParams,
    launch: Kernel,
    film: Option<Film>,
    bands: Vec<Band>,
}

struct Film {
    plan: wgpu::TextureView,
    donate: Kernel,
    bound: Kernel,
    splat: Kernel,
}

/// The tallies of as many points as one binding holds.
struct Band {
    points: std::ops::Range<usize>,
    tallies: wgpu::Buffer,
    tally: Kernel,
}

impl GpuEngine {
    /// Compiles what the settings need, and runs it once on a single point.
    pub(super) fn compile_accumulator(&mut self) -> Result<()> {
        let layout = Layout::new(&self.problem, self.settings.gradient);
        let has_passes = self.settings.has_passes();
        if self
            .pipelines
            .as_ref()
            .is_some_and(|old| old.layout == layout && (old.on_balls.is_some() || !has_passes))
        {
            return Ok(());
        }
        let program = Program::new(&source::accumulating(&self.source, &layout))?;
        let compile = |entry: &str| program.compile(&self.gpu, entry);
        self.pipelines = Some(Pipelines {
            layout,
            own: ["launch_own", "tally_walks"].map(compile),
            on_balls: has_passes.then(|| {
                [
                    "launch_on_balls",
                    "donate",
                    "bound",
                    "splat",
                    "tally_passes",
                ]
                .map(compile)
            }),
        });
        let ball = Ball {
            center: Vec3::ZERO,
            radius: 0.0,
            shift: Vec3::ZERO,
            point: 0,
            pixel: [0; 2],
            source: Vec3::ZERO,
        };
        let grid = PixelGrid {
            size: [1; 2],
            steps: [Vec3::X, Vec3::Y],
            spans: glam::Vec2::ONE,
            pixel_area: 1.0,
        };
        let on_ball = Points::Balls {
            balls: &[ball],
            grid,
            seed: 0,
            stride: 1,
            is_stratified: false,
        };
        let trial = self.allocate(
            if has_passes {
                &on_ball
            } else {
                &Points::Own(&[Vec4::ZERO])
            },
            1,
        )?;
        let index = self.load(&Batch::unrecorded(&[], 0), 1).index;
        self.scheduler
            .write(self.resources.buffer_of(index, "order"), &[trial.order]);
        self.scheduler.compile(index, |recorder| {
            let of_film = trial
                .film
                .iter()
                .flat_map(|film| [&film.donate, &film.bound, &film.splat]);
            for kernel in [&trial.launch, &trial.bands[0].tally]
                .into_iter()
                .chain(of_film)
            {
                recorder.dispatch(Stage::Logic, kernel, 1);
            }
        })
    }

    /// `capacity` is the most walks of a batch.
    fn allocate(&self, points: &Points, capacity: usize) -> Result<DeviceEstimate> {
        let gpu = &self.gpu;
        let Pipelines {
            layout,
            own,
            on_balls,
        } = self.pipelines.as_ref().ok_or_else(not_begun)?;
        let scale = self.problem.scaling.length as f32;
        let mut order = OrderParams {
            passes: 1,
            stride: 1,
            scale,
            ..OrderParams::zeroed()
        };
        let entries: Vec<[u32; 4]> = match *points {
            Points::Own(starts) => {
                order.points = starts.len() as u32;
                bytemuck::cast_slice(starts).to_vec()
            }
            Points::Balls {
                balls,
                grid,
                seed,
                stride,
                is_stratified,
            } => {
                order.across = grid.steps[0].extend(grid.spans.x);
                order.down = grid.steps[1].extend(grid.spans.y);
                order.points = balls.len() as u32;
                order.seed = seed_words(seed);
                order.stride = stride;
                order.is_stratified = is_stratified.into();
                balls.iter().flat_map(ball_entries).collect()
            }
        };
        let count = order.points as usize;
        let table = gpu.table("points", entries.len())?;
        gpu.fill(&table, entries);
        let mut resources = self.resources.with_table("points", &table);

        let (launch, tally, film) = match points {
            Points::Own(_) => (&own[0], &own[1], None),
            Points::Balls { .. } => {
                let [launch, donate, bound, splat, tally] =
                    on_balls.as_ref().ok_or_else(not_begun)?;
                let places = count.max(capacity);
                let plan = gpu.table("plan", count * layout.plan_entries)?;
                let donors = gpu.table("donors", places * Layout::DONOR_ENTRIES)?;
                let developed = gpu.table("film", places * layout.film_entries)?;
                let box_bytes = places.div_ceil(PLACES_A_TREE) * BOXES_A_TREE * size_of::<Vec4>();
                resources = resources
                    .with_table("plan", &plan)
                    .with_table("donors", &donors)
                    .with_table("developed", &developed)
                    .with_buffer(
                        "boxes",
                        &gpu.buffer("boxes", box_bytes, BufferUsages::empty()),
                    );
                let film = Film {
                    plan,
                    donate: donate.bind(gpu, &resources.with_table("written", &donors))?,
                    bound: bound.bind(gpu, &resources)?,
                    splat: splat.bind(gpu, &resources.with_table("written", &developed))?,
                };
                (launch, tally, Some(film))
            }
        };
        let point_bytes = layout.tally_entries * size_of::<Vec4>();
        let width = (LARGEST_BINDING / point_bytes).min(MOST_THREADS);
        let band = |first: usize| {
            let points = first..count.min(first + width);
            let tallies = gpu.buffer("tallies", points.len() * point_bytes, BufferUsages::empty());
            Ok(Band {
                points,
                tally: tally.bind(gpu, &resources.with_buffer("tallies", &tallies))?,
                tallies,
            })
        };
        let bands: Vec<Band> = (0..count).step_by(width).map(band).collect::<Result<_>>()?;
        Ok(DeviceEstimate {
            layout: *layout,
            order,
            launch: launch.bind(gpu, &resources)?,
            film,
            bands,
        })
    }
}

/// What records the kernels of one batch that follow its walks.
struct Adding<'a> {
    scheduler: &'a mut Scheduler,
    budget: &'a Budget<'a>,
    wavefront: usize,
    uniform: &'a wgpu::Buffer,
    order: OrderParams,
}

impl Adding<'_> {
    fn run(&mut self, kernel: &Kernel, threads: std::ops::Range<usize>, work: f64) -> Result<()> {
        self.scheduler.write(
            self.uniform,
            &[OrderParams {
                first_thread: threads.start as u32,
                ..self.order
            }],
        );
        self.scheduler
            .unit(Work::About(work), self.wavefront, self.budget)?
            .dispatch(Stage::Evaluation, kernel, threads.len());
        Ok(())
    }

    fn splat(&mut self, film: &Film) -> Result<()> {
        let places = (self.order.passes * self.order.points) as usize;
        self.scheduler.write(self.uniform, &[self.order]);
        let recorder = self.scheduler.unit(
            Work::About(TALLY_WORK * places as f64),
            self.wavefront,
            self.budget,
        )?;
        recorder.dispatch_groups(
            Stage::Evaluation,
            &film.bound,
            places.div_ceil(PLACES_A_TREE),
        );
        let mut first = 0;
        while first < places {
            let fitting = ((self.scheduler.fitting(self.budget) / SPLAT_WORK) as usize)
                .clamp(FEWEST_SPLATTED, MOST_THREADS);
            let threads = first..places.min(first + fitting.next_multiple_of(WORKGROUP as usize));
            first = threads.end;
            self.run(
                &film.splat,
                threads.clone(),
                SPLAT_WORK * threads.len() as f64,
            )?;
        }
        Ok(())
    }

    fn tally(&mut self, bands: &[Band]) -> Result<()> {
        let work = TALLY_WORK * f64::from(self.order.passes);
        bands.iter().try_for_each(|band| {
            self.run(
                &band.tally,
                band.points.clone(),
                work * band.points.len() as f64,
            )
        })
    }
}

impl Accumulator for GpuEngine {
    fn begin(&mut self, points: &Points) -> Result<()> {
        self.launched.clear();
        // The last estimate's memory is freed first.
        self.estimate = None;
        self.estimate = Some(self.allocate(points, self.capacity)?);
        Ok(())
    }

    fn set_plan(&mut self, plan: &(dyn Fn(usize) -> BallPlan + Sync)) -> Result<()> {
        let Some(DeviceEstimate {
            layout,
            order,
            film: Some(film),
            ..
        }) = &self.estimate
        else {
            return Err(not_begun());
        };
        let mut table = vec![[0u32; 4]; order.points as usize * layout.plan_entries];
        let balls = table
            .par_chunks_mut(layout.plan_entries)
            .enumerate()
            .with_min_len(1024);
        balls.for_each(|(at, entries)| write_plan(&plan(at), entries));
        let mut reached = 0.0;
        for entries in table.chunks_mut(layout.plan_entries) {
            reached += f64::from(f32::from_bits(entries[0][0]));
            let fixed_point = (reached * 2f64.powi(32)) as u64;
            entries[0][0] = (fixed_point >> 32) as u32;
            entries[0][1] = fixed_point as u32;
        }
        self.gpu.fill(&film.plan, table);
        self.gpu.check()
    }

    fn launch(&mut self, order: &Order, budget: &Budget) -> Result<bool> {
        let estimate = self.estimate.as_ref().ok_or_else(not_begun)?;
        let points = u64::from(estimate.order.points);
        let count = order.walks.end - order.walks.start;
        let params = OrderParams {
            first_pass: (order.walks.start / points) as u32,
            first_turn: (order.walks.start % points) as u32,
            passes: count.div_ceil(points) as u32,
            // Walks that train the field are spread over the picture. Others are quicker beside
            // their neighbours.
            stride: if count >= points && order.batch.recorded == 0 {
                1
            } else {
                estimate.order.stride
            },
            weight: order.weight as f32,
            ..estimate.order
        };
        let launch = estimate.launch.clone();
        let wavefront = self.load(&order.batch, count as usize);
        self.scheduler.write(
            self.resources.buffer_of(wavefront.index, "order"),
            &[params],
        );
        let Some(header) = self.record_walks(&wavefront, &launch, budget)? else {
            return Ok(false);
        };
        self.launched.push_back(Launched {
            wavefront,
            order: params,
            header,
        });
        self.scheduler.flush().map(|()| true)
    }

    fn absorb(&mut self, pass_weight: f64, budget: &Budget) -> Result<Option<Outcomes>> {
        let Launched {
            wavefront,
            order,
            header,
        } = self.launched.pop_front().ok_or_else(not_begun)?;
        let Some((outcomes, ())) = self.await_walks(&wavefront, header, budget, |_| ())? else {
            self.launched.clear();
            return Ok(None);
        };
        let estimate = self.estimate.as_ref().ok_or_else(not_begun)?;
        let count = wavefront.params.count;
        let mut adding = Adding {
            scheduler: &mut self.scheduler,
            budget,
            wavefront: wavefront.index,
            uniform: self.resources.buffer_of(wavefront.index, "order"),
            order: OrderParams {
                pass_weight: pass_weight as f32,
                ..order
            },
        };
        if let Some(film) = &estimate.film {
            adding.run(
                &film.donate,
                0..count as usize,
                DONOR_WORK * f64::from(count),
            )?;
            if order.first_turn + count >= order.points {
                adding.splat(film)?;
                adding.tally(&estimate.bands)?;
            }
        } else {
            adding.tally(&estimate.bands)?;
        }
        self.latest = Some((wavefront, true));
        self.scheduler.flush().map(|()| Some(outcomes))
    }

    fn samples(&mut self, count: usize) -> Result<Vec<Sample>> {
        let (wavefront, _) = self.latest.ok_or_else(not_begun)?;
        self.scheduler
            .read(self.resources.buffer_of(wavefront.index, "samples"), count)
    }

    fn preview(&mut self, budget: &Budget) -> Result<()> {
        let Some(DeviceEstimate {
            order,
            film: Some(film),
            bands,
            ..
        }) = &self.estimate
        else {
            return Err(not_begun());
        };
        let uniform = self.resources.buffer("order");
        let order = OrderParams {
            pass_weight: 1.0,
            ..*order
        };
        let mut adding = Adding {
            scheduler: &mut self.scheduler,
            budget,
            wavefront: 0,
            uniform,
            order,
        };
        adding.splat(film)?;
        adding.tally(bands)?;
        self.scheduler.flush()
    }

    fn collect(&mut self) -> Result<Tallies> {
        let DeviceEstimate { layout, bands, .. } = self.estimate.as_ref().ok_or_else(not_begun)?;
        let mut entries: Vec<[f32; 4]> = Vec::new();
        for band in bands {
            let read_back = self
                .scheduler
                .request(&band.tallies, band.points.len() * layout.tally_entries);
            self.scheduler.clear(&band.tallies);
            let received = self.scheduler.receive(read_back)?;
            if entries.is_empty() {
                entries = received
            } else {
                entries.extend(received)
            }
        }
        let report = self
            .guide
            .as_mut()
            .map(|guide| guide.report(&mut self.scheduler, true));
        let training: TrainingReport = report.transpose()?.unwrap_or_default();
        Ok(Tallies {
            channels: layout.channels,
            stride: layout.tally_entries,
            entries,
            training,
        })
    }
}

fn not_begun() -> Error {
    Error::new("the GPU engine was asked for work that it had not been prepared for")
}

fn ball_entries(ball: &Ball) -> [[u32; 4]; 3] {
    let [column, row] = ball.pixel.map(|place| place as f32);
    bytemuck::cast([
        ball.center.extend(ball.radius),
        ball.shift.extend(column),
        ball.source.extend(row),
    ])
}

/// The first word is the ball's own walks, until they are summed along the curve.
fn write_plan(plan: &BallPlan, entries: &mut [[u32; 4]]) {
    let BallPlan {
        allocation,
        chance_within,
        level,
        shapes,
    } = plan;
    entries[0] = bytemuck::cast([allocation.walks, 0.0, allocation.reach, allocation.weight]);
    entries[1] = bytemuck::cast(level.extend(*chance_within));
    for (pair, shape) in entries[2..].chunks_mut(2).zip(shapes) {
        let x = shape.bend.x_axis;
        let y = shape.bend.y_axis;
        pair[0] = bytemuck::cast(shape.slope.extend(x.x));
        pair[1] = bytemuck::cast([y.y, x.y, y.z, x.z]);
    }
}
