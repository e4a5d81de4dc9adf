//! Prints a problem's expressions as WGSL functions, and puts their numbers in a table.
//!
//! Only operations from the parsed expressions are printed, never a user's text.

use std::fmt::Write;

use super::Gpu;
use super::device::TABLE_WIDTH;
use super::source::shaders;
use crate::error::Result;
use crate::problem::Problem;
use crate::scene::Condition;
use crate::scene::expr::{Expr, Fields, Function, Op, Value};

pub struct SceneFunctions {
    /// It needs `TAU`, `not_a_number()`, and the tables `fields` and `numbers`.
    pub source: String,
    /// shaders/lib/numbers.wgsl describes this table.
    pub numbers: Vec<[u32; 4]>,
}

impl SceneFunctions {
    pub fn new(problem: &Problem) -> Self {
        let mut printer = Printer::default();
        let mut sources = String::new();
        for (region, medium) in problem.media.iter().enumerate().skip(1) {
            _ = writeln!(
                sources,
                "if region == {region}u {{ {} }}",
                printer.returning(&medium.source)
            );
        }
        sources += &printer.returning(&problem.media[0].source);

        // A value that varies gets a case of its own, and any other is looked up.
        let [mut dirichlet, mut flux, mut coefficients] = [const { String::new() }; 3];
        let mut conditions: Vec<[u32; 4]> = Vec::new();
        for (entry, (condition, site)) in problem.conditions.iter().zip(&problem.sites).enumerate()
        {
            let mut constant_or_case = |value: &Value, cases: &mut String| {
                if !value.is_constant() {
                    _ = writeln!(cases, "case {entry}u: {{ {} }}", printer.returning(value));
                }
                value.eval(Default::default(), Default::default()).as_vec3()
            };
            let constants = match condition {
                Condition::Dirichlet(value) => constant_or_case(value, &mut dirichlet).extend(0.0),
                Condition::Neumann(value) => constant_or_case(value, &mut flux).extend(0.0),
                Condition::Robin { coefficient, value } => {
                    let coefficient = constant_or_case(coefficient, &mut coefficients).x;
                    constant_or_case(value, &mut flux).extend(coefficient)
                }
                Condition::Painted => Default::default(),
            };
            let is_painted = *condition == Condition::Painted;
            conditions.push(bytemuck::cast(constants));
            conditions.push([is_painted.into(), site.region as u32, 0, 0]);
        }

        let by_entry = |name: &str, cases: &str, components: &str| {
            format!(
                "fn scene_{name}(entry: u32, p: vec3<f32>, n: vec3<f32>) -> vec3<f32> {{
switch entry {{ {cases} default: {{ return constants_of(entry).{components}; }} }}
}}\n"
            )
        };
        let mut numbers: Vec<[u32; 4]> = entries_of(&printer.numbers).collect();
        let source = [
            format!("const FIRST_CONDITION: u32 = {};\n", numbers.len()),
            format!("const HAS_PAINT: bool = {};\n", !problem.paints.is_empty()),
            format!("fn scene_source(region: u32, p: vec3<f32>) -> vec3<f32> {{ {sources} }}\n"),
            by_entry("dirichlet", &dirichlet, "xyz"),
            by_entry("flux", &flux, "xyz"),
            by_entry("coefficient", &coefficients, "www"),
            field_layout(&problem.fields).0,
            shaders!["lib/table", "lib/numbers", "lib/fields", "lib/functions"].to_owned(),
        ]
        .concat();
        numbers.extend(conditions);
        Self { source, numbers }
    }
}

/// Packs numbers four to an entry.
fn entries_of(numbers: &[f32]) -> impl Iterator<Item = [u32; 4]> {
    let entry =
        |four: &[f32]| std::array::from_fn(|i| four.get(i).map_or(0, |value| value.to_bits()));
    numbers.chunks(4).map(entry)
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
        entries.extend(entries_of(&field.values));
    }
    gpu.fill(&table, entries);
    Ok(table)
}

/// Keeps the constants of what it has printed.
#[derive(Default)]
struct Printer {
    numbers: Vec<f32>,
}

impl Printer {
    /// Returns statements that return a value from the point `p` and the normal `n`.
    fn returning(&mut self, value: &Value) -> String {
        let mut text = String::new();
        let channels = value.0.iter().zip(["r", "g", "b"]);
        let results: Vec<String> = channels
            .map(|(expr, prefix)| self.print(expr, prefix, &mut text))
            .collect();
        text + &format!("return vec3({});", results.join(", "))
    }

    /// Prints one `let` for each operation, and returns the name of the last.
    fn print(&mut self, expr: &Expr, prefix: &str, text: &mut String) -> String {
        for (index, op) in expr.ops().iter().enumerate() {
            let value = match *op {
                Op::Constant(value) => {
                    let value = value as f32;
                    self.numbers
                        .push(if value.is_finite() { value } else { f32::NAN });
                    format!("scene_number({}u)", self.numbers.len() - 1)
                }
                Op::Variable(index) => ["p.x", "p.y", "p.z", "n.x", "n.y", "n.z"][index].to_owned(),
                Op::Call(function, args) => {
                    call(function, args.map(|arg| format!("{prefix}{arg}")))
                }
            };
            _ = writeln!(text, "let {prefix}{index}: f32 = {value};");
        }
        format!("{prefix}{}", expr.ops().len() - 1)
    }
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
