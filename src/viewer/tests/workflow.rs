//! Opening, editing, saving, exporting, and what the window remembers.

use eframe::egui::{ViewportCommand, ViewportEvent};

use super::*;
use crate::scene::Condition;
use crate::testing::l_shape;

const PLATE: &str = "# A plate.\nformat = 1\ndimension = 2\n
# All of its rim.\n[[boundary]]\nmesh = 'l.obj'\ndirichlet = 2  # degrees\n\n[reference]\nexact = 2\n";

fn plate() -> User {
    User::open_files(&[
        ("plate.toml", PLATE),
        ("l.obj", &l_shape(2)),
        ("solid.obj", &l_shape(3)),
        ("broken.toml", "format = 1\nx"),
    ])
}

pub fn edited_plate() -> User {
    let mut user = plate();
    user.menu(&["Edit", "l.obj: u = 2"]);
    user.enter("Value of u", "5");
    user.settle();
    assert!(user.state().has_unsaved_edits());
    user
}

fn name(user: &User) -> String {
    user.state()
        .problem()
        .text
        .path
        .file_name()
        .unwrap()
        .to_string_lossy()
        .into_owned()
}

fn commands(user: &User) -> Vec<ViewportCommand> {
    user.harness
        .output()
        .viewport_output
        .values()
        .flat_map(|output| output.commands.clone())
        .collect()
}

#[test]
fn scenes_open_from_the_gallery_a_dialog_a_drop_and_the_recent_list() {
    let mut user = plate();
    user.click("Scenes");
    user.click("Open maze");
    user.until(|user| name(user) == "maze");

    user.will_choose("solid.obj");
    user.menu(&["File", "Open…"]);
    user.until(|user| name(user) == "solid.obj");
    let bare = user.settle().sides[0].picture.clone().unwrap();
    assert!(
        bare.scale.range[0] < 0.1 && bare.scale.range[1] > 0.5,
        "{:?}",
        bare.scale
    );

    user.drop_file("l.obj");

    user.menu(&["File", "Open recent", "plate.toml"]);
    user.until(|user| name(user) == "plate.toml");
    assert_eq!(user.state().preferences.recent.len(), 3);
}

#[test]
fn a_dropped_drawing_takes_a_new_value_on_a_named_shape_and_keeps_its_role() {
    let shapes = "<rect id='left' width='2' height='2' fill='red'/><rect id='right' x='3' width='2' height='2' fill='blue'/>";
    let drawing =
        format!("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 5 2'>{shapes}</svg>");
    let mut user = User::open_files(&[
        ("plate.toml", PLATE),
        ("l.obj", &l_shape(2)),
        ("a.svg", &drawing),
    ]);
    user.drop_file("a.svg");
    user.click("Uniform");
    user.settle();
    assert_eq!(user.value_at(DVec3::new(1.0, 1.0, 0.0)), 1.0);

    user.menu(&["Edit", "Face"]);
    user.click_at(user.flat(DVec3::new(2.0, 1.0, 0.0)));
    user.click("Group");
    user.enter("Value of u", "7");
    user.settle();
    assert_eq!(user.value_at(DVec3::new(1.0, 1.0, 0.0)), 7.0);
    assert!(
        crate::viewer::editing::background::Purpose::Open
            .filter()
            .1
            .contains(&"STEP")
    );
}

#[test]
fn a_changed_file_reloads_and_a_broken_one_keeps_the_scene() {
    let mut user = plate();
    let inside = DVec3::new(-0.5, -0.5, 0.0);
    user.click("Uniform");
    std::fs::write(user.path("plate.toml"), PLATE.replace("= 2  #", "= 30 #  ")).unwrap();
    user.until(|user| user.state().is_settled() && user.value_at(inside) == 30.0);

    std::fs::write(user.path("l.obj"), "v 0 0\nl 1 2").unwrap();
    user.until(|user| user.sees("l.obj:2: a vertex index is out of range"));
    user.will_choose("broken.toml");
    user.command(Key::O);
    user.until(|user| user.sees("broken.toml:2:"));
    user.click("Dismiss");
    assert!(
        !user.sees("broken.toml") && name(&user) == "plate.toml" && user.value_at(inside) == 30.0
    );
}

