//! A problem as the device has it, and the change to an edit of it.

use super::device::TABLE_WIDTH;
use super::expressions::{SceneFunctions, field_table};
use super::kernel::Resources;
use super::source::{self, Sizes};
use super::trees::{Domain, Trees};
use super::{Gpu, GpuEngine};
use crate::error::Result;
use crate::search::Search;

/// The stack has room for trees this much deeper, and the geometry table for this share more, so
/// that a moved body seldom outgrows either.
const SPARE_STACK: usize = 6;
const SPARE_GEOMETRY: f64 = 0.125;

/// All that the device needs of a problem.
pub struct Upload {
    pub source: String,
    pub sizes: Sizes,
    geometry: Vec<[u32; 4]>,
    numbers: Vec<[u32; 4]>,
    domain: Domain,
}

impl Upload {
    /// The stack of `sizes` is kept if it is deep enough.
    pub fn new(search: &Search, mut sizes: Sizes) -> Self {
        let trees = Trees::new(&search.problem);
        if sizes.stack < trees.stack_size {
            sizes.stack = trees.stack_size + SPARE_STACK;
        }
        let (geometry, domain) = trees.table(search);
        let functions = SceneFunctions::new(&search.problem);
        Self {
            source: source::walking(&search.problem, &functions.source, sizes),
            sizes,
            geometry,
            numbers: functions.numbers,
            domain,
        }
    }

    /// Makes the tables and the buffer that `write` fills, and the table of fields.
    pub fn allocate(&self, gpu: &Gpu, search: &Search) -> Result<Resources> {
        let roomy = (self.geometry.len() as f64 * (1.0 + SPARE_GEOMETRY)) as usize;
        let geometry = gpu
            .table("geometry", roomy)
            .or_else(|_| gpu.table("geometry", self.geometry.len()))?;
        let domain = gpu.buffer("domain", size_of::<Domain>(), wgpu::BufferUsages::UNIFORM);
        Ok(Resources::default()
            .with_table("geometry", &geometry)
            .with_table(
                "numbers",
                &gpu.table("scene's numbers", self.numbers.len())?,
            )
            .with_table("fields", &field_table(gpu, &search.problem.fields)?)
            .with_buffer("domain", &domain))
    }

    fn fits(&self, resources: &Resources) -> bool {
        let room = |name: &str| resources.table(name).texture().height() as usize * TABLE_WIDTH;
        self.geometry.len() <= room("geometry") && self.numbers.len() <= room("numbers")
    }

    pub fn write(self, gpu: &Gpu, resources: &Resources) {
        gpu.fill(resources.table("geometry"), self.geometry);
        gpu.fill(resources.table("numbers"), self.numbers);
        gpu.write(resources.buffer("domain"), &[self.domain]);
    }
}

impl GpuEngine {
    /// Most edits only fill the tables again. One that changes the kind of problem, or outgrows the
    /// tables, makes a new engine round the same field.
    pub fn follow_edit(&mut self, search: &Search) -> Result<()> {
        self.scheduler.flush()?;
        self.launched.clear();
        self.estimate = None;
        self.latest = None;
        let upload = Upload::new(search, self.sizes);
        if upload.source == self.source && upload.fits(&self.resources) {
            self.problem = search.problem.clone();
            upload.write(&self.gpu, &self.resources);
            if let Some(guide) = &mut self.guide {
                guide.baked = None;
            }
            return Ok(());
        }
        let mut engine = Self::of_upload(self.gpu.clone(), search, upload)?;
        engine.configure_for(&self.settings, self.guide.as_ref())?;
        *self = engine;
        Ok(())
    }
}
