//! The views, the layers and the probe.

use super::*;
use crate::colour::Palette;
use crate::viewer::panels::scene::gizmo::Handle;
use crate::viewer::worker::request::Layer;

#[test]
fn a_dragged_slice_is_previewed_then_refined_and_keeps_its_field() {
    let mut user = User::open("lodestar");
    let (before, trained) = (user.state().slice, user.snapshot().sides[0].training.steps);
    let grip = user.in_scene(DVec3::new(0.25, 0.2, 0.0));
    user.pull(grip, vec2(-12.0, 0.0), PointerButton::Primary);
    user.until(|user| *user.snapshot().slice() == user.state().slice);
    let preview = user.snapshot();
    assert!(
        preview.request.job.is_preview && preview.sides[0].picture.is_ok() && user.sees("Preview")
    );
    assert_eq!(preview.sides[0].training.steps, trained);

    user.button(grip - vec2(12.0, 0.0), PointerButton::Primary, false);
    user.until(|user| user.snapshot().sides[0].picture.is_ok() && user.state().is_settled());
    let (after, side) = (user.state().slice, &user.snapshot().sides[0]);
    assert!(
        after.center.z > 0.03
            && (after.u, after.v, after.center.truncate())
                == (before.u, before.v, before.center.truncate())
    );
    assert!(side.mean.size() == [40, 40] && side.wpp == 8.0 && side.training.steps > trained);
    assert_eq!(user.state().history.curves[0].label, "full, trained field");
}

#[test]
fn a_drag_keeps_the_colours_and_the_probe_and_shows_the_volume_at_once() {
    let scene = "format = 1\ndimension = 3\n[[boundary]]\nbox = { min = [-1, -1, -1], max = [1, 1, 1] }\ndirichlet = '2 + x*z + z'";
    let mut user = User::open_files(&[("a.toml", scene)]);
    user.click("Guided");
    user.click_at(user.flat(DVec3::new(-0.4, 0.3, 0.0)));
    let (scale, grip) = (
        user.settle().picture().unwrap().scale,
        user.in_scene(DVec3::new(0.4, -0.3, 0.0)),
    );
    user.button(grip, PointerButton::Primary, true);
    for step in 1..=6 {
        user.harness.hover_at(grip - vec2(8.0, 0.0) * step as f32);
        user.harness.step();
        let (snapshot, slice) = (user.snapshot(), user.state().slice);
        let picture = snapshot.picture().unwrap();
        assert!(*snapshot.slice() == slice && picture.scale == scale && slice.center.z > 0.0);
        let miss = |index: usize| {
            let at = snapshot.pixels.position_of(index);
            (f64::from(picture.raster.values[index]) - (2.0 + at.x * at.z + at.z)).powi(2)
        };
        // One walk has an error of about 0.6.
        let rms = (snapshot
            .pixels
            .indices
            .iter()
            .map(|&index| miss(index as usize))
            .sum::<f64>()
            / 1400.0)
            .sqrt();
        assert!(rms < 0.06 && snapshot.pixels.count() > 1400, "{rms}");
        let probed = user
            .state()
            .problem()
            .frame
            .to_world(snapshot.probe.as_ref().unwrap().point.as_dvec3());
        assert!(probed.distance(DVec3::new(-0.4, 0.3, slice.center.z)) < 0.01);
    }
    user.button(grip, PointerButton::Primary, false);
    let blended = user.settle();
    user.stop_at(16);
    let (walked, is_marked) = (user.settle(), user.sees("Preview"));
    assert!(
        (0.1..0.5).contains(&blended.sides[0].preview_share)
            && walked.sides[0].preview_share == 0.0
            && !is_marked
    );
    assert!(
        walked.picture().unwrap().raster.at(DVec2::splat(0.5))
            == walked.sides[0].mean.at(DVec2::splat(0.5))
    );
}

