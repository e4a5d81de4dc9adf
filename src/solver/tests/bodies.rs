//! Powers, contacts, each body's numbers and the matrix, against closed forms.

use std::f64::consts::TAU;

use super::engineering::{HYBRID, assert_measures, assert_unbiased, cuboid, totals_of};
use super::*;
use crate::formats::obj;
use crate::solver::matrix::{Job, Matrix};

/// 3 flow from a chip, through a contact of 0.25, to a base whose far end is at 0.
fn chip_on_base(dimension: usize, gap: f64, contact: &str) -> Result<Problem> {
    let chip = cuboid(dimension, [-gap, 0.0, 0.0], [1.0 - gap, 1.0, 1.0]);
    let base = cuboid(dimension, [1.0, 0.0, 0.0], [2.0, 1.0, 1.0]);
    let scene = format!(
        "[[material]]\nname = 'chip'\n{chip}\nconductivity = 2\npower = 3
         [[material]]\nname = 'base'\n{base}\nconductivity = 4
         [[boundary]]\n{base}\nwhere = 'x > 1.99'\ndirichlet = 0
         [[boundary]]\n{base}\nneumann = 0
         [[boundary]]\n{chip}\nrobin = {{ coefficient = 1e-9 }}\n{contact}"
    );
    try_problem(dimension, &scene, &[])
}

const CONTACT: &str = "[[contact]]\nbetween = ['base', 'chip']\nresistance = 0.25";

#[track_caller]
fn assert_chip_on_base(totals: &Totals, largest_error: f64) {
    let [chip, base] = &totals.bodies[..] else {
        panic!("{totals:?}")
    };
    assert_measures(base.mean, 0.375, largest_error);
    assert_measures(base.max.measured, 0.75, largest_error);
    assert_measures(chip.min.measured, 1.5, largest_error);
    assert_measures(chip.mean, 2.0, largest_error);
    assert_measures(chip.max.measured, 2.25, largest_error);
    assert_measures(totals.boundaries[1].max.measured, 0.75, largest_error);
    assert_measures(totals.boundaries[0].flux, -3.0, largest_error);
}

#[test]
fn the_grid_gives_each_bodys_numbers_across_a_contact() {
    for dimension in [2, 3] {
        let problem = chip_on_base(dimension, 0.0, CONTACT).unwrap().into();
        let totals = totals_of(&problem, Backend::Cpu, HYBRID, 8);
        assert_chip_on_base(&totals, 1e-4);
        let chip = &totals.bodies[0];
        assert!(
            (chip.volume - 1.0).abs() < 1e-9 && chip.max.places[0].x < 1e-3,
            "{chip:?}"
        );
    }
}

#[test]
fn walks_give_each_bodys_numbers_across_a_contact() {
    let problem = chip_on_base(2, 0.0, CONTACT).unwrap().into();
    assert_chip_on_base(&totals_of(&problem, Backend::Cpu, UNIFORM, 12), 0.6);
}

/// The jump varies along the contact: u is `(x + 1/2) e(y)` beyond it and `(2x − 1/2) e(y)` before,
/// where e is linear, and 2 flow through it for each unit of e.
fn uneven_jump(dimension: usize) -> Arc<Problem> {
    let exact = "(1 + y)*(2*x - 0.5 + step(0, x)*(1 - x))";
    let scene = format!(
        "[reference]\nexact = '{exact}'
         [[material]]\n{}\nconductivity = 2\n[[material]]\n{}\nconductivity = 1
         [[contact]]\nbetween = [1, 2]\nresistance = 0.5
         [[boundary]]\n{}\ndirichlet = '{exact}'",
        cuboid(dimension, [0.0, -9.0, -9.0], [9.0; 3]),
        cuboid(dimension, [-9.0; 3], [9.0; 3]),
        cuboid(dimension, [-1.0; 3], [1.0; 3]),
    );
    problem(dimension, &scene)
}

fn walks_cross_contacts(backend: Backend) {
    // Stars on a contact are small, so the software driver gets one case.
    assert_unbiased(&uneven_jump(3), backend, 16);
    if backend == Backend::Cpu {
        assert_unbiased(&uneven_jump(2), backend, 24);
    }
}

