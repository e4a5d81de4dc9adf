//! The full method. Its pixels are correlated, so each check takes its tolerance from the scatter
//! between seeds.

use super::*;
use crate::raster::Raster;

pub const FULL: Settings = Settings {
    switches: Switches {
        epsilon: 1e-5,
        ..Switches::DEFAULT
    },
    ..Settings::DEFAULT
};

/// Independent runs' errors, with the standard error that each claimed, at every value inside the
/// domain.
pub struct Runs {
    errors: Vec<Vec<[f64; 2]>>,
    size: f64,
}

impl Runs {
    /// Of the values, and of the gradient if there is one. The first run trains the field, and the
    /// others keep it.
    pub fn of(solver: &mut Solving, seeds: u64, wpp: u32, truths: &[Raster]) -> Vec<Self> {
        let settings = *solver.settings();
        let empty = |truth: &Raster| {
            let inside = truth.values.iter().filter(|value| !value.is_nan());
            Self {
                errors: Vec::new(),
                size: mean_and_error(inside.map(|&value| f64::from(value).powi(2)))
                    .0
                    .sqrt(),
            }
        };
        let mut all: Vec<Self> = truths[..1 + usize::from(settings.gradient)]
            .iter()
            .map(empty)
            .collect();
        for seed in 0..seeds {
            let train_wpp = if seed == 0 {
                settings.switches.train_wpp
            } else {
                0
            };
            solver.reconfigure(
                Settings { seed, ..settings }.with(|switches| switches.train_wpp = train_wpp),
            );
            run(solver, wpp);
            let (estimate, counts) = (&solver.estimate, solver.estimate.counts());
            assert!(
                (counts.escaped + counts.truncated) * 10_000 < counts.walks,
                "{counts:?}"
            );
            assert_eq!(
                (counts.walks, counts.non_finite_samples),
                (u64::from(wpp) * estimate.pixels().count() as u64, 0)
            );
            let found = [[estimate.mean(), estimate.standard_error()]]
                .into_iter()
                .chain(estimate.gradient());
            for ((runs, truth), [mean, error]) in all.iter_mut().zip(truths).zip(found) {
                let inside = (0..truth.values.len()).filter(|&at| !truth.values[at].is_nan());
                runs.errors.push(
                    inside
                        .map(|at| {
                            [mean.values[at] - truth.values[at], error.values[at]].map(f64::from)
                        })
                        .collect(),
                );
            }
        }
        all
    }

    pub fn of_values(solver: &mut Solving, seeds: u64, wpp: u32) -> Self {
        let truth = ErrorMetric::new(&solver.problem, solver.estimate.pixels())
            .truth
            .unwrap();
        Self::of(solver, seeds, wpp, &[truth]).remove(0)
    }

    /// The mean of a term over the pixels and the runs, and its standard error.
    fn average(&self, term: impl Fn(f64, f64) -> f64) -> (f64, f64) {
        mean_and_error(
            self.errors
                .iter()
                .map(|run| mean_and_error(run.iter().map(|&[error, claim]| term(error, claim))).0),
        )
    }

    pub fn squared_error(&self) -> f64 {
        self.average(|error, _| error * error).0
    }

    /// The share of 95% intervals that hold the truth.
    pub fn coverage(&self) -> (f64, f64) {
        self.average(|error, claim| f64::from(error.abs() < 1.96 * claim))
    }

    /// The product of two runs' errors, less the allowance squared, as a share of the variance; and
    /// its standard error.
    ///
    /// Without bias its mean is at most zero, however skewed or correlated the pixels are. So that
    /// quiet pixels count too, each is weighted by the precision that the other runs claim for it.
    fn shared_error(&self, allowance: f64) -> (f64, f64) {
        let (runs, pixels) = (self.errors.len(), self.errors[0].len());
        let product = |(first, second): (usize, usize)| {
            let others = || (0..runs).filter(|run| ![first, second].contains(run));
            let variance = |at: usize| {
                others()
                    .map(|run| self.errors[run][at][1].powi(2))
                    .sum::<f64>()
                    / (runs - 2) as f64
            };
            let floor = 0.1 * mean_and_error((0..pixels).map(variance)).0 + allowance * allowance;
            let term = |at: usize| {
                (self.errors[first][at][0] * self.errors[second][at][0] - allowance * allowance)
                    / (variance(at) + floor)
            };
            mean_and_error((0..pixels).map(term))
        };
        let pairs: Vec<(f64, f64)> = (0..runs)
            .flat_map(|first| (0..first).map(move |second| (first, second)))
            .map(product)
            .collect();
        let (shared, noise) = mean_and_error(pairs.iter().map(|pair| pair.0));
        let least = mean_and_error(pairs.iter().map(|pair| pair.1)).0 / (pairs.len() as f64).sqrt();
        (shared, noise.max(least))
    }

