//! The point sources on the flat view, which can be dragged there.

use eframe::egui::{Color32, CursorIcon, Painter, Rect, Role, Sense, Stroke, Ui, WidgetInfo, vec2};

use super::widgets::SliceRect;
use crate::scene::rounded;
use crate::scene::transform::Motion;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::state::State;

/// A source further from the slice than this share of the diagonal is drawn faintly.
const NEAR: f64 = 0.01;
const RADIUS: f32 = 6.0;

/// Returns whether the pointer is on one.
pub fn show(ui: &Ui, state: &mut State, painter: &Painter, slice_rect: SliceRect) -> bool {
    let model = state.edited_model();
    let slice = state.slice;
    let mut is_held = false;
    for thing in &model.contents.things {
        let Some(index) = thing.source().filter(|_| !state.is_hidden(thing)) else {
            continue;
        };
        let source = &model.scene.point_sources[index];
        let place = thing.center();
        let (height, seat) = (
            place - slice.point(slice.locate(place)),
            slice_rect.to_screen(slice.locate(place)),
        );
        let handle = Rect::from_center_size(seat, vec2(2.0, 2.0) * (RADIUS + 2.0))
            .intersect(slice_rect.rect);
        let response = ui.interact(
            handle,
            ui.scope_id().with(("point source", index)),
            Sense::click_and_drag(),
        );
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Button, true, format!("Point source {}", index + 1))
        });
        let held = response
            .interact_pointer_pos()
            .map(|pointer| slice_rect.rect.clamp(pointer));
        if let Some(pointer) = held.filter(|_| response.drag_delta() != vec2(0.0, 0.0)) {
            let shift = slice.point(slice_rect.to_picture(pointer)) + height - place;
            let unit = 0.1 * slice.u.length();
            state.hold();
            state.move_thing(
                &thing.key,
                Motion::shifting(shift.map(|part| rounded(part, unit))),
            );
        }
        if response.clicked() {
            state
                .editor
                .choose(&model, Some(Chosen::Thing(thing.key.clone())));
        }
        let strength = if height.length() < NEAR * model.problem.frame.scale {
            1.0
        } else {
            0.45
        };
        let (at, ink) = (
            slice_rect.to_screen(slice.locate(state.motion_of(&thing.key).apply(place))),
            Stroke::new(1.4, Color32::WHITE.gamma_multiply(strength)),
        );
        painter.circle(
            at,
            RADIUS,
            Color32::from_black_alpha(140).gamma_multiply(strength),
            ink,
        );
        let strokes = [vec2(3.0, 0.0), vec2(0.0, 3.0)]
            .into_iter()
            .take(if source.power > 0.0 { 2 } else { 1 });
        strokes.for_each(|half| _ = painter.line_segment([at - half, at + half], ink));
        let response = response
            .on_hover_and_drag_cursor(CursorIcon::Grab)
            .on_hover_text("Drag to move this point source");
        is_held |= response.hovered() || response.dragged();
    }
    is_held
}
