//! Edits that move, bend, name, copy and delete the things in a scene.

use glam::DVec3;
use toml_edit::{ArrayOfTables, Item, Table, Value};

use super::contents::{Key, Thing};
use super::document::{Document, List, replace};
use super::figure::{Digits, Figure, points, turn, vector, written_turn};
use super::model::Model;
use super::physics::number;
use crate::scene::rounded;
use crate::scene::transform::{Bend, Motion};

const FILE_KEYS: [&str; 2] = ["mesh", "curves"];

fn file_of(table: &Table) -> Option<&str> {
    FILE_KEYS
        .into_iter()
        .find_map(|key| table.get(key)?.as_str())
}

/// Counts from 0, as the file does from 1.
fn body_of(transform: &Table) -> Option<u32> {
    Some(transform.get("body")?.as_integer()? as u32 - 1)
}

fn is_on(table: &Table, key: &str) -> bool {
    table.get(key).and_then(Item::as_bool) == Some(true)
}

impl Document {
    pub fn file_of(&self, list: List, index: usize) -> Option<&str> {
        file_of(self.table(list, index)?)
    }

    pub fn figure_of(&self, thing: &Thing) -> Option<Figure> {
        let (list, index) = thing.tables[0];
        Figure::of(self.table(list, index)?)
    }

    /// A shape goes by the name of its last table, which takes what the others leave of it.
    pub(super) fn name_of_figure(&self, tables: &[(List, usize)]) -> String {
        let table = tables
            .last()
            .and_then(|&(list, index)| self.table(list, index));
        let name = table.and_then(|table| table.get("name")?.as_str());
        let noun = || Some(Figure::of(table?)?.noun(self.dimension()));
        name.or_else(noun).unwrap_or_default().to_owned()
    }

    /// Returns the names that transforms give within a file, in order, each with its body if it says.
    pub(super) fn names_of_bodies(&self, file: &str) -> Vec<(Option<u32>, &str)> {
        let own = self
            .list(List::Transforms)
            .filter(|table| file_of(table) == Some(file));
        own.filter_map(|table| {
            let body = if is_on(table, "copy") {
                None
            } else {
                body_of(table)
            };
            Some((body, table.get("name")?.as_str()?))
        })
        .collect()
    }

    /// Returns a new transform of a body, which does nothing yet.
    fn transform_of(&self, thing: &Thing) -> Option<Table> {
        let Key::Body { file, number } = &thing.key else {
            return None;
        };
        let (list, index) = thing.tables[0];
        let first = self.table(list, index)?;
        let key = FILE_KEYS.into_iter().find(|key| first.contains_key(key))?;
        let mut table = Table::from_iter([(key, file)]);
        if !thing.is_alone {
            table["body"] = (i64::from(*number) + 1).into();
        }
        Some(table)
    }

    /// Changes the last transform that acts on a body, if that is the body's own. Otherwise it adds one.
    fn edit_transform(&mut self, thing: &Thing, change: impl FnOnce(&mut Table)) {
        let Some(new) = self.transform_of(thing) else {
            return;
        };
        self.edit_list(List::Transforms, |tables| {
            let is_of_another = |old: &Table| {
                let are_apart = body_of(old).zip(body_of(&new)).is_some_and(|(a, b)| a != b);
                file_of(old) != file_of(&new) || (are_apart && !is_on(old, "copy"))
            };
            let last = tables.iter_mut().rfind(|old| !is_of_another(old));
            match last {
                Some(old)
                    if body_of(old) == body_of(&new)
                        && !old.contains_key("group")
                        && !is_on(old, "copy") =>
                {
                    change(old)
                }
                _ => {
                    let mut new = new;
                    change(&mut new);
                    tables.push(new);
                }
            }
        });
    }

    pub fn move_thing(&mut self, model: &Model, thing: &Thing, motion: &Motion) {
        let digits = Digits::of(&model.problem);
        for &entry in &thing.entries {
            if let Some(table) = self.table_mut(List::Boundaries, entry) {
                carry_selection(table, motion, digits, |point| {
                    is_nearest(model, thing, entry, point)
                });
            }
        }
        if matches!(thing.key, Key::Body { .. }) {
            self.edit_transform(thing, |table| {
                add_motion(table, motion, thing.center(), digits)
            });
        } else {
            for &(list, index) in &thing.tables {
                if let Some(table) = self.table_mut(list, index) {
                    move_table(table, motion, digits);
                }
            }
        }
        self.keep_obstacle(model, thing);
        self.drop_reference();
    }

