//! Draws the slice and what lies on it, through any mapping to the screen: the flat view's and the
//! 3D view's.

use eframe::egui::epaint::{Mesh, Vertex};
use eframe::egui::{Color32, Painter, Pos2, Response, Shape, Stroke, pos2, vec2};
use glam::{DVec2, DVec3, Vec3};

use super::theme::{NEUMANN, ROBIN, of_method};
use super::widgets::{PictureTexture, fan, number, to_its_error, tooltip};
use crate::cpu::tracing::Ending;
use crate::method::Settings;
use crate::scene::physics::with_unit;
use crate::search::circle;
use crate::viewer::state::State;
use crate::viewer::worker::request::{Layer, Overlay};
use crate::viewer::worker::snapshot::{Segment, Snapshot, Trail};

/// From the solver's coordinates to the screen.
pub type Projection<'a> = &'a dyn Fn(Vec3) -> Option<Pos2>;

/// The textures of the two sides, which both views draw.
#[derive(Default)]
pub struct SlicePainter([PictureTexture; 2]);

impl SlicePainter {
    /// `place` takes the snapshot's picture coordinates to the screen. `cells` along each side
    /// stand in for perspective.
    pub fn paint(
        &mut self,
        painter: &Painter,
        state: &State,
        snapshot: &Snapshot,
        place: &dyn Fn(DVec2) -> Option<Pos2>,
        wipe: f64,
        cells: u32,
    ) {
        let cuts = cuts(snapshot, wipe);
        for ((side, texture), span) in snapshot.sides.iter().zip(&mut self.0).zip(cuts.windows(2)) {
            let Ok(picture) = &side.picture else { continue };
            let mut mesh = Mesh::with_texture(texture.id(painter.ctx(), picture));
            let mut hidden: Vec<u32> = Vec::new();
            for (row, column) in
                (0..=cells).flat_map(|row| (0..=cells).map(move |column| (row, column)))
            {
                let at = DVec2::new(
                    span[0] + (span[1] - span[0]) * f64::from(column) / f64::from(cells),
                    f64::from(row) / f64::from(cells),
                );
                let (index, pos) = (mesh.vertices.len() as u32, place(at));
                hidden.extend(pos.is_none().then_some(index));
                mesh.vertices.push(Vertex {
                    pos: pos.unwrap_or_default(),
                    uv: pos2(at.x as f32, at.y as f32),
                    color: Color32::WHITE,
                });
                let corners = || [index - cells - 2, index - cells - 1, index, index - 1];
                if row > 0 && column > 0 && corners().iter().all(|corner| !hidden.contains(corner))
                {
                    mesh.indices
                        .extend([0, 1, 2, 0, 2, 3].map(|corner| corners()[corner]));
                }
            }
            painter.add(mesh);
            let on_side =
                |segment: &&Segment| (span[0]..=span[1]).contains(&f64::from(segment[0].x));
            let ink = if picture.scale.palette == crate::colour::Palette::Diverging {
                Color32::from_black_alpha(90)
            } else {
                Color32::from_white_alpha(80)
            };
            segments(
                painter,
                side.isolines.iter().filter(on_side),
                place,
                Stroke::new(0.8, ink),
            );
            for stroke in [
                Stroke::new(2.4, Color32::from_black_alpha(110)),
                Stroke::new(1.0, Color32::WHITE),
            ] {
                segments(painter, side.flow.iter().filter(on_side), place, stroke);
            }
        }
        segments(
            painter,
            &snapshot.outline.dirichlet,
            place,
            Stroke::new(
                1.2,
                Color32::from_gray(if state.preferences.light { 70 } else { 150 }),
            ),
        );
        for stroke in [
            Stroke::new(2.4, Color32::from_black_alpha(130)),
            Stroke::new(1.0, Color32::from_gray(225)),
        ] {
            segments(painter, &snapshot.outline.interfaces, place, stroke);
            segments(painter, &snapshot.outline.strokes, place, stroke);
        }
        segments(
            painter,
            &snapshot.outline.neumann,
            place,
            Stroke::new(2.0, NEUMANN),
        );
        segments(
            painter,
            &snapshot.outline.robin,
            place,
            Stroke::new(2.0, ROBIN),
        );
    }
}

