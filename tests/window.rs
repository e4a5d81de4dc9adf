//! The real window, under Xvfb.
#![cfg(all(feature = "viewer", target_os = "linux"))]

mod common;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use common::{Folder, assert_fails, without_adapter};

/// How far down the File menu has Screenshot….
const SCREENSHOT_ITEM: u32 = 339;

/// Ended when dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// A virtual screen, and its name.
fn screen() -> (Running, String) {
    let arguments = [
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1280x720x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ];
    let mut server = Command::new("Xvfb")
        .args(arguments)
        .stdout(Stdio::piped())
        .spawn()
        .expect("Xvfb is installed");
    let mut number = String::new();
    BufReader::new(server.stdout.take().unwrap())
        .read_line(&mut number)
        .unwrap();
    (Running(server), format!(":{}", number.trim()))
}

/// The middle of the flat slice, in a window of 1280 × 720.
fn patch() -> impl Iterator<Item = usize> {
    (330..380).flat_map(|row| (820..920).map(move |column| row * 1280 + column))
}

/// The probe's lines and their shadows change the green, which the noise does not.
fn is_bare(pixel: &[u8; 4]) -> bool {
    pixel[1].abs_diff(26) <= 1
}

/// A cube in which u is as red as z is high, so that on each slice across z whatever varies is
/// noise.
fn write_scene(folder: &Folder) {
    let frame = "[[boundary]]\nbox = { min = [-1, -1, -1], max = [1, 1, 1] }";
    folder.write(
        "a.toml",
        format!("format = 1\ndimension = 3\n{frame}\ndirichlet = ['0.6 + 0.4*z', 0.1, 0.1]"),
    );
}

#[test]
fn the_window_opens_and_converges() {
    let (folder, (_server, display)) = (Folder::new(), screen());
    write_scene(&folder);
    for backend in ["gpu", "cpu"] {
        let [early, late] = [2, 32].map(|wpp| {
            let mut command = folder.command(&format!(
                "view a.toml --method full --backend {backend} --res 32 --wpp {wpp} --screenshot a.png"
            ));
            assert!(command.env("DISPLAY", &display).status().unwrap().success());
            let (width, pixels) = folder.png("a.png");
            assert_eq!((width, pixels.len()), (1280, 1280 * 720));
            assert!(patch().filter(|&at| pixels[at][0] > pixels[at][1]).count() > 4500, "the slice is not there");
            let are_bare = |at: &usize| is_bare(&pixels[*at]) && is_bare(&pixels[at + 10]);
            // The probe's lines hide more of one picture than of another, so this is a mean.
            let step = |at: usize| f64::from(pixels[at][0].abs_diff(pixels[at + 10][0]));
            let steps: Vec<f64> = patch().filter(are_bare).map(step).collect();
            steps.iter().sum::<f64>() / steps.len() as f64
        });
        assert!(early > 2.0 * late && late > 0.0, "{early} then {late}");
    }
}

#[test]
fn the_volume_is_drawn_and_the_window_is_recorded() {
    let (folder, (_server, display)) = (Folder::new(), screen());
    let entry = "[[boundary]]\nbox = { min = [-1, -1, -1], max = [1, 1, 1] }";
    let entries =
        format!("{entry}\nwhere = 'abs(ny) > 0.5'\ndirichlet = '1 + y'\n{entry}\nneumann = 0");
    folder.write(
        "a.toml",
        format!("format = 1\ndimension = 3\n{entries}\n[view]\ncut_away = false"),
    );
    let run = |flags: &str| {
        let mut command = folder.command(&format!(
            "view a.toml --method uniform --backend cpu --res 32 {flags}"
        ));
        command.env("DISPLAY", &display).output().unwrap()
    };
    // The warm pixels of the 3D view. The walls are not, unless they show the solution.
    let [bare, surface, isosurfaces, lines] =
        ["star", "surface", "isosurfaces", "fieldlines"].map(|shown| {
            assert!(
                run(&format!("--wpp 8 --show {shown} --screenshot a.png"))
                    .status
                    .success()
            );
            let (pixels, middle) = (
                folder.png("a.png").1,
                (200..330).flat_map(|row| (330..530).map(move |x| row * 1280 + x)),
            );
            middle
                .filter(|&at| pixels[at][0] > pixels[at][1].saturating_add(20))
                .count()
        });
    assert!(
        bare == 0 && surface > 15_000 && isosurfaces > 5000 && lines > 1500,
        "{bare} {surface} {isosurfaces} {lines}"
    );

    assert!(
        run("--wpp 3 --record a.png").status.success()
            && run("--wpp 2 --record a.gif").status.success()
    );
    let file = BufReader::new(std::fs::File::open(folder.path("a.png")).unwrap());
    let info = png::Decoder::new(file).read_info().unwrap().info().clone();
    assert_eq!(
        (info.width, info.animation_control.unwrap().num_frames),
        (1280, 3)
    );
    let gif = gif::DecodeOptions::new()
        .read_info(std::fs::File::open(folder.path("a.gif")).unwrap())
        .unwrap();
    assert_eq!((gif.width(), gif.into_iter().count()), (1280, 2));
    assert_fails(&run("--record a.mp4"), 1, "must end in .png, .gif");
    assert_fails(&run("--show surfaces"), 2, "surface");
}

