//! Assembles WGSL: the files in shaders/, behind a header printed from the problem.
//!
//! Only numbers and operations from the parsed expressions are printed, never a user's text.

use std::fmt::Write;

use super::Gpu;
use super::accumulator::Layout;
use super::device::TABLE_WIDTH;
use super::kernel::WORKGROUP;
use super::trees::Trees;
use crate::error::Result;
use crate::geometry::primitives::{FLAT_ANGLE, INTERFACE};
use crate::geometry::tolerances;
use crate::method::constants;
use crate::method::field::FieldShape;
use crate::method::hyperparameters::Hyperparameters;
use crate::problem::Problem;
use crate::scene::Condition;
use crate::scene::expr::{Expr, Fields, Function, Op, Value};
use crate::search::Search;

/// A nearest-point search is exact for this many visits to nodes and leaves.
pub const EXACT_VISITS: u32 = 96;
/// Parts of a minibatch whose weight gradients are summed in parallel.
pub const CHUNKS: u32 = 16;
pub const FIXED_POINT: f32 = 32768.0;
pub const LOSS_FIXED_POINT: f32 = 512.0;

macro_rules! shaders {
    ($($name:literal),* $(,)?) => { concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl")), "\n"),*) };
}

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

/// Returns every kernel of uniform walk on stars. `firsts` says where the parts of the geometry
/// table start.
pub(super) fn walking(
    search: &Search,
    trees: &Trees,
    firsts: [usize; 6],
    capacity: usize,
    profiled: bool,
) -> String {
    let [
        cones,
        silhouette_edges,
        faces,
        paints,
        clearances,
        robin_bounds,
    ] = firsts;
    let Search { problem, grid, .. } = search;
    let [half_extent, origin, last_cell, strides, far] = [
        (problem.bounds.size() / 2.0).as_vec3(),
        grid.lattice.origin,
        (grid.lattice.cells - 1).as_vec3(),
        grid.strides().as_vec3(),
        problem.far.unwrap_or_default().as_vec3(),
    ]
    .map(|vector| format!("vec3({:e}f, {:e}f, {:e}f)", vector.x, vector.y, vector.z));
    let spacing = grid.lattice.spacing;
    let trusted = grid.trusted();
    let tolerances = tolerances::wgsl();
    let header = format!(
        "const DIMENSION: u32 = {};
const CAPACITY: u32 = {capacity};
const WORKGROUP: u32 = {WORKGROUP};
{tolerances}
const EXACT_VISITS: u32 = {EXACT_VISITS};
const HALF_EXTENT: vec3<f32> = {half_extent};
const PROFILED: bool = {profiled};
const GRID_ORIGIN: vec3<f32> = {origin};
const GRID_SPACING: f32 = {spacing:e};
const GRID_LAST_CELL: vec3<f32> = {last_cell};
const GRID_STRIDES: vec3<u32> = vec3<u32>({strides});
const TRUSTED_CLEARANCE: f32 = {trusted:e};
const FIRST_CLEARANCE: u32 = {clearances};
const FIRST_ROBIN_BOUND: u32 = {robin_bounds};
const FIRST_CONES: u32 = {cones};
const FIRST_EDGE: u32 = {silhouette_edges};
const FIRST_FACE: u32 = {faces};
const FIRST_PAINT: u32 = {paints};
const STACK_SIZE: u32 = {};
const ABSORBING_ROOT: u32 = {};
const REFLECTING_ROOT: u32 = {};
const HAS_REFLECTING: bool = {};
const HAS_SILHOUETTES: bool = {};
const HAS_SOURCE: bool = {};
const HAS_FLUX: bool = {};
const HAS_ABSORBING: bool = {};
const HAS_ROBIN: bool = {};
const ABSORBS: bool = {};
const SCREENING: f32 = {:e};
const LARGEST_RADIUS: f32 = {:e};
const HOP_RADIUS: f32 = {:e};
const HAS_MATERIALS: bool = {};
const INTERFACE: u32 = {INTERFACE};
const FLAT_ANGLE: f32 = {FLAT_ANGLE:e};
const IS_OPEN: bool = {};
const FAR_VALUE: vec3<f32> = {far};
",
        problem.dimension,
        trees.stack_size,
        trees.absorbing_root,
        trees.reflecting_root,
        !problem.reflecting.is_empty(),
        !problem.silhouette_edges.is_empty(),
        problem.has_source(),
        problem.has_flux(),
        !problem.absorbing.is_empty(),
        problem.has_robin(),
        problem.absorbs(),
        problem.screening,
        search.largest_radius,
        search.hop_radius,
        problem.has_materials(),
        problem.far.is_some(),
    );
    [
        constants::WGSL,
        &header,
        &scene_functions(problem),
        &lookups(problem),
        WALKING,
    ]
    .concat()
}

/// Returns the functions that give each condition's region, and each point source with its
/// strength.
fn lookups(problem: &Problem) -> String {
    let mut regions = String::new();
    let mut sources = String::new();
    for (index, site) in problem
        .sites
        .iter()
        .enumerate()
        .filter(|(_, site)| site.region > 0)
    {
        _ = writeln!(regions, "case {index}u: {{ return {}u; }}", site.region);
    }
    for (index, source) in problem.point_sources.iter().enumerate() {
        let numbers = source
            .at
            .extend(source.strength)
            .to_array()
            .map(number)
            .join(", ");
        _ = writeln!(sources, "case {index}u: {{ return vec4({numbers}); }}");
    }
    format!(
        "const POINT_SOURCES: u32 = {};
fn scene_region(entry: u32) -> u32 {{ switch entry {{ {regions} default: {{ return 0u; }} }} }}
fn point_source(index: u32) -> vec4<f32> {{ switch index {{ {sources} default: {{ return vec4(0.0); }} }} }}
",
        problem.point_sources.len()
    )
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

/// Returns the problem's expressions as functions. They need `TAU`, `not_a_number()` and the table
/// of fields.
pub fn scene_functions(problem: &Problem) -> String {
    let [mut dirichlet, mut flux, mut coefficients, mut painted] =
        ["", "", "", "false"].map(String::from);
    for (entry, condition) in problem.conditions.iter().enumerate() {
        _ = match condition {
            Condition::Dirichlet(value) => {
                writeln!(dirichlet, "case {entry}u: {{ {} }}", returning(value))
            }
            Condition::Neumann(value) => {
                writeln!(flux, "case {entry}u: {{ {} }}", returning(value))
            }
            Condition::Robin { coefficient, value } => {
                _ = writeln!(
                    coefficients,
                    "case {entry}u: {{ {} }}",
                    returning(coefficient)
                );
                writeln!(flux, "case {entry}u: {{ {} }}", returning(value))
            }
            Condition::Painted => write!(painted, " | (entry == {entry}u)"),
        };
    }
    let mut sources = String::new();
    for (region, medium) in problem.media.iter().enumerate().skip(1) {
        _ = writeln!(
            sources,
            "if region == {region}u {{ {} }}",
            returning(&medium.source)
        );
    }
    sources += &returning(&problem.media[0].source);
    let by_entry = |name: &str, cases: &str| {
        format!(
            "fn scene_{name}(entry: u32, p: vec3<f32>, n: vec3<f32>) -> vec3<f32> {{
switch entry {{ {cases} default: {{ return vec3(0.0); }} }}
}}\n"
        )
    };
    [
        format!("fn scene_source(region: u32, p: vec3<f32>) -> vec3<f32> {{ {sources} }}\n"),
        format!("fn scene_is_painted(entry: u32) -> bool {{ return {painted}; }}\n"),
        by_entry("dirichlet", &dirichlet),
        by_entry("flux", &flux),
        by_entry("coefficient", &coefficients),
        field_layout(&problem.fields).0,
        shaders!["lib/table", "lib/fields", "lib/functions"].to_owned(),
    ]
    .concat()
}

