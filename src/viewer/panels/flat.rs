//! The slice, seen flat.

use eframe::egui::{
    Align2, Color32, CursorIcon, Painter, Pos2, Rect, Response, RichText, Role, Sense, Shape,
    Stroke, Ui, UiBuilder, WidgetInfo, pos2, vec2,
};
use glam::{DVec2, Mat3, Vec3};

use super::hand::{Eye, Hand};
use super::theme::{HIGHLIGHT, for_text, of_method};
use super::walks::{Lane, Sight};
use super::widgets::{SliceRect, badge, centred};
use super::{Memory, line, origins, point_sources, slice};
use crate::colour::ColourScale;
use crate::viewer::state::State;
use crate::viewer::worker::request::{Layer, Overlay, ProbeSpot};
use crate::viewer::worker::snapshot::Snapshot;
use crate::viewer::worker::verdict::Verdict;

/// How near a click must be to a boundary to mean it, in points.
const REACH: f32 = 5.0;

pub fn show(ui: &mut Ui, state: &mut State, memory: &mut Memory) {
    if state.shows(Overlay::Origins) && !state.editor.is_picking() {
        return origins_side_by_side(ui, state, memory);
    }
    heading(ui, state, state.snapshot.as_deref());
    let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Flat slice"));
    memory.flat_view = Some(response.rect);
    let room = SliceRect::room(response.rect);
    state.room = room.size() * ui.pixels_per_point();
    let (slice_rect, slice, frame) = (
        SliceRect::fit(response.rect, &state.slice),
        state.slice,
        state.problem().frame,
    );
    let project =
        |point: Vec3| Some(slice_rect.to_screen(slice.locate(frame.to_world(point.as_dvec3()))));
    let under = |_: &State, at: Pos2| {
        slice_rect
            .rect
            .contains(at)
            .then(|| slice.point(slice_rect.to_picture(at)))
    };
    let is_taken = memory
        .flat_hand
        .follow(state, &response, &Eye::flat(slice_rect, slice))
        || memory.flat_line.follow(state, &response, &project, &under);
    if !is_taken {
        navigate(ui, state, &response, room);
    }
    state.follow_slice();
    let Some(snapshot) = state.snapshot.clone() else {
        return;
    };

    // While a new region is being solved, the old picture moves with the view.
    let (slice_rect, slice) = (SliceRect::fit(response.rect, &state.slice), state.slice);
    let in_plane = snapshot.slice().normal().dot(slice.normal()) > 1.0 - 1e-9;
    let from = if in_plane { *snapshot.slice() } else { slice };
    let [origin, right, down] = [DVec2::ZERO, DVec2::X, DVec2::Y]
        .map(|at| slice_rect.to_screen(slice.locate(from.point(at))));
    let place =
        |at: DVec2| Some(origin + (right - origin) * at.x as f32 + (down - origin) * at.y as f32);
    let project =
        |point: Vec3| Some(slice_rect.to_screen(slice.locate(frame.to_world(point.as_dvec3()))));
    let painter = painter.with_clip_rect(slice_rect.rect.expand(1.0));
    let cut = from.locate(slice.point(DVec2::new(state.wipe, 0.5))).x;
    memory
        .slice_painter
        .paint(&painter, state, &snapshot, &place, cut, 1);
    slice::glyphs(&painter, &snapshot, &place, cut);
    line::paint(&painter, state, &project);
    super::marks::paint(&painter, state, &project);
    if !(state.editor.is_picking() || state.editor.is_drawing()) {
        slice::probe(&painter, state, &snapshot, 1, &project);
    }
    if let Some(selection) = &state.editor.selection
        && state.highlights_faces()
        && state.problem().dimension == 2
    {
        for &face in selection.faces.iter() {
            let corners = state.problem().surface.corners(face);
            let [a, b, _] = corners.map(|corner| project(corner.as_vec3()).unwrap_or_default());
            painter.line_segment([a, b], Stroke::new(4.0, HIGHLIGHT));
        }
    }
    let eye = Eye::flat(slice_rect, slice);
    memory.flat_hand.paint(
        &painter.with_clip_rect(response.rect),
        state,
        &response,
        &eye,
    );

    if state.shows(Overlay::Walks) && state.problem().dimension == 2 && !state.editor.is_picking() {
        let units_a_point = (2.0 * slice.u.length() / frame.scale) as f32 / slice_rect.rect.width();
        let sight = Sight {
            project: &project,
            axes: Mat3::IDENTITY,
            units_a_point,
        };
        for (lane, corner) in Lane::ALL
            .into_iter()
            .zip([Align2::LEFT_BOTTOM, Align2::RIGHT_BOTTOM])
        {
            memory
                .player
                .play(&painter, state, lane, &sight, (slice_rect.rect, corner));
        }
    }

    match snapshot.picture() {
        _ if snapshot.pixels.count() == 0 => {
            note(ui, slice_rect.rect, "The slice misses the domain.")
        }
        Some(picture) => slice_rect.colour_bar(
            ui,
            picture,
            snapshot.clips(),
            slice::unit_of(state, snapshot.layer).as_deref(),
        ),
        None => note(
            ui,
            slice_rect.rect,
            snapshot.sides[0].picture.as_ref().err().unwrap_or(&""),
        ),
    }
    if state.shows(Overlay::Isosurfaces)
        && snapshot.layer == Layer::Solution
        && snapshot.pixels.count() > 0
    {
        level_mark(ui, state, slice_rect.bar(), snapshot.solution_scale);
    }
    let wiping = snapshot.sides.len() == 2 && wipe(ui, state, &snapshot, &painter, slice_rect.rect);
    if let [side] = &snapshot.sides[..]
        && side.head_start.is_some()
        && !snapshot.is_preview()
    {
        let label = (side.name(), of_method(&side.settings));
        badge(
            &painter,
            slice_rect.rect.left_top(),
            Align2::LEFT_TOP,
            label,
            slice_rect.rect.width(),
        );
    }
    let is_on_source = point_sources::show(ui, state, &painter, slice_rect);
    if let Some(pointer) = response
        .hover_pos()
        .filter(|_| !response.dragged() && !wiping && !is_on_source)
    {
        slice::read_out(
            &response,
            state,
            slice.point(slice_rect.to_picture(pointer)),
        );
    }
    if let Some(pointer) = response
        .interact_pointer_pos()
        .filter(|_| response.clicked())
        && !Hand::click(state, &response, &eye, pointer)
    {
        move_probe(state, slice_rect, pointer);
    }
}

