//! Diffusion curves in the XML of Orzan et al. (2008), flattened to segments with a colour at each
//! end of each side.

use glam::{DVec2, Vec3};
use roxmltree::Node;

use super::text::Text;
use crate::error::{Error, Result};

/// How far a segment may stray from its curve, as a share of the image's diagonal.
const FLATNESS: f64 = 2e-5;
const MOST_SEGMENTS_A_PIECE: f64 = 1024.0;

/// Colours at the start and the end of a segment, on each side of the direction of travel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Paint {
    pub left: [Vec3; 2],
    pub right: [Vec3; 2],
}

#[derive(Debug, Clone)]
pub struct Drawing {
    pub size: DVec2,
    pub segments: Vec<([DVec2; 2], Paint)>,
    /// Each segment has the number of its curve here, counted from 0.
    pub curves: Vec<u32>,
}

/// Colours by Bézier parameter, in order.
struct Stops(Vec<(f64, Vec3)>);

impl Stops {
    /// The colours at the ends of an interval that has no stop inside it. Two stops at one
    /// parameter are a jump.
    fn across(&self, ends: [f64; 2]) -> [Vec3; 2] {
        let next = self
            .0
            .partition_point(|stop| stop.0 <= (ends[0] + ends[1]) / 2.0);
        let (before, after) = (
            self.0[next.saturating_sub(1)],
            self.0[next.min(self.0.len() - 1)],
        );
        let span = after.0 - before.0;
        ends.map(|t| {
            if span > 0.0 {
                before.1.lerp(after.1, ((t - before.0) / span) as f32)
            } else {
                before.1
            }
        })
    }
}

pub fn read(text: &Text) -> Result<Drawing> {
    let document = super::xml::parse(text)?;
    let reader = Reader { text };
    let root = document.root_element();
    if !root.has_tag_name("curve_set") {
        return Err(reader.error(
            root,
            "expected <curve_set>, the root of a diffusion curves file",
        ));
    }
    let size = DVec2::new(
        reader.number(root, "image_width")?,
        reader.number(root, "image_height")?,
    );
    if size.min_element() <= 0.0 {
        return Err(reader.error(root, "the image's width and height must be positive"));
    }
    let mut drawing = Drawing {
        size,
        segments: Vec::new(),
        curves: Vec::new(),
    };
    let curves = root.children().filter(|node| node.has_tag_name("curve"));
    for (curve, number) in curves.zip(0..) {
        let points = reader.control_points(curve, size.y)?;
        drawing.flatten(
            &points,
            &reader.stops(curve, "left_colors_set")?,
            &reader.stops(curve, "right_colors_set")?,
        );
        drawing.curves.resize(drawing.segments.len(), number);
        if drawing.segments.len() > super::MOST_FACES {
            return Err(reader.error(
                curve,
                format!(
                    "the curves need more than the limit of {} segments",
                    super::MOST_FACES
                ),
            ));
        }
    }
    if drawing.segments.is_empty() {
        return Err(Error::in_file(&text.path, "has no curves"));
    }
    Ok(drawing)
}

impl Drawing {
    fn flatten(&mut self, points: &[DVec2], left: &Stops, right: &Stops) {
        for (index, span) in points.windows(4).step_by(3).enumerate() {
            let first = index as f64;
            let at = |t: f64| {
                let (t, s) = (t - first, 1.0 - (t - first));
                span[0] * (s * s * s)
                    + span[1] * (3.0 * s * s * t)
                    + span[2] * (3.0 * s * t * t)
                    + span[3] * (t * t * t)
            };
            // A chord over a parameter step h strays at most h² max|B″| / 8.
            let bend = 6.0
                * span
                    .windows(3)
                    .map(|p| (p[0] - 2.0 * p[1] + p[2]).length())
                    .fold(0.0, f64::max);
            let segments_a_unit = (bend / (8.0 * FLATNESS * self.size.length())).sqrt();

            let stops = left.0.iter().chain(&right.0).map(|stop| stop.0);
            let mut cuts: Vec<f64> = stops.filter(|&t| first < t && t < first + 1.0).collect();
            cuts.extend([first, first + 1.0]);
            cuts.sort_by(f64::total_cmp);
            cuts.dedup();
            for piece in cuts.windows(2) {
                let length = piece[1] - piece[0];
                let count = (length * segments_a_unit)
                    .ceil()
                    .clamp(1.0, MOST_SEGMENTS_A_PIECE);
                for i in 0..count as u32 {
                    let ends = [i, i + 1].map(|i| piece[0] + length * f64::from(i) / count);
                    self.segments.push((
                        ends.map(at),
                        Paint {
                            left: left.across(ends),
                            right: right.across(ends),
                        },
                    ));
                }
            }
        }
    }
}

