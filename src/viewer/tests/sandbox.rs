//! Drawing, dragging, scrubbing and undoing by pointer, and what `solve` makes of the result.

use super::*;
use crate::geometry::Aabb;
use crate::method::Method;
use crate::viewer::editing::contents::Thing;

fn at(x: f64, y: f64) -> DVec3 {
    DVec3::new(x, y, 0.0)
}

impl User {
    fn new_scene(kind: &str, backend: Backend) -> Self {
        let mut user = Self::open_as_it_says("maze", 32, 16, backend);
        user.menu(&["File", "New", kind]);
        user.until(|user| user.state().problem().text.path.as_os_str() == "untitled");
        user.settle();
        user
    }

    fn drag_between(&mut self, from: DVec3, to: DVec3) {
        self.drag(self.flat(from), self.flat(to) - self.flat(from));
        self.settle();
    }

    #[track_caller]
    fn thing(&self, name: &str) -> Thing {
        let things = &self.state().model.contents.things;
        let found = things.iter().find(|thing| thing.name == name);
        found
            .unwrap_or_else(|| panic!("no {name} in {}", self.text()))
            .clone()
    }

    fn text(&self) -> String {
        self.state().problem().text.contents.clone()
    }

    fn redo(&mut self) {
        self.harness
            .key_press_modifiers(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
        self.harness.run_steps(2);
    }

    /// Holds what the window shows against the saved file, solved afresh by plain walks.
    fn assert_agrees_with_its_file(&mut self) {
        let shown = self.settle();
        self.save_as("saved.toml");
        let options = crate::api::Options {
            resolution: shown.pixels.size,
            method: Method::Uniform,
            backend: Backend::Cpu,
            walks_per_point: 1024,
            seed: 77,
            ..Default::default()
        };
        let solved = crate::api::Scene::open(self.path("saved.toml"))
            .unwrap()
            .solve(&options)
            .unwrap();
        let side = &shown.sides[0];
        let mut misses = 0.0;
        let mut variances = 0.0;
        for (index, (&own, &right)) in side.mean.values.iter().zip(solved.values()).enumerate() {
            assert_eq!(own.is_nan(), right.is_nan());
            if !own.is_nan() {
                misses += (own - right).powi(2);
                variances += side.standard_error.values[index].powi(2)
                    + solved.standard_errors()[index].powi(2);
            }
        }
        assert!(
            variances > 0.0 && misses < 2.0 * variances,
            "{misses} {variances}"
        );
    }
}

#[test]
fn a_drawing_is_made_bent_undone_saved_and_solved_without_typing() {
    let mut user = User::new_scene("2D drawing", Backend::Cpu);
    let empty = user.text();
    // The pen is in hand, and the picture follows it before the release.
    let [from, to] = [at(-0.7, 0.5), at(0.1, 0.5)].map(|point| user.flat(point));
    user.pull(from, to - from, PointerButton::Primary);
    user.until(|user| user.snapshot().request.job.is_passing);
    let picture = user.snapshot().picture().unwrap().clone();
    assert!(user.sees("Preview") && picture.raster.values.iter().any(|&u| u > 0.6));
    user.button(to, PointerButton::Primary, false);
    user.settle();
    assert!(user.value_at(at(-0.3, 0.45)) > 0.7 && user.value_at(at(0.8, -0.8)) < 0.1);

    for (tool, ink, from, to) in [
        ("Line", "Reflecting", at(-0.8, 0.2), at(0.0, 0.2)),
        ("Circle", "Cold", at(0.6, 0.5), at(0.75, 0.5)),
        ("Rectangle", "Colour", at(-0.5, -0.7), at(0.4, -0.3)),
    ] {
        user.menu(&[tool, ink]);
        user.drag_between(from, to);
    }
    assert!(
        user.sees("stroke 2: reflects")
            && user.sees("disc 1: u = 0")
            && user.state().problem().channels == 3
    );
    let drawn = user.text();

    user.click("Move");
    user.click_at(user.flat(at(-0.6, 0.5)));
    user.drag_between(at(-0.7, 0.5), at(-0.7, 0.9));
    assert!(user.thing("stroke 1").bounds.max.distance(at(0.1, 0.9)) < 0.02);
    let bent = user.text();

    user.command(Key::Z);
    user.settle();
    assert_eq!(user.text(), drawn);
    for _ in 0..4 {
        user.command(Key::Z);
    }
    user.settle();
    assert!(user.text() == empty && !user.state().has_unsaved_edits());
    for _ in 0..5 {
        user.redo();
    }
    user.settle();
    assert_eq!(user.text(), bent);
    user.assert_agrees_with_its_file();
}

#[test]
fn a_bead_is_dragged_through_the_shell_and_back_with_the_field_kept_on_each_engine() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let mut user = User::open_as_it_says("lodestar", 24, 24, backend);
        user.click("Edit");
        let eye = user
            .state()
            .camera
            .viewpoint(user.state().problem().frame)
            .eye;
        let [from, outside, to] =
            [at(0.0, 0.0), at(0.9, -0.8), at(0.2, 0.25)].map(|point| user.flat(point));
        user.pull(from, outside - from, PointerButton::Primary);
        let shows_hole = |user: &User, point: DVec3| {
            user.snapshot().sides[0]
                .mean
                .at(user.state().slice.locate(point))
                .is_none()
        };
        user.until(|user| {
            user.snapshot().request.job.problem.is_uncut && !shows_hole(user, DVec3::ZERO)
        });
        user.harness.hover_at(to);
        user.until(|user| shows_hole(user, at(0.2, 0.25)));
        assert!(user.state().failure.is_none() && user.state().files.undo.is_empty());
        user.button(to, PointerButton::Primary, false);

