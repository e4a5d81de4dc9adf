//! Everything that a menu, a button or a key can ask for.

use clap::ValueEnum;
use eframe::egui::{Button, Key, KeyboardShortcut, Modifiers, Response, Ui, ViewportCommand};

use super::State;
use super::export::Subject;
use crate::geometry::Slice;
use crate::method::{Method, Mis};
use crate::viewer::editing::background::Purpose;
use crate::viewer::editing::files::CloseAction;
use crate::viewer::editing::pick::Mode;
use crate::viewer::stage::camera::Camera;
use crate::viewer::worker::request::{Layer, Overlay};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Choose(Purpose),
    /// Or stop recording.
    Record,
    Gallery,
    ExportFigure,
    Bench,
    Save,
    New(usize),
    Undo,
    Redo,
    MoveThings,
    Duplicate,
    Delete,
    Quit,
    RunOrPause,
    Step,
    Reset,
    Guiding,
    Reflection,
    ControlVariate,
    Reuse,
    Stratified,
    Adaptive,
    Hybrid,
    Compare,
    GuidingDemo,
    Show(Layer),
    Toggle(Overlay),
    CutAway,
    FrameAll,
    Axis(usize),
    WholeSlice,
    Theme,
    Present,
    Tour,
    Help,
}

impl Action {
    /// Those with a key. Where one's keys include another's, it comes first.
    pub fn with_keys() -> impl Iterator<Item = Self> {
        use Action::*;
        let running = [
            RunOrPause,
            Step,
            Reset,
            Guiding,
            Reflection,
            ControlVariate,
            Reuse,
            Hybrid,
            Compare,
            GuidingDemo,
        ];
        let overlays = Overlay::value_variants().iter().copied();
        let seeing = [
            CutAway,
            FrameAll,
            Axis(0),
            Axis(1),
            Axis(2),
            WholeSlice,
            Theme,
            Present,
            Help,
        ];
        [
            Choose(Purpose::Open),
            Choose(Purpose::Save),
            Save,
            New(3),
            New(2),
            Redo,
            Undo,
            MoveThings,
            Duplicate,
            Delete,
            Gallery,
            ExportFigure,
            Bench,
            Record,
            Quit,
            Toggle(Overlay::Origins),
        ]
        .into_iter()
        .chain(running)
        .chain(Layer::ALL.map(Show))
        .chain(
            overlays
                .filter(|&overlay| overlay != Overlay::Origins)
                .map(Toggle),
        )
        .chain(seeing)
        .filter(|action| action.shortcut().is_some())
    }

