//! Solutions on cut cells against closed forms.

mod cuts;

use glam::{DAffine3, DVec3};

use super::*;
use crate::scene::Reference;
use crate::testing::parts::{charged_comb, charged_ring, placement};
use crate::testing::{self, Random, problem, try_problem};

fn refined(problem: &Arc<Problem>, unknowns: usize) -> Grid {
    let mut grid = Grid::new(problem, None, usize::MAX).unwrap();
    while grid.solution().statistics.unknowns < unknowns && grid.solution().statistics.end.is_none()
    {
        assert!(grid.refine(&|| false).unwrap());
    }
    grid
}

/// At random points: the rms error against the closed form, and the rms that is claimed.
fn errors(solution: &Solution) -> [f64; 2] {
    let (problem, mut random) = (&solution.problem, Random::new(7));
    let Some(Reference::Exact(exact)) = &problem.reference else {
        panic!("no closed form")
    };
    let mut sums = [0.0; 2];
    for point in (0..1500).map(|_| random.point_inside(problem)) {
        let (local, truth) = (
            solution.at(point),
            exact.eval(problem.frame.to_world(point), DVec3::ZERO),
        );
        for channel in 0..problem.channels {
            sums[0] += (local.value() - truth)[channel].powi(2);
            sums[1] += f64::from(
                local
                    .error(channel)
                    .smooth
                    .hypot(local.error(channel).local),
            )
            .powi(2);
        }
    }
    sums.map(|sum| (sum / (1500 * problem.channels) as f64).sqrt())
}

/// The L with all three kinds of wall, a source and screening, given u in each channel, its
/// gradient and its Laplacian.
fn manufactured(
    dimension: usize,
    channels: &[[&str; 3]],
    screening: f64,
    coefficient: &str,
) -> Arc<Problem> {
    let value = |of: &dyn Fn(&[&str; 3]) -> String| match channels {
        [scalar] => format!("'{}'", of(scalar)),
        rgb => format!("{:?}", rgb.iter().map(of).collect::<Vec<String>>()),
    };
    let (exact, flux) = (
        value(&|[u, ..]| u.to_string()),
        value(&|[_, flux, _]| flux.to_string()),
    );
    let source = value(&|[u, _, laplacian]| format!("{laplacian} - {screening}*({u})"));
    let exchange = value(&|[u, flux, _]| format!("{flux} + ({coefficient})*({u})"));
    let scene = format!(
        "[pde]\nsource = {source}\nscreening = {screening}\n[reference]\nexact = {exact}
         [[boundary]]\nmesh = 'l.obj'\nwhere = 'x < -0.99'\ndirichlet = {exact}
         [[boundary]]\nmesh = 'l.obj'\nwhere = 'nx + ny + nz > 0'\nneumann = {flux}
         [[boundary]]\nmesh = 'l.obj'\nrobin = {{ coefficient = '{coefficient}', value = {exchange} }}"
    );
    problem(dimension, &scene)
}

const SMOOTH: [&str; 3] = [
    "sin(2*x + y) * exp(z)",
    "exp(z) * (cos(2*x + y) * (2*nx + ny) + sin(2*x + y) * nz)",
    "-4 * sin(2*x + y) * exp(z)",
];
const SMOOTH_2D: [&str; 3] = [
    "sin(2*x + y)",
    "cos(2*x + y) * (2*nx + ny)",
    "-5 * sin(2*x + y)",
];

#[test]
fn a_quadratic_is_exact_with_every_kind_of_wall() {
    let rgb = [
        ["1 + x*y + x^2", "nx*(y + 2*x) + ny*x", "2"],
        ["300 - y^2 + x*z", "nx*z - 2*ny*y + nz*x", "-2"],
        ["x - 2*y + z", "nx - 2*ny + nz", "0"],
    ];
    for (dimension, coefficient) in [(2, "2 + x"), (3, "2 + x"), (3, "1e9"), (2, "0")] {
        let [error, _] =
            errors(refined(&manufactured(dimension, &rgb, 0.0, coefficient), 1).solution());
        // The first linear solve stops at 1e-7 of the solution's size, which is 300.
        assert!(error < 6e-5, "{error} in {dimension}D with {coefficient}");
    }
}

