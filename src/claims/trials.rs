//! Tries a statement on seeded random cases that meet its hypotheses.

use crate::error::check_range;
use crate::expr::{Input, Tape};
use crate::language::normal_name;
use crate::{Error, ErrorKind, Model, Progress, Result, host, number};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// Draws allowed for each trial, and how many of them may reach the user's test, which is slower.
const DRAWS_PER_TRIAL: usize = 1000;
const TESTS_PER_TRIAL: usize = 20;

type Statement<'a> = dyn FnMut(&Model, &[f64]) -> Result<Option<bool>> + 'a;

/// A plan for random trials; see [`Model::trials`].
#[derive(Clone, Debug)]
#[must_use = "nothing is tried until `test` is called"]
pub struct Trials {
    model: Model,
    count: usize,
    seed: u64,
    ranges: Vec<(String, Range<f64>)>,
    hypotheses: Vec<String>,
}

/// What random trials found.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evidence {
    /// The cases drawn, whether or not they met the hypotheses.
    pub drawn: usize,
    /// The cases that met the hypotheses and were decided.
    pub tried: usize,
    /// The cases in which a computation blew up or could not decide.
    pub undecided: usize,
    /// The seed of the random numbers.
    pub seed: u64,
    /// The first case in which the statement was false.
    pub counterexample: Option<Counterexample>,
}

/// A case in which a statement is false.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// The model, with the parameters drawn.
    pub model: Model,
    /// The state drawn; empty if no state was varied.
    #[serde(with = "crate::lossless")]
    pub start: Vec<f64>,
}

impl Model {
    /// Plans to try a statement on `count` random cases. The same plan always draws the same cases.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let logistic = Model::parse("x' = r*x*(1 - x), r = 1, x >= 0")?;
    /// let evidence = logistic.trials(20).vary("r", 0.5..2.0).vary("x", 0.0..2.0).given("x < 1")
    ///     .test(|model, start| Ok(model.simulate(start, 5.0)?.max("x")?.value < 1.0))?;
    /// assert_eq!(evidence.holds(), Some(true));
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn trials(&self, count: usize) -> Trials {
        Trials { model: self.clone(), count, seed: 1, ranges: Vec::new(), hypotheses: Vec::new() }
    }
}

impl Trials {
    /// Draws a parameter, or a state's starting value, uniformly from a range.
    /// If one state is varied, all must be.
    pub fn vary(&self, name: &str, range: Range<f64>) -> Self {
        let (mut trials, name) = (self.clone(), normal_name(name));
        trials.ranges.retain(|(known, _)| *known != name);
        trials.ranges.push((name, range));
        trials
    }

    /// Keeps only the cases that meet a condition, such as `"a*b > d^2"`.
    pub fn given(&self, hypothesis: &str) -> Self {
        let mut trials = self.clone();
        trials.hypotheses.push(hypothesis.to_owned());
        trials
    }

    /// Draws other cases. The default seed is 1.
    pub fn seed(&self, seed: u64) -> Self {
        Self { seed, ..self.clone() }
    }

    /// Runs the trials, up to the first counterexample.
    ///
    /// `statement` is given a model and a start, and says whether the statement is true of them.
    /// It may give an `Option<bool>` instead, with `None` for a case outside the hypotheses.
    pub fn test<T: Into<Option<bool>>>(
        &self,
        mut statement: impl FnMut(&Model, &[f64]) -> Result<T>,
    ) -> Result<Evidence> {
        self.run(&mut |model, start| statement(model, start).map(T::into))
    }

