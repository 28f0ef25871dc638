//! Continuous families of cycles.
//!
//! A term that breaks the family is added with a free factor. The family is then a regular branch,
//! on which that factor stays zero: Muñoz-Almaraz, Freire, Galán, Doedel and Vanderbauwhede,
//! Physica D 181 (2003) 1.

use super::{Approach, Collocation, Cycle};
use crate::continuation::{Family, Problem, Walker, walk_both_ways};
use crate::{Ending, Error, ErrorKind, Model, Result, number};
use serde::{Deserialize, Serialize};

const FACTOR: &str = "breaking__factor";
/// A larger factor means that the cycle is not one of the model's own.
const UNBROKEN: f64 = 1e-7;
const MOST_SOLVER_STEPS: usize = 400_000;
const MOST_STEPS: usize = 500;

/// Cycles that fill a surface, each with a second multiplier 1. In a cell they show as nested curves.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CycleFamily {
    /// The one that the start reaches.
    pub reached: Cycle,
    /// Those computed, in order along the family.
    pub cycles: Vec<Cycle>,
    /// Why it goes no further than the first and the last.
    pub endings: [Ending; 2],
}

impl Cycle {
    /// The largest modulus among the multipliers but the two nearest to 1. For a member of a
    /// family, it is below 1 if the family attracts. NaN in the plane, where there is no other.
    pub fn transverse_multiplier(&self) -> f64 {
        let mut others = self.multipliers.clone();
        others.sort_by(|a, b| (a - 1.0).norm().total_cmp(&(b - 1.0).norm()));
        others.iter().skip(2).map(|value| value.norm()).fold(f64::NAN, f64::max)
    }
}

