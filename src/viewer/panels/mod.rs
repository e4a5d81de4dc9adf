//! The panels, and how they are docked.

mod bench;
pub mod canvas;
mod convergence;
mod editor;
pub mod figures;
mod flat;
pub mod hand;
mod line;
mod marks;
mod origins;
mod point_sources;
mod polar;
mod probe;
pub mod scene;
mod selection;
mod slice;
mod solver;
mod statistics;
mod steps;
pub mod theme;
mod totals;
mod view;
mod volume;
pub mod walks;
pub mod widgets;

use eframe::egui::{Frame, Id, Rect, ScrollArea, Ui, UiBuilder, WidgetText};
use egui_tiles::{
    Container, Linear, LinearDir, SimplificationOptions, Tile, TileId, Tiles, Tree, UiResponse,
};
use serde::{Deserialize, Serialize};

use super::stage::renderer::Renderer;
use super::state::State;
use super::worker::request::Overlay;
use super::worker::snapshot::Snapshot;
use line::LineDrag;
use slice::SlicePainter;
use walks::WalkPlayer;

/// Stored layouts hold these names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Pane {
    Solver,
    View,
    Boundaries,
    Scene,
    Flat,
    ErrorByWalks,
    ErrorByTime,
    Statistics,
    Selection,
    Probe,
    Line,
    Totals,
    Steps,
    Origins,
    Bench,
}

impl Pane {
    /// Those that every stored layout has.
    const FIRST: [Self; 10] = {
        use Pane::*;
        [
            Solver,
            View,
            Boundaries,
            Scene,
            Flat,
            ErrorByWalks,
            ErrorByTime,
            Statistics,
            Selection,
            Probe,
        ]
    };

    fn title(self) -> &'static str {
        match self {
            Self::Solver => "Solver",
            Self::View => "Display",
            Self::Boundaries => "Edit",
            Self::Scene => "3D view",
            Self::Flat => "Slice",
            Self::ErrorByWalks => "Error by walks",
            Self::ErrorByTime => "Error by time",
            Self::Statistics => "Statistics",
            Self::Selection => "Selection probability",
            Self::Probe => "Probe",
            Self::Line => "Line",
            Self::Totals => "Totals",
            Self::Steps => "Step by step",
            Self::Origins => "Where u comes from",
            Self::Bench => "Ablation bench",
        }
    }
}

/// What panels remember between frames.
struct Memory {
    scene: scene::ScenePanel,
    selection: selection::SelectionPanel,
    probe: probe::ProbePanel,
    bench: bench::BenchPanel,
    slice_painter: SlicePainter,
    player: WalkPlayer,
    flat_line: LineDrag,
    flat_hand: hand::Hand,
    flat_view: Option<Rect>,
    /// Where each pane was drawn in the last frame.
    drawn: Vec<(Pane, Rect)>,
}

pub struct Panels {
    tree: Tree<Pane>,
    presentation: Tree<Pane>,
    bench: Tree<Pane>,
    memory: Memory,
}

impl Panels {
    /// A stored layout is used if it has every panel.
    pub fn new(renderer: Renderer, layout: &serde_json::Value) -> Self {
        let is_whole = |tree: &Tree<Pane>| {
            Pane::FIRST
                .iter()
                .all(|pane| tree.tiles.find_pane(pane).is_some())
        };
        let tree = Tree::deserialize(layout)
            .ok()
            .filter(is_whole)
            .unwrap_or_else(first_layout);
        let (selection, probe, slice_painter, player, flat_line, drawn) = Default::default();
        let memory = Memory {
            scene: scene::ScenePanel::new(renderer),
            selection,
            probe,
            bench: bench::BenchPanel::default(),
            slice_painter,
            player,
            flat_line,
            flat_hand: hand::Hand::default(),
            flat_view: None,
            drawn,
        };
        Self {
            tree,
            presentation: presentation_layout(),
            bench: bench_layout(),
            memory,
        }
    }

    pub fn layout(&self) -> serde_json::Value {
        serde_json::to_value(&self.tree).unwrap_or_default()
    }

    pub fn reset_layout(&mut self) {
        self.tree = first_layout();
    }

    pub fn rect_of(&self, pane: Pane) -> Option<Rect> {
        self.memory
            .drawn
            .iter()
            .find(|drawn| drawn.0 == pane)
            .map(|drawn| drawn.1)
    }

    /// Returns where the flat view last had its picture and its colour bar.
    pub fn flat_view(&self) -> Option<Rect> {
        self.memory.flat_view
    }

