//! The line probe: the line that is drawn in a view, and the plot of u along it.

use eframe::egui::{
    Align, Align2, Color32, FontId, Layout, Painter, PointerButton, Pos2, Response, Stroke, Ui,
    vec2,
};
use egui_plot::{FilledArea, GridInput, GridMark, HoverPosition, Line};
use glam::DVec3;

use super::convergence::still_plot;
use super::slice::Projection;
use super::theme::{ACCENT, HIGHLIGHT};
use super::widgets::{counted, number, placeholder, to_its_error};
use crate::figure::numbers::ticks;
use crate::viewer::editing::background::Purpose;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::worker::request::Overlay;

/// The band reaches this many standard errors to either side.
const BAND: f64 = 2.0;
const GRAB_POINTS: f32 = 10.0;
const CHANNELS: [(&str, Color32); 3] = [
    ("red", Color32::from_rgb(235, 85, 80)),
    ("green", Color32::from_rgb(70, 190, 100)),
    ("blue", Color32::from_rgb(80, 140, 250)),
];

/// A drag that draws the line, or moves one of its ends.
#[derive(Default)]
pub struct LineDrag {
    /// The end that stays, and which of the two follows the pointer.
    held: Option<(DVec3, usize)>,
}

impl LineDrag {
    /// `under` gives the point of the scene under the pointer. Returns whether there is such a
    /// drag.
    pub fn follow(
        &mut self,
        state: &mut State,
        response: &Response,
        project: Projection,
        under: &dyn Fn(&State, Pos2) -> Option<DVec3>,
    ) -> bool {
        if response.drag_started_by(PointerButton::Primary)
            && state.shows(Overlay::Line)
            && !state.editor.is_picking()
        {
            let pressed = response.ctx.input(|input| {
                input
                    .pointer
                    .press_origin()
                    .filter(|_| !input.modifiers.shift)
            });
            self.held = pressed.and_then(|pointer| {
                let is_grabbed = |&end: &usize| {
                    ends_on_screen(state, project)
                        .is_some_and(|at| at[end].distance(pointer) < GRAB_POINTS)
                };
                match (0..2).find(is_grabbed).zip(state.display.line) {
                    Some((end, line)) => Some((line[1 - end], end)),
                    None => Some((under(state, pointer)?, 1)),
                }
            });
        }
        self.held = self.held.filter(|_| response.dragged());
        let moved = response
            .interact_pointer_pos()
            .filter(|_| self.held.is_some())
            .and_then(|at| under(state, at));
        if let Some(((fixed, end), moved)) = self
            .held
            .zip(moved)
            .filter(|((fixed, _), moved)| fixed != moved)
        {
            state.display.line = Some(if end == 1 {
                [fixed, moved]
            } else {
                [moved, fixed]
            });
        }
        self.held.is_some()
    }
}

fn ends_on_screen(state: &State, project: Projection) -> Option<[Pos2; 2]> {
    let [from, to] = state
        .display
        .line?
        .map(|end| project(state.problem().frame.to_local(end).as_vec3()));
    Some([from?, to?])
}

pub fn paint(painter: &Painter, state: &State, project: Projection) {
    let Some(ends) = ends_on_screen(state, project)
        .filter(|_| state.shows(Overlay::Line) && !state.editor.is_picking())
    else {
        return;
    };
    painter.line_segment(ends, Stroke::new(4.0, Color32::from_black_alpha(130)));
    painter.line_segment(ends, Stroke::new(2.0, HIGHLIGHT));
    for (end, name) in ends.into_iter().zip(["1", "2"]) {
        painter.circle(
            end,
            7.0,
            HIGHLIGHT,
            Stroke::new(1.0, Color32::from_black_alpha(160)),
        );
        painter.text(
            end + vec2(0.0, 0.5),
            Align2::CENTER_CENTER,
            name,
            FontId::proportional(10.5),
            Color32::BLACK,
        );
    }
}

pub fn show(ui: &mut Ui, state: &mut State) {
    let shown = state
        .snapshot
        .as_ref()
        .and_then(|snapshot| snapshot.line.clone().zip(snapshot.request.display.line));
    let Some((reading, [from, to])) = shown.filter(|(reading, _)| reading.pixels.count() > 0)
    else {
        return placeholder(
            ui,
            "Drag between two points of the slice or the part, through the domain.",
        );
    };
    ui.horizontal(|ui| {
        ui.strong(
            state
                .problem()
                .units
                .value
                .as_ref()
                .map_or("u along the line".to_owned(), |unit| {
                    format!("u along the line, in {unit}")
                }),
        );
        ui.weak(match reading.wpp {
            Some(wpp) => format!(
                "± {BAND} errors, from {} a point",
                counted(wpp.floor(), "walk")
            ),
            None => format!("± {BAND} errors of the grid, bias included"),
        });
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            Action::Choose(Purpose::Line).attach(ui.small_button("Export…"), state);
        });
    });
    let unit = state
        .problem()
        .units
        .length
        .map(|(name, _)| format!(", in {name}"))
        .unwrap_or_default();
    let label = format!("distance from 1 to 2{unit}");
    let plot = still_plot(ui, "line")
        .x_axis_label(label)
        .include_x(0.0)
        .include_x(from.distance(to));
    let marks = |input: GridInput| {
        let step_size = (input.bounds.1 - input.bounds.0) / 2.0;
        ticks(input.bounds.into(), 6.0)
            .into_iter()
            .map(|value| GridMark { value, step_size })
            .collect()
    };
    let plot = plot.x_grid_spacer(marks).y_grid_spacer(marks);
    let plot = plot
        .y_axis_formatter(|mark, _| to_its_error(mark.value, mark.step_size / 10.0))
        .label_formatter(|hover| match hover {
            HoverPosition::NearDataPoint {
                plot_name,
                position,
                ..
            } => Some(format!(
                "{plot_name} = {} at {}",
                number(position.y),
                number(position.x)
            )),
            HoverPosition::Elsewhere { .. } => None,
        });
    let (mean, rows) = (&reading.mean, Vec::from_iter(0..reading.mean.height));
    plot.show(ui, |plot| {
        for (channel, &(name, colour)) in if mean.channels == 3 {
            &CHANNELS[..]
        } else {
            &[("u", ACCENT)]
        }
        .iter()
        .enumerate()
        {
            let is_inside = |row: &usize| reading.standard_error.pixel(*row)[channel].is_finite();
            // A gap is left where the line is outside the domain.
            for run in rows
                .split(|row| !is_inside(row))
                .filter(|run| !run.is_empty())
            {
                let places: Vec<f64> = run
                    .iter()
                    .map(|&row| reading.pixels.position_of(row).distance(from))
                    .collect();
                let [low, middle, high] = [-BAND, 0.0, BAND].map(|errors| {
                    let value = |&row: &usize| {
                        f64::from(mean.pixel(row)[channel])
                            + errors * f64::from(reading.standard_error.pixel(row)[channel])
                    };
                    run.iter().map(value).collect::<Vec<f64>>()
                });
                let band = FilledArea::new(name, &places, &low, &high)
                    .fill_color(colour.gamma_multiply(0.3));
                plot.add(band.allow_hover(false));
                let points: Vec<[f64; 2]> = places
                    .into_iter()
                    .zip(middle)
                    .map(<[f64; 2]>::from)
                    .collect();
                plot.line(Line::new(name, points).color(colour).width(1.8));
            }
        }
    });
}