#[test]
fn a_clicked_side_takes_a_new_condition_and_the_file_keeps_its_comments() {
    let mut user = plate();
    user.click("Edit");
    user.click_at(user.flat(DVec3::new(1.0, -0.5, 0.0)));
    user.click("Neumann");
    user.enter("Flux into the domain", "1 + heat");
    assert!(user.sees("unknown variable `heat`") && !user.state().has_unsaved_edits());
    user.enter("Flux into the domain", "4 + 0*y");
    user.settle();
    assert!(
        user.state().problem().reflecting.len() == 1
            && user.value_at(DVec3::new(0.95, -0.5, 0.0)) > 2.3
    );
    user.enter(
        "f, for each unit of volume. Heating is negative",
        "[1, min(x, 2), 3]",
    );
    assert_eq!(user.settle().sides[0].mean.channels, 3);
    user.click("Undo");
    assert_eq!(user.settle().sides[0].mean.channels, 1);

    user.command(Key::S);
    user.settle();
    let text = std::fs::read_to_string(user.path("plate.toml")).unwrap();
    assert!(
        [
            "# A plate.",
            "# All of its rim.\n[[boundary]]\nmesh = 'l.obj'\ndirichlet = 2  # degrees",
            "# exact = 2"
        ]
        .iter()
        .all(|part| text.contains(part)),
        "{text}"
    );
    let saved = Problem::open(&user.path("plate.toml")).unwrap();
    assert!(
        saved.reflecting[0].normal.x == 1.0
            && saved.absorbing.len() == 5
            && !user.state().has_unsaved_edits()
    );
}

#[test]
fn an_edit_that_leaves_no_answer_is_refused() {
    let mut user = plate();
    user.menu(&["Edit", "l.obj: u = 2", "Neumann", "Apply"]);
    user.until(|user| user.sees("no face is Dirichlet"));
    assert!(!user.state().has_unsaved_edits() && user.state().problem().reflecting.is_empty());
}

#[test]
fn a_built_in_scene_is_edited_in_3d_and_saved_with_its_mesh() {
    let mut user = User::open("sprocket");
    user.menu(&["Edit", "Face", "Cut away"]);
    user.click_at(user.in_scene(DVec3::new(0.5, 0.1, -0.2)));
    user.enter("Value of u", "0.5");
    user.settle();
    std::fs::write(user.path("sprocket.obj"), "someone's own file").unwrap();
    user.will_choose("mine");
    user.click("Save");
    user.until(|user| name(user) == "mine.toml");

    let saved = Problem::open(&user.path("mine.toml")).unwrap();
    let floor: Vec<_> = saved
        .absorbing
        .iter()
        .filter(|face| face.normal.z < -0.99)
        .collect();
    assert!(floor.len() == 120 && floor.iter().all(|face| matches!(&saved.conditions[face.entry as usize], Condition::Dirichlet(value) if value.0[0].as_constant() == Some(0.5))));
    assert_eq!(
        std::fs::read_to_string(user.path("sprocket.obj")).unwrap(),
        "someone's own file"
    );
}

#[test]
fn a_scene_saved_elsewhere_finds_its_mesh_and_keeps_its_slice() {
    let mut user = plate();
    user.scroll(user.flat(DVec3::ZERO), 200.0);
    std::fs::create_dir(user.path("below")).unwrap();
    user.will_choose("below/copy.toml");
    user.menu(&["File", "Save as…"]);
    user.until(|user| name(user) == "copy.toml");
    let saved = Problem::open(&user.path("below/copy.toml")).unwrap();
    assert!(
        saved.text.contents.contains("../l.obj")
            && saved.slice.u.distance(user.state().slice.u) < 1e-6
            && saved.slice.v.y < 1.0
    );
}

#[test]
fn unsaved_edits_are_never_lost_without_a_question() {
    let mut user = edited_plate();
    user.harness
        .input_mut()
        .viewports
        .values_mut()
        .for_each(|viewport| viewport.events.push(ViewportEvent::Close));
    user.harness.step();
    assert!(
        commands(&user)
            .iter()
            .any(|command| matches!(command, ViewportCommand::CancelClose))
    );
    user.harness.run_steps(3);
    user.click("Cancel");

    std::fs::write(
        user.path("plate.toml"),
        format!("{PLATE}# Changed elsewhere."),
    )
    .unwrap();
    user.until(|user| user.sees("have changed on disk"));
    user.click("Keep mine");
    assert!(user.state().has_unsaved_edits());

    user.will_choose("solid.obj");
    user.command(Key::O);
    user.until(|user| user.sees("There are unsaved edits"));
    user.click("Save edits");
    user.until(|user| name(user) == "solid.obj");
    assert!(
        std::fs::read_to_string(user.path("plate.toml"))
            .unwrap()
            .contains("dirichlet = 5  # degrees")
    );

    let mut user = edited_plate();
    user.command(Key::Q);
    assert!(!user.state().files.may_quit);
    user.click("Discard edits");
    assert!(
        user.state().files.may_quit
            && std::fs::read_to_string(user.path("plate.toml")).unwrap() == PLATE
    );
}

