//! `lodestar view`: the window.

use std::path::PathBuf;

use clap::Args;

use super::flags::{self, SolverFlags};
use crate::error::Result;
use crate::scene::builtin;

#[derive(Debug, Args)]
pub struct ViewArgs {
    /// A scene file, a built-in scene, or a bare .obj mesh or .xml drawing
    #[arg(default_value = builtin::ALL[0].name)]
    scene: PathBuf,
    /// Save the whole window as a PNG on reaching --wpp, then exit
    #[arg(long, value_name = "FILE")]
    screenshot: Option<PathBuf>,
    /// Stop at N walks per point [default: never, or 64 with --screenshot]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    wpp: Option<u32>,
    /// Pixels of the slice: N or WxH [default: to suit the device]
    #[arg(long, value_name = "N", value_parser = flags::resolution)]
    res: Option<[usize; 2]>,
    #[command(flatten)]
    solver: SolverFlags,
}

#[cfg(feature = "viewer")]
pub fn run(args: &ViewArgs) -> Result<()> {
    use crate::export::{Destination, Format};

    const SCREENSHOT_WPP: u32 = 64;
    let settings = args.solver.settings();
    settings.check()?;
    let screenshot = args.screenshot.as_deref().map(|path| Destination::new(path, &[Format::Png])).transpose()?;
    let problem = crate::problem::Problem::open(&args.scene)?;
    problem.warnings.iter().for_each(|warning| super::warn(&problem, warning));
    crate::viewer::run(crate::viewer::Launch {
        problem: problem.into(),
        settings,
        backend: args.solver.backend,
        size: args.res,
        stop_at: args.wpp.or(screenshot.is_some().then_some(SCREENSHOT_WPP)),
        screenshot,
    })
}

#[cfg(not(feature = "viewer"))]
pub fn run(_args: &ViewArgs) -> Result<()> {
    Err(crate::error::Error::new("this build has no viewer: use `lodestar solve`, or build with the `viewer` feature"))
}
