//! The items of a boundary's `select`: parts of a mesh, named by where they are and not by their
//! triangles.

use glam::DVec3;

/// In degrees: faces that bend by more than this meet at a sharp edge.
pub const USUAL_ANGLE: f64 = 30.0;

/// In the scene's coordinates.
#[derive(Debug, Clone, PartialEq)]
pub enum Region {
    /// The smooth face at a point, up to its sharp edges. Its normal there tells it from another
    /// that lies close.
    Face {
        at: DVec3,
        normal: Option<DVec3>,
        angle: f64,
    },
    Shell {
        at: DVec3,
    },
    /// The faces under each dab, and those that hang together with them within the radius.
    Brush {
        dabs: Vec<DVec3>,
        radius: f64,
    },
    /// Just what is within the radius of a path on the surface. The faces are cut along its edge.
    Stroke {
        path: Vec<DVec3>,
        radius: f64,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Selected {
    pub region: Region,
    /// What it had when it was selected, by which it is known again. In 2D, a length.
    pub area: Option<f64>,
    pub line: usize,
}

impl Region {
    /// Its key in a scene file.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Face { .. } => "face",
            Self::Shell { .. } => "shell",
            Self::Brush { .. } => "brush",
            Self::Stroke { .. } => "stroke",
        }
    }

    pub fn points(&self) -> &[DVec3] {
        match self {
            Self::Face { at, .. } | Self::Shell { at } => std::slice::from_ref(at),
            Self::Brush { dabs, .. } => dabs,
            Self::Stroke { path, .. } => path,
        }
    }
}
