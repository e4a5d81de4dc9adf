//! Assemblies, roles and holes: what the domain is, what is said of it, and the values in it.

use glam::{DAffine3, DQuat, DVec3};

use crate::formats::mesh::Mesh;
use crate::formats::obj;
use crate::geometry::solid::Role;
use crate::method::Pixels;
use crate::problem::Problem;
use crate::testing::{l_shape, try_problem};
use crate::{Backend, Method, Options, Scene};

type Corners = [[f64; 3]; 2];

const UNIT: Corners = [[0.0; 3], [1.0; 3]];
const ALL: &str = "[[boundary]]\nmesh = 'a.obj'\ndirichlet = 1\n";
const UNIT_BOX: &str = "[[boundary]]\nbox = { min = [0, 0, 0], max = [1, 1, 1] }\ndirichlet = 1\n";

/// Called `b0`, `b1` and so on. One whose x runs backwards is wound inwards.
fn placed(dimension: usize, boxes: &[Corners], place: DAffine3) -> String {
    let mut all = Mesh::default();
    for (at, &[min, max]) in boxes.iter().enumerate() {
        let flat = |corner: [f64; 3]| {
            DVec3::from(corner).with_z(if dimension == 2 { 0.0 } else { corner[2] })
        };
        let first = all.polygon_count();
        all.append(&Mesh::cuboid(flat(min), flat(max), dimension), place);
        all.name_from(first, &format!("b{at}"));
    }
    all.vertices
        .iter_mut()
        .for_each(|vertex| *vertex = (*vertex * 1e6).round() / 1e6);
    obj::write(&all)
}

fn boxes(boxes: &[Corners]) -> String {
    placed(3, boxes, DAffine3::IDENTITY)
}

fn open(scene: &str, text: &str) -> Problem {
    try_problem(3, scene, &[("a.obj", text)]).unwrap()
}

fn entry(keys: &str) -> String {
    format!(
        "[[boundary]]\nmesh = 'a.obj'\n{}\n",
        keys.replace("; ", "\n")
    )
}

#[track_caller]
fn assert_volume(problem: &Problem, volume: f64, warning: &str) {
    assert!(
        (problem.volume - volume).abs() < 1e-4 * volume,
        "{} is not {volume}",
        problem.volume
    );
    let said = problem.warnings.join("\n");
    assert!(
        if warning.is_empty() {
            said.is_empty()
        } else {
            said.contains(warning)
        },
        "{said}"
    );
}

/// Solves at the points `first + i * step`, and checks those for which `right` has a number.
#[track_caller]
fn assert_values(
    dimension: usize,
    scene: &str,
    text: &str,
    [first, step]: [DVec3; 2],
    right: &[f64],
    slack: f64,
) {
    let folder = tempfile::tempdir().unwrap();
    let [center, u, v] = [
        first + (right.len() - 1) as f64 / 2.0 * step,
        right.len() as f64 / 2.0 * step,
        step.cross(DVec3::Z),
    ]
    .map(|vector| vector.to_array());
    let scene = format!(
        "format = 1\ndimension = {dimension}\n[slice]\ncenter = {center:?}\nu = {u:?}\nv = {v:?}\n{scene}"
    );
    std::fs::write(folder.path().join("a.obj"), text).unwrap();
    std::fs::write(folder.path().join("a.toml"), scene).unwrap();
    let scene = Scene::open(folder.path().join("a.toml")).unwrap();
    for (method, backend) in [
        (Method::Uniform, Backend::Cpu),
        (Method::Uniform, Backend::Gpu),
        (Method::Hybrid, Backend::Cpu),
    ] {
        let tolerance = (method == Method::Hybrid).then_some(1e-3);
        let options = Options {
            resolution: [right.len(), 1],
            walks_per_point: 6000,
            method,
            backend,
            tolerance,
            ..Options::default()
        };
        let solution = scene.solve(&options).unwrap();
        let is_lost = solution
            .warnings()
            .iter()
            .any(|warning| warning.contains("left the domain"));
        assert!(
            solution.method() == method && !is_lost,
            "{:?}",
            solution.warnings()
        );
        let found = solution.values().iter().zip(solution.standard_errors());
        for ((&value, &error), right) in found.zip(right).filter(|(_, right)| !right.is_nan()) {
            assert!(
                (f64::from(value) - right).abs() < 4.0 * f64::from(error) + slack,
                "{method:?} {backend:?}: {value} ± {error}, not {right}"
            );
        }
    }
}

