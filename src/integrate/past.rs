//! The solution so far, as delayed states read it.
//!
//! Values come from the steppers' dense output, so they have the method's accuracy: Bellen and
//! Zennaro, *Numerical Methods for Delay Differential Equations*, chapters 4 and 6.

use super::piece::{Piece, Pieces};
use crate::expr::{Id, Input, Interval, Node, Tape, Unary};
use crate::model::Lag;
use crate::{Error, ErrorKind, Model, Result, number};
use serde::{Deserialize, Serialize};
use std::cell::Cell;

/// A step reads at most this many earlier steps, so that it cannot pass over the echo of a spike.
const MOST_PIECES_READ: usize = 6;
/// A history that is a formula is read in this many steps at least.
const FEWEST_HISTORY_STEPS: f64 = 20.0;
const MOST_HISTORY_BOXES: usize = 1_000_000;

/// The states before a run began.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum History {
    Constant(#[serde(with = "crate::lossless")] Vec<f64>),
    /// The model's `x(0) = ...` lines.
    Formulas,
}

/// A [`History`] that can be evaluated.
pub(super) struct Prelude {
    /// The states, then their slopes.
    tape: Tape,
    /// Steps that change wherever a formula has a jump or a corner.
    switches: Tape,
    origin: f64,
    varies: bool,
}

impl Prelude {
    /// Without a history, every value before `origin` is NaN.
    pub fn new(model: &Model, history: Option<&History>, origin: f64) -> Self {
        let (system, n) = (&model.system, model.states().len());
        let nodes: Vec<Id> = system.initial.iter().flatten().copied().collect();
        let (mut graph, mut roots) = system.graph.specialise(&nodes, &model.values);
        match history {
            Some(History::Formulas) if roots.len() == n => {}
            Some(History::Constant(state)) if state.len() == n => {
                roots = state.iter().map(|&value| graph.constant(value)).collect()
            }
            _ => roots = vec![graph.constant(f64::NAN); n],
        }
        let varies = graph.inputs(&roots).contains(&Input::Time);
        roots.extend(graph.derivative(&roots, Input::Time));
        let mut switches = graph.reachable(&roots);
        switches.retain(|&id| {
            matches!(
                graph.node(id),
                Node::Unary(Unary::Floor | Unary::Positive | Unary::NonNegative, _)
            )
        });
        Self {
            tape: Tape::new(&graph, &roots),
            switches: Tape::new(&graph, &switches),
            origin,
            varies,
        }
    }

    /// The times of its jumps and corners, up to `longest` ago. Interval bounds miss none.
    fn jumps(&self, longest: f64) -> Result<Vec<f64>> {
        let resolution = 4.0 * f64::EPSILON * (self.origin.abs() + longest);
        let mut pending =
            vec![Interval::new(self.origin - longest, self.origin - 4.0 * resolution)];
        let mut found: Vec<f64> = Vec::new();
        for _ in 0..MOST_HISTORY_BOXES {
            let Some(times) = pending.pop() else { return Ok(found) };
            if self
                .switches
                .eval(times, &[], &[])
                .iter()
                .all(|step| step.is_empty() || step.low == step.high)
            {
                continue;
            }
            if times.width() > resolution {
                pending.extend([
                    Interval::new(times.middle(), times.high),
                    Interval::new(times.low, times.middle()),
                ]);
            } else if found.last().is_none_or(|last| times.low - last > 8.0 * resolution) {
                found.push(times.high);
            }
        }
        Err(Error::new(
            ErrorKind::Limit,
            "the history switches too often for its jumps to be located",
        ))
    }

    /// The states and their slopes. At the origin they are the limits from the left.
    pub fn at(&self, t: f64) -> Vec<f64> {
        self.tape.eval(t.min(self.origin.next_down()), &[], &[])
    }

