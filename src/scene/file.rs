//! The scene file: TOML, format 1. docs/scenes.md describes it.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use toml::Spanned;

use super::expr::{Expr, Fields, Scope, Value, is_free_name};
use super::{Assets, Boundary, Condition, Origin, Reference, Scene, Shape, VERTEX_COLOURS};
use crate::error::{Error, Result, suggestion};
use crate::formats::field::Field;
use crate::formats::mesh::Mesh;
use crate::formats::text::Text;
use crate::formats::{self, curves, image, npy};
use crate::geometry::Slice;
use crate::geometry::solid::Role;

const FORMAT: i64 = 1;
const MOST_BOUNDARIES: usize = 1024;
const MOST_FIELDS: usize = 64;

type Numbers = Spanned<Vec<f64>>;
type Written = Spanned<toml::Value>;

/// Read first and alone, so that a newer file is refused for its version and not for its new keys.
#[derive(Deserialize)]
struct Version {
    format: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SceneTable {
    #[serde(rename = "format")]
    _format: IgnoredAny,
    dimension: Spanned<i64>,
    #[serde(default)]
    pde: PdeTable,
    #[serde(default)]
    fields: BTreeMap<Spanned<String>, FieldTable>,
    #[serde(default)]
    boundary: Vec<Spanned<BoundaryTable>>,
    slice: Option<SliceTable>,
    reference: Option<ReferenceTable>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields)]
