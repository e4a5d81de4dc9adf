//! Problems on which an error bar is easily wrong, each against its closed form.

use std::f64::consts::{PI, TAU};

use crate::api::{Measured, Options, Places, Scene, Slice, Solution};
use crate::method::{Backend, Method};

const SQUARE: &str = "box = { min = [0, 0], max = [1, 1] }";
const CUBE: &str = "box = { min = [0, 0, 0], max = [1, 1, 1] }";

fn open(dimension: usize, scene: &str) -> crate::error::Result<Scene> {
    Scene::from_toml(
        &format!("format = 1\ndimension = {dimension}\n{scene}"),
        ".",
        [],
    )
}

/// Holds y = 0 at 1 and y = 1 at 0, and insulates the rest.
fn between_ends(shape: &str) -> String {
    format!(
        "[[boundary]]\n{shape}\nwhere = 'ny < -0.5'\ndirichlet = 1
         [[boundary]]\n{shape}\nwhere = 'ny > 0.5'\ndirichlet = 0
         [[boundary]]\n{shape}\nneumann = 0\n"
    )
}

fn square_of([x, y]: [f64; 2], side: f64, conductivity: f64) -> String {
    let (low, high) = ([x, y], [x + side, y + side]);
    format!(
        "[[material]]\nbox = {{ min = {low:?}, max = {high:?} }}\nconductivity = {conductivity}\n"
    )
}

fn to_tolerance(method: Method, tolerance: f64) -> Options {
    Options {
        method,
        backend: Backend::Cpu,
        resolution: [16; 2],
        tolerance: Some(tolerance),
        walks_per_point: u32::MAX,
        ..Options::default()
    }
}

fn with_totals(tolerance: f64) -> Options {
    Options {
        totals: true,
        ..to_tolerance(Method::Auto, tolerance)
    }
}

fn at_points(points: &[[f64; 3]], options: Options) -> Options {
    Options {
        places: Places::Points(points.to_vec()),
        ..options
    }
}

fn flux(solution: &Solution, entry: usize) -> &Measured {
    &solution.totals().unwrap().boundaries[entry].flux
}

fn says(solution: &Solution, words: &str) -> bool {
    solution
        .warnings()
        .iter()
        .any(|warning| warning.contains(words))
}

#[track_caller]
fn assert_within(found: f64, error: f64, right: f64, largest_error: f64) {
    let is_true = (found - right).abs() <= 4.0 * error;
    assert!(
        is_true && error <= largest_error,
        "{found} ± {error} for {right}"
    );
}

#[track_caller]
fn assert_flux(solution: &Solution, entry: usize, right: f64, largest_share: f64) {
    let Measured { value, error, .. } = flux(solution, entry);
    assert_within(value[0], error[0], right, largest_share * right.abs());
}

#[track_caller]
fn assert_values(solution: &Solution, exact: impl Fn([f64; 3]) -> f64, largest_error: f64) {
    let bars = solution.values().iter().zip(solution.standard_errors());
    for (place, (&u, &error)) in solution.positions().zip(bars) {
        assert_within(u.into(), error.into(), exact(place), largest_error);
    }
}

#[test]
fn the_grid_refines_among_many_inclusions() {
    let corner = |at: u32| [at % 9, at / 9].map(|index| (f64::from(index) + 0.25) / 9.0);
    let squares: String = (0..81)
        .map(|at| square_of(corner(at), 0.5 / 9.0, 0.05))
        .collect();
    let scene = open(2, &(between_ends(SQUARE) + &squares)).unwrap();
    let solution = scene.solve(&with_totals(0.01)).unwrap();
    // Obnosov (1999): √((1 + 3k) / (3 + k))
    assert_flux(&solution, 0, (1.15_f64 / 3.05).sqrt(), 0.01);
    assert!(solution.statistics().grid.as_ref().unwrap().audit_walks > 0);
}

