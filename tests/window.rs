//! The real window, under Xvfb.
#![cfg(all(feature = "viewer", target_os = "linux"))]

mod common;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use common::{Folder, assert_fails, without_adapter};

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
    let arguments = ["-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp", "-noreset"];
    let mut server = Command::new("Xvfb").args(arguments).stdout(Stdio::piped()).spawn().expect("Xvfb is installed");
    let mut number = String::new();
    BufReader::new(server.stdout.take().unwrap()).read_line(&mut number).unwrap();
    (Running(server), format!(":{}", number.trim()))
}

/// The mean difference between neighbouring pixels, in the middle of the flat slice.
fn roughness(width: usize, pixels: &[[u8; 4]]) -> f64 {
    let patch = || (170..290).flat_map(|row| (950..1070).map(move |column| row * width + column));
    assert!(patch().all(|at| pixels[at][0] > pixels[at][1]), "the slice is not there");
    patch().map(|at| f64::from(pixels[at][0].abs_diff(pixels[at + 8][0]))).sum::<f64>() / patch().count() as f64
}

#[test]
fn the_window_opens_and_converges() {
    let (folder, (_server, display)) = (Folder::new(), screen());
    // In the plane of the slice the answer is constant, so whatever varies there is noise.
    let frame = "[[boundary]]\nbox = { min = [-1, -1, -1], max = [1, 1, 1] }";
    folder.write("a.toml", format!("format = 1\ndimension = 3\n{frame}\ndirichlet = ['0.7 + 0.3*z', 0.2, 0.2]"));
    let [early, late] = [2, 32].map(|wpp| {
        let mut command = folder.command(&format!("view a.toml --backend gpu --res 32 --wpp {wpp} --screenshot a.png"));
        assert!(command.env("DISPLAY", &display).status().unwrap().success());
        let (width, pixels) = folder.png("a.png");
        assert_eq!((width, pixels.len()), (1280, 1280 * 720));
        roughness(width, &pixels)
    });
    assert!(early > 2.5 * late && late > 0.0, "{early} then {late}");
}

#[test]
fn no_display_and_no_adapter_are_clear_errors() {
    let (folder, (_server, display)) = (Folder::new(), screen());
    assert_fails(&folder.command("maze").output().unwrap(), 1, "cannot open a window");
    let output = without_adapter(folder.command("maze").env("DISPLAY", display)).output().unwrap();
    assert_fails(&output, 1, "no usable graphics adapter");
}
