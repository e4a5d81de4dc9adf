//! Edits of a scene's units, materials and point sources.

use glam::DVec3;
use toml_edit::{Array, ArrayOfTables, Item, Table};

use super::document::{Document, replace};
use super::model::Model;
use super::words::Physics;
use crate::scene::rounded;

/// One body of a boundary's mesh, as a `[[material]]` can name it.
#[derive(Debug, Clone, PartialEq)]
pub struct NamedBody {
    /// A boundary entry that names the mesh.
    pub entry: usize,
    /// `None` if it is the whole mesh.
    pub group: Option<String>,
}

impl NamedBody {
    /// The smallest group that has all of a face's shell. `None` if the mesh has several shells,
    /// and no such group.
    pub fn of_face(model: &Model, face: usize) -> Option<Self> {
        let (problem, (part, polygon)) = (&model.problem, model.problem.polygon_of(face)?);
        let shell_of = &problem.assembly.shell_of;
        let shell = shell_of[problem.sources[face].face as usize];
        let own: Vec<usize> = part
            .faces()
            .filter(|&face| shell_of[face] == shell)
            .map(|face| part.polygon_of(face))
            .collect();
        let names = part
            .mesh
            .groups
            .iter()
            .filter(|(_, run)| run.contains(&polygon))
            .map(|(name, _)| name);
        let sizes = names.filter_map(|name| {
            let members = part.mesh.members(Some(name));
            own.iter()
                .all(|&polygon| members[polygon])
                .then(|| (members.iter().filter(|&&is_in| is_in).count(), name))
        });
        let group = sizes.min().map(|(_, name)| name.clone());
        let is_alone = part
            .faces()
            .all(|face| shell_of[face] == shell || shell_of[face] == u32::MAX);
        (group.is_some() || is_alone).then(|| Self {
            entry: part.entries[0],
            group,
        })
    }
}

/// A number however it was written.
pub(super) fn number(item: Option<&Item>) -> Option<f64> {
    item.and_then(|number| {
        number
            .as_float()
            .or(number.as_integer().map(|whole| whole as f64))
    })
}

impl Document {
    fn list(&self, key: &str) -> impl Iterator<Item = &Table> {
        self.toml
            .get(key)
            .and_then(Item::as_array_of_tables)
            .into_iter()
            .flatten()
    }

    /// Changes one of the lists of tables, which is left out of the file while it is empty.
    fn edit_list(&mut self, key: &str, change: impl FnOnce(&mut Vec<Table>)) {
        let mut tables: Vec<Table> = self.list(key).cloned().collect();
        change(&mut tables);
        if tables.is_empty() {
            self.toml.remove(key);
        } else {
            self.toml[key] = Item::ArrayOfTables(ArrayOfTables::from_iter(tables));
        }
        self.drop_reference();
    }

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

    /// What each is called, and its conductivity.
    pub fn materials(&self) -> Vec<(String, f64)> {
        let material = |table: &Table| {
            let name = ["group", "mesh"]
                .into_iter()
                .find_map(|key| table.get(key)?.as_str())
                .unwrap_or("a box");
            (
                name.to_owned(),
                number(table.get("conductivity")).unwrap_or(1.0),
            )
        };
        self.list("material").map(material).collect()
    }

    /// A body that has none yet gets a material before all the others, so that it is all its own.
    pub fn give_material(&mut self, body: &NamedBody, conductivity: f64) {
        let Some(boundary) = self.list("boundary").nth(body.entry) else {
            return;
        };
        let mut own = super::document::shape_of(boundary);
        body.group
            .iter()
            .for_each(|group| own["group"] = group.into());
        let written = |table: &Table| {
            ["mesh", "group", "box"].map(|key| {
                table
                    .get(key)
                    .map(|item| item.to_string().trim().to_owned())
            })
        };
        self.edit_list("material", |tables| {
            let at = tables
                .iter()
                .position(|table| written(table) == written(&own))
                .unwrap_or_else(|| {
                    own.set_position(tables.first().and_then(Table::position));
                    tables.insert(0, own);
                    0
                });
            replace(&mut tables[at]["conductivity"], conductivity.into());
        });
    }

    /// `None` removes it.
    pub fn set_material(&mut self, index: usize, conductivity: Option<f64>) {
        self.edit_list("material", |tables| match conductivity {
            Some(conductivity) => replace(&mut tables[index]["conductivity"], conductivity.into()),
            None => _ = tables.remove(index),
        });
    }

    pub fn powers(&self) -> Vec<f64> {
        self.list("point_source")
            .map(|table| number(table.get("power")).unwrap_or(0.0))
            .collect()
    }

    /// An index past the last adds one, with the last one's power.
    pub fn move_point_source(&mut self, model: &Model, index: usize, to: DVec3) {
        let (problem, power) = (
            &model.problem,
            self.powers()
                .last()
                .copied()
                .unwrap_or(model.problem.scaling.flux()),
        );
        let at: Array = (0..problem.dimension)
            .map(|axis| rounded(to[axis], 1e-2 * problem.frame.scale))
            .collect();
        self.edit_list("point_source", |tables| {
            if index == tables.len() {
                tables.push(Table::from_iter([
                    ("at", 0.0),
                    ("power", rounded(power, power.abs())),
                ]));
            }
            replace(&mut tables[index]["at"], at.into());
        });
    }

    /// `None` removes it.
    pub fn set_power(&mut self, index: usize, power: Option<f64>) {
        self.edit_list("point_source", |tables| match power {
            Some(power) => replace(&mut tables[index]["power"], power.into()),
            None => _ = tables.remove(index),
        });
    }
}
