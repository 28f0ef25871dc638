//! The limit cycles of a model in the plane, and what can be asked of them.

mod search;

pub(super) use search::{Budget, centres};

use super::field::Field;
use super::ray::{FINE, Ray};
use crate::{Cycle, Error, ErrorKind, Model, Result, host, number};
use serde::{Deserialize, Serialize};

/// The limit cycles of a model in the plane, from the inside outwards. In a cell they show with
/// their displacement function.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cycles {
    pub(crate) model: Model,
    cycles: Vec<Cycle>,
    pub(crate) details: Vec<Details>,
    searches: Vec<RaySearch>,
    gaps: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Details {
    pub multiplicity: usize,
    /// Of the place at which it crosses the ray.
    #[serde(with = "crate::lossless")]
    pub error: f64,
}

/// The search along the ray that runs from one equilibrium in the direction of the first state.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RaySearch {
    /// The equilibrium.
    #[serde(with = "crate::lossless")]
    pub centre: [f64; 2],
    /// The least and the greatest distance from it that were tried.
    #[serde(with = "crate::lossless")]
    pub range: [f64; 2],
    /// Up to this distance every orbit returns.
    #[serde(with = "crate::lossless")]
    pub returns_within: f64,
    /// Up to this distance the displacement is lost in the error, so small cycles are not ruled out.
    #[serde(with = "crate::lossless")]
    pub undecided_within: f64,
    /// Whether all those orbits close: the equilibrium is a centre, and they are no limit cycles.
    pub is_continuum: bool,
    #[serde(with = "crate::lossless")]
    pub(crate) longest_time: f64,
}

/// How much further from an equilibrium an orbit is after one turn.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Displacement {
    /// The change of the first state on the ray.
    #[serde(with = "crate::lossless")]
    pub value: f64,
    /// Its derivative along the ray.
    #[serde(with = "crate::lossless")]
    pub slope: f64,
    /// An estimate of the value's error, from a run at a hundred times the tolerance.
    #[serde(with = "crate::lossless")]
    pub error: f64,
    /// The time of the turn.
    #[serde(with = "crate::lossless")]
    pub time: f64,
}

impl Model {
    /// Every limit cycle of a model with two states, stable or not, with no guess. Each one's
    /// `state` is where it crosses the ray from an equilibrium in the direction of the first state.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let rings = Model::parse("g = (x^2 + y^2 - 1)*(x^2 + y^2 - 4)/10, x' = g*x - y, y' = g*y + x")?.cycles()?;
    /// assert!((rings[1].state[0] - 2.0).abs() < 1e-10 && rings[1].is_stable() == Some(false));
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn cycles(&self) -> Result<Cycles> {
        self.need_plane("cycles")
            .map_err(|error| error.followed_by("; `cycle` finds the one that attracts a start"))?;
        let quick = self.equilibria_in_haste()?;
        let is_unclear = quick.is_empty() && !quick.is_complete();
        Cycles::around(&if is_unclear { self.equilibria()? } else { quick }, Budget::FULL)
    }
}

