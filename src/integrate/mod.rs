//! Simulation: adaptive steps with dense output, switches, resets and extinction.

mod batch;
mod bounds;
mod control;
mod cruise;
mod dop853;
mod dop853_tableau;
mod echoes;
mod event;
mod failure;
mod field;
mod jets;
mod lanes;
mod past;
mod piece;
mod profiles;
mod pulses;
mod radau;
mod radau_tableau;
mod runs;
mod solver;
mod stepper;
mod switching;
mod taylor;
#[cfg(test)]
mod tests;
mod trajectory;
mod vanishing;

pub(crate) use batch::{Batch, Exit, Job, Streak, fastest_rate, next_look};
pub use event::{Event, EventKind};
pub(crate) use jets::step_series;
pub(crate) use piece::Pieces;
pub use runs::Runs;
pub(crate) use solver::Solver;
pub(crate) use trajectory::ROWS_PER_STEP;
pub use trajectory::{Extremum, Trajectory};

use crate::error::check_range;
use crate::expr::Tape;
use crate::{Error, Model, Result, number};
use past::History;

/// The choices of [`Model::simulate_with`] and [`Model::run_with`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SimulationOptions {
    tail: Option<f64>,
    most_steps: Option<usize>,
}

impl SimulationOptions {
    /// The whole run is kept.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps only this much time at the end. The run then needs memory for that and for the
    /// longest delay, however long it is.
    pub fn keep_last(self, duration: impl Into<f64>) -> Self {
        Self { tail: Some(duration.into()), ..self }
    }

    pub(crate) fn within_steps(self, count: usize) -> Self {
        Self { most_steps: Some(count), ..self }
    }
}

impl Model {
    /// Follows the solution from `start` up to the time `t_end`.
    ///
    /// Time begins at 0, or where the model's `t in a..b` line says. The method and its steps are
    /// chosen automatically, for stiff models too. For a model with delays, `start` is also the
    /// constant history. For a spatial model it holds the nodes of one variable after another, or
    /// else one value for each variable.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let decay = Model::parse("x' = -x")?.simulate([1.0], 2.0)?;
    /// assert!((decay.at(1.0)?[0] - (-1f64).exp()).abs() < 1e-9);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn simulate(&self, start: impl AsRef<[f64]>, t_end: impl Into<f64>) -> Result<Trajectory> {
        self.simulate_with(start, t_end, SimulationOptions::new())
    }

    /// [`simulate`](Self::simulate), keeping only the end of the run.
    pub fn simulate_with(
        &self,
        start: impl AsRef<[f64]>,
        t_end: impl Into<f64>,
        options: SimulationOptions,
    ) -> Result<Trajectory> {
        self.simulate_from(start.as_ref(), t_end.into(), options)
    }

    #[inline(never)]
    fn simulate_from(
        &self,
        start: &[f64],
        t_end: f64,
        options: SimulationOptions,
    ) -> Result<Trajectory> {
        let (start, span) = (&*self.spread(start), [self.start_time(), t_end]);
        self.solve(History::Constant(start.to_vec()), start, span, &options)
    }

    /// Simulates from the model's own initial values (`x(0) = ...`) over its span (`t in 0..100`).
    /// For a model with delays they are the history too, and may depend on `t`.
    pub fn run(&self) -> Result<Trajectory> {
        self.run_with(SimulationOptions::new())
    }

    /// [`run`](Self::run), keeping only the end.
    pub fn run_with(&self, options: SimulationOptions) -> Result<Trajectory> {
        let start = self.initial_state()?;
        let span = self.time_span().ok_or_else(|| {
            Error::input(
                "the model has no time span; add the line `t in 0..100`, or call `simulate`",
            )
        })?;
        self.solve(History::Formulas, &start, span, &options)
    }

    /// The state that the `x(0) = ...` lines give, to start a run of any length from.
    pub fn initial_state(&self) -> Result<Vec<f64>> {
        let initial = |(i, value): (usize, &Option<_>)| {
            let name = &self.variables()[i / self.points()];
            value.ok_or_else(|| Error::input(format!("`{name}` has no initial value; add the line `{name}(0) = ...`, or call `simulate`")))
        };
        let nodes: Result<Vec<_>> = self.system.initial.iter().enumerate().map(initial).collect();
        let origin = if self.system.lags.is_empty() { 0.0 } else { self.start_time() };
        Ok(Tape::new(&self.system.graph, &nodes?).eval(origin, &[], &self.values))
    }

    /// What the `x(0) = ...` lines give.
    pub(crate) fn initial_values(&self) -> Vec<Option<f64>> {
        self.system.initial.iter().map(|node| node.map(|node| self.values_of(&[node])[0])).collect()
    }

    pub(crate) fn start_time(&self) -> f64 {
        self.time_span().map_or(0.0, |span| span[0])
    }

    pub(crate) fn time_span(&self) -> Option<[f64; 2]> {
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

    fn solve(
        &self,
        history: History,
        start: &[f64],
        span: [f64; 2],
        options: &SimulationOptions,
    ) -> Result<Trajectory> {
        self.check_start(start)?;
        if span[1] < span[0] {
            let [from, to] = span.map(number::exact);
            return Err(Error::input(format!(
                "the time range {from}..{to} is reversed: a simulation runs forwards"
            )));
        }
        check_range("time", span[0], span[1])?;
        let first_kept = match options.tail {
            None => span[0],
            Some(tail) if span[1] - tail < span[1] => span[0].max(span[1] - tail),
            Some(tail) => {
                let tail = number::exact(tail);
                return Err(Error::input(format!(
                    "the time to keep is {tail}; it must be above zero"
                )));
            }
        };
        let mut solver = Solver::after(&history, self, start, span, 1.0)?;
        let mut cruise = cruise::Cruise::new(span[0]);
        while !solver.is_done() {
            solver.advance()?;
            solver.speed_on(&mut cruise)?;
            solver.forget_before(first_kept);
            if options.most_steps.is_some_and(|most| solver.pieces().len() > most) {
                return Err(Error::new(crate::ErrorKind::Limit, "the run needs too many steps"));
            }
        }
        let history = (!self.system.lags.is_empty()).then_some(history);
        Ok(Trajectory::new(self, first_kept, history, solver))
    }
}
