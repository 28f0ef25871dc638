//! Follows one orbit until its attractor is known.
//!
//! Nothing is judged by its looks: a slow spiral mimics a cycle, and a deep dip an extinction.
//! An equilibrium needs its spectrum, a cycle its multipliers, and the rest their exponents.

use super::lyapunov::Variations;
use super::trap::{Shape, Trap, trace};
use super::{AttractorKind, Catalogue};
use crate::continuation::{Family, Station};
use crate::cycles::{Approach, Collocation};
use crate::integrate::{Exit, Streak, next_look};
use crate::{Cycle, ErrorKind, Result};

/// Perturbations must have grown by this power of e before an exponent counts as positive.
const CLEAR_GROWTH: f64 = 12.0;
/// Over fewer turns, weak chaos looks like a torus.
const FEWEST_TURNS: usize = 150;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Patience {
    /// For one of the many points of a map of regimes.
    Little,
    Some,
    Great,
}

impl Patience {
    /// The share of its usual size below which a species that cannot invade counts as lost.
    fn negligible(self) -> f64 {
        if self == Self::Little { 3e-3 } else { 1e-6 }
    }
}

pub(crate) enum Fate {
    Known(usize),
    New(Box<Trap>),
    Diverged,
    /// Its swings still shrink around a stable equilibrium, and hold no cycle. This is its last state.
    Nearing(Vec<f64>),
    Undecided(Vec<f64>),
}

impl Catalogue {
    /// Fails only if it is interrupted.
    pub fn settle(&self, start: &[f64], patience: Patience) -> Result<Fate> {
        match self.follow(start, patience) {
            Err(error) if error.kind() == ErrorKind::BlowUp => Ok(Fate::Diverged),
            Err(error) if error.kind() != ErrorKind::Interrupted => {
                Ok(Fate::Undecided(start.to_vec()))
            }
            outcome => outcome,
        }
    }

    /// What has become of a run that has reached the end of time.
    pub fn at_the_end(&self, state: &[f64]) -> Exit {
        match self.traps.iter().position(|trap| trap.looks_needed() == 1 && trap.holds(state)) {
            Some(k) => Exit::Caught(k),
            None if self.distance(state, &vec![0.0; state.len()]) > 1e6 => Exit::Diverged,
            None => Exit::Failed,
        }
    }

    fn follow(&self, start: &[f64], patience: Patience) -> Result<Fate> {
        let (most_steps, most_turns, mut measurement) = match patience {
            Patience::Little => (10_000, 16, 2400),
            Patience::Some => (40_000, 32, 9600),
            Patience::Great => (320_000, 64, 19_200),
        };
        let (mut run, mut streak, mut family) =
            (Approach::new(&self.model, start, 1.0)?, Streak::default(), None);
        run.fading = self.usual.iter().map(|usual| patience.negligible() * usual).collect();
        let (mut look, mut search) = (0, 150);
        while !run.solver.is_done() && run.states.len() < most_steps {
            let steps = run.states.len();
            if steps >= look {
                look = next_look(steps);
                let states = run.solver.recent_states(self.model.longest_delay());
                if let Some(k) = self
                    .recognise(&states.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut streak)
                {
                    return Ok(Fate::Known(k));
                }
            }
            if steps >= search {
                search *= 2;
                // Without smooth equations there are no multipliers, and so no confirmed cycles.
                let family = family.get_or_insert_with(|| {
                    let family = Family::new(&self.model, &[], "attractor").ok()?;
                    Some(family.with_sizes(self.usual.iter().map(|usual| 1e-3 * usual).collect()))
                });
                if let Some((problem, at)) =
                    family.as_ref().and_then(|own| run.cycle(own, &[], most_turns))
                {
                    return self
                        .trap_of_cycle(&problem, &at, patience)
                        .map(|trap| Fate::New(trap.into()));
                }
                if steps >= measurement && !self.is_nearing(&run) {
                    measurement = 2 * steps;
                    if let Some(trap) = self.trap_of_wandering(&run)? {
                        return Ok(Fate::New(trap.into()));
                    }
                }
                if run.has_neutral && steps > most_steps / 8 && !self.is_nearing(&run) {
                    break;
                }
            }
            run.advance()?;
        }
        let last = run.solver.state();
        Ok(match run.solver.is_done().then(|| self.at_the_end(&run.solver.living_state())) {
            Some(Exit::Caught(k)) => Fate::Known(k),
            Some(Exit::Diverged) => Fate::Diverged,
            None if self.is_nearing(&run) => Fate::Nearing(last),
            _ => Fate::Undecided(last),
        })
    }

    fn is_nearing(&self, run: &Approach) -> bool {
        let recent = run.recent();
        let stable = self.traps.iter().filter(|trap| {
            trap.attractor.kind == AttractorKind::Equilibrium && trap.resists_invasion()
        });
        stable.map(|trap| &trap.attractor.state).any(|centre| {
            let swing = |states: &[Vec<f64>]| {
                states.iter().map(|state| self.distance(state, centre)).fold(0.0, f64::max)
            };
            let swings: Vec<f64> = recent.chunks(recent.len() / 6 + 1).map(swing).collect();
            swings.len() > 4
                && swings.is_sorted_by(|a, b| a > b)
                && swings[swings.len() - 1] < 0.999 * swings[0]
        })
    }