    #[cfg(test)]
    pub fn player(&self) -> &WalkPlayer {
        &self.memory.player
    }

    pub fn show(&mut self, ui: &mut Ui, state: &mut State) {
        totals::write_report(state);
        // The pointer works the editor's tool while that is in view. A presentation has only the tool.
        let is_summoned = std::mem::take(&mut state.editor.is_summoned);
        if is_summoned {
            self.tree
                .make_active(|_, tile| matches!(tile, Tile::Pane(Pane::Boundaries)));
        }
        if state.presenting {
            state.editor.is_open |= is_summoned;
        } else {
            state.editor.is_open = self.rect_of(Pane::Boundaries).is_some();
        }
        self.memory.drawn.clear();
        let tree = if state.bench.is_open {
            &mut self.bench
        } else if state.presenting {
            &mut self.presentation
        } else {
            &mut self.tree
        };
        let is_solid = state.problem().dimension == 3;
        // Walks side by side need the room of both views.
        let is_split = is_solid && scene::views(state, Rect::ZERO).len() > 1;
        // The grid has no field to show, and the panels of those walks need the map's room too.
        let has_walks = !state
            .snapshot
            .as_ref()
            .is_some_and(|snapshot| snapshot.is_all_hybrid());
        let mut panes = vec![(Pane::Scene, is_solid), (Pane::Flat, !is_split)];
        // Walks may stand in for the grid during a drag, and the view must not move under the pointer.
        let is_passing = |snapshot: &Snapshot| snapshot.request.job.is_passing;
        if state.drag.is_none() && !state.snapshot.as_deref().is_some_and(is_passing) {
            panes.push((Pane::Probe, has_walks));
            panes.push((Pane::Selection, has_walks && !state.display.shows_lanes()));
        }
        for (pane, is_visible) in panes {
            tree.tiles
                .find_pane(&pane)
                .into_iter()
                .for_each(|tile| tree.set_visible(tile, is_visible));
        }
        if is_split {
            tree.make_active(|_, tile| matches!(tile, Tile::Pane(Pane::Scene)));
        }
        for (pane, overlay) in [
            (Pane::Line, Overlay::Line),
            (Pane::Totals, Overlay::Totals),
            (Pane::Steps, Overlay::Walks),
            (Pane::Origins, Overlay::Origins),
        ] {
            show_optional(tree, pane, state.shows(overlay) && !state.bench.is_open);
        }
        tree.ui(
            &mut Docking {
                memory: &mut self.memory,
                state,
            },
            ui,
        );
        if !state.presenting && state.editor.is_open != self.rect_of(Pane::Boundaries).is_some() {
            ui.request_repaint();
        }
    }
}

/// For a panel that is there only while its overlay is on. It first comes as a tab beside the plot
/// of the error.
fn show_optional(tree: &mut Tree<Pane>, pane: Pane, is_shown: bool) {
    let found = tree.tiles.find_pane(&pane);
    if is_shown == found.is_some_and(|tile| tree.is_visible(tile)) {
        return;
    }
    let tile = found.unwrap_or_else(|| {
        let (tile, plot) = (
            tree.tiles.insert_pane(pane),
            tree.tiles.find_pane(&Pane::ErrorByWalks),
        );
        let parent = plot.and_then(|plot| tree.tiles.parent_of(plot));
        if let Some(Tile::Container(tabs)) = parent.and_then(|parent| tree.tiles.get_mut(parent)) {
            tabs.add_child(tile);
        }
        tile
    });
    tree.set_visible(tile, is_shown);
    if is_shown {
        tree.make_active(|id, _| id == tile);
    }
}

fn split(tiles: &mut Tiles<Pane>, direction: LinearDir, parts: &[(TileId, f32)]) -> TileId {
    let mut linear = Linear::new(direction, parts.iter().map(|part| part.0).collect());
    parts
        .iter()
        .for_each(|&(tile, share)| linear.shares.set_share(tile, share));
    tiles.insert_container(Container::Linear(linear))
}

fn tabs(tiles: &mut Tiles<Pane>, panes: &[Pane]) -> TileId {
    let panes = panes.iter().map(|&pane| tiles.insert_pane(pane)).collect();
    tiles.insert_tab_tile(panes)
}

