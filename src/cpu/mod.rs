//! The CPU engine: the GPU's stages under the same names, with SIMD and threads.
//!
//! Each thread runs a small wavefront of its own. A walk depends on nothing but its number and the
//! field, so the same seed gives the same bits at any thread count.

mod absorption;
mod control;
mod evaluation;
mod expression;
mod guide;
mod inference;
mod lobes;
mod logic;
mod loss;
mod materials;
mod matrix;
mod network;
mod open_space;
pub mod peak;
mod point_sources;
mod random;
mod resolve;
mod source;
#[cfg(test)]
mod tests;
pub mod tracing;
mod training;
mod walk;
mod wavefront;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use bytemuck::Zeroable;
use glam::Vec4;
use parking_lot::Mutex;
use rayon::prelude::*;

use crate::error::Result;
use crate::method::cells::Cells;
use crate::method::constants::{MINIBATCH, NON_FINITE, TRAINED_STEPS};
use crate::method::engine::{Batch, Budget, Engine, TrainingReport, TrainingSettings};
use crate::method::field::FieldShape;
use crate::method::normalisation::Normalisation;
use crate::method::profile::{Profile, Stage};
use crate::method::sample::{PathStep, Record, Sample};
use crate::method::{Backend, Mixture, Settings};
use crate::search::Search;
use crate::simd::{self, LANES, Level, Row, dispatch};
use guide::Guide;
use loss::Example;
use network::Network;
use training::{SHARDS, Shard, Trainer};
use wavefront::{Shared, Wavefront};

const WALKS_A_THREAD: usize = 1 << 15;
/// This is the most walks that a thread takes at once: more would leave the others idle at the end
/// of a batch.
const LARGEST_TASK: usize = 1024;

pub struct CpuEngine {
    search: Arc<Search>,
    level: Level,
    settings: Settings,
    field: Option<(Guide, Trainer)>,
    /// No thread is using these.
    wavefronts: Mutex<Vec<Wavefront>>,
    /// This is what the latest batch left for training.
    recorded: Batch<'static>,
    records: Vec<Record>,
    endings: Vec<Sample>,
    paths: Vec<PathStep>,
    profile: Profile,
}

impl CpuEngine {
    pub fn new(search: Arc<Search>) -> Self {
        Self {
            search,
            level: Level::new(),
            settings: Settings::DEFAULT,
            field: None,
            wavefronts: Mutex::default(),
            recorded: Batch::unrecorded(&[], 0),
            records: Vec::new(),
            endings: Vec::new(),
            paths: Vec::new(),
            profile: Profile::default(),
        }
    }

    pub(crate) fn start_from(&mut self, shape: &FieldShape, parameters: &[Vec4]) {
        let network = Network::new(shape, parameters);
        self.field = Some((
            Guide {
                network: network.clone(),
                baked: None,
            },
            Trainer::new(network),
        ));
    }

    pub fn follow_edit(&mut self, search: &Arc<Search>) {
        self.search = search.clone();
        // They remember places in the old trees.
        self.wavefronts.get_mut().clear();
        if let Some((guide, _)) = &mut self.field {
            guide.baked = None;
        }
    }

    fn start_untrained(&mut self) {
        let shape = FieldShape::new(&self.search.problem, &self.settings);
        self.start_from(&shape, &shape.first_parameters(self.settings.seed));
    }

    fn shared<'a>(&'a self, batch: &'a Batch, budget: &'a Budget) -> Shared<'a> {
        let guide = match &self.field {
            Some((guide, _)) if self.settings.has_field() && batch.leg == 0 => Some(guide),
            _ => None,
        };
        Shared {
            guide,
            is_steered: guide.is_some(),
            ..Shared::new(&self.search, &self.settings, batch, budget)
        }
    }

    /// Finds the gradient of one minibatch of the latest batch's records, which lie in it as they
    /// do on the GPU.
    fn find_gradient(&mut self, minibatch: usize, normalisation: Normalisation) {
        let Some((guide, trainer)) = &mut self.field else {
            return;
        };
        let batch = &self.recorded;
        let cells = guide.baked.as_ref().map(|baked| &baked.0);
        let trained_steps = self.settings.hyperparameters().trained_steps;
        let fill = |index: usize, shard: &mut Shard| {
            const STEPS: usize = TRAINED_STEPS as usize;
            const LENGTH: usize = MINIBATCH as usize / SHARDS;
            shard.points.clear();
            shard.examples.clear();
            shard.non_finite = 0;
            for lane in index * LENGTH..(index + 1) * LENGTH {
                let nth = lane % STEPS;
                let minibatches = batch.minibatches();
                let walk = lane / STEPS * minibatches + (minibatch + nth) % minibatches;
                let Some(ending) = self.endings.get(walk) else {
                    continue;
                };
                if nth as u32 >= ending.steps().min(trained_steps) || ending.fate() == NON_FINITE {
                    continue;
                }
                let Record {
                    position,
                    ratio,
                    direction,
                    radius,
                    wall,
                    tally,
                } = self.records[walk * STEPS + nth];
                if !position.is_finite() {
                    shard.non_finite += 1;
                    continue;
                }
                // The rest of the walk is what it gathered after this step, over the weight that it
                // had then.
                let gathered = (ending.value - tally.truncate()) / tally.w.max(1e-30);
                let rest = (gathered - normalisation.baseline) / normalisation.scale;
                shard
                    .points
                    .push(cells.map_or(position, |cells| cells.center_of(position)));
                shard.examples.push(Example {
                    direction,
                    wall: wall.truncate(),
                    radius,
                    ratio,
                    rest,
                });
            }
        };
        trainer.find_gradient(self.level, &self.settings, fill);
    }
}

