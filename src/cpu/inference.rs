//! The inference stage of section 5.2: finds each walk's mixture by Eq. 10, and draws its next
//! direction from Eq. 15:
//!
//! `p̃(ν | x) = c(x) p_g(ν | x) + (1 − c(x)) p_u(ν | x)`
//!
//! Densities are relative to the uniform one on the whole sphere, so p_u of Eq. 7 is 1, and 2 on a
//! wall.

use glam::Vec3;

use super::control::control;
use super::guide::{Guide, Mixtures, infer, prediction_rows};
use super::lobes::{LobeBlock, sample_on_sphere, try_on_circle};
use super::logic::{bits_of, lanes_of};
use super::network::Activations;
use super::random::{inward, uniform_direction};
use super::wavefront::{Shared, WalksInFlight, Wavefront};
use crate::method::constants::{FOR_DIRECTION, FOR_REJECTION, LEAST_SELECTION};
use crate::simd::*;

/// Room for running the network on the walks in flight.
#[derive(Default)]
pub struct Steering {
    points: Vec<Vec3>,
    activations: Activations,
    mixtures: Mixtures,
}

impl Wavefront {
    #[inline(always)]
    pub fn inference<S: Simd>(&mut self, simd: S, shared: &Shared, guide: &Guide) {
        let count = self.walks.count;
        let walks = &mut self.walks;
        let mut guided = 0;
        for at in groups(count) {
            guided |= bits_of(
                walks
                    .steps
                    .words(simd, at)
                    .simd_lt(shared.settings.guided_depth()),
                at,
                count,
            );
        }

        // A baked field is looked up in the walk's cell. Otherwise the network runs on the walk's
        // own position.
        let mut entries = Column::<u32>::default();
        let mixtures = if let Some((cells, mixtures)) = &guide.baked {
            for at in groups(count) {
                let indices = cells.indices(walks.position.load(simd, at)).to_array();
                for lane in 0..WIDTH {
                    entries[at + lane] = cells.entries[indices[lane] as usize];
                }
            }
            mixtures
        } else {
            let Steering {
                points,
                activations,
                mixtures,
            } = &mut self.steering;
            points.clear();
            for lane in lanes_of(guided) {
                entries[lane] = points.len() as u32;
                points.push(walks.position.get(lane));
            }
            mixtures.resize(points.len().max(1), &guide.network.shape);
            infer(
                simd,
                &guide.network,
                points,
                activations,
                (
                    &mut mixtures.selections,
                    &mut mixtures.blocks,
                    &mut mixtures.predictions,
                ),
            );
            &*mixtures
        };
        let rows = prediction_rows(&guide.network.shape);
        if rows > 0 {
            for lane in 0..count {
                let prediction = &mixtures.predictions[entries[lane] as usize * rows..][..rows];
                prefetch(&prediction[0]);
                prefetch(&prediction[rows - 1]);
            }
        }
        steer(simd, shared, walks, mixtures, &entries, guided);
        if rows > 0 {
            control(simd, shared, walks, &mixtures.predictions, &entries, guided);
        }
    }
}

/// How the walks came by their headings, with a bit for each lane.
pub struct Drawn {
    pub from_lobes: u128,
    /// These were drawn from the lobes, and pointed out through the wall underfoot.
    pub pointed_out: u128,
}

