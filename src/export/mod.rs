//! Writes results. The format follows the file's extension, and a file appears whole or not at all.

#[cfg(feature = "viewer")]
mod animation;
mod csv;
mod exr;
pub mod npy;
mod pfm;
mod ply;
pub mod png;
mod vtk;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use glam::DVec3;

use crate::colour::ColourScale;
use crate::error::{Error, Result};
use crate::formats::extension;
use crate::method::Pixels;
use crate::raster::Raster;
use crate::solver::SurfaceSolution;
#[cfg(feature = "viewer")]
pub use animation::Animation;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Npy,
    Png,
    Exr,
    Pfm,
    Csv,
    Vtk,
    Ply,
    Gif,
    Svg,
    Html,
}

impl Format {
    pub const RASTERS: [Self; 6] = [
        Self::Npy,
        Self::Png,
        Self::Exr,
        Self::Pfm,
        Self::Csv,
        Self::Vtk,
    ];
    pub const FIGURES: [Self; 2] = [Self::Png, Self::Svg];
    pub const MESHES: [Self; 2] = [Self::Vtk, Self::Ply];
    pub const ANIMATIONS: [Self; 2] = [Self::Png, Self::Gif];

    pub fn extension(self) -> &'static str {
        [
            "npy", "png", "exr", "pfm", "csv", "vtk", "ply", "gif", "svg", "html",
        ][self as usize]
    }
}

/// A path that has been found writable, so that a mistake in it costs no solve.
#[derive(Debug, Clone)]
pub struct Destination {
    pub path: PathBuf,
    pub format: Format,
}

impl Destination {
    pub fn new(path: &Path, allowed: &[Format]) -> Result<Self> {
        let Some(&format) = allowed
            .iter()
            .find(|format| format.extension() == extension(path))
        else {
            let known: Vec<String> = allowed
                .iter()
                .map(|format| format!(".{}", format.extension()))
                .collect();
            return Err(Error::in_file(
                path,
                format!(
                    "cannot be written: the name must end in {}",
                    known.join(", ")
                ),
            ));
        };
        if path.exists() && !path.is_file() {
            return Err(Error::in_file(
                path,
                "cannot be written: it is a folder or a device",
            ));
        }
        draft_beside(path).map_err(|cause| unwritable(path, &cause))?;
        Ok(Self {
            path: path.to_owned(),
            format,
        })
    }

    /// `pixels` says where the raster's values are.
    pub fn write(&self, raster: &Raster, pixels: &Pixels) -> Result<()> {
        write_whole(&self.path, |out| match self.format {
            Format::Npy => npy::write(out, raster),
            Format::Png => png::write(
                out,
                raster.size(),
                &ColourScale::fitting(raster).paint(raster),
            ),
            Format::Exr => exr::write(out, raster),
            Format::Pfm => pfm::write(out, raster),
            Format::Csv => csv::write(
                out,
                raster,
                pixels,
                &channel_names(raster.channels)
                    .iter()
                    .map(|&name| name.to_owned())
                    .collect::<Vec<String>>(),
            ),
            Format::Vtk => vtk::write(out, raster, pixels),
            Format::Ply | Format::Gif | Format::Svg | Format::Html => {
                Err(std::io::Error::other("its format holds no raster"))
            }
        })
    }

    pub fn write_surface(&self, solution: &SurfaceSolution) -> Result<()> {
        let write = if self.format == Format::Ply {
            ply::write
        } else {
            vtk::write_surface
        };
        write_whole(&self.path, |out| write(out, solution))
    }

    /// A table of points along a line, each with its distance from `start`, its value and its
    /// standard error.
    pub fn write_line(
        &self,
        start: DVec3,
        [mean, errors]: [&Raster; 2],
        pixels: &Pixels,
    ) -> Result<()> {
        let row = |row: usize| {
            let distance = pixels.position_of(row).distance(start) as f32;
            [&[distance], mean.pixel(row), errors.pixel(row)].concat()
        };
        let table = Raster {
            channels: 1 + 2 * mean.channels,
            values: (0..mean.height).flat_map(row).collect(),
            ..*mean
        };
        let names = channel_names(mean.channels).iter();
        let errors = names.clone().map(|name| {
            if mean.channels == 1 {
                "error".to_owned()
            } else {
                format!("error_{name}")
            }
        });
        let names: Vec<String> = ["distance"]
            .iter()
            .chain(names)
            .map(|&name| name.to_owned())
            .chain(errors)
            .collect();
        write_whole(&self.path, |out| csv::write(out, &table, pixels, &names))
    }

