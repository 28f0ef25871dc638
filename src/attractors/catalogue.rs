//! The attractors known so far for one model, beginning with its equilibria.

use super::trap::{Shape, Trap, trace};
use super::{Attractor, AttractorKind, SORTING_TOLERANCE};
use crate::cycles::ENDLESS;
use crate::expr::{Input, Interval, Scalar, Tape};
use crate::integrate::{Solver, Streak};
use crate::{Equilibria, Equilibrium, Error, ErrorKind, Model, Result, linear};

/// An equilibrium's trap reaches this share of the usual sizes at most.
const WIDEST: f64 = 1e-3;
/// Without a spectrum, orbits are tried from this near, and the trap is no wider.
const PROBING: f64 = 1e-7;

pub(crate) struct Catalogue {
    pub(super) model: Model,
    pub(super) equilibria: Equilibria,
    /// The usual size of each state.
    pub(super) usual: Vec<f64>,
    /// The states that can die out.
    pub(super) is_species: Vec<bool>,
    pub(super) traps: Vec<Trap>,
}

impl Catalogue {
    /// The `starts` stand in where the equilibria say nothing of a state's size.
    pub fn new(model: &Model, equilibria: Equilibria, starts: &[&[f64]]) -> Result<Self> {
        model.checked_tolerance()?;
        let size = |i: usize| {
            let mut sizes: Vec<f64> = equilibria
                .iter()
                .map(|point| point.state[i].abs())
                .filter(|&size| size > 0.0)
                .collect();
            sizes.sort_by(f64::total_cmp);
            let of_starts = starts.iter().map(|start| start[i].abs()).fold(0.0, f64::max);
            sizes.get(sizes.len().saturating_sub(1) / 2).copied().unwrap_or(if of_starts > 0.0 {
                of_starts
            } else {
                1.0
            })
        };
        let mut catalogue = Self {
            model: model.tolerance(SORTING_TOLERANCE),
            usual: (0..model.states().len()).map(size).collect(),
            is_species: model.species()?,
            equilibria,
            traps: Vec::new(),
        };
        catalogue.traps =
            catalogue.equilibria.iter().filter_map(|point| catalogue.trap_of(point)).collect();
        Ok(catalogue)
    }

    pub fn len(&self) -> usize {
        self.traps.len()
    }

    pub fn attractor(&self, k: usize) -> &Attractor {
        &self.traps[k].attractor
    }

    /// Adds an attractor unless it is known, and gives its number.
    pub fn add(&mut self, trap: Trap) -> usize {
        let is_same = |known: &Trap| {
            known.attractor.class() == trap.attractor.class()
                && (known.holds(&trap.attractor.state) || trap.holds(&known.attractor.state))
        };
        self.traps.iter().position(is_same).unwrap_or_else(|| {
            self.traps.push(trap);
            self.traps.len() - 1
        })
    }

    /// The attractor that has caught an orbit, of which these are the latest states.
    pub fn recognise(&self, states: &[&[f64]], streak: &mut Streak) -> Option<usize> {
        let found = self.traps.iter().position(|trap| states.iter().all(|state| trap.holds(state)));
        *streak = match found {
            Some(k) if k == streak.attractor => Streak { attractor: k, length: streak.length + 1 },
            Some(k) => Streak { attractor: k, length: 1 },
            None => Streak::default(),
        };
        found.filter(|&k| streak.length >= self.traps[k].looks_needed())
    }

    /// An attractor through a state, whose zeros are the species that it lacks.
    pub(super) fn describe(&self, kind: AttractorKind, state: Vec<f64>) -> Attractor {
        let survives =
            |&i: &usize| kind < AttractorKind::Diverged && !(self.is_species[i] && state[i] == 0.0);
        Attractor {
            survivors: (0..state.len())
                .filter(survives)
                .map(|i| self.model.states()[i].clone())
                .collect(),
            has_species: self.is_species.contains(&true),
            kind,
            state,
            cycle: None,
            exponents: Vec::new(),
        }
    }

