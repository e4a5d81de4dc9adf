//! The boundary as the window draws it.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3};

use super::document::{Document, Entry};
use crate::error::Result;
use crate::geometry::Sidedness;
use crate::problem::Problem;
use crate::scene::Condition;
use crate::search::Search;

/// Faces that bend more than about 35° from a vertex's mean normal keep a sharp edge there.
const CREASE_COSINE: f32 = 0.82;

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct Vertex {
    pub position: Vec3,
    pub normal: Vec3,
    pub entry: u32,
    /// 0 on a Dirichlet face, 1 on a Neumann or Robin one, 2 on a selected one.
    pub style: u32,
    /// Transparent unless the face is painted.
    pub colour: [u8; 4],
}

/// A problem with what it takes to draw and edit it, made off the interface's thread.
pub struct Model {
    pub problem: Arc<Problem>,
    /// Built with it, so that the solver need not keep its first picture waiting.
    pub search: Arc<Search>,
    pub document: Document,
    pub entries: Vec<Entry>,
    /// Three for each triangle, in the solver's coordinates. None in 2D.
    pub vertices: Vec<Vertex>,
}

impl Model {
    pub fn new(problem: Arc<Problem>) -> Result<Self> {
        let document = Document::new(&problem.text, problem.origin)?;
        let surface = &problem.surface;
        let faces = if problem.dimension == 3 { &surface.faces[..] } else { &[] };
        let mut sums = vec![DVec3::ZERO; surface.vertices.len()];
        let is_used = |face: usize| problem.sidedness[face] != Sidedness::Unused;
        for (face, corners) in faces.iter().enumerate().filter(|(face, _)| is_used(*face)) {
            corners.iter().for_each(|&corner| sums[corner as usize] += surface.normal(face).unwrap_or_default());
        }
        // In 3D, the painted faces have theirs in order.
        let mut paints = problem.paints.chunks(4);
        let mut vertices: Vec<Vertex> = Vec::with_capacity(3 * faces.len());
        for (face, corners) in faces.iter().enumerate() {
            let (flat, entry) = (surface.normal(face).unwrap_or(DVec3::Z).as_vec3(), problem.entries[face]);
            let style = problem.conditions[entry as usize].reflects().into();
            let smooth = corners.map(|corner| sums[corner as usize].normalize_or_zero().as_vec3());
            let painted = problem.conditions[entry as usize] == Condition::Painted
                && is_used(face)
                && surface.normal(face).is_some();
            let paint = if painted { paints.next().unwrap_or_default() } else { &[] };
            let mut colours = paint.iter().map(|colour| (colour.with_w(1.0) * 255.0).round().as_u8vec4().to_array());
            let creased = smooth.iter().any(|normal| normal.dot(flat) < CREASE_COSINE);
            for (corner, smooth) in corners.iter().zip(smooth) {
                // A face that is not boundary keeps its place in the list, and shrinks to a point.
                let position = if is_used(face) { surface.vertices[*corner as usize].as_vec3() } else { Vec3::ZERO };
                vertices.push(Vertex {
                    position,
                    normal: if creased { flat } else { smooth },
                    entry,
                    style,
                    colour: colours.next().unwrap_or_default(),
                });
            }
        }
        Ok(Self { entries: document.entries(), document, search: Search::new(&problem), problem, vertices })
    }
}