    fn check(&self, model: &Model, lags: &[Lag<f64>], is_density: &[bool]) -> Result<()> {
        const SAMPLES: u8 = 64;
        for (lag, k) in lags.iter().flat_map(|lag| (1..=SAMPLES).map(move |k| (lag, k))) {
            let t = self.origin - lag.delay * f64::from(k) / f64::from(SAMPLES);
            let value = self.at(t)[lag.state];
            if lag.delay > 0.0 && (!value.is_finite() || is_density[lag.state] && value < 0.0) {
                let [value, t] = [value, t].map(number::short);
                return Err(Error::input(format!(
                    "the history of `{}` is {value} at t = {t}, outside its domain",
                    model.states()[lag.state]
                )));
            }
        }
        Ok(())
    }
}

pub(super) struct Past {
    pub pieces: Pieces,
    pub lags: Vec<Lag<f64>>,
    prelude: Option<Prelude>,
    /// The times at which the history jumps.
    pub jumps: Vec<f64>,
    is_density: Vec<bool>,
    /// The piece that each lag read last; the next reading is close to it.
    cursors: Vec<Cell<usize>>,
    /// The times of the step under way, a little narrowed. A lag that falls on a jump at one of its
    /// ends must read the side that belongs to the step.
    window: [f64; 2],
    /// Delays below this reach into the step under way.
    overlap: f64,
    /// The start, the length and the numbers of the guess at that step.
    guess: (f64, f64, Vec<f64>),
    /// The size of the times of the run, which sets their rounding.
    scale: f64,
}

impl Past {
    pub fn new(model: &Model, history: &History, [start, end]: [f64; 2]) -> Result<Self> {
        let longest = model.longest_delay();
        let mut lags = if longest > 0.0 { model.lags() } else { Vec::new() };
        // Time itself could not resolve such a delay.
        let unresolved = |lag: &&mut Lag<f64>| lag.delay < 256.0 * f64::EPSILON * start.abs();
        lags.iter_mut().filter(unresolved).for_each(|lag| lag.delay = 0.0);
        let is_density: Vec<bool> = model.domain()?.iter().map(|side| side.is_density()).collect();
        let prelude = (longest > 0.0).then(|| Prelude::new(model, Some(history), start));
        let mut jumps = Vec::new();
        if let Some(prelude) = prelude.as_ref().filter(|prelude| prelude.varies) {
            prelude.check(model, &lags, &is_density)?;
            jumps = prelude.jumps(longest)?;
        }
        let mut past = Self {
            pieces: Pieces::default(),
            cursors: vec![Cell::new(0); lags.len()],
            lags,
            prelude,
            is_density,
            window: [start, end],
            overlap: 0.0,
            guess: (start, 1.0, Vec::new()),
            scale: start.abs() + if jumps.is_empty() { 0.0 } else { longest },
            jumps,
        };
        past.rest_at(start);
        Ok(past)
    }

    /// Times closer together than this are the same time.
    pub fn rounding(&self, t: f64) -> f64 {
        16.0 * f64::EPSILON * self.scale.max(t.abs())
    }

    /// Prepares for readings between steps, which look forwards from `t`.
    pub fn rest_at(&mut self, t: f64) {
        self.window = [t + 4.0 * self.rounding(t), f64::INFINITY];
        self.overlap = 0.0;
    }

    /// Prepares for a step, and says whether a delay reaches into it. The last step, extended, is
    /// the first guess at it.
    pub fn begin_step(&mut self, t: f64, end: f64) -> bool {
        let margin = 4.0 * self.rounding(end);
        self.window = [t + margin, end - margin];
        self.overlap = if self.pieces.len() == 0 { 0.0 } else { end - t - margin };
        let overlaps = self.lags.iter().any(|lag| 0.0 < lag.delay && lag.delay < self.overlap);
        if overlaps {
            let last = self.pieces.get(self.pieces.len() - 1);
            self.guess = (last.start, last.step, last.numbers.to_vec());
        }
        overlaps
    }

