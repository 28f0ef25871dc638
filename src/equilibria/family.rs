//! A curve of equilibria as a result.

use super::curve::{Curve, Traced};
use super::point::Classifier;
use super::rest::Rest;
use crate::{Ending, Equilibrium, Error, ErrorKind, Model, Result, number, search};
use serde::{Deserialize, Serialize};

/// A curve of equilibria. The spectra of its members leave out the zero that belongs to the curve's
/// own direction, so a stable member is one to whose neighbourhood on the curve orbits return.
///
/// ```
/// use lotka::prelude::*;
/// let twins = Model::parse("x' = x*(1 - x - y), y' = 2*y*(1 - x - y), x, y >= 0")?;
/// let member = twins.equilibria()?.families()[0].member("x", 0.25)?;
/// assert!((member.eigenvalues[0].re + 1.75).abs() < 1e-12);
/// # Ok::<(), lotka::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Members")]
pub struct EquilibriumFamily(Members);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Members {
    model: Model,
    members: Vec<Equilibrium>,
    changes: Vec<Equilibrium>,
    endings: [Ending; 2],
    #[serde(with = "crate::lossless")]
    usual: Vec<f64>,
}

impl TryFrom<Members> for EquilibriumFamily {
    type Error = &'static str;

    fn try_from(own: Members) -> Result<Self, Self::Error> {
        let mut lengths = own
            .members
            .iter()
            .chain(&own.changes)
            .map(|member| member.state.len())
            .chain([own.usual.len()]);
        let whole =
            own.members.len() > 2 && lengths.all(|length| length == own.model.states().len());
        if whole { Ok(Self(own)) } else { Err("the family does not fit its model") }
    }
}

/// A place on a family: the index of a member, and a state between that and the next.
pub(crate) type Place = (usize, Vec<f64>);

impl Classifier<'_> {
    /// An equilibrium on a curve of them.
    pub(crate) fn member(&self, state: Vec<f64>) -> Result<Equilibrium> {
        let mut point = self.at(state)?;
        let values = &mut point.eigenvalues;
        if let Some(neutral) =
            (0..values.len()).min_by(|&a, &b| values[a].norm().total_cmp(&values[b].norm()))
        {
            // Where a second eigenvalue vanishes, rounding can make a complex pair of the two.
            let gone = values.remove(neutral);
            values
                .iter_mut()
                .filter(|value| gone.im != 0.0 && **value == gone.conj())
                .for_each(|value| value.im = 0.0);
        }
        Ok(point)
    }
}

impl EquilibriumFamily {
    pub(super) fn new(model: &Model, Traced { states, endings, usual }: Traced) -> Result<Self> {
        let classifier = Classifier::new(model)?;
        let members =
            states.into_iter().map(|state| classifier.member(state)).collect::<Result<_>>()?;
        let mut family =
            Self(Members { model: model.clone(), members, changes: Vec::new(), endings, usual });
        let growth =
            |member: &Equilibrium| member.eigenvalues.first().map_or(f64::NAN, |value| value.re);
        let values: Vec<f64> = family.members().iter().map(growth).collect();
        let places =
            family.zeros(&values, &|state| Ok(growth(&classifier.member(state.to_vec())?)))?;
        for (k, state) in places.into_iter().rev() {
            let mut change = classifier.member(state)?;
            let rightmost = growth(&change);
            change
                .eigenvalues
                .iter_mut()
                .filter(|value| value.re == rightmost)
                .for_each(|value| value.re = 0.0);
            family.0.members.splice(
                k + 1..k + 1,
                (change.state != family.members()[k].state).then(|| change.clone()),
            );
            family.0.changes.insert(0, change);
        }
        Ok(family)
    }

    /// The places at which a function changes its sign, given its values at the members.
    pub(crate) fn zeros(
        &self,
        values: &[f64],
        function: &dyn Fn(&[f64]) -> Result<f64>,
    ) -> Result<Vec<Place>> {
        let (members, rest) = (self.members(), Rest::new(self.model())?);
        let mut curve = Curve::through(&rest, &members[members.len() / 2].state, &self.0.usual);
        let signed: Vec<usize> = (0..values.len()).filter(|&k| values[k].abs() > 0.0).collect();
        let zero = |pair: &[usize]| {
            let k = pair[0];
            if pair[1] > k + 1 {
                return Ok((k + 1, members[k + 1].state.clone()));
            }
            let lost = || {
                Error::new(
                    ErrorKind::Undecided,
                    "undecided: the family is singular between two of its members",
                )
            };
            let mut at = |share: f64| {
                curve.between([&members[k].state, &members[k + 1].state], share).ok_or_else(lost)
            };
            let share = search::root([[0.0, values[k]], [1.0, values[k + 1]]], |share| {
                function(&at(share)?)
            })?;
            Ok((k, at(share)?))
        };
        signed
            .windows(2)
            .filter(|pair| values[pair[0]] * values[pair[1]].signum() < 0.0)
            .map(zero)
            .collect()
    }

