//! Dense fields: a grid of colours on a plane of a panel, embedded as pixels.

use super::axis::{Axis, Scale};
use super::geometry::{Point, Share};
use super::svg::{INK, LABEL_SIZE, Svg, TICK_SIZE};
use image::{Rgba, RgbaImage};
use serde::{Deserialize, Serialize};

/// Tol's light scheme, which colour-blind readers can tell apart and on which curves stay legible,
/// then darker colours of his, and last the two for what is no class.
const TINTS: [u32; 16] = [
    0x77aadd, 0xeedd88, 0xee8866, 0x44bb99, 0xffaabb, 0x99ddff, 0xbbcc33, 0xaa4499, 0x117733,
    0x332288, 0xcc6677, 0x999933, 0x882255, 0xbb7733, 0xdddddd, 0x555555,
];
pub(super) const GREY: u8 = 14;
pub(super) const DARK: u8 = 15;
/// The value of a cell that shows nothing.
pub(super) const BLANK: u8 = u8::MAX;
/// Evenly spaced colours of viridis, by van der Walt and Smith.
const RAMP: [u32; 9] =
    [0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725];
const BAR_WIDTH: f64 = 12.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sheet {
    /// The panel's axes along which it lies, and its coordinate on a third.
    pub axes: [usize; 2],
    #[serde(with = "crate::lossless")]
    pub level: f64,
    /// The centres of its first and last cells along each of those.
    #[serde(with = "crate::lossless")]
    pub ranges: [[f64; 2]; 2],
    pub size: [usize; 2],
    /// Tints, or levels of the ramp, with the second index running fastest.
    pub cells: Vec<u8>,
    /// What the ramp measures, between this axis's limits.
    pub ramp: Option<Axis>,
    /// For a surface, each cell's coordinate on the third axis, in place of the level.
    #[serde(default, with = "crate::lossless")]
    pub heights: Vec<f64>,
}

fn channels(colour: u32) -> [u8; 3] {
    let [_, red, green, blue] = colour.to_be_bytes();
    [red, green, blue]
}

pub(super) fn tint_name(tint: usize) -> String {
    format!("#{:06x}", TINTS[tint % TINTS.len()])
}

/// The colour at a share of the ramp.
pub(super) fn ramp_colour(share: f64) -> [u8; 3] {
    let place = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let k = (place as usize).min(RAMP.len() - 2);
    let [low, high] = [RAMP[k], RAMP[k + 1]].map(|colour| channels(colour).map(f64::from));
    [0, 1, 2].map(|c| (low[c] + (place - k as f64) * (high[c] - low[c])).round() as u8)
}

impl Sheet {
    pub fn of_tints(ranges: [[f64; 2]; 2], size: [usize; 2], cells: Vec<u8>) -> Self {
        Self { axes: [0, 1], level: 0.0, ranges, size, cells, ramp: None, heights: Vec::new() }
    }

    /// Numbers on the ramp, which spans their range. What is not finite stays blank.
    pub fn of_values(
        ranges: [[f64; 2]; 2],
        size: [usize; 2],
        values: &[f64],
        label: super::text::Label,
    ) -> Self {
        let [low, high] = crate::number::extremes(values.iter().copied()).unwrap_or([0.0, 1.0]);
        let room = if high - low > 1e-7 * high.abs() + 1e-300 {
            0.0
        } else {
            (0.1 * high.abs()).max(1e-9)
        };
        let (low, high) = (low - room, high + room);
        let level = |value: &f64| {
            if value.is_finite() {
                ((value - low) / (high - low) * f64::from(BLANK - 1)).round() as u8
            } else {
                BLANK
            }
        };
        let ramp = Some(Axis { label, limits: Some([low, high]), ..Axis::default() });
        Self { ramp, ..Self::of_tints(ranges, size, values.iter().map(level).collect()) }
    }

    pub fn is_whole(&self, axes: usize) -> bool {
        self.size[0].checked_mul(self.size[1]) == Some(self.cells.len())
            && !self.cells.is_empty()
            && (self.heights.is_empty() || self.heights.len() == self.cells.len() && axes == 3)
            && self.axes[0] != self.axes[1]
            && self.axes.iter().all(|&axis| axis < axes)
    }

    /// Its extent along one of the panel's axes.
    pub fn extent(&self, axis: usize) -> [f64; 2] {
        let heights =
            || crate::number::extremes(self.heights.iter().copied()).unwrap_or([self.level; 2]);
        self.axes.iter().position(|&own| own == axis).map_or_else(heights, |k| self.ranges[k])
    }

