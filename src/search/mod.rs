//! The geometric queries on the CPU, each the twin of one in shaders/lib/bvh.wgsl.

mod among;
mod clearance;
mod discs;
mod memory;
mod packets;
mod robin;
#[cfg(feature = "viewer")]
mod rough;
mod silhouettes;
#[cfg(test)]
mod tests;
mod tree;
mod turns;
mod walk_state;

use std::sync::Arc;

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use crate::geometry::bvh::Bvh;
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::RAY_LIFT;
use crate::method::constants::{LEAST_RADIUS, MOST_SCREENING, SILHOUETTE_SHARE, SOURCE_FREE_SHARE};
use crate::problem::Problem;
use crate::simd::*;
pub use clearance::ClearanceGrid;
use discs::Discs;

use packets::FacePacket;
use robin::RobinBounds;
pub use robin::RobinRadius;
use silhouettes::Silhouettes;
pub use tree::{Cursor, FAR};
use tree::{LEAF, Node, Query, Tree};
pub use walk_state::{Bound, WalkState, circle};

/// From this many faces, a mesh gains more from discs, and from searches that take turns, than they
/// cost.
const FINE: usize = 1 << 18;
/// Points that one thread searches for in turn, each starting from the answer before.
const RUN: usize = 512;
/// A search is exact for this many visits. After them it skips nodes that are nearly as far as its
/// best.
const EXACT_VISITS: u32 = 64;

#[inline(always)]
fn patient(best: f32, visits: u32) -> f32 {
    if visits <= EXACT_VISITS {
        best
    } else {
        best * EXACT_VISITS as f32 / visits as f32
    }
}

/// A tree over faces.
#[derive(Clone)]
pub struct Faces {
    tree: Tree<FacePacket>,
    flat: bool,
    /// For each node of a fine mesh's tree; otherwise empty.
    discs: Vec<Discs>,
    robin: RobinBounds,
}

/// What a search for the nearest face found, and what it proved on the way.
#[derive(Debug, Clone, Copy, Default)]
pub struct Nearest {
    pub leaf: u32,
    /// To the leaf's nearest face.
    pub distance: f32,
    /// No face outside the leaf is nearer than this.
    pub others: f32,
}

impl Nearest {
    /// No face is nearer than this. It equals `distance` unless the search was long.
    #[inline(always)]
    pub fn clearance(&self) -> f32 {
        self.distance.min(self.others)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Hit {
    pub face: usize,
    pub distance: f32,
}

struct NearestQuery<'a, S: Simd> {
    faces: &'a Faces,
    p: Vectors<S>,
    guess: usize,
    leaf: usize,
    best: f32,
    second: f32,
}

impl<S: Simd> NearestQuery<'_, S> {
    #[inline(always)]
    fn answer(&self, skipped: f32) -> Nearest {
        Nearest {
            leaf: self.leaf as u32,
            distance: self.best.sqrt(),
            others: skipped.min(self.second).sqrt(),
        }
    }
}

impl<S: Simd> Query<S> for NearestQuery<'_, S> {
    #[inline(always)]
    fn bounds(&self, index: usize, node: &Node) -> Floats<S> {
        let squares = node.squares(self.p);
        match self.faces.discs.get(index) {
            Some(discs) => squares.max(discs.squares(self.p)),
            None => squares,
        }
    }

    #[inline(always)]
    fn visit(&mut self, leaf: usize) {
        if leaf != self.guess {
            let square = self.faces.tree.leaves[leaf]
                .squares(self.p, self.faces.flat)
                .reduce_min();
            let (leaf, best, beaten) = if square < self.best {
                (leaf, square, self.best)
            } else {
                (self.leaf, self.best, square)
            };
            self.leaf = leaf;
            self.best = best;
            self.second = if beaten < self.second {
                beaten
            } else {
                self.second
            };
        }
    }

    #[inline(always)]
    fn limit(&self, visits: u32) -> f32 {
        patient(self.best, visits)
    }
}

