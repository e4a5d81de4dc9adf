//! Edits of the contacts, which keep to their materials while those are added, renamed and removed.

use toml_edit::{Array, Item, Table, Value};

use super::document::{Document, List, replace};
use super::model::Model;
use super::physics::number;

impl Document {
    /// Sets `resistance` or `gap` between two materials. A contact that has neither is taken out.
    pub fn set_contact(&mut self, model: &Model, materials: [usize; 2], key: &str, value: f64) {
        let contacts = &model.scene.contacts;
        let known = contacts.iter().position(|own| own.joins(materials));
        let titles = materials.map(|index| self.lasting_title(index));
        self.edit_list_alone(List::Contacts, |tables| {
            let index = known.unwrap_or_else(|| {
                let mut table = Table::new();
                table["between"] = Array::from_iter(titles).into();
                tables.push(table);
                tables.len() - 1
            });
            replace(&mut tables[index][key], value.into());
            let is_zero = |key: &str| number(tables[index].get(key)).unwrap_or(0.0) == 0.0;
            if is_zero("resistance") && is_zero("gap") {
                tables.remove(index);
            }
        });
    }

    /// Makes a change to the materials. A contact follows one that is renamed, and goes with one
    /// that is removed.
    pub(super) fn keeping_contacts(&mut self, change: impl FnOnce(&mut Self)) {
        if self.list(List::Contacts).next().is_none() {
            return change(self);
        }
        // A number would mean another material once the list has changed.
        let titles = self.titles();
        self.rewrite_contacts(|document, name| {
            let named = titles.iter().position(|title| title == name);
            let numbered = || name.parse::<usize>().ok()?.checked_sub(1);
            Some(document.lasting_title(named.or_else(numbered)?))
        });

        change(self);

        let now = self.titles();
        self.rewrite_contacts(|_, name| {
            if now.iter().any(|title| title == name) {
                return Some(name.to_owned());
            }
            let index = titles.iter().position(|title| title == name)?;
            (now.len() == titles.len()).then(|| now[index].clone())
        });
    }

    /// Gives each name in a contact another. A contact that has a name with none is taken out.
    fn rewrite_contacts(&mut self, mut rename: impl FnMut(&mut Self, &str) -> Option<String>) {
        let written: Vec<Vec<String>> = self.list(List::Contacts).map(names_in).collect();
        for (index, old) in written.into_iter().enumerate().rev() {
            let new: Option<Vec<String>> = old.iter().map(|name| rename(self, name)).collect();
            if new.as_ref() == Some(&old) {
                continue;
            }
            self.edit_list_alone(List::Contacts, |tables| match new {
                Some(new) => replace(&mut tables[index]["between"], Array::from_iter(new).into()),
                None => _ = tables.remove(index),
            });
        }
    }

    fn titles(&self) -> Vec<String> {
        let title = |(index, table): (usize, &Table)| {
            given_title(table).map_or_else(|| format!("material {}", index + 1), str::to_owned)
        };
        self.list(List::Materials).enumerate().map(title).collect()
    }

    /// Returns a material's title, which becomes its name if it was only its number.
    fn lasting_title(&mut self, index: usize) -> String {
        let title = self.titles().swap_remove(index);
        if let Some(table) = self.table_mut(List::Materials, index)
            && given_title(table).is_none()
        {
            table["name"] = title.as_str().into();
        }
        title
    }
}

fn given_title(material: &Table) -> Option<&str> {
    material.get("name").or(material.get("group"))?.as_str()
}

fn names_in(contact: &Table) -> Vec<String> {
    let name = |item: &Value| match item {
        Value::String(name) => name.value().clone(),
        other => other.as_integer().unwrap_or_default().to_string(),
    };
    let between = contact.get("between").and_then(Item::as_array);
    between.into_iter().flatten().map(name).collect()
}

#[cfg(test)]
#[test]
fn a_contact_keeps_to_its_materials_through_edits() {
    let text = "[[material]]\n[[material]]\ngroup = 'lid'\n[[material]]\n[[contact]]\nbetween = [3, 'lid']";
    let text = crate::formats::text::Text::new(std::path::Path::new("a.toml"), text.to_owned());
    let mut document = Document::new(&text, crate::scene::Origin::File).unwrap();
    let between =
        |document: &Document| Vec::from_iter(document.list(List::Contacts).flat_map(names_in));

    document.remove_material(0);
    assert_eq!(document.titles(), ["lid", "material 3"]);
    assert_eq!(between(&document), ["material 3", "lid"]);
    document.set_name(List::Materials, 1, "chip");
    assert_eq!(between(&document), ["chip", "lid"]);
    document.remove_material(0);
    assert!(between(&document).is_empty());
}
