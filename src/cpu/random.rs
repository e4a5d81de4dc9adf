//! Random numbers and uniform directions: the twin of shaders/lib/random.wgsl, bit for bit in its
//! numbers.

use crate::simd::*;

/// What decides a batch's random numbers.
#[derive(Debug, Clone, Copy)]
pub struct Stream {
    pub seed: [u32; 2],
    pub first_walk: u64,
}

/// Eight walks, each at some step.
#[derive(Clone, Copy)]
pub struct Draws<S: Simd> {
    key: [Words<S>; 4],
}

impl Stream {
    #[inline(always)]
    pub fn at<S: Simd>(&self, slots: Words<S>, steps: Words<S>) -> Draws<S> {
        let word = |value: u32| Words::splat(slots.simd, value);
        let low = slots + self.first_walk as u32;
        let high = (self.first_walk >> 32) as u32;
        let high = low
            .simd_lt(slots)
            .select(word(high.wrapping_add(1)), word(high));
        Draws {
            key: [low, steps << 8, high ^ self.seed[0], word(self.seed[1])],
        }
    }
}

#[inline(always)]
fn mix<S: Simd>([x, y, z, w]: [Words<S>; 4]) -> [Words<S>; 4] {
    let x = x + y * w;
    let y = y + z * x;
    let z = z + x * y;
    [x, y, z, w + y * z]
}

#[inline(always)]
fn to_share<S: Simd>(bits: Words<S>) -> Floats<S> {
    Floats::from_bits((bits >> 9) | 0x3f80_0000) - (1.0 - 0.5 / 8_388_608.0)
}

impl<S: Simd> Draws<S> {
    /// Returns four numbers strictly between 0 and 1 for each walk.
    #[inline(always)]
    pub fn random(&self, purpose: u32) -> [Floats<S>; 4] {
        let [x, y, z, w] = self.bits(purpose);
        [to_share(x), to_share(y), to_share(z), to_share(w)]
    }

    /// Returns those numbers, moved on by `nth` steps of a lattice.
    #[inline(always)]
    pub fn on_lattice(&self, purpose: u32, nth: Words<S>, step: [u32; 4]) -> [Floats<S>; 4] {
        let [x, y, z, w] = self.bits(purpose);
        let [x, y, z, w] = [
            x + nth * step[0],
            y + nth * step[1],
            z + nth * step[2],
            w + nth * step[3],
        ];
        [to_share(x), to_share(y), to_share(z), to_share(w)]
    }

    #[inline(always)]
    fn bits(&self, purpose: u32) -> [Words<S>; 4] {
        let mut v = self.key;
        v[1] |= purpose;
        for word in &mut v {
            *word = *word * 1_664_525 + 1_013_904_223;
        }
        v = mix(v);
        for word in &mut v {
            *word ^= *word >> 16;
        }
        mix(v)
    }
}

/// Mirrors the directions that would leave through their walls.
#[inline(always)]
pub fn inward<S: Simd>(direction: Vectors<S>, wall: Vectors<S>) -> Vectors<S> {
    direction - wall * (direction.dot(wall).min(0.0) * 2.0)
}

#[inline(always)]
pub fn uniform_direction<S: Simd>(u: &[Floats<S>; 4], wall: Vectors<S>, flat: bool) -> Vectors<S> {
    let (x, y) = on_circle(u[0] - 0.5);
    if flat {
        return inward(
            Vectors {
                x,
                y,
                z: splat(x.simd, 0.0),
            },
            wall,
        );
    }
    let ring = (u[1] * (1.0 - u[1])).sqrt() * 2.0;
    inward(
        Vectors {
            x: x * ring,
            y: y * ring,
            z: u[1].mul_add(-2.0, 1.0),
        },
        wall,
    )
}

/// Turns directions given about the z axis to lie about `axis`.
#[inline(always)]
pub fn about<S: Simd>(axis: Vectors<S>, local: Vectors<S>) -> Vectors<S> {
    let along = axis.x.mul_add(local.x, axis.y * local.y);
    let lean = along / (axis.z.abs() + 1.0);
    let turned = Vectors {
        x: local.x - axis.x * lean,
        y: local.y - axis.y * lean,
        z: axis.z.simd_ge(0.0).select(-along, along),
    };
    turned + axis * local.z
}
