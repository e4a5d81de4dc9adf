//! Which ball each walk of a pass belongs to, and where on that ball it starts.

use std::ops::Range;

use glam::{Vec2, Vec3, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rayon::prelude::*;

use super::balls::Balls;
use super::plan::Plan;
use crate::method::Settings;
use crate::method::accumulator::Points;
use crate::method::constants::{
    FIRST_PLASTIC_STEP, GOLDEN_STEP, MOST_RECORDED, ROOT_2_STEP, ROOT_3_STEP, ROOT_5_STEP,
    ROOT_7_STEP, SECOND_PLASTIC_STEP,
};

/// A walk that has been handed out.
#[derive(Debug, Clone, Copy)]
pub struct Launch {
    pub ball: u32,
    /// This leads from the ball's centre, and is zero for a walk from the centre itself.
    pub direction: Vec3,
    /// This leads from the ball's centre to where the source is sampled.
    pub inner: Vec3,
    /// Whether it starts there, to find the σu that screening adds to the source.
    pub is_within: bool,
}

impl Launch {
    pub fn start(&self, balls: &Balls) -> Vec4 {
        let ball = &balls.all[self.ball as usize];
        (ball.center
            + ball.radius
                * if self.is_within {
                    self.inner
                } else {
                    self.direction
                })
        .extend(0.0)
    }
}

/// The walks of a pass have places along the balls' curve.
struct Pass {
    number: u64,
    /// Each place has its ball here.
    owners: Vec<u32>,
    seed: u64,
    /// The lattice is shifted by this.
    shift: [u32; 6],
    first_place: u64,
}

impl Pass {
    /// Samples systematically along the curve: each ball gets its share of the walks, rounded up or
    /// down.
    fn new(plan: &Plan, seed: u64, number: u64) -> Self {
        let mut random = generator(seed, number);
        let count = plan.allocations.len();
        let mut owners: Vec<u32> = Vec::with_capacity(count);
        let mut reached: f64 = random.random();
        for (ball, allocation) in plan.allocations.iter().enumerate() {
            reached += f64::from(allocation.walks);
            owners.resize((reached as usize).min(count), ball as u32);
        }
        owners.resize(count, count as u32 - 1);
        let first_place = random.random_range(0..count as u64);
        Self {
            number,
            owners,
            seed: random.next_u64(),
            shift: random.random(),
            first_place,
        }
    }
}

pub struct Launcher {
    seed: u64,
    is_stratified: bool,
    gradient: bool,
    /// The places of one walk of a pass and the next are this far apart.
    stride: u64,
    pass: Option<Pass>,
}

impl Launcher {
    /// `epoch` keeps its random numbers apart from an earlier estimate's.
    pub fn new(balls: &Balls, settings: &Settings, epoch: u64) -> Self {
        let count = balls.count() as u64;
        let golden = (count * u64::from(GOLDEN_STEP)) >> 32;
        Self {
            seed: generator(settings.seed, epoch).next_u64(),
            is_stratified: settings.stratifies(),
            gradient: settings.gradient,
            stride: (golden..)
                .find(|&stride| greatest_common_divisor(stride, count) == 1)
                .unwrap_or(1),
            pass: None,
        }
    }

    /// Describes the points to a device, which launches the walks itself.
    pub fn points<'a>(&self, balls: &'a Balls) -> Points<'a> {
        let Self {
            seed,
            is_stratified,
            stride,
            ..
        } = *self;
        Points::Balls {
            balls: &balls.all,
            grid: balls.grid,
            seed,
            stride: stride as u32,
            is_stratified,
        }
    }

    /// Launches some walks of an estimate, by their numbers. Those that train the field come first,
    /// spread over the whole picture.
    pub fn launch(&mut self, balls: &Balls, plan: &Plan, walks: Range<u64>) -> Vec<Launch> {
        let length = balls.count() as u64;
        let mut launches: Vec<Launch> = Vec::with_capacity((walks.end - walks.start) as usize);
        for number in walks.start / length..walks.end.div_ceil(length) {
            let open = self.pass.take().filter(|pass| pass.number == number);
            let pass = open.unwrap_or_else(|| Pass::new(plan, self.seed, number));
            let turns = walks.start.max(number * length)..walks.end.min((number + 1) * length);
            let place_of =
                |turn: u64| ((turn % length * self.stride + pass.first_place) % length) as u32;
            let mut places: Vec<u32> = turns.map(place_of).collect();
            let scattered = MOST_RECORDED
                .saturating_sub(launches.len())
                .min(places.len());
            places[scattered..].par_sort_unstable();
            let places = places.par_iter().with_min_len(1024);
            launches.par_extend(places.map(|&place| self.launch_at(balls, plan, &pass, place)));
            self.pass = Some(pass);
        }
        launches
    }

    fn launch_at(&self, balls: &Balls, plan: &Plan, pass: &Pass, place: u32) -> Launch {
        let ball = pass.owners[place as usize];
        let problem = balls.problem();
        let for_gradient = self.gradient && balls.all[ball as usize].radius > 0.0;
        if !for_gradient && plan.allocations[ball as usize].reach == 0.0 {
            return Launch {
                ball,
                direction: Vec3::ZERO,
                inner: Vec3::ZERO,
                is_within: false,
            };
        }
        let [turn, height, distance, inner_turn, inner_height, choice] =
            self.uniforms(pass, place, problem.dimension);
        let direction = |turn: f32, height: f32| {
            let z = if problem.dimension == 2 {
                0.0
            } else {
                1.0 - 2.0 * height
            };
            (Vec2::from_angle(std::f32::consts::TAU * turn) * (1.0 - z * z).sqrt()).extend(z)
        };
        let chance = plan.chance_within(balls, ball as usize);
        let has_inner = problem.has_source() || chance > 0.0;
        let inner = if has_inner {
            distance * direction(inner_turn, inner_height)
        } else {
            Vec3::ZERO
        };
        Launch {
            ball,
            direction: direction(turn, height),
            inner,
            is_within: choice < chance,
        }
    }

    /// Neighbours on the curve take neighbouring points of a lattice. Its random shift makes each
    /// one uniform.
    fn uniforms(&self, pass: &Pass, place: u32, dimension: usize) -> [f32; 6] {
        let first = if dimension == 2 {
            GOLDEN_STEP
        } else {
            FIRST_PLASTIC_STEP
        };
        let steps = [
            first,
            SECOND_PLASTIC_STEP,
            ROOT_2_STEP,
            ROOT_3_STEP,
            ROOT_5_STEP,
            ROOT_7_STEP,
        ];
        let words: [u32; 6] = if self.is_stratified {
            std::array::from_fn(|axis| {
                place
                    .wrapping_mul(steps[axis])
                    .wrapping_add(pass.shift[axis])
            })
        } else {
            let mut random = generator(pass.seed, place.into());
            std::array::from_fn(|_| random.next_u32())
        };
        words.map(|word| ((word >> 9) as f32 + 0.5) / (1 << 23) as f32)
    }
}

fn generator(seed: u64, number: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed ^ number.wrapping_mul(0xd1b5_4a32_d192_ed03))
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}
