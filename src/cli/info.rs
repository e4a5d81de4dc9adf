//! `lodestar info`: what a mesh or a scene holds, what is wrong with it, and what is repaired.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use crate::error::Result;
use crate::formats::mesh::UNNAMED;
use crate::geometry::defects::Line;
use crate::problem::Problem;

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
    let (dimension, meshes) = (problem.dimension, || problem.parts.iter().map(|part| &part.mesh));
    let mut groups: BTreeMap<&str, usize> = BTreeMap::new();
    for (name, run) in meshes().flat_map(|mesh| &mesh.groups).filter(|group| group.0 != UNNAMED) {
        *groups.entry(name).or_default() += run.len();
    }
    let (vertices, faces): (usize, usize) =
        (meshes().map(|mesh| mesh.vertices.len()).sum(), meshes().map(|mesh| mesh.polygon_count()).sum());
    let (coloured, curves) = (
        meshes().any(|mesh| !mesh.colours.is_empty()),
        problem.surface.faces.len() - problem.parts.last().map_or(0, |part| part.faces_end()),
    );
    let (lines, defects) = (problem.defects.lines(dimension), problem.defects);
    let [min, max] = [problem.bounds.min, problem.bounds.max];
    if args.json {
        let world = |point| problem.frame.to_world(point).to_array()[..dimension].to_vec();
        let finding = |line: &Line| {
            (
                line.key,
                json!({ "count": line.finding.count, "at": (line.finding.count > 0).then(|| world(line.finding.place)) }),
            )
        };
        let report = json!({
            "dimension": dimension, "vertices": vertices, "faces": faces, "curve_segments": curves, "shells": defects.shells,
            "vertex_colors": coloured, "groups": groups, "min": world(min), "max": world(max), "closed": defects.open.count == 0,
            "defects": lines.iter().map(finding).collect::<BTreeMap<_, _>>(),
        });
        return super::print(&report.to_string());
    }

    let mut text = format!(
        "{}: {dimension}D, {vertices} vertices, {faces} faces, {} shell(s)",
        args.file.display(),
        defects.shells
    );
    text += &if curves > 0 {
        format!(", {curves} curve segments")
    } else if coloured {
        ", with vertex colours".to_owned()
    } else {
        String::new()
    };
    text += &format!("\nbounds: {} to {}", problem.describe(min), problem.describe(max));
    let mut list = |heading: &str, items: Vec<String>| {
        text += &if items.is_empty() {
            format!("\n{heading}: none")
        } else {
            format!("\n{heading}:\n  {}", items.join("\n  "))
        }
    };
    list("groups", groups.iter().map(|(name, faces)| format!("{name}: {faces} faces")).collect());
    for (heading, warns) in [("defects", true), ("repairs", false)] {
        list(
            heading,
            lines.iter().filter(|line| line.warns == warns).filter_map(|line| problem.report(line)).collect(),
        );
    }
    super::print(&text)
}
