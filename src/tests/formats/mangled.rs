//! No input makes a reader panic.

use super::meshes::*;
use super::step::MAPPED;
use super::*;

/// Cuts, repeats, overwrites or splices a few places.
fn mangle(original: &[u8], random: &mut Random) -> Vec<u8> {
    const PIECES: [&[u8]; 10] = [
        b"-",
        b"9999999999999999999999",
        b"nan",
        b"\n",
        b"\xff\xff\xff\x7f",
        b"\0\0\0\0",
        b"1e308",
        b"(",
        b"^",
        b"0",
    ];
    let mut bytes = original.to_vec();
    let mut below = |count: usize| random.between(0.0, count as f64 + 1e-9) as usize;
    for _ in 0..=below(3) {
        let (at, piece) = (
            below(bytes.len()).min(bytes.len()),
            PIECES[below(PIECES.len()) % PIECES.len()],
        );
        let end = bytes.len().min(at + piece.len());
        match below(8) {
            0 => bytes.truncate(at),
            1 | 2 => drop(bytes.splice(at..at, piece.iter().copied())),
            3 => drop(bytes.drain(at..end)),
            4 | 5 => bytes[at..end]
                .iter_mut()
                .take(1)
                .for_each(|byte| *byte ^= 1 << (below(8) % 8)),
            _ => bytes[at..end].copy_from_slice(&piece[..end - at]),
        }
    }
    bytes
}

/// The original must be read, or its mangled copies would never get far into the reader. Some of
/// those must be refused.
#[track_caller]
fn assert_tells_apart(
    name: &str,
    original: &[u8],
    rounds: usize,
    random: &mut Random,
    reads: impl Fn(&[u8]) -> bool,
) {
    assert!(reads(original), "{name} is refused as it is");
    let refused = (0..rounds)
        .filter(|_| !reads(&mangle(original, random)))
        .count();
    assert!(refused > 0, "{name} is read however it is mangled");
}

