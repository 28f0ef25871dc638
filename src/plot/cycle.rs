//! Pictures of a cycle.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use super::trajectory::{phase_curve, time_series};
use crate::{Cycle, Result};

const POINTS_PER_INTERVAL: usize = 24;

impl Cycle {
    /// Every state over one period.
    pub fn plot(&self) -> Figure {
        let names: Vec<&str> = self.model().states().iter().map(String::as_str).collect();
        let state = |i: usize| self.column(|phase| self.orbit().at(phase)[i]);
        let columns: Vec<Vec<f64>> = [self.column(|phase| phase * self.period)]
            .into_iter()
            .chain((0..names.len()).map(state))
            .collect();
        time_series(&names, &columns, vec![self.to_string()])
    }

    /// The closed curve in the plane or the space of two or three states or formulas.
    pub fn phase<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let column = |formula: &&str| Ok(self.column(self.reader(formula)?));
        let columns: Vec<Vec<f64>> = formulas.as_ref().iter().map(column).collect::<Result<_>>()?;
        let mark = if self.is_stable() == Some(false) { Mark::Dashed } else { Mark::Solid };
        phase_curve(formulas.as_ref(), &columns, mark, Vec::new())
    }

    /// The multipliers in the complex plane, with the unit circle.
    pub fn plot_multipliers(&self) -> Figure {
        const REACH: f64 = 1.5;
        let circle = (0..=360)
            .flat_map(|degrees| <[f64; 2]>::from(f64::from(degrees).to_radians().sin_cos()))
            .collect();
        let points = self.multipliers.iter().flat_map(|value| [value.re, value.im]).collect();
        let layers = vec![
            Layer {
                mark: Mark::Dotted,
                label: Label::words("unit circle"),
                colour: Some(BLACK),
                paths: vec![circle],
            },
            Layer {
                mark: Mark::Dot,
                label: Label::words("multiplier"),
                colour: None,
                paths: vec![points],
            },
        ];
        let axis = |words: &str, reach: f64| Axis {
            label: Label::words(words),
            limits: Some([-reach, reach]),
            ..Axis::default()
        };
        let axes = vec![
            axis("real part", REACH * super::layout::PLANE_ASPECT),
            axis("imaginary part", REACH),
        ];
        Figure::new(Panel::new(axes, layers), vec![self.to_string()])
    }

    fn column(&self, value: impl Fn(f64) -> f64) -> Vec<f64> {
        self.orbit().phases(POINTS_PER_INTERVAL).map(value).collect()
    }
}
