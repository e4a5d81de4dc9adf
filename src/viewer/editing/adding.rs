//! Edits that add shapes, meshes, strokes and paint to a scene.

use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3, Vec3};
use toml_edit::{InlineTable, Item, Table, Value};

use super::document::{Document, List, Selector};
use super::figure::{Digits, Figure};
use super::ink::{Ink, Stuff, written_sides};
use super::model::Model;
use super::moving::{add_motion, edit_selection};
use crate::geometry::{Aabb, Slice};
use crate::method::Pixels;
use crate::scene::rounded;
use crate::scene::transform::Motion;

/// A new shape looks for room at this many pixels along the slice.
const PLACES_ACROSS: usize = 33;
/// Its radius is this share of the room there, and at most this share of the slice's shorter side.
const SHARE_OF_ROOM: f64 = 0.6;
const SHARE_OF_SLICE: f64 = 0.07;
/// A disc with two colours is a polyline of this many sides.
const RING_SIDES: usize = 64;

impl Model {
    /// Returns the centre and the radius of a ball that fits where the slice has most room.
    pub fn room_on(&self, slice: &Slice) -> (DVec3, f64) {
        let problem = &self.problem;
        let pixels = Pixels::new(problem, *slice, slice.resolution(PLACES_ACROSS));
        let points: Vec<Vec3> = pixels.starts.iter().map(|start| start.truncate()).collect();
        let largest = SHARE_OF_SLICE * 2.0 * slice.u.length().min(slice.v.length());
        let room_at = |(point, radius): (usize, f32)| {
            let place = pixels.world_position(point);
            // In open space there is most room far away, so the slice's edge bounds it too.
            let inset = 1.0 - 2.0 * (slice.locate(place) - 0.5).abs().max_element();
            let to_edge = inset * slice.u.length().min(slice.v.length());
            (place, to_edge.min(f64::from(radius) * problem.frame.scale))
        };
        let rooms = self
            .search
            .empty_radii(&points)
            .into_iter()
            .enumerate()
            .map(room_at);
        let best = rooms
            .filter(|(_, room)| *room > 0.0)
            .max_by(|a, b| a.1.total_cmp(&b.1));
        let (center, room) = best.unwrap_or((slice.center, f64::INFINITY));
        let radius = largest.min(SHARE_OF_ROOM * room);
        (
            center.map(|part| rounded(part, radius)),
            rounded(radius, 10.0 * radius),
        )
    }
}

impl Document {
    /// Returns the new thing's name.
    pub fn add_figure(&mut self, model: &Model, figure: &Figure, ink: &Ink) -> String {
        let problem = &model.problem;
        let name = self.unused_name(model, figure.noun(problem.dimension));
        let mut table = Table::from_iter([("name", &name)]);
        if ink.stuff == Stuff::Colour && problem.dimension == 2 {
            as_polyline(figure).write(&mut table, Digits::of(problem));
            table["colors"] = written_sides(ink.colours).into();
            self.edit_list(List::Boundaries, |tables| tables.push(table));
        } else {
            // Only what is closed can hold a material.
            let figure = match figure {
                Figure::Polyline(points) if ink.stuff == Stuff::Material && !figure.is_closed() => {
                    &Figure::Polyline([points, &points[..1]].concat())
                }
                _ => figure,
            };
            figure.write(&mut table, Digits::of(problem));
            self.add_made_of(model, table, ink, figure.is_closed());
        }
        name
    }

    /// An edit that has yet to load may have taken a name too.
    fn unused_name(&self, model: &Model, noun: &str) -> String {
        let tables = || {
            self.list(List::Boundaries)
                .chain(self.list(List::Materials))
        };
        let is_free = |name: &String| {
            let is_written =
                tables().any(|table| table.get("name").and_then(Item::as_str) == Some(name));
            !is_written
                && model
                    .contents
                    .things
                    .iter()
                    .all(|thing| thing.name != *name)
        };
        (1..)
            .map(|number| format!("{noun} {number}"))
            .find(is_free)
            .unwrap_or_default()
    }

