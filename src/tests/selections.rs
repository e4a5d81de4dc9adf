//! `select`, on the triangles that it was made on and on others; `convection`; and `[view]`.

use std::f64::consts::PI;

use glam::DVec3;

use crate::error::Result;
use crate::problem::Problem;
use crate::scene::Condition;
use crate::testing::parts::plate_with_holes;
use crate::testing::{problem, try_problem};

/// The left bore, as it is selected with 64 segments.
const BORE: &str = "{ face = [-0.6, 0.01, 0.3], normal = [-1, 0, 0], area = 1.256 }";

fn plate(items: &str, mesh: &str) -> Result<Problem> {
    let entries = "[[boundary]]\nmesh = 'p.stl'\nneumann = 0";
    let scene =
        format!("[[boundary]]\nmesh = 'p.stl'\nselect = [{items}]\ndirichlet = 1\n{entries}");
    try_problem(3, &scene, &[("p.stl", mesh)])
}

/// Of the first entry's faces, in the scene's coordinates.
fn centroids(problem: &Problem) -> Vec<DVec3> {
    let own = problem
        .used_faces()
        .filter(|&face| problem.entries[face] == 0);
    own.map(|face| problem.frame.to_world(problem.surface.centroid(face)))
        .collect()
}

#[test]
fn a_selected_bore_is_the_same_bore_on_other_triangles() {
    for segments in [8, 12, 20, 64, 256] {
        let found = centroids(&plate(BORE, &plate_with_holes(segments, 0.4)).unwrap());
        let is_on_bore = |at: &DVec3| at.truncate().distance(glam::DVec2::NEG_X) < 0.401;
        assert!(
            found.len() == 2 * segments as usize && found.iter().all(is_on_bore),
            "{segments}"
        );
    }
    let top = format!("{{ face = [0, 0.5, 0.5], area = {} }}", 8.0 - 0.32 * PI);
    let found = centroids(&plate(&format!("{top}, {BORE}"), &plate_with_holes(16, 0.4)).unwrap());
    assert!(found.len() == 64 + 32 && found.iter().filter(|at| at.z > 0.499).count() == 64);
}

#[test]
fn a_face_that_has_changed_is_an_error_that_says_so() {
    let said = |items: &str, radius: f64| {
        plate(items, &plate_with_holes(64, radius))
            .err()
            .unwrap()
            .to_string()
    };
    assert!(said(BORE, 0.7).contains(
        "scene.toml:5: the `face` selected at (-0.6, 0.01, 0.3) is not in p.stl: it has no"
    ));
    assert!(said(BORE, 0.44).contains("what is there has an area of 1.38, and not 1.256"));
    assert!(said("{ shell = [0, 0, 0], area = 30 }", 0.4).contains("select it again"));
    for (items, cause) in [
        ("", "from 1 to 10000 points"),
        ("{ face = [0, 0] }", "`face` needs 3 finite numbers"),
        (
            "{ brush = [[0, 0, 0]] }",
            "a `brush` or a `stroke` of points and its `radius`",
        ),
        (
            "{ face = [0, 0, 0], angle = -1 }",
            "`angle` is a positive number",
        ),
        ("{ fase = [0, 0, 0] }", "did you mean `face`"),
    ] {
        assert!(said(items, 0.4).contains(cause), "{}", said(items, 0.4));
    }
}

#[test]
fn a_brush_stays_on_its_own_side_of_a_thin_plate() {
    let found = centroids(
        &plate(
            "{ brush = [[-1, 0.7, 0.5]], radius = 0.29 }",
            &plate_with_holes(64, 0.4),
        )
        .unwrap(),
    );
    assert!(
        found.len() > 4
            && found
                .iter()
                .all(|at| at.z > 0.499 && at.distance(DVec3::new(-1.0, 0.7, 0.5)) < 0.29)
    );
}

#[test]
fn a_shell_is_one_body_of_an_assembly_and_keeps_the_role_of_a_later_entry() {
    let squares =
        "v 0 0\nv 2 0\nv 2 2\nv 0 2\nv 1 1\nv 3 1\nv 3 3\nv 1 3\nl 1 2 3 4 1\nl 5 6 7 8 5\n";
    let scene = "[[boundary]]\nmesh = 's.obj'\nselect = [{ shell = [3, 2], area = 6 }]\ndirichlet = 1\n\
        [[boundary]]\nmesh = 's.obj'\nrole = 'cavity'\nneumann = 0\n\
        [[boundary]]\nbox = { min = [-1, -1], max = [4, 4] }\ndirichlet = 0";
    let problem = try_problem(2, scene, &[("s.obj", squares)]).unwrap();
    assert!((problem.volume - 18.0).abs() < 1e-9);
    assert!(
        centroids(&problem).len() == 4 && centroids(&problem).iter().all(|at| at.x + at.y > 3.0)
    );
}

#[test]
fn convection_is_robin_with_the_ambient_value() {
    let problem = problem(
        2,
        "[[boundary]]\nmesh = 'l.obj'\nconvection = { h = '3 + x', ambient = [25, 'x*y', 0] }",
    );
    let Condition::Robin { coefficient, value } = &problem.conditions[0] else {
        panic!("not Robin")
    };
    let point = problem.frame.to_local(DVec3::new(1.0, -0.5, 0.0));
    let [coefficient, value] =
        [coefficient, value].map(|value| value.eval(point, DVec3::X) / problem.frame.scale);
    assert!(
        (coefficient.x - 4.0).abs() < 1e-9 && value.distance(DVec3::new(100.0, -2.0, 0.0)) < 1e-9
    );
}

#[test]
fn a_mistake_in_the_view_is_named() {
    for (keys, cause) in [
        (
            "range = [2, 1]",
            "scene.toml:6: in [view], `range` is two finite numbers",
        ),
        (
            "camera = { eye = [0, 0, 1], target = [0, 0, 0], up = [0, 0, 1] }",
            "an `up` across them",
        ),
        ("show = ['surfaces']", "unknown variant `surfaces`"),
        ("levles = 3", "did you mean `levels`"),
    ] {
        let scene = format!("[[boundary]]\nmesh = 'l.obj'\ndirichlet = 1\n[view]\n{keys}");
        let said = try_problem(3, &scene, &[]).err().unwrap().to_string();
        assert!(said.contains(cause), "{said}");
    }
}
