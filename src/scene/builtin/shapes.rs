//! The meshes of the built-in scenes.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3, IVec3};

use crate::formats::mesh::Mesh;

/// Adds a grid of quads that wraps round in both parameters, each of which runs from 0 to 1.
fn add_wrapped(mesh: &mut Mesh, [columns, rows]: [u32; 2], point: impl Fn(f64, f64) -> DVec3) {
    let first = mesh.vertices.len() as u32;
    let cells = || (0..columns).flat_map(|i| (0..rows).map(move |j| (i, j)));
    mesh.vertices.extend(cells().map(|(i, j)| {
        point(
            f64::from(i) / f64::from(columns),
            f64::from(j) / f64::from(rows),
        )
    }));
    let corner = |i: u32, j: u32| first + i % columns * rows + j % rows;
    cells().for_each(|(i, j)| {
        mesh.push(&[
            corner(i, j),
            corner(i + 1, j),
            corner(i + 1, j + 1),
            corner(i, j + 1),
        ])
    });
}

/// Adds the image of the unit sphere, meshed as a subdivided cube. Welding joins its six sides.
pub fn add_ball(mesh: &mut Mesh, cells: u32, point: impl Fn(DVec3) -> DVec3) {
    let spread = |i: u32| (PI / 4.0 * (f64::from(2 * i) / f64::from(cells) - 1.0)).tan();
    let spread = |i: u32| {
        if i == 0 {
            -1.0
        } else if i == cells {
            1.0
        } else {
            spread(i)
        }
    };
    for (axis, side) in (0..3).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        let first = mesh.vertices.len() as u32;
        for (i, j) in (0..=cells).flat_map(|i| (0..=cells).map(move |j| (i, j))) {
            let mut on_cube = [side, spread(i), spread(j)];
            on_cube.rotate_right(axis);
            mesh.vertices
                .push(point(DVec3::from_array(on_cube).normalize()));
            if i < cells && j < cells {
                let corner = first + i * (cells + 1) + j;
                mesh.push(&[corner, corner + cells + 1, corner + cells + 2, corner + 1]);
            }
        }
    }
}

/// A plump five-pointed star, with a bead in each arm and one in the middle.
pub fn star() -> Mesh {
    let mut mesh = Mesh::default();
    add_ball(&mut mesh, 32, |direction| {
        let flat = direction.truncate();
        let arm = (0.5 + 0.5 * (5.0 * (flat.to_angle() - PI / 2.0)).cos()).powf(1.3);
        (flat * (0.66 + 0.42 * arm * flat.length().powi(4))).extend(0.4 * direction.z)
    });
    mesh.name_from(0, "shell");
    let first = mesh.polygon_count();
    for arm in 0..5 {
        let center = 0.56 * DVec2::from_angle(PI / 2.0 + TAU * f64::from(arm) / 5.0);
        add_ball(&mut mesh, 6, |direction| {
            center.extend(0.0) + (0.05 + 0.008 * f64::from(arm)) * direction
        });
    }
    add_ball(&mut mesh, 8, |direction| 0.11 * direction);
    mesh.name_from(first, "beads");
    mesh
}

fn torus(cells: [u32; 2], tube_radius: impl Fn(f64, f64) -> f64) -> Mesh {
    let mut mesh = Mesh::default();
    add_wrapped(&mut mesh, cells, |s, t| {
        let tube = tube_radius(TAU * s, TAU * t) * DVec2::from_angle(TAU * t);
        ((1.0 + tube.x) * DVec2::from_angle(TAU * s)).extend(tube.y)
    });
    mesh
}

/// A ring twisted like a rope.
pub fn braid() -> Mesh {
    torus([140, 42], |around, across| {
        0.5 + 0.07 * (3.0 * across + 7.0 * around).cos()
    })
}

pub fn ring() -> Mesh {
    torus([40, 20], |_, _| 0.55)
}

/// A cube with well-rounded corners.
pub fn pebble() -> Mesh {
    let mut mesh = Mesh::default();
    add_ball(&mut mesh, 20, |direction| {
        direction / direction.abs().powf(4.0).element_sum().powf(0.25)
    });
    mesh
}

