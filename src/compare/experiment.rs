//! The ready experiments.

use clap::ValueEnum;

use crate::method::hyperparameters::Preset;
use crate::method::{Mis, Settings};

/// The paper's experiments, and ours beyond it. Each also runs uniform sampling.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Experiment {
    /// Guided and full
    Methods,
    /// The full method, and each of its techniques left out
    Techniques,
    /// Guided
    Guiding,
    /// Fixed, no and learned MIS
    Mis,
    /// Reflection off and on
    Reflection,
    /// 4, 8 and 16 lobes
    Lobes,
    /// Training for 64, 128, 256 and 512 wpp
    Training,
    /// The authors' preset and ours
    Presets,
}

impl Experiment {
    /// Returns its configurations, with uniform sampling first. Trainings go up to `longest_training`
    /// walks per point.
    pub fn variants(self, longest_training: u32) -> Vec<Settings> {
        let guided = Settings::GUIDED;
        let full = Settings::DEFAULT;
        let training = |share: u32| {
            guided.with(|switches| switches.train_wpp = (longest_training / share).max(1))
        };
        let mut variants = match self {
            Self::Methods => vec![guided, full],
            Self::Techniques => vec![
                full.with(|switches| switches.guiding = false),
                full.with(|switches| switches.control_variate = false),
                full.with(|switches| switches.reuse = false),
                full.with(|switches| switches.stratified = false),
                full.with(|switches| switches.adaptive = false),
                full,
            ],
            Self::Guiding => vec![guided],
            Self::Mis => vec![
                guided.with(|switches| switches.mis = Mis::Fixed),
                guided.with(|switches| switches.mis = Mis::Off),
                guided,
            ],
            Self::Reflection => vec![guided.with(|switches| switches.reflection = false), guided],
            Self::Lobes => vec![
                guided.with(|switches| switches.lobes = 4),
                guided,
                guided.with(|switches| switches.lobes = 16),
            ],
            Self::Training => [8, 4, 2, 1].map(training).into(),
            Self::Presets => vec![
                guided.with(|switches| switches.preset = Preset::Authors),
                guided,
            ],
        };
        variants.insert(0, Settings::UNIFORM);
        variants
    }
}

#[cfg(test)]
#[test]
fn each_variant_of_an_experiment_has_a_colour_of_its_own() {
    for experiment in Experiment::value_variants() {
        for longest_training in [64, 512] {
            let variants = experiment.variants(longest_training);
            let colours =
                std::collections::BTreeSet::from_iter(variants.iter().map(Settings::series));
            assert_eq!(colours.len(), variants.len(), "{experiment:?}");
        }
    }
}
