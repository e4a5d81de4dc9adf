//! Assembles WGSL: the files in shaders/, behind a header printed from the problem.

use super::accumulator::Layout;
use super::kernel::WORKGROUP;
use crate::geometry::primitives::{FLAT_ANGLE, INTERFACE};
use crate::geometry::tolerances;
use crate::method::constants;
use crate::method::field::FieldShape;
use crate::method::hyperparameters::Hyperparameters;
use crate::problem::Problem;

/// A nearest-point search is exact for this many visits to nodes and leaves.
pub const EXACT_VISITS: u32 = 96;
/// Parts of a minibatch whose weight gradients are summed in parallel.
pub const CHUNKS: u32 = 16;
pub const FIXED_POINT: f32 = 32768.0;
pub const LOSS_FIXED_POINT: f32 = 512.0;

macro_rules! shaders {
    ($($name:literal),* $(,)?) => { concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl")), "\n"),*) };
}
pub(super) use shaders;

const WALKING: &str = shaders![
    "lib/state",
    "lib/random",
    "lib/faces",
    "lib/bvh",
    "lib/clearance",
    "lib/screening",
    "lib/robin",
    "lib/materials",
    "lib/open_space",
    "lib/point_sources",
    "spawn",
    "compact",
    "logic",
    "evaluation",
    "walk",
    "finish",
    "resolve",
];

const GUIDING: &str = shaders![
    "lib/lobes",
    "lib/mixture",
    "lib/network",
    "lib/cells",
    "lib/loss",
    "lib/prediction",
    "lib/training",
    "dense",
    "inference",
    "probe",
    "loss",
    "backpropagate",
    "reduce",
    "adam",
];

const ACCUMULATING: &str = shaders!["lib/order", "lib/reuse", "launch", "donor", "film", "tally"];

/// What the kernels are compiled for, besides the kind of problem.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizes {
    pub capacity: usize,
    pub stack: usize,
    pub is_profiled: bool,
}

/// Returns every kernel of uniform walk on stars, after a scene's `functions`. It has no place and no
/// number of the scene, so it stays the same through most edits.
pub(super) fn walking(problem: &Problem, functions: &str, sizes: Sizes) -> String {
    let Sizes {
        capacity,
        stack,
        is_profiled,
    } = sizes;
    let tolerances = tolerances::wgsl();
    let header = format!(
        "const DIMENSION: u32 = {};
const CAPACITY: u32 = {capacity};
const WORKGROUP: u32 = {WORKGROUP};
{tolerances}
const EXACT_VISITS: u32 = {EXACT_VISITS};
const PROFILED: bool = {is_profiled};
const STACK_SIZE: u32 = {stack};
const HAS_REFLECTING: bool = {};
const HAS_SOURCE: bool = {};
const HAS_FLUX: bool = {};
const HAS_ABSORBING: bool = {};
const HAS_ROBIN: bool = {};
const ABSORBS: bool = {};
const HAS_SCREENING: bool = {};
const HAS_MATERIALS: bool = {};
const HAS_RESISTANCE: bool = {};
const INTERFACE: u32 = {INTERFACE};
const FLAT_ANGLE: f32 = {FLAT_ANGLE:e};
const IS_OPEN: bool = {};
const POINT_SOURCES: u32 = {};
",
        problem.dimension,
        !problem.reflecting.is_empty(),
        problem.has_source(),
        problem.has_flux(),
        !problem.absorbing.is_empty(),
        problem.has_robin(),
        problem.absorbs(),
        problem.screening > 0.0,
        problem.has_materials(),
        problem.has_resistance(),
        problem.far.is_some(),
        problem.point_sources.len(),
    );
    [constants::WGSL, &header, functions, WALKING].concat()
}

/// Returns the kernels of the guiding field, after the source from `walking`.
pub fn guiding(walking: &str, shape: &FieldShape, hyperparameters: &Hyperparameters) -> String {
    let Hyperparameters {
        trained_steps,
        gated,
        relative,
        emphasis,
        roulette_share,
        cells,
        feature_rate,
        ..
    } = hyperparameters;
    let levels = shape.levels.map(|level| {
        let [x, y, z] = level.cells.to_array();
        format!("vec4({x}u, {y}u, {z}u, {}u)", level.first_vertex)
    });
    let [x, y, z] = shape.half_extent.to_array();
    let header = format!(
        "const LOBES: u32 = {};
const PREDICTED: u32 = {};
const MIXTURE_BLOCKS: u32 = {};
const OUTPUT_BLOCKS: u32 = {};
const MATRICES: u32 = {};
const STEPS_TO_TRAIN_ON: u32 = {trained_steps};
const EMPHASIS: f32 = {emphasis:e};
const GATED: bool = {gated};
const RELATIVE: bool = {relative};
const ROULETTE_SHARE: f32 = {roulette_share:e};
const FEATURE_RATE: f32 = {feature_rate:e};
const FIRST_CELL_ENTRY: u32 = 2 + {cells};
const CHUNKS: u32 = {CHUNKS};
const FIXED_POINT: f32 = {FIXED_POINT:?};
const LOSS_FIXED_POINT: f32 = {LOSS_FIXED_POINT:?};
const FIELD_HALF_EXTENT: vec3<f32> = vec3({x:e}f, {y:e}f, {z:e}f);
fn grid_level(level: u32) -> vec4<u32> {{ return array({})[level]; }}
",
        shape.lobes,
        shape.predicted,
        shape.mixture_blocks(),
        shape.output_blocks(),
        shape.matrices(),
        levels.join(", "),
    );
    [walking, &header, GUIDING].concat()
}

/// Returns the kernels that launch an estimate's walks and tally them, after the source from
/// `walking`.
pub(super) fn accumulating(walking: &str, layout: &Layout) -> String {
    let Layout {
        channels,
        gradient,
        plan_entries,
        film_entries,
        tally_entries,
    } = layout;
    let header = format!(
        "const CHANNELS: u32 = {channels};
const GRADIENT: bool = {gradient};
const PLAN_ENTRIES: u32 = {plan_entries};
const DONOR_ENTRIES: u32 = {};
const FILM_ENTRIES: u32 = {film_entries};
const TALLY_ENTRIES: u32 = {tally_entries};
",
        Layout::DONOR_ENTRIES
    );
    [walking, &header, ACCUMULATING].concat()
}
