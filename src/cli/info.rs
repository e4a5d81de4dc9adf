//! `lodestar info`: what a mesh or a scene holds, what is wrong with it, and what is repaired.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use clap::Args;
use glam::DVec3;
use serde_json::{Value, json};

use crate::error::Result;
use crate::formats::mesh::{Mesh, UNNAMED};
use crate::geometry::defects::Line;
use crate::geometry::solid::{Joint, Shell};
use crate::problem::{Medium, Problem};
use crate::scene::rounded;

/// The text lists no more under one heading. The JSON has them all.
const MOST_LISTED: usize = 200;

#[derive(Debug, Args)]
pub struct InfoArgs {
    /// A mesh, a drawing, a scene file or a built-in scene
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &InfoArgs) -> Result<()> {
    let problem = Problem::open(&args.file)?;
    let report = Report::new(&problem);
    super::print(&if args.json {
        report.json().to_string()
    } else {
        format!("{}: {}", args.file.display(), report.text())
    })
}

struct Report<'a> {
    problem: &'a Problem,
    /// With their numbers of faces.
    groups: BTreeMap<&'a str, usize>,
    vertices: usize,
    faces: usize,
    curves: usize,
    /// How the meshes' colours are read.
    colours: BTreeSet<&'static str>,
    warnings: Vec<String>,
}

impl<'a> Report<'a> {
    fn new(problem: &'a Problem) -> Self {
        let meshes = || problem.parts.iter().map(|part| &*part.mesh);
        let mut groups: BTreeMap<&str, usize> = BTreeMap::new();
        for (name, run) in meshes()
            .flat_map(|mesh| &mesh.groups)
            .filter(|group| group.0 != UNNAMED)
        {
            *groups.entry(name).or_default() += run.len();
        }
        Self {
            problem,
            groups,
            vertices: meshes().map(|mesh| mesh.vertices.len()).sum(),
            faces: meshes().map(Mesh::polygon_count).sum(),
            curves: problem
                .used_faces()
                .filter(|&face| problem.polygon_of(face).is_none())
                .count(),
            colours: meshes()
                .filter(|mesh| !mesh.colours.is_empty())
                .map(|mesh| mesh.colour_scale.name())
                .collect(),
            warnings: meshes().flat_map(|mesh| mesh.warnings.clone()).collect(),
        }
    }

