//! How the guiding field is built, trained and used. docs/method.md gives the reason for each
//! choice.

use clap::ValueEnum;

/// How the field is built, trained and used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Preset {
    /// Lodestar's own, for the least error
    Tuned,
    /// As the paper's authors released theirs
    Authors,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hyperparameters {
    /// This is the default number of guided steps.
    pub guided_depth: u32,
    /// This is how many of a walk's first steps it trains on, at most `TRAINED_STEPS`.
    pub trained_steps: u32,
    /// These count the cells along the side of a cube of the domain's volume, on the coarsest and
    /// on the finest level.
    pub grid_3d: [f32; 2],
    pub grid_2d: [f32; 2],
    /// Whether the selection probability falls as the star shrinks.
    pub gated: bool,
    /// Whether the target is divided by its local mean, which also allows a baseline in the
    /// gradient.
    pub relative: bool,
    /// This is the power of a record's weight in the loss: 1 is the KL divergence, and 2 would be
    /// the variance itself.
    pub emphasis: f32,
    /// A walk that is expected to bring back less than this share of its pixel's value plays
    /// roulette.
    pub roulette_share: f32,
    /// These are the cells in which the field is baked; with none, every step runs the network.
    pub cells: usize,
    /// In 2D fewer are as good, and they stay in the cache.
    pub cells_2d: usize,
    /// The grids' features learn this many times as fast as the layers. They start near zero, and
    /// far from their end.
    pub feature_rate: f32,
    /// The learning rate falls with the square root of the steps taken, in units of this many.
    pub steps_to_settle: f32,
    /// Batches grow by their first size in this many steps, while the records taken from one do
    /// not.
    pub steps_to_grow: u64,
    /// A batch has half its full weight in the estimate after this many steps.
    pub steps_to_trust: f64,
}

impl Preset {
    pub(crate) const fn hyperparameters(self) -> Hyperparameters {
        match self {
            Self::Tuned => Hyperparameters {
                guided_depth: 512,
                trained_steps: 8,
                grid_3d: [5.0, 20.0],
                grid_2d: [6.0, 80.0],
                gated: true,
                relative: true,
                emphasis: 1.25,
                roulette_share: 0.15,
                cells: 60_000,
                cells_2d: 20_000,
                feature_rate: 5.0,
                steps_to_settle: 256.0,
                steps_to_grow: 192,
                steps_to_trust: 400.0,
            },
            Self::Authors => Hyperparameters {
                guided_depth: 10,
                trained_steps: 4,
                grid_3d: [6.0, 32.9],
                grid_2d: [8.0, 43.8],
                gated: false,
                relative: false,
                emphasis: 1.0,
                roulette_share: 0.0,
                cells: 0,
                cells_2d: 0,
                feature_rate: 1.0,
                steps_to_settle: f32::INFINITY,
                steps_to_grow: u64::MAX,
                steps_to_trust: 0.0,
            },
        }
    }
}
