//! The keys that give a boundary or a material its shape: a file, a box, a ball or a polyline.

use std::f64::consts::TAU;
use std::path::PathBuf;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use toml::Spanned;

use super::Reader;
use crate::error::Result;
use crate::formats;
use crate::formats::curves::{self, Drawing, Paint};
use crate::formats::mesh::Mesh;
use crate::formats::text::Text;
use crate::geometry::Aabb;
use crate::scene::builtin::shapes::add_ball;
use crate::scene::tables::{BallTable, BoundaryTable, BoxTable, ColoursTable, Numbers, Points};
use crate::scene::transform::Motion;
use crate::scene::{Shape, VERTEX_COLOURS};

/// A ball is a cube with this many cells along each edge, blown up. A disc has this many sides.
const BALL_CELLS: u32 = 16;
const DISC_SIDES: u32 = 128;

impl Reader<'_> {
    /// Returns the same path for every spelling of one file.
    pub(super) fn path_of(&self, name: &Spanned<String>) -> PathBuf {
        let path = self.assets.locate(name.get_ref());
        path.canonicalize().unwrap_or(path)
    }

    pub(super) fn mesh(&mut self, name: &Spanned<String>) -> Result<Arc<Mesh>> {
        let path = self.path_of(name);
        if let Some(mesh) = self.meshes.get(&path) {
            return Ok(mesh.clone());
        }
        let mut mesh = match self.earlier.meshes.get(&path) {
            Some(mesh) => mesh.clone(),
            None => {
                let read = self.assets.mesh(name.get_ref(), self.dimension);
                Arc::new(read.map_err(|cause| self.error(name, cause))?)
            }
        };
        self.files.meshes.insert(path.clone(), mesh.clone());

        let transforms = self.transforms_of(&path)?;
        if !transforms.is_empty() {
            // The file's own mesh keeps its bodies for the next edit.
            mesh.bodies();
            let mesh = Arc::make_mut(&mut mesh);
            self.transform(mesh, &transforms)?;
            // A file that is scaled whole is no longer in the unit that it states.
            if transforms.iter().any(|entry| entry.get_ref().scales_all()) {
                mesh.metres = None;
            }
        }
        self.meshes.insert(path, mesh.clone());
        Ok(mesh)
    }

    fn drawing(&mut self, name: &Spanned<String>) -> Result<Drawing> {
        if formats::is_svg(name.get_ref().as_ref()) {
            let keys = format!(
                "`mesh = \"{name}\"`, `role = \"sheet\"` and `dirichlet = \"{VERTEX_COLOURS}\"`"
            );
            let cause = format!(
                "`curves` names the XML of diffusion curves; for an SVG's colours, write {keys}"
            );
            return Err(self.error(name, cause));
        }
        if self.dimension != 2 {
            return Err(self.error(name, "`curves` needs `dimension = 2`"));
        }
        let path = self.path_of(name);
        let read = || {
            let bytes = self.assets.bytes(name.get_ref())?;
            curves::read(&Text::decode(&self.assets.locate(name.get_ref()), bytes)?)
        };
        let given = match self.earlier.drawings.get(&path) {
            Some(drawing) => drawing.clone(),
            None => Arc::new(read().map_err(|cause| self.error(name, cause))?),
        };
        let mut drawing = Drawing::clone(&given);
        self.transform(&mut drawing, &self.transforms_of(&path)?)?;
        self.files.drawings.insert(path, given);
        Ok(drawing)
    }

    /// Entries with the same shape share one mesh, as they would a file. `numbers` tell it from
    /// others of its kind.
    fn shared(&mut self, kind: &str, numbers: &[f64], make: impl FnOnce() -> Mesh) -> Arc<Mesh> {
        // Adding zero makes −0 into 0.
        let bits = numbers.iter().map(|number| (number + 0.0).to_bits());
        let key = (kind.to_owned(), bits.collect());
        self.shapes
            .entry(key)
            .or_insert_with(|| make().into())
            .clone()
    }

    pub(super) fn corners(&self, table: &BoxTable) -> Result<Aabb> {
        let min = self.vector(&table.min, "min")?;
        let max = self.vector(&table.max, "max")?;
        if (0..self.dimension).any(|axis| min[axis] >= max[axis]) {
            return Err(self.error(
                &table.max,
                "a box's `max` must exceed its `min` on every axis",
            ));
        }
        Ok(Aabb { min, max })
    }

    pub(super) fn cuboid(&mut self, table: &BoxTable) -> Result<Arc<Mesh>> {
        let corners = self.corners(table)?;
        let turn = table
            .rotate
            .as_ref()
            .map(|rotate| self.turn(rotate))
            .transpose()?;
        let mut numbers = [corners.min.to_array(), corners.max.to_array()].concat();
        numbers.extend(turn.iter().flat_map(|turn| turn.to_array()));
        let dimension = self.dimension;
        Ok(self.shared("box", &numbers, || {
            let mut mesh = Mesh::cuboid(corners.min, corners.max, dimension);
            if let Some(turn) = turn {
                let motion = Motion::about(corners.center(), 1.0, turn);
                for vertex in &mut mesh.vertices {
                    *vertex = motion.apply(*vertex);
                }
            }
            mesh
        }))
    }

    pub(super) fn ball(&mut self, table: &BallTable) -> Result<Arc<Mesh>> {
        let center = self.vector(&table.center, "center")?;
        let radius = self.positive(&table.radius, "radius")?;
        if radius < 1e-12 * center.length() {
            return Err(self.error(
                &table.radius,
                "this `radius` is lost in the rounding of `center`",
            ));
        }
        let dimension = self.dimension;
        Ok(self.shared("ball", &center.extend(radius).to_array(), || {
            let mut mesh = unit_ball(dimension);
            for vertex in &mut mesh.vertices {
                *vertex = center + radius * *vertex;
            }
            mesh
        }))
    }

    /// Returns a polyline's points, of which no two in a row are the same.
    fn points(&self, written: &Points) -> Result<Vec<DVec3>> {
        if self.dimension != 2 {
            return Err(self.error(written, "`polyline` needs `dimension = 2`"));
        }
        let point = |numbers: &Numbers| self.vector(numbers, "polyline");
        let mut points: Vec<DVec3> = written.get_ref().iter().map(point).collect::<Result<_>>()?;
        points.dedup();
        if points.len() < 2 {
            return Err(self.error(written, "a `polyline` needs two different points"));
        }
        if points.len() == 3 && points[0] == points[2] {
            return Err(self.error(written, "a closed `polyline` needs three different points"));
        }
        Ok(points)
    }

    pub(super) fn polyline(&mut self, written: &Points) -> Result<Arc<Mesh>> {
        let points = self.points(written)?;
        let numbers: Vec<f64> = points.iter().flat_map(|point| [point.x, point.y]).collect();
        Ok(self.shared("polyline", &numbers, || {
            let mut mesh = Mesh::default();
            for end in 1..points.len() as u32 {
                mesh.push(&[end - 1, end]);
            }
            mesh.vertices = points;
            mesh
        }))
    }

    /// Makes a diffusion curve of a polyline.
    fn coloured_polyline(&self, written: &Points, colours: &ColoursTable) -> Result<Drawing> {
        let colour = |numbers: &Numbers| match <[f64; 3]>::try_from(&numbers.get_ref()[..]) {
            Ok(parts) if DVec3::from(parts).as_vec3().is_finite() => {
                Ok([DVec3::from(parts).as_vec3(); 2])
            }
            _ => Err(self.error(
                numbers,
                "a colour is three finite numbers: red, green and blue",
            )),
        };
        let paint = Paint {
            left: colour(&colours.left)?,
            right: colour(&colours.right)?,
        };
        let points = self.points(written)?;
        let segment = |ends: &[DVec3; 2]| (ends.map(|end| end.truncate()), paint);
        Ok(Drawing {
            size: Aabb::around(points.iter().copied()).size().truncate(),
            segments: points.array_windows().map(segment).collect(),
            curves: vec![0; points.len() - 1],
        })
    }

    /// Returns an entry's shape, and what messages call it.
    pub(super) fn shape(&mut self, entry: &Spanned<BoundaryTable>) -> Result<(Shape, String)> {
        let table = entry.get_ref();
        if table.colors.is_some() && table.polyline.is_none() {
            return Err(self.error(entry, "`colors` is for the two sides of a `polyline`"));
        }
        let (shape, label) = match (
            &table.mesh,
            &table.curves,
            &table.cuboid,
            &table.ball,
            &table.polyline,
        ) {
            (Some(name), None, None, None, None) => {
                (Shape::Mesh(self.mesh(name)?), name.get_ref().as_str())
            }
            (None, Some(name), None, None, None) => {
                (Shape::Curves(self.drawing(name)?), name.get_ref().as_str())
            }
            (None, None, Some(cuboid), None, None) => {
                (Shape::Mesh(self.cuboid(cuboid)?), "the box")
            }
            (None, None, None, Some(ball), None) => (Shape::Mesh(self.ball(ball)?), "the ball"),
            (None, None, None, None, Some(points)) => {
                let shape = match &table.colors {
                    Some(colours) => Shape::Curves(self.coloured_polyline(points, colours)?),
                    None => Shape::Mesh(self.polyline(points)?),
                };
                (shape, "the polyline")
            }
            _ => {
                let cause = "a boundary needs exactly one of `mesh`, `curves`, `box`, `ball` and `polyline`";
                return Err(self.error(entry, cause));
            }
        };
        Ok((shape, label.to_owned()))
    }
}

/// Returns facets that enclose just the volume of a ball of radius 1. They lie as much outside it
/// as inside, so their effect on u cancels to first order.
fn unit_ball(dimension: usize) -> Mesh {
    let mut mesh = Mesh::default();
    let enlargement = if dimension == 2 {
        let angle = TAU / f64::from(DISC_SIDES);
        for side in 0..DISC_SIDES {
            mesh.add_vertex(DVec2::from_angle(angle * f64::from(side)).extend(0.0));
            mesh.push(&[side, (side + 1) % DISC_SIDES]);
        }
        (angle / angle.sin()).sqrt()
    } else {
        add_ball(&mut mesh, BALL_CELLS, |direction| direction);
        let mut volume = 0.0;
        for polygon in 0..mesh.polygon_count() {
            mesh.triangulate(polygon, |face| {
                let [a, b, c] = face.map(|corner| mesh.vertices[corner as usize]);
                volume += a.cross(b).dot(c).abs() / 6.0;
            });
        }
        (2.0 * TAU / 3.0 / volume).cbrt()
    };
    for vertex in &mut mesh.vertices {
        *vertex *= enlargement;
    }
    mesh
}