#[test]
fn the_plot_has_a_point_from_the_second_picture_on_and_noise_never_changes_the_map() {
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "embers".into(),
        Preferences::default(),
        |start_options| (start_options.size, start_options.stop_at) = (Some([160, 160]), Some(1)),
    );
    user.stop_at(3);
    user.press(Key::R);
    let mut pictures: Vec<Arc<Snapshot>> = Vec::new();
    while !user.state().is_settled() {
        pictures.push(user.snapshot());
        user.harness.step();
    }
    pictures.retain(|snapshot| snapshot.request.job.resets == 1);
    pictures.dedup_by(|a, b| Arc::ptr_eq(a, b));
    assert!(pictures[1].sides[0].wpp < 2.0 && pictures[1].sides[0].relmse.is_some());
    assert!(
        pictures[0].sides[0]
            .mean
            .values
            .iter()
            .any(|&u| u < -0.1 * pictures[0].solution_scale.range[1])
    );
    assert!(
        pictures
            .iter()
            .all(|snapshot| snapshot.solution_scale.palette == Palette::Inferno)
    );
}

#[test]
fn the_gizmo_the_presets_and_the_fields_place_the_slice() {
    let mut user = User::open("dipoles");
    let drag = |user: &mut User, handle: Handle, by: Vec2| {
        user.press(Key::H);
        let (grip, _) = handle
            .on_screen(user.state(), &user.state().camera.lens(user.rect("Scene")))
            .unwrap();
        user.drag(grip, by);
        user.state().slice
    };
    let first = user.state().slice;
    let turned = drag(&mut user, Handle::Turn, vec2(-30.0, 0.0));
    assert!(
        turned.u.z > 0.1
            && turned.v.distance(first.v) < 1e-9
            && (turned.u.length() - first.u.length()).abs() < 1e-9
    );
    let tilted = drag(&mut user, Handle::Tilt, vec2(-30.0, 10.0));
    assert!(tilted.v.z > 0.1 && tilted.u.distance(first.u) < 1e-9);
    let resized = drag(&mut user, Handle::Resize, vec2(-30.0, 30.0));
    assert!(
        resized.u.x < 0.95 * first.u.x
            && resized.v.y < 0.95 * first.v.y
            && resized.center.distance(first.center) < 1e-9
    );

    user.click("Display");
    user.click("X");
    assert_eq!(user.state().slice.normal(), DVec3::X);
    user.enter("centre x", "0.25");
    user.enter("slice height", "1");
    user.enter("normal y", "1");
    let slice = *user.settle().slice();
    assert!(
        slice.center.x == 0.25
            && (slice.v.length() - 0.5).abs() < 1e-9
            && slice
                .normal()
                .distance(DVec3::new(1.0, 1.0, 0.0).normalize())
                < 1e-9
    );
}

#[test]
fn the_camera_orbits_pans_zooms_and_frames() {
    let mut user = User::open("dipoles");
    let (corner, slice) = (
        user.rect("Scene").left_bottom() + vec2(10.0, -30.0),
        user.state().slice,
    );
    let (middle, edge) = (user.in_scene(DVec3::ZERO), user.in_scene(DVec3::Y));
    user.pull(corner, vec2(40.0, 0.0), PointerButton::Secondary);
    user.button(corner + vec2(40.0, 0.0), PointerButton::Secondary, false);
    assert!(user.in_scene(DVec3::ZERO).x > middle.x + 20.0);
    user.scroll(corner, 150.0);
    assert!(
        user.in_scene(DVec3::Y).distance(user.in_scene(DVec3::ZERO)) > 1.2 * edge.distance(middle)
    );
    user.press(Key::F);
    assert!(user.in_scene(DVec3::Y).distance(edge) < 0.1);
    let eye = user.state().camera.eye();
    user.drag(corner, vec2(60.0, 0.0));
    assert!(user.state().camera.eye().distance(eye) > 0.3 && user.state().slice == slice);
}

