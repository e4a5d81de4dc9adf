//! A scene with all that it takes to solve, draw and edit it. It is made off the interface's thread.

use std::sync::{Arc, OnceLock};

use glam::Vec3;
use rayon::prelude::*;

use super::contents::{Contents, Key};
use super::document::{Document, Entry};
use crate::error::Result;
use crate::geometry::{Neighbours, Sidedness};
use crate::problem::selection::{self, Finder};
use crate::problem::{MeshPart, Problem};
use crate::scene::transform::Motion;
use crate::scene::{Condition, Scene};
use crate::search::Search;
use crate::viewer::worker::request::Shared;
use crate::viewer::worker::vertex::{ShadingNormals, Vertex, style};

/// The faces are drawn in runs of this many, and a drag makes again only the runs that it moves.
pub const FACES_A_RUN: usize = 4096;

pub struct Model {
    pub scene: Arc<Scene>,
    pub problem: Arc<Problem>,
    /// Built with it, so that the solver need not keep its first picture waiting.
    pub search: Arc<Search>,
    pub document: Arc<Document>,
    pub entries: Arc<[Entry]>,
    pub contents: Contents,
    /// Each run has three for each of its triangles. There are none in 2D.
    pub vertices: Vec<Shared<Vec<Vertex>>>,
    /// Whether it was made in haste, for one moment of a drag.
    pub is_passing: bool,
    neighbours: OnceLock<Neighbours>,
}

impl Model {
    pub fn of(scene: Scene) -> Result<Self> {
        let problem = Problem::to_edit(&scene)?;
        Self::new(scene, problem.into())
    }

    pub fn new(scene: Scene, problem: Arc<Problem>) -> Result<Self> {
        let document = Document::new(&problem.text, problem.origin)?;
        Ok(Self::after(None, scene, problem, document))
    }

    /// Makes a passing model of an edit of this one's document.
    pub fn passing(&self, document: Document) -> Result<Self> {
        let scene = self.scene.edited(document.text())?;
        let problem = Problem::to_edit(&scene)?;
        Ok(Self::after(Some(self), scene, problem.into(), document))
    }

    fn after(
        earlier: Option<&Self>,
        scene: Scene,
        problem: Arc<Problem>,
        document: Document,
    ) -> Self {
        let search = || match earlier {
            Some(earlier) => Search::rough(&problem, &earlier.search),
            None => Search::new(&problem),
        };
        let shown = || {
            (
                Contents::new(&scene, &problem, &document),
                vertices_of(&problem),
            )
        };
        let (search, (contents, vertices)) = rayon::join(search, shown);
        Self {
            scene: scene.into(),
            problem,
            search,
            entries: document.entries().into(),
            document: document.into(),
            contents,
            vertices,
            is_passing: earlier.is_some(),
            neighbours: OnceLock::new(),
        }
    }

    /// Makes a passing model with one thing moved, if that needs nothing else made again. Its scene and
    /// its document are still this one's.
    pub fn dragged(&self, key: &Key, motion: &Motion) -> Option<Self> {
        let thing = self.contents.get(key)?;
        let problem = Arc::new(match thing.source() {
            Some(index) => self.problem.with_source_dragged(index, motion)?,
            None => self.problem.dragged(&thing.faces, motion)?,
        });
        let mut vertices = self.vertices.clone();
        for &face in thing.faces.iter().take_while(|_| problem.dimension == 3) {
            let run = Arc::make_mut(&mut vertices[face / FACES_A_RUN].0);
            let own = &mut run[3 * (face % FACES_A_RUN)..][..3];
            for (vertex, corner) in own.iter_mut().zip(problem.surface.corners(face)) {
                vertex.position = corner.as_vec3();
                vertex.normal = motion.turn.as_quat() * vertex.normal;
            }
        }
        let mut contents = self.contents.clone();
        for thing in contents.things.iter_mut().filter(|thing| thing.key == *key) {
            thing.motion = motion.after(&thing.motion);
        }
        Some(Self {
            scene: self.scene.clone(),
            search: Search::rough(&problem, &self.search),
            problem,
            document: self.document.clone(),
            entries: self.entries.clone(),
            contents,
            vertices,
            is_passing: true,
            neighbours: OnceLock::new(),
        })
    }

    pub fn corners_of(&self, face: usize) -> &[Vertex] {
        &self.vertices[face / FACES_A_RUN][3 * (face % FACES_A_RUN)..][..3]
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

fn vertices_of(problem: &Problem) -> Vec<Shared<Vec<Vertex>>> {
    if problem.dimension == 2 {
        return Vec::new();
    }
    let surface = &problem.surface;
    let normals = ShadingNormals::new(problem);
    let corners_of = |face: usize| -> [Vertex; 3] {
        let condition = problem.condition_of(face);
        let is_used = problem.sidedness[face] != Sidedness::Unused;
        let is_painted =
            *condition == Condition::Painted && is_used && surface.normal(face).is_some();
        let corners = surface.corners(face).map(|corner| corner.as_vec3());
        let normals = normals.of(face);
        let colour_at = |corner: Vec3| {
            let colour = problem.colour_at(face, corner).extend(1.0);
            (255.0 * colour).round().as_u8vec4().to_array()
        };
        std::array::from_fn(|at| Vertex {
            // A face that is not boundary keeps its place in the list, and shrinks to a point.
            position: if is_used { corners[at] } else { Vec3::ZERO },
            normal: normals[at],
            key: problem.entries[face],
            style: if condition.reflects() {
                style::WALL
            } else {
                style::DIRICHLET
            },
            colour: if is_painted {
                colour_at(corners[at])
            } else {
                [0; 4]
            },
        })
    };
    let count = surface.faces.len();
    let run = |index: usize| {
        let faces = index * FACES_A_RUN..count.min((index + 1) * FACES_A_RUN);
        Shared(Arc::new(faces.flat_map(corners_of).collect()))
    };
    (0..count.div_ceil(FACES_A_RUN))
        .into_par_iter()
        .map(run)
        .collect()
}
