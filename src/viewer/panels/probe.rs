//! The guiding distribution at the probed point, beside the target that it is trained to match.

use std::sync::Arc;

use eframe::egui::epaint::{Mesh, Vertex};
use eframe::egui::{Color32, Grid, Pos2, RichText, Sense, Shape, Stroke, Ui, Vec2, pos2};
use glam::{DVec3, Vec3};

use super::theme::{GUIDED, NEUMANN, UNIFORM, series};
use super::widgets::{PictureTexture, count, fan, number};
use crate::colour::{ColourScale, Palette};
use crate::method::{Mixture, Settings};
use crate::raster::Raster;
use crate::viewer::state::State;
use crate::viewer::worker::snapshot::{Picture, Probe};
use crate::viewer::worker::{MAP_SIDE, map_direction};

const SPOKES: usize = 144;

#[derive(Default)]
pub struct ProbePanel {
    /// The maps of the sphere, the target's first, and the probe that they were made from.
    maps: Option<(Arc<Probe>, Vec<Arc<Picture>>)>,
    textures: [PictureTexture; 2],
}

/// The density of a guided direction, relative to the uniform one on the whole sphere.
fn guided_density(
    probe: &Probe,
    mixture: &Mixture,
    settings: &Settings,
    dimension: usize,
) -> impl Fn(Vec3) -> f64 + use<> {
    let (lobes, wall, reflects) = (
        mixture.density(dimension),
        probe.wall.map(Vec3::as_dvec3),
        settings.switches.reflection,
    );
    move |direction| {
        let direction: DVec3 = direction.as_dvec3();
        match wall.filter(|_| reflects) {
            Some(wall) if direction.dot(wall) < 0.0 => 0.0,
            Some(wall) => lobes(direction) + lobes(direction.reflect(wall)),
            None => lobes(direction),
        }
    }
}

impl ProbePanel {
    pub fn show(&mut self, ui: &mut Ui, state: &State) {
        let Some((snapshot, probe)) = state
            .snapshot
            .as_ref()
            .and_then(|snapshot| Some((snapshot, snapshot.probe.as_ref()?)))
        else {
            if state.probe.is_some()
                && state
                    .snapshot
                    .as_ref()
                    .is_some_and(|snapshot| snapshot.request.probe.is_some())
            {
                ui.weak("The probe is outside the domain here.");
            }
            ui.weak("Click inside the slice to see where walks go from there.");
            return;
        };
        let side = snapshot
            .sides
            .iter()
            .find(|side| side.settings.is_guided())
            .unwrap_or(&snapshot.sides[0]);
        let (settings, dimension) = (&side.settings, state.problem().dimension);
        let density = probe
            .mixture
            .as_ref()
            .map(|mixture| guided_density(probe, mixture, settings, dimension));
        let density = density
            .as_ref()
            .map(|density| density as &dyn Fn(Vec3) -> f64);
        ui.horizontal_wrapped(|ui| {
            ui.colored_label(
                GUIDED.lerp_to_gamma(ui.visuals().strong_text_color(), 0.15),
                "guided walks",
            );
            ui.colored_label(
                UNIFORM.lerp_to_gamma(ui.visuals().strong_text_color(), 0.15),
                "uniform walks",
            );
        });
        if probe.wall.is_some() {
            ui.label(if settings.switches.reflection {
                "On a wall: the density is reflected."
            } else {
                "On a wall: what points out is lost."
            });
        }
        polar_plot(ui, probe, density, dimension);
        if let Some(target) = &probe.target_map {
            self.maps(ui, probe, target, density);
        }
        let source = match probe.walks {
            0 if snapshot.has_grid() => "Target from the grid".to_owned(),
            0 if snapshot.has_long_walks => "No target: walks are too long".to_owned(),
            walks => format!("Target from {} walks", count(walks as f64)),
        };
        ui.weak(source)
            .on_hover_text(format!("The target is the mean {} where a step lands. Drawing directions in proportion to it removes the most noise", if settings.predicts() { "miss of the control variate" } else { "of |u|" }));
        match &probe.mixture {
            Some(mixture) => table(ui, mixture, settings, dimension),
            None => _ = ui.weak("Turn guiding on to see the lobes that fit it."),
        }
    }

