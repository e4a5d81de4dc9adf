//! NanoVDB files, or bare buffers, of major version 32: grids of floats, plain or quantised.

use std::path::Path;

use glam::{DAffine3, DMat3, IVec3};

use super::bytes::{Bytes, bit};
use super::compression::{unblosc, unzip};
use super::field::{BRICK, Field, Voxels, child_origin};
use super::{LARGEST_FILE, choose_grid};
use crate::error::{Error, Result};

const MAJOR_VERSION: u32 = 32;
const FLOAT: u32 = 1;
/// Grids of 4, 8, 16 and a varying number of bits a voxel.
const QUANTISED: std::ops::RangeInclusive<u32> = 13..=16;

// Offsets within a grid, and within a leaf.
const VERSION: i64 = 16;
const NAME: i64 = 40;
const KIND: i64 = 636;
const MATRIX: i64 = 384;
const TRANSLATION: i64 = 528;
const TREE: i64 = 672;
const LEAF_FLAGS: i64 = 15;
const LEAF_RANGE: i64 = 80;
const LEAF_VALUES: i64 = 96;

struct Stored<'a> {
    name: String,
    kind: u32,
    codec: u16,
    size: u64,
    start: Bytes<'a>,
}

pub fn read(path: &Path, all: &[u8], wanted: Option<&str>) -> Result<Field> {
    let (mut bytes, mut grids) = (Bytes::new(path, all), Vec::new());
    while bytes.at == 0 || bytes.at < all.len() {
        match bare_grid(bytes) {
            Some(grid) => {
                bytes.take(grid.size as usize)?;
                grids.push(grid);
            }
            None => segment(&mut bytes, &mut grids)?,
        }
    }
    let names: Vec<(&str, bool)> = grids
        .iter()
        .map(|grid| {
            (
                grid.name.as_str(),
                grid.kind == FLOAT || QUANTISED.contains(&grid.kind),
            )
        })
        .collect();
    let grid = &grids[choose_grid(path, &names, wanted)?];
    let plain = unpack(grid)?;
    let start = Bytes::new(path, &plain);

    let mut rows = start.moved(MATRIX)?;
    let matrix = DMat3::from_cols(rows.point()?, rows.point()?, rows.point()?).transpose();
    let to_world = DAffine3::from_mat3_translation(matrix, start.moved(TRANSLATION)?.point()?);
    let root = start.moved(TREE)?.moved(start.moved(TREE + 24)?.i64()?)?;
    let mut tree = Tree {
        kind: grid.kind,
        voxels: Voxels::new(root.moved(28)?.f32()?),
        unread: plain.len(),
    };
    for tile in 0..root.moved(24)?.u32()? {
        let mut entry = root.moved(64 + 32 * i64::from(tile))?;
        let (key, child, _, value) = (entry.u64()?, entry.i64()?, entry.u32()?, entry.f32()?);
        let origin = IVec3::from_array(
            [42, 21, 0].map(|shift| (((key >> shift) as u32 & 0x1f_ffff) << 12) as i32),
        );
        match child {
            0 => tree
                .voxels
                .add_tile(2, origin, value)
                .map_err(|cause| entry.error(cause))?,
            _ => tree.node(root.moved(child)?, 1, origin)?,
        }
    }
    Field::volume(tree.voxels, to_world).map_err(|cause| Error::in_file(path, cause))
}

/// A grid as it lies in memory. An older one starts with the word that a file does, so its own
/// header must make sense.
fn bare_grid(start: Bytes) -> Option<Stored> {
    let mut header = start.moved(VERSION).ok()?;
    let [version, _, index, count] = [(); 4].map(|()| header.u32().unwrap_or(0));
    let size = header.u64().ok().filter(|&size| size > TREE as u64)?;
    let has_word = matches!({ start }.take(8), Ok(b"NanoVDB0" | b"NanoVDB1"));
    let name = start
        .moved(NAME)
        .ok()?
        .take(256)
        .ok()?
        .split(|&byte| byte == 0)
        .next()?;
    let (name, kind) = (
        String::from_utf8_lossy(name).into_owned(),
        start.moved(KIND).ok()?.u32().ok()?,
    );
    (has_word && version >> 21 == MAJOR_VERSION && index < count).then_some(Stored {
        name,
        kind,
        codec: 0,
        size,
        start,
    })
}

