//! Surfaces of equal value, as surface nets (Gibson, 1998) that end at the boundary.

use fast_surface_nets::ndshape::RuntimeShape;
use fast_surface_nets::{SurfaceNetsBuffer, surface_nets};
use glam::Vec3;

use crate::solver::volume::NodeValues;
use crate::viewer::worker::vertex::{Vertex, style};

/// Three vertices for each triangle. The first level is the middle one. A colour's channels are
/// averaged.
pub fn isosurfaces(solution: &NodeValues, levels: &[f32]) -> Vec<Vertex> {
    let mut surfaces: Vec<Vec<Vertex>> = levels
        .iter()
        .map(|&level| isosurface(solution, level))
        .collect();
    for vertex in surfaces.iter_mut().take(1).flatten() {
        vertex.colour[0] = 255;
    }
    // They are blended in this order, and of two that are nested the inner is the smaller.
    surfaces.sort_by_key(Vec::len);
    surfaces.concat()
}

fn isosurface(solution: &NodeValues, level: f32) -> Vec<Vertex> {
    let nodes = &solution.nodes;
    let lattice = &solution.nodes.lattice;
    let height = |(index, value): (usize, &Vec3)| match nodes.is_near(index) {
        true => value.element_sum() / 3.0 - level,
        false => f32::NAN,
    };
    let heights: Vec<f32> = solution.values.iter().enumerate().map(height).collect();
    let shape = RuntimeShape::<u32, 3>::new(lattice.cells.to_array());
    let mut net = SurfaceNetsBuffer::default();
    surface_nets(
        &heights,
        &shape,
        [0; 3],
        (lattice.cells - 1).to_array(),
        &mut net,
    );

    let corner = |(&place, &slope): (&[f32; 3], &[f32; 3])| {
        let position = lattice.origin + (Vec3::from(place) + 0.5) * lattice.spacing;
        // A cell that has a corner with no value lies outside.
        if !(position + Vec3::from(slope)).is_finite() {
            return None;
        }
        let is_deep = nodes.interpolate(&nodes.clearances, position) > lattice.spacing;
        let normal = if is_deep {
            solution.gradient(position)
        } else {
            slope.into()
        }
        .normalize_or(Vec3::Z);
        let vertex = Vertex {
            position,
            normal,
            key: level.to_bits(),
            style: style::ISOSURFACE,
            colour: [0; 4],
        };
        Some((vertex, nodes.interpolate(&nodes.clearances, position)))
    };
    let corners: Vec<Option<(Vertex, f32)>> =
        net.positions.iter().zip(&net.normals).map(corner).collect();
    let mut vertices: Vec<Vertex> = Vec::new();
    for triangle in net.indices.as_chunks::<3>().0 {
        if let [Some(a), Some(b), Some(c)] = triangle.map(|index| corners[index as usize]) {
            add_inside([a, b, c], &mut vertices);
        }
    }
    vertices
}

/// The part of a triangle where the clearance of its corners is positive.
fn add_inside(corners: [(Vertex, f32); 3], vertices: &mut Vec<Vertex>) {
    let mut kept: Vec<Vertex> = Vec::with_capacity(4);
    for ((from, here), (to, there)) in
        (0..3).map(|corner| (corners[corner], corners[(corner + 1) % 3]))
    {
        kept.extend((here > 0.0).then_some(from));
        if (here > 0.0) != (there > 0.0) {
            let share = here / (here - there);
            let position = from.position.lerp(to.position, share);
            let normal = from.normal.lerp(to.normal, share);
            kept.push(Vertex {
                position,
                normal,
                ..from
            });
        }
    }
    vertices.extend((2..kept.len()).flat_map(|last| [kept[0], kept[last - 1], kept[last]]));
}