    /// No bias overall, none that cancels between pixels, and errors as large as claimed.
    #[track_caller]
    pub fn assert_right(&self, what: impl std::fmt::Debug) {
        // The absorbing shell, the floor on the radius and single precision may cost this much.
        let (allowance, runs) = (3e-4 * self.size, self.errors.len() as f64);
        // With few runs their own scatter may happen to be small, and no picture is better than one
        // of independent pixels.
        let least = (self.squared_error() / (runs * self.errors[0].len() as f64)).sqrt();
        let (bias, noise) = self.average(|error, _| error);
        assert!(
            bias.abs() < 5.0 * noise.max(2.0 * least) + allowance,
            "bias {bias} ± {noise}, with {what:?}"
        );
        let (shared, noise) = self.shared_error(allowance);
        assert!(
            shared < 5.0 * noise,
            "the runs share {shared} ± {noise} of their error², with {what:?}"
        );
        let (excess, noise) = self.average(|error, claim| error * error - claim * claim);
        let limit = 5.0 * noise + 0.15 * self.squared_error() + allowance * allowance;
        assert!(
            excess.abs() < limit,
            "error² {} exceeds the claim by {excess}, with {what:?}",
            self.squared_error()
        );
    }
}

fn every_term_keeps_its_closed_form(backend: Backend) {
    for dimension in [2, 3] {
        let mut solver = solver(&manufactured(dimension, true, true), backend, FULL, 24);
        Runs::of_values(&mut solver, 6, 24).assert_right(dimension);
    }
}

fn colours_and_an_offset_keep_theirs(backend: Backend) {
    let exact = "['300 + x*y', 'sin(3*x)', '-5 - y^2']";
    let scene = format!(
        "[pde]\nsource = [0, '-9*sin(3*x)', -2]\n[reference]\nexact = {exact}\n[[boundary]]\nmesh = 'l.obj'\ndirichlet = {exact}
         [slice]\ncenter = [0, 0, 0.1]\nu = [1, 0.2, 0.1]\nv = [0.3, 0.7, 0]"
    );
    let problem = problem(3, &scene);
    let pixels = Pixels::new(&problem, problem.slice, [33, 17]);
    let runs = Runs::of_values(
        &mut Solving::open(&problem, backend, None, FULL, pixels),
        6,
        24,
    );
    Runs { size: 1.0, ..runs }.assert_right("a skewed slice");
}

#[test]
fn the_error_falls_as_one_over_n_and_intervals_cover_the_truth() {
    let scene = format!(
        "[[boundary]]\nmesh = 'l.obj'\ndirichlet = '{HARMONIC}'\n[reference]\nexact = '{HARMONIC}'"
    );
    let mut solver = solver(
        &problem(2, &scene),
        Backend::Cpu,
        FULL.with(|switches| switches.epsilon = 1e-6),
        20,
    );
    run(&mut solver, 32);
    solver.reconfigure(solver.settings().with(|switches| switches.train_wpp = 0));
    let (few, many) = (
        Runs::of_values(&mut solver, 24, 64),
        Runs::of_values(&mut solver, 10, 1024),
    );
    // Early passes count for less, which favours the longer runs a little.
    let fall = few.squared_error() / many.squared_error();
    assert!((12.0..25.0).contains(&fall), "{fall}");
    let (coverage, noise) = many.coverage();
    assert!(
        (coverage - 0.95).abs() < 3.0 * noise + 0.005 && noise < 0.01,
        "{coverage} ± {noise}"
    );
    // A pixel beside the boundary owes its variance to rare walks, so a short run's interval is
    // often too narrow.
    assert!(few.coverage().0 > 0.9, "{:?}", few.coverage());
}

on_each_backend![
    every_term_keeps_its_closed_form,
    colours_and_an_offset_keep_theirs,
    an_unfinished_pass_and_a_thin_picture_have_a_value_at_every_pixel,
    previews_leave_no_trace
];

/// In many small batches, and shown after each.
fn previews_leave_no_trace(backend: Backend) {
    let switches = Switches {
        guiding: false,
        control_variate: false,
        ..FULL.switches
    };
    let mut solver = solver(
        &manufactured(2, true, false),
        backend,
        Settings { switches, ..FULL },
        96,
    );
    let (pixels, points) = (
        solver.estimate.pixels().clone(),
        solver.estimate.pixels().count() as u64,
    );
    run(&mut solver, 1);
    let [whole, shown] = [4 * points, points / 5].map(|batch| {
        solver.restart(pixels.clone());
        solver.solver.walks.number_walks_from(0);
        (1..=4 * points / batch + 1)
            .for_each(|nth| run_walks(&mut solver, (nth * batch).min(4 * points), batch));
        assert!(solver.has_at_each_point(4));
        relmse(&solver, &solver.problem)
    });
    assert!(
        (0.5..2.0).contains(&(whole / shown)),
        "{whole} against {shown}"
    );
}

