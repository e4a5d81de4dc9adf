//! Random assemblies against their known volume, area and inside.

use glam::{DAffine3, DQuat, DVec3};

use crate::geometry::{Aabb, Sidedness};
use crate::problem::Problem;
use crate::testing::{Random, try_problem};

/// Triangles, or segments with their second corner repeated.
type Body = Vec<[DVec3; 3]>;

/// Each side in `parts` by `parts` squares, with random diagonals.
fn tessellated(own: Aabb, dimension: usize, parts: usize, random: &mut Random) -> Body {
    let mut body = Body::new();
    for (axis, high) in (0..dimension).flat_map(|axis| [(axis, false), (axis, true)]) {
        let [u, v] = if dimension == 2 {
            [1 - axis, 2]
        } else {
            [(axis + 1) % 3, (axis + 2) % 3]
        };
        let point = |i: usize, j: usize| {
            let mut share = DVec3::ZERO;
            (share[axis], share[u], share[v]) = (
                f64::from(high),
                i as f64 / parts as f64,
                j as f64 / parts as f64,
            );
            own.min * (1.0 - share) + own.max * share
        };
        for i in 0..parts {
            if dimension == 2 {
                let [a, b] = if high == (axis == 0) {
                    [point(i, 0), point(i + 1, 0)]
                } else {
                    [point(i + 1, 0), point(i, 0)]
                };
                body.push([a, b, b]);
                continue;
            }
            for j in 0..parts {
                let mut quad = [
                    point(i, j),
                    point(i + 1, j),
                    point(i + 1, j + 1),
                    point(i, j + 1),
                ];
                quad.rotate_left(random.between(0.0, 2.0) as usize);
                if !high {
                    quad.reverse();
                }
                body.extend([[quad[0], quad[1], quad[2]], [quad[0], quad[2], quad[3]]]);
            }
        }
    }
    body
}

fn soup(faces: &[[DVec3; 3]], dimension: usize) -> String {
    let element = if dimension == 2 {
        "l -2 -1\n"
    } else {
        "f -3 -2 -1\n"
    };
    let face = |corners: &[DVec3; 3]| {
        corners[..dimension]
            .iter()
            .map(|p| format!("v {} {} {}\n", p.x, p.y, p.z))
            .collect::<String>()
            + element
    };
    faces.iter().map(face).collect()
}

fn holds(own: &Aabb, point: DVec3) -> bool {
    (own.min.cmple(point) & point.cmple(own.max)).all()
}

/// The volume and the surface area of a set that is made of the cells between the boxes' planes.
fn measures(boxes: &[Aabb], dimension: usize, contains: impl Fn(DVec3) -> bool) -> (f64, f64) {
    let cells = |axis: usize| -> Vec<(f64, f64)> {
        let mut planes: Vec<f64> = boxes
            .iter()
            .flat_map(|own| [own.min[axis], own.max[axis]])
            .collect();
        planes.sort_by(f64::total_cmp);
        planes.dedup();
        let between = planes
            .windows(2)
            .map(|pair| (pair[0].midpoint(pair[1]), pair[1] - pair[0]));
        if axis < dimension {
            between.collect()
        } else {
            vec![(0.0, 1.0)]
        }
    };
    let ([xs, ys, zs], mut volume, mut area) = ([0, 1, 2].map(cells), 0.0, 0.0);
    for (x, y, z) in xs
        .iter()
        .flat_map(|x| ys.iter().map(move |y| (x, y)))
        .flat_map(|(x, y)| zs.iter().map(move |z| (x, y, z)))
    {
        let (center, size) = (DVec3::new(x.0, y.0, z.0), DVec3::new(x.1, y.1, z.1));
        if contains(center) {
            volume += size.element_product();
            for (axis, sign) in (0..dimension).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
                let is_wall =
                    !contains(center + sign * (size[axis] / 2.0 + 1e-10) * DVec3::AXES[axis]);
                area += f64::from(is_wall) * size.element_product() / size[axis];
            }
        }
    }
    (volume, area)
}