struct RayQuery<'a, S: Simd> {
    faces: &'a Faces,
    origin: Vectors<S>,
    direction: Vectors<S>,
    inverse: Vectors<S>,
    hit: Option<(usize, usize)>,
    best: f32,
}

impl<S: Simd> Query<S> for RayQuery<'_, S> {
    #[inline(always)]
    fn bounds(&self, _index: usize, node: &Node) -> Floats<S> {
        let simd = self.origin.x.simd;
        let low = Vectors::load(simd, &node.low) - self.origin;
        let high = Vectors::load(simd, &node.high) - self.origin;
        let x = self.inverse.x;
        let y = self.inverse.y;
        let z = self.inverse.z;
        let x = (low.x * x, high.x * x);
        let y = (low.y * y, high.y * y);
        let z = (low.z * z, high.z * z);
        let enter = x.0.min(x.1).max(y.0.min(y.1)).max(z.0.min(z.1).max(0.0));
        let leave = x.0.max(x.1).min(y.0.max(y.1)).min(z.0.max(z.1));
        (enter.simd_le(leave) & low.x.simd_le(high.x)).select(enter, splat(simd, FAR))
    }

    #[inline(always)]
    fn visit(&mut self, leaf: usize) {
        let (distance, lane) =
            least(self.faces.tree.leaves[leaf].exits(self.origin, self.direction, self.faces.flat));
        if distance < self.best {
            self.hit = Some((leaf, lane));
            self.best = distance;
        }
    }

    #[inline(always)]
    fn limit(&self, _visits: u32) -> f32 {
        self.best
    }
}

impl Faces {
    fn new(faces: &[Face], dimension: usize, fine: bool, has_robin: bool) -> Self {
        let bvh = Bvh::build(faces.iter().map(Face::bounds).collect(), WIDTH);
        let pack =
            |members: [u32; WIDTH]| FacePacket::new(members.map(|face| &faces[face as usize]));
        let discs = if fine {
            Discs::of_tree(&bvh, faces)
        } else {
            Vec::new()
        };
        let tree = Tree::new(&bvh, |face| faces[face as usize].flux_area(), pack);
        let robin = if has_robin {
            RobinBounds::new(&bvh, faces, &tree.members)
        } else {
            RobinBounds::default()
        };
        Self {
            tree,
            flat: dimension == 2,
            discs,
            robin,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.tree.leaves.is_empty()
    }

    /// Whether `nearest_to_each` is faster than one search after another.
    pub fn is_fine(&self) -> bool {
        !self.discs.is_empty()
    }

    /// `known` is an earlier answer whose `others` still holds at `p`. Often it proves that no
    /// search is needed.
    #[inline(always)]
    pub fn nearest<S: Simd>(
        &self,
        simd: S,
        cursor: &mut Cursor,
        p: Vec3,
        mut known: Nearest,
    ) -> Nearest {
        let Some(mut query) = self.query_unless_known(simd, cursor, p, &mut known) else {
            return known;
        };
        let skipped = cursor.search(&self.tree.nodes, &mut query);
        query.answer(skipped)
    }

    /// No face is nearer than this, which is at most the diagonal. `guess` is the answer for any
    /// other point.
    #[inline(always)]
    fn clearance<S: Simd>(
        &self,
        simd: S,
        cursor: &mut Cursor,
        p: Vec3,
        guess: &mut Nearest,
    ) -> f32 {
        if self.is_empty() {
            return 1.0;
        }
        *guess = self.nearest(
            simd,
            cursor,
            p,
            Nearest {
                others: 0.0,
                ..*guess
            },
        );
        guess.clearance()
    }

    /// With `None`, `known` has become the answer.
    #[inline(always)]
    fn query_unless_known<S: Simd>(
        &self,
        simd: S,
        cursor: &mut Cursor,
        p: Vec3,
        known: &mut Nearest,
    ) -> Option<NearestQuery<'_, S>> {
        let p = Vectors::splat(simd, p);
        let guess = known.leaf as usize;
        let best = self.tree.leaves[guess].squares(p, self.flat).reduce_min();
        if best < known.others * known.others.abs() {
            cursor.queries += 1;
            cursor.visits += 1;
            known.distance = best.sqrt();
            return None;
        }
        Some(NearestQuery {
            faces: self,
            p,
            guess,
            leaf: guess,
            best,
            second: FAR,
        })
    }

