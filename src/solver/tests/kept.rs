//! What a solver keeps, and drops, when its settings change.

use super::*;

#[test]
fn the_hybrid_method_runs_after_a_pilot_grid_has_lost() {
    let patches = "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 'step(0.3, sin(5*x + 1) * sin(4*y + 2) * cos(3*z))'";
    let problem = problem(3, patches);
    let mut solver = solver(
        &problem,
        Backend::Cpu,
        Settings {
            method: Method::Auto,
            ..Settings::DEFAULT
        },
        512,
    );
    while solver.solver.choice().is_none() {
        solver
            .solver
            .advance(&mut solver.estimate, Goal::walks(8), 1, &Budget::RELAXED)
            .unwrap();
    }
    assert!(solver.settings().method == Method::Full && solver.solver.grid().is_some());

    solver.reconfigure(Settings {
        method: Method::Hybrid,
        ..Settings::DEFAULT
    });
    solver.restart(Pixels::new(&problem, problem.slice, [16, 16]).into());
    solver.run_to(Goal::walks(24)).unwrap();
    assert!(
        solver.estimate.blend().unwrap().statistics.unknowns as u64 >= Goal::walks(24).unknowns
    );
}

#[test]
fn an_estimate_from_before_a_change_starts_again_and_one_aside_goes_on() {
    let problem = manufactured(2, true, false);
    let mut solver = solver(
        &problem,
        Backend::Cpu,
        Settings {
            method: Method::Hybrid,
            ..Settings::DEFAULT
        },
        16,
    );
    let mut aside = Estimate::aside(solver.estimate.pixels().clone(), 1);
    solver.run_to(Goal::walks(4)).unwrap();
    assert_eq!(
        solver
            .solver
            .advance(&mut aside, Goal::ENDLESS, 100, &Budget::RELAXED)
            .unwrap(),
        0
    );
    assert!(solver.estimate.blend().is_some() && aside.blend().is_some());

    for (settings, walks) in [(UNIFORM, 100), (Settings::GUIDED, 200)] {
        solver.solver.configure(settings).unwrap();
        solver.run_to(Goal::walks(32)).unwrap();
        assert!(solver.estimate.blend().is_none() && solver.has_at_each_point(32));
        assert_right(&solver, &problem);
        solver
            .solver
            .advance(&mut aside, Goal::ENDLESS, 100, &Budget::RELAXED)
            .unwrap();
        assert!(aside.blend().is_none() && aside.counts().walks == walks);
    }
}
