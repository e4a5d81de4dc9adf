//! The surfaces that faces lie on, as maps from two parameters.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DAffine3, DMat3, DQuat, DVec2, DVec3};

use super::curve::{Curve, turn};
use super::entity::Entity;
use super::profile;
use super::spline::SplineSurface;
use crate::error::Result;

pub enum Surface {
    Plane(DAffine3),
    /// A radius that grows along the axis by a slope, which is 0 for a cylinder.
    Cone {
        place: DAffine3,
        radius: f64,
        slope: f64,
    },
    /// A sphere has no major radius.
    Torus {
        place: DAffine3,
        major: f64,
        minor: f64,
    },
    Extruded(Curve, DVec3),
    Revolved(Curve, DAffine3),
    Spline(SplineSurface),
    Offset(Box<Surface>, f64),
}

impl Surface {
    /// `radians` is the file's unit of angle.
    pub fn read(entity: Entity, radians: f64) -> Result<Self> {
        let (place, number) = (
            || entity.at(1).placement(),
            |at: usize| entity.at(at).number(),
        );
        let profile = || Curve::read(entity.at(1).entity()?);
        Ok(match entity.kind {
            "PLANE" => Self::Plane(place()?),
            "CYLINDRICAL_SURFACE" => Self::Cone {
                place: place()?,
                radius: number(2)?,
                slope: 0.0,
            },
            "CONICAL_SURFACE" => Self::Cone {
                place: place()?,
                radius: number(2)?,
                slope: (radians * number(3)?).tan(),
            },
            "SPHERICAL_SURFACE" => Self::Torus {
                place: place()?,
                major: 0.0,
                minor: number(2)?,
            },
            // The inner part of a spindle torus is what is left of a profile from across the axis.
            "DEGENERATE_TOROIDAL_SURFACE" if !entity.at(4).flag()? => Self::Torus {
                place: place()?,
                major: -number(2)?,
                minor: number(3)?,
            },
            "TOROIDAL_SURFACE" | "DEGENERATE_TOROIDAL_SURFACE" => Self::Torus {
                place: place()?,
                major: number(2)?,
                minor: number(3)?,
            },
            "SURFACE_OF_LINEAR_EXTRUSION" => Self::Extruded(
                profile()?,
                entity.at(2).entity()?.at(1).direction(DVec3::Z)?,
            ),
            "SURFACE_OF_REVOLUTION" => Self::Revolved(profile()?, entity.at(2).placement()?),
            "OFFSET_SURFACE" => Self::Offset(
                Self::read(entity.at(1).entity()?, radians)?.into(),
                number(2)?,
            ),
            "RECTANGULAR_TRIMMED_SURFACE" => Self::read(entity.at(1).entity()?, radians)?,
            _ => Self::Spline(
                SplineSurface::read(entity)?.ok_or_else(|| entity.unsupported("surface"))?,
            ),
        })
    }

    pub fn at(&self, site: DVec2) -> DVec3 {
        let round = |place: &DAffine3, radius: f64, height: f64| {
            place.transform_point3((radius * DVec2::from_angle(site.x)).extend(height))
        };
        match self {
            Self::Plane(place) => place.transform_point3(site.extend(0.0)),
            Self::Cone {
                place,
                radius,
                slope,
            } => round(place, radius + slope * site.y, site.y),
            Self::Torus {
                place,
                major,
                minor,
            } => round(place, major + minor * site.y.cos(), minor * site.y.sin()),
            Self::Extruded(curve, way) => curve.at(site.x) + site.y * *way,
            Self::Revolved(curve, place) => {
                place.translation
                    + DQuat::from_axis_angle(place.z_axis, site.x)
                        * (curve.at(site.y) - place.translation)
            }
            Self::Spline(spline) => spline.at(site.x, site.y),
            Self::Offset(basis, distance) => {
                let tangent =
                    |way: DVec2| basis.at(site + 1e-6 * way) - basis.at(site - 1e-6 * way);
                basis.at(site)
                    + *distance
                        * tangent(DVec2::X)
                            .cross(tangent(DVec2::Y))
                            .normalize_or_zero()
            }
        }
    }

    /// Whether a formula gives the parameters of a point.
    pub fn is_elementary(&self) -> bool {
        matches!(
            self,
            Self::Plane(_) | Self::Cone { .. } | Self::Torus { .. }
        )
    }

    /// The parameters of a point, where a formula gives them.
    pub fn site_of(&self, point: DVec3) -> Option<DVec2> {
        let (Self::Plane(place) | Self::Cone { place, .. } | Self::Torus { place, .. }) = self
        else {
            return None;
        };
        let own = place.matrix3.transpose() * (point - place.translation);
        let (angle, distance) = (own.truncate().to_angle(), own.truncate().length());
        // The profile may reach a point from across the axis.
        let sites =
            [(angle, distance), (angle + PI, -distance)].map(|(angle, distance)| match *self {
                Self::Cone { radius, slope, .. } => DVec2::new(
                    angle,
                    (own.z + slope * (distance - radius)) / (1.0 + slope * slope),
                ),
                Self::Torus { major, .. } => DVec2::new(angle, own.z.atan2(distance - major)),
                _ => own.truncate(),
            });
        let [near, far] = sites.map(|site| self.at(site).distance(point));
        Some(sites[usize::from(far < near - 1e-9 * own.length())])
    }

