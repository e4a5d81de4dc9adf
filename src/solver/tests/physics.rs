//! Robin walls, screening and gradients, alone and together, on the L.

use glam::DVec3;

use super::full::{FULL, Runs};
use super::*;
use crate::raster::Raster;
use crate::scene::Reference;

const METHODS: [Settings; 3] = [
    Settings {
        method: Method::Uniform,
        ..FULL
    },
    Settings {
        method: Method::Guided,
        ..FULL
    },
    FULL,
];

/// A problem on the L whose answer is known. Faces that `dirichlet` and `neumann` leave are Robin.
#[derive(Debug, Clone, Copy)]
struct Case {
    dirichlet: &'static str,
    neumann: &'static str,
    coefficient: &'static str,
    screening: f64,
    /// Of a term that needs a source.
    cubic: f64,
    gradient: bool,
}

const PLAIN: Case = Case {
    dirichlet: "1",
    neumann: "0",
    coefficient: "1",
    screening: 0.0,
    cubic: 0.0,
    gradient: false,
};
const ROBIN: Case = Case {
    dirichlet: "0",
    coefficient: "2 + 1.5*sin(2*x + y)",
    ..PLAIN
};
const SCREENED: Case = Case {
    dirichlet: "0",
    neumann: "1",
    screening: 6.0,
    ..PLAIN
};
const GRADIENT: Case = Case {
    cubic: 0.5,
    gradient: true,
    ..PLAIN
};
const COMBINED: Case = Case {
    dirichlet: "x > 0.99",
    neumann: "y < -0.99",
    screening: 2.0,
    cubic: 0.5,
    gradient: true,
    ..ROBIN
};

impl Case {
    fn problem(self, dimension: usize) -> Arc<Problem> {
        let Self {
            dirichlet,
            neumann,
            coefficient,
            screening,
            cubic,
            ..
        } = self;
        let exact = format!("({HARMONIC} + {cubic}*(y^3 - 2*x^2))");
        let flux = format!("{HARMONIC_FLUX} + {cubic}*(3*y^2*ny - 4*x*nx)");
        let source = if cubic == 0.0 && screening == 0.0 {
            "0".to_owned()
        } else {
            format!("{cubic}*(6*y - 4) - {screening}*{exact}")
        };
        let mut scene = format!(
            "[pde]\nsource = '{source}'\nscreening = {screening:e}\n[reference]\nexact = '{exact}'\n"
        );
        let robin = format!(
            "robin = {{ coefficient = '{coefficient}', value = '{flux} + ({coefficient})*{exact}' }}"
        );
        for (filter, condition) in [
            (dirichlet, format!("dirichlet = '{exact}'")),
            (neumann, format!("neumann = '{flux}'")),
            ("1", robin),
        ] {
            if filter != "0" {
                scene +=
                    &format!("[[boundary]]\nmesh = 'l.obj'\nwhere = '{filter}'\n{condition}\n");
            }
            if filter == "1" {
                break;
            }
        }
        problem(dimension, &scene)
    }

    #[track_caller]
    fn assert_right(self, dimension: usize, backend: Backend, methods: &[Settings]) {
        let (side, seeds, wpp) = if backend == Backend::Gpu {
            (16, 4, 24)
        } else {
            (24, 6, 32)
        };
        let mut solver = solver(&self.problem(dimension), backend, methods[0], side);
        for &settings in methods {
            solver.reconfigure(Settings {
                gradient: self.gradient,
                ..settings
            });
            assert_both_right(&mut solver, seeds, wpp, (self, dimension, settings.method));
        }
    }
}

/// The values and, if there is one, the gradient.
#[track_caller]
fn assert_both_right(solver: &mut Solving, seeds: u64, wpp: u32, what: impl std::fmt::Debug) {
    let truths = [
        ErrorMetric::new(&solver.problem, solver.estimate.pixels())
            .truth
            .unwrap(),
        true_gradient(solver),
    ];
    for (runs, kind) in Runs::of(solver, seeds, wpp, &truths)
        .iter()
        .zip(["values", "gradient"])
    {
        runs.assert_right((kind, &what));
    }
}

/// By central differences of the closed form.
fn true_gradient(solver: &Solving) -> Raster {
    let (Some(Reference::Exact(exact)), pixels) =
        (&solver.problem.reference, solver.estimate.pixels())
    else {
        unreachable!()
    };
    pixels.raster(
        solver.problem.channels * pixels.dimension,
        |point, number| {
            let at = |step: f64| {
                exact.eval(
                    pixels.world_position(point) + step * DVec3::AXES[number % pixels.dimension],
                    DVec3::ZERO,
                )
            };
            ((at(1e-5) - at(-1e-5)) / 2e-5)[number / pixels.dimension] as f32
        },
    )
}

/// The software driver is slow, so there a feature alone takes one dimension, and the features
/// together both.
fn assert_alone(case: Case, backend: Backend, on_gpu: usize) {
    for dimension in [2, 3]
        .into_iter()
        .filter(|&dimension| backend == Backend::Cpu || dimension == on_gpu)
    {
        case.assert_right(dimension, backend, &METHODS);
    }
}

fn robin_walls_alone(backend: Backend) {
    assert_alone(ROBIN, backend, 3);
}

fn screening_alone(backend: Backend) {
    assert_alone(SCREENED, backend, 2);
}

fn the_gradient_alone(backend: Backend) {
    assert_alone(GRADIENT, backend, 2);
}

