//! The switches of the walks. Each is declared once, here, and the command line and Python spell
//! them from `SWITCHES`.

use std::ops::RangeInclusive;

use clap::ValueEnum;

use super::hyperparameters::Preset;
use crate::problem::Problem;

pub const LOBE_COUNTS: [usize; 3] = [4, 8, 16];
pub const DEEPEST_GUIDING: u32 = 1024;
/// Below this range, single precision cannot tell the ε-shell from the wall.
const EPSILON_RANGE: RangeInclusive<f64> = 1e-6..=0.1;
/// The default ε-shell is kept unless it is over this share of a problem's finest length. It is then
/// narrowed to the second share.
const WIDEST_SHELL_SHARE: f64 = 0.01;
const NARROWED_SHELL_SHARE: f64 = 0.003;

/// Makes `Switches`, its defaults, and the table `SWITCHES`, from lines of
/// `name: type = default, as kind;`.
macro_rules! switches {
    ($(#[doc = $help:literal] $name:ident: $type:ty = $default:expr, as $kind:ident;)*) => {
        /// The switches of the walks.
        #[derive(Debug, Clone, Copy, PartialEq)]
        #[non_exhaustive]
        pub struct Switches {
            $(
                #[doc = $help]
                #[doc = concat!("The default is `", stringify!($default), "`.")]
                pub $name: $type,
            )*
            /// Whether `epsilon` was given, and so is kept even if it equals the default.
            pub(crate) keeps_epsilon: bool,
        }

        impl Switches {
            pub(crate) const DEFAULT: Self = Self { $($name: $default,)* keeps_epsilon: false };
        }

        pub const SWITCHES: &[Switch] = &[$(Switch {
            name: stringify!($name),
            help: $help,
            slot: |switches| Slot::$kind(&mut switches.$name),
        }),*];
    };
}

switches! {
    /// How often a step is guided rather than uniform.
    mis: Mis = Mis::Learned, as Mis;
    /// Mirror guided directions that would leave through a Neumann or Robin wall.
    reflection: bool = true, as OnOff;
    /// The lobes of the guiding distribution: 4, 8 or 16.
    lobes: usize = 8, as Lobes;
    /// Training stops after this many walks per point.
    train_wpp: u32 = 256, as Count;
    /// The steps of each walk that use the field, up to 1,024. If unset: 512, or 10 with the authors' preset.
    guided_depth: Option<u32> = None, as OptionalCount;
    /// How the field is built, trained and used.
    preset: Preset = Preset::Tuned, as Preset;
    /// The absorbing shell, as a share of the bounding box's diagonal: from 1e-6 to 0.1. The default narrows in a thin part.
    epsilon: f64 = 1e-4, as Number;
    /// With the full method: draw directions from the field.
    guiding: bool = true, as OnOff;
    /// With the full method: subtract the field's prediction at each step, and add its known mean.
    control_variate: bool = true, as OnOff;
    /// With the full method: let a walk serve every pixel in its first ball.
    reuse: bool = true, as OnOff;
    /// With reuse: spread neighbouring walks' first directions evenly.
    stratified: bool = true, as OnOff;
    /// With reuse: move walks to the pixels that gain most from them.
    adaptive: bool = true, as OnOff;
}

/// One row of `SWITCHES`.
pub struct Switch {
    pub name: &'static str,
    pub help: &'static str,
    pub slot: for<'a> fn(&'a mut Switches) -> Slot<'a>,
}

/// A switch's field, by the kind of value that it takes.
pub enum Slot<'a> {
    OnOff(&'a mut bool),
    Mis(&'a mut Mis),
    Preset(&'a mut Preset),
    Lobes(&'a mut usize),
    Count(&'a mut u32),
    OptionalCount(&'a mut Option<u32>),
    Number(&'a mut f64),
}

/// How often a step follows the guiding distribution rather than the uniform one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Mis {
    /// With a probability that the field learns for each point
    Learned,
    /// Half the time
    Fixed,
    /// Always
    Off,
}

impl Mis {
    /// Returns the selection probability c of Eq. 15, unless it is learned.
    pub(crate) fn selection(self) -> Option<f32> {
        match self {
            Self::Learned => None,
            Self::Fixed => Some(0.5),
            Self::Off => Some(1.0),
        }
    }
}

impl Default for Switches {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl Switches {
    /// Returns the width of the ε-shell in a problem.
    #[inline]
    pub(crate) fn epsilon_in(&self, problem: &Problem) -> f64 {
        let length = problem.fineness.length;
        let is_given = self.keeps_epsilon || self.epsilon != Self::DEFAULT.epsilon;
        if is_given || self.epsilon <= WIDEST_SHELL_SHARE * length {
            self.epsilon
        } else {
            (NARROWED_SHELL_SHARE * length).max(*EPSILON_RANGE.start())
        }
    }

    pub(crate) fn with_shell_of(self, other: &Self) -> Self {
        Self {
            epsilon: other.epsilon,
            keeps_epsilon: other.keeps_epsilon,
            ..self
        }
    }

    /// Call it for each switch that a user has named.
    pub(crate) fn note_given(&mut self, switch: &Switch) {
        self.keeps_epsilon |= switch.name == "epsilon";
    }

    /// Turns every technique of the full method on, and leaves the paper's switches alone.
    pub(crate) fn with_all_techniques(self) -> Self {
        Self {
            guiding: true,
            control_variate: true,
            reuse: true,
            stratified: true,
            adaptive: true,
            ..self
        }
    }

    /// Gives the rule that a switch breaks, if one does.
    pub(crate) fn check(&self) -> Result<(), String> {
        if !LOBE_COUNTS.contains(&self.lobes) {
            return Err(format!("`lobes` must be 4, 8 or 16, not {}", self.lobes));
        }
        if self
            .guided_depth
            .is_some_and(|depth| depth > DEEPEST_GUIDING)
        {
            return Err(format!("`guided_depth` must be at most {DEEPEST_GUIDING}"));
        }
        if !EPSILON_RANGE.contains(&self.epsilon) {
            let (least, most) = EPSILON_RANGE.into_inner();
            return Err(format!(
                "`epsilon` must be from {least:e} to {most}, not {}",
                self.epsilon
            ));
        }
        Ok(())
    }
}
