//! What a slicer's project says of the meshes in it. Not all of them are to be printed.

use std::collections::HashMap;
use std::ops::Range;

use super::archive::{Archive, Attempt, Element, each_element};
use crate::error::Result;
use crate::formats::mesh::Mesh;
use crate::geometry::solid::Void;

/// PrusaSlicer keeps its settings in the first of these, and Bambu Studio and OrcaSlicer in the
/// second.
const SETTINGS: [&str; 2] = [
    "metadata/slic3r_pe_model.config",
    "metadata/model_settings.config",
];
/// Cura sets one of these on an object that only changes how others are printed.
const CURA_MODIFIERS: [&str; 4] = [
    "cura:infill_mesh",
    "cura:cutting_mesh",
    "cura:anti_overhang_mesh",
    "cura:support_mesh",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Part,
    /// It is taken away from its object.
    Negative,
    /// It changes settings or supports, and is no geometry.
    Modifier,
}

impl Purpose {
    fn named(word: &str) -> Self {
        match word {
            "NegativeVolume" | "negative_part" => Self::Negative,
            "ModelPart" | "normal_part" => Self::Part,
            _ => Self::Modifier,
        }
    }
}

/// Objects go by their ids in the main part.
#[derive(Default)]
pub struct Project {
    /// These are runs of an object's triangles.
    volumes: HashMap<String, Vec<(Range<usize>, Purpose)>>,
    /// These go by an object's id, and its component's.
    components: HashMap<[String; 2], Purpose>,
}

impl Project {
    pub fn read(archive: &mut Archive) -> Result<Self> {
        let mut project = Self::default();
        for name in SETTINGS {
            if let Some(text) = archive.optional_part(name)? {
                let mut object = String::new();
                each_element(&text, |element| project.take(element, &mut object))?;
            }
        }
        Ok(project)
    }

    fn take(&mut self, element: &Element, object: &mut String) -> Attempt<()> {
        match element.name() {
            b"object" => *object = element.optional("id")?.unwrap_or_default(),
            b"part" => {
                if let (Some(id), Some(word)) =
                    (element.optional("id")?, element.optional("subtype")?)
                {
                    self.components
                        .insert([object.clone(), id], Purpose::named(&word));
                }
            }
            b"volume" => {
                let index = |name: &str| {
                    let number = element.required(name)?.parse::<u32>();
                    number.map_err(|_| format!("`{name}` is not the index of a triangle"))
                };
                let run = index("firstid")? as usize..index("lastid")? as usize + 1;
                self.volumes
                    .entry(object.clone())
                    .or_default()
                    .push((run, Purpose::Part));
            }
            b"metadata" if element.optional("type")?.as_deref() == Some("volume") => {
                let latest = self.volumes.get_mut(object).and_then(|own| own.last_mut());
                let key = element.optional("key")?.unwrap_or_default();
                let value = element.optional("value")?.unwrap_or_default();
                match (latest, key.as_str()) {
                    (Some((_, purpose)), "volume_type") => *purpose = Purpose::named(&value),
                    // Older versions know only this key.
                    (Some((_, purpose @ Purpose::Part)), "modifier") if value == "1" => {
                        *purpose = Purpose::Modifier;
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn purpose_of(&self, object: &str, component: &str) -> Purpose {
        let key = [object, component].map(str::to_owned);
        self.components.get(&key).copied().unwrap_or(Purpose::Part)
    }

    /// Leaves the modifiers out of an object's mesh, and makes voids of its negative volumes.
    pub fn sort_out(&self, object: &str, mesh: Mesh) -> Mesh {
        let Some(volumes) = self.volumes.get(object) else {
            return mesh;
        };
        let mut purposes = vec![Purpose::Part; mesh.polygon_count()];
        for (run, purpose) in volumes.iter().filter(|volume| volume.1 != Purpose::Part) {
            let own = run.start..run.end.min(purposes.len());
            purposes.get_mut(own).unwrap_or_default().fill(*purpose);
        }
        let mut sorted = Mesh::default();
        let mut add = |wanted: Purpose| {
            for polygon in (0..purposes.len()).filter(|&at| purposes[at] == wanted) {
                sorted.push(mesh.polygon(polygon));
            }
            sorted.polygon_count()
        };
        let parts = add(Purpose::Part);
        let all = add(Purpose::Negative);
        if all > parts {
            sorted.stated.voids.push(Void {
                faces: parts..all,
                of: 0..parts,
            });
        }
        sorted.vertices = mesh.vertices;
        sorted
    }
}

/// Whether a `<metadata>` of the model makes a modifier of its object.
pub fn marks_modifier(metadata: &Element) -> Attempt<bool> {
    let name = metadata.optional("name")?.unwrap_or_default();
    Ok(CURA_MODIFIERS.contains(&name.as_str()) && metadata.text().eq_ignore_ascii_case("true"))
}
