//! The 3D view. Back to front: what lies behind the slice, its picture, what lies before it, and
//! the probes.

pub mod gizmo;
mod pointer;

use eframe::egui::{
    Align2, Color32, FontId, Painter, Pos2, Rect, Role, Sense, TextureId, Ui, WidgetInfo, vec2,
};
use glam::{DVec2, Vec3};

use super::hand::{Eye, Hand};
use super::line::{self, LineDrag};
use super::origins;
use super::slice::{self, SlicePainter};
use super::walks::{self, Lane, Sight, WalkPlayer};
use super::widgets::WHOLE;
use crate::viewer::editing::pick::Mode;
use crate::viewer::stage::camera::Lens;
use crate::viewer::stage::renderer::{Finish, Renderer, Shot};
use crate::viewer::state::State;
use crate::viewer::worker::request::{Overlay, Shared};
use gizmo::Gizmo;

const SLICE_CELLS: u32 = 16;
/// The length of the longest lobe, in points.
const LOBE_POINTS: f32 = 46.0;
/// Half the width of a field line, in points.
const RIBBON_POINTS: f32 = 1.25;

pub struct ScenePanel {
    renderer: Renderer,
    gizmo: Gizmo,
    hand: Hand,
    line: LineDrag,
}

/// Where the scene is drawn in a panel: twice, while guided and uniform walks are side by side.
pub fn views(state: &State, panel: Rect) -> Vec<Rect> {
    let is_split = state.display.shows_lanes() && !state.editor.is_picking();
    if is_split {
        <[Rect; 2]>::from(panel.split_left_right_at_fraction(0.5)).into()
    } else {
        vec![panel]
    }
}

