//! What an experiment leaves in its folder: a table, CSV, plots, pictures, and a page that shows
//! them together.

use std::path::Path;

use super::{Checkpoint, Outcome, Run, Variant, pictures};
use crate::error::Result;
use crate::export::{Destination, Format, write_whole};
use crate::figure::{Drawing, Style};
use crate::method::profile::Stage;

const PLOT_PIXELS: [usize; 2] = [560, 400];
const HEADINGS: [&str; 9] = [
    "scene",
    "configuration",
    "wpp",
    "seconds",
    "relMSE",
    "near walls",
    "gain, equal samples",
    "gain, equal time",
    "steps a walk",
];

/// The mean over seeds, and their standard deviation.
pub(super) fn spread(runs: &[Run], value: impl Fn(&Run) -> Option<f64>) -> Option<(f64, f64)> {
    let values: Vec<f64> = runs.iter().map(value).collect::<Option<_>>()?;
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    Some((
        mean,
        (values
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
            / (values.len() as f64 - 1.0))
            .sqrt(),
    ))
}

pub(super) fn with_spread(found: Option<(f64, f64)>) -> String {
    let Some((mean, deviation)) = found.filter(|found| found.0.is_finite()) else {
        return "-".to_owned();
    };
    let digits = if mean > 0.0 {
        (2.0 - mean.log10().floor()).clamp(0.0, 12.0) as usize
    } else {
        0
    };
    if deviation.is_finite() {
        format!("{mean:.digits$} ± {deviation:.digits$}")
    } else {
        format!("{mean:.digits$}")
    }
}

/// Returns a variant's gain over the first, and its deviation. The first's error is taken to fall as
/// 1 / N to meet the other's samples or time.
pub(super) fn gain(
    outcome: &Outcome,
    variant: &Variant,
    cost: fn(&Checkpoint) -> f64,
) -> Option<(f64, f64)> {
    let product = |runs: &[Run]| spread(runs, |run| Some(run.last.relmse * cost(&run.last)));
    let (first, _) = product(&outcome.variants[0].runs)?;
    let (mean, deviation) = product(&variant.runs)?;
    Some((first / mean, first / mean * deviation / mean))
}

fn row(outcome: &Outcome, variant: &Variant) -> [String; 9] {
    let runs = &variant.runs;
    let mean = |value: fn(&Run) -> f64| spread(runs, |run| Some(value(run))).unwrap_or_default().0;
    [
        outcome.name.clone(),
        variant.configuration.label.clone(),
        format!("{:.0}", mean(|run| run.last.wpp)),
        format!("{:.2}", mean(|run| run.last.seconds)),
        with_spread(spread(runs, |run| Some(run.last.relmse))),
        with_spread(spread(runs, |run| run.relmse_near_walls)),
        with_spread(gain(outcome, variant, |checkpoint| checkpoint.wpp)),
        with_spread(gain(outcome, variant, |checkpoint| checkpoint.seconds)),
        format!("{:.1}", mean(|run| run.steps_a_walk)),
    ]
}

/// In Markdown, with its columns aligned.
pub fn table(outcomes: &[Outcome]) -> String {
    let mut all = vec![HEADINGS.map(str::to_owned)];
    for outcome in outcomes {
        all.extend(outcome.variants.iter().map(|variant| row(outcome, variant)));
    }
    let widths: [usize; 9] = std::array::from_fn(|column| {
        all.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    });
    all.insert(1, widths.map(|width| "-".repeat(width)));
    let line = |row: &[String; 9]| {
        row.iter()
            .zip(widths)
            .map(|(cell, width)| format!("| {cell:width$} "))
            .collect::<String>()
            + "|\n"
    };
    all.iter().map(line).collect()
}