        assert_eq!(user.settle().sides[0].head_start, Some("trained field"));
        assert!(user.thing("beads 6").center().distance(at(0.2, 0.25)) < 0.02);
        assert!(
            user.state().files.undo.len() == 1 && user.text().matches("[[transform]]").count() == 1
        );
        assert_eq!(
            user.state()
                .camera
                .viewpoint(user.state().problem().frame)
                .eye,
            eye
        );
        user.assert_agrees_with_its_file();
    }
}

#[test]
fn things_are_added_scrubbed_copied_renamed_hidden_and_deleted() {
    let mut user = User::new_scene("3D scene", Backend::Cpu);
    user.click("Ball");
    user.settle();
    let beside = at(0.25, 0.0);
    let before = user.value_at(beside);
    user.scroll_to("Scrub Value of u");
    let grip = user.rect("Scrub Value of u").center();
    user.pull(grip, vec2(100.0, 0.0), PointerButton::Primary);
    user.until(|user| user.text().contains("dirichlet = 2") && user.state().model.is_passing);
    user.button(grip + vec2(100.0, 0.0), PointerButton::Primary, false);
    user.settle();
    assert!(
        (user.value_at(beside) / before - 2.0).abs() < 0.4 && user.state().files.undo.len() == 2
    );

    user.click("Duplicate");
    user.settle();
    user.enter("Name", "twin");
    user.settle();
    user.enter("Radius", "0.1");
    user.settle();
    assert!(user.sees("twin: u = 2") && (user.thing("twin").bounds.size().x - 0.2).abs() < 1e-3);
    user.click("Hide twin");
    let hole = user
        .state()
        .slice
        .locate(user.thing("twin").center())
        .as_vec2();
    let shown = user.settle();
    assert!(
        shown
            .outline
            .dirichlet
            .iter()
            .all(|ends| ends[0].distance(hole) > 0.06)
    );
    assert_eq!(shown.request.job.problem.names.len(), 3);
    user.click("Delete");
    user.settle();
    assert!(!user.sees("twin"));

    std::fs::write(user.path("l.obj"), crate::testing::l_shape(3)).unwrap();
    user.will_choose("l.obj");
    user.menu(&["Reflecting", "Mesh…"]);
    user.until(|user| user.sees("l.obj: reflects"));
    user.settle();
    user.menu(&["Material", "Box"]);
    user.settle();
    user.enter("Turn about z, °", "45");
    user.settle();
    let Aabb { min, max } = user.thing("box 1").bounds;
    assert!(((max.x - min.x) / (max.z - min.z) - 2f64.sqrt()).abs() < 1e-4);
    user.assert_agrees_with_its_file();
    assert!(user.text().contains("mesh = \"l.obj\"") && user.state().problem().warnings.is_empty());
}

