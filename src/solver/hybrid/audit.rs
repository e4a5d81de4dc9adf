//! What whole walks say of the grid's error, over the whole picture and in each region of it.
//!
//! A walk under way counts with what it has found so far. Were the grid right, that would have a
//! mean of zero at every step, so long walks are neither waited for nor left out.

use glam::{DVec3, Vec4};

use super::walker::Walker;
use crate::geometry::Aabb;

/// The box round the points has this many regions along each axis.
pub const REGIONS_ACROSS: usize = 4;
const REGIONS: usize = REGIONS_ACROSS.pow(3);
/// A mean counts once it has this many walks, and is this many standard errors beyond their own
/// bias.
const FEWEST_WALKS: f64 = 24.0;
const SIGNIFICANCE: f64 = 4.5;

#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    count: f64,
    misses: DVec3,
    squares: DVec3,
    biases: DVec3,
}

impl Sums {
    fn add(&mut self, walker: &Walker) {
        self.count += 1.0;
        self.misses += walker.miss;
        self.squares += walker.miss * walker.miss;
        self.biases += walker.bias + walker.rounding;
    }

    fn standard_error(&self) -> DVec3 {
        let scatter = (self.squares - self.misses * self.misses / self.count).max(DVec3::ZERO);
        (scatter / (self.count * (self.count - 1.0))).map(f64::sqrt)
    }

    /// Returns `|mean miss| − mean bias`, in each channel where chance cannot explain that.
    fn finding(&self) -> DVec3 {
        let size = ((self.misses.abs() - self.biases) / self.count).max(DVec3::ZERO);
        let stands = size.cmpgt(SIGNIFICANCE * self.standard_error());
        if self.count >= FEWEST_WALKS {
            DVec3::select(stands, size, DVec3::ZERO)
        } else {
            DVec3::ZERO
        }
    }
}

#[derive(Debug, Clone)]
pub struct Audit {
    /// Each point lies in one of them.
    regions: Vec<u8>,
    /// These say whose walks cannot tell the grid's error. The list is empty if there can be no
    /// such point.
    pub blind: Vec<bool>,
    /// These sum the walks that have ended: in each region, and last in all.
    ended: Vec<Sums>,
    /// This error has been shown in each region.
    findings: Vec<DVec3>,
    /// This many walks have ended or are under way.
    pub walks: u64,
    ended_walks: u64,
}

impl Audit {
    pub fn new(points: &[Vec4]) -> Self {
        let bounds = Aabb::around(points.iter().map(|point| point.truncate().as_dvec3()));
        let scale = 0.999 * REGIONS_ACROSS as f64
            / bounds
                .size()
                .max(DVec3::splat(0.01 * bounds.diagonal() + 1e-12));
        let region = |point: &Vec4| {
            let place = ((point.truncate().as_dvec3() - bounds.min) * scale).as_usizevec3();
            ((place.z * REGIONS_ACROSS + place.y) * REGIONS_ACROSS + place.x) as u8
        };
        let ended = vec![Sums::default(); REGIONS + 1];
        let findings = vec![DVec3::ZERO; REGIONS];
        Self {
            regions: points.iter().map(region).collect(),
            blind: Vec::new(),
            ended,
            findings,
            walks: 0,
            ended_walks: 0,
        }
    }

    /// Forgets all that has been found, for another round of the grid.
    pub fn restart(&mut self) {
        self.ended.fill(Sums::default());
        self.findings.fill(DVec3::ZERO);
        self.walks = 0;
        self.ended_walks = 0;
    }

    /// Takes an error that was found elsewhere to hold at every point.
    pub fn assume(&mut self, finding: f64) {
        self.findings.fill(DVec3::splat(finding));
    }

    pub fn update(&mut self, ended: &[Walker], under_way: &[Walker]) {
        let add = |sums: &mut [Sums], walkers: &[Walker]| {
            for walker in walkers
                .iter()
                .filter(|walker| self.blind.get(walker.point) != Some(&true))
            {
                sums[usize::from(self.regions[walker.point])].add(walker);
                sums[REGIONS].add(walker);
            }
        };
        add(&mut self.ended, ended);
        let mut sums = self.ended.clone();
        add(&mut sums, under_way);
        self.ended_walks += ended.len() as u64;
        self.walks = self.ended_walks + under_way.len() as u64;
        self.findings = sums[..REGIONS]
            .iter()
            .map(|own| own.finding().max(sums[REGIONS].finding()))
            .collect();
    }

    pub fn is_blind(&self, point: usize) -> bool {
        self.blind.get(point) == Some(&true)
    }

    /// Returns the largest error that has been shown, in any region and channel.
    pub fn largest_finding(&self) -> f64 {
        self.findings
            .iter()
            .map(|finding| finding.max_element())
            .fold(0.0, f64::max)
    }

    /// Returns the error that the walks have shown round a point, or 0.
    pub fn finding(&self, point: usize, channel: usize) -> f64 {
        self.findings[usize::from(self.regions[point])][channel]
    }
}
