//! An orbit camera, in the solver's coordinates.

use eframe::egui::{Pos2, Rect, Vec2, pos2};
use glam::camera::rh::{proj::directx::perspective, view::look_at_mat4};
use glam::{DVec3, Mat3, Mat4, Vec3};

use crate::geometry::{Aabb, Frame, Slice};
use crate::problem::Problem;
use crate::scene::rounded;
use crate::scene::view::Viewpoint;

const FIELD_OF_VIEW: f32 = 0.5;
const RADIANS_A_POINT: f32 = 0.008;
/// From here, the bounding box's diagonal nearly fills the view.
const HOME_DISTANCE: f32 = 2.0;
const CLOSE_DISTANCE: f32 = 1.15;
const DISTANCES: [f32; 2] = [0.02, 20.0];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Camera {
    /// Right, up and towards the eye, with no yaw or pitch.
    basis: Mat3,
    yaw: f32,
    pitch: f32,
    distance: f32,
    target: Vec3,
}

/// The distance and the target that show everything. In open space the domain fills the scene's
/// slice, so that counts too.
fn home(problem: &Problem) -> (f32, Vec3) {
    if problem.far.is_none() {
        return (HOME_DISTANCE, Vec3::ZERO);
    }
    let (Slice { center, u, v }, Aabb { min, max }) =
        (problem.slice.to_local(problem.frame), problem.bounds);
    let all = Aabb::around([
        min,
        max,
        center + u + v,
        center + u - v,
        center - u + v,
        center - u - v,
    ]);
    (
        (HOME_DISTANCE * all.diagonal() as f32).min(DISTANCES[1]),
        all.center().as_vec3(),
    )
}

impl Camera {
    /// Sees the front of the slice from a little above and to the side.
    pub fn facing(slice: &Slice, problem: &Problem) -> Self {
        let (up, toward) = (slice.v.normalize().as_vec3(), slice.normal().as_vec3());
        let basis = Mat3::from_cols(up.cross(toward), up, toward);
        let (distance, target) = home(problem);
        Self {
            basis,
            yaw: 0.6,
            pitch: 0.32,
            distance,
            target,
        }
    }

    pub fn at(viewpoint: &Viewpoint, frame: Frame) -> Self {
        let [eye, target] =
            [viewpoint.eye, viewpoint.target].map(|point| frame.to_local(point.into()));
        let (up, toward) = (
            DVec3::from(viewpoint.up).normalize(),
            (eye - target).normalize(),
        );
        let level = toward
            .reject_from_normalized(up)
            .normalize_or(up.any_orthonormal_vector());
        Self {
            basis: glam::DMat3::from_cols(up.cross(level), up, level).as_mat3(),
            yaw: 0.0,
            pitch: toward.dot(up).clamp(-1.0, 1.0).asin() as f32,
            distance: (eye.distance(target) as f32).clamp(DISTANCES[0], DISTANCES[1]),
            target: target.as_vec3().clamp_length_max(DISTANCES[1]),
        }
    }

    /// Rounded, to well under a pixel.
    pub fn viewpoint(&self, frame: Frame) -> Viewpoint {
        let unit = 0.01 * f64::from(self.distance) * frame.scale;
        let short = |point: Vec3| {
            frame
                .to_world(point.as_dvec3())
                .map(|place| rounded(place, unit))
                .to_array()
        };
        let up = self
            .basis
            .y_axis
            .as_dvec3()
            .map(|part| rounded(part, 0.01))
            .to_array();
        Viewpoint {
            eye: short(self.eye()),
            target: short(self.target),
            up,
        }
    }

    /// Stays where it is in the scene while the solver's coordinates change.
    pub fn follow(&mut self, old: Frame, new: Frame) {
        if old != new {
            self.target = new.to_local(old.to_world(self.target.as_dvec3())).as_vec3();
            self.distance *= (old.scale / new.scale) as f32;
        }
    }

    pub fn frame_all(&mut self, problem: &Problem) {
        (self.distance, self.target) = home(problem);
    }

    /// Near enough to follow a walk from a point, unless it is already.
    pub fn close_in(&mut self, point: Vec3) {
        if self.distance > CLOSE_DISTANCE {
            (self.distance, self.target) = (CLOSE_DISTANCE, 0.7 * point);
        }
    }

    /// Undoes that, unless the user has zoomed since.
    pub fn draw_back(&mut self, problem: &Problem) {
        if self.distance == CLOSE_DISTANCE {
            self.frame_all(problem);
        }
    }

    /// Right, up and towards the eye.
    pub fn axes(&self) -> Mat3 {
        self.basis * Mat3::from_rotation_y(self.yaw) * Mat3::from_rotation_x(-self.pitch)
    }

    pub fn eye(&self) -> Vec3 {
        self.target + self.distance * self.axes().z_axis
    }

    pub fn orbit(&mut self, drag: Vec2) {
        self.yaw -= drag.x * RADIANS_A_POINT;
        self.pitch = (self.pitch + drag.y * RADIANS_A_POINT).clamp(-1.55, 1.55);
    }

    pub fn pan(&mut self, drag: Vec2, view: Rect) {
        self.target -= self.axes() * Vec3::new(drag.x, -drag.y, 0.0) * self.units_a_point(view);
    }

    pub fn zoom(&mut self, factor: f32) {
        self.distance = (self.distance / factor).clamp(DISTANCES[0], DISTANCES[1]);
    }

    /// At the target's depth.
    pub fn units_a_point(&self, view: Rect) -> f32 {
        self.distance * self.radians_a_point(view)
    }

    pub fn radians_a_point(&self, view: Rect) -> f32 {
        2.0 * (FIELD_OF_VIEW / 2.0).tan() / view.size().min_elem()
    }

    pub fn lens(&self, view: Rect) -> Lens {
        // The field of view spans the shorter side.
        let tangent = (FIELD_OF_VIEW / 2.0).tan() * view.height() / view.size().min_elem();
        let projection = perspective(
            2.0 * tangent.atan(),
            view.aspect_ratio(),
            0.02 * self.distance,
            self.distance + 20.0,
        );
        Lens {
            matrix: projection * look_at_mat4(self.eye(), self.target, self.axes().y_axis),
            eye: self.eye(),
            view,
        }
    }
}

/// A camera's mapping to a rectangle of the screen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lens {
    pub matrix: Mat4,
    pub eye: Vec3,
    pub view: Rect,
}

impl Lens {
    /// `None` behind the eye.
    pub fn project(&self, point: Vec3) -> Option<Pos2> {
        let clip = self.matrix * point.extend(1.0);
        let at = pos2(0.5 + 0.5 * clip.x / clip.w, 0.5 - 0.5 * clip.y / clip.w);
        (clip.w > 1e-4).then(|| self.view.lerp_inside(at.to_vec2()))
    }

    /// The direction from the eye through a point of the screen.
    pub fn ray(&self, screen: Pos2) -> Vec3 {
        let at = (screen - self.view.min) / self.view.size();
        (self
            .matrix
            .inverse()
            .project_point3(Vec3::new(2.0 * at.x - 1.0, 1.0 - 2.0 * at.y, 0.9))
            - self.eye)
            .normalize()
    }

    /// Where the ray through a point of the screen meets a plane.
    pub fn on_plane(&self, screen: Pos2, origin: Vec3, normal: Vec3) -> Option<Vec3> {
        let ray = self.ray(screen);
        let t = (origin - self.eye).dot(normal) / ray.dot(normal);
        (t.is_finite() && t > 0.0).then(|| self.eye + t * ray)
    }
}
