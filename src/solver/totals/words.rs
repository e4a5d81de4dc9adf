//! Totals as they are shown: each number to the digits that its error leaves, under its unit.

use glam::DVec3;

use super::{Body, Measured, Total, Totals};
use crate::problem::Problem;
use crate::scene::physics::with_unit;
use crate::solver::metrics::percent;

const MOST_DIGITS: i32 = 6;

/// Rows of cells, of which the first row has the headings.
pub type Table = Vec<Vec<String>>;

fn heading(name: &str, unit: Option<String>) -> String {
    unit.map_or(name.to_owned(), |unit| format!("{name} ({unit})"))
}

/// Writes a number with its error, of which two digits are shown.
pub fn with_error(value: f64, error: f64) -> String {
    if value.is_infinite() {
        return "unbounded".to_owned();
    }
    if value.is_nan() {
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
    /// Returns that of the boundaries, and that of the bodies if there are any.
    pub fn tables(&self, problem: &Problem) -> Vec<Table> {
        let mut tables = vec![self.table_of_boundaries(problem)];
        if !self.bodies.is_empty() {
            tables.push(self.table_of_bodies(problem));
        }
        tables
    }

    /// It also has a row for whatever else gives or takes any flux.
    fn table_of_boundaries(&self, problem: &Problem) -> Table {
        let units = &problem.units;
        let dimension = problem.dimension;
        let channels = problem.channels;
        let measure = if dimension == 2 { "length" } else { "area" };
        let mut rows = vec![vec![
            "boundary".to_owned(),
            heading(measure, units.of_area(dimension)),
            heading("mean", units.value.clone()),
            heading("flux in", units.of_flux(dimension)),
            "least".to_owned(),
            "greatest".to_owned(),
        ]];
        let row = |total: &Total| {
            let numbers = [
                total.mean,
                total.flux,
                total.min.measured,
                total.max.measured,
            ];
            let mut cells = vec![total.name.clone(), with_error(total.area, 0.0)];
            cells.extend(numbers.map(|number| number.words(channels)));
            cells
        };
        rows.extend(self.boundaries.iter().map(row));
        let generated = Some(self.generated).filter(|own| own.value != DVec3::ZERO);
        for (name, flux) in [("sources", generated), ("infinity", self.from_afar)] {
            let row = |flux: Measured| {
                [name, "", "", &flux.words(channels)]
                    .map(str::to_owned)
                    .into()
            };
            rows.extend(flux.map(row));
        }
        rows
    }

    fn table_of_bodies(&self, problem: &Problem) -> Table {
        let units = &problem.units;
        let measure = if problem.dimension == 2 {
            "area"
        } else {
            "volume"
        };
        let mut rows = vec![vec![
            "body".to_owned(),
            heading(measure, units.of_volume(problem.dimension)),
            heading("mean", units.value.clone()),
            "least".to_owned(),
            "greatest".to_owned(),
            "at".to_owned(),
        ]];
        for body in &self.bodies {
            let numbers = [body.mean, body.min.measured, body.max.measured];
            let mut cells = vec![body.name.clone(), with_error(body.volume, 0.0)];
            cells.extend(numbers.map(|number| number.words(problem.channels)));
            let place = body.max.places[0];
            if place.is_finite() && problem.channels == 1 {
                cells.push(problem.describe(problem.frame.to_local(place)));
            }
            rows.push(cells);
        }
        rows
    }

    /// Says in a sentence where they come from, and how well they balance.
    pub fn origin(&self) -> String {
        let origin = if self.is_from_grid {
            "the grid's reactions"
        } else {
            "walks"
        };
        format!("From {origin}; {}.", self.balance())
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

    /// Returns what people quote, in a line each: a conductance and its inverse, or the resistance
    /// from a heated body.
    pub fn headlines(&self, problem: &Problem) -> Vec<String> {
        let [direct, inverted] = ratios_of(problem);
        let line = |(name, unit): (&str, Option<String>), own: Measured| {
            format!("{name}: {}", with_unit(own.words(1), unit.as_deref()))
        };
        if let Some((body, resistance)) = self.resistance_from_body(problem) {
            let name = format!(
                "resistance from the peak of {} to its surroundings",
                body.name
            );
            return vec![line((&name, inverted.1), resistance)];
        }
        let Some(own) = self.conductance else {
            return Vec::new();
        };
        let inverse = Measured {
            value: own.value.recip(),
            error: own.error / (own.value * own.value),
        };
        vec![line(direct, own), line(inverted, inverse)]
    }

    /// There is one where a single body heats, and all else is at one level:
    /// `(its greatest value − that level) / its power`.
    fn resistance_from_body(&self, problem: &Problem) -> Option<(&Body, Measured)> {
        let is_heated = |&region: &usize| !problem.media[region].source.is_zero();
        let [region] = Vec::from_iter((0..problem.media.len()).filter(is_heated))[..] else {
            return None;
        };
        let body = self.bodies.get(region.checked_sub(1)?)?;
        let [level, highest] = problem.levels.span()?;
        let is_even = highest - level <= 1e-9 * level.abs()
            && problem.conditions.iter().all(|own| own.is_constant());
        let is_alone =
            !problem.has_flux() && problem.point_sources.is_empty() && problem.screening == 0.0;
        let power = self.generated.value;
        let rise = body.max.measured.value - level;
        let resistance = Measured {
            value: rise / power,
            error: (body.max.measured.error + rise * self.generated.error / power) / power,
        };
        (is_even && is_alone && problem.channels == 1 && power.x > 0.0)
            .then_some((body, resistance))
    }
}

/// Names a flux over a value, and a value over a flux, each with its unit.
pub fn ratios_of(problem: &Problem) -> [(&'static str, Option<String>); 2] {
    let flux = problem.units.of_flux(3);
    let value = problem.units.value.as_deref();
    let names = match flux.as_deref().zip(value) {
        Some(("C", "V")) => ["capacitance", "elastance"],
        _ => ["conductance", "resistance"],
    };
    let units = flux.as_deref().zip(value).map(|units| match units {
        ("C", "V") => ["F", "1/F"].map(str::to_owned),
        ("A", "V") => ["S", "Ω"].map(str::to_owned),
        ("W", "°C") => ["W/K", "K/W"].map(str::to_owned),
        (flux, value) => [format!("{flux}/{value}"), format!("{value}/{flux}")],
    });
    let depths = if problem.dimension == 2 {
        [" per m", " m"]
    } else {
        [""; 2]
    };
    [0, 1].map(|at| {
        let unit = units
            .as_ref()
            .map(|units| format!("{}{}", units[at], depths[at]));
        (names[at], unit)
    })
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
