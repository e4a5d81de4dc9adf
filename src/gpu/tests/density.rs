//! Each density integrates to 1 and matches its sampler.

use super::*;
use crate::method::Switches;
use crate::testing::{Sphere, sharp_outputs};

fn check(dimension: usize, lobes: usize) {
    let (problem, settings) = (
        testing::walled(dimension),
        Settings::GUIDED.with(|switches| switches.lobes = lobes),
    );
    let mut engine = engine(&problem);
    let (outputs, mixture) = sharp_outputs(dimension, lobes);
    let table = engine.gpu.table("outputs", outputs.len()).unwrap();
    engine
        .gpu
        .fill(&table, bytemuck::cast_slice(&outputs).to_vec());
    let resources = engine.resources.with_table("activations", &table);
    let source = source::guiding(
        &engine.source,
        &FieldShape::new(&problem, &settings),
        &settings.hyperparameters(),
    );
    let sphere = Sphere::new(dimension);

    for (wall, reflection, mis) in Sphere::CASES {
        engine.settings = Settings {
            switches: Switches {
                reflection,
                mis,
                ..settings.switches
            },
            ..settings
        };
        engine.load_points(&[Vec4::ZERO]);
        let cases: Vec<[Vec4; 2]> = sphere
            .directions
            .iter()
            .map(|&direction| [padded(direction, 0.0), padded(wall, 0.0)])
            .collect();
        let guided = run(
            &engine,
            &source,
            &resources,
            "return vec4(guided_density(decode(0u, a.w), a.xyz, b.xyz));",
            &cases,
        );
        let cases = vec![[padded(wall, Sphere::RADIUS.into()); 2]; Sphere::SAMPLES];
        let headings = run(
            &engine,
            &source,
            &resources,
            "return sample_heading(decode(0u, a.w), a.xyz, index, 0u);",
            &cases,
        );
        let guided: Vec<f64> = guided.iter().map(|density| density.x.into()).collect();
        sphere.assert_consistent(&mixture, wall, &engine.settings, &guided, &headings);
    }
}

#[test]
fn on_the_circle() {
    check(2, 8);
    check(2, 4);
}

#[test]
fn on_the_sphere() {
    check(3, 8);
    check(3, 16);
}
