//! Balls, polylines, turned boxes, transforms and painted strokes.

use std::f64::consts::PI;

use glam::{DAffine3, DVec3};

use crate::formats::mesh::Mesh;
use crate::formats::obj;
use crate::geometry::{Aabb, Hinges, Sidedness};
use crate::problem::Problem;
use crate::testing::{Random, problem, try_problem};

const FRAME: &str = "[[boundary]]\nbox = { min = [-9, -9, -9], max = [9, 9, 9] }\ndirichlet = 0\n";

fn area(problem: &Problem, entry: usize) -> f64 {
    problem.areas[entry] * problem.scaling.area()
}

fn bounds(problem: &Problem, entry: usize) -> Aabb {
    Aabb::around(
        problem
            .faces_of(entry)
            .flat_map(|face| problem.surface.corners(face)),
    )
    .to_world(problem.frame)
}

#[track_caller]
fn assert_spans(problem: &Problem, entry: usize, min: [f64; 3], max: [f64; 3]) {
    let found = bounds(problem, entry);
    assert!(
        found.min.distance(min.into()) + found.max.distance(max.into()) < 1e-9,
        "{found:?}"
    );
}

/// Three unit cubes along x. The first two touch, and only those have names.
fn cubes() -> String {
    let mut mesh = Mesh::default();
    for (name, x) in [("a", 0.0), ("b", 1.0), ("", 4.0)] {
        let first = mesh.polygon_count();
        mesh.append(
            &Mesh::cuboid(DVec3::ZERO, DVec3::ONE, 3),
            DAffine3::from_translation(x * DVec3::X),
        );
        if !name.is_empty() {
            mesh.name_from(first, name);
        }
    }
    obj::write(&mesh)
}

#[test]
fn a_ball_has_its_own_volume_and_a_turned_box_its_corners() {
    for (dimension, center, volume) in [(2, "[1, 2]", PI * 9.0), (3, "[1, 2, 3]", PI * 36.0)] {
        let ball = format!("[[boundary]]\nball = {{ center = {center}, radius = 3 }}\n");
        let problem = problem(
            dimension,
            &format!("{ball}where = 'x < 1'\ndirichlet = 1\n{ball}neumann = 0"),
        );
        let surface = volume * dimension as f64 / 3.0;
        assert!((problem.volume / volume - 1.0).abs() < 1e-9 && problem.warnings.is_empty());
        assert!((2.0 * area(&problem, 0) / surface - 1.0).abs() < 1e-3);
    }
    let turned = "[[boundary]]\nbox = { min = [0, 0], max = [4, 2], rotate = { degrees = 90 } }\ndirichlet = 0";
    assert_spans(&problem(2, turned), 0, [1.0, -1.0, 0.0], [3.0, 3.0, 0.0]);

    let filled = problem(
        3,
        &format!(
            "{FRAME}[[material]]\nball = {{ center = [1, 0, 0], radius = 2 }}\nconductivity = 3"
        ),
    );
    let regions = [2.9, 3.1].map(|x| filled.region_at(filled.frame.to_local(x * DVec3::X)));
    assert_eq!(regions, [1, 0]);
}

#[test]
fn a_polyline_encloses_only_if_it_is_closed_and_may_have_two_colours() {
    let scene = "[[boundary]]\npolyline = [[0, 0], [4, 0], [4, 3], [0, 0]]\nneumann = 0
        [[boundary]]\npolyline = [[2, 0.5], [3, 0.5], [3, 1.5]]\ndirichlet = 1
        [[boundary]]\npolyline = [[3.5, 0.5], [3.5, 2]]\ncolors = { left = [1, 0, 0], right = [0, 0, 1] }";
    let problem = problem(2, scene);
    assert!((problem.volume - 6.0).abs() < 1e-9 && problem.warnings.is_empty());
    assert!((area(&problem, 1) - 4.0).abs() < 1e-9);
    let face = problem.faces_of(2).next().unwrap();
    let colour = |x: f64| {
        problem.colour_at(
            face,
            problem.frame.to_local(DVec3::new(x, 1.0, 0.0)).as_vec3(),
        )
    };
    assert_eq!([colour(3.4), colour(3.6)], [glam::Vec3::X, glam::Vec3::Z]);
}

#[test]
fn transforms_move_copy_name_and_remove_bodies_in_order() {
    let entry =
        |group: &str| format!("[[boundary]]\nmesh = 'c.obj'\ngroup = '{group}'\ndirichlet = 1\n");
    let transform = |keys: &str| format!("[[transform]]\nmesh = 'c.obj'\n{keys}\n");
    let scene = [
        entry("twin"),
        entry("b"),
        entry("far"),
        FRAME.to_owned(),
        transform(
            "group = 'b'\nscale = 2\nrotate = { axis = [0, 0, 3], degrees = 90 }\ntranslate = [0, 1, 0]",
        ),
        transform("body = 3\nname = 'far'"),
        transform("body = 3\ncopy = true\nname = 'twin'\ntranslate = [0, 0, 3]"),
        transform("body = 1\nremove = true"),
        transform("body = 4\ntranslate = [0, -5, 0]"),
        transform("translate = [1, 0, 0]"),
    ];
    let problem = try_problem(3, &scene.concat(), &[("c.obj", &cubes())]).unwrap();
    assert_spans(&problem, 0, [5.0, -5.0, 3.0], [6.0, -4.0, 4.0]);
    assert_spans(&problem, 1, [-1.0, 3.0, 0.0], [1.0, 5.0, 2.0]);
    assert_spans(&problem, 2, [5.0, 0.0, 0.0], [6.0, 1.0, 1.0]);
    assert!((problem.volume - (18f64.powi(3) - 10.0)).abs() < 1e-6 && problem.warnings.is_empty());

    let bent = "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 0\n[[transform]]\nmesh = 'l.obj'\nbend = { at = [0, 0], by = [1, 1], radius = 1 }";
    assert!((crate::testing::problem(2, bent).volume - 4.0).abs() < 1e-9);
}

