//! A solve's totals, as JSON and as a table.

use glam::DVec3;
use serde_json::{Map, Value, json};

use crate::problem::Problem;
use crate::scene::physics::with_unit;
use crate::solver::{Measured, Total, Totals};

/// The keys that `--totals` adds.
pub fn keys(problem: &Problem, totals: &Totals) -> Map<String, Value> {
    let numbers = |channels: DVec3| if problem.channels == 1 { json!(channels.x) } else { json!(channels.to_array()) };
    let boundary = |Total { name, area, mean, flux }: &Total| {
        json!({
            "name": name, "area": area,
            "mean": numbers(mean.value), "mean_error": numbers(mean.error),
            "flux": numbers(flux.value), "flux_error": numbers(flux.error),
        })
    };
    let both =
        |measured: Option<Measured>| [measured.map(|own| numbers(own.value)), measured.map(|own| numbers(own.error))];
    let ([afar, afar_error], [conductance, conductance_error]) = (both(totals.from_afar), both(totals.conductance));
    let whole = json!({
        "from": if totals.is_from_grid { "grid" } else { "walks" },
        "generated": numbers(totals.generated.value), "generated_error": numbers(totals.generated.error),
        "from_afar": afar, "from_afar_error": afar_error,
        "imbalance": numbers(totals.imbalance),
        "conductance": conductance, "conductance_error": conductance_error,
        "area_unit": problem.units.of_area(problem.dimension),
        "value_unit": problem.units.value,
        "flux_unit": problem.units.of_flux(problem.dimension),
    });
    Map::from_iter([
        ("boundaries".to_owned(), totals.boundaries.iter().map(boundary).collect()),
        ("totals".to_owned(), whole),
    ])
}

pub fn table(problem: &Problem, totals: &Totals) -> String {
    let rows = totals.rows(problem);
    let widths = [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |[name, area, mean, flux]: &[String; 4]| {
        let [first, second, third] = widths;
        format!("{name:first$}   {area:second$}   {mean:third$}   {flux}\n")
    };
    let notes = totals
        .conductances(problem)
        .into_iter()
        .map(|(name, number, unit)| format!("\n{name}: {}", with_unit(number, unit.as_deref())));
    rows.iter().map(line).chain([totals.balance()]).chain(notes).collect()
}
