//! Images, volumes and tables as other programs lay them out.

use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, Image, ImageAttributes, IntegerBounds, Layer,
    LayerAttributes, WritableImage,
};

use super::*;

/// Each part has a name and its channels, whose pixels count up from a base. They are 3 × 2, from
/// (−1, 0).
pub fn exr(parts: &[(&str, &[(&str, f32)])], shown: IntegerBounds) -> Vec<u8> {
    let layer = |&(name, channels): &(&str, &[(&str, f32)])| {
        let channel = |&(name, base): &(&str, f32)| {
            AnyChannel::new(
                name,
                FlatSamples::F32((0..6).map(|at| base + at as f32).collect()),
            )
        };
        let attributes = if name.is_empty() {
            LayerAttributes::default()
        } else {
            LayerAttributes::named(name)
        };
        let channels = AnyChannels::sort(channels.iter().map(channel).collect());
        Layer::new(
            (3, 2),
            attributes.with_position((-1, 0).into()),
            Encoding::UNCOMPRESSED,
            channels,
        )
    };
    let mut bytes = std::io::Cursor::new(Vec::new());
    Image::from_layers(
        ImageAttributes::new(shown),
        parts.iter().map(layer).collect::<Vec<_>>(),
    )
    .write()
    .to_buffered(&mut bytes)
    .unwrap();
    bytes.into_inner()
}

#[test]
fn an_exr_gives_its_main_layer_in_its_display_window() {
    let read = |parts: &[(&str, &[(&str, f32)])], layer: Option<&str>| {
        let bytes = exr(parts, IntegerBounds::new((-1, 0), (3, 2)));
        image::read("a.exr".as_ref(), &bytes, layer)
            .map(|raster| raster.pixel(0).to_vec())
            .map_err(|error| error.to_string())
    };
    let [albedo, plain, combined] = [
        ["Albedo.R", "Albedo.G", "Albedo.B"],
        ["R", "G", "B"],
        ["View.Combined.R", "View.Combined.G", "View.Combined.B"],
    ];
    let rgb =
        |names: [&'static str; 3], base: f32| [0, 1, 2].map(|at| (names[at], base + at as f32));
    let (albedo, plain, combined) = (rgb(albedo, 10.0), rgb(plain, 20.0), rgb(combined, 30.0));
    assert_eq!(
        read(&[("", &[albedo, plain].concat())], None),
        Ok(vec![20.0, 21.0, 22.0])
    );
    assert_eq!(
        read(&[("", &[albedo, plain].concat())], Some("Albedo")),
        Ok(vec![10.0, 11.0, 12.0])
    );
    assert_eq!(
        read(&[("", &[albedo, combined].concat())], None),
        Ok(vec![30.0, 31.0, 32.0])
    );
    assert_eq!(
        read(&[("", &[&albedo[..], &[("Y", 5.0)]].concat())], None),
        Ok(vec![5.0])
    );
    assert_eq!(
        read(
            &[
                ("depth", &[("Z", 5.0)]),
                ("normals", &rgb(["R", "G", "B"], 0.0)),
                ("rgba", &plain)
            ],
            None
        ),
        Ok(vec![20.0, 21.0, 22.0])
    );
    assert!(
        read(&[("", &[&albedo[..], &[("Mist.Y", 5.0)]].concat())], None)
            .unwrap_err()
            .contains("choose one with `layer")
    );

    let cropped = image::read(
        "a.exr".as_ref(),
        &exr(&[("", &[("Y", 1.0)])], IntegerBounds::new((0, -1), (3, 2))),
        None,
    )
    .unwrap();
    assert_eq!(
        (cropped.size(), cropped.values),
        ([3, 2], vec![0.0, 0.0, 0.0, 2.0, 3.0, 0.0])
    );
}

#[test]
fn a_pfm_starts_after_its_header() {
    // The first number starts with a line feed's byte.
    let values = [f32::from_le_bytes([b'\n', b' ', 0x33, 0x3f]), 2.0];
    for (header, tail) in [
        ("Pf\n2 1\n-1.0\n", ""),
        ("Pf\n2 1\n-1.0\n", "\n"),
        ("Pf\r\n2 1\r\n-1\r\n", "\r\n# made by a test"),
        ("Pf 2 1 -1 ", ""),
    ] {
        let bytes = [
            header.as_bytes(),
            bytemuck::cast_slice(&values),
            tail.as_bytes(),
        ]
        .concat();
        assert_eq!(
            image::read("a.pfm".as_ref(), &bytes, None).unwrap().values,
            values,
            "{header:?} {tail:?}"
        );
    }
}

#[test]
fn a_jpeg_is_turned_as_it_is_shown() {
    let (path, bytes) = data("turned.jpg");
    let raster = image::read(&path, &bytes, None).unwrap();
    assert_eq!(raster.size(), [16, 32]);
    for (pixel, right) in [(0, [0.8, 0.0, 0.0]), (16 * 32 - 1, [0.0, 0.0, 0.8])] {
        assert!(glam::Vec3::from_slice(raster.pixel(pixel)).distance(right.into()) < 0.02);
    }
    assert!(image::read(&path, &bytes[..bytes.len() - 30], None).is_err());
}

#[test]
fn an_array_in_fortran_order_is_the_same_array() {
    let header = format!(
        "{:<117}\n",
        "{'descr': '<f4', 'fortran_order': True, 'shape': (2, 4, 3), }"
    );
    let stored = (0..3).flat_map(|channel| {
        (0..4)
            .flat_map(move |column| (0..2).map(move |row| (12 * row + 3 * column + channel) as f32))
    });
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &file,
        [
            b"\x93NUMPY\x01\0\x76\0",
            header.as_bytes(),
            bytemuck::cast_slice(&stored.collect::<Vec<f32>>()),
        ]
        .concat(),
    )
    .unwrap();
    assert_eq!(
        npy::read(file.path()).unwrap().values,
        (0..24).map(|at| at as f32).collect::<Vec<f32>>()
    );
}

#[test]
fn a_nanovdb_buffer_needs_no_file_header() {
    let (path, file) = data("plain.nvdb.gz");
    let start = 16 + 176 + "heat\0".len();
    for word in [b"NanoVDB0", b"NanoVDB1"] {
        let buffer = [word, &file[start + 8..]].concat();
        assert_eq!(
            volume(&path, &buffer, Some("heat")).unwrap().values,
            volume(&path, &file, None).unwrap().values
        );
    }
}

#[test]
fn the_headings_of_points_may_have_units() {
    let read = |header: &str, row: &str| {
        points::read(&Text::new("p.csv", format!("{header}\n{row}")), 3)
            .map_err(|error| error.to_string())
    };
    for (header, row) in [
        ("x (m),y (m),z (m)", "1,2,3"),
        ("Z [mm];X [mm];Y [mm]", "3;1;2"),
        ("x_velocity,x_mm,y_mm,z_mm", "9,1,2,3"),
        ("x (m) y (m) z (m)", "1 2 3"),
        ("X-Coordinate,Y-Coordinate,Z-Coordinate", "1,2,3"),
    ] {
        assert_eq!(
            read(header, row),
            Ok(vec![DVec3::new(1.0, 2.0, 3.0)]),
            "{header}"
        );
    }
    assert!(
        read("x (m),y (mm),z (m)", "1,2,3")
            .unwrap_err()
            .starts_with("p.csv:1: the columns have different units")
    );
}
