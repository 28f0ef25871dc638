//! All the equilibria of a model, without a guess.

mod certified;
mod faces;
mod krawczyk;
mod list;
mod multistart;
mod newton;
mod point;
mod subdivision;

pub use list::Equilibria;
pub use point::{Equilibrium, EquilibriumKind};

use crate::expr::{Graph, Id, Interval, Scalar};
use crate::model::{Extent, Jacobian, with_limits};
use crate::{Model, Result, host};
use krawczyk::{Sides, all_meet, bounds};
use subdivision::{clusters, distance};

/// Subdivision takes exponentially longer with each further state.
const MOST_CERTIFIED_STATES: usize = 8;

struct Candidate {
    enclosure: Sides,
    proved: bool,
}

#[derive(Default)]
struct Findings {
    candidates: Vec<Candidate>,
    undecided: Vec<Sides>,
}

impl Model {
    /// Every equilibrium in the domain, boundary ones included, with its spectrum and type.
    ///
    /// The result says whether the list is proved complete. With more than eight states it comes
    /// from Newton's method, and says so.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let found = Model::parse("x' = x*(1 - x/3), x >= 0")?.equilibria()?;
    /// assert!(found.is_complete());
    /// assert_eq!(found[1].is_stable(), Some(true));
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn equilibria(&self) -> Result<Equilibria> {
        let (mut graph, rates) = self.autonomous("equilibria")?;
        let domain = self.domain()?;
        let mut covered = search_box(&graph, &rates, &domain);
        let (mut findings, newton_starts) = if rates.len() <= MOST_CERTIFIED_STATES {
            (certified::search(&mut graph, &rates, &domain, &covered)?, None)
        } else {
            let (findings, starts) = multistart::search(&mut graph, &rates, &domain, &covered)?;
            (findings, Some(starts))
        };
        let mut points = self.confirm(&mut graph, &rates, &domain, &mut findings)?;
        points.sort_by(|a, b| {
            rounded(&a.state).partial_cmp(&rounded(&b.state)).unwrap_or(std::cmp::Ordering::Equal)
        });
        let mut undecided = clusters(findings.undecided);
        give_up_far_boxes(&points, &domain, &mut covered, &mut undecided);
        let ends = |sides: &Sides| sides.iter().map(|side| [side.low, side.high]).collect();
        Ok(Equilibria(list::List {
            model: self.clone(),
            points,
            covered: ends(&covered),
            undecided: undecided.iter().map(ends).collect(),
            newton_starts,
        }))
    }

    /// Keeps one of each candidate that lies in the domain and at which the rates as typed vanish.
    fn confirm(
        &self,
        graph: &mut Graph,
        rates: &[Id],
        domain: &[Extent],
        findings: &mut Findings,
    ) -> Result<Vec<Equilibrium>> {
        let jacobian = Jacobian::new(self)?;
        let own_factor = |i: usize| {
            graph.factor(&[rates[i]], i, 1.0, true)[0].power > 0.0 && domain[i].low <= 0.0
        };
        let can_invade: Vec<bool> = (0..rates.len()).map(own_factor).collect();
        findings.candidates.sort_by_key(|candidate| !candidate.proved);
        let (mut points, mut kept) = (Vec::new(), Vec::<&Sides>::new());
        for Candidate { enclosure, proved } in &findings.candidates {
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
                if value == 0.0 && *proved { Interval::constant(0.0) } else { side }
            };
            let around: Sides = enclosure.iter().zip(&state).map(exact).collect();
            let values = with_limits(&jacobian.rates, &state);
            let vanishes = |(range, value): (Interval, f64)| {
                value == 0.0
                    || value.is_finite()
                        && (!range.is_bounded()
                            || range.contains(0.0)
                            || *proved && range.continuous)
            };
            if bounds(&jacobian.rates, enclosure).into_iter().zip(values).all(vanishes) {
                points.push(Equilibrium::new(&jacobian, state, &around, *proved, &can_invade)?);
                kept.push(enclosure);
            }
        }
        Ok(points)
    }
}

/// The domain, cut off well beyond any scale that the model's numbers suggest.
fn search_box(graph: &Graph, rates: &[Id], domain: &[Extent]) -> Sides {
    let constants = graph.reachable(rates).into_iter().filter_map(|id| graph.value(id));
    let numbers = constants.chain(domain.iter().flat_map(|extent| [extent.low, extent.high]));
    let decades =
        numbers.filter(|number| number.is_normal()).map(|number| number.abs().log10().abs());
    let reach = power_of_ten((2.0 * decades.fold(0.0, f64::max).ceil() + 3.0).clamp(12.0, 100.0));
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
    let short = (0..12).filter_map(|digits| format!("{:.digits$e}", side.middle()).parse().ok());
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
