//! Each boundary's and each material's numbers with their errors, in the scene's units: from the
//! grid's rounds, or from walks.

mod cutoff;
mod lookouts;
mod plan;
mod rounds;
mod run;
mod walks;
mod words;

use glam::DVec3;

use super::metrics::percent;
use super::{Goal, Running, Solver};
use crate::error::Result;
use crate::method::engine::Budget;
use crate::method::totals::{Extreme, Span, Sums};
use crate::problem::Problem;
use crate::scene::Condition;
pub use rounds::GridRounds;
use walks::WalkRounds;
pub use words::{Table, ratios_of, with_error};

/// A scalar fills all three channels. The error is a standard one, with the known bias.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measured {
    pub value: DVec3,
    pub error: DVec3,
}

impl Measured {
    fn scaled(value: DVec3, error: DVec3, factor: f64) -> Self {
        Self {
            value: factor * value,
            // Walks and their samples are in single precision.
            error: factor * error.max(f64::from(f32::EPSILON) / 2.0 * value.abs()),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Total {
    pub name: String,
    pub area: f64,
    /// This is not a number if the entry has no face.
    pub mean: Measured,
    /// What enters the domain is positive.
    pub flux: Measured,
    pub min: Located,
    pub max: Located,
}

/// An extreme, and its place in the scene for each channel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Located {
    pub measured: Measured,
    pub places: [DVec3; 3],
}

impl Located {
    fn new(problem: &Problem, channels: [Extreme; 3]) -> Self {
        let value = DVec3::from(channels.map(|extreme| extreme.value));
        let error = DVec3::from(channels.map(|extreme| extreme.error));
        Self {
            measured: Measured::scaled(value, error, 1.0),
            places: channels.map(|extreme| problem.frame.to_world(extreme.place)),
        }
    }
}

/// What one material holds of the domain.
#[derive(Debug, Clone, PartialEq)]
pub struct Body {
    pub name: String,
    pub volume: f64,
    pub mean: Measured,
    pub min: Located,
    pub max: Located,
}

impl Body {
    fn new(problem: &Problem, region: usize, [content, error]: [DVec3; 2], mut span: Span) -> Self {
        // At a point source, u has no bound.
        for source in problem
            .point_sources
            .iter()
            .filter(|source| source.region == region && source.strength != 0.0)
        {
            span[usize::from(source.strength > 0.0)] = [Extreme {
                value: f64::INFINITY.copysign(source.strength),
                error: 0.0,
                place: source.at,
            }; 3];
        }
        let medium = &problem.media[region];
        Self {
            name: medium.name.clone(),
            volume: medium.volume * problem.scaling.volume(),
            mean: Measured::scaled(content, error, medium.volume.recip()),
            min: Located::new(problem, span[0]),
            max: Located::new(problem, span[1]),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Totals {
    /// They are in the file's order.
    pub boundaries: Vec<Total>,
    pub bodies: Vec<Body>,
    /// This is what sources make, less what screening takes.
    pub generated: Measured,
    /// In open space in 3D, what comes in from infinity.
    pub from_afar: Option<Measured>,
    /// This is the sum of all these, which is zero for the true solution. From walks, it is the sum
    /// before that was shared out.
    pub imbalance: DVec3,
    /// This is the flux for each unit of difference between two Dirichlet boundaries, or between
    /// one and infinity.
    pub conductance: Option<Measured>,
    pub is_from_grid: bool,
    /// Walks take a lone Dirichlet boundary's flux from the balance, which then checks nothing.
    assumes_balance: bool,
}

impl Totals {
    fn new(
        problem: &Problem,
        [sums, errors]: [&Sums; 2],
        spans: &[Span],
        is_from_grid: bool,
    ) -> Self {
        let scaled = Measured::scaled;
        let flux = |value: DVec3, error: DVec3| scaled(value, error, problem.scaling.flux());
        let total = |(entry, &area): (usize, &f64)| Total {
            name: problem.name_of(entry),
            area: area * problem.scaling.area(),
            mean: scaled(sums.values[entry], errors.values[entry], area.recip()),
            flux: flux(sums.fluxes[entry], errors.fluxes[entry]),
            min: Located::new(problem, spans[entry][0]),
            max: Located::new(problem, spans[entry][1]),
        };
        let body = |(index, &span): (usize, &Span)| {
            let content = [sums.contents[index], errors.contents[index]];
            Body::new(problem, index + 1, content, span)
        };
        let boundaries: Vec<Total> = problem.areas.iter().enumerate().map(total).collect();
        let has_far = problem.far.is_some() && problem.dimension == 3;
        let entries = problem.conditions.iter().zip(&problem.areas);
        let terminals = entries
            .filter(|&(condition, &area)| area > 0.0 && !condition.reflects())
            .count();
        Self {
            assumes_balance: !is_from_grid && terminals == 1,
            conductance: conductance(problem, &boundaries),
            boundaries,
            bodies: spans[problem.areas.len()..]
                .iter()
                .enumerate()
                .map(body)
                .collect(),
            generated: flux(sums.generated, errors.generated),
            from_afar: has_far.then(|| flux(sums.from_afar, errors.from_afar)),
            imbalance: problem.scaling.flux() * (sums.imbalance() + sums.shared_out),
            is_from_grid,
        }
    }

    /// Returns the imbalance as a share of all that enters, in the channel where that is largest.
    /// Returns `None` if no flux stands clear of its error, when that would be a ratio of noises.
    fn relative_imbalance(&self) -> Option<f64> {
        const CLEAR: f64 = 3.0;
        let flows = || {
            self.boundaries
                .iter()
                .map(|total| &total.flux)
                .chain([&self.generated])
                .chain(&self.from_afar)
        };
        let through = flows().map(|flow| flow.value.abs()).sum::<DVec3>() / 2.0;
        let is_clear = |channel: &usize| {
            flows().any(|flow| flow.value[*channel].abs() > CLEAR * flow.error[*channel])
        };
        (0..3)
            .filter(is_clear)
            .map(|channel| self.imbalance[channel].abs() / through[channel])
            .reduce(f64::max)
    }
}

/// There is a conductance only where two constant values drive all the flux, and nothing else gives
/// or takes any.
fn conductance(problem: &Problem, totals: &[Total]) -> Option<Measured> {
    if problem.gathers() || problem.screening > 0.0 || problem.channels > 1 {
        return None;
    }
    let mut terminals: Vec<(f64, Option<Measured>)> = Vec::new();
    for (condition, total) in problem
        .conditions
        .iter()
        .zip(totals)
        .filter(|(_, total)| total.area > 0.0)
    {
        match condition {
            Condition::Dirichlet(value) => {
                terminals.push((value.0[0].as_constant()?, Some(total.flux)))
            }
            Condition::Neumann(_) => {}
            _ => return None,
        }
    }
    if let Some(far) = problem.far
        && problem.dimension == 3
    {
        terminals.push((far.x, None));
    }
    let [(own, Some(flux)), (other, _)] = terminals[..] else {
        return None;
    };
    (own != other).then(|| Measured {
        value: flux.value / (own - other),
        error: flux.error / (own - other).abs(),
    })
}

/// A caller's totals, as far as walks have brought them. Those from the grid need nothing kept
/// here.
#[derive(Default)]
pub struct TotalsEstimate {
    walked: Option<WalkRounds>,
}

impl Solver {
    /// Whether totals come from walks, which take time of their own, and not with the grid's
    /// rounds.
    pub fn walks_totals(&self) -> bool {
        self.running == Running::Walks || self.grid_refusal().is_some()
    }

    /// Returns the totals as far as they are known, if the settings ask for them.
    pub fn totals(&self, totals: &TotalsEstimate) -> Option<Totals> {
        let [sums, errors] = self.sums(totals)?;
        let spans = match self.walk_rounds(totals) {
            Some(rounds) if self.walks_totals() => &rounds.lookouts.spans(),
            _ => self.grid.totals()?.spans(self.grid.latest_round()?),
        };
        Some(Totals::new(
            self.problem(),
            [&sums, &errors],
            spans,
            !self.walks_totals(),
        ))
    }

    fn sums(&self, totals: &TotalsEstimate) -> Option<[Sums; 2]> {
        if !self.asked.totals {
            None
        } else if self.walks_totals() {
            self.walk_rounds(totals)?.estimate()
        } else {
            self.grid.totals()?.estimate()
        }
    }

    /// Says by how much the fluxes miss a goal's tolerance, if they do.
    pub fn totals_shortfall(&self, totals: &TotalsEstimate, goal: Goal) -> Option<String> {
        let [sums, errors] = self.sums(totals)?;
        let error = sums.relative_flux_error(&errors);
        let tolerance = goal.tolerance.filter(|&tolerance| error > tolerance)?;
        let [error, tolerance] = [error, tolerance].map(percent);
        Some(format!(
            "the fluxes' error is {error} of the largest, above the tolerance of {tolerance}"
        ))
    }

    pub fn totals_warnings(&self, totals: &TotalsEstimate) -> Vec<String> {
        if self.asked.totals
            && !self.walks_totals()
            && self.grid.totals().is_some_and(GridRounds::is_unbounded)
            && let Some(round) = self.grid.latest_round()
        {
            return vec![
                round
                    .statistics
                    .warning_of_slowness(self.problem(), "fluxes"),
            ];
        }
        let warnings = self
            .walk_rounds(totals)
            .map(|rounds| rounds.counts.warnings())
            .unwrap_or_default();
        warnings
            .iter()
            .map(|warning| format!("for the totals, {warning}"))
            .collect()
    }

    /// Returns the rounds of walks, if they are what the present settings ask for.
    fn walk_rounds<'a>(&self, totals: &'a TotalsEstimate) -> Option<&'a WalkRounds> {
        totals
            .walked
            .as_ref()
            .filter(|rounds| self.asked.totals && rounds.serve(self.problem(), &self.asked))
    }

    /// Adds a round of walks, unless the budget cancels it. Returns the steps that it took, or
    /// `None` if the totals need no walks.
    pub fn advance_totals(
        &mut self,
        totals: &mut TotalsEstimate,
        budget: &Budget,
    ) -> Result<Option<u64>> {
        if !self.asked.totals || !self.walks_totals() {
            return Ok(None);
        }
        totals
            .walked
            .take_if(|rounds| !rounds.serve(self.problem(), &self.asked));
        let rounds = totals
            .walked
            .get_or_insert_with(|| WalkRounds::new(&self.search.problem, &self.asked));
        rounds.advance(&mut self.walks, budget).map(Some)
    }
}
