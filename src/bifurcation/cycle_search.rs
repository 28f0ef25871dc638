//! Finds the branches of cycles of a diagram: those born at its Hopf points, those that come in from
//! Hopf points outside its range, and those that only a simulation meets.

use super::cycle_branches::Explorer;
use super::point::Bifurcation;
use super::search::Findings;
use super::{cycle_starts, equilibrium_branches};
use crate::continuation::Family;
use crate::cycles::{Effort, attracting_orbit};
use crate::{BifurcationOptions, BranchPoint, Cycle, Equilibrium, Result, host};

const MOST_STEPS: usize = 3000;
const MOST_STEPS_OUTSIDE: usize = 600;

pub(super) fn follow_all(
    family: &Family,
    seeds: &[(f64, Equilibrium)],
    options: &BifurcationOptions,
    look_outside: bool,
    findings: &mut Findings,
) -> Result<()> {
    let mut outside = Findings::default();
    if look_outside && !options.hopf_only {
        equilibrium_branches::follow_all(&family.widened(), seeds, &mut outside)?;
    }
    let family = &scaled_for_cycles(family, findings.points.iter().chain(&outside.points));
    let mut explorer = Explorer::new(family, options.doublings, MOST_STEPS, findings);
    explorer.follow_waiting()?;
    if options.hopf_only {
        return Ok(());
    }
    let mut has_failed = false;
    for stretch in passing_through(family, outside)? {
        // Beside a fold, the parameter does not determine the cycle.
        let middle_first = stretch.iter().cycle().skip(stretch.len() / 2).take(stretch.len());
        match middle_first
            .filter(|cycle| cycle.is_stable().is_some())
            .find_map(|cycle| cycle_starts::on_cycle(family, cycle))
        {
            Some((problem, at)) => explorer.follow_if_new(problem, at)?,
            None => has_failed |= stretch.iter().any(|cycle| cycle.is_stable().is_some()),
        }
    }
    for (parameter, start, direction) in cycle_starts::by_simulation(family, seeds) {
        host::check_interrupt()?;
        let effort = Effort { most_steps: 2500, most_turns: 1 };
        if let Ok((problem, at)) = attracting_orbit(family, &[parameter], &start, direction, effort)
        {
            explorer.follow_if_new(problem, at)?;
        }
    }
    if has_failed {
        findings.add_gap(
            "A branch of cycles enters the range, but Newton's method failed on it.".to_owned(),
        );
    }
    Ok(())
}

/// Each stretch within the range, of the branches born at the Hopf points in `wide`.
fn passing_through(family: &Family, mut wide: Findings) -> Result<Vec<Vec<Cycle>>> {
    let ([low, high], widened) = (family.ranges[0], family.widened());
    Explorer::new(&widened, 0, MOST_STEPS_OUTSIDE, &mut wide).follow_waiting()?;
    let is_inside = |point: &BranchPoint| low < point.parameter && point.parameter < high;
    // A branch's first stretch is outside the range, or else starts at a Hopf point that is known.
    let stretches = wide
        .branches
        .iter()
        .flat_map(|branch| branch.points.chunk_by(|a, b| is_inside(a) == is_inside(b)).skip(1));
    let cycles =
        |stretch: &[BranchPoint]| stretch.iter().filter_map(|point| point.cycle.clone()).collect();
    Ok(stretches.filter(|stretch| is_inside(&stretch[0])).map(cycles).collect())
}

/// The equilibria say nothing of the size of cycles, which a Lyapunov coefficient does.
fn scaled_for_cycles<'a>(family: &Family, points: impl Iterator<Item = &'a Bifurcation>) -> Family {
    let largest = family.typical.iter().fold(0.0, |a: f64, b| a.max(*b));
    let sizes = points
        .filter_map(|point| point.lyapunov_coefficient)
        .map(|coefficient| coefficient.abs().sqrt().recip());
    let share =
        sizes.filter(|size| size.is_finite()).reduce(f64::min).map_or(1.0, |size| size / largest);
    let (mut scaled, is_unknown) = (family.clone(), family.typical.iter().all(|&size| size == 1.0));
    let factor = if share > 1e4 && is_unknown { share } else { (20.0 * share).min(1.0) };
    scaled.typical.iter_mut().for_each(|size| *size *= factor);
    scaled
}
