//! The `select` of a boundary.

use glam::DVec3;
use toml::Spanned;

use super::Reader;
use crate::error::Result;
use crate::scene::selection::{Region, Selected, USUAL_ANGLE};
use crate::scene::tables::{BoundaryTable, Numbers, SelectedTable};

/// One entry's `select` has at most this many points.
const MOST_SELECTED: usize = 10_000;

impl Reader<'_> {
    fn selected(&self, item: &Spanned<SelectedTable>) -> Result<Selected> {
        let table = item.get_ref();
        let positive = |number: &Spanned<f64>, key: &str| self.positive(number, key);
        let points = |written: &[Numbers], key: &str| -> Result<Vec<DVec3>> {
            written
                .iter()
                .map(|point| self.vector(point, key))
                .collect()
        };
        let has_face_keys = table.normal.is_some() || table.angle.is_some();
        let region = match (
            &table.face,
            &table.shell,
            &table.brush,
            &table.stroke,
            &table.radius,
        ) {
            (Some(at), None, None, None, None) => Region::Face {
                at: self.vector(at, "face")?,
                normal: table
                    .normal
                    .as_ref()
                    .map(|normal| self.vector(normal, "normal"))
                    .transpose()?,
                angle: table
                    .angle
                    .as_ref()
                    .map_or(Ok(USUAL_ANGLE), |angle| positive(angle, "angle"))?,
            },
            (None, Some(at), None, None, None) if !has_face_keys => Region::Shell {
                at: self.vector(at, "shell")?,
            },
            (None, None, Some(dabs), None, Some(radius)) if !has_face_keys && !dabs.is_empty() => {
                Region::Brush {
                    dabs: points(dabs, "brush")?,
                    radius: positive(radius, "radius")?,
                }
            }
            (None, None, None, Some(path), Some(radius)) if !has_face_keys && !path.is_empty() => {
                Region::Stroke {
                    path: points(path, "stroke")?,
                    radius: positive(radius, "radius")?,
                }
            }
            _ => {
                let forms = "a `face`, perhaps with `normal` and `angle`; a `shell`; or a `brush` or a `stroke` of points and its `radius`";
                return Err(self.error(item, format!("an item of `select` is {forms}")));
            }
        };
        let area = table
            .area
            .as_ref()
            .map(|area| positive(area, "area"))
            .transpose()?;
        Ok(Selected {
            region,
            area,
            line: self.text.line_of(item.span().start),
        })
    }

    pub(super) fn selection(&self, table: &BoundaryTable) -> Result<Vec<Selected>> {
        let Some(items) = &table.select else {
            return Ok(Vec::new());
        };
        if let Some(role) = &table.role {
            return Err(self.error(
                role,
                "`role` cannot go with `select`, which names faces of the finished solid",
            ));
        }
        let points = |item: &Spanned<SelectedTable>| {
            let SelectedTable { brush, stroke, .. } = item.get_ref();
            brush
                .as_ref()
                .or(stroke.as_ref())
                .map_or(1, Vec::len)
                .max(1)
        };
        if !(1..=MOST_SELECTED).contains(&items.get_ref().iter().map(points).sum()) {
            return Err(self.error(
                items,
                format!("`select` has from 1 to {MOST_SELECTED} points"),
            ));
        }
        items
            .get_ref()
            .iter()
            .map(|item| self.selected(item))
            .collect()
    }
}
