//! What a person wrote: a scene file and the geometry it names, read and parsed but not yet
//! assembled.

mod assets;
mod bare;
pub mod builtin;
pub mod expr;
mod file;
mod method;
pub mod physics;
pub mod selection;
mod tables;
pub mod transform;
pub mod view;

use std::path::Path;
use std::sync::Arc;

use glam::DVec3;

use crate::error::{Error, Result, suggestion};
use crate::formats::curves::{self, Drawing};
use crate::formats::mesh::Mesh;
use crate::formats::text::Text;
use crate::formats::{self, LARGEST_FILE, LARGEST_SCENE_FILE, extension, listed, read_file};
use crate::formats::{IMAGE_EXTENSIONS, MESH_EXTENSIONS, VOLUME_EXTENSIONS};
use crate::geometry::Slice;
use crate::geometry::solid::Role;
use crate::geometry::tolerances::DATA_DEPTH;
use crate::raster::Raster;
pub use assets::Assets;
use assets::{Folder, InMemory, ReadFiles};
pub use bare::rounded;
use expr::{Expr, Fields, Value};
pub use method::Method;
use physics::{Contact, Material, OpenSpace, PointSource, Units};
use selection::Selected;
use view::View;

/// The Dirichlet value that stands for a mesh's own colours.
pub const VERTEX_COLOURS: &str = "vertex_colors";

/// What holds on a part of the boundary.
#[derive(Debug, Clone, PartialEq)]
pub enum Condition {
    Dirichlet(Value),
    /// Dirichlet colours that the faces carry themselves: a curve's, or its vertices'.
    Painted,
    Neumann(Value),
    /// k ∂u/∂n + coefficient · u = value. The coefficient has one channel.
    Robin {
        coefficient: Value,
        value: Value,
    },
}

/// A wall's condition at one point: `k ∂u/∂n + κu = h`.
#[derive(Debug, Clone, Copy)]
pub struct WallCondition {
    /// This is κ, which is 0 on a Neumann wall.
    pub coefficient: f64,
    /// This is h. A scalar fills all three channels.
    pub value: DVec3,
}

impl WallCondition {
    /// Returns the flux into the domain where the solution is `u`: `k ∂u/∂n = h − κu`.
    pub fn flux(&self, u: DVec3) -> DVec3 {
        if self.coefficient == 0.0 {
            self.value
        } else {
            self.value - self.coefficient * u
        }
    }
}

impl Condition {
    /// Evaluates a wall's condition just inside a point of it, whose normal is out of the domain.
    /// Returns `None` if the face is Dirichlet.
    pub fn on_wall(&self, point: DVec3, normal: DVec3) -> Option<WallCondition> {
        let at = |value: &Value| value.eval(point - DATA_DEPTH * normal, normal);
        match self {
            Self::Neumann(flux) => Some(WallCondition {
                coefficient: 0.0,
                value: at(flux),
            }),
            Self::Robin { coefficient, value } => Some(WallCondition {
                coefficient: at(coefficient).x.max(0.0),
                value: at(value),
            }),
            Self::Dirichlet(_) | Self::Painted => None,
        }
    }

    /// Whether walks go on from it.
    pub fn reflects(&self) -> bool {
        matches!(self, Self::Neumann(_) | Self::Robin { .. })
    }

    /// Whether it is the same at every point.
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Dirichlet(value) | Self::Neumann(value) => value.is_constant(),
            Self::Robin { coefficient, value } => coefficient.is_constant() && value.is_constant(),
            Self::Painted => false,
        }
    }

    /// Its key in a scene file, and its g or h, unless the faces carry that.
    pub fn value(&self) -> Option<(&'static str, &Value)> {
        match self {
            Self::Dirichlet(value) => Some(("dirichlet", value)),
            Self::Neumann(value) => Some(("neumann", value)),
            Self::Robin { value, .. } => Some(("value", value)),
            Self::Painted => None,
        }
    }
}

#[derive(Debug, Clone)]
pub enum Shape {
    /// Entries that name the same file hold the same allocation.
    Mesh(Arc<Mesh>),
    Curves(Drawing),
}

/// One `[[boundary]]` entry.
#[derive(Debug, Clone)]
pub struct Boundary {
    pub shape: Shape,
    /// What messages call the shape.
    pub label: String,
    /// The entry's line in the scene file, and its value's.
    pub line: usize,
    pub value_line: usize,
    pub group: Option<String>,
    pub filter: Option<Expr>,
    /// Empty if it has no `select`.
    pub selected: Vec<Selected>,
    pub role: Option<Role>,
    /// For reports.
    pub name: Option<String>,
    pub condition: Condition,
    /// The whole flux of a Neumann entry, which takes the place of its value once its area is
    /// known.
    pub power: Option<f64>,
}

#[derive(Debug, Clone)]
pub enum Reference {
    Exact(Value),
    /// Values on the scene's own slice.
    File(Raster),
}

/// Where a scene's text came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    File,
    /// Written for a bare mesh or drawing, which is the text's path.
    Bare,
    /// The text's path is the scene's name.
    Builtin,
}

