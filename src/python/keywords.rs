//! The keywords of `solve`, which mean what the command line's flags do.

use std::ops::RangeInclusive;

use clap::ValueEnum;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

use super::scene::triples;
use crate::api::{Options, Places, Scene, Slice, USUAL_SIDE};
use crate::error::{Error, Result};
use crate::method::Switches;
use crate::method::pixels::{self, LARGEST_SIDE, Pixels};
use crate::method::settings::name_of;
use crate::method::switches::{SWITCHES, Slot};

/// `keywords` has only those that were given, with `points` and `slice` as arrays of three columns.
pub fn options(scene: &Scene, keywords: &Bound<PyDict>) -> PyResult<Options> {
    let mut options = Options::default();
    let mut wpp = None;
    let mut seconds = None;
    let mut tolerance = None;
    let mut res = None;
    let mut method = None;
    let mut has_switch = false;
    for (name, value) in keywords {
        let keyword = Keyword {
            name: name.extract()?,
            value,
        };
        match keyword.name.as_str() {
            "res" => res = Some(keyword.resolution()?),
            "points" => options.places = Places::Points(triples(&keyword.value.extract()?)?),
            "slice" => {
                let [center, u, v] = keyword.value.extract()?;
                options.places = Places::Slice(Slice { center, u, v });
            }
            "wpp" => wpp = Some(keyword.whole(1..=u32::MAX.into())? as u32),
            "seconds" => seconds = Some(keyword.number()?),
            "tolerance" => tolerance = Some(keyword.number()?),
            "gradient" => options.gradient = keyword.switch()?,
            "totals" => options.totals = keyword.switch()?,
            "matrix" => options.matrix = keyword.switch()?,
            "surface" => options.surface = keyword.switch()?,
            "method" => method = Some(keyword.choice()?),
            "backend" => options.backend = keyword.choice()?,
            "adapter" => {
                options.adapter = Some(
                    keyword
                        .value
                        .extract()
                        .map_err(|_| keyword.error("a string"))?,
                )
            }
            "seed" => options.seed = keyword.whole(0..=u64::MAX)?,
            "grid_memory" => options.grid_memory = keyword.count()? as usize,
            _ => {
                keyword.set_switch(&mut options.switches)?;
                has_switch = true;
            }
        }
    }
    options.method = Options::method_meant(
        method,
        has_switch.then_some(options.switches),
        scene.problem.method,
    );
    options.resolution = res.unwrap_or_else(|| match options.places {
        Places::Slice(slice) => slice.resolution(USUAL_SIDE),
        _ => scene.problem.resolution(USUAL_SIDE),
    });
    Ok(options.with_limits(wpp, seconds, tolerance))
}

struct Keyword<'py> {
    name: String,
    value: Bound<'py, PyAny>,
}

impl Keyword<'_> {
    fn set_switch(&self, switches: &mut Switches) -> Result<()> {
        let Some(switch) = SWITCHES.iter().find(|switch| switch.name == self.name) else {
            return Err(Error::new(format!(
                "`{}` is not a keyword of a solve",
                self.name
            )));
        };
        match (switch.slot)(switches) {
            Slot::OnOff(is_on) => *is_on = self.switch()?,
            Slot::Mis(mis) => *mis = self.choice()?,
            Slot::Preset(preset) => *preset = self.choice()?,
            Slot::Lobes(lobes) => *lobes = self.count()? as usize,
            Slot::Count(count) => *count = self.count()?,
            Slot::OptionalCount(count) => *count = Some(self.count()?),
            Slot::Number(number) => *number = self.number()?,
        }
        switches.note_given(switch);
        Ok(())
    }

    fn error(&self, expected: &str) -> Error {
        Error::new(format!(
            "`{}` must be {expected}, not {:?}",
            self.name, self.value
        ))
    }

    fn word(&self) -> Option<String> {
        self.value.extract().ok()
    }

    fn number(&self) -> Result<f64> {
        self.value
            .extract()
            .ok()
            .filter(|_| !self.value.is_instance_of::<PyBool>())
            .ok_or_else(|| self.error("a number"))
    }

    fn whole(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let expected = || {
            self.error(&format!(
                "a whole number from {} to {}",
                range.start(),
                range.end()
            ))
        };
        whole(&self.value)
            .filter(|number| range.contains(number))
            .ok_or_else(expected)
    }

    fn count(&self) -> Result<u32> {
        self.whole(0..=u32::MAX.into()).map(|count| count as u32)
    }

    fn switch(&self) -> Result<bool> {
        match self.word().as_deref() {
            Some("on") => Ok(true),
            Some("off") => Ok(false),
            _ => self
                .value
                .extract()
                .map_err(|_| self.error("True or False")),
        }
    }

    fn choice<T: ValueEnum>(&self) -> Result<T> {
        let names: Vec<String> = T::value_variants()
            .iter()
            .map(|own| format!("'{}'", name_of(own.clone())))
            .collect();
        let chosen = self.word().and_then(|word| T::from_str(&word, false).ok());
        chosen.ok_or_else(|| self.error(&format!("one of {}", names.join(", "))))
    }

    fn resolution(&self) -> Result<[usize; 2]> {
        let side = |value: &Bound<PyAny>| usize::try_from(whole(value)?).ok();
        let size = match (self.word(), self.value.extract::<[Bound<PyAny>; 2]>()) {
            (Some(word), _) => pixels::parse_size(&word),
            (None, Ok([width, height])) => side(&width).zip(side(&height)).map(Into::into),
            (None, Err(_)) => side(&self.value).map(|side| [side; 2]),
        };
        let expected = || {
            self.error(&format!(
                "N or (width, height), each from 1 to {LARGEST_SIDE}"
            ))
        };
        size.filter(|&size| Pixels::allows(size))
            .ok_or_else(expected)
    }
}

/// A float will do, as in `wpp=1e4`, while it holds every whole number up to itself.
fn whole(value: &Bound<PyAny>) -> Option<u64> {
    let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..=2f64.powi(53)).contains(number);
    let of_float = || {
        value
            .extract::<f64>()
            .ok()
            .filter(is_whole)
            .map(|number| number as u64)
    };
    value
        .extract()
        .ok()
        .or_else(of_float)
        .filter(|_| !value.is_instance_of::<PyBool>())
}