#[test]
fn panning_and_zooming_solve_what_is_in_view_at_the_screens_resolution() {
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "dusk".into(),
        Preferences::default(),
        |start_options| {
            (
                start_options.size,
                start_options.stop_at,
                start_options.settings.method,
            ) = (None, Some(1), crate::method::Method::Uniform);
        },
    );
    assert!(user.app().panels.rect_of(Pane::Scene).is_none());
    let (point, height) = (DVec3::new(340.0, 290.0, 0.0), user.state().slice.v.y);
    let place = user.flat(point);
    user.scroll(place, 300.0);
    assert!(user.state().slice.v.y < 0.6 * height && user.flat(point).distance(place) < 0.5);
    user.drag(place, vec2(-60.0, 40.0));
    assert!(user.flat(point).distance(place + vec2(-60.0, 40.0)) < 16.0);
    let (snapshot, room) = (user.settle(), SliceRect::room(user.rect("Flat slice")));
    let [width, height] = snapshot.sides[0].mean.size().map(|side| side as f32);
    assert!(
        *snapshot.slice() == user.state().slice
            && (vec2(width, height) - room.size()).length() < 8.0
    );
}

#[test]
fn each_layer_shows_its_own_quantity() {
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "exact".into(),
        Preferences::default(),
        |start_options| start_options.stop_at = Some(96),
    );
    let point = DVec3::new(1.0, 0.05, 0.0);
    let (at, solved) = (user.state().slice.locate(point), user.snapshot());
    assert!(solved.sides[0].isolines.len() > 50 && solved.outline.dirichlet.len() > 50);
    let (mean, error) = (
        user.value_at(point),
        solved.sides[0].standard_error.at(at).unwrap()[0],
    );
    for (layer, range) in [
        (Layer::StandardError, error..=error),
        (Layer::Error, -5.0 * error..=5.0 * error),
        (Layer::Selection, 0.01..=0.99),
        (Layer::Concentration, 0.018..=404.0),
        (Layer::WalkLength, 10.0..=80.0),
        (Layer::Solution, mean..=mean),
    ] {
        match layer {
            // A tab has the same name.
            Layer::Selection => user.press(Key::Num4),
            _ => user.menu(&["Layer", layer.words().0]),
        }
        let snapshot = user.settle();
        let picture = snapshot.sides[0].picture.as_ref().unwrap();
        assert!(
            range.contains(&picture.raster.at(at).unwrap()[0]) && user.sees(layer.words().1),
            "{layer:?}"
        );
        assert_eq!(
            (
                picture.scale.palette == Palette::Diverging,
                snapshot.sides[0].counts.walks
            ),
            (layer == Layer::Error, solved.sides[0].counts.walks)
        );
    }

    user.harness.hover_at(user.flat(point));
    user.harness.run_steps(3);
    assert!(
        user.sees(&format!(
            "u = {} ± ",
            crate::viewer::panels::widgets::to_its_error(mean.into(), error.into())
        )) && user.sees("at (1.0")
    );

    user.menu(&[
        "Lobe glyphs",
        "Display",
        "Isolines",
        "Map",
        "Viridis",
        "Fixed range",
    ]);
    user.enter("Highest", "7");
    let snapshot = user.settle();
    let scale = snapshot.sides[0].picture.as_ref().unwrap().scale;
    assert!(
        (scale.palette, scale.range[1]) == (Palette::Viridis, 7.0)
            && snapshot.sides[0].isolines.is_empty()
    );
    assert!(snapshot.sides[0].field.as_ref().unwrap().glyphs.len() > 100);
}