    /// Takes a better guess at the step, and gives the largest change that this makes to a delayed
    /// state, as a multiple of what is `allowed` for each state.
    pub fn improve_guess(&mut self, piece: Piece, allowed: &[f64]) -> f64 {
        let shifts = |past: &Self| -> Vec<f64> {
            let short = (0..past.lags.len()).filter(|&k| past.reads_present(k));
            let shift = |k: usize| {
                [0.2, 0.5, 0.8, 1.0].map(|share| {
                    let (t, state) = (piece.start + share * piece.step, past.lags[k].state);
                    let shift = if piece.is_logarithmic(state) {
                        past.logarithmic_shift(k, t)
                    } else {
                        past.shift(k, t)
                    };
                    shift / allowed[state]
                })
            };
            short.flat_map(shift).collect()
        };
        let before = shifts(self);
        self.guess = (piece.start, piece.step, piece.numbers.to_vec());
        let changes = before.into_iter().zip(shifts(self)).map(|(a, b)| (a - b).abs());
        changes.fold(0.0, super::stepper::worst)
    }

    /// Keeps a step that has passed.
    pub fn push(&mut self, piece: Piece) {
        self.pieces.push(piece);
        self.overlap = 0.0;
    }

    /// Whether lag `k` is taken relative to the present state, so that it counts in the Jacobian.
    pub fn reads_present(&self, k: usize) -> bool {
        self.lags[k].delay == 0.0 || self.lags[k].delay < self.overlap
    }

    /// The states, and then each lag's value.
    ///
    /// A lag within the step is the stage's own value plus the change over the delay, which alone is
    /// guessed. So the shorter the delay, the faster the guesses converge.
    #[inline(always)]
    pub fn extend(&self, t: f64, state: &[f64], out: &mut [f64]) {
        let (present, lagged) = out.split_at_mut(state.len());
        match (present, state) {
            // A call to copy one number would cost as much as the rest.
            ([own], [value]) => *own = *value,
            (present, state) => present.copy_from_slice(state),
        }
        for (k, (lag, out)) in self.lags.iter().zip(lagged).enumerate() {
            let value = match self.reads_present(k) {
                true => state[lag.state] + self.shift(k, t),
                false => self.stored(k, t),
            };
            *out = if value < 0.0 && self.is_density[lag.state] { 0.0 } else { value };
        }
    }

    fn shift(&self, k: usize, t: f64) -> f64 {
        let Lag { state, delay } = self.lags[k];
        if delay == 0.0 {
            return 0.0;
        }
        let is_within = t - delay >= self.window[0];
        let then =
            if is_within { self.guessed().value(state, t - delay) } else { self.stored(k, t) };
        then - self.guessed().value(state, t)
    }