#[test]
fn no_mangled_file_makes_a_reader_panic() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Random::new(9));
    let scene = "format = 1\ndimension = 3\n[pde]\nsource = 'sin(x)^2 / (1 + y^2) < max(z, 0.5) || 1'\n[[boundary]]\nbox = { min = [0, 0, 0], max = [1, 2, 3] }
                 where = 'nx > 0'\nneumann = [1, 'x', 3]\n[[boundary]]\nbox = { min = [0, 0, 0], max = [1, 2, 3] }\ndirichlet = 'smoothstep(0, 1, x)^-3'";
    let nodes = serde_json::json!([{ "mesh": 0, "children": [1] }, { "mesh": 0, "translation": [3, 0, 0], "scale": [-2, 1, 1] }]);
    let model = model(
        BLOCK,
        "<item objectid='1'/><item objectid='1' transform='2 0 0 0 1 0 0 0 1 1 0 0'/>",
    );
    let drawing = "<g transform='rotate(30)'><path id='a' d='M0 0c1 2 3 4 5 0a1 2 0 0 1 3 3z'/></g><use href='#a' x='2'/>";
    let openable = [
        ("a.obj", l_shape(3).into_bytes()),
        ("b.obj", l_shape(2).into()),
        ("a.stl", text_stl().into()),
        ("b.stl", binary_stl("solid")),
        ("a.ply", ply("ascii")),
        ("b.ply", ply("binary_big_endian")),
        ("a.xml", include_bytes!("../../../assets/dusk.xml").into()),
        ("c.ply", strips().into()),
        ("a.off", cube_off("COFF\n", " 204 102 51 255", "").into()),
        ("a.gltf", gltf(nodes.clone()).to_string().into()),
        ("a.glb", glb(gltf(nodes))),
        ("a.3mf", three_mf(&[(MAIN, &model)])),
        ("a.svg", svg("viewBox='0 0 9 9'", drawing).into()),
        ("a.step", MAPPED.into()),
        ("b.step", data("assembly.step.gz").1),
        ("a.obj.gz", gzip(l_shape(3).as_bytes())),
        ("a.toml", scene.replace("^-3", "^3").into()),
    ];
    for (name, original) in openable {
        let path = folder.path().join(name);
        assert_tells_apart(name, &original, 300, &mut random, |bytes| {
            std::fs::write(&path, bytes).unwrap();
            Problem::open(&path).is_ok()
        });
    }
    assert_tells_apart(
        "the model of a.3mf",
        model.as_bytes(),
        300,
        &mut random,
        |bytes| mesh("a.3mf".as_ref(), three_mf(&[(MAIN, bytes.to_vec())]), None).is_ok(),
    );
    for (path, original) in VOLUMES.map(|(name, _)| data(name)) {
        let rounds = if original.len() < 100_000 { 60 } else { 15 };
        assert_tells_apart(
            &path.to_string_lossy(),
            &original,
            rounds,
            &mut random,
            |bytes| {
                volume(&path, bytes, Some("heat"))
                    .is_ok_and(|field| !field.sample(DVec3::ONE).is_nan())
            },
        );
    }
    for (path, original) in images().into_iter().chain([data("turned.jpg")]) {
        let reads = |bytes: &[u8]| image::read(&path, bytes, None).is_ok();
        assert_tells_apart(&path.to_string_lossy(), &original, 1000, &mut random, reads);
    }
    for _ in 0..20_000 {
        let text = String::from_utf8_lossy(&mangle(
            "-x^2 * (é + 1e-3) / clamp(y, 0, pi) >= 2 && step(nx, .5)"
                .replace('é', "z")
                .as_bytes(),
            &mut random,
        ))
        .into_owned();
        _ = Expr::parse(&text, Scope::Boundary).map(|expr| {
            expr.in_frame(DVec3::ONE, 2.0, 3.0)
                .eval(DVec3::ONE, DVec3::X)
        });
        _ = points::read(&Text::new("p.csv", text.replace(' ', "\n")), 2);
    }
}

#[test]
fn an_npy_header_of_many_brackets_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &file,
        [
            &b"\x93NUMPY\x01\0\x76\0"[..],
            format!("{{'shape': {:<107}\n", "(".repeat(60)).as_bytes(),
        ]
        .concat(),
    )
    .unwrap();
    assert!(
        npy::read(file.path())
            .unwrap_err()
            .to_string()
            .contains("header of a plain array")
    );
}

#[test]
fn a_tangle_with_holes_gains_only_their_caps_and_its_cuts() {
    // A sheet of squares with some corners flung far off, so that it and its caps cross themselves
    // everywhere.
    let (mut random, mut tangle) = (Random::new(2), Mesh::default());
    for at in 0..144 {
        let flung = if at % 7 == 0 {
            40.0 * random.direction(3)
        } else {
            DVec3::ZERO
        };
        tangle.add_vertex(DVec3::new(f64::from(at % 12), f64::from(at / 12), 0.0) + flung);
    }
    let squares = (0..132).filter(|at| at % 12 < 11 && at % 26 != 1);
    squares.for_each(|at| tangle.push(&[at, at + 1, at + 13, at + 12]));
    let problem = bare("a.obj", obj::write(&tangle));
    assert!(
        problem.defects.crossing.count > 0 && problem.surface.faces.len() < 600,
        "{}",
        problem.surface.faces.len()
    );
}

#[test]
fn a_step_edge_that_leaves_its_face_is_refused() {
    let text = String::from_utf8(data("solids.step.gz").1).unwrap();
    assert!(
        error_of("a.step", text.replace("SPHERICAL_SURFACE", "PLANE"))
            .contains("has edges that are far from its surface")
    );
    assert!(
        error_of("a.step", text.replace("DIRECTION", "DIRACTION")).contains("is a kind of point")
    );
}
