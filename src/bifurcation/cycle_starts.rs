//! Ways onto a branch of cycles: a small step from the bifurcation at which it is born, or a
//! start to simulate from.

use super::normal_form::eigenvectors;
use super::point::Bifurcation;
use crate::continuation::{Family, Station};
use crate::cycles::{Collocation, Condition, Orbit};
use crate::{Cycle, Equilibrium};
use nalgebra::Complex;
use std::f64::consts::TAU;

/// The size of the first step, in the scales of continuation.
pub(super) const FIRST_STEP: f64 = 1e-3;
/// An invader's largest density on its first cycle, as a share of its usual size.
pub(super) const RARE: f64 = 1e-4;

pub(super) type Start<'a> = (Collocation<'a>, Station);

/// Steps from `base` along `direction`, which give the problem's coordinates at each phase.
fn step_off<'a>(
    mut problem: Collocation<'a>,
    mesh: &[f64],
    numbers: [f64; 2],
    base: impl Fn(f64) -> Vec<f64>,
    direction: impl Fn(f64) -> Vec<f64>,
) -> Option<Start<'a>> {
    let (x, tangent) = (problem.pack(mesh, &numbers, base), problem.pack(mesh, &[], direction));
    let tangent = &tangent / problem.length(&x, &tangent);
    [1.0, 0.1, 5.0].into_iter().find_map(|factor| {
        let mut trial = problem.clone();
        let at = trial
            .settle(Station { x: &x + factor * FIRST_STEP * &tangent, tangent: tangent.clone() })?;
        Some((trial, at))
    })
}

pub(super) fn at_hopf<'a>(family: &'a Family, hopf: &Bifurcation) -> Option<Start<'a>> {
    let (point, frequency) = (hopf.point(), hopf.frequency?);
    let [mode, _] =
        eigenvectors(family, &family.linearisation(&point), Complex::new(0.0, frequency));
    let stays_zero = |i: usize| point[i] == 0.0 && mode[i].norm() < 1e-9 * mode.camax();
    let problem =
        Collocation::new(family, &family.absent_species(stays_zero), &[], Condition::None);
    let centre = problem.coordinates(&hopf.state);
    let factors: Vec<f64> = (0..family.n)
        .map(|i| family.typical[i] / if problem.is_log(i) { point[i] } else { 1.0 })
        .collect();
    let wave = |phase: f64| {
        (0..family.n).map(|i| factors[i] * (mode[i] * Complex::cis(TAU * phase)).re).collect()
    };
    step_off(
        problem,
        &Orbit::uniform_mesh(12),
        [(TAU / frequency).ln(), hopf.parameter],
        |_| centre.clone(),
        wave,
    )
}

/// `sign` is -1 for the cycle of twice the period, and 1 where another cycle branches off, on one
/// `side` or the other.
pub(super) fn beside<'a>(
    parent: &Collocation<'a>,
    at: &Station,
    sign: f64,
    side: f64,
) -> Option<Start<'a>> {
    let (orbit, mode) = (parent.orbit(&at.x), parent.critical_variation(&at.x, sign)?.0);
    let turns = if sign < 0.0 { 2.0 } else { 1.0 };
    let mut mesh = orbit.mesh.clone();
    if sign < 0.0 {
        mesh = mesh
            .iter()
            .map(|phase| phase / 2.0)
            .chain(mesh[1..].iter().map(|phase| 0.5 + phase / 2.0))
            .collect();
    }
    let direction = |phase: f64| {
        let factor = side * if turns * phase < 1.0 { 1.0 } else { sign };
        mode.coordinates(turns * phase).into_iter().map(|part| factor * part).collect()
    };
    let numbers = [(turns * parent.period(&at.x)).ln(), parent.parameters(&at.x)[0]];
    step_off(parent.clone(), &mesh, numbers, |phase| orbit.coordinates(turns * phase), direction)
}

