//! STEP against closed forms.

use std::f64::consts::PI;

use super::meshes::{assert_near, bare, count_in, error_of};
use super::*;

#[test]
fn step_solids_are_closed_and_have_their_volumes() {
    let (ball, cone, ring) = (36.0 * PI, 20.0 * PI / 3.0, 6.0 * PI * PI);
    let bead = 4.0 * PI / 3.0 * 8f64.powf(1.5);
    let rounded_box = 24.0 + 2.0 * 26.0 + 9.0 * PI + 4.0 * PI / 3.0;
    let rounded_drum = 36.0 * PI + 2.0 * (2.0 * PI + 2.0 * PI * PI * (1.0 + 8.0 / (3.0 * PI)));
    let volumes = [
        ball,
        cone,
        ring,
        ball / 2.0,
        cone / 2.0,
        ring / 2.0,
        bead,
        rounded_box,
        rounded_drum,
        ball,
        cone,
        ring,
        28.0 * PI / 3.0,
        512.0,
        ball,
    ];
    let problem = bare("solids.step", data("solids.step.gz").1);
    assert_eq!(
        (problem.warnings.len(), problem.assembly.shells.len()),
        (0, volumes.len()),
        "{:?}",
        problem.warnings
    );
    // A cone whose rim is a spline is divided as the plain one is.
    assert_near(
        problem.assembly.shells[10].volume,
        problem.assembly.shells[1].volume,
        1e-6,
    );
    for (shell, volume) in problem.assembly.shells.iter().zip(volumes) {
        // A circle of 64 segments lacks 0.16% of its area.
        assert_near(shell.volume * problem.frame.scale.powi(3), volume, 0.005);
    }
}

#[test]
fn a_step_assembly_is_one_solid_with_a_group_for_each_face() {
    let problem = bare("a.stp", data("assembly.step.gz").1);
    assert_near(problem.volume, 32.0 + 8.0 * PI, 0.002);
    assert_eq!(
        (problem.warnings.len(), problem.assembly.joints.len()),
        (0, 2),
        "{:?}",
        problem.warnings
    );
    // Eight faces of the plate, and three of each pin.
    let counts: Vec<usize> = (1..=15)
        .map(|face| count_in(&problem, &format!("face_{face}")))
        .collect();
    assert!(
        counts[..14].iter().all(|&count| count >= 2) && counts[14] == 0,
        "{counts:?}"
    );
    assert_eq!(
        counts.iter().sum::<usize>(),
        problem.parts[0].mesh.polygon_count()
    );
}

/// A faceted tetrahedron in inches, mapped twice into an assembly in millimetres.
pub const MAPPED: &str = "ISO-10303-21;\nHEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;\nDATA;
#1=CARTESIAN_POINT('',(0.,0.,0.));#2=CARTESIAN_POINT('',(1.,0.,0.));#3=CARTESIAN_POINT('',(0.,1.,0.));#4=CARTESIAN_POINT('',(0.,0.,1.));
#5=POLY_LOOP('',(#1,#3,#2));#6=POLY_LOOP('',(#1,#2,#4));#7=POLY_LOOP('',(#2,#3,#4));#8=POLY_LOOP('',(#3,#1,#4));
#9=FACE_BOUND('',#5,.T.);#10=FACE_BOUND('',#6,.T.);#11=FACE_BOUND('',#7,.T.);#12=FACE_BOUND('',#8,.T.);
#13=FACE('base',(#9));#14=FACE('',(#10));#15=FACE('',(#11));#16=FACE('',(#12));
#17=CLOSED_SHELL('',(#13,#14,#15,#16));#18=FACETED_BREP('wedge',#17);
#20=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));#21=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#20);
#22=(CONVERSION_BASED_UNIT('INCH',#21)LENGTH_UNIT()NAMED_UNIT(*));
#23=(GLOBAL_UNIT_ASSIGNED_CONTEXT((#20))REPRESENTATION_CONTEXT('',''));#24=(GLOBAL_UNIT_ASSIGNED_CONTEXT((#22))REPRESENTATION_CONTEXT('',''));
#25=FACETED_BREP_SHAPE_REPRESENTATION('',(#18),#24);#26=AXIS2_PLACEMENT_3D('',#1,$,$);#27=REPRESENTATION_MAP(#26,#25);
#28=CARTESIAN_POINT('',(100.,0.,0.));#29=DIRECTION('',(0.,1.,0.));#30=AXIS2_PLACEMENT_3D('',#28,$,#29);
#31=MAPPED_ITEM('',#27,#26);#32=MAPPED_ITEM('',#27,#30);#33=SHAPE_REPRESENTATION('',(#31,#32),#23);
ENDSEC;\nEND-ISO-10303-21;\n";

#[test]
fn step_parts_take_their_assemblys_unit() {
    let problem = bare("a.step", MAPPED);
    assert_near(problem.volume, 25.4f64.powi(3) / 3.0, 1e-9);
    assert!(problem.extent.max.distance(DVec3::new(100.0, 25.4, 25.4)) < 1e-9);
    assert_eq!(
        ["wedge", "base", "face_8"].map(|group| count_in(&problem, group)),
        [8, 2, 1]
    );
    for (from, to, message) in [
        (
            "(#1,#3,#2)",
            "(#1,#3,#99)",
            "a.step:5: #5 POLY_LOOP refers to #99",
        ),
        (
            "#7=POLY_LOOP",
            "#7=ODD_LOOP",
            "a.step:5: #7 ODD_LOOP is a kind of loop that Lodestar does not read",
        ),
        ("(25.4),#20", "(25.4),#22", "refers to itself"),
        ("(#18),#24", "(#18,#31),#24", "contains itself"),
        (
            "(#13,#14,#15,#16)",
            &format!("({}#14)", "#13,".repeat(99)),
            "the same faces over and over",
        ),
        (
            "(#18),#24",
            "(#26),#24",
            "1 bodies, such as #18, are left out",
        ),
        ("END-ISO-10303-21;", "", "is not valid STEP"),
    ] {
        assert!(
            error_of("a.step", MAPPED.replace(from, to)).contains(message),
            "{}",
            error_of("a.step", MAPPED.replace(from, to))
        );
    }
}
