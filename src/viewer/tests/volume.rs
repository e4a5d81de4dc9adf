//! The surface, isosurfaces, field lines, the line probe and the walks, each against a closed form
//! where there is one.

use eframe::egui::Shape;
use glam::Vec3;

use super::*;
use crate::method::Method;
use crate::viewer::panels::walks::Lane;
use crate::viewer::worker::request::Overlay;
use crate::viewer::worker::vertex::Vertex;

/// A cube with flux through its front and its top, in which u is `exact`. Its field lines keep x /
/// y and x² z.
fn cube() -> String {
    let entry = "[[boundary]]\nbox = { min = [1, 1, 1], max = [2, 2, 2] }";
    let walls = format!("{entry}\nwhere = 'ny + nz > 0.5'\nneumann = '2*y*ny - 4*z*nz'");
    format!("format = 1\ndimension = 3\n{walls}\n{entry}\ndirichlet = 'x*x + y*y - 2*z*z'")
}

/// Its range is 12.
fn exact(at: DVec3) -> f64 {
    at.x * at.x + at.y * at.y - 2.0 * at.z * at.z
}

fn open(scene: &str, method: Method, backend: Backend, wpp: u32) -> User {
    open_with_seed(scene, method, backend, wpp, 0)
}

fn open_with_seed(scene: &str, method: Method, backend: Backend, wpp: u32, seed: u64) -> User {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.toml");
    std::fs::write(&path, scene).unwrap();
    User::with(folder, path, Preferences::default(), |start_options| {
        start_options.settings.method = method;
        start_options.settings.seed = seed;
        start_options.backend = backend;
        start_options.stop_at = Some(wpp);
    })
}

fn rms(misses: impl Iterator<Item = f64>) -> f64 {
    let misses: Vec<f64> = misses.collect();
    assert!(misses.len() > 200, "{}", misses.len());
    (misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64).sqrt()
}

/// The rms misses of the walls' values, of the isosurfaces' values, and of the field lines'
/// directions.
fn misses(user: &User) -> [f64; 3] {
    let (meshes, frame) = (user.snapshot().meshes.clone(), user.state().problem().frame);
    let place = |vertex: &Vertex| frame.to_world(vertex.position.as_dvec3());
    let (values, lines) = (meshes.wall_values.unwrap(), meshes.field_lines.unwrap());
    let on_wall = |vertex: &Vertex| f64::from(values[vertex.key as usize].x) - exact(place(vertex));
    let off_level = |vertex: &Vertex| f64::from(f32::from_bits(vertex.key)) - exact(place(vertex));
    // Each piece of a ribbon counts by its length.
    let pieces = || {
        lines
            .chunks(6)
            .map(|piece| [place(&piece[0]), place(&piece[2])])
    };
    let mean_length =
        pieces().map(|[from, to]| from.distance(to)).sum::<f64>() / pieces().count() as f64;
    let astray = |[from, to]: [DVec3; 2]| {
        let gradient = ((from + to) * DVec3::new(1.0, 1.0, -2.0)).normalize();
        (to - from).normalize().cross(gradient).length() * (from.distance(to) / mean_length).sqrt()
    };
    let isosurfaces = meshes.isosurfaces.unwrap();
    assert!(
        isosurfaces
            .iter()
            .chain(lines.iter())
            .all(|vertex| (place(vertex) - 1.5).abs().max_element() < 0.501)
    );
    [
        rms(meshes.walls.unwrap().iter().map(on_wall)),
        rms(isosurfaces.iter().map(off_level)),
        rms(pieces().map(astray)),
    ]
}

