//! From a face that was clicked to the faces that it stands for.

use super::document::Selector;
use crate::problem::{Part, Problem, Remnant};
use crate::scene::expr::{Expr, Scope, VARIABLES};
use crate::scene::rounded;

/// How much of the boundary round a click is meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// All that has the same `[[boundary]]`.
    Entry,
    Group,
    /// The faces in the same plane.
    FlatSide,
    /// The faces within a distance.
    Patch,
}

/// A polygon of a mesh.
pub struct Pick<'a> {
    problem: &'a Problem,
    pub part: &'a Part,
    polygon: usize,
    remnant: Remnant,
}

impl<'a> Pick<'a> {
    /// `None` for a face of a diffusion curve.
    pub fn new(problem: &'a Problem, face: usize) -> Option<Self> {
        let (part, polygon) = problem.polygon_of(face)?;
        let remnant = part.remnants(&problem.surface, polygon).into_iter().find(|left| left.faces.contains(&face))?;
        Some(Self { problem, part, polygon, remnant })
    }

    pub fn group(&self) -> Option<&'a str> {
        let mesh = &self.part.mesh;
        mesh.first_groups()[self.polygon].map(|group| mesh.groups[group].0.as_str())
    }

    /// The largest natural piece that is not the whole mesh.
    pub fn likely_extent(&self) -> Extent {
        let all = self.faces(&Selector::default()).len();
        let count = |extent: Extent| self.faces(&self.selector(extent, 0.0)).len();
        if self.group().is_some() && count(Extent::Group) < all {
            Extent::Group
        } else if self.part.entries.len() > 1 {
            Extent::Entry
        } else if count(Extent::FlatSide) * 50 >= all {
            Extent::FlatSide
        } else {
            Extent::Patch
        }
    }

    /// `radius` is a share of the bounding box's diagonal.
    pub fn selector(&self, extent: Extent, radius: f64) -> Selector {
        let (center, normal) = (self.remnant.centroid, self.remnant.normal);
        let (scale, axes) = (self.problem.frame.scale, 0..self.problem.dimension);
        let from_center = |axis: usize| match rounded(center[axis], 1e-4 * scale) {
            0.0 => VARIABLES[axis].to_owned(),
            at => format!("({} {} {})", VARIABLES[axis], if at < 0.0 { '+' } else { '-' }, at.abs()),
        };
        let along_normal = |term: &dyn Fn(usize) -> String| {
            let terms = axes.clone().filter_map(|axis| match rounded(normal[axis], 1e-4) {
                0.0 => None,
                1.0 => Some(term(axis)),
                -1.0 => Some(format!("-{}", term(axis))),
                share => Some(format!("{share}*{}", term(axis))),
            });
            terms.collect::<Vec<String>>().join(" + ").replace("+ -", "- ")
        };
        let filter = match extent {
            Extent::Entry => return Selector::default(),
            Extent::Group => return Selector { group: self.group().map(str::to_owned), filter: None },
            Extent::FlatSide => {
                let (facing, height) =
                    (along_normal(&|axis| VARIABLES[3 + axis].to_owned()), along_normal(&from_center));
                format!("{facing} > 0.9999 && abs({height}) < {}", rounded(1e-4 * scale, 1e-3 * scale * 0.1))
            }
            Extent::Patch => {
                let squares: Vec<String> = axes.map(|axis| format!("{}^2", from_center(axis))).collect();
                format!("{} < {}^2", squares.join(" + "), rounded(radius * scale, radius * scale))
            }
        };
        Selector { group: None, filter: Some(filter) }
    }

    /// The faces of this mesh that an entry with the selector would take.
    pub fn faces(&self, selector: &Selector) -> Vec<usize> {
        let filter = selector.filter.as_ref().and_then(|text| Expr::parse(text, Scope::Boundary).ok());
        self.part.select(&self.problem.surface, selector.group.as_deref(), filter.as_ref())
    }
}
