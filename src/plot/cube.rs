//! The frame of a three-dimensional panel, in parallel projection.

use super::axis::{Axis, Scale};
use super::geometry::{Point, Share, distance};
use super::svg::{GRID, INK, LABEL_SIZE, Svg, TICK_SIZE};

pub(super) struct Cube {
    centre: Point,
    /// Where a whole step along each axis leads on the page.
    edges: [Point; 3],
    /// The share, 0 or 1, of each axis at which its wall is behind the data.
    back: Share,
    /// How much nearer to the eye a whole step along each axis leads.
    towards_eye: Share,
}

impl Cube {
    /// `view` is the azimuth and the elevation in degrees.
    pub fn new(view: [f64; 2], corner: Point, size: Point) -> Self {
        let [(sin, cos), (up, level)] = view.map(|angle| angle.to_radians().sin_cos());
        let edges = [[-sin, cos * up], [cos, sin * up], [0.0, -0.85 * level]];
        let extent = |k: usize| edges.iter().map(|edge| edge[k].abs()).sum::<f64>();
        let scale = ((size[0] - 90.0) / extent(0)).min((size[1] - 10.0) / extent(1));
        Self {
            centre: [corner[0] + 0.5 * size[0], corner[1] + 0.5 * size[1]],
            edges: edges.map(|edge| edge.map(|part| part * scale)),
            towards_eye: [cos * level, sin * level, up / 0.85],
            back: [cos, sin, up].map(|towards_eye| f64::from(towards_eye < 0.0)),
        }
    }

    pub fn project(&self, point: Share) -> Point {
        [0, 1].map(|k| {
            self.centre[k]
                + (0..3).map(|axis| (point[axis] - 0.5) * self.edges[axis][k]).sum::<f64>()
        })
    }

    pub fn nearness(&self, point: Share) -> f64 {
        (0..3).map(|axis| point[axis] * self.towards_eye[axis]).sum()
    }

    pub fn draw(&self, svg: &mut Svg, axes: &[Axis], scales: &[Scale]) {
        let with = |mut point: Share, axis: usize, share: f64| {
            point[axis] = share;
            point
        };
        let ticks = |axis: usize| {
            scales[axis].ticks((distance([0.0; 2], self.edges[axis]) / 42.0).clamp(2.0, 6.0))
        };
        // At a tick of one axis, the grid runs across the two walls that hold that axis.
        let across_walls = |axis: usize, share: f64| {
            let corner = with(self.back, axis, share);
            let [a, b] = [1, 2]
                .map(|turn| (axis + turn) % 3)
                .map(|other| with(corner, other, 1.0 - corner[other]));
            [a, corner, b].map(|point| self.project(point)).to_vec()
        };
        let grid =
            (0..3).flat_map(|axis| ticks(axis).into_iter().map(move |(share, _)| (axis, share)));
        svg.lines(
            &grid.map(|(axis, share)| across_walls(axis, share)).collect::<Vec<_>>(),
            GRID,
            1.0,
            "",
        );
        svg.lines(
            &(0..6).map(|k| across_walls(k / 2, (k % 2) as f64)).collect::<Vec<_>>(),
            "#c4c4c4",
            1.0,
            "",
        );

        for (axis, Axis { label: name, .. }) in axes.iter().enumerate() {
            // The level axes are labelled on the floor's near edges, the upright one on the left.
            let near = |other: usize| with(self.back, other, 1.0 - self.back[other]);
            let leftmost = if self.project(near(0))[0] < self.project(near(1))[0] { 0 } else { 1 };
            let outward_axis = if axis == 2 { leftmost } else { 1 - axis };
            let at = |share: f64| self.project(with(near(outward_axis), axis, share));
            let (edge, sign) = (self.edges[outward_axis], 1.0 - 2.0 * self.back[outward_axis]);
            let out = if axis == 2 {
                [-1.0, 0.0]
            } else {
                edge.map(|part| sign * part / distance([0.0; 2], edge).max(1e-9))
            };
            let beside = |[x, y]: Point, gap: f64, width: f64| {
                [x + out[0] * (gap + 0.5 * width), y + out[1] * (gap + 9.0) + 0.35 * TICK_SIZE]
            };
            let (mut lines, mut widest) = (vec![vec![at(0.0), at(1.0)]], 0.0);
            for (share, label) in ticks(axis) {
                let ([x, y], width) = (at(share), label.width(TICK_SIZE));
                lines.push(vec![[x, y], [x + 5.0 * out[0], y + 5.0 * out[1]]]);
                svg.text(&label, beside([x, y], 9.0, width), TICK_SIZE, "middle", false);
                widest = width.max(widest);
            }
            svg.lines(&lines, INK, 1.0, "");
            let name = name.typeset().fitted(LABEL_SIZE, 120.0);
            let width = if axis == 2 { 0.0 } else { name.width(LABEL_SIZE) };
            let [x, y] = beside(at(0.5), 22.0 + widest, width);
            svg.text(
                &name,
                [x, y + if axis == 2 { 0.0 } else { 12.0 * out[1].signum() }],
                LABEL_SIZE,
                "middle",
                axis == 2,
            );
        }
    }
}
