//! Edits of an assembly's bodies: their materials and their power, and making conductors of them.

use toml_edit::{InlineTable, Table, Value};

use super::contents::Thing;
use super::document::{Document, List, replace, shape_of};
use super::figure::Digits;
use super::model::Model;
use super::words::Physics;

/// The air round conductors reaches this many diagonals beyond them.
const AIR_MARGIN: f64 = 1.0;

impl Document {
    /// Returns a table that names just one thing.
    fn table_for(&mut self, model: &Model, thing: &Thing) -> Option<Table> {
        let (list, index) = thing.tables[0];
        let mut table = self.table(list, index).map(shape_of)?;
        if let Some(group) = self.group_of(model, thing) {
            table["group"] = group.into();
        }
        Some(table)
    }

    /// Returns the place of a thing's own material. One that has none gets one like what filled it.
    fn own_material(&mut self, model: &Model, thing: &Thing) -> Option<usize> {
        if let Some(index) = model.contents.own_material(thing) {
            return Some(index);
        }
        let mut own = self.table_for(model, thing)?;
        own["conductivity"] = model.scene.conductivity.into();
        if let Some(shared) = thing
            .material
            .and_then(|index| self.table(List::Materials, index))
        {
            for key in ["conductivity", "source"]
                .into_iter()
                .filter(|key| shared.contains_key(key))
            {
                own[key] = shared[key].clone();
            }
        }
        // A point takes the first material that holds it, so a body goes before any that may be
        // round it.
        let place = thing
            .material
            .unwrap_or(usize::MAX)
            .min(model.first_material_round(thing));
        self.edit_list(List::Materials, |tables| {
            own.set_position(
                tables
                    .get(place)
                    .or(tables.last())
                    .and_then(Table::position),
            );
            tables.insert(place, own);
        });
        Some(place)
    }

    /// Sets `conductivity`, `power` or `source` for one thing.
    pub fn set_of_body(&mut self, model: &Model, thing: &Thing, key: &str, value: Value) {
        let index = self.own_material(model, thing);
        let Some(table) = index.and_then(|index| self.table_mut(List::Materials, index)) else {
            return;
        };
        match key {
            "power" => _ = table.remove("source"),
            "source" => _ = table.remove("power"),
            _ => {}
        }
        replace(&mut table[key], value);
        self.drop_reference();
    }

    pub fn remove_material(&mut self, index: usize) {
        if self.table(List::Materials, index).is_some() {
            self.edit_list(List::Materials, |tables| _ = tables.remove(index));
        }
    }

    /// Holds a body at one value, and so takes it out of the domain. The first conductor is at 1, and
    /// the others at 0.
    pub fn make_conductor(&mut self, model: &Model, thing: &Thing) {
        let Some(mut table) = self.table_for(model, thing) else {
            return;
        };
        if let Some(index) = model.contents.own_material(thing) {
            self.remove_material(index);
        }
        if Physics::of(&model.problem.units) == Physics::Electrostatics {
            self.add_air(model, thing);
        }
        table["name"] = thing.name.as_str().into();
        table["role"] = "cavity".into();
        let is_conductor = |own: &&Table| own.contains_key("group") && own.contains_key("role");
        let place = self.list(List::Boundaries).take_while(is_conductor).count();
        table["dirichlet"] = i64::from(place == 0).into();
        // It goes after the other conductors, and before any entry that would take its faces.
        self.edit_list(List::Boundaries, |tables| {
            table.set_position(
                tables
                    .get(place)
                    .or(tables.last())
                    .and_then(Table::position),
            );
            tables.insert(place, table);
        });
    }

    /// A field reaches out of an assembly. So its outer faces become no boundary, its other bodies
    /// become materials, and an insulated box of air goes round it.
    fn add_air(&mut self, model: &Model, conductor: &Thing) {
        let things = &model.contents.things;
        let is_sibling = |thing: &&Thing| thing.tables == conductor.tables;
        let is_enclosed = things
            .iter()
            .any(|thing| !is_sibling(&thing) && thing.is_container(&model.problem));
        if is_enclosed || model.problem.far.is_some() {
            return;
        }
        let is_bare = |thing: &&Thing| {
            thing.material.is_none()
                && thing.key != conductor.key
                && !model.problem.is_obstacle(&thing.faces)
        };
        for thing in things.iter().filter(is_sibling).filter(is_bare) {
            if let Some(mut table) = self.table_for(model, thing) {
                table["conductivity"] = model.scene.conductivity.into();
                self.edit_list(List::Materials, |tables| tables.push(table));
            }
        }

        let extent = model.problem.extent;
        let room = extent.grown(AIR_MARGIN * extent.diagonal());
        let digits = Digits::of(&model.problem);
        let corners = [("min", room.min), ("max", room.max)]
            .map(|(key, corner)| (key, digits.vector(corner)));
        let mut air = Table::new();
        air["box"] = InlineTable::from_iter(corners).into();
        air["name"] = "air".into();
        air["role"] = "solid".into();
        air["neumann"] = 0.into();
        let mut entries = 0..;
        self.edit_list(List::Boundaries, |tables| {
            tables.retain(|table| {
                let is_own = entries
                    .next()
                    .is_some_and(|entry| conductor.tables.contains(&(List::Boundaries, entry)));
                !is_own || table.contains_key("role")
            });
            tables.push(air);
        });
        // The picture stays on the part.
        self.set_slice(&model.problem.slice, model.problem.dimension);
    }
}

impl Model {
    /// Returns the place of the first material whose bounds hold a thing's, or else the list's end.
    fn first_material_round(&self, thing: &Thing) -> usize {
        let inner = thing.bounds.grown(-1e-6 * thing.bounds.diagonal());
        let things = self.contents.things.iter();
        let round =
            things.filter(|other| other.bounds.holds(inner.min) && other.bounds.holds(inner.max));
        let first = round.filter_map(|other| other.material).min();
        first.unwrap_or(self.scene.materials.len())
    }
}
