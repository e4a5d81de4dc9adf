//! The `[[transform]]` tables of a scene file.

use std::path::Path;

use glam::{DQuat, DVec3};
use toml::Spanned;

use super::Reader;
use crate::error::Result;
use crate::formats::MOST_FACES;
use crate::scene::tables::{RotateTable, TransformTable};
use crate::scene::transform::{Bend, Motion, Transformable};

type Table = Spanned<TransformTable>;

impl<'a> Reader<'a> {
    fn file_of<'t>(&self, entry: &'t Table) -> Result<&'t Spanned<String>> {
        match (&entry.get_ref().mesh, &entry.get_ref().curves) {
            (Some(name), None) | (None, Some(name)) => Ok(name),
            _ => Err(self.error(
                entry,
                "a transform needs exactly one of `mesh` and `curves`",
            )),
        }
    }

    /// Returns those that name a file, in order.
    pub(super) fn transforms_of(&self, path: &Path) -> Result<Vec<&'a Table>> {
        let mut own: Vec<&Table> = Vec::new();
        for entry in self.transforms {
            if self.path_of(self.file_of(entry)?) == path {
                own.push(entry);
            }
        }
        Ok(own)
    }

    /// Call it once the boundaries and the materials have been read.
    pub(super) fn check_transforms_are_used(&self) -> Result<()> {
        for entry in self.transforms {
            let name = self.file_of(entry)?;
            if !self.files.has(&self.path_of(name)) {
                let cause = format!(
                    "no [[boundary]] or [[material]] names {name}, so this transform moves nothing"
                );
                return Err(self.error(name, cause));
            }
        }
        Ok(())
    }

    pub(super) fn transform(
        &self,
        shape: &mut impl Transformable,
        entries: &[&Table],
    ) -> Result<()> {
        let count_of = |bodies: &[u32]| bodies.iter().max().map_or(0, |last| last + 1);
        // A body that is removed keeps its number from any other.
        let mut body_count = count_of(shape.bodies());
        for entry in entries {
            let table = entry.get_ref();
            let mut members = self.members(shape, entry, body_count)?;
            let motion = self.motion(table)?;
            let bend = self.bend(table)?;
            if table.remove {
                if motion != Motion::NONE || bend.is_some() || table.copy || table.name.is_some() {
                    return Err(self.error(
                        entry,
                        "`remove` takes no key but those that say what to remove",
                    ));
                }
                let kept: Vec<bool> = members.iter().map(|is_member| !is_member).collect();
                if !kept.contains(&true) {
                    return Err(self.error(entry, "this would remove all that is left of the file"));
                }
                shape.retain(&kept);
                continue;
            }
            if table.copy {
                shape.copy(&members, body_count);
                body_count = count_of(shape.bodies());
                if shape.bodies().len() > MOST_FACES {
                    return Err(self.error(
                        entry,
                        format!("this copy passes the limit of {MOST_FACES} faces"),
                    ));
                }
                members.fill(false);
                members.resize(shape.bodies().len(), true);
            }
            if let Some(name) = &table.name {
                shape.name(&members, name);
            }

            let matrix = motion.matrix();
            let is_finite = std::cell::Cell::new(true);
            shape.displace(&members, |point| {
                let moved = matrix.transform_point3(bend.map_or(point, |bend| bend.apply(point)));
                is_finite.set(is_finite.get() && moved.as_vec3().is_finite());
                moved
            });
            if !is_finite.get() {
                return Err(self.error(entry, "this transform makes a coordinate too large"));
            }
        }
        Ok(())
    }

    /// Returns a flag for each polygon or segment that an entry acts on.
    fn members(
        &self,
        shape: &impl Transformable,
        entry: &Table,
        body_count: u32,
    ) -> Result<Vec<bool>> {
        let label = self.file_of(entry)?.get_ref();
        match (&entry.get_ref().group, &entry.get_ref().body) {
            (None, None) => Ok(vec![true; shape.bodies().len()]),
            (Some(name), None) => shape
                .group(name.get_ref(), label)
                .map_err(|cause| self.error(name, cause)),
            (None, Some(number)) => {
                let is_it = |&body: &u32| i64::from(body) + 1 == *number.get_ref();
                let members: Vec<bool> = shape.bodies().iter().map(is_it).collect();
                if members.contains(&true) {
                    return Ok(members);
                }
                let cause = if (1..=i64::from(body_count)).contains(number.get_ref()) {
                    format!("body {number} of {label} has been removed")
                } else {
                    format!("{label} has no body {number}: they run from 1 to {body_count}")
                };
                Err(self.error(number, cause))
            }
            (Some(_), Some(number)) => {
                Err(self.error(number, "a transform has `group` or `body`, not both"))
            }
        }
    }

    fn motion(&self, table: &TransformTable) -> Result<Motion> {
        let mut motion = Motion::NONE;
        if let Some(scale) = &table.scale {
            motion.scale = self.positive(scale, "scale")?;
        }
        if let Some(rotate) = &table.rotate {
            motion.turn = self.turn(rotate)?;
        }
        if let Some(translate) = &table.translate {
            motion.shift = self.vector(translate, "translate")?;
        }
        Ok(motion)
    }

    fn bend(&self, table: &TransformTable) -> Result<Option<Bend>> {
        let Some(bend) = &table.bend else {
            return Ok(None);
        };
        Ok(Some(Bend {
            at: self.vector(&bend.at, "at")?,
            by: self.vector(&bend.by, "by")?,
            radius: self.positive(&bend.radius, "radius")?,
        }))
    }

    pub(super) fn turn(&self, table: &Spanned<RotateTable>) -> Result<DQuat> {
        let RotateTable { axis, degrees } = table.get_ref();
        if !degrees.get_ref().is_finite() {
            return Err(self.error(degrees, "`degrees` is a finite number"));
        }
        let axis = match axis {
            None if self.dimension == 2 => DVec3::Z,
            None => return Err(self.error(table, "in 3D, `rotate` needs an `axis`")),
            Some(numbers) => {
                let axis = <[f64; 3]>::try_from(&numbers.get_ref()[..]).ok();
                let Some(axis) = axis.and_then(|axis| DVec3::from(axis).try_normalize()) else {
                    return Err(
                        self.error(numbers, "`axis` is three finite numbers that are not all 0")
                    );
                };
                if self.dimension == 2 && (axis.x != 0.0 || axis.y != 0.0) {
                    return Err(self.error(numbers, "in 2D, `axis` is along z, or is left out"));
                }
                axis
            }
        };
        Ok(DQuat::from_axis_angle(axis, degrees.get_ref().to_radians()))
    }
}
