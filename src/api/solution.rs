//! What a solve gives, and the files that it is saved as.

use std::path::Path;
use std::sync::Arc;

use super::{Matrix, Statistics, Totals};
use crate::error::{Error, Result};
use crate::export::{Destination, Format};
use crate::method::{Method, Pixels, Settings};
use crate::problem::Problem;
use crate::raster::Raster;
use crate::solver::SurfaceSolution;

/// An estimate on a slice or at listed points, with its standard error.
pub struct Solution {
    pub(super) problem: Arc<Problem>,
    pub(super) pixels: Arc<Pixels>,
    pub(crate) mean: Raster,
    pub(super) standard_error: Raster,
    /// With its standard error.
    pub(super) gradient: Option<[Raster; 2]>,
    pub(super) relmse: Option<f64>,
    pub(crate) relmse_source: &'static str,
    pub(super) error: Option<f64>,
    /// These have the method that ran.
    pub(super) settings: Settings,
    /// If these were asked for. Any may fail, and leave the rest good.
    pub(super) totals: Option<Result<Totals>>,
    pub(super) matrix: Option<Result<Matrix>>,
    pub(super) surface: Option<Result<Surface>>,
    pub(crate) statistics: Statistics,
    pub(super) warnings: Vec<String>,
}

/// A part of a solution that can be saved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// [`Solution::values`]
    Values,
    /// [`Solution::standard_errors`]
    StandardErrors,
    /// [`Solution::gradients`]
    Gradients,
    /// [`Solution::gradient_errors`]
    GradientErrors,
    /// [`Solution::surface`]
    Surface,
}

impl Output {
    pub(crate) fn destination(self, path: &Path) -> Result<Destination> {
        Destination::new(
            path,
            if self == Self::Surface {
                &Format::MESHES
            } else {
                &Format::RASTERS
            },
        )
    }

    pub(crate) fn is_of_gradient(self) -> bool {
        matches!(self, Self::Gradients | Self::GradientErrors)
    }
}

impl Solution {
    /// The height, the width and the number of channels: the shape of [`values`](Self::values).
    pub fn shape(&self) -> [usize; 3] {
        [self.mean.height, self.mean.width, self.mean.channels]
    }

    /// In rows from the top, with a pixel's channels together. NaN outside the domain.
    pub fn values(&self) -> &[f32] {
        &self.mean.values
    }

    /// Laid out as the values are. They include the known bias.
    pub fn standard_errors(&self) -> &[f32] {
        &self.standard_error.values
    }

    /// If the options asked for them: laid out as the values are, with one component for each
    /// dimension in a value's place.
    pub fn gradients(&self) -> Option<&[f32]> {
        self.gradient
            .as_ref()
            .map(|[gradient, _]| &gradient.values[..])
    }

    /// The standard errors of the gradients, laid out as those are.
    pub fn gradient_errors(&self) -> Option<&[f32]> {
        self.gradient.as_ref().map(|[_, errors]| &errors.values[..])
    }

    /// Of each pixel, in the order of the values and in the scene's coordinates.
    pub fn positions(&self) -> impl Iterator<Item = [f64; 3]> {
        (0..self.mean.width * self.mean.height).map(|index| self.pixels.position_of(index).into())
    }

    /// It fails if the options did not ask for them, or if the solve stopped too soon to tell.
    pub fn totals(&self) -> Result<&Totals> {
        self.totals
            .as_ref()
            .ok_or_else(|| not_asked("totals"))?
            .as_ref()
            .map_err(Error::clone)
    }

    /// It fails if the options did not ask for it, or if the solve stopped too soon to tell.
    pub fn matrix(&self) -> Result<&Matrix> {
        self.matrix
            .as_ref()
            .ok_or_else(|| not_asked("matrix"))?
            .as_ref()
            .map_err(Error::clone)
    }

    /// It fails if the options did not ask for it, or if the solve stopped before it had values on
    /// the walls.
    pub fn surface(&self) -> Result<&Surface> {
        self.surface
            .as_ref()
            .ok_or_else(|| not_asked("surface"))?
            .as_ref()
            .map_err(Error::clone)
    }

    /// The relative mean squared error: against the scene's reference, or else from the variance.
    pub fn relmse(&self) -> Option<f64> {
        self.relmse
    }

    /// The estimated rms error, over the range of the values. `None` if too few walks finished to
    /// tell.
    pub fn error(&self) -> Option<f64> {
        self.error
    }

    /// The method that ran, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.settings.method
    }

    /// What ran, and how far it got.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// What was wrong without stopping the solve: the scene's own warnings, and then the run's.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes the values as .npy, .png, .exr, .pfm, .csv or .vtk.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_output(Output::Values, path)
    }

    /// Writes the surface as .vtk or .ply, and any other output as [`save`](Self::save) does.
    pub fn save_output(&self, output: Output, path: impl AsRef<Path>) -> Result<()> {
        self.write(output, &output.destination(path.as_ref())?)
    }

    pub(crate) fn write(&self, output: Output, file: &Destination) -> Result<()> {
        let gradient = || {
            file.check_for_gradient(self.mean.channels)?;
            self.gradient.as_ref().ok_or_else(|| not_asked("gradient"))
        };
        match output {
            Output::Values => file.write(&self.mean, &self.pixels),
            Output::StandardErrors => file.write(&self.standard_error, &self.pixels),
            Output::Gradients => gradient()
                .and_then(|[own, errors]| file.write_gradient(own, Some(errors), &self.pixels)),
            Output::GradientErrors => {
                gradient().and_then(|[_, errors]| file.write_gradient(errors, None, &self.pixels))
            }
            Output::Surface => file.write_surface(&self.surface()?.0),
        }
    }
}

fn not_asked(option: &str) -> Error {
    Error::new(format!("this solve was run without `{option}`"))
}

/// The solution on the boundary, divided about as finely as suits the slice.
pub struct Surface(pub(super) SurfaceSolution);

impl Surface {
    /// In the scene's coordinates.
    pub fn vertices(&self) -> impl Iterator<Item = [f64; 3]> {
        self.0.mesh.vertices.iter().map(|&vertex| vertex.into())
    }

    /// Triangles, or in 2D segments.
    pub fn faces(&self) -> impl Iterator<Item = &[u32]> {
        self.0
            .mesh
            .faces
            .iter()
            .map(|face| &face[..self.0.mesh.dimension])
    }

    /// For each face, its `[[boundary]]`, counted from 0.
    pub fn boundaries(&self) -> &[u32] {
        &self.0.entries
    }

    /// For each vertex, with its channels together.
    pub fn values(&self) -> &[f32] {
        &self.0.mean.values
    }

    /// Laid out as the values are.
    pub fn standard_errors(&self) -> &[f32] {
        &self.0.standard_error.values
    }
}
