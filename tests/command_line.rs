//! `lodestar solve`, as a script would use it.

mod common;

use common::{Folder, assert_fails, without_adapter};

const RAMP: &str = "format = 1\ndimension = 2
[[boundary]]\nbox = { min = [0, 0], max = [3, 2] }\ndirichlet = 'x + 10*y'
[slice]\ncenter = [2, 1]\nu = [2, 0]\nv = [0, 1]\n";

#[test]
fn a_solve_writes_its_files_and_its_report() {
    let folder = Folder::new();
    folder.write(
        "ramp.toml",
        format!("{RAMP}[reference]\nexact = 'x + 10*y'"),
    );
    let report = folder.solve(
        "ramp.toml --res 4x2 --wpp 2000 --method uniform --out u.npy --out u.PNG --stderr e.npy",
    );
    assert_eq!(
        [&report["wpp"], &report["points"], &report["walks"]],
        [2000, 6, 12000]
    );
    assert_eq!(
        [&report["method"], &report["relmse_source"]],
        ["uniform", "exact"]
    );
    assert_eq!(
        [&report["escaped_walks"], &report["truncated_walks"]],
        [0, 0]
    );
    assert!(
        ["steps", "seconds", "load_seconds", "relmse"]
            .iter()
            .all(|key| report[key].as_f64().unwrap() > 0.0)
    );
    assert!(report["backend"].is_string() && report["adapter"].is_string());

    let ((header, values), (_, errors)) = (folder.npy("u.npy"), folder.npy("e.npy"));
    assert!(
        ["'descr':'<f4'", "'fortran_order':False", "'shape':(2,4,1)"]
            .iter()
            .all(|part| header.contains(part)),
        "{header}"
    );
    let truth = [15.5, 16.5, 17.5, f32::NAN, 5.5, 6.5, 7.5, f32::NAN];
    let (width, colours) = folder.png("u.PNG");
    for (((value, error), truth), colour) in values.into_iter().zip(errors).zip(truth).zip(&colours)
    {
        assert!(if truth.is_nan() {
            value.is_nan() && error.is_nan()
        } else {
            (value - truth).abs() < 4.0 * error
        });
        assert_eq!(colour[3] == 0, truth.is_nan());
    }
    assert!(
        width == 4 && colours[2][1] > 200 && colours[4][1] < 20,
        "{colours:?}"
    );
}

#[test]
fn a_reference_file_sets_the_resolution_and_the_error() {
    let folder = Folder::new();
    folder.write("ramp.toml", RAMP);
    let first = folder.solve("ramp.toml --res 8x4 --wpp 16 --method uniform --out truth.npy");
    folder.write(
        "ramp.toml",
        format!("{RAMP}[reference]\nfile = 'truth.npy'"),
    );
    let second = folder.solve("ramp.toml --wpp 16 --method uniform");
    assert_eq!(
        [&first["relmse_source"], &second["relmse_source"]],
        ["variance", "file"]
    );
    assert!(
        second["points"] == 24 && second["relmse"].as_f64().unwrap() < 1e-12,
        "{second}"
    );
}

#[test]
fn a_timed_solve_ends_on_a_whole_pass() {
    let report = Folder::new().solve("maze --res 16 --seconds 0.5 --method uniform");
    let [wpp, points, walks] = ["wpp", "points", "walks"].map(|key| report[key].as_u64().unwrap());
    assert!(wpp >= 1 && walks == wpp * points, "{report}");
}

#[test]
fn auto_is_the_default_and_a_switch_of_the_walks_keeps_full() {
    let folder = Folder::new();
    let part =
        folder.solve("spiral --res 32 --tolerance 0.003 --backend cpu --out u.npy --stderr e.npy");
    assert!(
        part["method"] == "hybrid" && part["error"].as_f64().unwrap() < 0.003,
        "{part}"
    );
    assert!(
        part["reason"].as_str().unwrap().contains("had not ended")
            && part["grid"]["unknowns"].as_u64().unwrap() > 0
    );
    assert!(
        folder
            .npy("u.npy")
            .1
            .iter()
            .all(|u| u.is_nan() || (20.0..200.1).contains(u))
    );

    for switch in ["--mis learned", "--reuse on", "--epsilon 1e-4"] {
        let report = folder.solve(&format!("heatsink --res 2 --wpp 2 --backend cpu {switch}"));
        assert!(
            report["method"] == "full" && report["reason"].is_null() && report["grid"].is_null(),
            "{report}"
        );
    }
    let walks = folder.solve("maze --res 8 --tolerance 0.01 --method uniform");
    assert!(
        walks["wpp"].as_u64().unwrap() > 256 && walks["error"].as_f64().unwrap() < 0.01,
        "{walks}"
    );
}