    pub(super) fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter()
            .zip(b)
            .zip(&self.usual)
            .map(|((a, b), usual)| (a - b).abs() / usual)
            .fold(0.0, f64::max)
    }

    /// `None` for an equilibrium that attracts nothing, even among the species that it has.
    fn trap_of(&self, point: &Equilibrium) -> Option<Trap> {
        let (state, n) = (&point.state, point.state.len());
        let is_missing = |i: usize| self.is_species[i] && state[i] == 0.0;
        let others = self
            .equilibria
            .iter()
            .map(|other| self.distance(state, &other.state))
            .filter(|&gap| gap > 0.0);
        let room = 0.01 * others.fold(f64::INFINITY, f64::min);
        // The slower it attracts, the sooner nonlinear terms may undo that.
        let safe = |roots: &[nalgebra::Complex<f64>]| {
            let fastest = roots.iter().take(n).map(|root| root.norm()).fold(0.0, f64::max);
            roots.first().map_or(Some(WIDEST), |root| {
                (root.re < 0.0).then(|| (-0.03 * root.re / fastest).clamp(1e-7, WIDEST))
            })
        };
        let (radius, barred) = match point.is_stable() {
            Some(true) => (safe(&point.eigenvalues)?, vec![false; n]),
            _ if point.eigenvalues.is_empty() && self.draws_in(state, &vec![false; n]) => {
                (PROBING, vec![false; n])
            }
            _ => {
                // It may still attract the orbits that lack its invaders.
                let invades = |i: usize| {
                    is_missing(i) && point.invasion_rates[i].is_none_or(|rate| rate >= 0.0)
                };
                let barred: Vec<bool> = (0..n).map(invades).collect();
                let radius = match barred.contains(&true) {
                    true if point.eigenvalues.is_empty() => {
                        self.draws_in(state, &barred).then_some(PROBING)
                    }
                    true => self.roots_without(state, &barred).and_then(|roots| safe(&roots)),
                    false => None,
                };
                (radius?, barred)
            }
        };
        let radii = self.short_of_switches(state, radius.min(room));
        Some(Trap {
            attractor: self.describe(AttractorKind::Equilibrium, state.clone()),
            traces: (0..n)
                .map(|i| {
                    is_missing(i).then(|| {
                        if barred[i] { 0.0 } else { radii[i].max(trace(false, self.usual[i])) }
                    })
                })
                .collect(),
            shape: Shape::Box(radii),
        })
    }

    /// The half widths of a box that holds no jump or reset, of which the spectrum knows nothing.
    fn short_of_switches(&self, centre: &[f64], widest: f64) -> Vec<f64> {
        let (system, values) = (&self.model.system, &self.model.values);
        let radii = |share: f64| self.usual.iter().map(|usual| share * usual).collect::<Vec<_>>();
        if system.flow(false).switches.is_empty() {
            return radii(widest);
        }
        let mut graph = system.graph.clone();
        let conditions = system.resets.iter().map(|reset| reset.condition);
        let roots: Vec<_> = system.rates.iter().copied().chain(conditions).collect();
        let roots = graph.with_lags(&roots, &[], 0);
        let tape = Tape::new(&graph, &roots);
        let is_smooth = |radii: &Vec<f64>| {
            let sides: Vec<Interval> =
                centre.iter().zip(radii).map(|(&x, &radius)| Interval::around(x, radius)).collect();
            tape.eval(Interval::constant(0.0), &sides, values).iter().all(|own| own.continuous)
        };
        // No box can avoid a switch that runs through the equilibrium itself.
        let mut smaller = (0..8).map(|k| radii(widest * 0.1f64.powi(k)));
        smaller.find(is_smooth).unwrap_or_else(|| radii(widest.min(PROBING)))
    }

    fn roots_without(&self, state: &[f64], barred: &[bool]) -> Option<Vec<nalgebra::Complex<f64>>> {
        let kept: Vec<usize> = (0..state.len()).filter(|&i| !barred[i]).collect();
        let slopes = crate::model::Jacobian::new(&self.model, &self.model.system.lags)
            .ok()?
            .at_point(state)
            .ok()?;
        let system = crate::spectrum::Linearisation::new(&slopes, &self.model.lags()).select(&kept);
        let roots = if system.delayed.is_empty() {
            linear::spectrum(&system.present)
        } else {
            system.roots(1, &[])?.values
        };
        let clean = |(root, error): (nalgebra::Complex<f64>, f64)| {
            if root.re.abs() > 100.0 * error { root } else { 0.0.into() }
        };
        Some(roots.into_iter().map(clean).collect())
    }

    /// Whether orbits from close by, in several directions, all come much closer.
    fn draws_in(&self, centre: &[f64], barred: &[bool]) -> bool {
        let mut rng = fastrand::Rng::with_seed(0);
        (0..12).all(|_| {
            let mut offset = |i: usize| match (barred[i], self.is_species[i] && centre[i] == 0.0) {
                (true, _) => 0.0,
                (false, true) => 1e-4f64.powf(rng.f64()),
                (false, false) => 2.0 * rng.f64() - 1.0,
            };
            let start: Vec<f64> = (0..centre.len())
                .map(|i| centre[i] + 10.0 * PROBING * self.usual[i] * offset(i))
                .collect();
            let Ok(mut solver) = Solver::new(&self.model, &start, [0.0, ENDLESS], 1.0) else {
                return false;
            };
            for _ in 0..2000 {
                let gap = self.distance(&solver.state(), centre);
                if !(1e-5 * PROBING..=1e-2).contains(&gap)
                    || solver.is_done()
                    || solver.advance().is_err()
                {
                    return gap < 1e-5 * PROBING;
                }
            }
            false
        })
    }
}

impl Model {
    /// An orbit can be known to have settled only if neither rates nor resets depend on time.
    pub(crate) fn need_attractors(&self, analysis: &str) -> Result<()> {
        self.autonomous(analysis)?;
        let system = &self.system;
        for reset in &system.resets {
            if system.graph.inputs(&[reset.condition]).contains(&Input::Time) {
                let message = format!(
                    "`{analysis}` needs an autonomous model, and a `when` line of this one depends on t"
                );
                return Err(Error::new(ErrorKind::NotApplicable, message));
            }
        }
        Ok(())
    }

    /// For each state, whether it can die out: it is a density, or its rate has itself as a factor.
    pub(crate) fn species(&self) -> Result<Vec<bool>> {
        let (mut graph, rates) = self.specialised();
        let is_species = |(i, extent): (usize, &crate::model::Extent)| {
            let part = graph.factor(&[rates[i]], i, 1.0, false)[0];
            extent.is_density()
                || part.power > 0.0
                    && graph.inputs(&[part.rest]).iter().any(|&input| input != Input::State(i))
        };
        Ok(self.domain()?.iter().enumerate().map(is_species).collect())
    }
}