    #[cfg(feature = "viewer")]
    pub fn write_animation(&self, animation: &Animation) -> Result<()> {
        if animation.is_empty() {
            return Err(Error::in_file(
                &self.path,
                "was not written: the recording ended before its first frame",
            ));
        }
        write_whole(&self.path, |out| {
            if self.format == Format::Gif {
                animation.write_gif(out)
            } else {
                animation.write_png(out)
            }
        })
    }

    /// Whether the format can hold the gradient of so many channels.
    pub fn check_for_gradient(&self, channels: usize) -> Result<()> {
        if self.format == Format::Pfm && channels > 1 {
            return Err(Error::in_file(
                &self.path,
                "cannot hold the gradients of three channels: use .npy, .exr, .csv or .vtk",
            ));
        }
        Ok(())
    }

    /// `raster` has each channel's components together. A picture shows the magnitude, where
    /// `errors` leave it clear.
    pub fn write_gradient(
        &self,
        raster: &Raster,
        errors: Option<&Raster>,
        pixels: &Pixels,
    ) -> Result<()> {
        let (dimension, names) = (
            pixels.dimension,
            channel_names(raster.channels / pixels.dimension),
        );
        let columns = names.iter().flat_map(|name| {
            ["x", "y", "z"][..dimension]
                .iter()
                .map(move |axis| format!("d{name}_d{axis}"))
        });
        match self.format {
            Format::Npy => write_whole(&self.path, |out| {
                npy::write_shaped(out, raster, &[names.len(), dimension])
            }),
            Format::Png => self.write(
                &errors.map_or_else(
                    || raster.magnitudes(dimension),
                    |errors| raster.clear_magnitudes(errors, dimension),
                ),
                pixels,
            ),
            Format::Exr | Format::Pfm | Format::Ply | Format::Gif | Format::Svg | Format::Html => {
                self.write(&raster.in_space(dimension), pixels)
            }
            Format::Csv => write_whole(&self.path, |out| {
                csv::write(out, raster, pixels, &columns.collect::<Vec<String>>())
            }),
            Format::Vtk => write_whole(&self.path, |out| {
                vtk::write_vectors(out, &raster.in_space(dimension), pixels, names)
            }),
        }
    }

    pub fn write_colours(&self, size: [usize; 2], rgba: &[[u8; 4]]) -> Result<()> {
        write_whole(&self.path, |out| png::write(out, size, rgba))
    }
}

fn channel_names(channels: usize) -> &'static [&'static str] {
    if channels == 3 {
        &["r", "g", "b"]
    } else {
        &["u"]
    }
}

/// Writes beside the file, then renames over it.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    // A link is written through, and not replaced.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let attempt = || -> std::io::Result<()> {
        let mut out = BufWriter::new(draft_beside(&target)?);
        write(&mut out)?;
        out.into_inner()?.persist(&target)?;
        Ok(())
    };
    attempt().map_err(|cause| unwritable(path, &cause))
}

fn draft_beside(path: &Path) -> std::io::Result<tempfile::NamedTempFile> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // Opened here, so that the file gets ordinary permissions and not a temporary file's private
    // ones.
    tempfile::Builder::new()
        .prefix(".lodestar")
        .make_in(folder, |draft| std::fs::File::create_new(draft))
}

fn unwritable(path: &Path, cause: &std::io::Error) -> Error {
    match cause.kind() {
        std::io::ErrorKind::NotFound => {
            Error::in_file(path, "cannot be written: its folder does not exist")
        }
        _ => Error::in_file(path, format!("cannot be written: {cause}")),
    }
}