#[test]
fn a_fin_conducts_from_its_base() {
    let scene =
        entry("where = 'y < 0.001'; dirichlet = 1") + &entry("robin = { coefficient = 0.2 }");
    for foot in [0.4, 0.25] {
        let text = boxes(&[
            [[0.0; 3], [2.0, 0.4, 1.0]],
            [[0.8, foot, 0.1], [1.2, 2.0, 0.9]],
        ]);
        // From finite elements on the fused solid, at heights of 0.2, 0.6 and 1.5.
        let mut right = [f64::NAN; 14];
        (right[0], right[4], right[13]) = (0.892, 0.616, 0.246);
        assert_values(
            3,
            &scene,
            &text,
            [DVec3::new(1.0, 0.2, 0.5), 0.1 * DVec3::Y],
            &right,
            0.004,
        );
    }
}

#[test]
fn a_bar_in_pieces_is_one_bar_on_or_off_the_axes() {
    let overlapping = [
        [[0.0; 3], [2.0, 1.0, 1.0]],
        [[1.0, 0.0, 0.0], [3.0, 1.0, 1.0]],
    ];
    let uneven = [
        UNIT,
        [[1.0, 0.0, 0.0], [3.0, 0.7, 1.0]],
        [[1.0, 0.7, 0.0], [3.0, 1.0, 1.0]],
    ];
    let turn = |axis: DVec3| DAffine3::from_quat(DQuat::from_axis_angle(axis.normalize(), 0.7));
    for (dimension, pieces, place) in [
        (3, &overlapping[..], DAffine3::IDENTITY),
        (3, &uneven, turn(DVec3::ONE)),
        (2, &overlapping, turn(DVec3::Z)),
        (2, &uneven, DAffine3::IDENTITY),
    ] {
        let facing = format!(
            "{}*nx + {}*ny + {}*nz",
            place.x_axis.x, place.x_axis.y, place.x_axis.z
        );
        let scene = entry(&format!("where = '{facing} < -0.5'; dirichlet = 0"))
            + &entry(&format!("where = '{facing} > 0.5'; dirichlet = 1"));
        let first = place.transform_point3(DVec3::new(0.4, 0.4, 0.5 * (dimension - 2) as f64));
        let text = placed(dimension, pieces, place);
        assert_values(
            dimension,
            &(scene + &entry("neumann = 0")),
            &text,
            [first, place.x_axis],
            &[0.4, 1.4, 2.4].map(|x| x / 3.0),
            1e-3,
        );
    }
}

#[test]
fn a_shell_inside_another_is_a_cavity_unless_it_is_a_body() {
    let (inner, inverted) = (
        [[0.25; 3], [0.75; 3]],
        [[0.75, 0.25, 0.25], [0.25, 0.75, 0.75]],
    );
    let rod = [[0.4, 0.4, 0.5], [0.6, 0.6, 2.0]];
    for (all, volume) in [
        (&[UNIT, inner][..], 0.875),
        (&[UNIT, inverted], 0.875),
        // An island, two cavities that overlap, and a body that touches the wall from within.
        (&[UNIT, inner, [[0.4; 3], [0.6; 3]]], 0.883),
        (
            &[UNIT, inner, [[0.5; 3], [0.9; 3]]],
            0.875 - 0.064 + 0.015_625,
        ),
        (&[UNIT, [[0.0, 0.25, 0.25], [0.5; 3]]], 1.0),
        // A rod through the wall of a hollow body, or a bolt with a sunken head; and an insert that
        // fills a cavity.
        (&[UNIT, inverted, rod], 0.875 + 0.01 + 0.04),
        (&[UNIT, inner, rod], 1.04),
        (&[UNIT, inverted, inner], 1.0),
    ] {
        assert_volume(&open(ALL, &boxes(all)), volume, "");
    }
}

