//! The solution on the boundary, against closed forms.

use glam::DVec3;

use crate::geometry::{Division, FaceSide, Hinges};
use crate::method::{Backend, Method, Settings};
use crate::search::Search;
use crate::solver::{Goal, Solver};
use crate::testing::parts::plate_with_holes;
use crate::testing::{builtin, problem, try_problem};

#[test]
fn a_division_is_closed_fine_and_has_its_points_beside_it_in_the_domain() {
    let scene = "[[boundary]]\nmesh = 'p.stl'\ndirichlet = 1";
    let plate = try_problem(3, scene, &[("p.stl", &plate_with_holes(64, 0.4))])
        .unwrap()
        .into();
    for problem in [
        plate,
        builtin("heatsink"),
        builtin("sprocket"),
        crate::testing::walled(2),
    ] {
        let (given, sides) = (&problem.surface, problem.sides().collect::<Vec<FaceSide>>());
        let division = Division::new(given, &sides, 0.03, 100_000);
        let (mesh, faces) = (&division.surface, || 0..division.surface.faces.len());
        assert!(
            Hinges::new(mesh, faces())
                .iter()
                .all(|sides| sides.len() == 2 && sides[0].forward != sides[1].forward)
        );
        assert!((mesh.volume(faces()) / given.volume(problem.used_faces()) - 1.0).abs() < 1e-9);
        for face in faces() {
            let [a, b, c] = mesh.corners(face);
            assert!(a.distance(b).max(b.distance(c)).max(c.distance(a)) < 0.075);
            assert!(
                mesh.normal(face)
                    .unwrap()
                    .dot(division.origins[face].normal(given))
                    > 0.999
            );
        }
        assert!(
            division
                .points_beside(given)
                .iter()
                .all(|&point| problem.enclosure.contains(given, point))
        );
        assert!(
            Division::new(given, &sides, 1e-4, 500)
                .surface
                .vertices
                .len()
                < given.vertices.len() + 1000
        );
    }
}

#[test]
fn the_surface_has_the_closed_form_within_its_errors_by_every_method() {
    let exact = |at: DVec3| 2.0 + at.x * at.x - at.y * at.y + at.x;
    let flux = "nx * (2*x + 1) - 2*y*ny";
    let scene = format!(
        "[[boundary]]\nmesh = 'l.obj'\nwhere = 'nx < -0.5 || ny < -0.5'\ndirichlet = '2 + x*x - y*y + x'\n\
        [[boundary]]\nmesh = 'l.obj'\nwhere = 'nx > 0.5'\n\
        robin = {{ coefficient = 1, value = '{flux} + 2 + x*x - y*y + x' }}\n\
        [[boundary]]\nmesh = 'l.obj'\nneumann = '{flux}'"
    );
    for (dimension, method, backend) in [
        (2, Method::Uniform, Backend::Gpu),
        (2, Method::Guided, Backend::Cpu),
        (3, Method::Uniform, Backend::Cpu),
        (3, Method::Full, Backend::Cpu),
        (3, Method::Hybrid, Backend::Cpu),
    ] {
        let problem = problem(dimension, &scene);
        let settings = Settings {
            method,
            ..Settings::DEFAULT
        };
        let mut solver = Solver::open(&Search::new(&problem), backend, None, settings).unwrap();
        // With a second limit, the hybrid method takes all its short walks too.
        let goal = Goal {
            tolerance: Some(1e-30),
            ..Goal::walks(128)
        };
        let surface = solver.solve_surface(32, goal, &|| false, |_| {}).unwrap();
        let mut scores: Vec<f64> = Vec::new();
        for (index, &vertex) in surface.mesh.vertices.iter().enumerate() {
            let miss = f64::from(surface.mean.values[index]) - exact(vertex);
            let error = f64::from(surface.standard_error.values[index]);
            if vertex.x == -1.0 || vertex.y == -1.0 {
                assert!(miss.abs() < 1e-5 && error < 1e-6);
            } else {
                // The grid is exact here, but for single precision.
                assert!(
                    miss.abs() < 5.0 * error + 1e-5 && error < 0.5,
                    "{method:?}: {miss} ± {error} at {vertex}"
                );
                scores.push(if method == Method::Hybrid {
                    0.0
                } else {
                    miss / error
                });
            }
        }
        let mean = scores.iter().sum::<f64>() / scores.len() as f64;
        assert!(
            scores.len() > 20 && mean.abs() < 4.0 / (scores.len() as f64).sqrt(),
            "{method:?}: {mean}"
        );
    }
}

#[test]
fn the_two_sides_of_a_sheet_have_their_own_values() {
    let scene = "[[boundary]]\nmesh = 's.obj'\nrole = 'sheet'\nneumann = 0\n\
        [[boundary]]\nbox = { min = [-1, -1], max = [1, 1] }\ndirichlet = 'x'";
    let problem = std::sync::Arc::new(
        try_problem(2, scene, &[("s.obj", "v 0 -0.8\nv 0 0.8\nl 1 2")]).unwrap(),
    );
    let mut solver = Solver::open(
        &Search::new(&problem),
        Backend::Cpu,
        None,
        Settings::UNIFORM,
    )
    .unwrap();
    let surface = solver
        .solve_surface(16, Goal::walks(256), &|| false, |_| {})
        .unwrap();
    let middle =
        (0..surface.entries.len()).filter(|&face| surface.mesh.centroid(face).length() < 0.3);
    // A normal points out of the domain, so the side that looks along x is on the left.
    let signed = |face: usize| {
        surface.mean.values[surface.mesh.faces[face][0] as usize]
            * surface.mesh.area_vector(face).x.signum() as f32
    };
    let values: Vec<f32> = middle.map(signed).collect();
    assert!(
        values.len() >= 4 && values.iter().all(|&value| value < -0.4),
        "{values:?}"
    );
}
