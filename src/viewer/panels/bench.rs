//! The ablation bench: its experiments, their limits, and the figure of their outcome.

use std::sync::Arc;

use eframe::egui::{Align, Button, DragValue, Layout, ProgressBar, RichText, Sense, Ui};

use super::canvas::Canvas;
use super::theme::{for_text, of_method, style_of};
use super::widgets::placeholder;
use crate::compare::{Experiment, Outcome};
use crate::figure::Drawing;
use crate::method::Settings;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::worker::request::Pairing;

const EXPERIMENTS: [(Experiment, &str, &str); 5] = [
    (
        Experiment::Guiding,
        "Guiding or not",
        "Guided against uniform sampling",
    ),
    (
        Experiment::Mis,
        "MIS modes",
        "The selection probability learned, fixed at a half, or 1",
    ),
    (
        Experiment::Reflection,
        "Reflection or not",
        "Directions mirrored at walls, or lost",
    ),
    (Experiment::Lobes, "Lobe counts", "4, 8 and 16 lobes"),
    (
        Experiment::Training,
        "Training lengths",
        "Training for an eighth of the walks, up to all of them",
    ),
];
const MOST_OWN: usize = 6;
/// The figure is laid out at no more than this width, and is scaled up from there.
const WIDEST_LAYOUT: f32 = 1150.0;

#[derive(Default)]
pub struct BenchPanel {
    canvas: Canvas,
    drawn: Option<(Arc<Outcome>, Drawing)>,
}

impl BenchPanel {
    pub fn show(&mut self, ui: &mut Ui, state: &mut State) {
        let has_long_walks = state
            .snapshot
            .as_ref()
            .is_some_and(|snapshot| snapshot.has_long_walks);
        ui.add_enabled_ui(!has_long_walks, |ui| {
            ui.horizontal(|ui| experiments(ui, state));
            ui.horizontal_wrapped(|ui| own_variants(ui, state));
        });
        ui.horizontal(|ui| limits(ui, state));
        ui.separator();
        let Some(outcome) = state.bench.outcome.clone() else {
            return placeholder(
                ui,
                match () {
                    _ if has_long_walks => "Walks are too long in this part to be measured.",
                    _ if state.bench.is_running() => {
                        "First comes a reference, to measure the errors against."
                    }
                    _ => {
                        "Click an experiment. Each of its variants runs from cold, on this slice, once for each seed."
                    }
                },
            );
        };

        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
        let room = glam::vec2(response.rect.width(), response.rect.height());
        let size = room * (WIDEST_LAYOUT / room.x).min(1.0);
        let style = style_of(ui);
        self.drawn.take_if(|(old, drawing)| {
            !Arc::ptr_eq(old, &outcome) || (drawing.size, drawing.style) != (size, style)
        });
        let (_, drawing) = self.drawn.get_or_insert_with(|| {
            let mut drawing = Drawing::new(size, style);
            outcome.draw(&mut drawing);
            (outcome, drawing)
        });
        self.canvas.paint(&painter, &response, drawing);
    }
}

fn experiments(ui: &mut Ui, state: &mut State) {
    ui.strong("The paper's");
    for (experiment, name, help) in EXPERIMENTS {
        let applies =
            experiment != Experiment::Reflection || !state.problem().reflecting.is_empty();
        let button = ui
            .add_enabled(applies, Button::new(name))
            .on_hover_text(help);
        if button
            .on_disabled_hover_text("This needs a scene with walls, such as sprocket or maze")
            .clicked()
        {
            state.run_bench(&experiment.variants(state.bench.wpp));
        }
    }
}

fn own_variants(ui: &mut Ui, state: &mut State) {
    ui.strong("Your own");
    let settings = Settings {
        gradient: false,
        totals: false,
        ..state.running_settings()
    };
    let own = &mut state.bench.own;
    let is_new = own
        .iter()
        .all(|other| other.describe() != settings.describe());
    let add = ui.add_enabled(
        is_new && own.len() < MOST_OWN,
        Button::new("Add these settings"),
    );
    if add
        .on_hover_text("Add what the Solver panel is set to")
        .clicked()
    {
        own.push(settings);
    }
    own.retain(|variant| {
        let name = RichText::new(format!("{} ×", variant.describe()))
            .color(for_text(ui, of_method(variant)));
        !ui.small_button(name)
            .on_hover_text("Take it away")
            .clicked()
    });
    let run = ui.add_enabled(!own.is_empty(), Button::new("Run these"));
    if run
        .on_hover_text("Gains are over uniform sampling, which runs too")
        .clicked()
    {
        let others = own
            .iter()
            .filter(|own| own.describe() != Settings::UNIFORM.describe());
        let variants: Vec<Settings> = [&Settings::UNIFORM]
            .into_iter()
            .chain(others)
            .copied()
            .collect();
        state.run_bench(&variants);
    }
}

fn limits(ui: &mut Ui, state: &mut State) {
    let bench = &mut state.bench;
    ui.selectable_value(&mut bench.pairing, Pairing::Samples, "Equal samples");
    ui.selectable_value(&mut bench.pairing, Pairing::Time, "Equal time");
    let amount = match bench.pairing {
        Pairing::Samples => DragValue::new(&mut bench.wpp)
            .range(2..=8192)
            .suffix(" wpp"),
        Pairing::Time => DragValue::new(&mut bench.seconds)
            .range(0.2..=600.0)
            .speed(0.1)
            .suffix(" s"),
    };
    let seeds = DragValue::new(&mut bench.seeds).range(2..=20).speed(0.05);
    let pixels = DragValue::new(&mut bench.side).range(16..=1024);
    for (name, field) in [
        ("Each run", amount),
        ("Seeds", seeds),
        ("Pixels across", pixels),
    ] {
        let label = ui.label(name);
        ui.add(field.update_while_editing(false))
            .labelled_by(label.id);
    }
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        Action::Bench.attach(ui.button("Close"), state);
        if let Some((task, done)) = state.bench.progress() {
            if ui.button("Stop").clicked() {
                state.bench.stop();
            }
            ui.add(ProgressBar::new(done as f32).text(task).corner_radius(2.0));
        } else if state.bench.outcome.is_some() {
            Action::ExportFigure.button(ui, state);
        }
    });
}
