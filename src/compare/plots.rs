//! Log-log plots of relMSE, as SVG.

use plotters::prelude::*;

use super::{Checkpoint, Configuration, Outcome};
use crate::colour::series;
use crate::error::{Error, Result};

/// One line for each seed of each configuration.
pub fn plot(
    outcome: &Outcome,
    configurations: &[Configuration],
    unit: &str,
    along: fn(&Checkpoint) -> f64,
) -> Result<String> {
    let points = |checkpoints: &[Checkpoint]| {
        checkpoints
            .iter()
            .map(|checkpoint| (along(checkpoint), checkpoint.relmse))
            .filter(|point| point.0 > 0.0 && point.1 > 0.0)
            .collect::<Vec<(f64, f64)>>()
    };
    let all: Vec<(f64, f64)> = outcome
        .runs
        .iter()
        .flat_map(|runs| &runs.0)
        .flat_map(|run| points(&run.checkpoints))
        .collect();
    let span = |value: fn(&(f64, f64)) -> f64| {
        let low = all.iter().map(value).reduce(f64::min).unwrap_or(1.0);
        let high = all.iter().map(value).reduce(f64::max).unwrap_or(1.0);
        (low / 1.2..high * 1.2).log_scale()
    };
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (560, 400)).into_drawing_area();
    area.fill(&WHITE).map_err(Error::new)?;
    let mut builder = ChartBuilder::on(&area);
    builder
        .caption(&outcome.name, ("sans-serif", 20))
        .margin(12)
        .x_label_area_size(42)
        .y_label_area_size(64);
    let mut chart = builder
        .build_cartesian_2d(span(|point| point.0), span(|point| point.1))
        .map_err(Error::new)?;
    let font = ("sans-serif", 15);
    let short = |value: &f64| (*value as f32).to_string();
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(unit)
        .y_desc("relMSE")
        .label_style(font)
        .light_line_style(BLACK.mix(0.04))
        .x_label_formatter(&short)
        .y_label_formatter(&short);
    mesh.draw().map_err(Error::new)?;
    for (index, (configuration, (runs, _))) in configurations.iter().zip(&outcome.runs).enumerate()
    {
        let [r, g, b] = series(index);
        let style = RGBColor(r, g, b).stroke_width(2);
        for (seed, run) in runs.iter().enumerate() {
            let line = chart
                .draw_series(LineSeries::new(points(&run.checkpoints), style))
                .map_err(Error::new)?;
            if seed == 0 {
                line.label(&configuration.label)
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
            }
        }
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerLeft)
        .background_style(WHITE.mix(0.85))
        .label_font(font)
        .draw()
        .map_err(Error::new)?;
    area.present().map_err(Error::new)?;
    drop((chart, area));
    Ok(svg)
}
