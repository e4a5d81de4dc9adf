//! SVG: the outlines of its paths and shapes, in user units with y up, coloured as their strokes or
//! else their fills.

mod fill;

use std::collections::HashMap;

use glam::{DAffine2, DVec2, Vec3};
use kurbo::{BezPath, PathEl};
use usvg::tiny_skia_path::PathSegment;
use usvg::{BaseGradient, Group, Paint, SpreadMethod, Transform};

use super::mesh::{ColourScale, Mesh};
use super::text::Text;
use super::{MOST_FACES, xml};
use crate::error::{Error, Result};

/// As shares of the drawing's diagonal: how far a segment may stray from its curve, and its length
/// under a gradient.
const FLATNESS: f64 = 2e-5;
const GRADIENT_STEP: f64 = 0.005;
/// With every `use` written out, a drawing may have this many bytes more than its file.
const MOST_UNFOLDED: usize = 32 << 20;
const DEEPEST_USE: usize = 256;
/// These decorate a shape, and do not change its outline.
const PLAIN: &str = "* { marker-start: none !important; marker-mid: none !important; marker-end: none !important; \
                     clip-path: none !important; mask: none !important; filter: none !important }";
const LEFT_OUT: [(&str, &str); 4] = [
    ("text", "its text is left out: convert that to paths"),
    ("image", "its images are left out"),
    ("clipPath", "its shapes are not clipped"),
    ("mask", "its shapes are not masked"),
];

pub fn read(text: &Text) -> Result<Mesh> {
    let fail = |cause: String| Error::in_file(&text.path, cause);
    let document = xml::parse(text)?;
    let root = document.root_element();
    let by_id = document
        .descendants()
        .filter_map(|node| Some((node.attribute("id")?, node)));
    let mut sizes = Sizes {
        by_id: by_id.collect::<Vec<_>>().into_iter().rev().collect(),
        known: HashMap::new(),
    };
    if sizes
        .of(root, 0)
        .is_none_or(|size| size > text.contents.len() + MOST_UNFOLDED)
    {
        return Err(fail(format!(
            "its <use> elements hold themselves, or unfold to more than the limit of {} MiB",
            MOST_UNFOLDED >> 20
        )));
    }

    // Without a width and a height, the view box is not scaled to them.
    let view = root.attribute("viewBox").map(|words| {
        words
            .split([' ', ',', '\t', '\n'])
            .filter_map(|word| word.parse().ok())
    });
    let view: Option<[f64; 4]> =
        view.and_then(|numbers| numbers.collect::<Vec<f64>>().try_into().ok());
    let mut unscaled = text.contents.clone();
    let sizes = root
        .attributes()
        .filter(|attribute| view.is_some() && ["width", "height"].contains(&attribute.name()));
    sizes.for_each(|size| unscaled.replace_range(size.range(), &" ".repeat(size.range().len())));
    let options = usvg::Options {
        style_sheet: Some(PLAIN.to_owned()),
        ..usvg::Options::default()
    };
    let image_href = usvg::ImageHrefResolver {
        resolve_data: Box::new(|_, _, _, _| None),
        resolve_string: Box::new(|_, _, _| None),
    };
    let resolvers = usvg::Resolvers {
        image_href,
        ..usvg::Resolvers::default()
    };
    let tree = usvg::Tree::from_str(&unscaled, &options, &resolvers);
    let tree = tree.map_err(|cause| fail(format!("cannot be read as SVG: {cause}")))?;

    let [left, top, _, height] = view.unwrap_or([0.0, 0.0, 0.0, tree.size().height().into()]);
    let extent = tree.root().abs_bounding_box();
    let mut drawing = Drawing {
        mesh: Mesh::default(),
        to_world: DAffine2::from_scale_angle_translation(
            DVec2::new(1.0, -1.0),
            0.0,
            DVec2::new(left, top + height),
        ),
        diagonal: extent.map_or(0.0, |own| f64::from(own.width()).hypot(own.height().into())),
    };
    drawing
        .add_group(tree.root(), DAffine2::IDENTITY)
        .map_err(fail)?;
    let mut mesh = drawing.mesh;
    mesh.colour_scale = ColourScale::Bytes;
    let left_out = LEFT_OUT.iter().filter(|(tag, _)| {
        document
            .descendants()
            .any(|node| node.tag_name().name() == *tag)
    });
    mesh.warnings
        .extend(left_out.map(|(_, warning)| (*warning).to_owned()));
    if mesh.polygon_count() == 0 {
        return Err(fail(
            ["has no visible paths or shapes".to_owned()]
                .into_iter()
                .chain(mesh.warnings)
                .collect::<Vec<String>>()
                .join("; "),
        ));
    }
    Ok(mesh)
}

