//! Finds the cycle that attracts a start: simulates until the orbit nearly returns, then solves for
//! the exact cycle and checks by its multipliers that it attracts.

use super::collocation::{Collocation, Condition};
use super::orbit::Orbit;
use crate::continuation::{Family, Problem, Station, Vector};
use crate::integrate::Solver;
use crate::{Error, ErrorKind, Model, Result, number};

/// A return within this share of the orbit's size is worth solving for.
const CLOSE_RETURN: f64 = 3e-3;
/// A species below this share of its largest value is taken to be dying out, if its multiplier agrees.
const DYING: f64 = 1e-7;
/// The end of a run that is stopped by what it finds.
pub(crate) const ENDLESS: f64 = 1e15;

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub most_steps: usize,
    /// How often the cycle may pass close to its own start, as it does after period doublings.
    pub most_turns: usize,
}

/// A stretch of the simulation that may be one period.
struct Guess {
    times: [f64; 2],
    /// The steps' starts within it.
    marks: Vec<f64>,
}

/// A simulation that is searched for the cycle that it approaches.
pub(crate) struct Approach<'m> {
    pub solver: Solver<'m>,
    /// The state at the start of each step.
    pub states: Vec<Vec<f64>>,
    largest: Vec<f64>,
    longest_delay: f64,
    /// -1 to find a cycle that repels.
    direction: f64,
    /// Whether it has come close to a cycle that neither attracts nor repels.
    pub has_neutral: bool,
    /// For each state, a size below which a steady decline is taken to go on.
    pub fading: Vec<f64>,
}

impl<'m> Approach<'m> {
    pub fn new(model: &'m Model, start: &[f64], direction: f64) -> Result<Self> {
        Ok(Self {
            solver: Solver::new(model, start, [0.0, ENDLESS], direction)?,
            states: Vec::new(),
            largest: start.iter().map(|value| value.abs()).collect(),
            longest_delay: model.longest_delay(),
            direction,
            has_neutral: false,
            fading: vec![0.0; start.len()],
        })
    }

    pub fn advance(&mut self) -> Result<()> {
        let state = self.solver.state();
        self.largest
            .iter_mut()
            .zip(&state)
            .for_each(|(largest, value)| *largest = value.abs().max(*largest));
        self.states.push(state);
        self.solver.advance()
    }

    pub fn recent(&self) -> &[Vec<f64>] {
        &self.states[self.states.len() / 2..]
    }

    /// Whether a state has been negligible for the last quarter of the steps, or small and falling steadily.
    pub fn is_gone(&self, i: usize) -> bool {
        let peak = |quarter: usize| {
            self.states[quarter * self.states.len() / 4..(quarter + 1) * self.states.len() / 4]
                .iter()
                .fold(0.0, |peak, state| state[i].abs().max(peak))
        };
        let last = peak(3);
        last <= DYING * self.largest[i]
            || last <= self.fading[i]
                && (0..3).all(|quarter| peak(quarter + 1) < 0.9 * peak(quarter))
    }

    /// The attracting cycle that the orbit has nearly closed on, if any.
    pub fn cycle<'a>(
        &mut self,
        family: &'a Family,
        parameters: &[f64],
        most_turns: usize,
    ) -> Option<(Collocation<'a>, Station)> {
        let (absent, longest) = (family.absent_species(|i| self.is_gone(i)), self.longest_delay);
        if family.dimension(absent.len()) < 2 || self.solver.time() < 3.0 * longest {
            return None;
        }
        // With delays, a state tells where the orbit is only together with its past.
        let offsets: Vec<f64> =
            (1..=3).map(|k| longest * f64::from(k) / 3.0).filter(|&own| own > 0.0).collect();
        for guess in
            returns(&self.solver, self.recent(), &family.present(&absent), &offsets, most_turns)
        {
            let Some((mut problem, at)) = solve(
                family,
                parameters,
                &absent,
                &self.solver,
                &guess,
                self.direction,
                &|problem, x| problem.holding(x, parameters.len()),
            ) else {
                continue;
            };
            problem.tests(&at);
            // A species that starts at zero stays there, whether or not it could invade.
            let floquet = &problem.floquet;
            let never_there = absent.iter().all(|&i| self.states[0][i] == 0.0);
            let relevant = floquet
                .exponents
                .iter()
                .filter(|exponent| !(never_there && floquet.transverse.contains(exponent)));
            let slowest = relevant
                .map(|exponent| self.direction * exponent.re)
                .fold(f64::NEG_INFINITY, f64::max);
            if slowest < -floquet.noise && (floquet.is_whole || !family.is_delayed()) {
                return Some((problem, at));
            }
            self.has_neutral |= floquet.noise.is_finite() && slowest <= floquet.noise;
        }
        None
    }
}

