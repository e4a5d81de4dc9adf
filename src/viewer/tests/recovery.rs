//! What survives a panic, and the loss of the solver's device.

use super::workflow::edited_plate;
use super::*;

fn recovery_files(user: &User) -> usize {
    std::fs::read_dir(user.path("recovery")).map_or(0, Iterator::count)
}

/// Ends a window by a panic in the middle of a frame, and opens another on the same settings.
fn after_a_panic(mut user: User) -> User {
    let folder = std::mem::replace(&mut user.folder, tempfile::tempdir().unwrap());
    user.state()
        .context
        .on_end_pass("a fault", Arc::new(|_| panic!("a fault")));
    assert_eq!(
        crate::gpu::without_panic(move || user.harness.step()),
        Err("a fault".to_owned())
    );
    User::with(folder, "maze".into(), Preferences::default(), |_| {})
}

#[test]
fn edits_survive_a_panic_until_they_are_saved() {
    let user = edited_plate();
    assert!(
        Recovery::in_folder(user.path("recovery")).offers.is_empty(),
        "an open window's edits are its own"
    );

    let mut user = after_a_panic(user);
    assert!(user.sees("plate.toml"));
    user.click("Ask next time");
    assert!(!user.sees("Unsaved edits were recovered"));

    let mut user = after_a_panic(user);
    user.click("Restore edits");
    user.until(|user| user.state().has_unsaved_edits());
    assert!(
        user.settle().sides[0]
            .mean
            .values
            .iter()
            .all(|u| u.is_nan() || (u - 5.0).abs() < 1e-3)
    );

    let mut user = after_a_panic(user);
    user.press(Key::Enter);
    user.until(|user| user.state().has_unsaved_edits());
    user.command(Key::S);
    user.until(|user| !user.state().has_unsaved_edits());
    assert!(
        std::fs::read_to_string(user.path("plate.toml"))
            .unwrap()
            .contains("dirichlet = 5  # degrees")
    );
    assert_eq!(recovery_files(&user), 0);
}

#[test]
fn edits_that_were_given_up_are_not_offered() {
    let mut user = after_a_panic(edited_plate());
    user.click("Discard edits");
    assert!(recovery_files(&user) == 0 && !user.state().has_unsaved_edits());

    let mut user = edited_plate();
    assert!(recovery_files(&user) > 0);
    user.command(Key::Q);
    user.click("Discard edits");
    assert_eq!(recovery_files(&user), 0);
}

#[test]
fn edits_that_no_longer_load_stay_on_disk() {
    let mut user = after_a_panic(edited_plate());
    std::fs::remove_file(user.path("l.obj")).unwrap();
    user.click("Restore edits");
    user.until(|user| user.state().failure.is_some());
    assert!(user.sees("l.obj") && after_a_panic(user).sees("Unsaved edits were recovered"));
}

#[test]
fn a_panic_in_the_solver_is_shown_and_the_next_change_starts_it_again() {
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "maze".into(),
        Preferences::default(),
        |_| {},
    );
    let mut faulty = user.settle().request.clone();
    // The worker takes for granted that a job has a side.
    faulty.job.sides.clear();
    user.harness
        .state_mut()
        .as_mut()
        .unwrap()
        .state
        .worker
        .ask(&faulty);
    user.until(|user| user.state().failure.is_some());
    assert!(user.sees("the solver stopped unexpectedly"));

    user.stop_at(5);
    assert_eq!(user.settle().sides[0].wpp, 5.0);
}

#[test]
fn the_window_carries_on_when_the_solver_loses_its_device() {
    let adapter = crate::gpu::Adapter::default();
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "maze".into(),
        Preferences::default(),
        |start_options| {
            (start_options.backend, start_options.adapter) = (Backend::Gpu, adapter.clone());
            start_options.settings = crate::method::Settings::UNIFORM;
        },
    );
    assert!(!user.snapshot().adapter.contains("the CPU"));
    adapter.open().unwrap().device.destroy();
    user.stop_at(12);
    let snapshot = user.settle();
    assert!(snapshot.adapter.contains("the CPU") && snapshot.sides[0].wpp == 12.0);
    assert!(user.sees("the CPU engine took over") && user.state().failure.is_none());
}