#[test]
fn the_error_falls_with_the_cube_of_the_cells_size() {
    for (dimension, u) in [(2, SMOOTH_2D), (3, SMOOTH)] {
        let mut grid = refined(&manufactured(dimension, &[u], 3.0, "2 + x"), 1);
        let mut before = errors(grid.solution())[0];
        for _ in 0..2 {
            grid.split(&grid.leaves()).unwrap();
            assert!(grid.solve(&|| false));
            let order =
                (std::mem::replace(&mut before, errors(grid.solution())[0]) / before).log2();
            assert!((2.6..3.5).contains(&order), "{order} in {dimension}D");
            assert!(
                grid.solution().statistics.iterations < 15,
                "{:?}",
                grid.solution().statistics
            );
        }
    }
}

#[test]
fn refining_finds_a_concave_corner_and_claims_a_true_error() {
    // Uniform cells would give an error that falls only as the unknowns to the power −2/3.
    let exact = "(x^2 + y^2)^(1/3) * cos(2/3 * (atan2(x - y, -x - y) + 2.356194490192345))";
    let scene = format!(
        "[reference]\nexact = '{exact}'\n[[boundary]]\nmesh = 'l.obj'\nwhere = 'x + y > 0 && abs(x*y) < 1e-9'\nneumann = 0
         [[boundary]]\nmesh = 'l.obj'\ndirichlet = '{exact}'"
    );
    let [coarse, fine] =
        [2000, 32_000].map(|unknowns| errors(refined(&problem(2, &scene), unknowns).solution()));
    assert!(fine[0] < coarse[0] / 30.0, "{coarse:?} then {fine:?}");
    assert!(
        [coarse, fine]
            .iter()
            .all(|[error, claimed]| (0.5..6.0).contains(&(claimed / error))),
        "{coarse:?}, {fine:?}"
    );
}

#[test]
fn a_split_ring_does_not_short_at_any_angle() {
    let mut random = Random::new(4);
    for dimension in [2, 3] {
        for placement in [
            DAffine3::IDENTITY,
            placement(&mut random, dimension),
            placement(&mut random, dimension),
        ] {
            // The cells are still hundreds of times as wide as the gap, across which u jumps by 2π.
            let [error, _] = errors(refined(&charged_ring(dimension, placement), 1).solution());
            assert!(error < 0.02, "{error} in {dimension}D");
        }
    }
}

#[test]
fn a_part_with_slits_is_the_same_turned_and_moved() {
    let (flat, mut random) = (
        refined(&charged_comb(2, DAffine3::IDENTITY), 20_000),
        Random::new(5),
    );
    let flat = flat.solution();
    // The comb is its own mirror image, with u and 1 − u changing places.
    let middle = flat
        .at(flat.problem.frame.to_local(DVec3::new(2.0, 0.1, 0.0)))
        .value()
        .x;
    assert!((middle - 0.5).abs() < 1e-4, "{middle}");
    for dimension in [2, 3, 3] {
        let placement = placement(&mut random, dimension);
        let turned = refined(&charged_comb(dimension, placement), 20_000);
        for point in (0..300).map(|_| random.point_inside(&flat.problem)) {
            let there = turned
                .solution()
                .problem
                .frame
                .to_local(placement.transform_point3(flat.problem.frame.to_world(point)));
            let (local, truth) = (turned.solution().at(there), flat.at(point).value().x);
            assert!(
                (local.value().x - truth).abs() < 5e-3,
                "{} against {truth} in {dimension}D",
                local.value().x
            );
        }
    }
}

#[test]
fn fields_colours_and_strong_screening_are_taken() {
    let layer = "[pde]\nscreening = 1e4\n[reference]\nexact = 'exp(-100*(x + 1))'
        [[boundary]]\nmesh = 'l.obj'\ndirichlet = 'exp(-100*(x + 1))'";
    let [error, claimed] = errors(refined(&problem(2, layer), 20_000).solution());
    assert!(error < 3e-4 && error < 2.0 * claimed, "{error}, {claimed}");

    let painted = "v 0 0 0 0 0 0\nv 1 0 0 1 0 0\nv 0 1 0 0 1 0\nv 0 0 1 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 4";
    let scene = "[reference]\nexact = ['x', 'y', 'z']\n[[boundary]]\nmesh = 'painted.obj'\ndirichlet = 'vertex_colors'";
    let [error, _] = errors(
        refined(
            &try_problem(3, scene, &[("painted.obj", painted)])
                .unwrap()
                .into(),
            1,
        )
        .solution(),
    );
    assert!(error < 1e-5, "{error}");
}

