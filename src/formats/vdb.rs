//! OpenVDB files: grids of floats, halves or doubles, in the usual tree of 32³, 16³ and 8³.

use std::path::Path;

use glam::{DAffine3, DMat4, IVec3};

use super::bytes::{Bytes, bit};
use super::choose_grid;
use super::compression::{unblosc, unzip};
use super::field::{BRICK, Field, Voxels, child_origin};
use crate::error::{Error, Result};

const MAGIC: i64 = 0x5644_4220;
/// OpenVDB has written 222 or later since 2013.
const VERSIONS: std::ops::RangeInclusive<u32> = 222..=225;
const ZIP: u32 = 1;
const ACTIVE_MASK: u32 = 2;
const BLOSC: u32 = 4;

struct Descriptor<'a> {
    /// With a suffix that tells apart grids of one name.
    unique_name: String,
    kind: String,
    /// The grid whose tree this one shares, if any.
    parent: String,
    start: Bytes<'a>,
}

pub fn read(path: &Path, all: &[u8], wanted: Option<&str>) -> Result<Field> {
    let mut bytes = Bytes::new(path, all);
    if bytes.i64().ok() != Some(MAGIC) {
        return Err(Error::in_file(path, "is not an OpenVDB file"));
    }
    let version = bytes.u32()?;
    if !VERSIONS.contains(&version) {
        return Err(Error::in_file(
            path,
            format!(
                "has OpenVDB file version {version}, and Lodestar reads {} to {}",
                VERSIONS.start(),
                VERSIONS.end()
            ),
        ));
    }
    bytes.take(8)?;
    let has_offsets = bytes.u8()? != 0;
    bytes.take(36)?;
    skip_metadata(&mut bytes)?;
    let mut grids: Vec<Descriptor> = Vec::new();
    let count = bytes.u32()?;
    if !has_offsets && count > 1 {
        return Err(Error::in_file(
            path,
            "is a stream of several grids, with no index: write it as a file",
        ));
    }
    for _ in 0..count {
        let (unique_name, kind, parent) = (bytes.string()?, bytes.string()?, bytes.string()?);
        let [_, _, end] = [bytes.i64()?, bytes.i64()?, bytes.i64()?];
        grids.push(Descriptor {
            unique_name,
            kind,
            parent,
            start: bytes,
        });
        bytes = bytes.moved(end.saturating_sub(bytes.at as i64).max(0))?;
    }

    let is_scalar = |grid: &Descriptor| {
        ["Tree_float_5_4_3", "Tree_half_5_4_3", "Tree_double_5_4_3"]
            .contains(&grid.kind.trim_end_matches("_HalfFloat"))
    };
    let names: Vec<(&str, bool)> = grids
        .iter()
        .map(|grid| {
            (
                grid.unique_name.split('\x1e').next().unwrap_or_default(),
                is_scalar(grid),
            )
        })
        .collect();
    let grid = &grids[choose_grid(path, &names, wanted)?];
    let (_, to_world, _) = preamble(grid.start)?;
    let owner = grids
        .iter()
        .find(|other| !grid.parent.is_empty() && other.unique_name == grid.parent)
        .unwrap_or(grid);
    let (compression, _, bytes) = preamble(owner.start)?;
    let size = match owner.kind.split('_').nth(1) {
        Some("double") => 8,
        Some("half") => 2,
        _ => 4,
    };
    let stored_size = if owner.kind.ends_with("_HalfFloat") {
        2
    } else {
        size
    };
    let voxels = Tree {
        bytes,
        compression,
        size,
        stored_size,
        voxels: Voxels::new(0.0),
        leaves: Vec::new(),
    }
    .read()?;
    Field::volume(voxels, to_world).map_err(|cause| Error::in_file(path, cause))
}

fn skip_metadata(bytes: &mut Bytes) -> Result<()> {
    // A name, a type and a value each.
    (0..3 * u64::from(bytes.u32()?)).try_for_each(|_| bytes.counted().map(drop))
}

/// A grid's compression and transform, and where its tree starts.
fn preamble(mut bytes: Bytes) -> Result<(u32, DAffine3, Bytes)> {
    let compression = bytes.u32()?;
    skip_metadata(&mut bytes)?;
    let map = bytes.string()?;
    let to_world = match map.trim_start_matches("Uniform") {
        "TranslationMap" => DAffine3::from_translation(bytes.point()?),
        kind @ ("ScaleMap" | "ScaleTranslateMap") => {
            let shift = if kind == "ScaleMap" {
                glam::DVec3::ZERO
            } else {
                bytes.point()?
            };
            let scale = bytes.point()?;
            // Four more vectors follow from the scale.
            bytes.take(4 * 24)?;
            DAffine3::from_translation(shift) * DAffine3::from_scale(scale)
        }
        "AffineMap" | "UnitaryMap" => DAffine3::from_mat4(DMat4::from_cols_slice(
            &(0..16).map(|_| bytes.f64()).collect::<Result<Vec<f64>>>()?,
        )),
        _ => {
            return Err(bytes.error(format!(
                "the transform `{map}` is not supported: only linear ones are"
            )));
        }
    };
    Ok((compression, to_world, bytes))
}

