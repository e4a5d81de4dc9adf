//! The boundary as the window draws it.

use std::sync::{Arc, OnceLock};

use glam::Vec3;

use super::document::{Document, Entry};
use crate::error::Result;
use crate::geometry::{Neighbours, Sidedness};
use crate::problem::selection::{self, Finder};
use crate::problem::{MeshPart, Problem};
use crate::scene::Condition;
use crate::search::Search;
use crate::viewer::worker::vertex::{ShadingNormals, Vertex, style};

/// A problem with what it takes to draw and edit it, made off the interface's thread.
pub struct Model {
    pub problem: Arc<Problem>,
    /// Built with it, so that the solver need not keep its first picture waiting.
    pub search: Arc<Search>,
    pub document: Document,
    pub entries: Vec<Entry>,
    /// Three for each triangle. None in 2D.
    pub vertices: Vec<Vertex>,
    neighbours: OnceLock<Neighbours>,
}

impl Model {
    pub fn new(problem: Arc<Problem>) -> Result<Self> {
        let document = Document::new(&problem.text, problem.origin)?;
        let (surface, normals) = (&problem.surface, ShadingNormals::new(&problem));
        let faces = if problem.dimension == 3 {
            &surface.faces[..]
        } else {
            &[]
        };
        // In 3D, the painted faces have theirs in order.
        let mut paints = problem.paints.chunks(4);
        let mut vertices: Vec<Vertex> = Vec::with_capacity(3 * faces.len());
        for (face, corners) in faces.iter().enumerate() {
            let (condition, is_used) = (
                problem.condition_of(face),
                problem.sidedness[face] != Sidedness::Unused,
            );
            let style = if condition.reflects() {
                style::WALL
            } else {
                style::DIRICHLET
            };
            let painted =
                *condition == Condition::Painted && is_used && surface.normal(face).is_some();
            let paint = if painted {
                paints.next().unwrap_or_default()
            } else {
                &[]
            };
            let mut colours = paint
                .iter()
                .map(|colour| (colour.with_w(1.0) * 255.0).round().as_u8vec4().to_array());
            for (corner, normal) in corners.iter().zip(normals.of(face)) {
                // A face that is not boundary keeps its place in the list, and shrinks to a point.
                let position = if is_used {
                    surface.vertices[*corner as usize].as_vec3()
                } else {
                    Vec3::ZERO
                };
                let colour = colours.next().unwrap_or_default();
                vertices.push(Vertex {
                    position,
                    normal,
                    key: problem.entries[face],
                    style,
                    colour,
                });
            }
        }
        let (entries, search) = (document.entries(), Search::new(&problem));
        Ok(Self {
            entries,
            document,
            search,
            problem,
            vertices,
            neighbours: OnceLock::new(),
        })
    }

    pub fn finder<'a>(&'a self, part: &'a MeshPart) -> Finder<'a> {
        let Problem {
            surface,
            frame,
            sidedness,
            sources,
            assembly,
            ..
        } = &*self.problem;
        let neighbours = self
            .neighbours
            .get_or_init(|| selection::neighbours(surface, sidedness));
        Finder {
            surface,
            frame: *frame,
            sidedness,
            sources,
            shell_of: &assembly.shell_of,
            neighbours,
            part,
        }
    }
}
