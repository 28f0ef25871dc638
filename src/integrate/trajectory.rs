//! A computed solution, readable at any time.

use super::event::{Event, EventKind};
use super::past::{History, Prelude};
use super::piece::Pieces;
use super::solver::Solver;
use crate::error::check_range;

use crate::model::Reading;
use crate::search::golden_peak;
use crate::{Error, Model, Result, host, number};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Rows of a series within one step. The steps of a high-order method are too long to read alone.
pub(crate) const ROWS_PER_STEP: usize = 4;

/// The solution of a model over a span of time. In a cell it shows as a time series.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Solution")]
pub struct Trajectory(Solution);

#[derive(Clone, Serialize, Deserialize)]
struct Solution {
    model: Model,
    #[serde(with = "crate::lossless")]
    span: [f64; 2],
    #[serde(with = "crate::lossless")]
    last: Vec<f64>,
    events: Vec<Event>,
    is_density: Vec<bool>,
    stiff_steps: usize,
    pieces: Arc<Pieces>,
    /// What came before the first piece, for a delay model whose whole run is kept.
    #[serde(default)]
    history: Option<History>,
    #[serde(default)]
    forgotten_steps: usize,
}

impl TryFrom<Solution> for Trajectory {
    type Error = &'static str;
    fn try_from(solution: Solution) -> Result<Self, Self::Error> {
        let (n, [start, end]) = (solution.model.states().len(), solution.span);
        let pieces = &solution.pieces;
        let whole = pieces.is_whole(n)
            && [solution.last.len(), solution.is_density.len()] == [n; 2]
            && pieces.starts[0] <= start
            && start < end
            && end <= pieces.reach();
        if whole { Ok(Self(solution)) } else { Err("the trajectory's parts do not fit together") }
    }
}

/// The largest or smallest value of a quantity along a trajectory.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extremum {
    /// The first time at which the value is taken.
    #[serde(with = "crate::lossless")]
    pub time: f64,
    /// The value.
    #[serde(with = "crate::lossless")]
    pub value: f64,
}

impl Trajectory {
    /// The solver's run from the time `start` on.
    pub(crate) fn new(
        model: &Model,
        start: f64,
        history: Option<History>,
        mut solver: Solver,
    ) -> Self {
        solver.events.retain(|event| event.time >= start || event.kind != EventKind::Reset);
        let domain = model.domain().unwrap_or_default();
        // A coarse grid can make densities negative, and reading them must not hide that.
        let is_negative = model.grid().is_some()
            && solver.events.iter().any(|event| event.kind == EventKind::LeftDomain);
        Self(Solution {
            model: model.clone(),
            span: [start, solver.time()],
            last: solver.state(),
            is_density: domain.iter().map(|extent| extent.is_density() && !is_negative).collect(),
            stiff_steps: solver.stiff_steps,
            pieces: Arc::new(solver.take_pieces()),
            history: history.filter(|_| solver.forgotten_steps == 0),
            forgotten_steps: solver.forgotten_steps,
            events: solver.events,
        })
    }

    /// The model that was simulated.
    pub fn model(&self) -> &Model {
        &self.0.model
    }

    /// The state at a time. At the moment of a reset it is the state after the reset.
    pub fn at(&self, t: impl Into<f64>) -> Result<Vec<f64>> {
        let t = t.into();
        self.check_time(t)?;
        let mut state = self.0.last.clone();
        if t < self.0.span[1] {
            self.state_into(self.0.pieces.index_at(t), t, &mut state);
        }
        Ok(state)
    }

    /// A formula at each node of a spatial model, at a time.
    pub fn profile(&self, formula: &str, t: impl Into<f64>) -> Result<Vec<f64>> {
        Ok(self.profiles(formula, &[t.into()])?.swap_remove(0))
    }

    pub(crate) fn profiles(&self, formula: &str, times: &[f64]) -> Result<Vec<Vec<f64>>> {
        let model = self.model();
        model.need_grid("profile")?;
        let (graph, roots) =
            model.system.extend_over_space(&crate::language::parse_formula(formula)?)?;
        if !graph.lags(&roots).is_empty() {
            return Err(Error::input(format!(
                "`{formula}` has a delay; take the profile at the earlier time instead"
            )));
        }
        let tape = crate::expr::Tape::new(&graph, &roots);
        times
            .iter()
            .map(|&t| {
                host::check_interrupt()
                    .and(self.at(t))
                    .map(|state| tape.eval(t, &state, &model.values))
            })
            .collect()
    }

    /// The state at the end.
    pub fn last(&self) -> Vec<f64> {
        self.0.last.clone()
    }

    /// The times of the rows of every [`series`](Self::series): four per step, and the end.
    /// The time of a reset comes twice, with the state before and after it.
    pub fn times(&self) -> Vec<f64> {
        self.rows(ROWS_PER_STEP).map(|(_, t)| t).collect()
    }