/// Shows a flat scene twice, with the ends of the guided walks on one and of the uniform ones on the
/// other.
fn origins_side_by_side(ui: &mut Ui, state: &mut State, memory: &mut Memory) {
    let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Flat slice"));
    let Some(snapshot) = state.snapshot.clone() else {
        return;
    };
    let (slice, frame) = (*snapshot.slice(), state.problem().frame);
    let halves = <[Rect; 2]>::from(response.rect.split_left_right_at_fraction(0.5));
    for (half, lane) in halves.into_iter().zip(Lane::ALL) {
        let slice_rect = SliceRect::fit(half.shrink(8.0).translate(vec2(24.0, 0.0)), &slice);
        let place = |at: DVec2| Some(slice_rect.to_screen(at));
        let project = |point: Vec3| place(slice.locate(frame.to_world(point.as_dvec3())));
        let mut dimmed = painter.with_clip_rect(slice_rect.rect.expand(1.0));
        dimmed.multiply_opacity(0.55);
        memory
            .slice_painter
            .paint(&dimmed, state, &snapshot, &place, 1.0, 1);
        let painter = painter.with_clip_rect(half);
        origins::paint(&painter, state, lane, &project, half);
        slice::probe(&painter, state, &snapshot, 1, &project);
        if let Some(pointer) = response.interact_pointer_pos()
            && response.clicked()
            && half.contains(pointer)
        {
            move_probe(state, slice_rect, pointer);
        }
    }
}

/// The legend's title, or in a comparison its result.
fn heading(ui: &mut Ui, state: &State, snapshot: Option<&Snapshot>) {
    ui.allocate_ui_with_layout(
        vec2(ui.available_width(), 22.0),
        eframe::egui::Layout::left_to_right(eframe::egui::Align::Center),
        |ui| {
            ui.set_min_height(22.0);
            ui.style_mut().wrap_mode = Some(eframe::egui::TextWrapMode::Truncate);
            let (name, meaning) = match snapshot
                .filter(|snapshot| snapshot.layer != snapshot.request.display.layer)
            {
                Some(standing_in) => (
                    standing_in.layer.words().0,
                    "The gradient follows at two walks per point",
                ),
                None => state.display.layer.words(),
            };
            let words = snapshot.and_then(Snapshot::verdict_in_words);
            let Some((snapshot, [headline, terms])) = snapshot.zip(words) else {
                ui.strong(name);
                if snapshot.is_some_and(Snapshot::is_preview) {
                    let help =
                        "What was known here already, or a quick sketch of an edit. The slice's own walks take over from it";
                    ui.colored_label(ui.visuals().warn_fg_color, "Preview")
                        .on_hover_text(help);
                } else if state.editor.is_drawing() {
                    ui.weak("Drag on the picture to draw");
                } else {
                    ui.weak(meaning);
                }
                return;
            };
            let colour = match snapshot.verdict() {
                Some(Verdict::Ahead { side, .. }) => for_text(ui, of_method(&snapshot.sides[side].settings)),
                _ => ui.visuals().strong_text_color(),
            };
            ui.label(RichText::new(headline).size(17.0).color(colour)).on_hover_text(
                "The ratio of the two sides' relMSE. It is called level while another seed might turn it round",
            );
            ui.weak(match snapshot.layer {
                Layer::Solution => terms,
                _ => format!("{terms}: {}", name.to_lowercase()),
            });
        },
    );
}

