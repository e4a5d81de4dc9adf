//! The switches, the A/B mode, the plots and the run controls.

use super::*;
use crate::method::{Method, Mis};
use crate::solver::metrics::ErrorSource;
use crate::viewer::worker::verdict::Verdict;

#[test]
fn every_switch_reaches_the_solver_and_leaves_a_curve() {
    let mut user = User::open("sprocket");
    user.menu(&["Stratified", "Adaptive", "Control variate", "Guiding"]);
    assert!(user.settle().sides[0].field.is_none());
    let label = &user.state().history.curves.last().unwrap().label;
    assert_eq!(
        label,
        "full, no guiding, no control variate, not stratified, not adaptive"
    );
    user.menu(&["Guided", "Reflection", "Fixed", "16"]);
    user.enter("Guided depth", "5");
    user.enter("Train for", "3");
    let snapshot = user.settle();
    let settings = snapshot.request.job.sides[0];
    assert_eq!(
        (
            settings.switches.reflection,
            settings.switches.mis,
            settings.guided_depth(),
            settings.switches.train_wpp
        ),
        (false, Mis::Fixed, 5, 3)
    );
    assert_eq!(
        snapshot
            .probe
            .as_ref()
            .unwrap()
            .mixture
            .as_ref()
            .unwrap()
            .lobes
            .len(),
        16
    );
    assert!(
        snapshot.sides[0]
            .field
            .as_ref()
            .unwrap()
            .selection
            .raster
            .values
            .iter()
            .all(|&c| c.is_nan() || c == 0.5)
    );

    user.click("Guiding");
    assert!(user.settle().sides[0].field.is_none());
    let curves = &user.state().history.curves;
    assert!(
        curves.last().unwrap().label == "uniform"
            && curves.last().unwrap().checkpoints.last().unwrap().wpp == 8.0
    );
    assert!(curves.iter().any(|curve| {
        curve
            .label
            .contains("fixed MIS, no reflection, K = 16, depth 5, training 3")
    }));
    user.click("Clear");
    assert_eq!(user.state().history.curves.len(), 1);
}

#[test]
fn two_sides_run_at_equal_samples_or_equal_time() {
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "lodestar".into(),
        Preferences::default(),
        |start_options| start_options.stop_at = Some(96),
    );
    user.click("Guided vs uniform");
    let snapshot = user.settle();
    assert_eq!(
        snapshot.sides[0].counts.walks,
        snapshot.sides[1].counts.walks
    );
    let Some(Verdict::Ahead { side: 0, gain }) = snapshot.verdict() else {
        panic!("{:?}", snapshot.verdict());
    };
    assert!(
        gain > 2.0 && user.sees(&format!("guided: {gain:.1}× less error")),
        "{gain}"
    );

    user.drag(user.rect("Wipe").center(), vec2(60.0, 0.0));
    assert!(user.state().wipe > 0.6 && user.state().slice == user.state().problem().slice);

    user.click("Time");
    let snapshot = user.settle();
    let [guided, uniform] = [0, 1].map(|side| snapshot.sides[side].counts);
    assert!(uniform.seconds >= guided.seconds && user.sees("at equal time"));

    user.menu(&["Samples", "Right", "Guiding", "Off"]);
    let sides = user.settle().request.job.sides.clone();
    assert_eq!(
        [
            (sides[0].method, sides[0].switches.mis),
            (sides[1].method, sides[1].switches.mis)
        ],
        [(Method::Guided, Mis::Learned), (Method::Guided, Mis::Off)]
    );
}

#[test]
fn a_computed_reference_gives_the_error_that_the_variance_promised() {
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "dipoles".into(),
        Preferences::default(),
        |start_options| start_options.size = Some([24, 24]),
    );
    // Neighbours share their walks, so one run's error scatters by half of itself. The mean of
    // these does by an eighth.
    let mean_relmse = |user: &mut User| {
        let run = |_| {
            user.click("Reset");
            user.settle().sides[0].relmse.unwrap()
        };
        (0..16).map(run).sum::<f64>() / 16.0
    };
    let promised = mean_relmse(&mut user);
    user.press(Key::Num3);
    assert!(
        user.settle().sides[0].picture.is_err()
            && user.sees("from the variance")
            && user.sees("nothing to measure against")
    );
    user.click("Compute reference");
    let snapshot = user.settle();
    assert!(
        snapshot.error_source == ErrorSource::Computed
            && snapshot.sides[0].picture.is_ok()
            && user.sees("against the computed reference")
    );
    let ratio = mean_relmse(&mut user) / promised;
    assert!(
        user.snapshot().error_source == ErrorSource::Computed && (0.6..1.6).contains(&ratio),
        "{ratio}"
    );
}

#[test]
fn the_plots_and_the_statistics_follow_the_run() {
    let mut user = User::open("exact");
    assert!(user.sees("against the closed form"));
    user.click("Error by time");
    assert!(
        user.app().panels.rect_of(Pane::ErrorByTime).is_some()
            && user.state().history.curves[0].checkpoints[0].seconds > 0.0
    );
    user.click("Statistics");
    assert!(
        user.settle().sides[0].profile.unwrap().seconds[0] > 0.0
            && !user.state().history.losses.is_empty()
    );
    assert!(
        ["Training loss", "logic ", "Escaped", "A second"]
            .iter()
            .all(|text| user.sees(text))
    );
}

#[test]
fn run_pause_step_and_reset() {
    let mut user = User::open("maze");
    user.click("Step");
    assert_eq!(user.settle().sides[0].wpp, 9.0);
    user.press(Key::N);
    let stepped = user.settle();
    assert_eq!(stepped.sides[0].wpp, 10.0);

    user.click("Reset");
    let fresh = user.settle();
    assert!(
        fresh.sides[0].wpp == 1.0
            && fresh.sides[0].training.steps < stepped.sides[0].training.steps
    );

    user.press(Key::Space);
    user.settle();
    user.click("Run");
    user.until(|user| user.snapshot().sides[0].wpp > 20.0);
    user.click("Pause");
    let paused = user.settle();
    // Paused, the app asks for no frame, and the worker makes nothing new.
    user.harness.remove_cursor();
    user.harness.run_steps(30);
    assert_eq!(user.harness.run(), 1);
    assert!(Arc::ptr_eq(&paused, &user.snapshot()));
}

#[test]
fn a_worker_on_its_own_time_follows_a_pause_and_a_change() {
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "maze".into(),
        Preferences::default(),
        |start_options| start_options.timing = Timing::Real,
    );
    user.stop_at(u32::MAX);
    user.until(|user| user.snapshot().sides[0].wpp > 9.0);
    user.click("Pause");
    assert!(user.settle().sides[0].wpp > 9.0);
    user.click("Guiding");
    assert!(user.settle().sides[0].wpp == 1.0 && user.snapshot().sides[0].field.is_none());
}

#[test]
fn either_engine_serves_the_window() {
    let mut user = User::open("maze");
    let on_cpu = user.snapshot();
    user.menu(&["Guiding", "GPU"]);
    let on_gpu = user.settle();
    assert!(
        on_cpu.adapter.contains("the CPU")
            && on_gpu.adapter != on_cpu.adapter
            && on_gpu.sides[0].wpp == 8.0
    );
}
