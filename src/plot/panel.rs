//! One pair or triple of axes, with its marks.

use super::axis::{Axis, Scale};
use super::cube::Cube;
use super::geometry::{Point, Share, clip, is_inside, simplify};
use super::layer::{Layer, Mark, draw_flow};
use super::raster;
use super::sheet::{self, Sheet};
use super::svg::{GRID, INK, LABEL_SIZE, Svg, TICK_SIZE};
use super::text::Text;
use serde::{Deserialize, Serialize};

/// About the bytes of SVG that one marker, and one tiny dot, take.
const MARKER_BYTES: usize = 90;
const SPECK_BYTES: usize = 18;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Panel {
    pub axes: Vec<Axis>,
    pub layers: Vec<Layer>,
    /// They lie behind the layers.
    #[serde(default)]
    pub sheets: Vec<Sheet>,
    pub title: String,
    /// The azimuth and the elevation of the eye in degrees, for three axes.
    #[serde(with = "crate::lossless")]
    pub view: [f64; 2],
}

impl Panel {
    pub fn new(axes: Vec<Axis>, layers: Vec<Layer>) -> Self {
        Self { axes, layers, sheets: Vec::new(), title: String::new(), view: [-55.0, 24.0] }
    }

    /// On tints a single kind of curve reads best in black.
    pub fn with_dark_curves(mut self) -> Self {
        let mut curves: Vec<_> =
            self.layers.iter_mut().filter(|layer| layer.mark.is_curve()).collect();
        if let [only] = &mut curves[..] {
            (only.mark, only.colour) = (Mark::Thin, Some(super::layer::BLACK));
        }
        self
    }

    /// Whether a panel read from a file can be drawn.
    pub fn is_whole(&self) -> bool {
        let fits = |layer: &Layer| {
            layer.paths.iter().all(|path| match layer.mark {
                Mark::Flow => path.len() == 4,
                _ => path.len() % self.axes.len() == 0,
            })
        };
        (2..=3).contains(&self.axes.len())
            && self.layers.iter().all(fits)
            && self.sheets.iter().all(|sheet| sheet.is_whole(self.axes.len()))
            && self.view.iter().all(|angle| angle.is_finite())
    }

    pub fn values(&self, axis: usize) -> impl Iterator<Item = f64> {
        let paths = self
            .layers
            .iter()
            .filter(|layer| layer.mark != Mark::Flow)
            .flat_map(|layer| &layer.paths);
        let points =
            paths.flat_map(move |path| path.iter().skip(axis).step_by(self.axes.len()).copied());
        points.chain(self.sheets.iter().flat_map(move |sheet| sheet.extent(axis)))
    }

    pub fn scales(&self) -> Vec<Scale> {
        self.axes.iter().enumerate().map(|(k, axis)| axis.scale(self.values(k))).collect()
    }

    /// Each layer's place in the palette. Markers do not use theirs up, so that data match their curves.
    pub fn colours(&self) -> Vec<usize> {
        let mut free = (0..).filter(|&k| {
            self.layers.iter().all(|layer| {
                layer.colour != Some(k) || k != super::layer::BLACK && !layer.mark.is_curve()
            })
        });
        self.layers.iter().map(|layer| layer.colour.or_else(|| free.next()).unwrap_or(0)).collect()
    }

    /// The room that the upright axis needs to the left of the frame.
    pub fn left_margin(&self, scales: &[Scale], height: f64) -> f64 {
        let labels =
            if self.axes.len() == 2 { upright_ticks(&scales[1], height) } else { Vec::new() };
        labels.iter().map(|(_, label)| label.width(TICK_SIZE)).fold(0.0, f64::max) + 42.0
    }

    fn ramp(&self) -> Option<&Axis> {
        self.sheets
            .iter()
            .filter(|sheet| sheet.heights.is_empty())
            .find_map(|sheet| sheet.ramp.as_ref())
    }

