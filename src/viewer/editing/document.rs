//! A scene file as something to edit and save. Whatever an edit does not touch stays as written,
//! comments too.

use std::path::{Component, Path, PathBuf};

use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, Value};

use super::figure::{FIGURE_KEYS, vector};
use super::ink::written_sides;
use crate::error::{Error, Result};
use crate::export::write_whole;
use crate::formats::text::Text;
use crate::formats::{LARGEST_FILE, obj, read_file};
use crate::geometry::Slice;
use crate::scene::builtin::Generated;
use crate::scene::view::View;
use crate::scene::{Assets, Origin};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Dirichlet,
    Neumann,
    Robin,
    Convection,
    Power,
}

impl Kind {
    const ALL: [Self; 5] = [
        Self::Dirichlet,
        Self::Neumann,
        Self::Robin,
        Self::Convection,
        Self::Power,
    ];

    pub(super) fn key(self) -> &'static str {
        ["dirichlet", "neumann", "robin", "convection", "power"][self as usize]
    }

    /// If it is written as a table: the keys of its coefficient and of its value.
    pub fn inner_keys(self) -> Option<[&'static str; 2]> {
        [
            None,
            None,
            Some(["coefficient", "value"]),
            Some(["h", "ambient"]),
            None,
        ][self as usize]
    }
}

/// One of the file's lists of tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum List {
    Boundaries,
    Materials,
    PointSources,
    Transforms,
    Contacts,
}

impl List {
    const KEYS: [&str; 5] = [
        "boundary",
        "material",
        "point_source",
        "transform",
        "contact",
    ];

    fn key(self) -> &'static str {
        Self::KEYS[self as usize]
    }
}

/// Which faces of its shape a new entry takes.
pub enum Selector {
    Group {
        name: String,
        role: Option<String>,
    },
    /// Of its `select`.
    Items(Vec<InlineTable>),
}

/// A `[[boundary]]` as the editor lists it.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub shape: String,
    pub name: Option<String>,
    pub group: Option<String>,
    pub has_filter: bool,
    /// The kind of each item of its `select`.
    pub selected: Vec<String>,
    pub role: Option<String>,
    /// With the value as one would type it. Curves have none.
    pub condition: Option<(Kind, String)>,
    /// Only for Robin and convection.
    pub coefficient: Option<String>,
}

#[derive(Clone)]
pub struct Document {
    path: PathBuf,
    origin: Origin,
    pub(super) toml: DocumentMut,
    crlf: bool,
}

impl Document {
    pub fn new(text: &Text, origin: Origin) -> Result<Self> {
        let mut toml: DocumentMut = text
            .contents
            .parse()
            .map_err(|cause| Error::in_file(&text.path, cause))?;
        // `boundary = [{ … }]` means the same as `[[boundary]]`.
        for (_, item) in toml
            .iter_mut()
            .filter(|(key, _)| List::KEYS.contains(&key.get()))
        {
            *item = std::mem::take(item)
                .into_array_of_tables()
                .map_or_else(|other| other, Item::ArrayOfTables);
        }
        Ok(Self {
            path: text.path.clone(),
            origin,
            toml,
            crlf: text.contents.contains("\r\n"),
        })
    }

    pub fn text(&self) -> Text {
        let contents = self.toml.to_string().replace("\r\n", "\n");
        Text::new(
            &self.path,
            if self.crlf {
                contents.replace('\n', "\r\n")
            } else {
                contents
            },
        )
    }

    pub(super) fn dimension(&self) -> usize {
        self.toml
            .get("dimension")
            .and_then(Item::as_integer)
            .unwrap_or(3) as usize
    }

    pub(super) fn list(&self, list: List) -> impl Iterator<Item = &Table> {
        self.toml
            .get(list.key())
            .and_then(Item::as_array_of_tables)
            .into_iter()
            .flatten()
    }

    pub(super) fn table(&self, list: List, index: usize) -> Option<&Table> {
        self.toml.get(list.key())?.as_array_of_tables()?.get(index)
    }

    pub(super) fn table_mut(&mut self, list: List, index: usize) -> Option<&mut Table> {
        self.toml
            .get_mut(list.key())?
            .as_array_of_tables_mut()?
            .get_mut(index)
    }

    /// Changes one of the lists of tables, which is left out of the file while it is empty.
    pub(super) fn edit_list(&mut self, list: List, change: impl FnOnce(&mut Vec<Table>)) {
        if list == List::Materials {
            self.keeping_contacts(|document| document.edit_list_alone(list, change));
        } else {
            self.edit_list_alone(list, change);
        }
    }