impl Cycles {
    /// Each in turn.
    pub fn iter(&self) -> std::slice::Iter<'_, Cycle> {
        self.cycles.iter()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.cycles.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.cycles.is_empty()
    }

    /// The multiplicity of each, as far as the error can tell: 1 for a simple cycle, 2 for a semi-stable one.
    pub fn multiplicities(&self) -> Vec<usize> {
        self.details.iter().map(|own| own.multiplicity).collect()
    }

    /// What was searched: one ray for each equilibrium that a cycle could surround.
    pub fn searches(&self) -> &[RaySearch] {
        &self.searches
    }

    /// The search with the most cycles on its ray.
    pub(crate) fn main_search(&self) -> Result<&RaySearch> {
        let count = |search: &&RaySearch| {
            (
                self.iter().filter(|cycle| search.radius_of(cycle).is_some()).count(),
                search.returns_within > 0.0,
            )
        };
        self.searches.iter().rev().max_by_key(count).ok_or_else(|| {
            Error::input("no equilibrium has a ray: there is none that a cycle could surround")
        })
    }

    /// The displacement at a distance from the equilibrium that has the most cycles around it.
    /// A change of its sign between two distances forces a cycle between them.
    pub fn displacement(&self, radius: impl Into<f64>) -> Result<Displacement> {
        let (field, search, radius) =
            (Field::new(&self.model, "displacement")?, self.main_search()?, radius.into());
        let turns = [FINE, 100.0 * FINE]
            .map(|tolerance| search.ray(&field).turn(&self.model, radius, tolerance));
        host::check_interrupt()?;
        match turns {
            [Ok(fine), Ok(coarse)] if radius > 0.0 => Ok(Displacement {
                value: fine.gain,
                slope: fine.slope,
                error: (fine.gain - coarse.gain).abs() + 1e-3 * fine.noise,
                time: fine.time,
            }),
            _ => Err(Error::new(
                ErrorKind::NotApplicable,
                format!("the orbit from the distance {} does not return", number::exact(radius)),
            )),
        }
    }

    /// Pairs of a distance and its displacement, over the part of a ray that matters; NaN without a return.
    pub(crate) fn curve(&self, search: &RaySearch) -> Result<Vec<[f64; 2]>> {
        let (field, outermost) = (
            Field::new(&self.model, "cycles")?,
            self.iter().filter_map(|cycle| search.radius_of(cycle)).reduce(f64::max),
        );
        let reach = outermost.map_or(
            search.returns_within.min(4.0 * field.linear_reach(&self.model, search.centre)),
            |radius| 1.15 * radius,
        );
        let at = |radius: f64| {
            [
                radius,
                search
                    .ray(&field)
                    .turn(&self.model, radius, 1e-11)
                    .map_or(f64::NAN, |turn| turn.gain),
            ]
        };
        Ok([[0.0; 2]]
            .into_iter()
            .chain((1..=300).map(|k| at(reach * f64::from(k) / 300.0)))
            .collect())
    }

    pub(crate) fn remarks(&self) -> Vec<String> {
        let of_search = |search: &RaySearch| {
            let [from, to, returns, undecided] =
                [search.range[0], search.range[1], search.returns_within, search.undecided_within]
                    .map(|own| number::significant(own, 3));
            let finding = match search.returns_within {
                _ if search.is_continuum => {
                    format!(" Up to {returns} every orbit closes: a continuum, and no limit cycle.")
                }
                _ if search.undecided_within > 1e3 * search.range[0] => format!(
                    " Below {undecided} the displacement is lost in rounding, and small cycles are undecided."
                ),
                reach if 0.0 < reach && reach < search.range[1] => {
                    format!(" Orbits first fail to return at {}.", number::short(reach))
                }
                _ => String::new(),
            };
            format!(
                "Searched from {} in the direction of {}, at distances from {from} to {to}.{finding}",
                number::point(&search.centre),
                self.model.states()[0]
            )
        };
        let none = self
            .searches
            .is_empty()
            .then(|| "There is no equilibrium that a cycle could surround.".to_owned());
        self.searches.iter().map(of_search).chain(none).chain(self.gaps.clone()).collect()
    }
}

impl RaySearch {
    fn ray<'a>(&self, field: &'a Field) -> Ray<'a> {
        Ray::new(field, self.centre, self.longest_time)
    }

    /// Where a cycle starts on this ray, if it does.
    pub(crate) fn radius_of(&self, cycle: &Cycle) -> Option<f64> {
        let radius = cycle.state[0] - self.centre[0];
        ((cycle.state[1] - self.centre[1]).abs() < 1e-8 * radius).then_some(radius)
    }
}

impl std::ops::Index<usize> for Cycles {
    type Output = Cycle;

    #[track_caller]
    fn index(&self, index: usize) -> &Cycle {
        &self.cycles[index]
    }
}

impl<'a> IntoIterator for &'a Cycles {
    type Item = &'a Cycle;
    type IntoIter = std::slice::Iter<'a, Cycle>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
