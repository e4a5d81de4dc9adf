use glam::vec2;

use super::plot::{Axis, Curve};
use super::*;

fn texts(drawing: &Drawing, wanted: Anchor) -> Vec<(Vec2, &str)> {
    let text = |item| match item {
        &Item::Text {
            at,
            anchor,
            ref text,
            ..
        } if anchor == wanted => Some((at, text.as_str())),
        _ => None,
    };
    drawing.items.iter().filter_map(text).collect()
}

#[test]
fn a_plot_always_has_two_numbers_on_each_axis_and_a_legend_clear_of_its_curves() {
    let runs = [
        vec![],
        vec![[3.0, 0.031]],
        vec![[11.0, 0.0012], [12.0, 0.0011]],
        vec![[1e-3, 1e4], [1e6, 1e-12], [2e6, 0.0]],
    ];
    for size in [vec2(540.0, 170.0), vec2(300.0, 400.0)] {
        for points in &runs {
            let pen = Pen::new(2.0, [1; 4]);
            let curve = |number: usize| Curve {
                name: format!("guided, variant number {number}"),
                pen,
                points: points.clone(),
            };
            let curves: Vec<Curve> = (0..5).map(curve).collect();
            let mut drawing = Drawing::new(size, Style::DARK);
            drawing.plot(
                drawing.area(),
                [Axis::logarithmic("seconds"), Axis::RELMSE],
                &curves,
            );

            let [along, up] = [Anchor::Middle, Anchor::Right].map(|anchor| texts(&drawing, anchor));
            assert!(along.len() >= 3 && up.len() >= 2, "{along:?} {up:?}");
            let legend = texts(&drawing, Anchor::Left);
            assert_eq!(legend.len(), 5);
            for (name, _) in legend {
                let is_clear = |at: Vec2| at.x < name.x - 24.0 || at.y > name.y + SMALL / 2.0;
                assert!(drawing.hints.iter().all(|&(at, _)| is_clear(at)));
            }
        }
    }
}

#[test]
fn a_name_stays_text_in_an_svg() {
    let mut drawing = Drawing::for_pixels([400, 300], Style::LIGHT);
    drawing.heading("<script>'a' & \u{1}b", "");
    let svg = drawing.to_svg([400, 300]);
    let tree = roxmltree::Document::parse(&svg).unwrap();
    assert!(
        tree.descendants()
            .any(|node| node.text() == Some("<script>'a' & b"))
    );
}