    /// A body that is a cavity only by its place would become a solid where it met another. This gives
    /// it its role.
    fn keep_obstacle(&mut self, model: &Model, thing: &Thing) {
        let problem = &model.problem;
        let holds = |other: &Thing| {
            thing.bounds.holds(other.bounds.min) && thing.bounds.holds(other.bounds.max)
        };
        let mut others = model
            .contents
            .things
            .iter()
            .filter(|other| other.key != thing.key && !other.faces.is_empty());
        if !problem.is_obstacle(&thing.faces) || others.any(holds) {
            return;
        }
        let is_plain = |&&entry: &&usize| model.entries[entry].selected.is_empty();
        let Some(&entry) = thing.entries.iter().rfind(is_plain) else {
            return;
        };
        if model.entries[entry].role.is_some() {
            return;
        }
        let mut sharers = model
            .contents
            .things
            .iter()
            .filter(|other| other.entries.contains(&entry));
        let role = problem.obstacle_role().name();
        if sharers.all(|other| problem.is_obstacle(&other.faces)) {
            if let Some(table) = self.table_mut(List::Boundaries, entry) {
                table["role"] = role.into();
            }
        } else if let Some(group) = self.group_of(model, thing) {
            self.edit_list(List::Boundaries, |tables| {
                let mut own = tables[entry].clone();
                own.decor_mut().clear();
                own.remove("name");
                own["group"] = group.into();
                own["role"] = role.into();
                tables.insert(entry, own);
            });
        }
    }

    pub fn bend(&mut self, model: &Model, thing: &Thing, bend: &Bend) {
        let digits = Digits::of(&model.problem);
        if let Some(Figure::Polyline(points)) = self.figure_of(thing) {
            let bent = points.into_iter().map(|point| bend.apply(point)).collect();
            return self.set_figure(model, thing, &Figure::Polyline(bent));
        }
        let Some(mut table) = self.transform_of(thing) else {
            return;
        };
        let keys = [
            ("at", digits.vector(bend.at)),
            ("by", digits.vector(bend.by)),
            ("radius", digits.length(bend.radius)),
        ];
        table["bend"] = Value::from_iter(keys).into();
        self.edit_list(List::Transforms, |tables| tables.push(table));
    }

    pub fn set_figure(&mut self, model: &Model, thing: &Thing, figure: &Figure) {
        for &(list, index) in &thing.tables {
            if let Some(table) = self.table_mut(list, index) {
                figure.write(table, Digits::of(&model.problem));
            }
        }
        self.drop_reference();
    }

    pub fn rename(&mut self, thing: &Thing, name: &str) {
        if let Some(mut table) = self.transform_of(thing) {
            // The old name stays a group, since entries may go by it.
            table["name"] = name.into();
            self.edit_list(List::Transforms, |tables| tables.push(table));
        } else if let Some(&(list, index)) = thing.tables.last() {
            self.set_name(list, index, name);
        }
    }

    /// Returns a group that is just one body, and makes one if need be. A thing that is all of its
    /// shape needs none.
    pub fn group_of(&mut self, model: &Model, thing: &Thing) -> Option<String> {
        if thing.is_alone {
            return None;
        }
        if thing.is_group(&thing.name) {
            return Some(thing.name.clone());
        }
        let is_taken = thing.mesh.groups.iter().any(|group| group.0 == thing.name);
        let name = if is_taken {
            model.contents.free_name(&thing.name)
        } else {
            thing.name.clone()
        };
        self.rename(thing, &name);
        Some(name)
    }

    /// Returns the copy's name.
    pub fn duplicate(&mut self, model: &Model, thing: &Thing, shift: DVec3) -> String {
        let digits = Digits::of(&model.problem);
        let name = model.contents.free_name(&thing.name);
        if let Some(mut table) = self.transform_of(thing) {
            table["copy"] = true.into();
            table["name"] = name.as_str().into();
            table["translate"] = digits.vector(shift).into();
            self.keep_obstacle(model, thing);
            self.edit_list(List::Transforms, |tables| tables.push(table));
            return name;
        }
        self.keep_obstacle(model, thing);
        let motion = Motion::shifting(shift);
        for &(list, index) in &thing.tables {
            let Some(mut table) = self.table(list, index).cloned() else {
                continue;
            };
            table.decor_mut().clear();
            table.set_position(None);
            table.remove("name");
            if thing.tables.last() == Some(&(list, index)) {
                table["name"] = name.as_str().into();
            }
            carry_selection(&mut table, &motion, digits, |_| true);
            move_table(&mut table, &motion, digits);
            self.edit_list(list, |tables| tables.push(table));
        }
        name
    }

    pub fn delete(&mut self, model: &Model, thing: &Thing) {
        let things = model.contents.things.iter();
        let siblings: Vec<&Thing> = things
            .filter(|other| other.tables == thing.tables && other.key != thing.key)
            .collect();
        let transform = self.transform_of(thing);
        // A table goes with the thing unless it has more of the file.
        let mut doomed = thing.tables.clone();
        if !siblings.is_empty() {
            for &entry in &thing.entries {
                if let Some(table) = self.table_mut(List::Boundaries, entry) {
                    edit_selection(table, |items| {
                        items.retain(|item| {
                            !first_point(item)
                                .is_some_and(|point| is_nearest(model, thing, entry, point))
                        })
                    });
                }
            }
            doomed.retain(|&(list, index)| {
                self.table(list, index).is_some_and(|table| {
                    let group = table.get("group").and_then(Item::as_str);
                    let has_no_items = table
                        .get("select")
                        .and_then(Item::as_array)
                        .is_some_and(|items| items.is_empty());
                    has_no_items || group.is_some_and(|group| lies_within(thing, group))
                })
            });
        }
        for &(list, index) in doomed.iter().rev() {
            self.edit_list(list, |tables| _ = tables.remove(index));
        }
        let Some(mut transform) = transform else {
            return;
        };
        self.edit_list(List::Transforms, |tables| {
            if siblings.is_empty() {
                tables.retain(|table| file_of(table) != file_of(&transform));
            } else {
                transform["remove"] = true.into();
                tables.push(transform);
            }
        });
    }
}

