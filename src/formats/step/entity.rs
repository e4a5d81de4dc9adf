//! One numbered record of a STEP file, whose attributes are read by position and checked as they
//! are.

use std::fmt::Display;
use std::path::Path;

use glam::{DAffine3, DVec3};
use step_io::parser::{Attribute, Graph, RawEntity};

use crate::error::{Error, Result};

/// Records that refer to each other deeper than this are taken to do so without end.
const DEEPEST_REFERENCE: usize = 64;
pub const OPERATOR: &str = "CARTESIAN_TRANSFORMATION_OPERATOR_3D";

#[derive(Clone, Copy)]
pub struct Entity<'a> {
    path: &'a Path,
    graph: &'a Graph,
    raw: &'a RawEntity,
    pub kind: &'a str,
    attributes: &'a [Attribute],
    depth: usize,
}

/// An attribute, with the record that has it.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    owner: Entity<'a>,
    attribute: &'a Attribute,
}

impl<'a> Entity<'a> {
    pub fn new(path: &'a Path, graph: &'a Graph, raw: &'a RawEntity) -> Self {
        let (kind, attributes): (&str, &[Attribute]) = match raw {
            RawEntity::Simple {
                name, attributes, ..
            } => (name, attributes),
            RawEntity::Complex { .. } => ("", &[]),
        };
        Self {
            path,
            graph,
            raw,
            kind,
            attributes,
            depth: 0,
        }
    }

    pub fn id(self) -> u64 {
        self.raw.id()
    }

    pub fn error(self, cause: impl Display) -> Error {
        Error::at_line(
            self.path,
            self.raw.span().line as usize,
            format!("#{} {}", self.id(), format!("{} {cause}", self.kind).trim()),
        )
    }

    pub fn unsupported(self, what: &str) -> Error {
        self.error(format!(
            "is a kind of {what} that Lodestar does not read: export the part as STL or 3MF"
        ))
    }

    /// The record as one of the kinds that it is. A complex one has only that kind's own
    /// attributes.
    pub fn part(self, kind: &str) -> Option<Self> {
        let RawEntity::Complex { parts, .. } = self.raw else {
            return (self.kind == kind).then_some(self);
        };
        parts
            .iter()
            .find(|part| part.name == kind)
            .map(|part| Self {
                kind: &part.name,
                attributes: &part.attributes,
                ..self
            })
    }

    pub fn is_complex(self) -> bool {
        matches!(self.raw, RawEntity::Complex { .. })
    }

    /// Without its first attributes.
    pub fn skip(self, count: usize) -> Self {
        Self {
            attributes: self.attributes.get(count..).unwrap_or_default(),
            ..self
        }
    }

    /// One that is missing reads as unset.
    pub fn at(self, index: usize) -> Field<'a> {
        Field {
            owner: self,
            attribute: self.attributes.get(index).unwrap_or(&Attribute::Unset),
        }
    }

    /// Reads a transformation that may scale and mirror. Writers differ in how many names come
    /// before its five attributes.
    fn operator(self) -> Result<DAffine3> {
        let own = self.skip(self.attributes.len().saturating_sub(5));
        let z = own.at(4).direction(DVec3::Z)?;
        let x = across(z, own.at(0).direction(DVec3::X)?);
        let y = z.cross(x);
        let y = y * y.dot(own.at(1).direction(y)?).signum();
        let scale = if own.at(3).is_set() {
            own.at(3).number()?
        } else {
            1.0
        };
        if scale <= 0.0 {
            return Err(self.error("has a scale that is not positive"));
        }
        let origin = own.at(2).point()?;
        Ok(DAffine3::from_cols(scale * x, scale * y, scale * z, origin))
    }

    /// Its first attribute, unless that is one of the words that stand for no name.
    pub fn name(self) -> Option<&'a str> {
        self.at(0)
            .word()
            .map(str::trim)
            .filter(|name| !["", "NONE", "None", "SOLID"].contains(name))
    }
}

