//! The choices that maps share.

use crate::{Error, Model, Result, number, parallel};
use serde::{Deserialize, Serialize};

/// The choices of [`Model::scan_with`], [`Model::basins_with`], [`Model::regimes_with`] and
/// [`Model::orbit_diagram_with`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[must_use]
pub struct MapOptions {
    #[serde(with = "crate::lossless")]
    pub(super) starts: Vec<Vec<f64>>,
    pub(super) labels: Vec<(String, String)>,
    pub(super) every_point: bool,
    #[serde(with = "crate::lossless")]
    duration: Option<f64>,
    #[serde(skip)]
    threads: Option<usize>,
}

impl MapOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// For basins, the states that are not on the axes. For an orbit diagram, the first start.
    /// For regimes, one more start to try at each point; it may be given several times.
    pub fn start(mut self, state: impl AsRef<[f64]>) -> Self {
        self.starts.push(state.as_ref().to_vec());
        self
    }

    /// For basins, your own label for the runs whose last state meets a condition, such as
    /// `"x < 0.5 and abs(x') < 1e-6"`. The first label that fits is given, and else "undecided".
    pub fn label(mut self, name: &str, condition: &str) -> Self {
        self.labels.push((name.to_owned(), condition.to_owned()));
        self
    }

    /// How long each run of an orbit diagram lasts, or of basins with your own labels (1000 by default).
    pub fn until(self, duration: impl Into<f64>) -> Self {
        Self { duration: Some(duration.into()), ..self }
    }

    /// For regimes, computes every point, and not only those near a border.
    pub fn every_point(self, computed: bool) -> Self {
        Self { every_point: computed, ..self }
    }

    /// The number of threads. By default it is `LOTKA_THREADS`, or else the number of cores.
    /// The result is the same for any number.
    pub fn threads(self, count: usize) -> Self {
        Self { threads: Some(count), ..self }
    }

    pub(crate) fn thread_count(&self) -> usize {
        parallel::thread_count(self.threads)
    }

    pub(crate) fn checked_duration(&self) -> Result<Option<f64>> {
        match self.duration.filter(|own| !(own.is_finite() && *own > 0.0)) {
            Some(bad) => Err(Error::input(format!(
                "the time of a run is {}; it must be finite and above zero",
                number::exact(bad)
            ))),
            None => Ok(self.duration),
        }
    }

    /// The chosen start, or the model's own, or one beside the equilibrium with the most species.
    pub(crate) fn start_for(&self, model: &Model) -> Result<Vec<f64>> {
        let own: Option<Vec<f64>> = model.initial_values().into_iter().collect();
        if let Some(start) = self.starts.last().cloned().or(own) {
            return Ok(model.spread(&start).into_owned());
        }
        let found = model.equilibria().into_iter().flatten().map(|point| point.state);
        let fullest = found.max_by_key(|state| state.iter().filter(|&&value| value != 0.0).count());
        let shifted = |(i, value): (usize, f64)| if value == 0.0 { 0.1 } else { value } * (1.0 + 0.1 * (1.0 + i as f64).sin());
        Ok(fullest
            .unwrap_or(vec![1.0; model.states().len()])
            .into_iter()
            .enumerate()
            .map(shifted)
            .collect())
    }
}
