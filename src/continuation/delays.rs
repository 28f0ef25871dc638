//! The spectrum along a family's equilibria: eigenvalues, or the leading roots of a delay equation.

use super::{Family, Test};
use crate::expr::{Graph, Id, Input, Tape};
use crate::linear;
use crate::model::{Lag, with_limits};
use crate::spectrum::{Linearisation, MOST_ROOTS, Roots};
use nalgebra::{Complex, DMatrix};
use std::cell::{Cell, RefCell};

/// The roots followed at least; all unstable ones and one stable one always are.
const ROOTS_FOLLOWED: usize = 3;

/// The delayed states of a family. In its graph they follow the parameters.
#[derive(Clone)]
pub(crate) struct Delays {
    pub lags: Vec<Lag<Id>>,
    pub rates: Vec<Id>,
    /// At rest, the derivatives of the rates by each state and then by each lag.
    pub slopes: Vec<Id>,
    slopes_tape: Tape,
    /// The delays, then their derivatives by each parameter.
    lengths: Tape,
    /// The last roots, which are the guesses for the next.
    recent: RefCell<Vec<Complex<f64>>>,
    /// Whether the roots could not be counted somewhere.
    pub is_lost: Cell<bool>,
}

impl Delays {
    pub(super) fn new(graph: &mut Graph, rates: Vec<Id>, lags: Vec<Lag<Id>>, size: usize) -> Self {
        let n = rates.len();
        let columns = (0..if lags.is_empty() { 0 } else { n }).chain(size..size + lags.len());
        let slopes = graph.jacobian(&rates, columns);
        let slopes = graph.substitute(&slopes, |graph, input| match input {
            Input::State(j) if j >= size => Some(graph.input(Input::State(lags[j - size].state))),
            _ => None,
        });
        let mut lengths: Vec<Id> = lags.iter().map(|lag| lag.delay).collect();
        lengths.extend(graph.jacobian(&lengths, n..size));
        Self {
            slopes_tape: Tape::new(graph, &slopes),
            lengths: Tape::new(graph, &lengths),
            lags,
            rates,
            slopes,
            recent: RefCell::default(),
            is_lost: Cell::default(),
        }
    }
}

/// A test for each real part, in order.
fn real_parts(spectrum: &[(Complex<f64>, f64)]) -> impl Iterator<Item = Test> {
    let noise = |value: Complex<f64>, rounding: f64| 100.0 * rounding + 1e-10 * value.norm();
    spectrum
        .iter()
        .map(move |&(value, rounding)| Test { value: value.re, noise: noise(value, rounding) })
}

impl Roots {
    /// As [`real_parts`]. The line stands in for the roots beyond it, which may cross it in a step.
    pub(crate) fn tests(&self) -> Vec<Test> {
        let length = if self.line.is_finite() { MOST_ROOTS } else { 0 };
        let beyond =
            Test { value: self.line, noise: if self.line < 0.0 { 0.0 } else { f64::INFINITY } };
        let mut tests: Vec<Test> = real_parts(&self.values).collect();
        tests.resize(tests.len().max(length), beyond);
        tests
    }
}

impl Family {
    pub fn is_delayed(&self) -> bool {
        !self.delays.lags.is_empty()
    }

    /// The dimension of the space in which orbits move when some species are absent.
    pub fn dimension(&self, absent: usize) -> usize {
        if self.is_delayed() && absent < self.n { usize::MAX } else { self.n - absent }
    }

    /// Each lag at these parameters, and the derivatives of the delays by one parameter after another.
    /// A step beyond the end of a range may make a delay negative; it then counts as zero.
    pub fn lags_at(&self, parameters: &[f64]) -> (Vec<Lag<f64>>, Vec<f64>) {
        let point = [&vec![0.0; self.n], &parameters[..self.names.len()]].concat();
        let mut delays = self.delays.lengths.eval(0.0, &point, &[]);
        let slopes = delays.split_off(self.delays.lags.len());
        let lag = |(lag, delay): (&Lag<Id>, f64)| Lag { state: lag.state, delay: delay.max(0.0) };
        (self.delays.lags.iter().zip(delays).map(lag).collect(), slopes)
    }

    /// The scaled derivatives of a delay family's rates by each state, and then by each lag.
    pub fn delayed_slopes(&self, point: &[f64]) -> DMatrix<f64> {
        let (n, lags) = (self.n, &self.delays.lags);
        let entries = with_limits(&self.delays.slopes_tape, &point[..self.size()]);
        DMatrix::from_fn(n, n + lags.len(), |i, j| {
            let state = j.checked_sub(n).map_or(j, |k| lags[k].state);
            entries[i + n * j] * self.typical[state] / self.typical[i]
        })
    }

    pub fn linearisation(&self, point: &[f64]) -> Linearisation {
        match self.is_delayed() {
            true => {
                Linearisation::new(&self.delayed_slopes(point), &self.lags_at(&point[self.n..]).0)
            }
            false => Linearisation::new(&self.jacobian(point), &[]),
        }
    }

    /// The spectrum at a point; empty where there is none.
    pub fn spectrum(&self, point: &[f64]) -> Roots {
        self.spectrum_of(&self.linearisation(point))
    }

    pub fn spectrum_of(&self, system: &Linearisation) -> Roots {
        if system.delayed.is_empty() && !self.is_delayed() {
            return Roots { values: linear::spectrum(&system.present), line: f64::NEG_INFINITY };
        }
        let mut recent = self.delays.recent.borrow_mut();
        let found = system.is_finite().then(|| system.roots(ROOTS_FOLLOWED, &recent));
        let is_lost =
            found.as_ref().is_some_and(|roots| roots.as_ref().is_none_or(|own| own.line >= 0.0));
        self.delays.is_lost.set(self.delays.is_lost.get() || is_lost);
        let Some(mut roots) = found.flatten() else {
            return Roots { values: Vec::new(), line: f64::NEG_INFINITY };
        };
        *recent = roots.values.iter().map(|(value, _)| *value).collect();
        // Where the delays vanish, the other roots have gone off to the left.
        if roots.line == f64::NEG_INFINITY {
            roots.line = -2.0 * system.present.norm() - 1e-100;
        }
        roots
    }
}