/// Returns where each side begins and ends, as shares of the picture's width.
fn cuts(snapshot: &Snapshot, wipe: f64) -> [f64; 3] {
    if snapshot.sides.len() == 2 {
        [0.0, wipe.clamp(0.0, 1.0), 1.0]
    } else {
        [0.0, 1.0, 1.0]
    }
}

/// As one mesh with soft edges, since thousands of shapes would take most of a frame.
fn segments<'a>(
    painter: &Painter,
    segments: impl IntoIterator<Item = &'a Segment>,
    place: &dyn Fn(DVec2) -> Option<Pos2>,
    stroke: Stroke,
) {
    let (feather, mut mesh) = (painter.pixels_per_point().recip(), Mesh::default());
    let (core, ink) = (
        (stroke.width - feather).max(0.0) / 2.0,
        stroke
            .color
            .gamma_multiply((stroke.width / feather).min(1.0)),
    );
    let profile = [
        (-core - feather, Color32::TRANSPARENT),
        (-core, ink),
        (core, ink),
        (core + feather, Color32::TRANSPARENT),
    ];
    for ends in segments {
        let [Some(from), Some(to)] = ends.map(|end| place(end.as_dvec2())) else {
            continue;
        };
        let (along, first) = (to - from, mesh.vertices.len() as u32);
        let across = along.rot90() / along.length_sq().sqrt().max(1e-6);
        for (offset, colour) in profile {
            mesh.colored_vertex(from + offset * across, colour);
            mesh.colored_vertex(to + offset * across, colour);
        }
        mesh.indices.extend(
            [0, 1, 2, 1, 3, 2, 2, 3, 4, 3, 5, 4, 4, 5, 6, 5, 7, 6].map(|corner| first + corner),
        );
    }
    painter.add(mesh);
}

/// Each glyph shows, like a polar plot, how likely each direction is, and has an arrow along the mean
/// of them. A side's glyphs keep to its own part of the picture.
pub fn glyphs(
    painter: &Painter,
    snapshot: &Snapshot,
    place: &dyn Fn(DVec2) -> Option<Pos2>,
    wipe: f64,
) {
    /// A drift of this length or more gets the longest arrow.
    const FULL_DRIFT: f64 = 0.25;
    let slice = snapshot.slice();
    let size = DVec2::new(slice.v.length(), slice.u.length())
        / slice.u.length().min(slice.v.length())
        * 0.011;
    let cuts = cuts(snapshot, wipe);
    let sides = snapshot.sides.iter().zip(cuts.windows(2));
    let glyphs = sides.flat_map(|(side, span)| {
        let own = side.field.iter().flat_map(|field| &field.glyphs);
        own.filter(|glyph| (span[0]..span[1]).contains(&glyph.at.x))
    });
    for glyph in glyphs {
        let reach = |density: f32| {
            f64::from(density / glyph.densities.iter().copied().fold(2.0, f32::max) * 2.0)
        };
        let way = |spoke: usize| {
            DVec2::from_angle(-std::f64::consts::TAU * spoke as f64 / glyph.densities.len() as f64)
        };
        let outline = glyph
            .densities
            .iter()
            .enumerate()
            .map(|(spoke, &density)| place(glyph.at + size * reach(density) * way(spoke)));
        let (Some(center), Some(outline)) =
            (place(glyph.at), outline.collect::<Option<Vec<Pos2>>>())
        else {
            continue;
        };
        painter.add(fan(center, &outline, Color32::from_black_alpha(70)));
        painter.add(Shape::closed_line(
            outline,
            Stroke::new(1.0, Color32::from_white_alpha(110)),
        ));
        let drift = (glyph.drift / FULL_DRIFT).clamp_length_max(1.0) * DVec2::new(1.0, -1.0);
        if let Some(tip) = place(glyph.at + 3.4 * size * drift) {
            for stroke in [
                Stroke::new(2.8, Color32::from_black_alpha(120)),
                Stroke::new(1.3, Color32::WHITE),
            ] {
                painter.arrow(center, tip - center, stroke);
            }
        }
    }
}

