//! The marks of a figure: curves, markers and arrows.

use super::geometry::{Point, along, distance};
use super::sheet::tint_name;
use super::svg::{INK, Svg};
use super::text::Label;
use serde::{Deserialize, Serialize};

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
pub(super) const PALETTE: [[u8; 3]; 7] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [34, 34, 34],
];
pub(super) const BLACK: usize = 6;
const FLOW: &str = "#b4b4b4";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Mark {
    Solid,
    Dashed,
    Dotted,
    Thin,
    ThinDashed,
    /// One of a bundle of curves.
    Hair,
    /// A solid curve with a dot at its start and an arrow on it.
    Orbit,
    /// Thin curves with an arrow.
    StableManifold,
    UnstableManifold,
    /// Each path is a point and the velocity there.
    Flow,
    /// A tiny dot, one of very many.
    Speck,
    SmallRing,
    Dot,
    Ring,
    HalfDot,
    Triangle,
    OpenTriangle,
    Diamond,
    Square,
    /// A point with the layer's label beside it, and not in the legend.
    Labelled,
    /// Only in the legend: the name of one of a sheet's tints.
    Tint,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Layer {
    pub mark: Mark,
    pub label: Label,
    /// A place in the palette; by default the next that is free.
    pub colour: Option<usize>,
    /// Each path lists the coordinates of one point after another.
    #[serde(with = "crate::lossless")]
    pub paths: Vec<Vec<f64>>,
}

impl Layer {
    /// A layer of one path in a fixed colour.
    pub fn new(mark: Mark, words: &str, colour: usize, path: Vec<f64>) -> Self {
        Self { mark, label: Label::words(words), colour: Some(colour), paths: vec![path] }
    }

    pub fn tint(words: &str, tint: u8) -> Self {
        Self::new(Mark::Tint, words, tint.into(), Vec::new())
    }
}

pub(super) fn colour_name(index: usize) -> String {
    let [red, green, blue] = PALETTE[index % PALETTE.len()];
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn arrow_head(svg: &mut Svg, [[x, y], [dx, dy]]: [Point; 2], colour: &str) {
    let corner =
        |ahead: f64, aside: f64| [x + ahead * dx - aside * dy, y + ahead * dy + aside * dx];
    svg.polygon(&[corner(4.0, 0.0), corner(-3.5, 2.6), corner(-3.5, -2.6)], colour, colour);
}

impl Mark {
    pub fn is_curve(self) -> bool {
        use Mark::*;
        matches!(
            self,
            Solid
                | Dashed
                | Dotted
                | Thin
                | ThinDashed
                | Hair
                | Orbit
                | StableManifold
                | UnstableManifold
        )
    }

    pub fn is_marker(self) -> bool {
        !self.is_curve() && self != Mark::Flow
    }

    pub fn draw_curves(self, svg: &mut Svg, lines: &[Vec<Point>], colour: usize) {
        let width = match self {
            Mark::Hair => 0.6,
            Mark::StableManifold | Mark::UnstableManifold => 1.0,
            Mark::Orbit | Mark::Thin | Mark::ThinDashed => 1.5,
            _ if colour == BLACK && self != Mark::Dotted => 2.6,
            _ => 1.9,
        };
        let dashes = match (self, colour / PALETTE.len() % 3) {
            (Mark::Dashed | Mark::ThinDashed | Mark::UnstableManifold, _) => {
                r#" stroke-dasharray="6 4""#
            }
            (Mark::Dotted, _) => r#" stroke-dasharray="1.5 3""#,
            // Once the colours have run out, patterns tell the curves apart.
            (_, 1) => r#" stroke-dasharray="2 2""#,
            (_, 2) => r#" stroke-dasharray="8 2 2 2""#,
            _ => "",
        };
        svg.lines(lines, &colour_name(colour), width, dashes);
    }

    /// An arrow on each line that is long enough for one.
    pub fn draw_arrows(self, svg: &mut Svg, lines: &[Vec<Point>], colour: usize) {
        const MOST: usize = 100;
        for line in lines
            .iter()
            .take(MOST)
            .filter(|_| matches!(self, Mark::Orbit | Mark::StableManifold | Mark::UnstableManifold))
        {
            let length: f64 = line.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
            // A stable manifold is of interest near its end, at the saddle.
            let offset = (0.4 * length).min(90.0);
            let place =
                along(line, if self == Mark::StableManifold { length - offset } else { offset });
            place
                .filter(|_| length > 35.0)
                .into_iter()
                .for_each(|place| arrow_head(svg, place, &colour_name(colour)));
        }
    }

    pub fn draw_marker(self, svg: &mut Svg, [x, y]: Point, colour: usize) {
        let (tint, colour, white) = (&tint_name(colour), &colour_name(colour), "#ffffff");
        let around =
            |offsets: &[Point]| offsets.iter().map(|[dx, dy]| [x + dx, y + dy]).collect::<Vec<_>>();
        match self {
            Mark::Tint => svg.polygon(
                &around(&[[6.0, 5.0], [-12.0, 5.0], [-12.0, -5.0], [6.0, -5.0]]),
                tint,
                "none",
            ),
            Mark::Orbit => svg.circle([x, y], 2.2, colour, colour),
            Mark::Speck => svg.circle([x, y], 1.0, colour, colour),
            Mark::SmallRing => svg.circle([x, y], 2.6, "none", colour),
            Mark::Dot => svg.circle([x, y], 4.5, colour, colour),
            Mark::Ring => svg.circle([x, y], 4.5, white, colour),
            Mark::HalfDot => {
                svg.circle([x, y], 4.5, white, colour);
                let angles = (0..=12).map(|k| f64::from(k) * std::f64::consts::PI / 12.0);
                let half: Vec<Point> =
                    angles.map(|angle| [-4.5 * angle.sin(), 4.5 * angle.cos()]).collect();
                svg.polygon(&around(&half), colour, "none");
            }
            Mark::Triangle | Mark::OpenTriangle => {
                let fill = if self == Mark::Triangle { colour } else { white };
                svg.polygon(&around(&[[0.0, -6.0], [5.2, 3.4], [-5.2, 3.4]]), fill, colour);
            }
            Mark::Diamond => svg.polygon(
                &around(&[[5.5, 0.0], [0.0, 5.5], [-5.5, 0.0], [0.0, -5.5]]),
                "#bbbbbb",
                colour,
            ),
            Mark::Square => svg.polygon(
                &around(&[[4.0, 4.0], [-4.0, 4.0], [-4.0, -4.0], [4.0, -4.0]]),
                white,
                INK,
            ),
            _ => {}
        }
    }
}

/// Arrows of one length, each given by its middle and its direction.
pub(super) fn draw_flow(svg: &mut Svg, arrows: impl Iterator<Item = [Point; 2]>) {
    let mut lines = Vec::new();
    for [[x, y], velocity] in arrows {
        let size = velocity[0].hypot(velocity[1]);
        let [dx, dy] = velocity.map(|part| part / size);
        let corner =
            |ahead: f64, aside: f64| [x + ahead * dx - aside * dy, y + ahead * dy + aside * dx];
        if size.is_normal() {
            lines.push(vec![corner(-6.5, 0.0), corner(6.5, 0.0)]);
            lines.push(vec![corner(2.8, 2.2), corner(6.5, 0.0), corner(2.8, -2.2)]);
        }
    }
    svg.lines(&lines, FLOW, 0.9, "");
}
