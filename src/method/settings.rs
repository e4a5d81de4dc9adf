//! The solver's switches.

use clap::ValueEnum;

use super::hyperparameters::{Hyperparameters, Preset};

pub const LOBE_COUNTS: [usize; 3] = [4, 8, 16];
pub const DEEPEST_GUIDING: u32 = 1024;
/// In MiB.
pub const LEAST_GRID_MEMORY: usize = 16;
/// Below this, single precision cannot tell the shell from the wall.
pub const EPSILON_RANGE: std::ops::RangeInclusive<f64> = 1e-6..=0.1;

/// Which ways of reducing the error are used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// The original walk on stars
    Uniform,
    /// Directions drawn from a neural field that trains while it runs
    Guided,
    /// Guiding, a learned control variate, and walks reused between pixels
    Full,
    /// A solution on cut cells, which walks audit and add detail to. It may be biased, and its error bar says by how much
    Hybrid,
    /// Full or hybrid, whichever a short pilot finds sooner to a good picture
    Auto,
}

/// What runs the walks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// The CPU, until a hardware GPU proves faster in a brief trial
    Auto,
    /// Any wgpu adapter, a software one too
    Gpu,
    /// Every core, with the widest vectors it has
    Cpu,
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
    /// The selection probability, unless it is learned.
    pub(crate) fn selection(self) -> Option<f32> {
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

/// The parts of `Method::Full`. The other methods ignore them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Techniques {
    pub guiding: bool,
    pub control_variate: bool,
    pub reuse: bool,
    /// These two shape the walks that are reused, so they need `reuse`.
    pub stratified: bool,
    pub adaptive: bool,
}

impl Techniques {
    pub const ALL: Self = Self { guiding: true, control_variate: true, reuse: true, stratified: true, adaptive: true };
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    pub method: Method,
    pub techniques: Techniques,
    pub mis: Mis,
    /// Whether a guided direction that would leave through a wall is mirrored back in.
    pub reflection: bool,
    pub lobes: usize,
    /// Training stops after this many walks per point.
    pub train_wpp: u32,
    /// How many steps of each walk use the field.
    pub guided_depth: u32,
    /// The thickness of the absorbing shell, as a share of the bounding box's diagonal.
    pub epsilon: f64,
    pub seed: u64,
    pub preset: Preset,
    /// Whether the estimate has a gradient too.
    pub gradient: bool,
    /// Whether each boundary's totals are wanted.
    pub totals: bool,
    /// The most that the hybrid method's grid may take, in MiB.
    pub grid_memory: usize,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        method: Method::Full,
        techniques: Techniques::ALL,
        mis: Mis::Learned,
        reflection: true,
        lobes: 8,
        train_wpp: 256,
        guided_depth: Preset::Tuned.hyperparameters().guided_depth,
        epsilon: 1e-4,
        seed: 0,
        preset: Preset::Tuned,
        gradient: false,
        totals: false,
        grid_memory: 2048,
    };

    pub const GUIDED: Self = Self { method: Method::Guided, ..Self::DEFAULT };
    pub const UNIFORM: Self = Self { method: Method::Uniform, ..Self::DEFAULT };

    #[inline(always)]
    pub const fn hyperparameters(&self) -> Hyperparameters {
        self.preset.hyperparameters()
    }

    /// The techniques that the method uses.
    #[inline(always)]
    pub fn in_use(&self) -> Techniques {
        let without = Techniques {
            guiding: self.method == Method::Guided,
            control_variate: false,
            reuse: false,
            ..self.techniques
        };
        if self.method == Method::Full { self.techniques } else { without }
    }

    /// Turns one technique on or off, and takes the plainest method that has those now in use.
    pub fn toggle(&mut self, technique: fn(&mut Techniques) -> &mut bool) {
        self.techniques = self.in_use();
        *technique(&mut self.techniques) ^= true;
        let Techniques { guiding, control_variate, reuse, .. } = self.techniques;
        let plain = if guiding { Method::Guided } else { Method::Uniform };
        self.method = if control_variate || reuse { Method::Full } else { plain };
    }

    pub fn is_guided(&self) -> bool {
        self.in_use().guiding && self.guided_depth > 0
    }

    /// Whether the field predicts the solution, for the control variate.
    #[inline(always)]
    pub fn predicts(&self) -> bool {
        self.in_use().control_variate && self.guided_depth > 0
    }

    pub fn reuses(&self) -> bool {
        self.in_use().reuse
    }

    pub fn stratifies(&self) -> bool {
        self.reuses() && self.techniques.stratified
    }

    /// Whether walks start on balls and come in passes, as they do for a gradient too.
    pub fn has_passes(&self) -> bool {
        self.reuses() || self.gradient
    }

    /// Whether whole walks make the estimate.
    pub fn is_monte_carlo(&self) -> bool {
        !matches!(self.method, Method::Hybrid | Method::Auto)
    }

    pub fn has_field(&self) -> bool {
        self.is_guided() || self.predicts()
    }

    pub fn field_steps(&self) -> u32 {
        if self.has_field() { self.guided_depth } else { 0 }
    }

    /// The selection probability, unless it is learned.
    #[inline(always)]
    pub fn selection(&self) -> Option<f32> {
        if self.is_guided() { self.mis.selection() } else { Some(0.0) }
    }

    /// Whether a field trained under `built` serves these. Those that need none leave it alone.
    pub fn keeps_field_of(&self, built: &Self) -> bool {
        (self.lobes, self.preset) == (built.lobes, built.preset)
            && (!self.has_field() || self.predicts() == built.predicts())
    }

    /// The method, and whatever differs from its defaults.
    pub fn describe(&self) -> String {
        let (full, on) = (self.method == Method::Full, self.techniques);
        if !self.is_monte_carlo() {
            return name_of(self.method);
        }
        if !full && !self.is_guided() {
            return "uniform".to_owned();
        }
        let usual = Self::DEFAULT;
        let notes = [
            (true, name_of(self.method)),
            (full && !on.guiding, "no guiding".to_owned()),
            (full && !on.control_variate, "no control variate".to_owned()),
            (full && !on.reuse, "no reuse".to_owned()),
            (self.reuses() && !on.stratified, "not stratified".to_owned()),
            (self.reuses() && !on.adaptive, "not adaptive".to_owned()),
            (self.preset == Preset::Authors, "authors' preset".to_owned()),
            (self.mis == Mis::Fixed, "fixed MIS".to_owned()),
            (self.mis == Mis::Off, "no MIS".to_owned()),
            (!self.reflection, "no reflection".to_owned()),
            (self.lobes != usual.lobes, format!("K = {}", self.lobes)),
            (self.guided_depth != self.hyperparameters().guided_depth, format!("depth {}", self.guided_depth)),
            (self.train_wpp != usual.train_wpp, format!("training {}", self.train_wpp)),
        ];
        notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect::<Vec<String>>().join(", ")
    }
}
