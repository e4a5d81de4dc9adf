//! The edges of one body. Each is divided in one way, so the two faces at it share their vertices.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use super::curve::Curve;
use super::entity::{Entity, Field};
use super::face::Facets;
use crate::error::Result;

/// A point, to the bit.
pub type Key = [u64; 3];

pub fn key(point: DVec3) -> Key {
    (point + 0.0).to_array().map(f64::to_bits)
}

pub fn unordered(ends: [DVec3; 2]) -> [Key; 2] {
    let [a, b] = ends.map(key);
    [a.min(b), a.max(b)]
}

#[derive(Clone, Default)]
pub struct Edges<'a> {
    /// Segments may turn by this angle, or by a smaller one on the edges that have their own.
    /// Those go by their ends, since some writers give each face its own copy of an edge.
    pub step: f64,
    finer_steps: HashMap<[Key; 2], f64>,
    /// Where surfaces are sewn, one vertex stands for several, and so does one edge. That comes
    /// with whether it runs the other way.
    pub sewn_vertices: HashMap<Key, DVec3>,
    pub sewn_edges: HashMap<u64, (Entity<'a>, bool)>,
}

impl<'a> Edges<'a> {
    pub fn new(step: f64) -> Self {
        Self {
            step,
            ..Self::default()
        }
    }

    pub fn of_face(&self, face: Entity<'a>) -> Result<Vec<Entity<'a>>> {
        let mut edges: Vec<Entity> = Vec::new();
        for bound in face.at(1).entities()? {
            let ring = bound.at(1).entity()?;
            if ring.kind == "EDGE_LOOP" {
                for used in ring.at(1).entities()? {
                    edges.push(used.at(3).entity()?);
                }
            }
        }
        Ok(edges)
    }

    fn ends_of(&self, edge: Entity) -> Result<[DVec3; 2]> {
        let vertex = |at: usize| self.vertex(edge.at(at).entity()?.at(1));
        Ok([vertex(1)?, vertex(2)?])
    }

    fn step_between(&self, ends: [DVec3; 2]) -> f64 {
        *self.finer_steps.get(&unordered(ends)).unwrap_or(&self.step)
    }

    /// Returns the step of each of a face's edges.
    pub fn steps_of(&self, face: Entity<'a>) -> Result<Vec<f64>> {
        let step = |edge: Entity| Ok(self.step_between(self.ends_of(edge)?));
        self.of_face(face)?.into_iter().map(step).collect()
    }

    pub fn refine(&mut self, face: Entity<'a>, step: f64) -> Result<()> {
        for edge in self.of_face(face)? {
            let ends = self.ends_of(edge)?;
            let finest = step.min(self.step_between(ends));
            self.finer_steps.insert(unordered(ends), finest);
        }
        Ok(())
    }

    /// Returns the points round each of a face's bounds.
    pub fn loops(&self, face: Entity<'a>) -> Result<Vec<Vec<DVec3>>> {
        face.at(1).list(|bound| self.points_round(bound.entity()?))
    }

    fn points_round(&self, bound: Entity<'a>) -> Result<Vec<DVec3>> {
        let ring = bound.at(1).entity()?;
        let mut points = match ring.kind {
            "VERTEX_LOOP" => Vec::new(),
            "POLY_LOOP" => ring.at(1).list(|point| self.vertex(point))?,
            "EDGE_LOOP" => chained(ring.at(1).list(|used| self.points_of_use(used.entity()?))?),
            _ => return Err(ring.unsupported("loop")),
        };
        if !bound.at(2).flag()? {
            points.reverse();
        }
        Ok(points)
    }

    fn vertex(&self, point: Field) -> Result<DVec3> {
        let given = point.point()?;
        Ok(*self.sewn_vertices.get(&key(given)).unwrap_or(&given))
    }

    fn points_of_use(&self, used: Entity<'a>) -> Result<Vec<DVec3>> {
        let own = used.at(3).entity()?;
        let (edge, is_opposed) = *self.sewn_edges.get(&own.id()).unwrap_or(&(own, false));
        let mut points = self.points_along(edge)?;
        if is_opposed == used.at(4).flag()? {
            points.reverse();
        }
        Ok(points)
    }

    /// They run from its first vertex to its second, and include both.
    pub fn points_along(&self, edge: Entity) -> Result<Vec<DVec3>> {
        let geometry = edge.at(3).entity()?;
        let runs_with_curve = edge.at(4).flag()? != Curve::is_reversed(geometry)?;
        let mut ends = self.ends_of(edge)?;
        if !runs_with_curve {
            ends.reverse();
        }
        let inner = Curve::read(geometry)?.between(ends, self.step_between(ends));
        let mut points = [&ends[..1], &inner, &ends[1..]].concat();
        if !runs_with_curve {
            points.reverse();
        }
        if points.iter().all(|point| point.as_vec3().is_finite()) {
            Ok(points)
        } else {
            Err(edge.error("is not finite"))
        }
    }
}

/// Edges end to end, in whatever order they were listed.
fn chained(mut edges: Vec<Vec<DVec3>>) -> Vec<DVec3> {
    let mut points: Vec<DVec3> = Vec::new();
    edges.reverse();
    while !edges.is_empty() {
        let next = edges
            .iter()
            .rposition(|edge| edge.first() == points.last())
            .unwrap_or(edges.len() - 1);
        points.extend(edges.remove(next));
    }
    points
}

/// A seam, which a face runs along both ways, is left out.
pub fn border(loops: &[Vec<DVec3>], same_sense: bool) -> Facets {
    let all = loops
        .iter()
        .flat_map(|own| own.iter().zip(own.iter().cycle().skip(1)));
    let directed: HashSet<[Key; 2]> = all
        .clone()
        .map(|(&from, &to)| [key(from), key(to)])
        .collect();
    let (mut points, mut indices): (Vec<DVec3>, HashMap<Key, usize>) = Default::default();
    let mut index = |point: DVec3| {
        *indices.entry(key(point)).or_insert_with(|| {
            points.push(point);
            points.len() - 1
        })
    };
    let (seams, own): (Vec<_>, Vec<_>) =
        all.partition(|&(&from, &to)| directed.contains(&[key(to), key(from)]));
    let segments = own
        .into_iter()
        .map(|(&from, &to)| if same_sense { [from, to] } else { [to, from] }.map(&mut index))
        .collect();
    let clearance = |point: &DVec3| {
        points
            .iter()
            .map(|other| other.distance_squared(*point))
            .fold(f64::MAX, f64::min)
    };
    let middles = seams
        .into_iter()
        .filter(|(from, to)| from != to)
        .map(|(from, to)| from.midpoint(*to));
    let witness = middles
        .map(|middle| (clearance(&middle), middle))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1);
    Facets {
        points,
        segments,
        witness,
        ..Facets::default()
    }
}
