//! An engineer's jobs by pointer: a buried chip, a board's matrix, a changed design, and the report.

use super::*;
use crate::formats::mesh::Mesh;

fn boxes(bodies: &[(&str, [f64; 3], [f64; 3])]) -> String {
    let mut mesh = Mesh::default();
    for &(name, min, max) in bodies {
        let first = mesh.polygon_count();
        mesh.append(
            &Mesh::cuboid(min.into(), max.into(), 3),
            glam::DAffine3::IDENTITY,
        );
        mesh.name_from(first, name);
    }
    crate::formats::obj::write(&mesh)
}

/// A chip of 10 × 10 × 2 mm between a base and a lid.
fn stack(base: f64) -> String {
    boxes(&[
        ("base", [0.0, 0.0, -base], [10.0, 10.0, 0.0]),
        ("chip<b>", [0.0; 3], [10.0, 10.0, 2.0]),
        ("lid", [0.0, 0.0, 2.0], [10.0, 10.0, 3.0]),
    ])
}

const COOLED: &str = "format = 1\ndimension = 3\n[units]\nlength = 'mm'\nvalue = '°C'\n[pde]\nconductivity = 1
[[boundary]]\nmesh = 'stack.obj'\nwhere = 'nz < -0.5'\ndirichlet = 20\n[[boundary]]\nmesh = 'stack.obj'\nneumann = 0\n";

impl User {
    fn select(&mut self, start: &str) {
        let row = self
            .harness
            .get_all_by_label_contains(start)
            .next()
            .unwrap()
            .rect();
        self.click_at(row.center());
    }

    fn give(&mut self, field: &str, text: &str) {
        self.enter(field, text);
        self.settle();
    }

    fn peak_of(&mut self, name: &str) -> f64 {
        let totals = self.settle().totals.clone().unwrap();
        let body = totals.bodies.iter().find(|body| body.name == name);
        body.unwrap().max.measured.value.x
    }
}

#[test]
fn a_chip_gets_its_watts_and_a_contact_and_the_report_has_its_peak() {
    let mut user = User::open_files(&[("stack.toml", COOLED), ("stack.obj", &stack(5.0))]);
    user.menu(&["Hybrid", "Edit"]);
    assert!(user.sees("base: no material"));
    user.select("base:");
    user.give("Body's conductivity", "50");
    user.select("chip<b>:");
    user.give("Body's conductivity", "100");
    user.give("Power of the body", "2");
    assert!(user.sees("k = 100; 2 W") && user.sees("lid: no material"));
    user.click("Contacts");
    user.give("Resistance", "1e-4");
    user.press(Key::Q);
    // The base has 1 K/W, the contact 1, and the chip 0.1 to its top.
    assert!((user.peak_of("chip<b>") - 24.2).abs() < 1e-3);
    assert!(user.sees("to its surroundings: 2.1"));

    user.click("Pin the probe");
    assert!(user.settle().pins.is_some() && user.sees("Pin 1"));
    user.will_choose("report.html");
    user.menu(&["File", "Export report…"]);
    user.until(|user| user.path("report.html").exists());
    let page = std::fs::read_to_string(user.path("report.html")).unwrap();
    assert!(page.contains("chip&lt;b&gt;") && !page.contains("<b>") && page.contains("24.2"));
    assert!(page.contains("data:image/svg+xml") && page.contains("resistance = 0.0001"));

    std::fs::create_dir(user.path("copy")).unwrap();
    user.will_choose("copy/stack.toml");
    user.menu(&["File", "Save with its files…"]);
    user.until(|user| user.path("copy/stack.toml").exists());
    user.settle();
    std::fs::write(user.path("copy/stack.obj"), stack(10.0)).unwrap();
    user.until(|user| user.state().results.earlier.is_some());
    user.menu(&["Solver", "Hybrid"]);
    assert!((user.peak_of("chip<b>") - 26.2).abs() < 1e-3);
    assert!(user.sees("was 2.1") && user.state().results.pins.len() == 1);
}

#[test]
fn two_plates_become_conductors_in_air_and_give_their_matrix() {
    let plates = boxes(&[
        ("top", [0.0, 0.0, 1.0], [10.0, 10.0, 2.0]),
        ("core", [0.0; 3], [10.0, 10.0, 1.0]),
        ("bottom", [0.0, 0.0, -1.0], [10.0, 10.0, 0.0]),
    ]);
    let mut user = User::open_files(&[
        (
            "stack.toml",
            &COOLED.replace("dirichlet = 20", "convection = { h = 1, ambient = 0 }"),
        ),
        ("stack.obj", &plates),
    ]);
    user.menu(&["Hybrid", "Edit", "Words", "Electrostatics"]);
    user.settle();
    assert_eq!(user.state().problem().scaling.conductivity, 8.854e-12);
    for plate in ["top:", "bottom:"] {
        user.select(plate);
        user.click("Conductor");
        user.settle();
    }
    user.select("core:");
    user.give("Body's conductivity", "1000");
    user.press(Key::Q);
    user.settle();
    user.click("Matrix");
    user.until(|user| user.state().results.matrix.is_some());
    let matrix = user.state().results.matrix.clone().unwrap();
    assert_eq!(matrix.names, ["top", "bottom"]);
    // The air's fringe adds a few parts in ten thousand.
    let capacitance = 1000.0 * 8.854e-12 * 1e-4 / 1e-3;
    for (found, sign) in matrix
        .values
        .concat()
        .into_iter()
        .zip([1.0, -1.0, -1.0, 1.0])
    {
        assert!(
            (found / (sign * capacitance) - 1.0).abs() < 3e-3,
            "{matrix:?}"
        );
    }
    user.harness.step();
    assert!(user.sees("capacitance (F)"));
}

#[test]
fn a_selection_whose_face_is_gone_opens_marked() {
    let lost = "[[boundary]]\nmesh = 'stack.obj'\nname = 'pad'\nselect = [{ face = [5, 5, 30] }]\npower = 1\n[[boundary]]";
    let scene = COOLED.replacen("[[boundary]]", lost, 1);
    let mut user = User::open_files(&[("stack.toml", &scene), ("stack.obj", &stack(5.0))]);
    user.settle();
    assert!(user.sees("pad: its faces are gone"));
    assert!(user.state().problem().warnings[0].contains("select it again"));
    assert!(crate::problem::Problem::open(&user.path("stack.toml")).is_err());
}