/// Functions that say where each field lies in their table, and the table's length. glslang refuses
/// such constants.
fn field_layout(fields: &Fields) -> (String, usize) {
    let mut text = format!("const TABLE_WIDTH: u32 = {TABLE_WIDTH};\n");
    let mut first = 0;
    for (index, (_, field)) in fields.iter().enumerate() {
        let [x, y, z] = field.brick_bits.to_array();
        let values = first + field.slots.len();
        let mask = field.slots.len() - 1;
        let background = number(field.background.into());
        let tiles = field.has_tiles;
        let layout =
            format!("Field({first}, {mask}, {values}, vec3({x}, {y}, {z}), {background}, {tiles})");
        _ = writeln!(text, "fn field_{index}() -> Field {{ return {layout}; }}");
        first = values + field.values.len().div_ceil(4);
    }
    (text, first)
}

pub fn field_table(gpu: &Gpu, fields: &Fields) -> Result<wgpu::TextureView> {
    let table = gpu.table("scene's volumes and images", field_layout(fields).1)?;
    let mut entries = Vec::new();
    for (_, field) in fields.iter() {
        entries.extend(&field.slots);
        entries.extend(
            field.values.chunks(4).map(|four| {
                std::array::from_fn(|i| four.get(i).map_or(0, |value| value.to_bits()))
            }),
        );
    }
    gpu.fill(&table, entries);
    Ok(table)
}