#[test]
fn roles_say_what_crossing_surfaces_mean() {
    let rod = boxes(&[[[0.4, 0.4, 0.5], [0.6, 0.6, 1.5]]]);
    let with = |role: &str| {
        open(
            &(entry(&format!("role = '{role}'; dirichlet = 1")) + UNIT_BOX),
            &rod,
        )
    };
    assert_volume(&with("cavity"), 0.98, "");
    assert_volume(&with("solid"), 1.02, "");
    assert_volume(&with("sheet"), 1.0, "");
    assert_volume(&open(&format!("{ALL}{UNIT_BOX}"), &rod), 1.0, "set `role`");
    assert!((with("cavity").extent.max.z - 1.0).abs() < 1e-9);
    let scene = (entry("role = 'cavity'; dirichlet = 1") + UNIT_BOX)
        .replace("dirichlet = 1", "dirichlet = '1 + x*y'");
    assert_values(
        3,
        &scene,
        &rod,
        [DVec3::new(0.2, 0.5, 0.1), 0.3 * DVec3::X],
        &[1.1, 1.25, 1.4],
        1e-3,
    );
    let plate = |top: f64| format!("v 0.5 0.2 0\nv 0.5 0.8 0\nv 0.5 0.5 {top}\nf 1 2 3");
    assert_volume(
        &open(&format!("{ALL}{UNIT_BOX}"), &plate(1.2)),
        1.0,
        "set `role`",
    );
    assert_volume(&open(&format!("{ALL}{UNIT_BOX}"), &plate(1.0)), 1.0, "");
    // An obstacle on the floor crosses nothing.
    assert_volume(
        &open(
            &format!("{ALL}{UNIT_BOX}"),
            &boxes(&[[[0.0, 0.2, 0.2], [0.5; 3]]]),
        ),
        0.955,
        "",
    );

    // One face claims its whole shell, and no other.
    let text = boxes(&[
        UNIT,
        [[0.5, 0.25, 0.25], [2.0, 0.75, 0.75]],
        [[0.1; 3], [0.2; 3]],
    ]);
    let problem = open(
        &(entry("where = 'x > 1.9'; role = 'cavity'; dirichlet = 0") + ALL),
        &text,
    );
    assert_volume(&problem, 0.874, "gets no face");
    assert_eq!(
        problem
            .assembly
            .shells
            .iter()
            .map(|shell| shell.role)
            .collect::<Vec<_>>(),
        [Role::Solid, Role::Cavity, Role::Cavity]
    );

    for (scene, message) in [
        (
            entry("where = 'x > 1.9'; role = 'cavity'; dirichlet = 0")
                + &entry("role = 'solid'; dirichlet = 0"),
            "has two roles",
        ),
        (
            entry("role = 'cavety'; dirichlet = 0"),
            "scene.toml:5: `role` is \"solid\", \"cavity\" or \"sheet\", not \"cavety\"; did you",
        ),
        (entry("role = 'cavity'; dirichlet = 0"), "encloses nothing"),
        (entry("role = 'sheet'; dirichlet = 0"), "encloses nothing"),
    ] {
        let error = try_problem(3, &scene, &[("a.obj", &text)])
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn the_strokes_of_a_drawing_all_stay() {
    // Two squares that cross, and a third that a stroke divides.
    let text = placed(
        2,
        &[
            [[1.0; 3], [2.5; 3]],
            [[2.0; 3], [3.0; 3]],
            [[3.2; 3], [3.8; 3]],
        ],
        DAffine3::IDENTITY,
    ) + "l 9 12\n";
    let scene = entry("role = 'sheet'; dirichlet = 1")
        + "[[boundary]]\nbox = { min = [0, 0], max = [4, 4] }\ndirichlet = 0";
    let problem = try_problem(2, &scene, &[("a.obj", &text)]).unwrap();
    assert_volume(&problem, 16.0, "");
    assert_eq!(
        problem
            .absorbing
            .iter()
            .filter(|face| face.sheet == 1)
            .count(),
        13
    );
}

#[test]
fn where_is_tested_on_what_is_left_of_a_face() {
    // The post's sides have their centroids in the block, and a collar cuts each in two.
    let text = boxes(&[
        [[0.0; 3], [3.0; 3]],
        [[1.0, 1.0, 0.0], [2.0, 2.0, 5.0]],
        [[0.5, 0.5, 3.5], [2.5, 2.5, 4.0]],
    ]);
    let problem = open(
        &(entry("group = 'b1'; where = 'z > 4.2'; dirichlet = 1") + &entry("neumann = 0")),
        &text,
    );
    let area: f32 = problem
        .absorbing
        .iter()
        .map(|face| (face.b - face.a).cross(face.c - face.a).length() / 2.0)
        .sum();
    assert!(
        (f64::from(area) * problem.frame.scale.powi(2) - 5.0).abs() < 1e-4,
        "{area}"
    );
    // A face that is buried needs no entry.
    let stack = boxes(&[UNIT, [[0.0, 0.0, 1.0], [1.0, 1.0, 2.0]]]);
    assert_volume(
        &open(&entry("where = 'abs(z - 1) > 0.1'; dirichlet = 1"), &stack),
        2.0,
        "",
    );
}

#[test]
fn a_gap_is_joined_or_reported_or_plain_to_see() {
    for (gap, joints, warning) in [
        (0.0, 1, ""),
        (2e-5, 1, ""),
        (4e-5, 0, "1 gaps between bodies"),
        (2e-3, 0, "1 gaps"),
        (1e-2, 0, ""),
    ] {
        let problem = open(
            ALL,
            &boxes(&[UNIT, [[1.0 + gap, 0.1, 0.1], [2.0 + gap, 0.9, 0.9]]]),
        );
        assert_volume(&problem, 1.64, warning);
        assert_eq!(problem.assembly.joints.len(), joints, "{gap}");
    }
}

#[test]
fn a_hairline_slit_holds_no_walk() {
    // The slit runs along the flow, so u = y as if it were not there.
    let corners = [
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 1.0],
        [0.500_002, 1.0],
        [0.500_002, 0.3],
        [0.5, 0.3],
        [0.5, 1.0],
        [0.0, 1.0],
    ];
    let vertices: String = corners.map(|[x, y]| format!("v {x} {y} 0\n")).concat();
    let scene = entry("where = 'abs(y - 0.5) > 0.499'; dirichlet = 'y'") + &entry("neumann = 0");
    let text = vertices + "l 1 2 3 4 5 6 7 8 1\n";
    assert_values(
        2,
        &scene,
        &text,
        [DVec3::new(0.45, 0.4, 0.0), 0.3 * DVec3::Y],
        &[0.4, 0.7],
        1e-3,
    );
}

#[test]
fn a_pile_of_copies_is_one_body_or_is_refused() {
    assert_volume(&open(ALL, &boxes(&[UNIT; 20_000])), 1.0, "");
    let taller = |at: u32| [[0.0; 3], [1.0, 1.0, 1.0 + 1e-4 * f64::from(at)]];
    let pile: Vec<Corners> = (0..20_000).map(taller).collect();
    let error = try_problem(3, ALL, &[("a.obj", &boxes(&pile))])
        .err()
        .unwrap();
    assert!(
        error.to_string().contains("lie on top of each other"),
        "{error}"
    );
}

#[test]
fn colours_follow_the_faces_that_are_cut() {
    let paint = |line: &str| {
        if let Some(point) = line.strip_prefix("v ") {
            format!("{line} {point}\n")
        } else {
            format!("{line}\n")
        }
    };
    let text: String = boxes(&[[[0.0; 3], [0.7; 3]], [[0.2, 0.3, 0.4], [0.9; 3]]])
        .lines()
        .map(paint)
        .collect();
    let problem = open(&entry("dirichlet = 'vertex_colors'"), &text);
    for face in &problem.absorbing {
        let point = (face.a + face.b + face.c) / 3.0;
        assert!(
            face.colour_at(point, &problem.paints, 3)
                .as_dvec3()
                .distance(problem.frame.to_world(point.as_dvec3()))
                < 1e-5
        );
    }
}

#[test]
fn a_hole_is_closed_with_the_condition_round_it() {
    let scene = entry("where = 'x < 0.001'; dirichlet = 0")
        + &entry("where = 'x > 2.999'; dirichlet = 1")
        + &entry("neumann = 0");
    // Half of one end is missing, and half of a side.
    let bar = boxes(&[[[0.0; 3], [3.0, 1.0, 1.0]]])
        .replace("f 2 4 8 6", "f 2 4 8")
        .replace("f 1 2 6 5", "f 1 6 5");
    assert_volume(&open(&scene, &bar), 3.0, "each hole is closed");
    assert_values(
        3,
        &scene,
        &bar,
        [DVec3::new(0.4, 0.4, 0.5), DVec3::X],
        &[0.4, 1.4, 2.4].map(|x| x / 3.0),
        1e-3,
    );

    // A concave lid, two lids, two faces round an edge, the top of a tube, the foot of a fin, and a
    // gap in an outline.
    let (l, fin) = (
        l_shape(3),
        boxes(&[UNIT, [[0.2, 0.2, 1.0], [0.7, 0.7, 2.0]]]),
    );
    assert_volume(
        &open(ALL, &l.replace("f 1 2 3 4 5 6\n", "")),
        3.0,
        "6 open edges",
    );
    assert_volume(
        &open(ALL, &l.replace("f 1 2 3 4 5 6\nf 7 8 9 10 11 12\n", "")),
        3.0,
        "12 open edges",
    );
    assert_volume(
        &open(
            ALL,
            &boxes(&[UNIT])
                .replace("f 1 3 4 2\n", "")
                .replace("f 1 2 6 5\n", ""),
        ),
        1.0,
        "6 open edges",
    );
    let tube = "v 0 0 0\nv 4 0 0\nv 0 4 0\nv .5 .5 0\nv 2.5 .5 0\nv .5 2.5 0\nv 0 0 4\nv 4 0 4\nv 0 4 4\nv .5 .5 4\nv 2.5 .5 4\nv .5 2.5 4\n\
                f 1 2 8 7\nf 2 3 9 8\nf 3 1 7 9\nf 4 5 11 10\nf 5 6 12 11\nf 6 4 10 12\nf 1 2 5 4\nf 2 3 6 5\nf 3 1 4 6";
    let topless = open(ALL, tube);
    assert_volume(&topless, 24.0, "6 open edges");
    super::problems::assert_normals_point_out(&topless);
    let footless = open(ALL, &fin.replace("f 9 11 12 10\n", ""));
    assert_volume(&footless, 1.25, "4 open edges");
    assert_eq!(footless.assembly.joints.len(), 1);
    assert_volume(
        &try_problem(2, ALL, &[("a.obj", &l_shape(2).replace("6 1\n", "6\n"))]).unwrap(),
        3.0,
        "2 loose ends",
    );
}

#[test]
fn cracks_are_mended_or_left_to_the_winding_number() {
    // One side is in two halves, whose common edge ends in the middle of its neighbours'.
    let split = boxes(&[UNIT]).replace(
        "f 1 3 4 2\n",
        "v 0.5 0 0\nv 0.5 1 0\nf 1 3 10 9\nf 9 10 4 2\n",
    );
    assert_volume(&open(ALL, &split), 1.0, "");

    let cube = Mesh::cuboid(DVec3::ZERO, DVec3::ONE, 3);
    let shrunk = |side: usize| {
        let corners = cube
            .polygon(side)
            .iter()
            .map(|&corner| cube.vertices[corner as usize].lerp(cube.centroid(side), 0.002));
        corners
            .map(|p| format!("v {} {} {}\n", p.x, p.y, p.z))
            .collect::<String>()
            + "f -4 -3 -2 -1\n"
    };
    let loose: String = (0..6).map(shrunk).collect();
    let problem = open(ALL, &loose);
    assert!(
        problem.warnings[0].contains("by winding number")
            && problem.enclosure.contains(&problem.surface, DVec3::ZERO)
    );
    let error = try_problem(
        3,
        &entry("role = 'solid'; dirichlet = 1"),
        &[("a.obj", &loose)],
    )
    .err()
    .unwrap();
    assert!(error.to_string().contains("loose pieces"), "{error}");
}

#[test]
fn files_may_each_hold_a_part_of_one_surface() {
    let whole = boxes(&[UNIT]);
    let lid: String = whole
        .lines()
        .filter(|line| !line.starts_with('f') || *line == "f 5 6 8 7")
        .map(|line| format!("{line}\n"))
        .collect();
    for walls in [whole.replace("f 5 6 8 7\n", ""), whole.clone()] {
        let scene = format!("{ALL}[[boundary]]\nmesh = 'b.obj'\nneumann = 0");
        let problem = try_problem(3, &scene, &[("a.obj", &lid), ("b.obj", &walls)]).unwrap();
        assert_volume(&problem, 1.0, "");
        assert_eq!((problem.absorbing.len(), problem.reflecting.len()), (2, 10));
    }
}

#[test]
fn the_default_slice_cuts_through_much_of_the_domain() {
    let turn = DAffine3::from_quat(DQuat::from_axis_angle(
        DVec3::new(1.0, 2.0, 3.0).normalize(),
        1.1,
    ));
    let (plate, rod) = ([[0.0; 3], [10.0, 6.0, 0.1]], [[0.0; 3], [20.0, 0.5, 0.5]]);
    for (text, area) in [
        (boxes(&[UNIT, [[2.0; 3], [3.0; 3]]]), 1.0),
        (
            boxes(&[UNIT, [[40.0, 50.0, 60.0], [41.0, 51.0, 61.0]]]),
            1.0,
        ),
        (placed(3, &[plate], turn), 60.0),
        (placed(3, &[rod], turn), 10.0),
    ] {
        let problem = open(ALL, &text);
        let pixel = 4.0 * problem.slice.u.length() * problem.slice.v.length() / 512.0f64.powi(2);
        let found = Pixels::new(&problem, problem.slice, [512, 512]).count() as f64 * pixel;
        assert!(found > 0.75 * area, "{found} of {area}");
    }
    assert_eq!(open(ALL, &l_shape(3)).slice.center, DVec3::ZERO);
}
