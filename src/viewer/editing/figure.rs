//! The shapes that a scene file holds itself, and how their numbers are written.

use glam::{DQuat, DVec3};
use toml_edit::{InlineTable, Item, Table, Value};

use super::document::replace;
use super::physics::number;
use crate::geometry::Aabb;
use crate::problem::Problem;
use crate::scene::rounded;
use crate::scene::transform::Motion;

pub const FIGURE_KEYS: [&str; 3] = ["box", "ball", "polyline"];

#[derive(Debug, Clone, PartialEq)]
pub enum Figure {
    Ball {
        center: DVec3,
        radius: f64,
    },
    /// It is turned about its centre.
    Box {
        corners: Aabb,
        turn: DQuat,
    },
    Polyline(Vec<DVec3>),
}

impl Figure {
    /// Returns `None` if the table names a file.
    pub fn of(table: &Table) -> Option<Self> {
        if let Some(ball) = table.get("ball") {
            return Some(Self::Ball {
                center: vector(ball.get("center"))?,
                radius: number(ball.get("radius"))?,
            });
        }
        if let Some(cuboid) = table.get("box") {
            let corners = Aabb {
                min: vector(cuboid.get("min"))?,
                max: vector(cuboid.get("max"))?,
            };
            return Some(Self::Box {
                corners,
                turn: turn(cuboid.get("rotate")),
            });
        }
        points(table.get("polyline")).map(Self::Polyline)
    }

    pub fn key(&self) -> &'static str {
        match self {
            Self::Ball { .. } => "ball",
            Self::Box { .. } => "box",
            Self::Polyline(_) => "polyline",
        }
    }

    pub fn noun(&self, dimension: usize) -> &'static str {
        match self {
            Self::Ball { .. } if dimension == 2 => "disc",
            Self::Polyline(_) => "stroke",
            _ => self.key(),
        }
    }

    pub fn is_closed(&self) -> bool {
        !matches!(self, Self::Polyline(points) if points.first() != points.last())
    }

    pub fn moved(&self, motion: &Motion) -> Self {
        match self {
            Self::Ball { center, radius } => Self::Ball {
                center: motion.apply(*center),
                radius: motion.scale * radius,
            },
            Self::Box { corners, turn } => Self::Box {
                corners: box_round(
                    motion.apply(corners.center()),
                    motion.scale * corners.size(),
                ),
                turn: motion.turn * *turn,
            },
            Self::Polyline(points) => {
                Self::Polyline(points.iter().map(|&point| motion.apply(point)).collect())
            }
        }
    }

    pub fn write(&self, table: &mut Table, digits: Digits) {
        let value: Value = match self {
            Self::Ball { center, radius } => [
                ("center", digits.vector(*center)),
                ("radius", digits.length(*radius)),
            ]
            .into_iter()
            .collect(),
            Self::Box { corners, turn } => {
                let mut keys = vec![
                    ("min", digits.vector(corners.min)),
                    ("max", digits.vector(corners.max)),
                ];
                keys.extend(written_turn(*turn).map(|rotate| ("rotate", rotate)));
                keys.into_iter().collect()
            }
            Self::Polyline(points) => digits.points(points),
        };
        // One that was written as a table of its own has a key that would not do for a value.
        if table.get(self.key()).is_some_and(|item| !item.is_value()) {
            table.remove(self.key());
        }
        replace(&mut table[self.key()], value);
    }
}

pub fn box_round(center: DVec3, size: DVec3) -> Aabb {
    Aabb {
        min: center - size / 2.0,
        max: center + size / 2.0,
    }
}

/// Writes a scene's coordinates to well within the tolerance of a joint, and no finer.
#[derive(Debug, Clone, Copy)]
pub struct Digits {
    pub dimension: usize,
    unit: f64,
}

impl Digits {
    pub fn of(problem: &Problem) -> Self {
        Self {
            dimension: problem.dimension,
            unit: 1e-4 * problem.frame.scale,
        }
    }

    pub fn length(self, length: f64) -> Value {
        rounded(length, self.unit.min(length)).into()
    }

    pub fn vector(self, vector: DVec3) -> Value {
        (0..self.dimension)
            .map(|axis| rounded(vector[axis], self.unit))
            .collect()
    }

    pub fn direction(self, direction: DVec3) -> Value {
        Self { unit: 1.0, ..self }.vector(direction)
    }

    pub fn points(self, points: &[DVec3]) -> Value {
        points.iter().map(|&point| self.vector(point)).collect()
    }
}

fn vector_of(value: &Value) -> Option<DVec3> {
    let mut vector = DVec3::ZERO;
    for (axis, part) in value.as_array()?.iter().take(3).enumerate() {
        vector[axis] = part
            .as_float()
            .or(part.as_integer().map(|whole| whole as f64))?;
    }
    Some(vector)
}

pub(super) fn vector(item: Option<&Item>) -> Option<DVec3> {
    vector_of(item?.as_value()?)
}

pub(super) fn points(item: Option<&Item>) -> Option<Vec<DVec3>> {
    item?.as_array()?.iter().map(vector_of).collect()
}

/// Reads a `rotate`, which may be left out.
pub(super) fn turn(item: Option<&Item>) -> DQuat {
    let Some(rotate) = item else {
        return DQuat::IDENTITY;
    };
    let axis = vector(rotate.get("axis")).unwrap_or(DVec3::Z);
    let degrees = number(rotate.get("degrees")).unwrap_or(0.0);
    DQuat::from_axis_angle(axis.normalize(), degrees.to_radians())
}

/// Returns `None` for no turn.
pub(super) fn written_turn(turn: DQuat) -> Option<Value> {
    let (mut axis, mut angle) = (if turn.w < 0.0 { -turn } else { turn }).to_axis_angle();
    if axis.element_sum() < 0.0 {
        axis = -axis;
        angle = -angle;
    }
    let degrees = rounded(angle.to_degrees(), 1e-3);
    let axis: Value = axis
        .to_array()
        .into_iter()
        .map(|part| rounded(part, 1e-5))
        .collect();
    let table: InlineTable = [("axis", axis), ("degrees", degrees.into())]
        .into_iter()
        .collect();
    (degrees != 0.0).then(|| table.into())
}
