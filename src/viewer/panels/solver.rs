//! The solver's switches.

use eframe::egui::{Button, ComboBox, DragValue, ProgressBar, RichText, Ui};

use super::theme::{for_text, of_method};
use super::widgets::{choices, form, row, section};
use crate::method::switches::DEEPEST_GUIDING;
use crate::method::{Backend, Method, Settings};
use crate::viewer::state::actions::Action;
use crate::viewer::state::{Resolution, State};
use crate::viewer::worker::request::{Keeping, Pairing};

const LEAST_REFERENCE_WPP: u32 = 256;

pub fn show(ui: &mut Ui, state: &mut State) {
    if state.comparing {
        section(ui, "Comparison");
        form(ui, "comparison", |ui| {
            let pairings = [(Pairing::Samples, "Samples"), (Pairing::Time, "Time")];
            choices(
                ui,
                "Equal",
                "What the two sides get the same amount of. Time includes training. With a hybrid side it is always time",
                &mut state.pairing,
                &pairings,
            );
            choices(
                ui,
                "Edit",
                "The side that the switches below change",
                &mut state.edited_side,
                &[(0, "Left"), (1, "Right")],
            );
        });
    }
    section(ui, "Sampling");
    sampling(ui, state);
    section(ui, "Engine");
    engine(ui, state);
    section(ui, "Reference");
    reference(ui, state);
}

fn sampling(ui: &mut Ui, state: &mut State) {
    let running = state.running_settings();
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        for (method, name, help) in [
            (Method::Uniform, "Uniform", "The original walk on stars"),
            (
                Method::Guided,
                "Guided",
                "The paper's guiding, and nothing else",
            ),
            (Method::Full, "Full", "Every technique below"),
            (
                Method::Hybrid,
                "Hybrid",
                "A solution on cut cells, which walks audit and add detail to (B)",
            ),
        ] {
            let mut name = RichText::new(name);
            if running.method != method {
                name = name.color(for_text(
                    ui,
                    of_method(&Settings {
                        method,
                        ..Settings::DEFAULT
                    }),
                ));
            }
            if ui
                .selectable_label(running.method == method, name)
                .on_hover_text(help)
                .clicked()
            {
                state.set_method(method);
            }
        }
        let mut is_auto = state.settings().method == Method::Auto;
        let help = "Take full or hybrid, whichever a short pilot finds sooner to a good picture";
        if ui
            .checkbox(&mut is_auto, "Auto")
            .on_hover_text(help)
            .changed()
        {
            state.set_method(if is_auto {
                Method::Auto
            } else {
                running.method
            });
        }
    });
    let (on, reflection) = (running.in_use(), running.switches.reflection);
    Action::Guiding.checkbox(ui, state, on.guiding);
    ui.add_enabled_ui(on.guiding, |ui| {
        ui.horizontal(|ui| {
            Action::Reflection.checkbox(ui, state, reflection);
            if state.problem().reflecting.is_empty() {
                ui.weak("no walls here")
                    .on_hover_text("Reflection matters only at a Neumann or Robin boundary, and this scene has none");
            }
        });
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            Action::mis(ui, state);
        });
    });
    ui.add_enabled_ui(on.guiding || on.control_variate, |ui| {
        form(ui, "sampling", |ui| {
            let settings = state.settings();
            let help = "How many lobes the guiding distribution has";
            choices(
                ui,
                "Lobes, K",
                help,
                &mut settings.switches.lobes,
                &[(4, "4"), (8, "8"), (16, "16")],
            );
            row(
                ui,
                "Guided depth",
                "How many steps of each walk use the field",
                |ui| {
                    let mut depth = settings.guided_depth();
                    let speed = 0.1 + f64::from(depth) / 50.0;
                    let response = ui.add(
                        DragValue::new(&mut depth)
                            .range(1..=DEEPEST_GUIDING)
                            .speed(speed)
                            .suffix(" steps")
                            .update_while_editing(false)
                            .clamp_existing_to_range(false),
                    );
                    if depth != settings.guided_depth() {
                        settings.switches.guided_depth = Some(depth);
                    }
                    response
                },
            );
            row(
                ui,
                "Train for",
                "Training stops after this many walks per point",
                |ui| {
                    ui.add(
                        DragValue::new(&mut settings.switches.train_wpp)
                            .suffix(" wpp")
                            .update_while_editing(false),
                    )
                },
            );
            keeping(ui, state);
        });
    });
    section(ui, "Beyond the paper");
    Action::Reuse.checkbox(ui, state, on.reuse);
    ui.add_enabled_ui(on.reuse, |ui| {
        ui.indent("reuse", |ui| {
            ui.horizontal_wrapped(|ui| {
                Action::Stratified.checkbox(ui, state, on.stratified);
                Action::Adaptive.checkbox(ui, state, on.adaptive);
            })
        })
    });
    Action::ControlVariate.checkbox(ui, state, on.control_variate);
}

