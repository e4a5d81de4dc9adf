//! The cut cells, against what the whole mesh gives directly.

use glam::{DAffine3, DVec3};

use super::*;
use crate::grid::polynomial::{LINEAR_TERMS, POWERS, Shift, terms_at};

/// Axis-aligned and turned solids in both dimensions, each cut at random.
fn samples() -> impl Iterator<Item = Grid> {
    let mut random = Random::new(1);
    let mut problems = vec![
        testing::builtin("heatsink"),
        testing::builtin("lodestar"),
        testing::walled(2),
        testing::walled(3),
    ];
    for dimension in [2, 3, 2, 3, 3] {
        problems.push(charged_comb(dimension, placement(&mut random, dimension)));
        problems.push(charged_ring(dimension, placement(&mut random, dimension)));
    }
    problems.push(charged_comb(3, DAffine3::IDENTITY));
    problems.into_iter().map(move |problem| {
        let mut grid = Grid::new(&problem, None, usize::MAX).unwrap();
        while grid.element_count() < 600 {
            let leaves: Vec<u32> = grid
                .leaves()
                .into_iter()
                .filter(|_| random.between(0.0, 1.0) < 0.4)
                .collect();
            grid.split(&leaves).unwrap();
        }
        grid
    })
}

/// Of each term of a quadratic in the solver's coordinates, over a part.
fn integrals(tree: &Tree, part: u32) -> block::Quadratic {
    let (cube, moments) = (tree.cell_of(part).cube, tree.shape_of(part).moments);
    let shift = Shift {
        offset: cube.center,
        scale: cube.radius * cube.axes(),
    };
    shift.restrict(&std::array::from_fn(|term| {
        cube.volume_unit() * moments[term]
    }))
}

#[test]
fn the_parts_have_the_volume_the_moments_and_the_area_of_the_mesh() {
    for grid in samples() {
        let Solution { problem, tree, .. } = grid.solution();
        let (surface, d) = (&problem.surface, problem.dimension);
        // Over the simplex from the origin to each face.
        let (mut expected, mut area) = (block::ZERO, 0.0);
        for face in 0..surface.faces.len() {
            let corners = &surface.corners(face)[..d];
            let (volume, sum) = (
                surface.area_vector(face).dot(corners[0]) / d as f64,
                corners.iter().sum::<DVec3>(),
            );
            for (term, expected) in expected.iter_mut().enumerate() {
                let squares: f64 = corners.iter().map(|&corner| terms_at(corner)[term]).sum();
                *expected += volume
                    * match term {
                        0 => 1.0,
                        1..LINEAR_TERMS => terms_at(sum)[term] / (d + 1) as f64,
                        _ => (terms_at(sum)[term] + squares) / ((d + 1) * (d + 2)) as f64,
                    };
            }
            area += surface.area_vector(face).length();
        }
        let level = Level::new(surface, tree, &tree.heights(), 0);
        for term in 0..TERMS {
            let found: f64 = level
                .parts
                .iter()
                .map(|&part| integrals(tree, part)[term])
                .sum();
            assert!(
                (found - expected[term]).abs() < 1e-12,
                "{:?}: {found} against {}",
                POWERS[term],
                expected[term]
            );
        }
        let found: f64 = level
            .parts
            .iter()
            .map(|&part| tree.shape_of(part).wall_area * tree.cell_of(part).cube.area_unit())
            .sum();
        assert!((found / area - 1.0).abs() < 1e-11, "{found} against {area}");
    }
}

#[test]
fn a_part_is_the_sum_of_its_children_and_a_point_is_in_one_of_them() {
    let mut random = Random::new(2);
    for grid in samples() {
        let Solution { problem, tree, .. } = grid.solution();
        let mut below = vec![0.0; tree.parts.len()];
        for (part, own) in (0..).zip(&tree.parts).filter(|(_, own)| own.parent != NONE) {
            below[own.parent as usize] += integrals(tree, part)[0];
        }
        for part in
            (0..tree.parts.len() as u32).filter(|&part| tree.cell_of(part).first_child != NONE)
        {
            assert!(
                (below[part as usize] - integrals(tree, part)[0]).abs()
                    < 1e-11 * tree.cell_of(part).cube.volume_unit()
            );
        }
        // Each cell on the way up finds the point by itself, and must agree with its child.
        for point in (0..100).map(|_| random.point_inside(problem)) {
            let mut part = tree.locate(&problem.surface, point);
            assert_eq!(tree.cell_of(part).first_child, NONE);
            while part != NONE {
                let cell = tree.cell_of(part);
                assert_eq!(
                    cell.cut.part_at(&problem.surface, point),
                    Some(part - cell.first_part)
                );
                part = tree.parts[part as usize].parent;
            }
        }
    }
}

#[test]
fn every_level_is_closed_and_its_matrix_is_positive() {
    let mut random = Random::new(3);
    for grid in samples() {
        let Solution { problem, tree, .. } = grid.solution();
        let heights = tree.heights();
        for height in 0..=heights[0] {
            let level = Level::new(&problem.surface, tree, &heights, height);
            // An element's openings and walls enclose it, so their area vectors cancel.
            for (element, &part) in level.parts.iter().enumerate() {
                let (cell, mut sum) = (tree.cell_of(part), DVec3::ZERO);
                for (interface, which) in level.links(element) {
                    let interface = &level.interfaces[interface];
                    sum += [1.0, -1.0][which]
                        * level.coupling(tree, interface).mass[0][0]
                        * interface.side.normal();
                }
                for wall in cell
                    .cut
                    .walls
                    .iter()
                    .filter(|wall| cell.first_part + wall.part == part)
                {
                    let piece = piece::Piece::new(&problem.surface, wall.face as usize, &cell.cube)
                        .unwrap();
                    sum += piece.area()
                        * cell.cube.area_unit()
                        * problem
                            .surface
                            .normal(wall.face as usize)
                            .unwrap_or_default();
                }
                assert!(sum.length() < 1e-9 * cell.cube.area_unit(), "{sum}");
            }
            let matrix = matrix::Matrix::new(tree, &level, &grid.equations);
            let mut vector = || {
                (0..level.parts.len())
                    .map(|_| std::array::from_fn(|_| random.between(-1.0, 1.0)))
                    .collect()
            };
            let (x, y, mut of_x, mut of_y): (Vector, Vector, _, _) =
                (vector(), vector(), matrix.zeros(), matrix.zeros());
            matrix.multiply(&x, &mut of_x);
            matrix.multiply(&y, &mut of_y);
            let [energy, one_way, other_way] =
                [(&x, &of_x), (&y, &of_x), (&x, &of_y)].map(|(a, b)| multigrid::inner(a, b));
            assert!(energy > 0.0 && (one_way - other_way).abs() < 1e-10 * energy);
        }
    }
}
