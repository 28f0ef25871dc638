//! Simulation: adaptive steps with dense output, switches, resets and extinction.

mod bounds;
mod control;
mod dop853;
mod dop853_tableau;
mod event;
mod failure;
mod field;
mod piece;
mod pulses;
mod radau;
mod radau_tableau;
mod solver;
mod stepper;
mod switching;
#[cfg(test)]
mod tests;
mod trajectory;
mod vanishing;

pub use event::{Event, EventKind};
pub(crate) use solver::Solver;
pub(crate) use trajectory::ROWS_PER_STEP;
pub use trajectory::{Extremum, Trajectory};

use crate::error::check_range;
use crate::{Error, Model, Result, number};

impl Model {
    /// Follows the solution from `start` up to the time `t_end`.
    ///
    /// Time begins at 0, or where the model's `t in a..b` line says. The method and its steps are
    /// chosen automatically, for stiff models too.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let decay = Model::parse("x' = -x")?.simulate([1.0], 2.0)?;
    /// assert!((decay.at(1.0)?[0] - (-1f64).exp()).abs() < 1e-9);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn simulate(&self, start: impl AsRef<[f64]>, t_end: impl Into<f64>) -> Result<Trajectory> {
        self.solve(start.as_ref(), [self.time_span().map_or(0.0, |span| span[0]), t_end.into()])
    }

    /// Simulates from the model's own initial values (`x(0) = ...`) over its span (`t in 0..100`).
    pub fn run(&self) -> Result<Trajectory> {
        let initial = |(name, value): (&String, &Option<_>)| {
            value.ok_or_else(|| {
                Error::input(format!(
                    "`{name}` has no initial value; add the line `{name}(0) = ...`, or call `simulate`"
                ))
            })
        };
        let nodes: Result<Vec<_>> =
            self.states().iter().zip(&self.system.initial).map(initial).collect();
        let start = self.values_of(&nodes?);
        let span = self.time_span().ok_or_else(|| {
            Error::input(
                "the model has no time span; add the line `t in 0..100`, or call `simulate`",
            )
        })?;
        self.solve(&start, span)
    }

    fn time_span(&self) -> Option<[f64; 2]> {
        self.system.span.map(|ends| ends.map(|end| self.values_of(&[end])[0]))
    }

    pub(crate) fn check_start(&self, start: &[f64]) -> Result<()> {
        self.check_state(start)?;
        self.check_parameters()?;
        for ((name, extent), &value) in self.states().iter().zip(self.domain()?).zip(start) {
            if extent.is_density() && value < 0.0 {
                let value = number::exact(value);
                return Err(Error::input(format!(
                    "`{name}` starts at {value}, outside its domain: it cannot be negative"
                )));
            }
        }
        Ok(())
    }

    fn solve(&self, start: &[f64], span: [f64; 2]) -> Result<Trajectory> {
        self.check_start(start)?;
        if span[1] < span[0] {
            let [from, to] = span.map(number::exact);
            return Err(Error::input(format!(
                "the time range {from}..{to} is reversed: a simulation runs forwards"
            )));
        }
        check_range("time", span[0], span[1])?;
        let mut solver = Solver::new(self, start, span, 1.0)?;
        while !solver.is_done() {
            solver.advance()?;
        }
        Ok(Trajectory::new(self, span[0], solver))
    }
}
