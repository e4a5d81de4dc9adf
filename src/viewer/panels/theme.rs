//! Colours and spacing.

use eframe::egui::{Color32, Context, Theme, vec2};

pub const ACCENT: Color32 = Color32::from_rgb(86, 170, 255);

pub const GUIDED: Color32 = Color32::from_rgb(70, 220, 130);
pub const UNIFORM: Color32 = Color32::from_rgb(90, 180, 255);
pub const NEUMANN: Color32 = Color32::from_rgb(90, 196, 200);
pub const ROBIN: Color32 = Color32::from_rgb(150, 216, 90);
pub const HIGHLIGHT: Color32 = Color32::from_rgb(255, 90, 200);

pub fn series(index: usize) -> Color32 {
    let [r, g, b] = crate::colour::series(index);
    Color32::from_rgb(r, g, b)
}

pub fn install(context: &Context) {
    context.all_styles_mut(|style| {
        style.spacing.item_spacing = vec2(8.0, 5.0);
        style.spacing.button_padding = vec2(6.0, 3.0);
        style.interaction.selectable_labels = false;
        style.visuals.slider_trailing_fill = true;
    });
    context.style_mut_of(Theme::Dark, |style| {
        let visuals = &mut style.visuals;
        visuals.panel_fill = Color32::from_rgb(27, 30, 38);
        visuals.window_fill = Color32::from_rgb(32, 36, 45);
        visuals.extreme_bg_color = Color32::from_rgb(18, 20, 26);
        visuals.selection.bg_fill = Color32::from_rgb(38, 92, 150);
        visuals.selection.stroke.color = Color32::from_rgb(225, 238, 255);
        visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(200);
        visuals.widgets.noninteractive.bg_stroke.color = Color32::from_rgb(50, 55, 67);
        visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(215);
        visuals.widgets.inactive.bg_fill = Color32::from_rgb(52, 58, 72);
        visuals.widgets.inactive.weak_bg_fill = Color32::from_rgb(46, 51, 64);
    });
    context.style_mut_of(Theme::Light, |style| {
        style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(45)
    });
}
