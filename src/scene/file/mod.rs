//! The scene file: TOML, format 1. docs/scenes.md describes it.

mod contacts;
mod physics;
mod selection;
mod shapes;
mod transforms;

use std::collections::HashMap;
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueEnum;
use glam::{DVec2, DVec3};
use serde::de::DeserializeOwned;
use toml::Spanned;

use super::assets::ReadFiles;
use super::expr::{Expr, Fields, Scope, Value, is_free_name};
use super::tables::*;
use super::{Assets, Boundary, Condition, Method, Origin, Reference, Scene, Shape, VERTEX_COLOURS};
use crate::error::{Error, Result, suggestion};
use crate::formats::field::Field;
use crate::formats::mesh::Mesh;
use crate::formats::text::Text;
use crate::formats::{self, image, npy};
use crate::geometry::Slice;
use crate::geometry::solid::Role;

const FORMAT: i64 = 1;
const MOST_BOUNDARIES: usize = 1024;
const MOST_FIELDS: usize = 64;
const MOST_MATERIALS: usize = 256;
/// Every step of a walk looks at each.
const MOST_POINT_SOURCES: usize = 256;
const MOST_TRANSFORMS: usize = 4096;

fn deserialize<T: DeserializeOwned>(text: &Text) -> Result<T> {
    toml::from_str(&text.contents).map_err(|error| {
        // The message quotes the key, and then each one that it expected.
        let mut quoted = error.message().split('`').skip(1).step_by(2);
        let unknown = quoted
            .next()
            .filter(|_| error.message().starts_with("unknown field"));
        let hint = unknown
            .map(|key| suggestion(key, quoted))
            .unwrap_or_default();
        text.error_at(
            error.span().unwrap_or(0..0).start,
            error.message().replace("unknown field", "unknown key") + &hint,
        )
    })
}

/// Whether a text is meant as a scene, mistakes and all.
pub(super) fn looks_like_scene(text: &Text) -> bool {
    let is_key = |line: &str| {
        line.split_once('=')
            .is_some_and(|(key, _)| key.trim().trim_matches(['"', '\'']) == "format")
    };
    text.contents
        .lines()
        .any(|line| is_key(line) || line.trim_start().starts_with("[[boundary"))
}

fn check_version(text: &Text) -> Result<()> {
    match deserialize::<Version>(text)?.format {
        None => {
            let keys = deserialize::<toml::Table>(text)?;
            let misspelt = keys
                .keys()
                .find(|key| !suggestion(key, ["format"]).is_empty());
            let hint = misspelt
                .map(|key| format!(", and this has `{key}`; did you mean `format`?"))
                .unwrap_or_default();
            return Err(text.error_at(
                0,
                format!("a scene file starts with `format = {FORMAT}`{hint}"),
            ));
        }
        Some(format) if *format.get_ref() != FORMAT => {
            let cause = format!(
                "this scene has format {format}, and this version of Lodestar reads format {FORMAT}"
            );
            return Err(text.error_at(format.span().start, cause));
        }
        Some(_) => {}
    }
    Ok(())
}