#[test]
fn the_grid_finds_a_peak_within_a_body() {
    // u = (1 − x²) + (1 − y²), which is 2 in the middle.
    let square = cuboid(2, [-1.0; 3], [1.0; 3]);
    let scene = format!(
        "[[material]]\n{square}\nconductivity = 1\npower = 16\n[[boundary]]\n{square}\ndirichlet = '2 - x^2 - y^2'"
    );
    let totals = totals_of(&problem(2, &scene), Backend::Cpu, HYBRID, 8);
    let peak = totals.bodies[0].max;
    assert_measures(peak.measured, 2.0, 1e-4);
    assert!(peak.places[0].length() < 1e-3, "{peak:?}");
    assert_measures(totals.boundaries[0].max.measured, 1.0, 1e-4);
    assert_measures(totals.boundaries[0].min.measured, 0.0, 1e-4);
}

#[test]
fn a_gap_bonds_a_clearance_that_is_otherwise_named() {
    for dimension in [2, 3] {
        let apart = chip_on_base(dimension, 0.01, "").unwrap();
        let names_both = |warning: &String| {
            warning.contains("\"chip\" is heated, and lies 1.0e-2 clear of \"base\"")
        };
        assert!(
            apart.warnings.iter().any(names_both),
            "{:?}",
            apart.warnings
        );

        let bonded = chip_on_base(dimension, 0.01, &format!("{CONTACT}\ngap = 0.01")).unwrap();
        assert!(bonded.warnings.is_empty(), "{:?}", bonded.warnings);
        let totals = totals_of(&bonded.into(), Backend::Cpu, HYBRID, 8);
        // One of the two has grown by the gap, and each has about 0.0075 across that.
        let peak = totals.bodies[0].max.measured.value.x;
        assert!((peak - 2.2575).abs() < 5e-4, "{peak}");
    }
}

#[test]
fn a_gap_bonds_a_pin_in_its_bore() {
    let disc = |radius: f64| format!("ball = {{ center = [0, 0], radius = {radius} }}");
    let mut ring = crate::formats::mesh::Mesh::default();
    for (radius, first) in [(1.02, 0), (2.0, 90)] {
        for side in 0..90 {
            ring.add_vertex(
                (radius * glam::DVec2::from_angle(TAU * f64::from(side) / 90.0)).extend(0.0),
            );
            ring.push(&[first + side, first + (side + 1) % 90]);
        }
    }
    let scene = format!(
        "[[material]]\nname = 'pin'\n{0}\nconductivity = 1\npower = 1
         [[material]]\nname = 'ring'\nmesh = 'ring.obj'\nconductivity = 1
         [[contact]]\nbetween = ['pin', 'ring']\ngap = 0.03\nresistance = 1
         [[boundary]]\nmesh = 'ring.obj'\nwhere = 'x^2 + y^2 > 3'\ndirichlet = 0
         [[boundary]]\nmesh = 'ring.obj'\nneumann = 0\n[[boundary]]\n{0}\nneumann = 0",
        disc(1.0)
    );
    let problem = try_problem(2, &scene, &[("ring.obj", &obj::write(&ring))]).unwrap();
    let totals = totals_of(&problem.into(), Backend::Cpu, HYBRID, 8);
    let right = ((2.0_f64 / 1.02).ln() + 1.0 / 1.02 + 0.5) / TAU;
    let peak = totals.bodies[0].max.measured.value.x;
    assert!((peak / right - 1.0).abs() < 3e-3, "{peak} for {right}");
}

