//! The steady states of a spatial model over a range of one parameter.
//!
//! On a uniform branch every wave that turns unstable is located. On any other only changes of
//! stability are, and new branches are followed only from such changes.

use super::diagram::{Branch, BranchPoint};
use super::point::{Bifurcation, Kind};
use super::search::{Findings, spread};
use crate::continuation::{Problem, Station, Test, Vector, Walker, correct, walk_both_ways};
use crate::equilibria::{MOST_STEADY_STATES, Rest, peak};
use crate::{Ending, Model, Result, number};
use std::collections::VecDeque;

const SEED_VALUES: usize = 7;
const MOST_STEPS: usize = 300;
const MOST_BRANCHES: usize = 24;
/// How far from a branch point the other branch is picked up.
const SIDESTEP: f64 = 0.01;

/// The unknowns are the states and then the parameter.
#[derive(Clone)]
struct Steady<'a> {
    model: &'a Model,
    name: &'a str,
    range: [f64; 2],
    absent: Vec<bool>,
    usual: Vec<f64>,
    /// Rounding would carry a uniform state off along each wave that turns unstable, and a pattern
    /// around its ring; so these symmetries are kept exactly.
    is_uniform: bool,
    is_mirrored: bool,
}

fn parts(x: &Vector) -> (&[f64], f64) {
    (&x.as_slice()[..x.len() - 1], x[x.len() - 1])
}

impl<'a> Steady<'a> {
    fn at<T>(&self, parameter: f64, work: impl FnOnce(&Rest) -> Option<T>) -> Option<T> {
        work(&Rest::new(&self.model.with(self.name, parameter).ok()?).ok()?)
    }

    /// The problem of the branch through a point.
    fn through(&self, x: &Vector) -> Option<Self> {
        let ((state, parameter), grid) = (parts(x), self.model.grid()?);
        let is_uniform = self.model.is_uniform(state)
            && self.model.is_even()
            && grid.held.iter().flatten().all(|end| end.is_none() || peak(state) == 0.0);
        self.at(parameter, |rest| {
            let mut own =
                Self { absent: rest.absent(state), is_uniform, is_mirrored: false, ..self.clone() };
            let rates = rest.sparse.rates(state);
            let gap = |values: &[f64]| {
                peak(
                    &values
                        .iter()
                        .zip(self.mirrored(values))
                        .map(|(a, b)| a - b)
                        .collect::<Vec<_>>(),
                )
            };
            own.is_mirrored = self.model.can_slide(state)
                && gap(state) < 1e-6 * peak(state)
                && gap(&rates) <= 1e-4 * peak(&rates) + 1e-9;
            Some(own)
        })
    }

    /// Reflected in the last node of a ring.
    fn mirrored(&self, values: &[f64]) -> Vec<f64> {
        let n = self.model.points();
        values.chunks(n).flat_map(|own| (0..n).map(move |r| own[(2 * n - 2 - r) % n])).collect()
    }

    fn symmetric(&self, values: Vec<f64>) -> Vec<f64> {
        let n = self.model.points();
        match (self.is_uniform, self.is_mirrored) {
            (true, _) => values
                .chunks(n)
                .flat_map(|own| vec![own.iter().sum::<f64>() / n as f64; n])
                .collect(),
            (_, true) => {
                values.iter().zip(self.mirrored(&values)).map(|(a, b)| 0.5 * (a + b)).collect()
            }
            _ => values,
        }
    }

    fn modes(&self, x: &Vector) -> Vec<crate::equilibria::Mode> {
        self.at(parts(x).1, |rest| rest.spectrum(parts(x).0, &rest.all_variables()).ok())
            .unwrap_or_default()
    }

    /// Each state less its variable's mean, in the usual sizes.
    fn pattern(&self, x: &Vector) -> Vector {
        let means = Self { is_uniform: true, ..self.clone() }.symmetric(parts(x).0.to_vec());
        Vector::from_fn(means.len(), |i, _| (x[i] - means[i]) / self.usual[i])
    }

    /// The solution at the parameter of `x`, with its tangent.
    fn settled(&mut self, x: Vector) -> Option<Station> {
        let tangent = Vector::from_fn(x.len(), |k, _| f64::from(k + 1 == x.len()));
        correct(self, &Station { x, tangent }, 0.0)
    }
}

