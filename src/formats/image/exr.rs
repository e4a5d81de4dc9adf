//! OpenEXR: one layer, as its display window shows it.

use std::collections::BTreeMap;
use std::io::Cursor;

use exr::meta::header::Header;
use exr::prelude::{MetaData, ReadChannels, ReadLayers};

use super::{MOST_PIXELS, Read, check_size};
use crate::error::suggestion;
use crate::raster::Raster;

/// What renderers call the finished picture, where they give it a name.
const MAIN_NAMES: [&str; 7] = ["combined", "beauty", "rgba", "rgb", "color", "image", "c"];

/// The channels of one part that share a prefix.
struct Layer {
    part: usize,
    /// The part's name and the prefix, with a dot between.
    name: String,
    has_prefix: bool,
    /// R, G and B, or the one that it shows.
    channels: Vec<usize>,
    /// Whether those are colour or luminance, and not data such as depth.
    is_picture: bool,
}

fn layers_of(part: usize, header: &Header) -> Vec<Layer> {
    let mut by_prefix: BTreeMap<String, Vec<(String, usize)>> = BTreeMap::new();
    for (index, name) in header
        .channels
        .list
        .iter()
        .map(|channel| channel.name.to_string())
        .enumerate()
    {
        let (prefix, own) = name.rsplit_once('.').unwrap_or(("", &name));
        by_prefix
            .entry(prefix.to_owned())
            .or_default()
            .push((own.to_lowercase(), index));
    }
    let part_name = header
        .own_attributes
        .layer_name
        .as_ref()
        .map(ToString::to_string)
        .unwrap_or_default();
    let layer = |(prefix, all): (String, Vec<(String, usize)>)| {
        let named = |names: &[&str]| -> Option<Vec<usize>> {
            names
                .iter()
                .map(|name| all.iter().find(|own| own.0 == *name).map(|own| own.1))
                .collect()
        };
        // A Y beside an X is a component of a vector.
        let picture = named(&["r", "g", "b"])
            .or(named(&["red", "green", "blue"]))
            .or(named(&["y"]).filter(|_| named(&["x"]).is_none()));
        let name = if prefix.starts_with(&part_name) {
            prefix.clone()
        } else {
            format!("{part_name}.{prefix}")
        };
        let (name, is_picture) = (name.trim_matches('.').to_owned(), picture.is_some());
        let channels = picture.or((all.len() == 1).then(|| vec![all[0].1]))?;
        Some(Layer {
            part,
            name,
            has_prefix: !prefix.is_empty(),
            channels,
            is_picture,
        })
    };
    by_prefix.into_iter().filter_map(layer).collect()
}

fn choose<'a>(layers: &'a [Layer], wanted: Option<&str>) -> Result<&'a Layer, String> {
    let names = || layers.iter().map(|layer| layer.name.as_str());
    let listed = names()
        .map(|name| format!("`{name}`"))
        .collect::<Vec<String>>()
        .join(", ");
    if let Some(name) = wanted {
        let missing = || {
            format!(
                "has no layer `{name}`{} (its layers: {listed})",
                suggestion(name, names())
            )
        };
        return layers
            .iter()
            .find(|layer| layer.name == name)
            .ok_or_else(missing);
    }
    let pictures: Vec<&Layer> = layers.iter().filter(|layer| layer.is_picture).collect();
    let is_main = |layer: &&&Layer| {
        MAIN_NAMES.contains(
            &layer
                .name
                .rsplit('.')
                .next()
                .unwrap_or_default()
                .to_lowercase()
                .as_str(),
        )
    };
    let unnamed = pictures.iter().find(|layer| layer.name.is_empty());
    let main = unnamed
        .or(pictures.iter().find(is_main))
        .or(pictures.iter().find(|layer| !layer.has_prefix));
    match (main, &pictures[..], layers) {
        (Some(&layer), ..) | (None, &[layer], _) | (None, [], [layer]) => Ok(layer),
        (None, _, []) => Err("needs the channels R, G and B, or Y, or a single one".to_owned()),
        _ => Err(format!(
            "has several layers and no main one ({listed}): choose one with `layer = \"name\"`"
        )),
    }
}

pub fn read(bytes: &[u8], wanted: Option<&str>) -> Read {
    let fail = |cause: exr::error::Error| format!("cannot be read as EXR: {cause}");
    let headers = MetaData::read_from_buffered(bytes, false)
        .map_err(fail)?
        .headers;
    let mut samples: usize = 0;
    for header in &headers {
        check_size(
            header.layer_size.width(),
            header.layer_size.height(),
            bytes.len(),
            10_000,
        )?;
        samples = samples.saturating_add(
            header
                .layer_size
                .area()
                .saturating_mul(header.channels.list.len()),
        );
    }
    if samples > 16 * MOST_PIXELS || samples / 40_000 > bytes.len() {
        return Err(format!(
            "has {samples} samples in all its layers, which is over the limit or more than it can hold"
        ));
    }
    let layers: Vec<Layer> = headers
        .iter()
        .enumerate()
        .flat_map(|(part, header)| layers_of(part, header))
        .collect();
    let layer = choose(&layers, wanted)?;
    let shown = headers[layer.part].shared_attributes.display_window;
    let (width, height) = (shown.size.width(), shown.size.height());
    check_size(width, height, usize::MAX, 1)?;

    let reader = exr::prelude::read()
        .no_deep_data()
        .largest_resolution_level()
        .all_channels()
        .all_layers()
        .all_attributes();
    let part = reader
        .from_buffered(Cursor::new(bytes))
        .map_err(fail)?
        .layer_data
        .swap_remove(layer.part);
    let chosen: Vec<_> = layer
        .channels
        .iter()
        .map(|&channel| &part.channel_data.list[channel].sample_data)
        .collect();
    if chosen
        .iter()
        .any(|channel| channel.len() != part.size.area())
    {
        return Err("has subsampled channels".to_owned());
    }
    // What the display window has beyond the data is zero.
    let stored = |shown_at: usize, origin: i32, data_origin: i32, size: usize| {
        usize::try_from(shown_at as i64 + i64::from(origin) - i64::from(data_origin))
            .ok()
            .filter(|&at| at < size)
    };
    let (origin, mut values) = (
        part.attributes.layer_position,
        Vec::with_capacity(width * height * chosen.len()),
    );
    for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column))) {
        let row = stored(row, shown.position.y(), origin.y(), part.size.height());
        let pixel = row.zip(stored(
            column,
            shown.position.x(),
            origin.x(),
            part.size.width(),
        ));
        let index = pixel.map(|(row, column)| row * part.size.width() + column);
        values.extend(
            chosen.iter().map(|channel| {
                index.map_or(0.0, |index| channel.value_by_flat_index(index).to_f32())
            }),
        );
    }
    Ok(Raster {
        width,
        height,
        channels: chosen.len(),
        values,
    })
}
