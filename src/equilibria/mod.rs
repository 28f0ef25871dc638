//! All the equilibria of a model, without a guess.

mod certified;
mod curve;
mod faces;
mod family;
mod krawczyk;
mod list;
mod modes;
mod multistart;
mod newton;
mod point;
mod rest;
mod spatial;
mod subdivision;

pub use family::EquilibriumFamily;
pub use list::Equilibria;
pub(crate) use modes::Mode;
pub(crate) use point::Classifier;
pub use point::{Equilibrium, EquilibriumKind};
pub(crate) use rest::{Rest, peak};
pub(crate) use spatial::MOST_STATES as MOST_STEADY_STATES;

use crate::expr::{Graph, Id, Interval, Node, Scalar, Tape};
use crate::model::{Extent, with_limits};
use crate::{Model, Result, host};
use krawczyk::{Sides, all_meet, bounds};
use subdivision::{clusters, distance};

/// Subdivision takes exponentially longer with each further state.
const MOST_CERTIFIED_STATES: usize = 8;

/// Operations for one part of a search; about a second.
const BUDGET: usize = 60_000_000;

struct Candidate {
    enclosure: Sides,
    proof: Proof,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Proof {
    Krawczyk,
    /// The rates were evaluated at a corner of the domain.
    Corner,
    None,
}

#[derive(Default)]
struct Findings {
    candidates: Vec<Candidate>,
    undecided: Vec<Sides>,
    /// Points of the undecided boxes, from which a curve of equilibria may be reached.
    seeds: Vec<Vec<f64>>,
}

impl Model {
    /// Every equilibrium in the domain, boundary ones included, with its spectrum and type.
    ///
    /// The result says whether the list is proved complete. With more than eight states it comes
    /// from Newton's method, and says so. For a model with delays the spectrum is the rightmost
    /// characteristic roots. A curve of equilibria comes as one of its [`families`](Equilibria::families).
    /// A spatial model gives the steady states that Newton's method and simulation find.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let found = Model::parse("x' = x*(1 - x/3), x >= 0")?.equilibria()?;
    /// assert!(found.is_complete());
    /// assert_eq!(found[1].is_stable(), Some(true));
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn equilibria(&self) -> Result<Equilibria> {
        if self.grid().is_some() {
            return spatial::search(self);
        }
        let is_delayed = self.longest_delay() > 0.0;
        // A curve of equilibria uses up any budget, so it is sought after a small one.
        let is_small = self.states().len() <= MOST_CERTIFIED_STATES;
        let (mut found, seeds) =
            self.search(if is_small { BUDGET / 100 } else { BUDGET }, is_delayed)?;
        if found.is_complete() || self.states().len() > curve::MOST_STATES {
            return Ok(found);
        }
        let rest = Rest::new(self)?;
        let known: Vec<&[f64]> =
            found.iter().filter(|point| point.certified).map(AsRef::as_ref).collect();
        let curves = curve::gather(&rest, &seeds, &known);
        if is_small {
            found =
                self.search(if curves.is_empty() { BUDGET } else { BUDGET / 20 }, is_delayed)?.0;
        }
        found.with_curves(&rest, curves)
    }

    /// A quicker search, for analyses that need many. Its spectra leave the delays out.
    pub(crate) fn equilibria_in_haste(&self) -> Result<Equilibria> {
        self.equilibria_within(BUDGET / 30, false)
    }

    /// As quick, with the delays.
    pub(crate) fn equilibria_for_a_map(&self) -> Result<Equilibria> {
        self.equilibria_within(BUDGET / 100, self.longest_delay() > 0.0)
    }

    fn equilibria_within(&self, budget: usize, is_delayed: bool) -> Result<Equilibria> {
        Ok(self.search(budget, is_delayed)?.0)
    }