#[test]
fn the_image_the_data_and_the_plot_export() {
    let mut user = User::open("maze");
    for (item, file) in [
        ("Export data…", "u.png"),
        ("Export data…", "u.npy"),
        ("Export plot…", "plot.csv"),
    ] {
        user.will_choose(file);
        user.menu(&["File", item]);
        user.until(|user| user.sees(file));
    }
    let snapshot = user.snapshot();
    let ends_with =
        |file: &str, tail: &[u8]| std::fs::read(user.path(file)).unwrap().ends_with(tail);
    assert!(ends_with(
        "u.npy",
        bytemuck::cast_slice(&snapshot.sides[0].mean.values)
    ));
    let (side, seconds) = (
        &snapshot.sides[0],
        user.state().history.curves[0]
            .checkpoints
            .last()
            .unwrap()
            .seconds,
    );
    assert!(ends_with(
        "plot.csv",
        format!("\"full\",variance,8,{seconds},{}\n", side.relmse.unwrap()).as_bytes()
    ));
    assert!(0.0 < seconds && seconds <= side.counts.seconds);
    let mut reader = png::Decoder::new(std::io::Cursor::new(
        std::fs::read(user.path("u.png")).unwrap(),
    ))
    .read_info()
    .unwrap();
    let mut pixels = vec![0; 40 * 40 * 4];
    reader.next_frame(&mut pixels).unwrap();
    assert_eq!(
        pixels,
        snapshot.sides[0]
            .picture
            .as_ref()
            .unwrap()
            .rgba
            .as_flattened()
    );

    user.will_choose("gone/u.png");
    user.menu(&["File", "Export data…"]);
    user.until(|user| user.sees("its folder does not exist"));
}

#[test]
fn the_theme_and_the_panels_persist() {
    let mut user = User::open("dipoles");
    user.press(Key::T);
    let (tab, target) = (
        user.rect("Probe").center(),
        user.app().panels.rect_of(Pane::Solver).unwrap(),
    );
    user.pull(
        tab,
        target.center_bottom() - vec2(0.0, 20.0) - tab,
        PointerButton::Primary,
    );
    user.harness.run_steps(10);
    user.button(
        target.center_bottom() - vec2(0.0, 20.0),
        PointerButton::Primary,
        false,
    );
    user.harness.run_steps(5);
    assert!(user.app().panels.rect_of(Pane::Probe).unwrap().center().x < 400.0);

    let stored = serde_json::to_string(&user.app().preferences()).unwrap();
    let mut again = User::with(
        tempfile::tempdir().unwrap(),
        "dipoles".into(),
        serde_json::from_str(&stored).unwrap(),
        |_| {},
    );
    assert!(
        again.harness.ctx.theme() == eframe::egui::Theme::Light
            && again.app().panels.rect_of(Pane::Probe).unwrap().center().x < 400.0
    );
    again.menu(&["View", "Reset panels"]);
    assert!(again.app().panels.rect_of(Pane::Probe).unwrap().center().x > 1000.0);
}

#[test]
fn help_tooltips_and_presentation_mode() {
    let mut user = User::open("dipoles");
    user.harness.hover_at(user.rect("Guiding").center());
    user.until(|user| user.sees("learns where the solution is large (G)"));
    user.press(Key::F1);
    assert!(user.sees("Multiple importance sampling"));
    user.press(Key::Escape);

    let before = user.app().panels.rect_of(Pane::Flat).unwrap().area();
    user.press(Key::P);
    user.harness.run_steps(3);
    let panels = &user.app().panels;
    assert!(
        panels.rect_of(Pane::Solver).is_none()
            && panels.rect_of(Pane::Flat).unwrap().area() > before
            && user.harness.ctx.zoom_factor() > 1.0
    );
    user.press(Key::Escape);
    assert!(user.app().panels.rect_of(Pane::Solver).is_some());
}

#[test]
fn a_wall_is_made_robin_and_the_domain_screened() {
    let mut user = plate();
    user.menu(&["Edit", "l.obj: u = 2", "Robin"]);
    user.enter("Coefficient κ", "4");
    user.settle();
    user.enter("h, in k ∂u/∂n + κu = h", "4 * 7");
    user.settle();
    let inside = DVec3::new(-0.5, -0.5, 0.0);
    assert!(user.sees("κ = 4, h = 4 * 7") && (user.value_at(inside) - 7.0).abs() < 0.5);
    assert!(!user.snapshot().outline.robin.is_empty());
    user.enter("Screening σ", "30");
    user.settle();
    assert!(user.value_at(inside) < 3.0 && !user.sees("reuse between pixels is off"));
    user.press(Key::A);
    user.settle();
    assert!(user.sees("reuse between pixels is off"));

    user.command(Key::S);
    user.settle();
    let saved = Problem::open(&user.path("plate.toml")).unwrap();
    assert!(saved.has_robin() && saved.absorbing.is_empty() && saved.screening > 0.0);
}
