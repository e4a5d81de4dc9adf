//! The solver's switches. The command line parses into them directly.

use clap::ValueEnum;

use crate::error::{Error, Result};

pub const LOBE_COUNTS: [usize; 3] = [4, 8, 16];
pub const DEEPEST_GUIDING: u32 = 1024;
/// Below this, single precision cannot tell the shell from the wall.
pub const EPSILON_RANGE: std::ops::RangeInclusive<f64> = 1e-6..=0.1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Method {
    /// The original walk on stars
    Uniform,
    /// Directions drawn from a neural field that trains while it runs
    Guided,
    #[value(hide = true)]
    Full,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Backend {
    /// The fastest engine there is
    Auto,
    /// Any wgpu adapter, a software one too
    Gpu,
    #[value(hide = true)]
    Cpu,
}

/// How often a step follows the guiding distribution rather than the uniform one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Mis {
    /// With a probability that the field learns for each point
    Learned,
    /// Half the time
    Fixed,
    /// Always
    Off,
}

impl Mis {
    /// The selection probability, unless it is learned.
    pub fn selection(self) -> Option<f32> {
        match self {
            Self::Learned => None,
            Self::Fixed => Some(0.5),
            Self::Off => Some(1.0),
        }
    }
}

/// The word for a choice on the command line.
pub fn name_of(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    pub method: Method,
    pub mis: Mis,
    /// Whether a guided direction that would leave through a Neumann wall is mirrored back in.
    pub reflection: bool,
    pub lobes: usize,
    /// Training stops after this many walks per point.
    pub train_wpp: u32,
    /// How many steps of each walk are guided.
    pub guided_depth: u32,
    /// The thickness of the absorbing shell, as a share of the bounding box's diagonal.
    pub epsilon: f64,
    pub seed: u64,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        method: Method::Guided,
        mis: Mis::Learned,
        reflection: true,
        lobes: 8,
        train_wpp: 256,
        guided_depth: 64,
        epsilon: 1e-4,
        seed: 0,
    };

    pub fn is_guided(&self) -> bool {
        self.method != Method::Uniform && self.guided_depth > 0
    }

    pub fn guided_steps(&self) -> u32 {
        if self.is_guided() { self.guided_depth } else { 0 }
    }

    pub fn check(&self) -> Result<()> {
        if self.method == Method::Full {
            return Err(Error::new("`--method full` is not available in this version: use `guided` or `uniform`"));
        }
        Ok(())
    }
}