    /// `None` if there is no face.
    pub fn nearest_face(&self, p: Vec3) -> Option<usize> {
        let mut cursor = Cursor::default();
        let found = || dispatch!(Level::new(), simd => self.nearest_in(simd, self.nearest(simd, &mut cursor, p, Nearest::default()).leaf, p));
        (!self.is_empty()).then(found)
    }

    /// The index of a leaf's nearest face.
    #[inline(always)]
    pub fn nearest_in<S: Simd>(&self, simd: S, leaf: u32, p: Vec3) -> usize {
        let (_, lane) =
            least(self.tree.leaves[leaf as usize].squares(Vectors::splat(simd, p), self.flat));
        self.tree.members[leaf as usize][lane] as usize
    }

    /// The first face through which a ray leaves the domain within `limit`.
    #[inline(always)]
    pub fn cast<S: Simd>(
        &self,
        simd: S,
        cursor: &mut Cursor,
        origin: Vec3,
        direction: Vec3,
        limit: f32,
    ) -> Option<Hit> {
        let inverse = Vec3::select(
            direction.abs().cmplt(Vec3::splat(1e-12)),
            Vec3::splat(1e-12),
            direction,
        )
        .recip();
        let mut query = RayQuery {
            faces: self,
            origin: Vectors::splat(simd, origin),
            direction: Vectors::splat(simd, direction),
            inverse: Vectors::splat(simd, inverse),
            hit: None,
            best: limit,
        };
        cursor.search(&self.tree.nodes, &mut query);
        let (leaf, lane) = query.hit?;
        Some(Hit {
            face: self.tree.members[leaf][lane] as usize,
            distance: query.best,
        })
    }

    /// The same for one ray alone.
    pub fn first_hit(&self, origin: Vec3, direction: Vec3, limit: f32) -> Option<Hit> {
        dispatch!(Level::new(), simd => self.cast(simd, &mut Cursor::default(), origin, direction, limit))
    }

    /// A face with flux that meets the ball, and the probability that it was the one picked.
    #[inline(always)]
    pub fn pick_flux_face<S: Simd>(
        &self,
        simd: S,
        faces: &[Face],
        p: Vec3,
        radius: f32,
        mut u: [f32; 2],
    ) -> Option<(usize, f32)> {
        let p = Vectors::splat(simd, p);
        let reach = if self.flat {
            3.0 * radius
        } else {
            4.0 * radius * radius
        };
        let mut child = 0;
        let mut probability = 1.0;
        while child < LEAF {
            let node = &self.tree.nodes[child as usize];
            let (lane, share, rest) = pick(
                load(simd, &node.flux_area).min(reach),
                node.squares(p),
                radius,
                u[0],
            )?;
            child = node.children[lane];
            probability *= share;
            u = [u[1], rest];
        }
        let leaf = (child - LEAF) as usize;
        let members = &self.tree.members[leaf];
        let mut areas = [0.0; WIDTH];
        for lane in (0..WIDTH).filter(|&lane| lane == 0 || members[lane] != members[lane - 1]) {
            areas[lane] = faces[members[lane] as usize].flux_area();
        }
        let (lane, share, _) = pick(
            load(simd, &areas).min(reach),
            self.tree.leaves[leaf].squares(p, self.flat),
            radius,
            u[0],
        )?;
        Some((members[lane] as usize, probability * share))
    }
}