/// A ten-toothed gear, with the groups `tips` and `bore`.
pub fn sprocket() -> Mesh {
    const TEETH: u32 = 10;
    /// The outline of one tooth: a share of its angle, and a radius. The tip is from the third to
    /// the fourth.
    const TOOTH: [(f64, f64); 6] = [
        (-0.5, 0.74),
        (-0.3, 0.74),
        (-0.16, 1.0),
        (0.16, 1.0),
        (0.3, 0.74),
        (0.4, 0.74),
    ];
    let columns = TEETH * TOOTH.len() as u32;
    let mut mesh = Mesh::default();
    // Round the cross-section: the outer wall, the top, the bore, the bottom.
    add_wrapped(&mut mesh, [columns, 4], |s, t| {
        let (column, corner) = (
            (s * f64::from(columns)).round() as usize,
            (t * 4.0).round() as usize,
        );
        let (share, radius) = TOOTH[column % TOOTH.len()];
        let angle = TAU * ((column / TOOTH.len()) as f64 + share) / f64::from(TEETH);
        (DVec2::from_angle(angle) * [radius, radius, 0.3, 0.3][corner])
            .extend([-0.2, 0.2, 0.2, -0.2][corner])
    });
    for column in 0..columns as usize {
        mesh.groups
            .push(("bore".into(), 4 * column + 2..4 * column + 3));
        if column % TOOTH.len() == 2 {
            mesh.groups
                .push(("tips".into(), 4 * column..4 * column + 1));
        }
    }
    mesh
}

/// In 2D: two rings of baffles with gaps (`baffles`), between a `core` and a `rim`.
pub fn maze() -> Mesh {
    let mut mesh = Mesh::default();
    let mut add_arc = |name: &str, radius: f64, from: f64, turns: f64| {
        let (first, first_polygon) = (mesh.vertices.len() as u32, mesh.polygon_count());
        let count = (turns * 64.0).ceil() as u32;
        let point = |i: u32| {
            DVec2::from_angle(TAU * (from + turns * f64::from(i) / f64::from(count)).fract())
        };
        mesh.vertices
            .extend((0..=count).map(|i| (radius * point(i)).extend(0.0)));
        (first..first + count).for_each(|i| mesh.push(&[i, i + 1]));
        mesh.name_from(first_polygon, name);
    };
    add_arc("core", 0.13, 0.0, 1.0);
    add_arc("rim", 1.0, 0.0, 1.0);
    (0..3).for_each(|i| add_arc("baffles", 0.4, 0.1 + f64::from(i) / 3.0, 0.23));
    (0..5).for_each(|i| add_arc("baffles", 0.7, f64::from(i) / 5.0, 0.14));
    mesh
}

/// In metres: five fins on a square base, whose `underside` has a square `chip` in its middle.
pub fn heat_sink() -> Mesh {
    // The planes of a grid in millimetres. Its lower layer is solid, and every other column of its
    // upper one.
    let planes: [&[f64]; 3] = [
        &[-15.5, -12.5, -8.5, -5.5, -1.5, 1.5, 5.5, 8.5, 12.5, 15.5],
        &[0.0, 5.0, 22.0],
        &[-15.5, -8.5, 8.5, 15.5],
    ];
    let cells = IVec3::from_array(planes.map(|planes| planes.len() as i32 - 1));
    let is_solid = |cell: IVec3| {
        cell.cmpge(IVec3::ZERO).all() && cell.cmplt(cells).all() && (cell.y == 0 || cell.x % 2 == 0)
    };
    let all = (0..cells.element_product())
        .map(|i| IVec3::new(i % cells.x, i / cells.x % cells.y, i / (cells.x * cells.y)));
    let mut mesh = Mesh::default();
    for cell in all.filter(|&cell| is_solid(cell)) {
        for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let [out, u, v] = [0, 1, 2].map(|turn| IVec3::AXES[(axis + turn) % 3]);
            if is_solid(cell + (2 * side - 1) * out) {
                continue;
            }
            let (first, polygon) = (mesh.vertices.len() as u32, mesh.polygon_count());
            let place = |corner: IVec3| {
                DVec3::from_array(std::array::from_fn(|i| planes[i][corner[i] as usize] / 1e3))
            };
            mesh.vertices
                .extend([IVec3::ZERO, u, u + v, v].map(|step| place(cell + side * out + step)));
            mesh.push(
                &if side == 1 {
                    [0, 1, 2, 3]
                } else {
                    [3, 2, 1, 0]
                }
                .map(|corner| first + corner),
            );
            if (axis, side) == (1, 0) {
                mesh.name_from(
                    polygon,
                    if (2..7).contains(&cell.x) && cell.z == 1 {
                        "chip"
                    } else {
                        "underside"
                    },
                );
            }
        }
    }
    mesh
}

