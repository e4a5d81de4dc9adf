//! The gallery of built-in scenes, with pictures solved when it first opens.

use std::sync::Arc;

use eframe::egui::{Context, Id, Modal, Rect, Role, ScrollArea, Sense, Ui, UiBuilder, WidgetInfo, vec2};

use super::background::{Event, Postman};
use crate::colour::ColourScale;
use crate::error::Result;
use crate::method::settings::Techniques;
use crate::method::{Backend, Method, Pixels, Settings};
use crate::problem::Problem;
use crate::scene::builtin::{self, Builtin};
use crate::solver::{Goal, Solver};
use crate::viewer::panels::widgets::PictureTexture;
use crate::viewer::state::State;
use crate::viewer::state::files::Departure;
use crate::viewer::worker::snapshot::Picture;

const CARD: eframe::egui::Vec2 = vec2(172.0, 232.0);
const THUMBNAIL_PIXELS: usize = 96;
/// Of the range, where the grid gives the picture.
const THUMBNAIL_ERROR: f64 = 0.01;

#[derive(Default)]
pub struct Gallery {
    pub is_open: bool,
    /// Empty until it has been opened.
    pub thumbnails: Vec<(Option<Arc<Picture>>, PictureTexture)>,
}

impl Gallery {
    pub fn open(&mut self, postman: &Postman) {
        self.is_open = true;
        if self.thumbnails.is_empty() {
            self.thumbnails.resize_with(builtin::ALL.len(), Default::default);
            postman.spawn(|postman| _ = solve_thumbnails(postman));
        }
    }

    pub fn add(&mut self, index: usize, picture: Arc<Picture>) {
        self.thumbnails[index].0 = Some(picture);
    }
}

/// All of them roughly, and then each again with less noise.
fn solve_thumbnails(postman: &Postman) -> Result<()> {
    let mut solvers: Vec<Solver> = Vec::new();
    for wpp in [3, 48] {
        for (index, scene) in builtin::ALL.iter().enumerate() {
            if solvers.len() == index {
                let problem = Arc::new(Problem::new(&scene.scene()?)?);
                let pixels = Pixels::new(&problem, problem.slice, [THUMBNAIL_PIXELS; 2]).into();
                let techniques = Techniques { guiding: false, control_variate: false, ..Techniques::ALL };
                let method = if scene.is_thin_part() { Method::Hybrid } else { Method::Full };
                let settings = Settings { method, techniques, ..Settings::DEFAULT };
                solvers.push(Solver::open(&problem, Backend::Cpu, None, settings, pixels)?);
            }
            let solver = &mut solvers[index];
            let tolerance = scene.is_thin_part().then_some(THUMBNAIL_ERROR);
            solver.run_to(Goal { tolerance, ..Goal::walks(wpp) }, &|| false, |_| {})?;
            let mean = solver.estimate().mean();
            let scale = ColourScale::fitting(&mean);
            postman.post(Event::Thumbnail(index, Picture::new(mean, scale).into()));
        }
    }
    Ok(())
}

pub fn show(context: &Context, state: &mut State) {
    if !state.gallery.is_open {
        return;
    }
    let room = context.content_rect().size() - vec2(60.0, 130.0);
    let columns = ((room.x / (CARD.x + 8.0)) as usize).clamp(1, 4);
    let modal = Modal::new(Id::unique("gallery")).show(context, |ui| {
        ui.heading("Built-in scenes");
        ScrollArea::vertical().max_height(room.y).min_scrolled_height(room.y).show(ui, |ui| {
            for (row, scenes) in builtin::ALL.chunks(columns).enumerate() {
                ui.horizontal(|ui| {
                    scenes.iter().enumerate().for_each(|(column, scene)| card(ui, state, row * columns + column, scene))
                });
            }
        });
        ui.button("Close").clicked()
    });
    state.gallery.is_open &= !(modal.inner || modal.should_close());
}

fn card(ui: &mut Ui, state: &mut State, index: usize, scene: &Builtin) {
    let (rect, response) = ui.allocate_exact_size(CARD, Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Open {}", scene.name)));
    let fill = if response.hovered() || response.has_focus() {
        ui.visuals().selection.bg_fill
    } else {
        ui.visuals().extreme_bg_color
    };
    ui.painter().rect_filled(rect, 6.0, fill.gamma_multiply(0.8));
    let picture = Rect::from_min_size(rect.min + vec2((CARD.x - 128.0) / 2.0, 8.0), vec2(128.0, 128.0));
    if let (Some(thumbnail), texture) = &mut state.gallery.thumbnails[index] {
        texture.paint(ui.painter(), thumbnail, picture);
    }
    let mut text = ui.new_child(
        UiBuilder::new().max_rect(rect.shrink(8.0).with_min_y(picture.max.y + 4.0)).layout(Default::default()),
    );
    text.strong(scene.name);
    text.add(eframe::egui::Label::new(eframe::egui::RichText::new(scene.summary()).size(11.0)).wrap());
    if response.clicked() {
        state.gallery.is_open = false;
        state.depart(Departure::Open(scene.name.into()));
    }
}
