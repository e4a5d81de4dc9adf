//! The boundary as walks see it, in single precision: faces, silhouette candidates and normal
//! cones.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use super::tolerances::{LEAST_SLIT, PLANE_GAP, RAY_LIFT, RIM_MARGIN};
use super::{Bounds, Hinges, Sidedness, Surface};

/// A hinge that bends by less than this angle is flat.
pub const FLAT_ANGLE: f64 = 1e-3;

/// The entry of a face between two regions has this bit. The others hold its `contact_length`, which
/// has no sign.
pub const INTERFACE: u32 = 1 << 31;

/// A triangle, or a segment from `a` to `b`, packed as shaders/lib/faces.wgsl reads it.
///
/// Two of its words hold what each kind of face needs, and only their accessors read them:
///
/// | Kind | `packed_bits` | `packed_number` |
/// | --- | --- | --- |
/// | Dirichlet | `first_paint` | |
/// | Neumann | | `flux_area` |
/// | Robin | `coefficient_bound` | |
/// | Interface | `regions` | `chance_behind` |
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct Face {
    pub a: Vec3,
    /// This is which of the problem's conditions holds on it, unless it has the `INTERFACE` bit.
    pub entry: u32,
    pub b: Vec3,
    packed_bits: u32,
    pub c: Vec3,
    /// This is 1 if the domain lies on both sides.
    pub sheet: u32,
    /// This points out of the domain.
    pub normal: Vec3,
    packed_number: f32,
}

impl Face {
    /// Makes a face with no condition yet, unless it is too thin to have a direction.
    pub fn of(surface: &Surface, face: usize) -> Option<Self> {
        let [a, b, c] = surface.corners(face).map(|corner| corner.as_vec3());
        let normal = surface.normal(face)?.as_vec3();
        Some(Self {
            a,
            b,
            c,
            normal,
            entry: 0,
            sheet: 0,
            packed_bits: 0,
            packed_number: 0.0,
        })
    }

    /// Gives it another face's place, and keeps its condition.
    #[cfg(feature = "viewer")]
    pub fn put_at(&mut self, other: &Self) {
        self.a = other.a;
        self.b = other.b;
        self.c = other.c;
        self.normal = other.normal;
    }

    /// Makes it a Dirichlet face whose own colours, if it has any, start at `first_paint`.
    pub fn dirichlet(self, first_paint: u32) -> Self {
        Self {
            packed_bits: first_paint,
            ..self
        }
    }

    /// Makes it a Neumann face with a flux.
    pub fn with_flux(self, area: f32) -> Self {
        Self {
            packed_number: area,
            ..self
        }
    }

    pub fn robin(self, coefficient_bound: f32) -> Self {
        Self {
            packed_bits: coefficient_bound.to_bits(),
            ..self
        }
    }

    /// Makes it an interface, from the region behind it to the one before.
    pub fn between(
        self,
        [behind, before]: [u32; 2],
        chance_behind: f32,
        contact_length: f32,
    ) -> Self {
        Self {
            entry: INTERFACE | contact_length.to_bits(),
            packed_bits: behind | before << 16,
            packed_number: chance_behind,
            ..self
        }
    }

    /// Returns its area if it is Neumann with a flux, and otherwise 0.
    #[inline(always)]
    pub fn flux_area(&self) -> f32 {
        if self.is_interface() {
            0.0
        } else {
            self.packed_number
        }
    }

    /// Returns the chance that a walk on an interface goes on behind it.
    #[inline(always)]
    pub fn chance_behind(&self) -> f32 {
        debug_assert!(self.is_interface());
        self.packed_number
    }

    /// Returns ℓ, the resistance of an interface times its two conductivities in series.
    #[inline(always)]
    pub fn contact_length(&self) -> f32 {
        debug_assert!(self.is_interface());
        f32::from_bits(self.entry & !INTERFACE)
    }

    #[inline(always)]
    fn first_paint(&self) -> usize {
        self.packed_bits as usize
    }

    #[inline(always)]
    pub fn is_interface(&self) -> bool {
        self.entry >= INTERFACE
    }

