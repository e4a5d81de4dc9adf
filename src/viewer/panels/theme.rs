//! Colours and spacing.

use eframe::egui::{Color32, Context, Theme, Ui, vec2};

use crate::figure::{Colour, Style, colour_of, slice};
use crate::method::Settings;

pub const ACCENT: Color32 = Color32::from_rgb(86, 170, 255);

pub const NEUMANN: Color32 = colour(slice::NEUMANN);
pub const ROBIN: Color32 = colour(slice::ROBIN);
pub const HIGHLIGHT: Color32 = Color32::from_rgb(255, 90, 200);

pub const fn colour([r, g, b, a]: Colour) -> Color32 {
    Color32::from_rgba_unmultiplied_const(r, g, b, a)
}

/// Returns the colour that a method has everywhere.
pub fn of_method(settings: &Settings) -> Color32 {
    colour(colour_of(settings))
}

/// Returns the same for text, which on a light panel needs a darker shade.
pub fn for_text(ui: &Ui, colour: Color32) -> Color32 {
    let share = if ui.visuals().dark_mode { 0.1 } else { 0.3 };
    colour.lerp_to_gamma(ui.visuals().strong_text_color(), share)
}

/// Returns the style of a drawing that is part of a panel.
pub fn style_of(ui: &Ui) -> Style {
    Style {
        paper: ui.visuals().panel_fill.to_array(),
        ink: ui.visuals().text_color().to_array(),
    }
}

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
