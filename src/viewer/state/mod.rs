//! Everything that the panels show and edit.

pub mod actions;
pub mod bench;
mod changing;
mod events;
pub mod export;
mod opening;
pub mod options;
pub mod preferences;
pub mod recording;
mod recovering;
pub mod results;
pub mod saving;
mod things;
pub mod tour;
mod viewing;

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use eframe::egui::{Context, Vec2};
use glam::DVec3;

use super::editing::background::{Event, EventSender};
use super::editing::editor::Editor;
use super::editing::files::Files;
use super::editing::model::Model;
use super::stage::camera::Camera;
use super::worker::history::History;
use super::worker::request::{
    DisplayOptions, Job, Keeping, Overlay, Pairing, ProbeSpot, ReferenceOrder, Request, Shared,
};
use super::worker::snapshot::Snapshot;
use super::worker::{Devices, Worker, preview};
use crate::error::Error;
use crate::geometry::Slice;
use crate::gpu::Adapter;
use crate::method::Switches;
use crate::method::{Backend, Method, Settings};
use crate::problem::Problem;
use crate::scene::Origin;
use bench::Bench;
use changing::Drag;
use export::Export;
use options::StartOptions;
use preferences::Preferences;
use recording::Recording;
use results::Results;
use tour::Tour;

/// While anything is dragged, the slice has at most this many pixels along its longer side.
const PREVIEW_SIDE: usize = 168;
/// The same, where the grid's preview has a gradient too, and where walks alone must give the
/// picture.
const GRADIENT_PREVIEW_SIDE: usize = 114;
const WALKED_PREVIEW_SIDE: usize = 96;
const LARGEST_SCREEN_SIDE: usize = 2048;
/// A scroll has no release, so its preview lasts this many seconds after the last notch.
const SCROLL_SECONDS: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resolution {
    /// One pixel for each of the flat view's.
    Screen,
    /// Along the slice's longer side.
    Side(usize),
    Exactly([usize; 2]),
}

pub struct State {
    pub model: Arc<Model>,
    /// This counts the scenes that have been opened.
    scene_number: u32,
    /// There is one while the pointer holds a part of the scene, or one of its numbers.
    pub drag: Option<Drag>,
    /// This has a flag for each of the model's faces, or is empty.
    pub hidden_faces: Shared<Vec<bool>>,
    pub slice: Slice,
    pub resolution: Resolution,
    /// The flat view's room for the slice, in the screen's pixels.
    pub room: Vec2,
    /// Set by whatever holds the slice, in each frame that it does.
    pub dragging: bool,
    preview_until: f64,

    /// The left one and the right one, which runs only while comparing.
    pub sides: [Settings; 2],
    /// Each new scene goes back to the method that the window was started with, or else to its own.
    named_method: Option<Method>,
    pub keeping: Keeping,
    pub comparing: bool,
    pub pairing: Pairing,
    /// The side that the controls show.
    pub edited_side: usize,
    /// Where the left side gives way to the right, as a share of the slice's width.
    pub wipe: f64,
    pub backend: Backend,
    adapter: Adapter,
    pub running: bool,
    pub stop_at: Option<u32>,
    pub resets: u32,
    pub steps: u32,
    pub reference: ReferenceOrder,
    /// Set by the panel that shows stage times, in each frame that it does.
    pub timed: bool,

    pub display: DisplayOptions,
    pub probe: Option<ProbeSpot>,
    /// Set by the 3D view, in each frame that the pointer asks for a wall's value.
    pub hovered: Option<DVec3>,
    /// Whether the part is cut open at the slice.
    pub cut_away: bool,
    pub camera: Camera,
    pub editor: Editor,
    pub presenting: bool,
    pub show_help: bool,
    pub show_gallery: bool,
    pub tour: Option<Tour>,
    pub offers_tour: bool,
    /// Whether the origins are painted by the walks' weights, and not by their number.
    pub weighs_origins: bool,
    pub bench: Bench,
    pub export: Export,
    pub results: Results,
    pub recording: Option<Recording>,
    pub preferences: Preferences,
    pub files: Files,

    pub snapshot: Option<Arc<Snapshot>>,
    pub history: History,
    pub failure: Option<Error>,
    pub notice: Option<String>,
    pub worker: Worker,
    pub sender: EventSender,
    events: Receiver<Event>,
    pub context: Context,
    pub draws_in_software: bool,
}

