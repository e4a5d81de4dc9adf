//! Scenes as they are assembled: orientation, conditions and refusals.

use glam::DVec3;

use crate::geometry::Slice;
use crate::method::Pixels;
use crate::problem::*;
use crate::scene::builtin;
use crate::testing::{self, Random, l_shape, try_problem};

const WHOLE: &str = "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 1\n";

fn is_inside(problem: &Problem, point: DVec3) -> bool {
    problem.enclosure.contains(&problem.surface, point)
}

pub fn assert_normals_point_out(problem: &Problem) {
    for face in problem.boundary_faces().filter(|face| face.sheet == 0) {
        let center = testing::corners(face).iter().sum::<DVec3>() / 3.0;
        let step = 1e-5 * face.normal.as_dvec3();
        assert!(
            is_inside(problem, center - step) && !is_inside(problem, center + step),
            "{face:?}"
        );
    }
}

#[test]
fn built_in_scenes_are_closed_and_oriented() {
    for scene in builtin::ALL {
        let problem = testing::builtin(scene.name);
        assert_eq!(problem.warnings, Vec::<String>::new(), "{}", scene.name);
        assert_normals_point_out(&problem);
        assert!(
            Pixels::new(&problem, problem.slice, [32, 32]).count() > 300,
            "{}",
            scene.name
        );
    }
}

#[test]
fn a_box_round_a_mesh_leaves_the_space_between() {
    for (dimension, corners) in [
        (2, "min = [-2, -2], max = [2, 2]"),
        (3, "min = [-2, -2, -2], max = [2, 2, 2]"),
    ] {
        let problem = testing::problem(
            dimension,
            &format!("{WHOLE}[[boundary]]\nbox = {{ {corners} }}\nneumann = 0"),
        );
        assert_normals_point_out(&problem);
        // Rows of this slice run exactly along the mesh's edges and the diagonals of its quads.
        let slice = Slice {
            center: DVec3::ZERO,
            u: 3.0 * DVec3::X,
            v: 3.0 * DVec3::Y,
        };
        assert_eq!(Pixels::new(&problem, slice, [12, 12]).count(), 64 - 12);
    }
}

#[test]
fn rows_agree_with_single_points() {
    let problem = testing::builtin("lodestar");
    let mut random = Random::new(1);
    for _ in 0..200 {
        let (first, step) = (random.point_inside(&problem), 0.01 * random.direction(3));
        let mut inside = [false; 40];
        problem.contains_row(first, step, &mut inside);
        assert_eq!(
            inside,
            std::array::from_fn(|i| is_inside(&problem, first + i as f64 * step))
        );
    }
}

#[test]
fn a_face_goes_to_the_first_entry_that_matches_it() {
    let entries = "[[boundary]]\nmesh = './l.obj'\nwhere = 'nx > 0.5 && x < 0.5'\nneumann = 2\n";
    let problem = testing::problem(3, &format!("{entries}{WHOLE}"));
    assert_eq!((problem.reflecting.len(), problem.absorbing.len()), (2, 18));
    assert!(
        problem
            .reflecting
            .iter()
            .all(|face| face.normal.x == 1.0 && face.a.x == 0.0)
    );
}

#[test]
fn only_the_concave_corner_is_a_ridge() {
    for dimension in [2, 3] {
        let lid = "[[boundary]]\nmesh = 'l.obj'\nwhere = 'x < -0.99'\ndirichlet = 1\n";
        let problem = testing::problem(
            dimension,
            &format!("{lid}[[boundary]]\nmesh = 'l.obj'\nneumann = 0"),
        );
        let [edge] = problem.silhouette_edges[..] else {
            panic!("{:?}", problem.silhouette_edges)
        };
        assert_eq!(edge.ends().map(|end| end.truncate()), [glam::Vec2::ZERO; 2]);
    }
}

#[test]
fn a_hole_is_reported() {
    let open = l_shape(3).replace("f 1 2 3 4 5 6\n", "");
    let problem = try_problem(3, WHOLE, &[("l.obj", &open)]).unwrap();
    assert!(
        problem.warnings[0]
            .contains("6 open edges, one at (-1, -1, -0.5): the boundary is not closed"),
        "{:?}",
        problem.warnings
    );
}

