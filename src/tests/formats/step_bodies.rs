//! The rarer ways in which a STEP file gives a body, against closed forms.

use std::f64::consts::PI;

use glam::{DAffine3, DVec2, DVec3};

use super::meshes::{assert_near, bare, count_in, error_of};
use crate::problem::Problem;
use crate::testing::lathe::{self, AXES, Step, ball, tube};

fn finished(mut step: Step, items: &[String]) -> String {
    step.place(items, DAffine3::IDENTITY);
    step.text()
}

#[track_caller]
fn assert_volume(text: String, volume: f64, share: f64) -> Problem {
    let problem = bare("a.step", text);
    assert!(problem.warnings.is_empty(), "{:?}", problem.warnings);
    assert_near(problem.volume, volume, share);
    problem
}

/// A dome on a disc. The conic has its x along the axis, which it meets below the rim.
fn dome(conic: &str, rim: DVec2) -> String {
    let mut step = Step::new();
    let axes = step.axes(DVec3::ZERO, DVec3::Y, DVec3::Z);
    let curve = step.add(conic.replace("AXES", &axes));
    let surface = step.add(format!("SURFACE_OF_REVOLUTION('',{curve},{AXES})"));
    let level = step.axes(DVec3::Z * rim.y, DVec3::Z, DVec3::X);
    let plane = step.add(format!("PLANE('',{level})"));
    let edge = step.circle(rim);
    let faces = [
        step.face("", &surface, &[(edge.clone(), false)]),
        step.face("", &plane, &[(edge, true)]),
    ];
    let solid = step.solid_of("", &faces);
    finished(step, &[solid])
}

#[test]
fn revolved_conics_close_at_their_axis() {
    // r² = 6z, r² = 4 (z² − 1), and half of a spheroid.
    for (conic, rim, volume) in [
        ("PARABOLA('',AXES,1.5)", [6.0, 6.0], 108.0 * PI),
        (
            "HYPERBOLA('',AXES,1.,2.)",
            [32_f64.sqrt(), 3.0],
            80.0 * PI / 3.0,
        ),
        ("ELLIPSE('',AXES,7.,2.)", [2.0, 0.0], 56.0 * PI / 3.0),
    ] {
        assert_volume(dome(conic, rim.into()), volume, 0.007);
    }
}

#[test]
fn a_spindle_torus_is_the_part_that_it_selects() {
    let center = |radius: f64| Some([radius, 0.0]);
    let tip = 12_f64.sqrt();
    let lemon = [
        ([0.0, -tip], center(-2.0)),
        ([2.0, 0.0], center(-2.0)),
        ([0.0, tip], None),
    ];
    let apple = [
        ([0.0, -tip], center(2.0)),
        ([6.0, 0.0], center(2.0)),
        ([0.0, tip], None),
    ];
    for (flag, profile) in [("F", lemon), ("T", apple)] {
        let mut step = Step::new();
        let surface = step.add(format!(
            "DEGENERATE_TOROIDAL_SURFACE('',{AXES},2.,4.,.{flag}.)"
        ));
        let face = step.face("", &surface, &[]);
        let solid = step.solid_of("", &[face]);
        assert_volume(
            finished(step, &[solid]),
            lathe::measures(&profile)[1],
            0.007,
        );
    }
}

#[test]
fn loose_surfaces_are_sewn_where_they_close() {
    let profile = tube([2.0, 3.0], [5.0, 6.0]);
    for is_whole in [true, false] {
        let mut step = Step::new();
        let faces = step.faces("loose", &profile);
        let mut items: Vec<String> = Vec::new();
        for face in &faces[usize::from(!is_whole)..] {
            let shell = step.add(format!("OPEN_SHELL('',({face}))"));
            items.push(step.add(format!("SHELL_BASED_SURFACE_MODEL('',({shell}))")));
        }
        items.push(step.solid("pin", &tube([0.0, 1.0], [0.0, 1.0])));
        let problem = bare("a.step", finished(step, &items));
        assert_near(problem.volume, if is_whole { 6.0 * PI } else { PI }, 0.002);
        assert_eq!(problem.warnings.concat().contains("3 bodies"), !is_whole);
        // The solid's faces have the first numbers either way.
        assert_eq!(
            count_in(&problem, "face_2"),
            count_in(&problem, "pin_side_1")
        );
    }
}

#[test]
fn a_scrap_of_a_solid_is_no_sheet() {
    let mut step = Step::new();
    let mut faces = step.faces("", &tube([0.0, 5.0], [0.0, 5.0]));
    faces.push(step.faces("", &tube([0.0, 0.02], [6.0, 7.0])).remove(0));
    let solid = step.solid_of("", &faces);
    let problem = assert_volume(finished(step, &[solid]), 125.0 * PI, 0.002);
    assert_eq!(crate::grid::refusal(&problem), None);
}

