//! Curves on labelled axes, with a legend that lies beside them.

use glam::{Vec2, vec2};

use super::numbers::{number, ticks};
use super::{Anchor, Area, Drawing, Pen, SMALL, faded, width_of};

const LEGEND_ROW: f32 = 1.4 * SMALL;
const KEY_WIDTH: f32 = 24.0;
/// A legend beside the plot takes at most this share of the width.
const MOST_LEGEND_SHARE: f32 = 0.36;
/// Labels are at least this far apart along each axis.
const TICK_SPACING: Vec2 = vec2(44.0, 20.0);
/// The labels take this much on the left and below.
const LABEL_ROOM: Vec2 = vec2(56.0, 34.0);

pub struct Curve {
    /// One with no name is left out of the legend.
    pub name: String,
    pub pen: Pen,
    pub points: Vec<[f64; 2]>,
}

#[derive(Debug, Clone, Copy)]
pub struct Axis<'a> {
    pub name: &'a str,
    pub is_logarithmic: bool,
}

impl<'a> Axis<'a> {
    pub const RELMSE: Self = Self::logarithmic("relMSE");

    pub const fn logarithmic(name: &'a str) -> Self {
        Self {
            name,
            is_logarithmic: true,
        }
    }

    pub const fn linear(name: &'a str) -> Self {
        Self {
            name,
            is_logarithmic: false,
        }
    }

    /// Returns how far along it a value lies, which is not finite if it cannot be shown.
    fn place(self, value: f64) -> f64 {
        if self.is_logarithmic {
            value.log10()
        } else {
            value
        }
    }

    /// Returns the ends round some places. They are far enough apart to hold two labels.
    fn ends(self, places: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
        /// Any stretch of this many decades holds two of 1, 2 and 5.
        const LEAST_DECADES: f64 = 0.72;
        let low = places.clone().reduce(f64::min).unwrap_or(0.0);
        let high = places.reduce(f64::max).unwrap_or(1.0);
        let least = match high.abs() {
            _ if self.is_logarithmic => LEAST_DECADES,
            0.0 if low == 0.0 => 1.0,
            size => 1e-3 * size,
        };
        let half = 0.53 * (high - low).max(least);
        [(low + high) / 2.0 - half, (low + high) / 2.0 + half]
    }

    /// Returns at least two round values between the ends, and if it can at most `most`.
    fn marks(self, [low, high]: [f64; 2], most: f64) -> Vec<f64> {
        if !self.is_logarithmic {
            let mut choices = [most, 5.0].into_iter().map(|most| ticks([low, high], most));
            return choices.find(|marks| marks.len() >= 2).unwrap_or_default();
        }
        let within = |multiples: &[f64], stride: i32| -> Vec<f64> {
            let decades = (low.floor() as i32..=high.ceil() as i32).filter(|at| at % stride == 0);
            decades
                .flat_map(|at| multiples.iter().map(move |times| times * 10_f64.powi(at)))
                .filter(|value| (low..=high).contains(&value.log10()))
                .collect()
        };
        let mut marks = within(&[1.0, 2.0, 5.0], 1);
        for stride in 1.. {
            let sparser = within(&[1.0], stride);
            if marks.len() as f64 <= most || sparser.len() < 2 {
                break;
            }
            marks = sparser;
        }
        marks
    }
}

