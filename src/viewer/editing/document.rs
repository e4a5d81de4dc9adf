//! A scene file as something to edit and save. Whatever an edit does not touch stays as written,
//! comments too.

use std::path::{Component, Path, PathBuf};

use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, Value};

use crate::error::{Error, Result};
use crate::export::write_whole;
use crate::formats::obj;
use crate::formats::text::Text;
use crate::geometry::Slice;
use crate::scene::builtin::Generated;
use crate::scene::expr::{Expr, Fields, Scope};
use crate::scene::view::View;
use crate::scene::{Assets, Origin, VERTEX_COLOURS};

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

    fn key(self) -> &'static str {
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
            .filter(|(key, _)| matches!(key.get(), "boundary" | "material" | "point_source"))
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

    fn boundaries(&mut self) -> &mut ArrayOfTables {
        self.toml["boundary"]
            .as_array_of_tables_mut()
            .expect("a scene that opened has boundaries")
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
                ["face", "shell", "brush"]
                    .into_iter()
                    .find(|key| item.contains_key(key))
            };
            Entry {
                shape: text("mesh")
                    .or(text("curves"))
                    .unwrap_or_else(|| "the box".to_owned()),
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
        self.toml
            .get("boundary")
            .and_then(Item::as_array_of_tables)
            .into_iter()
            .flatten()
            .map(entry)
            .collect()
    }

    pub fn source(&self) -> String {
        self.toml
            .get("pde")
            .and_then(|pde| pde.get("source")?.as_value())
            .map_or("0".to_owned(), typed)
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
        let Some(table) = self.boundaries().get_mut(entry) else {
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
        let mut tables: Vec<Table> = self.boundaries().iter().cloned().collect();
        let mut table = shape_of(&tables[before]);
        match selector {
            Selector::Group { name, role } => {
                table["group"] = name.into();
                role.into_iter()
                    .for_each(|role| table["role"] = role.into());
            }
            Selector::Items(items) => {
                let mut items = Array::from_iter(items);
                if items.len() > 1 {
                    items
                        .iter_mut()
                        .for_each(|item| item.decor_mut().set_prefix("\n    "));
                    items.set_trailing_comma(true);
                    items.set_trailing("\n");
                }
                table["select"] = Value::Array(items).into();
            }
        }
        table.set_position(tables[before].position());
        tables.insert(before, table);
        *self.boundaries() = tables.into_iter().collect();
        self.set_condition(before, kind, value);
    }

    pub fn remove_entry(&mut self, entry: usize) {
        self.boundaries().remove(entry);
        self.drop_reference();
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
                ("boundary" | "material", Item::ArrayOfTables(tables)) => {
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

    /// Writes the scene so that it opens from there, and returns it as saved.
    pub fn save(mut self, to: &Path, dimension: usize) -> Result<Text> {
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
            let new_name = match origin {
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

/// Writes a built-in scene's mesh, drawing or volume beside `scene`, under a name that no other
/// file has.
fn write_generated(name: &str, scene: &Path, dimension: usize) -> Result<String> {
    let contents = Generated.bytes(name).or_else(|_| {
        Generated
            .mesh(name, dimension)
            .map(|mesh| obj::write(&mesh).into_bytes())
    })?;
    let mut names = (1..).map(|copy: u32| {
        if copy == 1 {
            name.to_owned()
        } else {
            name.replace('.', &format!("-{copy}."))
        }
    });
    let is_free = |name: &String| {
        !std::fs::read(scene.with_file_name(name)).is_ok_and(|there| there != contents)
    };
    let name = names.find(is_free).unwrap_or_default();
    write_whole(&scene.with_file_name(&name), |out| out.write_all(&contents)).map(|()| name)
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

/// A new table that names the same mesh or box as another.
pub(super) fn shape_of(other: &Table) -> Table {
    let mut table = Table::new();
    for key in ["mesh", "box"] {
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

/// A mistake in what was typed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mistake {
    /// Counts characters from 0.
    pub at: usize,
    pub cause: String,
}

/// An expression, or three in square brackets, as the file would hold it.
pub fn parse_typed(
    text: &str,
    scope: Scope,
    fields: &Fields,
) -> std::result::Result<Value, Mistake> {
    if scope == Scope::Boundary && text.trim() == VERTEX_COLOURS {
        return Ok(VERTEX_COLOURS.into());
    }
    let scalar = |part: &str| {
        let before = text[..part.as_ptr() as usize - text.as_ptr() as usize]
            .chars()
            .count();
        Expr::parse_with(part, scope, fields).map_err(|error| Mistake {
            at: before + error.column - 1,
            cause: error.cause,
        })?;
        let part = part.trim();
        Ok(part
            .parse::<i64>()
            .map(Value::from)
            .or(part.parse::<f64>().map(Value::from))
            .unwrap_or(part.into()))
    };
    let Some(list) = text
        .trim()
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
    else {
        return scalar(text);
    };
    let mut depth = 0;
    let parts = list.split(|c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    let parts: Vec<Value> = parts
        .map(scalar)
        .collect::<std::result::Result<_, Mistake>>()?;
    if parts.len() == 3 {
        Ok(parts.into_iter().collect())
    } else {
        Err(Mistake {
            at: 0,
            cause: "a colour has three parts: [red, green, blue]".into(),
        })
    }
}