#[test]
fn a_mistake_in_a_contact_or_a_power_names_its_place() {
    let between = "[[contact]]\nbetween = ['base', 'chip']";
    let twice = format!("{between}\n{between}");
    let hidden = format!(
        "[[material]]\n{}\nconductivity = 1\npower = 1",
        cuboid(2, [1.2, 0.2, 0.0], [1.5, 0.5, 0.0])
    );
    for (gap, tables, line, cause) in [
        (
            0.0,
            "[[contact]]\nbetween = ['base', 'chap']",
            23,
            "did you mean `chip`",
        ),
        (
            0.0,
            "[[contact]]\nbetween = ['base']",
            23,
            "names two materials",
        ),
        (
            0.0,
            "[[contact]]\nbetween = ['base', 2]",
            23,
            "one material twice",
        ),
        (
            0.0,
            &format!("{between}\nresistance = -1"),
            24,
            "not negative",
        ),
        (0.0, &format!("{between}\ngap = nan"), 24, "not negative"),
        (0.0, &twice, 24, "already, on line 22"),
        (0.1, between, 22, "never meet"),
        (
            0.1,
            &format!("{between}\ngap = 0.05"),
            22,
            "even within a `gap` of 0.05",
        ),
        (0.0, &hidden, 22, "nowhere to go"),
        (
            0.0,
            &format!("{hidden}\nsource = 1"),
            25,
            "`power` or `source`, not both",
        ),
    ] {
        let error = chip_on_base(2, gap, tables).err().unwrap().to_string();
        assert!(
            error.contains(&format!("scene.toml:{line}")) && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn the_audit_does_not_mistake_its_own_rounding_for_the_grids_error() {
    let scene = format!(
        "[pde]\nconductivity = 1e4\n[[boundary]]\n{}\nconvection = {{ h = 1, ambient = 25 }}",
        cuboid(3, [0.0; 3], [1.0, 0.4, 0.03])
    );
    let mut solving = solver(&problem(3, &scene), Backend::Cpu, HYBRID, 8);
    run(&mut solving, 4000);
    assert_eq!(solving.solver.warnings(&solving.estimate), [""; 0]);
}

fn matrix_of(problem: &Problem, backend: Backend, settings: Settings, wpp: u32) -> Matrix {
    let job = Job {
        problem,
        backend,
        adapter: Adapter::default(),
        settings,
        goal: Goal::walks(wpp),
        interrupted: &|| false,
        report: &|_| {},
    };
    job.run().unwrap()
}

#[track_caller]
fn assert_matrix(matrix: &Matrix, right: &[&[f64]], largest_error: f64) {
    for (row, right) in right.iter().enumerate() {
        for (column, &right) in right.iter().enumerate() {
            let measured = Measured {
                value: glam::DVec3::splat(matrix.values[row][column]),
                error: glam::DVec3::splat(matrix.errors[row][column]),
            };
            assert_measures(measured, right, largest_error);
        }
    }
}

#[test]
fn the_grid_gives_a_matrix_whatever_else_drives_the_problem() {
    let bar = |from: f64, length: f64| {
        let shape = cuboid(2, [0.0, from, 0.0], [length, from + 1.0, 0.0]);
        format!(
            "[[boundary]]\n{shape}\nwhere = 'x < 0.01'\ndirichlet = 7
             [[boundary]]\n{shape}\nwhere = 'x > {length} - 0.01'\ndirichlet = -2\n[[boundary]]\n{shape}\nneumann = 5\n"
        )
    };
    let scene = format!(
        "[pde]\nconductivity = 3\nsource = 4\n{}{}",
        bar(0.0, 1.0),
        bar(2.0, 2.0)
    );
    let matrix = matrix_of(&problem(2, &scene), Backend::Cpu, HYBRID, 4);
    assert_eq!(
        matrix.names,
        ["boundary 1", "boundary 2", "boundary 4", "boundary 5"]
    );
    let right: [&[f64]; 4] = [
        &[3.0, -3.0, 0.0, 0.0],
        &[-3.0, 3.0, 0.0, 0.0],
        &[0.0, 0.0, 1.5, -1.5],
        &[0.0, 0.0, -1.5, 1.5],
    ];
    assert_matrix(&matrix, &right, 1e-4);
}

fn walks_give_a_matrix_row_by_row(backend: Backend) {
    let pair = |zeros: &str| {
        let ball = |x: f64| {
            format!(
                "[[boundary]]\nball = {{ center = [{x}, {zeros}], radius = 1 }}\ndirichlet = 3\n"
            )
        };
        format!("[domain]\noutside = true\n{}{}", ball(-1.5), ball(1.5))
    };
    // Maxwell's series for two spheres, and the closed form for two wires.
    let beta = 1.5_f64.acosh();
    let series = |first: i32| -> f64 {
        let terms = (0..40).map(|n| beta.sinh() / (f64::from(2 * n + first) * beta).sinh());
        2.0 * TAU * terms.sum::<f64>()
    };
    let (own, mutual) = (series(1), -series(2));
    let spheres = matrix_of(&problem(3, &pair("0, 0")), backend, UNIFORM, 10);
    assert_matrix(&spheres, &[&[own, mutual], &[mutual, own]], 0.3);
    let own = TAU / 2.0 / beta;
    let wires = matrix_of(&problem(2, &pair("0")), backend, UNIFORM, 6);
    assert_matrix(&wires, &[&[own, -own], &[-own, own]], 0.1);
}

on_each_backend!(walks_cross_contacts, walks_give_a_matrix_row_by_row);
