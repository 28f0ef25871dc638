//! All the attractors of a model that a set of starts leads to.

use super::{Attractor, AttractorKind, Catalogue, Fate, Patience, SORTING_TOLERANCE};
use crate::cycles::ENDLESS;
use crate::integrate::{Batch, Exit, Job};
use crate::model::LaneCode;
use crate::{Model, Result};

const MOST_STARTS_BESIDE: usize = 12;
const SCATTERED_STARTS: usize = 4;
/// Lanes are cheap enough to get most of a transient over with.
const STEPS_IN_LANES: usize = 3000;

/// The attractors of each model, in their fixed order. The models share their lanes.
pub(crate) fn survey(
    models: &[Model],
    code: Option<&LaneCode>,
    extra: &[Vec<f64>],
    patience: Patience,
) -> Vec<Result<Vec<Attractor>>> {
    let given: Vec<&[f64]> = extra.iter().map(Vec::as_slice).collect();
    let catalogue = |model: &Model| {
        let equilibria = if patience == Patience::Great {
            model.equilibria()
        } else {
            model.equilibria_for_a_map()
        };
        Catalogue::new(model, equilibria?, &given)
    };
    let catalogues: Vec<Result<Catalogue>> = models.iter().map(catalogue).collect();
    let mut runs: Vec<(usize, Exit, Vec<f64>)> = Vec::new();
    for (owner, catalogue) in catalogues.iter().enumerate() {
        let starts = catalogue.iter().flat_map(Catalogue::starts).chain(extra.iter().cloned());
        runs.extend(starts.map(|start| (owner, Exit::Unfinished, start)));
    }
    if code.is_some() {
        let (owners, starts): (Vec<usize>, Vec<Vec<f64>>) =
            runs.iter().map(|(owner, _, start)| (*owner, start.clone())).unzip();
        let watch = |id: usize, states: &[&[f64]], streak: &mut _| {
            catalogues[owners[id]].as_ref().ok()?.recognise(states, streak)
        };
        let batch = Batch {
            code,
            tolerance: SORTING_TOLERANCE,
            span: [0.0, ENDLESS],
            most_steps: STEPS_IN_LANES,
            watch: Some(&watch),
        };
        let mut jobs = starts.into_iter().enumerate().map(|(id, state)| Job {
            id,
            model: models[owners[id]].clone(),
            state,
        });
        batch.run(&mut jobs, &mut |id, exit, state| runs[id] = (owners[id], exit, state));
    }
    let finish = |(owner, catalogue): (usize, Result<Catalogue>)| {
        catalogue?.complete(
            runs.iter().filter(|run| run.0 == owner).map(|(_, exit, state)| (*exit, &state[..])),
            code.is_some(),
            patience,
        )
    };
    catalogues.into_iter().enumerate().map(finish).collect()
}

impl Catalogue {
    /// Starts with every species: on two sides of each equilibrium that is not stable, and far and wide.
    fn starts(&self) -> Vec<Vec<f64>> {
        let (n, mut rng, mut starts) = (self.usual.len(), fastrand::Rng::with_seed(0), Vec::new());
        for point in self.equilibria.iter().filter(|point| point.is_stable() != Some(true)) {
            let is_missing = |i: usize| self.is_species[i] && point.state[i] == 0.0;
            for side in [1.0, -1.0].into_iter().take(if (0..n).any(is_missing) { 1 } else { 2 }) {
                let shifted = |i: usize| {
                    let size =
                        if point.state[i] == 0.0 { self.usual[i] } else { point.state[i].abs() };
                    point.state[i] + 0.02 * side * size * (1.0 + 0.5 * (2.0 + 3.0 * i as f64).sin())
                };
                starts.push((0..n).map(shifted).collect());
            }
        }
        starts.truncate(MOST_STARTS_BESIDE);
        for _ in 0..SCATTERED_STARTS {
            let mut scattered = |i: usize| {
                self.usual[i]
                    * if self.is_species[i] {
                        3.0 * 0.01f64.powf(rng.f64())
                    } else {
                        6.0 * rng.f64() - 3.0
                    }
            };
            starts.push((0..n).map(&mut scattered).collect());
        }
        let domain = self.model.domain().unwrap_or_default();
        let inside = |(value, extent): (f64, &crate::model::Extent)| {
            let margin = 0.02 * (extent.high - extent.low).min(value.abs());
            if extent.contains(value) {
                value
            } else {
                value.clamp(extent.low + margin, extent.high - margin)
            }
        };
        starts
            .into_iter()
            .map(|start: Vec<f64>| start.into_iter().zip(&domain).map(inside).collect())
            .collect()
    }

    /// A species that is all but gone slows a run down. It is left out, if it could not come back.
    fn settle_briefly(&self, state: &[f64], patience: Patience) -> Result<Fate> {
        let kept = |i: usize| {
            if self.is_species[i] && state[i].abs() < 1e-20 * self.usual[i] {
                0.0
            } else {
                state[i]
            }
        };
        let reduced: Vec<f64> = (0..state.len()).map(kept).collect();
        match (reduced != state).then(|| self.settle(&reduced, patience)).transpose()? {
            Some(Fate::Known(k)) if self.traps[k].resists_invasion() => Ok(Fate::Known(k)),
            Some(Fate::New(trap)) if trap.resists_invasion() && trap.attractor.cycle.is_some() => {
                Ok(Fate::New(trap))
            }
            _ => self.settle(state, patience),
        }
    }

    fn complete<'a>(
        mut self,
        runs: impl Iterator<Item = (Exit, &'a [f64])>,
        is_late: bool,
        patience: Patience,
    ) -> Result<Vec<Attractor>> {
        let (mut reached, mut has_diverged, mut undecided) = (Vec::new(), false, None);
        for (exit, state) in runs {
            let fate = match if exit == Exit::Finished { self.at_the_end(state) } else { exit } {
                Exit::Caught(k) => Fate::Known(k),
                Exit::Diverged => Fate::Diverged,
                Exit::Failed | Exit::Interrupted => Fate::Undecided(state.to_vec()),
                // The same slow transient is likely to be met from every start.
                _ if undecided.is_some() => continue,
                // The lanes have left the transient behind, so one look is enough.
                _ => match self.traps.iter().position(|trap| is_late && trap.holds(state)) {
                    Some(k) => Fate::Known(k),
                    None => self.settle_briefly(state, patience)?,
                },
            };
            match fate {
                Fate::Known(k) => reached.push(k),
                Fate::New(trap) => reached.push(self.add(*trap)),
                Fate::Diverged => has_diverged = true,
                Fate::Nearing(_) => {}
                Fate::Undecided(state) => undecided = Some(state),
            }
        }
        let counts = |&k: &usize| self.traps[k].resists_invasion() || reached.contains(&k);
        let mut found: Vec<Attractor> =
            (0..self.len()).filter(counts).map(|k| self.attractor(k).clone()).collect();
        found.sort_by(Attractor::order);
        found.extend(
            has_diverged
                .then(|| self.describe(AttractorKind::Diverged, vec![f64::NAN; self.usual.len()])),
        );
        found.extend(undecided.map(|state| self.describe(AttractorKind::Undecided, state)));
        Ok(found)
    }
}