#[test]
fn a_solve_with_too_little_time_says_so() {
    let output = Folder::new()
        .command("solve spiral --method uniform --backend cpu --seconds 0.01")
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("too little finished"),
        "{output:?}"
    );
}

#[test]
fn bare_files_open_with_values_of_their_own() {
    let folder = Folder::new();
    folder.write(
        "solid.OBJ",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 4",
    );
    folder.write("flat.obj", "v 0 0\nv 1 0\nv 0 1\nl 1 2 3 1");
    folder.write("drawing.xml", include_str!("../assets/dusk.xml"));
    for (file, channels) in [("solid.OBJ", 1), ("flat.obj", 1), ("drawing.xml", 3)] {
        let report = folder.solve(&format!("{file} --res 16 --wpp 8 --method uniform"));
        assert!(
            report["channels"] == channels && report["relmse"].as_f64().unwrap() > 0.0,
            "{report}"
        );
    }
}

#[test]
fn bad_input_is_status_1_and_bad_usage_is_2() {
    let folder = Folder::new();
    folder.write("broken.toml", "format = 1\ndimension = three");
    folder.write("newer.toml", "format = 2\nnovelty = true");
    folder.write("aside.toml", RAMP.replace("[2, 1]", "[20, 1]"));
    folder.write("nowhere.toml", RAMP.replace("x + 10*y", "sqrt(-1 - x)"));
    for (arguments, status, message) in [
        ("solve gone.toml", 1, "gone.toml: cannot be read"),
        ("gone.toml", 1, "gone.toml: cannot be read"),
        (
            "solve mazes",
            1,
            "no such file or built-in scene (built in: lodestar,",
        ),
        ("solve broken.toml", 1, "broken.toml:2:"),
        (
            "solve newer.toml",
            1,
            "newer.toml:1: this scene has format 2",
        ),
        (
            "solve aside.toml",
            1,
            "aside.toml: the slice misses the domain",
        ),
        (
            "solve nowhere.toml --res 4 --wpp 2 --method uniform",
            1,
            "not finite",
        ),
        (
            "solve maze --out missing/u.npy",
            1,
            "its folder does not exist",
        ),
        ("solve maze --out u.docx", 1, "must end in .npy"),
        ("solve maze --reuse maybe", 2, "possible values: on, off"),
        (
            "solve dusk --gradient g.pfm",
            1,
            "cannot hold the gradients of three channels",
        ),
        (
            "solve maze --gradient g.npy --out g.npy",
            1,
            "is named by both `--out` and `--gradient`",
        ),
        ("solve", 2, "<SCENE>"),
        ("solve maze --res 0", 2, "--res"),
        ("solve maze --lobes 5", 2, "4, 8 or 16"),
        ("solve maze --tolerance 0", 2, "--tolerance"),
        ("solve maze --wpp 0", 2, "--wpp"),
        ("solve maze --epsilon 0", 2, "--epsilon"),
    ] {
        if cfg!(feature = "viewer") || arguments.starts_with("solve") {
            assert_fails(
                &folder.command(arguments).output().unwrap(),
                status,
                message,
            );
        }
    }
}

