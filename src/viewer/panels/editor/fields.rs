//! The editor's fields. Every number in them can be typed, or scrubbed by a drag.

use eframe::egui::text::{CCursor, CCursorRange, LayoutJob, TextFormat};
use eframe::egui::{
    Button, CursorIcon, Id, Key, Response, Sense, Shape, Stroke, TextEdit, TextStyle, Ui, vec2,
};

use crate::scene::expr::{Fields, Scope};
use crate::scene::rounded;
use crate::viewer::editing::typed::{numbers_in, parse_typed};
use crate::viewer::state::State;

/// A drag of this many points changes a number by its own size, or a positive one by a factor of e.
const SCRUB_POINTS: f64 = 100.0;
const MOST_SCRUBBERS: usize = 12;
const GRIP_WIDTH: f32 = 22.0;

/// How a number follows a drag.
#[derive(Debug, Clone, Copy)]
pub enum Pace {
    /// It changes in proportion, and stays above 0.
    Positive,
    /// It changes by its own size, or by this if it is 0.
    Relative(f64),
    /// It changes by this.
    Fixed(f64),
}

impl Pace {
    fn scrubbed(self, start: f64, points: f32) -> f64 {
        let share = f64::from(points) / SCRUB_POINTS;
        let size = match self {
            Self::Positive => return rounded(start * share.exp(), start * share.exp()),
            Self::Relative(_) if start != 0.0 => start.abs(),
            Self::Relative(size) | Self::Fixed(size) => size,
        };
        rounded(start + share * size, size)
    }
}

pub fn shown(number: f64) -> String {
    let number = rounded(number, 1e-4 * number.abs());
    if number == 0.0 || (1e-3..1e6).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// Gives a widget the name that a screen reader calls it by.
pub fn name(ui: &Ui, response: &Response, name: &str) {
    ui.ctx()
        .accesskit_node_builder(response.id, |node| node.set_label(name));
}

/// A grip with no text has two arrows. While the pointer holds it, this returns how far sideways that
/// has gone, and whether it has just moved.
fn grip(ui: &mut Ui, state: &mut State, text: &str, of: &str) -> Option<(f32, bool)> {
    let button = Button::new(text).small().min_size(vec2(GRIP_WIDTH, 18.0));
    let response = ui.add(button.sense(Sense::DRAG));
    for side in [-1.0, 1.0].into_iter().take_while(|_| text.is_empty()) {
        let corners = [
            vec2(7.0 * side, 0.0),
            vec2(2.0 * side, 3.5),
            vec2(2.0 * side, -3.5),
        ];
        let corners = corners.map(|corner| response.rect.center() + corner).into();
        ui.painter().add(Shape::convex_polygon(
            corners,
            ui.visuals().text_color(),
            Stroke::NONE,
        ));
    }
    name(ui, &response, &format!("Scrub {of}"));
    let response = response
        .on_hover_and_drag_cursor(CursorIcon::ResizeHorizontal)
        .on_hover_text("Drag sideways, and the picture follows");
    if !response.dragged() {
        return None;
    }
    state.hold();
    let pressed = ui.input(|input| input.pointer.press_origin())?;
    Some((
        response.interact_pointer_pos()?.x - pressed.x,
        response.drag_delta().x != 0.0,
    ))
}

/// Returns a number once it has been entered, and whenever it is scrubbed. What is not a number stays
/// there, marked.
pub fn number(
    ui: &mut Ui,
    state: &mut State,
    label: &str,
    given: Option<f64>,
    pace: Pace,
) -> Option<f64> {
    let id = ui.scope_id().with(label);
    // The text comes before its grip, and so learns of a drag a frame later.
    let scrubbed = ui.data_mut(|data| data.remove_temp::<f64>(id));
    let typed = ui.data(|data| data.get_temp::<String>(id));
    let mut text = typed
        .clone()
        .or(scrubbed.or(given).map(shown))
        .unwrap_or_default();
    let parsed = |text: &str| {
        text.trim()
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
    };
    let ink = parsed(&text).is_none().then(|| ui.visuals().error_fg_color);
    let response = ui.add(
        TextEdit::singleline(&mut text)
            .id(id.with("text"))
            .desired_width(62.0)
            .text_color_opt(ink),
    );
    name(ui, &response, label);
    if response.gained_focus() {
        select_all(ui, response.id, &text);
    }
    let mut number = parsed(&text).filter(|_| response.lost_focus() && typed.is_some());
    if number.is_some() {
        ui.data_mut(|data| data.remove::<String>(id));
    } else if response.changed() {
        ui.data_mut(|data| _ = data.insert_temp(id, text));
    }
    if let Some(start) = given
        && let Some((points, has_moved)) = grip(ui, state, "", label)
    {
        let now = pace.scrubbed(start, points);
        ui.data_mut(|data| data.insert_temp(id, now));
        number = has_moved.then_some(now);
    }
    number
}

/// Returns a name once it has been changed and entered.
pub fn words(ui: &mut Ui, label: &str, given: &str) -> Option<String> {
    let id = ui.scope_id().with((label, given));
    let mut text = ui
        .data(|data| data.get_temp::<String>(id))
        .unwrap_or_else(|| given.to_owned());
    let response = ui.add(
        TextEdit::singleline(&mut text)
            .id(id.with("text"))
            .hint_text(label)
            .desired_width(f32::INFINITY),
    );
    name(ui, &response, label);
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, text));
        return None;
    }
    ui.data_mut(|data| data.remove::<String>(id));
    (response.lost_focus() && text.trim() != given).then(|| text.trim().to_owned())
}

