//! A figure, and the ways to change and combine figures.

use super::axis::Axis;
use super::layer::{Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use super::{layout, raster};
use crate::error::check_range;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

const MOST_PANELS: usize = 36;
const LONGEST_CAPTION: usize = 4000;

/// A picture of one or more panels. Every method gives a new figure and leaves this one as it is.
///
/// ```
/// use lotka::prelude::*;
/// let model = Model::parse("x' = r*x*(1 - x), r = 1")?;
/// let slow = model.simulate([0.1], 10.0)?.plot().label("r = 1");
/// let fast = model.with("r", 2.0)?.simulate([0.1], 10.0)?.plot().label("r = 2");
/// let svg = slow.overlay(&fast)?.ylim(0.0..1.2)?.caption("Logistic growth.").to_svg();
/// assert!(svg.contains("Logistic growth."));
/// # Ok::<(), lotka::Error>(())
/// ```
#[derive(Serialize, Deserialize)]
#[serde(try_from = "Content")]
pub struct Figure(Content);

// A derived copy would be compiled anew in each cell that makes one.
impl Clone for Figure {
    #[inline(never)]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Content {
    panels: Vec<Panel>,
    columns: usize,
    number: Option<String>,
    caption: String,
    /// What the library itself has to tell the reader.
    remarks: Vec<String>,
}

impl TryFrom<Content> for Figure {
    type Error = &'static str;
    fn try_from(content: Content) -> Result<Self, Self::Error> {
        let whole = (1..=content.panels.len()).contains(&content.columns)
            && content.panels.len() <= MOST_PANELS
            && content.panels.iter().all(Panel::is_whole);
        if whole { Ok(Self(content)) } else { Err("the figure's parts do not fit together") }
    }
}

impl Figure {
    pub(super) fn new(panel: Panel, remarks: Vec<String>) -> Self {
        Self::of_panels(vec![panel], 1, remarks)
    }

    pub(super) fn of_panels(panels: Vec<Panel>, columns: usize, remarks: Vec<String>) -> Self {
        let columns = columns.min(panels.len());
        Self(Content { panels, columns, number: None, caption: String::new(), remarks })
    }

    /// A curve through your own points.
    pub fn curve(x: impl AsRef<[f64]>, y: impl AsRef<[f64]>) -> Result<Self> {
        Self::of_points(x.as_ref(), y.as_ref(), Mark::Solid)
    }

    /// A dot at each of your own points.
    pub fn points(x: impl AsRef<[f64]>, y: impl AsRef<[f64]>) -> Result<Self> {
        Self::of_points(x.as_ref(), y.as_ref(), Mark::Dot)
    }

    fn of_points(x: &[f64], y: &[f64], mark: Mark) -> Result<Self> {
        if x.len() != y.len() || x.is_empty() {
            let (xs, ys) = (x.len(), y.len());
            return Err(Error::input(format!(
                "a figure needs one y for each x, and at least one; here are {xs} and {ys}"
            )));
        }
        let paths = vec![x.iter().zip(y).flat_map(|(&x, &y)| [x, y]).collect()];
        let layer = Layer { mark, label: Label::default(), colour: None, paths };
        Ok(Self::new(Panel::new(vec![Axis::default(); 2], vec![layer]), Vec::new()))
    }

    /// The figures as lettered panels, `columns` to a row. A panel's caption becomes its title.
    pub fn panels(
        figures: impl IntoIterator<Item = impl std::borrow::Borrow<Figure>>,
        columns: usize,
    ) -> Result<Self> {
        Self::side_by_side(&mut figures.into_iter().map(|own| own.borrow().clone()), columns)
    }

    fn side_by_side(figures: &mut dyn Iterator<Item = Figure>, columns: usize) -> Result<Self> {
        let (mut panels, mut remarks) = (Vec::new(), Vec::new());
        for Figure(mut part) in figures.take(MOST_PANELS + 1) {
            if let Some(first) = part.panels.first_mut().filter(|panel| panel.title.is_empty()) {
                first.title = part.caption;
            }
            let letter =
                layout::letter(panels.len()).filter(|_| part.panels.len() == 1).unwrap_or_default();
            remarks.extend(part.remarks.iter().map(|remark| format!("{letter}{remark}")));
            panels.extend(part.panels);
        }
        if !(1..=MOST_PANELS).contains(&panels.len()) || columns == 0 {
            return Err(Error::input(format!(
                "a figure needs 1 to {MOST_PANELS} panels, and one column or more"
            )));
        }
        Ok(Self::of_panels(panels, columns, remarks))
    }

    /// This figure with the marks of `other` on top, in this one's axes.
    pub fn overlay(&self, other: impl std::borrow::Borrow<Figure>) -> Result<Self> {
        self.under(other.borrow())
    }

    fn under(&self, other: &Figure) -> Result<Self> {
        let (mut figure, other) = (self.clone(), other.0.clone());
        let shape =
            |panels: &[Panel]| panels.iter().map(|panel| panel.axes.len()).collect::<Vec<_>>();
        if shape(&self.0.panels) != shape(&other.panels) {
            return Err(Error::input(
                "only figures with the same number of panels and axes can be overlaid",
            ));
        }
        for (panel, top) in figure.0.panels.iter_mut().zip(other.panels) {
            let against_time = panel.axes[0].tight && !panel.axes[1].tight;
            for (k, (axis, other)) in panel.axes.iter_mut().zip(top.axes).enumerate() {
                let (mine, theirs) = (&axis.label.formula, &other.label.formula);
                let differ = !mine.is_empty() && !theirs.is_empty() && mine != theirs;
                if differ && against_time && k == 1 {
                    axis.label = Label::formula(format!("{mine}, {theirs}"));
                } else if differ {
                    return Err(Error::input(format!(
                        "one figure has `{mine}` on the axis where the other has `{theirs}`; \
                         to overlay them anyway, name that axis with `xlabel` or `ylabel`"
                    )));
                } else if axis.label.is_empty() {
                    axis.label = other.label;
                }
            }
            panel.layers.extend(top.layers);
            panel.sheets.extend(top.sheets);
        }
        let new = other.remarks.into_iter().filter(|remark| !self.0.remarks.contains(remark));
        figure.0.remarks.extend(new);
        Ok(figure)
    }

    pub(super) fn each_panel(&self, change: impl FnMut(&mut Panel)) -> Self {
        let mut figure = self.clone();
        figure.0.panels.iter_mut().for_each(change);
        figure
    }

    /// The figures in one frame, in the axes of the first.
    pub fn overlays(
        figures: impl IntoIterator<Item = impl std::borrow::Borrow<Figure>>,
    ) -> Result<Self> {
        let mut figures = figures.into_iter();
        let first = figures.next().ok_or_else(|| Error::input("there is no figure to overlay"))?;
        figures.try_fold(first.borrow().clone(), |all, next| all.overlay(next))
    }

    /// Puts a caption below.
    #[must_use]
    pub fn caption(&self, text: impl Into<String>) -> Self {
        let mut figure = self.clone();
        figure.0.caption = text.into();
        figure
    }

    /// Gives the figure its number in an article, such as `3` or `"2.14"`. Reports list these.
    #[must_use]
    pub fn number(&self, number: impl fmt::Display) -> Self {
        let mut figure = self.clone();
        figure.0.number = Some(number.to_string());
        figure
    }

    /// Puts a title above each panel.
    #[must_use]
    pub fn title(&self, text: &str) -> Self {
        self.each_panel(|panel| panel.title = text.to_owned())
    }

    /// Adds words to the legend entry of each curve, to tell it from those of an overlay.
    #[must_use]
    pub fn label(&self, text: &str) -> Self {
        self.each_panel(|panel| {
            // A diagram's curves have colours by their kind, which would not tell two diagrams apart.
            let all_fixed = panel.layers.iter().all(|layer| layer.colour.is_some());
            let curves: Vec<_> =
                panel.layers.iter_mut().filter(|layer| layer.mark.is_curve()).collect();
            if let (true, Ok([only])) = (all_fixed, <[_; 1]>::try_from(curves)) {
                only.colour = None;
            }
            let own = panel.layers.iter_mut().filter(|layer| layer.colour.is_none());
            own.for_each(|layer| layer.label.words = text.to_owned());
        })
    }

    /// Draws the curves dashed.
    #[must_use]
    pub fn dashed(&self) -> Self {
        self.each_panel(|panel| {
            let solid = panel
                .layers
                .iter_mut()
                .filter(|layer| matches!(layer.mark, Mark::Solid | Mark::Orbit));
            solid.for_each(|layer| layer.mark = Mark::Dashed);
        })
    }

    /// Draws an upright line at a value of the first axis, with its words in the legend.
    pub fn xline(&self, value: impl Into<f64>, words: &str) -> Result<Self> {
        self.with_line(0, value.into(), words)
    }

    /// Draws a level line at a value of the second axis, with its words in the legend.
    pub fn yline(&self, value: impl Into<f64>, words: &str) -> Result<Self> {
        self.with_line(1, value.into(), words)
    }

    fn with_line(&self, axis: usize, value: f64, words: &str) -> Result<Self> {
        if !value.is_finite() || self.0.panels.iter().any(|panel| panel.axes.len() != 2) {
            return Err(Error::input("a line needs a finite value, and a flat figure"));
        }
        let mut path = vec![f64::NEG_INFINITY, f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY];
        (path[axis], path[axis + 2]) = (value, value);
        let line = Layer::new(Mark::Dashed, words, 3, path);
        Ok(self.each_panel(|panel| panel.layers.push(line.clone())))
    }

    /// Names the level axis.
    #[must_use]
    pub fn xlabel(&self, text: &str) -> Self {
        self.each_panel(|panel| panel.axes[0].label = Label::words(text))
    }

    /// Names the second axis.
    #[must_use]
    pub fn ylabel(&self, text: &str) -> Self {
        self.each_panel(|panel| panel.axes[1].label = Label::words(text))
    }

    /// Sets the range of the first axis.
    pub fn xlim(&self, range: Range<f64>) -> Result<Self> {
        self.limited(0, range)
    }

    /// Sets the range of the second axis.
    pub fn ylim(&self, range: Range<f64>) -> Result<Self> {
        self.limited(1, range)
    }

    /// Sets the range of the third axis.
    pub fn zlim(&self, range: Range<f64>) -> Result<Self> {
        self.need_three_axes()?;
        self.limited(2, range)
    }

    fn limited(&self, k: usize, range: Range<f64>) -> Result<Self> {
        check_range("the axis", range.start, range.end)?;
        if range.start <= 0.0 && self.0.panels.iter().any(|panel| panel.axes[k].log) {
            return Err(Error::input("the range of a log axis must lie above zero"));
        }
        Ok(self.each_panel(|panel| panel.axes[k].limits = Some([range.start, range.end])))
    }

    /// Makes the first axis logarithmic. Values at or below zero fall outside the frame.
    pub fn log_x(&self) -> Result<Self> {
        self.logarithmic(0)
    }

    /// Makes the second axis logarithmic. Values at or below zero fall outside the frame.
    pub fn log_y(&self) -> Result<Self> {
        self.logarithmic(1)
    }

    fn logarithmic(&self, k: usize) -> Result<Self> {
        if self.0.panels.iter().any(|panel| !panel.values(k).any(|value| value > 0.0)) {
            return Err(Error::input("a log axis needs a value above zero, and this one has none"));
        }
        Ok(self.each_panel(|panel| panel.axes[k].log = true))
    }

    /// Turns a three-dimensional figure; the angles of the eye are in degrees.
    pub fn view(&self, azimuth: impl Into<f64>, elevation: impl Into<f64>) -> Result<Self> {
        self.need_three_axes()?;
        let view = [azimuth.into(), elevation.into()];
        if !(view[0].is_finite() && (0.0..=90.0).contains(&view[1])) {
            return Err(Error::input(
                "the azimuth must be finite, and the elevation between 0 and 90 degrees",
            ));
        }
        Ok(self.each_panel(|panel| panel.view = view))
    }

    fn need_three_axes(&self) -> Result<()> {
        match self.0.panels.iter().all(|panel| panel.axes.len() == 3) {
            true => Ok(()),
            false => Err(Error::input("this figure is flat: it has no third axis")),
        }
    }

    /// The picture as SVG, with the same bytes on every run.
    pub fn to_svg(&self) -> String {
        let paragraphs: Vec<String> = [self.full_caption(), self.0.remarks.join(" ")]
            .iter()
            .map(|text| shortened(text))
            .collect();
        layout::page(&self.0.panels, self.0.columns, &paragraphs, &shortened(&self.to_string()))
    }

    /// The picture as PNG, at three pixels to each unit of the SVG.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        raster::png(self.to_svg())
    }

    /// The picture as PDF: curves and text as outlines, and dense fields as pixels.
    pub fn to_pdf(&self) -> Result<Vec<u8>> {
        super::pdf::pdf(&self.to_svg(), &shortened(&self.to_string()))
    }

    pub(super) fn all_panels(&self) -> &[Panel] {
        &self.0.panels
    }

    pub(crate) fn figure_number(&self) -> Option<&str> {
        self.0.number.as_deref()
    }

    fn full_caption(&self) -> String {
        let number = self.figure_number().map(|number| format!("Figure {number}. "));
        format!("{}{}", number.unwrap_or_default(), self.0.caption).trim_end().to_owned()
    }
}

fn shortened(text: &str) -> String {
    text.char_indices()
        .nth(LONGEST_CAPTION)
        .map_or(text.to_owned(), |(cut, _)| format!("{}…", &text[..cut]))
}

/// The caption, or else what the axes show.
impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let axes = |panel: &Panel| {
            let names = panel
                .axes
                .iter()
                .rev()
                .map(|axis| format!("{}{}", axis.label.formula, axis.label.words));
            names.collect::<Vec<_>>().join(" against ")
        };
        match self.full_caption() {
            caption if caption.is_empty() => {
                write!(
                    f,
                    "Figure of {}.",
                    self.0.panels.iter().map(axes).collect::<Vec<_>>().join("; ")
                )?;
            }
            caption => f.write_str(&caption)?,
        }
        self.0.remarks.iter().try_for_each(|remark| write!(f, " {remark}"))
    }
}

// The derived form would list every point.
impl fmt::Debug for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Figure").field(&self.to_string()).finish()
    }
}