impl State {
    pub fn new(
        context: &Context,
        draws_in_software: bool,
        start_options: &StartOptions,
        mut preferences: Preferences,
        files: Files,
    ) -> Self {
        let offers_tour = !std::mem::replace(&mut preferences.has_offered_tour, true);
        let pixels = preferences
            .pixels
            .filter(|side| (1..=LARGEST_SCREEN_SIDE).contains(side));
        let is_slow = draws_in_software && start_options.backend == Backend::Gpu;
        let ((sender, events), repainter) = (EventSender::new(context), context.clone());
        let devices = Devices {
            adapter: start_options.adapter.clone(),
            draws_in_software,
        };
        let (model, settings) = (start_options.model.clone(), start_options.settings);
        let mut state = Self {
            scene_number: 0,
            drag: None,
            hidden_faces: Shared(Arc::default()),
            slice: model.problem.slice,
            resolution: start_options.size.map_or(
                pixels
                    .or(is_slow.then_some(96))
                    .map_or(Resolution::Screen, Resolution::Side),
                Resolution::Exactly,
            ),
            room: Vec2::splat(400.0),
            dragging: false,
            preview_until: 0.0,
            sides: [
                settings,
                Settings {
                    method: Method::Uniform,
                    seed: settings.seed.wrapping_add(1),
                    ..settings
                },
            ],
            named_method: (!start_options.follows_scene).then_some(settings.method),
            keeping: Keeping::OnMove,
            adapter: start_options.adapter.clone(),
            offers_tour,
            weighs_origins: false,
            bench: Bench::default(),
            export: Export::default(),
            results: Results::default(),
            comparing: start_options.comparing,
            pairing: Pairing::Samples,
            edited_side: 0,
            wipe: 0.5,
            backend: start_options.backend,
            running: true,
            stop_at: start_options.stop_at,
            resets: 0,
            steps: 0,
            reference: ReferenceOrder { number: 0, wpp: 0 },
            timed: false,
            display: DisplayOptions::default(),
            probe: None,
            hovered: None,
            cut_away: true,
            camera: Camera::facing(&model.problem.slice, &model.problem),
            editor: Editor::default(),
            presenting: false,
            show_help: false,
            show_gallery: false,
            tour: None,
            recording: None,
            preferences,
            files,
            snapshot: None,
            history: History::default(),
            failure: None,
            notice: None,
            worker: Worker::spawn(devices, start_options.timing, move || {
                repainter.request_repaint()
            }),
            sender,
            events,
            context: context.clone(),
            draws_in_software,
            model,
        };
        state.editor.start_on(&state.model);
        state.adopt();
        state.take_view();
        start_options
            .overlays
            .iter()
            .for_each(|&overlay| state.show(overlay, true));
        state.failure = start_options
            .record
            .as_ref()
            .and_then(|(path, script)| state.record(path, *script).err());
        state
    }

    pub fn problem(&self) -> &Problem {
        &self.model.problem
    }

    pub fn controlled_side(&self) -> usize {
        if self.comparing { self.edited_side } else { 0 }
    }

    /// The settings that the controls and the shortcuts change.
    pub fn settings(&mut self) -> &mut Settings {
        &mut self.sides[self.controlled_side()]
    }

