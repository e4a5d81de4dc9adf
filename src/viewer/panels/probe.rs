//! The guiding distribution at the probed point, beside the target that it is trained to match.

use std::sync::Arc;

use eframe::egui::epaint::{Mesh, Vertex};
use eframe::egui::{Color32, Grid, Pos2, RichText, Sense, Stroke, Ui, Vec2, pos2};
use glam::Vec3;

use super::canvas::sketch;
use super::polar::{Polar, Shown, selection};
use super::theme::{for_text, of_method, series};
use super::widgets::{PictureTexture, counted, fan, number};
use crate::colour::{ColourScale, Palette};
use crate::method::{Mixture, Settings};
use crate::raster::Raster;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::worker::request::Overlay;
use crate::viewer::worker::snapshot::{Picture, Probe, Snapshot};
use crate::viewer::worker::{MAP_SIDE, map_direction};

/// This share of a map may pass the top of its scale.
const PEAK_SHARE: f32 = 0.025;
pub const MAP_NAMES: [&str; 2] = ["Target", "Lobes"];

#[derive(Default)]
pub struct ProbePanel {
    /// The maps of the sphere, and the probe that they were made from.
    maps: Option<(Arc<Probe>, Vec<Arc<Picture>>)>,
    textures: [PictureTexture; 2],
}

pub fn polar(probe: &Probe, dimension: usize) -> Polar<'_> {
    Polar {
        axes: probe.axes,
        dimension,
        wall: probe.wall.unwrap_or_default(),
        mixture: probe.mixture.as_ref(),
        settings: &probe.settings,
        shown: Shown::Fit(&probe.target_ring),
    }
}

/// Says what the target is.
pub fn target_of(probe: &Probe) -> &'static str {
    if probe.settings.predicts() {
        "what the control variate misses"
    } else {
        "|u| where a step lands"
    }
}

pub fn fit_of(probe: &Probe) -> Option<String> {
    Some(format!(
        "Divergence: {:.0}% of uniform's",
        100.0 * probe.misfit?
    ))
}

/// Returns maps of the sphere on one scale: the target's, and the lobes' if there are any. In 2D
/// there are none.
pub fn maps(probe: &Probe) -> Vec<Arc<Picture>> {
    let Some(target) = &probe.target_map else {
        return Vec::new();
    };
    let side = 3 * MAP_SIDE;
    let direction = |pixel: usize| {
        let place = glam::vec2((pixel % side) as f32, (side - 1 - pixel / side) as f32);
        let at = (place + 0.5) * 2.0 / side as f32 - 1.0;
        probe.axes * map_direction(at.clamp_length_max(0.999)).unwrap_or(Vec3::NEG_Z)
    };
    let mut rasters = vec![target.clone()];
    if let Some(mixture) = &probe.mixture {
        let mirror = probe.wall.filter(|_| probe.settings.switches.reflection);
        let density = mixture.reflected_density(3, mirror.unwrap_or_default());
        rasters.push(Raster {
            width: side,
            height: side,
            channels: 1,
            values: (0..side * side)
                .map(|pixel| density(direction(pixel).as_dvec3()) as f32)
                .collect(),
        });
    }
    // A narrow peak would leave all else dark, and the lobes looking flat.
    let tops = rasters.iter().map(|raster| {
        let mut values = raster.values.clone();
        let rank = (PEAK_SHARE * values.len() as f32) as usize;
        *values.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1
    });
    let scale = ColourScale {
        palette: Palette::Viridis,
        range: [0.0, tops.fold(2.0, f32::max)],
    };
    rasters
        .into_iter()
        .map(|raster| Picture::new(raster, scale).into())
        .collect()
}