    /// Turns a sphere so that its poles are far from some points.
    pub fn keep_poles_from(&mut self, points: &[DVec3]) {
        let Self::Torus {
            place, major: 0.0, ..
        } = self
        else {
            return;
        };
        let ways: Vec<DVec3> = points
            .iter()
            .map(|&point| (point - place.translation).normalize_or_zero())
            .collect();
        let nearness = |axis: &DVec3| {
            ways.iter()
                .map(|way| way.dot(*axis).abs())
                .fold(0.0, f64::max)
        };
        let spread = (0..40).map(|at| {
            (
                DVec2::from_angle(2.4 * f64::from(at)),
                (f64::from(at) + 0.5) / 40.0,
            )
        });
        let axes = spread.map(|(around, z)| (around * (1.0 - z * z).sqrt()).extend(z));
        if let Some(z) = axes
            .min_by(|a, b| nearness(a).total_cmp(&nearness(b)))
            .filter(|_| nearness(&place.z_axis) > 0.95)
        {
            let x = z.any_orthonormal_vector();
            place.matrix3 =
                DMat3::from_cols(x, z.cross(x) * place.matrix3.determinant().signum(), z);
        }
    }

    /// For each parameter, spans that cover a face with these points on its edges. `wraps` if those
    /// go round the axis.
    pub fn spans(&self, points: &[DVec3], wraps: bool) -> [Vec<f64>; 2] {
        let sites = || points.iter().filter_map(|&point| self.site_of(point));
        let range = |values: &mut dyn Iterator<Item = f64>| {
            let [low, high] = values.fold([f64::MAX, f64::MIN], |[low, high], value| {
                [low.min(value), high.max(value)]
            });
            vec![low, high]
        };
        let quarters = |from: f64, to: f64| {
            (0..=4)
                .map(|at| from + (to - from) * f64::from(at) / 4.0)
                .collect()
        };
        match self {
            Self::Plane(_) => [0, 1].map(|axis| range(&mut sites().map(|site| site[axis]))),
            &Self::Cone { radius, slope, .. } => [
                turn(),
                range(
                    &mut sites()
                        .map(|site| site.y)
                        .chain((wraps && slope != 0.0).then_some(-radius / slope)),
                ),
            ],
            &Self::Torus { major, minor, .. } if major.abs() > minor * (1.0 + 1e-9) => {
                [turn(), turn()]
            }
            &Self::Torus { major, minor, .. } => {
                // The profile crosses the axis, and the face lies on one side.
                let pole = if major == 0.0 {
                    FRAC_PI_2
                } else {
                    (-major / minor).clamp(-1.0, 1.0).acos()
                };
                let is_outer = sites()
                    .map(|site| major + minor * site.y.cos())
                    .sum::<f64>()
                    >= 0.0;
                [
                    turn(),
                    if is_outer {
                        quarters(-pole, pole)
                    } else {
                        quarters(pole, TAU - pole)
                    },
                ]
            }
            Self::Extruded(curve, way) => {
                let spans = profile::spans_towards(curve, points);
                let own = range(
                    &mut super::curve::subdivided(&spans)
                        .into_iter()
                        .map(|t| curve.at(t).dot(*way)),
                );
                let heights = range(&mut points.iter().map(|point| point.dot(*way)));
                [spans, vec![heights[0] - own[1], heights[1] - own[0]]]
            }
            Self::Revolved(curve, axis) => [turn(), profile::spans_beside(curve, axis, points)],
            Self::Spline(spline) => spline.bases.each_ref().map(|basis| basis.spans()),
            Self::Offset(basis, _) => basis.spans(points, wraps),
        }
    }

    /// A revolved line or circle may meet its axis, and that pole must be known. So it becomes a
    /// cone or a torus.
    pub fn simplified(self) -> Self {
        if let Self::Revolved(Curve::Ellipse(circle), axis) = &self {
            let (z, offset, minor) = (
                axis.z_axis,
                circle.translation - axis.translation,
                circle.x_axis.length(),
            );
            let flaws = [
                circle.y_axis.length() / minor - 1.0,
                circle.z_axis.dot(z),
                circle.z_axis.dot(offset) / minor,
            ];
            if flaws.iter().all(|flaw| flaw.abs() < 1e-7) {
                let across = z.cross(circle.z_axis).normalize();
                let major = Some(across.dot(offset))
                    .filter(|major| major.abs() > 1e-7 * minor)
                    .unwrap_or(0.0);
                let (x, center) = (
                    across * major.signum(),
                    axis.translation + offset.project_onto(z),
                );
                let place = DAffine3::from_cols(x, z.cross(x), circle.z_axis.cross(x), center);
                return Self::Torus {
                    place,
                    major: major.abs(),
                    minor,
                };
            }
        }
        let Self::Revolved(Curve::Line(origin, way), axis) = self else {
            return self;
        };
        let (z, offset) = (axis.z_axis, origin - axis.translation);
        let is_skew = offset.dot(z.cross(way)).abs() > 1e-9 * offset.length();
        let outwards = way
            .reject_from(z)
            .try_normalize()
            .filter(|_| way.dot(z).abs() < 1.0 - 1e-12);
        let Some(x) = outwards
            .or(offset.reject_from(z).try_normalize())
            .filter(|_| !is_skew)
        else {
            return self;
        };
        // Both parameters keep their direction, or both turn, so the normal stays.
        let z = z * way.dot(z).signum();
        let place = DAffine3::from_cols(
            x,
            axis.z_axis.cross(x),
            z,
            axis.translation + offset.project_onto(z),
        );
        if way.dot(z) < 1e-9 {
            return Self::Plane(DAffine3 {
                matrix3: DMat3::from_cols(x, z.cross(x), z),
                ..place
            });
        }
        Self::Cone {
            place,
            radius: offset.dot(x),
            slope: way.dot(x) / way.dot(z),
        }
    }
}