    /// The same, with `Auto` replaced by what it has chosen.
    pub fn running_settings(&self) -> Settings {
        let (side, asked) = (
            self.controlled_side(),
            self.asked_settings(self.controlled_side()),
        );
        let chosen = self
            .snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.sides.get(side)?.choice.as_ref());
        match asked.method {
            Method::Auto => Settings {
                method: chosen.map_or(Method::Full, |choice| choice.method),
                ..asked
            },
            _ => asked,
        }
    }

    fn asked_settings(&self, side: usize) -> Settings {
        let settings = self.sides[side];
        Settings {
            gradient: self.display.needs_gradient(),
            totals: self.shows(Overlay::Totals),
            ..settings
        }
    }

    pub fn set_method(&mut self, method: Method) {
        let settings = self.settings();
        settings.method = method;
        settings.switches = settings.switches.with_all_techniques();
    }

    pub fn toggle(&mut self, technique: fn(&mut Switches) -> &mut bool) {
        self.settings().method = self.running_settings().method;
        self.settings().toggle(technique);
    }

    /// Whether walks or the grid suited the last scene says nothing of the next. A method that a demo
    /// has chosen stays, and so do its switches.
    pub fn reconsider_method(&mut self, old: &Problem) {
        let usual = |problem: &Problem| self.named_method.unwrap_or(problem.method);
        let [before, now] = [old, self.problem()].map(usual);
        let side = &mut self.sides[0];
        let is_plain_full =
            side.method == Method::Full && side.switches == side.switches.with_all_techniques();
        if [before, Method::Hybrid, Method::Auto].contains(&side.method) || is_plain_full {
            side.method = now;
        }
    }

    /// Keeps the preview on for a moment after an edit that is not a drag, in case more follow.
    pub fn nudged(&mut self) {
        self.preview_until = self.context.input(|input| input.time) + SCROLL_SECONDS;
        self.context
            .request_repaint_after_secs(1.2 * SCROLL_SECONDS as f32);
    }

    /// Refuses a slice too small, too large or too far away for single precision.
    pub fn set_slice(&mut self, slice: Slice) {
        let local = slice.to_local(self.problem().frame);
        if [local.u, local.v]
            .iter()
            .all(|side| (1e-5..20.0).contains(&side.length()))
            && local.center.length() < 20.0
        {
            self.slice = slice;
        }
    }

    pub fn request(&self) -> Request {
        let is_nudged = self.context.input(|input| input.time) < self.preview_until;
        self.request_as(self.dragging || is_nudged, self.model.is_passing)
    }

    fn request_as(&self, is_preview: bool, is_passing: bool) -> Request {
        let is_preview = is_preview || is_passing;
        let full = match self.resolution {
            Resolution::Screen if let Some(side) = self.side_on_tour() => {
                self.slice.resolution(side)
            }
            Resolution::Screen => {
                let shape = Vec2::new(self.slice.u.length() as f32, self.slice.v.length() as f32);
                // In steps, so that rounding in a turned slice or a nudged panel does not start the
                // solve again.
                let side =
                    ((self.room / shape).min_elem() * shape.max_elem() / 8.0).round() as usize * 8;
                self.slice.resolution(side.clamp(32, LARGEST_SCREEN_SIDE))
            }
            Resolution::Side(side) => self.slice.resolution(side),
            Resolution::Exactly(size) => size,
        };
        let longest = full[0].max(full[1]);
        let side = match &self.snapshot {
            _ if is_passing => PREVIEW_SIDE.min(longest),
            Some(snapshot) if snapshot.is_all_hybrid() && self.display.needs_gradient() => {
                GRADIENT_PREVIEW_SIDE.min(longest)
            }
            Some(snapshot) if snapshot.can_preview(self.display.layer) => PREVIEW_SIDE.min(longest),
            _ => WALKED_PREVIEW_SIDE.min(longest / 2),
        };
        let size = if is_preview {
            self.slice.resolution(side)
        } else {
            full
        };
        let Self {
            backend,
            slice,
            pairing,
            resets,
            keeping,
            stop_at,
            steps,
            probe,
            hovered,
            reference,
            timed,
            ..
        } = *self;
        let (problem, search) = (
            Shared(self.model.problem.clone()),
            Shared(self.model.search.clone()),
        );
        let sides = (0..=usize::from(self.comparing))
            .map(|side| self.asked_settings(side))
            .collect();
        let job = Job {
            scene: self.scene_number,
            is_passing,
            problem,
            search,
            backend,
            slice,
            size,
            sides,
            pairing,
            is_preview,
            resets,
        };
        Request {
            job,
            keeping,
            focus: self.controlled_side(),
            // The bench and the matrix are timed, so each has the machine to itself.
            running: self.running && !self.bench.is_running() && !self.results.awaits_matrix(),
            stop_at,
            steps,
            display: self.asked_display(),
            hidden: self.hidden_faces.clone(),
            probe,
            hovered,
            pins: self.results.pins.clone(),
            reference,
            timed,
        }
    }

    /// Call it between moving the slice and drawing it. Where the volume is known, the picture then
    /// moves in the same frame.
    pub fn follow_slice(&mut self) {
        let moved = self
            .snapshot
            .as_ref()
            .filter(|snapshot| *snapshot.slice() != self.slice);
        if let Some(snapshot) =
            moved.and_then(|last| preview(last, self.request_as(true, self.model.is_passing)))
        {
            self.snapshot = Some(snapshot.into());
        }
    }

    /// Whether what is shown is all that was asked for.
    pub fn is_settled(&self) -> bool {
        !self.is_busy()
            && self.files.travel == 0
            && self.snapshot.as_ref().is_some_and(|snapshot| {
                let Request { timed, hovered, .. } = snapshot.request;
                snapshot.settled
                    && snapshot.request
                        == Request {
                            timed,
                            hovered,
                            ..self.request()
                        }
            })
    }

    /// Takes the current scene as the one on disk.
    fn adopt(&mut self) {
        let problem = self.model.problem.clone();
        if problem.origin != Origin::Builtin {
            self.preferences.remember(&problem.text.path);
        }
        self.files.clean.clone_from(&problem.text.contents);
        self.files.watcher = Some(self.sender.watch(self.model.document.files()));
    }

    /// Passes the panels' edits on. Call it after them.
    pub fn send(&mut self) {
        self.follow_drag();
        self.travel(0);
        let request = self.request();
        self.worker.ask(&request);
    }
}
