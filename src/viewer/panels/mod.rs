//! The panels, and how they are docked.

mod controls;
mod convergence;
mod flat;
mod probe;
mod scene;
mod selection;

use eframe::egui::{Frame, Id, Ui, UiBuilder, WidgetText};
use eframe::egui_wgpu::RenderState;
use egui_tiles::{Container, Linear, LinearDir, SimplificationOptions, TileId, Tiles, Tree, UiResponse};

use super::state::State;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Pane {
    Controls,
    Scene,
    Flat,
    Convergence,
    Probe,
    Selection,
}

impl Pane {
    fn title(self) -> &'static str {
        match self {
            Self::Controls => "Controls",
            Self::Scene => "3D view",
            Self::Flat => "Slice",
            Self::Convergence => "Convergence",
            Self::Probe => "Lobes",
            Self::Selection => "Selection probability",
        }
    }
}

/// What panels remember between frames.
struct Memory {
    scene: scene::ScenePanel,
    flat: flat::FlatPanel,
    selection: selection::SelectionPanel,
}

pub struct Panels {
    tree: Tree<Pane>,
    memory: Memory,
}

impl Panels {
    pub fn new(graphics: RenderState) -> Self {
        let memory =
            Memory { scene: scene::ScenePanel::new(graphics), flat: Default::default(), selection: Default::default() };
        Self { tree: first_layout(), memory }
    }

    pub fn show(&mut self, ui: &mut Ui, state: &mut State) {
        if let Some(scene) = self.tree.tiles.find_pane(&Pane::Scene) {
            self.tree.set_visible(scene, state.problem().dimension == 3);
        }
        self.tree.ui(&mut Docking { memory: &mut self.memory, state }, ui);
    }
}

fn first_layout() -> Tree<Pane> {
    fn split(tiles: &mut Tiles<Pane>, direction: LinearDir, parts: &[(TileId, f32)]) -> TileId {
        let mut linear = Linear::new(direction, parts.iter().map(|part| part.0).collect());
        parts.iter().for_each(|&(tile, share)| linear.shares.set_share(tile, share));
        tiles.insert_container(Container::Linear(linear))
    }
    let mut tiles = Tiles::default();
    let [controls, scene, flat, convergence, probe, selection] =
        [Pane::Controls, Pane::Scene, Pane::Flat, Pane::Convergence, Pane::Probe, Pane::Selection]
            .map(|pane| tiles.insert_pane(pane));
    let top = split(&mut tiles, LinearDir::Horizontal, &[(scene, 1.2), (flat, 1.0)]);
    let bottom = split(&mut tiles, LinearDir::Horizontal, &[(convergence, 1.3), (probe, 1.45), (selection, 1.0)]);
    let views = split(&mut tiles, LinearDir::Vertical, &[(top, 1.65), (bottom, 1.0)]);
    let root = split(&mut tiles, LinearDir::Horizontal, &[(controls, 1.0), (views, 4.4)]);
    Tree::new(Id::new("panels"), root, tiles)
}

struct Docking<'a> {
    memory: &'a mut Memory,
    state: &'a mut State,
}

impl egui_tiles::Behavior<Pane> for Docking<'_> {
    fn tab_title_for_pane(&mut self, pane: &Pane) -> WidgetText {
        pane.title().into()
    }

    fn simplification_options(&self) -> SimplificationOptions {
        SimplificationOptions { all_panes_must_have_tabs: true, ..SimplificationOptions::default() }
    }

    fn gap_width(&self, _style: &eframe::egui::Style) -> f32 {
        2.0
    }

    fn min_size(&self) -> f32 {
        120.0
    }

    fn pane_ui(&mut self, ui: &mut Ui, _tile: TileId, pane: &mut Pane) -> UiResponse {
        let rect = ui.max_rect();
        ui.painter().add(Frame::new().fill(ui.visuals().panel_fill).paint(rect));
        let margin = if *pane == Pane::Scene { 0.0 } else { 8.0 };
        let (memory, state) = (&mut *self.memory, &mut *self.state);
        ui.scope_builder(UiBuilder::new().max_rect(rect.shrink(margin)), |ui| match pane {
            Pane::Controls => controls::show(ui, state),
            Pane::Scene => memory.scene.show(ui, state),
            Pane::Flat => memory.flat.show(ui, state),
            Pane::Convergence => convergence::show(ui, state),
            Pane::Probe => probe::show(ui, state),
            Pane::Selection => memory.selection.show(ui, state),
        });
        UiResponse::None
    }
}