fn each_left_out() -> [Settings; 5] {
    let all = FULL.switches;
    [
        Switches {
            guiding: false,
            ..all
        },
        Switches {
            control_variate: false,
            ..all
        },
        Switches {
            reuse: false,
            ..all
        },
        Switches {
            stratified: false,
            ..all
        },
        Switches {
            adaptive: false,
            ..all
        },
    ]
    .map(|switches| Settings { switches, ..FULL })
}

#[test]
fn the_answer_stays_with_each_technique_left_out() {
    let others = [
        Settings {
            switches: Switches {
                reflection: false,
                guided_depth: Some(4),
                ..FULL.switches
            },
            ..FULL
        },
        Settings {
            switches: Switches {
                preset: Preset::Authors,
                guided_depth: Some(512),
                ..FULL.switches
            },
            ..FULL
        },
    ];
    for (settings, dimension) in each_left_out()
        .into_iter()
        .chain(others)
        .zip([2, 3].into_iter().cycle())
    {
        let mut solver = solver(
            &manufactured(dimension, true, true),
            Backend::Cpu,
            settings,
            32,
        );
        Runs::of_values(&mut solver, 6, 24).assert_right(settings);
    }
}

#[test]
fn reuse_and_the_control_variate_each_help() {
    let [_, plain, not_reused, ..] = each_left_out();
    let [full, plain, not_reused, uniform] = errors(
        "dipoles",
        Backend::Cpu,
        (64, 32),
        [FULL, plain, not_reused, UNIFORM],
    );
    assert!(
        plain > 1.5 * full && not_reused > 4.0 * full && uniform > 20.0 * full,
        "{full} {plain} {not_reused} {uniform}"
    );
}

#[test]
fn no_walk_is_shared_across_a_boundary() {
    let scene = "[[boundary]]\nbox = { min = [-1, -1], max = [1, 1] }\ndirichlet = 'x > 0.3*y'
                 [[boundary]]\nmesh = 'a.obj'\nneumann = 0\n[reference]\nexact = 'x > 0.3*y'";
    let problem = try_problem(2, scene, &[("a.obj", "v -0.3 -1\nv 0.3 1\nl 1 2")])
        .unwrap()
        .into();
    let switches = Switches {
        guiding: false,
        control_variate: false,
        ..FULL.switches
    };
    let mut solver = solver(&problem, Backend::Cpu, Settings { switches, ..FULL }, 64);
    run(&mut solver, 64);
    let (mean, truth) = (
        solver.estimate.mean(),
        ErrorMetric::new(&problem, solver.estimate.pixels())
            .truth
            .unwrap(),
    );
    assert!(
        mean.values
            .iter()
            .zip(&truth.values)
            .all(|(u, truth)| truth.is_nan() || (u - truth).abs() < 0.03)
    );
}

fn an_unfinished_pass_and_a_thin_picture_have_a_value_at_every_pixel(backend: Backend) {
    let problem = manufactured(3, true, true);
    let mut solver = solver(&problem, backend, FULL, 1);
    for (size, walks) in [
        ([64, 64], 100),
        ([1, 1], 5),
        ([200, 1], 300),
        ([1, 200], 200),
        ([2, 3], 1),
    ] {
        let slice = problem
            .slice
            .part(glam::dvec2(0.1, 0.55), glam::dvec2(0.9, 0.9));
        solver.restart(Pixels::new(&problem, slice, size).into());
        run_walks(&mut solver, walks, u64::MAX);
        assert!(
            solver
                .estimate
                .mean()
                .values
                .iter()
                .all(|value| value.is_finite()),
            "{size:?}"
        );
    }
}

#[test]
#[should_panic(expected = "the runs share")]
fn a_bias_that_cancels_between_pixels_is_noticed() {
    let mut runs = Runs::of_values(
        &mut solver(&manufactured(2, true, false), Backend::Cpu, UNIFORM, 24),
        6,
        32,
    );
    let size = 0.5 * runs.squared_error().sqrt();
    for (at, [error, _]) in runs
        .errors
        .iter_mut()
        .flat_map(|run| run.iter_mut().enumerate())
    {
        *error += if at % 2 == 0 { size } else { -size };
    }
    runs.assert_right("a bias of half the noise");
}
