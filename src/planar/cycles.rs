//! Every limit cycle of a model in the plane.
//!
//! A cycle surrounds an equilibrium of positive index, alone or in a group, so it crosses that one's ray.

use super::field::{Field, Point, distance};
use super::ray::{FINE, Ray};
use super::zeros::{Sample, Scan, Zero};
use crate::{
    Cycle, Equilibria, Equilibrium, EquilibriumKind, Error, ErrorKind, Model, Result, host, number,
};
use serde::{Deserialize, Serialize};

const MOST_CENTRES: usize = 12;
/// Orbits that do not return are told apart by which of this many equilibria they go to.
const MOST_NEIGHBOURS: usize = 12;
/// A ray is searched between these multiples of the nearest and the farthest scale around it.
const REACH: [f64; 2] = [1e-7, 1e4];
/// An orbit is given this many of the equilibria's slowest turns to return.
const PATIENCE: f64 = 6.0;
/// Above this slope of the displacement, a stretch is followed backwards too.
const STRONGLY_REPELLING: f64 = 20.0;
/// Beyond this multiple of the farthest scale, cycles are rare and orbits dear.
const OUTSKIRTS: f64 = 30.0;

/// The solver's steps in one direction along one ray. More than three rays share those of three.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    in_all: usize,
    /// Once these are taken, the range of the search ends.
    in_outskirts: usize,
}

impl Budget {
    /// A few seconds.
    const FULL: Self = Self { in_all: 1_500_000, in_outskirts: 100_000 };
    pub const FOR_A_PICTURE: Self = Self { in_all: 150_000, in_outskirts: 5000 };
}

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

/// The equilibria that a cycle may surround alone.
pub(super) fn centres(equilibria: &Equilibria) -> Result<Vec<&Equilibrium>> {
    let (model, domain) = (equilibria.model(), equilibria.model().domain()?);
    let is_inner = |point: &&Equilibrium| {
        point
            .state
            .iter()
            .zip(&domain)
            .all(|(&value, extent)| extent.low < value && value < extent.high)
    };
    let may_be_circled = |point: &&Equilibrium| match point.kind() {
        EquilibriumKind::Saddle => false,
        EquilibriumKind::NonHyperbolic => !model.index(point).is_ok_and(|index| index <= 0),
        _ => true,
    };
    Ok(equilibria.iter().filter(is_inner).filter(may_be_circled).collect())
}

impl<'a> Ray<'a> {
    pub(super) fn among(
        field: &'a Field,
        equilibria: &Equilibria,
        centre: Point,
        direction: f64,
    ) -> Self {
        let rates = equilibria.iter().flat_map(|point| &point.eigenvalues).map(|value| {
            if value.im == 0.0 { value.norm() } else { value.im.abs().max(1e-3 * value.norm()) }
        });
        let slowest = rates.filter(|&rate| rate > 0.0).reduce(f64::min).unwrap_or(1e-3);
        let nearest = |point: &Equilibrium| {
            equilibria
                .iter()
                .map(|other| distance(&other.state, &point.state))
                .filter(|&gap| gap > 0.0)
                .fold(f64::INFINITY, f64::min)
        };
        // A node, or a focus that all but reaches its end within one turn.
        let keeps = |point: &Equilibrium| {
            !point.eigenvalues.is_empty()
                && point.eigenvalues.iter().all(|value| -direction * value.re > value.im.abs())
        };
        let other = |point: &Equilibrium| {
            (
                [point.state[0], point.state[1]],
                if keeps(point) { 1e-5 * nearest(point) } else { 0.0 },
            )
        };
        let own = equilibria.iter().find(|point| point.state == centre && keeps(point));
        let sink = own.map_or(0.0, |own| {
            1e-5 * nearest(own).min(field.linear_reach(equilibria.model(), centre))
        });
        let mut others: Vec<_> = equilibria.iter().filter(|point| point.state != centre).collect();
        others.sort_by(|a, b| distance(&a.state, &centre).total_cmp(&distance(&b.state, &centre)));
        let others = others.into_iter().take(MOST_NEIGHBOURS).map(other).collect();
        Self {
            direction,
            others,
            sink,
            ..Self::new(field, centre, PATIENCE * std::f64::consts::TAU / slowest)
        }
    }
}

