//! Scenes compiled into the binary. Their files are in assets/, and their meshes are generated.

pub mod shapes;

use std::path::{Path, PathBuf};

use super::assets::Folder;
use super::{Assets, Method, Origin, Scene};
use crate::error::{Error, Result};
use crate::formats::mesh::Mesh;
use crate::formats::text::Text;

#[derive(Debug, Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    text: &'static str,
}

macro_rules! builtins {
    ($($name:literal),*) => {
        [$(Builtin { name: $name, text: include_str!(concat!("../../../assets/", $name, ".toml")) }),*]
    };
}

/// Calls a macro with the scenes' names. The first is the default.
macro_rules! with_names {
    ($each:ident) => {
        $each![
            "lodestar",
            "sandbox",
            "embers",
            "sprocket",
            "dipoles",
            "dusk",
            "maze",
            "coil",
            "exact",
            "heatsink",
            "spiral",
            "electrodes",
            "bridge",
            "charge"
        ]
    };
}
pub(crate) use with_names;

pub const ALL: [Builtin; 14] = with_names!(builtins);

pub fn find(name: &str) -> Option<Builtin> {
    ALL.into_iter().find(|builtin| builtin.name == name)
}

/// Returns a scene with nothing in it but a cold frame.
#[cfg(feature = "viewer")]
pub fn empty(dimension: usize) -> Result<Scene> {
    let [min, max] = [-1, 1].map(|side| format!("{:?}", vec![side; dimension]));
    let frame = format!("name = \"frame\"\nbox = {{ min = {min}, max = {max} }}\ndirichlet = 0");
    let text = format!(
        "format = 1\ndimension = {dimension}\n\n[solver]\nmethod = \"full\"\n\n[[boundary]]\n{frame}\n"
    );
    Scene::parse(Text::new("untitled", text), Origin::Builtin)
}

impl Builtin {
    pub fn scene(&self) -> Result<Scene> {
        Scene::parse(Text::new(self.name, self.text), Origin::Builtin)
    }

    /// Whether it says to run the paper's method.
    pub fn is_guided(&self) -> bool {
        let method = super::file::read_method(&Text::new(self.name, self.text));
        method.is_ok_and(|method| method == Method::Guided)
    }

    /// The comment that opens its file.
    pub fn summary(&self) -> &'static str {
        self.text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("# ")
    }
}

/// The files that built-in scenes name.
pub struct Generated;

impl Assets for Generated {
    fn locate(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn mesh(&self, name: &str, dimension: usize) -> Result<Mesh> {
        match name {
            "star.obj" => Ok(shapes::star()),
            "braid.obj" => Ok(shapes::braid()),
            "sprocket.obj" => Ok(shapes::sprocket()),
            "pebble.obj" => Ok(shapes::pebble()),
            "maze.obj" => Ok(shapes::maze()),
            "heatsink.obj" => Ok(shapes::heat_sink()),
            "spiral.obj" => Ok(shapes::spiral()),
            "electrodes.obj" => Ok(shapes::electrodes()),
            "bridge.obj" => Ok(shapes::bridge()),
            "ball.obj" => Ok(shapes::ball()),
            "ring.obj" => Ok(shapes::ring()),
            // The viewer adds a user's mesh to a built-in scene by its whole path.
            _ if Path::new(name).is_absolute() => {
                Folder::beside(name.as_ref(), None).mesh(name, dimension)
            }
            _ => Err(Error::new(format!("no built-in mesh is called {name}"))),
        }
    }

    fn bytes(&self, name: &str) -> Result<Vec<u8>> {
        match name {
            "dusk.xml" => Ok(include_bytes!("../../../assets/dusk.xml").into()),
            "coil.vdb" => Ok(include_bytes!("../../../assets/coil.vdb").into()),
            _ => Err(Error::new(format!("no built-in file is called {name}"))),
        }
    }
}