    pub(super) fn edit_list_alone(&mut self, list: List, change: impl FnOnce(&mut Vec<Table>)) {
        let item = &mut self.toml[list.key()];
        let mut tables: Vec<Table> = std::mem::take(item)
            .into_array_of_tables()
            .into_iter()
            .flatten()
            .collect();
        change(&mut tables);
        if tables.is_empty() {
            self.toml.remove(list.key());
        } else {
            *item = Item::ArrayOfTables(ArrayOfTables::from_iter(tables));
        }
        self.drop_reference();
    }

    /// An empty name leaves the key out.
    pub fn set_name(&mut self, list: List, index: usize, name: &str) {
        self.keeping_contacts(|document| match document.table_mut(list, index) {
            Some(table) if name.is_empty() => _ = table.remove("name"),
            Some(table) => replace(&mut table["name"], name.into()),
            None => {}
        });
    }

    /// Returns those of a polyline with `colors`.
    pub fn sides_of(&self, entry: usize) -> Option<[[f32; 3]; 2]> {
        let colours = self.table(List::Boundaries, entry)?.get("colors")?;
        let side = |key: &str| Some(vector(colours.get(key))?.as_vec3().to_array());
        Some([side("left")?, side("right")?])
    }

    pub fn set_sides(&mut self, entry: usize, colours: [[f32; 3]; 2]) {
        if let Some(table) = self.table_mut(List::Boundaries, entry) {
            table.remove("colors");
            table["colors"] = written_sides(colours).into();
        }
        self.drop_reference();
    }

    pub fn entries(&self) -> Vec<Entry> {
        let entry = |table: &Table| {
            let text = |key: &str| table.get(key).and_then(Item::as_str).map(str::to_owned);
            let kind = Kind::ALL
                .into_iter()
                .find(|kind| table.contains_key(kind.key()));
            let written =
                |item: Option<&Item>| item.and_then(Item::as_value).map_or("0".to_owned(), typed);
            let inner = |kind: Kind, which: usize| {
                Some(written(table[kind.key()].get(kind.inner_keys()?[which])))
            };
            let items = table
                .get("select")
                .cloned()
                .and_then(|items| items.into_array_of_tables().ok());
            let name = |item: Table| {
                ["face", "shell", "brush", "stroke"]
                    .into_iter()
                    .find(|key| item.contains_key(key))
            };
            Entry {
                shape: text("mesh").or(text("curves")).unwrap_or_else(|| {
                    let key = FIGURE_KEYS.into_iter().find(|key| table.contains_key(key));
                    format!("the {}", key.unwrap_or_default())
                }),
                name: text("name"),
                group: text("group"),
                has_filter: table.contains_key("where"),
                selected: items
                    .into_iter()
                    .flatten()
                    .filter_map(name)
                    .map(str::to_owned)
                    .collect(),
                role: text("role"),
                condition: kind.map(|kind| {
                    (
                        kind,
                        inner(kind, 1).unwrap_or_else(|| written(table.get(kind.key()))),
                    )
                }),
                coefficient: kind.and_then(|kind| inner(kind, 0)),
            }
        };
        self.list(List::Boundaries).map(entry).collect()
    }

    pub fn source(&self) -> String {
        self.toml
            .get("pde")
            .and_then(|pde| pde.get("source")?.as_value())
            .map_or("0".to_owned(), typed)
    }

    /// Returns a material's, as one would type it.
    pub fn source_of(&self, material: usize) -> Option<String> {
        Some(typed(
            self.table(List::Materials, material)?
                .get("source")?
                .as_value()?,
        ))
    }

    pub fn set_source(&mut self, value: Value) {
        replace(
            &mut self.toml.entry("pde").or_insert(toml_edit::table())["source"],
            value,
        );
        self.drop_reference();
    }

    pub fn screening(&self) -> f64 {
        super::physics::number(self.toml.get("pde").and_then(|pde| pde.get("screening")))
            .unwrap_or(0.0)
    }

    pub fn set_screening(&mut self, screening: f64) {
        replace(
            &mut self.toml.entry("pde").or_insert(toml_edit::table())["screening"],
            screening.into(),
        );
        self.drop_reference();
    }

    pub fn set_condition(&mut self, entry: usize, kind: Kind, value: Value) {
        let Some(table) = self.table_mut(List::Boundaries, entry) else {
            return;
        };
        // A condition may have been written as a table of its own, whose key would not do for a
        // value.
        let is_table = |item: &Item| {
            !item.is_value() || item.as_table_like().is_some_and(|inner| inner.is_dotted())
        };
        table.retain(|key, item| {
            !(Kind::ALL.iter().any(|kind| kind.key() == key) && is_table(item))
        });
        for other in Kind::ALL.into_iter().filter(|&other| other != kind) {
            if let Some((key, item)) = table.remove_entry(other.key()) {
                table.insert_formatted(
                    &toml_edit::Key::new(kind.key()).with_leaf_decor(key.leaf_decor().clone()),
                    item,
                );
            }
        }
        replace(&mut table[kind.key()], value);
        self.drop_reference();
    }

