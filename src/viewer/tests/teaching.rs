//! The first screen, the origins, the stepped walk and presenting.

use super::*;
use crate::method::Method;
use crate::viewer::panels::walks::Lane;

#[test]
fn the_first_screen_is_guided_and_its_lobes_come_to_fit_their_target() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let mut user = User::open_as_it_says("lodestar", 40, 1, backend);
        let misfit = |user: &mut User| user.settle().probe.as_ref().unwrap().misfit.unwrap();
        let untrained = misfit(&mut user);
        user.stop_at(128);
        let trained = misfit(&mut user);
        assert!(untrained > 0.7 && trained < 0.5, "{untrained} {trained}");
        assert_eq!(user.snapshot().sides[0].settings.method, Method::Guided);
        assert!(user.sees("|u| where a step lands") && user.sees("Take the tour"));
    }
}

#[test]
fn the_tour_is_offered_once_and_pixels_are_remembered() {
    let mut user = User::open("maze");
    user.menu(&["Pixels", "64"]);
    let preferences = user.app().preferences();
    let again = User::with(
        tempfile::tempdir().unwrap(),
        "maze".into(),
        preferences,
        |options| options.size = None,
    );
    assert!(!again.sees("Take the tour") && again.snapshot().pixels.size == [64, 64]);
}

#[test]
fn each_scene_opens_with_its_own_method_and_a_bulky_mesh_with_walks() {
    let mut user = User::open_as_it_says("maze", 40, 2, Backend::Cpu);
    let cube = crate::formats::mesh::Mesh::cuboid(DVec3::ZERO, DVec3::ONE, 3);
    std::fs::write(user.path("cube.obj"), crate::formats::obj::write(&cube)).unwrap();
    user.drop_file("cube.obj");
    let side = &user.settle().sides[0];
    assert!(side.choice.is_some() && side.field.is_some());

    let scene = "format = 1\ndimension = 3\n[solver]\nmethod = 'uniform'\n[[boundary]]\nmesh = 'cube.obj'\ndirichlet = 'x'";
    std::fs::write(user.path("lodestar.toml"), scene).unwrap();
    user.drop_file("lodestar.toml");
    assert_eq!(user.settle().sides[0].settings.method, Method::Uniform);
}

#[test]
fn the_origins_and_the_stepped_walk_follow_the_probe() {
    let mut user = User::open_as_it_says("lodestar", 40, 64, Backend::Cpu);
    user.click("Origins");
    let origins = user.settle().origins.clone().unwrap();
    let [guided, uniform] = [&origins.guided, &origins.uniform].map(|own| own.of_entry(0));
    assert!(guided.of_walks > 1.5 * uniform.of_walks && user.sees("beads"));
    assert!((guided.weighted - uniform.weighted).abs() < 4.0 * guided.error.hypot(uniform.error));

    user.click("Walks");
    assert!(user.settle().origins.is_none());
    user.menu(&["Hold", "Next walk", "Forward", "Forward", "Backward"]);
    user.harness.run_steps(40);
    let playback = user.app().panels.player().playback(Lane::Guided);
    let steps = &playback.walk_in(Lane::Guided).unwrap().1.steps;
    let [before, ratio, after] = [steps[0].weight, steps[1].ratio, steps[1].weight]
        .map(|own| crate::figure::numbers::number(own.into()));
    assert!(playback.step == 1 && user.sees(&format!("Weight: {before} × {ratio} = {after}")));
    assert!(user.sees("up to a Dirichlet face"));
}

#[test]
fn presenting_keeps_the_lobes_the_map_the_error_and_the_papers_switches() {
    let mut user = User::open_as_it_says("sprocket", 24, 2, Backend::Cpu);
    user.click("Present");
    user.settle();
    for pane in [Pane::Probe, Pane::Selection, Pane::ErrorByWalks] {
        assert!(user.app().panels.rect_of(pane).is_some(), "{pane:?}");
    }
    assert!(
        ["Guiding", "Reflection", "Learned", "relMSE"]
            .iter()
            .all(|name| user.sees(name))
    );
}