/// Picks a lane by its area and nearness. Returns it, its probability, and `u` made uniform again.
#[inline(always)]
fn pick<S: Simd>(
    areas: Floats<S>,
    squares: Floats<S>,
    radius: f32,
    u: f32,
) -> Option<(usize, f32, f32)> {
    let near = (squares.sqrt() * radius.recip()).min(1.0);
    let near = squares
        .simd_lt(radius * radius)
        .select(near, splat(near.simd, 1.0));
    let weights = (areas * (1.0 - near) / (near + 0.25)).to_array();
    let mut below = [0.0; WIDTH];
    let mut total = 0.0;
    for lane in 0..WIDTH {
        below[lane] = total;
        total += weights[lane];
    }
    let passed =
        load(near.simd, &below).simd_le(u * total) & load(near.simd, &weights).simd_gt(0.0);
    let lane = passed.to_bitmask().checked_ilog2()? as usize % WIDTH;
    Some((
        lane,
        weights[lane] / total,
        ((u * total - below[lane]) / weights[lane]).min(1.0),
    ))
}

/// A problem, with the trees that answer queries about its boundary.
pub struct Search {
    pub problem: Arc<Problem>,
    pub absorbing: Faces,
    pub reflecting: Faces,
    pub silhouettes: Silhouettes,
    pub grid: ClearanceGrid,
    /// Whether any Neumann face has a flux.
    pub has_flux: bool,
    /// Of a star.
    pub largest_radius: f32,
    /// Of the step off a Robin face, within which screening must be slight.
    pub hop_radius: f32,
}

impl Search {
    pub fn new(problem: &Arc<Problem>) -> Arc<Self> {
        let tree = |faces: &[Face], has_robin: bool| {
            Faces::new(
                faces,
                problem.dimension,
                problem.dimension == 3 && faces.len() >= FINE,
                has_robin,
            )
        };
        let absorbing = tree(&problem.absorbing, false);
        let reflecting = tree(&problem.reflecting, problem.has_robin());
        let grid = ClearanceGrid::new(problem, [&absorbing, &reflecting]);
        let silhouettes = Silhouettes::new(&problem.silhouette_edges);
        Self::from_parts(problem, [absorbing, reflecting], silhouettes, grid)
    }

    fn from_parts(
        problem: &Arc<Problem>,
        [absorbing, reflecting]: [Faces; 2],
        silhouettes: Silhouettes,
        grid: ClearanceGrid,
    ) -> Arc<Self> {
        let largest_radius = (MOST_SCREENING / problem.screening).sqrt().min(1.0);
        Arc::new(Self {
            problem: problem.clone(),
            absorbing,
            reflecting,
            silhouettes,
            grid,
            has_flux: problem.has_flux(),
            largest_radius,
            hop_radius: LEAST_RADIUS.min(0.05 * largest_radius),
        })
    }

    /// Of a point of the domain: that behind the first face that a ray from it meets.
    #[inline(always)]
    pub fn region_at<S: Simd>(&self, simd: S, cursor: &mut Cursor, p: Vec3) -> usize {
        let problem = &*self.problem;
        let way = if problem.dimension == 2 {
            Vec3::new(0.8602, 0.51, 0.0)
        } else {
            Vec3::new(0.5377, 0.3188, 0.7805)
        };
        let wall = self.reflecting.cast(simd, cursor, p, way, 3.0);
        let other = self
            .absorbing
            .cast(simd, cursor, p, way, wall.map_or(3.0, |hit| hit.distance));
        let first = other
            .map(|hit| &problem.absorbing[hit.face])
            .or(wall.map(|hit| &problem.reflecting[hit.face]));
        first.map_or(0, |face| problem.region_behind(face))
    }

    /// The nearest reflecting face.
    pub fn nearest_wall(&self, p: Vec3) -> Option<usize> {
        self.reflecting.nearest_face(p)
    }