    /// Returns the regions behind an interface and before it.
    #[inline(always)]
    pub fn regions(&self) -> [u32; 2] {
        debug_assert!(self.is_interface());
        [self.packed_bits & 0xffff, self.packed_bits >> 16]
    }

    /// Whether it is an interface that lies in the plane of another face.
    #[inline(always)]
    pub fn continues(&self, other: &Self) -> bool {
        self.is_interface()
            && self.normal.cross(other.normal).length() < FLAT_ANGLE as f32
            && (self.a - other.a).dot(other.normal).abs() < PLANE_GAP
    }

    /// Where a walk stands on an interface: at the nearest point, and clear of the rim, where it
    /// may meet a wall.
    #[inline(always)]
    pub fn stand_near(&self, p: Vec3, dimension: usize) -> Vec3 {
        let middle = if dimension == 2 {
            self.a.midpoint(self.b)
        } else {
            (self.a + self.b + self.c) / 3.0
        };
        (p + self.offset_from(p, dimension)).move_towards(middle, RIM_MARGIN)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around([self.a, self.b, self.c])
    }

    /// Returns a bound on a reflecting face's Robin coefficient, which is 0 if it is Neumann.
    #[inline(always)]
    pub fn coefficient_bound(&self) -> f32 {
        f32::from_bits(self.packed_bits)
    }

    /// Whether a point projects into the face.
    #[inline(always)]
    pub fn is_over(&self, p: Vec3, dimension: usize) -> bool {
        let Self {
            a, b, c, normal, ..
        } = *self;
        if dimension == 2 {
            return (p - a).dot(b - a) >= 0.0 && (p - b).dot(b - a) <= 0.0;
        }
        let inside = |from: Vec3, to: Vec3| (to - from).cross(p - from).dot(normal) >= 0.0;
        inside(a, b) & inside(b, c) & inside(c, a)
    }

    /// From a point to the nearest point of the face.
    #[inline(always)]
    pub fn offset_from(&self, p: Vec3, dimension: usize) -> Vec3 {
        if self.is_over(p, dimension) {
            return self.normal * (self.a - p).dot(self.normal);
        }
        let to_side = |from: Vec3, to: Vec3| (from - p) + share_along(p, from, to) * (to - from);
        let shorter = |a: Vec3, b: Vec3| {
            if a.length_squared() < b.length_squared() {
                a
            } else {
                b
            }
        };
        shorter(
            to_side(self.a, self.b),
            shorter(to_side(self.b, self.c), to_side(self.c, self.a)),
        )
    }

    /// From where a ray hits the face to where the walk then stands: on it, or just clear of a
    /// sheet's other side.
    #[inline(always)]
    pub fn landing_from(&self, hit: Vec3, dimension: usize) -> Vec3 {
        self.offset_from(hit, dimension) - self.sheet as f32 * RAY_LIFT * self.normal
    }

    /// Whether it lies across a slit from a walk on a wall, whose normal points into the domain.
    /// shaders/lib/faces.wgsl gives the reason.
    #[inline(always)]
    pub fn is_across_slit(&self, p: Vec3, wall: Vec3) -> bool {
        let cosine = self.normal.dot(wall);
        let height = (p - self.a).dot(self.normal);
        (cosine > 0.9 && height > LEAST_SLIT) || (cosine > 0.9999 && height > -LEAST_SLIT)
    }

    /// Of a painted face, as seen from a point beside it.
    #[inline(always)]
    pub fn colour_at(&self, p: Vec3, paints: &[Vec4], dimension: usize) -> Vec3 {
        let paints = &paints[self.first_paint()..];
        if dimension == 2 {
            let ends = &paints[if (p - self.a).dot(self.normal) > 0.0 {
                2
            } else {
                0
            }..];
            return ends[0]
                .lerp(ends[1], share_along(p, self.a, self.b))
                .truncate();
        }
        let [a, b, c] = [self.a - p, self.b - p, self.c - p];
        let shares = Vec3::new(
            b.cross(c).dot(self.normal),
            c.cross(a).dot(self.normal),
            a.cross(b).dot(self.normal),
        )
        .max(Vec3::splat(1e-30));
        ((shares.x * paints[0] + shares.y * paints[1] + shares.z * paints[2])
            / shares.element_sum())
        .truncate()
    }

