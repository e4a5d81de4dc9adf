//! How far off a face "on it" and "just inside" are, as shares of the bounding box's diagonal.
//!
//! Each depends on those before it, so they stand together, from the smallest up.

/// A face's own data is evaluated this far inside, in double precision. An expression may jump or
/// end on the face itself, and loading checks here that it is finite. A point this near the surface
/// counts as on it.
pub const DATA_DEPTH: f64 = 1e-7;

/// Two walls that look at each other from further than this have a slit between them. Less may be
/// rounding.
pub const LEAST_SLIT: f32 = 1e-7;

/// Ray casts and side tests in single precision allow this much, which is some thirty times a
/// coordinate's rounding.
pub const SLACK: f32 = 1e-6;

/// A point that must be on a known side of a face, in single precision too, is this far from it.
/// The grid is read there for a walk on a wall, and the side of a painted face is told from there.
pub const SIDE_DEPTH: f32 = 2.0 * SLACK;

/// A ray that starts no further than this behind a face hits it at once, so that rounding lets no
/// walk out. A walk that is absorbed further behind a face than this has escaped.
pub const CATCH_DEPTH: f32 = 4.0 * SLACK;

/// A ray that must not hit a face starts this far from it, and a walk stands this far off a sheet's
/// other side.
pub const RAY_LIFT: f32 = 8.0 * SLACK;

/// A walk for a total's sample of a face starts this far inside. The total's error includes that
/// distance.
pub const SAMPLE_DEPTH: f64 = 1e-5;

/// Two interfaces whose planes are this near are one plane.
pub const PLANE_GAP: f32 = 16.0 * SLACK;

/// A value on the surface, or at a node of a lattice, is taken at least this far inside. That is
/// clear of a ray's lift from both faces at an edge, and still well within the usual ε-shell of
/// 1e-4.
pub const SURFACE_DEPTH: f64 = 2e-5;

/// A walk on an interface stands this far from the face's rim, where it may meet a wall.
pub const RIM_MARGIN: f32 = 32.0 * SLACK;

/// A walk that is this far outside the bounding box has escaped.
pub const ESCAPE_MARGIN: f32 = 100.0 * SLACK;

/// A field line keeps this far from the boundary, so that it is drawn clear of it.
pub const LINE_DEPTH: f32 = 3e-4;

const _: () = assert!(
    DATA_DEPTH < SLACK as f64
        && SIDE_DEPTH < CATCH_DEPTH
        && CATCH_DEPTH < RAY_LIFT
        && (RAY_LIFT as f64) < SAMPLE_DEPTH
        && 2.0 * (RAY_LIFT as f64) < SURFACE_DEPTH
        && PLANE_GAP < RIM_MARGIN
        && RIM_MARGIN < ESCAPE_MARGIN
);

/// Declares for shaders those that they use.
pub fn wgsl() -> String {
    let shared = [
        ("LEAST_SLIT", LEAST_SLIT),
        ("SLACK", SLACK),
        ("CATCH_DEPTH", CATCH_DEPTH),
        ("RAY_LIFT", RAY_LIFT),
        ("PLANE_GAP", PLANE_GAP),
        ("RIM_MARGIN", RIM_MARGIN),
        ("ESCAPE_MARGIN", ESCAPE_MARGIN),
    ];
    shared
        .map(|(name, value)| format!("const {name}: f32 = {value:e};"))
        .join("\n")
}