    /// Adds an entry for some faces of the shape that entry `before` names. It goes first, so it
    /// takes them.
    pub fn add_entry(&mut self, before: usize, selector: Selector, kind: Kind, value: Value) {
        let Some(next) = self.table(List::Boundaries, before) else {
            return;
        };
        let mut table = shape_of(next);
        table.set_position(next.position());
        match selector {
            Selector::Group { name, role } => {
                table["group"] = name.into();
                role.into_iter()
                    .for_each(|role| table["role"] = role.into());
            }
            Selector::Items(items) => table["select"] = one_to_a_line(items).into(),
        }
        self.edit_list(List::Boundaries, |tables| tables.insert(before, table));
        self.set_condition(before, kind, value);
    }

    pub fn remove_entry(&mut self, entry: usize) {
        if self.table(List::Boundaries, entry).is_some() {
            self.edit_list(List::Boundaries, |tables| _ = tables.remove(entry));
        }
    }

    /// A closed form or a reference belongs to the problem as it was. It stays in the file, as a
    /// comment.
    pub(super) fn drop_reference(&mut self) {
        let Some(reference) = self.toml.remove("reference") else {
            return;
        };
        let mut alone = DocumentMut::new();
        alone["reference"] = reference;
        let lines: String = alone
            .to_string()
            .trim()
            .lines()
            .map(|line| format!("# {line}\n"))
            .collect();
        let trailing = self.toml.trailing().as_str().unwrap_or_default();
        self.toml.set_trailing(format!(
            "{trailing}\n# This held before the problem was edited:\n{lines}"
        ));
    }

    pub fn set_slice(&mut self, slice: &Slice, dimension: usize) {
        if self
            .toml
            .get("reference")
            .is_some_and(|reference| reference.get("file").is_some())
        {
            self.drop_reference();
        }
        let unit = 1e-6 * slice.u.length().min(slice.v.length());
        let table = self.toml.entry("slice").or_insert(toml_edit::table());
        for (key, vector) in [("center", slice.center), ("u", slice.u), ("v", slice.v)] {
            replace(
                &mut table[key],
                (0..dimension)
                    .map(|axis| crate::scene::rounded(vector[axis], unit))
                    .collect::<Array>()
                    .into(),
            );
        }
    }

    pub fn set_view(&mut self, view: &View) -> Result<()> {
        let written: DocumentMut = toml::to_string(view)
            .map_err(Error::new)?
            .parse()
            .map_err(Error::new)?;
        let table = self.toml.entry("view").or_insert(toml_edit::table());
        let Some(table) = table.as_table_like_mut() else {
            return Ok(());
        };
        let old: Vec<String> = table.iter().map(|(key, _)| key.to_owned()).collect();
        // A key that was written as a table of its own becomes a value, as the others are.
        for key in old {
            if !written.contains_key(&key) || table.get(&key).is_some_and(|item| !item.is_value()) {
                table.remove(&key);
            }
        }
        for (key, item) in written.iter() {
            item.clone()
                .into_value()
                .into_iter()
                .for_each(|value| replace(table.entry(key).or_insert(Item::None), value));
        }
        Ok(())
    }

    /// Each file name in the scene.
    fn names(&mut self) -> Vec<&mut Item> {
        let mut names: Vec<&mut Item> = Vec::new();
        for (section, item) in self.toml.iter_mut() {
            let tables: Vec<&mut dyn toml_edit::TableLike> = match (section.get(), item) {
                ("boundary" | "material" | "transform", Item::ArrayOfTables(tables)) => {
                    tables.iter_mut().map(|table| table as _).collect()
                }
                ("fields", item) => item
                    .as_table_like_mut()
                    .into_iter()
                    .flat_map(|fields| fields.iter_mut())
                    .filter_map(|field| field.1.as_table_like_mut())
                    .collect(),
                ("reference", item) => item.as_table_like_mut().into_iter().collect(),
                _ => continue,
            };
            let values = tables.into_iter().flat_map(|table| table.iter_mut());
            names.extend(
                values
                    .filter(|(key, _)| {
                        matches!(key.get(), "mesh" | "curves" | "file" | "volume" | "image")
                    })
                    .map(|(_, value)| value),
            );
        }
        names
    }

    /// The files on disk that the scene is read from.
    pub fn files(&self) -> Vec<PathBuf> {
        if self.origin == Origin::Builtin {
            return Vec::new();
        }
        let named = |name: &mut Item| Some(self.path.with_file_name(name.as_str()?));
        self.clone()
            .names()
            .into_iter()
            .filter_map(named)
            .chain([self.path.clone()])
            .collect()
    }

