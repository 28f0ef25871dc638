//! Recognises the end of a branch of cycles in a loop of infinite period.

use super::diagram::BranchPoint;
use super::point::{Bifurcation, Kind};
use crate::continuation::Family;
use crate::{Equilibrium, number};

/// A loop is homoclinic once the parameter stays within this share of its scale while the period
/// grows by a quarter.
pub(super) const SETTLED: f64 = 1e-8;

/// The end of a branch whose period grows while its parameter has settled, and whose cycle lingers
/// at a saddle or at a fold of equilibria.
pub(super) fn homoclinic(
    family: &Family,
    points: &[BranchPoint],
    tolerance: f64,
    known: &[Bifurcation],
) -> Option<Bifurcation> {
    let (last, scale) = (points.last()?, family.scale(family.n, points.last()?.parameter));
    let cycle = last.cycle.as_ref()?;
    let first = points.iter().rposition(|point| {
        point.cycle.as_ref().is_some_and(|own| own.period < 0.8 * cycle.period)
    })?;
    let [low, high] = number::extremes(points[first..].iter().map(|point| point.parameter))?;
    if high - low > tolerance * scale {
        return None;
    }
    let ranges = cycle.orbit().ranges();
    let visits = |state: &[f64]| {
        let away = |own: &[f64]| {
            (0..family.n)
                .map(|i| {
                    (own[i] - state[i]).abs()
                        / (ranges[i][1] - ranges[i][0] + 1e-9 * family.typical[i])
                })
                .fold(0.0, f64::max)
        };
        cycle.orbit().phases(2).any(|phase| away(&cycle.orbit().at(phase)) < 0.01)
    };
    let on_cycle = |fold: &&Bifurcation| {
        fold.kind == Kind::Fold
            && (fold.parameter - last.parameter).abs() < 20.0 * tolerance * scale
            && visits(&fold.state)
    };
    let (kind, parameter) =
        match known.iter().find(on_cycle) {
            Some(fold) => (Kind::FoldOnCycle, fold.parameter),
            None => {
                let is_saddle = |point: &Equilibrium| {
                    point
                        .eigenvalues
                        .first()
                        .zip(point.eigenvalues.last())
                        .is_none_or(|(a, b)| a.re >= 0.0 && b.re <= 0.0)
                };
                cycle.model().equilibria_in_haste().ok()?.iter().find(|point| {
                    (family.is_delayed() || is_saddle(point)) && visits(&point.state)
                })?;
                (Kind::Homoclinic, last.parameter)
            }
        };
    Some(Bifurcation {
        cycle: Some(cycle.clone()),
        ..Bifurcation::new(kind, parameter, cycle.state.clone())
    })
}