#[test]
fn the_volume_has_the_closed_form_by_every_method_and_on_both_engines() {
    for (method, backend) in [
        (Method::Uniform, Backend::Cpu),
        (Method::Uniform, Backend::Gpu),
        (Method::Guided, Backend::Cpu),
        (Method::Full, Backend::Cpu),
        (Method::Hybrid, Backend::Cpu),
    ] {
        let mut user = open(&cube(), method, backend, 48);
        user.menu(&["Display", "Surface", "Isosurfaces", "Field lines"]);
        let snapshot = user.settle();
        let [walls, levels, lines] = misses(&user);
        // A walk from a wall has an error of about 2.5, and each of some 1,400 nodes gets about 50.
        let noise = if method == Method::Hybrid {
            0.005
        } else {
            2.5 / 50f64.sqrt()
        };
        assert!(
            walls < noise && levels < noise / 2.0 && lines < 0.01 + noise / 3.0,
            "{method:?}: {walls} {levels} {lines}"
        );
        assert_eq!(
            snapshot.volume_progress.unwrap().walks.is_none(),
            method == Method::Hybrid
        );
    }
}

#[test]
fn the_volume_refines_as_walks_go_on_with_a_source_screening_and_robin_walls() {
    let (entry, u) = (
        "[[boundary]]\nbox = { min = [1, 1, 1], max = [2, 2, 2] }",
        "(x*x + y*y - 2*z*z)",
    );
    let walls = format!(
        "{entry}\nwhere = 'nz > 0.5'\nrobin = {{ coefficient = 2, value = '2*{u} - 4*z' }}"
    );
    let pde = format!("[pde]\nscreening = 9\nsource = '-9*{u}'");
    let scene = format!("format = 1\ndimension = 3\n{pde}\n{walls}\n{entry}\ndirichlet = '{u}'");
    // A few walks miss by very different amounts, so this takes the mean over some seeds.
    const SEEDS: u64 = 4;
    let (mut before, mut after) = (DVec3::ZERO, DVec3::ZERO);
    for seed in 0..SEEDS {
        let mut user = open_with_seed(&scene, Method::Uniform, Backend::Cpu, 4, seed);
        for key in [Key::O, Key::I, Key::E] {
            user.press(key);
        }
        let coarse = user.settle().volume_progress.unwrap().spacing;
        before += DVec3::from(misses(&user)) / SEEDS as f64;
        user.stop_at(256);
        assert!(user.settle().volume_progress.unwrap().spacing < 0.6 * coarse);
        after += DVec3::from(misses(&user)) / SEEDS as f64;
    }
    assert!(
        after.cmplt(0.6 * before).all() && after.y < 0.06,
        "{before} {after}"
    );
}

#[test]
fn walks_put_in_a_hot_wire_that_the_lattice_misses() {
    // It is a seventh of a spacing thick, and between the nodes. The faces round it have the closed
    // form of a round one.
    let exact =
        |at: DVec3| ((at.x - 0.53).hypot(at.y - 0.53) / 0.5).ln() / (0.59017f64 * 0.008 / 0.5).ln();
    let entry = "[[boundary]]\nbox = { min = [0, 0, 0], max = [1, 1, 1] }";
    let wire = "[[boundary]]\nbox = { min = [0.526, 0.526, -0.01], max = [0.534, 0.534, 1.01] }\nrole = 'cavity'\ndirichlet = 1";
    let sides =
        "dirichlet = 'log(sqrt((x - 0.53)^2 + (y - 0.53)^2) / 0.5) / log(0.59017 * 0.008 / 0.5)'";
    let scene = format!(
        "format = 1\ndimension = 3\n{wire}\n{entry}\nwhere = 'abs(nz) > 0.5'\nneumann = 0\n{entry}\n{sides}"
    );
    let mut user = open(&scene, Method::Uniform, Backend::Cpu, 96);
    user.press(Key::O);
    let (snapshot, frame) = (user.settle(), user.state().problem().frame);
    let ring = (0..256)
        .map(|at| (0.53 + 0.2 * DVec2::from_angle(f64::from(at))).extend(f64::from(at) / 256.0));
    let miss = |at: DVec3| {
        f64::from(
            snapshot
                .volume
                .as_ref()
                .unwrap()
                .at(frame.to_local(at).as_vec3())
                .x,
        ) / exact(at)
            - 1.0
    };
    let miss = rms(ring.map(miss));
    assert!(miss < 0.15, "{miss}");
}

