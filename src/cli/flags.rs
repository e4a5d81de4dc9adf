//! The flags that several commands share.

use std::path::PathBuf;

use clap::Args;

use super::switches::SwitchFlags;
use crate::api::Options;
use crate::export::{Destination, Format};
use crate::figure::USUAL_PIXELS;
use crate::gpu::Adapter;
use crate::method::pixels::{self, LARGEST_SIDE, Pixels};
use crate::method::settings::LEAST_GRID_MEMORY;
use crate::method::{Backend, Method, Settings};

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Solver")]
pub struct SolverFlags {
    /// How to solve [default: the scene's own, or else auto, or full if a switch of the walks is given]
    #[arg(long, value_enum)]
    method: Option<Method>,
    /// What runs the walks
    #[arg(long, value_enum, default_value_t = Backend::Auto)]
    backend: Backend,
    /// Use the GPU that has NAME in its name, unless the backend is cpu
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// Different seeds give independent runs
    #[arg(long, value_name = "N", default_value_t = Settings::DEFAULT.seed)]
    seed: u64,
    /// With the hybrid method: the most memory that the grid may take, in MiB
    #[arg(long, value_name = "MIB", default_value_t = Settings::DEFAULT.grid_memory as u32, value_parser = clap::value_parser!(u32).range(LEAST_GRID_MEMORY as i64..))]
    grid_memory: u32,
    #[command(flatten)]
    walks: SwitchFlags,
}

impl SolverFlags {
    pub fn backend(&self) -> Backend {
        self.options(Method::Auto).backend_in_use()
    }

    /// `usual` applies when none is named.
    pub fn adapter_name(&self, usual: Option<&String>) -> Option<String> {
        self.adapter.as_ref().or(usual).cloned()
    }

    pub fn adapter(&self) -> Adapter {
        Adapter::named(self.adapter.clone())
    }

    /// Whether the flags leave the method to the scene.
    pub fn follow_scene(&self) -> bool {
        self.method.is_none() && !self.walks.is_any_given
    }

    pub fn settings(&self, usual_method: Method) -> Settings {
        self.options(usual_method).settings()
    }

    /// `usual_method` applies when the flags call for no other.
    pub fn options(&self, usual_method: Method) -> Options {
        let given = self.walks.is_any_given.then_some(self.walks.switches);
        Options {
            method: Options::method_meant(self.method, given, usual_method),
            switches: self.walks.switches,
            backend: self.backend,
            adapter: self.adapter.clone(),
            grid_memory: self.grid_memory as usize,
            seed: self.seed,
            ..Options::default()
        }
    }
}

#[derive(Debug, Clone, Args)]
pub struct FigureFlags {
    /// Write a labelled figure for a slide, as .png or .svg; may be repeated
    #[arg(long, value_name = "FILE")]
    pub figure: Vec<PathBuf>,
    /// The figure's size in pixels [default: 1600x1200]
    #[arg(long, value_name = "WxH", value_parser = resolution, requires = "figure")]
    figure_size: Option<[usize; 2]>,
}

impl FigureFlags {
    pub fn size(&self) -> [usize; 2] {
        self.figure_size.unwrap_or(USUAL_PIXELS)
    }

    pub fn destinations(&self) -> crate::error::Result<Vec<Destination>> {
        let checked = |path: &PathBuf| Destination::new(path, &Format::FIGURES);
        self.figure.iter().map(checked).collect()
    }
}

pub fn positive(text: &str) -> Result<f64, String> {
    let valid = |number: &f64| number.is_finite() && *number > 0.0;
    text.parse()
        .ok()
        .filter(valid)
        .ok_or_else(|| "expected a positive number".to_owned())
}

pub fn resolution(text: &str) -> Result<[usize; 2], String> {
    let size = pixels::parse_size(text).filter(|&size| Pixels::allows(size));
    size.ok_or_else(|| format!("expected N or WxH, each from 1 to {LARGEST_SIDE}"))
}