fn select_all(ui: &Ui, field: Id, text: &str) {
    if let Some(mut own) = TextEdit::load_state(ui.ctx(), field) {
        let ends = [0, text.chars().count()].map(CCursor::new);
        own.cursor
            .set_char_range(Some(CCursorRange::two(ends[0], ends[1])));
        own.store(ui.ctx(), field);
    }
}

/// What has become of an expression in this frame.
pub struct Outcome {
    pub is_valid: bool,
    /// Whether Enter was pressed, or one of its numbers was scrubbed.
    pub is_entered: bool,
}

/// A text field that marks a mistake where it is, with a grip for each of its numbers. What is typed
/// into it next replaces a plain number, or whatever it held when it `focuses`.
pub fn expression(
    ui: &mut Ui,
    state: &mut State,
    (label, scope): (&str, Scope),
    text: &mut String,
    focuses: bool,
) -> Outcome {
    let fields = state.problem().fields.clone();
    let heading = ui
        .label(label)
        .on_hover_text("A number, an expression in x, y and z, or [red, green, blue]");
    let is_plain = text.trim().parse::<f64>().is_ok();
    let mut is_scrubbed = false;
    let row = ui.horizontal(|ui| {
        let width = ui.available_width() - if is_plain { GRIP_WIDTH + 12.0 } else { 4.0 };
        let response = marked_text(ui, (label, scope, &fields), text, width);
        is_scrubbed = is_plain && scrub_numbers(ui, state, label, text, is_plain);
        response.labelled_by(heading.id)
    });
    if !is_plain {
        is_scrubbed = ui
            .horizontal_wrapped(|ui| scrub_numbers(ui, state, label, text, is_plain))
            .inner;
    }

    let response = row.inner;
    if focuses {
        response.request_focus();
    }
    if focuses || (is_plain && (response.gained_focus() || response.clicked())) {
        select_all(ui, response.id, text);
    }
    let is_entered = response.has_focus() && ui.input(|input| input.key_pressed(Key::Enter));
    let mistake = parse_typed(text, scope, &fields).err();
    match &mistake {
        Some(mistake) => _ = ui.colored_label(ui.visuals().error_fg_color, &mistake.cause),
        // The keys are shortcuts again.
        None if is_entered => response.surrender_focus(),
        None => {}
    }
    Outcome {
        is_valid: mistake.is_none(),
        is_entered: is_entered || is_scrubbed,
    }
}

/// Returns whether a drag has changed the text.
fn scrub_numbers(
    ui: &mut Ui,
    state: &mut State,
    label: &str,
    text: &mut String,
    is_plain: bool,
) -> bool {
    ui.spacing_mut().item_spacing.x = 3.0;
    // A drag changes the text as it was when that began.
    let id = Id::unique(("scrubbed", label));
    let held = ui.data_mut(|data| data.remove_temp::<String>(id));
    let start = held.unwrap_or_else(|| text.clone());
    let mut has_changed = false;
    for (index, (place, number)) in numbers_in(&start)
        .into_iter()
        .take(MOST_SCRUBBERS)
        .enumerate()
    {
        let (face, of) = if is_plain {
            ("", label.to_owned())
        } else {
            (
                &start[place.clone()],
                format!("number {} of {label}", index + 1),
            )
        };
        if let Some((points, has_moved)) = grip(ui, state, face, &of) {
            let now = shown(Pace::Relative(1.0).scrubbed(number, points));
            *text = [&start[..place.start], &now, &start[place.end..]].concat();
            has_changed = has_moved;
            ui.data_mut(|data| data.insert_temp(id, start.clone()));
        }
    }
    has_changed
}

fn marked_text(
    ui: &mut Ui,
    (label, scope, fields): (&str, Scope, &Fields),
    text: &mut String,
    width: f32,
) -> Response {
    let font = TextStyle::Monospace.resolve(ui.style());
    let ink = ui.visuals().strong_text_color();
    let alarm = ui.visuals().error_fg_color;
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
    let field = TextEdit::multiline(text)
        .id(Id::unique(("expression", label)))
        .desired_rows(1)
        .desired_width(width)
        .return_key(None)
        .layouter(&mut layouter);
    ui.add(field)
}