impl<'a> Field<'a> {
    fn wrong<T>(self, wanted: &str) -> Result<T> {
        Err(self
            .owner
            .error(format!("lacks {wanted} where one belongs")))
    }

    pub fn is_set(self) -> bool {
        !matches!(self.attribute, Attribute::Unset | Attribute::Derived)
    }

    /// A string or an enumeration.
    pub fn word(self) -> Option<&'a str> {
        if let Attribute::String(word) | Attribute::Enum(word) = self.attribute {
            Some(word)
        } else {
            None
        }
    }

    pub fn flag(self) -> Result<bool> {
        match self.word() {
            Some(word @ ("T" | "F")) => Ok(word == "T"),
            _ => self.wrong("a .T. or .F."),
        }
    }

    pub fn number(self) -> Result<f64> {
        match self.attribute {
            Attribute::Integer(number) => Ok(*number as f64),
            Attribute::Real(number) if (*number as f32).is_finite() => Ok(*number),
            Attribute::Typed { value, .. } => Self {
                attribute: value,
                ..self
            }
            .number(),
            _ => self.wrong("a finite number"),
        }
    }

    pub fn list<T>(self, read: impl FnMut(Self) -> Result<T>) -> Result<Vec<T>> {
        let Attribute::List(items) = self.attribute else {
            return self.wrong("a list");
        };
        items
            .iter()
            .map(|attribute| Self { attribute, ..self })
            .map(read)
            .collect()
    }

    pub fn entity(self) -> Result<Entity<'a>> {
        let (
            Attribute::EntityRef(id),
            Entity {
                path, graph, depth, ..
            },
        ) = (self.attribute, self.owner)
        else {
            return self.wrong("a reference");
        };
        match graph.get(*id) {
            None => Err(self
                .owner
                .error(format!("refers to #{id}, which the file does not have"))),
            Some(_) if depth == DEEPEST_REFERENCE => {
                Err(self.owner.error("refers to itself, through others"))
            }
            Some(raw) => Ok(Entity {
                depth: depth + 1,
                ..Entity::new(path, graph, raw)
            }),
        }
    }

    pub fn entities(self) -> Result<Vec<Entity<'a>>> {
        self.list(Self::entity)
    }

    /// Of a point or a direction.
    pub fn point(self) -> Result<DVec3> {
        let entity = self.entity()?;
        if !matches!(entity.kind, "CARTESIAN_POINT" | "DIRECTION") {
            return Err(entity.unsupported("point"));
        }
        match entity.at(1).list(Self::number)?[..] {
            [x, y, z] => Ok(DVec3::new(x, y, z)),
            _ => Err(entity.error("needs 3 coordinates")),
        }
    }

    /// `usual` stands in for one that is unset.
    pub fn direction(self, usual: DVec3) -> Result<DVec3> {
        if self.is_set() {
            self.point()?
                .try_normalize()
                .map_or_else(|| self.wrong("a direction"), Ok)
        } else {
            Ok(usual)
        }
    }

    /// A location and an axis, and perhaps a direction for x; or else an operator.
    pub fn placement(self) -> Result<DAffine3> {
        let entity = self.entity()?;
        match entity.kind {
            "AXIS2_PLACEMENT_3D" | "AXIS1_PLACEMENT" => {
                let z = entity.at(2).direction(DVec3::Z)?;
                let x = across(z, entity.at(3).direction(DVec3::X)?);
                Ok(DAffine3::from_cols(x, z.cross(x), z, entity.at(1).point()?))
            }
            OPERATOR => entity.operator(),
            _ => Err(entity.unsupported("placement")),
        }
    }
}

/// Returns the direction at right angles to `z` that is nearest to `wanted`.
fn across(z: DVec3, wanted: DVec3) -> DVec3 {
    [wanted, DVec3::X]
        .map(|way| way.reject_from(z))
        .into_iter()
        .find(|rest| rest.length() > 1e-9)
        .map_or(DVec3::Y, DVec3::normalize)
}
