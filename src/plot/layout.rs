//! Arranges panels, legends and the caption on the page.

use super::geometry::Point;
use super::layer::Mark;
use super::panel::Panel;
use super::svg::{LABEL_SIZE, Svg, TICK_SIZE};
use super::text::{Text, wrap};

/// The bytes that the curves of all panels may take together.
const CURVE_BYTES: usize = 220_000;
/// The width over the height of a single frame, unless time or a parameter runs along it.
pub(super) const PLANE_ASPECT: f64 = 26.0 / 21.0;
const MOST_LEGEND_ENTRIES: usize = 21;
const LINE: f64 = 19.0;
const SAMPLE: f64 = 24.0;
const RIGHT_MARGIN: f64 = 28.0;
const BOTTOM_MARGIN: f64 = 52.0;
const CAPTION_SIZE: f64 = 12.5;

#[derive(PartialEq)]
struct Entry {
    sample: Option<(Mark, usize)>,
    text: Text,
    /// From the top left corner of the legend.
    offset: Point,
}

/// Entries in rows. They stand above the frame, where they can cover no data.
fn legend(panel: &Panel, width: f64) -> Vec<Entry> {
    let mut items: Vec<(Option<(Mark, usize)>, Text)> = Vec::new();
    for (layer, colour) in panel.layers.iter().zip(panel.colours()) {
        let item = (Some((layer.mark, colour)), layer.label.typeset());
        let is_empty =
            layer.label.is_empty() || layer.paths.is_empty() || layer.mark == Mark::Labelled;
        let names_axis = panel.layers.len() == 1 && layer.label == panel.axes[1].label;
        if !is_empty && !names_axis && !items.contains(&item) {
            items.push(item);
        }
    }
    if items.len() > MOST_LEGEND_ENTRIES {
        let more = items.drain(MOST_LEGEND_ENTRIES..).count();
        items.push((None, Text::plain(&format!("and {more} more"))));
    }
    let mut next = [0.0; 2];
    let place = |(sample, text): (Option<(Mark, usize)>, Text)| {
        let text = text.fitted(TICK_SIZE, width - SAMPLE - 6.0);
        let length = SAMPLE + 6.0 + text.width(TICK_SIZE);
        if next[0] + length > width && next[0] > 0.0 {
            next = [0.0, next[1] + LINE];
        }
        let offset = next;
        next[0] += length + 14.0;
        Entry { sample, text, offset }
    };
    items.into_iter().map(place).collect()
}

fn draw_legend(svg: &mut Svg, entries: &[Entry], corner: Point) {
    for Entry { sample, text, offset } in entries {
        let [x, y] = [corner[0] + offset[0], corner[1] + offset[1] + 0.5 * LINE];
        match *sample {
            Some((mark, colour)) if mark.is_curve() => {
                mark.draw_curves(svg, &[vec![[x, y], [x + SAMPLE, y]]], colour)
            }
            Some((mark, colour)) => mark.draw_marker(svg, [x + SAMPLE - 6.0, y], colour),
            None => {}
        }
        svg.text(text, [x + SAMPLE + 6.0, y + 0.35 * TICK_SIZE], TICK_SIZE, "start", false);
    }
}

fn frame_size(panels: &[Panel], columns: usize) -> Point {
    let is_series = panels
        .iter()
        .all(|panel| panel.axes.len() == 2 && panel.axes[0].tight && !panel.axes[1].tight);
    match (columns, is_series) {
        (1, true) if panels.len() > 1 => [560.0, 190.0],
        (1, true) => [560.0, 300.0],
        (1, false) => [420.0 * PLANE_ASPECT, 420.0],
        (2, _) => [340.0, 280.0],
        _ => [270.0, 230.0],
    }
}

/// `(a) ` for the first panel, for as long as the alphabet lasts.
pub(super) fn letter(panel: usize) -> Option<String> {
    ('a'..='z').nth(panel).map(|letter| format!("({letter}) "))
}

/// The panels in rows of `columns`, and the paragraphs below them.
pub(super) fn page(
    panels: &[Panel],
    columns: usize,
    paragraphs: &[String],
    description: &str,
) -> String {
    let (mut svg, size) = (Svg::default(), frame_size(panels, columns));
    let scales: Vec<_> = panels.iter().map(Panel::scales).collect();
    let margins =
        panels.iter().zip(&scales).map(|(panel, scales)| panel.left_margin(scales, size[1]));
    let left = margins.fold(0.0, f64::max);
    let right = panels.iter().map(|panel| panel.right_margin(size[1])).fold(RIGHT_MARGIN, f64::max);
    let cell_width = left + size[0] + right;
    let heading =
        |k: usize| letter(k).filter(|_| panels.len() > 1).unwrap_or_default() + &panels[k].title;
    let height_of = |legend: &[Entry]| legend.last().map_or(0.0, |entry| entry.offset[1] + LINE);
    let width = columns as f64 * cell_width;
    let common = legend(&panels[0], width - left - RIGHT_MARGIN);
    let is_shared = panels.len() > 1
        && panels.iter().all(|panel| legend(panel, width - left - RIGHT_MARGIN) == common);
    let mut top = 8.0;
    if is_shared && !common.is_empty() {
        draw_legend(&mut svg, &common, [left, top]);
        top += height_of(&common) + 4.0;
    }
    for first in (0..panels.len()).step_by(columns) {
        let row = first..panels.len().min(first + columns);
        let legends: Vec<Vec<Entry>> = panels[row.clone()]
            .iter()
            .map(|panel| if is_shared { Vec::new() } else { legend(panel, size[0]) })
            .collect();
        let title_height =
            if row.clone().any(|k| !heading(k).is_empty()) { LINE + 3.0 } else { 0.0 };
        let frame_top = top
            + title_height
            + legends.iter().map(|legend| height_of(legend)).fold(0.0, f64::max)
            + 8.0;
        for (k, legend) in row.zip(&legends) {
            let x = (k - first) as f64 * cell_width + left;
            let title = Text::plain(&heading(k)).fitted(LABEL_SIZE, size[0]);
            svg.text(&title, [x, top + LABEL_SIZE], LABEL_SIZE, "start", false);
            draw_legend(&mut svg, legend, [x, frame_top - 8.0 - height_of(legend)]);
            panels[k].draw(&mut svg, &scales[k], [x, frame_top], size, CURVE_BYTES / panels.len());
        }
        top = frame_top + size[1] + BOTTOM_MARGIN;
    }
    for line in paragraphs.iter().flat_map(|paragraph| wrap(paragraph, CAPTION_SIZE, width - 28.0))
    {
        top += LINE - 1.0;
        svg.text(&Text::plain(&line), [14.0, top - 4.0], CAPTION_SIZE, "start", false);
    }
    svg.finish([width, top + 6.0], description)
}
