//! A periodic orbit as a result.

use super::attractor::{Effort, attracting_orbit};
use super::collocation::Collocation;
use super::orbit::Orbit;
use crate::continuation::{Family, Vector};
use crate::model::Reading;
use crate::{Error, Extremum, Model, Result, number};
use nalgebra::Complex;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::sync::Arc;

/// A periodic orbit. In a cell it shows one period as a time series.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cycle {
    /// The time of one turn.
    #[serde(with = "crate::lossless")]
    pub period: f64,
    /// The Floquet multipliers by falling modulus, the trivial one included. With delays, the
    /// leading ones: all above 0.2, and a few more.
    #[serde(with = "crate::lossless")]
    pub multipliers: Vec<Complex<f64>>,
    /// An estimate of the multipliers' error: the distance of the trivial one from 1, or for
    /// [`Model::cycles`] the change under a coarser tolerance.
    #[serde(with = "crate::lossless")]
    pub error: f64,
    /// A point on the orbit: the state at time zero.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    stable: Option<bool>,
    course: Course,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "(Model, Arc<Orbit>)")]
struct Course(Model, Arc<Orbit>);

impl TryFrom<(Model, Arc<Orbit>)> for Course {
    type Error = &'static str;
    fn try_from((model, orbit): (Model, Arc<Orbit>)) -> Result<Self, Self::Error> {
        if orbit.is_whole(model.states().len()) {
            Ok(Self(model, orbit))
        } else {
            Err("the cycle does not fit its model")
        }
    }
}

impl Model {
    /// The cycle that attracts `start`, with its period and multipliers.
    ///
    /// The error says so if the orbit comes to rest, and "undecided" if it never repeats.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let cycle = Model::parse("x' = v, v' = (1 - x^2)*v - x")?.cycle([1.0, 0.0])?;
    /// assert!((cycle.period - 6.6632868593).abs() < 1e-9);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn cycle(&self, start: impl AsRef<[f64]>) -> Result<Cycle> {
        self.cycle_from(&self.spread(start.as_ref()))
    }

    fn cycle_from(&self, start: &[f64]) -> Result<Cycle> {
        self.check_start(start)?;
        self.checked_tolerance()?;
        let mut family = Family::new(self, &[], "cycle")?;
        // The cycle's own spread takes over from these wherever it is larger.
        family.learn_scales([start].into_iter());
        family.typical.iter_mut().for_each(|size| *size *= 1e-3);
        let (problem, at) = attracting_orbit(
            &family,
            &[],
            start,
            1.0,
            Effort { most_steps: 400_000, most_turns: 64 },
        )?;
        let (problem, at) = problem.sharpened(&at).unwrap_or((problem, at));
        Cycle::new(&problem, &at.x)
    }
}

impl Cycle {
    /// The problem's multipliers must be those at `x`.
    pub(crate) fn new(problem: &Collocation, x: &Vector) -> Result<Self> {
        let (orbit, floquet) = (problem.orbit(x), &problem.floquet);
        Ok(Self {
            period: problem.period(x),
            multipliers: floquet.multipliers(),
            error: (floquet.trivial - 1.0).abs(),
            state: orbit.at(0.0),
            stable: floquet.is_stable(),
            course: Course(problem.family.model_at(problem.parameters(x))?, Arc::new(orbit)),
        })
    }

    /// The model, with the parameter values of this cycle.
    pub fn model(&self) -> &Model {
        &self.course.0
    }

    /// A cycle in the plane, which has one multiplier beside the trivial one.
    pub(crate) fn planar(
        model: &Model,
        orbit: Orbit,
        period: f64,
        multiplier: f64,
        error: f64,
    ) -> Self {
        Self {
            period,
            multipliers: vec![multiplier.max(1.0).into(), multiplier.min(1.0).into()],
            error,
            state: orbit.at(0.0),
            stable: ((multiplier - 1.0).abs() > 10.0 * error || !(0.5..=2.0).contains(&multiplier))
                .then_some(multiplier < 1.0),
            course: Course(model.clone(), Arc::new(orbit)),
        }
    }

    /// The multiplier that decides its stability: the largest but the trivial one.
    pub fn multiplier(&self) -> Complex<f64> {
        let distance = |k: &usize| (self.multipliers[*k] - 1.0).norm();
        let trivial =
            (0..self.multipliers.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        self.multipliers.get(usize::from(trivial == Some(0))).copied().unwrap_or_default()
    }

    /// The same orbit as one of a family, in a model with the same states.
    pub(super) fn neutral_in(self, model: &Model) -> Self {
        let grows = self.multipliers.iter().any(|value| value.norm() > 1.0 + 1e-5);
        Self {
            stable: grows.then_some(false),
            course: Course(model.clone(), self.course.1),
            ..self
        }
    }

    pub(crate) fn orbit(&self) -> &Orbit {
        &self.course.1
    }

    /// The species that are missing from it.
    pub(crate) fn absent(&self, family: &Family) -> Vec<usize> {
        family.absent_species(|i| self.state[i] == 0.0 && !self.orbit().is_log[i])
    }

    /// Whether it attracts; `None` where the multipliers do not decide.
    pub fn is_stable(&self) -> Option<bool> {
        self.stable
    }

    /// The state at any time.
    pub fn at(&self, t: impl Into<f64>) -> Result<Vec<f64>> {
        match t.into() {
            t if t.is_finite() => Ok(self.orbit().at(t / self.period)),
            t => Err(Error::input(format!("the time is {t}; it must be finite"))),
        }
    }

    /// The smallest value of a state or formula on the cycle.
    pub fn min(&self, name: &str) -> Result<Extremum> {
        self.extremum(name, 0)
    }

    /// The largest value of a state or formula on the cycle.
    pub fn max(&self, name: &str) -> Result<Extremum> {
        self.extremum(name, 1)
    }

    /// A formula's value at each phase.
    pub(crate) fn reader(&self, formula: &str) -> Result<impl Fn(f64) -> f64> {
        let Reading { tape, lags } = self.model().reading(formula)?;
        Ok(move |phase: f64| {
            let mut inputs = self.orbit().at(phase);
            inputs.extend(
                lags.iter().map(|lag| self.orbit().at(phase - lag.delay / self.period)[lag.state]),
            );
            tape.eval(phase * self.period, &inputs, &self.model().values)[0]
        })
    }

    fn extremum(&self, formula: &str, end: usize) -> Result<Extremum> {
        self.model().tape_of_state(formula)?;
        match self.orbit().extremes(self.reader(formula)?)[end] {
            [value, _] if value.is_nan() => {
                Err(Error::input(format!("`{formula}` is undefined (NaN) on the cycle")))
            }
            [value, phase] => Ok(Extremum { time: phase * self.period, value }),
        }
    }

    pub(crate) fn stability(&self) -> &'static str {
        self.stable
            .map_or("of undecided stability", |stable| if stable { "stable" } else { "unstable" })
    }
}

impl AsRef<[f64]> for Cycle {
    fn as_ref(&self) -> &[f64] {
        &self.state
    }
}

impl fmt::Display for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (period, multipliers) =
            (number::significant(self.period, 10), number::spectrum(&self.multipliers));
        write!(
            f,
            "Cycle of period {period}, {}. Multipliers: {multipliers} (error {}).",
            self.stability(),
            number::significant(self.error, 1)
        )
    }
}

impl fmt::Debug for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cycle")
            .field("period", &self.period)
            .field("multipliers", &self.multipliers)
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}
