//! The boundary editor.

use eframe::egui::text::{CCursor, CCursorRange, LayoutJob, TextFormat};
use eframe::egui::{
    Button, DragValue, Frame, Key, Margin, Panel, Slider, Stroke, TextEdit, TextStyle, Ui,
};

use super::physics;
use super::widgets::section;
use crate::scene::expr::{Fields, Scope};
use crate::viewer::editing::document::{Kind, parse_typed};
use crate::viewer::editing::editor::Selection;
use crate::viewer::editing::model::Model;
use crate::viewer::editing::pick::Extent;
use crate::viewer::editing::words::Physics;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;

pub fn show(ui: &mut Ui, state: &mut State) {
    let model = state.model.clone();
    tools(ui, state);
    section(ui, "Conditions");
    for (index, entry) in model.entries.iter().enumerate() {
        let chosen = state
            .editor
            .selection
            .as_ref()
            .is_some_and(|own| own.entry == index && own.picks.is_empty());
        let button = Button::selectable(chosen, describe(&model, index)).truncate();
        if ui.add_enabled(entry.condition.is_some(), button).clicked() {
            let selection = Selection::of_entry(&model, index).map(|own| Selection {
                wants_focus: true,
                ..own
            });
            (state.editor.selection, state.editor.refusal) = (selection, None);
        }
    }
    if let Some(mut selection) = state.editor.selection.take() {
        section(ui, "Selected part");
        edit_selection(ui, state, &mut selection);
        selection
            .picks
            .first()
            .into_iter()
            .for_each(|pick| physics::material_of(ui, state, pick.face));
        state.editor.selection = Some(selection);
    }
    if let Some(refusal) = &state.editor.refusal {
        ui.colored_label(
            ui.visuals().error_fg_color,
            format!("Not applied. {refusal}"),
        );
    }

    section(ui, "Source");
    let (valid, entered) = expression(
        ui,
        "f, for each unit of volume. Heating is negative",
        &mut state.editor.source,
        (Scope::Domain, &model.problem.fields),
        false,
    );
    let changed = valid && state.editor.source != model.document.source();
    if ui
        .add_enabled(changed, Button::new("Apply source"))
        .clicked()
        || (changed && entered)
    {
        let value = parse_typed(&state.editor.source, Scope::Domain, &model.problem.fields);
        state.edit(|_, document| {
            value
                .into_iter()
                .for_each(|value| document.set_source(value));
            None
        });
    }
    screening(ui, state);
    physics::show(ui, state);
}

/// These stay in sight below the rest, however long that is.
pub fn save_and_undo(ui: &mut Ui, state: &mut State) {
    let frame = Frame::new().inner_margin(Margin {
        top: 6,
        ..Margin::ZERO
    });
    Panel::bottom("save and undo")
        .frame(frame)
        .resizable(false)
        .show(ui, |ui| {
            ui.horizontal(|ui| {
                Action::Save.button(ui, state);
                ui.add_enabled_ui(!state.files.undo.is_empty(), |ui| {
                    Action::Undo.button(ui, state)
                });
            });
        });
}

fn screening(ui: &mut Ui, state: &mut State) {
    let applied = state.model.document.screening();
    let text = state
        .editor
        .screening
        .get_or_insert_with(|| applied.to_string());
    let label = ui.label("Screening σ").on_hover_text(
        "A number, not negative: how fast u is absorbed within the domain. Enter applies it",
    );
    let entered = ui
        .text_edit_singleline(text)
        .labelled_by(label.id)
        .lost_focus();
    match text
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| (0.0..f64::INFINITY).contains(number))
    {
        None => {
            _ = ui.colored_label(
                ui.visuals().error_fg_color,
                "expected a number that is not negative",
            )
        }
        Some(number) if entered && number != applied => state.edit(|_, document| {
            document.set_screening(number);
            None
        }),
        Some(_) => {}
    }
}

