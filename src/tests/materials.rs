//! Dividing a domain among materials, and what a scene with physics is refused for.

use glam::DVec3;

use crate::geometry::Aabb;
use crate::geometry::solid::Beyond;
use crate::grid::Grid;
use crate::testing::{Random, try_problem};

fn written(Aabb { min, max }: Aabb, dimension: usize) -> String {
    format!(
        "box = {{ min = {:?}, max = {:?} }}",
        &min.to_array()[..dimension],
        &max.to_array()[..dimension]
    )
}

/// Boxes on a lattice share planes, edges and corners with each other and with the L, so counting
/// its cells is exact.
#[test]
fn boxes_divide_a_domain_as_counting_cells_does() {
    for (dimension, seed) in [2, 3]
        .into_iter()
        .flat_map(|dimension| (0..24).map(move |seed| (dimension, seed)))
    {
        let mut random = Random::new(seed);
        let mut corner = |from: f64, to: f64| {
            DVec3::from_array([(); 3].map(|()| random.between(from, to).floor() / 4.0))
        };
        let boxes: Vec<Aabb> = (0..4)
            .map(|_| corner(-5.0, 0.0))
            .collect::<Vec<DVec3>>()
            .into_iter()
            .map(|min| Aabb {
                min,
                max: min.max(DVec3::splat(-0.5)) + corner(1.0, 6.0),
            })
            .collect();
        let materials: String = boxes
            .iter()
            .map(|&own| {
                format!(
                    "[[material]]\n{}\nconductivity = 3\n",
                    written(own, dimension)
                )
            })
            .collect();
        let problem = try_problem(
            dimension,
            &format!("{materials}[[boundary]]\nmesh = 'l.obj'\ndirichlet = 1"),
            &[],
        )
        .unwrap();

        let mut expected = [0.0; 5];
        for cell in 0..if dimension == 2 { 64 } else { 256 } {
            let middle = (DVec3::new(
                f64::from(cell % 8 - 4),
                f64::from(cell / 8 % 8 - 4),
                f64::from(cell / 64 - 2),
            ) + 0.5)
                / 4.0;
            let holds = |own: &Aabb| {
                (0..dimension)
                    .all(|axis| own.min[axis] < middle[axis] && middle[axis] < own.max[axis])
            };
            if middle.x < 0.0 || middle.y < 0.0 {
                let region = boxes.iter().position(holds).map_or(0, |at| at + 1);
                expected[region] += 0.25_f64.powi(dimension as i32);
                let point = problem.frame.to_local(if dimension == 2 {
                    middle.with_z(0.0)
                } else {
                    middle
                });
                assert_eq!(problem.region_at(point), region);
            }
        }
        let regions = problem.regions().unwrap();
        for (region, expected) in expected.into_iter().enumerate() {
            let faces =
                (0..regions.behind.len()).filter(|&face| regions.behind[face] as usize == region);
            let volume = regions.surface.volume(faces) * problem.frame.scale.powi(dimension as i32);
            assert!(
                (volume - expected).abs() < 1e-6,
                "{dimension} {seed} {region}: {volume} for {expected}"
            );
        }
        let outer = (0..regions.behind.len())
            .filter(|&face| matches!(regions.beyond[face], Beyond::Boundary(_)));
        assert!(
            (outer
                .map(|face| regions.surface.area_vector(face).length())
                .sum::<f64>()
                - problem.areas[0])
                .abs()
                < 1e-7
        );

        let mut grid = Grid::new(&problem.into(), None, 1 << 30).unwrap();
        (0..2).for_each(|_| assert_eq!(grid.refine(&|| false), Ok(true), "{dimension} {seed}"));
    }
}

#[test]
fn each_mistake_names_its_place_and_its_cause() {
    const WHOLE: &str = "[[boundary]]\nmesh = 'l.obj'\ndirichlet = 1";
    let open = "v 0 0 0\nv -1 0 0\nv 0 -1 0\nv 0 0 0.4\nf 1 2 3\nf 1 4 2\nf 1 3 4\n";
    let inner = "[[material]]\nbox = { min = [-2, -2, -2], max = [0, 0, 2] }\nconductivity = 2";
    for (before, after, line, cause) in [
        (
            "[pde]\nconductivity = 0",
            WHOLE,
            4,
            "`conductivity` is a positive number",
        ),
        (
            "[[material]]\nmesh = 'l.obj'\nconductivity = -1",
            WHOLE,
            5,
            "`conductivity` is a positive number",
        ),
        (
            "[units]\nlength = 'mmm'",
            WHOLE,
            4,
            "not \"mmm\"; did you mean `mm`?",
        ),
        (
            "[[material]]\nmesh = 'open.obj'\nconductivity = 2",
            WHOLE,
            3,
            "not closed: open.obj is open at (",
        ),
        (
            "[[material]]\nmesh = 'l.obj'\ngroup = 'pin'\nconductivity = 2",
            WHOLE,
            3,
            "has no group `pin`",
        ),
        (
            "[[material]]\nbox = { min = [0, 0, -1], max = [1, 1, 1] }\nconductivity = 2",
            WHOLE,
            3,
            "misses the domain",
        ),
        (
            "[[material]]\nbox = { min = [8, 8, 8], max = [9, 9, 9] }\nconductivity = 2",
            WHOLE,
            3,
            "misses the domain",
        ),
        (
            "[[material]]\nconductivity = 2",
            WHOLE,
            3,
            "a material has a `mesh`",
        ),
        (
            "[[point_source]]\nat = [0.5, 0.5, 0]\npower = 1",
            WHOLE,
            3,
            "at (0.5, 0.5, 0), is outside the domain",
        ),
        (
            "[[point_source]]\nat = [0, 0, 0]\npower = nan",
            WHOLE,
            5,
            "`power` is a finite number",
        ),
        (
            "[domain]\nfar = 1",
            WHOLE,
            4,
            "`far` needs `outside = true`",
        ),
        (
            "[domain]\noutside = true\nfar = 'x'",
            WHOLE,
            5,
            "`far` is a number",
        ),
        (
            "[domain]\noutside = true\n[pde]\nsource = 1",
            WHOLE,
            6,
            "would fill all of open space",
        ),
        (
            "[domain]\noutside = true\n[pde]\nscreening = 1",
            WHOLE,
            6,
            "`screening` cannot go with `outside",
        ),
        (
            inner,
            "[[boundary]]\nmesh = 'l.obj'\npower = 1",
            6,
            "no unique answer",
        ),
        (WHOLE, "power = 1", 3, "exactly one of"),
        (
            WHOLE,
            "[[boundary]]\nmesh = 'l.obj'\npower = 1",
            6,
            "its `power` has nowhere to go",
        ),
    ] {
        let error = try_problem(3, &format!("{before}\n{after}"), &[("open.obj", open)])
            .err()
            .unwrap()
            .to_string();
        assert!(
            error.contains(&format!("scene.toml:{line}:")) && error.contains(cause),
            "{error}"
        );
    }
    let floating = try_problem(
        2,
        "[domain]\noutside = true\n[[boundary]]\nmesh = 'l.obj'\nneumann = 0",
        &[],
    );
    assert!(
        floating
            .err()
            .unwrap()
            .to_string()
            .contains("no unique answer")
    );
}
