//! Compressions. Each takes the most bytes that it may give, and grows only with real data.

use std::io::Read;

use super::LARGEST_FILE;

pub const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// What an archive of some length may unpack to. Meshes as text pack to a twentieth or so, and
/// nothing real to this.
pub fn most_unpacked(packed: usize) -> u64 {
    const FREE: u64 = 64 << 20;
    const RATIO: u64 = 100;
    (FREE + RATIO * packed as u64).min(LARGEST_FILE)
}

pub fn unpack(stream: impl Read, most: u64) -> Result<Vec<u8>, String> {
    let mut plain: Vec<u8> = Vec::new();
    stream
        .take(most + 1)
        .read_to_end(&mut plain)
        .map_err(|cause| format!("cannot be unpacked: {cause}"))?;
    if plain.len() as u64 > most {
        return Err(format!(
            "unpacks to more than {} MiB, the limit for an archive of its size",
            most >> 20
        ));
    }
    Ok(plain)
}

pub fn gunzip(packed: &[u8]) -> Result<Vec<u8>, String> {
    unpack(
        flate2::read::MultiGzDecoder::new(packed),
        most_unpacked(packed.len()),
    )
}

pub fn unzip(packed: &[u8], most: usize) -> Result<Vec<u8>, String> {
    let mut plain: Vec<u8> = Vec::new();
    let read = flate2::read::ZlibDecoder::new(packed)
        .take(most as u64)
        .read_to_end(&mut plain);
    read.map(|_| plain)
        .map_err(|cause| format!("a zip block is damaged: {cause}"))
}

/// A Blosc 1 frame, with the LZ4 or zlib codec and an optional byte shuffle.
pub fn unblosc(frame: &[u8], most: usize) -> Result<Vec<u8>, String> {
    const HEADER: usize = 16;
    const LARGEST_BLOCK: usize = 1 << 26;
    let damaged = || "a Blosc block is damaged".to_owned();
    let word = |at: usize| {
        frame
            .get(at..)
            .and_then(<[u8]>::first_chunk)
            .map(|word| u32::from_le_bytes(*word) as usize)
            .ok_or_else(damaged)
    };
    let ([_, _, flags, width], total, block) =
        ((word(0)? as u32).to_le_bytes(), word(4)?, word(8)?);
    let (width, shuffled, stored, unsplit, codec) = (
        usize::from(width),
        flags & 1 != 0,
        flags & 2 != 0,
        flags & 16 != 0,
        flags >> 5,
    );
    if total > most {
        return Err(damaged());
    }
    if stored || total == 0 {
        return frame
            .get(HEADER..HEADER + total)
            .map(<[u8]>::to_vec)
            .ok_or_else(damaged);
    }
    if !(1..=LARGEST_BLOCK).contains(&block) || width == 0 {
        return Err(damaged());
    }
    if !matches!(codec, 1 | 3) || flags & 4 != 0 {
        return Err(
            "this Blosc codec is not supported: only LZ4 and zlib are, with or without a byte shuffle".to_owned()
        );
    }

    let mut plain: Vec<u8> = Vec::new();
    for index in 0..total.div_ceil(block) {
        let length = block.min(total - index * block);
        // A whole block is one stream for each byte of an element, unless it says otherwise.
        let streams = if !unsplit && length == block && width <= 16 && length / width >= 128 {
            width
        } else {
            1
        };
        let (mut at, mut bytes) = (word(HEADER + 4 * index)?, Vec::new());
        for _ in 0..streams {
            let packed = frame.get(at + 4..at + 4 + word(at)?).ok_or_else(damaged)?;
            at += 4 + packed.len();
            bytes.extend(match codec {
                _ if packed.len() == length / streams => packed.to_vec(),
                1 => {
                    lz4_flex::block::decompress(packed, length / streams).map_err(|_| damaged())?
                }
                _ => unzip(packed, length / streams)?,
            });
        }
        if bytes.len() != length {
            return Err(damaged());
        }
        let elements = if shuffled { length / width } else { 0 };
        plain.extend((0..length).map(|i| {
            if i < elements * width {
                bytes[i % width * elements + i / width]
            } else {
                bytes[i]
            }
        }));
    }
    Ok(plain)
}
