//! Thin parts: the hybrid method, and the way to and from it.

use super::*;
use crate::method::Method;
use crate::viewer::worker::request::{Layer, Pairing};

fn open(scene: &str, method: Method, stop_at: u32) -> User {
    User::with(
        tempfile::tempdir().unwrap(),
        scene.into(),
        Preferences::default(),
        |start_options| {
            (start_options.settings.method, start_options.stop_at) = (method, Some(stop_at));
        },
    )
}

fn methods(user: &User) -> Vec<Method> {
    user.snapshot()
        .sides
        .iter()
        .map(|side| side.settings.method)
        .collect()
}

#[test]
fn a_thin_part_opens_on_the_grid_and_a_drag_never_lags() {
    let mut user = open("spiral", Method::Auto, 8);
    let side = &user.snapshot().sides[0];
    assert!(
        methods(&user) == [Method::Hybrid] && side.error.unwrap() < 0.003 && side.picture.is_ok()
    );
    assert!(user.sees("unknowns on cut cells") && user.sees("bias included"));
    assert!(
        [Pane::Probe, Pane::Selection].map(|pane| user.app().panels.rect_of(pane)) == [None; 2]
    );

    // With the worker gone, only the interface's own thread can follow the slice.
    let worker = user
        .harness
        .state_mut()
        .as_mut()
        .unwrap()
        .state
        .worker
        .stop();
    worker.unwrap().join().unwrap();
    let (before, grip) = (user.state().slice, user.rect("Flat slice").center());
    user.button(grip, PointerButton::Primary, true);
    for step in 1..4 {
        user.harness.hover_at(grip + vec2(20.0, 0.0) * step as f32);
        user.harness.step();
        assert!(user.state().slice != before && *user.snapshot().slice() == user.state().slice);
    }
    assert!(
        user.snapshot().sides[0].picture.is_ok()
            && (20.0..200.0).contains(&user.value_at(DVec3::new(0.0, 9.4, 0.0)))
    );
}

#[test]
fn the_showpieces_open_guided_and_hybrid_is_a_key_away_on_either_side() {
    let mut user = User::open_as_it_says("sprocket", 40, 4, Backend::Cpu);
    assert!(
        methods(&user) == [Method::Guided]
            && user.snapshot().sides[0].field.is_some()
            && user.sees("Monte Carlo")
    );
    user.press(Key::B);
    user.press(Key::Num7);
    let snapshot = user.settle();
    assert!(
        methods(&user) == [Method::Hybrid]
            && snapshot.layer == Layer::Gradient
            && snapshot.sides[0].picture.is_ok()
    );

    user.press(Key::Num1);
    user.press(Key::D);
    assert!(
        user.settle().probe.as_ref().unwrap().mixture.is_some()
            && methods(&user) == [Method::Guided, Method::Uniform]
    );
    user.click("Right");
    user.press(Key::B);
    let snapshot = user.settle();
    assert!(
        methods(&user) == [Method::Guided, Method::Hybrid] && snapshot.pairing == Pairing::Time
    );
    assert!(snapshot.sides.iter().all(|side| side.picture.is_ok()));
}

#[test]
fn long_walks_are_named_can_be_paused_and_lead_to_hybrid() {
    let mut user = open("spiral", Method::Auto, 2);
    user.press(Key::G);
    user.until(|user| methods(user) == [Method::Guided] && user.sees("Walks are too long"));
    assert!(user.snapshot().sides[0].field.is_some());
    user.press(Key::Space);
    assert!(user.settle().sides[0].wpp < 1.0);
    user.click("Use hybrid");
    assert!(
        user.settle().sides[0].picture.is_ok()
            && methods(&user) == [Method::Hybrid]
            && !user.sees("too long")
    );
}