fn tools(ui: &mut Ui, state: &mut State) {
    let (problem, before) = (&state.model.problem, state.editor.tool);
    let (tool, has_groups) = (
        &mut state.editor.tool,
        problem
            .parts
            .iter()
            .any(|part| !part.mesh.groups.is_empty()),
    );
    ui.strong("A click selects");
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        for (extent, name, help) in [
            (
                Extent::Face,
                "Face",
                "The smooth face under it, up to its sharp edges. Shift adds another",
            ),
            (Extent::Shell, "Shell", "The whole body. Shift adds another"),
            (
                Extent::Brush,
                "Brush",
                "The triangles that a drag passes over. A click beside the part starts again",
            ),
            (Extent::Group, "Group", "The mesh's named part"),
            (
                Extent::Entry,
                "Entry",
                "Everything that shares its condition now",
            ),
        ] {
            if extent != Extent::Group || has_groups {
                ui.selectable_value(&mut tool.extent, extent, name)
                    .on_hover_text(help);
            }
        }
    });
    ui.horizontal(|ui| {
        ui.spacing_mut().slider_width = 70.0;
        if state.editor.tool.extent == Extent::Face {
            let label = ui
                .label("Angle")
                .on_hover_text("An edge that bends by more than this is sharp");
            let angle = DragValue::new(&mut state.editor.tool.angle)
                .range(1.0..=120.0)
                .max_decimals(0)
                .suffix("°");
            ui.add(angle.speed(0.3)).labelled_by(label.id);
        } else if state.editor.tool.extent == Extent::Brush {
            let label = ui.label("Size");
            let size = Slider::new(&mut state.editor.tool.radius, 0.005..=0.3)
                .logarithmic(true)
                .show_value(false);
            ui.add(size).labelled_by(label.id);
        }
        if state.problem().dimension == 3 {
            Action::CutAway.checkbox(ui, state, state.editor.cut_away);
        }
    });
    if state.editor.tool != before {
        state.editor.pick_again(&state.model);
    }
}

/// Which faces an entry takes, in a word or two.
pub fn name_of(model: &Model, index: usize) -> String {
    let entry = &model.entries[index];
    let whole = entry.group.as_ref().unwrap_or(&entry.shape);
    let is_rest = model
        .problem
        .parts
        .iter()
        .any(|part| part.entries[1..].contains(&index))
        && entry.group.is_none();
    match &entry.selected[..] {
        _ if let Some(name) = &entry.name => name.clone(),
        [] if entry.has_filter => format!("part of {whole}"),
        [] if is_rest => "the rest".to_owned(),
        [] => whole.clone(),
        [kind] if kind == "brush" => "painted".to_owned(),
        [kind] => format!("a {kind}"),
        several => format!("{} pieces", several.len()),
    }
}

fn describe(model: &Model, index: usize) -> String {
    let (entry, name) = (&model.entries[index], name_of(model, index));
    let coefficient = entry.coefficient.as_deref().unwrap_or_default();
    match &entry.condition {
        Some((Kind::Dirichlet, value)) => format!("{name}: u = {value}"),
        Some((Kind::Neumann, value)) => format!("{name}: flux = {value}"),
        Some((Kind::Robin, value)) => format!("{name}: κ = {coefficient}, h = {value}"),
        Some((Kind::Convection, value)) => format!("{name}: in air at {value}, h = {coefficient}"),
        Some((Kind::Power, value)) => format!("{name}: {value} in all"),
        None => format!("{name}: its own colours"),
    }
}

