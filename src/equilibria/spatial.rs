//! The steady states of a spatial model: from the equilibria of its reactions, and from the ends of runs.

use super::list::{Equilibria, List};
use super::rest::{Rest, peak};
use super::{Classifier, curve};
use crate::integrate::Solver;
use crate::{Equilibrium, Model, Result, host};

/// Spectra of patterns need dense matrices.
pub(crate) const MOST_STATES: usize = 1200;
const MOST_RUNS: usize = 12;
const MOST_STEPS: usize = 1500;

impl Model {
    /// Uniform states from which steady ones may be reached, those with the fewest species first.
    pub(crate) fn uniform_guesses(
        &self,
        kinetics: &Model,
        is_thorough: bool,
    ) -> Result<Vec<Vec<f64>>> {
        let local =
            if is_thorough { kinetics.equilibria()? } else { kinetics.equilibria_for_a_map()? };
        let on_curves =
            local.families().iter().map(|family| &family.members()[family.members().len() / 3]);
        let mut guesses: Vec<Vec<f64>> = local
            .iter()
            .chain(on_curves)
            .map(|point| self.spread(&point.state).into_owned())
            .collect();
        guesses.sort_by_key(|guess| guess.iter().filter(|&&value| value != 0.0).count());
        Ok(guesses)
    }

    /// Whether two steady states are the same, or copies by a shift or a reflection of an even medium.
    pub(crate) fn is_same_state(&self, a: &[f64], b: &[f64]) -> bool {
        let (n, is_even) = (self.points(), self.is_even());
        let same = |(a, b): (&[f64], &[f64])| {
            let ([mut a, mut b], size) = ([a, b].map(<[f64]>::to_vec), peak(a).max(peak(b)));
            [&mut a, &mut b]
                .into_iter()
                .filter(|_| is_even)
                .for_each(|own| own.sort_by(f64::total_cmp));
            // A shift by part of a cell moves the values by as much as their own steps.
            let step = a.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
            let slack = if self.can_slide(&a) && self.can_slide(&b) { step } else { 0.0 };
            a.iter().zip(&b).all(|(a, b)| (a - b).abs() <= 1e-5 * size + slack)
        };
        a.chunks(n).zip(b.chunks(n)).all(same)
    }
}

impl Rest<'_> {
    /// The steady state that a run from `start` comes close to, if any.
    pub fn after_a_run(&self, start: &[f64]) -> Option<Vec<f64>> {
        let model = self.model.tolerance(1e-6);
        let mut solver = Solver::new(&model, start, [0.0, 1e12], 1.0).ok()?;
        for steps in 1..MOST_STEPS {
            solver.advance().ok()?;
            solver.forget_before(solver.time());
            if solver.is_done() || steps % 20 == 0 && self.defect(&solver.state()) < 1e-9 {
                break;
            }
        }
        self.solve(&solver.state())
    }

    /// A state with seeded noise on it. What is absent stays so, unless it `invades`.
    fn disturbed(&self, state: &[f64], invades: bool) -> Vec<f64> {
        let (absent, sizes, mut rng) =
            (self.absent(state), self.sizes(state), fastrand::Rng::with_seed(0));
        let moved = |i: usize| match (state[i], absent[i] && !invades) {
            (_, true) => 0.0,
            (0.0, _) => 0.02 * sizes[i] * rng.f64(),
            (value, _) => value * (0.98 + 0.04 * rng.f64()),
        };
        (0..state.len()).map(moved).collect()
    }
}

pub(super) fn search(model: &Model) -> Result<Equilibria> {
    model.need_at_most(MOST_STATES, "equilibria")?;
    model.autonomous("equilibria")?;
    let (classifier, rest) = (Classifier::new(model)?, Rest::new(model)?);
    let mut guesses = model.uniform_guesses(&model.kinetics()?, true)?;
    guesses.extend(guesses.is_empty().then(|| vec![1.0; model.states().len()]));
    guesses.extend(model.initial_state().ok().filter(|start| model.check_start(start).is_ok()));
    let (mut points, mut curves) = (Vec::<Equilibrium>::new(), Vec::<curve::Traced>::new());
    let mut add = |points: &mut Vec<Equilibrium>, found: Option<Vec<f64>>| -> Result<()> {
        host::check_interrupt()?;
        let Some(state) = found else { return Ok(()) };
        // At a degenerate state Newton's method stalls with a trace of a species left.
        let is_trace_of = |known: &Equilibrium| {
            known.is_stable().is_none()
                && known.state.iter().zip(&state).all(|(a, b)| (a - b).abs() < 1e-3 * peak(&state))
        };
        if points
            .iter()
            .any(|known| model.is_same_state(&known.state, &state) || is_trace_of(known))
            || curves.iter().any(|curve| curve.holds(&rest, &state))
        {
            return Ok(());
        }
        let known: Vec<&[f64]> = points.iter().map(AsRef::as_ref).collect();
        match (!model.can_slide(&state))
            .then(|| curve::gather(&rest, std::slice::from_ref(&state), &known).pop())
            .flatten()
        {
            Some(curve) => curves.push(curve),
            None => points.push(classifier.at(state)?),
        }
        Ok(())
    };
    for guess in &guesses {
        add(&mut points, rest.solve(guess).or_else(|| rest.after_a_run(guess)))?;
    }
    let unstable = points.iter().filter(|point| point.is_stable() == Some(false));
    let mut starts: Vec<Vec<f64>> = unstable
        .flat_map(|point| [false, true].map(|invades| rest.disturbed(&point.state, invades)))
        .collect();
    starts.dedup();
    starts.reverse();
    starts.truncate(MOST_RUNS);
    for start in &starts {
        add(&mut points, rest.after_a_run(start))?;
    }
    let covered = rest.domain.iter().map(|extent| [extent.low, extent.high]).collect();
    let newton_starts = Some(guesses.len() + starts.len());
    Equilibria(List {
        model: model.clone(),
        points,
        families: Vec::new(),
        covered,
        undecided: Vec::new(),
        newton_starts,
    })
    .with_curves(&rest, curves)
}
