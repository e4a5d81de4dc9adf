//! The library, as a Rust program would use it.

use std::ops::ControlFlow;

use lodestar::{
    Backend, Mesh, Method, Mis, Options, Places, Progress, Scene, Slice, Solution, Solver,
};

/// u = 1 + 2x, so 4 flows from right to left.
const BAR: &str = "format = 1\ndimension = 2
[[boundary]]\nmesh = 'bar'\ngroup = 'left'\ndirichlet = 1
[[boundary]]\nmesh = 'bar'\ngroup = 'right'\ndirichlet = 7
[[boundary]]\nmesh = 'bar'\nname = 'sides'\nneumann = 0";
const CORNERS: [[f64; 3]; 4] = [
    [0.0, 0.0, 0.0],
    [3.0, 0.0, 0.0],
    [3.0, 2.0, 0.0],
    [0.0, 2.0, 0.0],
];

fn outline() -> Mesh {
    Mesh::new(&CORNERS, [[0, 1], [1, 2], [2, 3], [3, 0]]).unwrap()
}

fn bar() -> Scene {
    let mesh = outline()
        .with_group("left", [3])
        .unwrap()
        .with_group("right", [1])
        .unwrap();
    Scene::from_toml(BAR, ".", [("bar", mesh)]).unwrap()
}

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    (options.resolution, options.walks_per_point, options.backend) = ([12, 8], 64, Backend::Cpu);
    change(&mut options);
    options
}

fn slice_at(x: f64) -> Places {
    Places::Slice(Slice {
        center: [x, 1.0, 0.0],
        u: [0.4, 0.1, 0.0],
        v: [0.0, 0.5, 0.0],
    })
}

/// Reused walks tie the pixels together, so only the errors' size is tested.
#[track_caller]
fn assert_is_the_ramp(solution: &Solution) {
    const BIAS: f32 = 1e-3;
    let pixels = solution
        .positions()
        .zip(solution.values())
        .zip(solution.standard_errors());
    let misses: Vec<f32> = pixels
        .filter(|((_, value), _)| !value.is_nan())
        .map(|(([x, ..], value), error)| (value - 1.0 - 2.0 * x as f32) / error.hypot(BIAS))
        .collect();
    let rms = (misses.iter().map(|miss| miss * miss).sum::<f32>() / misses.len() as f32).sqrt();
    assert!(
        rms < 3.0 && solution.error().unwrap() < 0.3,
        "{rms} errors out, of {:?}",
        solution.error()
    );
}

#[test]
fn a_scene_from_memory_gives_values_gradients_totals_and_a_surface() {
    for method in [Method::Uniform, Method::Hybrid] {
        let solution = bar().solve(&options(|options| {
            options.places =
                Places::Points(vec![[0.5, 1.0, 0.0], [9.0, 9.0, 0.0], [2.5, 0.5, 0.0]]);
            (
                options.method,
                options.gradient,
                options.totals,
                options.surface,
            ) = (method, true, true, true);
        }));
        let solution = solution.unwrap();
        assert_is_the_ramp(&solution);
        assert!(
            solution.shape() == [3, 1, 1]
                && solution.values()[1].is_nan()
                && solution.statistics().points == 2
        );
        assert_eq!(
            solution.warnings(),
            ["1 of the 3 points are outside the domain, and get no value"]
        );
        assert!(
            (solution.gradients().unwrap()[0] - 2.0).abs()
                < 4.0 * solution.gradient_errors().unwrap()[0] + 1e-4
        );

        let totals = solution.totals().unwrap();
        let (right, conductance) = (&totals.boundaries[1], totals.conductance.as_ref().unwrap());
        assert!(
            right.name == "right" && (right.flux.value[0] - 4.0).abs() < 4.0 * right.flux.error[0],
            "{totals}"
        );
        assert!(
            (conductance.value[0] - 2.0 / 3.0).abs() < 4.0 * conductance.error[0],
            "{totals}"
        );

        let surface = solution.surface().unwrap();
        let misses = surface
            .vertices()
            .zip(surface.values())
            .map(|([x, ..], &value)| f64::from(value) - 1.0 - 2.0 * x);
        let count = surface.values().len() as f64;
        assert!(misses.sum::<f64>().abs() / count < 4.0 * 3.0 / (64.0 * count).sqrt());
        assert!(
            surface.faces().all(|face| face.len() == 2)
                && surface.faces().count() == surface.boundaries().len()
        );
    }
}

#[test]
fn a_kept_solver_is_right_whatever_changes_between_solves() {
    let changes: [fn(&mut Options); 10] = [
        |options| options.method = Method::Full,
        |options| options.places = slice_at(1.0),
        |options| (options.gradient, options.seed) = (true, 9),
        |options| (options.switches.lobes, options.switches.mis) = (4, Mis::Fixed),
        |options| (options.method, options.totals) = (Method::Hybrid, true),
        |options| options.places = slice_at(2.0),
        |options| (options.method, options.totals, options.surface) = (Method::Guided, false, true),
        |options| {
            (options.backend, options.surface, options.gradient) = (Backend::Gpu, false, false)
        },
        |options| (options.places, options.resolution) = (Places::SceneSlice, [7, 5]),
        |options| (options.method, options.backend) = (Method::Auto, Backend::Cpu),
    ];
    let (mut solver, mut options) = (bar().solver(), options(|_| {}));
    for change in changes {
        change(&mut options);
        let solution = solver.solve(&options).unwrap();
        assert_is_the_ramp(&solution);
        let parts = [
            solution.gradients().is_some(),
            solution.totals().is_ok(),
            solution.surface().is_ok(),
        ];
        assert_eq!(parts, [options.gradient, options.totals, options.surface]);
        assert!(solution.statistics().backend == options.backend && solution.warnings().is_empty());
    }
}