struct Reader<'a> {
    text: &'a Text,
}

impl Reader<'_> {
    fn error(&self, node: Node, cause: impl std::fmt::Display) -> Error {
        self.text.error_at(node.range().start, cause)
    }

    fn number(&self, node: Node, name: &str) -> Result<f64> {
        let tag = node.tag_name().name();
        let word = node
            .attribute(name)
            .ok_or_else(|| self.error(node, format!("<{tag}> has no `{name}`")))?;
        let number = word
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|number| (*number as f32).is_finite());
        number.ok_or_else(|| {
            self.error(
                node,
                format!("`{name}` of <{tag}> is `{word}`, not a finite number"),
            )
        })
    }

    fn members<'d, 'i>(&self, curve: Node<'d, 'i>, set: &str) -> Result<Vec<Node<'d, 'i>>> {
        let sets = curve.children().filter(|node| node.has_tag_name(set));
        let members: Vec<Node> = sets
            .flat_map(|node| node.children())
            .filter(Node::is_element)
            .collect();
        if members.is_empty() {
            Err(self.error(curve, format!("this curve's <{set}> is missing or empty")))
        } else {
            Ok(members)
        }
    }

    fn control_points(&self, curve: Node, height: f64) -> Result<Vec<DVec2>> {
        let members = self.members(curve, "control_points_set")?;
        let count = members.len();
        if count < 4 || count % 3 != 1 {
            return Err(self.error(
                curve,
                format!("this curve has {count} control points; cubics need 4, 7, 10, …"),
            ));
        }
        members
            .into_iter()
            .map(|p| {
                Ok(DVec2::new(
                    self.number(p, "y")?,
                    height - self.number(p, "x")?,
                ))
            })
            .collect()
    }

    fn stops(&self, curve: Node, set: &str) -> Result<Stops> {
        let mut stops: Vec<(f64, Vec3)> = Vec::new();
        for stop in self.members(curve, set)? {
            // The format swaps the names of red and blue.
            let colour = glam::dvec3(
                self.number(stop, "B")?,
                self.number(stop, "G")?,
                self.number(stop, "R")?,
            );
            stops.push((
                self.number(stop, "globalID")? / 10.0,
                (colour / 255.0).as_vec3(),
            ));
        }
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Stops(stops))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINE: &str = r#"<!DOCTYPE CurveSetXML>
<curve_set image_width="40" image_height="30"><curve>
<control_points_set>
  <control_point x="10" y="0"/><control_point x="10" y="10"/><control_point x="10" y="20"/><control_point x="10" y="30"/>
</control_points_set>
<left_colors_set>
  <left_color R="0" G="0" B="0" globalID="10"/><left_color R="0" G="0" B="255" globalID="0"/>
</left_colors_set>
<right_colors_set>
  <right_color R="255" G="0" B="0" globalID="5"/><right_color R="0" G="255" B="0" globalID="5"/>
</right_colors_set>
</curve></curve_set>"#;

    #[test]
    fn axes_channels_and_stops_follow_the_format() {
        let drawing = read(&Text::new("a.xml", LINE)).unwrap();
        let [(first, first_paint), (_, second_paint)] = drawing.segments[..] else {
            panic!("{drawing:?}")
        };
        assert_eq!(first, [DVec2::new(0.0, 20.0), DVec2::new(15.0, 20.0)]);
        assert_eq!(
            first_paint,
            Paint {
                left: [Vec3::X, Vec3::X * 0.5],
                right: [Vec3::Z; 2]
            }
        );
        assert_eq!(
            second_paint,
            Paint {
                left: [Vec3::X * 0.5, Vec3::ZERO],
                right: [Vec3::Y; 2]
            }
        );
    }

    #[test]
    fn mistakes_name_their_line() {
        for (from, to, message) in [
            (
                r#"<control_point x="10" y="0"/>"#,
                "",
                "a.xml:2: this curve has 3 control points",
            ),
            (
                r#"y="20""#,
                r#"y="far""#,
                "a.xml:4: `y` of <control_point> is `far`",
            ),
            (
                r#" globalID="10""#,
                "",
                "a.xml:7: <left_color> has no `globalID`",
            ),
            ("</left_colors_set>", "</left>", "a.xml:8: not valid XML"),
            ("curve_set", "svg", "a.xml:2: expected <curve_set>"),
        ] {
            let error = read(&Text::new("a.xml", LINE.replace(from, to)))
                .unwrap_err()
                .to_string();
            assert!(error.starts_with(message), "{error}");
        }
    }
}