/// `earlier` is the scene that this is an edit of, whose files are not read again.
pub(super) fn parse(
    whole: Text,
    origin: Origin,
    assets: &dyn Assets,
    earlier: Option<&Scene>,
) -> Result<Scene> {
    let text = &whole;
    if earlier.is_none() {
        check_version(text)?;
    }
    let table: SceneTable = deserialize(text)?;
    let dimension = match *table.dimension.get_ref() {
        2 => 2,
        3 => 3,
        other => {
            return Err(text.error_at(
                table.dimension.span().start,
                format!("`dimension` is 2 or 3, not {other}"),
            ));
        }
    };
    let mut reader = Reader {
        text,
        assets,
        dimension,
        transforms: &table.transform,
        earlier: earlier.map(|scene| scene.files.clone()).unwrap_or_default(),
        files: ReadFiles::default(),
        meshes: HashMap::new(),
        shapes: HashMap::new(),
        fields: Fields::default(),
    };
    if table.boundary.len() > MOST_BOUNDARIES || table.fields.len() > MOST_FIELDS {
        return Err(Error::in_file(
            &text.path,
            format!(
                "has more than the limit of {MOST_BOUNDARIES} boundaries or {MOST_FIELDS} fields"
            ),
        ));
    }
    if table.material.len() > MOST_MATERIALS || table.point_source.len() > MOST_POINT_SOURCES {
        let cause = format!(
            "has more than the limit of {MOST_MATERIALS} materials or {MOST_POINT_SOURCES} point sources"
        );
        return Err(Error::in_file(&text.path, cause));
    }
    if let Some(entry) = table.transform.get(MOST_TRANSFORMS) {
        return Err(reader.error(
            entry,
            format!("this passes the limit of {MOST_TRANSFORMS} transforms"),
        ));
    }
    reader.fields = match earlier {
        Some(scene) => scene.fields.clone(),
        None => {
            let fields = table
                .fields
                .iter()
                .map(|(name, field)| reader.field(name, field));
            fields
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect()
        }
    };
    let line_of =
        |value: Option<&Written>| value.map_or(1, |value| text.line_of(value.span().start));
    let screening = table.pde.screening.as_ref();
    if let Some(wrong) =
        screening.filter(|screening| !(0.0..f64::INFINITY).contains(screening.get_ref()))
    {
        return Err(reader.error(wrong, "`screening` is a finite number, and not negative"));
    }
    if table.boundary.is_empty() {
        return Err(Error::in_file(&text.path, "has no [[boundary]]"));
    }
    if let Some((view, cause)) = table
        .view
        .as_ref()
        .and_then(|view| Some((view, view.get_ref().mistake()?)))
    {
        return Err(reader.error(view, cause));
    }
    let source = table
        .pde
        .source
        .as_ref()
        .map(|source| reader.value(source, "source", Scope::Domain))
        .transpose()?;
    let boundaries = table.boundary.iter().map(|entry| reader.boundary(entry));
    let boundaries = boundaries.collect::<Result<_>>()?;
    let materials = table.material.iter().map(|entry| reader.material(entry));
    let materials: Vec<_> = materials.collect::<Result<_>>()?;
    reader.check_transforms_are_used()?;
    Ok(Scene {
        origin,
        dimension,
        fields: reader.fields.clone(),
        screening: screening.map_or(0.0, |screening| *screening.get_ref()),
        screening_line: screening.map_or(1, |screening| text.line_of(screening.span().start)),
        source_line: line_of(table.pde.source.as_ref()),
        reference_line: line_of(
            table
                .reference
                .as_ref()
                .and_then(|reference| reference.exact.as_ref()),
        ),
        source: source.unwrap_or(Value::constant(0.0)),
        slice: table.slice.map(|slice| reader.slice(&slice)).transpose()?,
        reference: table
            .reference
            .map(|reference| reader.reference(&reference))
            .transpose()?
            .flatten(),
        boundaries,
        units: reader.units(&table.units)?,
        conductivity: table
            .pde
            .conductivity
            .as_ref()
            .map_or(Ok(1.0), |number| reader.conductivity(number))?,
        contacts: reader.contacts(&table.contact, &materials)?,
        materials,
        point_sources: table
            .point_source
            .iter()
            .map(|entry| reader.point_source(entry))
            .collect::<Result<_>>()?,
        open_space: reader.open_space(&table.domain)?,
        method: method_of(text, &table.solver)?,
        view: table.view.map(Spanned::into_inner).unwrap_or_default(),
        forgives_lost_faces: false,
        files: reader.files,
        text: whole,
    })
}

/// Reads a scene's method alone, and none of its files.
pub(super) fn read_method(text: &Text) -> Result<Method> {
    method_of(text, &deserialize::<SceneTable>(text)?.solver)
}

