//! Legacy binary VTK, in the scene's own coordinates: a structured grid for a slice, vertices for
//! listed points, and a mesh for the surface.

use std::io::{Result, Write};

use glam::DVec3;

use crate::method::Pixels;
use crate::raster::Raster;
use crate::solver::SurfaceSolution;

fn write_header(out: &mut dyn Write, units: &str) -> Result<()> {
    writeln!(out, "# vtk DataFile Version 3.0\nLodestar{units}\nBINARY")
}

pub fn write(out: &mut dyn Write, raster: &Raster, pixels: &Pixels) -> Result<()> {
    write_pixels(out, raster, pixels)?;
    write_scalars(out, "u", raster)
}

/// `raster` has three components for each name.
pub fn write_vectors(
    out: &mut dyn Write,
    raster: &Raster,
    pixels: &Pixels,
    names: &[&str],
) -> Result<()> {
    write_pixels(out, raster, pixels)?;
    for (channel, name) in names.iter().enumerate() {
        writeln!(out, "VECTORS grad_{name} float")?;
        let vectors = raster
            .values
            .chunks_exact(3)
            .skip(channel)
            .step_by(names.len());
        write_words(out, vectors.flatten().map(|value| value.to_bits()))?;
    }
    Ok(())
}

pub fn write_surface(out: &mut dyn Write, solution: &SurfaceSolution) -> Result<()> {
    let mesh = &solution.mesh;
    write_header(out, &solution.units)?;
    writeln!(out, "DATASET UNSTRUCTURED_GRID")?;
    write_points(out, mesh.vertices.iter().copied())?;
    let corners: Vec<u32> = mesh
        .faces
        .iter()
        .flat_map(|face| &face[..mesh.dimension])
        .copied()
        .collect();
    write_cells(out, &corners, mesh.dimension)?;
    writeln!(out, "POINT_DATA {}", mesh.vertices.len())?;
    write_scalars(out, "u", &solution.mean)?;
    write_scalars(out, "error", &solution.standard_error)?;
    writeln!(
        out,
        "CELL_DATA {}\nSCALARS boundary int 1\nLOOKUP_TABLE default",
        mesh.faces.len()
    )?;
    write_words(out, solution.entries.iter().copied())
}

fn write_pixels(out: &mut dyn Write, raster: &Raster, pixels: &Pixels) -> Result<()> {
    let count = raster.width * raster.height;
    write_header(out, &pixels.units)?;
    match pixels.slice() {
        Some(_) => writeln!(
            out,
            "DATASET STRUCTURED_GRID\nDIMENSIONS {} {} 1",
            raster.width, raster.height
        )?,
        None => writeln!(out, "DATASET UNSTRUCTURED_GRID")?,
    }
    write_points(out, (0..count).map(|index| pixels.position_of(index)))?;
    if pixels.slice().is_none() {
        write_cells(out, &Vec::from_iter(0..count as u32), 1)?;
    }
    writeln!(out, "POINT_DATA {count}")
}

fn write_points(out: &mut dyn Write, points: impl ExactSizeIterator<Item = DVec3>) -> Result<()> {
    writeln!(out, "POINTS {} double", points.len())?;
    points
        .flat_map(|point| point.to_array())
        .try_for_each(|number| out.write_all(&number.to_be_bytes()))?;
    writeln!(out)
}

/// Vertices, lines or triangles, by the `size` of each.
fn write_cells(out: &mut dyn Write, corners: &[u32], size: usize) -> Result<()> {
    const TYPES: [u32; 3] = [1, 3, 5];
    let count = corners.len() / size;
    writeln!(out, "CELLS {count} {}", count + corners.len())?;
    write_words(
        out,
        corners
            .chunks(size)
            .flat_map(|cell| [size as u32].into_iter().chain(cell.iter().copied())),
    )?;
    writeln!(out, "CELL_TYPES {count}")?;
    write_words(out, std::iter::repeat_n(TYPES[size - 1], count))
}

fn write_scalars(out: &mut dyn Write, name: &str, raster: &Raster) -> Result<()> {
    writeln!(
        out,
        "SCALARS {name} float {}\nLOOKUP_TABLE default",
        raster.channels
    )?;
    write_words(out, raster.values.iter().map(|value| value.to_bits()))
}

fn write_words(out: &mut dyn Write, mut words: impl Iterator<Item = u32>) -> Result<()> {
    words.try_for_each(|word| out.write_all(&word.to_be_bytes()))?;
    writeln!(out)
}