    fn colour_at(&self, point: [f64; 2]) -> Option<[u8; 3]> {
        let mut places = [0.0; 2];
        for (k, [low, high]) in self.ranges.into_iter().enumerate() {
            let share = (point[k] - low) / (high - low);
            (-1e-9..=1.0 + 1e-9).contains(&share).then_some(())?;
            places[k] = share.clamp(0.0, 1.0) * (self.size[k] - 1) as f64;
        }
        let cell = |i: f64, j: f64| self.cells[i as usize * self.size[1] + j as usize];
        let [x, y] = places;
        let nearest = Some(cell(x.round(), y.round())).filter(|&own| own != BLANK)?;
        if self.ramp.is_none() {
            return Some(channels(TINTS[usize::from(nearest) % TINTS.len()]));
        }
        let around =
            |place: f64| [(place.floor(), 1.0 - place.fract()), (place.ceil(), place.fract())];
        let mut level = 0.0;
        for ((i, across), (j, up)) in around(x).into_iter().flat_map(|a| around(y).map(|b| (a, b)))
        {
            level += across
                * up
                * f64::from(Some(cell(i, j)).filter(|&own| own != BLANK).unwrap_or(nearest));
        }
        Some(ramp_colour(level.round() / f64::from(BLANK - 1)))
    }
}

/// Where a panel puts a point on the page, and how near to the eye that point is.
pub(super) type Camera<'a> = &'a dyn Fn(Share) -> (Point, f64);

/// The sheets as the eye sees them, at `density` pixels to each unit of the frame.
pub(super) fn paint(
    sheets: &[Sheet],
    scales: &[Scale],
    camera: Camera,
    [corner, size]: [Point; 2],
    density: f64,
) -> RgbaImage {
    let [width, height] = size.map(|side| (side * density).ceil() as u32);
    let mut image = RgbaImage::new(width, height);
    let mut nearness = vec![f64::NEG_INFINITY; image.len() / 4];
    for sheet in sheets {
        if !sheet.heights.is_empty() {
            let to_pixels = |point: Share| {
                let (place, near) = camera(point);
                [
                    (place[0] - corner[0]) * f64::from(width) / size[0],
                    (place[1] - corner[1]) * f64::from(height) / size[1],
                    near,
                ]
            };
            super::surface::paint(sheet, scales, &to_pixels, &mut image, &mut nearness);
            continue;
        }
        let level =
            scales.get(3 - sheet.axes[0] - sheet.axes[1]).map_or(0.5, |own| own.share(sheet.level));
        let seen = |a: f64, b: f64| {
            let mut point = [level; 3];
            (point[sheet.axes[0]], point[sheet.axes[1]]) = (a, b);
            camera(point)
        };
        let (origin, near) = seen(0.0, 0.0);
        let [u, v] = [seen(1.0, 0.0), seen(0.0, 1.0)]
            .map(|([x, y], own)| [x - origin[0], y - origin[1], own - near]);
        let area = u[0] * v[1] - u[1] * v[0];
        for ((column, row, pixel), nearest) in image.enumerate_pixels_mut().zip(&mut nearness) {
            let x = corner[0] + (f64::from(column) + 0.5) * size[0] / f64::from(width) - origin[0];
            let y = corner[1] + (f64::from(row) + 0.5) * size[1] / f64::from(height) - origin[1];
            let shares = [(x * v[1] - y * v[0]) / area, (y * u[0] - x * u[1]) / area];
            let own = near + shares[0] * u[2] + shares[1] * v[2];
            if own >= *nearest
                && super::geometry::is_inside(&[shares[0], shares[1], level])
                && let Some([red, green, blue]) =
                    sheet.colour_at([0, 1].map(|k| scales[sheet.axes[k]].value(shares[k])))
            {
                (*pixel, *nearest) = (Rgba([red, green, blue, 255]), own);
            }
        }
    }
    image
}

fn bar_ticks(ramp: &Axis, height: f64) -> Vec<(f64, super::text::Text)> {
    ramp.scale([].into_iter()).ticks((height / 45.0).max(5.0))
}

/// The room that the ramp's key needs to the right of a frame.
pub(super) fn bar_room(ramp: &Axis, height: f64) -> f64 {
    let widths = bar_ticks(ramp, height).into_iter().map(|(_, label)| label.width(TICK_SIZE));
    BAR_WIDTH + 44.0 + widths.fold(0.0, f64::max)
}

/// The ramp's key, beside the frame whose top right corner is given.
pub(super) fn draw_bar(svg: &mut Svg, ramp: &Axis, [right, top]: Point, height: f64) {
    let (left, end, bottom) = (right + 10.0, right + 10.0 + BAR_WIDTH, top + height);
    let strip = RgbaImage::from_fn(1, 255, |_, row| {
        let [red, green, blue] = ramp_colour(1.0 - f64::from(row) / 254.0);
        Rgba([red, green, blue, 255])
    });
    svg.image(&super::raster::base64_png(&strip), [left, top], [BAR_WIDTH, height]);
    let mut lines = vec![vec![[left, top], [end, top], [end, bottom], [left, bottom], [left, top]]];
    for (share, label) in bar_ticks(ramp, height) {
        let y = bottom - share * height;
        lines.push(vec![[end, y], [end + 4.0, y]]);
        svg.text(&label, [end + 7.0, y + 0.35 * TICK_SIZE], TICK_SIZE, "start", false);
    }
    svg.lines(&lines, INK, 1.0, "");
    let name = ramp.label.typeset().fitted(LABEL_SIZE, height);
    svg.text(
        &name,
        [right + bar_room(ramp, height) - 8.0, top + 0.5 * height],
        LABEL_SIZE,
        "middle",
        true,
    );
}