    fn maps(
        &mut self,
        ui: &mut Ui,
        probe: &Arc<Probe>,
        target: &Raster,
        density: Option<&dyn Fn(Vec3) -> f64>,
    ) {
        let looks_alike = |old: &Probe| {
            (&old.mixture, &old.target_map, old.axes, old.wall)
                == (&probe.mixture, &probe.target_map, probe.axes, probe.wall)
        };
        self.maps.take_if(|maps| !looks_alike(&maps.0));
        let (_, maps) = self.maps.get_or_insert_with(|| {
            let side = 3 * MAP_SIDE;
            let at = |pixel: usize| {
                (glam::vec2((pixel % side) as f32, (side - 1 - pixel / side) as f32) + 0.5) * 2.0
                    / side as f32
                    - 1.0
            };
            let way = |pixel: usize| {
                probe.axes * map_direction(at(pixel).clamp_length_max(0.999)).unwrap_or(Vec3::NEG_Z)
            };
            let learned = density.map(|density| Raster {
                width: side,
                height: side,
                channels: 1,
                values: (0..side * side)
                    .map(|pixel| density(way(pixel)) as f32)
                    .collect(),
            });
            let rasters: Vec<Raster> = [Some(target.clone()), learned]
                .into_iter()
                .flatten()
                .collect();
            let top = rasters
                .iter()
                .map(|raster| ColourScale::fitting(raster).range[1])
                .fold(2.0, f32::max);
            let scale = ColourScale {
                palette: Palette::Viridis,
                range: [0.0, top],
            };
            (
                probe.clone(),
                rasters
                    .into_iter()
                    .map(|raster| Picture::new(raster, scale).into())
                    .collect(),
            )
        });
        let side = (ui.available_width() / 2.0 - 6.0).min(170.0);
        ui.columns(2, |columns| {
            for (((ui, map), texture), name) in columns.iter_mut().zip(maps.iter()).zip(&mut self.textures).zip(["Target", "Lobes"]) {
                ui.vertical_centered(|ui| {
                    let (response, painter) = ui.allocate_painter(Vec2::splat(side), Sense::hover());
                    painter.add(disc(response.rect.center(), side / 2.0, texture.id(ui.ctx(), map)));
                    painter.circle_stroke(response.rect.center(), side / 8f32.sqrt(), Stroke::new(1.0, Color32::from_white_alpha(90)));
                    let top = number(map.scale.range[1].into());
                    response.on_hover_text(format!(
                        "Every direction, by equal areas: the middle faces you, and the ring is the slice's plane. Purple is 0, and yellow {top} times the mean"
                    ));
                    ui.label(name);
                });
            }
        });
    }
}

fn disc(center: Pos2, radius: f32, texture: eframe::egui::TextureId) -> Mesh {
    let rim: Vec<Pos2> = (0..96)
        .map(|i| center + radius * Vec2::angled(std::f32::consts::TAU * i as f32 / 96.0))
        .collect();
    let mut mesh = fan(center, &rim, Color32::WHITE);
    mesh.vertices
        .iter_mut()
        .for_each(|Vertex { pos, uv, .. }| *uv = pos2(0.5, 0.5) + (*pos - center) / (2.0 * radius));
    Mesh {
        texture_id: texture,
        ..mesh
    }
}

