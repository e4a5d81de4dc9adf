//! Totals as they are shown: each number to the digits that its error leaves, under its unit.

use glam::DVec3;

use super::{Measured, Totals};
use crate::problem::Problem;
use crate::solver::metrics::percent;

const MOST_DIGITS: i32 = 6;

/// Writes a number with its error, of which two digits are shown.
fn with_error(value: f64, error: f64) -> String {
    if !value.is_finite() {
        return "–".to_owned();
    }
    if value == 0.0 && error == 0.0 {
        return "0".to_owned();
    }
    let order = |number: f64| number.log10().floor() as i32;
    let size = order(value.abs().max(error));
    let last = if error > 0.0 {
        order(error) - 1
    } else {
        i32::MIN
    }
    .max(size + 1 - MOST_DIGITS);
    let exponent = if (-3..MOST_DIGITS).contains(&size) {
        0
    } else {
        size
    };
    let shown = |number: f64| {
        format!(
            "{:.*}",
            (exponent - last).max(0) as usize,
            number / 10f64.powi(exponent)
        )
    };
    let power = if exponent == 0 {
        String::new()
    } else {
        format!("e{exponent}")
    };
    if error < 10f64.powi(last) / 2.0 {
        let digits = shown(value);
        let digits = if digits.contains('.') {
            digits.trim_end_matches('0').trim_end_matches('.')
        } else {
            &digits
        };
        return format!("{digits}{power}");
    }
    format!("{}{power} ± {}{power}", shown(value), shown(error))
}

impl Measured {
    pub fn words(&self, channels: usize) -> String {
        (0..channels)
            .map(|channel| with_error(self.value[channel], self.error[channel]))
            .collect::<Vec<String>>()
            .join(", ")
    }
}

impl Totals {
    /// A heading, and a name, an area, a mean and a flux for each boundary and for what else gives
    /// or takes any.
    pub fn rows(&self, problem: &Problem) -> Vec<[String; 4]> {
        let units = &problem.units;
        let dimension = problem.dimension;
        let channels = problem.channels;
        let heading = |name: &str, unit: Option<String>| {
            unit.map_or(name.to_owned(), |unit| format!("{name} ({unit})"))
        };
        let mut rows = vec![[
            "boundary".to_owned(),
            heading(
                if dimension == 2 { "length" } else { "area" },
                units.of_area(dimension),
            ),
            heading("mean", units.value.clone()),
            heading("flux in", units.of_flux(dimension)),
        ]];
        rows.extend(self.boundaries.iter().map(|total| {
            [
                total.name.clone(),
                with_error(total.area, 0.0),
                total.mean.words(channels),
                total.flux.words(channels),
            ]
        }));
        let others = [
            (
                "sources",
                Some(self.generated).filter(|own| own.value != DVec3::ZERO),
            ),
            ("infinity", self.from_afar),
        ];
        let row = |(name, flux): (&str, Option<Measured>)| {
            Some([
                name.to_owned(),
                String::new(),
                String::new(),
                flux?.words(channels),
            ])
        };
        rows.extend(others.into_iter().filter_map(row));
        rows
    }

    pub fn balance(&self) -> String {
        if self.assumes_balance {
            return "the one Dirichlet boundary's flux is what balances the rest".to_owned();
        }
        let Some(share) = self.relative_imbalance() else {
            return "no boundary has a net flux that stands clear of its error".to_owned();
        };
        format!(
            "what enters and what leaves balance to {}",
            if share < 1e-7 {
                "rounding".to_owned()
            } else {
                percent(share)
            }
        )
    }

    /// Returns the conductance and its inverse, if there is one: each with its name, its number and
    /// its unit.
    pub fn conductances(&self, problem: &Problem) -> Vec<(&'static str, String, Option<String>)> {
        let Some(own) = self.conductance else {
            return Vec::new();
        };
        let inverse = Measured {
            value: own.value.recip(),
            error: own.error / (own.value * own.value),
        };
        let value = problem.units.value.as_deref();
        let flux = problem.units.of_flux(3);
        let (names, units) = match (flux.as_deref(), value) {
            (Some("C"), Some("V")) => (
                ["capacitance", "elastance"],
                Some(["F".to_owned(), "1/F".to_owned()]),
            ),
            (Some("A"), Some("V")) => (
                ["conductance", "resistance"],
                Some(["S".to_owned(), "Ω".to_owned()]),
            ),
            (flux, value) => {
                let both = flux
                    .zip(value)
                    .map(|(flux, value)| [format!("{flux}/{value}"), format!("{value}/{flux}")]);
                (["conductance", "resistance"], both)
            }
        };
        let depths = if problem.dimension == 2 {
            [" per m", " m"]
        } else {
            [""; 2]
        };
        let unit = |at: usize| {
            units
                .as_ref()
                .map(|units| format!("{}{}", units[at], depths[at]))
        };
        vec![
            (names[0], own.words(1), unit(0)),
            (names[1], inverse.words(1), unit(1)),
        ]
    }
}

#[cfg(test)]
#[test]
fn a_number_has_the_digits_that_its_error_leaves() {
    let shown = [
        (10288.4, 3.21),
        (-0.54012, 0.0013),
        (7.3512e-11, 2e-14),
        (100.0, 0.0),
        (0.0, 0.0),
        (0.004, 0.5),
        (f64::NAN, 0.0),
    ];
    let expected = [
        "10288.4 ± 3.2",
        "-0.5401 ± 0.0013",
        "7.3512e-11 ± 0.0020e-11",
        "100",
        "0",
        "0.00 ± 0.50",
        "–",
    ];
    assert_eq!(
        shown.map(|(value, error)| with_error(value, error)),
        expected
    );
}
