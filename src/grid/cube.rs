//! Where a cell lies. In 2D it is a square, whose depth is kept as it is when the square is split.

use glam::DVec3;

use super::polynomial::Shift;
use crate::geometry::Aabb;
use crate::problem::{FineBody, Problem};

/// A cell resolves a wire once its radius is within this many of the wire's.
const RADII_A_CELL: f64 = 2.0;
/// The first round puts no more than about half this many cells along a wire.
const CELLS_ALONG: f64 = 4.0;

/// These set the root's size and place. They are far from round, so that no cell's side lies in a
/// machined face.
const MARGIN: f64 = 1.037_193_417_7;
const NUDGE: DVec3 = DVec3::new(0.007_319_404_31, -0.011_273_847_93, 0.013_892_605_57);

const MISFIT: f64 = 3e-7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cube {
    pub center: DVec3,
    /// This is half its side.
    pub radius: f64,
    pub dimension: usize,
    /// The two faces of an interface may be this far apart, since each region is stitched alone. It
    /// is zero if there is none.
    pub misfit: f64,
}

impl Cube {
    /// A flat or slender domain lies along one of its sides, so that the first splits do not halve
    /// its thickness.
    pub fn around(bounds: Aabb, dimension: usize) -> Self {
        let radius = MARGIN * bounds.size().max_element() / 2.0;
        let cube = Self {
            center: DVec3::ZERO,
            radius,
            dimension,
            misfit: 0.0,
        };
        let gap = radius * (0.5 * (1.0 - MARGIN.recip()) + NUDGE / 2.0);
        Self {
            center: (bounds.min - gap + radius) * cube.axes(),
            ..cube
        }
    }

    pub fn among_materials(self) -> Self {
        Self {
            misfit: MISFIT,
            ..self
        }
    }

    /// Walls this near each other count as one place. In a very small cell, that is only a share of
    /// it.
    pub fn slack(&self) -> f64 {
        self.misfit.min(0.02 * self.radius)
    }

    /// Returns 1 along each axis of the scene.
    pub fn axes(&self) -> DVec3 {
        if self.dimension == 3 {
            DVec3::ONE
        } else {
            DVec3::new(1.0, 1.0, 0.0)
        }
    }

    /// Gives the boxes of a problem's spots that meet it.
    pub fn spots<'a>(&self, problem: &'a Problem) -> impl Iterator<Item = &'a Aabb> + use<'a> {
        let own = Aabb::around([self.center]).grown(self.radius);
        problem
            .spots
            .boxes
            .iter()
            .filter(move |spot| spot.meets(own))
    }

    /// Gives the fine bodies that meet it, and that are too fine for it.
    pub fn unresolved<'a>(
        &self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = &'a FineBody> + use<'a> {
        let own = Aabb::around([self.center]).grown(self.radius);
        let finest = self.radius / RADII_A_CELL;
        let bodies = problem.fineness.bodies.iter();
        bodies.filter(move |body| body.radius < finest && body.bounds.meets(own))
    }

    /// Whether the first round must split it for a small feature.
    pub fn is_too_large_for(&self, problem: &Problem) -> bool {
        let is_affordable = |body: &FineBody| self.radius * CELLS_ALONG > body.bounds.diagonal();
        self.spots(problem).any(|spot| self.radius > spot.size().x)
            || self.unresolved(problem).any(is_affordable)
    }

    pub fn child_count(&self) -> usize {
        1 << self.dimension
    }

    pub fn child(&self, which: usize) -> Self {
        let way = DVec3::from_array(std::array::from_fn(|axis| {
            if which >> axis & 1 == 1 { 0.5 } else { -0.5 }
        }));
        Self {
            center: self.center + self.radius * way * self.axes(),
            radius: self.radius / 2.0,
            ..*self
        }
    }

    #[inline(always)]
    pub fn child_towards(&self, point: DVec3) -> usize {
        point.cmpgt(self.center).bitmask() as usize & (self.child_count() - 1)
    }

    #[inline(always)]
    pub fn to_own(self, point: DVec3) -> DVec3 {
        (point - self.center) * self.radius.recip()
    }

    #[inline(always)]
    pub fn to_solver(self, own: DVec3) -> DVec3 {
        self.center + self.radius * own * self.axes()
    }

    #[inline(always)]
    pub fn shift_to(&self, other: &Self) -> Shift {
        let ratio = self.radius / other.radius;
        Shift {
            offset: other.to_own(self.center),
            scale: DVec3::ONE + (ratio - 1.0) * self.axes(),
        }
    }

    /// Returns what a unit of area in its own coordinates is in the solver's. In 2D, that is the
    /// length that it stands for.
    #[inline(always)]
    pub fn area_unit(&self) -> f64 {
        self.radius
            * if self.dimension == 2 {
                0.5
            } else {
                self.radius
            }
    }

    pub fn volume_unit(&self) -> f64 {
        self.radius * self.area_unit()
    }
}
