//! Makes faces that meet along a seam share their vertices and edges there.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use rayon::prelude::*;

use super::caps::holes_of;
use super::draft::Draft;
use super::{NARROW_GAP, Sidedness};
use crate::geometry::bvh::Bvh;
use crate::geometry::groups::leaders_within;
use crate::geometry::topology::{Side, balance, unmatched};
use crate::geometry::{Aabb, Bounds, Hinges, Surface, to_segment};

/// In tolerances: how far vertices may move in each round of stitching.
const REACHES: [f64; 3] = [1.0, 2.0, 4.0];

/// The only place where a surface may be open: between some of its vertices, and any that are added
/// later.
pub struct Seam {
    near: Vec<bool>,
}

impl Seam {
    pub fn round(surface: &Surface, faces: impl Iterator<Item = usize>) -> Self {
        let mut near = vec![false; surface.vertices.len()];
        faces
            .flat_map(|face| surface.faces[face])
            .for_each(|corner| near[corner as usize] = true);
        Self { near }
    }

    fn has(&self, vertex: u32) -> bool {
        self.near.get(vertex as usize) != Some(&false)
    }

    /// The hinges on it that pass a test.
    fn hinges(&self, draft: &Draft, wanted: impl Fn(&[Side]) -> bool) -> Vec<Vec<Side>> {
        let dimension = draft.surface.dimension;
        let has_hinge_on_it = |&face: &usize| {
            draft.surface.faces[face][..dimension]
                .iter()
                .filter(|&&corner| self.has(corner))
                .count()
                >= dimension - 1
        };
        let hinges = Hinges::new(draft.surface, draft.walls().filter(has_hinge_on_it));
        let on_it = hinges
            .iter()
            .filter(|sides| sides[0].ends.iter().all(|&end| self.has(end)));
        on_it
            .filter(|sides| wanted(sides))
            .map(<[Side]>::to_vec)
            .collect()
    }

    /// Closes a seam whose faces are all wound out of the domain, and leaves two faces at each of
    /// its hinges.
    pub fn close(&self, draft: &mut Draft) {
        let is_open = |sides: &[Side]| balance(sides) != 0;
        for reach in REACHES {
            if self.hinges(draft, is_open).is_empty() {
                break;
            }
            self.stitch(draft, reach * draft.tolerance, is_open);
        }
        let rim: Vec<Side> = self
            .hinges(draft, is_open)
            .iter()
            .flat_map(|sides| unmatched(sides))
            .collect();
        for hole in holes_of(draft.surface, &rim) {
            let corners = Aabb::around(
                hole.corners
                    .iter()
                    .map(|corner| draft.surface.vertices[corner.vertex as usize]),
            );
            let length = if draft.surface.dimension == 2 {
                1.0
            } else {
                corners.diagonal()
            };
            // Surfaces that cross at a very shallow angle leave slivers, whose caps lie in them.
            if hole.area > NARROW_GAP * length {
                hole.corners
                    .iter()
                    .for_each(|_| draft.defects.open.note(corners.center()));
            }
            hole.cap(draft);
        }
        self.drop_folds(draft);
        self.part_pinches(draft);
    }

    /// Welds the open hinges' vertices that lie within `reach` of each other, and splits their
    /// edges at those that lie within `reach` of them. Returns whether anything changed.
    pub fn stitch(&self, draft: &mut Draft, reach: f64, is_open: impl Fn(&[Side]) -> bool) -> bool {
        let mut open = self.hinges(draft, &is_open);
        let is_welded = weld(draft, &vertices_of(&open), reach);
        if is_welded {
            open = self.hinges(draft, &is_open);
        }
        is_welded | (draft.surface.dimension == 3 && split_edges(draft, &open, reach))
    }

    /// Two faces with the same corners that face opposite ways hold nothing between them.
    fn drop_folds(&self, draft: &mut Draft) {
        for sides in self.hinges(draft, |sides| sides.len() > 2) {
            for (one, other) in sides
                .iter()
                .flat_map(|one| sides.iter().map(move |other| (one, other)))
            {
                let faces = [one.face as usize, other.face as usize];
                let [a, b] = faces.map(|face| draft.surface.faces[face]);
                let is_fold =
                    one.forward != other.forward && a.iter().all(|corner| b.contains(corner));
                if is_fold && faces.iter().all(|&face| draft.is_wall(face)) {
                    draft.mark(&faces, Sidedness::Unused);
                }
            }
        }
    }

    /// Where several wedges of the domain meet at one hinge, gives each its own.
    fn part_pinches(&self, draft: &mut Draft) {
        let mut splits = Splits::new();
        for sides in self.hinges(draft, |sides| sides.len() > 2 && balance(sides) == 0) {
            let [from, to] = sides[0]
                .ends
                .map(|end| draft.surface.vertices[end as usize]);
            for wedge in wedges(draft.surface, &sides).into_iter().skip(1) {
                let own = draft.add_vertex(from.midpoint(to));
                for side in wedge {
                    if draft.surface.dimension == 2 {
                        let corners = &mut draft.surface.faces[side.face as usize];
                        *corners =
                            corners.map(|corner| if corner == side.ends[0] { own } else { corner });
                    } else {
                        splits
                            .entry(side.face as usize)
                            .or_default()
                            .push((side.ends, vec![own]));
                    }
                }
            }
        }
        split_faces(draft, splits);
    }
}

