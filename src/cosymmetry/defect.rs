//! Tries an identity at seeded states.

use crate::expr::{Graph, Id, Input, Tape};
use crate::language::parse_formula;
use crate::{Error, ErrorKind, Model, Result, host, number};
use serde::{Deserialize, Serialize};
use std::fmt;

const SAMPLES: usize = 300;
/// Rounding stays below this share of the terms.
const ROUNDING: f64 = 1e-11;

/// How far a cosymmetry or a first integral is from being one.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Defect {
    /// The largest value of the sum that should vanish, as a share of its terms.
    #[serde(with = "crate::lossless")]
    pub relative: f64,
    /// The sum itself at that state.
    #[serde(with = "crate::lossless")]
    pub absolute: f64,
    /// The state.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    /// How many states were tried.
    pub samples: usize,
}

impl Defect {
    /// Whether it is rounding at every state tried. That is evidence, not proof.
    pub fn vanishes(&self) -> bool {
        self.relative <= ROUNDING
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [relative, absolute] =
            [self.relative, self.absolute].map(|value| number::significant(value, 2));
        match self.vanishes() {
            true => write!(
                f,
                "The defect vanishes at {} random states: it is {relative} of its terms at most.",
                self.samples
            ),
            false => write!(
                f,
                "The defect does not vanish: it is {absolute} at {}, or {relative} of its terms.",
                number::point(&self.state)
            ),
        }
    }
}

impl Model {
    /// Whether a vector field, with one formula for each variable, is at right angles to the flow
    /// everywhere. Delays are left out, as they are at an equilibrium.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let twins = Model::parse("x' = x*(1 - x - y), y' = 2*y*(1 - x - y), x, y >= 0")?;
    /// assert!(twins.cosymmetry(["2*y", "-x"])?.vanishes());
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn cosymmetry<'a>(&self, field: impl AsRef<[&'a str]>) -> Result<Defect> {
        let (field, rates) =
            (self.field_of(field.as_ref())?, Tape::new(&self.system.graph, &self.system.rates));
        self.largest_defect(0, &|t, state| {
            products(&field(state), &rates.eval(t, state, &self.values))
        })
    }

    /// Whether a formula keeps its value along every solution, for any history.
    pub fn first_integral(&self, formula: &str) -> Result<Defect> {
        let (mut graph, root) = self.system.extend(&parse_formula(formula)?)?;
        self.need_at_most(1200, "first_integral")?;
        if !graph.lags(&[root]).is_empty() {
            return Err(Error::input("an integral with a delay in it cannot be checked"));
        }
        let (rates, lags) = self.rates_with_lags(&mut graph);
        let mut terms = graph.derivative(&[root], Input::Time);
        for (slope, rate) in graph.jacobian(&[root], 0..rates.len()).into_iter().zip(rates) {
            terms.push(graph.mul(slope, rate));
        }
        let tape = Tape::new(&graph, &terms);
        self.largest_defect(lags, &|t, inputs| tape.eval(t, inputs, &self.values))
    }

    /// The rates, whose positive delays read further states, and the number of those.
    pub(super) fn rates_with_lags(&self, graph: &mut Graph) -> (Vec<Id>, usize) {
        let lags = self.system.lags.iter().zip(self.lags()).filter(|(_, lag)| lag.delay > 0.0);
        let lags: Vec<_> = lags.map(|(node, _)| *node).collect();
        (graph.with_lags(&self.system.delayed_rates, &lags, self.states().len()), lags.len())
    }

    /// From a state to a field's value for each of its entries.
    pub(super) fn field_of(&self, formulas: &[&str]) -> Result<impl Fn(&[f64]) -> Vec<f64> + '_> {
        if formulas.len() != self.variables().len() {
            return Err(Error::input(format!(
                "a cosymmetry needs one formula for each of {}",
                number::list(self.variables())
            )));
        }
        let tapes = formulas
            .iter()
            .map(|formula| self.tape_over_space(formula))
            .collect::<Result<Vec<_>>>()?;
        Ok(move |state: &[f64]| {
            tapes.iter().flat_map(|tape| tape.eval(0.0, state, &self.values)).collect()
        })
    }

    /// Times, and states all over the domain on several scales, each followed by so many delayed ones.
    pub(super) fn samples(&self, lags: usize) -> Result<impl Iterator<Item = (f64, Vec<f64>)>> {
        self.check_parameters()?;
        let (mut domain, mut rng) = (self.domain()?, fastrand::Rng::with_seed(0));
        let delayed = self.lags().into_iter().filter(|lag| lag.delay > 0.0).take(lags);
        domain.extend(delayed.map(|lag| domain[lag.state]).collect::<Vec<_>>());
        Ok((0..SAMPLES).map(move |k| {
            let (t, scale) = (10.0 * rng.f64(), [1.0, 1.0, 0.03, 30.0, 1000.0][k % 5]);
            let value = |extent: &crate::model::Extent| {
                let size = scale * 10f64.powf(1.5 * rng.f64() - 1.0);
                match (extent.low.is_finite(), extent.high.is_finite()) {
                    (true, true) => extent.low + rng.f64() * (extent.high - extent.low),
                    (true, false) => extent.low + size,
                    (false, true) => extent.high - size,
                    (false, false) => size.copysign(rng.f64() - 0.3),
                }
            };
            (t, domain.iter().map(value).collect())
        }))
    }

    fn largest_defect(
        &self,
        lags: usize,
        terms: &dyn Fn(f64, &[f64]) -> Vec<f64>,
    ) -> Result<Defect> {
        let mut worst = Defect { relative: -1.0, absolute: 0.0, state: Vec::new(), samples: 0 };
        for (t, mut state) in self.samples(lags)? {
            host::check_interrupt()?;
            let terms = terms(t, &state);
            let (absolute, size) =
                (terms.iter().sum::<f64>(), terms.iter().map(|term| term.abs()).sum::<f64>());
            let (relative, samples) =
                (absolute.abs() / (size + 1e-300), worst.samples + usize::from(size.is_finite()));
            state.truncate(self.states().len());
            worst = if size.is_finite() && relative > worst.relative {
                Defect { relative, absolute, state, samples }
            } else {
                Defect { samples, ..worst }
            };
        }
        let undefined = || {
            Error::new(
                ErrorKind::Undecided,
                "undecided: the formulas are undefined at nearly every state tried; declare the domain",
            )
        };
        (worst.samples >= 10).then_some(worst).ok_or_else(undefined)
    }
}

pub(super) fn products(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}
