//! The tables of a scene file that give units, materials, point sources and open space.

use toml::Spanned;

use super::Reader;
use crate::error::{Result, suggestion};
use crate::scene::expr::{Scope, Value};
use crate::scene::physics::{Body, LENGTHS, Material, OpenSpace, PointSource, Units};
use crate::scene::tables::{DomainTable, MaterialTable, PointSourceTable, UnitsTable};

/// Beyond these, a ratio of two conductivities would leave single precision.
const CONDUCTIVITIES: std::ops::RangeInclusive<f64> = 1e-18..=1e18;

impl Reader<'_> {
    pub(super) fn units(&self, table: &UnitsTable) -> Result<Units> {
        let length = |name: &Spanned<String>| {
            LENGTHS
                .into_iter()
                .find(|(known, _)| known == name.get_ref())
                .ok_or_else(|| {
                    let names = LENGTHS.map(|(known, _)| known);
                    let hint = suggestion(name.get_ref(), names);
                    self.error(
                        name,
                        format!(
                            "`length` is one of {}, not \"{name}\"{hint}",
                            names.join(", ")
                        ),
                    )
                })
        };
        let length = table.length.as_ref().map(length).transpose()?;
        Ok(Units {
            length,
            value: table.value.clone(),
            flux: table.flux.clone(),
        })
    }

    pub(super) fn conductivity(&self, number: &Spanned<f64>) -> Result<f64> {
        let refuse = || {
            self.error(
                number,
                "`conductivity` is a positive number, from 1e-18 to 1e18",
            )
        };
        Some(*number.get_ref())
            .filter(|number| CONDUCTIVITIES.contains(number))
            .ok_or_else(refuse)
    }

    pub(super) fn material(&mut self, entry: &Spanned<MaterialTable>) -> Result<Material> {
        let table = entry.get_ref();
        let whole = |mesh| Body::Mesh(mesh, None);
        let (body, label) = match (&table.mesh, &table.cuboid, &table.ball, &table.polyline) {
            (Some(name), None, None, None) => (
                Body::Mesh(self.mesh(name)?, table.group.clone()),
                name.get_ref().as_str(),
            ),
            _ if table.group.is_some() && table.mesh.is_none() => {
                return Err(self.error(
                    entry,
                    "a material has a `mesh` and perhaps a `group`, or else a shape with no group",
                ));
            }
            (None, Some(cuboid), None, None) if cuboid.rotate.is_none() => {
                (Body::Box(self.corners(cuboid)?), "the box")
            }
            (None, Some(cuboid), None, None) => (whole(self.cuboid(cuboid)?), "the box"),
            (None, None, Some(ball), None) => (whole(self.ball(ball)?), "the ball"),
            (None, None, None, Some(points)) => (whole(self.polyline(points)?), "the polyline"),
            _ => {
                let cause = "a material has a `mesh` and perhaps a `group`, or else a `box`, a `ball` or a `polyline`";
                return Err(self.error(entry, cause));
            }
        };
        if let (Some(power), Some(_)) = (&table.power, &table.source) {
            return Err(self.error(power, "a material has `power` or `source`, not both"));
        }
        Ok(Material {
            power: table
                .power
                .as_ref()
                .map(|power| self.power(power))
                .transpose()?,
            body,
            label: label.to_owned(),
            name: table.name.clone(),
            line: self.text.line_of(entry.span().start),
            conductivity: self.conductivity(&table.conductivity)?,
            source: table
                .source
                .as_ref()
                .map(|source| self.value(source, "source", Scope::Domain))
                .transpose()?,
        })
    }

    pub(super) fn power(&self, number: &Spanned<f64>) -> Result<f64> {
        let refuse = || self.error(number, "`power` is a finite number");
        Some(*number.get_ref())
            .filter(|&number| (number as f32).is_finite())
            .ok_or_else(refuse)
    }

    pub(super) fn point_source(&self, entry: &Spanned<PointSourceTable>) -> Result<PointSource> {
        let table = entry.get_ref();
        Ok(PointSource {
            name: table.name.clone(),
            at: self.vector(&table.at, "at")?,
            power: self.power(&table.power)?,
            line: self.text.line_of(entry.span().start),
        })
    }

    pub(super) fn open_space(&self, table: &DomainTable) -> Result<Option<OpenSpace>> {
        let outside = table.outside.as_ref().filter(|outside| *outside.get_ref());
        let far = match &table.far {
            None => Value::constant(0.0),
            Some(far) if outside.is_none() => {
                return Err(self.error(far, "`far` needs `outside = true`"));
            }
            Some(far) if self.dimension == 2 => {
                return Err(self.error(
                    far,
                    "`far` is for 3D: in 2D, u is the bounded solution, whatever it tends to",
                ));
            }
            Some(far) => {
                let is_number = |value: &Value| {
                    value.0.iter().all(|channel| {
                        channel
                            .as_constant()
                            .is_some_and(|far| (far as f32).is_finite())
                    })
                };
                let refuse = || self.error(far, "`far` is a number, or a list of three");
                Some(self.value(far, "far", Scope::Domain)?)
                    .filter(is_number)
                    .ok_or_else(refuse)?
            }
        };
        Ok(outside.map(|_| OpenSpace { far }))
    }
}