#[test]
fn it_stops_at_its_memory_limit() {
    let mut grid = Grid::new(&testing::builtin("heatsink"), None, 20 << 20).unwrap();
    while grid.solution().statistics.end.is_none() {
        assert!(grid.refine(&|| false).unwrap());
    }
    let Statistics { bytes, end, .. } = grid.solution().statistics;
    assert!(
        end == Some(End::Memory) && (14 << 20..=20 << 20).contains(&bytes),
        "{bytes}"
    );
}

#[test]
fn a_stalled_solve_keeps_the_last_solution_or_refuses() {
    let problem = testing::builtin("heatsink");
    let mut grid = refined(&problem, 3000);
    let (before, point) = (
        grid.solution().clone(),
        Random::new(6).point_inside(&problem),
    );
    grid.most_iterations = 1;
    assert!(
        grid.refine(&|| false).unwrap() && grid.solution().statistics.end == Some(End::Stalled)
    );
    let (old, new) = (before.at(point), grid.solution().at(point));
    assert!(old.value().distance(new.value()) < 1e-9 && old.error(0) == new.error(0));

    let mut fresh = Grid {
        most_iterations: 1,
        ..Grid::new(&problem, None, usize::MAX).unwrap()
    };
    assert!(fresh.refine(&|| false).unwrap_err().contains("stalled"));
}

#[test]
fn an_edit_of_a_value_reuses_the_cuts_and_threads_change_no_bit() {
    let scene = |value: &str| {
        problem(
            3,
            &format!("[[boundary]]\nmesh = 'l.obj'\ndirichlet = '{value}'"),
        )
    };
    let (earlier, edited) = (refined(&scene("x^3"), 8000), scene("y^3"));
    let mut grid = Grid::new(&edited, Some(earlier.solution()), usize::MAX).unwrap();
    assert!(grid.refine(&|| false).unwrap());
    let cells = grid
        .solution()
        .tree
        .cells
        .iter()
        .zip(&earlier.solution().tree.cells);
    assert!(
        cells
            .filter(|(new, _)| !new.cut.walls.is_empty())
            .all(|(new, old)| Arc::ptr_eq(&new.cut, &old.cut))
    );

    while grid.solution().statistics.unknowns < 8000 {
        assert!(grid.refine(&|| false).unwrap());
    }
    let alone = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap()
        .install(|| refined(&edited, 8000));
    assert!(
        grid.solution().patches.iter().map(|patch| patch.u).eq(alone
            .solution()
            .patches
            .iter()
            .map(|patch| patch.u))
    );

    let other = Grid::new(
        &testing::builtin("sprocket"),
        Some(earlier.solution()),
        usize::MAX,
    )
    .unwrap();
    assert!(other.known.is_none());
}

