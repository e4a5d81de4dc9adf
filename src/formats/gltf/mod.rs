//! glTF 2.0, as JSON or as GLB: the triangles of its default scene, with their nodes' transforms
//! and vertex colours.

mod data;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4, Mat4, Quat, Vec3};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked::Valid;
use gltf::json::{self, Root};
use serde_json::Value;

use super::instances::{Instances, Node};
use super::mesh::Mesh;
use super::text::Text;
use crate::error::{Error, Result};
use data::Data;

/// The rest of a file does not shape its meshes, so a mistake there is no reason to refuse it.
const KEYS_READ: [&str; 9] = [
    "asset",
    "accessors",
    "buffers",
    "bufferViews",
    "extensionsRequired",
    "meshes",
    "nodes",
    "scene",
    "scenes",
];
const INSTANCING: &str = "EXT_mesh_gpu_instancing";
/// How the extensions start that are read, or that only change how a mesh looks.
const KNOWN_EXTENSIONS: [&str; 9] = [
    "KHR_mesh_quantization",
    INSTANCING,
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "EXT_lights_",
    "KHR_technique",
    "KHR_animation_",
];

pub fn read(path: &Path, bytes: &[u8]) -> Result<Mesh> {
    let fail = |cause: String| Error::in_file(path, cause);
    let (json, chunk) = match bytes {
        [b'g', b'l', b'T', b'F', 1, ..] => {
            return Err(fail("has glTF version 1, and Lodestar reads 2".to_owned()));
        }
        [b'g', b'l', b'T', b'F', _, _, _, _, 0..12, 0, 0, 0, ..] => {
            return Err(fail("its header gives no length".to_owned()));
        }
        [b'g', b'l', b'T', b'F', ..] => {
            let whole = gltf::Glb::from_slice(bytes)
                .map_err(|cause| fail(format!("cannot be read as GLB: {cause}")))?;
            (whole.json.into_owned(), whole.bin)
        }
        _ => (bytes.to_vec(), None),
    };
    let root = parse(&Text::decode_padded(path, json)?)?;
    let mut reader = Reader {
        data: Data::new(path, &root, chunk.as_deref()),
        path,
        warnings: BTreeSet::new(),
    };

    let (mut instances, mut meshes) = (Instances::new(path), HashMap::<usize, usize>::new());
    instances.nodes.resize_with(root.nodes.len(), Node::default);
    let placed = |node: &json::Index<json::Node>| {
        Ok((
            node.value(),
            transform(reader.data.item(&root.nodes, *node, "node")?),
        ))
    };
    let children: Vec<Vec<(usize, DAffine3)>> = root
        .nodes
        .iter()
        .map(|node| node.children.iter().flatten().map(placed).collect())
        .collect::<Result<_>>()?;
    let roots: Vec<(usize, DAffine3)> = match root
        .scene
        .or((!root.scenes.is_empty()).then(|| json::Index::new(0)))
    {
        Some(scene) => reader
            .data
            .item(&root.scenes, scene, "scene")?
            .nodes
            .iter()
            .map(placed)
            .collect::<Result<_>>()?,
        None => {
            let used: BTreeSet<usize> = children.iter().flatten().map(|child| child.0).collect();
            root.nodes
                .iter()
                .enumerate()
                .filter(|(at, _)| !used.contains(at))
                .map(|(at, node)| (at, transform(node)))
                .collect()
        }
    };
    for (index, (node, children)) in root.nodes.iter().zip(children).enumerate() {
        instances.nodes[index] = Node {
            names: Vec::from_iter(node.name.clone().filter(|name| !name.is_empty())),
            children,
            ..Node::default()
        };
        let Some(wanted) = node.mesh else { continue };
        let own = reader.data.item(&root.meshes, wanted, "mesh")?;
        let mesh = meshes
            .get(&wanted.value())
            .copied()
            .map_or_else(|| instances.add_mesh(reader.mesh(own)?), Ok)?;
        meshes.insert(wanted.value(), mesh);
        if node.skin.is_some()
            || node
                .weights
                .iter()
                .chain(&own.weights)
                .flatten()
                .any(|&weight| weight != 0.0)
        {
            reader
                .warnings
                .insert("skins and morph targets are not applied, so the shape is the one at rest");
        }
        let names = Vec::from_iter(
            own.name
                .clone()
                .filter(|name| !name.is_empty() && Some(name) != node.name.as_ref()),
        );
        let leaf = instances.add_node(Node {
            names,
            mesh: Some(mesh),
            ..Node::default()
        });
        instances.nodes[index]
            .children
            .extend(reader.copies(node)?.into_iter().map(|place| (leaf, place)));
    }
    let mut mesh = instances.flatten(roots)?;
    mesh.warnings
        .extend(reader.warnings.into_iter().map(str::to_owned));
    Ok(mesh)
}

