//! Finds the cycle that attracts a start: simulates until the orbit nearly returns, then solves for
//! the exact cycle and checks by its multipliers that it attracts.

use super::collocation::{Collocation, Condition};
use super::orbit::Orbit;
use crate::continuation::{Family, Problem, Station, Vector};
use crate::integrate::Solver;
use crate::{Error, ErrorKind, Result, number};

/// A return within this share of the orbit's size is worth solving for.
const CLOSE_RETURN: f64 = 3e-3;
/// A species below this share of its largest value is taken to be dying out, if its multiplier agrees.
const DYING: f64 = 1e-7;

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

/// `direction` is -1 to find a cycle that repels.
pub(crate) fn attracting_orbit<'a>(
    family: &'a Family,
    parameters: &[f64],
    start: &[f64],
    direction: f64,
    effort: Effort,
) -> Result<(Collocation<'a>, Station)> {
    let model = family.model_at(parameters)?.tolerance(1e-8);
    let mut solver = Solver::new(&model, start, [0.0, 1e15], direction)?;
    let (mut largest, mut states) =
        (start.iter().map(|value| value.abs()).collect::<Vec<_>>(), Vec::new());
    // With delays, a state tells where the orbit is only together with its past.
    let longest = model.longest_delay();
    let offsets: Vec<f64> =
        (1..=3).map(|k| longest * f64::from(k) / 3.0).filter(|&own| own > 0.0).collect();
    let (mut next_look, mut has_neutral, mut has_stopped) = (200, false, false);
    while !solver.is_done() && states.len() < effort.most_steps {
        states.push(solver.state());
        solver.advance()?;
        largest
            .iter_mut()
            .zip(solver.state())
            .for_each(|(largest, value)| *largest = value.abs().max(*largest));
        if states.len() < next_look {
            continue;
        }
        next_look = next_look * 3 / 2;
        let recent = &states[states.len() / 2..];
        let is_gone = |i: usize| {
            recent[recent.len() / 2..]
                .iter()
                .all(|state: &Vec<f64>| state[i].abs() <= DYING * largest[i])
        };
        let quiet_for = solver.time() - solver.pieces().starts[states.len() / 2];
        if quiet_for > longest && is_at_rest(family, parameters, recent, &largest, direction) {
            has_stopped = true;
            break;
        }
        let absent = family.absent_species(is_gone);
        let present = family.present(&absent);
        for guess in if family.dimension(absent.len()) < 2 || solver.time() < 3.0 * longest {
            Vec::new()
        } else {
            returns(&solver, recent, &present, &offsets, effort.most_turns)
        } {
            crate::host::check_interrupt()?;
            let Some((mut problem, at)) =
                solve(family, parameters, &absent, &solver, &guess, direction)
            else {
                continue;
            };
            problem.tests(&at);
            // A species that starts at zero stays there, whether or not it could invade.
            let floquet = &problem.floquet;
            let never_there = absent.iter().all(|&i| start[i] == 0.0);
            let relevant = floquet
                .exponents
                .iter()
                .filter(|exponent| !(never_there && floquet.transverse.contains(exponent)));
            let slowest =
                relevant.map(|exponent| direction * exponent.re).fold(f64::NEG_INFINITY, f64::max);
            if slowest < -floquet.noise && (floquet.is_whole || !family.is_delayed()) {
                return Ok((problem, at));
            }
            has_neutral |= slowest <= floquet.noise;
        }
    }
    let (time, state) = (number::short(solver.time()), model.describe(&solver.state()));
    Err(match has_stopped || solver.is_done() {
        true => Error::new(
            ErrorKind::NotApplicable,
            format!("no cycle attracts this start: the orbit comes to rest at {state}"),
        ),
        false => Error::new(
            ErrorKind::Undecided,
            format!(
                "undecided: in {} steps, up to t = {time}, the orbit did not settle on an attracting cycle; {}",
                states.len(),
                match has_neutral {
                    true => "it seems to lie in a family of neutral cycles",
                    false =>
                        "it may be chaotic, quasi-periodic, one of a family of neutral cycles, or still on its way",
                }
            ),
        ),
    })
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

fn state_at(solver: &Solver, t: f64) -> Vec<f64> {
    let mut state = solver.state();
    solver.pieces().get(solver.pieces().index_at(t)).state_into(t, &mut state);
    state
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
        let states = [0.0].iter().chain(offsets).map(|back| state_at(solver, (t - back).max(0.0)));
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
        state_at(solver, from + (to - from) * if direction > 0.0 { phase } else { 1.0 - phase })
    };
    let converter = problem.clone();
    let x = problem.pack(&mesh, &[&[(to - from).ln()], parameters].concat(), |phase| {
        converter.coordinates(&state(phase))
    });
    let amplitude = problem.amplitude(&x);
    let at = problem.settle(problem.holding(x, parameters.len()))?;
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