    pub fn reversed(self, dimension: usize) -> Self {
        let [a, b, c] = if dimension == 2 {
            [self.b, self.a, self.a]
        } else {
            [self.a, self.c, self.b]
        };
        Self {
            a,
            b,
            c,
            normal: -self.normal,
            ..self
        }
    }
}

/// How far along a segment its nearest point lies, from 0 to 1.
#[inline(always)]
pub fn share_along(p: Vec3, from: Vec3, to: Vec3) -> f32 {
    ((p - from).dot(to - from) / from.distance_squared(to).max(1e-30)).clamp(0.0, 1.0)
}

/// A hinge that is a silhouette from wherever one of its faces is seen from the front and the other
/// from behind.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct SilhouetteEdge {
    /// The fourth components are padding.
    pub ends: [[f32; 4]; 2],
    /// Opposite for a hinge that is a silhouette from everywhere.
    pub normals: [[f32; 4]; 2],
}

impl SilhouetteEdge {
    pub fn new(ends: [Vec3; 2], normals: [Vec3; 2]) -> Self {
        let pad = |vector: Vec3| vector.extend(0.0).to_array();
        Self {
            ends: ends.map(pad),
            normals: normals.map(pad),
        }
    }

    pub fn ends(&self) -> [Vec3; 2] {
        self.ends.map(|end| Vec3::from_slice(&end))
    }

    pub fn normals(&self) -> [Vec3; 2] {
        self.normals.map(|normal| Vec3::from_slice(&normal))
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.ends())
    }
}

/// The hinges of the reflecting faces that can bound a star.
///
/// Where the domain is convex, a hinge is a silhouette only from behind a wall, so it is left out.
/// So is one that touches an absorbing face, which already bounds the star.
pub fn silhouette_edges(
    surface: &Surface,
    sidedness: &[Sidedness],
    reflects: impl Fn(usize) -> bool,
) -> Vec<SilhouetteEdge> {
    let hinges = Hinges::new(
        surface,
        (0..surface.faces.len()).filter(|&face| sidedness[face] != Sidedness::Unused),
    );
    let mut silhouette_edges: Vec<SilhouetteEdge> = Vec::new();
    for sides in hinges
        .iter()
        .filter(|sides| sides.iter().all(|side| reflects(side.face as usize)))
    {
        let ends = sides[0].ends.map(|end| surface.vertices[end as usize]);
        let face = |side: usize| sides[side].face as usize;
        let normals =
            match (sides.len() == 2).then(|| [0, 1].map(|side| surface.normal(face(side)))) {
                Some([Some(first), Some(second)]) => {
                    let juts_in = (surface.centroid(face(1)) - ends[0]).dot(first) > 0.0;
                    if first.distance(second) < FLAT_ANGLE
                        || !(juts_in || sidedness[face(0)] == Sidedness::Sheet)
                    {
                        continue;
                    }
                    [first.as_vec3(), second.as_vec3()]
                }
                _ => [Vec3::X, Vec3::NEG_X],
            };
        silhouette_edges.push(SilhouetteEdge::new(ends.map(|end| end.as_vec3()), normals));
    }
    silhouette_edges
}

/// A cone that holds a set of normals.
#[derive(Debug, Clone, Copy)]
pub struct Cone {
    pub axis: Vec3,
    /// Of the half-angle; 1 if that is a right angle or more.
    pub sine: f32,
}

impl Cone {
    pub fn around(silhouette_edges: &[SilhouetteEdge]) -> Self {
        Self::of(silhouette_edges.iter().flat_map(SilhouetteEdge::normals))
    }

    pub fn of(normals: impl Iterator<Item = Vec3> + Clone) -> Self {
        let normals = || normals.clone();
        let axis = normals().sum::<Vec3>().normalize_or(Vec3::X);
        let sine = |normal: Vec3| {
            if normal.dot(axis) > 0.0 {
                normal.cross(axis).length() + 1e-4
            } else {
                1.0
            }
        };
        Self {
            axis,
            sine: normals().map(sine).fold(0.0, f32::max).min(1.0),
        }
    }
}