/// A header, a description of each of its grids, and then the grids.
fn segment<'a>(bytes: &mut Bytes<'a>, grids: &mut Vec<Stored<'a>>) -> Result<()> {
    if !matches!(bytes.take(8), Ok(b"NanoVDB0" | b"NanoVDB2")) {
        return Err(Error::in_file(bytes.path, "is not a NanoVDB file"));
    }
    let (version, count, codec) = (bytes.u32()? >> 21, bytes.u16()?, bytes.u16()?);
    if version != MAJOR_VERSION {
        return Err(Error::in_file(
            bytes.path,
            format!("has NanoVDB version {version}, and Lodestar reads {MAJOR_VERSION}"),
        ));
    }
    let mut described: Vec<(Stored, i64)> = Vec::new();
    for _ in 0..count {
        let (size, stored_size, kind, name_size) = (
            bytes.moved(0)?.u64()?,
            bytes.moved(8)?.i64()?,
            bytes.moved(32)?.u32()?,
            bytes.moved(136)?.u32()?,
        );
        bytes.take(176)?;
        let name = String::from_utf8_lossy(bytes.take(name_size as usize)?)
            .trim_end_matches('\0')
            .to_owned();
        described.push((
            Stored {
                name,
                kind,
                codec,
                size,
                start: *bytes,
            },
            stored_size,
        ));
    }
    for (grid, stored_size) in described {
        grids.push(Stored {
            start: *bytes,
            ..grid
        });
        *bytes = bytes.moved(stored_size.max(0))?;
    }
    Ok(())
}

fn unpack(grid: &Stored) -> Result<Vec<u8>> {
    let (mut bytes, size) = (grid.start, grid.size as usize);
    if grid.size > LARGEST_FILE {
        return Err(bytes.error(format!(
            "the grid is larger than the limit of {} MiB",
            LARGEST_FILE >> 20
        )));
    }
    if grid.codec == 0 {
        return bytes.take(size).map(<[u8]>::to_vec);
    }
    let mut plain: Vec<u8> = Vec::new();
    while plain.len() < size {
        let length = bytes.u64()?;
        let packed = bytes.take(length as usize)?;
        let chunk = match grid.codec {
            1 => unzip(packed, size - plain.len()),
            2 => unblosc(packed, size - plain.len()),
            other => Err(format!("compression {other} is not supported")),
        };
        plain.extend(chunk.map_err(|cause| bytes.error(cause))?);
    }
    Ok(plain)
}

struct Tree {
    kind: u32,
    voxels: Voxels,
    /// Bytes that no node has accounted for. A damaged file could otherwise visit one node without
    /// end.
    unread: usize,
}

impl Tree {
    fn account(&mut self, node: &Bytes, size: usize) -> Result<()> {
        self.unread = self
            .unread
            .checked_sub(size)
            .ok_or_else(|| node.error("the grid's nodes overlap: it is damaged"))?;
        Ok(())
    }

    /// A node whose children and tiles are of a level: 1 for those 128 wide, and 0 for those 8
    /// wide.
    fn node(&mut self, node: Bytes, level: usize, origin: IVec3) -> Result<()> {
        let count: usize = 1 << (3 * (4 + level));
        self.account(&node, 8 * count)?;
        let children = node.moved(32 + count as i64 / 8)?.take(count / 8)?;
        let mut table = node.moved(64 + count as i64 / 4)?;
        for index in 0..count {
            let (entry, origin) = (table.i64()?, child_origin(level, origin, index));
            match (bit(children, index), level) {
                (false, _) => self
                    .voxels
                    .add_tile(level, origin, f32::from_bits(entry as u32))
                    .map_err(|cause| table.error(cause))?,
                (true, 0) => self.leaf(node.moved(entry)?, origin)?,
                (true, _) => self.node(node.moved(entry)?, 0, origin)?,
            }
        }
        Ok(())
    }

    fn leaf(&mut self, leaf: Bytes, origin: IVec3) -> Result<()> {
        self.account(&leaf, LEAF_VALUES as usize)?;
        let mut data = leaf.moved(LEAF_VALUES)?;
        let values: Vec<f32> = if self.kind == FLOAT {
            (0..BRICK).map(|_| data.f32()).collect::<Result<_>>()?
        } else {
            let bits: usize = if self.kind == *QUANTISED.end() {
                1 << (leaf.moved(LEAF_FLAGS)?.u8()? >> 5).min(4)
            } else {
                4 << (self.kind - QUANTISED.start())
            };
            let (codes, mut range) = (data.take(BRICK * bits / 8)?, leaf.moved(LEAF_RANGE)?);
            let (least, quantum) = (range.f32()?, range.f32()?);
            let code = |voxel: usize| {
                (0..bits)
                    .map(|place| u32::from(bit(codes, voxel * bits + place)) << place)
                    .sum::<u32>()
            };
            (0..BRICK)
                .map(|voxel| least + quantum * code(voxel) as f32)
                .collect()
        };
        self.voxels
            .add_brick(origin, &values)
            .map_err(|cause| leaf.error(cause))
    }
}