    /// A state, a named formula or any formula in the model's names, at each of the [`times`](Self::times).
    /// It may hold delays, as in `"x(t - 2)"`, and is NaN where those reach beyond what is known.
    pub fn series(&self, name: &str) -> Result<Vec<f64>> {
        Ok(self.columns(&[name], ROWS_PER_STEP)?.swap_remove(1))
    }

    /// The largest value of a state or formula, found between the rows too.
    pub fn max(&self, name: &str) -> Result<Extremum> {
        self.extremum(name, 1.0)
    }

    /// The smallest value of a state or formula, found between the rows too.
    pub fn min(&self, name: &str) -> Result<Extremum> {
        self.extremum(name, -1.0)
    }

    /// The part within a range of times: `run.between(900.0..1000.0)?` leaves out a transient.
    pub fn between(&self, times: Range<f64>) -> Result<Self> {
        check_range("time", times.start, times.end)?;
        self.check_time(times.start)?;
        let mut part = Solution {
            last: self.at(times.end)?,
            span: [times.start, times.end],
            ..self.0.clone()
        };
        part.events.retain(|event| (times.start..=times.end).contains(&event.time));
        Ok(Self(part))
    }

    /// Resets, extinctions and warnings, in order.
    pub fn events(&self) -> &[Event] {
        &self.0.events
    }

    /// When a density first reached zero, if it did. A decay that never arrives gives `None`.
    pub fn extinction_time(&self, name: &str) -> Result<Option<f64>> {
        let name = &self.model().states()[self.model().state_index(name)?];
        let is_it = |event: &&Event| event.kind == EventKind::Extinction && event.subject == *name;
        Ok(self.events().iter().find(is_it).map(|event| event.time))
    }

    pub(crate) fn pieces(&self) -> &Pieces {
        &self.0.pieces
    }

    pub(crate) fn span(&self) -> [f64; 2] {
        self.0.span
    }

    /// The number of steps of the whole run, and how many of them the stiff method took.
    pub(crate) fn steps(&self) -> (usize, usize) {
        (self.0.pieces.len().saturating_add(self.0.forgotten_steps), self.0.stiff_steps)
    }

    fn check_time(&self, t: f64) -> Result<()> {
        let [start, end] = self.0.span;
        if (start..=end).contains(&t) {
            return Ok(());
        }
        let [t, start, end] = [t, start, end].map(number::exact);
        Err(Error::input(format!(
            "t = {t} is outside the trajectory, which runs from {start} to {end}"
        )))
    }

    fn state_into(&self, piece: usize, t: f64, state: &mut [f64]) {
        if piece == self.0.pieces.len() {
            return state.copy_from_slice(&self.0.last);
        }
        self.0.pieces.get(piece).state_into(t, state);
        for (value, _) in state.iter_mut().zip(&self.0.is_density).filter(|(_, is)| **is) {
            *value = value.max(0.0);
        }
    }

