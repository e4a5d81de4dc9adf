//! A run's statistics, and the JSON object that tells all of a solve but its arrays.
//! docs/commands.md lists the keys.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{Body, Matrix, Measured, Solution, Total, Totals};
use crate::error::{Error, Result};
use crate::method::Backend;
use crate::method::settings::name_of;
use crate::solver::{Estimate, Solver};

/// What ran, and how far it got. The counts are of the walks for the slice or the points.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// Never [`Backend::Auto`].
    #[serde(serialize_with = "by_name")]
    pub backend: Backend,
    /// The device's name.
    pub adapter: String,
    /// Why [`Method::Auto`](crate::method::Method::Auto) chose as it did, in words that follow
    /// "because".
    pub reason: Option<String>,
    /// Whether walks were reused between pixels.
    pub reuse: bool,
    /// Rounded down.
    #[serde(rename = "wpp")]
    pub walks_per_point: u64,
    /// Those inside the domain.
    pub points: usize,
    /// At all the points together.
    pub walks: u64,
    /// Of all the walks together.
    pub steps: u64,
    /// The optimiser's steps on the field, with those of a kept solver's earlier solves.
    pub training_steps: u64,
    /// Walking, training and the grid, for the totals and the surface too.
    pub seconds: f64,
    /// Building trees and compiling shaders.
    pub load_seconds: f64,
    /// Walks that left the domain.
    pub escaped_walks: u64,
    /// Walks that reached the limit on their steps.
    pub truncated_walks: u64,
    /// Values that were kept out of the estimate.
    pub non_finite_samples: u64,
    /// Gradients that were kept out of the network.
    pub non_finite_gradients: u64,
    /// With the hybrid method.
    pub grid: Option<GridStatistics>,
    /// Whether the progress callback stopped it.
    pub interrupted: bool,
}

/// Of the hybrid method's grid of cut cells.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GridStatistics {
    /// Of the last round.
    pub unknowns: usize,
    /// Of refinement.
    pub rounds: u32,
    /// Of the last round's linear solve.
    pub iterations: usize,
    /// The memory that it takes.
    pub bytes: usize,
    /// The whole walks that checked the last round.
    pub audit_walks: u64,
}

fn by_name<S: Serializer>(backend: &Backend, out: S) -> std::result::Result<S::Ok, S::Error> {
    out.serialize_str(&name_of(*backend))
}

impl Statistics {
    /// Of the estimate's own run.
    pub(super) fn of(driver: &Solver, estimate: &Estimate) -> Self {
        let counts = estimate.counts();
        let walks = driver.walks();
        Self {
            backend: walks.engine().backend(),
            adapter: walks.engine().adapter(),
            reason: driver.choice().map(|choice| choice.reason.clone()),
            reuse: walks.reuses(estimate.pixels()),
            walks_per_point: estimate.wpp() as u64,
            points: estimate.pixels().count(),
            walks: counts.walks,
            steps: counts.steps,
            training_steps: walks.training().steps,
            seconds: counts.seconds,
            load_seconds: 0.0,
            escaped_walks: counts.escaped,
            truncated_walks: counts.truncated,
            non_finite_samples: counts.non_finite_samples,
            non_finite_gradients: counts.non_finite_gradients,
            grid: estimate.blend().map(|blend| {
                let crate::grid::Statistics {
                    unknowns,
                    rounds,
                    iterations,
                    bytes,
                    ..
                } = blend.statistics;
                GridStatistics {
                    unknowns,
                    rounds,
                    iterations,
                    bytes,
                    audit_walks: blend.audit.walks,
                }
            }),
            interrupted: false,
        }
    }
}

#[derive(Serialize)]
struct Report<'a> {
    method: String,
    width: usize,
    height: usize,
    channels: usize,
    #[serde(flatten)]
    statistics: &'a Statistics,
    relmse: Option<f64>,
    relmse_source: &'static str,
    error: Option<f64>,
    #[serde(flatten)]
    totals: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    matrix: Option<Value>,
}

impl Solution {
    pub(crate) fn to_json(&self) -> Result<String> {
        let [height, width, channels] = self.shape();
        let statistics = &self.statistics;
        let Self {
            relmse,
            relmse_source,
            error,
            ..
        } = *self;
        let method = name_of(self.method());
        let dimension = self.problem.dimension;
        let totals = self.totals().ok().map(|totals| keys_of(totals, dimension));
        let keys_of_matrix = |own: &Matrix| json!({ "names": own.names(), "values": own.values(), "errors": own.errors() });
        let report = Report {
            method,
            width,
            height,
            channels,
            statistics,
            relmse,
            relmse_source,
            error,
            totals,
            matrix: self.matrix().ok().map(keys_of_matrix),
        };
        serde_json::to_string(&report).map_err(Error::new)
    }
}

/// Those that totals add.
fn keys_of(totals: &Totals, dimension: usize) -> Value {
    let numbers = |channels: &[f64]| {
        if let [only] = channels {
            json!(only)
        } else {
            json!(channels)
        }
    };
    let with_errors = |mut keys: Value, measured: &[(&str, &Measured)]| {
        for (key, own) in measured {
            keys[key] = numbers(&own.value);
            keys[format!("{key}_error")] = numbers(&own.error);
        }
        keys
    };
    let boundary = |own: &Total| {
        let measured = [
            ("mean", &own.mean),
            ("flux", &own.flux),
            ("min", &own.min),
            ("max", &own.max),
        ];
        with_errors(json!({ "name": own.name, "area": own.area }), &measured)
    };
    let places = |places: &[[f64; 3]]| match places {
        [only] => json!(only[..dimension]),
        _ => places
            .iter()
            .map(|place| json!(place[..dimension]))
            .collect(),
    };
    let body = |own: &Body| {
        let keys = json!({
            "name": own.name, "volume": own.volume, "min_at": places(&own.min_at), "max_at": places(&own.max_at),
        });
        with_errors(
            keys,
            &[("mean", &own.mean), ("min", &own.min), ("max", &own.max)],
        )
    };
    let both = |own: Option<&Measured>| {
        [
            own.map(|own| numbers(&own.value)),
            own.map(|own| numbers(&own.error)),
        ]
    };
    let [afar, afar_error] = both(totals.from_afar.as_ref());
    let [conductance, conductance_error] = both(totals.conductance.as_ref());
    let [area_unit, value_unit, flux_unit] = &totals.units;
    json!({
        "boundaries": Vec::from_iter(totals.boundaries.iter().map(boundary)),
        "bodies": Vec::from_iter(totals.bodies.iter().map(body)),
        "totals": {
            "from": if totals.whole.is_from_grid { "grid" } else { "walks" },
            "generated": numbers(&totals.generated.value), "generated_error": numbers(&totals.generated.error),
            "from_afar": afar, "from_afar_error": afar_error,
            "imbalance": numbers(&totals.imbalance),
            "conductance": conductance, "conductance_error": conductance_error,
            "area_unit": area_unit, "value_unit": value_unit, "flux_unit": flux_unit,
        },
    })
}