impl Problem for Steady<'_> {
    const TURN: f64 = 0.1;
    const LONGEST_STEP: f64 = 0.05;
    const RESOLUTION: f64 = 2e-3;

    fn newton(&mut self, x: &Vector, row: &Vector, gap: f64) -> Option<[Vector; 2]> {
        let (state, parameter) = parts(x);
        let rates_at = |value: f64| self.at(value, |rest| Some(rest.sparse.rates(state)));
        let step = 1e-5 * (parameter.abs() + 1e-3 * (self.range[1] - self.range[0]));
        let (rates, above, below) =
            (rates_at(parameter)?, rates_at(parameter + step)?, rates_at(parameter - step));
        let (width, below) = below.map_or((step, rates.clone()), |own| (2.0 * step, own));
        let drift: Vec<f64> =
            above.iter().zip(below).map(|(above, below)| (above - below) / width).collect();
        let [update, response] = self.at(parameter, |rest| {
            let slopes = rest.slopes(state, &self.absent);
            let factors = rest.sparse.pattern().factor(&slopes, 1e-13 * peak(&slopes) + 1e-100);
            let present = |values: Vec<f64>| {
                values
                    .into_iter()
                    .zip(&self.absent)
                    .map(|(value, &absent)| if absent { 0.0 } else { value })
                    .collect::<Vec<_>>()
            };
            Some([rates, drift].map(|values| {
                Vector::from(self.symmetric(factors.solve(&present(self.symmetric(values)))))
            }))
        })?;
        let (update, direction) = (update.push(0.0), response.push(1.0));
        let direction = &direction / row.dot(&direction);
        Some([&update + (gap - row.dot(&update)) * &direction, direction])
    }

    fn weights(&self, x: &Vector) -> Vector {
        let ((state, parameter), n, [low, high]) = (parts(x), self.model.points(), self.range);
        let sizes = state
            .chunks(n)
            .zip(self.usual.chunks(n))
            .flat_map(|(own, usual)| vec![peak(own).max(usual[0]); n]);
        let reach = if low >= 0.0 {
            (high - low).min(3.0 * parameter.abs() + 0.03 * (high - low))
        } else {
            high - low
        };
        sizes
            .map(|size| size.powi(-2) / n as f64)
            .chain([reach.powi(-2)])
            .collect::<Vec<_>>()
            .into()
    }

    fn tests(&mut self, at: &Station) -> Vec<Test> {
        let modes =
            self.modes(&at.x).into_iter().take(if self.is_uniform { usize::MAX } else { 1 });
        modes.map(|mode| Test { value: mode.value.re, noise: 0.0 }).collect()
    }

    fn walls(&self, x: &Vector) -> Vec<f64> {
        let ((state, parameter), [low, high]) = (parts(x), self.range);
        let domain = self
            .model
            .with(self.name, parameter)
            .and_then(|model| model.domain())
            .unwrap_or_default();
        let margin = |(i, extent): (usize, &crate::model::Extent)| {
            (state[i] - extent.low).min(extent.high - state[i]) / self.usual[i]
        };
        let inside = domain
            .iter()
            .enumerate()
            .filter(|(i, _)| !self.absent[*i])
            .map(margin)
            .fold(1e9, f64::min);
        vec![(parameter - low) / (high - low), (high - parameter) / (high - low), inside]
    }
}

struct Explorer<'a> {
    base: Steady<'a>,
    findings: &'a mut Findings,
    waiting: VecDeque<Station>,
}

pub(super) fn follow_all(
    model: &Model,
    name: &str,
    range: [f64; 2],
    findings: &mut Findings,
) -> Result<()> {
    model.need_at_most(MOST_STEADY_STATES, "bifurcations")?;
    crate::error::check_range(name, range[0], range[1])?;
    let (kinetics, mut seeds) = (model.kinetics()?, Vec::new());
    for value in spread(range, SEED_VALUES) {
        let own = model.with(name, value)?;
        own.autonomous("bifurcations")?;
        own.without_delays("bifurcations", "in space, use `simulate`")?;
        let (rest, mut guesses) =
            (Rest::new(&own)?, own.uniform_guesses(&kinetics.with_values_of(&own), false)?);
        guesses.extend(guesses.is_empty().then(|| vec![1.0; own.states().len()]));
        for state in guesses.iter().filter_map(|guess| rest.solve(guess)) {
            match rest.softest(&state, &rest.absent(&state)).1 {
                true => findings.add_gap("Some steady states are degenerate, as on a curve of them or where mass is conserved, and no branch starts from them.".to_owned()),
                false => seeds.push(Vector::from(state).push(value)),
            }
        }
    }
    let largest: Vec<f64> = (0..model.states().len())
        .map(|i| {
            seeds
                .get(seeds.len() / 2..)
                .into_iter()
                .flatten()
                .map(|x| x[i].abs())
                .fold(0.0, f64::max)
        })
        .collect();
    let usual = Rest::new(&model.with(name, spread(range, 2)[0])?)?.sizes(&largest);
    let base = Steady {
        model,
        name,
        range,
        absent: Vec::new(),
        usual,
        is_uniform: false,
        is_mirrored: false,
    };
    let waiting = seeds.into_iter().filter_map(|x| base.through(&x)?.settled(x)).collect();
    let mut explorer = Explorer { base, findings, waiting };
    while let Some(start) = explorer.waiting.pop_front() {
        crate::host::check_interrupt()?;
        let Some(problem) =
            explorer.base.through(&start.x).filter(|_| !explorer.is_known(&start.x))
        else {
            continue;
        };
        if explorer.findings.branches.len() == MOST_BRANCHES {
            explorer.findings.add_gap(format!("Only {MOST_BRANCHES} branches were followed."));
            break;
        }
        explorer.follow(&problem, &start);
        explorer.findings.show_progress(explorer.waiting.len().min(1));
    }
    explorer.join_branches();
    Ok(())
}

