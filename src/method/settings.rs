//! Everything that decides how a scene is solved.

use clap::ValueEnum;

use super::hyperparameters::{Hyperparameters, Preset};
use super::switches::{Mis, Switches};
pub use crate::scene::Method;

/// The grid needs at least this many MiB.
pub const LEAST_GRID_MEMORY: usize = 16;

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

/// Returns the word for a choice on the command line.
pub fn name_of(choice: impl ValueEnum) -> String {
    choice
        .to_possible_value()
        .map(|value| value.get_name().to_owned())
        .unwrap_or_default()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    pub method: Method,
    pub switches: Switches,
    pub seed: u64,
    /// Whether the estimate has a gradient too.
    pub gradient: bool,
    /// Whether each boundary's totals are wanted.
    pub totals: bool,
    /// The hybrid method's grid may take this many MiB.
    pub grid_memory: usize,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        method: Method::Full,
        switches: Switches::DEFAULT,
        seed: 0,
        gradient: false,
        totals: false,
        grid_memory: 2048,
    };

    pub const GUIDED: Self = Self {
        method: Method::Guided,
        ..Self::DEFAULT
    };
    pub const UNIFORM: Self = Self {
        method: Method::Uniform,
        ..Self::DEFAULT
    };

    /// Returns these settings with some switches changed.
    pub fn with(mut self, change: impl FnOnce(&mut Switches)) -> Self {
        change(&mut self.switches);
        self
    }

    #[inline(always)]
    pub const fn hyperparameters(&self) -> Hyperparameters {
        self.switches.preset.hyperparameters()
    }

    /// Returns how many steps of each walk use the field, if there is one.
    #[inline(always)]
    pub fn guided_depth(&self) -> u32 {
        self.switches
            .guided_depth
            .unwrap_or(self.hyperparameters().guided_depth)
    }

    /// Returns the switches as the method has them. Only the full method heeds those of its
    /// techniques.
    #[inline(always)]
    pub fn in_use(&self) -> Switches {
        if self.method == Method::Full {
            return self.switches;
        }
        Switches {
            guiding: self.method == Method::Guided,
            control_variate: false,
            reuse: false,
            ..self.switches
        }
    }

    /// Turns one technique on or off, and takes the plainest method that has those now in use.
    pub fn toggle(&mut self, technique: fn(&mut Switches) -> &mut bool) {
        self.switches = self.in_use();
        *technique(&mut self.switches) ^= true;
        self.method = if self.switches.control_variate || self.switches.reuse {
            Method::Full
        } else if self.switches.guiding {
            Method::Guided
        } else {
            Method::Uniform
        };
    }

    #[inline(always)]
    pub fn is_guided(&self) -> bool {
        self.in_use().guiding && self.guided_depth() > 0
    }

    /// Whether the field predicts the solution, for the control variate.
    #[inline(always)]
    pub fn predicts(&self) -> bool {
        self.in_use().control_variate && self.guided_depth() > 0
    }

    pub fn reuses(&self) -> bool {
        self.in_use().reuse
    }

    pub fn stratifies(&self) -> bool {
        self.reuses() && self.switches.stratified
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
        if self.has_field() {
            self.guided_depth()
        } else {
            0
        }
    }

    /// Returns the selection probability, unless it is learned.
    #[inline(always)]
    pub fn selection(&self) -> Option<f32> {
        if self.is_guided() {
            self.switches.mis.selection()
        } else {
            Some(0.0)
        }
    }

    /// Whether a field trained under `built` serves these settings. Those that need none leave it
    /// alone.
    pub fn keeps_field_of(&self, built: &Self) -> bool {
        let has_shape = self.switches.lobes == built.switches.lobes
            && self.switches.preset == built.switches.preset;
        let has_outputs = !self.has_field() || self.predicts() == built.predicts();
        has_shape && has_outputs
    }

    /// Returns the number of its colour. Each method has one of the first four. The variants share
    /// eight more, and those of any one experiment have different ones.
    pub fn series(&self) -> usize {
        const METHODS: usize = 4;
        const VARIANTS: usize = 8;
        let switches = self.switches;
        let plain = Self {
            switches: Switches::DEFAULT,
            ..*self
        };
        if self.describe() == plain.describe() || !self.has_field() && !self.reuses() {
            return match self.method {
                Method::Guided if self.is_guided() => 0,
                Method::Uniform | Method::Guided => 1,
                Method::Full => 2,
                Method::Hybrid | Method::Auto => 3,
            };
        }
        let usual = Switches::DEFAULT;
        let offsets = [
            (switches.mis == Mis::Off, 1),
            (!switches.reflection, 4),
            (switches.lobes < usual.lobes, 2),
            (switches.lobes > usual.lobes, 3),
            (switches.preset != usual.preset, 6),
            (switches.guided_depth.is_some(), 7),
            (
                switches.train_wpp != usual.train_wpp,
                switches.train_wpp.max(1).ilog2() as usize,
            ),
            (!switches.guiding, 1),
            (!switches.control_variate, 2),
            (!switches.reuse, 3),
            (!switches.stratified, 5),
            (!switches.adaptive, 6),
        ];
        let applying = offsets.into_iter().filter(|&(applies, _)| applies);
        METHODS + applying.map(|(_, offset)| offset).sum::<usize>() % VARIANTS
    }

    /// Names the method, and whatever differs from its defaults.
    pub fn describe(&self) -> String {
        if !self.is_monte_carlo() {
            return name_of(self.method);
        }
        let is_full = self.method == Method::Full;
        if !is_full && !self.is_guided() {
            return "uniform".to_owned();
        }
        let switches = self.switches;
        let depth = self.guided_depth();
        let notes = [
            (true, name_of(self.method)),
            (is_full && !switches.guiding, "no guiding".to_owned()),
            (
                is_full && !switches.control_variate,
                "no control variate".to_owned(),
            ),
            (is_full && !switches.reuse, "no reuse".to_owned()),
            (
                self.reuses() && !switches.stratified,
                "not stratified".to_owned(),
            ),
            (
                self.reuses() && !switches.adaptive,
                "not adaptive".to_owned(),
            ),
            (
                switches.preset == Preset::Authors,
                "authors' preset".to_owned(),
            ),
            (switches.mis == Mis::Fixed, "fixed MIS".to_owned()),
            (switches.mis == Mis::Off, "no MIS".to_owned()),
            (!switches.reflection, "no reflection".to_owned()),
            (
                switches.lobes != Switches::DEFAULT.lobes,
                format!("K = {}", switches.lobes),
            ),
            (
                depth != self.hyperparameters().guided_depth,
                format!("depth {depth}"),
            ),
            (
                switches.train_wpp != Switches::DEFAULT.train_wpp,
                format!("training {}", switches.train_wpp),
            ),
        ];
        let notes: Vec<String> = notes
            .into_iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, note)| note)
            .collect();
        notes.join(", ")
    }
}