fn note(ui: &mut Ui, rect: Rect, text: &str) {
    let room = Rect::from_center_size(rect.center(), vec2(rect.width().min(260.0), 60.0));
    ui.new_child(UiBuilder::new().max_rect(room).layout(centred()))
        .label(RichText::new(text).background_color(ui.visuals().panel_fill));
}

/// Panning and zooming make the slice whatever the view then shows.
fn navigate(ui: &Ui, state: &mut State, response: &Response, room: Rect) {
    let zoom = ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y * 0.003).exp());
    let anchor = response.hover_pos().filter(|_| zoom != 1.0);
    state.dragging |= response.dragged();
    if anchor.is_some() || response.drag_delta() != vec2(0.0, 0.0) {
        let slice_rect = SliceRect::fit(response.rect, &state.slice);
        let was = |corner: Pos2| {
            slice_rect.to_picture(
                anchor.map_or(corner, |anchor| anchor + (corner - anchor) / zoom)
                    - response.drag_delta(),
            )
        };
        state.set_slice(state.slice.part(was(room.min), was(room.max)));
    }
    if anchor.is_some() {
        state.nudged();
    }
}

fn move_probe(state: &mut State, slice_rect: SliceRect, pointer: Pos2) {
    let point = state.slice.point(slice_rect.to_picture(pointer));
    let snap = 2.0 * state.slice.u.length() * f64::from(REACH / slice_rect.rect.width());
    state.probe = Some(ProbeSpot { point, snap });
}

/// The isosurfaces' levels on the colour bar, which a drag along it sets.
fn level_mark(ui: &Ui, state: &mut State, bar: Rect, scale: ColourScale) {
    let response = ui.interact(
        bar.with_min_x(bar.left() - 7.0)
            .with_max_x(bar.right() + 30.0),
        ui.scope_id().with("level"),
        Sense::click_and_drag(),
    );
    response.widget_info(|| WidgetInfo::labeled(Role::Slider, true, "Level mark"));
    if let Some(pointer) = response.interact_pointer_pos() {
        let share = ((bar.bottom() - pointer.y) / bar.height()).clamp(0.0, 1.0);
        state.display.level = Some(scale.range[0] + share * scale.span());
    }
    let ink = ui.visuals().strong_text_color();
    for (index, level) in state.display.levels_in(scale).into_iter().enumerate() {
        let (tip, size) = (
            pos2(bar.left(), bar.bottom() - scale.share(level) * bar.height()),
            if index == 0 { 7.0 } else { 4.0 },
        );
        let corners = vec![
            tip,
            tip + vec2(-size, 0.7 * size),
            tip + vec2(-size, -0.7 * size),
        ];
        ui.painter()
            .add(Shape::convex_polygon(corners, ink, Stroke::NONE));
    }
    response
        .on_hover_and_drag_cursor(CursorIcon::ResizeVertical)
        .on_hover_text("Drag to set the isosurfaces' level");
}

/// The divider between the two sides. Returns whether the pointer is on it.
fn wipe(ui: &Ui, state: &mut State, snapshot: &Snapshot, painter: &Painter, rect: Rect) -> bool {
    let x = rect.left() + rect.width() * state.wipe as f32;
    let response = ui.interact(
        Rect::from_x_y_ranges(x - 6.0..=x + 6.0, rect.y_range()),
        ui.scope_id().with("wipe"),
        Sense::drag(),
    );
    response.widget_info(|| WidgetInfo::labeled(Role::Slider, true, "Wipe"));
    if let Some(pointer) = response.interact_pointer_pos() {
        state.wipe = f64::from((pointer.x - rect.left()) / rect.width()).clamp(0.0, 1.0);
    }
    painter.vline(
        x,
        rect.y_range(),
        Stroke::new(3.5, Color32::from_black_alpha(120)),
    );
    painter.vline(x, rect.y_range(), Stroke::new(1.5, Color32::WHITE));
    let knob = Rect::from_center_size(pos2(x, rect.bottom() - 16.0), vec2(11.0, 26.0));
    painter.rect(
        knob,
        5.0,
        Color32::WHITE,
        Stroke::new(1.0, Color32::from_black_alpha(150)),
        eframe::egui::StrokeKind::Outside,
    );
    for (side, corner) in snapshot
        .sides
        .iter()
        .zip([Align2::LEFT_TOP, Align2::RIGHT_TOP])
    {
        let label = (
            format!("{}\n{}", side.name(), side.work()),
            of_method(&side.settings),
        );
        badge(
            painter,
            corner.pos_in_rect(&rect),
            corner,
            label,
            0.45 * rect.width(),
        );
    }
    let response = response.on_hover_and_drag_cursor(CursorIcon::ResizeHorizontal);
    response.hovered() || response.dragged()
}