#[test]
fn only_the_gpu_engine_needs_an_adapter() {
    let folder = Folder::new();
    let output = without_adapter(&mut folder.command("solve maze --backend gpu"))
        .output()
        .unwrap();
    assert_fails(&output, 1, "no usable graphics adapter");
    for backend in ["auto", "cpu"] {
        let output = without_adapter(
            &mut folder.command(&format!("solve maze --res 8 --wpp 2 --backend {backend}")),
        )
        .output()
        .unwrap();
        assert!(
            output.status.success()
                && String::from_utf8_lossy(&output.stdout).contains("on the CPU")
        );
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let folder = Folder::new();
    let [one, three] = ["1", "3"].map(|threads| {
        let mut command =
            folder.command("solve exact --backend cpu --res 48 --wpp 48 --seed 5 --out u.npy");
        assert!(
            command
                .env("RAYON_NUM_THREADS", threads)
                .output()
                .unwrap()
                .status
                .success()
        );
        std::fs::read(folder.path("u.npy")).unwrap()
    });
    assert!(one == three);
}

#[test]
fn the_benchmark_reports_each_phase_on_each_engine() {
    let output = Folder::new()
        .command("bench maze --backend cpu --backend gpu --res 16 --seconds 0.05")
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    let rows: Vec<Vec<&str>> = text
        .lines()
        .filter(|line| line.starts_with("maze"))
        .map(|line| line.split_whitespace().collect())
        .collect();
    assert_eq!(
        rows.iter().map(|row| row[1]).collect::<Vec<_>>(),
        ["uniform", "training", "trained", "full", "steady"].repeat(2),
        "{text}"
    );
    assert!(
        rows.iter().all(|row| row[2].parse::<f64>().unwrap() > 0.0 && row[3].parse::<f64>().unwrap() > 5.0),
        "{text}"
    );
    let host_times: Vec<bool> = rows
        .iter()
        .map(|row| row[row.len() - 1].parse::<f64>().is_ok())
        .collect();
    assert_eq!(host_times, [[false; 5], [true; 5]].concat(), "{text}");
}

#[test]
fn a_comparison_writes_its_report_and_resumes() {
    let folder = Folder::new();
    let compare = |seeds: u32| {
        let mut command = folder.command(&format!(
            "compare maze exact --res 24 --wpp 24 --reference-wpp 256 --seeds {seeds} --backend cpu --out here"
        ));
        let output = command
            .args(["--run", "--method uniform", "--run", "--lobes 4"])
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        (
            String::from_utf8(output.stdout).unwrap(),
            std::fs::read_to_string(folder.path("here/summary.csv")).unwrap(),
        )
    };
    let ((_, first), (table, second)) = (compare(1), compare(2));
    // A repeated run would take another number of seconds.
    assert!(
        first.lines().count() == 5
            && second.lines().count() == 9
            && first.lines().all(|line| second.contains(line)),
        "{second}"
    );
    assert!(
        second.contains("\"maze\",\"full, K = 4\",2,computed,24,")
            && second.contains("\"exact\",\"uniform\",1,exact,24,"),
        "{second}"
    );
    assert!(
        table.lines().filter(|line| line.contains(" ± ")).count() == 4
            && table.contains("gain, equal time"),
        "{table}"
    );

    let measured: f64 = second
        .lines()
        .find(|line| line.starts_with("\"maze\",\"uniform\""))
        .unwrap()
        .split(',')
        .nth(6)
        .unwrap()
        .parse()
        .unwrap();
    folder.solve("maze --res 24 --wpp 24 --method uniform --stderr e.npy");
    folder.solve("maze --res 24 --wpp 256 --seed 9 --out u.npy");
    let squares = |name: &str| -> Vec<f64> {
        folder
            .npy(name)
            .1
            .iter()
            .filter(|x| !x.is_nan())
            .map(|&x| f64::from(x * x))
            .collect()
    };
    let (variances, sizes) = (squares("e.npy"), squares("u.npy"));
    let offset = 0.01 * sizes.iter().sum::<f64>() / sizes.len() as f64;
    let promised = variances
        .iter()
        .zip(&sizes)
        .map(|(variance, size)| variance / (size + offset))
        .sum::<f64>()
        / sizes.len() as f64;
    assert!(
        (0.7..1.4).contains(&(measured / promised)),
        "{measured} against {promised}"
    );
    let read = |name: &str| std::fs::read_to_string(folder.path("here").join(name)).unwrap();
    assert_eq!(read("curves.csv").lines().count(), 1 + 8 * 6);
    assert!(read("maze-time.svg").contains("K = 4"));
    assert!(read("index.html").contains("maze.png"));
    // Two configurations with two seeds make four curves, each of six points.
    let is_curve = |line: &&str| line.starts_with("<path") && line.matches('L').count() == 5;
    assert_eq!(read("exact-wpp.svg").lines().filter(is_curve).count(), 4);
    assert_eq!(folder.png("here/maze.png").0, 3 * 256);
    assert_fails(
        &folder
            .command("compare maze --run=--lobes=5")
            .output()
            .unwrap(),
        2,
        "4, 8 or 16",
    );
}