    /// Each piece in use, with the times that it covers.
    pub(crate) fn stretches(&self) -> impl Iterator<Item = (usize, f64, f64)> + '_ {
        let (pieces, [start, end]) = (&self.0.pieces, self.0.span);
        (pieces.index_at(start)..pieces.len()).take_while(move |&k| pieces.starts[k] < end).map(
            move |k| {
                (
                    k,
                    pieces.starts[k].max(start),
                    pieces.starts.get(k + 1).map_or(end, |next| next.min(end)),
                )
            },
        )
    }

    /// Rows as pairs of a piece and a time. The piece after the last stands for the final state.
    fn rows(&self, per_step: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let rows = self.stretches().flat_map(move |(k, from, to)| {
            let at_end = &self.0.events[self.0.events.partition_point(|event| event.time < to)..];
            let mut at_end = at_end.iter().take_while(|event| event.time == to);
            let before_reset =
                at_end.any(|event| event.kind == EventKind::Reset).then_some((k, to));
            // Steps near an extinction are a few digits of time long, and have room for one row.
            let count = if to - from > 1e-12 * to.abs() { per_step } else { 1 };
            let time = move |j| from + (to - from) * j as f64 / count as f64;
            (0..count).map(move |j| (k, time(j))).chain(before_reset)
        });
        rows.chain([(self.0.pieces.len(), self.0.span[1])])
    }

    /// The times, then a column for each formula.
    pub(crate) fn columns(&self, formulas: &[&str], per_step: usize) -> Result<Vec<Vec<f64>>> {
        let mut readers =
            formulas.iter().map(|formula| self.reader(formula)).collect::<Result<Vec<_>>>()?;
        let mut columns = vec![Vec::new(); formulas.len() + 1];
        for (piece, t) in self.rows(per_step) {
            host::check_interrupt()?;
            columns[0].push(t);
            readers
                .iter_mut()
                .zip(&mut columns[1..])
                .for_each(|(read, column)| column.push(read(piece, t)));
        }
        Ok(columns)
    }

    /// The times, then a column for each state. An interrupt leaves them short.
    pub(crate) fn state_columns(&self, per_step: usize) -> Vec<Vec<f64>> {
        let mut state = self.last();
        let mut columns = vec![Vec::new(); state.len() + 1];
        for (piece, t) in self.rows(per_step).take_while(|_| host::check_interrupt().is_ok()) {
            self.state_into(piece, t, &mut state);
            columns
                .iter_mut()
                .zip([t].iter().chain(&state))
                .for_each(|(column, &value)| column.push(value));
        }
        columns
    }

    /// Rows per step that make a smooth curve, but no more than a picture can use.
    pub(crate) fn rows_for_drawing(&self, curves: usize) -> usize {
        let steps = self.stretches().count().max(1);
        (2_000_000 / curves.max(1) / steps).clamp(1, 32).max(4000 / steps)
    }

    /// A formula, as a function of a piece and a time in it.
    pub(crate) fn reader(&self, formula: &str) -> Result<impl FnMut(usize, f64) -> f64 + '_> {
        let Reading { tape, lags } = self.model().reading(formula)?;
        let (pieces, n) = (&self.0.pieces, self.0.last.len());
        let prelude = Prelude::new(self.model(), self.0.history.as_ref(), pieces.starts[0]);
        let (mut state, mut work, mut value) = (vec![0.0; n + lags.len()], Vec::new(), [0.0]);
        Ok(move |piece, t| {
            self.state_into(piece, t, &mut state[..n]);
            for (k, lag) in lags.iter().enumerate() {
                let least = if self.0.is_density[lag.state] { 0.0 } else { f64::NEG_INFINITY };
                state[n + k] = match t - lag.delay {
                    then if then == t => state[lag.state],
                    then if then < pieces.starts[0] => prelude.at(then)[lag.state],
                    then => pieces.get(pieces.index_at(then)).value(lag.state, then).max(least),
                };
            }
            tape.eval_into(t, &state, &self.model().values, &mut work, &mut value);
            value[0]
        })
    }

    fn extremum(&self, formula: &str, sign: f64) -> Result<Extremum> {
        const SAMPLES: usize = 16;
        let mut read = self.reader(formula)?;
        let mut best = Extremum { time: self.0.span[0], value: f64::NEG_INFINITY };
        let mut offer = |time: f64, value: f64| {
            if value.is_nan() {
                let time = number::short(time);
                return Err(Error::input(format!("`{formula}` is undefined (NaN) at t = {time}")));
            }
            if value > best.value {
                best = Extremum { time, value };
            }
            Ok(best.value)
        };
        for (k, from, to) in self.stretches() {
            host::check_interrupt()?;
            let time = |j: usize| from + (to - from) * j.min(SAMPLES) as f64 / SAMPLES as f64;
            let values: [f64; SAMPLES + 1] = std::array::from_fn(|j| sign * read(k, time(j)));
            for j in 0..=SAMPLES {
                let record = offer(time(j), values[j])?;
                let around = [values[j.saturating_sub(1)], values[(j + 1).min(SAMPLES)]];
                // Between samples a smooth peak rises by less than it falls to its lower neighbour.
                let drop = values[j] - around[0].min(around[1]);
                if values[j] >= around[0].max(around[1]) && values[j] + drop > record {
                    let peak =
                        golden_peak(time(j.saturating_sub(1)), time(j + 1), |t| sign * read(k, t));
                    offer(peak, sign * read(k, peak))?;
                }
            }
        }
        offer(self.0.span[1], sign * read(self.0.pieces.len(), self.0.span[1]))?;
        Ok(Extremum { value: sign * best.value + 0.0, ..best })
    }
}

/// A summary in a few lines.
impl fmt::Display for Trajectory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_EVENTS: usize = 5;
        let ([start, end], (steps, stiff)) = (self.0.span.map(number::short), self.steps());
        let tolerance = number::exact(self.model().checked_tolerance().unwrap_or(f64::NAN));
        writeln!(
            f,
            "trajectory from t = {start} to {end}, ending at {}",
            self.model().describe(&self.0.last)
        )?;
        write!(
            f,
            "{} ({stiff} stiff) at tolerance {tolerance}",
            number::count(steps, "step", "steps")
        )?;
        self.events().iter().take(MOST_EVENTS).try_for_each(|event| write!(f, "\n{event}"))?;
        match self.events().len().saturating_sub(MOST_EVENTS) {
            0 => Ok(()),
            more => write!(f, "\nand {}", number::count(more, "more event", "more events")),
        }
    }
}

// The derived form would list every coefficient of every step.
impl fmt::Debug for Trajectory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trajectory")
            .field("span", &self.0.span)
            .field("last", &self.0.last)
            .field("steps", &self.steps().0)
            .field("events", &self.events().len())
            .finish_non_exhaustive()
    }
}