impl Engine for CpuEngine {
    fn backend(&self) -> Backend {
        Backend::Cpu
    }

    fn adapter(&self) -> String {
        let threads = rayon::current_num_threads();
        format!(
            "the CPU ({threads} thread{}, {})",
            if threads == 1 { "" } else { "s" },
            simd::name_of(self.level)
        )
    }

    fn capacity(&self) -> usize {
        WALKS_A_THREAD * 4
    }

    fn configure(&mut self, settings: &Settings) -> Result<()> {
        self.field
            .take_if(|(guide, _)| !guide.network.shape.serves(settings));
        self.settings = *settings;
        if self.field.is_none() && settings.has_field() {
            self.start_untrained();
        }
        Ok(())
    }

    fn forget(&mut self) {
        if self.field.is_some() {
            self.start_untrained();
        }
    }

    fn walk(&mut self, batch: &Batch, budget: &Budget) -> Result<Option<Vec<Sample>>> {
        let mut samples = vec![Sample::zeroed(); batch.starts.len()];
        let threads = rayon::current_num_threads();
        let task = (samples.len() / (8 * threads))
            .clamp(LANES, LARGEST_TASK)
            .min(samples.len().div_ceil(threads).max(1));
        let shared = self.shared(batch, budget);
        let cancelled = AtomicBool::new(false);
        let started = Instant::now();
        samples.par_chunks_mut(task).with_max_len(1).enumerate().for_each(|(index, samples)| {
            let mut wavefront = self.wavefronts.lock().pop().unwrap_or_default();
            let finished = dispatch!(self.level, simd => wavefront.run(simd, &shared, index * task, samples));
            cancelled.fetch_or(!finished, Ordering::Relaxed);
            self.wavefronts.lock().push(wavefront);
        });

        self.paths
            .resize(samples.len() * batch.leg as usize, PathStep::zeroed());
        self.recorded = Batch {
            starts: &[],
            ..*batch
        };
        self.records
            .resize(batch.recorded * TRAINED_STEPS as usize, Record::zeroed());
        self.endings = (0..batch.recorded)
            .map(|walk| samples[(walk + batch.first_recorded) % samples.len()])
            .collect();
        let mut threads = Profile::default();
        for wavefront in self.wavefronts.get_mut() {
            for (place, record) in wavefront.records.drain(..) {
                self.records[place as usize] = record;
            }
            for (place, path_step) in wavefront.paths.drain(..) {
                self.paths[place as usize] = path_step;
            }
            let [queries, visits] =
                [&mut wavefront.cursor.queries, &mut wavefront.cursor.visits].map(std::mem::take);
            threads.add(&Profile {
                queries,
                visits,
                ..std::mem::take(&mut wavefront.profile)
            });
        }
        self.profile
            .add(&threads.lasting(started.elapsed().as_secs_f64()));
        Ok((!cancelled.into_inner()).then_some(samples))
    }

    fn paths(&mut self) -> Result<Vec<PathStep>> {
        Ok(std::mem::take(&mut self.paths))
    }

    fn train(&mut self, training: &TrainingSettings, budget: &Budget) -> Result<TrainingReport> {
        let mut trained = TrainingReport::default();
        let mut records = 0;
        let mut clock = Instant::now();
        let feature_rate = self.settings.hyperparameters().feature_rate;
        // This runs inside the pool, whose threads hand work to each other far faster than an
        // outside thread can.
        rayon::scope(|_| {
            for minibatch in (0..self.recorded.minibatches()).take_while(|_| !(budget.cancelled)())
            {
                self.find_gradient(minibatch, training.normalisation);
                let Some((guide, trainer)) = &mut self.field else {
                    break;
                };
                trained.steps += 1;
                trained.non_finite +=
                    trainer.step(training.learning_rate, feature_rate, &mut guide.network);
                for shard in &trainer.shards {
                    trained.non_finite += shard.non_finite;
                    trained.loss += shard.loss;
                    records += shard.points.len();
                }
            }
        });
        self.profile.lap(Stage::Training, &mut clock);
        Ok(TrainingReport {
            loss: trained.loss / records.max(1) as f32,
            ..trained
        })
    }

    fn bake(&mut self, cells: &Arc<Cells>, _pace: &Budget) -> Result<()> {
        let mut clock = Instant::now();
        if let Some((guide, _)) = &mut self.field {
            guide.bake(self.level, cells);
        }
        self.profile.lap(Stage::Baking, &mut clock);
        Ok(())
    }

    fn mixtures(&mut self, stars: &[Vec4]) -> Result<Vec<Mixture>> {
        Ok(self
            .field
            .as_ref()
            .map(|field| {
                field
                    .0
                    .mixtures(self.level, stars, self.settings.hyperparameters().gated)
            })
            .unwrap_or_default())
    }

    fn predictions(&mut self, stars: &[Vec4]) -> Result<Vec<Row>> {
        Ok(self
            .field
            .as_ref()
            .map(|field| field.0.predictions(self.level, stars))
            .unwrap_or_default())
    }

    fn profile(&self) -> Option<Profile> {
        Some(self.profile)
    }
}
