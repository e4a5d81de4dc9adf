//! `lodestar bench --join`: what it costs to make one solid of a thousand bodies, against loading
//! them apart.

use std::time::Instant;

use glam::{DAffine3, DVec3, UVec3};

use crate::error::{Error, Result};
use crate::formats::mesh::Mesh;
use crate::formats::obj;
use crate::problem::Problem;
use crate::scene::builtin::shapes::add_ball;

/// Bodies along each side of the stack, and squares along each side of a body.
const BODIES: u32 = 10;
const SQUARES: u32 = 9;
const LAYOUTS: [(&str, f64); 3] = [("apart", 0.8), ("touching", 1.0), ("overlapping", 1.15)];

pub fn run() -> Result<()> {
    let mut cube = Mesh::default();
    add_ball(&mut cube, SQUARES, |direction| {
        0.5 * direction / direction.abs().max_element()
    });
    let fail =
        |cause: std::io::Error| Error::new(format!("a temporary file cannot be written: {cause}"));
    let file = tempfile::Builder::new()
        .suffix(".obj")
        .tempfile()
        .map_err(fail)?;
    let mut first: Option<f64> = None;
    super::super::print("bodies        triangles   joints  seconds  over apart")?;
    for (name, size) in LAYOUTS {
        let mut stack = Mesh::default();
        for at in (0..BODIES.pow(3))
            .map(|at| UVec3::new(at % BODIES, at / BODIES % BODIES, at / BODIES.pow(2)))
        {
            stack.append(
                &cube,
                DAffine3::from_translation(at.as_dvec3())
                    * DAffine3::from_scale(DVec3::splat(size)),
            );
        }
        std::fs::write(&file, obj::write(&stack)).map_err(fail)?;
        let started = Instant::now();
        let joints = Problem::open(file.path())?.assembly.joints.len();
        let seconds = started.elapsed().as_secs_f64();
        let triangles = 2 * stack.polygon_count();
        let ratio = seconds / *first.get_or_insert(seconds);
        super::super::print(&format!(
            "{name:12} {triangles:10} {joints:8} {seconds:8.2} {ratio:11.2}"
        ))?;
    }
    Ok(())
}
