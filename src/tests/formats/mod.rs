//! One solid gives one answer however it was saved.

mod arrays;
mod mangled;
mod meshes;
mod stated;
mod step;
mod step_bodies;

use std::io::Read;
use std::path::{Path, PathBuf};

use glam::{DVec2, DVec3};

use crate::formats::field::Field;
use crate::formats::mesh::Mesh;
use crate::formats::text::Text;
use crate::formats::*;
use crate::method::{Backend, Pixels, Settings};
use crate::problem::Problem;
use crate::scene::expr::{Expr, Scope};
use crate::solver::{Goal, Solver};
use crate::testing::{Random, l_shape, mean_and_error};

fn data(name: &str) -> (PathBuf, Vec<u8>) {
    let packed = std::fs::read(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/data")
            .join(name),
    )
    .unwrap();
    let Some(name) = name.strip_suffix(".gz") else {
        return (name.into(), packed);
    };
    let mut plain = Vec::new();
    flate2::read::GzDecoder::new(&packed[..])
        .read_to_end(&mut plain)
        .unwrap();
    (name.into(), plain)
}

fn triangles() -> Vec<[DVec3; 3]> {
    let mesh = obj::read(&Text::new("l.obj", l_shape(3)), 3).unwrap();
    let mut all = Vec::new();
    (0..mesh.polygon_count()).for_each(|polygon| {
        mesh.triangulate(polygon, |face| {
            all.push(face.map(|corner| mesh.vertices[corner as usize]))
        })
    });
    all
}

fn cuboid(min: [f64; 3], max: [f64; 3]) -> Vec<[DVec3; 3]> {
    let mesh = Mesh::cuboid(min.into(), max.into(), 3);
    (0..6)
        .flat_map(|side| {
            [[0, 1, 2], [0, 2, 3]].map(|corners| {
                corners.map(|corner| mesh.vertices[mesh.polygon(side)[corner] as usize])
            })
        })
        .collect()
}

fn soup(triangles: &[[DVec3; 3]]) -> Vec<u8> {
    let face = |corners: &[DVec3; 3]| {
        corners
            .map(|p| format!("v {} {} {}\n", p.x, p.y, p.z))
            .concat()
            + "f -3 -2 -1\n"
    };
    triangles.iter().map(face).collect::<String>().into()
}

fn text_stl() -> String {
    let facet = |corners: &[DVec3; 3]| {
        let vertices = corners
            .map(|p| format!("  vertex {:E} {:E} {:E}\n", p.x, p.y, p.z))
            .concat();
        format!(" facet normal 0 0 0\n outer loop\n{vertices} endloop\n endfacet\n")
    };
    format!(
        "solid my part\n{}endsolid my part\n",
        triangles().iter().map(facet).collect::<String>()
    )
}

fn binary_stl(header: &str) -> Vec<u8> {
    let facet = |corners: &[DVec3; 3]| {
        [
            &[0; 12],
            bytemuck::cast_slice(&corners.map(DVec3::as_vec3)),
            &[0; 2][..],
        ]
        .concat()
    };
    [
        format!("{header:80}").into_bytes(),
        20u32.to_le_bytes().into(),
        triangles().iter().flat_map(facet).collect(),
    ]
    .concat()
}

