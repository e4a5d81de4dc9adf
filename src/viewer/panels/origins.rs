//! Where the probe's value comes from: where its walks end, and what they bring back.

use eframe::egui::{Align2, Color32, Grid, Painter, Rect, ScrollArea, Stroke, Ui, vec2};

use super::canvas::sketch;
use super::editor::list::name_of;
use super::slice::Projection;
use super::theme::for_text;
use super::walks::Lane;
use super::widgets::{badge, counted, number, placeholder, to_its_error};
use crate::colour::bulk_range;
use crate::figure::plot::{Axis, Curve};
use crate::figure::{Pen, colour_of};
use crate::scene::physics::with_unit;
use crate::solver::Origins;
use crate::viewer::state::State;
use crate::viewer::worker::walks::OriginPair;

/// A patch on which every walk ended would be a disc of this share of the view's size.
const WHOLE_RADIUS: f32 = 0.14;
const BINS: usize = 24;
/// A running mean is drawn from this many walks on, with a point whenever they have grown by this
/// factor.
const FIRST_MEAN: usize = 8;
const GROWTH_TO_DRAW: f64 = 1.04;

impl Lane {
    fn origins(self, pair: &OriginPair) -> &Origins {
        match self {
            Self::Guided => &pair.guided,
            Self::Uniform => &pair.uniform,
        }
    }
}

/// Paints a disc on each patch of the boundary, whose area is its share of the walks or of their
/// weights.
pub fn paint(painter: &Painter, state: &State, lane: Lane, project: Projection, view: Rect) {
    let Some(pair) = state
        .snapshot
        .as_ref()
        .and_then(|snapshot| snapshot.origins.as_ref())
    else {
        return;
    };
    let whole = WHOLE_RADIUS * view.size().min_elem();
    let edge = Stroke::new(0.5, Color32::from_black_alpha(110));
    for patch in lane.origins(pair).patches() {
        let share = if state.weighs_origins {
            patch.weighted
        } else {
            patch.of_walks
        };
        if let Some(at) = project(patch.place) {
            painter.circle(
                at,
                whole * share.sqrt() as f32,
                lane.colour().gamma_multiply(0.8),
                edge,
            );
        }
    }
    let counting = if state.weighs_origins {
        "by weight"
    } else {
        "by number"
    };
    let caption = (
        format!("Where {} walks end, {counting}", lane.name()),
        lane.colour(),
    );
    badge(
        painter,
        view.center_top() + vec2(0.0, 6.0),
        Align2::CENTER_TOP,
        caption,
        view.width() - 24.0,
    );
}

pub fn show(ui: &mut Ui, state: &mut State) {
    let Some(snapshot) = state.snapshot.clone() else {
        return;
    };
    let Some(pair) = &snapshot.origins else {
        return placeholder(
            ui,
            "Click inside the slice to see where its value comes from.",
        );
    };
    ui.columns_const(|[first, second, third]| {
        ScrollArea::vertical().show(first, |ui| numbers(ui, state, pair));
        let curves = |points: &dyn Fn(&Origins) -> Vec<[f64; 2]>| {
            Lane::ALL.map(|lane| Curve {
                name: lane.name(),
                pen: Pen::new(1.8, colour_of(&lane.settings())),
                points: points(lane.origins(pair)),
            })
        };
        let all = [&pair.guided.values[..], &pair.uniform.values].concat();
        let range = bulk_range(&all, 1).unwrap_or_default();
        sketch(second, second.available_size(), |drawing| {
            let axes = [Axis::linear("one walk's value"), Axis::linear("% of walks")];
            drawing.plot(
                drawing.area(),
                axes,
                &curves(&|origins| histogram(&origins.values, range)),
            );
        });
        sketch(third, third.available_size(), |drawing| {
            let axes = [Axis::logarithmic("walks"), Axis::linear("mean so far")];
            drawing.plot(
                drawing.area(),
                axes,
                &curves(&|origins| running_means(&origins.values)),
            );
        });
    });
}

fn numbers(ui: &mut Ui, state: &mut State, pair: &OriginPair) {
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    ui.spacing_mut().item_spacing.y = 2.0;
    for lane in Lane::ALL {
        let [u, error] = lane.origins(pair).mean();
        let value = format!("u = {} ± {}", to_its_error(u, error), number(error));
        let value = with_unit(value, state.problem().units.value.as_deref());
        ui.colored_label(
            for_text(ui, lane.colour()),
            format!("{}: {value}", lane.name()),
        )
        .on_hover_text(format!(
            "From {}",
            counted(pair.guided.values.len() as f64, "walk")
        ));
    }
    let unfinished = pair.guided.unfinished + pair.uniform.unfinished;
    if unfinished > 0 {
        let warning = format!(
            "{} did not end, so u is biased",
            counted(unfinished as f64, "walk")
        );
        ui.colored_label(ui.visuals().warn_fg_color, warning);
    }
    ui.checkbox(&mut state.weighs_origins, "By weight").on_hover_text(
        "Paint each walk by its weight, and not as one. Guided walks then end as uniform ones do",
    );
    Grid::new("shares")
        .spacing([8.0, 1.0])
        .min_row_height(0.0)
        .min_col_width(0.0)
        .show(ui, |ui| {
            ui.weak("ends on");
            ui.colored_label(for_text(ui, Lane::Uniform.colour()), Lane::Uniform.name());
            ui.colored_label(for_text(ui, Lane::Guided.colour()), Lane::Guided.name());
            ui.colored_label(for_text(ui, Lane::Guided.colour()), "weighted");
            ui.end_row();
            for entry in 0..state.model.entries.len() {
                let [guided, uniform] = Lane::ALL.map(|lane| lane.origins(pair).of_entry(entry));
                if guided.of_walks + uniform.of_walks == 0.0 {
                    continue;
                }
                ui.label(name_of(&state.model, entry));
                ui.label(percent(uniform.weighted));
                ui.label(percent(guided.of_walks));
                ui.label(format!(
                    "{:.1} ± {}",
                    100.0 * guided.weighted,
                    percent(guided.error)
                ));
                ui.end_row();
            }
        });
}

/// Returns the outline of the bars. Values beyond the range count in the bins at its ends.
fn histogram(values: &[f32], [low, high]: [f32; 2]) -> Vec<[f64; 2]> {
    let width = f64::from(high - low).max(f64::from(f32::EPSILON)) / BINS as f64;
    let mut shares = [0.0; BINS];
    for &value in values {
        shares[((f64::from(value - low) / width) as usize).min(BINS - 1)] +=
            100.0 / values.len() as f64;
    }
    let edge = |bin: usize| f64::from(low) + bin as f64 * width;
    let tops = (0..BINS).flat_map(|bin| [[edge(bin), shares[bin]], [edge(bin + 1), shares[bin]]]);
    [[edge(0), 0.0]]
        .into_iter()
        .chain(tops)
        .chain([[edge(BINS), 0.0]])
        .collect()
}

fn running_means(values: &[f32]) -> Vec<[f64; 2]> {
    let mut means: Vec<[f64; 2]> = Vec::new();
    let mut sum = 0.0;
    for (walks, &value) in (1..).zip(values) {
        sum += f64::from(value);
        let has_grown = means
            .last()
            .is_none_or(|last| walks as f64 >= GROWTH_TO_DRAW * last[0]);
        if walks >= FIRST_MEAN && (has_grown || walks == values.len()) {
            means.push([walks as f64, sum / walks as f64]);
        }
    }
    means
}
