//! Where an engine's time goes.

use std::time::Instant;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Logic,
    Evaluation,
    Inference,
    Walk,
    Training,
    Baking,
}

impl Stage {
    pub const ALL: [Self; 6] = [
        Self::Logic,
        Self::Evaluation,
        Self::Inference,
        Self::Walk,
        Self::Training,
        Self::Baking,
    ];

    pub fn name(self) -> &'static str {
        [
            "logic",
            "evaluation",
            "inference",
            "walk",
            "training",
            "baking",
        ][self as usize]
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Profile {
    /// Each stage has its own.
    pub seconds: [f64; Stage::ALL.len()],
    /// These count the searches of a tree, and the nodes and leaves that they visited.
    pub queries: u64,
    pub visits: u64,
}

impl Profile {
    /// Gives a stage the time since the clock was last read.
    #[inline]
    pub fn lap(&mut self, stage: Stage, clock: &mut Instant) {
        let now = Instant::now();
        self.seconds[stage as usize] += (now - std::mem::replace(clock, now)).as_secs_f64();
    }

    pub fn add(&mut self, other: &Self) {
        for (total, seconds) in self.seconds.iter_mut().zip(other.seconds) {
            *total += seconds;
        }
        self.queries += other.queries;
        self.visits += other.visits;
    }

    pub fn since(&self, earlier: &Self) -> Self {
        let seconds = std::array::from_fn(|stage| self.seconds[stage] - earlier.seconds[stage]);
        Self {
            seconds,
            queries: self.queries - earlier.queries,
            visits: self.visits - earlier.visits,
        }
    }

    pub fn share(&self, stage: Stage) -> f64 {
        self.seconds[stage as usize] / self.seconds.iter().sum::<f64>().max(f64::MIN_POSITIVE)
    }

    /// With the same shares of another total: threads' times, as shares of the time that passed.
    pub fn lasting(self, seconds: f64) -> Self {
        Self {
            seconds: Stage::ALL.map(|stage| seconds * self.share(stage)),
            ..self
        }
    }
}
