//! Solids that are turned round their z axis, as STEP and as meshes, with their exact measures.

use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DVec2, DVec3};

use crate::formats::mesh::Mesh;

/// A corner of a profile in radius and height, and the centre of the arc that leaves it, if one does.
/// A profile runs anticlockwise, and an arc turns by less than a half circle.
pub type Corner = ([f64; 2], Option<[f64; 2]>);

pub fn polygon(corners: &[[f64; 2]]) -> Vec<Corner> {
    corners.iter().map(|&corner| (corner, None)).collect()
}

pub fn tube([inner, outer]: [f64; 2], [low, high]: [f64; 2]) -> Vec<Corner> {
    polygon(&[[inner, low], [outer, low], [outer, high], [inner, high]])
}

/// Its centre is the origin.
pub fn ball(radius: f64) -> Vec<Corner> {
    let center = Some([0.0; 2]);
    vec![
        ([0.0, -radius], center),
        ([radius, 0.0], center),
        ([0.0, radius], None),
    ]
}

struct Side {
    from: DVec2,
    to: DVec2,
    center: Option<DVec2>,
}

/// Those on the axis are left out.
fn sides(profile: &[Corner]) -> Vec<Side> {
    let side = |(own, next): (&Corner, &Corner)| Side {
        from: own.0.into(),
        to: next.0.into(),
        center: own.1.map(DVec2::from),
    };
    let all = profile.iter().zip(profile.iter().cycle().skip(1)).map(side);
    all.filter(|side| side.from.x > 0.0 || side.to.x > 0.0)
        .collect()
}

impl Side {
    fn turn(&self) -> f64 {
        self.center.map_or(0.0, |center| {
            (self.from - center).angle_to(self.to - center)
        })
    }

    /// A whole circle would have this many `segments`.
    fn points(&self, segments: u32) -> Vec<DVec2> {
        let mut points = vec![self.from];
        if let Some(center) = self.center {
            let parts = (self.turn().abs() / TAU * f64::from(segments)).ceil();
            for part in 1..parts as u32 {
                let turn = DVec2::from_angle(self.turn() * f64::from(part) / parts);
                points.push(center + turn.rotate(self.from - center));
            }
        }
        points.push(self.to);
        points
    }
}

/// Returns the area and the volume, by Pappus's rules.
pub fn measures(profile: &[Corner]) -> [f64; 2] {
    let mut sums = [0.0; 2];
    for side in sides(profile) {
        for &[a, b] in side.points(4000).array_windows() {
            sums[0] += PI * (a.x + b.x) * a.distance(b);
            sums[1] += PI * (a.x * a.x + a.x * b.x + b.x * b.x) / 3.0 * (b.y - a.y);
        }
    }
    sums
}

/// Each side is a group, called `side_0` and so on after the name.
pub fn mesh(name: &str, profile: &[Corner], segments: u32) -> Mesh {
    let mut mesh = Mesh::default();
    for (index, side) in sides(profile).iter().enumerate() {
        let first = mesh.polygon_count();
        for &[low, high] in side.points(segments).array_windows() {
            for step in 0..segments {
                let spots = [(low, step), (low, step + 1), (high, step + 1), (high, step)];
                let [a, b, c, d] = spots.map(|(point, step)| {
                    let angle = TAU * f64::from(step % segments) / f64::from(segments);
                    mesh.add_vertex((point.x * DVec2::from_angle(angle)).extend(point.y))
                });
                if low.x > 0.0 {
                    mesh.push(&[a, b, c]);
                }
                if high.x > 0.0 {
                    mesh.push(&[a, c, d]);
                }
            }
        }
        mesh.name_from(first, &format!("{name}_side_{index}"));
    }
    mesh
}

/// A STEP file in millimetres, record by record. Each record goes by its `#` and number.
pub struct Step {
    records: Vec<String>,
    items: Vec<String>,
}

const CONTEXT: &str = "#2";
pub const AXES: &str = "#4";

impl Step {
    pub fn new() -> Self {
        let records = [
            "(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))",
            "(GLOBAL_UNIT_ASSIGNED_CONTEXT((#1))REPRESENTATION_CONTEXT('',''))",
            "CARTESIAN_POINT('',(0.,0.,0.))",
            "AXIS2_PLACEMENT_3D('',#3,$,$)",
        ];
        Self {
            records: records.map(str::to_owned).into(),
            items: Vec::new(),
        }
    }

    pub fn add(&mut self, record: impl Into<String>) -> String {
        self.records.push(record.into());
        format!("#{}", self.records.len())
    }

    pub fn triple(&mut self, kind: &str, DVec3 { x, y, z }: DVec3) -> String {
        self.add(format!("{kind}('',({x:.15},{y:.15},{z:.15}))"))
    }

