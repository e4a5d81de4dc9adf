//! `lodestar bench --grid`: the cost of each of the grid's rounds, and what the grid saves a walk.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use glam::{DVec3, Vec4};

use super::usage::{forget_peak_memory, peak_memory};
use crate::cli::print;
use crate::error::Result;
use crate::gpu::Adapter;
use crate::grid::Grid;
use crate::method::engine::Budget;
use crate::method::{Backend, Pixels, Settings};
use crate::problem::Problem;
use crate::search::Search;
use crate::solver::metrics::percent;
use crate::solver::{Estimate, Walks, whole_walks};

/// Of walks from one point, whose difference gives their variance.
const PAIRS: usize = 256;
const LEG: u32 = 64;

/// Starts no round after `seconds`.
pub fn run(path: &Path, size: Option<[usize; 2]>, seconds: f64) -> Result<()> {
    forget_peak_memory();
    let problem = Arc::new(Problem::open(path)?);
    let pixels = Arc::new(Pixels::of_scene(
        &problem,
        size.unwrap_or(problem.slice.resolution(192)),
    )?);
    let refused =
        |refusal: String| problem.error(format!("the grid cannot be trusted here: {refusal}"));
    print(&format!(
        "\n{}\n{:>10}{:>9}{:>12}{:>12}{:>10}{:>10}",
        path.display(),
        "unknowns",
        "seconds",
        "µs/unknown",
        "iterations",
        "peak MiB",
        "error"
    ))?;
    let started = Instant::now();
    let mut grid =
        Grid::new(&problem, None, Settings::DEFAULT.grid_memory << 20).map_err(refused)?;
    let mut spent = started.elapsed().as_secs_f64();
    while grid.solution().statistics.rounds == 0
        || (spent < seconds && grid.solution().statistics.end.is_none())
    {
        let started = Instant::now();
        grid.refine(&|| false).map_err(refused)?;
        spent += started.elapsed().as_secs_f64();
        let statistics = grid.solution().statistics;
        let error = Estimate::of_grid(grid.solution(), pixels.clone(), false).error();
        print(&format!(
            "{:>10}{spent:>9.2}{:>12.1}{:>12}{:>10}{:>10}",
            statistics.unknowns,
            1e6 * spent / statistics.unknowns as f64,
            statistics.iterations,
            peak_memory().unwrap_or_default() / 1024,
            error.map(percent).unwrap_or_default(),
        ))?;
    }

    let starts: Vec<Vec4> = pixels
        .starts
        .iter()
        .cycle()
        .take(PAIRS)
        .flat_map(|&start| [start; 2])
        .collect();
    let mut walks = Walks::open(
        &Search::new(&problem),
        Backend::Cpu,
        Adapter::default(),
        Settings::UNIFORM,
    )?;
    let plain = walks
        .sample(&starts, &Budget::RELAXED)?
        .into_iter()
        .flatten()
        .map(|sample| sample.value.as_dvec3());
    let over_grid = whole_walks(&mut walks, grid.solution(), &starts, LEG)?;
    let scatter = |values: Vec<DVec3>| {
        values
            .chunks(2)
            .map(|pair| pair[0].distance_squared(pair[1]))
            .sum::<f64>()
    };
    let gain = scatter(plain.collect()) / scatter(over_grid);
    print(&format!(
        "With the grid as its control variate, a whole walk has {gain:.1} times less variance"
    ))
}