impl Approach<'_> {
    /// The cycle on which the orbit has closed to within a share of its size. The family's one
    /// parameter is free, and the amplitude is held.
    pub fn closed<'a>(&self, family: &'a Family, share: f64) -> Option<(Collocation<'a>, Station)> {
        let absent = family.absent_species(|i| self.states[0][i] == 0.0);
        let guess = returns(&self.solver, self.recent(), &family.present(&absent), &[], 8)
            .into_iter()
            .next()?;
        let [from, to] = guess.times.map(|t| self.solver.state_at(t));
        let spread = |i: usize| {
            number::extremes(self.recent().iter().map(|state| state[i]))
                .map_or(0.0, |[low, high]| high - low + 1e-3 * high.abs())
        };
        (0..family.n).all(|i| (from[i] - to[i]).abs() <= share * spread(i)).then_some(())?;
        solve(family, &[0.0], &absent, &self.solver, &guess, 1.0, &Collocation::holding_amplitude)
    }
}

pub(crate) fn attracting_orbit<'a>(
    family: &'a Family,
    parameters: &[f64],
    start: &[f64],
    direction: f64,
    effort: Effort,
) -> Result<(Collocation<'a>, Station)> {
    let model = family.model_at(parameters)?.tolerance(1e-8);
    let (mut run, mut next_look, mut has_stopped) =
        (Approach::new(&model, start, direction)?, 200, false);
    while !has_stopped && !run.solver.is_done() && run.states.len() < effort.most_steps {
        run.advance()?;
        if run.states.len() < next_look {
            continue;
        }
        next_look = next_look * 3 / 2;
        let quiet_for = run.solver.time() - run.solver.pieces().starts[run.states.len() / 2];
        has_stopped = quiet_for > run.longest_delay
            && is_at_rest(family, parameters, run.recent(), &run.largest, direction);
        if !has_stopped && let Some(found) = run.cycle(family, parameters, effort.most_turns) {
            return Ok(found);
        }
    }
    let (time, state) = (number::short(run.solver.time()), model.describe(&run.solver.state()));
    if has_stopped || run.solver.is_done() {
        let message = format!("no cycle attracts this start: the orbit comes to rest at {state}");
        return Err(Error::new(ErrorKind::NotApplicable, message));
    }
    let guess = match run.has_neutral {
        true => "it seems to lie in a family of neutral cycles",
        false => {
            "it may be chaotic, quasi-periodic, one of a family of neutral cycles, or still on its way"
        }
    };
    let message = format!(
        "undecided: in {} steps, up to t = {time}, the orbit did not settle on an attracting cycle; {guess}",
        run.states.len()
    );
    Err(Error::new(ErrorKind::Undecided, message))
}

/// Whether the orbit has stopped moving at a point that attracts. Stillness alone may be a saddle's.
fn is_at_rest(
    family: &Family,
    parameters: &[f64],
    recent: &[Vec<f64>],
    largest: &[f64],
    direction: f64,
) -> bool {
    let last = &recent[recent.len() - 1];
    let is_still =
        |i: usize| recent.iter().all(|state| (state[i] - last[i]).abs() <= DYING * largest[i]);
    (0..family.n).all(is_still) && {
        let spectrum = family.spectrum(&[last, parameters].concat()).values;
        !spectrum.is_empty()
            && spectrum.iter().all(|(value, rounding)| direction * value.re < -rounding)
    }
}