    pub fn axes(&mut self, origin: DVec3, z: DVec3, x: DVec3) -> String {
        let origin = self.triple("CARTESIAN_POINT", origin);
        let [z, x] = [z, x].map(|way| self.triple("DIRECTION", way));
        self.add(format!("AXIS2_PLACEMENT_3D('',{origin},{z},{x})"))
    }

    fn edge(&mut self, ends: [DVec3; 2], curve: &str) -> String {
        let [from, to] = ends.map(|end| {
            let point = self.triple("CARTESIAN_POINT", end);
            self.add(format!("VERTEX_POINT('',{point})"))
        });
        self.add(format!("EDGE_CURVE('',{from},{to},{curve},.T.)"))
    }

    /// Returns the edge that a point makes round the axis.
    pub fn circle(&mut self, point: DVec2) -> String {
        let axes = self.axes(DVec3::Z * point.y, DVec3::Z, DVec3::X);
        let circle = self.add(format!("CIRCLE('',{axes},{:.15})", point.x));
        self.edge([in_space(point); 2], &circle)
    }

    /// Each edge comes with whether the face runs along it.
    pub fn face(&mut self, name: &str, surface: &str, edges: &[(String, bool)]) -> String {
        let mut uses: Vec<String> = Vec::new();
        for (edge, is_along) in edges {
            let sense = if *is_along { "T" } else { "F" };
            uses.push(self.add(format!("ORIENTED_EDGE('',*,*,{edge},.{sense}.)")));
        }
        let ring = self.add(format!("EDGE_LOOP('',({}))", uses.join(",")));
        let bound = self.add(format!("FACE_BOUND('',{ring},.T.)"));
        self.add(format!("ADVANCED_FACE('{name}',({bound}),{surface},.T.)"))
    }

    /// No two of the faces share a record. They are named as a mesh's sides are.
    pub fn faces(&mut self, name: &str, profile: &[Corner]) -> Vec<String> {
        let mut faces: Vec<String> = Vec::new();
        for (index, side) in sides(profile).iter().enumerate() {
            let [from, to] = [side.from, side.to].map(in_space);
            let curve = if let Some(center) = side.center.map(in_space) {
                let axes = self.axes(center, -DVec3::Y * side.turn().signum(), DVec3::X);
                self.add(format!("CIRCLE('',{axes},{:.15})", from.distance(center)))
            } else {
                let start = self.triple("CARTESIAN_POINT", from);
                let way = self.triple("DIRECTION", to - from);
                let vector = self.add(format!("VECTOR('',{way},1.)"));
                self.add(format!("LINE('',{start},{vector})"))
            };
            let seam = self.edge([from, to], &curve);
            let mut edges: Vec<(String, bool)> = Vec::new();
            for (end, is_first) in [(side.from, true), (side.to, false)] {
                if end.x > 0.0 {
                    edges.push((self.circle(end), is_first));
                }
                edges.push((seam.clone(), is_first));
            }
            let surface = self.add(format!("SURFACE_OF_REVOLUTION('',{curve},{AXES})"));
            faces.push(self.face(&format!("{name}_side_{index}"), &surface, &edges));
        }
        faces
    }

    pub fn shell(&mut self, faces: &[String]) -> String {
        self.add(format!("CLOSED_SHELL('',({}))", faces.join(",")))
    }

    pub fn solid_of(&mut self, name: &str, faces: &[String]) -> String {
        let shell = self.shell(faces);
        self.add(format!("MANIFOLD_SOLID_BREP('{name}',{shell})"))
    }

    pub fn solid(&mut self, name: &str, profile: &[Corner]) -> String {
        let faces = self.faces(name, profile);
        self.solid_of(name, &faces)
    }

    pub fn shape(&mut self, items: &[String]) -> String {
        self.add(format!(
            "SHAPE_REPRESENTATION('',({}),{CONTEXT})",
            items.join(",")
        ))
    }

    /// Maps some items into the assembly.
    pub fn place(&mut self, items: &[String], place: DAffine3) {
        let shape = self.shape(items);
        let map = self.add(format!("REPRESENTATION_MAP({AXES},{shape})"));
        let target = self.axes(place.translation, place.z_axis, place.x_axis);
        let item = self.add(format!("MAPPED_ITEM('',{map},{target})"));
        self.items.push(item);
    }

    pub fn text(mut self) -> String {
        self.shape(&self.items.clone());
        let numbered = self.records.iter().zip(1..);
        let data: String = numbered
            .map(|(record, id)| format!("#{id}={record};\n"))
            .collect();
        format!(
            "ISO-10303-21;\nHEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');\
             FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;\nDATA;\n{data}ENDSEC;\nEND-ISO-10303-21;\n"
        )
    }
}

fn in_space(point: DVec2) -> DVec3 {
    DVec3::new(point.x, 0.0, point.y)
}