impl Cycles {
    pub(super) fn around(equilibria: &Equilibria, mut budget: Budget) -> Result<Self> {
        let (model, mut centres) = (equilibria.model(), centres(equilibria)?);
        let field = Field::new(model, "cycles")?;
        let mut found = Self {
            model: model.clone(),
            cycles: Vec::new(),
            details: Vec::new(),
            searches: Vec::new(),
            gaps: Vec::new(),
        };
        found.gaps.extend(equilibria.has_wide_doubt().then(|| "The list of equilibria is not certified complete, so a cycle around another could be missing.".to_owned()));
        if centres.len() > MOST_CENTRES {
            centres.sort_by(|a, b| {
                distance(&a.state, &[0.0; 2]).total_cmp(&distance(&b.state, &[0.0; 2]))
            });
            centres.truncate(MOST_CENTRES);
            found.gaps.push(format!(
                "Only the {MOST_CENTRES} equilibria nearest to the origin were searched around."
            ));
        }
        budget.in_all = 3 * budget.in_all / centres.len().max(3);
        centres.into_iter().try_for_each(|centre| {
            found.search(&field, equilibria, [centre.state[0], centre.state[1]], budget)
        })?;
        host::check_interrupt().map(|()| found)
    }

    fn search(
        &mut self,
        field: &Field,
        equilibria: &Equilibria,
        centre: Point,
        budget: Budget,
    ) -> Result<()> {
        let model = self.model.clone();
        let [mut forwards, mut backwards] = [1.0, -1.0].map(|direction| {
            Scan::new(Ray::among(field, equilibria, centre, direction), &model, budget.in_all)
        });
        let scales = equilibria
            .iter()
            .map(|other| distance(&other.state, &centre))
            .filter(|&gap| gap > 0.0)
            .chain([field.linear_reach(&model, centre)]);
        let [near, far] = number::extremes(scales).unwrap_or([1.0; 2]);
        let end = (REACH[1] * far.max(centre[0].abs()))
            .min((model.domain()?[0].high - centre[0]) * (1.0 - 1e-9));
        let next = |&radius: &f64| {
            (radius < end).then(|| {
                end.min(
                    radius
                        * if radius < 1e-2 * near || radius > OUTSKIRTS * far { 2.0 } else { 1.25 },
                )
            })
        };
        let radii: Vec<f64> = std::iter::successors(Some(REACH[0] * near.min(end)), next).collect();
        let (mut reached, mut steps_within) = (radii[0], 0);
        for ends in radii.windows(2) {
            let steps = forwards.ray.steps.get() + backwards.ray.steps.get();
            if ends[0] <= OUTSKIRTS * far {
                steps_within = steps;
            } else if steps - steps_within > budget.in_outskirts {
                break;
            }
            reached = ends[1];
            let first = forwards.samples.len().saturating_sub(1);
            forwards.cover([ends[0], ends[1]])?;
            // A cycle that repels strongly shows only backwards.
            let own = &forwards.samples[first..];
            let has_jump =
                own.windows(2).any(|pair| pair[1].radius < (1.0 + 1e-6) * pair[0].radius);
            if has_jump
                || !own
                    .iter()
                    .all(|sample| sample.turn.is_ok_and(|turn| turn.slope < STRONGLY_REPELLING))
            {
                backwards.ray.longest_time =
                    backwards.ray.longest_time.max(forwards.ray.longest_time);
                backwards.cover([ends[0], ends[1]])?;
            }
        }
        let search = RaySearch::of(centre, &forwards, [radii[0], reached]);
        let beyond = if search.is_continuum { search.returns_within * (1.0 + 1e-6) } else { 0.0 };
        let mut zeros: Vec<([&Ray; 2], Zero)> = Vec::new();
        for [own, other] in [[&forwards, &backwards], [&backwards, &forwards]] {
            zeros.extend(own.zeros().into_iter().map(|zero| ([&own.ray, &other.ray], zero)));
        }
        zeros.retain(|(_, zero)| zero.radius > beyond);
        zeros.sort_by(|a, b| a.1.radius.total_cmp(&b.1.radius));
        for ([own, other], zero) in zeros {
            // Its place is sharp either way, but an orbit stays on it only where it attracts.
            let turn = |ray: &Ray| ray.turn(&model, zero.radius, FINE);
            let is_better = turn(own).is_ok_and(|turn| turn.slope > STRONGLY_REPELLING)
                && turn(other).is_ok_and(|turn| turn.gain.abs() <= 10.0 * turn.noise);
            self.add(if is_better { other } else { own }, &zero);
        }
        let is_spent = forwards.is_spent() || backwards.is_spent();
        self.gaps.extend(is_spent.then(|| {
            format!(
                "Around {} the search used up its budget, so a cycle may be missing.",
                number::point(&centre)
            )
        }));
        self.searches.push(search);
        Ok(())
    }