/// A tetrahedron of volume 36, as one plain face and one of a strip and a fan.
fn tessellated(step: &mut Step) -> String {
    let points = step.add("COORDINATES_LIST('',4,((0.,0.,0.),(6.,0.,0.),(0.,6.,0.),(0.,0.,6.)))");
    let base = step.add(format!(
        "TRIANGULATED_FACE('base',{points},3,(),$,(3,2,1),((1,2,3)))"
    ));
    let rest = step.add(format!(
        "COMPLEX_TRIANGULATED_FACE('',{points},4,(),$,(),((1,2,4,3)),((4,3,1)))"
    ));
    step.add(format!("TESSELLATED_SOLID('wedge',({base},{rest}),$)"))
}

#[test]
fn triangles_are_read_only_where_there_is_no_solid() {
    let mut step = Step::new();
    let triangles = tessellated(&mut step);
    let text = finished(step, &[triangles]);
    assert!(error_of("a.step", text.replace("(3,2,1)", "(3,2,5)")).contains("not from 1 to 4"));
    let problem = assert_volume(text, 36.0, 1e-9);
    assert_eq!(
        ["wedge", "base", "face_2"].map(|group| count_in(&problem, group)),
        [4, 1, 3]
    );

    let mut step = Step::new();
    let items = [tessellated(&mut step), step.solid("", &ball(1.0))];
    assert_volume(finished(step, &items), 4.0 * PI / 3.0, 0.005);
}

#[test]
fn a_product_has_all_its_shapes_where_an_operator_puts_it() {
    let mut step = Step::new();
    let [assembly, part] = [(); 2].map(|()| {
        let definition = step.add("PRODUCT_DEFINITION('','',$,$)");
        step.add(format!("PRODUCT_DEFINITION_SHAPE('','',{definition})"))
    });
    let aspect = step.add(format!("SHAPE_ASPECT('','',{part},.F.)"));
    let property = step.add(format!("PROPERTY_DEFINITION('','',{aspect})"));
    let mut shapes = vec![step.shape(&[AXES.to_owned()])];
    for low in [0.0, 2.0, 4.0] {
        let solid = step.solid("", &tube([0.0, 1.0], [low, low + 1.0]));
        shapes.push(step.shape(&[solid]));
    }
    for (owner, shape) in [&assembly, &part, &part, &property]
        .into_iter()
        .zip(&shapes)
    {
        step.add(format!("SHAPE_DEFINITION_REPRESENTATION({owner},{shape})"));
    }
    let origin = step.triple("CARTESIAN_POINT", DVec3::splat(10.0));
    let up = step.triple("DIRECTION", DVec3::Y);
    let operator = step.add(format!(
        "CARTESIAN_TRANSFORMATION_OPERATOR_3D('','','',$,$,{origin},2.,{up})"
    ));
    step.add(format!(
        "(REPRESENTATION_RELATIONSHIP('','',{},{})REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({operator})\
         SHAPE_REPRESENTATION_RELATIONSHIP())",
        shapes[1], shapes[0]
    ));
    let problem = assert_volume(step.text(), 24.0 * PI, 0.002);
    assert!(problem.extent.max.distance(DVec3::new(12.0, 20.0, 12.0)) < 1e-6);
}

#[test]
fn a_bump_within_a_flat_face_is_followed() {
    // A patch of quadratic spans lies on a disc. One control point stands 2 high, away from
    // the lines along which bends are measured.
    let mut step = Step::new();
    let mut rows: Vec<String> = Vec::new();
    for x in 0..26 {
        let mut point = |y: u32| {
            let height = if [x, y] == [9, 15] { 2.0 } else { 0.0 };
            let place = DVec3::new(f64::from(x) - 12.5, f64::from(y) - 12.5, 1.0 + height);
            step.triple("CARTESIAN_POINT", place)
        };
        rows.push(format!(
            "({})",
            (0..26).map(&mut point).collect::<Vec<String>>().join(",")
        ));
    }
    let patch = step.add(format!(
        "QUASI_UNIFORM_SURFACE('',2,2,({}),.UNSPECIFIED.,.F.,.F.,.F.)",
        rows.join(",")
    ));
    let mut faces = step.faces("", &tube([0.0, 8.0], [0.0, 1.0]));
    let rim = step.circle(DVec2::new(8.0, 1.0));
    faces[2] = step.face("", &patch, &[(rim, true)]);
    let solid = step.solid_of("", &faces);
    // The bump holds its height times the area of a span, and rises to (3/4)² of its height.
    let problem = assert_volume(finished(step, &[solid]), 64.0 * PI + 2.0, 0.003);
    assert_near(problem.extent.max.z - 1.0, 1.125, 0.1);
}

#[test]
fn a_face_that_misses_its_edges_is_an_error() {
    let error = error_of(
        "a.step",
        dome("PARABOLA('',AXES,0.2)", DVec2::new(6.0, 6.0)),
    );
    assert!(
        error.contains("ADVANCED_FACE has edges that are far from its surface"),
        "{error}"
    );
}
