//! The flags that `solve` and `view` share.

use clap::{Args, ValueEnum};

use crate::solver::pixels::LARGEST_SIDE;
use crate::solver::recipe::Preset;
use crate::solver::settings::{DEEPEST_GUIDING, EPSILON_RANGE, LOBE_COUNTS, Techniques};
use crate::solver::{Backend, Method, Mis, Settings};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Solver")]
pub struct SolverFlags {
    /// Which ways of reducing the error are used
    #[arg(long, value_enum, default_value_t = Settings::DEFAULT.method)]
    method: Method,
    /// What runs the walks
    #[arg(long, value_enum, default_value_t = Backend::Auto)]
    pub backend: Backend,
    /// How often a step is guided rather than uniform
    #[arg(long, value_enum, default_value_t = Settings::DEFAULT.mis)]
    mis: Mis,
    /// Mirror guided directions that would leave through a Neumann or Robin wall
    #[arg(long, value_enum, default_value_t = Switch::On)]
    reflection: Switch,
    /// Lobes in the guiding distribution: 4, 8 or 16
    #[arg(long, value_name = "K", value_parser = lobes, default_value_t = Settings::DEFAULT.lobes)]
    lobes: usize,
    /// Stop training after N walks per point
    #[arg(long, value_name = "N", default_value_t = Settings::DEFAULT.train_wpp)]
    train_wpp: u32,
    /// Use the field on the first N steps of each walk [default: 512, or 10 with the authors' preset]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(DEEPEST_GUIDING)))]
    guided_depth: Option<u32>,
    /// How the field is built, trained and used
    #[arg(long, value_enum, default_value_t = Preset::Tuned)]
    preset: Preset,
    /// The absorbing shell, as a share of the bounding box's diagonal
    #[arg(long, value_name = "E", value_parser = epsilon, default_value_t = Settings::DEFAULT.epsilon)]
    epsilon: f64,
    /// Different seeds give independent runs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// With the full method: draw directions from the field
    #[arg(long, value_enum, default_value_t = Switch::On)]
    guiding: Switch,
    /// With the full method: subtract the field's prediction at each step, and add its known mean
    #[arg(long, value_enum, default_value_t = Switch::On)]
    control_variate: Switch,
    /// With the full method: let a walk serve every pixel in its first ball
    #[arg(long, value_enum, default_value_t = Switch::On)]
    reuse: Switch,
    /// With reuse: spread neighbouring walks' first directions evenly
    #[arg(long, value_enum, default_value_t = Switch::On)]
    stratified: Switch,
    /// With reuse: move walks to the pixels that gain most from them
    #[arg(long, value_enum, default_value_t = Switch::On)]
    adaptive: Switch,
}

impl SolverFlags {
    pub fn settings(&self) -> Settings {
        let Self { method, mis, lobes, train_wpp, preset, epsilon, seed, .. } = *self;
        let guided_depth = self.guided_depth.unwrap_or(preset.recipe().guided_depth);
        Settings {
            method,
            techniques: Techniques {
                guiding: self.guiding == Switch::On,
                control_variate: self.control_variate == Switch::On,
                reuse: self.reuse == Switch::On,
                stratified: self.stratified == Switch::On,
                adaptive: self.adaptive == Switch::On,
            },
            mis,
            reflection: self.reflection == Switch::On,
            lobes,
            train_wpp,
            guided_depth,
            epsilon,
            seed,
            preset,
            gradient: false,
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

pub fn seconds(text: &str) -> Result<f64, String> {
    let valid = |seconds: &f64| seconds.is_finite() && *seconds > 0.0;
    text.parse().ok().filter(valid).ok_or_else(|| "expected a positive number".to_owned())
}

pub fn resolution(text: &str) -> Result<[usize; 2], String> {
    let (width, height) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    match [width, height].map(|side| side.parse().ok().filter(|side| (1..=LARGEST_SIDE).contains(side))) {
        [Some(width), Some(height)] => Ok([width, height]),
        _ => Err(format!("expected N or WxH, each from 1 to {LARGEST_SIDE}")),
    }
}
