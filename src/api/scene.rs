//! A scene, from a file or from memory.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::{Mesh, Options, Slice, Solution, Solver};
use crate::error::Result;
use crate::method::Method;
use crate::problem::Problem;
use crate::scene;
use crate::search::Search;

/// A Poisson problem and its slice, ready to solve. A clone shares it.
#[derive(Clone)]
pub struct Scene {
    pub(crate) problem: Arc<Problem>,
    /// Built by the first solve.
    search: Arc<OnceLock<Arc<Search>>>,
}

impl Scene {
    /// Opens a scene file, a bare mesh or drawing, or a built-in scene by its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Problem::open(path.as_ref()).map(Self::new)
    }

    /// From the text of a scene file. Each of `meshes` stands in for the file of its name, and any
    /// other file is read from `folder`.
    ///
    /// ```
    /// let text = "format = 1\ndimension = 2\n[[boundary]]\nmesh = 'outline'\ndirichlet = 'x'";
    /// let corners = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    /// let outline = lodestar::Mesh::new(&corners, [[0, 1], [1, 2], [2, 0]])?;
    /// let scene = lodestar::Scene::from_toml(text, ".", [("outline", outline)])?;
    /// # assert_eq!(scene.dimension(), 2);
    /// # Ok::<(), lodestar::Error>(())
    /// ```
    pub fn from_toml<'a>(
        text: &str,
        folder: impl AsRef<Path>,
        meshes: impl IntoIterator<Item = (&'a str, Mesh)>,
    ) -> Result<Self> {
        let meshes = meshes
            .into_iter()
            .map(|(name, mesh)| (name.to_owned(), mesh.0))
            .collect();
        let (scene, unused) = scene::Scene::in_memory(text, folder.as_ref(), meshes)?;
        let mut problem = Problem::new(&scene)?;
        problem.warnings.extend(
            unused
                .iter()
                .map(|name| format!("it does not name the mesh `{name}` that was given")),
        );
        Ok(Self::new(problem))
    }

    fn new(problem: Problem) -> Self {
        Self {
            problem: problem.into(),
            search: Arc::default(),
        }
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.problem.dimension
    }

    /// The least and the greatest corner of a box round the boundary.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        [
            self.problem.extent.min.into(),
            self.problem.extent.max.into(),
        ]
    }

    /// The one that the scene gives, or else one through its middle.
    pub fn slice(&self) -> Slice {
        let own = self.problem.slice;
        Slice {
            center: own.center.into(),
            u: own.u.into(),
            v: own.v.into(),
        }
    }

    /// The one that its `[solver]` table names, or else [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.problem.method
    }

    /// What was wrong with its meshes, without stopping them from loading.
    pub fn warnings(&self) -> &[String] {
        &self.problem.warnings
    }

    /// Solves the scene afresh, on every core or on the GPU, and returns when it is done.
    pub fn solve(&self, options: &Options) -> Result<Solution> {
        self.solver().solve(options)
    }

    /// For several solves that build on each other, or one that tells its progress.
    pub fn solver(&self) -> Solver {
        Solver::new(self.clone())
    }

    pub(super) fn search(&self) -> &Arc<Search> {
        self.search.get_or_init(|| Search::new(&self.problem))
    }
}
