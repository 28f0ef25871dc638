//! Puts a name beside each labelled point, where it covers no other name, point or curve.

use super::geometry::{Point, between, distance};
use super::svg::{INK, Svg, TICK_SIZE};
use super::text::Text;

struct Spot {
    centre: Point,
    half: Point,
}

impl Spot {
    fn meets(&self, other: &Spot) -> bool {
        (0..2).all(|k| (self.centre[k] - other.centre[k]).abs() < self.half[k] + other.half[k])
    }
}

pub(super) fn draw(
    svg: &mut Svg,
    points: &[(Point, Text)],
    curves: &[&[Vec<Point>]],
    corner: Point,
    size: Point,
) {
    let mut ink = Vec::new();
    for pair in curves
        .iter()
        .copied()
        .flatten()
        .flat_map(|line| line.windows(2))
        .filter(|_| !points.is_empty())
    {
        let dots = (distance(pair[0], pair[1]) / 4.0).ceil();
        ink.extend(
            (0..dots as usize).map(|k| Spot {
                centre: between(pair[0], pair[1], k as f64 / dots),
                half: [1.0; 2],
            }),
        );
    }
    let mut taken: Vec<Spot> =
        points.iter().map(|&(centre, _)| Spot { centre, half: [4.0; 2] }).collect();
    let mut named: Vec<(Point, &Text)> = Vec::new();
    for (point, text) in points {
        // One name serves points of one kind that the eye cannot tell apart.
        if named.iter().any(|(other, same)| *same == text && distance(*other, *point) < 5.0) {
            continue;
        }
        let half = [0.5 * text.width(TICK_SIZE) + 1.5, 0.6 * TICK_SIZE];
        let candidate = |k: u32| {
            let (gap, (sin, cos)) = (
                7.0 + 11.0 * f64::from(k / 12),
                (0.8 + std::f64::consts::TAU * f64::from(k) / 12.0).sin_cos(),
            );
            (
                gap,
                Spot {
                    centre: [point[0] + cos * (gap + half[0]), point[1] - sin * (gap + half[1])],
                    half,
                },
            )
        };
        let is_free = |(_, spot): &(f64, Spot)| {
            let inside = (0..2).all(|k| {
                (spot.centre[k] - corner[k] - 0.5 * size[k]).abs() + half[k] < 0.5 * size[k]
            });
            inside && !taken.iter().any(|other| other.meets(spot))
        };
        let cost = |(gap, spot): &(f64, Spot)| {
            gap + 12.0 * ink.iter().filter(|dot| dot.meets(spot)).count().min(6) as f64
        };
        let costed = (0..96).map(candidate).filter(is_free).map(|choice| (cost(&choice), choice));
        let Some((_, (gap, spot))) = costed.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
        if gap > 10.0 {
            let edge =
                [0, 1].map(|k| point[k].clamp(spot.centre[k] - half[k], spot.centre[k] + half[k]));
            svg.lines(&[vec![*point, edge]], "#777777", 0.7, "");
        }
        svg.text(
            text,
            [spot.centre[0], spot.centre[1] + 0.36 * TICK_SIZE],
            TICK_SIZE,
            "middle",
            false,
        );
        named.push((*point, text));
        taken.push(spot);
    }
    points.iter().for_each(|&(point, _)| svg.circle(point, 2.6, INK, INK));
}
