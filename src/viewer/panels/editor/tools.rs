//! The editor's tools, and what they make things of.

use eframe::egui::{DragValue, Slider, Ui};

use super::fields::shown;
use crate::viewer::editing::background::Purpose;
use crate::viewer::editing::ink::Stuff;
use crate::viewer::editing::pick::Mode;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;

type Choice = (Mode, &'static str, &'static str);

const HANDLING: [Choice; 2] = [
    (
        Mode::Move,
        "Move",
        "Select a whole thing, and drag it or its handles",
    ),
    (
        Mode::Paint,
        "Paint",
        "Paint a value on the boundary, however coarse its faces are",
    ),
];
const SELECTING: [Choice; 4] = [
    (
        Mode::Face,
        "Face",
        "The smooth face under a click, up to its sharp edges. Shift adds another",
    ),
    (
        Mode::Shell,
        "Shell",
        "All that is boundary of a body. Shift adds another",
    ),
    (Mode::Group, "Group", "The mesh's named part"),
    (
        Mode::Entry,
        "Entry",
        "Everything that shares its condition now",
    ),
];
const DRAWING: [Choice; 4] = [
    (
        Mode::Pen,
        "Pen",
        "Draw freely. A stroke that ends where it began is closed",
    ),
    (Mode::Line, "Line", "Drag from one end to the other"),
    (Mode::Rectangle, "Rectangle", "Drag from corner to corner"),
    (Mode::Circle, "Circle", "Drag from the centre to the rim"),
];

pub fn show(ui: &mut Ui, state: &mut State) {
    let before = state.editor.tool;
    let problem = state.model.problem.clone();
    let has_groups = problem
        .parts
        .iter()
        .any(|part| !part.mesh.groups.is_empty());
    row(ui, |ui| {
        modes(ui, state, &HANDLING);
        ui.add_space(6.0);
        options(ui, state);
    });
    row(ui, |ui| {
        ui.weak("Select");
        let selecting = SELECTING
            .into_iter()
            .filter(|choice| has_groups || choice.0 != Mode::Group);
        modes(ui, state, &Vec::from_iter(selecting));
    });
    if problem.dimension == 2 {
        row(ui, |ui| modes(ui, state, &DRAWING));
    } else if state.editor.is_picking() {
        Action::CutAway.checkbox(ui, state, state.editor.cut_away);
    }
    if state.editor.tool != before {
        state.editor.pick_again(&state.model);
    }
    row(ui, |ui| add(ui, state));
    row(ui, |ui| ink(ui, state));
}

fn row(ui: &mut Ui, widgets: impl FnOnce(&mut Ui)) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.spacing_mut().button_padding.x = 4.0;
        widgets(ui);
    });
}

fn modes(ui: &mut Ui, state: &mut State, choices: &[Choice]) {
    for &(mode, name, help) in choices {
        ui.selectable_value(&mut state.editor.tool.mode, mode, name)
            .on_hover_text(help);
    }
}

fn options(ui: &mut Ui, state: &mut State) {
    let tool = &mut state.editor.tool;
    match tool.mode {
        Mode::Face => {
            let label = ui
                .label("Angle")
                .on_hover_text("An edge that bends by more than this is sharp");
            let angle = DragValue::new(&mut tool.angle)
                .range(1.0..=120.0)
                .max_decimals(0)
                .suffix("°");
            ui.add(angle.speed(0.3)).labelled_by(label.id);
        }
        Mode::Paint => {
            let label = ui.label("Size");
            ui.spacing_mut().slider_width = 64.0;
            let size = Slider::new(&mut tool.radius, 0.003..=0.2)
                .logarithmic(true)
                .show_value(false);
            ui.add(size).labelled_by(label.id);
        }
        Mode::Shell | Mode::Group | Mode::Entry => {}
        _ => {
            let help = "Go to round places, angles and sizes. Holding Ctrl does the opposite";
            ui.checkbox(&mut tool.snaps, "Snap").on_hover_text(help);
        }
    }
}

fn add(ui: &mut Ui, state: &mut State) {
    let help = "It goes where the slice has most room, and is made of what is chosen below";
    ui.weak("Add");
    let ball = if state.problem().dimension == 2 {
        "Disc"
    } else {
        "Ball"
    };
    if ui.button(ball).on_hover_text(help).clicked() {
        state.add_ball();
    }
    if ui.button("Box").on_hover_text(help).clicked() {
        state.add_box();
    }
    Action::Choose(Purpose::AddMesh).button(ui, state);
    if ui.button("Point").on_hover_text("A point source").clicked() {
        state.add_point_source();
    }
}

fn ink(ui: &mut Ui, state: &mut State) {
    let is_flat = state.problem().dimension == 2;
    let is_painting = state.editor.tool.mode == Mode::Paint;
    let ink = &mut state.editor.ink;
    if is_painting && ink.stuff == Stuff::Material {
        ink.stuff = Stuff::Hot;
    }
    for (stuff, name, help) in [
        (
            Stuff::Hot,
            "Hot",
            "What is added, drawn or painted holds a high value",
        ),
        (Stuff::Cold, "Cold", "It holds a low value"),
        (
            Stuff::Reflecting,
            "Reflecting",
            "It is an insulating wall, which turns walks back",
        ),
        (
            Stuff::Material,
            "Material",
            "It is part of the domain, and conducts differently",
        ),
        (
            Stuff::Colour,
            "Colour",
            "It holds a colour, which spreads as in a diffusion curve",
        ),
    ] {
        if !(is_painting && stuff == Stuff::Material) {
            ui.selectable_value(&mut ink.stuff, stuff, name)
                .on_hover_text(help);
        }
    }
    ui.add_space(4.0);
    let (number, prefix, least) = match ink.stuff {
        Stuff::Hot => (&mut ink.hot, "u = ", f64::from(f32::MIN)),
        Stuff::Cold => (&mut ink.cold, "u = ", f64::from(f32::MIN)),
        Stuff::Material => (&mut ink.conductivity, "k = ", 1e-18),
        Stuff::Reflecting => return,
        Stuff::Colour => {
            let sides = if is_flat && !is_painting { 2 } else { 1 };
            colours(ui, &mut ink.colours[..sides]);
            return;
        }
    };
    let speed = 0.01
        * if least > 0.0 {
            *number
        } else {
            number.abs().max(1.0)
        };
    let field = DragValue::new(number)
        .speed(speed)
        .range(least..=f64::from(f32::MAX));
    ui.add(
        field
            .prefix(prefix)
            .custom_formatter(|number, _| shown(number)),
    );
}

/// Shows one colour, or a stroke's left and right. Returns whether one was changed.
pub fn colours(ui: &mut Ui, colours: &mut [[f32; 3]]) -> bool {
    let names: &[&str] = if colours.len() == 2 {
        &["Left colour", "Right colour"]
    } else {
        &["Its colour"]
    };
    let mut has_changed = false;
    for (colour, name) in colours.iter_mut().zip(names) {
        let mut bytes = colour.map(|part| (255.0 * part).round() as u8);
        let response = ui.color_edit_button_srgb(&mut bytes).on_hover_text(*name);
        super::fields::name(ui, &response, name);
        if response.changed() {
            *colour = bytes.map(|byte| f32::from(byte) / 255.0);
            has_changed = true;
        }
    }
    has_changed
}