#[test]
fn a_corner_between_materials_widens_the_bar_and_a_severe_one_is_named() {
    for k in [30.0_f64, 3000.0] {
        let squares = square_of([0.5, 0.0], 0.5, k) + &square_of([0.0, 0.5], 0.5, k);
        let scene = open(2, &(between_ends(SQUARE) + &squares)).unwrap();
        let solution = scene.solve(&with_totals(0.01)).unwrap();
        assert_flux(&solution, 0, k.sqrt(), if k < 100.0 { 0.01 } else { 2.0 });
        assert_eq!(
            says(&solution, "near (0.5, 0.5)"),
            k > 100.0,
            "{:?}",
            solution.warnings()
        );
    }
}

#[test]
fn the_default_shell_narrows_and_a_given_one_is_in_the_bar() {
    let strip = "box = { min = [0, 0], max = [1, 0.0004] }";
    let plate = format!("[pde]\nsource = -5e7\n[[boundary]]\n{strip}\ndirichlet = 0");
    let layer = format!("[pde]\nscreening = 4e6\n{}", between_ends(SQUARE));
    type Exact = fn([f64; 3]) -> f64;
    let cases: [(String, Exact); 2] = [
        (plate, |[_, y, _]| 2.5e7 * y * (4e-4 - y)),
        (layer, |[_, y, _]| (-2e3 * y).exp()),
    ];
    for (scene, exact) in cases {
        let scene = open(2, &scene).unwrap();
        let points = [2e-5, 1.3e-4, 2e-4].map(|y| [0.6, y, 0.0]);
        let mut options = at_points(&points, to_tolerance(Method::Uniform, 0.01));
        assert_values(&scene.solve(&options).unwrap(), exact, 0.015);

        // The run must end, though the bias keeps it from its tolerance.
        for epsilon in [5e-5, 1e-3] {
            options.switches.epsilon = epsilon;
            let solution = scene.solve(&options).unwrap();
            assert_values(&solution, exact, 3.0);
            assert!(says(&solution, "ε-shell"), "{:?}", solution.warnings());
        }
    }
}

#[test]
fn power_between_the_samples_is_found() {
    let ball = "-((x - 0.71)^2 + (y - 0.23)^2 + (z - 0.4)^2 < 4e-6) / (4/3 * pi * 8e-9)";
    let beam = "exp(-((x - 0.3)^2 + (z - 0.62)^2) / 1e-6) / (pi * 1e-6)";
    let sink =
        format!("[[boundary]]\n{CUBE}\nwhere = 'ny < -0.5'\ndirichlet = 0\n[[boundary]]\n{CUBE}");
    for scene in [
        format!("[pde]\nsource = '{ball}'\n{sink}\nneumann = 0"),
        format!(
            "{sink}\nwhere = 'ny > 0.5'\nneumann = '{beam}'\n[[boundary]]\n{CUBE}\nneumann = 0"
        ),
    ] {
        let scene = open(3, &scene).unwrap();
        assert_flux(&scene.solve(&with_totals(0.02)).unwrap(), 0, -1.0, 0.02);
        let by_walks = Options {
            walks_per_point: 4,
            ..to_tolerance(Method::Uniform, 0.1)
        };
        let walked = scene
            .solve(&Options {
                totals: true,
                ..by_walks
            })
            .unwrap();
        assert!(says(&walked, "walks may miss"));
        assert_flux(&walked, 0, -1.0, 3.0);
    }
}

#[test]
fn the_grid_has_small_cells_all_over_the_skirt_of_a_peak() {
    // In turned axes the bounds of the expression are loose, so each of its boxes holds little.
    let center = glam::DVec3::new(0.2637, 0.4824, 0.4092);
    let glam::DVec3 { x, y, z } = center;
    let u = format!("(0.6*(x - {x}) + 0.8*(y - {y}))");
    let v = format!("(0.8*(x - {x}) - 0.6*(y - {y}))");
    let square = format!("{u}^2 + (0.6*{v} + 0.8*(z - {z}))^2 + (0.8*{v} - 0.6*(z - {z}))^2");
    let source = format!("-exp(-({square}) / 2.5e-7) / (pi * 2.5e-7)^1.5");
    let text = format!("[pde]\nsource = '{source}'\n[[boundary]]\n{CUBE}\ndirichlet = 0");

    // Some 3% of the power lies further out than these points.
    let problem = crate::testing::problem(3, &text);
    let mut random = crate::testing::Random::new(11);
    for _ in 0..200 {
        let point = problem
            .frame
            .to_local(center + 1.05e-3 * random.direction(3));
        assert!(problem.spots.boxes.iter().any(|spot| spot.holds(point)));
    }
    assert_flux(
        &open(3, &text).unwrap().solve(&with_totals(0.03)).unwrap(),
        0,
        -1.0,
        0.01,
    );
}