fn parse(text: &Text) -> Result<Root> {
    let fail = |cause: String| Error::in_file(&text.path, cause);
    let mut keys: serde_json::Map<String, Value> =
        serde_json::from_str(&text.contents).map_err(|cause| {
            Error::at_line(&text.path, cause.line(), format!("not valid glTF: {cause}"))
        })?;
    let version = keys
        .get("asset")
        .map_or(&Value::Null, |asset| &asset["version"]);
    if !version
        .as_str()
        .is_some_and(|version| version.starts_with('2'))
    {
        return Err(fail(format!(
            "has glTF version {version}, and Lodestar reads 2"
        )));
    }
    keys.retain(|key, _| KEYS_READ.contains(&key.as_str()));
    // The format lets a scene be empty, and the crate does not.
    for scene in keys
        .get_mut("scenes")
        .and_then(Value::as_array_mut)
        .into_iter()
        .flatten()
        .filter_map(Value::as_object_mut)
    {
        scene.entry("nodes").or_insert(Value::Array(Vec::new()));
    }
    let root: Root = serde_json::from_value(keys.into())
        .map_err(|cause| fail(format!("is not valid glTF: {cause}")))?;
    match root
        .extensions_required
        .iter()
        .find(|name| !KNOWN_EXTENSIONS.iter().any(|known| name.starts_with(known)))
    {
        Some(name) if name.contains("compression") => Err(fail(format!(
            "uses {name}, which Lodestar lacks: export it without compression"
        ))),
        Some(name) => Err(fail(format!(
            "needs the extension {name}, which Lodestar lacks"
        ))),
        None => Ok(root),
    }
}

fn transform(node: &json::Node) -> DAffine3 {
    let vector =
        |numbers: Option<[f32; 3]>, usual: Vec3| numbers.map_or(usual, Vec3::from).as_dvec3();
    let turn = node
        .rotation
        .map_or(Quat::IDENTITY, |turn| Quat::from_array(turn.0))
        .as_dquat()
        .normalize();
    let parts = DMat4::from_scale_rotation_translation(
        vector(node.scale, Vec3::ONE),
        turn,
        vector(node.translation, Vec3::ZERO),
    );
    DAffine3::from_mat4(
        node.matrix
            .map_or(parts, |matrix| Mat4::from_cols_array(&matrix).as_dmat4()),
    )
}

struct Reader<'a> {
    path: &'a Path,
    data: Data<'a>,
    warnings: BTreeSet<&'static str>,
}

impl Reader<'_> {
    /// Where a node's mesh is put, in the node's own coordinates.
    fn copies(&mut self, node: &json::Node) -> Result<Vec<DAffine3>> {
        let Some(extension) = node
            .extensions
            .as_ref()
            .and_then(|all| all.others.get(INSTANCING))
        else {
            return Ok(vec![DAffine3::IDENTITY]);
        };
        let mut read = |name: &str| match extension["attributes"][name].as_u64() {
            Some(accessor) => self.data.vectors(json::Index::new(accessor as u32)),
            None => Ok(Vec::new()),
        };
        let [shifts, turns, scales] = [read("TRANSLATION")?, read("ROTATION")?, read("SCALE")?];
        let copy = |at: usize| {
            let turn = DQuat::from_vec4(turns.get(at).copied().unwrap_or(DVec4::W)).normalize();
            let vector =
                |all: &[DVec4], usual: DVec3| all.get(at).map_or(usual, |own| own.truncate());
            DAffine3::from_scale_rotation_translation(
                vector(&scales, DVec3::ONE),
                turn,
                vector(&shifts, DVec3::ZERO),
            )
        };
        Ok((0..shifts.len().max(turns.len()).max(scales.len()))
            .map(copy)
            .collect())
    }

    fn mesh(&mut self, own: &json::Mesh) -> Result<Mesh> {
        let mut mesh = Mesh::default();
        for primitive in &own.primitives {
            mesh.append(&self.primitive(primitive)?, DAffine3::IDENTITY);
        }
        Ok(mesh)
    }

    fn primitive(&mut self, primitive: &Primitive) -> Result<Mesh> {
        let (mut mesh, attribute) = (Mesh::default(), |semantic: Semantic| {
            primitive.attributes.get(&Valid(semantic)).copied()
        });
        let Some(positions) = attribute(Semantic::Positions) else {
            return Ok(mesh);
        };
        let Valid(mode @ (Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan)) =
            primitive.mode
        else {
            self.warnings.insert("its points and lines are left out");
            return Ok(mesh);
        };
        let vertices = self.data.vectors(positions)?;
        let colours = attribute(Semantic::Colors(0))
            .map(|colours| self.data.vectors(colours))
            .transpose()?;
        let corners: Vec<usize> = match primitive.indices {
            Some(indices) => self
                .data
                .vectors(indices)?
                .iter()
                .map(|index| index.x as usize)
                .collect(),
            None => (0..vertices.len()).collect(),
        };
        let fail = |cause: String| {
            Err(Error::in_file(
                self.path,
                format!("the mesh at accessor {positions} {cause}"),
            ))
        };
        if let Some(index) = corners.iter().find(|&&index| index >= vertices.len()) {
            return fail(format!(
                "has {} vertices, and the index {index}",
                vertices.len()
            ));
        }
        if colours
            .as_ref()
            .is_some_and(|colours| colours.len() != vertices.len())
        {
            return fail("has not as many colours as vertices".to_owned());
        }
        if mode == Mode::Triangles && !corners.len().is_multiple_of(3) {
            return fail(format!(
                "has {} corners, which make no whole number of triangles",
                corners.len()
            ));
        }
        mesh.vertices = vertices.iter().map(|vertex| vertex.truncate()).collect();
        mesh.colours = colours
            .iter()
            .flatten()
            .map(|colour| colour.truncate().as_vec3())
            .collect();
        let corners: Vec<u32> = corners.into_iter().map(|corner| corner as u32).collect();
        match mode {
            Mode::TriangleStrip => mesh.push_strip(&corners),
            Mode::TriangleFan => corners
                .windows(2)
                .skip(1)
                .for_each(|pair| mesh.push(&[corners[0], pair[0], pair[1]])),
            _ => corners.chunks(3).for_each(|triangle| mesh.push(triangle)),
        }
        Ok(mesh)
    }
}