#[test]
fn dragging_the_slice_moves_it_and_the_window_exports_itself() {
    let (folder, (_server, display)) = (Folder::new(), screen());
    write_scene(&folder);
    // Stands in for the file dialog.
    folder.write(
        "zenity",
        format!(
            "#!/bin/sh\nsleep 0.3\necho '{}'",
            folder.path("a.png").display()
        ),
    );
    std::fs::set_permissions(
        folder.path("zenity"),
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    let mut command =
        folder.command("view a.toml --backend cpu --method uniform --res 32 --wpp 64");
    command.env("DISPLAY", &display).env(
        "PATH",
        format!("{}:/usr/bin:/bin", folder.path("").display()),
    );
    let _app = Running(
        command
            .env(
                "DBUS_SESSION_BUS_ADDRESS",
                format!("unix:path={}", folder.path("no-bus").display()),
            )
            .spawn()
            .unwrap(),
    );

    let xdotool = |script: &str| {
        assert!(
            Command::new("xdotool")
                .args(script.split(' '))
                .env("DISPLAY", &display)
                .status()
                .unwrap()
                .success()
        )
    };
    let click = |x: u32, y: u32| xdotool(&format!("mousemove {x} {y} sleep 0.3 click 1 sleep 0.5"));
    let wait_for_red = |wanted: std::ops::Range<usize>, meanwhile: &dyn Fn()| {
        let reds = (0..40).map(|_| {
            meanwhile();
            _ = std::fs::remove_file(folder.path("a.png"));
            click(900, 705);
            click(20, 14);
            click(60, SCREENSHOT_ITEM);
            xdotool("sleep 1.5");
            let pixels = folder
                .path("a.png")
                .exists()
                .then(|| folder.png("a.png").1)?;
            let bare = || patch().map(|at| pixels[at]).filter(is_bare);
            let total: usize = bare().map(|pixel| usize::from(pixel[0])).sum();
            total.checked_div(bare().count())
        });
        assert!(
            reds.flatten().any(|red| wanted.contains(&red)),
            "the slice never had a red in {wanted:?}"
        );
    };
    wait_for_red(148..159, &|| {});
    // Towards the eye, which is up z.
    wait_for_red(175..256, &|| {
        xdotool(
            "mousemove 440 260 sleep 0.3 mousedown 1 sleep 0.3 mousemove 425 263 sleep 0.3 mousemove 405 267 sleep 0.3 mouseup 1",
        )
    });
}

#[test]
fn a_window_that_loses_its_device_keeps_the_edits_for_the_next() {
    let (folder, (_server, display)) = (Folder::new(), screen());
    write_scene(&folder);
    let (clean, recovery) = (
        std::fs::read_to_string(folder.path("a.toml")).unwrap(),
        folder.path("settings/lodestar/recovery"),
    );
    let edited = clean.replace("0.6", "0.5");
    let edits = serde_json::json!({ "format": 1, "path": folder.path("a.toml"), "origin": "file", "edited": edited, "clean": clean });
    std::fs::create_dir_all(&recovery).unwrap();
    std::fs::write(recovery.join("1.json"), edits.to_string()).unwrap();

    let mut command = folder.faulty_command("view maze --backend gpu --method uniform --res 16");
    command
        .env("DISPLAY", &display)
        .env("FAULT_FILE", folder.path("lost"))
        .stderr(Stdio::piped());
    let mut app = Running(command.spawn().unwrap());
    let mut repeat_until = |script: &str, is_done: &dyn Fn(&mut Child) -> bool| {
        let mut attempt = || {
            Command::new("xdotool")
                .args(script.split(' '))
                .env("DISPLAY", &display)
                .output()
                .unwrap();
            is_done(&mut app.0)
        };
        assert!((0..600).any(|_| attempt()), "`{script}` had no effect");
    };
    repeat_until("search --name Lodestar windowfocus key Return", &|_| {
        std::thread::sleep(std::time::Duration::from_millis(200));
        !recovery.join("1.json").exists()
    });
    folder.write("lost", "");
    repeat_until("mousemove 300 300 sleep 0.1 mousemove 310 300", &|app| {
        app.try_wait().unwrap().is_some()
    });

    let said = std::io::read_to_string(app.0.stderr.take().unwrap()).unwrap();
    assert!(
        app.0.wait().unwrap().code() == Some(1) && !said.contains("panicked"),
        "{said}"
    );
    assert!(said.contains("the window cannot be drawn"), "{said}");
    let file = said.trim().rsplit("kept in ").next().unwrap();
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&std::fs::read(file).unwrap()).unwrap(),
        edits
    );
}

#[test]
fn no_display_and_no_adapter_are_clear_errors() {
    let (folder, (_server, display)) = (Folder::new(), screen());
    assert_fails(
        &folder.command("maze").output().unwrap(),
        1,
        "cannot open a window",
    );
    let output = without_adapter(folder.command("maze").env("DISPLAY", display))
        .output()
        .unwrap();
    assert_fails(&output, 1, "no usable graphics adapter");
}
