//! Each output format, read back by another program's code.

mod common;

use std::process::Command;

use common::{Folder, assert_fails};

/// Tilted, so that a wrong axis or order shows in the positions.
const SCENE: &str =
    "format = 1\ndimension = 3\n[[boundary]]\nbox = { min = [10, 0, 0], max = [13, 2, 2] }\ndirichlet = VALUE
[slice]\ncenter = [12, 1, 1]\nu = [2, 0, 0]\nv = [0, 0.6, 0.8]\n";

fn output_of(folder: &Folder, program: &str, script: &str) -> Vec<u8> {
    let output = Command::new(program)
        .args(["-c", script])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

/// Holds the VTK and CSV files against the .npy, and their positions against `positions`.
fn check_with_python(folder: &Folder, positions: &str) {
    let script = format!(
        "import meshio, numpy as np
u = np.load('u.npy'); u = u.reshape(-1, u.shape[2]); at = np.array({positions})
vtk, csv = meshio.read('u.vtk'), np.genfromtxt('u.csv', delimiter=',', skip_header=1)
np.testing.assert_allclose(vtk.points, at); np.testing.assert_allclose(csv[:, :3], at)
np.testing.assert_array_equal(vtk.point_data['u'].reshape(u.shape), u); np.testing.assert_array_equal(csv[:, 3:].astype('f4'), u)"
    );
    output_of(folder, "/usr/bin/python3", &script);
}

#[test]
#[cfg(target_os = "linux")]
fn every_format_holds_the_same_numbers_in_the_same_places() {
    for (value, channels) in [("'x + 3*y'", 1), ("['x', 'y', '-z']", 3)] {
        let folder = Folder::new();
        folder.write("a.toml", SCENE.replace("VALUE", value));
        folder.solve(
            "a.toml --res 4x2 --wpp 16 --method uniform --out u.npy --out u.vtk --out u.csv --out u.exr --out u.pfm",
        );
        check_with_python(
            &folder,
            "[[10.5 + j, 1.3 - 0.6*i, 1.4 - 0.8*i] for i in range(2) for j in range(4)]",
        );

        // A pfs stream ends with each channel in turn, top row first. Colours pass through XYZ and
        // back.
        let expected = folder.npy("u.npy").1;
        for reader in ["pfsinpfm u.pfm", "pfsinexr u.exr"] {
            let bytes = output_of(&folder, "sh", &format!("{reader} | pfsoutpfm /dev/stdout"));
            let rows = bytes[bytes.len() - 4 * expected.len()..]
                .chunks(16 * channels)
                .rev();
            for (found, expected) in rows
                .flat_map(|row| row.as_chunks().0)
                .map(|&value| f32::from_le_bytes(value))
                .zip(&expected)
            {
                assert!(
                    (found - expected).abs() < 2e-2 || (found.is_nan() && expected.is_nan()),
                    "{reader}: {found} against {expected}"
                );
            }
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_gradient_is_in_the_scenes_units_and_axes_in_every_format() {
    let flat = "format = 1\ndimension = 2\n[[boundary]]\nbox = { min = [0, 0], max = [30, 20] }\ndirichlet = VALUE";
    for (scene, value, names, truth) in [
        (
            SCENE,
            "['x', '2*y', '-z']",
            "rgb",
            "[[1, 0, 0], [0, 2, 0], [0, 0, -1]]",
        ),
        (flat, "'x - 3*y'", "u", "[[1, -3]]"),
    ] {
        let folder = Folder::new();
        folder.write("a.toml", scene.replace("VALUE", value));
        folder.solve(
            "a.toml --res 8x6 --wpp 600 --gradient g.npy --gradient-stderr e.npy --gradient g.vtk --gradient g.csv \
             --gradient g.exr --gradient g.png",
        );
        let script = format!(
            "import meshio, numpy as np
g, e, truth = np.load('g.npy'), np.load('e.npy'), np.array({truth}); d = truth.shape[1]
assert g.shape == e.shape == (6, 8) + truth.shape and np.isnan(g).any() and np.nanmedian(e) < 0.15 * abs(truth).max()
assert np.nanmax(abs(g - truth) / (e + 1e-3)) < 5
np.testing.assert_array_equal(np.genfromtxt('g.csv', delimiter=',', skip_header=1)[:, d:].astype('f4'), g.reshape(48, -1))
for channel, name in enumerate('{names}'):
    np.testing.assert_array_equal(meshio.read('g.vtk').point_data['grad_' + name][:, :d], g[:, :, channel].reshape(48, d))"
        );
        output_of(&folder, "/usr/bin/python3", &script);
        assert_eq!(folder.png("g.png").0, 8);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_surface_is_a_closed_mesh_with_the_solution_and_its_error() {
    let folder = Folder::new();
    let entry = "[[boundary]]\nbox = { min = [10, 0, 0], max = [13, 2, 2] }";
    let entries =
        format!("{entry}\nwhere = 'abs(nx) > 0.5'\ndirichlet = 'x'\n{entry}\nneumann = 0");
    folder.write("a.toml", format!("format = 1\ndimension = 3\n{entries}"));
    folder.solve("a.toml --res 32 --wpp 64 --method uniform --surface s.vtk --surface s.ply");
    let script = "import meshio, numpy as np
vtk, ply = meshio.read('s.vtk'), meshio.read('s.ply'); at, faces = vtk.points, vtk.cells_dict['triangle']
np.testing.assert_array_equal(ply.points, at); np.testing.assert_array_equal(ply.cells_dict['triangle'], faces)
u, error = [vtk.point_data[name].ravel() for name in ['u', 'error']]
np.testing.assert_array_equal(ply.point_data['u'], u); np.testing.assert_array_equal(ply.point_data['error'], error)
assert len(at) > 100 and abs(np.linalg.det(at[faces]).sum() / 6 - 12) < 1e-9 and set(vtk.cell_data['boundary'][0].ravel()) == {0, 1}
assert (abs(u - at[:, 0]) < 5 * error + 0.2 * (error < 0.1) + 1e-5).all() and 0.1 < np.median(error[error > 0]) < 0.2";
    output_of(&folder, "/usr/bin/python3", script);
    assert_fails(
        &folder
            .command("solve a.toml --surface s.npy")
            .output()
            .unwrap(),
        1,
        "must end in .vtk, .ply",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_flat_surface_is_lines_under_a_header_in_ascii() {
    let folder = Folder::new();
    let units = "[units]\nlength = 'mm'\nvalue = '°C'";
    let entry = "[[boundary]]\nbox = { min = [0, 0], max = [3, 2] }\ndirichlet = 'x'";
    folder.write(
        "a.toml",
        format!("format = 1\ndimension = 2\n{units}\n{entry}"),
    );
    folder.solve("a.toml --res 16 --wpp 4 --method uniform --surface s.vtk --surface s.ply");
    let script = "import meshio, numpy as np
assert 'u in degC' in open('s.ply', encoding='ascii').read()
for mesh in map(meshio.read, ['s.vtk', 's.ply']):
    ends = mesh.points[mesh.cells_dict['line']]
    assert abs(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() - 10) < 1e-9";
    output_of(&folder, "/usr/bin/python3", script);
}

#[test]
#[cfg(target_os = "linux")]
fn listed_points_are_solved_in_their_order() {
    let folder = Folder::new();
    folder.write("a.toml", SCENE.replace("VALUE", "'x + 3*y'"));
    folder.write("p.csv", "x,y,z\n11,0.5,1\n0,0,0\n13,2,2\n12,1.5,0.3");
    let report = folder.solve(
        "a.toml --points p.csv --wpp 4000 --out u.npy --stderr e.npy --out u.vtk --out u.csv",
    );
    check_with_python(
        &folder,
        "[[11, 0.5, 1], [0, 0, 0], [13, 2, 2], [12, 1.5, 0.3]]",
    );
    let ((header, values), (_, errors)) = (folder.npy("u.npy"), folder.npy("e.npy"));
    assert!(report["points"] == 3 && header.contains("(4,1,1)") && values[1].is_nan());
    assert!(
        [(0, 12.5), (2, 19.0), (3, 16.5)]
            .iter()
            .all(|&(at, truth)| (values[at] - truth).abs() < 4.0 * errors[at] + 1e-4),
        "{values:?}"
    );
    assert_fails(
        &folder
            .command("solve a.toml --points p.csv --out p.csv")
            .output()
            .unwrap(),
        1,
        "would be overwritten",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_writes_the_estimate_so_far() {
    let folder = Folder::new();
    let child = folder
        .command(
            "solve exact --method full --res 16 --seconds 600 --backend cpu --json --out u.npy",
        )
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    // A second of the processor's time, in ticks, is far more than loading and a first pass take.
    let has_walked = || {
        let status = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
        status.split(' ').nth(13).unwrap().parse::<u64>().unwrap() >= 100
    };
    assert!((0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        has_walked()
    }));
    output_of(&folder, "sh", &format!("kill -INT {}", child.id()));
    let output = child.wait_with_output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        output.status.success()
            && report["interrupted"] == true
            && report["wpp"].as_u64().unwrap() > 0,
        "{report}"
    );
    assert_eq!(
        report["points"],
        folder
            .npy("u.npy")
            .1
            .iter()
            .filter(|value| value.is_finite())
            .count()
    );
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn info_reports_groups_bounds_defects_and_repairs() {
    let folder = Folder::new();
    folder.write(
        "a.obj",
        "v 0 0 0\nv 2 0 0\nv 0 2 0\nv 0 0 2\nv 0 0 2\ng walls\nf 1 2 3\nf 1 2 4\nf 1 3 5\nf 1 3 5",
    );
    let text = String::from_utf8(folder.command("info a.obj").output().unwrap().stdout).unwrap();
    for part in [
        "5 vertices, 4 faces",
        "(0, 0, 0) to (2, 2, 2)",
        "walls: 4 faces",
        "3 open edges, one at (2, 0, 0)",
        "1 repeated vertices",
        "1 duplicate faces",
    ] {
        assert!(text.contains(part), "{text}");
    }
    let report: serde_json::Value =
        serde_json::from_slice(&folder.command("info a.obj --json").output().unwrap().stdout)
            .unwrap();
    assert!(
        report["defects"]["open_edges"]["count"] == 3
            && report["groups"]["walls"] == 4
            && report["closed"] == false,
        "{report}"
    );
}

#[test]
fn totals_are_in_the_json_in_the_files_order_and_units_are_in_the_headers() {
    let folder = Folder::new();
    let bar = "[[boundary]]\nbox = { min = [0, 0], max = [40, 10] }";
    let ends = format!(
        "{bar}\nwhere = 'x < 1'\nname = 'hot'\ndirichlet = 30\n{bar}\nwhere = 'x > 39'\ndirichlet = 20"
    );
    let physics = "[units]\nlength = 'mm'\nvalue = '°C'\n[pde]\nconductivity = 8";
    folder.write(
        "a.toml",
        format!("format = 1\ndimension = 2\n{physics}\n{ends}\n{bar}\nneumann = 0"),
    );
    assert!(
        folder
            .solve("a.toml --res 8 --wpp 2")
            .get("boundaries")
            .is_none()
    );
    for (method, from, largest_error) in [("auto", "grid", 1e-3), ("uniform", "walks", 2.0)] {
        let report = folder.solve(&format!(
            "a.toml --res 8 --wpp 16 --method {method} --totals --out u.vtk"
        ));
        let (hot, totals) = (&report["boundaries"][0], &report["totals"]);
        let [flux, error] = ["flux", "flux_error"].map(|key| hot[key].as_f64().unwrap());
        assert!(
            (flux - 20.0).abs() < 4.0 * error && error < largest_error,
            "{report}"
        );
        assert!(
            hot["name"] == "hot" && report["boundaries"][2]["name"] == "boundary 3",
            "{report}"
        );
        assert!(
            totals["from"] == from && totals["flux_unit"] == "W/m",
            "{report}"
        );
        assert!(
            (totals["conductance"].as_f64().unwrap() - flux / 10.0).abs() < 1e-9,
            "{report}"
        );
    }
    assert!(
        String::from_utf8_lossy(&std::fs::read(folder.path("u.vtk")).unwrap())
            .contains("u in °C, coordinates in mm")
    );
}

#[test]
fn a_figure_has_its_units_and_the_method_that_the_scene_names() {
    let folder = Folder::new();
    let scene = "format = 1\ndimension = 2\n[units]\nlength = 'mm'\nvalue = '°C'\n[solver]\nmethod = 'guided'\n\
        [[boundary]]\nbox = { min = [0, 0], max = [40, 20] }\ndirichlet = 'x'";
    folder.write("plate.toml", scene);
    let method = |flags: &str| {
        folder.solve(&format!("plate.toml --res 8 --wpp 2 {flags}"))["method"].clone()
    };
    assert_eq!(
        method("--figure a.svg --figure a.png --figure-size 500x300"),
        "guided"
    );
    assert_eq!(
        ["--lobes 4", "--reuse off", "--method uniform"].map(method),
        ["guided", "full", "uniform"]
    );

    let svg = std::fs::read_to_string(folder.path("a.svg")).unwrap();
    for label in [">plate<", ">guided<", ">u (°C)<", ">10 mm<"] {
        assert!(svg.contains(label), "{label}");
    }
    // The title is dark on white, in the top left corner.
    let (width, pixels) = folder.png("a.png");
    let corner = pixels.chunks(width).take(25).flat_map(|row| &row[..60]);
    assert!(pixels.len() == 500 * 300 && corner.filter(|pixel| pixel[0] < 160).count() > 10);

    folder.write("plate.toml", scene.replace("'guided'", "'guidded'"));
    let output = folder.command("solve plate.toml").output().unwrap();
    common::assert_fails(&output, 1, "did you mean `guided`?");

    let arguments =
        "compare maze --experiment guiding --res 8 --wpp 4 --reference-wpp 8 --figure b.svg";
    assert!(folder.command(arguments).output().unwrap().status.success());
    let svg = std::fs::read_to_string(folder.path("b.svg")).unwrap();
    assert!(svg.contains(">uniform<") && !folder.path("comparison").exists());
}
