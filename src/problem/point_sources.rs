//! Puts each point source in one region of the domain.

use glam::DVec3;

use super::Problem;
use crate::error::{Error, Result};
use crate::geometry::scattered;
use crate::scene::Scene;

/// A source this near a face is moved off it by about ten times as much, so that it is on one side
/// for every query.
const ON_A_FACE: f64 = 3e-6;
/// The directions that are tried round it.
const WAYS: usize = 24;

#[derive(Debug, Clone, Copy)]
pub struct PointSource {
    pub at: DVec3,
    pub region: usize,
    /// Its power, over the conductivity there.
    pub strength: f64,
}

pub fn place(scene: &Scene, problem: &Problem) -> Result<Vec<PointSource>> {
    let region_at = |point: DVec3| problem.contains(point).then(|| problem.region_at(point));
    let axes = DVec3::new(1.0, 1.0, f64::from(problem.dimension == 3));
    let ways = || (0..WAYS).map(|way| ((scattered(way) - 0.5) * axes).normalize());
    let placed = scene.point_sources.iter().map(|source| {
        let given = problem.frame.to_local(source.at);
        let around: Vec<Option<usize>> = ways()
            .map(|way| region_at(given + ON_A_FACE * way))
            .collect();
        let Some(region) = around.iter().flatten().copied().max() else {
            let cause = format!(
                "this point source, at {}, is outside the domain",
                problem.describe(given)
            );
            return Err(Error::at_line(&scene.text.path, source.line, cause));
        };
        let inwards: DVec3 = ways()
            .zip(&around)
            .filter(|(_, found)| **found == Some(region))
            .map(|(way, _)| way)
            .sum();
        let is_clear = around.iter().all(|&found| found == Some(region));
        let at = if is_clear {
            given
        } else {
            given + 10.0 * ON_A_FACE * inwards.normalize_or_zero()
        };
        let strength = source.power / problem.scaling.flux() / problem.media[region].conductivity;
        Ok(PointSource {
            at,
            region,
            strength,
        })
    });
    placed.collect()
}
