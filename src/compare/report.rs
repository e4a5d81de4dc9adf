//! What an experiment leaves in its folder: a table, CSV, plots, pictures, and a page that shows
//! them together.

use super::{Checkpoint, Outcome, Plan, Run, pictures, plots};
use crate::error::Result;
use crate::export::{Destination, Format, write_whole};
use crate::method::profile::Stage;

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
fn spread(runs: &[Run], value: impl Fn(&Run) -> Option<f64>) -> Option<(f64, f64)> {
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

fn with_spread(found: Option<(f64, f64)>) -> String {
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

/// Gains are over the first configuration, whose error is taken to fall as 1 / N to meet each
/// other's samples or time.
fn rows(plan: &Plan, outcome: &Outcome) -> Vec<[String; 9]> {
    let gain = |runs: &[Run], cost: fn(&Checkpoint) -> f64| {
        let product = |runs: &[Run]| spread(runs, |run| Some(run.last.relmse * cost(&run.last)));
        let (first, _) = product(&outcome.runs[0].0)?;
        let (mean, deviation) = product(runs)?;
        Some((first / mean, first / mean * deviation / mean))
    };
    let row = |(configuration, (runs, _)): (&super::Configuration, &(Vec<Run>, _))| {
        let mean =
            |value: fn(&Run) -> f64| spread(runs, |run| Some(value(run))).unwrap_or_default().0;
        [
            outcome.name.clone(),
            configuration.label.clone(),
            format!("{:.0}", mean(|run| run.last.wpp)),
            format!("{:.2}", mean(|run| run.last.seconds)),
            with_spread(spread(runs, |run| Some(run.last.relmse))),
            with_spread(spread(runs, |run| run.relmse_near_walls)),
            with_spread(gain(runs, |checkpoint| checkpoint.wpp)),
            with_spread(gain(runs, |checkpoint| checkpoint.seconds)),
            format!("{:.1}", mean(|run| run.steps_a_walk)),
        ]
    };
    plan.configurations
        .iter()
        .zip(&outcome.runs)
        .map(row)
        .collect()
}

/// In Markdown, with its columns aligned.
fn table(plan: &Plan, outcomes: &[Outcome]) -> String {
    let mut all = vec![HEADINGS.map(str::to_owned)];
    all.extend(outcomes.iter().flat_map(|outcome| rows(plan, outcome)));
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
fn csv(plan: &Plan, outcomes: &[Outcome]) -> [String; 2] {
    let start = "scene,configuration,seed,relmse_source,wpp,seconds,relmse";
    let stages = Stage::ALL.map(Stage::name).join("_share,");
    let mut summary = format!("{start},relmse_near_walls,steps_a_walk,{stages}_share\n");
    let mut curves = format!("{start}\n");
    let cell = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    for outcome in outcomes {
        for (configuration, (runs, _)) in plan.configurations.iter().zip(&outcome.runs) {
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

/// Returns the table.
pub fn write(plan: &Plan, outcomes: &[Outcome]) -> Result<String> {
    let save = |name: &str, text: &str| {
        write_whole(&plan.folder.join(name), |out| {
            out.write_all(text.as_bytes())
        })
    };
    let table = table(plan, outcomes);
    let [summary, curves] = csv(plan, outcomes);
    let mut page = format!(
        "<!doctype html>\n<meta charset=\"utf-8\">\n<title>Lodestar comparison</title>\n<body style=\"font-family: sans-serif\">\n<pre>{}</pre>\n",
        escaped(&table)
    );
    for outcome in outcomes {
        let (name, Some(truth)) = (&outcome.name, &outcome.metric.truth) else {
            continue;
        };
        save(
            &format!("{name}-wpp.svg"),
            &plots::plot(
                outcome,
                &plan.configurations,
                "walks per point",
                |checkpoint| checkpoint.wpp,
            )?,
        )?;
        save(
            &format!("{name}-time.svg"),
            &plots::plot(outcome, &plan.configurations, "seconds", |checkpoint| {
                checkpoint.seconds
            })?,
        )?;
        let (size, rgba, top) = pictures::sheet(outcome, truth);
        Destination::new(&plan.folder.join(format!("{name}.png")), &[Format::Png])?
            .write_colours(size, &rgba)?;

        let labels = ["reference"].into_iter().chain(
            plan.configurations
                .iter()
                .map(|configuration| configuration.label.as_str()),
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
    .try_for_each(|(name, text)| save(name, text))?;
    Ok(table)
}
