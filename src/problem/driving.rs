//! The problems that a matrix is made of, in which only the conductors drive anything.

use glam::DVec3;

use super::{Fineness, Levels, Problem, Spots};
use crate::scene::Condition;
use crate::scene::expr::{Expr, Value};

impl Problem {
    /// Returns the entries that are held at one constant value.
    pub fn conductors(&self) -> Vec<usize> {
        let is_conductor = |&entry: &usize| matches!(&self.conditions[entry], Condition::Dirichlet(value) if value.is_constant());
        (0..self.areas.len()).filter(is_conductor).collect()
    }

    /// Returns it in three channels, with each Dirichlet entry at its `level`, and with all else that
    /// drives it at 0.
    pub fn driven(&self, level: impl Fn(usize) -> DVec3) -> Self {
        let zero = || Value::constant(0.0);
        let mut driven = self.clone();
        for (condition, site) in driven.conditions.iter_mut().zip(&self.sites) {
            match condition {
                Condition::Neumann(value) | Condition::Robin { value, .. } => *value = zero(),
                Condition::Dirichlet(_) | Condition::Painted => {
                    let channels = level(site.entry).to_array().map(Expr::constant);
                    *condition = Condition::Dirichlet(Value(channels.into()));
                }
            }
        }
        for face in &mut driven.reflecting {
            *face = face.with_flux(0.0);
        }
        for medium in &mut driven.media {
            medium.source = zero();
        }
        driven.point_sources.clear();
        driven.far = self.far.and(Some(DVec3::ZERO));
        driven.channels = 3;
        driven.reference = None;
        driven.fineness = Fineness::of(&driven);
        driven.levels = Levels::of(&driven);
        driven.spots = Spots::of(&driven);
        driven
    }
}