/// The bytes that elements come to, with every `use` written out.
struct Sizes<'a, 'input> {
    by_id: HashMap<&'a str, roxmltree::Node<'a, 'input>>,
    known: HashMap<roxmltree::NodeId, usize>,
}

impl<'a, 'input> Sizes<'a, 'input> {
    fn of(&mut self, node: roxmltree::Node<'a, 'input>, depth: usize) -> Option<usize> {
        if depth > DEEPEST_USE {
            return None;
        }
        if let Some(&known) = self.known.get(&node.id()) {
            return Some(known);
        }
        let link = node
            .attributes()
            .find(|attribute| attribute.name() == "href" && node.tag_name().name() == "use");
        let used = link
            .and_then(|link| self.by_id.get(link.value().trim().strip_prefix('#')?))
            .copied();
        let own = node.tag_name().name().len()
            + node
                .attributes()
                .map(|attribute| attribute.value().len())
                .sum::<usize>();
        let mut below = node
            .children()
            .filter(roxmltree::Node::is_element)
            .chain(used);
        let size = below.try_fold(own, |size, child| {
            size.checked_add(self.of(child, depth + 1)?)
        })?;
        self.known.insert(node.id(), size);
        Some(size)
    }
}

struct Drawing {
    mesh: Mesh,
    /// From the canvas, whose y is down.
    to_world: DAffine2,
    diagonal: f64,
}

fn affine(
    Transform {
        sx,
        ky,
        kx,
        sy,
        tx,
        ty,
    }: Transform,
) -> DAffine2 {
    DAffine2::from_cols_array(&[sx, ky, kx, sy, tx, ty].map(f64::from))
}

impl Drawing {
    fn add_group(&mut self, group: &Group, to_canvas: DAffine2) -> std::result::Result<(), String> {
        let to_canvas = to_canvas * affine(group.transform());
        for node in group.children() {
            let first = self.mesh.polygon_count();
            match node {
                usvg::Node::Group(inner) if inner.opacity().get() > 0.0 => {
                    self.add_group(inner, to_canvas)?
                }
                usvg::Node::Path(path) if path.is_visible() => {
                    self.add_path(path, self.to_world * to_canvas)?
                }
                _ => {}
            }
            if !node.id().is_empty() && self.mesh.polygon_count() > first {
                self.mesh.name_from(first, node.id());
            }
        }
        Ok(())
    }

    fn add_path(
        &mut self,
        path: &usvg::Path,
        to_world: DAffine2,
    ) -> std::result::Result<(), String> {
        let stroke = path
            .stroke()
            .filter(|own| is_seen(own.paint(), own.opacity()));
        let fill = path
            .fill()
            .filter(|own| is_seen(own.paint(), own.opacity()));
        let subpaths = || {
            flattened(path, to_world, FLATNESS * self.diagonal)
                .ok_or("a coordinate is not a finite number once its transforms are applied")
        };
        let (paint, lines) = match (stroke, fill) {
            (Some(stroke), _) => (stroke.paint(), subpaths()?),
            (None, Some(fill)) => (fill.paint(), fill::outline(subpaths()?, fill.rule())),
            (None, None) => return Ok(()),
        };
        let longest = if matches!(paint, Paint::Color(_)) {
            f64::MAX
        } else {
            GRADIENT_STEP * self.diagonal
        };
        for mut line in lines {
            line.dedup();
            for (at, &end) in line.iter().enumerate() {
                let start = line[at.saturating_sub(1)];
                let parts = (start.distance(end) / longest)
                    .ceil()
                    .clamp(1.0, 1.0 / GRADIENT_STEP);
                for point in (1..=parts as u32).map(|part| start.lerp(end, f64::from(part) / parts))
                {
                    let vertex = self.mesh.add_vertex(point.extend(0.0));
                    self.mesh
                        .colours
                        .push(colour_at(paint, to_world.inverse().transform_point2(point)));
                    (at > 0).then(|| self.mesh.push(&[vertex - 1, vertex]));
                }
            }
            if self.mesh.polygon_count() > MOST_FACES {
                return Err(format!(
                    "its curves need more than the limit of {MOST_FACES} segments"
                ));
            }
        }
        Ok(())
    }
}

