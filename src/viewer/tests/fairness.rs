//! No comparison, curve or ablation owes anything to what came before it.

use super::*;
use crate::method::Method;
use crate::viewer::worker::verdict::Verdict;

#[test]
fn identical_sides_read_level_whatever_came_before() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let mut user = User::open_as_it_says("lodestar", 32, 96, backend);
        let trained = user.snapshot().sides[0].training.steps;
        user.stop_at(32);
        user.menu(&["Compare", "Right", "Guided"]);
        let check = |user: &mut User| {
            let snapshot = user.settle();
            assert_eq!(snapshot.verdict(), Some(Verdict::Level));
            assert!(user.sees("Level, within the noise"));
            for side in snapshot.sides.iter() {
                assert!(side.head_start.is_none() && side.training.steps < trained);
            }
        };
        check(&mut user);
        if backend == Backend::Cpu {
            // Neither a change of one side alone, nor a move of the slice, leaves the other ahead.
            user.click("Fixed");
            user.settle();
            user.click("Learned");
            check(&mut user);
            user.drag(user.in_scene(DVec3::new(0.25, 0.2, 0.0)), vec2(-6.0, 0.0));
            check(&mut user);
        }
    }
}

#[test]
fn a_kept_field_is_a_choice_and_is_named() {
    let mut user = User::open_as_it_says("lodestar", 32, 32, Backend::Cpu);
    user.menu(&["Keep field", "Always", "Compare", "Right", "Guided"]);
    let snapshot = user.settle();
    assert_eq!(
        [0, 1].map(|side| snapshot.name_of(side)),
        ["guided, trained field", "guided"]
    );
    let curves = &user.state().history.curves;
    assert_eq!(curves[curves.len() - 2].label, "guided, trained field");
}

#[test]
fn an_ablations_order_does_not_depend_on_the_order_of_clicks() {
    let errors_after = |clicks: [&str; 3]| {
        let mut user = User::open_as_it_says("lodestar", 72, 64, Backend::Cpu);
        let mut errors = std::collections::BTreeMap::new();
        user.click("Uniform");
        errors.insert("Uniform".to_owned(), user.settle().sides[0].relmse.unwrap());
        user.click("Guided");
        for name in clicks {
            user.click(name);
            errors.insert(name.to_owned(), user.settle().sides[0].relmse.unwrap());
        }
        assert!(
            user.state()
                .history
                .curves
                .iter()
                .any(|curve| curve.label == "uniform")
        );
        errors
    };
    let [first, second] =
        [["Fixed", "Off", "Learned"], ["Learned", "Off", "Fixed"]].map(errors_after);
    for errors in [&first, &second] {
        assert!(
            errors["Learned"] < errors["Fixed"] && errors["Fixed"] < errors["Uniform"],
            "{errors:?}"
        );
    }
    // A cold run scatters by about an eighth, and a kept field would halve the error.
    for name in ["Fixed", "Learned"] {
        assert!(
            (first[name] / second[name]).ln().abs() < 0.5,
            "{first:?} {second:?}"
        );
    }
}

#[test]
fn a_baseline_stays_in_the_plot() {
    let mut user = User::open_as_it_says("dipoles", 16, 16, Backend::Cpu);
    user.click("Uniform");
    user.settle();
    user.stop_at(2);
    for name in [
        "Guided",
        "Uniform",
        "Guided",
        "Fixed",
        "Off",
        "4",
        "16",
        "Learned",
        "Reflection",
        "Fixed",
        "4",
    ] {
        user.click(name);
        user.settle();
    }
    let curves = &user.state().history.curves;
    let baseline = curves
        .iter()
        .find(|curve| curve.label == "uniform")
        .unwrap();
    assert!(curves.len() == 8 && baseline.checkpoints.last().unwrap().wpp == 16.0);
}

#[test]
fn the_bench_runs_an_experiment_and_the_users_own_variants() {
    let mut user = User::open_as_it_says("lodestar", 16, 2, Backend::Cpu);
    user.click("Bench");
    user.enter("Pixels across", "28");
    user.enter("Seeds", "2");
    let outcome_of = |user: &mut User, button: &str| {
        user.click(button);
        while user.state().bench.is_running() {
            std::thread::sleep(std::time::Duration::from_millis(20));
            user.harness.step();
        }
        user.state().bench.outcome.clone().unwrap()
    };
    let outcome = outcome_of(&mut user, "Guiding or not");
    let [uniform, guided] = &outcome.variants[..] else {
        panic!("it has {} variants", outcome.variants.len());
    };
    for (plain, own) in uniform.runs.iter().zip(&guided.runs) {
        assert!(own.last.wpp == 64.0 && own.last.relmse < plain.last.relmse / 2.0);
    }
    assert!(guided.runs.len() == 2 && guided.runs[0].last.relmse != guided.runs[1].last.relmse);
    assert!(
        user.exported("The bench")
            .contains("at equal samples, 64 walks per point")
    );

    user.enter("Each run", "4");
    user.menu(&["Off", "Add these settings", "Full", "Add these settings"]);
    let outcome = outcome_of(&mut user, "Run these");
    let methods = outcome
        .variants
        .iter()
        .map(|variant| variant.configuration.settings.method);
    assert!(methods.eq([Method::Uniform, Method::Guided, Method::Full]));
    assert_eq!(outcome.variants[1].configuration.label, "guided, no MIS");
}
