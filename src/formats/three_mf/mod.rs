//! 3MF: the meshes that its build places, through components, and in other parts of the archive.
//!
//! The `threemf` crate unpacks without a limit and forgets which part an object is in, so the XML
//! is read here.

mod archive;
mod slicer;

use std::collections::HashMap;
use std::path::Path;

use glam::{DAffine3, DVec3};

use super::coordinate;
use super::instances::{Instances, Node};
use super::mesh::Mesh;
use crate::error::{Error, Result};
use archive::{Archive, Attempt, Element, each_element, normal_name};
use slicer::{Project, Purpose};

/// Each has so many millimetres.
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

pub fn read(path: &Path, bytes: &[u8]) -> Result<Mesh> {
    let mut archive = Archive::new(path, bytes)?;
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

    let mut model = Model::new(path, main, Project::read(&mut archive)?);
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
    mesh.metres = Some(1e-3 * model.unit);
    mesh.warnings.extend(
        model
            .has_supports
            .then(|| "its supports are left out".to_owned()),
    );
    Ok(mesh)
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
    /// The node of the object that is being read, and its mesh. A support or a modifier has none.
    open: Option<(usize, Option<Mesh>)>,
    /// This is that object's id, if it is in the main part, of which alone a project speaks.
    open_id: String,
    project: Project,
    build: Vec<(usize, DAffine3)>,
    has_supports: bool,
}

impl<'a> Model<'a> {
    fn new(path: &'a Path, main: String, project: Project) -> Self {
        let (instances, objects) = (Instances::new(path), HashMap::new());
        Self {
            instances,
            parts: vec![main],
            parts_read: 0,
            unit: 1.0,
            scale: 1.0,
            objects,
            open: None,
            open_id: String::new(),
            project,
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
            let mut mesh = self.project.sort_out(&self.open_id, mesh);
            mesh.state_solid();
            self.instances.nodes[node].mesh = Some(self.instances.add_mesh(mesh)?);
        }
        Ok(())
    }

    fn take(&mut self, element: &Element) -> Attempt<()> {
        match (element.name(), &mut self.open) {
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
                let own = &mut self.instances.nodes[node];
                match self
                    .project
                    .purpose_of(&self.open_id, &element.required("objectid")?)
                {
                    Purpose::Part => own.children.push(child),
                    Purpose::Negative => own.voids.push(child),
                    Purpose::Modifier => {}
                }
            }
            (b"metadata", Some((_, mesh))) if slicer::marks_modifier(element)? => *mesh = None,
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
        self.open_id = if self.parts_read == 0 {
            id
        } else {
            String::new()
        };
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
