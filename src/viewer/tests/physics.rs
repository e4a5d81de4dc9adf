//! Units, materials, point sources, open space and totals, by pointer.

use super::*;
use crate::formats::mesh::Mesh;

/// Two bars of 10 × 10 × 10 mm, end to end.
fn bars() -> User {
    let mut mesh = Mesh::default();
    for (name, from) in [("left", 0.0), ("right", 10.0)] {
        let first = mesh.polygon_count();
        mesh.append(
            &Mesh::cuboid(DVec3::X * from, DVec3::new(from + 10.0, 10.0, 10.0), 3),
            glam::DAffine3::IDENTITY,
        );
        mesh.name_from(first, name);
    }
    let ends = "[[boundary]]\nmesh = 'bars.obj'\nwhere = 'x < 0.1'\nname = 'hot'\ndirichlet = 30\n[[boundary]]\nmesh = 'bars.obj'\nwhere = 'x > 19.9'\ndirichlet = 20";
    let scene = format!(
        "format = 1\ndimension = 3\n{ends}\n[[boundary]]\nmesh = 'bars.obj'\nneumann = 0\n"
    );
    User::open_files(&[
        ("bars.toml", &scene),
        ("bars.obj", &crate::formats::obj::write(&mesh)),
    ])
}

#[test]
fn a_body_is_given_a_material_by_a_click_and_the_totals_show_the_resistance() {
    let mut user = bars();
    user.menu(&["Hybrid", "Edit"]);
    for choice in [
        ["Words", "Heat"],
        ["Lengths", "mm"],
        ["Conductivity from a list", "Copper"],
    ] {
        user.menu(&choice);
        user.settle();
    }
    user.click_at(user.in_scene(DVec3::new(15.0, 5.0, 10.0)));
    assert!(user.sees("Material of this body"));
    user.menu(&["Body's conductivity from a list", "Steel"]);
    user.settle();
    assert!(user.sees("right: k = 50") && !user.sees("left: k"));
    assert!(!user.snapshot().outline.interfaces.is_empty());

    user.press(Key::Q);
    let totals = user.settle().totals.clone().unwrap();
    // 10 mm of each over 100 mm²: 0.25 and 2 K/W.
    assert!(
        (totals.conductance.unwrap().value.x * 2.25 - 1.0).abs() < 1e-5,
        "{totals:?}"
    );
    assert!(user.sees("flux in (W)") && user.sees("resistance: 2.25 K/W"));

    user.press(Key::B);
    let walked = user.settle().totals.clone().unwrap();
    let conductance = walked.conductance.unwrap();
    assert!(
        !walked.is_from_grid
            && (conductance.value.x - 1.0 / 2.25).abs() < 5.0 * conductance.error.x,
        "{walked:?}"
    );
}

#[test]
fn a_point_source_is_placed_dragged_and_saved() {
    let mut user = bars();
    user.menu(&["Hybrid", "Edit", "Point"]);
    user.settle();
    let placed = user.state().problem();
    let (from, to) = (
        placed.frame.to_world(placed.point_sources[0].at),
        DVec3::new(14.0, 7.0, 5.0),
    );
    let [start, end] = [from, to].map(|point| user.flat(point));
    user.pull(start, end - start, PointerButton::Primary);
    user.until(|user| user.snapshot().request.job.is_passing);
    assert_eq!(user.flat(to), end, "the view has moved under the pointer");
    user.button(end, PointerButton::Primary, false);
    user.settle();
    user.enter("Power of the point", "400");
    user.settle();
    let problem = user.state().model.problem.clone();
    assert!(
        problem
            .frame
            .to_world(problem.point_sources[0].at)
            .distance(to)
            < 0.2
    );
    assert!(user.value_at(to + 0.6 * DVec3::X) > user.value_at(DVec3::new(14.6, 2.0, 5.0)) + 10.0);
    assert!(
        problem.text.contents.contains("[[point_source]]")
            && problem.text.contents.contains("power = 400")
    );
}

#[test]
fn the_volume_and_the_walks_are_shown_in_open_space_and_among_materials() {
    let mut user = User::open("charge");
    let corners = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]]
        .map(|at| user.state().slice.point(at.into()));
    assert!(
        corners
            .into_iter()
            .all(|corner| user.rect("Scene").contains(user.in_scene(corner)))
    );
    [Key::I, Key::E, Key::O]
        .into_iter()
        .for_each(|key| user.press(key));
    user.settle();
    // By the method of images, beside the ball and far from the charge.
    let point = DVec3::new(-30.0, 10.0, 0.0);
    let (charge, inverted) = (DVec3::new(45.0, 12.0, 0.0), 20.0 / 45f64.hypot(12.0));
    let right = 8000.0 / point.length()
        - 3595.0
            * (point.distance(charge).recip()
                - inverted / point.distance(inverted * inverted * charge));
    let volume = user.snapshot().volume.clone().unwrap();
    let shown = volume
        .at(user.state().problem().frame.to_local(point).as_vec3())
        .x;
    assert!(
        (f64::from(shown) - right).abs() < 25.0,
        "{shown} for {right}"
    );

    let mut user = User::open("bridge");
    user.click_at(user.flat(DVec3::new(150.0, 150.0, 0.0)));
    user.press(Key::W);
    let shown = user.settle();
    let problem = user.state().problem();
    let regions: Vec<usize> = shown
        .walks
        .iter()
        .flat_map(|pairs| &pairs.uniform)
        .map(|walk| problem.region_at(walk.end.as_dvec3()))
        .collect();
    assert!(regions.contains(&0) && regions.contains(&1), "{regions:?}");
}