/// On a lattice, where they share planes, edges and corners, or anywhere. None lies inside another
/// without touching it.
fn random_boxes(dimension: usize, on_lattice: bool, random: &mut Random) -> Vec<Aabb> {
    let (count, mut boxes) = (random.between(2.0, 10.0) as usize, Vec::<Aabb>::new());
    let mut vector = |low: f64, high: f64| {
        let vector = DVec3::from_array(std::array::from_fn(|axis| {
            f64::from(axis < dimension) * random.between(low, high)
        }));
        if on_lattice { vector.floor() } else { vector }
    };
    while boxes.len() < count {
        let min = vector(0.0, 4.0);
        let own = Aabb {
            min,
            max: min + vector(1.0, 4.0),
        };
        let is_in = |a: &Aabb, b: &Aabb| {
            (0..dimension).all(|axis| b.min[axis] < a.min[axis] && a.max[axis] < b.max[axis])
        };
        if boxes
            .iter()
            .all(|other| !is_in(&own, other) && !is_in(other, &own))
        {
            boxes.push(own);
        }
    }
    boxes
}

fn random_place(dimension: usize, random: &mut Random) -> DAffine3 {
    let axis = if dimension == 2 {
        DVec3::Z
    } else {
        random.direction(3)
    };
    DAffine3::from_rotation_translation(
        DQuat::from_axis_angle(axis, random.between(0.0, 6.0)),
        5.0 * random.direction(dimension),
    )
}

pub fn rounds(usual: u64) -> u64 {
    std::env::var("LODESTAR_TEST_ROUNDS").map_or(usual, |rounds| rounds.parse().unwrap())
}

/// What is wrong with a solid, given whether a point in the scene's coordinates should be inside,
/// where that is sure.
fn fault(
    problem: &Problem,
    known: Option<(f64, f64)>,
    contains: impl Fn(DVec3) -> Option<bool>,
    random: &mut Random,
) -> Option<String> {
    let (surface, defects, frame) = (&problem.surface, problem.defects, problem.frame);
    if [
        defects.open,
        defects.non_manifold,
        defects.crossing,
        defects.stray,
    ]
    .iter()
    .any(|finding| finding.count > 0)
    {
        return Some(format!("{:?}", problem.warnings));
    }
    let walls =
        || (0..surface.faces.len()).filter(|&face| problem.sidedness[face] == Sidedness::Wall);
    let area = walls()
        .map(|face| surface.area_vector(face).length())
        .sum::<f64>()
        * frame.scale.powi(problem.dimension as i32 - 1);
    if let Some(known) = known.filter(|known| {
        (problem.volume / known.0 - 1.0)
            .abs()
            .max((area / known.1 - 1.0).abs())
            > 2e-4
    }) {
        return Some(format!(
            "volume and area {:?}, not {known:?}",
            (problem.volume, area)
        ));
    }
    let mut point = || {
        problem.bounds.center()
            + DVec3::from_array([(); 3].map(|()| random.between(-0.6, 0.6))) * problem.bounds.size()
    };
    let is_wrong = |&point: &DVec3| {
        contains(frame.to_world(point)) == Some(!problem.enclosure.contains(surface, point))
    };
    (0..200)
        .map(|_| point())
        .find(is_wrong)
        .map(|point| format!("wrong about {}", problem.describe(point)))
}

/// The grid must take the solid, and find the linear function that its boundary has.
fn fault_of_grid(problem: std::sync::Arc<Problem>) -> Option<String> {
    let refined = crate::grid::Grid::new(&problem, None, usize::MAX)
        .and_then(|mut grid| grid.refine(&|| false).map(|_| grid));
    let Ok(grid) = refined else {
        return refined.err();
    };
    let mut random = Random::new(1);
    let error = |point: DVec3| {
        (grid.solution().at(point).value().x - problem.frame.to_world(point).x).abs()
    };
    let worst = (0..20)
        .map(|_| error(random.point_inside(&problem)))
        .fold(0.0, f64::max);
    (worst > 1e-3).then(|| format!("the grid is off by {worst}"))
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Lattice,
    /// Off the axes, and in single precision.
    Turned,
    /// Each box is moved by a fraction of the tolerance too.
    Shaken,
    Anywhere,
    /// Faces are wound at random.
    Unwound,
    /// Faces of different boxes are mixed in the file.
    Shuffled,
    /// The last boxes are cavities, in a file of their own.
    Carved,
}

