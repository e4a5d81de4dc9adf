//! For tests: holds a shader to what the compilers of DX12, Metal and Vulkan take.

use std::process::Command;

use naga::back::{hlsl, msl, spv};
use naga::{AddressSpace, Expression, Statement, TypeInner};

use super::Program;

/// FXC refuses a longer array.
const LONGEST_ARRAY: u64 = 65_536;

pub struct Translation {
    pub hlsl: String,
    pub msl: String,
    pub spirv: Vec<u32>,
    entries: Vec<(naga::ShaderStage, String)>,
}

impl Program {
    /// Translates for the oldest shader model and Metal that wgpu runs on. Panics with whatever
    /// they would refuse.
    pub fn translate(&self) -> Translation {
        let module = &self.module;
        let info = &self.info;
        let mut text = String::new();
        let options = hlsl::Options::default();
        let pipeline = hlsl::PipelineOptions::default();
        assert_eq!(options.shader_model, hlsl::ShaderModel::V5_1);
        let reflection = hlsl::Writer::new(&mut text, &options, &pipeline)
            .write(module, info, None)
            .unwrap();
        let names = reflection.entry_point_names.into_iter().map(Result::unwrap);
        let entries = module
            .entry_points
            .iter()
            .map(|entry| entry.stage)
            .zip(names)
            .collect();

        let options = msl::Options {
            lang_version: (2, 0),
            ..msl::Options::default()
        };
        let (msl, translated) =
            msl::write_string(module, info, &options, &msl::PipelineOptions::default()).unwrap();
        assert!(
            translated.entry_point_names.iter().all(Result::is_ok),
            "{:?}",
            translated.entry_point_names
        );
        let spirv = spv::write_vec(module, info, &spv::Options::default(), None).unwrap();

        let translation = Translation {
            hlsl: text,
            msl,
            spirv,
            entries,
        };
        assert_eq!([self.faults(), translation.faults()].concat(), [""; 0]);
        translation
    }

    fn faults(&self) -> Vec<String> {
        let module = &self.module;
        let mut faults = Vec::new();
        let functions = module
            .functions
            .iter()
            .map(|(handle, function)| (function, &self.info[handle]));
        let entries = module.entry_points.iter().enumerate();
        for (function, info) in functions
            .chain(entries.map(|(at, entry)| (&entry.function, self.info.get_entry_point(at))))
        {
            let name = function.name.as_deref().unwrap_or_default();
            let indexes_a_vector =
                |base: naga::Handle<Expression>| match *info[base].ty.inner_with(&module.types) {
                    TypeInner::Pointer {
                        space: AddressSpace::Storage { .. },
                        ..
                    }
                    | TypeInner::ValuePointer {
                        space: AddressSpace::Storage { .. },
                        ..
                    } => false,
                    TypeInner::Pointer { base, .. } => {
                        matches!(
                            module.types[base].inner,
                            TypeInner::Vector { .. } | TypeInner::Matrix { .. }
                        )
                    }
                    _ => true,
                };
            for mut pointer in stores(&function.body) {
                while let Expression::Access { base, .. } | Expression::AccessIndex { base, .. } =
                    function.expressions[pointer]
                {
                    if matches!(function.expressions[pointer], Expression::Access { .. })
                        && indexes_a_vector(base)
                    {
                        faults.push(format!(
                            "{name} writes to a vector through a variable index"
                        ));
                    }
                    pointer = base;
                }
            }
            // With indirect dispatches left unchecked, DX12 is not told their size.
            let count = Some(naga::Binding::BuiltIn(naga::BuiltIn::NumWorkGroups));
            if function
                .arguments
                .iter()
                .any(|argument| argument.binding == count)
            {
                faults.push(format!("{name} reads the number of workgroups"));
            }
            // Fast math makes a float equal to itself.
            let compares_with_itself = |expression: &Expression| {
                use naga::BinaryOperator::{Equal, NotEqual};
                matches!(expression, Expression::Binary { op: Equal | NotEqual, left, right } if left == right)
            };
            if function
                .expressions
                .iter()
                .any(|(_, expression)| compares_with_itself(expression))
            {
                faults.push(format!("{name} tests for NaN by a comparison"));
            }
        }
        faults
    }
}

