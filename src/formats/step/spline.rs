//! Rational B-splines, in each of the ways that STEP spells them.

use glam::{DVec3, DVec4};

use super::entity::{Entity, Field};
use crate::error::Result;

const HIGHEST_DEGREE: usize = 31;

/// The basis functions along one parameter.
pub struct Basis {
    degree: usize,
    knots: Vec<f64>,
}

impl Basis {
    /// `written` are the multiplicities and the knots, if the record has them.
    fn new(
        entity: Entity,
        degree: Field,
        count: usize,
        written: Option<[Field; 2]>,
        shape: &str,
    ) -> Result<Self> {
        let degree = degree.number()? as usize;
        if !(1..=HIGHEST_DEGREE).contains(&degree) || count <= degree {
            return Err(entity.error(format!("has degree {degree} and {count} control points")));
        }
        let (is, all) = (
            |kind: &str| entity.part(&format!("{kind}_{shape}")).is_some(),
            count + degree + 1,
        );
        let implied = |knot: &dyn Fn(usize) -> usize| (0..all).map(|at| knot(at) as f64).collect();
        let knots: Vec<f64> = match written {
            Some([repeats, knots]) => {
                let both = knots
                    .list(Field::number)?
                    .into_iter()
                    .zip(repeats.list(Field::number)?);
                both.flat_map(|(knot, repeats)| std::iter::repeat_n(knot, repeats as usize))
                    .take(all + 1)
                    .collect()
            }
            None if is("UNIFORM") => implied(&|at| at),
            None if is("BEZIER") => implied(&|at| (at.clamp(1, count) - 1) / degree),
            None => implied(&|at| at.clamp(degree, count)),
        };
        if knots.len() != all || !knots.is_sorted() || knots[degree] >= knots[count] {
            return Err(entity.error("has knots that do not fit its control points"));
        }
        Ok(Self { degree, knots })
    }

    /// The distinct knots over which it is defined.
    pub fn spans(&self) -> Vec<f64> {
        let mut spans = self.knots[self.degree..self.knots.len() - self.degree].to_vec();
        spans.dedup();
        spans
    }

    /// De Boor's algorithm.
    fn blend(&self, t: f64, control: impl Fn(usize) -> DVec4) -> DVec4 {
        let (degree, knots, count) = (self.degree, &self.knots, self.knots.len() - self.degree - 1);
        let t = t.clamp(knots[degree], knots[count]);
        let first =
            knots[degree + 1..count].partition_point(|&knot| knot <= t && knot < knots[count]);
        let mut points = [DVec4::ZERO; HIGHEST_DEGREE + 1];
        (0..=degree).for_each(|at| points[at] = control(first + at));
        for round in 1..=degree {
            for at in (round..=degree).rev() {
                let (from, to) = (knots[first + at], knots[first + at + degree + 1 - round]);
                points[at] = points[at - 1].lerp(points[at], (t - from) / (to - from));
            }
        }
        points[degree]
    }
}

fn weighted(entity: Entity, points: Vec<DVec3>, weights: Option<Vec<f64>>) -> Result<Vec<DVec4>> {
    let weights = weights.unwrap_or_else(|| vec![1.0; points.len()]);
    if weights.len() != points.len() || weights.iter().any(|&weight| weight <= 0.0) {
        return Err(entity.error("needs one positive weight for each control point"));
    }
    Ok(points
        .into_iter()
        .zip(weights)
        .map(|(point, weight)| point.extend(1.0) * weight)
        .collect())
}

/// The attributes that every spline of a shape has, and those of its knots. `None` if the record is
/// no spline.
fn parts<'a>(
    entity: Entity<'a>,
    shape: &str,
    common: usize,
) -> Option<(Entity<'a>, Option<Entity<'a>>)> {
    let with_knots = entity.part(&format!("B_SPLINE_{shape}_WITH_KNOTS"));
    if entity.is_complex() {
        return Some((entity.part(&format!("B_SPLINE_{shape}"))?, with_knots));
    }
    let is_implied = ["BEZIER", "UNIFORM", "QUASI_UNIFORM"]
        .iter()
        .any(|kind| entity.kind == format!("{kind}_{shape}"));
    (is_implied || with_knots.is_some())
        .then(|| (entity.skip(1), with_knots.map(|all| all.skip(1 + common))))
}

pub struct SplineCurve {
    pub basis: Basis,
    controls: Vec<DVec4>,
}

impl SplineCurve {
    /// `None` if the record is something else.
    pub fn read(entity: Entity) -> Result<Option<Self>> {
        let Some((common, knots)) = parts(entity, "CURVE", 5) else {
            return Ok(None);
        };
        let points = common.at(1).list(Field::point)?;
        let basis = Basis::new(
            entity,
            common.at(0),
            points.len(),
            knots.map(|own| [own.at(0), own.at(1)]),
            "CURVE",
        )?;
        let weights = entity
            .part("RATIONAL_B_SPLINE_CURVE")
            .map(|own| own.at(0).list(Field::number))
            .transpose()?;
        Ok(Some(Self {
            basis,
            controls: weighted(entity, points, weights)?,
        }))
    }

    pub fn polyline(entity: Entity) -> Result<Self> {
        let points = entity.at(1).list(Field::point)?;
        if points.len() < 2 {
            return Err(entity.error("needs 2 points"));
        }
        let knots = (0..points.len() + 2)
            .map(|at| at.clamp(1, points.len()) as f64)
            .collect();
        Ok(Self {
            basis: Basis { degree: 1, knots },
            controls: weighted(entity, points, None)?,
        })
    }

    pub fn at(&self, t: f64) -> DVec3 {
        self.basis.blend(t, |at| self.controls[at]).project()
    }
}

pub struct SplineSurface {
    pub bases: [Basis; 2],
    /// Row by row, with v along a row.
    controls: Vec<DVec4>,
    columns: usize,
}

impl SplineSurface {
    /// `None` if the record is something else.
    pub fn read(entity: Entity) -> Result<Option<Self>> {
        let Some((common, knots)) = parts(entity, "SURFACE", 7) else {
            return Ok(None);
        };
        let rows = common.at(2).list(|row| row.list(Field::point))?;
        let counts = [rows.len(), rows.first().map_or(0, Vec::len)];
        if rows.iter().any(|row| row.len() != counts[1]) {
            return Err(entity.error("has rows of control points that differ in length"));
        }
        let basis = |axis: usize| {
            Basis::new(
                entity,
                common.at(axis),
                counts[axis],
                knots.map(|own| [own.at(axis), own.at(2 + axis)]),
                "SURFACE",
            )
        };
        let weights = entity
            .part("RATIONAL_B_SPLINE_SURFACE")
            .map(|own| own.at(0).list(|row| row.list(Field::number)));
        let controls = weighted(
            entity,
            rows.concat(),
            weights.transpose()?.map(|rows| rows.concat()),
        )?;
        Ok(Some(Self {
            bases: [basis(0)?, basis(1)?],
            controls,
            columns: counts[1],
        }))
    }

    pub fn at(&self, u: f64, v: f64) -> DVec3 {
        self.bases[0]
            .blend(u, |row| {
                self.bases[1].blend(v, |column| self.controls[row * self.columns + column])
            })
            .project()
    }
}
