//! Runs the built program in a folder of its own.
#![allow(dead_code, reason = "each test program uses a part")]

use std::path::PathBuf;
use std::process::{Command, Output};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// With no display, and none of the user's settings.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lodestar"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path());
        command
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY")
            .env("XDG_DATA_HOME", self.path("settings"));
        command
    }

    /// With a graphics driver that can be made to fail: tests/data/faulty_vulkan.c says how.
    pub fn faulty_command(&self, arguments: &str) -> Command {
        let stand_in = self.path("libvulkan.so.1");
        if !stand_in.exists() {
            let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/faulty_vulkan.c");
            let flags = ["-shared", "-fPIC", "-Wl,-z,nodelete", source, "-ldl", "-o"];
            assert!(
                Command::new("cc")
                    .args(flags)
                    .arg(&stand_in)
                    .status()
                    .unwrap()
                    .success()
            );
        }
        let found = Command::new("cc")
            .arg("-print-file-name=libvulkan.so.1")
            .output()
            .unwrap()
            .stdout;
        let mut command = self.command(arguments);
        command
            .env("FAULT_LOADER", String::from_utf8(found).unwrap().trim())
            .env("LD_LIBRARY_PATH", self.path(""));
        command
    }

    /// The report of a solve that succeeds.
    #[track_caller]
    pub fn solve(&self, arguments: &str) -> serde_json::Value {
        let output = self
            .command(&format!("solve {arguments} --json"))
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// The header and the values of a .npy file.
    pub fn npy(&self, name: &str) -> (String, Vec<f32>) {
        let bytes = std::fs::read(self.path(name)).unwrap();
        assert_eq!(&bytes[..8], b"\x93NUMPY\x01\x00");
        let (header, values) =
            bytes[10..].split_at(usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
        let header = String::from_utf8_lossy(header)
            .replace(' ', "")
            .replace(",)", ")");
        (
            header,
            values
                .as_chunks::<4>()
                .0
                .iter()
                .map(|&value| f32::from_le_bytes(value))
                .collect(),
        )
    }

    /// The width and the pixels of an RGBA picture.
    pub fn png(&self, name: &str) -> (usize, Vec<[u8; 4]>) {
        let file = std::io::BufReader::new(std::fs::File::open(self.path(name)).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        (width, bytes.as_chunks::<4>().0.to_vec())
    }
}

#[track_caller]
pub fn assert_fails(output: &Output, status: i32, message: &str) {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(status) && stderr.contains(message),
        "{}: {stderr}",
        output.status
    );
    assert!(
        output.stdout.is_empty() && !stderr.contains("panicked"),
        "{stderr}"
    );
}

/// Leaves a command no graphics driver.
pub fn without_adapter(command: &mut Command) -> &mut Command {
    command
        .env("WGPU_BACKEND", "vulkan")
        .env("VK_ICD_FILENAMES", "none.json")
        .env("VK_DRIVER_FILES", "none.json")
}