impl Drawing {
    pub fn plot(&mut self, mut area: Area, axes: [Axis; 2], curves: &[Curve]) {
        self.legend(&mut area, curves);
        let frame = Area {
            min: area.min + vec2(LABEL_ROOM.x, 6.0),
            max: area.max - vec2(10.0, LABEL_ROOM.y),
        };
        let places = |point: &[f64; 2]| [0, 1].map(|axis| axes[axis].place(point[axis]));
        let is_shown = |point: &&[f64; 2]| places(point).iter().all(|place| place.is_finite());
        let all = curves
            .iter()
            .flat_map(|curve| &curve.points)
            .filter(is_shown);
        let ends = [0, 1].map(|axis| axes[axis].ends(all.clone().map(|point| places(point)[axis])));
        let share = |axis: usize, value: f64| {
            let [low, high] = ends[axis];
            ((axes[axis].place(value) - low) / (high - low)) as f32
        };
        let to_frame = |&[x, y]: &[f64; 2]| frame.at(vec2(share(0, x), 1.0 - share(1, y)));

        let weak = self.style.weak();
        let grid = Pen::new(1.0, faded(self.style.ink, 0.12));
        let most = (frame.size() / TICK_SPACING).as_dvec2();
        for value in axes[0].marks(ends[0], most.x) {
            let foot = frame.at(vec2(share(0, value), 1.0));
            self.line([foot, foot.with_y(frame.min.y)], grid);
            self.text(
                foot + vec2(0.0, 10.0),
                Anchor::Middle,
                SMALL,
                weak,
                &number(value),
            );
        }
        for value in axes[1].marks(ends[1], most.y) {
            let start = frame.at(vec2(0.0, 1.0 - share(1, value)));
            self.line([start, start.with_x(frame.max.x)], grid);
            self.text(
                start - vec2(4.0, 0.0),
                Anchor::Right,
                SMALL,
                weak,
                &number(value),
            );
        }
        self.ring(frame.corners(), Pen::new(1.0, faded(self.style.ink, 0.35)));
        let middle = frame.at(Vec2::splat(0.5));
        let ink = self.style.ink;
        self.text(
            middle.with_y(area.max.y - 8.0),
            Anchor::Middle,
            SMALL,
            ink,
            axes[0].name,
        );
        self.text(
            middle.with_x(area.min.x + 7.0),
            Anchor::Upright,
            SMALL,
            ink,
            axes[1].name,
        );

        for curve in curves {
            let shown = || curve.points.iter().filter(is_shown);
            let line: Vec<Vec2> = shown().map(to_frame).collect();
            // A curve of one point would not show.
            if let Some(&last) = line.last() {
                self.dot(last, 1.3 * curve.pen.width, curve.pen.colour);
            }
            for (&[x, y], &at) in shown().zip(&line) {
                let hint = format!(
                    "{}\n{} at {} {}",
                    curve.name,
                    number(y),
                    number(x),
                    axes[0].name
                );
                self.hints.push((at, hint.trim_start().to_owned()));
            }
            self.line(line, curve.pen);
        }
    }

    /// Takes its room from the right of a wide area, and otherwise from the top.
    fn legend(&mut self, area: &mut Area, curves: &[Curve]) {
        let named: Vec<&Curve> = curves
            .iter()
            .filter(|curve| !curve.name.is_empty())
            .collect();
        let width_of = |curve: &Curve| KEY_WIDTH + width_of(&curve.name, SMALL) + 8.0;
        let size = area.size();
        let widths = named.iter().map(|curve| width_of(curve));
        let fits_one_row = widths.clone().sum::<f32>() <= size.x;
        if !fits_one_row && size.x > 1.8 * size.y {
            let widest = widths.fold(0.0, f32::max);
            let mut column = area.take_right(widest.min(MOST_LEGEND_SHARE * size.x));
            for curve in named {
                self.key(column.take_top(LEGEND_ROW), curve);
            }
            return;
        }
        let mut row = area.take_top(0.0);
        row.min.x = row.max.x;
        for curve in named {
            if width_of(curve) > row.size().x {
                row = area.take_top(LEGEND_ROW);
            }
            self.key(row, curve);
            row.min.x += width_of(curve);
        }
    }

    fn key(&mut self, mut row: Area, curve: &Curve) {
        let start = row.at(vec2(0.0, 0.5));
        self.line(
            [start + vec2(2.0, 0.0), start + vec2(KEY_WIDTH - 6.0, 0.0)],
            curve.pen,
        );
        row.min.x += KEY_WIDTH;
        self.label(row, SMALL, self.style.ink, &curve.name);
    }
}