    /// The isolated equilibria, and places at which there may be more; those of a usual size first.
    fn search(&self, budget: usize, is_delayed: bool) -> Result<(Equilibria, Vec<Vec<f64>>)> {
        let (mut graph, rates) = self.autonomous("equilibria")?;
        let domain = self.domain()?;
        let mut covered = search_box(&graph, &rates, &domain);
        let (mut findings, newton_starts) = if rates.len() <= MOST_CERTIFIED_STATES {
            (certified::search(&mut graph, &rates, &domain, &covered, budget)?, None)
        } else {
            let (findings, starts) =
                multistart::search(&mut graph, &rates, &domain, &covered, budget)?;
            (findings, Some(starts))
        };
        findings.candidates.extend(resting_corners(&Tape::new(&graph, &rates), &domain));
        let mut points =
            self.confirm(&Tape::new(&graph, &rates), &domain, &mut findings, is_delayed)?;
        points.sort_by(|a, b| {
            rounded(&a.state).partial_cmp(&rounded(&b.state)).unwrap_or(std::cmp::Ordering::Equal)
        });
        let mut undecided = clusters(findings.undecided);
        give_up_far_boxes(&points, &domain, &mut covered, &mut undecided);
        let ends = |sides: &Sides| sides.iter().map(|side| [side.low, side.high]).collect();
        let mut seeds = findings.seeds;
        seeds.extend(
            points.iter().filter(|point| !point.certified).map(|point| point.state.clone()),
        );
        let usual = points
            .iter()
            .filter(|point| point.certified)
            .map(|point| peak(&point.state))
            .find(|&size| size > 0.0)
            .unwrap_or(1.0);
        let oddness = |seed: &[f64]| {
            seed.iter()
                .filter(|&&value| value != 0.0)
                .map(|value| (value.abs() / usual).ln().abs())
                .fold(0.0, f64::max)
        };
        seeds.sort_by(|a, b| oddness(a).total_cmp(&oddness(b)));
        let list = list::List {
            model: self.clone(),
            points,
            families: Vec::new(),
            covered: ends(&covered),
            undecided: undecided.iter().map(ends).collect(),
            newton_starts,
        };
        Ok((Equilibria(list), seeds))
    }

