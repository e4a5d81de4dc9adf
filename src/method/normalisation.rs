//! The level and the size of the solution, which the field works relative to.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::constants::NON_FINITE;
use super::sample::Sample;

/// The share of the samples at each end that is set aside in finding their range.
const OUTLIERS: f64 = 0.02;
/// The baseline stays this share of the range outside it, so that no region has nothing left to
/// guide by.
const MARGIN: f32 = 0.05;

/// The field works with `(u − baseline) / scale`, so neither units nor an offset, as of kelvins,
/// matter to it.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub struct Normalisation {
    pub baseline: Vec3,
    pub scale: f32,
}

impl Normalisation {
    pub const UNIT: Self = Self {
        baseline: Vec3::ZERO,
        scale: 1.0,
    };

    /// Returns the value nearest to zero that the samples come close to.
    pub fn baseline_of(samples: &[Sample]) -> Vec3 {
        Vec3::from_array(std::array::from_fn(|channel| {
            let finite = samples.iter().filter(|sample| sample.fate() != NON_FINITE);
            let mut values: Vec<f32> = finite.map(|sample| sample.value[channel]).collect();
            values.sort_unstable_by(f32::total_cmp);
            let skipped = (values.len() as f64 * OUTLIERS) as usize;
            let [low, .., high] = values[skipped..values.len() - skipped] else {
                return 0.0;
            };
            let margin =
                MARGIN * (values[values.len() - 1] - values[0]).min(high.abs() + low.abs());
            0f32.clamp(low - margin, high + margin)
        }))
    }

    /// Returns `None` if no sample differs from the baseline.
    pub fn fitting(samples: &[Sample], baseline: Vec3) -> Option<Self> {
        let finite = samples.iter().filter(|sample| sample.fate() != NON_FINITE);
        let total: f64 = finite
            .map(|sample| (sample.value - baseline).abs().as_dvec3().element_sum())
            .sum();
        let scale = (total / (3 * samples.len()) as f64) as f32;
        scale.is_normal().then_some(Self { baseline, scale })
    }
}
