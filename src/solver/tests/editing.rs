//! A solver that follows edits of its problem, with its field kept.

use glam::DVec3;

use super::*;
use crate::scene::transform::Motion;

/// A ball in a box, with data that make the solution the same wherever the ball is.
fn ball_at(x: f64, radius: f64, slope: f64, condition: &str) -> Arc<Problem> {
    let exact = format!("{HARMONIC} + {slope}*y");
    let value = match condition {
        "dirichlet" => exact.clone(),
        _ => format!("{HARMONIC_FLUX} + {slope}*ny"),
    };
    let scene = format!(
        "[reference]\nexact = '{exact}'
         [[boundary]]\nball = {{ center = [{x}, 0.1, 0], radius = {radius} }}\nrole = 'cavity'\n{condition} = '{value}'
         [[boundary]]\nbox = {{ min = [-1, -1, -0.6], max = [1, 1, 0.6] }}\ndirichlet = '{exact}'"
    );
    problem(3, &scene)
}

fn follow(solver: &mut Solving, search: &Arc<Search>, is_passing: bool) {
    let problem = &search.problem;
    solver.solver.follow_edit(search, is_passing).unwrap();
    let pixels = Pixels::new(problem, problem.slice, [12, 12]);
    solver.estimate = solver.solver.estimate(pixels.into());
}

fn a_kept_field_gives_the_new_answer_and_compiles_nothing(backend: Backend) {
    let first = ball_at(-0.4, 0.3, 0.5, "neumann");
    let adapter = Adapter::default().profiled(false);
    let pixels = Pixels::new(&first, first.slice, [12, 12]);
    let mut solver = Solving::open(
        &first,
        backend,
        Some(adapter.clone()),
        Settings::GUIDED,
        pixels,
    );
    run(&mut solver, 64);
    let compiled = adapter.compilations();
    assert_eq!(compiled > 0, backend == Backend::Gpu);

    let probe = [Vec4::new(0.1, 0.2, 0.0, 0.0)];
    let lobes =
        |solver: &mut Solving| solver.solver.walks_mut().mixtures(&probe).unwrap()[0].lobes[0].mean;
    for edited in [
        ball_at(0.3, 0.45, 2.5, "neumann"),
        ball_at(0.35, 0.2, -1.5, "dirichlet"),
    ] {
        let before = lobes(&mut solver);
        follow(&mut solver, &Search::new(&edited), false);
        assert!(lobes(&mut solver).distance(before) < 1e-3 && solver.solver.head_start().is_some());
        run(&mut solver, 128);
        assert_right(&solver, &edited);
        // Only the second edit changes the kind of problem.
        assert!(adapter.compilations() == compiled || edited.reflecting.is_empty());
    }
}

/// The ball goes through the wall, where the dragged problem has it uncut.
fn a_dragged_body_gives_the_answer_of_one_that_was_put_there(backend: Backend) {
    let scene = |x: f64, condition: &str| {
        let ball = format!(
            "ball = {{ center = [{x}, 0, 0], radius = 0.45 }}\nrole = 'cavity'\n{condition}"
        );
        let frame = "box = { min = [-1, -1, -1], max = [1, 1, 1] }";
        let slice = "[slice]\ncenter = [0, 0, 0]\nu = [1, 0, 0]\nv = [0, 1, 0]";
        problem(
            3,
            &format!("{slice}\n[[boundary]]\n{ball}\n[[boundary]]\n{frame}\ndirichlet = 'y'"),
        )
    };
    for condition in ["dirichlet = 3", "neumann = 2"] {
        let first = scene(-0.3, condition);
        let faces: Vec<usize> = first.faces_of(0).collect();
        let dragged = Arc::new(
            first
                .dragged(&faces, &Motion::shifting(1.1 * DVec3::X))
                .unwrap(),
        );
        let mut live = solver(&first, backend, UNIFORM, 12);
        follow(
            &mut live,
            &Search::rough(&dragged, &Search::new(&first)),
            true,
        );
        let mut afresh = solver(
            &scene(0.8, condition),
            Backend::Cpu,
            Settings { seed: 5, ..UNIFORM },
            12,
        );
        run(&mut live, 256);
        run(&mut afresh, 256);

        let [live, afresh] = [&live.estimate, &afresh.estimate];
        assert_eq!(live.pixels().indices, afresh.pixels().indices);
        let rasters = [
            live.mean(),
            afresh.mean(),
            live.standard_error(),
            afresh.standard_error(),
        ];
        let score = |&index: &u32| {
            let [a, b, own, other] = rasters
                .each_ref()
                .map(|raster| f64::from(raster.values[index as usize]));
            ((a - b) / own.hypot(other)).powi(2)
        };
        let (mean, _) = mean_and_error(live.pixels().indices.iter().map(score));
        assert!(mean < 1.6, "{condition}: {mean}");
    }
}

on_each_backend!(
    a_kept_field_gives_the_new_answer_and_compiles_nothing,
    a_dragged_body_gives_the_answer_of_one_that_was_put_there,
);