fn stores(block: &naga::Block) -> Vec<naga::Handle<Expression>> {
    let within = |statement: &Statement| match statement {
        Statement::Store { pointer, .. } => vec![*pointer],
        Statement::Block(block) => stores(block),
        Statement::If { accept, reject, .. } => [stores(accept), stores(reject)].concat(),
        Statement::Loop {
            body, continuing, ..
        } => [stores(body), stores(continuing)].concat(),
        Statement::Switch { cases, .. } => {
            cases.iter().flat_map(|case| stores(&case.body)).collect()
        }
        _ => Vec::new(),
    };
    block.iter().flat_map(within).collect()
}

impl Translation {
    fn faults(&self) -> Vec<String> {
        let lengths = self
            .hlsl
            .split('[')
            .filter_map(|rest| rest.split_once(']')?.0.parse::<u64>().ok());
        let arrays = lengths
            .filter(|&length| length > LONGEST_ARRAY)
            .map(|length| format!("an array of {length}"));
        let tests = ["isnan(", "isinf(", "isfinite("]
            .into_iter()
            .filter(|test| self.msl.contains(test));
        arrays
            .chain(tests.map(|test| format!("{test}), which fast math removes")))
            .collect()
    }

    /// Runs Khronos's validator on the SPIR-V, and their HLSL compiler on each entry point.
    pub fn compile(&self) {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(
            folder.path().join("a.spv"),
            bytemuck::cast_slice(&self.spirv),
        )
        .unwrap();
        // glslang cannot cast 0 to an array, as naga does to clear one.
        let parsable = |line: &str| match line.split_once(" = (").filter(|_| line.ends_with("])0;"))
        {
            Some((array, _)) => format!("{array};\n"),
            None => format!("{line}\n"),
        };
        std::fs::write(
            folder.path().join("a.hlsl"),
            self.hlsl.lines().map(parsable).collect::<String>(),
        )
        .unwrap();
        let run = |program: &str, arguments: &[&str]| {
            let output = Command::new(program)
                .args(arguments)
                .current_dir(folder.path())
                .output();
            let output =
                output.unwrap_or_else(|cause| panic!("{program} is not installed: {cause}"));
            let said =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            assert!(output.status.success(), "{program} {arguments:?}: {said}");
        };
        run("spirv-val", &["--target-env", "vulkan1.1", "a.spv"]);
        for (stage, entry) in &self.entries {
            let stage = match stage {
                naga::ShaderStage::Vertex => "vert",
                naga::ShaderStage::Fragment => "frag",
                _ => "comp",
            };
            run(
                "glslangValidator",
                &[
                    "-D", "-V", "-Od", "-S", stage, "-e", entry, "-o", "b.spv", "a.hlsl",
                ],
            );
        }
    }
}

#[test]
fn shaders_that_fxc_or_fast_math_would_break_are_noticed() {
    for (declaration, statement, fault) in [
        (
            "",
            "var v: vec4<f32>; v[id.x] = 1.0; out[0] = v.x;",
            "variable index",
        ),
        (
            "",
            "var m: mat2x4<f32>; m[id.x].y = 1.0; out[0] = m[0].x;",
            "variable index",
        ),
        (
            "struct S { a: array<f32, 262144> } @group(0) @binding(1) var<storage> s: S;",
            "out[0] = s.a[1];",
            "262144",
        ),
        ("", "let x: f32 = out[1]; out[0] = f32(x != x);", "NaN"),
    ] {
        let source = format!(
            "@group(0) @binding(0) var<storage, read_write> out: array<f32>; {declaration}
             @compute @workgroup_size(1) fn test(@builtin(global_invocation_id) id: vec3<u32>) {{ {statement} }}"
        );
        let program = Program::new(&source).unwrap();
        let message = super::without_panic(|| drop(program.translate())).unwrap_err();
        assert!(message.contains(fault), "{message}");
    }
}
