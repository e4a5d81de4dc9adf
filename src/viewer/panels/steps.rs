//! The controls of the walks that are played, and what each lane's present step does.

use eframe::egui::{Button, Slider, Ui, Vec2};
use glam::{Mat3, Quat};

use super::canvas::sketch;
use super::polar::{Polar, Shown, selection};
use super::theme::for_text;
use super::walks::{Lane, WalkPlayer, ending_of};
use super::widgets::{number, placeholder};
use crate::cpu::tracing::{TracedStep, TracedWalk};
use crate::method::Settings;
use crate::search::Bound;
use crate::viewer::state::State;

pub fn show(ui: &mut Ui, state: &mut State, player: &mut WalkPlayer) {
    let Some(latest) = state
        .snapshot
        .as_ref()
        .and_then(|snapshot| snapshot.walks.clone())
    else {
        return placeholder(ui, "Click inside the slice to follow walks from there.");
    };
    ui.horizontal(|ui| {
        let is_playing = state.running && !player.is_held;
        let button = Button::new(if is_playing { "Hold" } else { "Play" });
        if ui.add(button.min_size(Vec2::new(46.0, 0.0))).clicked() {
            player.step_by(0);
            player.is_held = is_playing;
            state.running |= !is_playing;
        }
        for (name, steps) in [("Backward", -1), ("Forward", 1)] {
            if ui.button(name).on_hover_text("Go one step").clicked() {
                player.step_by(steps);
            }
        }
        if ui.button("Next walk").clicked() {
            player.next_walk(&latest);
        }
        let label = ui.label("Speed");
        let slider = Slider::new(&mut player.speed, 0.1..=10.0)
            .logarithmic(true)
            .suffix("×");
        ui.add(slider.max_decimals(1)).labelled_by(label.id);
    });
    ui.columns(2, |columns| {
        for (ui, lane) in columns.iter_mut().zip(Lane::ALL) {
            let playback = player.playback(lane);
            if let Some((settings, walk)) = playback.walk_in(lane) {
                show_lane(ui, state, lane, settings, walk, playback.step);
            }
        }
    });
}

fn show_lane(
    ui: &mut Ui,
    state: &State,
    lane: Lane,
    settings: &Settings,
    walk: &TracedWalk,
    index: usize,
) {
    let side = ui.available_height().min(0.36 * ui.available_width());
    let step = walk.steps.get(index);
    ui.horizontal_top(|ui| {
        sketch(ui, Vec2::splat(side), |drawing| {
            if let Some(step) = step {
                polar(state, settings, step).draw(drawing, drawing.area());
            }
        })
        .on_hover_text(
            "The density that this step drew from, the uniform one, and the direction that it drew",
        );
        ui.vertical(|ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            let (place, lines) = match step {
                Some(step) => {
                    let before = index
                        .checked_sub(1)
                        .map_or(1.0, |last| walk.steps[last].weight);
                    let place = format!("step {} of {}", index + 1, walk.steps.len());
                    (place, step_in_words(state, settings, step, before))
                }
                None => (ending_of(walk), end_in_words(walk)),
            };
            ui.colored_label(
                for_text(ui, lane.colour()),
                format!("{}: {place}", lane.name()),
            );
            for line in lines {
                ui.label(line);
            }
        });
    });
}

/// The plane is the slice's, turned as little as it takes to hold the step's direction.
fn polar<'a>(state: &State, settings: &'a Settings, step: &'a TracedStep) -> Polar<'a> {
    let axes = state.slice.axes().as_mat3();
    let in_plane = step
        .direction
        .reject_from(axes.z_axis)
        .normalize_or(axes.x_axis);
    Polar {
        axes: Mat3::from_quat(Quat::from_rotation_arc(
            in_plane,
            step.direction.normalize(),
        )) * axes,
        dimension: state.problem().dimension,
        wall: step.from.wall,
        mixture: step.mixture.as_ref(),
        settings,
        shown: Shown::Step {
            direction: step.direction,
            pointed_out: step.pointed_out,
        },
    }
}

/// The walk had the weight `before`.
fn step_in_words(
    state: &State,
    settings: &Settings,
    step: &TracedStep,
    before: f32,
) -> Vec<String> {
    let bound = match step.from.bound(&state.model.search, step.radius).0 {
        Bound::Dirichlet => "a Dirichlet face",
        Bound::Interface => "another material",
        Bound::Silhouette => "a wall's silhouette",
        Bound::Robin => "a Robin wall",
        Bound::Screening => "the screening length",
        Bound::PointSource => "a point source",
        Bound::Nothing => "the scene's size",
    };
    let radius = number(f64::from(step.radius) * state.problem().frame.scale);
    let mut drawn = match &step.mixture {
        Some(mixture) => {
            let source = if step.is_from_lobes {
                "from the lobes"
            } else {
                "uniformly"
            };
            format!("Drawn {source} (c = {:.2})", selection(mixture, settings))
        }
        None => "Drawn uniformly".to_owned(),
    };
    if step.pointed_out {
        drawn += if step.ratio > 0.0 {
            ", and mirrored"
        } else {
            ", and lost"
        };
    }
    let [before, ratio, after] = [before, step.ratio, step.weight].map(f64::from);
    let mut weight = format!("Weight: {} × {}", number(before), number(ratio));
    let rest = after / (before * ratio);
    if (rest - 1.0).abs() > 1e-3 {
        weight += &format!(" × {} (wall, screening or roulette)", number(rest));
    }
    let mut lines = vec![format!("Star: radius {radius}, up to {bound}"), drawn];
    if ratio > 0.0 {
        lines.push(format!(
            "Density there: {} × uniform",
            number(ratio.recip())
        ));
    }
    lines.push(format!("{weight} = {}", number(after)));
    lines
}

fn end_in_words(walk: &TracedWalk) -> Vec<String> {
    let Some(value) = walk.value() else {
        return Vec::new();
    };
    let [value, estimate] = [value, walk.estimate].map(|own| f64::from(own.element_sum() / 3.0));
    let found = f64::from(walk.weight) * value;
    let mut lines = vec![format!(
        "Weight × g: {} × {} = {}",
        number(walk.weight.into()),
        number(value),
        number(found)
    )];
    if (estimate - found).abs() > 1e-4 * estimate.abs() {
        lines.push(format!("Gathered on the way: {}", number(estimate - found)));
    }
    lines.push(format!("So this walk says u = {}", number(estimate)));
    lines
}
