//! What is shown, and the scene's `[view]` that keeps it.

use glam::{DVec2, DVec3};

use super::State;
use crate::scene::rounded;
use crate::scene::view::View;
use crate::viewer::editing::pick::Mode;
use crate::viewer::stage::camera::Camera;
use crate::viewer::worker::request::{DisplayOptions, Overlay, Overlays, ProbeSpot};

impl State {
    /// Itself, or the nearest that a flat scene has.
    pub fn counterpart(&self, overlay: Overlay) -> Overlay {
        match overlay {
            Overlay::Isosurfaces if self.problem().dimension == 2 => Overlay::Isolines,
            Overlay::FieldLines if self.problem().dimension == 2 => Overlay::Streamlines,
            _ => overlay,
        }
    }

    pub fn show(&mut self, overlay: Overlay, is_shown: bool) {
        let overlay = self.counterpart(overlay);
        self.display.overlays.set(overlay, is_shown);
        // The two share their views and their panel's room.
        let lanes = [Overlay::Walks, Overlay::Origins];
        if is_shown && lanes.contains(&overlay) {
            for lane in lanes {
                self.display.overlays.set(lane, lane == overlay);
            }
        }
        if overlay == Overlay::Walks && is_shown {
            let seat = self
                .probe
                .map(|spot| self.slice.point(self.slice.locate(spot.point)));
            self.camera.close_in(
                seat.map_or(DVec3::ZERO, |seat| self.problem().frame.to_local(seat))
                    .as_vec3(),
            );
        } else if lanes.contains(&overlay) {
            self.camera.draw_back(&self.model.problem);
        }
        // The probe's walks would tangle with these.
        let tangling = [
            Overlay::Arrows,
            Overlay::Streamlines,
            Overlay::Isosurfaces,
            Overlay::FieldLines,
        ];
        if tangling.contains(&overlay) {
            self.display.overlays.set(
                Overlay::Star,
                !tangling.iter().any(|&other| self.display.shows(other)),
            );
        }
    }

    pub fn shows(&self, overlay: Overlay) -> bool {
        self.display.shows(overlay)
            && (self.problem().dimension == 3 || !Overlay::OF_VOLUME.contains(&overlay))
    }

    pub fn is_cut(&self) -> bool {
        if self.editor.is_picking() {
            self.editor.cut_away
        } else {
            self.cut_away
        }
    }

    /// Whether the 3D view has the slice's picture in it, which would hide faces that are there to
    /// be picked.
    pub fn shows_picture(&self) -> bool {
        self.cut_away && !self.editor.is_picking()
    }

    /// Whether the selection's faces are shown. During a drag they are another model's.
    pub fn highlights_faces(&self) -> bool {
        let is_entry = self.editor.thing.is_none() && self.editor.tool.mode != Mode::Paint;
        self.editor.is_open && is_entry && self.drag.is_none() && !self.model.is_passing
    }

    /// As far as it applies to this scene.
    pub(super) fn asked_display(&self) -> DisplayOptions {
        let overlays = self
            .display
            .overlays
            .list()
            .into_iter()
            .filter(|&overlay| self.shows(overlay))
            .collect();
        DisplayOptions {
            overlays,
            ..self.display
        }
    }

    /// So that the line probe has something to show before one is drawn: across the slice, through
    /// the probe.
    pub(super) fn give_first_line(&mut self) {
        if self.display.line.is_none()
            && self.display.shows(Overlay::Line)
            && self.snapshot.is_some()
        {
            let height = self.probe.map_or(0.5, |probe| {
                self.slice.locate(probe.point).y.clamp(0.05, 0.95)
            });
            self.display.line =
                Some([0.04, 0.96].map(|across| self.slice.point(DVec2::new(across, height))));
        }
    }

    /// What a scene does not say is as it is at first, but for the layer and the overlays, which
    /// stay.
    pub(super) fn take_view(&mut self) {
        let (problem, old) = (self.model.problem.clone(), self.display);
        let (view, usual) = (&problem.view, DisplayOptions::default());
        self.camera = view
            .camera
            .map_or(Camera::facing(&problem.slice, &problem), |camera| {
                Camera::at(&camera, problem.frame)
            });
        self.display = DisplayOptions {
            layer: view.layer.unwrap_or(old.layer),
            palette: if view.layer.is_some() {
                view.palette
            } else {
                view.palette.or(old.palette)
            },
            range: view.range.map(|range| range.map(|end| end as f32)),
            overlays: view.show.as_ref().map_or(old.overlays, |shown| {
                Overlays::from_iter(shown.iter().copied())
            }),
            level: view.level.map(|level| level as f32),
            levels: view.levels.unwrap_or(usual.levels),
            seeds: view.seeds,
            line: view.line.map(|ends| ends.map(DVec3::from)),
        };
        self.editor.hidden = view.hide.iter().flatten().cloned().collect();
        self.find_hidden_faces();
        self.results.pins = view.pins.iter().flatten().map(|&pin| pin.into()).collect();
        self.cut_away = view.cut_away.unwrap_or(true);
        self.probe = view.probe.map(|point| ProbeSpot {
            point: point.into(),
            snap: 1e-4 * problem.frame.scale,
        });
    }

    /// As a scene file keeps it.
    pub(super) fn view(&self) -> View {
        let (problem, display) = (self.problem(), &self.display);
        let short = |point: DVec3| {
            point
                .map(|place| rounded(place, 1e-3 * problem.frame.scale))
                .to_array()
        };
        // By way of its shortest decimal, so that 0.1 is not written with seventeen digits.
        let widened = |number: f32| number.to_string().parse().unwrap_or(f64::from(number));
        let probed = self
            .snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.probe.as_ref());
        View {
            camera: (problem.dimension == 3).then(|| self.camera.viewpoint(problem.frame)),
            layer: Some(display.layer),
            palette: display.palette,
            range: display.range.map(|range| range.map(widened)),
            show: Some(display.overlays.list()),
            cut_away: (!self.cut_away).then_some(false),
            level: display.level.map(widened),
            levels: Some(display.levels)
                .filter(|&levels| levels != DisplayOptions::default().levels),
            seeds: display.seeds,
            probe: probed.map(|probe| short(problem.frame.to_world(probe.point.as_dvec3()))),
            pins: Some(Vec::from_iter(self.results.pins.iter().copied().map(short)))
                .filter(|pins| !pins.is_empty()),
            line: display
                .line
                .map(|ends| ends.map(short))
                .filter(|ends| ends[0] != ends[1]),
            hide: Some(Vec::from_iter(self.editor.hidden.iter().cloned()))
                .filter(|names| !names.is_empty()),
        }
    }
}