/// Sets every walk's heading and its ratio. Those in `guided` have their mixtures at `entries`.
#[inline(always)]
pub fn steer<S: Simd>(
    simd: S,
    shared: &Shared,
    walks: &mut WalksInFlight,
    mixtures: &Mixtures,
    entries: &Column<u32>,
    guided: u128,
) -> Drawn {
    let count = walks.count;
    let settings = shared.settings;
    let per_entry = settings.switches.lobes.div_ceil(WIDTH);
    let blocks_of =
        |lane: usize| &mixtures.blocks[entries[lane] as usize * per_entry..][..per_entry];

    let [mut selections, mut half_radii, mut local_means] = [Column::<f32>::default(); 3];
    for lane in 0..count {
        // The baked table is far larger than the nearer caches.
        let selection = mixtures.selections[entries[lane] as usize];
        let block = &blocks_of(lane)[0];
        for row in [&block.cumulative, &block.mean[0], &block.height] {
            prefetch(row);
        }
        selections[lane] = selection.most;
        half_radii[lane] = selection.half_radius;
        local_means[lane] = selection.mean;
    }

    // Each walk takes the guiding distribution with the probability c, and otherwise the uniform
    // one.
    let mut numbers = [Column::default(); 2];
    let mut picks = Column::<f32>::default();
    let mut mixed = 0;
    let mut from_lobes = 0;
    for at in groups(count) {
        let radius = walks.radius.load(simd, at);
        let learned = selections.load(simd, at);
        let learned = if settings.hyperparameters().gated {
            learned * radius / (radius + half_radii.load(simd, at))
        } else {
            learned
        };
        let selection = if let Some(fixed) = settings.selection() {
            splat(simd, fixed)
        } else {
            learned
        };
        let is_guided = Mask::from_bitmask(simd, (guided >> at) as u64 & 0xff);
        let mean = local_means.load(simd, at);

        // A walk that is expected to bring back little of its pixel's value is not worth all of its
        // steps.
        let first_mean = walks
            .steps
            .words(simd, at)
            .simd_eq(0)
            .select(mean, walks.first_mean.load(simd, at));
        walks.first_mean.store(at, first_mean);
        let least_weight = (first_mean / mean * settings.hyperparameters().roulette_share).min(1.0);
        walks.least_weight.store(
            at,
            is_guided.select(least_weight, splat(simd, shared.least_weight())),
        );

        let matters = is_guided & selection.simd_ge(LEAST_SELECTION);
        let selection = matters.select(selection, splat(simd, 0.0));
        let u = walks.draws(simd, &shared.stream, at).random(FOR_DIRECTION);
        selections.store(at, selection);
        numbers[0].store(at, u[0]);
        numbers[1].store(at, u[1]);
        picks.store(at, u[2] / selection);
        walks.roulette.store(at, u[3]);
        mixed |= bits_of(matters, at, count);
        from_lobes |= bits_of(u[2].simd_lt(selection), at, count);
    }

    // A guided walk picks a lobe of Eq. 4 by its weight λ, and draws a direction from that lobe.
    let mut chosen = Chosen::default();
    for lane in lanes_of(from_lobes) {
        let blocks = blocks_of(lane);
        let mut passed = 0;
        for block in blocks {
            passed += load(simd, &block.cumulative)
                .simd_lt(picks[lane])
                .to_bitmask()
                .count_ones() as usize;
        }
        let lobe = passed.min(settings.switches.lobes - 1);
        let block = &blocks[lobe / WIDTH];
        let within = lobe % WIDTH;
        chosen.push(
            walks,
            lane,
            lane_of(&block.mean, within),
            block.kappa[within],
        );
    }
    chosen.draw(simd, shared, walks);

    // Section 4.3: a direction that would leave through the wall underfoot is mirrored back in.
    let mut on_walls = 0;
    let mut pointed_out = 0;
    for at in groups(count) {
        let wall = walks.wall.load(simd, at);
        let drawn = walks.heading.load(simd, at);
        let first = numbers[0].load(simd, at);
        let second = numbers[1].load(simd, at);
        let u = [first, second, first, second];
        let wanted = Mask::from_bitmask(simd, (from_lobes >> at) as u64 & 0xff);
        pointed_out |= bits_of(wanted & drawn.dot(wall).simd_lt(0.0), at, count);
        let drawn = if settings.switches.reflection {
            inward(drawn, wall)
        } else {
            drawn
        };
        walks.heading.store(
            at,
            Vectors::select(wanted, drawn, uniform_direction(&u, wall, shared.flat())),
        );
        on_walls |= bits_of(wall.square().simd_gt(0.0), at, count);
    }

    // Eq. 9 and Eq. 14: p_g = V(ν), and on a wall V(ν⁺) + V(ν⁻).
    let mut densities = Column::<f32>::default();
    for lane in lanes_of(mixed) {
        densities[lane] = density(simd, blocks_of(lane), walks.heading.get(lane));
    }
    if settings.switches.reflection {
        for lane in lanes_of(mixed & on_walls) {
            let mirrored = walks.heading.get(lane).reflect(walks.wall.get(lane));
            densities[lane] += density(simd, blocks_of(lane), mirrored);
        }
    }

    // Eq. 5 and Eq. 15: w = p_u / p̃. Without reflection, a direction that leaves the domain has no
    // weight.
    for at in groups(count) {
        let wall = walks.wall.load(simd, at);
        let selection = selections.load(simd, at);
        let uniform = wall
            .square()
            .simd_gt(0.0)
            .select(splat(simd, 2.0), splat(simd, 1.0));
        let combined = densities
            .load(simd, at)
            .mul_add(selection, uniform * (1.0 - selection));
        let ratio = uniform / combined.max(1e-20);
        let lobes = Mask::from_bitmask(
            simd,
            if settings.switches.reflection {
                0
            } else {
                (from_lobes >> at) as u64 & 0xff
            },
        );
        let leaves = lobes & walks.heading.load(simd, at).dot(wall).simd_lt(0.0);
        walks
            .ratio
            .store(at, leaves.select(splat(simd, 0.0), ratio));
    }
    Drawn {
        from_lobes,
        pointed_out,
    }
}