    fn run(&self, statement: &mut Statement) -> Result<Evidence> {
        let hypotheses = self.checked_hypotheses()?;
        let mut rng = fastrand::Rng::with_seed(self.seed);
        let mut progress = Progress::if_slow("trials".to_owned(), self.count);
        let mut evidence =
            Evidence { drawn: 0, tried: 0, undecided: 0, seed: self.seed, counterexample: None };
        let mut tests = 0;
        while evidence.tried + evidence.undecided < self.count
            && evidence.drawn / DRAWS_PER_TRIAL < self.count
            && tests / TESTS_PER_TRIAL < self.count
        {
            host::check_interrupt()?;
            let case = self.draw(&mut rng)?;
            evidence.drawn += 1;
            if !hypotheses
                .iter()
                .all(|tape| tape.eval(0.0, &case.start, &case.model.values)[0].abs() > 0.0)
            {
                continue;
            }
            tests += 1;
            match statement(&case.model, &case.start) {
                Ok(None) => continue,
                Ok(Some(true)) => evidence.tried += 1,
                Ok(Some(false)) => {
                    return Ok(Evidence {
                        tried: evidence.tried + 1,
                        counterexample: Some(case),
                        ..evidence
                    });
                }
                Err(error) => match error.kind() {
                    ErrorKind::BlowUp | ErrorKind::Undecided | ErrorKind::Limit => {
                        evidence.undecided += 1
                    }
                    _ => return Err(error.prefixed(format!("in the trial with {case}"))),
                },
            }
            progress.advance()?;
        }
        Ok(evidence)
    }

    fn varies_states(&self) -> bool {
        self.ranges.iter().any(|(name, _)| self.model.states().contains(name))
    }

    fn checked_hypotheses(&self) -> Result<Vec<Tape>> {
        if self.count == 0 || self.ranges.is_empty() {
            return Err(Error::input("trials need a count above zero, and something to `vary`"));
        }
        self.ranges
            .iter()
            .try_for_each(|(name, range)| check_range(name, range.start, range.end))?;
        let is_fixed = |state: &&String| self.ranges.iter().all(|(name, _)| name != *state);
        let fixed = self.model.states().iter().find(is_fixed);
        let tapes = self
            .hypotheses
            .iter()
            .map(|text| self.model.tape_of(text))
            .collect::<Result<Vec<_>>>()?;
        match fixed.filter(|_| {
            self.varies_states()
                || tapes.iter().any(|tape| tape.reads(|input| matches!(input, Input::State(_))))
        }) {
            Some(name) => Err(Error::input(format!(
                "the state `{name}` has no range; add `.vary(\"{name}\", lo..hi)`"
            ))),
            None => Ok(tapes),
        }
    }

    fn draw(&self, rng: &mut fastrand::Rng) -> Result<Counterexample> {
        let states = self.model.states();
        let start = vec![0.0; if self.varies_states() { states.len() } else { 0 }];
        let mut case = Counterexample { model: self.model.clone(), start };
        for (name, range) in &self.ranges {
            let value = range.start + rng.f64() * (range.end - range.start);
            // Short numbers make a counterexample that a reader can type in.
            let digits = 4.0 + (value.abs() / (range.end - range.start)).log10().clamp(0.0, 13.0);
            let short = number::significant(value, digits as usize).parse().ok();
            let value = short.filter(|short| range.contains(short)).unwrap_or(value);
            match states.iter().position(|state| state == name) {
                Some(i) => case.start[i] = value,
                None => case.model = case.model.with(name, value)?,
            }
        }
        Ok(case)
    }
}

impl Evidence {
    /// Whether the statement was true in every decided case; `None` if there was no such case.
    pub fn holds(&self) -> Option<bool> {
        (self.tried > 0).then_some(self.counterexample.is_none())
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters =
            self.model.parameter_values().into_iter().map(|(name, value)| (name.to_owned(), value));
        let start = self
            .model
            .states()
            .iter()
            .zip(&self.start)
            .map(|(name, &value)| (format!("{name}(0)"), value));
        let parts = parameters
            .chain(start)
            .map(|(name, value)| format!("{name} = {}", number::exact(value)));
        f.write_str(&parts.collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { drawn, tried, undecided, seed, counterexample } = self;
        match counterexample {
            Some(case) => write!(f, "counterexample in random trial {tried}: {case}")?,
            None if *tried > 0 => write!(
                f,
                "no counterexample in {}",
                number::count(*tried, "random trial", "random trials")
            )?,
            None if *undecided > 0 => {
                write!(f, "none of {drawn} random cases both meets the hypotheses and is decided")?
            }
            None => write!(f, "none of {drawn} random cases meets the hypotheses")?,
        }
        if *undecided > 0 {
            write!(f, "; {undecided} blew up or stayed undecided")?;
        }
        write!(f, " (seed {seed})")
    }
}