    fn add_made_of(&mut self, model: &Model, mut table: Table, ink: &Ink, is_closed: bool) {
        let Some((kind, value)) = ink.condition() else {
            table["conductivity"] = ink.conductivity.into();
            // It goes before the other materials, so that it is all its own.
            return self.edit_list(List::Materials, |tables| {
                table.set_position(tables.first().and_then(Table::position));
                tables.insert(0, table);
            });
        };
        if is_closed {
            table["role"] = model.problem.obstacle_role().name().into();
        }
        table[kind.key()] = value.into();
        self.edit_list(List::Boundaries, |tables| tables.push(table));
    }

    /// Adds a mesh with these bounds. Unless it lies in the domain already, it is fitted into `room`.
    pub fn add_mesh(
        &mut self,
        model: &Model,
        (file, bounds): (&str, Aabb),
        room: (DVec3, f64),
        ink: &Ink,
    ) {
        let problem = &model.problem;
        self.add_made_of(model, Table::from_iter([("mesh", file)]), ink, true);
        let (center, radius) = room;
        let extent = problem.extent.grown(1e-6 * problem.frame.scale);
        let has_room = extent.holds(bounds.min) && extent.holds(bounds.max);
        let share = bounds.diagonal() / problem.extent.diagonal();
        if has_room && (0.01..0.9).contains(&share) && problem.contains_listed(bounds.center()) {
            return;
        }
        let scale = 3.0 * radius / bounds.diagonal();
        let shrinking = Motion::about(bounds.center(), rounded(scale, scale), DQuat::IDENTITY);
        let motion = Motion::shifting(center - bounds.center()).after(&shrinking);
        let mut table = Table::from_iter([("mesh", file)]);
        add_motion(&mut table, &motion, bounds.center(), Digits::of(problem));
        self.edit_list(List::Transforms, |tables| tables.push(table));
    }

    /// Paints paths on the shape whose first entry is `first`. The paint joins that entry if it is the
    /// same paint, and otherwise goes before it, and so on top.
    pub fn paint(
        &mut self,
        model: &Model,
        first: usize,
        paths: &[Vec<DVec3>],
        radius: f64,
        ink: &Ink,
    ) {
        let Some((kind, value)) = ink.condition() else {
            return;
        };
        let digits = Digits::of(&model.problem);
        let item = |path: &Vec<DVec3>| -> InlineTable {
            let short: Vec<DVec3> = path
                .iter()
                .map(|point| point.map(|part| rounded(part, radius)))
                .collect();
            let keys: [(&str, Value); 2] = [
                ("stroke", digits.points(&short)),
                ("radius", digits.length(radius)),
            ];
            keys.into_iter().collect()
        };
        let Some(top) = self.table_mut(List::Boundaries, first) else {
            return;
        };
        let written = |item: &Item| item.to_string().trim().to_owned();
        let is_alike = top.get(kind.key()).map(written) == Some(value.to_string());
        if is_alike
            && top.contains_key("select")
            && !top.contains_key("group")
            && !top.contains_key("where")
        {
            edit_selection(top, |items| {
                items.extend(paths.iter().map(|path| item(path).into_table()))
            });
            self.drop_reference();
        } else {
            self.add_entry(
                first,
                Selector::Items(paths.iter().map(item).collect()),
                kind,
                value,
            );
        }
    }
}

fn as_polyline(figure: &Figure) -> Figure {
    let mut points: Vec<DVec3> = match figure {
        Figure::Polyline(_) => return figure.clone(),
        Figure::Ball { center, radius } => {
            let way =
                |side: usize| DVec2::from_angle(TAU * side as f64 / RING_SIDES as f64).extend(0.0);
            (0..RING_SIDES)
                .map(|side| center + radius * way(side))
                .collect()
        }
        Figure::Box { corners, .. } => {
            let Aabb { min, max } = *corners;
            vec![min, min.with_x(max.x), max, min.with_y(max.y)]
        }
    };
    points.push(points[0]);
    Figure::Polyline(points)
}
