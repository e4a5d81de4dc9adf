//! Edits of a scene's units, equation and point sources.

use glam::DVec3;
use toml_edit::{Item, Table};

use super::document::{Document, Kind, List, replace};
use super::figure::Digits;
use super::model::Model;
use super::words::Physics;
use crate::scene::rounded;

/// A number however it was written.
pub(super) fn number(item: Option<&Item>) -> Option<f64> {
    item.and_then(|number| {
        number
            .as_float()
            .or(number.as_integer().map(|whole| whole as f64))
    })
}

impl Document {
    /// `None` leaves the key out.
    fn set_unit(&mut self, key: &str, unit: Option<&str>) {
        let units = self.toml.entry("units").or_insert(toml_edit::table());
        match unit {
            Some(unit) => replace(&mut units[key], unit.into()),
            None => _ = units.as_table_like_mut().map(|units| units.remove(key)),
        }
        if units.as_table_like().is_some_and(|units| units.is_empty()) {
            self.toml.remove("units");
        }
    }

    /// A conductivity means nothing in another physics, so each is converted.
    pub fn set_physics(&mut self, from: Physics, physics: Physics) {
        let converted = |item: Option<&Item>| physics.converted(from, number(item).unwrap_or(1.0));
        let given = self.toml.get("pde").and_then(|pde| pde.get("conductivity"));
        // What is round the bodies of a field is air.
        let around = match (from, physics) {
            (Physics::Heat | Physics::Current, Physics::Electrostatics) => {
                physics.conductivity_unit()
            }
            _ => converted(given),
        };
        if around != number(given).unwrap_or(1.0) {
            self.set_conductivity(around);
        }
        for index in 0..self.list(List::Materials).count() {
            if let Some(table) = self.table_mut(List::Materials, index) {
                let conductivity = converted(table.get("conductivity"));
                replace(&mut table["conductivity"], conductivity.into());
            }
        }
        if physics.name_of(Kind::Convection).is_none() {
            self.drop_convection();
        }
        self.set_unit("value", physics.units().map(|[value, _]| value));
        self.set_unit("flux", physics.units().map(|[_, flux]| flux));
    }

    /// Air insulates against a current or a field. If nothing else would hold a level, it grounds.
    fn drop_convection(&mut self) {
        let has = |kind: Kind| move |table: &Table| table.contains_key(kind.key());
        let is_held = self.list(List::Boundaries).any(has(Kind::Dirichlet));
        let kind = if is_held {
            Kind::Neumann
        } else {
            Kind::Dirichlet
        };
        let are_in_air: Vec<bool> = self
            .list(List::Boundaries)
            .map(has(Kind::Convection))
            .collect();
        for entry in (0..are_in_air.len()).filter(|&entry| are_in_air[entry]) {
            self.set_condition(entry, kind, 0.into());
        }
    }

    pub fn set_length(&mut self, length: Option<&str>) {
        self.set_unit("length", length);
        self.drop_reference();
    }

    pub fn set_conductivity(&mut self, conductivity: f64) {
        replace(
            &mut self.toml.entry("pde").or_insert(toml_edit::table())["conductivity"],
            conductivity.into(),
        );
        self.drop_reference();
    }

    pub fn set_outside(&mut self, is_outside: bool) {
        if is_outside {
            replace(
                &mut self.toml.entry("domain").or_insert(toml_edit::table())["outside"],
                true.into(),
            );
        } else {
            self.toml.remove("domain");
        }
        self.drop_reference();
    }

    /// It has the last one's power. Returns its place in the list.
    pub fn add_point_source(&mut self, model: &Model, at: DVec3) -> usize {
        let problem = &model.problem;
        let last = model.scene.point_sources.last();
        let power = last.map_or(problem.scaling.flux(), |source| source.power);
        let mut table = Table::new();
        table["at"] = Digits::of(problem).vector(at).into();
        table["power"] = rounded(power, power.abs()).into();
        self.edit_list(List::PointSources, |tables| tables.push(table));
        self.list(List::PointSources).count() - 1
    }

    pub fn set_power(&mut self, index: usize, power: f64) {
        if let Some(table) = self.table_mut(List::PointSources, index) {
            replace(&mut table["power"], power.into());
        }
        self.drop_reference();
    }
}
