//! 3MF: the meshes that its build places, through components, and in other parts of the archive.
//!
//! The `threemf` crate unpacks without a limit and forgets which part an object is in, so the XML
//! is read here.

use std::collections::HashMap;
use std::io::Cursor;
use std::path::Path;

use glam::{DAffine3, DVec3};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::compression::{most_unpacked, unpack};
use super::coordinate;
use super::instances::{Instances, Node};
use super::mesh::Mesh;
use super::text::Text;
use crate::error::{Error, Result};

const UNITS: [(&str, f64); 6] = [
    ("micron", 1e-3),
    ("millimeter", 1.0),
    ("centimeter", 10.0),
    ("inch", 25.4),
    ("foot", 304.8),
    ("meter", 1e3),
];
/// Words in the names of the extensions that are read, or that do not change a shape.
const KNOWN_EXTENSIONS: [&str; 4] = ["/production/", "/material/", "/trianglesets/", "/slice/"];

type Attempt<T> = std::result::Result<T, String>;

pub fn read(path: &Path, bytes: &[u8]) -> Result<Mesh> {
    let zip = ZipArchive::new(Cursor::new(bytes))
        .map_err(|cause| Error::in_file(path, format!("is not a 3MF archive: {cause}")))?;
    let mut archive = Archive {
        path,
        zip,
        allowance: most_unpacked(bytes.len()),
    };
    let mut main: Option<String> = None;
    each_element(&archive.part("_rels/.rels")?, |element| {
        if element
            .optional("Type")?
            .is_some_and(|kind| kind.ends_with("/3dmodel"))
            && main.is_none()
        {
            main = element.optional("Target")?;
        }
        Ok(())
    })?;
    let main = normal_name(&main.ok_or_else(|| Error::in_file(path, "has no 3D model"))?);

    let mut model = Model::new(path, main);
    while let Some(name) = model.parts.get(model.parts_read) {
        each_element(&archive.part(name)?, |element| model.take(element))?;
        model.finish_object()?;
        model.parts_read += 1;
    }
    if let Some(((part, id), _)) = model
        .objects
        .iter()
        .filter(|(_, object)| !object.is_defined)
        .min_by_key(|(key, _)| *key)
    {
        return Err(Error::in_file(
            path,
            format!(
                "uses object {id}, which {} does not have",
                model.parts[*part]
            ),
        ));
    }
    let mut mesh = model.instances.flatten(model.build)?;
    mesh.warnings.extend(
        model
            .has_supports
            .then(|| "its supports are left out".to_owned()),
    );
    Ok(mesh)
}

/// Names in an archive may differ in case and in escapes.
fn normal_name(name: &str) -> String {
    percent_encoding::percent_decode_str(name.trim_start_matches("./").trim_start_matches('/'))
        .decode_utf8_lossy()
        .to_lowercase()
}

struct Archive<'a> {
    path: &'a Path,
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// The bytes that may still be unpacked.
    allowance: u64,
}

impl Archive<'_> {
    fn part(&mut self, name: &str) -> Result<Text> {
        let fail = |cause: String| Error::in_file(self.path, cause);
        let index = self
            .zip
            .file_names()
            .position(|own| own.is_ok_and(|own| normal_name(&own) == name));
        let part = self
            .zip
            .by_index(index.ok_or_else(|| fail(format!("has no part {name}")))?);
        let part =
            part.map_err(|cause| fail(format!("its part {name} cannot be unpacked: {cause}")))?;
        let bytes = unpack(part, self.allowance).map_err(fail)?;
        self.allowance -= bytes.len() as u64;
        Text::decode(&self.path.join(name), bytes)
    }
}

struct Element<'a>(BytesStart<'a>);

impl Element<'_> {
    /// By its name without a prefix.
    fn optional(&self, name: &str) -> Attempt<Option<String>> {
        for attribute in self.0.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| cause.to_string())?;
            if attribute.key.local_name().as_ref() == name.as_bytes() {
                let value = String::from_utf8_lossy(&attribute.value);
                return Ok(Some(
                    quick_xml::escape::unescape(&value)
                        .map_err(|cause| cause.to_string())?
                        .trim()
                        .to_owned(),
                ));
            }
        }
        Ok(None)
    }

    fn required(&self, name: &str) -> Attempt<String> {
        self.optional(name)?.ok_or_else(|| {
            format!(
                "<{}> has no `{name}`",
                String::from_utf8_lossy(self.0.name().as_ref())
            )
        })
    }

    fn transform(&self) -> Attempt<DAffine3> {
        let Some(words) = self.optional("transform")? else {
            return Ok(DAffine3::IDENTITY);
        };
        let numbers: Vec<f64> = words
            .split_whitespace()
            .map(coordinate)
            .collect::<Attempt<_>>()?;
        let numbers: [f64; 12] = numbers
            .try_into()
            .map_err(|_| "a `transform` needs 12 numbers")?;
        Ok(DAffine3::from_cols_array(&numbers))
    }
}

fn each_element(text: &Text, mut take: impl FnMut(&Element) -> Attempt<()>) -> Result<()> {
    let (mut reader, mut depth) = (quick_xml::Reader::from_str(&text.contents), 0);
    loop {
        let event = reader.read_event();
        depth += i64::from(matches!(event, Ok(Event::Start(_))))
            - i64::from(matches!(event, Ok(Event::End(_))));
        let outcome = match event {
            Ok(Event::Eof) if depth == 0 => return Ok(()),
            Ok(Event::Eof) => Err("the part is cut short".to_owned()),
            Ok(Event::Empty(element) | Event::Start(element)) => take(&Element(element)),
            Ok(_) => Ok(()),
            Err(cause) => Err(format!("not valid XML: {cause}")),
        };
        outcome.map_err(|cause| text.error_at(reader.buffer_position() as usize, cause))?;
    }
}