    /// The room that a key of colours needs to the right of the frame.
    pub fn right_margin(&self, height: f64) -> f64 {
        self.ramp().map_or(0.0, |ramp| sheet::bar_room(ramp, height))
    }

    /// Draws into the frame at `corner`, in about `budget` bytes at most.
    pub fn draw(&self, svg: &mut Svg, scales: &[Scale], corner: Point, size: Point, budget: usize) {
        let cube = (self.axes.len() == 3).then(|| Cube::new(self.view, corner, size));
        let flat = |[x, y, _]: Share| [corner[0] + x * size[0], corner[1] + (1.0 - y) * size[1]];
        let project =
            |point: Share| cube.as_ref().map_or_else(|| flat(point), |cube| cube.project(point));
        let shares = |point: &[f64]| -> Share {
            std::array::from_fn(|k| scales.get(k).map_or(0.5, |scale| scale.share(point[k])))
        };
        cube.iter().for_each(|cube| cube.draw(svg, &self.axes, scales));
        let budget = if self.sheets.is_empty() { budget } else { budget / 3 };
        if !self.sheets.is_empty() {
            let camera =
                |point| (project(point), cube.as_ref().map_or(0.0, |cube| cube.nearness(point)));
            let paint =
                |density| sheet::paint(&self.sheets, scales, &camera, [corner, size], density);
            raster::embed(svg, [corner, size], 2 * budget, paint);
        }
        if let Some(ramp) = self.ramp() {
            sheet::draw_bar(svg, ramp, [corner[0] + size[0], corner[1]], size[1]);
        }
        if cube.is_none() {
            self.draw_frame(svg, scales, corner, size);
        }
        let layers = || self.layers.iter().zip(self.colours());
        for (layer, _) in layers().filter(|(layer, _)| layer.mark == Mark::Flow && cube.is_none()) {
            let arrow = |path: &Vec<f64>| {
                let [dx, dy] = [0, 1].map(|k| size[k] * scales[k].speed(path[k], path[k + 2]));
                is_inside(&shares(path)).then(|| [project(shares(path)), [dx, -dy]])
            };
            draw_flow(svg, layer.paths.iter().filter_map(arrow));
        }

        let visible = |layer: &Layer| -> Vec<Vec<Point>> {
            let paths = layer.paths.iter().take_while(|_| crate::host::check_interrupt().is_ok());
            let parts = paths.flat_map(|path| clip(path.chunks(scales.len()).map(shares)));
            parts.map(|part| simplify(&part.into_iter().map(project).collect::<Vec<_>>())).collect()
        };
        let curves: Vec<_> = layers()
            .filter(|(layer, _)| layer.mark.is_curve())
            .map(|(layer, colour)| (layer.mark, visible(layer), colour))
            .collect();
        let mut listed = Svg::default();
        let points: usize = curves.iter().flat_map(|(_, lines, _)| lines).map(Vec::len).sum();
        if 4 * points < budget {
            curves
                .iter()
                .for_each(|(mark, lines, colour)| mark.draw_curves(&mut listed, lines, *colour));
        }
        if 4 * points < budget && listed.0.len() < budget {
            svg.0 += &listed.0;
        } else {
            let dense: Vec<_> =
                curves.iter().map(|(_, lines, colour)| (&lines[..], *colour)).collect();
            let paint = |density| raster::paint_curves(&dense, [corner, size], density);
            raster::embed(svg, [corner, size], budget, paint);
        }
        curves.iter().for_each(|(mark, lines, colour)| mark.draw_arrows(svg, lines, *colour));

        for (layer, colour) in
            layers().filter(|(layer, _)| layer.mark.is_marker() || layer.mark == Mark::Orbit)
        {
            let per_path = if layer.mark == Mark::Orbit { 1 } else { usize::MAX };
            let points =
                layer.paths.iter().flat_map(|path| path.chunks(scales.len()).take(per_path));
            let places: Vec<Point> = points.map(shares).filter(is_inside).map(project).collect();
            let own_budget = budget / self.layers.len().min(3);
            if layer.mark == Mark::Speck || MARKER_BYTES * places.len() > own_budget {
                draw_specks(svg, &places, colour, [corner, size], own_budget);
            } else {
                places.into_iter().for_each(|place| layer.mark.draw_marker(svg, place, colour));
            }
        }
        let mut labelled = Vec::new();
        for layer in self.layers.iter().filter(|layer| layer.mark == Mark::Labelled) {
            let points = layer.paths.iter().flat_map(|path| path.chunks(scales.len())).map(shares);
            labelled.extend(
                points.filter(is_inside).map(|point| (project(point), layer.label.typeset())),
            );
        }
        let lines: Vec<_> = curves.iter().map(|(_, lines, _)| &lines[..]).collect();
        super::labels::draw(svg, &labelled, &lines, corner, size);
    }

