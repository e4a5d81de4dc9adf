//! The boundary editor.

use eframe::egui::text::{LayoutJob, TextFormat};
use eframe::egui::{Button, Key, Slider, Stroke, TextEdit, TextStyle, Ui};

use super::widgets::section;
use crate::scene::expr::{Fields, Scope};
use crate::viewer::editing::document::{Entry, Kind, parse_typed};
use crate::viewer::editing::editor::Selection;
use crate::viewer::editing::pick::Extent;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;

pub fn show(ui: &mut Ui, state: &mut State) {
    let model = state.model.clone();
    ui.weak("Click a part of the boundary in a view, or an entry here.");
    for (index, entry) in model.entries.iter().enumerate() {
        let chosen = state.editor.selection.as_ref().is_some_and(|selection| selection.entry == index);
        let response =
            ui.add_enabled(entry.condition.is_some(), Button::selectable(chosen, describe(entry)).truncate());
        if response.clicked() {
            (state.editor.selection, state.editor.refusal) =
                (Selection::new(&model.problem, &model.entries, index, None), None);
        }
    }
    if let Some(mut selection) = state.editor.selection.take() {
        section(ui, "Selected part");
        edit_selection(ui, state, &mut selection);
        state.editor.selection = Some(selection);
    }
    if let Some(refusal) = &state.editor.refusal {
        ui.colored_label(ui.visuals().error_fg_color, format!("Not applied. {refusal}"));
    }

    section(ui, "Source");
    let (valid, entered) = expression(
        ui,
        "f, in Δu − σu = f. Heating is negative",
        &mut state.editor.source,
        Scope::Domain,
        &model.problem.fields,
    );
    let changed = valid && state.editor.source != model.document.source();
    if ui.add_enabled(changed, Button::new("Apply source")).clicked() || (changed && entered) {
        let value = parse_typed(&state.editor.source, Scope::Domain, &model.problem.fields);
        state.edit(|_, document| {
            value.into_iter().for_each(|value| document.set_source(value));
            None
        });
    }
    screening(ui, state);
    ui.separator();
    ui.horizontal(|ui| {
        Action::Save.button(ui, state);
        ui.add_enabled_ui(!state.files.undo.is_empty(), |ui| Action::Undo.button(ui, state));
    });
}

fn screening(ui: &mut Ui, state: &mut State) {
    let applied = state.model.document.screening();
    let text = state.editor.screening.get_or_insert_with(|| applied.to_string());
    let label = ui
        .label("Screening σ")
        .on_hover_text("A number, not negative: how fast u is absorbed within the domain. Enter applies it");
    let entered = ui.text_edit_singleline(text).labelled_by(label.id).lost_focus();
    match text.trim().parse::<f64>().ok().filter(|number| (0.0..f64::INFINITY).contains(number)) {
        None => _ = ui.colored_label(ui.visuals().error_fg_color, "expected a number that is not negative"),
        Some(number) if entered && number != applied => state.edit(|_, document| {
            document.set_screening(number);
            None
        }),
        Some(_) => {}
    }
}

fn describe(entry: &Entry) -> String {
    let part = entry.selector.group.as_ref().unwrap_or(&entry.shape);
    let part = if entry.selector.filter.is_some() { format!("part of {part}") } else { part.clone() };
    match &entry.condition {
        Some((Kind::Dirichlet, value)) => format!("{part}: u = {value}"),
        Some((Kind::Neumann, value)) => format!("{part}: flux = {value}"),
        Some((Kind::Robin, value)) => {
            format!("{part}: κ = {}, h = {value}", entry.coefficient.as_deref().unwrap_or_default())
        }
        None => format!("{part}: its own colours"),
    }
}