struct PdeTable {
    source: Option<Written>,
    screening: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BoundaryTable {
    mesh: Option<Spanned<String>>,
    curves: Option<Spanned<String>>,
    #[serde(rename = "box")]
    cuboid: Option<BoxTable>,
    group: Option<String>,
    #[serde(rename = "where")]
    filter: Option<Spanned<String>>,
    role: Option<Spanned<String>>,
    dirichlet: Option<Written>,
    neumann: Option<Written>,
    robin: Option<RobinTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as `{ coefficient = 2, value = 0 }`")]
struct RobinTable {
    coefficient: Written,
    value: Option<Written>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FieldTable {
    volume: Option<Spanned<String>>,
    grid: Option<String>,
    image: Option<Spanned<String>>,
    layer: Option<String>,
    min: Option<Numbers>,
    max: Option<Numbers>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BoxTable {
    min: Numbers,
    max: Numbers,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SliceTable {
    center: Numbers,
    u: Numbers,
    v: Numbers,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ReferenceTable {
    exact: Option<Written>,
    file: Option<Spanned<String>>,
}

fn deserialize<T: DeserializeOwned>(text: &Text) -> Result<T> {
    toml::from_str(&text.contents).map_err(|error| {
        // The message quotes the key, and then each one that it expected.
        let mut quoted = error.message().split('`').skip(1).step_by(2);
        let unknown = quoted.next().filter(|_| error.message().starts_with("unknown field"));
        let hint = unknown.map(|key| suggestion(key, quoted)).unwrap_or_default();
        text.error_at(
            error.span().unwrap_or(0..0).start,
            error.message().replace("unknown field", "unknown key") + &hint,
        )
    })
}

/// Whether a text is meant as a scene, mistakes and all.
pub(super) fn looks_like_scene(text: &Text) -> bool {
    let is_key =
        |line: &str| line.split_once('=').is_some_and(|(key, _)| key.trim().trim_matches(['"', '\'']) == "format");
    text.contents.lines().any(|line| is_key(line) || line.trim_start().starts_with("[[boundary"))
}

pub(super) fn parse(whole: Text, origin: Origin, assets: &dyn Assets) -> Result<Scene> {
    let text = &whole;
    match deserialize::<Version>(text)?.format {
        None => {
            let keys = deserialize::<toml::Table>(text)?;
            let misspelt = keys.keys().find(|key| !suggestion(key, ["format"]).is_empty());
            let hint =
                misspelt.map(|key| format!(", and this has `{key}`; did you mean `format`?")).unwrap_or_default();
            return Err(text.error_at(0, format!("a scene file starts with `format = {FORMAT}`{hint}")));
        }
        Some(format) if *format.get_ref() != FORMAT => {
            let cause = format!("this scene has format {format}, and this version of Lodestar reads format {FORMAT}");
            return Err(text.error_at(format.span().start, cause));
        }
        Some(_) => {}
    }
    let table: SceneTable = deserialize(text)?;
    let dimension = match *table.dimension.get_ref() {
        2 => 2,
        3 => 3,
        other => return Err(text.error_at(table.dimension.span().start, format!("`dimension` is 2 or 3, not {other}"))),
    };
    let mut reader = Reader { text, assets, dimension, meshes: HashMap::new(), fields: Fields::default() };
    if table.boundary.len() > MOST_BOUNDARIES || table.fields.len() > MOST_FIELDS {
        return Err(Error::in_file(
            &text.path,
            format!("has more than the limit of {MOST_BOUNDARIES} boundaries or {MOST_FIELDS} fields"),
        ));
    }
    let fields: Vec<Vec<(String, Field)>> =
        table.fields.iter().map(|(name, field)| reader.field(name, field)).collect::<Result<_>>()?;
    reader.fields = fields.into_iter().flatten().collect();
    let line_of = |value: Option<&Written>| value.map_or(1, |value| text.line_of(value.span().start));
    let screening = table.pde.screening.as_ref();
    if let Some(wrong) = screening.filter(|screening| !(0.0..f64::INFINITY).contains(screening.get_ref())) {
        return Err(reader.error(wrong, "`screening` is a finite number, and not negative"));
    }
    if table.boundary.is_empty() {
        return Err(Error::in_file(&text.path, "has no [[boundary]]"));
    }
    let source = table.pde.source.as_ref().map(|source| reader.value(source, "source", Scope::Domain)).transpose()?;
    Ok(Scene {
        origin,
        dimension,
        fields: reader.fields.clone(),
        screening: screening.map_or(0.0, |screening| *screening.get_ref()),
        screening_line: screening.map_or(1, |screening| text.line_of(screening.span().start)),
        source_line: line_of(table.pde.source.as_ref()),
        reference_line: line_of(table.reference.as_ref().and_then(|reference| reference.exact.as_ref())),
        source: source.unwrap_or(Value::constant(0.0)),
        slice: table.slice.map(|slice| reader.slice(&slice)).transpose()?,
        reference: table.reference.map(|reference| reader.reference(&reference)).transpose()?.flatten(),
        boundaries: table.boundary.iter().map(|entry| reader.boundary(entry)).collect::<Result<_>>()?,
        text: whole,
    })
}

struct Reader<'a> {
    text: &'a Text,
    assets: &'a dyn Assets,
    dimension: usize,
    meshes: HashMap<PathBuf, Arc<Mesh>>,
    fields: Fields,
}

impl Reader<'_> {
    fn error<T>(&self, place: &Spanned<T>, cause: impl Display) -> Error {
        self.text.error_at(place.span().start, cause)
    }

    fn expression<T>(&self, place: &Spanned<T>, key: &str, text: &str, scope: Scope) -> Result<Expr> {
        Expr::parse_with(text, scope, &self.fields).map_err(|cause| self.error(place, format!("in `{key}`, {cause}")))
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
            _ => Err(self.error(written, format!("`{key}` is a finite number, an expression, or a list of three"))),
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
        Err(self.error(numbers, format!("`{key}` needs {} finite numbers", self.dimension)))
    }

    /// A colour image gives its mean under its name, and each channel with a suffix.
    fn field(&self, name: &Spanned<String>, table: &FieldTable) -> Result<Vec<(String, Field)>> {
        if !is_free_name(name.get_ref()) {
            return Err(self.error(name, format!("`{name}` cannot name a field: it is taken, or is not a plain word")));
        }
        let file =
            |name: &Spanned<String>| Ok((self.assets.locate(name.get_ref()), self.assets.bytes(name.get_ref())?));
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
        let slice = Slice { center, u: self.vector(&table.u, "u")?, v: self.vector(&table.v, "v")? };
        if slice.u.cross(slice.v).length() <= 1e-9 * slice.u.length() * slice.v.length() {
            return Err(self.error(&table.v, "the slice has no area: `u` and `v` must be non-zero and not parallel"));
        }
        Ok(slice)
    }

    fn reference(&self, table: &ReferenceTable) -> Result<Option<Reference>> {
        match (&table.exact, &table.file) {
            (Some(_), Some(file)) => Err(self.error(file, "[reference] has `exact` or `file`, not both")),
            (Some(exact), None) => Ok(Some(Reference::Exact(self.value(exact, "exact", Scope::Domain)?))),
            (None, Some(file)) => match npy::read(&self.assets.locate(file.get_ref())) {
                Ok(raster) => Ok(Some(Reference::File(raster))),
                Err(cause) => Err(self.error(file, cause)),
            },
            (None, None) => Ok(None),
        }
    }

    fn robin(&self, table: &RobinTable) -> Result<Condition> {
        let coefficient = self.value(&table.coefficient, "coefficient", Scope::Boundary)?;
        if coefficient.is_rgb() {
            return Err(self.error(&table.coefficient, "`coefficient` is one number or expression, for every channel"));
        }
        let value = table
            .value
            .as_ref()
            .map_or(Ok(Value::constant(0.0)), |value| self.value(value, "value", Scope::Boundary))?;
        Ok(if coefficient.is_zero() { Condition::Neumann(value) } else { Condition::Robin { coefficient, value } })
    }

    fn boundary(&mut self, entry: &Spanned<BoundaryTable>) -> Result<Boundary> {
        let table = entry.get_ref();
        let condition = match (&table.dirichlet, &table.neumann, &table.robin, &table.curves) {
            (Some(value), None, None, None) if value.get_ref().as_str() == Some(VERTEX_COLOURS) => Condition::Painted,
            (Some(value), None, None, None) => Condition::Dirichlet(self.value(value, "dirichlet", Scope::Boundary)?),
            (None, Some(flux), None, None) => Condition::Neumann(self.value(flux, "neumann", Scope::Boundary)?),
            (None, None, Some(robin), None) => self.robin(robin)?,
            (None, None, None, Some(_)) if table.group.is_none() && table.filter.is_none() && table.role.is_none() => {
                Condition::Painted
            }
            (.., Some(_)) => return Err(self.error(entry, "`curves` carries its own colours, and takes no other key")),
            _ => return Err(self.error(entry, "a boundary needs exactly one of `dirichlet`, `neumann` and `robin`")),
        };
        let filter = table.filter.as_ref().map(|text| self.expression(text, "where", text.get_ref(), Scope::Boundary));
        let filter = filter.transpose()?;
        let (shape, label) = self.shape(entry)?;
        let line = self.text.line_of(entry.span().start);
        if matches!((&condition, &shape), (Condition::Painted, Shape::Mesh(mesh)) if mesh.colours.is_empty()) {
            return Err(self.error(entry, format!("{label} has no vertex colours, or not at every vertex")));
        }
        let value_line = table
            .dirichlet
            .as_ref()
            .or(table.neumann.as_ref())
            .or(table.robin.as_ref().map(|robin| &robin.coefficient))
            .map_or(line, |value| self.text.line_of(value.span().start));
        let role = table.role.as_ref().map(|name| self.role(name)).transpose()?;
        Ok(Boundary { shape, label, line, value_line, group: table.group.clone(), filter, role, condition })
    }

    fn role(&self, name: &Spanned<String>) -> Result<Role> {
        Role::ALL.into_iter().find(|role| role.name() == name.get_ref()).ok_or_else(|| {
            let hint = suggestion(name.get_ref(), Role::ALL.map(Role::name));
            self.error(name, format!("`role` is \"solid\", \"cavity\" or \"sheet\", not \"{name}\"{hint}"))
        })
    }

    fn shape(&mut self, entry: &Spanned<BoundaryTable>) -> Result<(Shape, String)> {
        let table = entry.get_ref();
        match (&table.mesh, &table.curves, &table.cuboid) {
            (Some(name), None, None) => {
                // The same for every spelling of one file.
                let path = self.assets.locate(name.get_ref());
                let path = path.canonicalize().unwrap_or(path);
                if !self.meshes.contains_key(&path) {
                    let mesh = self.assets.mesh(name.get_ref(), self.dimension).map_err(|why| self.error(name, why))?;
                    self.meshes.insert(path.clone(), mesh.into());
                }
                Ok((Shape::Mesh(self.meshes[&path].clone()), name.get_ref().clone()))
            }
            (None, Some(name), None) if formats::is_svg(name.get_ref().as_ref()) => {
                let keys = format!("`mesh = \"{name}\"`, `role = \"sheet\"` and `dirichlet = \"{VERTEX_COLOURS}\"`");
                Err(self.error(
                    name,
                    format!("`curves` names the XML of diffusion curves; for an SVG's colours, write {keys}"),
                ))
            }
            (None, Some(name), None) if self.dimension == 2 => {
                let text = self
                    .assets
                    .bytes(name.get_ref())
                    .and_then(|bytes| Text::decode(&self.assets.locate(name.get_ref()), bytes));
                let drawing = text.and_then(|text| curves::read(&text)).map_err(|cause| self.error(name, cause))?;
                Ok((Shape::Curves(drawing), name.get_ref().clone()))
            }
            (None, Some(name), None) => Err(self.error(name, "`curves` needs `dimension = 2`")),
            (None, None, Some(corners)) => {
                let (min, max) = (self.vector(&corners.min, "min")?, self.vector(&corners.max, "max")?);
                if (0..self.dimension).any(|axis| min[axis] >= max[axis]) {
                    return Err(self.error(&corners.max, "a box's `max` must exceed its `min` on every axis"));
                }
                // Entries with the same corners share one box, as they would a mesh. Adding zero makes −0 into 0.
                let key = PathBuf::from(format!("\0{} {}", min + 0.0, max + 0.0));
                let mesh = self.meshes.entry(key).or_insert_with(|| Mesh::cuboid(min, max, self.dimension).into());
                Ok((Shape::Mesh(mesh.clone()), "the box".to_owned()))
            }
            _ => Err(self.error(entry, "a boundary needs exactly one of `mesh`, `curves` and `box`")),
        }
    }
}