/// Densities by direction in the slice's plane, each as a distance from the middle.
fn polar_plot(ui: &mut Ui, probe: &Probe, density: Option<&dyn Fn(Vec3) -> f64>, dimension: usize) {
    let side = ui
        .available_width()
        .min(if dimension == 3 { 0.27 } else { 0.45 } * ui.ctx().content_rect().height());
    let (response, painter) =
        ui.allocate_painter(Vec2::new(ui.available_width(), side), Sense::hover());
    let sample = |density: &dyn Fn(Vec3) -> f64| -> Vec<f32> {
        (0..SPOKES)
            .map(|i| {
                density(
                    probe.axes
                        * glam::Vec2::from_angle(
                            std::f32::consts::TAU * (i as f32 + 0.5) / SPOKES as f32,
                        )
                        .extend(0.0),
                ) as f32
            })
            .collect()
    };
    let total = density.map(sample);
    let peak = total
        .iter()
        .flatten()
        .chain(&probe.target_ring)
        .copied()
        .fold(1.5, f32::max);
    let (center, unit) = (response.rect.center(), 0.49 * side / peak);
    // The middle moves so that a lopsided plot fills the room.
    let points = |values: &[f32]| -> Vec<Vec2> {
        let way = |i: usize| {
            Vec2::angled(-std::f32::consts::TAU * (i as f32 + 0.5) / values.len() as f32)
        };
        values
            .iter()
            .enumerate()
            .map(|(i, value)| unit * value * way(i))
            .collect()
    };
    let all = [
        &probe.target_ring,
        total.as_ref().unwrap_or(&probe.target_ring),
        &vec![1.0; 16],
    ]
    .map(|values| points(values))
    .concat();
    let bounds =
        eframe::egui::Rect::from_points(&all.into_iter().map(Vec2::to_pos2).collect::<Vec<Pos2>>());
    let zoom = 0.96 * side / bounds.size().max_elem();
    let center = center - zoom * bounds.center().to_vec2();
    let outline = |values: &[f32]| {
        points(values)
            .into_iter()
            .map(|point| center + zoom * point)
            .collect::<Vec<Pos2>>()
    };

    let ink = ui.visuals().strong_text_color();
    painter.add(fan(
        center,
        &outline(&probe.target_ring),
        ink.gamma_multiply(0.22),
    ));
    painter.circle_stroke(center, zoom * unit, Stroke::new(1.0, UNIFORM));
    if let Some(wall) = probe
        .wall
        .map(|wall| (probe.axes.transpose() * wall).truncate())
        .filter(|wall| wall.length() > 0.3)
    {
        let along = Vec2::new(wall.y, wall.x).normalized() * side;
        painter.line_segment([center - along, center + along], Stroke::new(2.0, NEUMANN));
    }
    for (index, lobe) in probe
        .mixture
        .iter()
        .flat_map(|mixture| &mixture.lobes)
        .enumerate()
    {
        let density = lobe.density(dimension);
        painter.add(Shape::closed_line(
            outline(&sample(&|way| density(way.as_dvec3()))),
            Stroke::new(1.0, series(index)),
        ));
    }
    painter
        .extend(total.map(|total| Shape::closed_line(outline(&total), Stroke::new(2.2, GUIDED))));
    painter.circle_filled(center, 2.0, ink);
    response.on_hover_text("By direction in the slice's plane. Grey: the target. Green: the guiding distribution, the sum of the thin lobes. Blue: uniform sampling");
}

fn table(ui: &mut Ui, mixture: &Mixture, settings: &Settings, dimension: usize) {
    let selection = settings
        .switches
        .mis
        .selection()
        .unwrap_or(mixture.selection);
    ui.label(format!("c = {selection:.2}"))
        .on_hover_text("The selection probability: how often a step from here is guided");
    Grid::new("lobes")
        .spacing([12.0, 1.0])
        .min_col_width(0.0)
        .min_row_height(0.0)
        .show(ui, |ui| {
            ui.weak("λ").on_hover_text("The lobe's weight");
            ui.weak("κ")
                .on_hover_text("Its concentration: the larger, the narrower");
            ui.weak("μ").on_hover_text("Its mean direction");
            ui.end_row();
            for (index, lobe) in mixture.lobes.iter().enumerate() {
                let mean: Vec<String> = (0..dimension)
                    .map(|axis| format!("{:+.2}", lobe.mean[axis]))
                    .collect();
                let colour = series(index).lerp_to_gamma(ui.visuals().strong_text_color(), 0.25);
                for text in [
                    format!("{:.2}", lobe.weight),
                    format!("{:.1}", lobe.kappa),
                    mean.join("  "),
                ] {
                    ui.label(RichText::new(text).size(12.0).color(colour));
                }
                ui.end_row();
            }
        });
}