fn all_together_in_2d(backend: Backend) {
    COMBINED.assert_right(2, backend, &METHODS);
}

fn all_together_in_3d(backend: Backend) {
    COMBINED.assert_right(3, backend, &METHODS);
}

on_each_backend![
    robin_walls_alone,
    screening_alone,
    the_gradient_alone,
    all_together_in_2d,
    all_together_in_3d
];

#[test]
fn coefficients_and_screening_from_tiny_to_huge() {
    let robin = ["1e-9", "0.05", "300", "1e9", "40*(x > -0.4)"].map(|coefficient| Case {
        dirichlet: "y > 0.99",
        coefficient,
        ..PLAIN
    });
    let screened = [1e-12, 300.0, 1e6, 1e14].map(|screening| Case {
        dirichlet: "x > 0",
        screening,
        ..PLAIN
    });
    for (case, dimension) in robin
        .into_iter()
        .chain(screened)
        .flat_map(|case| [(case, 2), (case, 3)])
    {
        case.assert_right(dimension, Backend::Cpu, &METHODS[..1]);
    }
}

#[test]
fn shared_walks_give_the_gradient_beside_robin_walls() {
    for dimension in [2, 3] {
        let mut solver = solver(
            &Case {
                screening: 0.0,
                ..COMBINED
            }
            .problem(dimension),
            Backend::Cpu,
            Settings {
                gradient: true,
                ..FULL
            },
            40,
        );
        assert_both_right(&mut solver, 6, 16, dimension);
        assert!(solver.reuses() && solver.warnings().is_empty());
    }
}

#[test]
fn shared_walks_are_right_under_screening() {
    let exact = "['exp(1.2*x + 1.6*y)', 'exp(-2*x) - exp(2*y)', 0]";
    let sourceless = format!(
        "[pde]\nscreening = 4\n[[boundary]]\nmesh = 'l.obj'\ndirichlet = {exact}\n[reference]\nexact = {exact}"
    );
    let problems = |dimension| {
        let sourced = [1e-12, 4.0, 40.0].map(|screening| {
            Case {
                screening,
                cubic: 0.5,
                ..PLAIN
            }
            .problem(dimension)
        });
        sourced.into_iter().chain([problem(dimension, &sourceless)])
    };
    for (index, problem) in [2, 3].into_iter().flat_map(problems).enumerate() {
        let mut solver = solver(&problem, Backend::Cpu, FULL, 48);
        // With no prediction to lean on, the walks from inside the balls carry all of σu's
        // variation.
        for control_variate in [true, false] {
            let switches = Switches {
                control_variate,
                guiding: false,
                ..FULL.switches
            };
            solver.reconfigure(Settings { switches, ..FULL });
            assert_both_right(&mut solver, 6, 16, (index, control_variate));
            assert!(solver.reuses() && solver.warnings().is_empty());
        }
    }
}

#[test]
fn reuse_says_that_a_screened_gradient_turns_it_off() {
    let solver = solver(
        &SCREENED.problem(2),
        Backend::Cpu,
        Settings {
            gradient: true,
            ..FULL
        },
        8,
    );
    assert!(!solver.reuses() && solver.warnings()[0].contains("reuse between pixels is off"));
}

#[test]
fn a_curved_robin_wall_and_a_robin_sheet() {
    let ring = crate::formats::obj::write(&crate::scene::builtin::shapes::ring());
    let exact = "['2 + x*y', '1 + z', 3]";
    let wall =
        "robin = { coefficient = 3, value = ['nx*y + ny*x + 3*(2 + x*y)', 'nz + 3*(1 + z)', 9] }";
    let curved = format!("[[boundary]]\nmesh = 'a.obj'\n{wall}\n[reference]\nexact = {exact}");
    let sheet = format!("[[boundary]]\nmesh = 'l.obj'\ndirichlet = {exact}\n{curved}");
    for (dimension, scene, mesh) in [
        (3, &curved, ring.as_str()),
        (2, &sheet, "v -0.7 0.6\nv -0.4 -0.3\nv 0.5 -0.55\nl 1 2 3"),
    ] {
        let problem = try_problem(dimension, scene, &[("a.obj", mesh)])
            .unwrap()
            .into();
        assert_both_right(
            &mut solver(
                &problem,
                Backend::Cpu,
                Settings {
                    gradient: true,
                    ..FULL
                },
                24,
            ),
            5,
            24,
            dimension,
        );
    }
}

#[test]
fn points_on_the_boundary_have_a_gradient() {
    let problem = GRADIENT.problem(2);
    let points = [
        (-1.0, 0.3),
        (0.5, 0.0),
        (-1.0, -1.0),
        (0.999_99, -0.5),
        (-0.4, -0.4),
    ]
    .map(|(x, y)| DVec3::new(x, y, 0.0));
    let pixels = Pixels::listed(&problem, points.into());
    let mut solver = Solving::open(
        &problem,
        Backend::Cpu,
        None,
        Settings {
            gradient: true,
            ..METHODS[0]
        },
        pixels,
    );
    run(&mut solver, 20_000);
    let ([found, error], truth) = (solver.estimate.gradient().unwrap(), true_gradient(&solver));
    for ((found, error), truth) in found.values.iter().zip(&error.values).zip(&truth.values) {
        assert!(
            (found - truth).abs() < 4.0 * error + 0.03 && *error < 1.0,
            "{found} ± {error} against {truth}"
        );
    }
}