fn first_layout() -> Tree<Pane> {
    use Pane::*;
    let mut tiles = Tiles::default();
    let groups: [&[Pane]; 6] = [
        &[Solver, View, Boundaries],
        &[Scene],
        &[Flat],
        &[ErrorByWalks, ErrorByTime, Statistics],
        &[Selection],
        &[Probe],
    ];
    let [controls, scene, flat, plots, selection, probe] =
        groups.map(|panes| tabs(&mut tiles, panes));
    let top = split(
        &mut tiles,
        LinearDir::Horizontal,
        &[(scene, 1.0), (flat, 1.05)],
    );
    let bottom = split(
        &mut tiles,
        LinearDir::Horizontal,
        &[(plots, 1.9), (selection, 1.0)],
    );
    let middle = split(
        &mut tiles,
        LinearDir::Vertical,
        &[(top, 1.7), (bottom, 1.0)],
    );
    let root = split(
        &mut tiles,
        LinearDir::Horizontal,
        &[(controls, 0.94), (middle, 3.5), (probe, 0.94)],
    );
    Tree::new(Id::unique("panels"), root, tiles)
}

fn presentation_layout() -> Tree<Pane> {
    use Pane::*;
    let mut tiles = Tiles::default();
    let [scene, flat, plot, selection, probe] =
        [Scene, Flat, ErrorByWalks, Selection, Probe].map(|pane| tabs(&mut tiles, &[pane]));
    let left = split(
        &mut tiles,
        LinearDir::Vertical,
        &[(scene, 1.0), (plot, 1.0)],
    );
    let right = split(
        &mut tiles,
        LinearDir::Vertical,
        &[(probe, 2.0), (selection, 1.0)],
    );
    let root = split(
        &mut tiles,
        LinearDir::Horizontal,
        &[(left, 1.25), (flat, 2.0), (right, 1.05)],
    );
    Tree::new(Id::unique("presentation"), root, tiles)
}

fn bench_layout() -> Tree<Pane> {
    let mut tiles = Tiles::default();
    let [solver, bench] = [Pane::Solver, Pane::Bench].map(|pane| tabs(&mut tiles, &[pane]));
    let root = split(
        &mut tiles,
        LinearDir::Horizontal,
        &[(solver, 1.0), (bench, 4.2)],
    );
    Tree::new(Id::unique("bench"), root, tiles)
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
        SimplificationOptions {
            all_panes_must_have_tabs: true,
            ..SimplificationOptions::default()
        }
    }

    fn is_tab_bar_visible(&self, _tile: TileId, _tabs: &egui_tiles::Tabs) -> bool {
        !self.state.presenting
    }

    fn gap_width(&self, _style: &eframe::egui::Style) -> f32 {
        2.0
    }

    fn min_size(&self) -> f32 {
        120.0
    }

    fn pane_ui(&mut self, ui: &mut Ui, _tile: TileId, pane: &mut Pane) -> UiResponse {
        let (memory, state, rect) = (&mut *self.memory, &mut *self.state, ui.max_rect());
        memory.drawn.push((*pane, rect));
        ui.painter()
            .add(Frame::new().fill(ui.visuals().panel_fill).paint(rect));
        let margin = if *pane == Pane::Scene { 0.0 } else { 8.0 };
        let scrolled = |ui: &mut Ui, show: &mut dyn FnMut(&mut Ui)| {
            _ = ScrollArea::vertical().auto_shrink(false).show(ui, show)
        };
        ui.scope_builder(
            UiBuilder::new().max_rect(rect.shrink(margin)),
            |ui| match pane {
                Pane::Solver => scrolled(ui, &mut |ui| solver::show(ui, state)),
                Pane::View => scrolled(ui, &mut |ui| view::show(ui, state)),
                Pane::Boundaries => {
                    editor::footer(ui, state);
                    scrolled(ui, &mut |ui| editor::show(ui, state));
                }
                Pane::Scene => {
                    memory
                        .scene
                        .show(ui, state, &mut memory.slice_painter, &mut memory.player)
                }
                Pane::Flat => flat::show(ui, state, memory),
                Pane::Line => line::show(ui, state),
                Pane::Totals => totals::show(ui, state),
                Pane::ErrorByWalks => convergence::show(ui, state, false),
                Pane::ErrorByTime => convergence::show(ui, state, true),
                Pane::Steps => steps::show(ui, state, &mut memory.player),
                Pane::Origins => origins::show(ui, state),
                Pane::Bench => memory.bench.show(ui, state),
                Pane::Statistics => statistics::show(ui, state),
                Pane::Selection => memory.selection.show(ui, state),
                Pane::Probe => scrolled(ui, &mut |ui| memory.probe.show(ui, state)),
            },
        );
        UiResponse::None
    }
}