    fn add(&mut self, ray: &Ray, zero: &Zero) {
        let [fine, coarse] =
            [FINE, 100.0 * FINE].map(|tolerance| ray.turn(&self.model, zero.radius, tolerance));
        let (Ok(fine), Ok(coarse)) = (fine, coarse) else { return };
        let gain_error = (fine.gain - coarse.gain).abs() + 1e-3 * fine.noise;
        let error =
            if zero.multiplicity == 1 { gain_error / fine.slope.abs() } else { 1e3 * gain_error };
        let beside = ray.turn(&self.model, zero.radius + error, FINE).unwrap_or(coarse);
        let multiplier_error = fine.exponent.exp()
            * ((fine.exponent - coarse.exponent).abs() + (fine.exponent - beside.exponent).abs())
            + FINE;
        let Some(cycle) = ray.cycle(
            &self.model,
            zero.radius,
            if zero.multiplicity == 1 {
                multiplier_error
            } else {
                multiplier_error + fine.slope.abs()
            },
        ) else {
            return;
        };
        let outline = cycle.orbit().envelope().concat();
        let is_same = |known: &Cycle| {
            let size = outline[1] - outline[0] + outline[3] - outline[2];
            (known.period / cycle.period - 1.0).abs() < 1e-3
                && known
                    .orbit()
                    .envelope()
                    .concat()
                    .iter()
                    .zip(&outline)
                    .all(|(a, b)| (a - b).abs() < 1e-7 * size + 100.0 * error)
        };
        let details = Details { multiplicity: zero.multiplicity, error };
        match self.cycles.iter().position(is_same) {
            // The direction in which it attracts gives more digits.
            Some(k) if cycle.error < 0.1 * self.cycles[k].error => {
                (self.cycles[k], self.details[k]) = (cycle, details)
            }
            Some(_) => {}
            None => {
                self.cycles.push(cycle);
                self.details.push(details);
            }
        }
    }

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

    /// Whether a limit on its effort stopped the search among these equilibria.
    pub(super) fn is_cut_short(&self, equilibria: &Equilibria) -> bool {
        self.gaps.len() > usize::from(equilibria.has_wide_doubt())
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
    fn of(centre: Point, scan: &Scan, range: [f64; 2]) -> Self {
        // Around a degenerate centre the smallest orbits are too slow to return.
        let returning = || {
            scan.samples
                .iter()
                .skip_while(|sample| sample.turn.is_err())
                .take_while(|sample| sample.turn.is_ok())
        };
        let returns_within = returning().last().map_or(0.0, |sample| sample.radius);
        let closes =
            |sample: &&Sample| sample.turn.is_ok_and(|turn| turn.gain.abs() <= 30.0 * turn.noise);
        let inner: Vec<&Sample> =
            returning().filter(|sample| sample.radius < 0.99 * returns_within).collect();
        let undecided_within = returning()
            .take_while(|sample| sample.sign().is_none())
            .last()
            .map_or(0.0, |sample| sample.radius);
        let is_continuum = inner.len() > 10 && inner.iter().all(closes);
        Self {
            centre,
            range,
            returns_within,
            undecided_within,
            is_continuum,
            longest_time: scan.ray.longest_time,
        }
    }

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