fn fault_of_boxes(kind: Kind, dimension: usize, seed: u64) -> Option<String> {
    let mut random = Random::new(seed);
    let boxes = random_boxes(dimension, kind != Kind::Anywhere, &mut random);
    let is_turned = kind != Kind::Lattice
        && (matches!(kind, Kind::Turned | Kind::Shaken) || seed.is_multiple_of(2));
    let place = if is_turned {
        random_place(dimension, &mut random)
    } else {
        DAffine3::IDENTITY
    };
    let (solids, cavities) = boxes.split_at(if kind == Kind::Carved {
        boxes.len().div_ceil(2)
    } else {
        boxes.len()
    });
    let mut file = |boxes: &[Aabb]| {
        let mut faces = Body::new();
        for &own in boxes {
            let shift = f64::from(kind == Kind::Shaken) * 1e-5 * random.direction(dimension);
            let body = tessellated(
                own,
                dimension,
                random.between(1.0, 4.0) as usize,
                &mut random,
            );
            faces.extend(body.iter().map(|face| {
                face.map(|corner| place.transform_point3(corner + shift).as_vec3().as_dvec3())
            }));
        }
        for at in 0..faces.len() {
            let ([a, b, c], other) = (faces[at], random.between(0.0, at as f64 + 1.0) as usize);
            match kind {
                Kind::Unwound if other % 2 == 1 => faces[at] = [b, a, c],
                Kind::Shuffled => faces.swap(at, other),
                _ => {}
            }
        }
        soup(&faces, dimension)
    };
    let contains = |point: DVec3| {
        solids.iter().any(|own| holds(own, point)) && !cavities.iter().any(|own| holds(own, point))
    };
    let carved = if cavities.is_empty() {
        ""
    } else {
        "[[boundary]]\nmesh = 'b.obj'\nrole = 'cavity'\ndirichlet = 'x'\n"
    };
    let scene = format!("{carved}[[boundary]]\nmesh = 'a.obj'\ndirichlet = 'x'");
    let known = measures(&boxes, dimension, contains);
    match try_problem(
        dimension,
        &scene,
        &[("a.obj", &file(solids)), ("b.obj", &file(cavities))],
    ) {
        Ok(problem) => {
            let inside = |point: DVec3| {
                let own = place.inverse().transform_point3(point);
                let is_clear =
                    |plane: DVec3| (0..dimension).all(|axis| (own - plane)[axis].abs() > 1e-4);
                boxes
                    .iter()
                    .all(|other| is_clear(other.min) && is_clear(other.max))
                    .then(|| contains(own))
            };
            fault(&problem, Some(known), inside, &mut random).or_else(|| {
                seed.is_multiple_of(25)
                    .then(|| fault_of_grid(problem.into()))?
            })
        }
        Err(error) => (known.0 > 0.0 || !error.to_string().contains("encloses nothing"))
            .then(|| error.to_string()),
    }
}

