//! Writes SVG elements. Styles are attributes and nothing has an id, so a picture survives viewers
//! that strip style sheets, and pages that hold several.

use super::geometry::Point;
use super::text::{SCRIPT_SCALE, Style, Text};
use crate::escape;

pub(super) const INK: &str = "#222222";
pub(super) const GRID: &str = "#e8e8e8";
pub(super) const TICK_SIZE: f64 = 12.0;
pub(super) const LABEL_SIZE: f64 = 14.0;

#[derive(Default)]
pub(super) struct Svg(pub String);

/// Hundredths of a pixel as a short decimal.
fn decimal(hundredths: f64) -> String {
    format!("{}", hundredths / 100.0 + 0.0).replacen(
        "0.",
        ".",
        usize::from(hundredths.abs() < 100.0),
    )
}

fn length(value: f64) -> String {
    decimal((100.0 * value).round())
}

impl Svg {
    /// Open lines through the points. Each step is the difference of rounded points, so none drifts.
    pub fn lines(&mut self, lines: &[Vec<Point>], colour: &str, width: f64, extra: &str) {
        let mut path = String::new();
        for line in lines.iter().filter(|line| line.len() > 1) {
            let mut last = [0.0; 2];
            for (k, point) in line.iter().enumerate() {
                let here = point.map(|value| (100.0 * value).round());
                path += ["M", "l"].get(k).unwrap_or(&" ");
                path += &format!("{},{}", decimal(here[0] - last[0]), decimal(here[1] - last[1]));
                last = here;
            }
        }
        if !path.is_empty() {
            self.0 += &format!(
                r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{extra}/>"#
            );
            self.0.push('\n');
        }
    }

    pub fn polygon(&mut self, corners: &[Point], fill: &str, outline: &str) {
        let points: Vec<String> =
            corners.iter().map(|&[x, y]| format!("{},{}", length(x), length(y))).collect();
        let points = points.join(" ");
        self.0 += &format!(
            "<polygon points=\"{points}\" fill=\"{fill}\" stroke=\"{outline}\" stroke-width=\"1.2\"/>\n"
        );
    }

    pub fn circle(&mut self, [x, y]: Point, radius: f64, fill: &str, outline: &str) {
        let (x, y) = (length(x), length(y));
        self.0 += &format!(
            "<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\" fill=\"{fill}\" stroke=\"{outline}\" stroke-width=\"1.2\"/>\n"
        );
    }

    /// A PNG, given in base64, stretched over a frame.
    pub fn image(&mut self, encoded: &str, corner: Point, size: Point) {
        let ([x, y], [width, height]) = (corner.map(length), size.map(length));
        self.0 += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
             href=\"data:image/png;base64,{encoded}\"/>\n"
        );
    }

    /// Text with its baseline at `place`; `anchor` is `start`, `middle` or `end`.
    pub fn text(&mut self, text: &Text, place: Point, size: f64, anchor: &str, upwards: bool) {
        if text.0.is_empty() {
            return;
        }
        let [x, y] = place.map(length);
        let turn =
            if upwards { format!(r#" transform="rotate(-90 {x} {y})""#) } else { String::new() };
        self.0 +=
            &format!(r#"<text x="{x}" y="{y}" font-size="{size}" text-anchor="{anchor}"{turn}>"#);
        let mut lowered = 0.0;
        for (run, style) in &text.0 {
            let small = format!(r#" font-size="{}""#, length(SCRIPT_SCALE * size));
            let (drop, mut attributes) = match style {
                Style::Upright => (0.0, String::new()),
                Style::Italic => (0.0, r#" font-style="italic""#.to_owned()),
                Style::Subscript => (0.25 * size, small),
                Style::Superscript => (-0.4 * size, small),
            };
            if drop != lowered {
                attributes += &format!(r#" dy="{}""#, length(drop - lowered));
                lowered = drop;
            }
            self.0 += &match attributes.is_empty() {
                true => escape::markup(run),
                false => format!("<tspan{attributes}>{}</tspan>", escape::markup(run)),
            };
        }
        self.0 += "</text>\n";
    }

    /// The whole picture, on a white ground that keeps it legible in a dark theme.
    pub fn finish(self, size: Point, description: &str) -> String {
        let [width, height] = size.map(f64::ceil);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" font-family=\"DejaVu Sans, Verdana, sans-serif\" \
             fill=\"{INK}\" stroke-linejoin=\"round\">\n<desc>{}</desc>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n{}</svg>\n",
            escape::markup(description),
            self.0
        )
    }
}
