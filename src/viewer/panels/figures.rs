//! What the panels show, as whole figures for export.

use std::sync::Arc;

use glam::{Vec2, vec2};

use super::polar::selection;
use super::probe::{MAP_NAMES, fit_of, maps, polar, target_of};
use super::slice::{position, unit_of};
use crate::figure::numbers::number;
use crate::figure::slice::{Sheet, Tile, quantity};
use crate::figure::{
    Anchor, Area, Drawing, Image, Item, LABEL, Pen, SMALL, circle, colour_of, faded,
};
use crate::method::Settings;
use crate::viewer::state::State;
use crate::viewer::state::export::Subject;
use crate::viewer::worker::request::Layer;
use crate::viewer::worker::snapshot::{Picture, Probe, Snapshot};

/// A map of the sphere has this many pixels across.
const DISC_PIXELS: usize = 512;

/// Says why not, if there is nothing to draw.
pub fn draw(drawing: &mut Drawing, state: &State, subject: Subject) -> Result<(), &'static str> {
    let snapshot = || {
        state
            .snapshot
            .as_deref()
            .ok_or("Nothing has been solved yet.")
    };
    match subject {
        Subject::Slice => slice(drawing, state, snapshot()?)?,
        Subject::ErrorByWalks => state.draw_plot(drawing, false),
        Subject::ErrorByTime => state.draw_plot(drawing, true),
        Subject::Probe => {
            let found = snapshot()?
                .probe
                .as_ref()
                .ok_or("Click inside the slice to place the probe.")?;
            probe(drawing, state, found);
        }
        Subject::Bench => {
            let outcome = state
                .bench
                .outcome
                .as_ref()
                .ok_or("Run an experiment on the bench first.")?;
            outcome.draw(drawing);
        }
    }
    Ok(())
}

fn slice(drawing: &mut Drawing, state: &State, snapshot: &Snapshot) -> Result<(), &'static str> {
    let Some(first) = snapshot.picture() else {
        return snapshot.sides[0].picture.clone().map(drop);
    };
    let mut tiles: Vec<Tile> = Vec::new();
    for (index, side) in snapshot.sides.iter().enumerate() {
        let Ok(picture) = &side.picture else { continue };
        let mut note = format!("{}, {} s", side.work(), number(side.counts.seconds));
        if snapshot.is_preview() {
            note = "A preview, from what was known before the slice moved".to_owned();
        } else if let Some(relmse) = side.relmse {
            note += &format!(", relMSE {}", number(relmse));
        }
        tiles.push(Tile {
            name: snapshot.name_of(index),
            colour: colour_of(&side.settings),
            note,
            raster: &picture.raster,
            lines: [&side.isolines[..], &side.flow].concat(),
        });
    }
    let name = match snapshot.layer {
        Layer::Solution => "u",
        layer => layer.words().0,
    };
    let sheet = Sheet {
        problem: state.problem(),
        slice: snapshot.slice(),
        outline: &snapshot.outline,
        scale: first.scale,
        quantity: quantity(name, unit_of(state, snapshot.layer).as_deref()),
    };
    let title = match snapshot.verdict_in_words() {
        Some([headline, terms]) => format!("{} – {headline} {terms}", sheet.title()),
        None => sheet.title(),
    };
    sheet.draw(drawing, &title, &tiles);
    Ok(())
}

fn probe(drawing: &mut Drawing, state: &State, probe: &Probe) {
    let problem = state.problem();
    let name = problem
        .text
        .path
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let place = position(state, problem.frame.to_world(probe.point.as_dvec3()));
    let mut notes = vec!["Densities by direction, in the slice's plane".to_owned()];
    notes.extend(
        probe
            .mixture
            .iter()
            .map(|mixture| format!("c = {:.2}", selection(mixture, &probe.settings))),
    );
    notes.extend(fit_of(probe));
    let mut room = drawing.heading(&format!("{name}: the probe {place}"), &notes.join(". "));

    let ink = drawing.style.ink;
    let mut keys = vec![
        (
            format!("target: {}", target_of(probe)),
            Pen::new(9.0, faded(ink, 0.25)),
        ),
        (
            Settings::UNIFORM.describe(),
            Pen::new(1.3, colour_of(&Settings::UNIFORM)),
        ),
    ];
    if probe.mixture.is_some() {
        let name = format!("{}: the sum of the thin lobes", probe.settings.describe());
        keys.push((name, Pen::new(2.2, colour_of(&probe.settings))));
    }
    for (name, pen) in keys {
        let start = room.take_top(1.4 * LABEL).at(vec2(0.0, 0.5));
        drawing.line([start + vec2(4.0, 0.0), start + vec2(22.0, 0.0)], pen);
        drawing.text(start + vec2(32.0, 0.0), Anchor::Left, LABEL, ink, &name);
    }

    let maps = maps(probe);
    if let Some(first) = maps.first() {
        let mut column = room.take_right(0.32 * room.size().x);
        let height = (column.size().y - 3.0 * SMALL) / 2.0;
        for (map, name) in maps.iter().zip(MAP_NAMES) {
            let mut area = column.take_top(height);
            let label = area.take_top(1.6 * LABEL);
            drawing.text(label.at(Vec2::splat(0.5)), Anchor::Middle, LABEL, ink, name);
            disc(drawing, area.fitting(Vec2::ONE), map);
        }
        let top = number(first.scale.range[1].into());
        for line in [
            "All directions; the ring is the plane.".to_owned(),
            format!("Purple is 0, yellow {top} × the mean."),
        ] {
            let at = column.take_top(1.5 * SMALL).at(Vec2::splat(0.5));
            drawing.text(at, Anchor::Middle, SMALL, drawing.style.weak(), &line);
        }
    }
    polar(probe, problem.dimension).draw(drawing, room.shrunk(8.0));
}

fn disc(drawing: &mut Drawing, area: Area, map: &Picture) {
    let colour = |pixel: usize| {
        let place = glam::dvec2((pixel % DISC_PIXELS) as f64, (pixel / DISC_PIXELS) as f64);
        let at = (place + 0.5) / DISC_PIXELS as f64;
        let value = map.raster.at(at).filter(|_| (at - 0.5).length() < 0.5);
        value.map_or([0; 4], |value| map.scale.colour(value))
    };
    let image = Image {
        size: [DISC_PIXELS; 2],
        rgba: (0..DISC_PIXELS * DISC_PIXELS).map(colour).collect(),
    };
    drawing.items.push(Item::Image(area, Arc::new(image)));
    let ring = circle(area.at(Vec2::splat(0.5)), area.size().x / 8_f32.sqrt());
    drawing.ring(ring, Pen::new(1.0, [255, 255, 255, 110]));
}
