//! Poincaré sections of a trajectory.

use crate::{Error, Model, Result, Trajectory, host, search};
use serde::{Deserialize, Serialize};

const SAMPLES_PER_STEP: u8 = 8;

/// The points at which a trajectory crosses a surface. In a cell it shows as a picture of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Section {
    /// The times of the crossings.
    #[serde(with = "crate::lossless")]
    pub times: Vec<f64>,
    /// The state at each.
    #[serde(with = "crate::lossless")]
    pub states: Vec<Vec<f64>>,
    pub(crate) model: Model,
}

impl Trajectory {
    /// The Poincaré section where a formula rises through zero, or a condition becomes true:
    /// `"z - 27"`, `"z > 27"`, `"x' < 0"` for the peaks of `x`, or `"sin(t)"` once in each period.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let peaks = Model::parse("x' = v, v' = -x")?.simulate([0.0, 1.0], 10.0)?.section("x' < 0")?;
    /// assert!((peaks.times[1] - 2.5 * std::f64::consts::PI).abs() < 1e-9);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn section(&self, surface: &str) -> Result<Section> {
        let (mut read, mut times, mut was_above) = (self.reader(surface)?, Vec::new(), true);
        for (k, from, to) in self.stretches() {
            host::check_interrupt()?;
            let time = |j: u8| from + (to - from) * f64::from(j) / f64::from(SAMPLES_PER_STEP);
            for j in 0..=SAMPLES_PER_STEP {
                let value = read(k, time(j));
                if value > 0.0 && !was_above {
                    times.push(search::bisect(time(j.saturating_sub(1)), time(j), |t| {
                        read(k, t) > 0.0
                    }));
                }
                was_above = value > 0.0 || value.is_nan();
            }
        }
        if times.is_empty() {
            return Err(Error::input(format!(
                "`{surface}` never rises through zero, or becomes true, along the trajectory"
            )));
        }
        let states =
            times.iter().map(|&t| self.at(t.min(self.span()[1]))).collect::<Result<_>>()?;
        Ok(Section { times, states, model: self.model().clone() })
    }
}

impl Section {
    /// A state, or a formula without delays, at each crossing.
    pub fn series(&self, formula: &str) -> Result<Vec<f64>> {
        if !self.model.reading(formula)?.lags.iter().all(|lag| lag.delay == 0.0) {
            return Err(Error::input(format!(
                "`{formula}` has a delay, and a section keeps only the present states"
            )));
        }
        let tape = self.model.tape_of(formula)?;
        let value = |(&t, state): (&f64, &Vec<f64>)| {
            self.model.check_state(state).map(|()| tape.eval(t, state, &self.model.values)[0])
        };
        self.times.iter().zip(&self.states).map(value).collect()
    }
}