impl ScenePanel {
    pub fn new(renderer: Renderer) -> Self {
        Self {
            renderer,
            gizmo: Gizmo::default(),
            hand: Hand::default(),
            line: LineDrag::default(),
        }
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        state: &mut State,
        slice_painter: &mut SlicePainter,
        player: &mut WalkPlayer,
    ) {
        let (response, painter) = ui.allocate_painter(
            ui.available_size().max(vec2(8.0, 8.0)),
            Sense::click_and_drag(),
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Scene"));
        let views = views(state, response.rect);
        let pointed = ui.input(|input| input.pointer.press_origin().or(input.pointer.latest_pos()));
        let active = *views
            .iter()
            .find(|view| pointed.is_some_and(|at| view.contains(at)))
            .unwrap_or(&views[0]);

        let lens = state.camera.lens(active);
        let under = |state: &State, at: Pos2| pointer::point_under(state, &lens, at);
        let is_taken = self.hand.follow(state, &response, &Eye::solid(state, lens))
            || self.gizmo.follow(state, &response, &lens)
            || self
                .line
                .follow(state, &response, &|point| lens.project(point), &under);
        if !is_taken {
            pointer::navigate(ui, state, &response, &lens);
        }
        state.follow_slice();
        let lens = state.camera.lens(active);
        if let Some(at) = response
            .interact_pointer_pos()
            .filter(|_| response.clicked())
            && !Hand::click(state, &response, &Eye::solid(state, lens), at)
        {
            pointer::move_probe(state, &lens, at);
        }

        let layers = self.renderer.draw(shot(ui, state, views[0]));
        for (&view, lane) in views.iter().zip(Lane::ALL) {
            let (painter, lens) = (painter.with_clip_rect(view), state.camera.lens(view));
            let player = (views.len() > 1).then_some((&mut *player, lane));
            paint(&painter, state, (&lens, layers), slice_painter, player);
            self.gizmo.paint(state, &response, &painter, &lens);
            self.hand
                .paint(&painter, state, &response, &Eye::solid(state, lens));
        }
        if !state.presenting {
            let (corner, font) = (
                response.rect.left_bottom() + vec2(8.0, -6.0),
                FontId::proportional(11.0),
            );
            painter.text(
                corner,
                Align2::LEFT_BOTTOM,
                hint(state),
                font,
                ui.visuals().weak_text_color(),
            );
        }
        if let Some(at) = response
            .hover_pos()
            .filter(|_| !state.editor.is_picking() && !response.dragged())
        {
            pointer::read_out(&response, state, &lens, at);
        }
    }
}

fn shot(ui: &Ui, state: &State, view: Rect) -> Shot {
    let (editor, snapshot) = (&state.editor, state.snapshot.as_ref());
    let meshes = snapshot
        .filter(|_| !editor.is_picking())
        .map(|snapshot| snapshot.meshes.clone())
        .unwrap_or_default();
    let is_solved = state.shows(Overlay::Surface) && !editor.is_picking();
    let looks_inside = [
        Overlay::Isosurfaces,
        Overlay::FieldLines,
        Overlay::Walks,
        Overlay::Origins,
    ]
    .iter()
    .any(|&own| state.shows(own));
    let is_clear = looks_inside && !editor.is_picking();
    let finishes = [is_clear && !is_solved, is_clear || state.is_cut()].map(|is_glass| {
        if is_glass {
            Finish::Glass
        } else {
            Finish::Solid
        }
    });
    let pixels = (view.size() * ui.pixels_per_point())
        .round()
        .clamp(vec2(1.0, 1.0), vec2(8192.0, 8192.0));
    Shot {
        model: Shared(state.model.clone()),
        hidden: state.hidden_faces.clone(),
        highlight: editor
            .selection
            .as_ref()
            .filter(|_| state.highlights_faces())
            .map(|selection| Shared(selection.faces.clone())),
        meshes,
        finishes,
        is_solved,
        scale: snapshot.map(|snapshot| snapshot.solution_scale),
        slice: state.slice,
        lens: state.camera.lens(view),
        light: state.camera.axes() * Vec3::new(0.35, 0.6, 0.7).normalize(),
        ink: ui.visuals().strong_text_color(),
        ribbon: RIBBON_POINTS * state.camera.radians_a_point(view),
        pixels: [pixels.x as u32, pixels.y as u32],
    }
}

fn paint(
    painter: &Painter,
    state: &State,
    (lens, [behind, before]): (&Lens, [TextureId; 2]),
    slice_painter: &mut SlicePainter,
    player: Option<(&mut WalkPlayer, Lane)>,
) {
    painter.image(behind, lens.view, WHOLE, Color32::WHITE);
    let snapshot = state.snapshot.as_ref().filter(|_| state.shows_picture());
    if let Some(snapshot) = snapshot {
        let slice = state.slice.to_local(state.problem().frame);
        let place = |at: DVec2| lens.project(slice.point(at).as_vec3());
        // It steps back for walks, and for isosurfaces, which have its colours.
        let mut painter = painter.clone();
        painter.multiply_opacity(if player.is_some() || state.shows(Overlay::Isosurfaces) {
            0.55
        } else {
            1.0
        });
        slice_painter.paint(&painter, state, snapshot, &place, state.wipe, SLICE_CELLS);
    }
    painter.image(before, lens.view, WHOLE, Color32::WHITE);

    let project = |point: Vec3| lens.project(point);
    let sight = Sight {
        project: &project,
        axes: state.camera.axes(),
        units_a_point: state.camera.units_a_point(lens.view),
    };
    line::paint(painter, state, &project);
    super::marks::paint(painter, state, &project);
    if let Some(snapshot) = snapshot {
        let probe = snapshot
            .probe
            .as_deref()
            .filter(|_| state.shows(Overlay::Star) && player.is_none());
        if let Some((probe, mixture)) =
            probe.and_then(|probe| Some((probe, probe.mixture.as_ref()?)))
        {
            walks::lobes(
                painter,
                &sight,
                (mixture, 3),
                probe.point,
                LOBE_POINTS * sight.units_a_point,
            );
        }
        slice::probe(painter, state, snapshot, 3, &project);
    }
    if let Some((_, lane)) = player.as_ref().filter(|_| state.shows(Overlay::Origins)) {
        origins::paint(painter, state, *lane, &project, lens.view);
    } else if let Some((player, lane)) = player {
        player.play(
            painter,
            state,
            lane,
            &sight,
            (lens.view, Align2::CENTER_TOP),
        );
    }
}

fn hint(state: &State) -> &'static str {
    match state.editor.tool.mode {
        Mode::Paint if state.editor.is_open => "Drag on the part to paint, or beside it to orbit",
        Mode::Move if state.editor.is_open => {
            "Drag a thing to move it, or click it for its handles"
        }
        _ if state.editor.is_picking() => {
            "Click a face to give it a condition, and Shift-click to add more"
        }
        _ if state.shows(Overlay::Line) => {
            "Drag on the slice or the part to draw the line, or elsewhere to orbit"
        }
        _ if state.cut_away => "Drag the slice to move it, or elsewhere to orbit",
        _ => "Drag to orbit",
    }
}
