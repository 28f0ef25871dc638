//! What to put in a phase portrait.

use std::ops::Range;

/// The choices of [`Model::portrait_with`](crate::Model::portrait_with).
///
/// ```
/// use lotka::prelude::*;
/// let model = Model::parse("x' = x*(1 - y), y' = y*(x - 1), x, y >= 0")?;
/// let options = PortraitOptions::new().window(0.0..4.0, 0.0..4.0).orbits([[1.0, 0.5], [1.0, 0.2]]);
/// model.portrait_with(options)?;
/// # Ok::<(), lotka::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PortraitOptions {
    pub(super) window: Option<[[f64; 2]; 2]>,
    pub(super) starts: Vec<Vec<f64>>,
    pub(super) until: Option<f64>,
    pub(super) hide_nullclines: bool,
    pub(super) hide_flow: bool,
    pub(super) hide_separatrices: bool,
    pub(super) hide_cycles: bool,
}

impl PortraitOptions {
    /// Everything but orbits, in a window that holds the equilibria.
    pub fn new() -> Self {
        Self::default()
    }

    /// The ranges of the first and the second state.
    pub fn window(self, first: Range<f64>, second: Range<f64>) -> Self {
        Self { window: Some([first, second].map(|range| [range.start, range.end])), ..self }
    }

    /// Adds the orbit from each of these starts.
    pub fn orbits(mut self, starts: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Self {
        self.starts.extend(starts.into_iter().map(|start| start.as_ref().to_vec()));
        self
    }

    /// How long to follow the orbits. By default each goes on until it rests or leaves the picture.
    pub fn until(self, time: impl Into<f64>) -> Self {
        Self { until: Some(time.into()), ..self }
    }

    /// Whether to draw the nullclines.
    pub fn nullclines(self, shown: bool) -> Self {
        Self { hide_nullclines: !shown, ..self }
    }

    /// Whether to draw the arrows of the flow.
    pub fn flow(self, shown: bool) -> Self {
        Self { hide_flow: !shown, ..self }
    }

    /// Whether to look for limit cycles, and draw them.
    pub fn cycles(self, shown: bool) -> Self {
        Self { hide_cycles: !shown, ..self }
    }

    /// Whether to draw the stable and unstable manifolds of the saddles.
    pub fn separatrices(self, shown: bool) -> Self {
        Self { hide_separatrices: !shown, ..self }
    }
}