    /// Its name, and what it does.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Choose(Purpose::Open) => ("Open…", "Open a scene file, a mesh or a drawing"),
            Self::Choose(Purpose::AddMesh) => ("Mesh…", "Add a mesh from a file"),
            Self::New(2) => ("2D drawing", "Start an empty 2D scene, and draw in it"),
            Self::New(_) => ("3D scene", "Start an empty 3D scene, and add shapes to it"),
            Self::Redo => ("Redo", "Make the edit that was taken back again"),
            Self::MoveThings => (
                "Move things",
                "Drag what is in the scene, and the picture follows",
            ),
            Self::Duplicate => ("Duplicate", "Add a copy of the selected thing beside it"),
            Self::Delete => ("Delete", "Take the selected thing out of the scene"),
            Self::Choose(Purpose::Save) => (
                "Save as…",
                "Save the scene, its slice and its view under a new name",
            ),
            Self::Choose(Purpose::SaveWithFiles) => (
                "Save with its files…",
                "Save the scene under a new name, with copies of its meshes and other files beside it",
            ),
            Self::Choose(Purpose::Report) => (
                "Export report…",
                "One HTML page with the set-up, the slice, the totals and the warnings",
            ),
            Self::Choose(Purpose::Figure) => ("Save as…", "Save this figure as a PNG or an SVG"),
            Self::ExportFigure => (
                "Export figure…",
                "The slice, a comparison, the plot, the probe or the bench, labelled, as PNG or SVG",
            ),
            Self::Bench => (
                "Bench",
                "Run the paper's experiments, or your own variants, from cold and over several seeds",
            ),
            Self::Choose(Purpose::Data) => (
                "Export data…",
                "The solution's numbers, as .npy, .vtk, .exr, .pfm or .csv, or the bare picture as .png",
            ),
            Self::Choose(Purpose::Plot) => {
                ("Export plot…", "Every error curve, as CSV, SVG or PNG")
            }
            Self::Choose(Purpose::Screenshot) => ("Screenshot…", "The whole window, as a PNG"),
            Self::Choose(Purpose::Line) => (
                "Export line…",
                "The line probe's values and their errors, as CSV",
            ),
            Self::Choose(Purpose::Recording) | Self::Record => (
                "Record window…",
                "Record whatever happens next as an animated GIF or PNG, or stop recording",
            ),
            Self::Choose(Purpose::Sweep) => (
                "Record sweep…",
                "Record the slice passing through the part, as a GIF or PNG",
            ),
            Self::Gallery => ("Gallery…", "Choose a built-in scene"),
            Self::Save => ("Save", "Save the scene, its slice and its view"),
            Self::Undo => ("Undo", "Take back the last edit of the scene"),
            Self::Quit => ("Quit", "Close the window"),
            Self::RunOrPause => ("Run or pause", "Stop or go on walking"),
            Self::Step => ("Step", "Pause, and add one walk per point"),
            Self::Reset => ("Reset", "Start again with an untrained field"),
            Self::Guiding => (
                "Guiding",
                "Draw each step's direction from a neural field that learns where the solution is large",
            ),
            Self::Reflection => (
                "Reflection",
                "At a Neumann or Robin wall, mirror a direction that points out instead of losing the walk",
            ),
            Self::ControlVariate => (
                "Control variate",
                "Let the field predict each step, so that walks estimate only its error",
            ),
            Self::Reuse => (
                "Reuse",
                "Let each walk serve every pixel in the empty ball that it starts on",
            ),
            Self::Stratified => (
                "Stratified",
                "Spread neighbouring walks' first directions evenly",
            ),
            Self::Adaptive => (
                "Adaptive",
                "Move walks to the pixels that gain most from them",
            ),
            Self::Hybrid => (
                "Hybrid",
                "Solve on cut cells, which walks audit and add detail to; or go back to walks alone",
            ),
            Self::Compare => (
                "Compare",
                "Run two samplers side by side: at first, yours against uniform",
            ),
            Self::GuidingDemo => (
                "Guided vs uniform",
                "Compare the paper's guiding alone, from an untrained field, with uniform sampling",
            ),
            Self::Show(layer) => layer.words(),
            Self::Toggle(overlay) => match overlay {
                Overlay::Surface => (
                    "Surface",
                    "Colour the part with the solution. Hover it to read the value",
                ),
                Overlay::Isosurfaces => {
                    ("Isosurfaces", "Surfaces of equal value, through the volume")
                }
                Overlay::FieldLines => ("Field lines", "Follow the gradient through the volume"),
                Overlay::Line => (
                    "Line probe",
                    "Drag between two points for a plot of u along the line",
                ),
                Overlay::Walks => (
                    "Walks",
                    "Play guided and uniform walks from the probe, step by step",
                ),
                Overlay::Origins => (
                    "Origins",
                    "Where the probe's value comes from: where its walks end, and what they bring back",
                ),
                Overlay::Totals => (
                    "Totals",
                    "Each boundary's area, mean and flux, and the conductance",
                ),
                Overlay::Isolines => (
                    "Isolines",
                    "Lines of equal value. They appear once the noise is low enough",
                ),
                Overlay::Arrows => (
                    "Arrows",
                    "Point down the gradient, as heat flux and electric fields do",
                ),
                Overlay::Streamlines => (
                    "Streamlines",
                    "Follow the gradient downhill, within the slice's plane",
                ),
                Overlay::Glyphs => (
                    "Lobe glyphs",
                    "Draw, across the slice, which way steps are sent",
                ),
                Overlay::Star => (
                    "Probe's star",
                    "The star round the probe, its lobes, and a few walks from it",
                ),
            },
            Self::CutAway => (
                "Cut away",
                "Cut the part open at the slice, or show it whole",
            ),
            Self::FrameAll => ("Frame all", "Fit the whole mesh in the 3D view"),
            Self::Axis(axis) => [
                ("X", "Slice across x"),
                ("Y", "Slice across y"),
                ("Z", "Slice across z"),
            ][axis],
            Self::WholeSlice => ("Restore", "Go back to the scene's own slice"),
            Self::Theme => ("Light or dark", "Switch the theme"),
            Self::Present => (
                "Present",
                "Fill the screen with the pictures, in larger type",
            ),
            Self::Tour => ("Tour", "Step through the paper's ideas, on live scenes"),
            Self::Help => (
                "Keys and terms",
                "List the shortcuts, and explain the terms",
            ),
        }
    }

    pub fn shortcut(self) -> Option<KeyboardShortcut> {
        let (command, plain) = (Modifiers::COMMAND, Modifiers::NONE);
        let (modifiers, key) = match self {
            Self::Choose(Purpose::Open) => (command, Key::O),
            Self::Choose(Purpose::Save) => (command | Modifiers::SHIFT, Key::S),
            Self::Choose(_) | Self::Stratified | Self::Adaptive | Self::Tour => return None,
            Self::ExportFigure => (command, Key::E),
            Self::Bench => (command, Key::B),
            Self::Record => (command, Key::R),
            Self::Gallery => (command, Key::G),
            Self::Save => (command, Key::S),
            Self::New(2) => (command, Key::N),
            Self::New(_) => (command | Modifiers::SHIFT, Key::N),
            Self::Undo => (command, Key::Z),
            Self::Redo => (command | Modifiers::SHIFT, Key::Z),
            Self::MoveThings => (command, Key::M),
            Self::Duplicate => (command, Key::D),
            Self::Delete => (plain, Key::Delete),
            Self::Quit => (command, Key::Q),
            Self::RunOrPause => (plain, Key::Space),
            Self::Step => (plain, Key::N),
            Self::Reset => (plain, Key::R),
            Self::Guiding => (plain, Key::G),
            Self::Reflection => (plain, Key::M),
            Self::ControlVariate => (plain, Key::V),
            Self::Reuse => (plain, Key::U),
            Self::Hybrid => (plain, Key::B),
            Self::Compare => (plain, Key::C),
            Self::GuidingDemo => (plain, Key::D),
            Self::Show(layer) => (
                plain,
                [
                    Key::Num1,
                    Key::Num2,
                    Key::Num3,
                    Key::Num4,
                    Key::Num5,
                    Key::Num6,
                    Key::Num7,
                    Key::Num8,
                ][layer as usize],
            ),
            Self::Toggle(Overlay::Surface) => (plain, Key::O),
            Self::Toggle(Overlay::Isosurfaces) => (plain, Key::I),
            Self::Toggle(Overlay::FieldLines) => (plain, Key::E),
            Self::Toggle(Overlay::Line) => (plain, Key::K),
            Self::Toggle(Overlay::Walks) => (plain, Key::W),
            Self::Toggle(Overlay::Origins) => (Modifiers::SHIFT, Key::W),
            Self::Toggle(Overlay::Totals) => (plain, Key::Q),
            Self::Toggle(Overlay::Glyphs) => (plain, Key::L),
            Self::Toggle(Overlay::Arrows) => (plain, Key::A),
            Self::Toggle(Overlay::Streamlines) => (plain, Key::S),
            Self::Toggle(Overlay::Isolines | Overlay::Star) => return None,
            Self::CutAway => (plain, Key::J),
            Self::FrameAll => (plain, Key::F),
            Self::Axis(axis) => (plain, [Key::X, Key::Y, Key::Z][axis]),
            Self::WholeSlice => (plain, Key::H),
            Self::Theme => (plain, Key::T),
            Self::Present => (plain, Key::P),
            Self::Help => (plain, Key::F1),
        };
        Some(KeyboardShortcut::new(modifiers, key))
    }

    pub fn run(self, state: &mut State) {
        match self {
            Self::Choose(purpose) => state.choose(purpose),
            Self::Record if state.recording.is_some() => state.end_recording(),
            Self::Record => state.choose(Purpose::Recording),
            Self::Gallery => state.show_gallery = true,
            Self::ExportFigure => {
                state.export.is_open = true;
                state.export.drawing = None;
                if state.bench.is_open {
                    state.export.subject = Subject::Bench;
                }
            }
            Self::Bench => {
                state.bench.is_open ^= true;
                state.bench.stop();
            }
            Self::Save => state.save(),
            Self::New(dimension) => state.close_scene(CloseAction::New(dimension)),
            Self::Undo => state.travel(-1),
            Self::Redo => state.travel(1),
            Self::MoveThings if state.presenting && state.editor.is_open => {
                state.editor.is_open = false
            }
            Self::MoveThings => {
                state.editor.is_summoned = true;
                state.editor.tool.mode = Mode::Move;
            }
            Self::Duplicate | Self::Delete if !state.editor.is_open => {}
            Self::Duplicate => state.duplicate(),
            Self::Delete => state.delete(),
            Self::Quit => state.close_scene(CloseAction::Quit),
            Self::RunOrPause if state.stop_at.is_some() && state.is_settled() && state.running => {
                state.stop_at = None
            }
            Self::RunOrPause => state.running = !state.running,
            Self::Step => (state.running, state.steps) = (false, state.steps + 1),
            Self::Reset => state.resets += 1,
            Self::Guiding => state.toggle(|on| &mut on.guiding),
            Self::ControlVariate => state.toggle(|on| &mut on.control_variate),
            Self::Reuse => state.toggle(|on| &mut on.reuse),
            Self::Stratified => state.toggle(|on| &mut on.stratified),
            Self::Adaptive => state.toggle(|on| &mut on.adaptive),
            Self::Hybrid => {
                let method = if state.running_settings().method == Method::Hybrid {
                    Method::Full
                } else {
                    Method::Hybrid
                };
                state.set_method(method);
            }
            Self::GuidingDemo => {
                (state.sides[0].method, state.sides[1].method) = (Method::Guided, Method::Uniform);
                (state.comparing, state.running, state.edited_side) = (true, true, 0);
                state.resets += 1;
            }
            Self::Reflection => state.settings().switches.reflection ^= true,
            Self::Compare => state.comparing ^= true,
            Self::Show(layer) => {
                (
                    state.display.layer,
                    state.display.range,
                    state.display.palette,
                ) = (layer, None, None)
            }
            Self::Toggle(overlay) => state.show(overlay, !state.shows(state.counterpart(overlay))),
            Self::CutAway if state.editor.is_picking() => state.editor.cut_away ^= true,
            Self::CutAway => state.cut_away ^= true,
            Self::FrameAll => state.camera.frame_all(&state.model.problem),
            Self::Axis(axis) if state.problem().dimension == 3 => {
                state.slice = Slice::across(state.problem().extent, axis);
                state.camera = Camera::facing(&state.slice, state.problem());
            }
            Self::Axis(_) => {}
            Self::WholeSlice => state.slice = state.problem().slice,
            Self::Theme => state.preferences.light ^= true,
            Self::Present => {
                state.presenting ^= true;
                state.editor.is_open = false;
                state.bench.is_open &= state.bench.is_running();
                state
                    .context
                    .send_viewport_cmd(ViewportCommand::Fullscreen(state.presenting));
                state
                    .context
                    .set_zoom_factor(if state.presenting { 1.3 } else { 1.0 });
            }
            Self::Tour => state.go_to_stop(0),
            Self::Help => state.show_help ^= true,
        }
    }

    /// Gives a widget its tooltip, and runs the action if the widget was clicked.
    pub fn attach(self, response: Response, state: &mut State) {
        let key = self
            .shortcut()
            .map(|shortcut| format!(" ({})", response.ctx.format_shortcut(&shortcut)));
        if response
            .on_hover_text(format!("{}{}", self.words().1, key.unwrap_or_default()))
            .clicked()
        {
            self.run(state);
        }
    }

    pub fn button(self, ui: &mut Ui, state: &mut State) {
        self.attach(ui.button(self.words().0), state);
    }

    pub fn checkbox(self, ui: &mut Ui, state: &mut State, mut on: bool) {
        self.attach(ui.checkbox(&mut on, self.words().0), state);
    }

    pub fn overlay(ui: &mut Ui, state: &mut State, overlay: Overlay) {
        Self::Toggle(overlay).checkbox(ui, state, state.shows(overlay));
    }

    /// Picks how often a step is guided.
    pub fn mis(ui: &mut Ui, state: &mut State) {
        ui.label("MIS").on_hover_text(
            "Multiple importance sampling: how often a step is guided rather than uniform",
        );
        for (mis, name, help) in [
            (
                Mis::Learned,
                "Learned",
                "As the field finds best at each point",
            ),
            (Mis::Fixed, "Fixed", "Half the time"),
            (Mis::Off, "Off", "Always guided"),
        ] {
            ui.selectable_value(&mut state.settings().switches.mis, mis, name)
                .on_hover_text(help);
        }
    }

    pub fn menu_item(self, ui: &mut Ui, state: &mut State) {
        let keys = self
            .shortcut()
            .map(|shortcut| ui.ctx().format_shortcut(&shortcut))
            .unwrap_or_default();
        self.attach(
            ui.add(Button::new(self.words().0).shortcut_text(keys)),
            state,
        );
    }
}

/// Runs the actions whose keys were pressed. While a text field has the keyboard, only the file
/// commands work.
pub fn follow_keys(ui: &Ui, state: &mut State) {
    let typing = ui.ctx().text_edit_focused();
    for action in Action::with_keys() {
        let available = |keys: &KeyboardShortcut| {
            !typing || (keys.modifiers.command && !matches!(action, Action::Undo | Action::Redo))
        };
        if action
            .shortcut()
            .filter(available)
            .is_some_and(|keys| ui.input_mut(|input| input.consume_shortcut(&keys)))
        {
            action.run(state);
        }
    }
    if state.presenting
        && !typing
        && !state.show_help
        && ui.input(|input| input.key_pressed(Key::Escape))
    {
        Action::Present.run(state);
    }
}