    fn trap_of_cycle(
        &self,
        problem: &Collocation,
        at: &Station,
        patience: Patience,
    ) -> Result<Trap> {
        let sharpened = (patience != Patience::Little).then(|| problem.sharpened(at)).flatten();
        let (problem, at) = sharpened.as_ref().map_or((problem, at), |(problem, at)| (problem, at));
        let (cycle, floquet) = (Cycle::new(problem, &at.x)?, &problem.floquet);
        let can_invade = floquet.transverse.iter().any(|exponent| exponent.re >= -floquet.noise);
        let traces: Vec<Option<f64>> = (0..self.usual.len())
            .map(|i| {
                problem
                    .absent()
                    .contains(&i)
                    .then(|| f64::from(!can_invade) * patience.negligible() * self.usual[i])
            })
            .collect();
        // A cycle that attracts weakly may have one that repels close beside it.
        let pull = floquet
            .exponents
            .iter()
            .map(|exponent| -exponent.re)
            .filter(|&own| own > 0.0)
            .fold(1.0, f64::min);
        let shape =
            Shape::tube(cycle.orbit(), &traces, &self.usual, (0.1 * pull).clamp(2e-4, 2e-3));
        let mut attractor = self.describe(
            AttractorKind::Cycle,
            cycle.orbit().ranges().iter().map(|[low, high]| high.max(-low)).collect(),
        );
        (attractor.state, attractor.cycle) = (cycle.state.clone(), Some(cycle));
        Ok(Trap { attractor, traces, shape })
    }

    /// A torus or chaos, if the exponents over the later part of the run are clear.
    fn trap_of_wandering(&self, run: &Approach) -> Result<Option<Trap>> {
        let (n, pieces, first) = (self.usual.len(), run.solver.pieces(), run.states.len() / 4);
        let is_gone: Vec<bool> = (0..n).map(|i| self.is_species[i] && run.is_gone(i)).collect();
        if self.model.longest_delay() == 0.0 && is_gone.iter().filter(|gone| !**gone).count() < 3 {
            return Ok(None);
        }
        // A species that is on its way back from a deep dip belongs to whatever comes next.
        if (0..n).any(|i| is_gone[i] && run.solver.has_grown_since(first, i)) {
            return Ok(None);
        }
        let Ok(variations) = Variations::new(&self.model, &is_gone) else { return Ok(None) };
        let span = [pieces.starts[first], run.solver.time()];
        let growth = match variations.growth(pieces, span, 3) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Ok(None),
            growth => growth?,
        };
        let (total, halves) = (|k: usize| growth.total(k), growth.halves(0));
        let kind = if total(0) > CLEAR_GROWTH && halves.iter().all(|&half| half > 0.2 * total(0)) {
            AttractorKind::Chaos
        } else if growth.count() > 2
            && total(0).abs().max(total(1).abs()) < 3.0
            && total(2) < -CLEAR_GROWTH
            && fills_a_surface(run, &self.usual)
        {
            AttractorKind::Torus
        } else {
            return Ok(None);
        };
        let kept = |mut state: Vec<f64>| {
            state
                .iter_mut()
                .zip(&is_gone)
                .filter(|(_, gone)| **gone)
                .for_each(|(value, _)| *value = 0.0);
            state
        };
        let within = |ends: &[f64]| {
            [0.0, 0.25, 0.5, 0.75]
                .map(|share| kept(run.solver.state_at(ends[0] + share * (ends[1] - ends[0]))))
        };
        let points: Vec<Vec<f64>> = pieces.starts[first..].windows(2).flat_map(within).collect();
        let traces: Vec<Option<f64>> = (0..n)
            .map(|i| is_gone[i].then(|| trace(run.states[0][i] == 0.0, self.usual[i])))
            .collect();
        let mut attractor = self.describe(kind, kept(run.solver.state()));
        attractor.exponents =
            (0..growth.count().min(3)).map(|k| total(k) / growth.duration).collect();
        Ok(Some(Trap { attractor, shape: Shape::cloud(&points, &traces), traces }))
    }
}

/// Whether the peaks of some state keep varying over many turns, by the same amount early and late,
/// and never repeat. Those of a cycle that is slowly being approached, whose exponents look like a
/// torus's, drift one way.
fn fills_a_surface(run: &Approach, usual: &[f64]) -> bool {
    let (pieces, first) = (run.solver.pieces(), run.states.len() / 4);
    let peaks_of = |i: usize| {
        pieces.turning_points(i, first).filter(|turn| turn.is_peak).map(|turn| turn.value).collect()
    };
    let all: Vec<Vec<f64>> = (0..usual.len()).map(peaks_of).collect();
    let is_long = all.iter().all(|peaks| peaks.len() < 3 || peaks.len() >= FEWEST_TURNS);
    is_long
        && all.iter().enumerate().any(|(i, peaks)| {
            let thirds: Vec<[f64; 2]> = peaks
                .chunks(peaks.len() / 3 + 1)
                .filter_map(|own| crate::number::extremes(own.iter().copied()))
                .collect();
            let [[low, high], .., [later_low, later_high]] = thirds[..] else { return false };
            let is_met = |tenth: u8| {
                peaks
                    .iter()
                    .any(|peak| (10.0 * (peak - low) / (high - low)).floor() == f64::from(tenth))
            };
            let is_scattered = (0..10).all(is_met);
            is_scattered
                && high - low > 1e-3 * usual[i]
                && (later_low - low).abs() + (later_high - high).abs() < 0.03 * (high - low)
        })
}