/// The two faces of each wedge of the domain round a hinge.
fn wedges(surface: &Surface, sides: &[Side]) -> Vec<[Side; 2]> {
    let [from, to] = sides[0].ends.map(|end| surface.vertices[end as usize]);
    let axis = if surface.dimension == 2 {
        DVec3::NEG_Z
    } else {
        (to - from).normalize_or(DVec3::Z)
    };
    let right = axis.any_orthonormal_vector();
    let angle = |side: &Side| {
        let way = surface.centroid(side.face as usize) - from;
        way.dot(axis.cross(right)).atan2(way.dot(right))
    };
    let mut round = sides.to_vec();
    round.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    // A face that runs forward along the hinge has the domain at smaller angles.
    let mut wedges: Vec<[Side; 2]> = Vec::new();
    while let Some(at) =
        (0..round.len()).find(|&at| !round[at].forward && round[(at + 1) % round.len()].forward)
    {
        round.rotate_left(at);
        wedges.push([round.remove(0), round.remove(0)]);
    }
    wedges
}

fn vertices_of(hinges: &[Vec<Side>]) -> Vec<u32> {
    let mut vertices: Vec<u32> = hinges.iter().flat_map(|sides| sides[0].ends).collect();
    vertices.sort_unstable();
    vertices.dedup();
    vertices
}

fn weld(draft: &mut Draft, vertices: &[u32], reach: f64) -> bool {
    let points: Vec<DVec3> = vertices
        .iter()
        .map(|&vertex| draft.surface.vertices[vertex as usize])
        .collect();
    let leaders = leaders_within(&points, reach);
    if leaders.iter().enumerate().all(|(at, &leader)| at == leader) {
        return false;
    }
    let mut moved: Vec<u32> = (0..draft.surface.vertices.len() as u32).collect();
    vertices
        .iter()
        .zip(leaders)
        .for_each(|(&vertex, leader)| moved[vertex as usize] = vertices[leader]);
    for face in 0..draft.sidedness.len() {
        if draft.is_wall(face) {
            draft.surface.faces[face] =
                draft.surface.faces[face].map(|corner| moved[corner as usize]);
            if draft.surface.is_collapsed(face) {
                draft.sidedness[face] = Sidedness::Unused;
            }
        }
    }
    true
}

/// For each face, some of its edges by their ends, the lower first, with the vertices that go on
/// them in that order.
type Splits = BTreeMap<usize, Vec<([u32; 2], Vec<u32>)>>;

fn split_edges(draft: &mut Draft, open: &[Vec<Side>], reach: f64) -> bool {
    let vertices = vertices_of(open);
    let point = |vertex: u32| draft.surface.vertices[vertex as usize];
    let around = |&vertex: &u32| Bounds::of_points([point(vertex) - reach, point(vertex) + reach]);
    let tree = Bvh::<4>::build(vertices.iter().map(around).collect(), 4);
    let on_edge = |sides: &Vec<Side>| {
        let (ends, [from, to]) = (sides[0].ends, sides[0].ends.map(point));
        let mut found: Vec<(f64, u32)> = Vec::new();
        tree.visit(
            &mut |_, _, child| child.bounds.in_double().meets_segment(from, to),
            &mut |at| {
                let (share, distance) = to_segment(point(vertices[at]), from, to);
                if distance <= reach && 0.0 < share && share < 1.0 && !ends.contains(&vertices[at])
                {
                    found.push((share, vertices[at]));
                }
            },
        );
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.into_iter().map(|(_, vertex)| vertex).collect()
    };
    let between: Vec<Vec<u32>> = open.par_iter().map(on_edge).collect();
    let mut splits = Splits::new();
    for (sides, between) in open
        .iter()
        .zip(between)
        .filter(|(_, between)| !between.is_empty())
    {
        sides.iter().for_each(|side| {
            splits
                .entry(side.face as usize)
                .or_default()
                .push((side.ends, between.clone()))
        });
    }
    let is_changed = !splits.is_empty();
    split_faces(draft, splits);
    is_changed
}

/// Fans each edge's parts from the opposite corner.
fn split_faces(draft: &mut Draft, splits: Splits) {
    for (face, edges) in splits {
        let mut edges: HashMap<[u32; 2], Vec<u32>> = edges.into_iter().collect();
        let mut waiting = vec![draft.surface.faces[face]];
        draft.sidedness[face] = Sidedness::Unused;
        while let Some([a, b, c]) = waiting.pop() {
            let turns = [[a, b, c], [b, c, a], [c, a, b]].into_iter();
            let mut split = turns.filter_map(|[p, q, apex]| {
                Some(([p, q, apex], edges.remove(&[p.min(q), p.max(q)])?))
            });
            let Some(([from, to, apex], mut path)) = split.next() else {
                draft.add_piece([a, b, c], face);
                continue;
            };
            if from > to {
                path.reverse();
            }
            path = [&[from], &path[..], &[to]].concat();
            waiting.extend(
                path.windows(2)
                    .filter(|pair| !pair.contains(&apex))
                    .map(|pair| [pair[0], pair[1], apex]),
            );
        }
    }
}