#[test]
fn the_handles_move_turn_and_scale_a_body_in_3d_and_snap() {
    let bar =
        "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 1\n[[transform]]\nmesh = 'l.obj'\nscale = 0.5";
    let scene = format!(
        "format = 1\ndimension = 3\n[[boundary]]\nbox = {{ min = [-2, -2, -1], max = [2, 2, 1] }}\ndirichlet = 0\n{bar}"
    );
    let mut user = User::open_files(&[("a.toml", &scene), ("l.obj", &crate::testing::l_shape(3))]);
    user.menu(&["Edit", "Snap"]);
    user.click_at(user.in_scene(DVec3::new(-0.3, -0.3, 0.25)));
    let point_size = f64::from(user.state().camera.units_a_point(user.rect("Scene")))
        * user.state().problem().frame.scale;
    let pull = |user: &mut User, from: Pos2, to: Pos2| {
        user.drag(from, to - from);
        user.settle();
        user.thing("l.obj").bounds
    };

    let center = user.in_scene(DVec3::ZERO);
    let scaled = pull(
        &mut user,
        center + vec2(44.0, 44.0),
        center + vec2(23.0, 23.0),
    );
    assert!(
        scaled.max.distance(DVec3::new(0.25, 0.25, 0.125)) < 1e-6,
        "{scaled:?}"
    );
    let [from, to] = [0.9f64, 0.9 + 1.6]
        .map(|angle| user.in_scene(42.0 * point_size * at(angle.cos(), angle.sin())));
    pull(&mut user, from, to);
    assert!(user.text().contains("degrees = 90"), "{}", user.text());
    let [from, to] = [0.0, 1.04].map(|x| user.in_scene(at(58.0 * point_size + x, 0.0)));
    let moved = pull(&mut user, from, to);
    assert!(moved.center().distance(DVec3::X) < 1e-6, "{moved:?}");
    // It stays a cavity wherever it goes, in one transform.
    assert!(
        user.text().contains("role = \"cavity\"")
            && user.text().matches("[[transform]]").count() == 1
    );
}

#[test]
fn a_curve_of_an_opened_drawing_is_bent_and_a_drag_to_no_answer_stays_where_it_had_one() {
    let mut user = User::open("dusk");
    user.click("Edit");
    let curve = user.thing("curve 1");
    let handle = curve.handles()[1].at;
    user.click_at(user.rect_starting("curve 1:").center());
    user.drag_between(handle, handle + at(0.0, 30.0));
    let bent = user.thing("curve 1");
    assert!(curve.distance(handle, 2) < 1e-9 && bent.distance(handle + at(0.0, 30.0), 2) < 2.0);
    assert!(user.text().contains("bend = {"));

    let mut user = User::open("maze");
    user.menu(&["Edit", "Point"]);
    user.settle();
    let from = user.flat(user.thing("point 1").center());
    user.pull(from, vec2(8.0, 0.0), PointerButton::Primary);
    user.until(|user| user.state().model.is_passing);
    let corner = user.flat(user.state().slice.point(DVec2::splat(0.02)));
    user.harness.hover_at(corner);
    user.until(|user| user.state().editor.refusal.is_some());
    user.button(corner, PointerButton::Primary, false);
    user.settle();
    assert!(
        user.state().failure.is_none()
            && user.sees("outside the domain")
            && !user.state().model.is_passing
    );
}