fn edit_selection(ui: &mut Ui, state: &mut State, selection: &mut Selection) {
    let physics = Physics::of(&state.problem().units);
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        let was = selection.kind;
        for (kind, help) in [
            (Kind::Dirichlet, "The value of u is given"),
            (Kind::Neumann, "The flux k ∂u/∂n is given; 0 is insulation"),
            (Kind::Robin, "k ∂u/∂n + κu = h"),
            (
                Kind::Convection,
                "Convection: the wall loses heat as it is warmer than what surrounds it",
            ),
            (Kind::Power, "The whole flux is given, and spread evenly"),
        ] {
            if let Some(name) = physics.name_of(kind) {
                ui.selectable_value(&mut selection.kind, kind, name)
                    .on_hover_text(help);
            }
        }
        if selection.kind != was && selection.kind != Kind::Dirichlet {
            "0".clone_into(&mut selection.value);
        }
        selection.wants_focus |= selection.kind != was;
    });
    // A press elsewhere would take the keyboard away again.
    let mut focuses =
        !ui.input(|input| input.pointer.any_down()) && std::mem::take(&mut selection.wants_focus);
    let mut field = |label: &str, text: &mut String| {
        expression(
            ui,
            label,
            text,
            (Scope::Boundary, &state.problem().fields),
            std::mem::take(&mut focuses),
        )
    };
    let (coefficient, value) = match selection.kind {
        Kind::Dirichlet => (None, physics.value()),
        Kind::Neumann => (None, "Flux into the domain"),
        Kind::Robin => (Some("Coefficient κ"), "h, in k ∂u/∂n + κu = h"),
        Kind::Convection => (Some("Film coefficient h"), "Ambient value"),
        Kind::Power => (None, "In all, into the domain"),
    };
    let first = coefficient.map_or((true, false), |label| {
        field(label, &mut selection.coefficient)
    });
    let second = field(value, &mut selection.value);
    let (valid, entered) = (first.0 && second.0, first.1 || second.1);
    ui.horizontal(|ui| {
        if ui.add_enabled(valid, Button::new("Apply")).clicked() || (valid && entered) {
            state.edit(|model, document| selection.apply(model, document));
        }
        let removable = state.model.entries.len() > 1 && selection.is_whole_entry(&state.model);
        if ui
            .add_enabled(removable, Button::new("Remove"))
            .on_hover_text("Leave these faces to the entries below")
            .clicked()
        {
            state.edit(|_, document| {
                document.remove_entry(selection.entry);
                None
            });
        }
        ui.weak(format!(
            "{} {}",
            selection.faces.len(),
            ["segments", "triangles"][state.problem().dimension - 2]
        ));
    });
}

/// A text field that marks a mistake where it is. What is typed into it next replaces a plain
/// number, or whatever it held when it `focuses`. Returns whether the text is valid, and whether
/// Enter was pressed.
fn expression(
    ui: &mut Ui,
    label: &str,
    text: &mut String,
    (scope, fields): (Scope, &Fields),
    focuses: bool,
) -> (bool, bool) {
    let (font, ink, alarm) = (
        TextStyle::Monospace.resolve(ui.style()),
        ui.visuals().strong_text_color(),
        ui.visuals().error_fg_color,
    );
    let mut layouter = |ui: &Ui, text: &dyn eframe::egui::TextBuffer, width: f32| {
        let text = text.as_str();
        let start = |at: usize| {
            text.char_indices()
                .map(|(start, _)| start)
                .take(at + 1)
                .last()
                .unwrap_or(0)
        };
        let (good, bad) = text.split_at(
            parse_typed(text, scope, fields)
                .err()
                .map_or(text.len(), |mistake| start(mistake.at)),
        );
        let mut job = LayoutJob::simple(good.to_owned(), font.clone(), ink, width);
        job.append(
            bad,
            0.0,
            TextFormat {
                underline: Stroke::new(1.5, alarm),
                ..TextFormat::simple(font.clone(), alarm)
            },
        );
        ui.fonts_mut(|fonts| fonts.layout_job(job))
    };
    let name = label;
    let label = ui
        .label(name)
        .on_hover_text("A number, an expression in x, y and z, or [red, green, blue]");
    let field = TextEdit::multiline(text)
        .id_salt(name)
        .desired_rows(1)
        .desired_width(f32::INFINITY)
        .return_key(None)
        .layouter(&mut layouter);
    let response = ui.add(field).labelled_by(label.id);
    if focuses {
        response.request_focus();
    }
    let is_reached =
        (response.gained_focus() || response.clicked()) && text.trim().parse::<f64>().is_ok();
    if let Some(mut own) =
        TextEdit::load_state(ui.ctx(), response.id).filter(|_| focuses || is_reached)
    {
        own.cursor.set_char_range(Some(CCursorRange::two(
            CCursor::new(0),
            CCursor::new(text.chars().count()),
        )));
        own.store(ui.ctx(), response.id);
    }
    let entered = response.has_focus() && ui.input(|input| input.key_pressed(Key::Enter));
    let mistake = parse_typed(text, scope, fields).err();
    match &mistake {
        Some(mistake) => _ = ui.colored_label(alarm, &mistake.cause),
        // The keys are shortcuts again.
        None if entered => response.surrender_focus(),
        None => {}
    }
    (mistake.is_none(), entered)
}
