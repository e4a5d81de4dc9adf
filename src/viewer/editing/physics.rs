//! Edits of a scene's units, materials and point sources.

use glam::DVec3;
use toml_edit::{Item, Table};

use super::contents::Thing;
use super::document::{Document, List, replace, shape_of};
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

    pub fn set_physics(&mut self, physics: Physics) {
        self.set_unit("value", physics.units().map(|[value, _]| value));
        self.set_unit("flux", physics.units().map(|[_, flux]| flux));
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

    /// Changes a thing's material. One that has none of its own gets one before all the others.
    pub fn give_material(&mut self, model: &Model, thing: &Thing, conductivity: f64) {
        let things = model.contents.things.iter();
        let is_own = things
            .filter(|other| other.material == thing.material)
            .count()
            == 1;
        if let Some(table) = thing
            .material
            .and_then(|index| self.table_mut(List::Materials, index))
            && is_own
        {
            replace(&mut table["conductivity"], conductivity.into());
            return self.drop_reference();
        }
        let (list, index) = thing.tables[0];
        let Some(mut own) = self.table(list, index).map(shape_of) else {
            return;
        };
        if let Some(group) = self.group_of(model, thing) {
            own["group"] = group.into();
        }
        own["conductivity"] = conductivity.into();
        // It keeps the source that it shared.
        let shared = thing
            .material
            .and_then(|index| self.table(List::Materials, index));
        if let Some(source) = shared.and_then(|table| table.get("source")) {
            own["source"] = source.clone();
        }
        self.edit_list(List::Materials, |tables| {
            own.set_position(tables.first().and_then(Table::position));
            tables.insert(0, own);
        });
    }

    pub fn remove_material(&mut self, index: usize) {
        if self.table(List::Materials, index).is_some() {
            self.edit_list(List::Materials, |tables| _ = tables.remove(index));
        }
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