/// Whether a group has nothing but a body's polygons.
fn lies_within(thing: &Thing, group: &str) -> bool {
    let members = thing.mesh.members(Some(group));
    (0..members.len())
        .all(|polygon| !members[polygon] || thing.polygons.binary_search(&polygon).is_ok())
}

/// Whether a point of an entry's `select` is on one thing, rather than on another that has the entry.
fn is_nearest(model: &Model, thing: &Thing, entry: usize, point: DVec3) -> bool {
    let distance = |thing: &Thing| thing.distance(point, model.problem.dimension);
    let mut others = model
        .contents
        .things
        .iter()
        .filter(|other| other.key != thing.key && other.entries.contains(&entry));
    others.all(|other| distance(thing) <= distance(other))
}

/// Moves a table's own shape, or its point.
fn move_table(table: &mut Table, motion: &Motion, digits: Digits) {
    if let Some(figure) = Figure::of(table) {
        figure.moved(motion).write(table, digits);
    } else if let Some(at) = vector(table.get("at")) {
        replace(&mut table["at"], digits.vector(motion.apply(at)));
    }
}

/// Has a transform do another motion after its own. `center` is where the body is before that.
pub(super) fn add_motion(table: &mut Table, motion: &Motion, center: DVec3, digits: Digits) {
    let earlier = Motion {
        scale: number(table.get("scale")).unwrap_or(1.0),
        turn: turn(table.get("rotate")),
        shift: vector(table.get("translate")).unwrap_or_default(),
    };
    let both = motion.after(&earlier);
    for key in ["scale", "rotate", "translate"] {
        table.remove(key);
    }
    let scale = rounded(both.scale, 1e-4 * both.scale);
    if scale != 1.0 {
        table["scale"] = scale.into();
    }
    if let Some(rotate) = written_turn(both.turn) {
        table["rotate"] = rotate.into();
    }
    // The shift makes up for their rounding, which far from the origin would move the body.
    let first_center = earlier.inverse().apply(center);
    let shift = motion.apply(center) - turn(table.get("rotate")) * (scale * first_center);
    table["translate"] = digits.vector(shift).into();
}

/// Changes the items of a table's `select`, if it has one.
pub(super) fn edit_selection(table: &mut Table, change: impl FnOnce(&mut Vec<Table>)) {
    let Some(Ok(items)) = table.get("select").cloned().map(Item::into_array_of_tables) else {
        return;
    };
    let mut items: Vec<Table> = items.into_iter().collect();
    change(&mut items);
    let items = ArrayOfTables::from_iter(items)
        .into_iter()
        .map(Table::into_inline_table);
    table.remove("select");
    table["select"] = super::document::one_to_a_line(items.collect()).into();
}

fn first_point(item: &Table) -> Option<DVec3> {
    let single = ["face", "shell"]
        .into_iter()
        .find_map(|key| vector(item.get(key)));
    single.or_else(|| {
        ["brush", "stroke"]
            .into_iter()
            .find_map(|key| points(item.get(key))?.first().copied())
    })
}

/// Faces are selected by their place, so those places must go with a body that moves.
fn carry_selection(
    table: &mut Table,
    motion: &Motion,
    digits: Digits,
    is_on_it: impl Fn(DVec3) -> bool,
) {
    let carry = |item: &mut Table| {
        for key in ["face", "shell"] {
            if let Some(at) = vector(item.get(key)) {
                item[key] = digits.vector(motion.apply(at)).into();
            }
        }
        for key in ["brush", "stroke"] {
            if let Some(path) = points(item.get(key)) {
                let moved: Vec<DVec3> = path.into_iter().map(|point| motion.apply(point)).collect();
                item[key] = digits.points(&moved).into();
            }
        }
        if let Some(normal) = vector(item.get("normal")) {
            item["normal"] = digits.direction(motion.turn * normal).into();
        }
        for (key, power) in [("radius", 1), ("area", digits.dimension as i32 - 1)] {
            if let Some(size) = number(item.get(key)) {
                let scaled = size * motion.scale.powi(power);
                item[key] = rounded(scaled, scaled / 10.0).into();
            }
        }
    };
    edit_selection(table, |items| {
        for item in items {
            if first_point(item).is_some_and(&is_on_it) {
                carry(item);
            }
        }
    });
}