#[test]
fn walks_that_have_missed_a_peak_or_a_rare_value_are_not_sure() {
    let square = "((x - 0.6)^2 + (y - 0.3)^2)";
    let peak = format!(
        "[pde]\nsource = '-exp(-{square} / 1e-7) / (pi * 1e-7)'
         [[boundary]]\n{SQUARE}\ndirichlet = '-log({square}) / (4*pi)'"
    );
    let options = at_points(&[[0.5, 0.3, 0.0]], to_tolerance(Method::Uniform, 0.02));
    let few = Options {
        walks_per_point: 1000,
        ..options
    };
    let solution = open(2, &peak).unwrap().solve(&few).unwrap();
    assert_values(&solution, |_| 10_f64.ln() / TAU, 0.5);

    // Beside a heated plate's face, nearly all of the mean comes from a rare, long walk.
    let heated = open(
        2,
        &format!(
            "[pde]\nsource = -2\n{}",
            between_ends(SQUARE).replace("= 1\n", "= 0\n")
        ),
    )
    .unwrap();
    for seed in 0..8 {
        let options = Options {
            seed,
            walks_per_point: 8,
            ..to_tolerance(Method::Uniform, 0.1)
        };
        let solution = heated
            .solve(&at_points(&[[0.5, 0.02, 0.0]], options))
            .unwrap();
        assert_values(&solution, |[_, y, _]| y * (1.0 - y), 0.2);
    }

    // One walk in fifty finds the far end.
    let scene = open(2, &between_ends(SQUARE)).unwrap();
    for seed in 0..8 {
        let options = Options {
            seed,
            ..to_tolerance(Method::Uniform, 0.1)
        };
        let solution = scene
            .solve(&at_points(&[[0.5, 0.98, 0.0]], options))
            .unwrap();
        assert_values(&solution, |[_, y, _]| 1.0 - y, 0.002);
    }
}

#[test]
fn one_bright_pixel_of_an_image_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let mut pixels = vec![0.0_f32; 2000 * 2000];
    pixels[1234 * 2000 + 777] = -4e6;
    let file = [&b"Pf\n2000 2000\n-1\n"[..], bytemuck::cast_slice(&pixels)].concat();
    std::fs::write(folder.path().join("spot.pfm"), file).unwrap();
    let scene = format!(
        "format = 1\ndimension = 2\n[pde]\nsource = 'spot'
         [fields.spot]\nimage = 'spot.pfm'\nmin = [0, 0]\nmax = [1, 1]
         [[boundary]]\n{SQUARE}\ndirichlet = 0"
    );
    let scene = Scene::from_toml(&scene, folder.path(), []).unwrap();
    assert_flux(&scene.solve(&with_totals(0.02)).unwrap(), 0, -1.0, 0.02);
}

#[test]
fn a_sheet_of_source_too_thin_to_find_is_owned_up_to() {
    let source = "[pde]\nsource = '-1e5 * (abs(x + y + z - 1.3) < 1e-5)'\n";
    let scene = open(3, &(source.to_owned() + &between_ends(CUBE))).unwrap();
    assert!(scene.warnings()[0].contains("too fine to find"));
}