/// Over a shadow, so that it shows on any colour.
pub fn path(
    painter: &Painter,
    points: impl Iterator<Item = Vec3>,
    project: Projection,
    colour: Color32,
    width: f32,
) {
    let mut points: Vec<Pos2> = points.map_while(project).collect();
    points.dedup_by(|a, b| a.distance(*b) < 1.0);
    let shadow = Color32::from_black_alpha((0.43 * f32::from(colour.a())) as u8);
    for stroke in [Stroke::new(width + 1.7, shadow), Stroke::new(width, colour)] {
        painter.extend(
            points
                .windows(2)
                .map(|step| Shape::line_segment([step[0], step[1]], stroke)),
        );
    }
}

/// A walk that has not ended fades out, so that no mark stands in the open.
fn trail(painter: &Painter, trail: &Trail, project: Projection, colour: Color32) {
    const FADING_STEPS: usize = 12;
    let points = &trail.points;
    let fading = if trail.ending == Ending::UnderWay {
        FADING_STEPS
    } else {
        0
    };
    let solid = points.len().saturating_sub(fading).max(1);
    path(
        painter,
        points[..solid].iter().copied(),
        project,
        colour,
        1.3,
    );
    for (index, step) in points[solid - 1..].windows(2).enumerate() {
        let faded = colour.gamma_multiply(1.0 - (index + 1) as f32 / (FADING_STEPS + 1) as f32);
        path(painter, step.iter().copied(), project, faded, 1.3);
    }
    match (trail.ending, points.last().copied().and_then(project)) {
        (Ending::Absorbed { .. }, Some(end)) => _ = painter.circle_filled(end, 2.8, colour),
        (Ending::Lost | Ending::Dropped, Some(end)) => cross(painter, end, colour),
        _ => {}
    }
}

/// Marks where a walk was lost.
pub fn cross(painter: &Painter, at: Pos2, colour: Color32) {
    for arm in [vec2(4.0, 4.0), vec2(4.0, -4.0)] {
        painter.line_segment([at - arm, at + arm], Stroke::new(2.0, colour));
    }
}

/// The probe's point, and if they are wanted the first `rings` of its star and its walks. It is
/// hollow while the slice has carried it out of the domain.
pub fn probe(
    painter: &Painter,
    state: &State,
    snapshot: &Snapshot,
    rings: usize,
    project: Projection,
) {
    let Some(seat) = state
        .probe
        .map(|spot| state.slice.point(state.slice.locate(spot.point)))
    else {
        return;
    };
    let is_inside = || {
        snapshot.sides[0]
            .mean
            .at(snapshot.slice().locate(seat))
            .is_some()
    };
    let Some(probe) = snapshot
        .probe
        .as_ref()
        .filter(|probe| probe.wall.is_some() || !snapshot.is_preview() || is_inside())
    else {
        let at = project(state.problem().frame.to_local(seat).as_vec3());
        return painter
            .extend(at.map(|at| Shape::circle_stroke(at, 3.5, Stroke::new(1.5, Color32::GRAY))));
    };
    if state.shows(Overlay::Star) && !state.display.shows_lanes() {
        for (index, ring) in probe.rings.iter().enumerate().take(rings) {
            let ring: Vec<Pos2> = ring.iter().copied().map_while(project).collect();
            let ink = Color32::from_white_alpha(if index == 0 { 230 } else { 110 });
            painter.add(Shape::closed_line(
                ring.clone(),
                Stroke::new(2.5, Color32::from_black_alpha(70)),
            ));
            painter.add(Shape::closed_line(ring, Stroke::new(1.2, ink)));
        }
        if let Some(radius) = probe.ball {
            let rim = circle(48, radius * probe.axes.x_axis, radius * probe.axes.y_axis);
            let mut rim: Vec<Pos2> = rim
                .map_while(|offset| project(probe.point + offset))
                .collect();
            rim.extend(rim.first().copied());
            painter.extend(Shape::dashed_line(
                &rim,
                Stroke::new(1.2, Color32::WHITE),
                3.0,
                3.0,
            ));
        }
        for (walks, settings) in [
            (&probe.uniform_walks, &Settings::UNIFORM),
            (&probe.guided_walks, &probe.settings),
        ] {
            for walk in walks {
                trail(painter, walk, project, of_method(settings));
            }
        }
    }
    if let Some(at) = project(probe.point) {
        painter.circle(at, 3.5, Color32::WHITE, Stroke::new(1.5, Color32::BLACK));
    }
}

