//! The delay at which each member of a family changes its stability.

use crate::equilibria::Rest;
use crate::error::check_range;
use crate::model::Jacobian;
use crate::spectrum::Linearisation;
use crate::{EquilibriumFamily, Error, ErrorKind, Model, Result, host, number, parallel, search};
use nalgebra::{Complex, DMatrix};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// The range is tried at this many delays, so a change that is undone between two is missed.
const DELAYS_TRIED: usize = 60;

/// The first change of one member's stability as a delay grows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CriticalDelay {
    /// The member.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    /// NaN if nothing changes within the range.
    #[serde(with = "crate::lossless")]
    pub delay: f64,
    /// The imaginary part of the root that crosses; zero for a real one.
    #[serde(with = "crate::lossless")]
    pub frequency: f64,
    /// Whether the member is stable at the start of the range.
    pub starts_stable: bool,
}

/// The critical delays along a family. In a cell they show as a picture.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CriticalDelays {
    pub(crate) family: EquilibriumFamily,
    pub(crate) name: String,
    #[serde(with = "crate::lossless")]
    pub(crate) range: [f64; 2],
    pub(crate) list: Vec<CriticalDelay>,
}

/// The roots at one member, as a parameter changes that leaves it in place.
struct Roots<'a> {
    model: &'a Model,
    name: &'a str,
    state: &'a [f64],
    /// The Jacobian with a column for each lag, if the parameter does not change it.
    slopes: Option<DMatrix<f64>>,
    guesses: Vec<Complex<f64>>,
}

impl<'a> Roots<'a> {
    fn new(model: &'a Model, name: &'a str, range: [f64; 2], state: &'a [f64]) -> Result<Self> {
        check_range(name, range[0], range[1])?;
        model.without_space("critical_delays")?;
        let at = |share: f64| {
            let own = model.with(name, range[0] + share * (range[1] - range[0]))?;
            own.check_state(state)?;
            match Rest::new(&own)?.defect(state) < 1e-9 {
                true => Jacobian::new(&own, &own.system.lags)?.at_point(state),
                false => Err(Error::input(format!(
                    "{} is not an equilibrium for every `{name}` in the range",
                    number::point(state)
                ))),
            }
        };
        let [first, inner, last] = [at(0.0)?, at(0.37)?, at(1.0)?];
        Ok(Self {
            model,
            name,
            state,
            slopes: (first == inner && first == last).then_some(first),
            guesses: Vec::new(),
        })
    }

    /// The rightmost, apart from the family's own zero.
    fn leading(&mut self, value: f64) -> Result<Complex<f64>> {
        host::check_interrupt()?;
        let model = self.model.with(self.name, value)?;
        let slopes = self
            .slopes
            .clone()
            .map_or_else(|| Jacobian::new(&model, &model.system.lags)?.at_point(self.state), Ok)?;
        let roots = Linearisation::new(&slopes, &model.lags()).roots(3, &self.guesses);
        self.guesses =
            roots.into_iter().flat_map(|roots| roots.values).map(|(root, _)| root).collect();
        let neutral = (0..self.guesses.len())
            .min_by(|&a, &b| self.guesses[a].norm().total_cmp(&self.guesses[b].norm()));
        let lost = || {
            Error::new(
                ErrorKind::Undecided,
                format!(
                    "undecided: the roots cannot be counted at {} = {}",
                    self.name,
                    number::short(value)
                ),
            )
        };
        self.guesses.get(usize::from(neutral == Some(0))).copied().ok_or_else(lost)
    }

    fn first_change(mut self, range: [f64; 2]) -> Result<CriticalDelay> {
        let mut last = [range[0], self.leading(range[0])?.re];
        let mut found = CriticalDelay {
            state: self.state.to_vec(),
            delay: f64::NAN,
            frequency: f64::NAN,
            starts_stable: last[1] < 0.0,
        };
        for value in spread(range).skip(1) {
            let next = [value, self.leading(value)?.re];
            if (next[1] < 0.0) != found.starts_stable {
                // Right at a real crossing the zero is double, and the count may fail.
                let mut near = |value: f64| {
                    self.leading(value)
                        .or_else(|_| host::check_interrupt().map(|()| Complex::new(f64::NAN, 0.0)))
                };
                found.delay = search::root([last, next], |value| near(value).map(|root| root.re))?;
                let root = near(found.delay)?;
                found.frequency =
                    if root.im.abs() * found.delay < 1e-5 { 0.0 } else { root.im.abs() };
                break;
            }
            last = next;
        }
        Ok(found)
    }
}

/// Closer together at the start, where a short delay may matter.
fn spread([low, high]: [f64; 2]) -> impl Iterator<Item = f64> {
    (0..=DELAYS_TRIED).map(move |k| low + (high - low) * (k as f64 / DELAYS_TRIED as f64).powf(1.5))
}

impl EquilibriumFamily {
    /// For each member, the first value of a delay within a range at which its stability changes.
    pub fn critical_delays(&self, name: &str, range: Range<f64>) -> Result<CriticalDelays> {
        let range = [range.start, range.end];
        let of_member = |k: usize| {
            Roots::new(self.model(), name, range, &self.members()[k].state)?.first_change(range)
        };
        let list = parallel::each(self.members().len(), parallel::thread_count(None), &of_member);
        host::check_interrupt()?;
        Ok(CriticalDelays {
            family: self.clone(),
            name: crate::language::normal_name(name),
            range,
            list: list.into_iter().flatten().collect::<Result<_>>()?,
        })
    }
}

impl CriticalDelays {
    /// One for each of the family's computed members.
    pub fn iter(&self) -> std::slice::Iter<'_, CriticalDelay> {
        self.list.iter()
    }

    /// At any member.
    pub fn at(&self, member: impl AsRef<[f64]>) -> Result<CriticalDelay> {
        Roots::new(self.family.model(), &self.name, self.range, member.as_ref())?
            .first_change(self.range)
    }

    /// Pairs of the delay and the largest real part of a member's roots.
    pub(crate) fn real_parts(&self, member: &[f64]) -> Result<Vec<[f64; 2]>> {
        let mut roots = Roots::new(self.family.model(), &self.name, self.range, member)?;
        spread(self.range).map(|value| Ok([value, roots.leading(value)?.re])).collect()
    }
}

impl fmt::Display for CriticalDelay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} is {}",
            number::point(&self.state),
            if self.starts_stable { "stable" } else { "unstable" }
        )?;
        match self.delay.is_nan() {
            true => f.write_str(" throughout"),
            false => write!(
                f,
                " up to {}, where a root of frequency {} crosses",
                number::short(self.delay),
                number::short(self.frequency)
            ),
        }
    }
}