    /// The model that it belongs to.
    pub fn model(&self) -> &Model {
        &self.0.model
    }

    /// The members that were computed, in order along it.
    pub fn members(&self) -> &[Equilibrium] {
        &self.0.members
    }

    /// The first member and the last.
    pub fn ends(&self) -> [Equilibrium; 2] {
        [0, self.members().len() - 1].map(|k| self.members()[k].clone())
    }

    /// Why it goes no further than those.
    pub fn endings(&self) -> [Ending; 2] {
        self.0.endings
    }

    /// The members at which stability changes.
    pub fn changes(&self) -> &[Equilibrium] {
        &self.0.changes
    }

    /// A state or formula at each of the [`members`](Self::members).
    pub fn series(&self, formula: &str) -> Result<Vec<f64>> {
        let tape = self.model().tape_of_state(formula)?;
        Ok(self
            .members()
            .iter()
            .map(|member| tape.eval(0.0, &member.state, &self.model().values)[0])
            .collect())
    }

    /// The one member at which a state or formula has a value.
    pub fn member(&self, formula: &str, value: impl Into<f64>) -> Result<Equilibrium> {
        let (value, tape, series) =
            (value.into(), self.model().tape_of_state(formula)?, self.series(formula)?);
        let mut gaps: Vec<f64> = series.iter().map(|own| own - value).collect();
        let ends = [0, gaps.len() - 1].into_iter().take(if self.endings()[0] == Ending::Closed {
            1
        } else {
            2
        });
        let at_ends: Vec<usize> = ends.filter(|&k| gaps[k].abs() <= 1e-12 * value.abs()).collect();
        at_ends.iter().for_each(|&k| gaps[k] = 0.0);
        let mut places =
            self.zeros(&gaps, &|state| Ok(tape.eval(0.0, state, &self.model().values)[0] - value))?;
        places.extend(at_ends.into_iter().map(|k| (k, self.members()[k].state.clone())));
        let [(_, state)] = &places[..] else {
            let [low, high] = number::extremes(series).unwrap_or([f64::NAN; 2]).map(number::short);
            let count = number::count(places.len(), "member has", "members have");
            return Err(Error::input(format!(
                "{count} {formula} = {}; along the family it runs from {low} to {high}",
                number::exact(value)
            )));
        };
        Classifier::new(self.model())?.member(state.clone())
    }

    /// The [`member`](Self::member) for each of several values.
    pub fn members_at(&self, formula: &str, values: impl AsRef<[f64]>) -> Result<Vec<Equilibrium>> {
        values.as_ref().iter().map(|&value| self.member(formula, value)).collect()
    }

    /// Its stretches of like stability, each sharing its last member with the next.
    pub(crate) fn stretches(&self) -> Vec<(std::ops::RangeInclusive<usize>, Option<bool>)> {
        let stable =
            |k: &usize| self.members()[*k].is_stable().or(self.members()[k + 1].is_stable());
        let steps: Vec<usize> = (0..self.members().len() - 1).collect();
        steps
            .chunk_by(|a, b| stable(a) == stable(b))
            .map(|own| (own[0]..=own[own.len() - 1] + 1, stable(&own[0])))
            .collect()
    }
}

impl std::fmt::Display for EquilibriumFamily {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let ([from, to], [first, last]) =
            (self.ends().map(|end| self.model().describe(&end.state)), self.endings());
        let words = self.stretches().into_iter().map(|(_, stable)| {
            stable.map_or("of undecided stability", |own| if own { "stable" } else { "unstable" })
        });
        write!(
            f,
            "A curve of equilibria runs from {from} ({first}) to {to} ({last}). It is {}",
            words.collect::<Vec<_>>().join(", then ")
        )?;
        self.changes().iter().try_for_each(|change| {
            write!(f, "; that changes at {}", self.model().describe(&change.state))
        })?;
        f.write_str(".")
    }
}
