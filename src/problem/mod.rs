//! A checked scene, flattened into arrays that the engines read.

mod assemble;
mod caps;
mod check;
mod contacts;
#[cfg(feature = "viewer")]
mod dragging;
mod driving;
mod entries;
mod faces;
mod fineness;
mod inserts;
mod levels;
mod loose;
mod materials;
mod paint;
mod part;
mod point_sources;
mod robin;
mod scaling;
pub mod selection;
mod spots;
mod units;

use std::path::Path;

use glam::{DVec3, Vec3, Vec4};

use crate::error::{Error, Result};
use crate::formats::text::Text;
use crate::geometry::defects::{Defects, Line};
use crate::geometry::primitives::{Face, SilhouetteEdge};
use crate::geometry::solid::{Assembly, Regions, Source};
use crate::geometry::{Aabb, Enclosure, FaceSide, Frame, Sidedness, Slice, Surface};
use crate::scene::expr::Fields;
use crate::scene::physics::{Contact, Units};
use crate::scene::view::View;
use crate::scene::{Condition, Origin, Reference, Scene};
pub use check::scattered_on;
pub use faces::Site;
pub use fineness::{FineBody, Fineness};
pub use levels::Levels;
use materials::Materials;
pub use materials::Medium;
pub use part::MeshPart;
pub use point_sources::PointSource;
use scaling::Scaling;
pub use spots::{Given, Peak, Spots};

/// Everything but `slice`, `extent`, `volume`, `reference`, `view` and the parts' meshes is in the
/// solver's coordinates, with sources and fluxes scaled to match, and divided by the conductivity
/// where they are.
#[derive(Clone)]
pub struct Problem {
    /// The scene file.
    pub text: Text,
    pub origin: Origin,
    pub dimension: usize,
    pub channels: usize,
    pub frame: Frame,
    /// Of every face that was given, and so centred on the origin. In open space, with some of that
    /// round them.
    pub bounds: Aabb,
    /// Of those that are boundary, which a `role` may make less.
    pub extent: Aabb,
    /// Of the domain. In 2D, its area. Of open space, what is within `bounds`.
    pub volume: f64,
    pub fields: Fields,
    pub scaling: Scaling,
    pub units: Units,
    /// One for each region: that of `[pde]`, and then each material's.
    pub media: Vec<Medium>,
    materials: Option<Materials>,
    /// These are in the scene's units.
    pub contacts: Vec<Contact>,
    pub point_sources: Vec<PointSource>,
    /// These three say what an error bar must allow for.
    pub levels: Levels,
    pub fineness: Fineness,
    pub spots: Spots,
    /// In open space, u at infinity. It is not used in 2D.
    pub far: Option<DVec3>,
    /// In the first region.
    pub screening: f32,
    /// These two have one item for each boundary entry. Both sides of a sheet count.
    pub names: Vec<Option<String>>,
    pub areas: Vec<f64>,
    /// One for each boundary entry in the first region, and then one for each other region that an
    /// entry bounds.
    pub conditions: Vec<Condition>,
    pub sites: Vec<Site>,
    /// Dirichlet faces, and the interfaces once from each side.
    pub absorbing: Vec<Face>,
    /// Neumann and Robin faces. A sheet is there twice, once for each side.
    pub reflecting: Vec<Face>,
    pub silhouette_edges: Vec<SilhouetteEdge>,
    /// Four for each painted face: a segment's start and end on the left and then on the right, or
    /// a triangle's corners.
    pub paints: Vec<Vec4>,
    pub slice: Slice,
    pub reference: Option<Reference>,
    /// This runs when no method is named.
    pub method: crate::scene::Method,
    pub view: View,
    pub warnings: Vec<String>,
    /// These entries select faces that their mesh no longer has.
    pub lost: Vec<usize>,
    pub surface: Surface,
    /// The boundary entry of each of the surface's faces.
    pub entries: Vec<u32>,
    /// Each of them has its place in `absorbing` or in `reflecting` here.
    places: Vec<u32>,
    /// Whether a body has been dragged, and not cut where it meets others. Walks can run on that, and
    /// the grid cannot.
    pub is_uncut: bool,
    pub sidedness: Vec<Sidedness>,
    pub sources: Vec<Source>,
    pub assembly: Assembly,
    pub defects: Defects,
    pub parts: Vec<MeshPart>,
    pub enclosure: Enclosure,
}