#[test]
fn the_probe_shows_a_star_walks_and_a_mixture_that_fits_its_target() {
    let mut user = User::with(
        tempfile::tempdir().unwrap(),
        "lodestar".into(),
        Preferences::default(),
        |start_options| {
            (
                start_options.size,
                start_options.stop_at,
                start_options.settings,
            ) = (Some([64, 64]), Some(256), crate::method::Settings::GUIDED)
        },
    );
    // Below the middle bead, which is what bounds the star and where the heat is.
    user.click_at(user.flat(DVec3::new(0.0, -0.3, 0.0)));
    let probe = user.settle().probe.clone().unwrap();
    let (scale, mixture) = (
        user.state().problem().frame.scale,
        probe.mixture.as_ref().unwrap(),
    );
    assert!(
        probe
            .rings
            .iter()
            .flatten()
            .all(|edge| (f64::from(edge.distance(probe.point)) * scale - 0.19).abs() < 0.01)
    );
    assert!(
        [&probe.guided_walks, &probe.uniform_walks]
            .iter()
            .all(|walks| walks.len() == 3
                && walks
                    .iter()
                    .all(|walk| walk.points[0] == probe.point && walk.points.len() > 2))
    );
    let density = mixture.density(3);
    let target = |bin: usize| probe.target_ring[bin - 2..bin + 2].iter().sum::<f32>();
    assert!(target(12) > 3.0 * target(36), "{:?}", probe.target_ring);
    assert!(
        density(DVec3::Y) > 3.0 * density(DVec3::NEG_Y),
        "{} against {}",
        density(DVec3::Y),
        density(DVec3::NEG_Y)
    );
    assert!(
        probe.target_map.is_some()
            && user.sees(&format!("c = {:.2}", mixture.selection))
            && user.sees(&format!("{:.1}", mixture.lobes[7].kappa))
    );

    user.click_at(user.in_scene(DVec3::new(0.25, 0.2, 0.0)));
    let probed = user.settle().probe.as_ref().unwrap().point.as_dvec3();
    assert!(
        user.state()
            .problem()
            .frame
            .to_world(probed)
            .distance(DVec3::new(0.25, 0.2, 0.0))
            < 0.01
    );
}

#[test]
fn a_probe_on_a_wall_sees_only_its_own_side() {
    let mut user = User::open("maze");
    let outward = DVec2::from_angle(0.4).extend(0.0);
    user.click_at(user.flat(0.705 * outward));
    let probe = user.settle().probe.clone().unwrap();
    assert!(
        probe.wall.unwrap().as_dvec3().dot(outward) > 0.99 && user.sees("the density is reflected")
    );
    assert!(probe.target_ring[3] > 0.0 && probe.target_ring[27] == 0.0);
    user.press(Key::M);
    assert!(
        !user.settle().request.job.sides[0].switches.reflection
            && user.sees("what points out is lost")
    );
}

#[test]
fn the_gradient_is_shown_as_a_layer_arrows_and_streamlines() {
    let scene = "format = 1\ndimension = 2\n[[boundary]]\nbox = { min = [0, 0], max = [2, 1] }\ndirichlet = '4*x - 3*y'";
    let mut user = User::open_files(&[("ramp.toml", scene)]);
    assert!(user.snapshot().sides[0].gradient.is_none());
    user.stop_at(1);
    user.press(Key::Num7);
    let side = &user.settle().sides[0];
    let bits = |values: &[f32]| {
        values
            .iter()
            .map(|value| value.to_bits())
            .collect::<Vec<_>>()
    };
    assert!(bits(&side.picture.as_ref().unwrap().raster.values) == bits(&side.mean.values));
    assert!(user.sees("The gradient follows"));

    user.stop_at(96);
    let side = &user.settle().sides[0];
    let [magnitude, errors] = [
        &side.picture.as_ref().unwrap().raster,
        &side.gradient.as_ref().unwrap()[1],
    ]
    .map(|raster| raster.at(DVec2::splat(0.5)).unwrap());
    let error = errors[0].hypot(errors[1]);
    assert!(!user.sees("The gradient follows"));
    assert!(
        error < 0.1 && (magnitude[0] - 5.0).abs() < 5.0 * error,
        "{magnitude:?} ± {error}"
    );

    user.click("Display");
    for (toggles, every) in [(&["Arrows"][..], 3), (&["Arrows", "Streamlines"], 1)] {
        user.menu(toggles);
        let snapshot = user.settle();
        let (slice, flow) = (snapshot.slice(), &snapshot.sides[0].flow);
        let way = |[from, to]: &[glam::Vec2; 2]| {
            (slice.point(to.as_dvec2()) - slice.point(from.as_dvec2())).normalize()
        };
        let downhill = flow
            .iter()
            .step_by(every)
            .filter(|segment| way(segment).dot(DVec3::new(-0.8, 0.6, 0.0)) > 0.9)
            .count();
        assert!(
            flow.len() > 100 && downhill * every > flow.len() * 3 / 4,
            "{downhill} of {}",
            flow.len()
        );
    }
}
