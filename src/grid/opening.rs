//! The moments of what a cell's side has of the domain, by Green's theorem on the rims that bound
//! it.

use glam::DVec2;

use super::polynomial::{SIDE_MOMENTS, SIDE_POWERS, SideMoments, ladder};

/// These are three points of Gauss's rule on a segment, which integrate degree 5: a share of the
/// way, and a weight.
pub const SEGMENT_RULE: [(f64, f64); 3] = [
    (0.112_701_665_379_258_31, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];

pub const CLOSED: SideMoments = [0.0; SIDE_MOMENTS];

/// Returns each power's integral from −1.
#[inline(always)]
fn integrals(to: f64) -> [f64; 5] {
    let powers = ladder(to);
    std::array::from_fn(|k| (to * powers[k] + if k % 2 == 0 { 1.0 } else { -1.0 }) / (k + 1) as f64)
}

#[inline(always)]
fn add_products(moments: &mut SideMoments, factor: f64, u: [f64; 5], v: [f64; 5]) {
    for (moment, [a, b]) in moments.iter_mut().zip(SIDE_POWERS) {
        *moment += factor * u[a] * v[b];
    }
}

/// Of the side's edges, only that at u = 1 adds to the line integral. A rim that ends on it adds
/// the stretch below.
#[inline(always)]
pub fn add_rim(moments: &mut SideMoments, [from, to]: [DVec2; 2]) {
    for (share, weight) in SEGMENT_RULE {
        let point = from + share * (to - from);
        add_products(
            moments,
            weight * (to.y - from.y),
            integrals(point.x),
            ladder(point.y),
        );
    }
    for (end, sign) in [(from, 1.0), (to, -1.0)]
        .into_iter()
        .filter(|(end, _)| end.x == 1.0)
    {
        add_products(moments, sign, integrals(1.0), integrals(end.y));
    }
}

/// Adds to the opening that holds the corner where u and v are both 1.
#[inline(always)]
pub fn add_corner(moments: &mut SideMoments) {
    add_products(moments, 1.0, integrals(1.0), integrals(1.0));
}