struct Tree<'a> {
    bytes: Bytes<'a>,
    compression: u32,
    /// Of a value in bytes, and of one in an array.
    size: usize,
    stored_size: usize,
    voxels: Voxels,
    /// The origins of the leaves, whose values follow the whole topology.
    leaves: Vec<IVec3>,
}

impl Tree<'_> {
    fn value(&mut self) -> Result<f32> {
        self.bytes.take(self.size).map(decode)
    }

    fn read(mut self) -> Result<Voxels> {
        self.bytes.u32()?;
        self.voxels = Voxels::new(self.value()?);
        let (tiles, children) = (self.bytes.u32()?, self.bytes.u32()?);
        for _ in 0..tiles {
            let (origin, value) = (self.bytes.coordinates()?, self.value()?);
            self.bytes.u8()?;
            self.voxels
                .add_tile(2, origin, value)
                .map_err(|cause| self.bytes.error(cause))?;
        }
        for _ in 0..children {
            let origin = self.bytes.coordinates()?;
            self.node(1, origin & !4095)?;
        }
        for origin in std::mem::take(&mut self.leaves) {
            let active = self.bytes.take(BRICK / 8)?;
            let values = self.values(active)?;
            self.voxels
                .add_brick(origin, &values)
                .map_err(|cause| self.bytes.error(cause))?;
        }
        Ok(self.voxels)
    }

    /// A node whose children and tiles are of a level: 1 for those 128 wide, and 0 for those 8
    /// wide.
    fn node(&mut self, level: usize, origin: IVec3) -> Result<()> {
        let count = 1 << (3 * (4 + level));
        let (children, active) = (self.bytes.take(count / 8)?, self.bytes.take(count / 8)?);
        for (index, value) in self.values(active)?.into_iter().enumerate() {
            let origin = child_origin(level, origin, index);
            match (bit(children, index), level) {
                (false, _) => self
                    .voxels
                    .add_tile(level, origin, value)
                    .map_err(|cause| self.bytes.error(cause))?,
                (true, 0) => self
                    .bytes
                    .take(BRICK / 8)
                    .map(|_| self.leaves.push(origin))?,
                (true, _) => self.node(0, origin)?,
            }
        }
        Ok(())
    }

    /// One value for each bit of a mask. The inactive ones may be left out, as at most two values
    /// and a mask between them.
    fn values(&mut self, active: &[u8]) -> Result<Vec<f32>> {
        let (count, background, scheme) =
            (8 * active.len(), self.voxels.background, self.bytes.u8()?);
        let first = match scheme {
            0 | 6 => background,
            1 | 3 => -background,
            2 | 4 | 5 => self.value()?,
            _ => return Err(self.bytes.error("a node is damaged")),
        };
        let second = if scheme == 5 {
            self.value()?
        } else {
            background
        };
        let choice = if (3..=5).contains(&scheme) {
            Some(self.bytes.take(active.len())?)
        } else {
            None
        };
        let all_stored = self.compression & ACTIVE_MASK == 0 || scheme == 6;
        let stored = if all_stored {
            count
        } else {
            active.iter().map(|byte| byte.count_ones() as usize).sum()
        };
        let array = self.array(stored)?;
        let mut stored = array.chunks_exact(self.stored_size).map(decode);
        let inactive = |index: usize| {
            if choice.is_some_and(|choice| bit(choice, index)) {
                second
            } else {
                first
            }
        };
        Ok((0..count)
            .map(|index| {
                (all_stored || bit(active, index))
                    .then(|| stored.next())
                    .flatten()
                    .unwrap_or_else(|| inactive(index))
            })
            .collect())
    }

    fn array(&mut self, count: usize) -> Result<Vec<u8>> {
        let length = count * self.stored_size;
        // An empty array that was narrowed to halves is not written at all.
        if self.compression & (ZIP | BLOSC) == 0 || (count == 0 && self.stored_size < self.size) {
            return self.bytes.take(length).map(<[u8]>::to_vec);
        }
        let size = self.bytes.i64()?;
        let packed = self.bytes.take(size.unsigned_abs() as usize)?;
        let array = match size {
            ..=0 => Ok(packed.to_vec()),
            _ if self.compression & BLOSC != 0 => unblosc(packed, length),
            _ => unzip(packed, length),
        };
        let checked = array.and_then(|array| {
            if array.len() == length {
                Ok(array)
            } else {
                Err("a block has the wrong length".to_owned())
            }
        });
        checked.map_err(|cause| self.bytes.error(cause))
    }
}

fn decode(bytes: &[u8]) -> f32 {
    match *bytes {
        [a, b] => half::f16::from_le_bytes([a, b]).to_f32(),
        [a, b, c, d] => f32::from_le_bytes([a, b, c, d]),
        _ => f64::from_le_bytes(std::array::from_fn(|i| bytes[i])) as f32,
    }
}
