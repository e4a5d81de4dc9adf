//! Assemblies with curved joints. Their answers must not depend on where their seams are, nor on
//! their order.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::unions::rounds;
use crate::formats::mesh::Mesh;
use crate::formats::obj;
use crate::geometry::Sidedness;
use crate::grid::Grid;
use crate::problem::Problem;
use crate::testing::lathe::{self, Corner, Step, ball, polygon, tube};
use crate::testing::parts::placement;
use crate::testing::{Random, try_problem};

type Placed = (&'static str, Vec<Corner>, DAffine3);

/// Returns the file's name and its text.
fn as_step(bodies: &[Placed]) -> (&'static str, String) {
    let mut step = Step::new();
    for (name, profile, place) in bodies {
        let solid = step.solid(name, profile);
        step.place(&[solid], *place);
    }
    ("a.step", step.text())
}

/// Each body has its own number of segments.
fn as_mesh(bodies: &[Placed], random: &mut Random) -> (&'static str, String) {
    let mut all = Mesh::default();
    for (name, profile, place) in bodies {
        let segments = random.between(60.0, 90.0) as u32;
        all.append(&lathe::mesh(name, profile, segments), *place);
    }
    ("a.obj", obj::write(&all))
}

/// `FILE` stands for the file in the scene.
fn open((name, text): &(&str, String), scene: &str) -> Arc<Problem> {
    let scene = scene.replace("FILE", &format!("mesh = '{name}'"));
    try_problem(3, &scene, &[(name, text)]).unwrap().into()
}

fn area(problem: &Problem) -> f64 {
    problem.areas.iter().sum::<f64>() * problem.frame.scale.powi(2)
}

/// Returns the flux of the first entry, in units that are the same for every placing.
fn flow(problem: &Arc<Problem>, unknowns: usize) -> f64 {
    let mut grid = Grid::new(problem, None, usize::MAX).unwrap();
    while grid.solution().statistics.unknowns < unknowns && grid.solution().statistics.end.is_none()
    {
        grid.refine(&|| false).unwrap();
    }
    grid.solution().sums().fluxes[0].x * problem.frame.scale
}

fn says(problem: &Problem, words: &str) -> bool {
    problem
        .warnings
        .iter()
        .any(|warning| warning.contains(words))
}

fn turned(random: &mut Random) -> DAffine3 {
    DAffine3::from_rotation_z(random.between(0.0, TAU))
}

/// A block has a bore with a rounded floor. A pin stands in that, with a collar round it and a ball
/// in its top. The second profile is the union's.
fn stack(random: &mut Random) -> (Vec<Placed>, Vec<Corner>) {
    let fillet = Some([2.0, 3.0]);
    let socket = Some([0.0, 11.0]);
    let outside = [[0.0, 0.0], [6.0, 0.0], [6.0, 6.0], [3.0, 6.0]];
    let mut block = polygon(&outside);
    block.extend([([3.0, 3.0], fillet), ([2.0, 2.0], None), ([0.0, 2.0], None)]);
    let pin = vec![
        ([0.0, 2.0], None),
        ([2.0, 2.0], fillet),
        ([3.0, 3.0], None),
        ([3.0, 11.0], None),
        ([2.0, 11.0], socket),
        ([0.0, 9.0], None),
    ];
    let mut union = polygon(&outside);
    union.extend(polygon(&[
        [3.0, 8.0],
        [4.5, 8.0],
        [4.5, 9.5],
        [3.0, 9.5],
        [3.0, 11.0],
    ]));
    union.extend([([2.0, 11.0], socket), ([0.0, 13.0], None)]);

    let tumbled = DAffine3 {
        translation: 11.0 * DVec3::Z,
        ..placement(random, 3)
    };
    let mut bodies = vec![
        ("block", block, turned(random)),
        ("pin", pin, turned(random)),
        ("collar", tube([3.0, 4.5], [8.0, 9.5]), turned(random)),
        ("ball", ball(2.0), tumbled),
    ];
    let whole = placement(random, 3);
    for last in (0..bodies.len()).rev() {
        bodies.swap(last, random.between(0.0, last as f64 + 1.0) as usize);
        bodies[last].2 = whole * bodies[last].2;
    }
    (bodies, union)
}

const COOLED: &str = "[[boundary]]\nFILE\ngroup = 'block_side_0'\ndirichlet = 1
                      [[boundary]]\nFILE\nrobin = { coefficient = 0.005 }\n";

#[test]
fn a_stack_of_turned_parts_keeps_its_area_and_its_heat_flow() {
    let (_, union) = stack(&mut Random::new(0));
    let [right_area, _] = lathe::measures(&union);
    let fused = as_step(&[("block", union, DAffine3::IDENTITY)]);
    let right_flow = flow(&open(&fused, COOLED), 20_000);
    let mut faults: Vec<String> = Vec::new();
    for seed in 0..rounds(100) / 16 {
        let mut random = Random::new(seed);
        let (bodies, _) = stack(&mut random);
        for file in [as_step(&bodies), as_mesh(&bodies, &mut random)] {
            let problem = open(&file, COOLED);
            let misses = [
                area(&problem) / right_area,
                flow(&problem, 8000) / right_flow,
            ];
            // Only a mesh leaves it in doubt whether its slivers are gaps.
            let expected = usize::from(file.0 == "a.obj");
            if misses.iter().any(|ratio| (ratio - 1.0).abs() > 0.003)
                || problem.warnings.len() != expected
                || (expected == 1 && !says(&problem, "taken as joints"))
            {
                faults.push(format!(
                    "{seed}, {}: {misses:?} {:?}",
                    file.0, problem.warnings
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn materials_meet_all_over_a_turned_joint() {
    // From the heater's bore to the block's outside, the conductance is 2πL / Σ ln(r₂/r₁)/k.
    let right = TAU * 4.0 / (2_f64.ln() / 20.0 + 1.5_f64.ln() / 50.0);
    let scene = "[[boundary]]\nFILE\ngroup = 'heater_side_3'\ndirichlet = 1
                 [[boundary]]\nFILE\ngroup = 'block_side_1'\ndirichlet = 0
                 [[boundary]]\nFILE\nneumann = 0
                 [[material]]\nFILE\ngroup = 'heater'\nconductivity = 20
                 [[material]]\nFILE\ngroup = 'block'\nconductivity = 50";
    for seed in 0..rounds(100) / 50 {
        let mut random = Random::new(seed);
        let bodies = [
            ("heater", tube([1.0, 2.0], [0.0, 4.0]), turned(&mut random)),
            ("block", tube([2.0, 3.0], [0.0, 4.0]), turned(&mut random)),
        ];
        let problem = open(&as_step(&bodies), scene);
        assert!(!problem.regions().unwrap().behind.contains(&0));
        let found = flow(&problem, 30_000);
        assert!((found / right - 1.0).abs() < 0.005, "{found} for {right}");
    }
}

#[test]
fn a_clearance_and_a_wall_that_are_finer_than_the_facets_stay() {
    let scene = "[[boundary]]\nFILE\ndirichlet = 1";
    let mut random = Random::new(3);
    // At a radius of 8, facets sag by 0.01.
    for gap in [0.002, 0.006] {
        let bodies = [
            ("pin", tube([0.0, 8.0], [0.0, 5.0]), turned(&mut random)),
            (
                "ring",
                tube([8.0 + gap, 10.0], [1.0, 4.0]),
                turned(&mut random),
            ),
        ];
        let problem = open(&as_step(&bodies), scene);
        assert!(problem.assembly.joints.is_empty(), "{gap}");
        assert!(says(&problem, "gaps between bodies"), "{gap}");

        let sleeve = tube([8.0, 8.0 + gap], [0.0, 5.0]);
        let [_, volume] = lathe::measures(&sleeve);
        let problem = open(&as_step(&[("sleeve", sleeve, turned(&mut random))]), scene);
        assert!(problem.warnings.is_empty() && (problem.volume / volume - 1.0).abs() < 0.003);
    }
}

#[test]
fn rims_that_only_meet_along_a_circle_are_not_lifted() {
    let mut random = Random::new(4);
    let bodies = [
        ("boss", tube([0.0, 2.0], [0.0, 1.0]), turned(&mut random)),
        ("ring", tube([2.0, 3.0], [1.0, 2.0]), turned(&mut random)),
    ];
    let problem = open(&as_step(&bodies), "[[boundary]]\nFILE\ndirichlet = 1");
    assert_eq!(problem.defects.slivers.count, 0);
}

#[test]
fn a_fillet_that_leaves_a_plate_within_the_tolerance_makes_no_folds() {
    // The rail is so long that the first facets of its fillet are within the tolerance of the plate.
    let mut rail = polygon(&[[140.0, -4.0], [150.0, -4.0]]);
    rail.extend([
        ([150.0, -0.25], Some([149.75, -0.25])),
        ([149.75, 0.0], None),
        ([140.0, 0.0], None),
    ]);
    let plate = Mesh::cuboid(
        DVec3::new(143.0, -35.0, 0.0),
        DVec3::new(165.0, 52.0, 3.0),
        3,
    );
    for seed in 0..rounds(100) / 25 {
        let mut random = Random::new(seed);
        let mut all = Mesh::default();
        all.append(&lathe::mesh("rail", &rail, 64), turned(&mut random));
        all.append(&plate, DAffine3::IDENTITY);
        let problem = open(
            &("a.obj", obj::write(&all)),
            "[[boundary]]\nFILE\ndirichlet = 'x'",
        );
        assert!(problem.warnings.is_empty(), "{:?}", problem.warnings);

        // Each wall must have the domain behind it, and none before it.
        let surface = &problem.surface;
        let is_inside = |point: DVec3| problem.enclosure.contains(surface, point);
        let walls =
            (0..surface.faces.len()).filter(|&face| problem.sidedness[face] == Sidedness::Wall);
        let is_wrong = |&face: &usize| {
            let offset = 1e-10 * surface.normal(face).unwrap_or_default();
            is_inside(surface.centroid(face) + offset)
                || !is_inside(surface.centroid(face) - offset)
        };
        let wrong: f64 = walls
            .filter(is_wrong)
            .map(|face| surface.area_vector(face).length())
            .sum();
        // Folds are cut to a ten-millionth of the diagonal, so one that narrow may stay.
        assert!(wrong < 4e-7, "{seed}: {wrong}");
    }
}

#[test]
fn a_shell_that_crosses_itself_holds_its_overlap_once() {
    // The profile loops over itself, and winds twice round a unit square at radii from 3 to 4.
    let profile = polygon(&[
        [2.0, 0.0],
        [6.0, 0.0],
        [6.0, 3.0],
        [3.0, 3.0],
        [3.0, 2.0],
        [4.0, 2.0],
        [4.0, 4.0],
        [2.0, 4.0],
    ]);
    let outline = polygon(&[
        [2.0, 0.0],
        [6.0, 0.0],
        [6.0, 3.0],
        [4.0, 3.0],
        [4.0, 4.0],
        [2.0, 4.0],
    ]);
    let [folded, plain] = [profile, outline].map(|own| {
        let text = obj::write(&lathe::mesh("block", &own, 24));
        open(&("a.obj", text), COOLED)
    });
    assert!(says(&folded, "self-intersecting"), "{:?}", folded.warnings);
    assert!((folded.volume / plain.volume - 1.0).abs() < 1e-6);
    assert!((area(&folded) / area(&plain) - 1.0).abs() < 1e-6);
    assert!((flow(&folded, 5000) / flow(&plain, 5000) - 1.0).abs() < 1e-3);
}

#[test]
fn a_solid_within_a_solid_is_material_and_a_void_is_not() {
    let mut step = Step::new();
    let [outer, inner] = [3.0, 2.0].map(|radius| {
        let faces = step.faces("", &ball(radius));
        step.shell(&faces)
    });
    let hollow = step.add(format!("BREP_WITH_VOIDS('',{outer},({inner}))"));
    let core = step.solid("core", &ball(1.0));
    let die = step.solid("die", &tube([0.0, 0.3], [0.0, 0.3]));
    step.place(&[die, hollow, core], DAffine3::IDENTITY);
    let problem = open(
        &("a.step", step.text()),
        "[[boundary]]\nFILE\ndirichlet = 1",
    );
    let right = 4.0 / 3.0 * PI * (27.0 - 8.0 + 1.0);
    assert!((problem.volume / right - 1.0).abs() < 0.005);
    assert!((area(&problem) / (4.0 * PI * 14.0) - 1.0).abs() < 0.003);
    assert_eq!(
        problem
            .faces_of(0)
            .filter(|&face| problem.surface.centroid(face).length() < 0.08)
            .count(),
        0
    );
}

#[test]
fn a_cavity_keeps_its_condition_and_a_material_needs_no_entry_in_any_order() {
    let cuboid = |name: &str, min: [f64; 3], max: [f64; 3]| {
        let mut mesh = Mesh::cuboid(min.into(), max.into(), 3);
        mesh.name_from(0, name);
        mesh
    };
    let board = cuboid("board", [1.0, 1.0, 1.0], [5.0, 3.0, 2.0]);
    let trace = cuboid("trace", [2.0, 1.5, 2.0], [3.0, 2.5, 2.5]);
    let conductor = "[[boundary]]\nFILE\ngroup = 'trace'\nrole = 'cavity'\ndirichlet = 1\n";
    let insulated = "[[boundary]]\nFILE\nneumann = 0\n";
    let in_air = |length: f64| {
        format!(
            "[[boundary]]\nbox = {{ min = [0, 0, 0], max = [{length}, 4, 4] }}\nrole = 'solid'\nneumann = 0
             [[material]]\nFILE\ngroup = 'board'\nconductivity = 4\n"
        )
    };
    for order in [[&board, &trace], [&trace, &board]] {
        let mut all = Mesh::default();
        for body in order {
            all.append(body, DAffine3::IDENTITY);
        }
        let file = ("a.obj", obj::write(&all));
        for (rest, conducting, volume) in [
            (insulated.to_owned(), 1.0, 8.0),
            (in_air(6.0), 4.0, 95.5),
            (in_air(4.0), 4.0, 63.5),
        ] {
            let problem = open(&file, &(conductor.to_owned() + &rest));
            let found = problem.areas[0] * problem.frame.scale.powi(2);
            assert!(
                (found - conducting).abs() + (problem.volume - volume).abs() < 1e-6,
                "{rest}"
            );
            assert_eq!(says(&problem, "leaves the domain"), volume == 63.5);
        }
    }
}

#[test]
fn a_missing_side_takes_a_dirichlet_value_only_from_most_of_its_rim() {
    let cube = obj::write(&Mesh::cuboid(DVec3::ZERO, DVec3::ONE, 3));
    let file = ("a.obj", cube.replace("f 5 6 8 7", ""));
    for (held, right) in [
        ("nx > 0.5", 1.0),
        ("nx < -0.5", 1.0),
        ("ny > 0.5", 1.0),
        ("ny < -0.5", 1.0),
        ("nx > -0.5", 5.0),
    ] {
        let scene = format!(
            "[[boundary]]\nFILE\nwhere = '{held}'\ndirichlet = 1\n[[boundary]]\nFILE\nneumann = 0"
        );
        let problem = open(&file, &scene);
        assert!((problem.areas[0] * 3.0 - right).abs() < 1e-9, "{held}");
    }
}

#[test]
fn a_unit_that_is_contradicted_or_missing_is_warned_of() {
    let (_, millimetres) = as_step(&[("pin", tube([0.0, 1.0], [0.0, 1.0]), DAffine3::IDENTITY)]);
    let (_, metres) = as_step(&[("pin", tube([0.0, 1.0], [2.0, 3.0]), DAffine3::IDENTITY)]);
    let metres = metres.replace(".MILLI.", "$");
    let second = "[[boundary]]\nmesh = 'm.step'\ndirichlet = 0";
    for (keys, warning) in [
        ("", None),
        ("[units]\nlength = 'mm'\nvalue = 'K'", None),
        ("[units]\nlength = 'in'", Some("the unit of mm.step is mm")),
        ("[units]\nvalue = 'K'", Some("has no `length`")),
        (second, Some("that of m.step is m:")),
    ] {
        let scene = format!("[[boundary]]\nmesh = 'mm.step'\ndirichlet = 1\n{keys}");
        let problem =
            try_problem(3, &scene, &[("mm.step", &millimetres), ("m.step", &metres)]).unwrap();
        assert_eq!(problem.stated_length(), Some("mm"));
        assert_eq!(problem.warnings.len(), usize::from(warning.is_some()));
        assert!(warning.is_none_or(|words| says(&problem, words) && says(&problem, "unit")));
    }
}

#[test]
#[cfg(feature = "viewer")]
fn a_bare_file_brings_its_unit_only_to_be_edited() {
    let folder = tempfile::tempdir().unwrap();
    let (name, text) = as_step(&[("pin", tube([0.0, 1.0], [0.0, 1.0]), DAffine3::IDENTITY)]);
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    let edited = crate::scene::Scene::open_to_edit(&path).unwrap();
    assert_eq!(edited.units.length, Some(("mm", 1e-3)));
    assert_eq!(Problem::open(&path).unwrap().units.length, None);
}