#[test]
fn the_level_is_dragged_and_lines_start_where_they_are_told() {
    let mut user = open(&cube(), Method::Hybrid, Backend::Cpu, 2);
    user.menu(&["Display", "Isosurfaces", "Field lines"]);
    user.enter("Count", "1");
    let (bar, scale) = (user.rect("Level mark"), user.settle().solution_scale);
    user.drag(bar.center(), vec2(0.0, -bar.height() / 4.0));
    let (snapshot, frame) = (user.settle(), user.state().problem().frame);
    let level = f64::from(scale.range[0] + 0.75 * scale.span());
    let place = |vertex: &Vertex| frame.to_world(vertex.position.as_dvec3());
    assert!(
        rms(snapshot
            .meshes
            .isosurfaces
            .as_ref()
            .unwrap()
            .iter()
            .map(|vertex| exact(place(vertex)) - level))
            < 0.01
    );

    // All that pass near the probe keep x / y and x² z near its own.
    user.click_at(user.flat(DVec3::new(1.3, 1.7, 1.5)));
    user.menu(&["From", "The probe"]);
    let lines = user.settle().meshes.field_lines.clone().unwrap();
    let is_in_bundle = |at: DVec3| {
        (at.x / at.y / (1.3 / 1.7) - 1.0).abs() < 0.07
            && (at.x * at.x * at.z / 2.535 - 1.0).abs() < 0.12
    };
    assert!(
        lines.iter().map(place).all(is_in_bundle)
            && lines.iter().any(|vertex| place(vertex).z > 1.99)
    );
    user.menu(&["From", "1: part of the box"]);
    let lines = user.settle().meshes.field_lines.clone().unwrap();
    assert!(
        !lines.iter().map(place).all(is_in_bundle)
            && rms(lines.iter().map(|vertex| place(vertex).x - 1.5)) > 0.2
    );
}

#[test]
fn hovering_the_whole_part_reads_its_surface() {
    let mut user = open(&cube(), Method::Uniform, Backend::Cpu, 32);
    user.menu(&["Display", "Surface", "Cut away"]);
    user.harness
        .hover_at(user.in_scene(DVec3::new(2.0, 1.5, 1.5)));
    user.harness.run_steps(3);
    assert!(user.sees("on the surface at (2.000, 1.500, 1.500)") && user.sees("u = 1.75, given"));

    let on_wall = DVec3::new(1.4, 1.3, 2.0);
    user.harness.hover_at(user.in_scene(on_wall));
    let reading = user.settle().hovered.clone().unwrap();
    let [u, error] =
        [&reading.mean, &reading.standard_error].map(|raster| f64::from(raster.values[0]));
    assert!(
        (u - exact(on_wall)).abs() < 4.0 * error && error < 0.05,
        "{u} ± {error}"
    );
    assert!(user.sees(&format!(
        "u = {} ± ",
        crate::viewer::panels::widgets::to_its_error(u, error)
    )));
}

