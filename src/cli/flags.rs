//! The flags that `solve` and `view` share.

use clap::{Args, ValueEnum};

use crate::gpu::Adapter;
use crate::method::hyperparameters::Preset;
use crate::method::pixels::{LARGEST_SIDE, Pixels};
use crate::method::settings::{DEEPEST_GUIDING, EPSILON_RANGE, LOBE_COUNTS, Techniques};
use crate::method::{Backend, Method, Mis, Settings};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Solver")]
pub struct SolverFlags {
    /// How to solve [default: auto, or full if a switch of the walks is given]
    #[arg(long, value_enum)]
    method: Option<Method>,
    /// What runs the walks
    #[arg(long, value_enum, default_value_t = Backend::Auto)]
    backend: Backend,
    /// Use the GPU that has NAME in its name, unless the backend is cpu
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// Different seeds give independent runs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// With the hybrid method: the most memory that the grid may take, in MiB
    #[arg(long, value_name = "MIB", default_value_t = Settings::DEFAULT.grid_memory as u32, value_parser = clap::value_parser!(u32).range(16..))]
    grid_memory: u32,
    #[command(flatten)]
    walks: WalkFlags,
}

#[derive(Debug, Clone, Default, PartialEq, Args)]
#[command(next_help_heading = "Switches of the walks")]
struct WalkFlags {
    /// How often a step is guided rather than uniform [default: learned]
    #[arg(long, value_enum)]
    mis: Option<Mis>,
    /// Mirror guided directions that would leave through a Neumann or Robin wall [default: on]
    #[arg(long, value_enum)]
    reflection: Option<Switch>,
    /// Lobes in the guiding distribution: 4, 8 or 16 [default: 8]
    #[arg(long, value_name = "K", value_parser = lobes)]
    lobes: Option<usize>,
    /// Stop training after N walks per point [default: 256]
    #[arg(long, value_name = "N")]
    train_wpp: Option<u32>,
    /// Use the field on the first N steps of each walk [default: 512, or 10 with the authors' preset]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(DEEPEST_GUIDING)))]
    guided_depth: Option<u32>,
    /// How the field is built, trained and used [default: tuned]
    #[arg(long, value_enum)]
    preset: Option<Preset>,
    /// The absorbing shell, as a share of the bounding box's diagonal [default: 0.0001]
    #[arg(long, value_name = "E", value_parser = epsilon)]
    epsilon: Option<f64>,
    /// With the full method: draw directions from the field [default: on]
    #[arg(long, value_enum)]
    guiding: Option<Switch>,
    /// With the full method: subtract the field's prediction at each step, and add its known mean [default: on]
    #[arg(long, value_enum)]
    control_variate: Option<Switch>,
    /// With the full method: let a walk serve every pixel in its first ball [default: on]
    #[arg(long, value_enum)]
    reuse: Option<Switch>,
    /// With reuse: spread neighbouring walks' first directions evenly [default: on]
    #[arg(long, value_enum)]
    stratified: Option<Switch>,
    /// With reuse: move walks to the pixels that gain most from them [default: on]
    #[arg(long, value_enum)]
    adaptive: Option<Switch>,
}

impl SolverFlags {
    /// Naming an adapter asks for it.
    pub fn backend(&self) -> Backend {
        if self.backend == Backend::Auto && self.adapter.is_some() { Backend::Gpu } else { self.backend }
    }

    /// `usual` applies when none is named.
    pub fn adapter_name(&self, usual: Option<&String>) -> Option<String> {
        self.adapter.as_ref().or(usual).cloned()
    }

    pub fn adapter(&self) -> Adapter {
        Adapter::named(self.adapter.clone())
    }

    /// `usual_method` applies when neither a method nor a switch of the walks is given.
    pub fn settings(&self, usual_method: Method) -> Settings {
        let (walks, usual) = (&self.walks, Settings::DEFAULT);
        let (preset, is_on) =
            (walks.preset.unwrap_or(usual.preset), |switch: Option<Switch>| switch != Some(Switch::Off));
        Settings {
            method: self.method.unwrap_or(if *walks == WalkFlags::default() { usual_method } else { Method::Full }),
            techniques: Techniques {
                guiding: is_on(walks.guiding),
                control_variate: is_on(walks.control_variate),
                reuse: is_on(walks.reuse),
                stratified: is_on(walks.stratified),
                adaptive: is_on(walks.adaptive),
            },
            mis: walks.mis.unwrap_or(usual.mis),
            reflection: is_on(walks.reflection),
            lobes: walks.lobes.unwrap_or(usual.lobes),
            train_wpp: walks.train_wpp.unwrap_or(usual.train_wpp),
            guided_depth: walks.guided_depth.unwrap_or(preset.hyperparameters().guided_depth),
            epsilon: walks.epsilon.unwrap_or(usual.epsilon),
            seed: self.seed,
            preset,
            gradient: false,
            totals: false,
            grid_memory: self.grid_memory as usize,
        }
    }
}

fn lobes(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|count| LOBE_COUNTS.contains(count)).ok_or_else(|| "expected 4, 8 or 16".to_owned())
}

fn epsilon(text: &str) -> Result<f64, String> {
    let expected = || format!("expected a number from {:e} to {}", EPSILON_RANGE.start(), EPSILON_RANGE.end());
    text.parse().ok().filter(|epsilon| EPSILON_RANGE.contains(epsilon)).ok_or_else(expected)
}

pub fn positive(text: &str) -> Result<f64, String> {
    let valid = |number: &f64| number.is_finite() && *number > 0.0;
    text.parse().ok().filter(valid).ok_or_else(|| "expected a positive number".to_owned())
}

pub fn resolution(text: &str) -> Result<[usize; 2], String> {
    let (width, height) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    match [width, height].map(str::parse) {
        [Ok(width), Ok(height)] if Pixels::allows([width, height]) => Ok([width, height]),
        _ => Err(format!("expected N or WxH, each from 1 to {LARGEST_SIDE}")),
    }
}