impl Explorer<'_> {
    /// Closes the small gap between a branch point and each branch that ends on it.
    fn join_branches(&mut self) {
        let Findings { branches, points, .. } = &mut *self.findings;
        for branch in branches {
            for side in (0..2).filter(|&side| branch.ends[side] == Ending::Branching) {
                let end = &branch.points[side * (branch.points.len() - 1)];
                let x = Vector::from(end.state.clone()).push(end.parameter);
                let gap = |point: &Bifurcation| {
                    (Vector::from(point.point()) - &x)
                        .map(|part| part * part)
                        .dot(&self.base.weights(&x))
                        .sqrt()
                };
                let nearest = points
                    .iter()
                    .filter(|point| point.label() == "BP" && gap(point) < 5.0 * SIDESTEP)
                    .min_by(|a, b| gap(a).total_cmp(&gap(b)));
                let (place, own) = (
                    side * branch.points.len(),
                    nearest.map(|point| BranchPoint {
                        parameter: point.parameter,
                        state: point.state.clone(),
                        stable: None,
                        cycle: None,
                    }),
                );
                branch.points.splice(place..place, own);
            }
        }
    }

    fn is_known(&self, x: &Vector) -> bool {
        let (state, parameter) = parts(x);
        let steps = self.findings.branches.iter().flat_map(|branch| branch.points.windows(2));
        steps
            .filter(|step| (step[0].parameter - parameter) * (step[1].parameter - parameter) <= 0.0)
            .any(|step| {
                let [from, to] = [&step[0], &step[1]]
                    .map(|point| Vector::from(point.state.clone()).push(point.parameter));
                let guess = from.lerp(
                    &to,
                    (parameter - step[0].parameter) / (step[1].parameter - step[0].parameter),
                );
                let found =
                    self.base.through(&guess).and_then(|mut problem| problem.settled(guess));
                found.is_some_and(|found| self.base.model.is_same_state(parts(&found.x).0, state))
            })
    }

    fn follow(&mut self, problem: &Steady, start: &Station) {
        let point = |x: &Vector, tests: &[Test]| {
            let stable = tests.first().and_then(|test| test.sign()).map(|grows| !grows);
            BranchPoint { parameter: parts(x).1, state: parts(x).0.to_vec(), stable, cycle: None }
        };
        let mut points = vec![point(&start.x, &problem.clone().tests(start))];
        let ends = walk_both_ways(problem, start, &mut points, |mut walker, points| {
            for _ in 0..MOST_STEPS {
                let before = problem.pattern(&walker.here.x);
                let (size, can_flatten) = (
                    before.norm() / (before.len() as f64).sqrt(),
                    !problem.is_uniform && problem.model.is_even(),
                );
                let passage = match walker.advance(if can_flatten {
                    size.max(1e-4)
                } else {
                    f64::INFINITY
                }) {
                    Err(_) => return Ending::Interrupted,
                    Ok(None) => return Ending::Stuck,
                    Ok(Some(passage)) => passage,
                };
                let (x, after) = (&mut walker.here.x, problem.pattern(&walker.before.x));
                if can_flatten && problem.pattern(x).dot(&after) <= 0.0 {
                    return Ending::Branching;
                }
                passage
                    .wall
                    .filter(|&wall| wall < 2)
                    .into_iter()
                    .for_each(|wall| x[before.len()] = problem.range[wall]);
                // A point at which a species is lost belongs to the branch without it.
                for (k, at) in passage
                    .zeros
                    .into_iter()
                    .filter(|(_, at)| passage.wall != Some(2) || problem.walls(&at.x)[2] > 1e-3)
                {
                    self.record(&walker, k, &at);
                    points.push(point(&at.x, &[]));
                }
                points.push(point(&walker.here.x, &walker.tests));
                let now = problem.pattern(&walker.here.x).norm() / (before.len() as f64).sqrt();
                match passage.wall {
                    Some(wall) => return if wall < 2 { Ending::Range } else { Ending::Domain },
                    None if can_flatten && now < size && now < 0.2 * SIDESTEP => {
                        return Ending::Branching;
                    }
                    None if peak(parts(&walker.here.x).0) > 1e6 * peak(&problem.usual) => {
                        return Ending::Unbounded;
                    }
                    None => {}
                }
            }
            Ending::Budget
        });
        self.findings.branches.push(Branch { points, ends, doublings: None });
    }

    /// Records the point at which the real part of eigenvalue `k` vanishes.
    fn record(&mut self, walker: &Walker<Steady>, k: usize, at: &Station) {
        let (problem, (state, parameter), last) = (&walker.problem, parts(&at.x), at.x.len() - 1);
        let modes = problem.modes(&at.x);
        let Some(mode) = modes.get(k) else { return };
        let present = |rest: &Rest| {
            Some(rest.invasion_rates(state).ok()?.iter().flatten().all(|rate| {
                (rate - mode.value.re).abs() > 1e-9 * modes[modes.len() - 1].value.norm()
            }))
        };
        let kind = match mode.number.filter(|_| problem.is_uniform) {
            _ if mode.value.im != 0.0 => Kind::Oscillation,
            _ if problem.at(parameter, present) == Some(false) => Kind::Transcritical,
            _ if walker.before.tangent[last] * walker.here.tangent[last] < 0.0
                && mode.number.unwrap_or(0) == 0 =>
            {
                Kind::Fold
            }
            Some(1..) if problem.absent.contains(&false) && problem.model.variables().len() > 1 => {
                Kind::Turing
            }
            _ => Kind::Crossing,
        };
        // A missing species cannot swing about zero, so only its first, positive profile counts.
        let is_missing = |rest: &Rest| {
            let own: Vec<usize> = rest
                .all_variables()
                .into_iter()
                .filter(|k| !problem.absent[k * problem.model.points()])
                .collect();
            Some(rest.spectrum(state, &own).ok()?.iter().all(|within| {
                (within.value - mode.value).norm() > 1e-9 * modes[modes.len() - 1].value.norm()
            }))
        };
        let is_density = |rest: &Rest| {
            Some(
                rest.domain
                    .iter()
                    .zip(&problem.absent)
                    .all(|(extent, absent)| !absent || extent.is_density()),
            )
        };
        if kind != Kind::Transcritical
            && problem.at(parameter, is_missing) == Some(true)
            && problem.at(parameter, is_density) == Some(true)
        {
            return;
        }
        let found = Bifurcation {
            mode: mode.number,
            frequency: (kind == Kind::Oscillation).then(|| mode.value.im.abs()),
            ..Bifurcation::new(kind, parameter, state.to_vec())
        };
        let is_same = |known: &Bifurcation| {
            (known.parameter - parameter).abs() < 1e-7 * (problem.range[1] - problem.range[0])
                && known.mode == found.mode
                && problem.model.is_same_state(&known.state, state)
        };
        if self.findings.points.iter().any(is_same) {
            return;
        }
        self.findings.points.push(found);
        if ![Kind::Oscillation, Kind::Fold].contains(&kind)
            && (kind == Kind::Transcritical
                || modes[0].value.re
                    <= mode.value.re.abs() + 1e-9 * modes[modes.len() - 1].value.norm())
        {
            self.switch_branches(problem, &at.x, kind);
        }
    }

    /// Queues a point on each side of the branch that crosses here.
    fn switch_branches(&mut self, problem: &Steady, x: &Vector, kind: Kind) {
        let ((state, parameter), n) = (parts(x), problem.model.points());
        let kept: Vec<bool> =
            problem.absent.iter().map(|&absent| absent && kind != Kind::Transcritical).collect();
        let Some(mut direction) = problem.at(parameter, |rest| Some(rest.softest(state, &kept).0))
        else {
            return;
        };
        if problem.model.grid().is_some_and(|grid| grid.is_periodic)
            && (problem.is_uniform || problem.is_mirrored)
        {
            let even = Steady { is_uniform: false, is_mirrored: true, ..problem.clone() }
                .symmetric(direction.clone());
            direction = if peak(&even) > 1e-3 * peak(&direction) { even } else { direction };
        }
        let largest = peak(&direction);
        direction
            .chunks_mut(n)
            .filter(|own| peak(own) < 1e-7 * largest)
            .for_each(|own| own.fill(0.0));
        let direction = Vector::from(direction).push(0.0);
        let direction =
            &direction / direction.component_mul(&direction).dot(&problem.weights(x)).sqrt();
        let start = |sign: f64| {
            let guess = Station { x: x + sign * SIDESTEP * &direction, tangent: sign * &direction };
            let mut own = self.base.through(&guess.x)?;
            correct(&mut own, &guess, 0.0)
                .map(|at| own.walls(&at.x).iter().all(|&margin| margin >= 0.0).then_some(at))
        };
        match [1.0, -1.0].map(start) {
            [None, None] => self.findings.add_gap(format!(
                "No branch could be started from the point at {}.",
                number::short(parameter)
            )),
            starts => self.waiting.extend(starts.into_iter().flatten().flatten()),
        }
    }
}
