//! Follows every branch of equilibria.
//!
//! The test functions are the eigenvalues' real parts, in order. So a point is reported only where
//! an eigenvalue does cross, and a neutral saddle is never taken for a Hopf point.

use super::diagram::{Branch, BranchPoint};
use super::search::Findings;
use super::{Ending, normal_form};
use crate::continuation::walk_both_ways;
use crate::continuation::{Algebraic, Family, Problem, Station, Test, Vector, Walker, correct};
use crate::spectrum::Roots;
use crate::{Equilibrium, Result};
use std::collections::VecDeque;

const MOST_STEPS: usize = 20_000;
const MOST_BRANCHES: usize = 300;
/// How far from a branch point the other branch is picked up.
const SIDESTEP: f64 = 1e-3;
pub(super) const LOST_ROOTS: &str =
    "In places the characteristic roots were too many to count, so a bifurcation may be missing.";

/// Without a Jacobian across the boundary, the motion within it still has its bifurcations.
fn spectrum(problem: &Algebraic, x: &Vector) -> Roots {
    let (family, whole) = (problem.family, problem.family.linearisation(x.as_slice()));
    match whole.is_finite() {
        true => family.spectrum_of(&whole),
        false => family.spectrum_of(&whole.select(&family.present(&problem.absent))),
    }
}

fn tests(problem: &Algebraic, x: &Vector) -> Vec<Test> {
    spectrum(problem, x).tests()
}

/// The stations of a curve on one face of the domain.
pub(super) struct Trail {
    pub absent: Vec<usize>,
    pub stations: Vec<Station>,
}

impl Trail {
    /// Whether the curve passes through the solution `x` of the same problem.
    pub fn passes(&self, problem: &mut Algebraic, x: &Vector) -> bool {
        self.absent == problem.absent
            && self.stations.windows(2).any(|pair| passes(problem, &pair[0], &pair[1], x))
    }
}

/// Whether the step between two stations passes through the point of `x`.
pub(super) fn passes(problem: &mut Algebraic, from: &Station, to: &Station, x: &Vector) -> bool {
    let family = problem.family;
    let apart = |a: &Vector, b: &Vector| family.distance(a.as_slice(), b.as_slice());
    let length = apart(&from.x, &to.x);
    if apart(&from.x, x).max(apart(&to.x, x)) > 1.05 * length + 1e-9 {
        return false;
    }
    let change = |j: usize| (to.x[j] - from.x[j]) / family.scale(j, x[j]);
    let Some(j) = (0..family.size()).max_by(|&a, &b| change(a).abs().total_cmp(&change(b).abs()))
    else {
        return false;
    };
    let guess = from
        .x
        .lerp(&to.x, if length > 0.0 { (x[j] - from.x[j]) / (to.x[j] - from.x[j]) } else { 0.0 });
    apart(&guess, x) < 1e-8
        || problem.settle(guess, j).is_some_and(|found| apart(&found.x, x) < 1e-7)
}

/// One step, and the end that it met, if any. The station of a step that fails is the old one.
pub(super) fn step(
    walker: &mut Walker<Algebraic>,
    start: &Station,
    count: usize,
) -> (Vec<(usize, Station)>, Option<Ending>) {
    let family = walker.problem.family;
    let near_edge = |x: &Vector| {
        let walls = family.walls(x.as_slice()).into_iter().enumerate();
        walls
            .filter(|&(k, margin)| {
                margin < 1e-6 && (margin != 0.0 || family.state_at_wall(k).is_none())
            })
            .map(|(k, _)| Ending::at_wall(family, k))
            .next()
    };
    let passage = match walker.advance(f64::INFINITY) {
        Err(_) => return (Vec::new(), Some(Ending::Interrupted)),
        // Under a root, the equations end at the domain's edge, and so does Newton's method.
        Ok(None) => return (Vec::new(), near_edge(&walker.here.x).or(Some(Ending::Stuck))),
        Ok(Some(passage)) => passage,
    };
    let x = &mut walker.here.x;
    let ending = match passage.wall {
        Some(wall) if wall == family.walls(x.as_slice()).len() => Some(Ending::Degenerate),
        Some(wall) => {
            match family.state_at_wall(wall) {
                Some(_) => (0..family.n).for_each(|i| {
                    x[i] = if x[i].abs() < 1e-7 * family.typical[i] { 0.0 } else { x[i] }
                }),
                None => x[family.n + wall / 2] = family.ranges[wall / 2][wall % 2],
            }
            Some(Ending::at_wall(family, wall))
        }
        None if (0..family.n)
            .any(|i| x[i].abs() > 1e6 * family.typical[i].max(start.x[i].abs())) =>
        {
            Some(Ending::Unbounded)
        }
        None if count > 3
            && passes(&mut walker.problem, &walker.before, &walker.here, &start.x) =>
        {
            Some(Ending::Closed)
        }
        None => (count >= MOST_STEPS).then_some(Ending::Budget),
    };
    (passage.zeros, ending)
}