#[test]
fn auto_takes_a_kept_grid_that_has_no_more_rounds() {
    let mut solver = bar().solver();
    for method in [Method::Hybrid, Method::Auto, Method::Hybrid] {
        let solution = solver
            .solve(&options(|options| options.method = method))
            .unwrap();
        assert!(
            solution.method() == Method::Hybrid && solution.warnings().is_empty(),
            "{:?}",
            solution.statistics()
        );
    }
}

#[test]
fn a_second_slice_gains_from_the_field_and_from_the_grid() {
    let scene = Scene::open("embers").unwrap();
    let at = |z: f64| {
        let mut slice = scene.slice();
        slice.center[2] += z;
        options(|own| {
            (own.places, own.resolution, own.method) =
                (Places::Slice(slice), [32, 32], Method::Guided)
        })
    };
    let mut solver = scene.solver();
    let first = solver.solve(&at(0.0)).unwrap();
    let (kept, fresh) = (
        solver.solve(&at(0.01)).unwrap(),
        scene.solve(&at(0.01)).unwrap(),
    );
    assert!(kept.statistics().training_steps > first.statistics().training_steps);
    assert!(
        kept.relmse() < fresh.relmse(),
        "{:?} against {:?}",
        kept.relmse(),
        fresh.relmse()
    );

    let scene = Scene::open("spiral").unwrap();
    let within = |tolerance: f64| {
        options(|own| (own.tolerance, own.walks_per_point) = (Some(tolerance), u32::MAX))
    };
    let rounds = |solver: &mut Solver, tolerance: f64| {
        solver
            .solve(&within(tolerance))
            .unwrap()
            .statistics()
            .grid
            .as_ref()
            .unwrap()
            .rounds
    };
    let mut solver = scene.solver();
    let [fine, kept, fresh] = [
        rounds(&mut solver, 1e-4),
        rounds(&mut solver, 0.1),
        rounds(&mut scene.solver(), 0.1),
    ];
    assert!(kept >= fine && fine > fresh, "{fine}, {kept} and {fresh}");
}

#[test]
fn a_callback_follows_a_solve_and_may_stop_it() {
    let mut seen: Vec<Progress> = Vec::new();
    let follow = |progress: Progress| {
        seen.push(progress);
        ControlFlow::Continue(())
    };
    let whole = options(|options| {
        (options.method, options.totals, options.surface) = (Method::Uniform, true, true)
    });
    assert!(
        !bar()
            .solver()
            .solve_with(&whole, follow)
            .unwrap()
            .statistics()
            .interrupted
    );
    assert!(
        seen.is_sorted_by_key(|own| own.share)
            && seen[0].share < 0.34
            && seen.last().unwrap().share == 1.0
    );

    let endless =
        options(|options| (options.method, options.walks_per_point) = (Method::Full, u32::MAX));
    let stop = |own: Progress| {
        if own.walks_per_point < 50.0 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let solution = bar().solver().solve_with(&endless, stop).unwrap();
    assert!(solution.statistics().interrupted && solution.warnings()[0].starts_with("interrupted"));
    assert_is_the_ramp(&solution);
}

#[test]
fn a_mistake_is_named() {
    let solving = |change: fn(&mut Options)| bar().solve(&options(change)).err();
    let mistakes = [
        (
            Mesh::new(&[[0.0, f64::NAN, 0.0]], [[0, 0]]).err(),
            "`vertices[0]` is [0.0, NaN, 0.0]",
        ),
        (
            Mesh::new(&CORNERS, [[0, 1], [1, 4]]).err(),
            "`faces[1]` has the index 4",
        ),
        (
            Mesh::new(&CORNERS, [&[0, 1, 2][..], &[0, 1]]).err(),
            "`faces[1]` mixes segments with polygons",
        ),
        (
            Mesh::new(&CORNERS, [[0]]).err(),
            "`faces[0]` has fewer than two",
        ),
        (Mesh::new(&CORNERS, [[0; 3]; 0]).err(), "`faces` is empty"),
        (
            outline().with_group("a", [4]).err(),
            "the group `a` has the index 4",
        ),
        (
            outline().with_colors(&[[f32::INFINITY; 3]; 4]).err(),
            "`colors[0]` is [inf",
        ),
        (
            Scene::from_toml(BAR, ".", [("bar", outline())]).err(),
            "<scene>:3: ",
        ),
        (
            Scene::from_toml(BAR, ".", []).err(),
            "<scene>:4: bar: cannot be read",
        ),
        (
            solving(|options| options.places = Places::Points(Vec::new())),
            "`points` must have from 1",
        ),
        (
            solving(|options| options.places = slice_at(f64::NAN)),
            "`slice.center` is [NaN",
        ),
        (
            solving(|options| options.switches.lobes = 0),
            "`lobes` must be 4, 8 or 16",
        ),
        (
            solving(|options| options.resolution = [0, 4]),
            "from 1 to 8192 pixels a side",
        ),
    ];
    for (error, words) in mistakes {
        assert!(
            error
                .as_ref()
                .is_some_and(|error| error.to_string().contains(words)),
            "{error:?} lacks {words}"
        );
    }
}

#[test]
fn scenes_and_solutions_cross_threads() {
    let (scene, options) = (bar(), options(|options| options.method = Method::Uniform));
    let solve = || scene.solve(&options).unwrap();
    let [own, other] = std::thread::scope(|scope| {
        [scope.spawn(solve), scope.spawn(solve)].map(|own| own.join().unwrap())
    });
    assert_eq!(own.relmse(), other.relmse());
}