fn edit_selection(ui: &mut Ui, state: &mut State, selection: &mut Selection) {
    if selection.face.is_some() {
        let before = (selection.extent, selection.radius);
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            ui.selectable_value(&mut selection.extent, Extent::Entry, "Entry")
                .on_hover_text("Everything that shares this condition now");
            if let Some(group) = &selection.group {
                ui.selectable_value(&mut selection.extent, Extent::Group, "Group")
                    .on_hover_text(format!("The mesh's group `{group}`"));
            }
            ui.selectable_value(&mut selection.extent, Extent::FlatSide, "Side")
                .on_hover_text("The faces in the same plane");
            ui.selectable_value(&mut selection.extent, Extent::Patch, "Patch")
                .on_hover_text("The faces near the click");
        });
        if selection.extent == Extent::Patch {
            ui.add(Slider::new(&mut selection.radius, 0.005..=0.6).logarithmic(true).show_value(false).text("size"));
        }
        if before != (selection.extent, selection.radius) {
            selection.find_faces(state.problem());
        }
    }
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        let was = selection.kind;
        for (kind, name, help) in [
            (Kind::Dirichlet, "Dirichlet", "The value of u is given"),
            (Kind::Neumann, "Neumann", "The flux ∂u/∂n is given; 0 is insulation"),
            (Kind::Robin, "Robin", "∂u/∂n + κu = h. For convection, κ is the film coefficient over the conductivity, and h is κ times the ambient value"),
        ] {
            ui.selectable_value(&mut selection.kind, kind, name).on_hover_text(help);
        }
        if selection.kind != was && selection.kind != Kind::Dirichlet {
            "0".clone_into(&mut selection.value);
        }
    });
    let mut field =
        |label: &str, text: &mut String| expression(ui, label, text, Scope::Boundary, &state.problem().fields);
    let first =
        if selection.kind == Kind::Robin { field("Coefficient κ", &mut selection.coefficient) } else { (true, false) };
    let second =
        field(["Value of u", "Outward flux", "h, in ∂u/∂n + κu = h"][selection.kind as usize], &mut selection.value);
    let (valid, entered) = (first.0 && second.0, first.1 || second.1);
    ui.horizontal(|ui| {
        if ui.add_enabled(valid, Button::new("Apply")).clicked() || (valid && entered) {
            state.edit(|problem, document| selection.apply(problem, document));
        }
        let removable = selection.extent == Extent::Entry && state.model.entries.len() > 1;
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
        ui.weak(format!("{} faces", selection.faces.len()));
    });
}

/// A text field that marks a mistake where it is. Returns whether the text is valid, and whether Enter was pressed.
fn expression(ui: &mut Ui, label: &str, text: &mut String, scope: Scope, fields: &Fields) -> (bool, bool) {
    let (font, ink, alarm) =
        (TextStyle::Monospace.resolve(ui.style()), ui.visuals().strong_text_color(), ui.visuals().error_fg_color);
    let mut layouter = |ui: &Ui, text: &dyn eframe::egui::TextBuffer, width: f32| {
        let text = text.as_str();
        let start = |at: usize| text.char_indices().map(|(start, _)| start).take(at + 1).last().unwrap_or(0);
        let (good, bad) =
            text.split_at(parse_typed(text, scope, fields).err().map_or(text.len(), |mistake| start(mistake.at)));
        let mut job = LayoutJob::simple(good.to_owned(), font.clone(), ink, width);
        job.append(
            bad,
            0.0,
            TextFormat { underline: Stroke::new(1.5, alarm), ..TextFormat::simple(font.clone(), alarm) },
        );
        ui.fonts_mut(|fonts| fonts.layout_job(job))
    };
    let name = label;
    let label = ui.label(name).on_hover_text("A number, an expression in x, y and z, or [red, green, blue]");
    let field = TextEdit::multiline(text)
        .id_salt(name)
        .desired_rows(1)
        .desired_width(f32::INFINITY)
        .return_key(None)
        .layouter(&mut layouter);
    let entered = ui.add(field).labelled_by(label.id).has_focus() && ui.input(|input| input.key_pressed(Key::Enter));
    let mistake = parse_typed(text, scope, fields).err();
    if let Some(mistake) = &mistake {
        ui.colored_label(alarm, &mistake.cause);
    }
    (mistake.is_none(), entered)
}