#[test]
fn a_fine_wire_is_resolved_before_a_tolerance_is_met() {
    // A square has the capacity of a circle whose radius is this many times its side.
    let radius: f64 = 0.590_17 * 1e-4;
    let wire = "box = { min = [0.61995, 0.36995], max = [0.62005, 0.37005] }";
    let outer = format!("log((x - 0.62)^2 + (y - 0.37)^2) / {}", 2.0 * radius.ln());
    let scene = format!(
        "[[boundary]]\n{wire}\ndirichlet = 1\n[[boundary]]\n{SQUARE}\ndirichlet = '{outer}'"
    );
    let scene = open(2, &scene).unwrap();
    let exact = |[x, y, _]: [f64; 3]| (x - 0.62).hypot(y - 0.37).ln() / radius.ln();
    assert_values(
        &scene.solve(&to_tolerance(Method::Hybrid, 0.01)).unwrap(),
        exact,
        0.02,
    );
    assert_flux(
        &scene.solve(&with_totals(0.01)).unwrap(),
        0,
        -TAU / radius.ln(),
        0.01,
    );
}

#[test]
fn a_film_too_thin_to_resolve_is_named_and_a_thicker_one_counts() {
    let film = |thickness: f64| {
        let body = format!(
            "box = {{ min = [-1, 0.7], max = [2, {}] }}",
            0.7 + thickness
        );
        let scene = format!(
            "{}[[material]]\n{body}\nconductivity = {thickness}",
            between_ends(SQUARE)
        );
        open(2, &scene).unwrap()
    };
    assert!(film(8e-6).warnings()[0].contains("too thin"));
    let solution = film(4e-5).solve(&with_totals(0.01)).unwrap();
    assert!(solution.warnings().is_empty() && (flux(&solution, 0).value[0] - 0.5).abs() < 1e-3);
}

#[test]
fn error_is_measured_against_a_range_that_means_something() {
    let error_of = |scene: &str, options: Options| {
        let options = Options {
            walks_per_point: 1024,
            tolerance: None,
            ..options
        };
        let solution = open(3, scene).unwrap().solve(&options).unwrap();
        let squares = solution
            .standard_errors()
            .iter()
            .map(|&own| f64::from(own).powi(2));
        let rms = (squares.sum::<f64>() / solution.values().len() as f64).sqrt();
        (solution.error().unwrap(), rms)
    };
    let walks = || to_tolerance(Method::Uniform, 1.0);
    let ramp = |offset: f64| format!("[[boundary]]\n{CUBE}\ndirichlet = '{offset} + x'");

    // An offset leaves it alone.
    let [plain, offset] = [0.0, 2e4].map(|offset| error_of(&ramp(offset), walks()).0);
    assert!((offset / plain - 1.0).abs() < 0.05, "{plain} {offset}");

    // Points that happen to have one value are measured against a twentieth of the ramp.
    let (error, rms) = error_of(
        &ramp(0.0),
        at_points(&[[0.5, 0.4, 0.5], [0.5, 0.5, 0.5]], walks()),
    );
    assert!((18.0..22.0).contains(&(error / rms)), "{error} {rms}");

    // The pixel beside a point source is about 80, and the others are below 1.3.
    let charge = format!(
        "[[point_source]]\nat = [0.53125, 0.53125, 0.501]\npower = 1\n[[boundary]]\n{CUBE}\ndirichlet = 0"
    );
    let (error, rms) = error_of(&charge, walks());
    assert!(rms / error < 16.0 / (4.0 * PI), "{error} {rms}");
}

#[test]
fn no_bar_is_below_the_rounding_and_a_tolerance_below_it_ends() {
    let scene = open(
        2,
        &format!("[[boundary]]\n{SQUARE}\ndirichlet = '3e4 + exp(x) * sin(y)'"),
    )
    .unwrap();
    let solution = scene.solve(&to_tolerance(Method::Hybrid, 1e-5)).unwrap();
    assert_values(&solution, |[x, y, _]| 3e4 + x.exp() * y.sin(), 0.01);
    assert!(says(&solution, "above the tolerance"));
}