#[test]
fn random_boxes_make_their_union() {
    let mut faults = Vec::new();
    for kind in [
        Kind::Lattice,
        Kind::Turned,
        Kind::Shaken,
        Kind::Anywhere,
        Kind::Unwound,
        Kind::Shuffled,
        Kind::Carved,
    ] {
        for (dimension, seed) in (0..rounds(100)).flat_map(|seed| [(2, seed), (3, seed)]) {
            faults.extend(
                fault_of_boxes(kind, dimension, seed)
                    .map(|fault| format!("{kind:?} {dimension}D {seed}: {fault}")),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_chamfered_pin_joins_a_bore_that_is_divided_differently() {
    // A profile of radii and heights, turned round the z axis.
    let lathed = |profile: &[(f64, f64)], segments: u32, phase: f64, place: DAffine3| -> Body {
        let point = |at: usize, step: u32| {
            let ((radius, z), share) = (
                profile[at % profile.len()],
                f64::from(step % segments) / f64::from(segments),
            );
            let own =
                (radius * glam::DVec2::from_angle(phase + std::f64::consts::TAU * share)).extend(z);
            place.transform_point3(own).as_vec3().as_dvec3()
        };
        let quad = |(at, step)| {
            [
                (at, step),
                (at, step + 1),
                (at + 1, step + 1),
                (at + 1, step),
            ]
            .map(|(at, step)| point(at, step))
        };
        let cells = (0..profile.len()).flat_map(|at| (0..segments).map(move |step| (at, step)));
        cells
            .map(quad)
            .flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
            .collect()
    };
    let mut faults = Vec::new();
    for seed in 0..rounds(100) / 5 {
        let mut random = Random::new(seed);
        let place = if seed % 2 == 0 {
            DAffine3::IDENTITY
        } else {
            random_place(3, &mut random)
        };
        let (counts, phase) = (
            [(); 2].map(|()| random.between(24.0, 90.0) as u32),
            (seed % 3) as f64 * random.between(0.0, 1.0),
        );
        let ring = lathed(
            &[(1.1, 0.0), (1.5, 0.0), (1.5, 1.0), (1.0, 1.0), (1.0, 0.1)],
            counts[0],
            0.0,
            place,
        );
        let pin = lathed(
            &[(0.0, 0.0), (1.1, 0.0), (1.0, 0.1), (1.0, 2.0), (0.0, 2.0)],
            counts[1],
            phase,
            place,
        );
        let text = soup(&[ring, pin].concat(), 3);
        let problem = try_problem(
            3,
            "[[boundary]]\nmesh = 'a.obj'\ndirichlet = 'x'",
            &[("a.obj", &text)],
        )
        .unwrap();
        let contains = |point: DVec3| {
            let own = place.inverse().transform_point3(point);
            let (radius, outer) = (own.truncate().length(), if own.z < 1.0 { 1.5 } else { 1.0 });
            let is_clear = !(0.98..1.11).contains(&radius) && !(1.48..1.5).contains(&radius);
            is_clear.then_some(radius < outer && (0.0..2.0).contains(&own.z))
        };
        faults.extend(
            fault(&problem, None, contains, &mut random).map(|fault| format!("{seed}: {fault}")),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn random_balls_make_their_union() {
    let mut faults = Vec::new();
    for seed in 0..rounds(100) / 4 {
        let (mut random, mut mesh) = (Random::new(seed), crate::formats::mesh::Mesh::default());
        // Nearly equal balls cross at shallow angles.
        let spread = [1.0, 0.1, 0.01][seed as usize % 3];
        let balls: Vec<DVec3> = (0..6).map(|_| spread * random.direction(3)).collect();
        for &center in &balls {
            let (turn, parts) = (
                random_place(3, &mut random).matrix3,
                random.between(6.0, 14.0) as _,
            );
            crate::scene::builtin::shapes::add_ball(&mut mesh, parts, |direction| {
                center + turn * direction
            });
        }
        let text = crate::formats::obj::write(&mesh);
        let problem = try_problem(
            3,
            "[[boundary]]\nmesh = 'a.obj'\nrole = 'solid'\ndirichlet = 'x'",
            &[("a.obj", &text)],
        )
        .unwrap();
        let contains = |point: DVec3| {
            let nearest = balls
                .iter()
                .map(|center| center.distance(point))
                .fold(f64::MAX, f64::min);
            (!(0.96..1.0).contains(&nearest)).then_some(nearest < 1.0)
        };
        let fault =
            fault(&problem, None, contains, &mut random).or_else(|| fault_of_grid(problem.into()));
        faults.extend(fault.map(|fault| format!("{seed}: {fault}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