impl Model {
    /// The continuous family of cycles that holds the one that `start` reaches, followed to both ends.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let volterra = Model::parse("x' = x*(1 - y), y' = y*(x - 1), x, y >= 0")?;
    /// let smallest = &volterra.cycle_family([2.0, 1.0])?.cycles[0];
    /// assert!((smallest.period - std::f64::consts::TAU).abs() < 1e-3);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn cycle_family(&self, start: impl AsRef<[f64]>) -> Result<CycleFamily> {
        self.on_neutral_cycle(start.as_ref(), &|mut problem, at| {
            let reached = self.member_at(&problem, &at.x)?;
            let (mut cycles, first) = (vec![reached.clone()], problem.clone());
            problem.anchor(&at.x);
            let outwards =
                problem.amplitude(&(&at.x + 1e-4 * &at.tangent)) >= first.amplitude(&at.x);
            let start = crate::continuation::Station {
                tangent: if outwards { at.tangent } else { -at.tangent },
                x: at.x,
            };
            let endings = walk_both_ways(&problem, &start, &mut cycles, |walker, cycles| {
                self.walk(walker, &reached, cycles)
            });
            Ok(CycleFamily { reached, cycles, endings })
        })
    }

    /// That one cycle alone.
    pub fn neutral_cycle(&self, start: impl AsRef<[f64]>) -> Result<Cycle> {
        self.on_neutral_cycle(start.as_ref(), &|problem, at| self.member_at(&problem, &at.x))
    }

    fn member_at(&self, problem: &Collocation, x: &crate::continuation::Vector) -> Result<Cycle> {
        Ok(Cycle::new(problem, x)?.neutral_in(self))
    }

    fn on_neutral_cycle<T>(
        &self,
        start: &[f64],
        work: &dyn Fn(Collocation, crate::continuation::Station) -> Result<T>,
    ) -> Result<T> {
        self.check_start(start)?;
        self.without_space("cycle_family")?;
        self.without_delays("cycle_family", "use `cycle`")?;
        let exact = self.tolerance(self.checked_tolerance()?.min(1e-12));
        let (mut run, mut look) = (Approach::new(&exact, start, 1.0)?, 300);
        let mut family =
            Family::new(&self.broken(start)?, &[(FACTOR, [-1.0, 1.0])], "cycle_family")?;
        while !run.solver.is_done() && run.states.len() < MOST_SOLVER_STEPS {
            run.advance()?;
            if run.states.len() < look {
                continue;
            }
            look = look * 3 / 2;
            family.learn_scales(
                run.recent().iter().step_by(run.recent().len() / 100).map(Vec::as_slice),
            );
            let Some((problem, at)) = run.closed(&family, 1e-10) else { continue };
            let (mut problem, at) = problem.sharpened(&at).unwrap_or((problem, at));
            problem.tests(&at);
            if problem.floquet.exponents.iter().all(|exponent| exponent.norm() > 1e-6) {
                return Err(Error::new(
                    ErrorKind::NotApplicable,
                    "this cycle has no second multiplier 1, so it is in no family; use `cycle`",
                ));
            }
            return work(problem, at);
        }
        let message = format!(
            "undecided: the orbit did not close on a cycle; it was last at {}",
            self.describe(&run.solver.state())
        );
        Err(Error::new(ErrorKind::Undecided, message))
    }

    /// With a term that changes a first integral, or else one that expands areas.
    fn broken(&self, start: &[f64]) -> Result<Self> {
        let (integral, is_species) =
            (self.log_integrals().unwrap_or_default().pop(), self.species()?);
        let equation = |(i, (name, rate)): (usize, (&String, String))| {
            let weight = 1.0 + 0.5 * (1.0 + i as f64).sin();
            let term = match &integral {
                Some(integral) => format!("({})*{name}", number::exact(integral.coefficients[i])),
                None if is_species[i] && start[i] != 0.0 => {
                    format!("{name}*({}*{name} - 1)", number::exact(weight / start[i]))
                }
                None => format!("{weight}*({name} - ({}))", number::exact(start[i])),
            };
            format!("{name}' = {rate} + {FACTOR}*{term}\n")
        };
        self.define(
            self.states()
                .iter()
                .zip(self.rate_texts())
                .enumerate()
                .map(equation)
                .collect::<String>()
                + FACTOR
                + " = 0",
        )
    }

    fn walk(
        &self,
        mut walker: Walker<Collocation>,
        first: &Cycle,
        cycles: &mut Vec<Cycle>,
    ) -> Ending {
        let peaks = |cycle: &Cycle| {
            cycle.orbit().ranges().iter().map(|[low, high]| high.max(-low)).collect::<Vec<f64>>()
        };
        for _ in 0..MOST_STEPS {
            let amplitude = walker.problem.amplitude(&walker.here.x);
            let wall = match walker.advance(0.4 * amplitude) {
                Err(_) => return Ending::Interrupted,
                Ok(None) => return Ending::Stuck,
                Ok(Some(passage)) => passage.wall,
            };
            let (problem, at) = (&mut walker.problem, &walker.here);
            problem.tests(at);
            let Some(cycle) = self
                .member_at(problem, &at.x)
                .ok()
                .filter(|_| problem.parameters(&at.x)[0].abs() < UNBROKEN)
            else {
                return Ending::Degenerate;
            };
            let ratios: Vec<f64> =
                peaks(&cycle).iter().zip(peaks(first)).map(|(own, first)| own / first).collect();
            let ending = match problem.amplitude(&at.x) {
                own if own < 5e-3 && own < amplitude => Some(Ending::Hopf),
                _ if wall.is_some()
                    || (0..ratios.len()).any(|i| problem.is_log(i) && ratios[i] < 1e-5) =>
                {
                    Some(Ending::Domain)
                }
                _ if ratios.iter().any(|&ratio| ratio > 30.0) && amplitude > 0.9 => {
                    Some(Ending::Unbounded)
                }
                _ => (cycle.period > 10.0 * first.period
                    || problem.slowness(&at.x) < 1e-4 && !problem.is_log(0))
                .then_some(Ending::Homoclinic),
            };
            cycles.push(cycle);
            if let Some(ending) = ending {
                return ending;
            }
        }
        Ending::Budget
    }
}
