//! Pictures of data and of fits.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use crate::{Data, Fit, Result};

impl Data {
    /// The columns as markers in the colours of a trajectory's first curves, ready to be overlaid on it.
    pub fn plot(&self) -> Figure {
        self.figure(
            &self.names().iter().map(String::as_str).zip(self.0.values.clone()).collect::<Vec<_>>(),
        )
    }

    /// Chosen columns.
    pub fn plot_of<'a>(&self, names: impl AsRef<[&'a str]>) -> Result<Figure> {
        Ok(self.figure(
            &names
                .as_ref()
                .iter()
                .map(|&name| Ok((name, self.column(name)?)))
                .collect::<Result<Vec<_>>>()?,
        ))
    }

    /// Two columns against each other.
    pub fn phase(&self, [first, second]: [&str; 2]) -> Result<Figure> {
        Ok(Figure::points(self.column(first)?, self.column(second)?)?.xlabel(first).ylabel(second))
    }

    fn figure(&self, columns: &[(&str, Vec<f64>)]) -> Figure {
        const MARKS: [Mark; 4] = [Mark::Ring, Mark::OpenTriangle, Mark::Dot, Mark::Triangle];
        let layer = |(k, (name, values)): (usize, &(&str, Vec<f64>))| {
            let points = self.times().iter().zip(values).filter(|(_, value)| !value.is_nan());
            Layer::new(
                MARKS[k % MARKS.len()],
                name,
                k,
                points.flat_map(|(&t, &value)| [t, value]).collect(),
            )
        };
        let axes = [self.0.time_name.as_str(), "value"]
            .map(|words| Axis { label: Label::words(words), ..Axis::default() });
        Figure::new(
            Panel::new(axes.into(), columns.iter().enumerate().map(layer).collect()),
            self.0.notes.clone(),
        )
    }
}

impl Fit {
    /// The fitted curves, with the data on top.
    pub fn plot(&self) -> Result<Figure> {
        let [formulas, names] =
            [0, 1].map(|k| self.observed.iter().map(|pair| pair[k].as_str()).collect::<Vec<_>>());
        Ok(self
            .model
            .run()?
            .plot_of(formulas)?
            .overlay(self.data.plot_of(names)?)?
            .xlabel(&self.data.0.time_name))
    }

    /// The residuals against time. A pattern in them means that the model misses something.
    pub fn plot_residuals(&self) -> Figure {
        let zero =
            Layer::new(Mark::Dotted, "", BLACK, vec![f64::NEG_INFINITY, 0.0, f64::INFINITY, 0.0]);
        self.residuals
            .plot()
            .xlabel(&self.data.0.time_name)
            .ylabel("residual")
            .each_panel(|panel| panel.layers.push(zero.clone()))
    }
}
