//! The boundary and the interfaces as walks see them, each face with the condition that holds on it
//! in its region.

use std::collections::HashMap;

use glam::{DVec3, Vec4};

use super::assemble::describe;
use super::materials::Medium;
use super::scaling::Scaling;
use super::{contacts, robin};
use crate::error::{Error, Result};
use crate::geometry::primitives::Face;
use crate::geometry::solid::{Beyond, Regions};
use crate::geometry::{Frame, Surface};
use crate::scene::Condition;
use crate::scene::Scene;

/// Where a condition holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Site {
    pub entry: usize,
    pub region: usize,
}

/// One face of the boundary, or a piece of one.
pub struct Wall<'a> {
    pub surface: &'a Surface,
    pub face: usize,
    pub site: Site,
    pub is_sheet: bool,
    /// Where its own colours start, if it has any.
    pub paint: u32,
}

pub struct Faces<'a> {
    scene: &'a Scene,
    frame: Frame,
    scaling: Scaling,
    media: &'a [Medium],
    /// For each entry, in the scene's units.
    given: Vec<Condition>,
    known: HashMap<Site, u32>,
    pub conditions: Vec<Condition>,
    pub sites: Vec<Site>,
    pub absorbing: Vec<Face>,
    pub reflecting: Vec<Face>,
    pub paints: Vec<Vec4>,
    /// Whether any face is Dirichlet, or has a Robin coefficient.
    pub anchors: bool,
}

impl<'a> Faces<'a> {
    /// `areas` are the entries' own, in the solver's coordinates.
    pub fn new(
        scene: &'a Scene,
        frame: Frame,
        media: &'a [Medium],
        areas: &[f64],
        paints: Vec<Vec4>,
    ) -> Self {
        let scaling = Scaling::new(scene, frame);
        let given =
            scene
                .boundaries
                .iter()
                .zip(areas)
                .map(|(boundary, &area)| match boundary.power {
                    Some(power) if area > 0.0 => Condition::Neumann(
                        crate::scene::expr::Value::constant(power / (area * scaling.area())),
                    ),
                    _ => boundary.condition.clone(),
                });
        let mut faces = Self {
            scene,
            frame,
            scaling,
            media,
            given: given.collect(),
            known: HashMap::new(),
            conditions: Vec::new(),
            sites: Vec::new(),
            absorbing: Vec::new(),
            reflecting: Vec::new(),
            paints,
            anchors: false,
        };
        for entry in 0..areas.len() {
            _ = faces.condition_at(Site { entry, region: 0 });
        }
        faces
    }

    /// Its place in `conditions`.
    pub fn condition_at(&mut self, site: Site) -> u32 {
        *self.known.entry(site).or_insert_with(|| {
            let conductivity = self.scaling.conductivity * self.media[site.region].conductivity;
            self.conditions.push(
                self.scaling
                    .condition(&self.given[site.entry], conductivity),
            );
            self.sites.push(site);
            self.sites.len() as u32 - 1
        })
    }

    pub fn add_wall(
        &mut self,
        Wall {
            surface,
            face: index,
            site,
            is_sheet,
            paint,
        }: Wall,
    ) -> Result<()> {
        let Some(plain) = Face::of(surface, index) else {
            return Ok(());
        };
        let dimension = surface.dimension;
        let entry = self.condition_at(site);
        let mut face = plain;
        face.entry = entry;
        face.sheet = is_sheet.into();
        match &self.conditions[entry as usize] {
            Condition::Neumann(flux) if flux.is_zero() => {}
            Condition::Neumann(_) => {
                face = face.with_flux(surface.area_vector(index).length() as f32)
            }
            Condition::Robin { coefficient, value } => {
                let refuse = |point: DVec3| {
                    let place = describe(self.frame.to_world(point), dimension, self.frame.scale);
                    let cause = format!("`coefficient` is negative or not finite at {place}");
                    Error::at_line(
                        &self.scene.text.path,
                        self.scene.boundaries[site.entry].value_line,
                        cause,
                    )
                };
                let sides = [Some(face), is_sheet.then(|| face.reversed(dimension))];
                let mut found = sides
                    .iter()
                    .flatten()
                    .map(|side| robin::largest_coefficient(side, coefficient));
                let largest = found
                    .try_fold(0.0, |most: f64, found| found.map(|found| most.max(found)))
                    .map_err(refuse)?;
                face = face.robin(robin::bound(largest, coefficient, value));
                self.anchors |= largest > 0.0;
            }
            Condition::Dirichlet(_) | Condition::Painted => {
                self.anchors = true;
                self.absorbing.push(face.dirichlet(paint));
                return Ok(());
            }
        }
        self.reflecting.push(face);
        self.reflecting
            .extend(is_sheet.then(|| face.reversed(dimension)));
        Ok(())
    }

    /// `entries` are those of the faces that the regions were cut from.
    pub fn add_regions(&mut self, regions: &Regions, entries: &[u32]) -> Result<()> {
        let surface = &regions.surface;
        for (face, (&behind, &beyond)) in regions.behind.iter().zip(&regions.beyond).enumerate() {
            match beyond {
                Beyond::Boundary(whole) => {
                    let site = Site {
                        entry: entries[whole as usize] as usize,
                        region: behind as usize,
                    };
                    self.add_wall(Wall {
                        surface,
                        face,
                        site,
                        is_sheet: false,
                        paint: 0,
                    })?;
                }
                Beyond::Interface { region: before, .. } => {
                    let [own, other] =
                        [behind, before].map(|region| self.media[region as usize].conductivity);
                    let chance = (own / (own + other)) as f32;
                    // ℓ = R / (1/k + 1/k′)
                    let contact = contacts::between(&self.scene.contacts, [behind, before]);
                    let resistance = contact.map_or(0.0, |contact| contact.resistance);
                    let length = self.scaling.resistance(resistance) * own * other / (own + other);
                    let face = Face::of(surface, face);
                    self.absorbing.extend(
                        face.map(|face| face.between([behind, before], chance, length as f32)),
                    );
                }
            }
        }
        Ok(())
    }
}