impl ProbePanel {
    pub fn show(&mut self, ui: &mut Ui, state: &mut State) {
        let snapshot = state.snapshot.clone();
        let Some((snapshot, probe)) = snapshot
            .as_ref()
            .and_then(|snapshot| Some((snapshot, snapshot.probe.as_ref()?)))
        else {
            if snapshot.is_some_and(|snapshot| snapshot.request.probe.is_some()) {
                ui.weak("The probe is outside the domain here.");
            }
            ui.weak("Click inside the slice to see where walks go from there.");
            return;
        };
        let dimension = state.problem().dimension;
        let room = ui.clip_rect().height();
        legend(ui, snapshot, probe);
        if probe.wall.is_some() && probe.mixture.is_some() {
            ui.label(if probe.settings.switches.reflection {
                "On a wall: the density is reflected."
            } else {
                "On a wall: what points out is lost."
            });
        }
        let share = match (dimension, state.presenting) {
            (3, true) => 0.34,
            (3, false) => 0.29,
            _ => 0.48,
        };
        let size = Vec2::new(ui.available_width(), ui.available_width().min(share * room));
        sketch(ui, size, |drawing| polar(probe, dimension).draw(drawing, drawing.area()))
            .on_hover_text("Each density by direction, in the slice's plane. The thin curves are the lobes, whose sum is the thick one");
        self.show_maps(ui, probe, 0.26 * room);
        let Some(mixture) = &probe.mixture else {
            ui.weak("Turn guiding on to see the lobes that fit it.");
            return;
        };
        if let Some(fit) = fit_of(probe) {
            ui.label(fit).on_hover_text(
                "How far the lobes are from the target, by the KL divergence that they are trained on. At 0% they match it",
            );
        }
        if !state.presenting {
            table(ui, mixture, &probe.settings, dimension);
            ui.horizontal(|ui| {
                Action::overlay(ui, state, Overlay::Walks);
                Action::overlay(ui, state, Overlay::Origins);
            });
        }
    }

    fn show_maps(&mut self, ui: &mut Ui, probe: &Arc<Probe>, most: f32) {
        let looks_alike = |old: &Probe| {
            (&old.mixture, &old.target_map, old.axes, old.wall)
                == (&probe.mixture, &probe.target_map, probe.axes, probe.wall)
        };
        self.maps.take_if(|maps| !looks_alike(&maps.0));
        let (_, maps) = self
            .maps
            .get_or_insert_with(|| (probe.clone(), maps(probe)));
        if maps.is_empty() {
            return;
        }
        let side = (ui.available_width() / 2.0 - 6.0).min(most);
        ui.columns(2, |columns| {
            for (index, map) in maps.iter().enumerate() {
                columns[index].vertical_centered(|ui| {
                    show_map(ui, map, &mut self.textures[index], side);
                    ui.label(MAP_NAMES[index]);
                });
            }
        });
    }
}

fn legend(ui: &mut Ui, snapshot: &Snapshot, probe: &Probe) {
    ui.horizontal_wrapped(|ui| {
        let guided = probe.mixture.as_ref().map(|_| &probe.settings);
        for settings in guided.into_iter().chain([&Settings::UNIFORM]) {
            ui.colored_label(for_text(ui, of_method(settings)), settings.describe()).on_hover_text(
                "On the slice, a walk ends in a dot on the boundary, or in a cross if it is lost. A long one fades out",
            );
        }
    });
    let source = match probe.walks {
        0 if snapshot.has_grid() => "It is read from the grid",
        0 if snapshot.has_long_walks => {
            ui.weak("No target: walks are too long");
            return;
        }
        walks => &format!("It is measured by {}", counted(walks as f64, "walk")),
    };
    ui.weak(format!("Grey target: {}", target_of(probe)))
        .on_hover_text(format!(
            "Drawing directions in proportion to it removes the most noise. {source}"
        ));
}

fn show_map(ui: &mut Ui, map: &Arc<Picture>, texture: &mut PictureTexture, side: f32) {
    let (response, painter) = ui.allocate_painter(Vec2::splat(side), Sense::hover());
    let center = response.rect.center();
    painter.add(disc(center, side / 2.0, texture.id(ui.ctx(), map)));
    painter.circle_stroke(
        center,
        side / 8f32.sqrt(),
        Stroke::new(1.0, Color32::from_white_alpha(90)),
    );
    let top = number(map.scale.range[1].into());
    response.on_hover_text(format!(
        "Every direction, by equal areas: the middle faces you, and the ring is the slice's plane. \
         Purple is 0, and yellow {top} times the mean or more"
    ));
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

fn table(ui: &mut Ui, mixture: &Mixture, settings: &Settings, dimension: usize) {
    let selection = selection(mixture, settings);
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
                let colour =
                    series(index + 4).lerp_to_gamma(ui.visuals().strong_text_color(), 0.25);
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
