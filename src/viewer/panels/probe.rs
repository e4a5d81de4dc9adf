//! The guiding distribution at the probed point.

use eframe::egui::{Color32, Grid, Mesh, Pos2, RichText, ScrollArea, Sense, Shape, Stroke, Ui, Vec2};
use glam::{DVec2, DVec3};

use crate::solver::Mixture;
use crate::viewer::state::State;
use crate::viewer::theme::series;
use crate::viewer::widgets::{number, placeholder};

const SPOKES: usize = 180;

pub fn show(ui: &mut Ui, state: &State) {
    let Some(mixture) = state.snapshot.as_ref().and_then(|snapshot| snapshot.probe.as_ref()) else {
        return placeholder(ui, "With guiding on, click the slice to see where the field sends walks from there.");
    };
    ui.horizontal_top(|ui| {
        let side = ui.available_height().min(0.45 * ui.available_width());
        polar_plot(ui, state, mixture, side);
        ui.vertical(|ui| ScrollArea::both().show(ui, |ui| table(ui, state, mixture)));
    });
}

/// The density by direction in the slice's plane, as a distance from the middle.
fn polar_plot(ui: &mut Ui, state: &State, mixture: &Mixture, side: f32) {
    let (response, painter) = ui.allocate_painter(Vec2::splat(side), Sense::hover());
    let center = response.rect.center();
    let dimension = state.problem().dimension;
    let right = state.slice.u.normalize();
    let up = state.slice.normal().cross(right);
    let spokes = || (0..SPOKES).map(|i| DVec2::from_angle(std::f64::consts::TAU * i as f64 / SPOKES as f64));
    let total = mixture.density(dimension);
    let peak = spokes().map(|way| total(way.x * right + way.y * up)).fold(1.5, f64::max);
    // The square root makes a lobe's area, not its length, show its probability.
    let radius = |density: f64| 0.48 * side * (density / peak).sqrt() as f32;
    let outline = |density: &dyn Fn(DVec3) -> f64| -> Vec<Pos2> {
        let at =
            |way: DVec2| center + radius(density(way.x * right + way.y * up)) * Vec2::new(way.x as f32, -way.y as f32);
        spokes().map(at).collect()
    };

    let ink = ui.visuals().strong_text_color();
    painter.add(fan(center, &outline(&total), ink.gamma_multiply(0.1)));
    painter.circle_stroke(center, radius(1.0), Stroke::new(1.0, ui.visuals().weak_text_color()));
    for (index, lobe) in mixture.lobes.iter().enumerate() {
        painter.add(Shape::closed_line(outline(&lobe.density(dimension)), Stroke::new(1.2, series(index))));
    }
    painter.add(Shape::closed_line(outline(&total), Stroke::new(1.8, ink)));
    response
        .on_hover_text("Each lobe and their sum, by direction in the slice's plane. The circle is uniform sampling.");
}

fn fan(center: Pos2, outline: &[Pos2], colour: Color32) -> Mesh {
    let mut mesh = Mesh::default();
    outline.iter().chain([&center]).for_each(|&point| mesh.colored_vertex(point, colour));
    let count = outline.len() as u32;
    (0..count).for_each(|i| mesh.add_triangle(count, i, (i + 1) % count));
    mesh
}

fn table(ui: &mut Ui, state: &State, mixture: &Mixture) {
    let selection = state.settings.mis.selection().unwrap_or(mixture.selection);
    ui.label(format!("c = {selection:.2}"))
        .on_hover_text("The selection probability: how often a step from here is guided");
    Grid::new("lobes").spacing([10.0, 1.0]).min_col_width(0.0).min_row_height(0.0).show(ui, |ui| {
        ui.weak("λ").on_hover_text("The lobe's weight");
        ui.weak("κ").on_hover_text("Its concentration: the larger, the narrower");
        ui.weak("μ").on_hover_text("Its mean direction");
        ui.end_row();
        for (index, lobe) in mixture.lobes.iter().enumerate() {
            let mean: Vec<String> =
                (0..state.problem().dimension).map(|axis| format!("{:+.2}", lobe.mean[axis])).collect();
            for text in
                [format!("{:.2}", lobe.weight), number((10.0 * f64::from(lobe.kappa)).round() / 10.0), mean.join(" ")]
            {
                ui.label(RichText::new(text).size(11.5).color(series(index)));
            }
            ui.end_row();
        }
    });
}