    fn guessed(&self) -> Piece<'_> {
        Piece { start: self.guess.0, step: self.guess.1, numbers: &self.guess.2 }
    }

    fn logarithmic_shift(&self, k: usize, t: f64) -> f64 {
        let Lag { state, delay } = self.lags[k];
        if delay == 0.0 {
            return 0.0;
        }
        let is_within = t - delay >= self.window[0];
        let then = if is_within {
            self.guessed().logarithm(state, t - delay)
        } else {
            self.stored_logarithm(k, t)
        };
        then - self.guessed().logarithm(state, t)
    }

    fn stored_logarithm(&self, k: usize, t: f64) -> f64 {
        let Lag { state, delay } = self.lags[k];
        match self.piece_for(k, t) {
            Some(index) => self.pieces.get(index).logarithm(state, t - delay),
            None => self.stored(k, t).abs().ln(),
        }
    }

    /// The logarithm of the size of lag `k`, whose `value` may have underflowed. `present` is that
    /// of its state, if the solver follows it.
    pub fn logarithm(&self, k: usize, t: f64, value: f64, present: Option<f64>) -> f64 {
        match (self.reads_present(k), present) {
            (true, Some(present)) => present + self.logarithmic_shift(k, t),
            (true, None) => value.abs().ln(),
            (false, _) => self.stored_logarithm(k, t),
        }
    }

    /// Plain comparisons are quicker than `max` and `min`, which must look for a NaN.
    #[inline(always)]
    fn within_window(&self, t: f64) -> f64 {
        let t = if t > self.window[0] { t } else { self.window[0] };
        if t < self.window[1] { t } else { self.window[1] }
    }

    /// The piece that lag `k` reads at `t`, unless that is before the first.
    #[inline(always)]
    fn piece_for(&self, k: usize, t: f64) -> Option<usize> {
        let starts = &self.pieces.starts;
        let then = self.within_window(t) - self.lags[k].delay;
        let mut index = self.cursors[k].get().min(starts.len().checked_sub(1)?);
        while index + 1 < starts.len() && starts[index + 1] <= then {
            index += 1;
        }
        while starts[index] > then {
            index = index.checked_sub(1)?;
        }
        self.cursors[k].set(index);
        Some(index)
    }

    #[inline(always)]
    fn stored(&self, k: usize, t: f64) -> f64 {
        let Lag { state, delay } = self.lags[k];
        match self.piece_for(k, t) {
            Some(index) => {
                self.pieces.of_width(index, self.is_density.len()).value(state, t - delay)
            }
            None => self.before_start(t, delay, state),
        }
    }

    #[cold]
    fn before_start(&self, t: f64, delay: f64, entry: usize) -> f64 {
        let then = self.within_window(t) - delay;
        self.prelude.as_ref().map_or(f64::NAN, |prelude| prelude.at(then)[entry])
    }

    /// For each lag, its slope in the past, and 1 if it has the present state's slope instead.
    pub fn slopes(&self, t: f64) -> impl Iterator<Item = f64> {
        self.lags.iter().enumerate().flat_map(move |(k, &Lag { state, delay })| {
            match (delay, self.piece_for(k, t)) {
                (0.0, _) => [0.0, 1.0],
                (_, Some(index)) => [self.pieces.get(index).slope(state, t - delay), 0.0],
                (_, None) => [self.before_start(t, delay, self.is_density.len() + state), 0.0],
            }
        })
    }

    /// Bounds on the states within a piece, and then on each lag.
    pub fn enclose(&self, piece: Piece, times: Interval) -> Vec<Interval> {
        let mut bounds = piece.enclose(times);
        for (k, &Lag { state, delay }) in self.lags.iter().enumerate() {
            let (from, to) = (times.low - delay, times.high - delay);
            let [first, last] = [times.low, times.high].map(|t| self.piece_for(k, t));
            let mut range = Interval::EMPTY;
            if let Some(prelude) = self.prelude.as_ref().filter(|_| first.is_none() && delay > 0.0)
            {
                let [from, to] = [from, to].map(|t| t.min(prelude.origin.next_down()));
                range = prelude.tape.eval(Interval::new(from, to), &[], &[])[state];
            }
            for index in last.into_iter().flat_map(|last| first.unwrap_or(0)..=last) {
                let own = self.pieces.get(index);
                let end = self.pieces.starts.get(index + 1).map_or(piece.start, |&next| next);
                let (low, high) = (from.max(own.start), to.min(end));
                range = range.hull(own.enclose(Interval::new(low, high.max(low)))[state]);
            }
            if to > piece.start {
                range = range.hull(piece.enclose(Interval::new(from.max(piece.start), to))[state]);
            }
            bounds.push(if delay == 0.0 { bounds[state] } else { range });
        }
        bounds
    }

    /// The step to take from `t` in place of the one `wanted`.
    pub fn fit_step(&self, t: f64, mut wanted: f64) -> f64 {
        for (k, lag) in self.lags.iter().enumerate().filter(|(_, lag)| lag.delay > 0.0) {
            let limit = match self.piece_for(k, t) {
                Some(index) => (self.pieces.starts.get(index + MOST_PIECES_READ))
                    .map(|start| start - (t - lag.delay)),
                None => (self.prelude.as_ref().filter(|prelude| prelude.varies))
                    .map(|_| lag.delay / FEWEST_HISTORY_STEPS),
            };
            wanted = limit.map_or(wanted, |limit| wanted.min(limit));
        }
        // A step that overlaps a delay must be repeated, which a slightly longer one does not repay.
        let delays = self.lags.iter().map(|lag| lag.delay).filter(|&delay| delay > 0.0);
        let shortest = delays.fold(f64::INFINITY, f64::min);
        if wanted < 2.5 * shortest { wanted.min(shortest) } else { wanted }
    }
}