    /// Whether a Neumann face with flux is this near. The reach must be so small that few others
    /// are.
    pub fn has_flux_within(&self, p: Vec3, reach: f32) -> bool {
        let tree = &self.reflecting;
        let faces = &self.problem.reflecting;
        let finds = |u: f32| dispatch!(Level::new(), simd => tree.pick_flux_face(simd, faces, p, reach, [u; 2]));
        [0.1, 0.35, 0.65, 0.9]
            .into_iter()
            .any(|u| finds(u).is_some())
    }

    /// One ray against the reflecting faces.
    pub fn cast(&self, origin: Vec3, direction: Vec3, limit: f32) -> Option<Hit> {
        self.reflecting.first_hit(origin, direction, limit)
    }

    /// The first face of any kind that a ray from within the domain meets, and the distance to it.
    pub fn first_face(&self, origin: Vec3, direction: Vec3, limit: f32) -> Option<(&Face, f32)> {
        let Problem {
            absorbing,
            reflecting,
            ..
        } = &*self.problem;
        let wall = self
            .cast(origin, direction, limit)
            .map(|hit| (&reflecting[hit.face], hit.distance));
        let front = self
            .absorbing
            .first_hit(origin, direction, limit)
            .map(|hit| (&absorbing[hit.face], hit.distance));
        // An absorbing sheet is there only once, and is met from behind by a ray that comes back.
        let back = self
            .absorbing
            .first_hit(origin + limit * direction, -direction, limit);
        let back = back
            .map(|hit| (&absorbing[hit.face], limit - hit.distance))
            .filter(|(face, _)| face.sheet != 0);
        [wall, front, back]
            .into_iter()
            .flatten()
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// A star stops short of a silhouette, which keeps the next point off it. `radius` reaches no
    /// absorbing face.
    #[inline(always)]
    pub fn star_radius<S: Simd>(&self, simd: S, cursor: &mut Cursor, p: Vec3, radius: f32) -> f32 {
        let silhouette =
            self.silhouettes
                .silhouette_distance(simd, cursor, p, radius / SILHOUETTE_SHARE);
        (SILHOUETTE_SHARE * silhouette)
            .max(LEAST_RADIUS)
            .min(radius)
    }

    /// The radius of the star at each point, in place of its fourth component.
    pub fn stars(&self, points: &[Vec4]) -> Vec<Vec4> {
        let level = Level::new();
        let mut stars = points.to_vec();
        stars.par_chunks_mut(RUN).for_each(|stars| {
            let mut cursor = Cursor::default();
            let mut nearest = Nearest::default();
            dispatch!(level, simd => for star in stars {
                let clearance = self.absorbing.clearance(simd, &mut cursor, star.truncate(), &mut nearest).min(self.largest_radius);
                let mut radius = self.star_radius(simd, &mut cursor, star.truncate(), clearance);
                if !self.reflecting.robin.is_empty() {
                    radius = match self.reflecting.robin_radius(simd, &mut cursor, star.truncate(), radius) {
                        RobinRadius::Radius(allowed) => allowed,
                        RobinRadius::Touching(_) => radius.min(self.hop_radius),
                    };
                }
                star.w = radius;
            });
        });
        stars
    }

    /// For each point, the radius of a ball round it that meets no face, and keeps away from the
    /// point sources.
    pub fn empty_radii(&self, points: &[Vec3]) -> Vec<f32> {
        let level = Level::new();
        let mut radii = vec![0.0; points.len()];
        radii.par_chunks_mut(RUN).zip(points.par_chunks(RUN)).for_each(|(radii, points)| {
            let mut cursor = Cursor::default();
            let mut nearest = [Nearest::default(); 2];
            dispatch!(level, simd => for (radius, &p) in radii.iter_mut().zip(points) {
                let absorbing = self.absorbing.clearance(simd, &mut cursor, p, &mut nearest[0]);
                *radius = absorbing.min(self.reflecting.clearance(simd, &mut cursor, p, &mut nearest[1]) - RAY_LIFT);
                for source in &self.problem.point_sources {
                    *radius = radius.min(SOURCE_FREE_SHARE * p.distance(source.at.as_vec3()));
                }
            });
        });
        radii
    }
}
