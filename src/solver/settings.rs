//! The solver's switches. The command line parses into them directly.

use clap::ValueEnum;

use super::recipe::{Preset, Recipe};
use crate::error::{Error, Result};

pub const LOBE_COUNTS: [usize; 3] = [4, 8, 16];
pub const DEEPEST_GUIDING: u32 = 1024;
/// Below this, single precision cannot tell the shell from the wall.
pub const EPSILON_RANGE: std::ops::RangeInclusive<f64> = 1e-6..=0.1;

/// How the direction of each step is chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// The original walk on stars
    Uniform,
    /// Directions drawn from a neural field that trains while it runs
    Guided,
    #[doc(hidden)]
    #[value(hide = true)]
    Full,
}

/// What runs the walks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, otherwise the CPU
    Auto,
    /// Any wgpu adapter, a software one too
    Gpu,
    /// Every core, with the widest vectors it has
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
    pub preset: Preset,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        method: Method::Guided,
        mis: Mis::Learned,
        reflection: true,
        lobes: 8,
        train_wpp: 256,
        guided_depth: Preset::Tuned.recipe().guided_depth,
        epsilon: 1e-4,
        seed: 0,
        preset: Preset::Tuned,
    };

    #[inline(always)]
    pub const fn recipe(&self) -> Recipe {
        self.preset.recipe()
    }

    pub fn is_guided(&self) -> bool {
        self.method != Method::Uniform && self.guided_depth > 0
    }

    pub fn guided_steps(&self) -> u32 {
        if self.is_guided() { self.guided_depth } else { 0 }
    }

    /// Whether a field trained under one serves the other.
    pub fn shares_field_with(&self, other: &Self) -> bool {
        (self.lobes, self.preset) == (other.lobes, other.preset)
    }

    /// The method, and whatever differs from its defaults.
    pub fn describe(&self) -> String {
        if !self.is_guided() {
            return "uniform".to_owned();
        }
        let usual = Self::DEFAULT;
        let notes = [
            (true, "guided".to_owned()),
            (self.preset == Preset::Authors, "authors' preset".to_owned()),
            (self.mis == Mis::Fixed, "fixed MIS".to_owned()),
            (self.mis == Mis::Off, "no MIS".to_owned()),
            (!self.reflection, "no reflection".to_owned()),
            (self.lobes != usual.lobes, format!("K = {}", self.lobes)),
            (self.guided_depth != self.recipe().guided_depth, format!("depth {}", self.guided_depth)),
            (self.train_wpp != usual.train_wpp, format!("training {}", self.train_wpp)),
        ];
        notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect::<Vec<String>>().join(", ")
    }

    pub fn check(&self) -> Result<()> {
        if self.method == Method::Full {
            return Err(Error::new("`--method full` is not available in this version: use `guided` or `uniform`"));
        }
        Ok(())
    }
}