    fn name_of(&self, shell: &Shell) -> Option<&'a str> {
        let (part, polygon) = self.problem.polygon_of(shell.face)?;
        part.mesh
            .name_of_run(polygon..self.problem.polygon_of(shell.last_face)?.1 + 1)
    }

    fn volume_of(&self, shell: &Shell) -> f64 {
        shell.volume * self.problem.frame.scale.powi(self.problem.dimension as i32)
    }

    /// Returns its conductivity, and its volume in the mesh's unit.
    fn numbers_of(&self, medium: &Medium) -> [f64; 2] {
        let problem = self.problem;
        [
            medium.conductivity * problem.scaling.conductivity,
            medium.volume * problem.frame.scale.powi(problem.dimension as i32),
        ]
    }

    fn json(&self) -> Value {
        let Problem {
            dimension,
            assembly,
            defects,
            extent,
            frame,
            volume,
            ..
        } = self.problem;
        let own = |point: DVec3| point.to_array()[..*dimension].to_vec();
        let world = |point: DVec3| own(frame.to_world(point));
        let finding = |line: &Line| {
            let place = (line.finding.count > 0).then(|| world(line.finding.place));
            (
                line.key,
                json!({ "count": line.finding.count, "at": place }),
            )
        };
        let shell = |shell: &Shell| {
            json!({
                "name": self.name_of(shell), "role": shell.role.name(), "faces": shell.faces,
                "volume": self.volume_of(shell), "center": world(shell.center),
            })
        };
        let joint = |joint: &Joint| json!({ "shells": joint.shells, "overlap": joint.overlaps, "at": world(joint.place) });
        let material = |medium: &Medium| {
            let [conductivity, volume] = self.numbers_of(medium);
            json!({ "name": medium.name, "conductivity": conductivity, "volume": volume })
        };
        json!({
            "materials": self.problem.media[1..].iter().map(material).collect::<Value>(),
            "dimension": dimension, "vertices": self.vertices, "faces": self.faces, "curve_segments": self.curves,
            "vertex_colors": !self.colours.is_empty(), "color_scales": self.colours, "groups": self.groups,
            "unit": self.problem.stated_length(), "min": own(extent.min), "max": own(extent.max), "volume": volume,
            "closed": defects.open.count == 0 && defects.stray.count == 0,
            "shells": assembly.shells.len(), "shell_list": assembly.shells.iter().map(shell).collect::<Value>(),
            "joints": assembly.joints.iter().map(joint).collect::<Value>(), "joint_tolerance": assembly.tolerance * frame.scale,
            "defects": defects.lines(*dimension).iter().map(finding).collect::<BTreeMap<_, _>>(), "warnings": self.warnings,
        })
    }

    fn text(&self) -> String {
        let Self {
            problem,
            vertices,
            faces,
            curves,
            ..
        } = *self;
        let assembly = &problem.assembly;
        let dimension = problem.dimension;
        let measure = if dimension == 2 { "area" } else { "volume" };
        let short = |value: f64| rounded(value, 0.01 * value.abs());
        let mut text = format!(
            "{dimension}D, {vertices} vertices, {faces} faces, {} shell(s)",
            assembly.shells.len()
        );
        if curves > 0 {
            text += &format!(", {curves} curve segments");
        }
        if !self.colours.is_empty() {
            text += &format!(
                ", with vertex colours\ncolours: read as {}",
                Vec::from_iter(self.colours.clone()).join(", and as ")
            );
        }
        let [min, max] = [problem.extent.min, problem.extent.max]
            .map(|corner| problem.describe(problem.frame.to_local(corner)));
        text += &format!("\nbounds: {min} to {max}");
        if let Some(unit) = problem.stated_length() {
            text += &format!("\nunit: {unit}");
        }
        text += &format!("\n{measure}: {}", short(problem.volume));

        let title = |at: usize| match self.name_of(&assembly.shells[at]) {
            Some(name) => format!("{} ({name})", at + 1),
            None => (at + 1).to_string(),
        };
        let shell = |(at, shell): (usize, &Shell)| {
            let size = if shell.volume > 0.0 {
                format!(", {measure} {}", short(self.volume_of(shell)))
            } else {
                String::new()
            };
            format!(
                "{}: {}, {} faces{size}, round {}",
                title(at),
                shell.role.name(),
                shell.faces,
                problem.describe(shell.center)
            )
        };
        let joint = |joint: &Joint| {
            let [a, b] = joint.shells.map(title);
            let how = if joint.overlaps { "overlap" } else { "touch" };
            format!("{a} and {b} {how}, at {}", problem.describe(joint.place))
        };
        let lines = problem.defects.lines(dimension);
        let found = |warns: bool| {
            lines
                .iter()
                .filter(move |line| line.warns == warns)
                .filter_map(|line| problem.report(line))
        };
        text += &list(
            "groups",
            self.groups
                .iter()
                .map(|(name, faces)| format!("{name}: {faces} faces")),
        );
        text += &list("shells", assembly.shells.iter().enumerate().map(shell));
        let material = |medium: &Medium| {
            let [conductivity, volume] = self.numbers_of(medium).map(short);
            format!(
                "{}: conductivity {conductivity}, {measure} {volume}",
                medium.name
            )
        };
        if problem.has_materials() {
            text += &list("materials", problem.media[1..].iter().map(material));
        }
        let joints = format!(
            "joints, to a tolerance of {:.1e}",
            assembly.tolerance * problem.frame.scale
        );
        text += &list(&joints, assembly.joints.iter().map(joint));
        text + &list("defects", self.warnings.iter().cloned().chain(found(true)))
            + &list("repairs", found(false))
    }
}

fn list(heading: &str, items: impl Iterator<Item = String>) -> String {
    let mut items: Vec<String> = items.collect();
    if items.len() > MOST_LISTED {
        let more = items.drain(MOST_LISTED..).count();
        items.push(format!("and {more} more, which --json lists"));
    }
    if items.is_empty() {
        format!("\n{heading}: none")
    } else {
        format!("\n{heading}:\n  {}", items.join("\n  "))
    }
}