#[test]
fn a_loose_body_is_left_out_or_refused_by_name() {
    let beside = "[[boundary]]\nname = 'washer'\nbox = { min = [2, 0], max = [3, 1] }";
    let of_washer = "[[material]]\nbox = { min = [1.9, -1], max = [3.1, 2] }\nconductivity = 5";
    let bar = between_ends(SQUARE);
    let scene = open(2, &format!("{bar}{beside}\nneumann = 0\n{of_washer}")).unwrap();
    let points = [[0.5, 0.25, 0.0], [2.5, 0.5, 0.0]];
    let solution = scene.solve(&at_points(&points, with_totals(0.01))).unwrap();
    assert!(says(&solution, "at (2.5, 0.5) (washer)") && solution.method() == Method::Hybrid);
    assert!(solution.values()[1].is_nan());
    assert_flux(&solution, 0, 1.0, 1e-4);

    for load in [
        "power = 1".to_owned(),
        format!("neumann = 0\n{of_washer}\nsource = -1"),
        "neumann = 0\n[[point_source]]\nat = [2.5, 0.5]\npower = 1".to_owned(),
    ] {
        let message = open(2, &format!("{bar}{beside}\n{load}"))
            .err()
            .unwrap()
            .to_string();
        assert!(
            message.contains("at (2.5, 0.5) (washer) takes power"),
            "{message}"
        );
    }

    // A cavity's wall is enough to hold it.
    let bore = "[[boundary]]\nbox = { min = [2.4, 0.4], max = [2.6, 0.6] }\ndirichlet = 0";
    assert!(
        open(2, &format!("{bar}{beside}\npower = 1\n{bore}"))
            .unwrap()
            .warnings()
            .is_empty()
    );
}

#[test]
fn totals_and_the_surface_need_no_slice() {
    let scene = open(2, &between_ends(SQUARE)).unwrap();
    let beside = Slice {
        center: [5.0, 5.0, 0.0],
        ..scene.slice()
    };
    for method in [Method::Auto, Method::Uniform] {
        let options = Options {
            method,
            places: Places::Slice(beside),
            surface: true,
            ..with_totals(0.05)
        };
        let solution = scene.solve(&options).unwrap();
        assert_flux(&solution, 0, 1.0, 0.05);
        assert!(solution.surface().is_ok() && says(&solution, "misses the domain"));
        assert!(solution.values().iter().all(|u| u.is_nan()) && solution.error().is_none());
    }
}

#[test]
fn a_solve_that_is_stopped_keeps_its_totals_and_its_surface() {
    let scene = open(2, &between_ends(SQUARE)).unwrap();
    let options = Options {
        method: Method::Uniform,
        surface: true,
        ..with_totals(1e-3)
    };
    let stop = |progress: crate::api::Progress| match progress.walks_per_point {
        ..8.0 => std::ops::ControlFlow::Continue(()),
        _ => std::ops::ControlFlow::Break(()),
    };
    let solution = scene.solver().solve_with(&options, stop).unwrap();
    assert!(solution.statistics().interrupted && solution.surface().is_ok());
    assert_flux(&solution, 0, 1.0, 0.5);
}

#[test]
fn totals_leave_out_walks_that_are_not_finite() {
    // Loading does not find so small a gap, and u is 1 wherever it is a number.
    let gapped = "1 + 0 * sqrt(abs(x - 0.4137) - 1e-4)";
    let scene = format!(
        "[[boundary]]\n{SQUARE}\nwhere = 'ny < -0.5'\ndirichlet = '{gapped}'\n[[boundary]]\n{SQUARE}\nneumann = 0"
    );
    let options = Options {
        method: Method::Uniform,
        walks_per_point: 64,
        tolerance: None,
        ..with_totals(1.0)
    };
    let solution = open(2, &scene).unwrap().solve(&options).unwrap();
    let mean = &solution.totals().unwrap().boundaries[1].mean;
    assert!(
        says(&solution, "for the totals"),
        "{:?}",
        solution.warnings()
    );
    assert!((mean.value[0] - 1.0).abs() < 1e-5, "{mean:?}");
}
