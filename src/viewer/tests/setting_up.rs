//! Giving a bare part its conditions by pointer.

use super::*;
use crate::method::Method;
use crate::testing::parts::plate_with_holes;

/// On the far side of each bore, which the first camera looks at.
const BORES: [DVec3; 2] = [
    DVec3::new(-1.346, -0.2, 0.35),
    DVec3::new(0.654, -0.2, 0.35),
];
const END: DVec3 = DVec3::new(2.0, 0.3, 0.3);

fn dropped_plate() -> User {
    let mut user = User::open_files(&[
        ("l.obj", &crate::testing::l_shape(2)),
        ("plate.stl", &plate_with_holes(32, 0.4)),
    ]);
    user.drop_file("plate.stl");
    // The panes move as the first pictures come, and a click needs them still.
    for name in ["Hybrid", "Edit"] {
        user.settle();
        user.click(name);
    }
    user.settle();
    user
}

impl User {
    fn shift_click_at(&mut self, pos: Pos2) {
        self.harness
            .event(Event::ModifiersChanged(Modifiers::SHIFT));
        self.click_at(pos);
        self.harness.event(Event::ModifiersChanged(Modifiers::NONE));
    }

    fn selected(&self) -> usize {
        self.state()
            .editor
            .selection
            .as_ref()
            .map_or(0, |selection| selection.faces.len())
    }

    pub(super) fn save_as(&mut self, name: &str) -> String {
        self.will_choose(name);
        self.command(Key::S);
        self.until(|user| user.state().problem().text.path.ends_with(name));
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

#[test]
fn a_hot_hole_a_cold_face_and_air_are_set_with_only_numbers_typed_and_solve_agrees() {
    let mut user = dropped_plate();
    for (point, value) in [(BORES[0], "90"), (END, "10")] {
        user.click_at(user.in_scene(point));
        user.type_in(value);
        user.settle();
    }
    user.click_at(user.rect_starting("the rest").center());
    user.click("In air");
    user.harness.event(Event::Text("0.3".into()));
    user.press(Key::Tab);
    user.type_in("20");
    user.settle();
    let text = user.save_as("plate.toml");
    let entries = &text[text.find("[[boundary]]").unwrap()..text.find("[view]").unwrap()];
    assert!(
        entries.len() < 400 && entries.contains("convection = { h = 0.3, ambient = 20 }"),
        "{text}"
    );

    let shown = user.settle();
    assert!(
        (user.value_at(DVec3::new(-1.0, 0.47, 0.25)) - 85.0).abs() < 5.0
            && user.value_at(DVec3::new(1.95, 0.7, 0.25)) < 12.0
    );
    // What `solve` does; and again once the mesh has been exported with other triangles, which move
    // the bore by 0.002.
    for (segments, slack) in [(32, 1e-3), (64, 0.4)] {
        std::fs::write(user.path("plate.stl"), plate_with_holes(segments, 0.4)).unwrap();
        let options = crate::api::Options {
            resolution: [40, 40],
            method: Method::Hybrid,
            tolerance: Some(1e-3),
            ..Default::default()
        };
        let solved = crate::api::Scene::open(user.path("plate.toml"))
            .unwrap()
            .solve(&options)
            .unwrap();
        let side = &shown.sides[0];
        let is_inside = |at: &usize| !(solved.values()[*at] + side.mean.values[*at]).is_nan();
        let score = |at: usize| {
            (solved.values()[at] - side.mean.values[at])
                / (solved.standard_errors()[at].hypot(side.standard_error.values[at]) + slack)
        };
        let squares: Vec<f32> = (0..1600)
            .filter(is_inside)
            .map(|at| score(at).powi(2))
            .collect();
        assert!(squares.len() > 500 && squares.iter().sum::<f32>() < 2.0 * squares.len() as f32);
    }
}

#[test]
fn shift_adds_and_takes_away_and_the_angle_and_the_shell_widen() {
    let mut user = dropped_plate();
    user.click_at(user.in_scene(BORES[0]));
    assert_eq!(user.selected(), 64);
    user.shift_click_at(user.in_scene(END));
    user.shift_click_at(user.in_scene(BORES[1]));
    assert_eq!(user.selected(), 64 + 16 + 64);
    user.shift_click_at(user.in_scene(END));
    user.type_in("5");
    user.settle();
    assert!(user.sees("2 pieces: u = 5") && user.state().problem().faces_of(0).count() == 128);

    user.click_at(user.in_scene(BORES[0]));
    user.enter("Angle", "5");
    assert_eq!(user.selected(), 2);
    user.click("Shell");
    assert_eq!(user.selected(), user.state().problem().used_faces().count());
}

#[test]
fn a_brush_paints_finer_than_the_triangles_and_the_paint_goes_with_the_part() {
    let mut user = dropped_plate();
    user.click("Paint");
    let [from, to] = [-1.6, -0.4].map(|x| DVec3::new(x, 0.75, 0.5));
    let eye = user.state().camera.eye();
    user.drag(user.in_scene(from), user.in_scene(to) - user.in_scene(from));
    user.settle();
    user.click_at(user.in_scene(DVec3::new(0.0, -0.6, 0.5)));
    user.settle();
    user.enter("Value of u", "5");
    user.settle();
    assert!(user.sees("painted: u = 5") && user.state().camera.eye() == eye);
    let radius = user.state().editor.tool.radius * user.state().problem().frame.scale;

    user.click("Move");
    user.click_at(user.rect_starting("plate: 2 conditions").center());
    user.enter("Centre x", "10");
    user.settle();
    assert_eq!(user.save_as("plate.toml").matches("stroke = ").count(), 2);
    let saved = Problem::open(&user.path("plate.toml")).unwrap();
    let right = 2.0 * std::f64::consts::PI * radius * radius + 2.0 * radius * 1.2;
    let area = saved.areas[0] * saved.scaling.area();
    assert!((area / right - 1.0).abs() < 0.06, "{area} {right}");
    assert!(
        saved
            .faces_of(0)
            .all(|face| saved.frame.to_world(saved.surface.centroid(face)).x > 8.0)
    );
}
