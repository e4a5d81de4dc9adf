//! The questions about unsaved edits, and the help.

use eframe::egui::{Context, Grid, Id, Modal, ScrollArea, Ui};

use crate::viewer::editing::files::CloseAction;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;

const MOUSE: [(&str, &str); 6] = [
    ("Click the slice", "Probe that point"),
    (
        "Drag the slice in 3D",
        "Move it along its normal. Dots turn it, and the square resizes it",
    ),
    (
        "Drag elsewhere in 3D",
        "Orbit, or with the right button, pan",
    ),
    (
        "Drag or scroll the flat slice",
        "Pan and zoom, and solve what is then in view",
    ),
    (
        "Click or drag, in Edit",
        "Use the chosen tool: move, paint, draw or select",
    ),
    ("Drag a tab", "Dock its panel somewhere else"),
];

const TERMS: [(&str, &str); 11] = [
    (
        "Walk",
        "A chain of random steps from a pixel to a Dirichlet boundary. The pixel's value is the mean of what its walks find.",
    ),
    (
        "Star",
        "The largest region round a point that one step can cross: a ball, cut off by reflecting walls.",
    ),
    (
        "Guiding",
        "Sending steps towards large values, and weighting them so that the mean is unchanged. Only the noise falls.",
    ),
    (
        "Lobe",
        "A bump on the sphere of directions, with a direction μ, a concentration κ and a weight λ.",
    ),
    (
        "MIS",
        "Multiple importance sampling: a step is guided with the selection probability c, and otherwise uniform.",
    ),
    (
        "relMSE",
        "The mean squared error, relative to the solution at each pixel. It halves when the walks double.",
    ),
    (
        "Dirichlet, Neumann",
        "A boundary with a given value, and one with a given flux. Zero flux is insulation.",
    ),
    (
        "Robin",
        "A boundary whose flux depends on its value, as that of a wall cooled by air does.",
    ),
    (
        "Reuse",
        "A walk that starts on an empty ball tells of every pixel inside it. Nothing is blurred.",
    ),
    (
        "Control variate",
        "A prediction that is subtracted from each step and added back exactly, which leaves less noise.",
    ),
    (
        "Hybrid",
        "Finite elements on the cells of a grid that the boundary cuts, for parts too thin for walks. Walks check its error.",
    ),
];

pub fn ask_about_edits(context: &Context, state: &mut State) {
    let Some(action) = state.files.question.clone() else {
        return;
    };
    let modal = Modal::new(Id::unique("unsaved edits")).show(context, |ui| {
        ui.set_max_width(380.0);
        ui.heading("There are unsaved edits");
        let (question, [save, discard, cancel]) = match action {
            CloseAction::Reload => (
                "The scene's files have changed on disk. Reloading them would lose your edits.",
                ["Save mine as…", "Reload", "Keep mine"],
            ),
            _ => (
                "Save them before leaving this scene?",
                ["Save edits", "Discard edits", "Cancel"],
            ),
        };
        ui.label(question);
        ui.add_space(6.0);
        ui.horizontal(|ui| [save, discard, cancel].map(|answer| ui.button(answer).clicked()))
            .inner
    });
    if modal.inner.contains(&true) || modal.should_close() {
        state.files.question = None;
    }
    match modal.inner {
        [true, ..] => state.save_then(action),
        [_, true, _] => state.close_scene_anyway(action),
        _ => {}
    }
}

pub fn offer_recovery(context: &Context, state: &mut State) {
    let Some(offer) = state.recovery_offer() else {
        return;
    };
    let modal = Modal::new(Id::unique("recovery")).show(context, |ui| {
        ui.set_max_width(420.0);
        ui.heading("Unsaved edits were recovered");
        ui.label(format!(
            "Lodestar stopped before your edits to {} were saved.",
            offer.edits.path.display()
        ));
        ui.add_space(6.0);
        let answers = ["Restore edits", "Discard edits", "Ask next time"];
        let [restore, discard, later] = ui
            .horizontal(|ui| answers.map(|answer| ui.button(answer)))
            .inner;
        if ui.memory(|memory| memory.focused().is_none()) {
            restore.request_focus();
        }
        [restore, discard, later].map(|answer| answer.clicked())
    });
    let is_answered = modal.inner.contains(&true) || modal.should_close();
    match (
        state.files.recovery.offers.pop_if(|_| is_answered),
        modal.inner,
    ) {
        (Some(offer), [true, ..]) => state.restore(offer),
        (Some(offer), [_, true, _]) => offer.claim.discard(),
        _ => {}
    }
}

pub fn help(context: &Context, state: &mut State) {
    if !state.show_help {
        return;
    }
    let room = context.content_rect().size();
    let modal = Modal::new(Id::unique("help")).show(context, |ui| {
        ui.set_width((room.x - 80.0).min(860.0));
        ScrollArea::vertical()
            .max_height(room.y - 110.0)
            .min_scrolled_height(room.y - 110.0)
            .show(ui, |ui| {
                ui.columns_const(|[left, right]| {
                    explain(left, "Terms", &TERMS);
                    explain(right, "Mouse", &MOUSE);
                    right.heading("Keys");
                    Grid::new("keys").spacing([10.0, 2.0]).show(right, |ui| {
                        for (index, (action, keys)) in Action::with_keys()
                            .filter_map(|action| Some((action, action.shortcut()?)))
                            .enumerate()
                        {
                            ui.strong(context.format_shortcut(&keys));
                            ui.label(if matches!(action, Action::Axis(_)) {
                                action.words().1
                            } else {
                                action.words().0.trim_end_matches('…')
                            });
                            if index % 2 == 1 {
                                ui.end_row();
                            }
                        }
                    });
                });
            });
        ui.button("Close").clicked()
    });
    state.show_help &= !(modal.inner || modal.should_close());
}

fn explain(ui: &mut Ui, heading: &str, items: &[(&str, &str)]) {
    ui.heading(heading);
    for (name, meaning) in items {
        ui.horizontal_wrapped(|ui| {
            ui.strong(*name);
            ui.label(*meaning);
        });
    }
}
