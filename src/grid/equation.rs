//! What the equation and the boundary conditions add to one part, and how far a quadratic is from
//! meeting them there.
//!
//! Each wall has the condition `a ∂u/∂n + b u = d`. It is scaled so that `aγ + b = 1`, where γ is
//! the wall's penalty:
//!
//! | Wall | a | b | d |
//! | --- | --- | --- | --- |
//! | Dirichlet | 0 | 1 | g |
//! | Robin, and Neumann with κ = 0 | 1 / (κ + γ) | κ / (κ + γ) | h / (κ + γ) |
//!
//! Multiply `Δu − σu = f` by a test function v, and integrate by parts. Then add the wall's
//! residual, which is zero for the true solution, against `γv − ∂v/∂n`. That makes the form
//! symmetric and positive for every κ, and is Nitsche's method as Juntunen and Stenberg (2009) gave
//! it. So u is the quadratic for which, with every quadratic v,
//!
//! ```text
//!   ∫ ∇u·∇v + σ u v + f v                           over the part
//! − ∮ v ∂u/∂n                                       over its walls
//! + ∮ (a ∂u/∂n + b u − d) (γv − ∂v/∂n)              over its walls
//! − Σ power · v(y)                                  over its point sources y
//! + the terms that join it to its neighbours        in level.rs and bond.rs
//! = 0.
//! ```
//!
//! The terms with u make the part's matrix, and the others its load. All are then multiplied by the
//! conductivity.
//!
//! The misfit says how far u is from meeting the conditions, and has the units of an energy:
//!
//! ```text
//! misfit(u) = ∮ γ (a ∂u/∂n + b u − d)²  +  ∫ w (Δu − σu − f)²,      w = 1 / (1 / (RESIDUAL_WEIGHT · radius²) + σ)
//! ```

use std::array::from_fn;

use glam::DVec3;

use super::block::*;
use super::bond::Bond;
use super::cube::Cube;
use super::piece::{Piece, quadrature, subdivide};
use super::polynomial::{CUBE, LAPLACIANS, mass, slopes_at, stiffness, terms_at};
use super::shape::{Shape, filled};
use super::source::Source;
use super::tree::Tree;
use crate::geometry::tolerances::{DATA_DEPTH, SIDE_DEPTH};
use crate::problem::{Medium, Problem};
use crate::scene::Condition;

