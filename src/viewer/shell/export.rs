//! The dialog that previews a figure, and saves it.

use eframe::egui::{Align2, Context, DragValue, FontId, Id, Modal, Rect, Sense, Ui, vec2};

use crate::figure::{Drawing, Style};
use crate::method::pixels::LARGEST_SIDE;
use crate::viewer::editing::background::Purpose;
use crate::viewer::panels::canvas::Canvas;
use crate::viewer::panels::{figures, theme};
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::state::export::Subject;

const LEAST_SIDE: usize = 64;

pub fn show(context: &Context, state: &mut State, canvas: &mut Canvas) {
    if !state.export.is_open {
        return;
    }
    let room = context.content_rect().size();
    let size = vec2(
        (room.x - 80.0).min(900.0),
        (room.y - 190.0).clamp(80.0, 600.0),
    );
    let modal = Modal::new(Id::unique("export")).show(context, |ui| {
        ui.set_width(size.x);
        ui.heading("Export a figure");
        choices(ui, state);
        let (_, area) = ui.allocate_space(size);
        preview(ui, state, canvas, area);
        ui.horizontal(|ui| {
            let mut is_done = false;
            ui.add_enabled_ui(state.export.drawing.is_some(), |ui| {
                let save = ui.button("Save figure…");
                is_done = save.clicked();
                Action::Choose(Purpose::Figure).attach(save, state);
            });
            is_done |= ui.button("Cancel").clicked();
            ui.weak("Name it .png or .svg");
            is_done
        })
        .inner
    });
    state.export.is_open &= !(modal.inner || modal.should_close());
}

fn choices(ui: &mut Ui, state: &mut State) {
    let slice = if state.comparing {
        "The comparison"
    } else {
        "The slice"
    };
    let export = &mut state.export;
    let before = (export.subject, export.pixels, export.is_dark);
    ui.horizontal_wrapped(|ui| {
        for (subject, name) in [
            (Subject::Slice, slice),
            (Subject::ErrorByWalks, "The plot by walks"),
            (Subject::ErrorByTime, "The plot by time"),
            (Subject::Probe, "The probe"),
            (Subject::Bench, "The bench"),
        ] {
            ui.selectable_value(&mut export.subject, subject, name);
        }
        ui.separator();
        for (name, side) in ["Width", "Height"].into_iter().zip(&mut export.pixels) {
            let label = ui.label(name);
            let field = DragValue::new(side)
                .range(LEAST_SIDE..=LARGEST_SIDE)
                .speed(8.0);
            ui.add(field.update_while_editing(false))
                .labelled_by(label.id);
        }
        ui.checkbox(&mut export.is_dark, "Dark");
    });
    if before != (export.subject, export.pixels, export.is_dark) {
        export.drawing = None;
    }
}

fn preview(ui: &mut Ui, state: &mut State, canvas: &mut Canvas, area: Rect) {
    if state.export.drawing.is_none() {
        let style = if state.export.is_dark {
            Style::DARK
        } else {
            Style::LIGHT
        };
        let mut drawing = Drawing::for_pixels(state.export.pixels, style);
        match figures::draw(&mut drawing, state, state.export.subject) {
            Ok(()) => state.export.drawing = Some(drawing.into()),
            Err(cause) => {
                let font = FontId::proportional(14.0);
                ui.painter().text(
                    area.center(),
                    Align2::CENTER_CENTER,
                    cause,
                    font,
                    ui.visuals().text_color(),
                );
            }
        }
    }
    let Some(drawing) = &state.export.drawing else {
        return;
    };
    let shape = vec2(drawing.size.x, drawing.size.y);
    let rect = Rect::from_center_size(area.center(), shape * (area.size() / shape).min_elem());
    let response = ui.interact(rect, ui.scope_id().with("preview"), Sense::hover());
    let painter = ui.painter_at(rect);
    painter.rect_filled(rect, 0.0, theme::colour(drawing.style.paper));
    canvas.paint(&painter, &response, drawing);
}