impl Problem {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(&Scene::open(path)?)
    }

    pub fn new(scene: &Scene) -> Result<Self> {
        assemble::assemble(scene)
    }

    /// The same for a scene that is to be set up, where faces that are gone can be selected again.
    #[cfg(feature = "viewer")]
    pub fn to_edit(scene: &Scene) -> Result<Self> {
        Self::new(scene).or_else(|error| {
            if scene
                .boundaries
                .iter()
                .all(|entry| entry.selected.is_empty())
            {
                return Err(error);
            }
            let mut forgiving = scene.clone();
            forgiving.forgives_lost_faces = true;
            Self::new(&forgiving).or(Err(error))
        })
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::in_file(&self.text.path, cause)
    }

    /// A point in the solver's coordinates, as a message gives it.
    pub fn describe(&self, point: DVec3) -> String {
        assemble::describe(self.frame.to_world(point), self.dimension, self.frame.scale)
    }

    /// What was found, where, and what comes of it; `None` if nothing was.
    pub fn report(&self, line: &Line) -> Option<String> {
        let Line {
            finding,
            what,
            remedy,
            ..
        } = line;
        (finding.count > 0).then(|| {
            format!(
                "{} {what}, one at {}: {remedy}",
                finding.count,
                self.describe(finding.place)
            )
        })
    }

    /// For its own slice: that of its reference file, or else with `longest` pixels along the
    /// longer side.
    pub fn resolution(&self, longest: usize) -> [usize; 2] {
        match &self.reference {
            Some(Reference::File(raster)) => raster.size(),
            _ => self.slice.resolution(longest),
        }
    }

    pub fn slice_misses(&self) -> Error {
        self.error("the slice misses the domain: none of its pixels is inside the boundary")
    }

    /// The offsets at which a plane parallel to the slice cuts the bounding box.
    pub fn offsets(&self, slice: &Slice) -> std::ops::RangeInclusive<f64> {
        let middle = self.extent.center().dot(slice.normal());
        let reach = 0.499 * self.extent.size().dot(slice.normal().abs());
        middle - reach..=middle + reach
    }

    /// The mesh and the polygon that one of the surface's faces comes from. `None` for a diffusion
    /// curve's.
    pub fn polygon_of(&self, face: usize) -> Option<(&MeshPart, usize)> {
        let given = self.sources[face].face as usize;
        let part = self
            .parts
            .iter()
            .find(|part| part.faces().contains(&given))?;
        Some((part, part.polygon_of(given)))
    }

    /// Returns the unit of length of the first of its meshes that states one.
    pub fn stated_length(&self) -> Option<&'static str> {
        let metres = self.parts.iter().find_map(|part| part.mesh.metres)?;
        crate::scene::physics::length_of(metres)
    }

    /// The surface's faces that are boundary.
    pub fn used_faces(&self) -> impl Iterator<Item = usize> {
        (0..self.sidedness.len()).filter(|&face| self.sidedness[face] != Sidedness::Unused)
    }

    /// Those that a boundary entry has got.
    pub fn faces_of(&self, entry: usize) -> impl Iterator<Item = usize> {
        self.used_faces()
            .filter(move |&face| self.entries[face] as usize == entry)
    }

    /// Each face that is boundary, and each sheet again from its other side.
    pub fn sides(&self) -> impl Iterator<Item = FaceSide> {
        self.used_faces().flat_map(|face| {
            let side = FaceSide {
                face,
                sidedness: self.sidedness[face],
                is_reversed: false,
            };
            [side]
                .into_iter()
                .chain((side.sidedness == Sidedness::Sheet).then_some(FaceSide {
                    is_reversed: true,
                    ..side
                }))
        })
    }

    pub fn condition_of(&self, face: usize) -> &Condition {
        &self.conditions[self.entries[face] as usize]
    }

    /// At a point of a face, unless that is a wall. A scalar fills all three channels.
    pub fn dirichlet_value(&self, side: FaceSide, point: DVec3) -> Option<Vec3> {
        match self.condition_of(side.face) {
            Condition::Dirichlet(value) => {
                Some(value.eval(point, side.normal(&self.surface)).as_vec3())
            }
            Condition::Painted => {
                Some(self.colour_at(side.face, side.beside(&self.surface, point).as_vec3()))
            }
            _ => None,
        }
    }

    /// Of an absorbing face, as seen from a point beside it.
    pub fn value_on(&self, face: &Face, point: Vec3) -> Vec3 {
        let Condition::Dirichlet(value) = &self.conditions[face.entry as usize] else {
            return face.colour_at(point, &self.paints, self.dimension);
        };
        let offset = face.offset_from(point, self.dimension);
        let normal = if face.sheet != 0 && offset.dot(face.normal) < 0.0 {
            -face.normal
        } else {
            face.normal
        };
        value
            .eval((point + offset).as_dvec3(), normal.as_dvec3())
            .as_vec3()
    }

    /// Whether the two have one boundary, whatever holds on it.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let [own, others] =
            [self, other].map(|problem| problem.regions().map(|regions| &regions.surface));
        self.surface == other.surface && self.sidedness == other.sidedness && own == others
    }

    /// Only if there are materials.
    pub fn regions(&self) -> Option<&Regions> {
        self.materials.as_ref().map(|materials| &materials.regions)
    }

    /// Of a point of the domain.
    pub fn region_at(&self, point: DVec3) -> usize {
        self.materials
            .as_ref()
            .map_or(0, |materials| materials.region_at(point))
    }

    /// Whether a point is in the domain, and in one region of it.
    pub fn holds_in(&self, region: usize, point: DVec3) -> bool {
        self.region_at(point) == region && self.contains(point)
    }

    /// Of the domain just behind a face.
    pub fn region_behind(&self, face: &Face) -> usize {
        if face.is_interface() {
            face.regions()[0] as usize
        } else {
            self.sites[face.entry as usize].region
        }
    }

    /// Of a point of the domain. A scalar fills all three channels.
    pub fn source_at(&self, point: DVec3) -> DVec3 {
        if self.has_source() {
            self.media[self.region_at(point)]
                .source
                .eval(point, DVec3::ZERO)
        } else {
            DVec3::ZERO
        }
    }

    /// Those that walks see, without the interfaces.
    pub fn boundary_faces(&self) -> impl Iterator<Item = &Face> {
        self.absorbing
            .iter()
            .chain(&self.reflecting)
            .filter(|face| !face.is_interface())
    }

    /// Gives each condition that holds on any face, with those faces.
    fn conditions_with_faces(&self) -> impl Iterator<Item = (&Condition, Vec<&Face>)> {
        let mut faces: Vec<Vec<&Face>> = vec![Vec::new(); self.conditions.len()];
        for face in self.boundary_faces() {
            faces[face.entry as usize].push(face);
        }
        self.conditions
            .iter()
            .zip(faces)
            .filter(|(_, faces)| !faces.is_empty())
    }

    pub fn has_materials(&self) -> bool {
        self.materials.is_some()
    }

    /// Whether u jumps anywhere, across a contact.
    pub fn has_resistance(&self) -> bool {
        self.contacts.iter().any(|contact| contact.resistance > 0.0)
    }

    pub fn resistance_between(&self, regions: [u32; 2]) -> f64 {
        contacts::between(&self.contacts, regions)
            .map_or(0.0, |contact| self.scaling.resistance(contact.resistance))
    }

    /// Whether walks would need a screening of their own in each region, which they do not have.
    pub fn has_screened_materials(&self) -> bool {
        self.screening > 0.0 && self.media.iter().any(|medium| medium.conductivity != 1.0)
    }

    /// What reports call a boundary entry.
    pub fn name_of(&self, entry: usize) -> String {
        self.names[entry]
            .clone()
            .unwrap_or_else(|| format!("boundary {}", entry + 1))
    }

    /// Of one of the surface's faces that is painted, as seen from a point beside it.
    pub fn colour_at(&self, face: usize, point: Vec3) -> Vec3 {
        self.absorbing[self.places[face] as usize].colour_at(point, &self.paints, self.dimension)
    }

    pub fn has_source(&self) -> bool {
        self.media.iter().any(|medium| !medium.source.is_zero())
    }

    pub fn source_varies(&self) -> bool {
        self.media.iter().any(|medium| !medium.source.is_constant())
    }

    /// Whether a step of a walk may add to its value.
    pub fn gathers(&self) -> bool {
        self.has_source() || self.has_flux() || self.has_robin() || !self.point_sources.is_empty()
    }

    pub fn has_flux(&self) -> bool {
        self.reflecting.iter().any(|face| face.flux_area() > 0.0)
    }

    pub fn has_robin(&self) -> bool {
        self.conditions
            .iter()
            .any(|condition| matches!(condition, Condition::Robin { .. }))
    }

    /// Whether a walk can lose weight on its way.
    pub fn absorbs(&self) -> bool {
        self.screening > 0.0 || self.has_robin()
    }

    /// Whether a point off the boundary is in the domain.
    pub fn contains(&self, point: DVec3) -> bool {
        self.enclosure.contains(&self.surface, point)
    }

    /// Whether a point in the scene's coordinates is, as a slice's pixel there would be.
    pub fn contains_listed(&self, point: DVec3) -> bool {
        let mut inside = [false];
        self.contains_row(
            self.frame.to_local(point),
            DVec3::new(0.8231, 0.5679, 0.0),
            &mut inside,
        );
        inside[0]
    }

    /// Whether each of the points `first + i * step` is in the domain.
    pub fn contains_row(&self, first: DVec3, step: DVec3, inside: &mut [bool]) {
        self.enclosure
            .contains_row(&self.surface, first, step, inside);
    }
}
