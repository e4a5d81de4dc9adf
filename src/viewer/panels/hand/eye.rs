//! How either view maps the scene to the screen, and what lies under the pointer there.

use eframe::egui::Pos2;
use glam::DVec3;

use crate::geometry::{Frame, Slice};
use crate::viewer::editing::contents::Thing;
use crate::viewer::panels::widgets::SliceRect;
use crate::viewer::stage::camera::Lens;
use crate::viewer::stage::picking::{face_under, segment_near};
use crate::viewer::state::State;

/// A click means an outline from this many points away.
const REACH: f64 = 7.0;

/// All its points are in the scene's coordinates.
#[derive(Debug, Clone, Copy)]
pub struct Eye {
    view: View,
    pub slice: Slice,
    /// One point of the screen is this long in the scene.
    pub point_size: f64,
}

#[derive(Debug, Clone, Copy)]
enum View {
    Flat(SliceRect),
    Solid(Lens, Frame),
}

impl Eye {
    pub fn flat(slice_rect: SliceRect, slice: Slice) -> Self {
        Self {
            view: View::Flat(slice_rect),
            slice,
            point_size: 2.0 * slice.u.length() / f64::from(slice_rect.rect.width()),
        }
    }

    pub fn solid(state: &State, lens: Lens) -> Self {
        let frame = state.problem().frame;
        Self {
            view: View::Solid(lens, frame),
            slice: state.slice,
            point_size: f64::from(state.camera.units_a_point(lens.view)) * frame.scale,
        }
    }

    pub fn is_flat(&self) -> bool {
        matches!(self.view, View::Flat(_))
    }

    pub fn project(&self, point: DVec3) -> Option<Pos2> {
        match self.view {
            View::Flat(slice_rect) => Some(slice_rect.to_screen(self.slice.locate(point))),
            View::Solid(lens, frame) => lens.project(frame.to_local(point).as_vec3()),
        }
    }

    /// Returns a point and a direction. In the flat view the point is on the slice.
    pub fn ray(&self, pointer: Pos2) -> (DVec3, DVec3) {
        match self.view {
            View::Flat(slice_rect) => (
                self.slice.point(slice_rect.to_picture(pointer)),
                -self.slice.normal(),
            ),
            View::Solid(lens, frame) => (
                frame.to_world(lens.eye.as_dvec3()),
                lens.ray(pointer).as_dvec3(),
            ),
        }
    }

    pub fn on_plane(&self, pointer: Pos2, origin: DVec3, normal: DVec3) -> Option<DVec3> {
        let (from, way) = self.ray(pointer);
        let t = (origin - from).dot(normal) / way.dot(normal);
        (t.is_finite() && (t > 0.0 || self.is_flat())).then(|| from + t * way)
    }

    /// Returns a face of the edited model, and the point of it. The flat view has faces only in 2D.
    pub fn face_under(&self, state: &State, pointer: Pos2) -> Option<(usize, DVec3)> {
        let problem = &state.edited_model().problem;
        match self.view {
            View::Flat(_) if problem.dimension == 3 => None,
            View::Flat(_) => {
                segment_near(problem, self.ray(pointer).0, 1.5 * REACH * self.point_size)
            }
            View::Solid(_, _) => {
                // Within a drag the scene may have other bounds, and so the lens other coordinates.
                let (origin, way) = self.ray(pointer);
                let cut = state.is_cut().then_some(&state.slice);
                let hit = face_under(
                    problem,
                    &state.hidden_faces,
                    cut,
                    (problem.frame.to_local(origin), way),
                )?;
                Some((hit.side.face, problem.frame.to_world(hit.point)))
            }
        }
    }

    pub fn thing_under<'a>(&self, state: &'a State, pointer: Pos2) -> Option<&'a Thing> {
        let things = state
            .model
            .contents
            .things
            .iter()
            .filter(|thing| !state.is_hidden(thing));
        let is_source_here = |thing: &&Thing| {
            let seat = self
                .project(thing.center())
                .filter(|_| thing.source().is_some());
            seat.is_some_and(|seat| f64::from(seat.distance(pointer)) < REACH)
        };
        if let Some(source) = things.clone().find(is_source_here) {
            return Some(source);
        }
        let (origin, way) = self.ray(pointer);
        if self.is_flat() {
            self.on_slice(things, origin)
        } else {
            along_ray(things, origin, way, state.is_cut())
        }
    }

    /// Returns the smallest thing that holds a point, or whose outline is near it.
    fn on_slice<'a>(
        &self,
        things: impl Iterator<Item = &'a Thing>,
        point: DVec3,
    ) -> Option<&'a Thing> {
        let reach = REACH * self.point_size;
        let rank = |thing: &'a Thing| {
            if !thing.bounds.grown(reach).holds(point) {
                return None;
            }
            let (distance, is_inside) = thing.locate(&self.slice, point);
            // Strokes cross and lie side by side, so among them the nearest counts.
            let is_stroke =
                thing.mesh.polygon_count() > 0 && thing.mesh.polygon(0).len() == 2 && !is_inside;
            let size = if is_stroke {
                distance
            } else {
                reach + thing.bounds.diagonal()
            };
            (is_inside || distance < reach).then_some((size, thing))
        };
        things
            .filter_map(rank)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, thing)| thing)
    }
}

/// Returns the first thing that a ray meets. Where the part `is_cut` open, the ray passes through
/// any that holds another on its way.
fn along_ray<'a>(
    things: impl Iterator<Item = &'a Thing>,
    origin: DVec3,
    way: DVec3,
    is_cut: bool,
) -> Option<&'a Thing> {
    let hit = |thing: &'a Thing| Some((thing.first_hit(origin, way)?, thing));
    let hits: Vec<(f64, &Thing)> = things.filter_map(hit).collect();
    let holds_another = |thing: &Thing| {
        let is_within = |other: &Thing| {
            other.bounds.diagonal() < thing.bounds.diagonal() && thing.bounds.holds(other.center())
        };
        hits.iter().any(|(_, other)| is_within(other))
    };
    let seen = hits
        .iter()
        .filter(|(_, thing)| !(is_cut && holds_another(thing)));
    seen.min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|&(_, thing)| thing)
}