/// In millimetres: a flat strip wound five times with a narrow slit between its turns. Its inner
/// end is the `heart`.
pub fn spiral() -> Mesh {
    const STEPS_A_TURN: u32 = 64;
    const STEPS: u32 = 5 * STEPS_A_TURN;
    const PITCH: f64 = 4.0;
    /// Round the cross-section: how far out from the inner edge, and how high.
    const SECTION: [(f64, f64); 4] = [(3.7, -0.75), (3.7, 0.75), (0.0, 0.75), (0.0, -0.75)];
    let mut mesh = Mesh::default();
    for step in 0..=STEPS {
        let turns = f64::from(step) / f64::from(STEPS_A_TURN);
        let place = |(out, up): (f64, f64)| {
            ((2.5 + PITCH * turns + out) * DVec2::from_angle(TAU * turns)).extend(up)
        };
        mesh.vertices.extend(SECTION.map(place));
    }
    mesh.push(&[0, 1, 2, 3]);
    mesh.name_from(0, "heart");
    for (step, corner) in (0..STEPS).flat_map(|step| (0..4).map(move |corner| (step, corner))) {
        let [here, next] = [corner, (corner + 1) % 4].map(|corner| 4 * step + corner);
        mesh.push(&[here, here + 4, next + 4, next]);
    }
    mesh.push(&[3, 2, 1, 0].map(|corner| 4 * STEPS + corner));
    mesh
}

/// In metres: a `ball` above a `plate` with rounded edges.
pub fn electrodes() -> Mesh {
    let mut mesh = Mesh::default();
    add_ball(&mut mesh, 10, |direction| {
        DVec3::new(0.012, 0.016, 0.0) + 0.008 * direction
    });
    mesh.name_from(0, "ball");
    let first = mesh.polygon_count();
    add_ball(&mut mesh, 14, |direction| {
        let rounded = direction / direction.abs().powf(4.0).element_sum().powf(0.25);
        DVec3::new(-0.004, -0.02, 0.0) + DVec3::new(0.03, 0.0035, 0.018) * rounded
    });
    mesh.name_from(first, "plate");
    mesh
}

/// In millimetres: the outline of a wall and of a slab through it. What is not `inside` or
/// `outside` is where it is cut.
pub fn bridge() -> Mesh {
    let half = [
        (-600.0, 100.0),
        (0.0, 100.0),
        (0.0, 600.0),
        (360.0, 600.0),
        (360.0, 100.0),
        (1000.0, 100.0),
    ];
    let below = half.into_iter().rev().map(|(x, y)| (x, -y));
    let mut mesh = Mesh::default();
    mesh.vertices.extend(
        half.into_iter()
            .chain(below)
            .map(|(x, y)| DVec3::new(x, y, 0.0)),
    );
    for (name, starts) in [
        ("inside", &[0, 1, 9, 10][..]),
        ("outside", &[3, 4, 5, 6, 7]),
        ("cuts", &[2, 8, 11]),
    ] {
        let first = mesh.polygon_count();
        starts
            .iter()
            .for_each(|&start| mesh.push(&[start, (start + 1) % 12]));
        mesh.name_from(first, name);
    }
    mesh
}

/// In millimetres, with a radius of 20.
pub fn ball() -> Mesh {
    let mut mesh = Mesh::default();
    add_ball(&mut mesh, 16, |direction| 20.0 * direction);
    mesh
}