struct Explorer<'a> {
    family: &'a Family,
    findings: &'a mut Findings,
    trails: Vec<Trail>,
    /// Points on branches that may be new.
    waiting: VecDeque<Vec<f64>>,
}

pub(super) fn follow_all(
    family: &Family,
    seeds: &[(f64, Equilibrium)],
    findings: &mut Findings,
) -> Result<()> {
    let waiting = seeds.iter().map(|(value, seed)| [&seed.state[..], &[*value]].concat()).collect();
    let mut explorer = Explorer { family, findings, trails: Vec::new(), waiting };
    let mut problems: Vec<Algebraic> = Vec::new();
    while let Some(point) = explorer.waiting.pop_front() {
        crate::host::check_interrupt()?;
        let absent = family.absent_at(&point);
        let known =
            problems.iter().position(|problem| problem.absent == absent).unwrap_or_else(|| {
                problems.push(Algebraic::equilibria(family, &absent, &tests));
                problems.len() - 1
            });
        let (problem, x) = (&mut problems[known], Algebraic::unknowns_of(family, &point, &[], 0.0));
        if explorer.trails.iter().any(|trail| trail.passes(problem, &x)) {
            continue;
        }
        if explorer.trails.len() == MOST_BRANCHES {
            explorer
                .findings
                .add_gap(format!("Only {MOST_BRANCHES} branches of equilibria were followed."));
            break;
        }
        match [family.n]
            .into_iter()
            .chain(family.present(&absent))
            .find_map(|held| problem.settle(x.clone(), held))
        {
            Some(start) => explorer.follow(problem, start),
            None => explorer.findings.add_gap(
                "Some equilibria are degenerate, and no branch could be started from them."
                    .to_owned(),
            ),
        }
        explorer.findings.show_progress(1);
    }
    if family.delays.is_lost.take() {
        findings.add_gap(LOST_ROOTS.to_owned());
    }
    Ok(())
}

