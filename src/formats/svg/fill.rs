//! The outline of what a path fills.

use glam::DVec2;
use i_overlay::core::fill_rule::FillRule;
use i_overlay::float::simplify::SimplifyShape;

/// Two outlines are the same if their lengths and areas differ by less than this share.
const SAME: f64 = 1e-6;

/// Returns closed polylines. They are the subpaths themselves, unless those cross or some have the
/// fill on both sides.
pub fn outline(mut subpaths: Vec<Vec<DVec2>>, rule: usvg::FillRule) -> Vec<Vec<DVec2>> {
    for line in subpaths.iter_mut().filter(|line| line.len() > 2) {
        line.push(line[0]);
    }
    let rule = match rule {
        usvg::FillRule::NonZero => FillRule::NonZero,
        usvg::FillRule::EvenOdd => FillRule::EvenOdd,
    };
    let rings = subpaths.iter().filter(|line| line.len() > 3);
    let given: Vec<Vec<[f64; 2]>> = rings
        .clone()
        .map(|ring| ring[1..].iter().map(DVec2::to_array).collect())
        .collect();
    let closed = |ring: &Vec<[f64; 2]>| {
        let points = ring.iter().chain(ring.first());
        points.copied().map(DVec2::from).collect()
    };
    let filled: Vec<Vec<DVec2>> = given
        .simplify_shape(rule)
        .iter()
        .flatten()
        .map(closed)
        .collect();

    let [before, after] = [measures(rings), measures(filled.iter())];
    // A path with no area, such as a line, stays as it is drawn.
    if filled.is_empty() || (after - before).abs().cmple(SAME * before).all() {
        subpaths
    } else {
        filled
    }
}

/// Returns the sum of some closed polylines' lengths, and that of their areas.
fn measures<'a>(rings: impl Iterator<Item = &'a Vec<DVec2>>) -> DVec2 {
    let of_ring = |ring: &Vec<DVec2>| {
        let of_side = |&[from, to]: &[DVec2; 2]| {
            DVec2::new(
                from.distance(to),
                (from - ring[0]).perp_dot(to - ring[0]) / 2.0,
            )
        };
        ring.array_windows().map(of_side).sum::<DVec2>().abs()
    };
    rings.map(of_ring).sum()
}