struct Object {
    node: usize,
    is_defined: bool,
}

struct Model<'a> {
    instances: Instances<'a>,
    /// The main part comes first.
    parts: Vec<String>,
    parts_read: usize,
    /// Of the main part in millimetres, and of the present part in that.
    unit: f64,
    scale: f64,
    /// By their part and their id.
    objects: HashMap<(usize, String), Object>,
    /// The node of the object that is being read, and its mesh. A support has none.
    open: Option<(usize, Option<Mesh>)>,
    build: Vec<(usize, DAffine3)>,
    has_supports: bool,
}

impl<'a> Model<'a> {
    fn new(path: &'a Path, main: String) -> Self {
        let (instances, objects) = (Instances::new(path), HashMap::new());
        Self {
            instances,
            parts: vec![main],
            parts_read: 0,
            unit: 1.0,
            scale: 1.0,
            objects,
            open: None,
            build: Vec::new(),
            has_supports: false,
        }
    }

    fn object(&mut self, part: usize, id: String) -> &mut Object {
        self.objects.entry((part, id)).or_insert_with(|| Object {
            node: self.instances.add_node(Node::default()),
            is_defined: false,
        })
    }

    /// Of a component or an item.
    fn placed(&mut self, element: &Element) -> Attempt<(usize, DAffine3)> {
        let part = element.optional("path")?.map_or(self.parts_read, |name| {
            let name = normal_name(&name);
            self.parts
                .iter()
                .position(|known| *known == name)
                .unwrap_or_else(|| {
                    self.parts.push(name);
                    self.parts.len() - 1
                })
        });
        let mut place = element.transform()?;
        place.translation *= self.scale;
        Ok((self.object(part, element.required("objectid")?).node, place))
    }

    fn finish_object(&mut self) -> Result<()> {
        if let Some((node, Some(mesh))) = self.open.take() {
            self.instances.nodes[node].mesh = Some(self.instances.add_mesh(mesh)?);
        }
        Ok(())
    }

    fn take(&mut self, element: &Element) -> Attempt<()> {
        match (element.0.local_name().as_ref(), &mut self.open) {
            (b"vertex", Some((_, Some(mesh)))) => {
                let number = |name: &str| coordinate(&element.required(name)?);
                mesh.vertices
                    .push(self.scale * DVec3::new(number("x")?, number("y")?, number("z")?));
            }
            (b"triangle", Some((_, Some(mesh)))) => {
                let corner = |name: &str| {
                    let (word, count) = (element.required(name)?, mesh.vertices.len());
                    let index = word
                        .parse::<u32>()
                        .ok()
                        .filter(|&index| (index as usize) < count);
                    index.ok_or_else(|| {
                        format!("the vertex index `{word}` is out of range: the object has {count} vertices")
                    })
                };
                mesh.push(&[corner("v1")?, corner("v2")?, corner("v3")?]);
            }
            (b"component", &mut Some((node, _))) => {
                let child = self.placed(element)?;
                self.instances.nodes[node].children.push(child);
            }
            (b"item", _) if self.parts_read == 0 => {
                let item = self.placed(element)?;
                self.build.push(item);
            }
            (b"object", _) => self.start_object(element)?,
            (b"model", _) => self.start_part(element)?,
            (b"beam", _) => {
                return Err("beam lattices are not read: export them as a mesh".to_owned());
            }
            _ => {}
        }
        Ok(())
    }

    fn start_object(&mut self, element: &Element) -> Attempt<()> {
        self.finish_object().map_err(|cause| cause.to_string())?;
        let (id, names) = (
            element.required("id")?,
            element.optional("name")?.filter(|name| !name.is_empty()),
        );
        let object = self.object(self.parts_read, id.clone());
        let node = object.node;
        if std::mem::replace(&mut object.is_defined, true) {
            return Err(format!("there are two objects with the id {id}"));
        }
        let is_support = element
            .optional("type")?
            .is_some_and(|kind| kind.ends_with("support"));
        self.has_supports |= is_support;
        self.instances.nodes[node].names = vec![names.unwrap_or(format!("object_{id}"))];
        self.open = Some((node, (!is_support).then(Mesh::default)));
        Ok(())
    }

    fn start_part(&mut self, element: &Element) -> Attempt<()> {
        let name = element.optional("unit")?.unwrap_or("millimeter".to_owned());
        let unit = UNITS
            .iter()
            .find(|unit| unit.0 == name)
            .ok_or_else(|| format!("`{name}` is not a unit of 3MF"))?
            .1;
        self.unit = if self.parts_read == 0 {
            unit
        } else {
            self.unit
        };
        self.scale = unit / self.unit;
        for prefix in element
            .optional("requiredextensions")?
            .unwrap_or_default()
            .split_whitespace()
        {
            let extension = element.optional(prefix)?.unwrap_or(prefix.to_owned());
            if !KNOWN_EXTENSIONS
                .iter()
                .any(|known| extension.contains(known))
            {
                return Err(format!(
                    "it needs the extension {extension}, which Lodestar lacks: export a plain mesh"
                ));
            }
        }
        Ok(())
    }
}