#[test]
fn cracks_sheets_and_floating_bodies_are_refused() {
    let cube =
        |at: [f64; 3]| crate::formats::mesh::Mesh::cuboid(at.into(), DVec3::from(at) + 1.0, 3);
    let [first, apart] = [[0.0; 3], [2.0; 3]].map(|at| crate::formats::obj::write(&cube(at)));
    // This lid lies a little above its box.
    let cracked = first.replace(
        "f 5 6 8 7",
        "v 0 0 1.01\nv 1 0 1.01\nv 1 1 1.01\nv 0 1 1.01\nf 9 10 11 12",
    );
    let sheet = "v 0.2 0.2 0.5\nv 0.8 0.2 0.5\nv 0.5 0.8 0.5\nf 1 2 3".to_owned();
    // Loading would leave an insulated body out, but it cannot tell that this wall never exchanges.
    let scene = "[[boundary]]\nmesh = 'a.obj'\ndirichlet = 'x'\n\
        [[boundary]]\nmesh = 'b.obj'\nrobin = { coefficient = 'step(9, x)' }";
    for (a, b, cause) in [
        (&cracked, &apart, "open edges"),
        (&first, &sheet, "sheets"),
        (&first, &apart, "no unique answer"),
    ] {
        let problem = try_problem(3, scene, &[("a.obj", a), ("b.obj", b)])
            .unwrap()
            .into();
        let refusal = Grid::new(&problem, None, usize::MAX).err().unwrap();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn overlaps_that_loading_misses_are_found_in_the_cells() {
    // Two cubes that were never joined, with edges through a face's diagonal, and faces that lie
    // flush.
    for corner in [[0.43; 3], [0.5, 0.0, 0.0], [0.5, 0.5, 0.0]].map(DVec3::from) {
        let cube = |at: DVec3| {
            crate::formats::obj::write(&crate::formats::mesh::Mesh::cuboid(at, at + 1.0, 3))
        };
        let scene = "[[boundary]]\nmesh = 'a.obj'\ndirichlet = 1\n[[boundary]]\nmesh = 'b.obj'\ndirichlet = 0";
        let mut problem = try_problem(
            3,
            scene,
            &[
                ("a.obj", &cube(DVec3::ZERO)),
                ("b.obj", &cube(corner + 2.0)),
            ],
        )
        .unwrap();
        problem.surface.vertices[8..]
            .iter_mut()
            .for_each(|vertex| *vertex -= 2.0 / problem.frame.scale);
        let outcome = Grid::new(&problem.into(), None, usize::MAX)
            .and_then(|mut grid| grid.refine(&|| false));
        assert!(outcome.is_err(), "at {corner}");
    }
}

#[test]
fn a_small_fold_that_loading_misses_stays_local() {
    // The cube's top has a small dent, beside a point source.
    let cube = crate::formats::mesh::Mesh::cuboid(DVec3::ZERO, DVec3::ONE, 3);
    let top = "v 0.985 0.595 1\nv 0.995 0.595 1\nv 0.995 0.605 1\nv 0.985 0.605 1\nv 0.99 0.6 0.995
               f 5 6 10 9\nf 6 8 11 10\nf 8 7 12 11\nf 7 5 9 12
               f 9 10 13\nf 10 11 13\nf 11 12 13\nf 12 9 13";
    let dented = crate::formats::obj::write(&cube).replace("f 5 6 8 7", top);
    let exact = "1 / (4 * pi * sqrt((x - 0.98)^2 + (y - 0.6)^2 + (z - 0.96)^2))";
    let scene = format!(
        "[[boundary]]\nmesh = 'a.obj'\ndirichlet = '{exact}'
         [[point_source]]\nat = [0.98, 0.6, 0.96]\npower = 1\n[reference]\nexact = '{exact}'"
    );
    let mut problem = try_problem(3, &scene, &[("a.obj", &dented)]).unwrap();
    // Now its tip passes out through the side, which loading never sees.
    problem.surface.vertices[12] = problem.frame.to_local(DVec3::new(1.01, 0.6, 0.98));
    let grid = refined(&problem.into(), 50_000);
    let [found, claimed] = errors(grid.solution());
    assert!(
        found < 3.0 * claimed && found < 1e-3,
        "{found} against {claimed}"
    );
}

#[test]
fn cells_that_must_stay_whole_end_the_rounds_and_are_in_the_bar() {
    for dimension in [2, 3] {
        // They are the half of the ranking that most needs splitting.
        let mut grid = refined(&charged_ring(dimension, DAffine3::IDENTITY), 3000);
        for leaf in grid.ranking.drain(..grid.ranking.len() / 2) {
            grid.solution.tree.cells[leaf as usize].is_flawed = true;
        }
        for _ in 0..8 {
            if grid.solution().statistics.end.is_none() {
                grid.refine(&|| false).unwrap();
            }
        }
        assert_eq!(grid.solution().statistics.end, Some(End::Flawed));
        let [found, claimed] = errors(grid.solution());
        assert!(
            found < 3.0 * claimed && claimed < 30.0 * found,
            "{found} against {claimed}"
        );
    }
}
