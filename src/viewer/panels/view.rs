//! How the solution is coloured, what is drawn of it, and where the slice lies.

use eframe::egui::{ComboBox, DragValue, Response, Slider, SliderClamping, Ui};
use glam::{DQuat, DVec3};

use super::widgets::{form, number, row, section};
use crate::colour::Palette;
use crate::viewer::state::State;
use crate::viewer::state::actions::Action;
use crate::viewer::worker::request::Overlay;

const PALETTES: [Palette; 5] = [
    Palette::Inferno,
    Palette::Viridis,
    Palette::Magma,
    Palette::Cividis,
    Palette::Diverging,
];

pub fn show(ui: &mut Ui, state: &mut State) {
    section(ui, "Colours");
    colours(ui, state);
    section(ui, "On the slice");
    form(ui, "overlays", |ui| {
        for pair in [
            [Overlay::Isolines, Overlay::Star],
            [Overlay::Arrows, Overlay::Streamlines],
        ] {
            pair.into_iter()
                .for_each(|overlay| Action::overlay(ui, state, overlay));
            ui.end_row();
        }
    });
    section(
        ui,
        if state.problem().dimension == 3 {
            "Volume"
        } else {
            "Probes"
        },
    );
    super::volume::show(ui, state);
    section(ui, "Slice position");
    slice(ui, state);
}

fn colours(ui: &mut Ui, state: &mut State) {
    let shown = state
        .snapshot
        .as_ref()
        .and_then(|snapshot| snapshot.layer_scale());
    let shown = shown
        .filter(|(layer, _)| *layer == state.display.layer)
        .map(|(_, scale)| scale.range);
    let display = &mut state.display;
    form(ui, "colours", |ui| {
        row(
            ui,
            "Map",
            "Automatic takes a diverging map for signed values",
            |ui| {
                let name = |palette: Option<Palette>| {
                    palette.map_or("Automatic".to_owned(), |palette| format!("{palette:?}"))
                };
                let choices = ComboBox::from_id_salt("palette")
                    .selected_text(name(display.palette))
                    .show_ui(ui, |ui| {
                        for choice in [None].into_iter().chain(PALETTES.map(Some)) {
                            ui.selectable_value(&mut display.palette, choice, name(choice));
                        }
                    });
                choices.response
            },
        );
    });
    let mut fixed = display.range.is_some();
    if ui
        .checkbox(&mut fixed, "Fixed range")
        .on_hover_text("Otherwise the colours follow the values")
        .changed()
    {
        display.range = fixed.then(|| shown.unwrap_or([0.0, 1.0]));
    }
    let Some(range) = &mut display.range else {
        return;
    };
    let ([mut low, mut high], speed) = (*range, f64::from(range[1] - range[0]) / 200.0);
    form(ui, "range", |ui| {
        row(
            ui,
            "Highest",
            "The value at the top of the colour bar",
            |ui| {
                ui.add(
                    DragValue::new(&mut high)
                        .speed(speed)
                        .update_while_editing(false),
                )
            },
        );
        row(ui, "Lowest", "The value at its foot", |ui| {
            ui.add(
                DragValue::new(&mut low)
                    .speed(speed)
                    .update_while_editing(false),
            )
        });
    });
    if low < high && (high - low).is_finite() {
        *range = [low, high];
    }
}

fn slice(ui: &mut Ui, state: &mut State) {
    let (mut slice, dimension, scale) = (
        state.slice,
        state.problem().dimension,
        state.problem().frame.scale,
    );
    let mut dragging = false;
    ui.horizontal(|ui| {
        (0..if dimension == 3 { 3 } else { 0 })
            .for_each(|axis| Action::Axis(axis).button(ui, state));
        Action::WholeSlice.button(ui, state);
    });
    if slice != state.slice {
        return;
    }
    if dimension == 3 {
        let mut offset = slice.offset();
        let label = ui.label("Along its normal");
        let slider = Slider::new(&mut offset, state.problem().offsets(&slice))
            .clamping(SliderClamping::Edits);
        let response = ui
            .add(slider.custom_formatter(|value, _| number(value)))
            .labelled_by(label.id);
        dragging |= response.dragged();
        if response.changed() {
            slice = slice.with_offset(offset);
        }
    }

    let mut fields = |ui: &mut Ui, names: &[&str], values: &mut [f64], speed: f64| {
        let field = |(name, value): (&&str, &mut f64)| {
            let digits = (1.0 - speed.log10()).clamp(0.0, 12.0) as usize;
            let response: Response = ui.add(
                DragValue::new(value)
                    .speed(speed)
                    .max_decimals(digits)
                    .update_while_editing(false),
            );
            ui.ctx()
                .accesskit_node_builder(response.id, |node| node.set_label(*name));
            dragging |= response.dragged();
            response.on_hover_text(*name).changed()
        };
        names
            .iter()
            .zip(values)
            .map(field)
            .filter(|&changed| changed)
            .count()
            > 0
    };
    let mut center = slice.center.to_array();
    ui.label("Centre");
    if ui
        .horizontal_wrapped(|ui| {
            fields(
                ui,
                &["centre x", "centre y", "centre z"][..dimension],
                &mut center,
                scale / 400.0,
            )
        })
        .inner
    {
        slice.center = center.into();
    }
    let mut size = [slice.u, slice.v].map(|half| 2.0 * half.length());
    ui.label("Width and height");
    if ui
        .horizontal_wrapped(|ui| {
            fields(
                ui,
                &["slice width", "slice height"],
                &mut size,
                scale / 400.0,
            )
        })
        .inner
        && size.iter().all(|&side| side > 0.0)
    {
        (slice.u, slice.v) = (
            slice.u.normalize() * size[0] / 2.0,
            slice.v.normalize() * size[1] / 2.0,
        );
    }
    if dimension == 3 {
        let mut normal = (slice.normal() + 0.0).to_array();
        ui.label("Normal");
        let changed = ui
            .horizontal_wrapped(|ui| {
                fields(ui, &["normal x", "normal y", "normal z"], &mut normal, 0.01)
            })
            .inner;
        if let Some(normal) = DVec3::from(normal).try_normalize().filter(|_| changed) {
            slice = slice.turned(DQuat::from_rotation_arc(slice.normal(), normal));
        }
    }
    state.dragging |= dragging;
    state.set_slice(slice);
}
