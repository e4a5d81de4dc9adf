//! The flags that `solve` and `view` share.

use clap::{Args, ValueEnum};

use crate::api::{Options, Switches};
use crate::gpu::Adapter;
use crate::method::hyperparameters::Preset;
use crate::method::pixels::{self, LARGEST_SIDE, Pixels};
use crate::method::settings::{DEEPEST_GUIDING, EPSILON_RANGE, LEAST_GRID_MEMORY, LOBE_COUNTS};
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
    #[arg(long, value_name = "MIB", default_value_t = Settings::DEFAULT.grid_memory as u32, value_parser = clap::value_parser!(u32).range(LEAST_GRID_MEMORY as i64..))]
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

    pub fn settings(&self, usual_method: Method) -> Settings {
        self.options(usual_method).settings()
    }

    /// `usual_method` applies when neither a method nor a switch of the walks is given.
    pub fn options(&self, usual_method: Method) -> Options {
        let has_switch = self.walks != WalkFlags::default();
        Options {
            method: self.method.unwrap_or(if has_switch { Method::Full } else { usual_method }),
            switches: self.walks.switches(),
            backend: self.backend,
            adapter: self.adapter.clone(),
            grid_memory: self.grid_memory as usize,
            seed: self.seed,
            ..Options::default()
        }
    }
}

impl WalkFlags {
    fn switches(&self) -> Switches {
        let (usual, is_on) = (Switches::default(), |switch: Option<Switch>| switch != Some(Switch::Off));
        Switches {
            mis: self.mis.unwrap_or(usual.mis),
            reflection: is_on(self.reflection),
            lobes: self.lobes.unwrap_or(usual.lobes),
            train_wpp: self.train_wpp.unwrap_or(usual.train_wpp),
            guided_depth: self.guided_depth,
            preset: self.preset.unwrap_or(usual.preset),
            epsilon: self.epsilon.unwrap_or(usual.epsilon),
            guiding: is_on(self.guiding),
            control_variate: is_on(self.control_variate),
            reuse: is_on(self.reuse),
            stratified: is_on(self.stratified),
            adaptive: is_on(self.adaptive),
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
    let size = pixels::parse_size(text).filter(|&size| Pixels::allows(size));
    size.ok_or_else(|| format!("expected N or WxH, each from 1 to {LARGEST_SIDE}"))
}