/// Statements that return a value from the point `p` and the normal `n`.
pub fn returning(value: &Value) -> String {
    let mut text = String::new();
    let channels = value.0.iter().zip(["r", "g", "b"]);
    let results: Vec<String> = channels
        .map(|(expr, prefix)| print(expr, prefix, &mut text))
        .collect();
    text + &format!("return vec3({});", results.join(", "))
}

/// Prints one `let` for each operation, and returns the name of the last.
fn print(expr: &Expr, prefix: &str, text: &mut String) -> String {
    for (index, op) in expr.ops().iter().enumerate() {
        let value = match *op {
            Op::Constant(value) => number(value),
            Op::Variable(index) => ["p.x", "p.y", "p.z", "n.x", "n.y", "n.z"][index].to_owned(),
            Op::Call(function, args) => call(function, args.map(|arg| format!("{prefix}{arg}"))),
        };
        _ = writeln!(text, "let {prefix}{index}: f32 = {value};");
    }
    format!("{prefix}{}", expr.ops().len() - 1)
}

fn call(function: Function, [a, b, c]: [String; 3]) -> String {
    match function {
        Function::Add => format!("{a} + {b}"),
        Function::Subtract => format!("{a} - {b}"),
        Function::Multiply => format!("{a} * {b}"),
        Function::Divide => format!("{a} / {b}"),
        Function::Power => format!("scene_power({a}, {b})"),
        Function::Less => format!("f32({a} < {b})"),
        Function::LessOrEqual => format!("f32({a} <= {b})"),
        Function::And => format!("f32(({a} != 0.0) & ({b} != 0.0))"),
        Function::Or => format!("f32(({a} != 0.0) | ({b} != 0.0))"),
        Function::Sin => format!("sin({a})"),
        Function::Cos => format!("cos({a})"),
        Function::Tan => format!("tan({a})"),
        Function::Atan2 => format!("scene_atan2({a}, {b})"),
        Function::Exp => format!("exp({a})"),
        Function::Log => format!("select(not_a_number(), log({a}), {a} > 0.0)"),
        Function::Sqrt => format!("select(not_a_number(), sqrt({a}), {a} >= 0.0)"),
        Function::Abs => format!("abs({a})"),
        Function::Min => format!("scene_min({a}, {b})"),
        Function::Max => format!("scene_max({a}, {b})"),
        Function::Clamp => format!("scene_min(scene_max({a}, {b}), {c})"),
        Function::Sample(field) => format!("field_sample(field_{field}(), vec3({a}, {b}, {c}))"),
        Function::Floor => format!("floor({a})"),
        Function::Smoothstep => format!("scene_smoothstep({a}, {b}, {c})"),
    }
}

fn number(value: f64) -> String {
    let value = value as f32;
    if value.is_finite() {
        format!("{value:e}f")
    } else {
        "not_a_number()".to_owned()
    }
}