/// The stretches back from the last state to its close returns, shortest first.
fn returns(
    solver: &Solver,
    recent: &[Vec<f64>],
    present: &[usize],
    offsets: &[f64],
    most_turns: usize,
) -> Vec<Guess> {
    const MOST_GUESSES: usize = 4;
    let times = &solver.pieces().starts[solver.pieces().len() - recent.len()..];
    let last = recent.len() - 1;
    let ranges = present
        .iter()
        .map(|&i| number::extremes(recent.iter().map(|state| state[i])).unwrap_or([0.0; 2]));
    // A state that has come to rest must not have its rounding taken for motion.
    let sizes: Vec<f64> =
        ranges.map(|[low, high]| (high - low).max(1e-4 * high.abs()) + 1e-300).collect();
    let place = |t: f64| {
        let states = [0.0].iter().chain(offsets).map(|back| solver.state_at((t - back).max(0.0)));
        let scaled =
            |state: Vec<f64>| present.iter().zip(&sizes).map(move |(&i, size)| state[i] / size);
        Vector::from(states.flat_map(scaled).collect::<Vec<_>>())
    };
    let here = place(times[last]);
    let offset = |t: f64| place(t) - &here;
    let ahead = offset(times[last] + 0.01 * (solver.time() - times[last]));
    let (mut guesses, mut turns, mut farthest) = (Vec::new(), 0, 0.0);
    let mut earlier = offset(times[last - 1]);
    for k in (1..last).rev() {
        let later = std::mem::replace(&mut earlier, offset(times[k - 1]));
        farthest = later.amax().max(farthest);
        if ahead.dot(&earlier) < 0.0 && ahead.dot(&later) >= 0.0 {
            let time =
                crate::search::bisect(times[k - 1], times[k], |t| ahead.dot(&offset(t)) >= 0.0);
            let gap = offset(time).amax();
            turns += usize::from(gap < 0.3 * farthest);
            if turns > most_turns || guesses.len() == MOST_GUESSES {
                break;
            }
            if gap < CLOSE_RETURN * farthest && farthest > 0.3 {
                guesses
                    .push(Guess { times: [time, times[last]], marks: times[k + 1..last].to_vec() });
            }
        }
    }
    guesses
}

fn solve<'a>(
    family: &'a Family,
    parameters: &[f64],
    absent: &[usize],
    solver: &Solver,
    guess: &Guess,
    direction: f64,
    hold: &dyn Fn(&Collocation<'a>, Vector) -> Station,
) -> Option<(Collocation<'a>, Station)> {
    let ([from, to], mut problem) =
        (guess.times, Collocation::new(family, absent, &[], Condition::None));
    let phase_of =
        |t: f64| if direction > 0.0 { (t - from) / (to - from) } else { (to - t) / (to - from) };
    let stride = guess.marks.len() / 500 + 1;
    let mut mesh: Vec<f64> =
        guess.marks.iter().step_by(stride).map(|&t| phase_of(t)).chain([0.0, 1.0]).collect();
    mesh.sort_by(f64::total_cmp);
    let mesh = if mesh.len() < 12 { Orbit::uniform_mesh(12) } else { mesh };
    let state = |phase: f64| {
        solver.state_at(from + (to - from) * if direction > 0.0 { phase } else { 1.0 - phase })
    };
    let converter = problem.clone();
    let x = problem.pack(&mesh, &[&[(to - from).ln()], parameters].concat(), |phase| {
        converter.coordinates(&state(phase))
    });
    let amplitude = problem.amplitude(&x);
    let at = problem.settle(hold(&problem, x))?;
    // Newton's method may have run off to an equilibrium, or to some other cycle.
    let is_same = (problem.amplitude(&at.x) / amplitude - 1.0).abs() < 0.2
        && (problem.period(&at.x) / (to - from) - 1.0).abs() < 0.1;
    let orbit = problem.orbit(&at.x);
    let repeats =
        |parts: f64| {
            orbit.at(1.0 / parts).iter().zip(orbit.at(0.0)).zip(orbit.ranges()).all(
                |((a, b), [low, high])| (a - b).abs() <= 1e-6 * (high - low) + 1e-12 * high.abs(),
            )
        };
    (is_same && ![2.0, 3.0, 5.0, 7.0].into_iter().any(repeats)).then_some((problem, at))
}