    /// Keeps one of each candidate that lies in the domain and at which the rates as typed vanish.
    fn confirm(
        &self,
        rates: &Tape,
        domain: &[Extent],
        findings: &mut Findings,
        is_delayed: bool,
    ) -> Result<Vec<Equilibrium>> {
        let classifier = Classifier::ordinary(self, is_delayed)?;
        findings.candidates.sort_by_key(|candidate| candidate.proof);
        let (mut points, mut kept) = (Vec::new(), Vec::<&Sides>::new());
        for Candidate { enclosure, proof } in &findings.candidates {
            let proved = *proof == Proof::Krawczyk;
            host::check_interrupt()?;
            let state: Vec<f64> = enclosure
                .iter()
                .zip(domain)
                .map(|(&side, extent)| simplest(side, extent))
                .collect();
            let inside = state.iter().zip(domain).all(|(&value, extent)| extent.contains(value));
            if !inside || kept.iter().any(|known| all_meet(known, enclosure)) {
                continue;
            }
            let exact = |(&side, &value): (&Interval, &f64)| {
                if value == 0.0 && proved { Interval::constant(0.0) } else { side }
            };
            let around: Sides = enclosure.iter().zip(&state).map(exact).collect();
            let values = with_limits(rates, &state);
            let vanishes = |(range, value): (Interval, f64)| {
                value == 0.0
                    || value.is_finite()
                        && (!range.is_bounded()
                            || range.contains(0.0)
                            || proved && range.continuous)
            };
            if *proof == Proof::Corner
                || bounds(rates, enclosure).into_iter().zip(values).all(vanishes)
            {
                points.push(classifier.within(state, &around, proved)?);
                kept.push(enclosure);
            }
        }
        Ok(points)
    }
}

/// The corners of the domain at which the rates vanish or tend to zero. A root or a logarithm of
/// `1 - x` hides these from the searches, which know only of factors `x`.
fn resting_corners(rates: &Tape, domain: &[Extent]) -> Vec<Candidate> {
    let corner = |choice: usize| {
        let end = |(i, extent): (usize, &Extent)| {
            if choice >> i & 1 == 0 { (extent.low, 1.0) } else { (extent.high, -1.0) }
        };
        let (state, inwards): (Vec<f64>, Vec<f64>) = domain.iter().enumerate().map(end).unzip();
        let near = |gap: f64| {
            rates.eval(
                0.0,
                &state
                    .iter()
                    .zip(&inwards)
                    .map(|(x, sign)| x + sign * gap * x.abs())
                    .collect::<Vec<_>>(),
                &[],
            )
        };
        let [at, close, far] = [0.0, 1e-15, 1e-6].map(near);
        let vanishes =
            |i: usize| at[i] == 0.0 || at[i].is_nan() && close[i].abs() < 1e-4 * far[i].abs();
        let is_new = state.iter().all(|x| x.is_finite()) && state.iter().any(|&x| x != 0.0);
        let enclosure = state.iter().map(|&x| Interval::constant(x)).collect();
        (is_new && (0..state.len()).all(vanishes))
            .then_some(Candidate { enclosure, proof: Proof::Corner })
    };
    (0..if domain.len() <= MOST_CERTIFIED_STATES { 1 << domain.len() } else { 0 })
        .filter_map(corner)
        .collect()
}

/// The domain, cut off well beyond any scale that the model's numbers suggest.
fn search_box(graph: &Graph, rates: &[Id], domain: &[Extent]) -> Sides {
    let constants = graph.reachable(rates).into_iter().filter_map(|id| graph.value(id));
    let numbers = constants.chain(domain.iter().flat_map(|extent| [extent.low, extent.high]));
    let decades =
        numbers.filter(|number| number.is_normal()).map(|number| number.abs().log10().abs());
    // Allometric powers such as 3/4 balance at high powers of the model's numbers.
    let is_power = |id: Id| matches!(graph.node(id), Node::Binary(crate::expr::Binary::Pow, ..));
    let stretch = if graph.reachable(rates).into_iter().any(is_power) { 3.0 } else { 1.0 };
    let reach = power_of_ten(
        (stretch * (2.0 * decades.fold(0.0, f64::max).ceil() + 3.0).max(12.0)).min(100.0),
    );
    let cut = |end: f64, other: f64| match end.is_finite() {
        true => end,
        false => reach.max(if other.is_finite() { 2.0 * other.abs() } else { 0.0 }).copysign(end),
    };
    domain
        .iter()
        .map(|extent| Interval::new(cut(extent.low, extent.high), cut(extent.high, extent.low)))
        .collect()
}

fn power_of_ten(exponent: f64) -> f64 {
    format!("1e{exponent}").parse().unwrap_or(f64::NAN)
}

/// The number in an enclosure that a reader expects: zero, an end of the domain, or the one with
/// the fewest digits in the middle half.
fn simplest(side: Interval, extent: &Extent) -> f64 {
    let core = Interval::around(side.middle(), 0.25 * side.width());
    let short = (0..6).filter_map(|digits| format!("{:.digits$e}", side.middle()).parse().ok());
    let special = [0.0, extent.low, extent.high].into_iter().filter(|&value| side.contains(value));
    special.chain(short.filter(|&value| core.contains(value))).next().unwrap_or(side.middle())
}

/// Coordinates that differ only by rounding must not decide the order.
fn rounded(state: &[f64]) -> Vec<f64> {
    state.iter().map(|value| format!("{value:.10e}").parse().unwrap_or(*value)).collect()
}

/// Where the domain is unbounded, boxes undecided far beyond every equilibrium shrink the box that
/// the search claims to have covered.
fn give_up_far_boxes(
    points: &[Equilibrium],
    domain: &[Extent],
    covered: &mut [Interval],
    undecided: &mut Vec<Sides>,
) {
    let ends =
        domain.iter().flat_map(|extent| [extent.low, extent.high]).filter(|end| end.is_finite());
    let largest = points
        .iter()
        .flat_map(|point| point.state.clone())
        .chain(ends)
        .fold(1.0, |a: f64, b| a.max(b.abs()));
    let far =
        undecided.iter().map(|sides| distance(sides)).filter(|&distance| distance > 1e4 * largest);
    let Some(nearest) = far.reduce(f64::min) else { return };
    let reach = power_of_ten((0.5 * nearest).log10().floor());
    undecided.retain(|sides| distance(sides) <= reach);
    for side in covered {
        *side = Interval::new(side.low.max(-reach), side.high.min(reach));
    }
}