fn is_seen(paint: &Paint, opacity: usvg::Opacity) -> bool {
    let shows = |stops: &[usvg::Stop]| stops.iter().any(|stop| stop.opacity().get() > 0.0);
    opacity.get() > 0.0
        && match paint {
            Paint::LinearGradient(gradient) => shows(gradient.stops()),
            Paint::RadialGradient(gradient) => shows(gradient.stops()),
            Paint::Color(_) | Paint::Pattern(_) => true,
        }
}

/// One polyline for each subpath. `None` if a point is not finite.
fn flattened(path: &usvg::Path, to_world: DAffine2, flatness: f64) -> Option<Vec<Vec<DVec2>>> {
    let place = |point: usvg::tiny_skia_path::Point| {
        to_world.transform_point2(DVec2::new(point.x.into(), point.y.into()))
    };
    let points = || path.data().points().iter().map(|&point| place(point));
    if !points().all(|point| point.as_vec2().is_finite()) {
        return None;
    }
    // Single precision can tell no finer.
    let flatness = points()
        .map(|point| 1e-7 * point.length())
        .fold(flatness.max(1e-30), f64::max);
    let point = |own| kurbo::Point::new(place(own).x, place(own).y);
    let element = |segment: PathSegment| match segment {
        PathSegment::MoveTo(to) => PathEl::MoveTo(point(to)),
        PathSegment::LineTo(to) => PathEl::LineTo(point(to)),
        PathSegment::QuadTo(by, to) => PathEl::QuadTo(point(by), point(to)),
        PathSegment::CubicTo(first, second, to) => {
            PathEl::CurveTo(point(first), point(second), point(to))
        }
        PathSegment::Close => PathEl::ClosePath,
    };
    let mut lines: Vec<Vec<DVec2>> = Vec::new();
    kurbo::flatten(
        path.data().segments().map(element).collect::<BezPath>(),
        flatness,
        |element| match (element, lines.last_mut()) {
            (PathEl::MoveTo(to), _) => lines.push(vec![DVec2::new(to.x, to.y)]),
            (PathEl::LineTo(to), Some(line)) => line.push(DVec2::new(to.x, to.y)),
            (_, Some(line)) => line.push(line[0]),
            (_, None) => {}
        },
    );
    Some(lines)
}

/// At a point in the path's own coordinates. A pattern is grey.
fn colour_at(paint: &Paint, point: DVec2) -> Vec3 {
    let own = |gradient: &BaseGradient| {
        affine(gradient.transform())
            .inverse()
            .transform_point2(point)
            .as_vec2()
    };
    let (gradient, share): (&BaseGradient, f32) = match paint {
        Paint::Color(colour) => return levels(*colour),
        Paint::Pattern(_) => return Vec3::splat(0.5),
        Paint::LinearGradient(line) => {
            let (from, to) = (
                glam::vec2(line.x1(), line.y1()),
                glam::vec2(line.x2(), line.y2()),
            );
            (
                line,
                (own(line) - from).dot(to - from) / from.distance_squared(to),
            )
        }
        Paint::RadialGradient(disc) => (
            disc,
            own(disc).distance(glam::vec2(disc.cx(), disc.cy())) / disc.r().get(),
        ),
    };
    let share = match gradient.spread_method() {
        SpreadMethod::Pad => share,
        SpreadMethod::Repeat => share.rem_euclid(1.0),
        SpreadMethod::Reflect => 1.0 - (share.rem_euclid(2.0) - 1.0).abs(),
    };
    let stops = gradient.stops();
    let next = stops.partition_point(|stop| stop.offset().get() <= share);
    let [Some(before), Some(after)] =
        [next.saturating_sub(1), next].map(|at| stops.get(at).or(stops.last()))
    else {
        return Vec3::ZERO;
    };
    let span = after.offset().get() - before.offset().get();
    levels(before.color()).lerp(
        levels(after.color()),
        if span > 0.0 {
            (share - before.offset().get()) / span
        } else {
            0.0
        },
    )
}

fn levels(colour: usvg::Color) -> Vec3 {
    glam::u8vec3(colour.red, colour.green, colour.blue).as_vec3() / 255.0
}