pub fn position(state: &State, point: DVec3) -> String {
    let digits = (3.0 - state.slice.u.length().log10()).clamp(0.0, 12.0) as usize;
    let places: Vec<String> = (0..state.problem().dimension)
        .map(|axis| format!("{:.digits$}", point[axis]))
        .collect();
    with_unit(
        format!("at ({})", places.join(", ")),
        state.problem().units.length.map(|(name, _)| name),
    )
}

pub fn unit_of(state: &State, layer: Layer) -> Option<String> {
    match layer {
        Layer::Solution | Layer::StandardError | Layer::Error => {
            state.problem().units.value.clone()
        }
        Layer::Gradient => state.problem().units.of_gradient(),
        Layer::Flux => state.problem().units.of_flux_density(),
        Layer::Selection | Layer::Concentration | Layer::WalkLength => None,
    }
}

/// A line for each channel. Without `errors` the values are given, and with them each has the
/// digits that are sure.
pub fn values(state: &State, values: &[f32], errors: Option<&[f32]>) -> Vec<String> {
    let names = if values.len() == 3 {
        ["red", "green", "blue"]
    } else {
        ["u"; 3]
    };
    let unit = with_unit(String::new(), state.problem().units.value.as_deref());
    let line = |(channel, &value): (usize, &f32)| {
        let (name, value) = (names[channel], f64::from(value));
        match errors.map(|errors| f64::from(errors[channel])) {
            None => format!("{name} = {}{unit}, given", number(value)),
            Some(error) if error.is_finite() => {
                format!(
                    "{name} = {} ± {}{unit}",
                    to_its_error(value, error),
                    number(error)
                )
            }
            Some(_) => format!("{name} = {} ± ?{unit}", number(value)),
        }
    };
    values.iter().enumerate().map(line).collect()
}

/// A tooltip with the position, the value and its error, at a point of the scene on the slice.
pub fn read_out(response: &Response, state: &State, point: DVec3) {
    let Some(snapshot) = &state.snapshot else {
        return;
    };
    let at = snapshot.slice().locate(point);
    let side = &snapshot.sides
        [usize::from(state.slice.locate(point).x > state.wipe).min(snapshot.sides.len() - 1)];
    let (Some(means), Some(errors)) = (side.mean.at(at), side.standard_error.at(at)) else {
        return;
    };
    let mut lines = vec![position(state, point)];
    lines.extend(if side.wpp > 0.0 || side.grid.is_some() {
        values(state, means, Some(errors))
    } else {
        Vec::new()
    });
    if let Some(vector) = side
        .gradient
        .as_ref()
        .and_then(|[gradient, _]| gradient.at(at))
        .filter(|_| means.len() == 1)
    {
        lines.push(format!(
            "gradient ({}){}",
            vector
                .iter()
                .map(|&part| number(part.into()))
                .collect::<Vec<String>>()
                .join(", "),
            with_unit(String::new(), unit_of(state, Layer::Gradient).as_deref())
        ));
    }
    let layer = snapshot.layer;
    if let Some(&[value]) = side
        .picture
        .as_ref()
        .ok()
        .and_then(|picture| picture.raster.at(at))
        .filter(|_| layer != Layer::Solution)
    {
        lines.push(format!("{}: {}", layer.words().0, number(value.into())));
    }
    tooltip(response, &lines);
}
