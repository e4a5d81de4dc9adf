//! What the tests share: small problems, seeded random points, and plain double-precision oracles.

mod brute_force;
pub mod lathe;
mod model;
pub mod parts;
mod sphere;

use std::sync::Arc;

use glam::DVec3;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::error::Result;
use crate::problem::Problem;
use crate::scene::expr::{Expr, Scope, Value};
pub use brute_force::*;
pub use model::{Example, Model};
pub use sphere::{Sphere, sharp_outputs};

/// A struct's size, and the name and offset of each field.
macro_rules! layout {
    ($kind:ty: $($field:ident),*) => {
        (size_of::<$kind>(), vec![$((stringify!($field), std::mem::offset_of!($kind, $field))),*])
    };
}
pub(crate) use layout;

/// An L with a concave corner at the origin, missing the quadrant x > 0, y > 0.
pub fn l_shape(dimension: usize) -> String {
    let outline = [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)];
    let ring = |z: f64| outline.map(|(x, y)| format!("v {x} {y} {z}\n")).concat();
    if dimension == 2 {
        return ring(0.0) + "l 1 2 3 4 5 6 1\n";
    }
    let sides: String = (1..=6)
        .map(|i| format!("f {i} {} {} {}\n", i % 6 + 1, i % 6 + 7, i + 6))
        .collect();
    ring(-0.5) + &ring(0.5) + &sides + "f 1 2 3 4 5 6\nf 7 8 9 10 11 12\n"
}

/// Opens a scene from a folder that also holds `files`, and `l.obj`.
pub fn try_problem(dimension: usize, scene: &str, files: &[(&str, &str)]) -> Result<Problem> {
    let folder = tempfile::tempdir().unwrap();
    let scene = format!("format = 1\ndimension = {dimension}\n{scene}");
    for (name, text) in [
        ("scene.toml", scene.as_str()),
        ("l.obj", &l_shape(dimension)),
    ]
    .iter()
    .chain(files)
    {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Problem::open(&folder.path().join("scene.toml"))
}

pub fn problem(dimension: usize, scene: &str) -> Arc<Problem> {
    try_problem(dimension, scene, &[]).unwrap().into()
}

/// The L with both kinds of boundary.
pub fn walled(dimension: usize) -> Arc<Problem> {
    problem(
        dimension,
        "[[boundary]]\nmesh = 'l.obj'\nwhere = 'x > 0'\ndirichlet = 1\n[[boundary]]\nmesh = 'l.obj'\nneumann = 0",
    )
}

/// Robin walls that are flat, curved, and in 2D.
pub fn robin_problems() -> [Arc<Problem>; 3] {
    let scene = "[[boundary]]\nmesh = 'l.obj'\nrobin = { coefficient = '6 + 3*x' }";
    let ring = crate::formats::obj::write(&crate::scene::builtin::shapes::ring());
    [
        problem(3, scene),
        try_problem(3, scene, &[("l.obj", &ring)]).unwrap().into(),
        problem(2, scene),
    ]
}

/// Three expressions that use every function between them.
pub fn every_function() -> Value {
    let texts = [
        "sin(3*x) * cos(y) + tan(z/2) - atan2(y, x) + exp(nx) + x^3 + y^-2/1e4",
        "log(2 + x) + sqrt(abs(y)) + abs(z)^1.5 + (x - 2)^floor(3*y) + min(x, y) * max(ny, nz)",
        "clamp(x, -0.3, y) + step(x, y) + smoothstep(0.5, -0.5, z) + (x < y && y <= z || x > 0.5) + (z >= 0) \
         + max(sqrt(x), 0.2) + max(0.3, sqrt(y)) + min(log(z), -1) + min(0.5, sqrt(x)) + clamp(sqrt(y), 0.1, 0.7)",
    ];
    Value(
        texts
            .map(|text| Expr::parse(text, Scope::Boundary).unwrap())
            .into(),
    )
}

pub fn builtin(name: &str) -> Arc<Problem> {
    Problem::open(name.as_ref()).unwrap().into()
}

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn direction(&mut self, dimension: usize) -> DVec3 {
        let z = if dimension == 2 {
            0.0
        } else {
            self.between(-1.0, 1.0)
        };
        (glam::DVec2::from_angle(self.between(0.0, std::f64::consts::TAU)) * (1.0 - z * z).sqrt())
            .extend(z)
    }

    /// In the solver's coordinates, and exact in single precision.
    pub fn point_inside(&mut self, problem: &Problem) -> DVec3 {
        loop {
            let unit = DVec3::from_array(std::array::from_fn(|_| self.between(-0.5, 0.5)));
            let (point, mut inside) =
                ((unit * problem.bounds.size()).as_vec3().as_dvec3(), [false]);
            problem.contains_row(point, DVec3::X, &mut inside);
            if inside[0] {
                return point;
            }
        }
    }
}

/// The mean of some samples, and its standard error.
pub fn mean_and_error(samples: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let samples: Vec<f64> = samples.into_iter().collect();
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    (
        mean,
        (samples
            .iter()
            .map(|sample| (sample - mean).powi(2))
            .sum::<f64>()
            / (count * (count - 1.0)))
            .sqrt(),
    )
}