#[test]
fn mistakes_name_the_file_the_line_and_the_cause() {
    let entry = |rest: &str| format!("[[boundary]]\nmesh = 'l.obj'\n{rest}\n");
    for (scene, message) in [
        (
            entry("dirichlet = 'x +'"),
            "scene.toml:5: in `dirichlet`, at character 4: expected a value",
        ),
        (
            entry("dirichlet = [1, 2]"),
            "scene.toml:5: `dirichlet` is a finite number",
        ),
        (
            entry("dirichlet = nan"),
            "scene.toml:5: `dirichlet` is a finite number",
        ),
        (entry("dirichlett = 1"), "did you mean `dirichlet`?"),
        (
            entry("dirichlet = 1\nneumann = 0"),
            "scene.toml:3: a boundary needs exactly one",
        ),
        (
            entry("dirichlet = 1\ngroup = 'lid'"),
            "scene.toml:3: l.obj has no group `lid`",
        ),
        (
            entry("dirichlet = 1\nwhere = 'z < 0.4'"),
            "scene.toml:3: 1 of the 8 faces of l.obj match no [[boundary]]; the first is at (0, 0, 0.5)",
        ),
        (entry("neumann = 0"), "scene.toml:3: no face is Dirichlet"),
        (
            entry("dirichlet = 1").replace("l.obj", "gone.obj"),
            "gone.obj: cannot be read",
        ),
        (
            entry("robin = { coefficient = 0, value = 1 }"),
            "scene.toml:3: no face is Dirichlet",
        ),
        (
            entry("robin = { coefficient = 'x > 5' }"),
            "scene.toml:3: no face is Dirichlet",
        ),
        (
            entry("robin = { coefficient = 'x' }"),
            "scene.toml:5: `coefficient` is negative or not finite at (-",
        ),
        (
            entry("robin = { coefficient = [1, 2, 3] }"),
            "scene.toml:5: `coefficient` is one number or expression",
        ),
        (
            entry("robin = { coefficient = 1, value = 'log(x)' }"),
            "scene.toml:5: `value` is not finite at (-",
        ),
        (
            entry("robin = { coefficient = 1, vallue = 2 }"),
            "did you mean `value`?",
        ),
        (
            entry("robin = { value = 2 }"),
            "scene.toml:5: missing field `coefficient`",
        ),
        (entry("robin = 2"), "expected a table such as"),
        (
            format!("[pde]\nscreening = 1e30\n{WHOLE}"),
            "scene.toml:4: `screening` is above the limit",
        ),
        (
            format!("[pde]\nscreening = -2\n{WHOLE}"),
            "scene.toml:4: `screening` is a finite number, and not negative",
        ),
        (
            format!("[fields.heat]\nvolume = 'a.vdb'\n{WHOLE}"),
            "a.vdb: cannot be read",
        ),
        (
            format!("[fields.x]\nvolume = 'a.vdb'\n{WHOLE}"),
            "scene.toml:3: `x` cannot name a field",
        ),
        (
            format!("[fields.heat]\nimage = 'a.png'\n{WHOLE}"),
            "scene.toml:3: a field has",
        ),
        (
            entry("dirichlet = 'vertex_colors'"),
            "scene.toml:3: l.obj has no vertex colours",
        ),
        (
            entry("dirichlet = 'sqrt(x)'"),
            "scene.toml:5: `dirichlet` is not finite at (-",
        ),
        (entry("dirichlet = 'sine(x)'"), "did you mean `sin`?"),
        (
            format!("[pde]\nsource = 'log(z)'\n{WHOLE}"),
            "scene.toml:4: `source` is not finite at",
        ),
        (WHOLE.repeat(1025), "more than the limit of 1024"),
        (
            format!("[pde]\nsource = 'nx'\n{WHOLE}"),
            "scene.toml:4: in `source`",
        ),
        (
            format!("[slice]\ncenter = [0, 0]\nu = [1, 0, 0]\nv = [0, 1, 0]\n{WHOLE}"),
            "scene.toml:4: `center` needs 3",
        ),
        (
            format!("[slice]\ncenter = [0, 0, 0]\nu = [1, 0, 0]\nv = [2, 0, 0]\n{WHOLE}"),
            "scene.toml:6: the slice has no area",
        ),
        (
            "[[boundary]]\nbox = { min = [0, 0, 0], max = [1, 0, 1] }\ndirichlet = 1".into(),
            "scene.toml:4: a box's",
        ),
        ("[[boundary".into(), "scene.toml:3:"),
        (String::new(), "scene.toml: has no [[boundary]]"),
    ] {
        let error = try_problem(3, &scene, &[]).err().expect(&scene).to_string();
        assert!(error.contains(message), "{error}");
    }
}
