//! A sparse grid of numbers that expressions can read: a volume, or one channel of an image.
//!
//! Only bricks that differ from the background are stored, in a hash table that both engines read
//! as it is. shaders/lib/fields.wgsl is the twin of the lookups here.

mod pyramid;

use glam::{DAffine3, DVec2, DVec3, IVec3, UVec3, Vec3};

use crate::raster::Raster;
use pyramid::Pyramid;

/// The voxels in a brick.
pub const BRICK: usize = 512;
/// Their bytes fit one GPU table.
pub const MOST_VOXELS: usize = 1 << 27;
/// How many bits of a coordinate lie within a tile of each level above the bricks.
pub const TILE_BITS: [u32; 2] = [7, 12];

/// The origin of a child of a tree node whose children are of a level. The index runs fastest along
/// z.
pub fn child_origin(level: usize, origin: IVec3, index: usize) -> IVec3 {
    let (bits, index) = (4 + level as i32, index as i32);
    origin
        + ((IVec3::new(index >> (2 * bits), index >> bits, index) & ((1 << bits) - 1))
            << (3 + 4 * level as i32))
}

/// A grid while it is being read.
pub struct Voxels {
    pub background: f32,
    /// An origin with the level in the low bits of x; then twice one more than the index of its
    /// values, plus 1 if it has only one.
    entries: Vec<[u32; 4]>,
    values: Vec<f32>,
}

impl Voxels {
    pub fn new(background: f32) -> Self {
        Self {
            background,
            entries: Vec::new(),
            values: Vec::new(),
        }
    }

    fn add(&mut self, level: usize, origin: IVec3, values: &[f32]) -> Result<(), String> {
        if !values.iter().all(|value| value.is_finite()) {
            return Err(format!(
                "a voxel near index {origin} is not a finite number"
            ));
        }
        if self.values.len() + 8 * self.entries.len() + values.len() > MOST_VOXELS {
            return Err(format!(
                "the grid stores more than the limit of {MOST_VOXELS} voxels"
            ));
        }
        let [x, y, z] = origin.as_uvec3().to_array();
        self.entries.push([
            x & !7 | level as u32,
            y,
            z,
            2 * (self.values.len() as u32 + 1) + u32::from(values.len() == 1),
        ]);
        self.values.extend_from_slice(values);
        Ok(())
    }

    /// One value for a whole brick (level 0), or for a cube 128 or 4096 wide.
    pub fn add_tile(&mut self, level: usize, origin: IVec3, value: f32) -> Result<(), String> {
        if value == self.background {
            Ok(())
        } else {
            self.add(level, origin, &[value])
        }
    }

    /// The values run fastest along z.
    pub fn add_brick(&mut self, origin: IVec3, values: &[f32]) -> Result<(), String> {
        if values.iter().all(|&value| value == values[0]) {
            self.add_tile(0, origin, values[0])
        } else {
            self.add(0, origin, values)
        }
    }
}

#[derive(PartialEq)]
pub struct Field {
    /// From the scene's coordinates to those in which voxel centres are whole numbers.
    pub to_index: DAffine3,
    /// An image's last pixel: beyond its edges, the nearest pixel counts.
    pub last_pixel: Option<DVec2>,
    /// How many bits of each coordinate lie within a brick.
    pub brick_bits: UVec3,
    pub background: f32,
    /// Whether any entry is above the bricks' level.
    pub has_tiles: bool,
    /// A power of two of them, at most half full.
    pub slots: Vec<[u32; 4]>,
    pub values: Vec<f32>,
    pyramid: Pyramid,
}

impl std::fmt::Debug for Field {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "a field of {} values", self.values.len())
    }
}

#[inline(always)]
fn hash([x, y, z]: [u32; 3]) -> usize {
    let mixed =
        x.wrapping_mul(0x9e37_79b1) ^ y.wrapping_mul(0x85eb_ca6b) ^ z.wrapping_mul(0xc2b2_ae35);
    ((mixed ^ mixed >> 15).wrapping_mul(0x2c1b_3c6d) >> 7) as usize
}

impl Field {
    fn new(
        voxels: Voxels,
        to_index: DAffine3,
        brick_bits: UVec3,
        last_pixel: Option<DVec2>,
    ) -> Self {
        let mut slots = vec![[0; 4]; (2 * voxels.entries.len()).next_power_of_two()];
        let mask = slots.len() - 1;
        for entry in &voxels.entries {
            let mut at = hash([entry[0], entry[1], entry[2]]) & mask;
            while slots[at][3] != 0 && slots[at][..3] != entry[..3] {
                at = (at + 1) & mask;
            }
            slots[at] = *entry;
        }
        let has_tiles = voxels.entries.iter().any(|entry| entry[0] & 7 != 0);
        let mut field = Self {
            to_index,
            last_pixel,
            brick_bits,
            background: voxels.background,
            has_tiles,
            slots,
            values: voxels.values,
            pyramid: Pyramid::default(),
        };
        field.pyramid = Pyramid::of(&field);
        field
    }

