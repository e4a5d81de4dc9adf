//! `lodestar view`: the window.

use std::path::PathBuf;

use clap::Args;

use super::flags::{self, SolverFlags};
use crate::error::Result;
use crate::scene::builtin;
use crate::scene::view::Overlay;

#[derive(Debug, Args)]
pub struct ViewArgs {
    /// A scene file, a built-in scene, or a bare mesh or drawing
    #[arg(default_value = builtin::ALL[0].name)]
    scene: PathBuf,
    /// Save the whole window as a PNG on reaching --wpp, then exit
    #[arg(long, value_name = "FILE")]
    screenshot: Option<PathBuf>,
    /// Save the window converging to --wpp as an animated .png or .gif, then exit
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// With --record: sweep the slice through the part instead, with --wpp at each place
    #[arg(long, requires = "record")]
    sweep: bool,
    /// Start with these on, separated by commas
    #[arg(long, value_name = "LIST", value_enum, value_delimiter = ',')]
    show: Vec<Overlay>,
    /// Stop at N walks per point [default: never; 64 with --screenshot or --record, and 4 with --sweep]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    wpp: Option<u32>,
    /// Pixels of the slice: N or WxH [default: as on screen]
    #[arg(long, value_name = "N", value_parser = flags::resolution)]
    res: Option<[usize; 2]>,
    /// Start with guided and uniform sampling side by side
    #[arg(long)]
    versus: bool,
    /// Start with lobe glyphs across the slice
    #[arg(long)]
    glyphs: bool,
    /// Start with streamlines of the gradient
    #[arg(long)]
    streamlines: bool,
    /// [default: the last one used]
    #[arg(long, value_parser = ["dark", "light"])]
    theme: Option<String>,
    /// The window's size in points [default: the last one used]
    #[arg(long, value_name = "WxH", value_parser = flags::resolution)]
    window: Option<[usize; 2]>,
    #[command(flatten)]
    solver: SolverFlags,
}

#[cfg(feature = "viewer")]
pub fn run(args: &ViewArgs) -> Result<()> {
    use crate::export::{Destination, Format};
    use crate::viewer::{SWEEP_WPP, Script};

    const ERRAND_WPP: u32 = 64;
    let wpp = args
        .wpp
        .unwrap_or(if args.sweep { SWEEP_WPP } else { ERRAND_WPP });
    let script = if args.sweep {
        Script::Sweep(wpp)
    } else {
        Script::Converging(wpp)
    };
    args.record
        .as_deref()
        .map(|path| Destination::new(path, &Format::ANIMATIONS))
        .transpose()?;
    let switches = [
        (args.glyphs, Overlay::Glyphs),
        (args.streamlines, Overlay::Streamlines),
    ];
    let switched = switches
        .into_iter()
        .filter_map(|(is_on, overlay)| is_on.then_some(overlay));
    let scene = crate::scene::Scene::open_to_edit(&args.scene)?;
    let problem = super::warned(crate::problem::Problem::to_edit(&scene)?);
    let settings = args.solver.settings(problem.method);
    args.screenshot
        .as_deref()
        .map(|path| Destination::new(path, &[Format::Png]))
        .transpose()?;
    let backend = args.solver.backend();
    let adapter = args.solver.adapter().profiled(false);
    if backend == crate::method::Backend::Gpu {
        adapter.open()?;
    }
    crate::viewer::run(crate::viewer::StartOptions {
        follows_scene: args.solver.follow_scene(),
        comparing: args.versus,
        overlays: args.show.iter().copied().chain(switched).collect(),
        light: args.theme.as_ref().map(|theme| theme == "light"),
        window: args.window,
        settings,
        backend,
        adapter,
        size: args.res,
        stop_at: args
            .wpp
            .or((args.screenshot.is_some() || args.record.is_some()).then_some(wpp)),
        record: args.record.clone().map(|path| (path, script)),
        screenshot: args.screenshot.clone(),
        ..crate::viewer::StartOptions::new(crate::viewer::Model::new(scene, problem)?)
    })
}

#[cfg(not(feature = "viewer"))]
pub fn run(_args: &ViewArgs) -> Result<()> {
    Err(crate::error::Error::new(
        "this build has no viewer: use `lodestar solve`, or build with the `viewer` feature",
    ))
}