/// One row for each run, and one for each mark of each run.
fn csv(outcomes: &[Outcome]) -> [String; 2] {
    let start = "scene,configuration,seed,relmse_source,wpp,seconds,relmse";
    let stages = Stage::ALL.map(Stage::name).join("_share,");
    let mut summary = format!("{start},relmse_near_walls,steps_a_walk,{stages}_share\n");
    let mut curves = format!("{start}\n");
    let cell = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    for outcome in outcomes {
        for Variant {
            configuration,
            runs,
            ..
        } in &outcome.variants
        {
            for (run, seed) in runs.iter().zip(1..) {
                let names = [&outcome.name, &configuration.label]
                    .map(|name| format!("\"{}\"", name.replace('"', "\"\"")))
                    .join(",");
                let row = |checkpoint: &Checkpoint| {
                    format!(
                        "{names},{seed},{},{},{},{}",
                        outcome.metric.source.name(),
                        checkpoint.wpp,
                        checkpoint.seconds,
                        checkpoint.relmse
                    )
                };
                let shares = Stage::ALL
                    .map(|stage| cell(run.stage_shares.map(|shares| shares[stage as usize])))
                    .join(",");
                summary += &format!(
                    "{},{},{},{shares}\n",
                    row(&run.last),
                    cell(run.relmse_near_walls),
                    run.steps_a_walk
                );
                curves.extend(
                    run.checkpoints
                        .iter()
                        .map(|checkpoint| row(checkpoint) + "\n"),
                );
            }
        }
    }
    [summary, curves]
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('"', "&quot;")
}

pub fn write(folder: &Path, outcomes: &[Outcome]) -> Result<()> {
    let save = |name: &str, text: &str| {
        write_whole(&folder.join(name), |out| out.write_all(text.as_bytes()))
    };
    let table = table(outcomes);
    let [summary, curves] = csv(outcomes);
    let mut page = format!(
        "<!doctype html>\n<meta charset=\"utf-8\">\n<title>Lodestar comparison</title>\n<body style=\"font-family: sans-serif\">\n<pre>{}</pre>\n",
        escaped(&table)
    );
    for outcome in outcomes {
        let (name, Some(truth)) = (&outcome.name, &outcome.metric.truth) else {
            continue;
        };
        for (ending, is_by_time) in [("wpp", false), ("time", true)] {
            let size = glam::Vec2::from_array(PLOT_PIXELS.map(|side| side as f32));
            let mut drawing = Drawing::new(size, Style::LIGHT);
            let area = drawing.heading(name, "One curve for each seed");
            outcome.plot(&mut drawing, area, is_by_time);
            let file = folder.join(format!("{name}-{ending}.svg"));
            drawing.save(&Destination::new(&file, &Format::FIGURES)?, PLOT_PIXELS)?;
        }
        let (size, rgba, top) = pictures::sheet(outcome, truth);
        Destination::new(&folder.join(format!("{name}.png")), &[Format::Png])?
            .write_colours(size, &rgba)?;

        let labels = ["reference"].into_iter().chain(
            outcome
                .variants
                .iter()
                .map(|variant| variant.configuration.label.as_str()),
        );
        let labels: String = labels
            .map(|label| {
                format!(
                    "<b style=\"flex: 0 0 {}px\">{}</b>",
                    pictures::CELL,
                    escaped(label)
                )
            })
            .collect();
        let link = escaped(
            &name
                .replace('%', "%25")
                .replace('#', "%23")
                .replace('?', "%3F"),
        );
        let name = escaped(name);
        page += &format!(
            "<h2>{name}</h2>\n<img src=\"./{link}-wpp.svg\"><img src=\"./{link}-time.svg\">\n<div style=\"display: flex\">{labels}</div>\n\
             <img src=\"./{link}.png\">\n<p>The slice, a crop, and the relative error from 0 (black) to {top:.2} (yellow).</p>\n"
        );
    }
    [
        ("table.md", &table),
        ("summary.csv", &summary),
        ("curves.csv", &curves),
        ("index.html", &page),
    ]
    .into_iter()
    .try_for_each(|(name, text)| save(name, text))
}
