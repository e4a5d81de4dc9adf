//! Finished runs and references on disk, so that an interrupted experiment goes on from where it
//! stopped.
//!
//! A file's name is a hash of everything that decides its contents, so a changed scene or setting
//! finds nothing stale.

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use super::Run;
use crate::error::{Error, Result};
use crate::export::write_whole;
use crate::formats::npy;
use crate::method::hyperparameters::Preset;
use crate::problem::Problem;
use crate::raster::Raster;

fn save(file: &Path, raster: &Raster) -> Result<()> {
    write_whole(file, |out| crate::export::npy::write(out, raster))
}

pub struct Cache {
    /// Without one, nothing is kept.
    folder: Option<PathBuf>,
    name: String,
    hasher: DefaultHasher,
}

impl Cache {
    pub fn new(
        folder: Option<&Path>,
        name: &str,
        problem: &Problem,
        size: [usize; 2],
    ) -> Result<Self> {
        let folder = folder.map(|folder| folder.join("runs"));
        if let Some(folder) = &folder {
            std::fs::create_dir_all(folder)
                .map_err(|cause| Error::in_file(folder, format!("cannot be made: {cause}")))?;
        }
        let mut hasher = DefaultHasher::new();
        let geometry: [&[u8]; 3] = [
            bytemuck::cast_slice(&problem.absorbing),
            bytemuck::cast_slice(&problem.reflecting),
            bytemuck::cast_slice(&problem.paints),
        ];
        let method = format!(
            "{:?}",
            (
                env!("CARGO_PKG_VERSION"),
                Preset::Tuned.hyperparameters(),
                problem.frame
            )
        );
        (&problem.text.contents, geometry, size, method).hash(&mut hasher);
        for (_, field) in problem.fields.iter() {
            (
                &field.slots,
                bytemuck::cast_slice::<f32, u8>(&field.values),
                format!("{:?}", (field.to_index, field.background)),
            )
                .hash(&mut hasher);
        }
        Ok(Self {
            folder,
            name: name.to_owned(),
            hasher,
        })
    }

    pub fn measured_against(mut self, truth: Option<&Raster>) -> Self {
        truth
            .map(|truth| bytemuck::cast_slice::<f32, u8>(&truth.values))
            .hash(&mut self.hasher);
        self
    }

    fn file(&self, folder: &Path, key: &impl Debug, extension: &str) -> PathBuf {
        let mut hasher = self.hasher.clone();
        format!("{key:?}").hash(&mut hasher);
        folder.join(format!(
            "{}-{:016x}.{extension}",
            self.name,
            hasher.finish()
        ))
    }

    pub fn run(
        &self,
        key: &impl Debug,
        solve: impl FnOnce() -> Result<(Run, Raster)>,
    ) -> Result<(Run, Raster)> {
        let Some(folder) = &self.folder else {
            return solve();
        };
        let numbers = self.file(folder, key, "json");
        let picture = self.file(folder, key, "npy");
        let stored = std::fs::read(&numbers)
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok());
        if let Some(found) = stored.zip(npy::read(&picture).ok()) {
            return Ok(found);
        }
        let (run, mean) = solve()?;
        save(&picture, &mean)?;
        write_whole(&numbers, |out| Ok(serde_json::to_writer(out, &run)?))?;
        Ok((run, mean))
    }

    /// The mean and its standard error.
    pub fn reference(
        &self,
        key: &impl Debug,
        solve: impl FnOnce() -> Result<[Raster; 2]>,
    ) -> Result<[Raster; 2]> {
        let Some(folder) = &self.folder else {
            return solve();
        };
        let files = ["reference.npy", "reference.stderr.npy"]
            .map(|extension| self.file(folder, key, extension));
        if let [Ok(mean), Ok(errors)] = files.each_ref().map(|file| npy::read(file)) {
            return Ok([mean, errors]);
        }
        let rasters = solve()?;
        files
            .iter()
            .zip(&rasters)
            .try_for_each(|(file, raster)| save(file, raster))?;
        Ok(rasters)
    }
}
