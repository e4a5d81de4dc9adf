//! What reuse knows of each pixel: its ball, and its part in the plan. shaders/lib/reuse.wgsl is
//! its twin.

use glam::{Vec2, Vec3};

use super::Pixels;
use super::prediction::Quadratic;
use crate::problem::Problem;

/// The largest empty ball round a pixel.
#[derive(Debug, Clone, Copy)]
pub struct Ball {
    pub center: Vec3,
    pub radius: f32,
    /// This leads from the centre to the pixel. It is zero unless the ball was moved off the
    /// boundary.
    pub shift: Vec3,
    /// Its pixel's place in `Pixels`, and its column and row.
    pub point: u32,
    pub pixel: [u32; 2],
    /// This is the source at the centre.
    pub source: Vec3,
}

/// The picture's grid, in the solver's coordinates.
#[derive(Debug, Clone, Copy)]
pub struct PixelGrid {
    pub size: [usize; 2],
    /// These lead to the next column, and to the next row.
    pub steps: [Vec3; 2],
    /// A disc of radius 1 reaches this many pixels to each side, and up and down.
    pub spans: Vec2,
    pub pixel_area: f32,
}

impl PixelGrid {
    pub fn new(problem: &Problem, pixels: &Pixels) -> Self {
        let [width, height] = pixels.size.map(|side| side as f64);
        // Listed points are as pixels too far apart for reuse.
        let steps = pixels
            .slice()
            .map_or([1e3 * Vec3::X, 1e3 * Vec3::Y], |slice| {
                let local = slice.to_local(problem.frame);
                [
                    (2.0 * local.u / width).as_vec3(),
                    (-2.0 * local.v / height).as_vec3(),
                ]
            });
        let pixel_area = steps[0].as_dvec3().cross(steps[1].as_dvec3()).length() as f32;
        let spans = Vec2::new(steps[1].length(), steps[0].length()) / pixel_area;
        Self {
            size: pixels.size,
            steps,
            spans,
            pixel_area,
        }
    }

    /// Returns roughly how many pixels a disc round one of them covers.
    pub fn covered(&self, radius: f32) -> f32 {
        let sides = 2.0 * radius * self.spans;
        let within = sides
            .max(Vec2::ONE)
            .min(Vec2::from_array(self.size.map(|side| side as f32)))
            / sides;
        (std::f32::consts::PI * radius * radius / self.pixel_area * within.element_product())
            .max(1.0)
    }
}

/// One pixel's part in a pass.
#[derive(Debug, Clone, Copy)]
pub struct Allocation {
    /// It gets this many walks on average.
    pub walks: f32,
    /// Its walks serve the pixels whose squared distance is under this share of the radius squared:
    /// with 0, no other.
    pub reach: f32,
    pub weight: f32,
}

/// What a plan says of one ball.
#[derive(Debug, Clone, Copy)]
pub struct BallPlan {
    pub allocation: Allocation,
    /// A walk starts inside the ball with this probability.
    pub chance_within: f32,
    /// These predict u on the sphere: its mean, and for each channel the rest, in units of the
    /// radius.
    pub level: Vec3,
    pub shapes: [Quadratic; 3],
}
