//! Everyday spellings of meshes, and the formats that hold assemblies and drawings.

use std::f64::consts::PI;
use std::io::Write;

use glam::Vec3;
use serde_json::{Value, json};

use super::*;

pub fn error_of(name: &str, bytes: impl Into<Vec<u8>>) -> String {
    mesh(name.as_ref(), bytes.into(), None)
        .unwrap_err()
        .to_string()
}

pub fn bare(name: &str, bytes: impl AsRef<[u8]>) -> Problem {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    Problem::open(&folder.path().join(name)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn flat(name: &str, text: &str) -> Problem {
    crate::testing::try_problem(
        2,
        &format!("[[boundary]]\nmesh = '{name}'\ndirichlet = 1"),
        &[(name, text)],
    )
    .unwrap()
}

#[track_caller]
pub fn assert_near(found: f64, right: f64, share: f64) {
    assert!(
        (found / right - 1.0).abs() < share,
        "{found} is not {right}"
    );
}

pub fn count_in(problem: &Problem, group: &str) -> usize {
    problem.parts[0]
        .mesh
        .members(Some(group))
        .into_iter()
        .filter(|&is_in| is_in)
        .count()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// The unit cube's vertices and triangles, as rows of text.
fn cube_rows(vertex_tail: &str, face_tail: &str) -> (String, String) {
    let (cube, mut faces) = (Mesh::cuboid(DVec3::ZERO, DVec3::ONE, 3), String::new());
    (0..6).for_each(|side| {
        cube.triangulate(side, |[a, b, c]| {
            faces += &format!("3 {a} {b} {c}{face_tail}\n")
        })
    });
    (
        cube.vertices
            .iter()
            .map(|p| format!("{} {} {}{vertex_tail}\n", p.x, p.y, p.z))
            .collect(),
        faces,
    )
}

/// Each pair is the properties, and what a row has for them.
fn cube_ply(on_vertices: [&str; 2], on_faces: [&str; 2]) -> String {
    let declared = |list: &str| {
        list.split_terminator(", ")
            .map(|own| format!("property {own}\n"))
            .collect::<String>()
    };
    let (vertices, faces) = cube_rows(on_vertices[1], on_faces[1]);
    format!(
        "ply\nformat ascii 1.0\nelement vertex 8\n{}{}element face 12\nproperty list uchar int vertex_indices\n{}end_header\n{vertices}{faces}",
        declared("float x, float y, float z"),
        declared(on_vertices[0]),
        declared(on_faces[0]),
    )
}

pub fn cube_off(keyword: &str, vertex_tail: &str, face_tail: &str) -> String {
    let (vertices, faces) = cube_rows(vertex_tail, face_tail);
    format!("{keyword}8 12 0\n{vertices}{faces}")
}

pub fn strips() -> String {
    let head = cube_ply(["int64 id", " 7"], ["", ""]).replace(
        "face 12\nproperty list uchar",
        "tristrips 1\nproperty list int",
    );
    head[..head.find("3 0 2").unwrap()].to_owned()
        + "20 0 2 1 3 5 7 4 6 0 2 -1 2 6 3 7 -1 0 1 4 5\n"
}

#[test]
fn every_spelling_of_a_mesh_is_the_same_solid() {
    let (text, l) = (text_stl(), l_shape(3));
    let spellings: [(&str, Vec<u8>, f64, &str); 19] = [
        (
            "a.stl",
            [binary_stl("solid"), vec![0; 128]].concat(),
            3.0,
            "",
        ),
        (
            "a.stl",
            [binary_stl(""), vec![b'x'; 60]].concat(),
            3.0,
            "the 60 bytes after",
        ),
        ("a.stl", text.replace("end", "end ").into(), 3.0, ""),
        ("a.stl", text.replace("solid ", "solid").into(), 3.0, ""),
        (
            "a.stl",
            text.replace("endsolid my part\n", "").into(),
            3.0,
            "no `endsolid`",
        ),
        (
            "a.stl",
            (text.replace('\n', " ").to_uppercase() + "\0\0\x1a").into(),
            3.0,
            "",
        ),
        (
            "a.stl",
            text.replace("5E-1", "0,5").replace(" endloop\n", "").into(),
            3.0,
            "",
        ),
        ("a.obj", format!("{l}f 1 2\nf 3\n").into(), 3.0, ""),
        ("a.obj.gz", gzip(l.as_bytes()), 3.0, ""),
        ("a.STL.GZ", gzip(&binary_stl("")), 3.0, ""),
        ("a.obj.gz", l.clone().into(), 3.0, ""),
        ("a.ply", strips().into(), 1.0, ""),
        (
            "a.ply",
            cube_ply(["uint64 id", " 7"], ["list uchar float texcoord", " 2 0 1"]).into(),
            1.0,
            "",
        ),
        (
            "a.off",
            cube_off("OFF\n# a cube\n\n", "", "").into(),
            1.0,
            "",
        ),
        ("a.off", cube_off("OFF", "", " 3").into(), 1.0, ""),
        (
            "a.off",
            cube_off("", "", "").replace("3 0 2", "3 0\n2").into(),
            1.0,
            "",
        ),
        ("a.off", cube_off("NOFF ", " 0 0 1", "").into(), 1.0, ""),
        (
            "a.gltf.gz",
            gzip(gltf(json!([{ "mesh": 0 }])).to_string().as_bytes()),
            1.0,
            "",
        ),
        (
            "a.3MF",
            three_mf(&[(MAIN, &model(BLOCK, "<item objectid='1'/>"))]),
            1.0,
            "",
        ),
    ];
    for (at, (name, bytes, volume, warning)) in spellings.into_iter().enumerate() {
        let problem = bare(name, bytes);
        let said = problem.warnings.concat();
        assert!(
            (problem.volume - volume).abs() < 1e-9
                && said.contains(warning)
                && said.is_empty() == warning.is_empty(),
            "{at}: {said}"
        );
    }
    let doubled = [binary_stl(""), binary_stl("")[84..].to_vec()].concat();
    assert!(error_of("a.stl", doubled).contains("counts 20 triangles, and it holds 40"));
    assert!(error_of("a.stl", &text[..text.rfind("endloop").unwrap()]).contains("cut short"));
    assert!(
        error_of("a.off", cube_off("OFF\n", "", "").replace("3 0 2", "3 0 8"))
            .starts_with("a.off:11: the vertex index 8")
    );

    let named = bare("a.obj", format!("o Body#1\ng Side #2 # a comment\n{l}"));
    assert_eq!(
        ["Body#1", "Body", "Side #2", "a comment"].map(|group| count_in(&named, group)),
        [8, 8, 8, 0]
    );
}

#[test]
fn colours_are_bytes_or_floats_for_the_whole_file() {
    use crate::formats::mesh::ColourScale::{Bytes, Floats, Words};
    let (levels, none, usual) = (" 204 102 51", ["", ""], [0.8, 0.4, 0.2]);
    let obj = |tail: &str| {
        cube_rows(tail, "")
            .0
            .lines()
            .map(|row| format!("v {row}\n"))
            .collect::<String>()
            + "f 1 2 7"
    };
    for (name, text, scale, right) in [
        ("a.obj", obj(levels), Bytes, usual),
        ("a.obj", obj(" 2.0 0.5 0.25"), Floats, [2.0, 0.5, 0.25]),
        ("a.obj", obj(" 1 0 1"), Floats, [1.0, 0.0, 1.0]),
        ("a.obj", obj(" 300 280 290"), Floats, [300.0, 280.0, 290.0]),
        (
            "a.ply",
            cube_ply(["float red, float green, float blue", levels], none),
            Bytes,
            usual,
        ),
        (
            "a.ply",
            cube_ply(["float Red, float Green, float Blue", " 0.8 0.4 0.2"], none),
            Floats,
            usual,
        ),
        (
            "a.ply",
            cube_ply(["uchar b, uchar g, uchar r", " 51 102 204"], none),
            Bytes,
            usual,
        ),
        (
            "a.ply",
            cube_ply(["uchar red, uchar green, uchar blue", " 1 0 1"], none),
            Bytes,
            [1.0 / 255.0, 0.0, 1.0 / 255.0],
        ),
        (
            "a.ply",
            cube_ply(
                [
                    "ushort diffuse_red, ushort diffuse_green, ushort diffuse_blue",
                    " 52428 26214 13107",
                ],
                none,
            ),
            Words,
            usual,
        ),
        (
            "a.ply",
            cube_ply(none, ["uchar red, uchar green, uchar blue", levels]),
            Bytes,
            usual,
        ),
        (
            "a.off",
            cube_off("COFF\n", " 204 102 51 255", ""),
            Bytes,
            usual,
        ),
        (
            "a.off",
            cube_off("OFF\n", "", " 0.8 0.4 0.2"),
            Floats,
            usual,
        ),
    ] {
        let mesh = mesh(name.as_ref(), text.clone().into(), None).unwrap().0;
        assert_eq!(
            (mesh.colour_scale, mesh.colours.len()),
            (scale, mesh.vertices.len()),
            "{text}"
        );
        assert!(
            mesh.colours
                .iter()
                .all(|colour| colour.distance(right.into()) < 1e-6),
            "{text}"
        );
    }
    // Each face keeps its own.
    let text = cube_ply(none, ["uchar r, uchar g, uchar b", " 0 0 0"]).replacen(
        "3 0 2 3 0 0 0",
        "3 0 2 3 255 0 0",
        1,
    );
    assert_eq!(
        bare("a.ply", text)
            .paints
            .iter()
            .map(|paint| paint.x)
            .sum::<f32>(),
        4.0
    );
}

#[test]
fn a_flat_mesh_stands_for_its_outline() {
    // A frame round a hole, wound both ways, with a T-junction; and a square that overlaps it.
    let frame = "v 0 0 2\nv 3 0 2\nv 3 1 2\nv 0 1 2\nv 1 1 2\nv 1 2 2\nv 0 2 2\nv 2 1 2\nv 2 2 2\nv 3 2 2\nv 3 3 2\nv 0 3 2\n\
                 g foot\nf 1 2 3 4\ng rest\nf 4 5 6 7\nf 8 9 10 3\nf 7 10 11 12\n";
    let problem = flat("a.obj", frame);
    assert_near(problem.volume, 8.0, 1e-9);
    assert_eq!(
        (
            problem.warnings.len(),
            count_in(&problem, "foot"),
            problem.assembly.shells.len()
        ),
        (0, 4, 2)
    );
    assert_near(
        flat(
            "a.obj",
            &format!("{frame}v 2.5 2.5 2\nv 4 2.5 2\nv 4 4 2\nv 2.5 4 2\nf -4 -3 -2 -1"),
        )
        .volume,
        10.0,
        1e-9,
    );
    assert_eq!(bare("a.obj", frame).dimension, 2);
    assert!(
        mesh("a.stl".as_ref(), text_stl().into(), Some(2))
            .unwrap_err()
            .to_string()
            .contains("must lie in the x-y plane")
    );
}

fn cube_buffer() -> Vec<u8> {
    let (cube, mut corners) = (Mesh::cuboid(DVec3::ZERO, DVec3::ONE, 3), Vec::<u16>::new());
    (0..6).for_each(|side| {
        cube.triangulate(side, |face| {
            corners.extend(face.map(|corner| corner as u16))
        })
    });
    let vertex =
        |point: &DVec3| [bytemuck::bytes_of(&point.as_vec3()), &[204, 102, 51, 255]].concat();
    cube.vertices
        .iter()
        .flat_map(vertex)
        .chain(bytemuck::cast_slice(&corners).iter().copied())
        .collect()
}

/// The unit cube, with colours between its positions.
pub fn gltf(nodes: Value) -> Value {
    use base64::Engine;
    let uri = format!(
        "data:application/octet-stream;base64,{}",
        base64::engine::general_purpose::STANDARD.encode(cube_buffer())
    );
    json!({
        "asset": { "version": "2.0" }, "scenes": [{ "nodes": [0] }], "nodes": nodes, "buffers": [{ "byteLength": 200, "uri": uri }],
        "meshes": [{ "name": "cube", "primitives": [{ "attributes": { "POSITION": 0, "COLOR_0": 2 }, "indices": 1 }] }],
        "bufferViews": [{ "buffer": 0, "byteLength": 128, "byteStride": 16 }, { "buffer": 0, "byteOffset": 128, "byteLength": 72 }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": 8, "type": "VEC3" },
            { "bufferView": 1, "componentType": 5123, "count": 36, "type": "SCALAR" },
            { "bufferView": 0, "byteOffset": 12, "componentType": 5121, "normalized": true, "count": 8, "type": "VEC4" },
        ],
    })
}

pub fn glb(mut tree: Value) -> Vec<u8> {
    tree["buffers"] = json!([{ "byteLength": 200 }]);
    let mut text = tree.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let chunk =
        |kind: &[u8], bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes(), kind, bytes].concat();
    let body = [chunk(b"JSON", &text), chunk(b"BIN\0", &cube_buffer())].concat();
    [
        b"glTF",
        &2u32.to_le_bytes()[..],
        &(12 + body.len() as u32).to_le_bytes(),
        &body,
    ]
    .concat()
}

#[test]
fn gltf_places_its_instances() {
    let quarter = [0.0, 0.0, 0.5f32.sqrt(), 0.5f32.sqrt()];
    let tree = gltf(json!([
        { "name": "all", "mesh": 0, "children": [1], "rotation": quarter },
        { "name": "mirrored", "mesh": 0, "matrix": [-2, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 3, 0, 0, 1] },
        { "name": "in no scene", "mesh": 0, "translation": [9, 9, 9] },
    ]));
    for problem in [bare("a.gltf", tree.to_string()), bare("a.glb", glb(tree))] {
        assert_near(problem.volume, 3.0, 1e-6);
        assert!(problem.extent.max.distance(DVec3::new(0.0, 3.0, 1.0)) < 1e-6);
        assert_eq!(
            ["all", "mirrored", "cube"].map(|group| count_in(&problem, group)),
            [24, 12, 24]
        );
        assert_eq!(
            (problem.assembly.joints.len(), problem.defects.turned.count),
            (1, 0)
        );
        assert!(
            problem
                .paints
                .iter()
                .all(|paint| paint.truncate().distance(Vec3::new(0.8, 0.4, 0.2)) < 1e-6)
        );
    }
    // One copy at each of the cube's own corners.
    let copies = gltf(
        json!([{ "mesh": 0, "extensions": { "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 0 } } } }]),
    );
    assert_near(bare("a.glb", glb(copies)).volume, 8.0, 1e-6);

    for (key, value, message) in [
        (
            "/extensionsRequired",
            json!(["KHR_draco_mesh_compression"]),
            "uses KHR_draco_mesh_compression",
        ),
        (
            "/extensionsRequired",
            json!(["EXT_meshopt_compression"]),
            "uses EXT_meshopt_compression",
        ),
        (
            "/accessors/0/count",
            json!(9),
            "passes the end of buffer view 0",
        ),
        (
            "/accessors/0/count",
            json!(7),
            "has 7 vertices, and the index 7",
        ),
        (
            "/accessors/0/count",
            json!(1u64 << 60),
            "unfold to far more",
        ),
        (
            "/nodes/0",
            json!({ "mesh": 0, "children": [0] }),
            "contains itself",
        ),
        ("/nodes/0", json!({ "mesh": 4 }), "refers to mesh 4"),
    ] {
        let mut tree = gltf(json!([{ "mesh": 0 }]));
        tree["extensionsRequired"] = json!([]);
        *tree.pointer_mut(key).unwrap() = value;
        assert!(
            error_of("a.glb", glb(tree.clone())).contains(message),
            "{}",
            error_of("a.glb", glb(tree))
        );
    }
}

#[test]
fn a_file_reads_nothing_outside_its_folder() {
    let top = tempfile::tempdir().unwrap();
    let (folder, outside) = (top.path().join("part"), top.path().join("cube.bin"));
    std::fs::create_dir_all(folder.join("data")).unwrap();
    [&outside, &folder.join("data/my cube.bin")]
        .iter()
        .for_each(|file| std::fs::write(file, cube_buffer()).unwrap());
    #[cfg(unix)]
    std::os::unix::fs::symlink(&outside, folder.join("link.bin")).unwrap();
    let naming = |uri: &str| {
        let mut tree = gltf(json!([{ "mesh": 0 }]));
        tree["buffers"][0]["uri"] = uri.into();
        mesh(&folder.join("a.gltf"), tree.to_string().into(), None)
            .map(drop)
            .map_err(|error| error.to_string())
    };
    assert_eq!(naming("./data/my%20cube.bin"), Ok(()));
    let (absolute, url) = (
        outside.display().to_string(),
        format!("file://{}", outside.display()),
    );
    for uri in [
        "../cube.bin",
        "data/../../cube.bin",
        "%2e%2e%2fcube.bin",
        "..\\cube.bin",
        &absolute,
        &url,
    ]
    .into_iter()
    .chain(cfg!(unix).then_some("link.bin"))
    {
        assert!(
            naming(uri).unwrap_err().contains("outside its own folder"),
            "{uri}"
        );
    }

    let other = top.path().join("other.svg");
    std::fs::write(
        &other,
        svg("viewBox='0 0 9 9'", "<rect id='a' width='9' height='9'/>"),
    )
    .unwrap();
    let links = format!(
        "<image href='{0}' width='9' height='9'/><use href='{0}#a'/>",
        other.display()
    );
    assert!(error_of("a.svg", svg("viewBox='0 0 9 9'", &links)).contains("has no visible paths"));
}

pub const MAIN: &str = "3D/3dmodel.model";
pub const BLOCK: &str = "<object id='1' name='block &amp; pin'>CUBE</object>";

pub fn model(objects: &str, items: &str) -> String {
    let (vertices, faces) = cube_rows("", "");
    let element = |row: &str, tag: &str, names: [&str; 3]| {
        let words: Vec<&str> = row.split(' ').collect();
        format!(
            "<{tag}{}/>\n",
            names
                .iter()
                .zip(&words[words.len() - 3..])
                .map(|(name, word)| format!(" {name}='{word}'"))
                .collect::<String>()
        )
    };
    let vertices: String = vertices
        .lines()
        .map(|row| element(row, "vertex", ["x", "y", "z"]))
        .collect();
    let faces: String = faces
        .lines()
        .map(|row| element(row, "triangle", ["v1", "v2", "v3"]))
        .collect();
    let objects = objects.replace(
        "CUBE",
        &format!("<mesh><vertices>\n{vertices}</vertices><triangles>{faces}</triangles></mesh>"),
    );
    format!(
        "<model unit='millimeter'><resources>{objects}</resources><build>{items}</build></model>"
    )
}

pub fn three_mf(parts: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let links = format!(
        "<Relationships><Relationship Target='/{MAIN}' Type='http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel'/></Relationships>"
    );
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in parts
        .iter()
        .map(|(name, bytes)| (*name, bytes.as_ref()))
        .chain([("_rels/.rels", links.as_bytes())])
    {
        zip.start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn three_mf_places_its_components() {
    let pair = "<object id='1' name='pair'><components><component p:path='/3D/Objects/a.model' objectid='1'/>\
                <component p:path='/3D/Objects/a.model' objectid='1' transform='-2 0 0 0 1 0 0 0 1 30 0 0'/></components></object>";
    let main = model(
        pair,
        "<item objectid='1' transform='0 1 0 -1 0 0 0 0 1 0 0 5'/>",
    );
    let problem = bare(
        "a.3mf",
        three_mf(&[
            (MAIN, main),
            (
                "3D/Objects/A.model",
                model(BLOCK, "").replace("millimeter", "centimeter"),
            ),
        ]),
    );
    assert_near(problem.volume, 3000.0, 1e-9);
    assert!(problem.extent.max.distance(DVec3::new(0.0, 30.0, 15.0)) < 1e-9);
    assert_eq!(
        ["pair", "block & pin"].map(|group| count_in(&problem, group)),
        [24, 24]
    );

    let plain = model(BLOCK, "<item objectid='1'/>");
    for (from, to, message) in [
        ("objectid='1'", "objectid='2'", "uses object 2"),
        ("v3='7'", "v3='8'", "3dmodel.model:12: the vertex index `8`"),
        ("</model>", "", "cut short"),
        (
            "<model",
            "<model requiredextensions='b' xmlns:b='urn:beamlattice'",
            "needs the extension urn:beamlattice",
        ),
    ] {
        let error = error_of("a.3mf", three_mf(&[(MAIN, plain.replace(from, to))]));
        assert!(error.contains(message), "{error}");
    }
}

pub fn svg(attributes: &str, body: &str) -> String {
    format!("<svg xmlns='http://www.w3.org/2000/svg' {attributes}>{body}</svg>")
}

#[test]
fn svg_is_in_user_units_with_y_up() {
    let body = "<g id='plate' transform='translate(10 20)'><path id='rim' transform='scale(3 1)' d='M0 0h2v4h-2'/>\
                <circle id='bore' cx='1' cy='1' r='.5' fill='none' stroke='red'/></g><rect width='99' height='99' display='none'/>";
    for size in ["", "width='5cm' height='90mm'"] {
        let problem = flat("a.svg", &svg(&format!("viewBox='10 20 8 5' {size}"), body));
        assert_near(problem.volume, 24.0 - PI / 4.0, 1e-4);
        assert!(problem.extent.min.distance(DVec3::new(10.0, 21.0, 0.0)) < 1e-5);
        assert!(
            problem
                .frame
                .to_world(problem.assembly.shells[1].center)
                .distance(DVec3::new(11.0, 24.0, 0.0))
                < 1e-4
        );
        assert_eq!(count_in(&problem, "plate"), 4 + count_in(&problem, "bore"));
    }
    assert!(
        mesh("a.svg".as_ref(), svg("", body).into(), Some(3))
            .unwrap_err()
            .to_string()
            .contains("`dimension = 2`")
    );

    assert!(
        bare("a.svg", svg("", "<circle r='2'/>"))
            .reflecting
            .is_empty(),
        "a black drawing needs white paper"
    );

    // Bare, its colours are its values, and crossing outlines all stay.
    let body = "<linearGradient id='g'><stop stop-color='black'/><stop offset='1' stop-color='lime'/></linearGradient>\
                <rect width='4' height='4' fill='url(#g)'/><path d='M-1 2h6' stroke='#cc0000' marker-end='url(#m)'/><text>a</text>\
                <marker id='m'><circle r='9'/></marker>";
    let problem = bare("a.svgz", gzip(svg("width='4' height='4'", body).as_bytes()));
    assert!(
        problem.warnings[0].contains("text is left out") && problem.assembly.shells.len() == 3,
        "{:?}",
        problem.warnings
    );
    for face in &problem.absorbing {
        let (point, is_stroke) = (face.a.midpoint(face.b), face.a.distance(face.b) > 0.1);
        let right = if is_stroke {
            0.8 * Vec3::X
        } else {
            Vec3::Y * problem.frame.to_world(point.as_dvec3()).x as f32 / 4.0
        };
        assert!(
            face.sheet == 1 && face.colour_at(point, &problem.paints, 2).distance(right) < 1e-4,
            "{face:?}"
        );
    }
}

#[test]
fn a_small_file_that_unfolds_to_a_huge_one_is_refused() {
    let doubling = |level: usize| json!({ "children": [level + 1, level + 1] });
    let nodes: Vec<Value> = (0..100)
        .map(doubling)
        .chain([json!({ "mesh": 0 })])
        .collect();
    let twice = |level: usize| {
        format!(
            "<object id='{}'><components><component objectid='{level}'/><component objectid='{level}'/></components></object>",
            level + 1
        )
    };
    let objects = BLOCK.to_owned() + &(1..60).map(twice).collect::<String>();
    let uses: String = (0..60)
        .map(|level| {
            format!(
                "<g id='a{}'><use href='#a{level}'/><use href='#a{level}'/></g>",
                level + 1
            )
        })
        .collect();
    let entity = format!("<!DOCTYPE svg [<!ENTITY a '{}'>]>", "x".repeat(100_000));
    let blanks = vec![b' '; 90 << 20];
    for (name, bytes, message) in [
        (
            "a.glb",
            glb(gltf(nodes.into())),
            "unfolds to more than the limit",
        ),
        (
            "a.3mf",
            three_mf(&[(MAIN, model(&objects, "<item objectid='60'/>"))]),
            "unfolds to more than the limit",
        ),
        (
            "a.svg",
            svg("", &format!("<path id='a0' d='M0 0h1v1z'/>{uses}")).into(),
            "unfold to more than the limit",
        ),
        (
            "a.svg",
            (entity + &svg("", &"&a;".repeat(10_000))).into(),
            "entities unfold",
        ),
        (
            "a.svg",
            svg("", &"<g a='/>'>".repeat(100_000)).into(),
            "nest",
        ),
        (
            "a.3mf",
            three_mf(&[(MAIN, &blanks)]),
            "unpacks to more than",
        ),
        (
            "a.obj.gz",
            gzip(&blanks[..1 << 20]).repeat(4000),
            "unpacks to more than",
        ),
        (
            "a.off",
            "OFF\n9000000000000 9000000000000 0\n0 0 0\n".into(),
            "cut short",
        ),
    ] {
        assert!(
            error_of(name, bytes.clone()).contains(message),
            "{name}: {}",
            error_of(name, bytes)
        );
    }
}

#[test]
fn a_kind_that_is_not_read_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let open = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        Problem::open(&folder.path().join(name))
            .map(drop)
            .map_err(|error| error.to_string())
    };
    for (name, bytes, message) in [
        (
            "a.sldprt",
            &b"\xd0\xcf\x11\xe0\0\0"[..],
            "is a .sldprt file, a kind that Lodestar does not read",
        ),
        ("a.dxf", b"0\nSECTION\n", "is a .dxf file"),
        ("a.png", b"\x89PNG\0", "names it under [fields]"),
    ] {
        let error = open(name, bytes).unwrap_err();
        assert!(
            error.contains(message) && error.contains(".stl") && error.contains(".step"),
            "{error}"
        );
    }
    assert_eq!(
        open(
            "scene.txt",
            b"format = 1\ndimension = 2\n[[boundary]]\nbox = { min = [0, 0], max = [1, 1] }\ndirichlet = 1"
        ),
        Ok(())
    );
}