fn ply(format: &str) -> Vec<u8> {
    let mut bytes = format!(
        "ply\nformat {format} 1.0\ncomment any\nelement vertex 60\nproperty double x\nproperty double y\nproperty double z\n\
         property short heat\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n\
         element face 20\nproperty list uchar int vertex_indices\nelement edge 0\nproperty int vertex1\nend_header\n"
    )
    .into_bytes();
    let mut put = |text: String, little: &[u8]| match format {
        "ascii" => bytes.extend(text.bytes().chain(*b"\n")),
        "binary_little_endian" => bytes.extend(little),
        _ => bytes.extend(little.iter().rev()),
    };
    for corner in triangles().as_flattened() {
        corner
            .to_array()
            .into_iter()
            .for_each(|value| put(value.to_string(), &value.to_le_bytes()));
        put("-7".into(), &(-7i16).to_le_bytes());
        [255u8, 51, 0]
            .into_iter()
            .for_each(|level| put(level.to_string(), &[level]));
    }
    for face in 0..20i32 {
        put("3".into(), &[3]);
        (3 * face..3 * face + 3).for_each(|index| put(index.to_string(), &index.to_le_bytes()));
    }
    bytes
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

/// The L's problem with a closed form and a Neumann part, for a mesh that has been scaled and
/// moved.
fn open(name: &str, bytes: &[u8], (scale, shift): (f64, f64)) -> Problem {
    let [x, y] = ["x", "y"].map(|axis| format!("(({axis} - {shift:e}) / {scale:e})"));
    let (exact, edge) = (format!("2 + {x} + {x}*{y}"), 1.2 * scale);
    let scene = format!(
        "format = 1\r\ndimension = 3\r\n# café\r\n[[boundary]]\nmesh = '{name}'\nwhere = '{y} < -0.99'\nneumann = 'ny * {x} / {scale:e}'
         [[boundary]]\nmesh = '{name}'\ndirichlet = '{exact}'\n[reference]\nexact = '{exact}'
         [slice]\ncenter = [{shift:e}, {shift:e}, {shift:e}]\nu = [{edge:e}, 0, 0]\nv = [0, {edge:e}, 0]"
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    std::fs::write(folder.path().join("Scène 1.TOML"), utf16(&scene)).unwrap();
    Problem::open(&folder.path().join("Scène 1.TOML")).unwrap_or_else(|error| panic!("{error}"))
}

/// Which pixels are inside, after checking their values against the closed form.
#[track_caller]
fn solved(problem: Problem, name: &str) -> Vec<bool> {
    let pixels = std::sync::Arc::new(Pixels::new(&problem, problem.slice, [12, 12]));
    let truth = crate::solver::metrics::ErrorMetric::new(&problem, &pixels)
        .truth
        .unwrap();
    let mut solver = Solver::open(
        &crate::search::Search::new(&problem.into()),
        Backend::Cpu,
        None,
        Settings::UNIFORM,
    )
    .unwrap();
    let mut estimate = solver.estimate(pixels);
    solver
        .run_to(&mut estimate, Goal::walks(400), &|| false, |_| {})
        .unwrap();
    let (mean, errors) = (estimate.mean(), estimate.standard_error());
    let scores: Vec<f64> = (0..144)
        .map(|at| f64::from((mean.values[at] - truth.values[at]) / (errors.values[at] + 1e-4)))
        .filter(|z| !z.is_nan())
        .collect();
    let (bias, error) = mean_and_error(scores.iter().copied());
    assert!(
        bias.abs() < 4.0 * error
            && scores.iter().all(|z| z.abs() < 5.0)
            && solver.warnings(&estimate).is_empty(),
        "{name}: {bias} ± {error}, {:?}",
        solver.warnings(&estimate)
    );
    mean.values.iter().map(|value| value.is_finite()).collect()
}

#[test]
fn one_solid_gives_one_answer() {
    const AS_IS: (f64, f64) = (1.0, 0.0);
    let (clean, all) = (l_shape(3), triangles());
    let expected = solved(open("l.obj", clean.as_bytes(), AS_IS), "clean");
    assert_eq!(expected.iter().filter(|&&inside| inside).count(), 75);

    let exported = format!(
        "mtllib gone.mtl\no my part\nvt 0 0\nvn 0 0 1\ns off\nbevel on\n{}",
        clean.replace("f 1 2 3 4 5 6", "usemtl a\nf 1/1 2//1 3/1/1 \\\n 4 -8 6")
    );
    let mixed: Vec<[DVec3; 3]> = all
        .iter()
        .enumerate()
        .map(|(i, &[a, b, c])| if i % 3 == 0 { [a, c, b] } else { [a, b, c] })
        .collect();
    let sliver = [all[0][0], all[0][0].lerp(all[0][1], 0.5), all[0][1]];
    let mut random = Random::new(4);
    let cracked: Vec<[DVec3; 3]> = all
        .iter()
        .map(|corners| corners.map(|corner| corner + 1e-7 * random.direction(3)))
        .collect();
    let moved = |scale: f64, shift: f64| {
        (
            soup(
                &all.iter()
                    .map(|corners| corners.map(|p| p * scale + shift))
                    .collect::<Vec<_>>(),
            ),
            (scale, shift),
        )
    };
    let (tiny, far) = (moved(1e-6, 0.0), moved(1.0, 1e7));
    for (name, bytes, place) in [
        ("exported.obj", exported.into_bytes(), AS_IS),
        (
            "bom.obj",
            format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
            AS_IS,
        ),
        ("pièce à.OBJ", utf16(&clean), AS_IS),
        (
            "latin.obj",
            [b"# pi\xe8ce\n", clean.as_bytes()].concat(),
            AS_IS,
        ),
        ("text.STL", text_stl().into(), AS_IS),
        ("binary.stl", binary_stl("made by a test"), AS_IS),
        ("solid.stl", binary_stl("solid but binary"), AS_IS),
        ("text.ply", ply("ascii"), AS_IS),
        ("little.ply", ply("binary_little_endian"), AS_IS),
        ("big.ply", ply("binary_big_endian"), AS_IS),
        ("mixed.obj", soup(&mixed), AS_IS),
        (
            "repeated.obj",
            soup(&[&all[..], &mixed[..7], &[sliver, [all[3][0]; 3]]].concat()),
            AS_IS,
        ),
        ("cracked.obj", soup(&cracked), AS_IS),
        ("tiny.obj", tiny.0, tiny.1),
        ("far.obj", far.0, far.1),
    ] {
        let problem = open(name, &bytes, place);
        assert_eq!(problem.warnings, Vec::<String>::new(), "{name}");
        assert_eq!(solved(problem, name), expected, "{name}");
    }

    // These are in several bodies, or have defects that are reported, and leave the same inside.
    let (foot, leg) = (
        cuboid([-1.0, -1.0, -0.5], [1.0, 0.0, 0.5]),
        cuboid([-1.0, 0.0, -0.5], [0.0, 1.0, 0.5]),
    );
    let [left, right] = [-1.0, 0.0].map(|x| cuboid([x, -1.0, -0.5], [x + 1.0, 0.0, 0.5]));
    let divider = [
        [(-1, -1, -1), (0, 0, -1), (0, 0, 1)],
        [(-1, -1, -1), (0, 0, 1), (-1, -1, 1)],
    ]
    .map(|face| face.map(|(x, y, z)| DVec3::new(x.into(), y.into(), 0.5 * f64::from(z))));
    let fin = [all[0][0], all[0][1], DVec3::new(3.0, 3.0, -2.0)];
    for (name, faces, warning) in [
        ("touching.obj", [left, right, leg].concat(), ""),
        (
            "divided.obj",
            [&all[..], &divider[..]].concat(),
            "buried inside the solid",
        ),
        (
            "fin.obj",
            [&all[..], &[fin]].concat(),
            "open surfaces that enclose nothing",
        ),
        (
            "overlapping.obj",
            [foot.clone(), cuboid([-0.99, -0.3, -0.45], [0.0, 1.0, 0.45])].concat(),
            "",
        ),
    ] {
        let problem = open(name, &soup(&faces), AS_IS);
        assert!(
            problem
                .warnings
                .iter()
                .any(|text| text.contains(warning) && text.contains("one at ("))
                != warning.is_empty(),
            "{name}: {:?}",
            problem.warnings
        );
        assert_eq!(
            Pixels::new(&problem, problem.slice, [12, 12])
                .raster(1, |_, _| 0.0)
                .values
                .iter()
                .map(|value| *value == 0.0)
                .collect::<Vec<_>>(),
            expected,
            "{name}"
        );
    }
}

#[test]
fn a_mesh_with_a_hole_has_its_inside() {
    let mut mesh = Mesh::default();
    crate::scene::builtin::shapes::add_ball(&mut mesh, 8, |direction| direction);
    let text: String = obj::write(&mesh)
        .lines()
        .filter(|line| !line.starts_with("f 41 "))
        .map(|line| format!("{line}\n"))
        .collect();
    let problem = open("ball.obj", text.as_bytes(), (1.0, 0.0));
    assert!(
        problem
            .warnings
            .iter()
            .any(|warning| warning.starts_with("4 open edges")),
        "{:?}",
        problem.warnings
    );
    let pixels = Pixels::new(&problem, problem.slice, [24, 24]);
    let radii = pixels
        .raster(1, |_, _| 0.0)
        .values
        .into_iter()
        .enumerate()
        .map(|(at, value)| (pixels.position_of(at).length(), value == 0.0));
    assert!(
        radii
            .into_iter()
            .all(|(radius, inside)| (0.98..1.0).contains(&radius) || inside == (radius < 1.0))
    );
}

#[test]
fn several_shells_and_points_on_the_boundary() {
    let shells = [
        cuboid([-1.0, -1.0, -0.5], [0.3, 1.0, 0.5]),
        cuboid([-0.7, -0.7, -0.2], [-0.1, 0.1, 0.2]),
        cuboid([0.5, -1.0, 0.0], [1.1, 0.1, 0.5]),
    ];
    // Pixel centres lie at odd tenths, so on many walls, edges and corners, and in the floor of the
    // last box.
    let inside = solved(
        open("shells.obj", &soup(&shells.concat()), (1.0, 0.0)),
        "shells",
    );
    assert_eq!(
        inside.iter().filter(|&&inside| inside).count(),
        7 * 10 - 2 * 3 + 4 * 6
    );
}

#[test]
fn colours_are_read_from_0_to_1() {
    for (name, bytes) in [
        ("a.ply", ply("binary_big_endian")),
        (
            "a.obj",
            "v 0 0 0 255 51 0\nv 1 0 0 255 51 0\nv 0 1 0 255 51 0\nf 1 2 3".into(),
        ),
    ] {
        let mesh = mesh(name.as_ref(), bytes, None).unwrap().0;
        assert!(
            mesh.colours.len() == mesh.vertices.len()
                && mesh.colours[0] == glam::vec3(1.0, 0.2, 0.0),
            "{name}"
        );
    }
}

const VOLUMES: [(&str, f32); 13] = [
    ("blosc.vdb", 0.0),
    ("zip.vdb", 0.0),
    ("mask.vdb.gz", 0.0),
    ("plain.vdb.gz", 0.0),
    ("half.vdb", 0.0),
    ("native_half.vdb.gz", 0.0),
    ("several.vdb", 0.0),
    ("plain.nvdb.gz", 0.0),
    ("zip.nvdb", 0.0),
    ("blosc.nvdb", 0.0),
    ("fp16.nvdb", 1e-3),
    ("fp8.nvdb", 0.05),
    ("fpn.nvdb", 0.02),
];

#[test]
fn every_form_of_a_volume_holds_the_same_sparse_grid() {
    for (name, tolerance) in VOLUMES {
        let (path, bytes) = data(name);
        let field = volume(&path, &bytes, Some("heat")).unwrap_or_else(|error| panic!("{error}"));
        // The voxels of tests/data/make.py, whose box has some 10¹⁵ of them.
        assert!(
            field.values.len() < 10_000 && field.slots.len() < 100,
            "{name}"
        );
        for ([i, j, k], expected) in [
            ([0.0, 0.0, 0.0], 8.0),
            ([-0.5, 2.25, -4.5], 7.75),
            ([5.5, 0.0, 0.0], 5.75),
            ([20.0, 3.0, 3.0], 2.0),
            ([200.0, 100.0, 0.0], 3.0),
            ([127.5, 9.0, 9.0], 2.0),
            ([-5000.0, 9.0, 4000.0], 4.0),
            ([1e6, -1e6, 5.0], 5.0),
            ([32.0, 0.0, 0.0], 6.0),
            ([40.0, 1.0, 0.0], 7.0),
            ([48.0, 2.0, 0.0], 9.0),
            ([56.0, 0.0, 0.0], -1.0),
            ([56.0, 0.0, 7.0], 10.0),
            ([56.0, 3.0, 3.0], 1.0),
            ([900.0, 0.0, 0.0], 1.0),
        ] {
            let world = DVec3::new(1.0 - 0.25 * j, 2.0 + 0.5 * i, 3.0 + 2.0 * k);
            let found = field.sample(field.to_index.transform_point3(world));
            assert!(
                (found - expected).abs() <= tolerance + 1e-5,
                "{name} at {i} {j} {k}: {found}"
            );
        }
    }
    let (path, bytes) = data("several.vdb");
    for (grid, message) in [
        (None, "choose one"),
        (Some("wind"), "does not hold floats"),
        (Some("haet"), "did you mean `heat`?"),
    ] {
        assert!(
            volume(&path, &bytes, grid)
                .unwrap_err()
                .to_string()
                .contains(message),
            "{message}"
        );
    }
}

fn images() -> [(PathBuf, Vec<u8>); 3] {
    let raster = crate::raster::Raster {
        width: 2,
        height: 2,
        channels: 3,
        values: [0.0, 0.2, 0.4, 1.0]
            .into_iter()
            .flat_map(|level| [level, 0.0, 1.0])
            .collect(),
    };
    let (folder, problem) = (tempfile::tempdir().unwrap(), crate::testing::walled(2));
    ["a.png", "a.EXR", "a.pfm"].map(|name| {
        let file = crate::export::Destination::new(
            &folder.path().join(name),
            &crate::export::Format::RASTERS,
        )
        .unwrap();
        file.write(&raster, &Pixels::new(&problem, problem.slice, [2, 2]))
            .unwrap();
        (name.into(), std::fs::read(file.path).unwrap())
    })
}

#[test]
fn every_form_of_an_image_lies_the_same_way_up() {
    for (path, bytes) in images() {
        let field = Field::image(
            &image::read(&path, &bytes, None).unwrap(),
            Some(0),
            [DVec2::new(10.0, 0.0), DVec2::new(14.0, 2.0)],
        )
        .unwrap();
        let expr =
            Expr::parse_with("red", Scope::Domain, &[("red".to_owned(), field)].into()).unwrap();
        for (x, y, expected) in [
            (11.0, 1.5, 0.0),
            (13.0, 1.5, 0.2),
            (11.0, 0.5, 0.4),
            (12.0, 1.0, 0.4),
            (99.0, -9.0, 1.0),
        ] {
            assert!(
                (expr.eval(DVec3::new(x, y, 7.0), DVec3::ZERO) - expected).abs() < 1e-6,
                "{} at {x} {y}",
                path.display()
            );
        }
    }
}

#[test]
fn points_are_read_as_spreadsheets_write_them() {
    let expected = [DVec3::new(1.5, -2.0, 3.0), DVec3::new(0.0, 1e-3, 4.0)];
    for text in [
        "1.5,-2,3\n0,1e-3,4",
        "# probes\n\n1.5  -2 3\n 0 0.001 4\n",
        "Probes, June\n\"name\",\"Z\",\"X\",\"Y\"\n\"a, b\",3,1.5,-2\nc,4,0,0.001\n,,,\n",
        "sep=;\r\nx;y;z\r\n1,5;-2;3\r\n0;0,001;4\r\n",
        "x\ty\tz\n1.5\t-2\t3\n0\t0.001\t4",
    ] {
        assert_eq!(
            points::read(&Text::new("p.csv", text), 3).unwrap(),
            expected,
            "{text}"
        );
    }
    for (text, message) in [
        ("1,2,3\n4,5", "p.csv:2: this row has 2"),
        ("x,y,z\n1,two,3", "p.csv:2: the coordinate `two`"),
        ("", "p.csv: has no points"),
    ] {
        assert!(
            points::read(&Text::new("p.csv", text), 3)
                .unwrap_err()
                .to_string()
                .starts_with(message),
            "{text}"
        );
    }
}

#[test]
fn a_false_count_is_refused_and_never_allocated() {
    let mut stl = binary_stl("");
    stl[80..84].fill(0xff);
    let endless = |format: &str| {
        String::from_utf8_lossy(&ply(format))
            .replace("vertex 60", "vertex 9000000000000")
            .into_bytes()
    };
    for (name, bytes, message) in [
        (
            "a.stl",
            stl,
            "its header counts 4294967295 triangles, and it holds 20",
        ),
        (
            "a.stl",
            text_stl().replace("endsolid", "").into(),
            "a.stl:142:",
        ),
        ("a.ply", endless("ascii"), "cut short"),
        (
            "a.ply",
            String::from_utf8(ply("ascii"))
                .unwrap()
                .replace("\n59\n", "\n60\n")
                .into(),
            "the vertex index 60 is out of range",
        ),
    ] {
        let error = mesh(name.as_ref(), bytes, None).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    assert!(
        image::read("a.pfm".as_ref(), b"Pf\n8000 8000\n-1\n", None)
            .unwrap_err()
            .to_string()
            .contains("cut short")
    );
    assert!(
        curves::read(&Text::new("a.xml", "<a>".repeat(100_000)))
            .unwrap_err()
            .to_string()
            .contains("nest")
    );
}

#[test]
fn a_spreadsheet_error_is_not_a_comment() {
    let error = points::read(
        &Text::new("p.csv", "# probes\n1,2\n#N/A,3\n4,5\n".to_owned()),
        2,
    )
    .unwrap_err();
    assert!(error.to_string().starts_with("p.csv:3: "), "{error}");
}