/// The lobes that some walks draw from, packed, so that no vector works for a walk that has its
/// direction.
#[derive(Default)]
struct Chosen {
    count: usize,
    lanes: Column<u32>,
    slots: Column<u32>,
    steps: Column<u32>,
    means: Column3,
    kappas: Column,
}

impl Chosen {
    #[inline(always)]
    fn push(&mut self, walks: &WalksInFlight, lane: usize, mean: Vec3, kappa: f32) {
        let at = self.count;
        self.lanes[at] = lane as u32;
        self.slots[at] = walks.slot[lane];
        self.steps[at] = walks.steps[lane];
        self.means.set(at, mean);
        self.kappas[at] = kappa;
        self.count += 1;
    }

    /// Sets those walks' headings. On the circle, the rejected ones are packed again for each
    /// attempt.
    #[inline(always)]
    fn draw<S: Simd>(&mut self, simd: S, shared: &Shared, walks: &mut WalksInFlight) {
        let mut directions = Column3::default();
        for attempt in 0..32 {
            let mut rejected = 0;
            for at in groups(self.count) {
                let draws = shared
                    .stream
                    .at(self.slots.words(simd, at), self.steps.words(simd, at));
                let mean = self.means.load(simd, at);
                let kappa = self.kappas.load(simd, at);
                let direction = if shared.flat() {
                    let (direction, accepted) =
                        try_on_circle(mean, kappa, &draws.random(FOR_REJECTION + attempt));
                    rejected |= bits_of(!accepted, at, self.count);
                    direction
                } else {
                    sample_on_sphere(mean, kappa, &draws.random(FOR_DIRECTION))
                };
                directions.store(at, direction.normalize());
            }
            for at in 0..std::mem::take(&mut self.count) {
                walks
                    .heading
                    .set(self.lanes[at] as usize, directions.get(at));
            }
            if rejected == 0 {
                break;
            }
            for at in lanes_of(rejected) {
                self.push(
                    walks,
                    self.lanes[at] as usize,
                    self.means.get(at),
                    self.kappas[at],
                );
            }
        }
    }
}

/// Returns V(ν | Θ) of Eq. 4.
#[inline(always)]
pub fn density<S: Simd>(simd: S, blocks: &[LobeBlock], direction: Vec3) -> f32 {
    let mut sum = blocks[0].densities(simd, direction);
    if let Some(second) = blocks.get(1) {
        sum += second.densities(simd, direction);
    }
    sum.reduce_sum()
}