#[test]
fn a_bad_shape_or_transform_names_its_line() {
    let mesh = "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 0\n[[transform]]\nmesh = 'l.obj'\n";
    let shapes = [
        (
            3,
            "ball = { center = [0, 0, 0], radius = -1 }",
            "`radius` is a positive number",
        ),
        (
            3,
            "ball = { center = [0, 0], radius = 1 }",
            "`center` needs 3 finite numbers",
        ),
        (
            3,
            "ball = { centre = [0, 0, 0], radius = 1 }",
            "did you mean `center`",
        ),
        (3, "polyline = [[0, 0], [1, 1]]", "needs `dimension = 2`"),
        (2, "polyline = [[1, 1], [1, 1]]", "two different points"),
        (2, "polyline = [[0, 0], [1, nan]]", "2 finite numbers"),
        (
            2,
            "polyline = [[0, 0], [1, 0], [0, 0]]",
            "three different points",
        ),
        (
            2,
            "role = 'cavity'\npolyline = [[0, 0], [1, 0]]",
            "this polyline is open",
        ),
    ];
    let transforms = [
        (3, "scale = 0", "`scale` is a positive number"),
        (3, "rotate = { axis = [0, 0, 0], degrees = 9 }", "not all 0"),
        (3, "rotate = { degrees = 9 }", "needs an `axis`"),
        (2, "rotate = { axis = [1, 0, 0], degrees = 9 }", "along z"),
        (3, "translate = [1, 2]", "`translate` needs 3"),
        (3, "group = 'lid'", "no group `lid`"),
        (3, "body = 2", "no body 2"),
        (3, "body = -1", "no body -1"),
    ];
    let shapes = shapes.map(|(dimension, keys, cause)| {
        (
            dimension,
            format!("[[boundary]]\n{keys}\ndirichlet = 0"),
            4,
            cause,
        )
    });
    let transforms =
        transforms.map(|(dimension, keys, cause)| (dimension, format!("{mesh}{keys}"), 8, cause));
    let others = [
        (3, format!("{mesh}remove = true"), 6, "all that is left"),
        (
            3,
            format!("{mesh}scale = 3e38\ntranslate = [3e38, 0, 0]"),
            6,
            "too large",
        ),
        (
            3,
            format!("{FRAME}[[transform]]\nmesh = 'l.obj'"),
            7,
            "moves nothing",
        ),
    ];
    for (dimension, scene, line, cause) in shapes.into_iter().chain(transforms).chain(others) {
        let error = try_problem(dimension, &scene, &[])
            .err()
            .unwrap()
            .to_string();
        assert!(
            error.contains(&format!("scene.toml:{line}:")) && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_stroke_takes_just_what_it_covers_of_large_faces_and_leaves_them_closed() {
    let plate = "[[boundary]]\nbox = { min = [0, 0, 0], max = [4, 3, 0.05] }\n";
    let mut random = Random::new(2);
    for _ in 0..6 {
        let radius = random.between(0.02, 0.3);
        let [from, to] =
            [0, 1].map(|_| DVec3::new(random.between(0.4, 3.6), random.between(0.4, 2.6), 0.05));
        let item = format!(
            "{{ stroke = {:?}, radius = {radius} }}",
            [from, to].map(|end| end.to_array())
        );
        let problem = problem(
            3,
            &format!("{plate}select = [{item}]\ndirichlet = 1\n{plate}neumann = 0"),
        );
        // The brush reaches the far side of the plate too, and must leave that alone.
        let right = PI * radius * radius + 2.0 * radius * from.distance(to);
        assert!(
            (area(&problem, 0) / right - 1.0).abs() < 0.02,
            "{} {right}",
            area(&problem, 0)
        );
        assert!((problem.volume - 0.6).abs() < 1e-9 && problem.warnings.is_empty());
        let hinges = Hinges::new(&problem.surface, problem.used_faces());
        assert!(hinges.iter().all(|sides| sides.len() == 2));
        assert!(
            problem
                .used_faces()
                .all(|face| problem.sidedness[face] == Sidedness::Wall)
        );
    }
    let square = "[[boundary]]\nbox = { min = [0, 0], max = [4, 3] }\n";
    let scene = format!(
        "{square}select = [{{ stroke = [[1, 0], [2, 0]], radius = 0.1 }}]\ndirichlet = 1\n{square}neumann = 0"
    );
    assert!((area(&problem(2, &scene), 0) - 1.2).abs() < 0.005);
}