fn method_of(text: &Text, solver: &SolverTable) -> Result<Method> {
    let Some(name) = &solver.method else {
        return Ok(Method::Auto);
    };
    Method::from_str(name.get_ref(), false).map_err(|_| {
        let values = Method::value_variants().iter();
        let values: Vec<_> = values.filter_map(Method::to_possible_value).collect();
        let names: Vec<&str> = values.iter().map(|value| value.get_name()).collect();
        let hint = suggestion(name.get_ref(), names.iter().copied());
        let cause = format!(
            "`method` is one of {}, not `{name}`{hint}",
            names.join(", ")
        );
        text.error_at(name.span().start, cause)
    })
}

struct Reader<'a> {
    text: &'a Text,
    assets: &'a dyn Assets,
    dimension: usize,
    transforms: &'a [Spanned<TransformTable>],
    /// These were read for the scene before an edit, and these are the ones that this scene names.
    earlier: ReadFiles,
    files: ReadFiles,
    /// These have been transformed.
    meshes: HashMap<PathBuf, Arc<Mesh>>,
    /// The boxes, balls and polylines go by their kind and the bits of their numbers.
    shapes: HashMap<(String, Vec<u64>), Arc<Mesh>>,
    fields: Fields,
}

impl Reader<'_> {
    fn error<T>(&self, place: &Spanned<T>, cause: impl Display) -> Error {
        self.text.error_at(place.span().start, cause)
    }

    fn expression<T>(
        &self,
        place: &Spanned<T>,
        key: &str,
        text: &str,
        scope: Scope,
    ) -> Result<Expr> {
        Expr::parse_with(text, scope, &self.fields)
            .map_err(|cause| self.error(place, format!("in `{key}`, {cause}")))
    }

    fn value(&self, written: &Written, key: &str, scope: Scope) -> Result<Value> {
        let parts = match written.get_ref() {
            toml::Value::Array(parts) if parts.len() == 3 => parts.as_slice(),
            scalar => std::slice::from_ref(scalar),
        };
        let parse = |part: &toml::Value| match *part {
            toml::Value::Integer(number) => Ok(Expr::constant(number as f64)),
            toml::Value::Float(number) if (number as f32).is_finite() => Ok(Expr::constant(number)),
            toml::Value::String(ref text) => self.expression(written, key, text, scope),
            _ => Err(self.error(
                written,
                format!("`{key}` is a finite number, an expression, or a list of three"),
            )),
        };
        parts.iter().map(parse).collect::<Result<_>>().map(Value)
    }

    fn vector(&self, numbers: &Numbers, key: &str) -> Result<DVec3> {
        let vector = match (self.dimension, &numbers.get_ref()[..]) {
            (2, &[x, y]) => DVec3::new(x, y, 0.0),
            (2, &[x, y, z @ 0.0]) | (3, &[x, y, z]) => DVec3::new(x, y, z),
            _ => DVec3::NAN,
        };
        if vector.as_vec3().is_finite() {
            return Ok(vector);
        }
        Err(self.error(
            numbers,
            format!("`{key}` needs {} finite numbers", self.dimension),
        ))
    }

    fn positive(&self, number: &Spanned<f64>, key: &str) -> Result<f64> {
        let value = *number.get_ref();
        if value > 0.0 && (value as f32).is_finite() {
            Ok(value)
        } else {
            Err(self.error(number, format!("`{key}` is a positive number")))
        }
    }

    /// A colour image gives its mean under its name, and each channel with a suffix.
    fn field(&self, name: &Spanned<String>, table: &FieldTable) -> Result<Vec<(String, Field)>> {
        if !is_free_name(name.get_ref()) {
            return Err(self.error(
                name,
                format!("`{name}` cannot name a field: it is taken, or is not a plain word"),
            ));
        }
        let file = |name: &Spanned<String>| {
            Ok((
                self.assets.locate(name.get_ref()),
                self.assets.bytes(name.get_ref())?,
            ))
        };
        match (&table.volume, &table.image, &table.grid, &table.min, &table.max) {
            (Some(volume), None, grid, None, None) if table.layer.is_none() => {
                let field = file(volume).and_then(|(path, bytes)| formats::volume(&path, &bytes, grid.as_deref()));
                Ok(vec![(name.get_ref().clone(), field.map_err(|cause| self.error(volume, cause))?)])
            }
            (None, Some(picture), None, Some(min), Some(max)) => {
                let corners = [min, max]
                    .map(|corner| <[f64; 2]>::try_from(&corner.get_ref()[..]).map_or(DVec2::NAN, DVec2::from));
                if !(corners[0].cmplt(corners[1]).all() && corners.iter().all(|corner| corner.as_vec2().is_finite())) {
                    return Err(self
                        .error(max, "an image's `min` and `max` are each [x, y], with `max` the larger on both axes"));
                }
                let raster = file(picture)
                    .and_then(|(path, bytes)| image::read(&path, &bytes, table.layer.as_deref()))
                    .map_err(|cause| self.error(picture, cause))?;
                let channels = [("", None), ("_r", Some(0)), ("_g", Some(1)), ("_b", Some(2))]
                    .into_iter()
                    .take(if raster.channels == 3 { 4 } else { 1 });
                let field = |(suffix, channel): (&str, Option<usize>)| {
                    Ok((format!("{name}{suffix}"), Field::image(&raster, channel, corners)?))
                };
                channels
                    .map(field)
                    .collect::<std::result::Result<_, String>>()
                    .map_err(|cause| self.error(picture, cause))
            }
            _ => Err(self.error(
                name,
                "a field has `volume` and perhaps `grid`, or else `image` with `min`, `max` and perhaps `layer`",
            )),
        }
    }

    fn slice(&self, table: &SliceTable) -> Result<Slice> {
        let center = self.vector(&table.center, "center")?;
        let slice = Slice {
            center,
            u: self.vector(&table.u, "u")?,
            v: self.vector(&table.v, "v")?,
        };
        if !slice.has_area() {
            return Err(self.error(
                &table.v,
                "the slice has no area: `u` and `v` must be non-zero and not parallel",
            ));
        }
        Ok(slice)
    }

    fn reference(&self, table: &ReferenceTable) -> Result<Option<Reference>> {
        match (&table.exact, &table.file) {
            (Some(_), Some(file)) => {
                Err(self.error(file, "[reference] has `exact` or `file`, not both"))
            }
            (Some(exact), None) => Ok(Some(Reference::Exact(self.value(
                exact,
                "exact",
                Scope::Domain,
            )?))),
            (None, Some(file)) => match npy::read(&self.assets.locate(file.get_ref())) {
                Ok(raster) => Ok(Some(Reference::File(raster))),
                Err(cause) => Err(self.error(file, cause)),
            },
            (None, None) => Ok(None),
        }
    }

    fn coefficient(&self, written: &Written, key: &str) -> Result<Value> {
        let refuse = || {
            self.error(
                written,
                format!("`{key}` is one number or expression, for every channel"),
            )
        };
        Some(self.value(written, key, Scope::Boundary)?)
            .filter(|value| !value.is_rgb())
            .ok_or_else(refuse)
    }

    fn condition(&self, entry: &Spanned<BoundaryTable>) -> Result<Condition> {
        let table = entry.get_ref();
        let robin = |coefficient: Value, value: Value| {
            if coefficient.is_zero() {
                Condition::Neumann(value)
            } else {
                Condition::Robin { coefficient, value }
            }
        };
        let value = |written: &Written, key: &str| self.value(written, key, Scope::Boundary);
        let own_colours = match (&table.curves, &table.colors) {
            (Some(_), _) => Some("`curves`"),
            (_, Some(_)) => Some("a polyline with `colors`"),
            _ => None,
        };
        let is_whole = table.group.is_none()
            && table.filter.is_none()
            && table.select.is_none()
            && table.role.is_none();
        let refuse = || {
            let cause = "a boundary needs exactly one of `dirichlet`, `neumann` and `robin`, or `convection` or `power`";
            self.error(entry, cause)
        };
        Ok(
            match (
                &table.dirichlet,
                &table.neumann,
                &table.robin,
                &table.convection,
                own_colours,
            ) {
                (None, None, None, None, None) if table.power.is_some() => {
                    Condition::Neumann(Value::constant(0.0))
                }
                _ if table.power.is_some() => return Err(refuse()),
                (Some(g), None, None, None, None)
                    if g.get_ref().as_str() == Some(VERTEX_COLOURS) =>
                {
                    Condition::Painted
                }
                (Some(g), None, None, None, None) => Condition::Dirichlet(value(g, "dirichlet")?),
                (None, Some(h), None, None, None) => Condition::Neumann(value(h, "neumann")?),
                (
                    None,
                    None,
                    Some(RobinTable {
                        coefficient,
                        value: h,
                    }),
                    None,
                    None,
                ) => robin(
                    self.coefficient(coefficient, "coefficient")?,
                    h.as_ref()
                        .map_or(Ok(Value::constant(0.0)), |h| value(h, "value"))?,
                ),
                (None, None, None, Some(ConvectionTable { h, ambient }), None) => {
                    let (h, ambient) = (self.coefficient(h, "h")?, value(ambient, "ambient")?);
                    let product = Value(
                        ambient
                            .0
                            .iter()
                            .map(|channel| channel.times(&h.0[0]))
                            .collect(),
                    );
                    robin(h, product)
                }
                (None, None, None, None, Some(_)) if is_whole => Condition::Painted,
                (.., Some(shape)) => {
                    let cause = format!("{shape} carries its own colours, and takes no other key");
                    return Err(self.error(entry, cause));
                }
                _ => return Err(refuse()),
            },
        )
    }

    fn boundary(&mut self, entry: &Spanned<BoundaryTable>) -> Result<Boundary> {
        let (table, condition) = (entry.get_ref(), self.condition(entry)?);
        let filter = table
            .filter
            .as_ref()
            .map(|text| self.expression(text, "where", text.get_ref(), Scope::Boundary));
        let filter = filter.transpose()?;
        let (shape, label) = self.shape(entry)?;
        let line = self.text.line_of(entry.span().start);
        if matches!((&condition, &shape), (Condition::Painted, Shape::Mesh(mesh)) if mesh.colours.is_empty())
        {
            return Err(self.error(
                entry,
                format!("{label} has no vertex colours, or not at every vertex"),
            ));
        }
        let value_line = table
            .dirichlet
            .as_ref()
            .or(table.neumann.as_ref())
            .or(table.robin.as_ref().map(|robin| &robin.coefficient))
            .or(table.convection.as_ref().map(|convection| &convection.h))
            .map_or(line, |value| self.text.line_of(value.span().start));
        let mut role = table
            .role
            .as_ref()
            .map(|name| self.role(name))
            .transpose()?;
        if let (Some(_), Shape::Mesh(mesh)) = (&table.polyline, &shape)
            && mesh.vertices.first() != mesh.vertices.last()
        {
            if let Some(name) = &table.role
                && role != Some(Role::Sheet)
            {
                let cause = "this polyline is open, and so a sheet: to enclose something, end it where it starts";
                return Err(self.error(name, cause));
            }
            role = Some(Role::Sheet);
        }
        let (group, selected) = (table.group.clone(), self.selection(table)?);
        let (name, power) = (
            table.name.clone(),
            table
                .power
                .as_ref()
                .map(|power| self.power(power))
                .transpose()?,
        );
        Ok(Boundary {
            shape,
            label,
            line,
            value_line,
            group,
            filter,
            selected,
            role,
            name,
            condition,
            power,
        })
    }

    fn role(&self, name: &Spanned<String>) -> Result<Role> {
        Role::ALL
            .into_iter()
            .find(|role| role.name() == name.get_ref())
            .ok_or_else(|| {
                let hint = suggestion(name.get_ref(), Role::ALL.map(Role::name));
                self.error(
                    name,
                    format!("`role` is \"solid\", \"cavity\" or \"sheet\", not \"{name}\"{hint}"),
                )
            })
    }
}