pub const WALL_PENALTY: f64 = 4.0;
/// Varying data is sampled on segments, or on triangles, whose edges are at most this share of the
/// diagonal.
const DATA_SPACING_2D: f64 = 1.0 / 512.0;
const DATA_SPACING_3D: f64 = 1.0 / 40.0;
/// In a cell's own units, they are also at most this long, or this long at a spot.
const WIDEST_SPACING: f64 = 1.5;
const SPOT_SPACING: f64 = 0.3;
/// A wall holds u in a whole cell as if it had at least this area, where a side has 4.
const LEAST_HOLDING_AREA: f64 = 0.5;
/// A residual within a part counts as much as a jump of its size times this many radii squared.
const RESIDUAL_WEIGHT: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct Equation {
    pub matrix: Block,
    /// Each channel has one.
    pub channels: Vec<Load>,
    /// The misfit is `u · misfit_matrix · u − 2 misfit_vector · u + misfit_constant`.
    misfit_matrix: Block,
    /// A jump of 1 at every wall would have this misfit.
    pub unit_jump_energy: f64,
    /// Sampling the source leaves about this variance in the power that the part makes.
    pub power_variance: f64,
    /// Whether anything here fixes the solution's level.
    pub anchors: bool,
    /// This is relative to that of the first region.
    pub conductivity: f64,
    pub bonds: Vec<Bond>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Load {
    pub vector: Quadratic,
    misfit_vector: Quadratic,
    misfit_constant: f64,
}

/// A wall's condition `a ∂u/∂n + b u = d`, in which `a = (1 − b) / γ`.
#[derive(Debug, Clone, Copy)]
pub struct ScaledCondition {
    pub b: f64,
    pub d: DVec3,
}

/// A point of the quadrature on a part's walls.
pub struct WallPoint {
    pub entry: usize,
    /// These are each term's v and ∂v/∂n, with n out of the domain.
    pub values: Quadratic,
    pub slopes: Quadratic,
    pub area: f64,
    /// This is γ.
    pub penalty: f64,
    pub condition: ScaledCondition,
}

/// Gives a part's pieces of wall, with their faces and normals.
#[inline(always)]
pub fn pieces_of(
    problem: &Problem,
    tree: &Tree,
    part: u32,
) -> impl Iterator<Item = (usize, Piece, DVec3)> {
    let cell = tree.cell_of(part);
    let surface = problem.walls();
    let faces = cell
        .cut
        .walls
        .iter()
        .filter(move |wall| cell.first_part + wall.part == part)
        .map(|wall| wall.face as usize);
    faces.filter_map(|face| {
        Some((
            face,
            Piece::new(surface, face, &cell.cube)?,
            surface.normal(face)?,
        ))
    })
}

/// Returns γ for a boundary entry's pieces in a part, from their area in the cell's own units.
///
/// Under the usual penalty, a wire or an electrode far smaller than its cell would hardly hold u,
/// and would leave hardly any residual to be found by. So it gets the hold of a larger wall, and
/// the rounds then approach it from that side.
fn penalty_of(tree: &Tree, part: u32, given: &Condition, area: f64) -> f64 {
    let shape = tree.shape_of(part);
    let mut trace = shape.wall_trace.max(1.0);
    if !matches!(given, Condition::Neumann(_)) && area > 0.0 {
        trace = trace.max(LEAST_HOLDING_AREA / area * shape.moments[0] / CUBE[0]);
    }
    WALL_PENALTY * trace / tree.cell_of(part).cube.radius
}

/// Leaves out the interfaces.
#[inline(always)]
pub fn for_each_wall_point(
    problem: &Problem,
    tree: &Tree,
    part: u32,
    mut visit: impl FnMut(&WallPoint),
) {
    let cube = &tree.cell_of(part).cube;
    let mut triangles = Vec::new();
    let data_spacing = if problem.dimension == 2 {
        DATA_SPACING_2D
    } else {
        DATA_SPACING_3D
    };
    let pieces: Vec<(usize, Piece, DVec3)> = pieces_of(problem, tree, part).collect();
    if pieces.is_empty() {
        return;
    }
    let has_spot = cube.spots(problem).next().is_some();
    let spacing = (data_spacing / cube.radius).min(if has_spot {
        SPOT_SPACING
    } else {
        WIDEST_SPACING
    });
    let mut areas = vec![0.0; problem.areas.len()];
    for (face, piece, _) in &pieces {
        if let Some(site) = problem.site_of_wall(*face) {
            areas[site.entry] += piece.area();
        }
    }
    for (face, piece, normal) in pieces {
        let Some(site) = problem.site_of_wall(face) else {
            continue;
        };
        let given = &problem.conditions[site.entry];
        let penalty = penalty_of(tree, part, given, areas[site.entry]);
        // The entry's own condition is the first region's, so the penalty is brought there.
        let first_penalty = problem.media[site.region].conductivity * penalty;

        // A constant condition needs no finer triangles, and is evaluated once.
        let is_constant = given.is_constant();
        triangles.clear();
        for triangle in piece.triangles() {
            subdivide(
                triangle,
                cube.axes(),
                if is_constant { f64::MAX } else { spacing },
                &mut triangles,
            );
        }
        let mut last: Option<ScaledCondition> = None;
        for (point, weight) in triangles.iter().copied().flat_map(quadrature) {
            let condition = match last {
                Some(condition) if is_constant => condition,
                _ => ScaledCondition::at(
                    problem,
                    face,
                    given,
                    cube.to_solver(point),
                    normal,
                    first_penalty,
                ),
            };
            last = Some(condition);
            visit(&WallPoint {
                entry: site.entry,
                values: terms_at(point),
                slopes: slopes_at(point, normal / cube.radius),
                area: weight * cube.area_unit(),
                penalty,
                condition,
            });
        }
    }
}

impl Equation {
    #[inline(always)]
    pub fn new(problem: &Problem, tree: &Tree, part: u32) -> Self {
        let mut equation = Self::apart(problem, tree, part);
        if let Some(regions) = problem.regions() {
            equation.bonds = Bond::all_of(problem, regions, tree, part);
            for bond in equation.bonds.iter() {
                add_block(&mut equation.matrix, 1.0, &bond.diagonal());
            }
            equation.unit_jump_energy += equation
                .bonds
                .iter()
                .map(Bond::unit_jump_energy)
                .sum::<f64>();
        }
        equation
    }

    /// Makes the equation as if the interfaces were insulated.
    #[inline(always)]
    pub fn apart(problem: &Problem, tree: &Tree, part: u32) -> Self {
        let cell = tree.cell_of(part);
        let shape = tree.shape_of(part);
        let cube = &cell.cube;
        let own = part - cell.first_part;
        let medium = &problem.media[problem.region_of_part(tree, part)];
        let mut equation = Self {
            matrix: ZERO_BLOCK,
            channels: vec![Load::default(); problem.channels],
            misfit_matrix: ZERO_BLOCK,
            unit_jump_energy: 0.0,
            power_variance: 0.0,
            anchors: problem.screening > 0.0,
            conductivity: medium.conductivity,
            bonds: Vec::new(),
        };
        for_each_wall_point(
            problem,
            tree,
            part,
            #[inline(always)]
            |point| {
                equation.add_wall(point);
            },
        );

        let mut source = Source::new(&medium.source);
        if !medium.source.is_constant() {
            for (_, piece, normal) in pieces_of(problem, tree, part) {
                source.sample_beside(cube, &piece, normal);
            }
        }
        source.sample_within(problem, cell, own);
        equation.add_volume(problem, medium, cube, shape, &source);
        for source in problem
            .point_sources
            .iter()
            .filter(|source| cube.to_own(source.at).abs().max_element() < 1.0)
        {
            if cell.cut.part_near(problem.walls(), cube, source.at) == Some(own) {
                let terms = terms_at(cube.to_own(source.at));
                for load in equation.channels.iter_mut() {
                    add_scaled(&mut load.vector, source.strength, &terms);
                }
            }
        }
        equation.conduct();
        equation
    }

    /// Multiplies it all by the conductivity, which each region's own equation was divided by.
    #[inline(always)]
    fn conduct(&mut self) {
        let conductivity = self.conductivity;
        for entry in self
            .matrix
            .iter_mut()
            .chain(&mut self.misfit_matrix)
            .flatten()
        {
            *entry *= conductivity;
        }
        for load in &mut self.channels {
            for entry in load.vector.iter_mut().chain(&mut load.misfit_vector) {
                *entry *= conductivity;
            }
            load.misfit_constant *= conductivity;
        }
        self.unit_jump_energy *= conductivity;
        self.power_variance *= conductivity * conductivity;
    }

    /// Adds one point's share of the integrals over the walls.
    #[inline(always)]
    fn add_wall(&mut self, point: &WallPoint) {
        let WallPoint {
            ref values,
            ref slopes,
            area,
            penalty,
            ..
        } = *point;
        let ScaledCondition { b, d } = point.condition;
        let a = (1.0 - b) / penalty;
        // a ∂u/∂n + b u
        let condition = linear_combination(a, slopes, b, values);
        // γv − ∂v/∂n
        let test = linear_combination(penalty, values, -1.0, slopes);

        // ∮ (a ∂u/∂n + b u) (γv − ∂v/∂n) − ∮ v ∂u/∂n
        add_outer(&mut self.matrix, area, &test, &condition);
        add_outer(&mut self.matrix, -area, values, slopes);
        // ∮ γ (a ∂u/∂n + b u)²
        add_outer(
            &mut self.misfit_matrix,
            area * penalty,
            &condition,
            &condition,
        );

        for (load, d) in self.channels.iter_mut().zip(d.to_array()) {
            // ∮ d (γv − ∂v/∂n)
            add_scaled(&mut load.vector, area * d, &test);
            // ∮ γ d (a ∂u/∂n + b u), and ∮ γ d²
            add_scaled(&mut load.misfit_vector, area * penalty * d, &condition);
            load.misfit_constant += area * penalty * d * d;
        }
        self.unit_jump_energy += area * penalty;
        self.anchors |= b > 0.0;
    }

    /// Adds the integrals over the part. They come from its moments, in the cell's own coordinates.
    #[inline(always)]
    fn add_volume(
        &mut self,
        problem: &Problem,
        medium: &Medium,
        cube: &Cube,
        shape: &Shape,
        source: &Source,
    ) {
        let volume = cube.volume_unit();
        let radius_squared = cube.radius * cube.radius;
        let screening = f64::from(problem.screening) / medium.conductivity;
        let mass = mass(&shape.moments);

        // ∫ ∇u·∇v + ∫ σ u v
        add_block(
            &mut self.matrix,
            volume / radius_squared,
            &stiffness(&filled(&shape.moments)),
        );
        add_block(&mut self.matrix, volume * screening, &mass);

        // ∫ w (Δu − σu)². Each term's Δu − σu is a quadratic too, and `operator` holds its
        // integrals against the terms.
        let operator: Block = from_fn(|term| {
            linear_combination(
                LAPLACIANS[term] / radius_squared,
                &mass[0],
                -screening,
                &mass[term],
            )
        });
        let weight = volume / ((RESIDUAL_WEIGHT * radius_squared).recip() + screening);
        for (row, integrals) in self.misfit_matrix.iter_mut().zip(&operator) {
            let products = linear_combination(
                integrals[0] / radius_squared,
                &LAPLACIANS,
                -screening,
                integrals,
            );
            add_scaled(row, weight, &products);
        }

        if medium.source.is_zero() {
            return;
        }
        let is_whole = shape.moments[0] >= CUBE[0] && shape.wall_area == 0.0;
        for (channel, load) in self.channels.iter_mut().enumerate() {
            // A quadratic stands in for f, and misses it by the mean square `scatter`.
            let (fit, scatter) = source.fit(channel, is_whole);
            self.power_variance +=
                scatter * source.share_in_mean() * (volume * shape.moments[0]).powi(2);
            // −∫ f v
            let source_integrals = transpose_times(&mass, &fit);
            add_scaled(&mut load.vector, -volume, &source_integrals);
            // ∫ w f (Δu − σu), and ∫ w f²
            add_scaled(&mut load.misfit_vector, weight, &times(&operator, &fit));
            load.misfit_constant +=
                weight * (dot(&source_integrals, &fit) + scatter * shape.moments[0]);
        }
    }

    #[inline(always)]
    pub fn misfit(&self, channel: usize, u: &Quadratic) -> f64 {
        /// What is left below this share of the constant is the rounding of the terms that cancel.
        const ROUNDING: f64 = 1e-14;
        let load = &self.channels[channel];
        let quadratic = dot(u, &transpose_times(&self.misfit_matrix, u));
        let linear = dot(&load.misfit_vector, u);
        (quadratic - 2.0 * linear + load.misfit_constant * (1.0 - ROUNDING)).max(0.0)
    }

    pub fn is_finite(&self) -> bool {
        self.matrix[0][0].is_finite()
            && self
                .channels
                .iter()
                .all(|load| load.misfit_constant.is_finite())
    }
}

impl ScaledCondition {
    /// Scales the condition that is given on a face, as the table at the top says.
    pub fn at(
        problem: &Problem,
        face: usize,
        given: &Condition,
        point: DVec3,
        normal: DVec3,
        penalty: f64,
    ) -> Self {
        if let Some(wall) = given.on_wall(point, normal) {
            let divisor = wall.coefficient + penalty;
            return Self {
                b: wall.coefficient / divisor,
                d: wall.value / divisor,
            };
        }
        let value = match given {
            Condition::Dirichlet(value) => value.eval(point - DATA_DEPTH * normal, normal),
            _ => problem
                .colour_at(face, point.as_vec3() - SIDE_DEPTH * normal.as_vec3())
                .as_dvec3(),
        };
        Self { b: 1.0, d: value }
    }
}