#[test]
fn a_line_is_drawn_plotted_with_its_errors_and_exported() {
    for method in [Method::Full, Method::Hybrid] {
        let mut user = open(&cube(), method, Backend::Cpu, 8);
        assert!(!user.sees("Line"));
        user.press(Key::K);
        assert!(user.settle().line.is_some() && user.sees("u along the line"));

        let (from, to, slice) = (
            DVec3::new(1.1, 1.2, 1.5),
            DVec3::new(1.9, 1.7, 1.5),
            user.state().slice,
        );
        user.drag(user.flat(from), user.flat(to) - user.flat(from));
        // Its second end then goes to the part's side, behind the slice.
        let beyond = DVec3::new(2.0, 1.5, 1.2);
        user.drag(user.in_scene(to), user.in_scene(beyond) - user.in_scene(to));
        user.settle();
        user.will_choose("line.csv");
        user.click("Export…");
        user.until(|user| user.sees("line.csv"));
        let text = std::fs::read_to_string(user.path("line.csv")).unwrap();
        let numbers = |line: &str| {
            line.split(',')
                .map(|cell| cell.parse().unwrap())
                .collect::<Vec<f64>>()
        };
        let rows: Vec<Vec<f64>> = text.lines().skip(1).map(numbers).collect();
        assert!(
            text.starts_with("x,y,z,distance,u,error\n")
                && rows.len() == 160
                && user.state().slice == slice
        );
        assert!(
            DVec3::from_slice(&rows[0]).distance(from) < 0.02
                && DVec3::from_slice(&rows[159]).distance(beyond) < 0.02
        );
        // Beside a Dirichlet face, all of 64 walks may miss the rare far values.
        for row in &rows[..150] {
            let at = DVec3::from_slice(row);
            assert!(
                (row[4] - exact(at)).abs() < 5.0 * row[5] + 1e-4
                    && (row[3] - at.distance(from)).abs() < 0.02,
                "{row:?}"
            );
        }
        user.press(Key::K);
        assert!(
            user.settle().line.is_none() && user.app().panels.rect_of(Pane::ErrorByWalks).is_some()
        );
    }
}

#[test]
fn guided_and_uniform_walks_play_side_by_side_whatever_the_method() {
    for (scene, method) in [
        ("lodestar", Method::Uniform),
        ("lodestar", Method::Guided),
        ("maze", Method::Hybrid),
    ] {
        let mut user = User::with(
            tempfile::tempdir().unwrap(),
            scene.into(),
            Preferences::default(),
            |start_options| {
                (start_options.settings.method, start_options.stop_at) =
                    (method, Some(if method == Method::Guided { 64 } else { 2 }))
            },
        );
        user.press(Key::W);
        let pairs = user.settle().walks.clone().unwrap();
        assert!(
            user.state().shows(Overlay::Walks)
                && user.sees_lanes()
                && pairs.guided[0].steps[0].mixture.is_some()
        );
        assert_eq!(
            user.app().panels.rect_of(Pane::Flat).is_some(),
            scene == "maze"
        );
        for walk in pairs.guided.iter().chain(&pairs.uniform) {
            let points: Vec<Vec3> = walk.points().collect();
            let is_in_star =
                |at: usize| points[at].distance(points[at + 1]) < walk.steps[at].radius + 1e-4;
            assert!(points[0] == pairs.start.point && (0..walk.steps.len()).all(is_in_star));
        }
        if scene == "lodestar" {
            let hot = |walks: &[crate::cpu::tracing::TracedWalk]| {
                walks
                    .iter()
                    .filter(|walk| walk.value() == Some(Vec3::ONE))
                    .count()
            };
            assert!(
                hot(&pairs.guided) > hot(&pairs.uniform) + 4,
                "{} {}",
                hot(&pairs.guided),
                hot(&pairs.uniform)
            );
        }

        user.press(Key::N);
        let paused = user.places();
        user.harness.run_steps(40);
        assert_eq!(user.places(), paused);
        user.press(Key::Space);
        user.until(|user| {
            user.places()
                .iter()
                .zip(paused)
                .all(|(now, then)| now.0 > then.0)
        });
    }
}

impl User {
    /// Each lane's walk and step.
    fn places(&self) -> [(usize, usize); 2] {
        Lane::ALL
            .map(|lane| self.app().panels.player().playback(lane))
            .map(|playback| (playback.walk, playback.step))
    }

    fn sees_lanes(&self) -> bool {
        let is_caption = |shape: &Shape, start: &str| matches!(shape, Shape::Text(own) if own.galley.text().starts_with(start));
        let shapes = &self.harness.output().shapes;
        ["guided: walk", "uniform: walk"]
            .iter()
            .all(|start| shapes.iter().any(|own| is_caption(&own.shape, start)))
    }
}