    pub fn volume(voxels: Voxels, to_world: DAffine3) -> Result<Self, String> {
        let to_index = (to_world.is_finite() && to_world.matrix3.determinant().is_normal())
            .then(|| to_world.inverse());
        match to_index.filter(|to_index| to_index.as_affine3().is_finite()) {
            _ if !voxels.background.is_finite() => {
                Err("the grid's background is not a finite number".to_owned())
            }
            Some(to_index) => Ok(Self::new(voxels, to_index, UVec3::splat(3), None)),
            None => Err("the grid's transform has no inverse".to_owned()),
        }
    }

    /// One channel of an image whose outer edges are `min` and `max`, or with `None` the mean of
    /// them all.
    pub fn image(
        raster: &Raster,
        channel: Option<usize>,
        [min, max]: [DVec2; 2],
    ) -> Result<Self, String> {
        let value = |column: usize, row: usize| {
            let pixel = raster
                .pixel(row.min(raster.height - 1) * raster.width + column.min(raster.width - 1));
            channel.map_or(pixel.iter().sum::<f32>() / pixel.len() as f32, |channel| {
                pixel[channel.min(pixel.len() - 1)]
            })
        };
        let mut voxels = Voxels::new(0.0);
        for (left, top) in (0..raster.width)
            .step_by(32)
            .flat_map(|left| (0..raster.height).step_by(16).map(move |top| (left, top)))
        {
            let values: Vec<f32> = (0..BRICK)
                .map(|at| value(left + at / 16, top + at % 16))
                .collect();
            voxels.add_brick(IVec3::new(left as i32, top as i32, 0), &values)?;
        }
        let size = DVec2::new(raster.width as f64, raster.height as f64);
        let scale = size / (max - min) * DVec2::new(1.0, -1.0);
        let to_index =
            DAffine3::from_translation((-0.5 - DVec2::new(min.x, max.y) * scale).extend(0.0))
                * DAffine3::from_scale(scale.extend(0.0));
        Ok(Self::new(
            voxels,
            to_index,
            UVec3::new(5, 4, 0),
            Some(size - 1.0),
        ))
    }

    /// The last word of the entry with a key, or 0.
    #[inline(always)]
    fn find(&self, key: [u32; 3]) -> u32 {
        let mask = self.slots.len() - 1;
        let mut at = hash(key) & mask;
        while self.slots[at][3] != 0 && self.slots[at][..3] != key {
            at = (at + 1) & mask;
        }
        self.slots[at][3]
    }

    #[inline(always)]
    fn entry_of(&self, voxel: UVec3) -> u32 {
        let mut entry = self.find((voxel >> self.brick_bits << self.brick_bits).to_array());
        for (bits, level) in TILE_BITS.into_iter().zip(1..) {
            if entry == 0 && self.has_tiles {
                entry = self.find((voxel >> bits << bits | UVec3::new(level, 0, 0)).to_array());
            }
        }
        entry
    }

    /// Interpolated, at a point in voxel coordinates.
    pub fn sample(&self, at: DVec3) -> f32 {
        let corner = at.floor();
        let (first, share, bits) = (
            corner.as_ivec3().as_uvec3(),
            (at - corner).as_vec3(),
            self.brick_bits,
        );
        let first_entry = self.entry_of(first);
        let mut sum = 0.0;
        for step in (0..8u32).map(|corner| UVec3::new(corner >> 2, corner >> 1, corner) & 1) {
            let (voxel, weight) = (
                first.wrapping_add(step),
                Vec3::select(step.cmpeq(UVec3::ONE), share, 1.0 - share).element_product(),
            );
            let entry = if voxel >> bits == first >> bits {
                first_entry
            } else if weight == 0.0 {
                0
            } else {
                self.entry_of(voxel)
            };
            let within = voxel - (voxel >> bits << bits);
            let offset = if entry & 1 == 1 {
                0
            } else {
                (within.x << bits.y | within.y) << bits.z | within.z
            };
            sum += weight
                * if entry == 0 {
                    self.background
                } else {
                    self.values[(entry / 2 - 1 + offset) as usize]
                };
        }
        sum
    }
}
