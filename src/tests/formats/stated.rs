//! What 3MF, SVG and glTF files say of their own bodies.

use glam::Vec3;
use serde_json::json;

use super::meshes::{MAIN, assert_near, bare, flat, gltf, model, svg, three_mf};

/// The second cube is half as large as the first, and lies in a corner of it or well within.
const IN_A_CORNER: &str = "0.5 0 0 0 0.5 0 0 0 0.5 0.75 0.75 0.75";
const WITHIN: &str = "0.5 0 0 0 0.5 0 0 0 0.5 0.25 0.25 0.25";
const CORNER: f64 = 1.0 / 64.0;

fn pair(place: &str, metadata: &str) -> String {
    let objects = format!(
        "<object id='1'>CUBE</object><object id='2'>{metadata}CUBE</object><object id='3'><components>\
         <component objectid='2' transform='{place}'/><component objectid='1'/></components></object>"
    );
    model(&objects, "<item objectid='3'/>")
}

#[test]
fn a_slicers_components_are_parts_voids_or_nothing() {
    for (place, subtype, volume) in [
        (WITHIN, "normal_part", 1.0),
        (WITHIN, "negative_part", 0.875),
        (IN_A_CORNER, "normal_part", 1.125 - CORNER),
        (IN_A_CORNER, "negative_part", 1.0 - CORNER),
        (IN_A_CORNER, "modifier_part", 1.0),
        (IN_A_CORNER, "support_blocker", 1.0),
    ] {
        let settings =
            format!("<config><object id='3'><part id='2' subtype='{subtype}'/></object></config>");
        let parts = [
            (MAIN, pair(place, "")),
            ("Metadata/model_settings.config", settings),
        ];
        let problem = bare("a.3mf", three_mf(&parts));
        assert_near(problem.volume, volume, 1e-9);
        assert_eq!(problem.stated_length(), Some("mm"));
    }
    for (word, volume) in [("True", 1.0), ("False", 1.125 - CORNER)] {
        let metadata = format!(
            "<metadatagroup><metadata name='cura:infill_mesh'>{word}</metadata></metadatagroup>"
        );
        let problem = bare("a.3mf", three_mf(&[(MAIN, pair(IN_A_CORNER, &metadata))]));
        assert_near(problem.volume, volume, 1e-9);
    }
}

#[test]
fn a_negative_volume_takes_from_its_own_object_alone() {
    // One object has two cubes in one mesh, and its copy stands where the first one's void is.
    let one = model("<object id='1'>CUBE</object>", "ITEMS");
    let between =
        |from: &str, to: &str| &one[one.find(from).unwrap() + from.len()..one.find(to).unwrap()];
    let vertices = between("<vertices>", "</vertices>");
    let triangles = between("<triangles>", "</triangles>");
    let shifted = vertices
        .replace("x='1'", "x='1.5'")
        .replace("x='0'", "x='0.5'");
    let renumbered = (0..8).rev().fold(triangles.to_owned(), |text, index| {
        text.replace(&format!("='{index}'"), &format!("='{}'", index + 8))
    });
    let both = one
        .replace("</vertices>", &(shifted + "</vertices>"))
        .replace("</triangles>", &(renumbered + "</triangles>"));
    let alone = "<item objectid='1'/>";
    let twice = "<item objectid='1'/><item objectid='1' transform='1 0 0 0 1 0 0 0 1 0.7 0 0'/>";
    for (key, value, items, volume) in [
        ("volume_type", "NegativeVolume", alone, 0.5),
        ("volume_type", "NegativeVolume", twice, 1.0),
        ("volume_type", "ParameterModifier", alone, 1.0),
        ("volume_type", "ModelPart", alone, 1.5),
        ("modifier", "1", alone, 1.0),
    ] {
        let settings = format!(
            "<config><object id='1'><volume firstid='0' lastid='11'/><volume firstid='12' lastid='23'>\
             <metadata type='volume' key='{key}' value='{value}'/></volume></object></config>"
        );
        let parts = [
            (MAIN, both.replace("ITEMS", items)),
            ("Metadata/Slic3r_PE_model.config", settings),
        ];
        assert_near(bare("a.3mf", three_mf(&parts)).volume, volume, 1e-9);
    }
}

#[test]
fn an_svgs_boundary_is_what_can_be_seen_of_it() {
    let square = "<rect x='2' y='2' width='3' height='3'/>";
    let page = |style: &str| format!("<rect width='9' height='9' {style}/>{square}");
    let path = |data: &str, style: &str| format!("<path d='M0 0H6V6H0Z {data}' {style}/>");
    let nested = "M1 1H3V3H1Z";
    let crossing = "M4 4H8V8H4Z";
    for (body, area) in [
        (path(nested, ""), 36.0),
        (path("M1 1V3H3V1Z", ""), 32.0),
        (path(nested, "fill-rule='evenodd'"), 32.0),
        (path(nested, "stroke='red'"), 32.0),
        (path(nested, "stroke='red' stroke-opacity='0'"), 36.0),
        (path(crossing, ""), 48.0),
        (path(crossing, "fill-rule='evenodd'"), 44.0),
        (page(""), 72.0),
        (page("opacity='0'"), 9.0),
        (page("fill='transparent'"), 9.0),
    ] {
        let problem = flat("a.svg", &svg("viewBox='0 0 9 9'", &body));
        assert!(
            (problem.volume - area).abs() < 1e-5,
            "{body}: {}",
            problem.volume
        );
    }
}

#[test]
fn a_gltf_mesh_without_colours_is_white_beside_one_with_them() {
    let mut tree =
        gltf(json!([{ "mesh": 1, "children": [1] }, { "mesh": 0, "translation": [2, 0, 0] }]));
    let plain = json!({ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1 }] });
    tree["meshes"].as_array_mut().unwrap().push(plain);
    let problem = bare("a.gltf", tree.to_string());
    let mesh = &problem.parts[0].mesh;
    assert_eq!(mesh.colours.len(), 16);
    for (vertex, colour) in mesh.vertices.iter().zip(&mesh.colours) {
        let right = if vertex.x < 1.5 {
            Vec3::ONE
        } else {
            Vec3::new(0.8, 0.4, 0.2)
        };
        assert!(colour.distance(right) < 1e-6);
    }
}