/// The cycles on which a species that was missing from `cycle` is present and rare.
pub(super) fn with_invader<'a>(
    parent: &Collocation<'a>,
    at: &Station,
    cycle: &Cycle,
) -> Option<Start<'a>> {
    let (family, orbit) = (parent.family, cycle.orbit());
    let numbers = [cycle.period.ln(), parent.parameters(&at.x)[0]];
    // With all states in their own units, the invaders are those that the critical variation moves.
    let mut whole = Collocation::new(family, &[], parent.absent(), Condition::None);
    let x = whole.pack(&orbit.mesh, &numbers, |phase| orbit.coordinates(phase));
    whole.anchor(&x);
    let (mode, _) = whole.critical_variation(&x, 1.0)?;
    let peak = |i: usize| {
        mode.values
            .iter()
            .skip(i)
            .step_by(family.n)
            .copied()
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0)
    };
    let strongest = parent
        .absent()
        .iter()
        .map(|&i| peak(i) / family.typical[i])
        .max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    let invades =
        |i: usize| parent.absent().contains(&i) && (peak(i) / family.typical[i] / strongest) > 1e-5;
    let absent: Vec<usize> = parent.absent().iter().copied().filter(|&i| !invades(i)).collect();

    let mut problem = Collocation::new(family, &absent, &[], Condition::None);
    let logs: Vec<bool> = (0..family.n).map(|i| problem.is_log(i)).collect();
    let both = |phase: f64| {
        let (base, mode) = (orbit.coordinates(phase), mode.coordinates(phase));
        let one = |i: usize| match (invades(i), RARE * mode[i] / strongest) {
            (false, _) => (base[i], 0.0),
            (true, density) if logs[i] => (density.max(1e-12 * RARE * family.typical[i]).ln(), 1.0),
            (true, density) => (density, density / RARE),
        };
        (0..family.n).map(one).unzip::<_, _, Vec<_>, Vec<_>>()
    };
    let (x, tangent) = (
        problem.pack(&orbit.mesh, &numbers, |phase| both(phase).0),
        problem.pack(&orbit.mesh, &[], |phase| both(phase).1),
    );
    let at = problem.settle(Station { x, tangent })?;
    Some((problem, at))
}

/// Starts beside unstable equilibria and far from stable ones, at a few values of the parameter.
/// In the plane, time is also reversed, which finds the cycles that repel.
pub(super) fn by_simulation(
    family: &Family,
    seeds: &[(f64, Equilibrium)],
) -> Vec<(f64, Vec<f64>, f64)> {
    const MOST_STARTS: usize = 48;
    let mut starts = Vec::new();
    for (parameter, seed) in seeds {
        let roots = match family.is_delayed() {
            true => family
                .spectrum(&[&seed.state[..], &[*parameter]].concat())
                .values
                .iter()
                .map(|root| root.0)
                .collect(),
            false => seed.eigenvalues.clone(),
        };
        let leading = roots.first().map_or(0.0, |root| root.re);
        // A delay equation has complex roots everywhere, so only the leading one tells of turning.
        let turns = roots
            .iter()
            .take(if family.is_delayed() { 1 } else { family.n })
            .any(|root| root.im != 0.0);
        if starts.len() >= MOST_STARTS || !(turns || leading > 0.0 && !seed.state.contains(&0.0)) {
            continue;
        }
        let shifted = |share: f64| {
            let shift = |i: usize| share * family.typical[i] * (1.0 + 0.3 * (i as f64).sin());
            (0..family.n)
                .map(|i| {
                    seed.state[i]
                        + if seed.state[i] == 0.0 && family.is_density[i] { 0.0 } else { shift(i) }
                })
                .collect()
        };
        let is_stable = leading < 0.0;
        starts.push((*parameter, shifted(if is_stable { 2.0 } else { 0.02 }), 1.0));
        starts.extend(
            (is_stable && family.dimension(0) == 2).then(|| (*parameter, shifted(0.02), -1.0)),
        );
    }
    starts.truncate(MOST_STARTS);
    starts
}

/// A cycle that was computed before, as a solution in this family.
pub(super) fn on_cycle<'a>(family: &'a Family, cycle: &Cycle) -> Option<Start<'a>> {
    let (orbit, parameter) = (cycle.orbit(), cycle.model().parameter(&family.names[0]).ok()?);
    let mut problem = Collocation::new(family, &cycle.absent(family), &[], Condition::None);
    let x = problem
        .pack(&orbit.mesh, &[cycle.period.ln(), parameter], |phase| orbit.coordinates(phase));
    let at = problem.settle(problem.holding(x, 1))?;
    Some((problem, at))
}