#[derive(Debug, Clone)]
pub struct Scene {
    pub text: Text,
    pub origin: Origin,
    pub dimension: usize,
    pub fields: Fields,
    pub source: Value,
    pub source_line: usize,
    pub screening: f64,
    pub screening_line: usize,
    pub reference_line: usize,
    pub units: Units,
    /// Wherever no material is.
    pub conductivity: f64,
    pub materials: Vec<Material>,
    pub contacts: Vec<Contact>,
    pub point_sources: Vec<PointSource>,
    pub open_space: Option<OpenSpace>,
    pub boundaries: Vec<Boundary>,
    pub slice: Option<Slice>,
    pub reference: Option<Reference>,
    /// This runs when no method is named.
    pub method: Method,
    pub view: View,
    /// Whether a `select` whose faces are gone is a warning, and not an error.
    pub forgives_lost_faces: bool,
    files: ReadFiles,
}

impl Scene {
    /// Opens a scene file, a bare mesh or curves file, or a built-in scene. A file wins over a
    /// built-in of its name.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_with(path, false)
    }

    /// The same for a scene that is to be set up, where a bare mesh brings its file's unit, and a STEP
    /// file is a part in air.
    #[cfg(feature = "viewer")]
    pub fn open_to_edit(path: &Path) -> Result<Self> {
        Self::open_with(path, true)
    }

    fn open_with(path: &Path, is_to_edit: bool) -> Result<Self> {
        if !path.is_file() {
            if let Some(builtin) = path.to_str().and_then(builtin::find) {
                return builtin.scene();
            }
            if !path.exists() && path.extension().is_none() {
                let names = builtin::ALL.map(|builtin| builtin.name).join(", ");
                let hint = suggestion(
                    &path.to_string_lossy(),
                    builtin::ALL.map(|builtin| builtin.name),
                );
                return Err(Error::in_file(
                    path,
                    format!("no such file or built-in scene (built in: {names}){hint}"),
                ));
            }
        }
        if extension(path) == "xml" {
            return Self::parse(
                bare::round_curves(path, &curves::read(&Text::read(path, LARGEST_FILE)?)?),
                Origin::Bare,
            );
        }
        if MESH_EXTENSIONS.contains(&formats::kind_of(path).as_str()) {
            let (mesh, dimension) = formats::mesh(path, read_file(path, LARGEST_FILE)?, None)?;
            let length = mesh
                .metres
                .filter(|_| is_to_edit)
                .and_then(physics::length_of);
            let text = if formats::is_svg(path) {
                bare::round_svg(path, &mesh)
            } else if is_to_edit && formats::is_step(path) {
                bare::round_part(path, &mesh, length.unwrap_or("mm"))
            } else {
                bare::round_mesh(path, &mesh, dimension, length)
            };
            return file::parse(text, Origin::Bare, &Folder::beside(path, Some(mesh)), None);
        }
        // A scene file may have any name.
        let text = Text::read(path, LARGEST_SCENE_FILE);
        if extension(path) == "toml"
            || !path.is_file()
            || text.as_ref().is_ok_and(file::looks_like_scene)
        {
            return Self::parse(text?, Origin::File);
        }
        Err(unread_kind(path))
    }

    pub fn parse(text: Text, origin: Origin) -> Result<Self> {
        Self::parse_after(text, origin, None)
    }

    /// Reads an edit of this scene, and none of the files that it has read already.
    #[cfg(feature = "viewer")]
    pub fn edited(&self, text: Text) -> Result<Self> {
        Self::parse_after(text, self.origin, Some(self))
    }

    #[cfg(feature = "viewer")]
    pub fn names_file(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.files.has(&path))
    }

    fn parse_after(text: Text, origin: Origin, earlier: Option<&Self>) -> Result<Self> {
        if origin == Origin::Builtin {
            return file::parse(text, origin, &builtin::Generated, earlier);
        }
        let folder = Folder::beside(&text.path, None);
        file::parse(text, origin, &folder, earlier)
    }

    /// `meshes` stand in for files of `folder`. Also returns the names of those that the scene has
    /// no use for.
    pub fn in_memory(
        text: &str,
        folder: &Path,
        meshes: Vec<(String, Mesh)>,
    ) -> Result<(Self, Vec<String>)> {
        let (text, assets) = (
            Text::decode("<scene>".as_ref(), text.into())?,
            InMemory::new(folder, meshes),
        );
        Ok((
            file::parse(text, Origin::File, &assets, None)?,
            assets.unused(),
        ))
    }
}

fn unread_kind(path: &Path) -> Error {
    let kind = formats::kind_of(path);
    let what = match kind.as_str() {
        "" => "is not a scene file, and its name does not tell its kind".to_owned(),
        field if IMAGE_EXTENSIONS.contains(&field) || VOLUME_EXTENSIONS.contains(&field) => {
            format!(
                "is a .{kind} file, which has no boundary: a scene file names it under [fields]"
            )
        }
        _ => format!("is a .{kind} file, a kind that Lodestar does not read"),
    };
    let meshes = listed(&MESH_EXTENSIONS);
    Error::in_file(
        path,
        format!(
            "{what}. It opens scenes (.toml), diffusion curves (.xml), and these, also in .gz: {meshes}"
        ),
    )
}
