//! Work that the interface hands to other threads: loading, dialogs, writing files, and watching
//! them.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{LazyLock, Weak};
use std::time::{Duration, Instant, SystemTime};

use eframe::egui::Context;

use super::model::Model;
use crate::error::{Error, Result};
use crate::formats::MESH_EXTENSIONS;
use crate::geometry::Aabb;
use crate::solver::matrix::Matrix;

const WATCH_INTERVAL: Duration = Duration::from_millis(300);

/// In both cases, because a dialog on Linux tells them apart.
static OPENED: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let lower = ["toml", "xml", "gz"].into_iter().chain(MESH_EXTENSIONS);
    lower
        .clone()
        .chain(lower.map(|extension| &*extension.to_uppercase().leak()))
        .collect()
});

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Open,
    AddMesh,
    Save,
    SaveWithFiles,
    Report,
    Figure,
    Data,
    Plot,
    Line,
    Screenshot,
    Recording,
    Sweep,
}

impl Purpose {
    fn title(self) -> &'static str {
        match self {
            Self::Open => "Open a scene, a mesh or a drawing",
            Self::AddMesh => "Add a mesh to the scene",
            Self::Save => "Save the scene",
            Self::SaveWithFiles => "Save the scene with its files",
            Self::Report => "Export a report",
            Self::Figure => "Export the figure",
            Self::Data => "Export the slice's data",
            Self::Plot => "Export the plot",
            Self::Line => "Export the line",
            Self::Screenshot => "Save a screenshot",
            Self::Recording => "Record the window",
            Self::Sweep => "Record a sweep",
        }
    }

    /// What the dialog calls the files, and their extensions.
    pub fn filter(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Open => ("Scenes, meshes and drawings", &OPENED),
            Self::AddMesh => ("Meshes", &OPENED),
            Self::Save | Self::SaveWithFiles => ("Scenes", &["toml"]),
            Self::Report => ("Pages", &["html"]),
            Self::Figure => ("Figures", &["png", "svg"]),
            Self::Screenshot => ("Pictures", &["png"]),
            Self::Data => ("Numbers", &["npy", "vtk", "exr", "pfm", "csv", "png"]),
            Self::Plot => ("Tables and figures", &["csv", "svg", "png"]),
            Self::Line => ("Tables", &["csv"]),
            Self::Recording | Self::Sweep => ("Animations", &["gif", "png"]),
        }
    }
}

pub enum Event {
    /// With the number that the load was given.
    Loaded(u32, Box<Result<Model>>),
    Chosen(Purpose, Option<PathBuf>),
    /// A mesh that is to be added has been read, and has these bounds.
    Measured(PathBuf, Aabb),
    /// It is outdated if what asked for it is gone.
    Matrix(Weak<()>, Result<Matrix>),
    /// A message for the status line.
    Done(Result<String>),
    FilesChanged,
    /// A recording has been written there.
    Recorded(Result<PathBuf>),
}

/// Blocks until a dialog is answered.
pub type Answer = Box<dyn FnOnce() -> Result<Option<PathBuf>> + Send>;
/// Starts a file dialog, given a suggested path.
pub type Dialogs = Box<dyn Fn(Purpose, PathBuf) -> Answer>;

/// Dialogs start on the caller's thread, because macOS wants that to be the main one. Each is a copy
/// of `parented`, and so stays in front of the window.
pub fn native_dialogs(parented: rfd::AsyncFileDialog) -> Dialogs {
    Box::new(move |purpose, suggested| {
        let (name, extensions) = purpose.filter();
        let mut dialog = parented
            .clone()
            .set_title(purpose.title())
            .add_filter(name, extensions);
        if let Some(folder) = std::path::absolute(&suggested)
            .ok()
            .and_then(|file| Some(file.parent()?.to_owned()))
        {
            dialog = dialog.set_directory(folder);
        }
        let chosen: std::pin::Pin<Box<dyn Future<Output = Option<rfd::FileHandle>> + Send>> =
            match purpose {
                Purpose::Open | Purpose::AddMesh => Box::pin(dialog.pick_file()),
                _ => Box::pin(
                    dialog
                        .set_file_name(suggested.file_name().unwrap_or_default().to_string_lossy())
                        .save_file(),
                ),
            };
        let started = Instant::now();
        Box::new(move || match pollster::block_on(chosen) {
            // Nobody cancels this quickly: the dialog never opened.
            None if started.elapsed() < Duration::from_millis(200) => Err(Error::new(
                "no file dialog is available: install zenity or a desktop portal",
            )),
            chosen => Ok(chosen.map(|file| file.path().to_owned())),
        })
    })
}

/// Sends events to the interface, and wakes it.
#[derive(Clone)]
pub struct EventSender {
    channel: Sender<Event>,
    context: Context,
}

impl EventSender {
    pub fn new(context: &Context) -> (Self, Receiver<Event>) {
        let (sender, receiver) = channel();
        (
            Self {
                channel: sender,
                context: context.clone(),
            },
            receiver,
        )
    }

    pub fn post(&self, event: Event) {
        _ = self.channel.send(event);
        self.context.request_repaint();
    }

    pub fn spawn(&self, work: impl FnOnce(&Self) + Send + 'static) {
        let sender = self.clone();
        std::thread::spawn(move || work(&sender));
    }

    /// Posts `FilesChanged` whenever the files have changed and then stayed still, until the result
    /// is dropped.
    ///
    /// It polls, because editors save by renaming over a file, which loses a watch on it, and
    /// network drives send no notifications.
    pub fn watch(&self, files: Vec<PathBuf>) -> Sender<()> {
        let stamp = |file: &PathBuf| {
            std::fs::metadata(file)
                .ok()
                .map(|about| (about.modified().ok(), about.len()))
        };
        let stamps =
            move || -> Vec<Option<(Option<SystemTime>, u64)>> { files.iter().map(stamp).collect() };
        let (keep, stop) = channel::<()>();
        let mut reported = stamps();
        self.spawn(move |sender| {
            let mut last = reported.clone();
            while stop.recv_timeout(WATCH_INTERVAL)
                == Err(std::sync::mpsc::RecvTimeoutError::Timeout)
            {
                let now = stamps();
                if now == last && now != reported {
                    reported.clone_from(&now);
                    sender.post(Event::FilesChanged);
                }
                last = now;
            }
        });
        keep
    }
}