fn keeping(ui: &mut Ui, state: &mut State) {
    let choices = [
        (Keeping::Never, "Never"),
        (Keeping::OnMove, "On a move"),
        (Keeping::Always, "Always"),
    ];
    let help = "When a run starts from the trained field, and not from cold. Its picture and its curve then say so. \
                On a move of the slice, a comparison still starts cold";
    row(ui, "Keep field", help, |ui| {
        let chosen = choices.iter().find(|choice| choice.0 == state.keeping);
        let list =
            ComboBox::from_id_salt("keeping").selected_text(chosen.map_or("", |choice| choice.1));
        let list = list.show_ui(ui, |ui| {
            for (keeping, name) in choices {
                ui.selectable_value(&mut state.keeping, keeping, name);
            }
        });
        list.response
    });
}

fn engine(ui: &mut Ui, state: &mut State) {
    form(ui, "engine", |ui| {
        let backends = [
            (Backend::Auto, "Auto"),
            (Backend::Gpu, "GPU"),
            (Backend::Cpu, "CPU"),
        ];
        choices(
            ui,
            "Run on",
            "Auto takes a hardware GPU if that proves faster, and otherwise the CPU",
            &mut state.backend,
            &backends,
        );
        row(
            ui,
            "Pixels",
            "How many points are solved along the slice's longer side",
            |ui| {
                let name = |resolution: Resolution| match resolution {
                    Resolution::Screen => "As on screen".to_owned(),
                    Resolution::Side(side) => side.to_string(),
                    Resolution::Exactly([width, height]) => format!("{width} × {height}"),
                };
                let choices = ComboBox::from_id_salt("pixels")
                    .selected_text(name(state.resolution))
                    .show_ui(ui, |ui| {
                        for choice in [Resolution::Screen]
                            .into_iter()
                            .chain([64, 128, 256, 512, 1024, 2048].map(Resolution::Side))
                        {
                            if ui
                                .selectable_value(&mut state.resolution, choice, name(choice))
                                .clicked()
                            {
                                state.preferences.pixels = match choice {
                                    Resolution::Side(side) => Some(side),
                                    _ => None,
                                };
                            }
                        }
                    });
                choices.response
            },
        );
    });
}

fn reference(ui: &mut Ui, state: &mut State) {
    let Some(snapshot) = state.snapshot.clone() else {
        return;
    };
    if let Some(done) = snapshot.reference_wpp {
        let goal = state.reference.wpp.max(1);
        ui.add(
            ProgressBar::new((done / f64::from(goal)) as f32)
                .text(format!("{done:.0} of {goal} wpp")),
        );
        if ui
            .button("Use it now")
            .on_hover_text("Stop here, and measure against what there is")
            .clicked()
        {
            state.reference.wpp = done.ceil() as u32;
        }
        return;
    }
    let help =
        "Solve this slice again, independently and for longer, and measure the error against that";
    let button = ui.add_enabled(!snapshot.has_long_walks, Button::new("Compute reference"));
    if button
        .on_hover_text(help)
        .on_disabled_hover_text("A reference is made of walks, which are too long here")
        .clicked()
    {
        state.reference.number += 1;
        state.reference.wpp = LEAST_REFERENCE_WPP
            .max((4.0 * snapshot.sides[0].wpp) as u32)
            .next_power_of_two();
    }
}