impl Explorer<'_> {
    fn follow(&mut self, problem: &Algebraic, start: Station) {
        let n = self.family.n;
        let stability = |at: &Station, tests: &[Test]| {
            let is_linearisable = self.family.linearisation(at.x.as_slice()).is_finite();
            tests
                .first()
                .filter(|_| is_linearisable)
                .and_then(|test| test.sign())
                .map(|grows| !grows)
        };
        // Each station, with its stability, and whether it is a bifurcation.
        let mut stations =
            vec![(start.clone(), stability(&start, &tests(problem, &start.x)), false)];
        let ends = walk_both_ways(problem, &start, &mut stations, |mut walker, stations| {
            for count in 0.. {
                let (zeros, ending) = step(&mut walker, &start, count);
                for (k, at) in zeros {
                    let at = self.classify(&walker, k, at);
                    // Both eigenvalues of a pair report the one Hopf point.
                    if stations.last().is_none_or(|(last, _, is_special)| {
                        !is_special
                            || self.family.distance(last.x.as_slice(), at.x.as_slice()) > 1e-9
                    }) {
                        stations.push((at, None, true));
                    }
                }
                // The station at a wall has been moved onto it since its tests.
                let own =
                    if ending.is_some() { &tests(problem, &walker.here.x) } else { &walker.tests };
                stations.push((walker.here.clone(), stability(&walker.here, own), false));
                if let Some(ending) = ending {
                    return ending;
                }
            }
            Ending::Budget
        });
        if ends[0] == Ending::Closed {
            stations.last_mut().into_iter().for_each(|(last, ..)| *last = start.clone());
        }
        let point = |&(ref at, stable, _): &(Station, Option<bool>, bool)| BranchPoint {
            parameter: at.x[n],
            state: at.x.as_slice()[..n].to_vec(),
            stable,
            cycle: None,
        };
        self.findings.branches.push(Branch {
            points: stations.iter().map(point).collect(),
            ends,
            doublings: None,
        });
        self.trails.push(Trail {
            absent: problem.absent.clone(),
            stations: stations.into_iter().map(|(at, ..)| at).collect(),
        });
    }

    /// Records the point at which the real part of eigenvalue `k` vanishes, and returns its place.
    fn classify(&mut self, walker: &Walker<Algebraic>, k: usize, mut at: Station) -> Station {
        let (family, absent, n) = (self.family, &walker.problem.absent, self.family.n);
        let (jacobian, present) = (family.jacobian(at.x.as_slice()), family.present(absent));

        let within =
            crate::linear::spectrum(&jacobian.select_rows(&present).select_columns(&present));
        let Some(&(value, _)) = spectrum(&walker.problem, &at.x).values.get(k) else {
            return at;
        };
        let (mut found, mut directions) = (None, Vec::new());
        // An eigenvalue that changes its sign without passing zero marks a pole, not a bifurcation.
        let is_pole =
            value.re.abs() > (0.01 * walker.tests[k].value.abs()).max(1e-7 * jacobian.amax());
        if value.im.abs() > 1e-7 * jacobian.amax() {
            // A missing species that invades has endless further roots, but cannot swing about zero.
            let is_unphysical = family.is_delayed() && {
                let [mode, _] = normal_form::eigenvectors(
                    family,
                    &family.linearisation(at.x.as_slice()),
                    value,
                );
                let swings =
                    |&i: &usize| family.is_density[i] && mode[i].norm() > 1e-9 * mode.camax();
                spectrum(&walker.problem, &at.x).values[0].0.re > 1e-7 * value.norm()
                    && absent.iter().any(swings)
            };
            found = (!is_unphysical)
                .then(|| normal_form::hopf(family, at.x.as_slice(), value.im.abs()));
        } else if !is_pole {
            let is_within =
                within.iter().any(|(own, _)| (own - value).norm() <= 1e-9 * jacobian.amax());
            let turns = walker.before.tangent[n] * walker.here.tangent[n] <= 0.0;
            // The tip of a pitchfork turns as a fold does.
            let branching =
                is_within.then(|| refined_branch_point(family, absent, &at.x)).flatten();
            let is_level = at.tangent[n].abs() < 1e-4 * family.scale(n, at.x[n]);
            let is_fold = is_within && turns && is_level && branching.is_none();
            at.x = branching.unwrap_or(at.x);
            // Rounding may put a point that lies on an axis just beyond it.
            (0..n).filter(|&i| family.is_density[i]).for_each(|i| at.x[i] = at.x[i].max(0.0));
            let (point, tangents) = normal_form::singular(family, at.x.as_slice(), is_fold);
            (found, directions) = (Some(point), tangents);
        }
        let Some(found) = found.filter(|_| !is_pole) else { return at };
        let is_same = |known: &super::Bifurcation| {
            let beat =
                known.frequency.zip(found.frequency).map_or(0.0, |(a, b)| (a / b - 1.0).abs());
            known.label() == found.label()
                && family.distance(&known.point(), &found.point()) < 1e-7
                && beat < 1e-5
        };
        if !self.findings.points.iter().any(is_same) {
            self.switch_branches(&found.point(), &directions);
            self.findings.points.push(found);
        }
        at
    }

    /// Queues a point of each branch that leaves a branch point into the domain.
    fn switch_branches(&mut self, point: &[f64], directions: &[Vector]) {
        let family = self.family;
        for direction in directions.iter().flat_map(|direction| [direction.clone(), -direction]) {
            let step = |j: usize| {
                if direction[j].abs() < 1e-9 {
                    0.0
                } else {
                    SIDESTEP * direction[j] * family.unit(j)
                }
            };
            let steps: Vec<f64> = (0..family.size()).map(step).collect();
            let guess: Vec<f64> =
                point.iter().zip(&steps).map(|(value, step)| value + step).collect();
            let mut problem = Algebraic::equilibria(family, &family.absent_at(&guess), &tests);
            let [x, tangent] =
                [guess, steps].map(|values| Algebraic::unknowns_of(family, &values, &[], 0.0));
            let found = correct(&mut problem, &Station { x, tangent }, 0.0);
            let inside =
                found.filter(|at| problem.walls(&at.x).iter().all(|&margin| margin >= 0.0));
            self.waiting.extend(inside.map(|at| at.x.as_slice()[..family.size()].to_vec()));
        }
    }
}

/// A branch's own equations are singular at a branch point; Moore's system is not.
fn refined_branch_point(family: &Family, absent: &[usize], x: &Vector) -> Option<Vector> {
    let mut problem = Algebraic::branching(family, absent, 0, &|_, _| Vec::new());
    let [_, left] = normal_form::null_vectors(family, &family.jacobian(x.as_slice()));
    let guess = Algebraic::unknowns_of(family, x.as_slice(), left.normalize().as_slice(), 0.0);
    let found = problem.settle(guess, x.len() - 1)?.x;
    let defect = found[Algebraic::number_index(family)].abs();
    let is_exact = defect <= 1e-12 * family.slopes(found.as_slice()).amax() + 1e-15;
    (is_exact && family.distance(x.as_slice(), found.as_slice()) < 1e-4)
        .then(|| Algebraic::unknowns_of(family, found.as_slice(), &[], 0.0))
}