    fn draw_frame(
        &self,
        svg: &mut Svg,
        scales: &[Scale],
        [left, top]: Point,
        [width, height]: Point,
    ) {
        let (right, bottom) = (left + width, top + height);
        let (mut grid, mut ink) = (Vec::new(), Vec::new());
        for (share, label) in level_ticks(&scales[0], width) {
            let x = left + share * width;
            grid.push(vec![[x, top], [x, bottom]]);
            ink.push(vec![[x, bottom], [x, bottom + 5.0]]);
            svg.text(&label, [x, bottom + 20.0], TICK_SIZE, "middle", false);
        }
        for (share, label) in upright_ticks(&scales[1], height) {
            let y = bottom - share * height;
            grid.push(vec![[left, y], [right, y]]);
            ink.push(vec![[left - 5.0, y], [left, y]]);
            svg.text(&label, [left - 9.0, y + 0.35 * TICK_SIZE], TICK_SIZE, "end", false);
        }
        if self.sheets.is_empty() && self.layers.iter().all(|layer| layer.mark != Mark::Flow) {
            svg.lines(&grid, GRID, 1.0, "");
        }
        ink.push(vec![
            [left, bottom],
            [left, top],
            [right, top],
            [right, bottom],
            [left, bottom],
            [left, top],
        ]);
        svg.lines(&ink, INK, 1.0, "");
        let name = |k: usize, room: f64| self.axes[k].label.typeset().fitted(LABEL_SIZE, room);
        svg.text(&name(0, width), [left + 0.5 * width, bottom + 41.0], LABEL_SIZE, "middle", false);
        let x = left - self.left_margin(scales, height) + 20.0;
        svg.text(&name(1, height), [x, top + 0.5 * height], LABEL_SIZE, "middle", true);
    }
}

/// Dots as the round ends of lines without length, or as pixels if they are too many.
fn draw_specks(svg: &mut Svg, places: &[Point], colour: usize, frame: [Point; 2], budget: usize) {
    let lines: Vec<Vec<Point>> = places.iter().map(|&place| vec![place; 2]).collect();
    if SPECK_BYTES * lines.len() > budget {
        raster::embed(svg, frame, budget, |density| {
            raster::paint_curves(&[(&lines, colour)], frame, density)
        });
    } else {
        svg.lines(&lines, &super::layer::colour_name(colour), 2.2, r#" stroke-linecap="round""#);
    }
}

fn upright_ticks(scale: &Scale, height: f64) -> Vec<(f64, Text)> {
    scale.ticks((height / 40.0).max(6.0))
}

/// As many ticks as leave a gap between their labels.
fn level_ticks(scale: &Scale, width: f64) -> Vec<(f64, Text)> {
    let has_room = |ticks: &Vec<(f64, Text)>| {
        ticks.windows(2).all(|pair| {
            (pair[1].0 - pair[0].0) * width
                > 0.5 * (pair[0].1.width(TICK_SIZE) + pair[1].1.width(TICK_SIZE)) + 14.0
        })
    };
    (2..=(width / 50.0) as u32)
        .rev()
        .map(|most| scale.ticks(most.into()))
        .find(has_room)
        .unwrap_or_else(|| scale.ticks(1.5))
}
