//! Thin parts with narrow slits, as prisms that can be turned and moved, and in 2D as their
//! outlines.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec2, DVec3};

use super::{Random, try_problem};
use crate::problem::Problem;

pub const RING_GAP: f64 = 1e-3;

/// Between radii of 0.8 and 1, with a gap across the negative x axis.
pub fn split_ring() -> Vec<DVec2> {
    let at = |step: u32, radius: f64| {
        radius * DVec2::from_angle((TAU - RING_GAP) * (f64::from(step) / 48.0 - 0.5))
    };
    (0..=48)
        .map(|step| at(step, 1.0))
        .chain((0..=48).rev().map(|step| at(step, 0.8)))
        .collect()
}

/// A 4 × 1 strip, with three slits 0.002 wide that nearly cross it, from each side in turn.
pub fn comb() -> Vec<DVec2> {
    let slit = |x: f64, way: f64, from: f64, to: f64| {
        [(-1.0, from), (-1.0, to), (1.0, to), (1.0, from)]
            .map(|(side, y)| (x + 1e-3 * way * side, y))
    };
    let corners = [
        &[(0.0, 0.0)][..],
        &slit(1.0, 1.0, 0.0, 0.8),
        &slit(3.0, 1.0, 0.0, 0.8),
        &[(4.0, 0.0), (4.0, 1.0)],
        &slit(2.0, -1.0, 1.0, 0.2),
        &[(0.0, 1.0)],
    ];
    corners.concat().into_iter().map(DVec2::from).collect()
}

/// Within the plane in 2D.
pub fn placement(random: &mut Random, dimension: usize) -> DAffine3 {
    let axis = if dimension == 2 {
        DVec3::Z
    } else {
        random.direction(3)
    };
    DAffine3::from_rotation_translation(
        DQuat::from_axis_angle(axis, random.between(0.0, TAU)),
        50.0 * random.direction(dimension),
    )
}

/// The outline as `part.obj`, 0.1 thick in 3D. In the scene, X, Y, NX and NY stand for the part's
/// own coordinates.
pub fn part(dimension: usize, outline: &[DVec2], placement: DAffine3, scene: &str) -> Arc<Problem> {
    let (count, heights) = (
        outline.len(),
        if dimension == 2 {
            &[0.0][..]
        } else {
            &[-0.05, 0.05]
        },
    );
    let corners = heights.iter().flat_map(|&z| {
        outline
            .iter()
            .map(move |corner| placement.transform_point3(corner.extend(z)))
    });
    let mut mesh: String = corners
        .map(|DVec3 { x, y, z }| format!("v {x} {y} {z}\n"))
        .collect();
    let ring = |first: usize| {
        (1..=count)
            .map(|corner| format!(" {}", first + corner))
            .collect::<String>()
    };
    if dimension == 2 {
        mesh += &format!("l{} 1\n", ring(0));
    } else {
        mesh += &format!("f{}\nf{}\n", ring(0), ring(count));
        mesh.extend((1..=count).map(|i| {
            format!(
                "f {i} {} {} {}\n",
                i % count + 1,
                i % count + 1 + count,
                i + count
            )
        }));
    }
    let (mut scene, back) = (scene.to_owned(), placement.inverse());
    for (axis, name) in ["X", "Y"].into_iter().enumerate() {
        let (DVec3 { x, y, z }, offset) = (back.matrix3.row(axis), back.translation[axis]);
        scene = scene.replace(
            &format!("N{name}"),
            &format!("({x:.17}*nx + {y:.17}*ny + {z:.17}*nz)"),
        );
        scene = scene.replace(
            name,
            &format!("({x:.17}*x + {y:.17}*y + {z:.17}*z + {offset:.17})"),
        );
    }
    try_problem(dimension, &scene, &[("part.obj", &mesh)])
        .unwrap()
        .into()
}

/// u is the angle round the ring, which is harmonic. The flux is what its flat facets let through
/// of that.
pub fn charged_ring(dimension: usize, placement: DAffine3) -> Arc<Problem> {
    let scene = "[reference]\nexact = 'atan2(Y, X)'
        [[boundary]]\nmesh = 'part.obj'\nwhere = 'X < 0 && abs(Y) < 0.001'\ndirichlet = 'atan2(Y, X)'
        [[boundary]]\nmesh = 'part.obj'\nneumann = '(X*NY - Y*NX) / (X^2 + Y^2)'";
    part(dimension, &split_ring(), placement, scene)
}

/// Insulated, between 0 at one end and 1 at the other.
pub fn charged_comb(dimension: usize, placement: DAffine3) -> Arc<Problem> {
    let scene = "[[boundary]]\nmesh = 'part.obj'\nwhere = 'abs(X - 2) > 1.999'\ndirichlet = 'X > 2'
        [[boundary]]\nmesh = 'part.obj'\nneumann = 0";
    part(dimension, &comb(), placement, scene)
}

/// A bare STL of a plate from (−2, −1, 0) to (2, 1, ½), with holes at x = ±1. `segments` is a
/// multiple of four.
pub fn plate_with_holes(segments: u32, radius: f64) -> String {
    use glam::{DVec2, DVec3};
    let mut text = String::from("solid plate\n");
    let mut quad = |[a, b, c, d]: [DVec3; 4]| {
        for corners in [[a, b, c], [a, c, d]] {
            let corners = corners
                .map(|at| format!("vertex {:.6} {:.6} {:.6}\n", at.x, at.y, at.z))
                .concat();
            text += &format!("facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet\n");
        }
    };
    for (x, spoke) in [-1.0, 1.0]
        .into_iter()
        .flat_map(|x| (0..segments).map(move |spoke| (x, spoke)))
    {
        let turn =
            |spoke: u32| std::f64::consts::TAU * (f64::from(spoke) / f64::from(segments) + 0.125);
        let ways = [spoke, spoke + 1].map(|spoke| DVec2::from_angle(turn(spoke)));
        let [p, q] = ways.map(|way| DVec2::new(x, 0.0) + radius * way);
        let [r, s] = ways.map(|way| DVec2::new(x, 0.0) + way / way.abs().max_element());
        quad([p, r, s, q].map(|at| at.extend(0.5)));
        quad([q, s, r, p].map(|at| at.extend(0.0)));
        quad([q.extend(0.0), p.extend(0.0), p.extend(0.5), q.extend(0.5)]);
        if r.x.abs() + s.x.abs() > 1e-9 {
            quad([r.extend(0.0), s.extend(0.0), s.extend(0.5), r.extend(0.5)]);
        }
    }
    text + "endsolid plate\n"
}