    /// Returns the name by which the scene would give a file.
    pub fn name_for(&self, file: &Path) -> String {
        let file = file.canonicalize().unwrap_or_else(|_| file.to_owned());
        match std::path::absolute(&self.path)
            .ok()
            .and_then(|own| own.parent()?.canonicalize().ok())
        {
            Some(folder) if self.origin != Origin::Builtin => path_from(&folder, &file),
            _ => file.to_string_lossy().into_owned(),
        }
    }

    /// Writes the scene so that it opens from there, and returns it as saved. If it `brings_files`,
    /// those that it names are copied beside it.
    pub fn save(mut self, to: &Path, dimension: usize, brings_files: bool) -> Result<Text> {
        let (from, origin) = (self.path.clone(), self.origin);
        let folder = |file: &Path| {
            let folder = file
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            folder.canonicalize().map_err(|cause| {
                Error::in_file(file, format!("its folder cannot be found: {cause}"))
            })
        };
        for item in self.names() {
            let name = item.as_str().unwrap_or_default();
            let is_generated = origin == Origin::Builtin && !Path::new(name).is_absolute();
            let new_name = match origin {
                _ if brings_files && !is_generated => {
                    let file = from.with_file_name(name);
                    let name = file.file_name().unwrap_or_default().to_string_lossy();
                    write_beside(to, &name, &read_file(&file, LARGEST_FILE)?)?
                }
                // A mesh that was added to the scene has its whole path.
                Origin::Builtin if Path::new(name).is_absolute() => {
                    path_from(&folder(to)?, Path::new(name))
                }
                Origin::Builtin => write_generated(name, to, dimension)?,
                _ if Path::new(name).is_absolute() || folder(&from)? == folder(to)? => continue,
                _ => {
                    let file = from.with_file_name(name);
                    path_from(
                        &folder(to)?,
                        &folder(&file)?.join(file.file_name().unwrap_or_default()),
                    )
                }
            };
            replace(item, new_name.into());
        }
        self.path = to.to_owned();
        let text = self.text();
        write_whole(to, |out| out.write_all(text.contents.as_bytes())).map(|()| text)
    }
}

/// Writes a built-in scene's mesh, drawing or volume beside `scene`.
fn write_generated(name: &str, scene: &Path, dimension: usize) -> Result<String> {
    let contents = Generated.bytes(name).or_else(|_| {
        Generated
            .mesh(name, dimension)
            .map(|mesh| obj::write(&mesh).into_bytes())
    })?;
    write_beside(scene, name, &contents)
}

/// Returns the name that it took, which no other file has.
fn write_beside(scene: &Path, name: &str, contents: &[u8]) -> Result<String> {
    let mut names = (1..).map(|copy: u32| {
        if copy == 1 {
            name.to_owned()
        } else {
            name.replacen('.', &format!("-{copy}."), 1)
        }
    });
    let is_free = |name: &String| {
        !std::fs::read(scene.with_file_name(name)).is_ok_and(|there| there != contents)
    };
    let name = names.find(is_free).unwrap_or_default();
    write_whole(&scene.with_file_name(&name), |out| out.write_all(contents)).map(|()| name)
}

/// A relative path where there is one.
fn path_from(folder: &Path, file: &Path) -> String {
    let shared = folder
        .components()
        .zip(file.components())
        .take_while(|(a, b)| a == b)
        .count();
    if shared == 0 {
        return file.to_string_lossy().into_owned();
    }
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    up.chain(file.components().skip(shared))
        .map(|part| part.as_os_str().to_string_lossy())
        .collect::<Vec<_>>()
        .join("/")
}

/// Writes the items of a `select`.
pub(super) fn one_to_a_line(items: Vec<InlineTable>) -> Value {
    let mut items = Array::from_iter(items);
    if items.len() > 1 {
        for item in items.iter_mut() {
            item.decor_mut().set_prefix("\n    ");
        }
        items.set_trailing_comma(true);
        items.set_trailing("\n");
    }
    Value::Array(items)
}

/// A new table that names the same shape as another.
pub(super) fn shape_of(other: &Table) -> Table {
    let mut table = Table::new();
    for key in ["mesh"].into_iter().chain(FIGURE_KEYS) {
        if let Some(Ok(mut shape)) = other.get(key).cloned().map(Item::into_value) {
            shape.decor_mut().clear();
            table[key] = shape.into();
        }
    }
    table
}

/// Keeps the comment beside the old value.
pub(super) fn replace(item: &mut Item, mut value: Value) {
    if let Some(old) = item.as_value() {
        *value.decor_mut() = old.decor().clone();
    }
    *item = value.into();
}

fn typed(value: &Value) -> String {
    match value {
        Value::String(text) => text.value().clone(),
        Value::Array(parts) => format!(
            "[{}]",
            parts.iter().map(typed).collect::<Vec<String>>().join(", ")
        ),
        Value::Integer(number) => number.value().to_string(),
        other => other.as_float().unwrap_or_default().to_string(),
    }
}
