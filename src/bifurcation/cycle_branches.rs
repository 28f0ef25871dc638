//! Follows branches of cycles, labels their bifurcations, and goes on to the branches born there.

use super::Ending;
use super::cycle_starts::{self, FIRST_STEP, RARE, Start};
use super::diagram::{Branch, BranchPoint};
use super::homoclinic::{SETTLED, homoclinic};
use super::point::{Bifurcation, Kind};
use super::search::Findings;
use super::signature::{Line, closes, gap, runs_through, signature};
use crate::continuation::{Family, Problem, Station, Walker};
use crate::cycles::Collocation;
use crate::{Cycle, Result, host};
use std::collections::VecDeque;

const MOST_BRANCHES: usize = 60;
/// A bifurcation at which a branch is born, and the branch's first cycle if that was found.
struct Source<'a> {
    origin: Bifurcation,
    start: Option<Start<'a>>,
    doublings: usize,
}

pub(super) struct Explorer<'a, 'f> {
    family: &'a Family,
    findings: &'f mut Findings,
    depth: usize,
    most_steps: usize,
    waiting: VecDeque<Source<'a>>,
    lines: Vec<Line>,
    /// Branches of doubled period that were met by simulation, and set aside.
    doubled: Vec<Line>,
}

impl<'a, 'f> Explorer<'a, 'f> {
    /// The Hopf points among the findings are the first to wait.
    pub fn new(
        family: &'a Family,
        depth: usize,
        most_steps: usize,
        findings: &'f mut Findings,
    ) -> Self {
        let source = |hopf: &Bifurcation| Source {
            origin: hopf.clone(),
            start: cycle_starts::at_hopf(family, hopf),
            doublings: 0,
        };
        let waiting =
            findings.points.iter().filter(|point| point.kind == Kind::Hopf).map(source).collect();
        Self {
            family,
            findings,
            depth,
            most_steps,
            waiting,
            lines: Vec::new(),
            doubled: Vec::new(),
        }
    }

    /// Follows the branch through a cycle, and those born on it, unless it is known.
    pub fn follow_if_new(&mut self, problem: Collocation<'a>, at: Station) -> Result<()> {
        let own = self.signature_at(&problem, &at);
        let is_inside = problem.walls(&at.x).iter().all(|&margin| margin >= 0.0);
        if is_inside && !self.lines.iter().chain(&self.doubled).any(|line| runs_through(line, &own))
        {
            self.follow_both_ways(problem, at)?;
        }
        self.follow_waiting()
    }

    fn signature_at(&self, problem: &Collocation, at: &Station) -> Vec<f64> {
        signature(
            self.family,
            problem.parameters(&at.x),
            problem.period(&at.x),
            &problem.orbit(&at.x).envelope(),
        )
    }

    fn signature_of(&self, point: &Bifurcation) -> Vec<f64> {
        let still = || point.state.iter().map(|&value| [value; 2]).collect();
        let ranges: Vec<[f64; 2]> =
            point.cycle.as_ref().map_or_else(still, |cycle| cycle.orbit().envelope());
        let period = point
            .cycle
            .as_ref()
            .map(|cycle| cycle.period)
            .or(point.frequency.map(|omega| std::f64::consts::TAU / omega));
        signature(self.family, &[point.parameter], period.unwrap_or(f64::NAN), &ranges)
    }

    pub fn follow_waiting(&mut self) -> Result<()> {
        while let Some(Source { origin, start, doublings }) = self.waiting.pop_front() {
            host::check_interrupt()?;
            self.findings.show_progress(self.waiting.len() + 1);
            let place = self.family.describe(&[origin.parameter]);
            let Some((problem, at)) = start.filter(|_| self.lines.len() < MOST_BRANCHES) else {
                self.findings.add_gap(match self.lines.len() {
                    MOST_BRANCHES.. => format!("Only {MOST_BRANCHES} branches of cycles were followed."),
                    _ => format!("No cycle was found beside the {} point at {place}: Newton's method failed from three sizes of first step.", origin.label()),
                });
                continue;
            };
            if problem.walls(&at.x).iter().any(|&margin| margin < 0.0) {
                continue;
            }
            let first = if origin.kind == Kind::Hopf { Ending::Hopf } else { Ending::Branching };
            let birth = BranchPoint {
                parameter: origin.parameter,
                state: origin.state,
                stable: None,
                cycle: origin.cycle.filter(|_| origin.kind != Kind::Doubling),
            };
            let mut run = self.walk(problem, at, doublings)?;
            // A simulation, or the bifurcation at its other end, may have led to this branch already.
            let is_known = |quarter: usize| {
                self.lines
                    .iter()
                    .any(|line| runs_through(line, &run.line[run.line.len() * quarter / 4]))
            };
            if run.line.len() > 20 && (2..4).all(is_known) {
                continue;
            }
            // The first cycles may be too small for their multipliers to be told from 1.
            let undecided = run.points.iter().take(8).position(|point| point.stable.is_some());
            run.points
                .splice(..undecided.unwrap_or(0), (origin.kind != Kind::Doubling).then_some(birth));
            self.lines.push(run.line);
            self.findings.branches.push(Branch {
                points: run.points,
                ends: [first, run.ending],
                doublings: Some(doublings),
            });
        }
        Ok(())
    }

    fn follow_both_ways(&mut self, problem: Collocation<'a>, at: Station) -> Result<()> {
        let (points, waiting) = (self.findings.points.len(), self.waiting.len());
        let backwards = Station { tangent: -&at.tangent, x: at.x.clone() };
        let mut run = self.walk(problem.clone(), backwards, 0)?;
        let mut ends = [run.ending; 2];
        if run.ending != Ending::Closed {
            let rest = self.walk(problem, at, 0)?;
            run.points.reverse();
            run.line.reverse();
            run.points.extend(rest.points.into_iter().skip(1));
            run.line.extend(rest.line);
            (ends[1], run.has_halved) = (rest.ending, run.has_halved || rest.has_halved);
        }
        // Its period doubling leads to this branch again, if that is within the depth asked for.
        if run.has_halved {
            self.doubled.push(run.line);
            self.findings.points.truncate(points);
            self.waiting.truncate(waiting);
            return Ok(());
        }
        self.lines.push(run.line);
        self.findings.branches.push(Branch { points: run.points, ends, doublings: Some(0) });
        Ok(())
    }

    fn walk(&mut self, problem: Collocation<'a>, start: Station, doublings: usize) -> Result<Run> {
        let mut walker = Walker::new(problem, start, FIRST_STEP);
        let mut run =
            Run { points: Vec::new(), line: Vec::new(), ending: Ending::Budget, has_halved: false };
        let (mut longest, mut last_size) = (f64::INFINITY, 0.0);
        for _ in 0..self.most_steps {
            let cycle = Cycle::new(&walker.problem, &walker.here.x)?;
            run.line.push(self.signature_at(&walker.problem, &walker.here));
            run.points.push(branch_point(&walker.problem, &walker.here, cycle, true));
            if run.ending != Ending::Budget {
                break;
            }
            // A cycle that shrinks to an equilibrium, or to one of half its period, must not pass it.
            let amplitude = walker.problem.amplitude(&walker.here.x);
            let size = amplitude.min(lopsidedness(&walker.problem, &walker.here));
            let is_shrinking = size < std::mem::replace(&mut last_size, size);
            run.has_halved = is_shrinking && size < FIRST_STEP && amplitude > 10.0 * FIRST_STEP;
            let shrunk = if run.has_halved { Ending::Branching } else { Ending::Hopf };
            if let Some(ending) = (is_shrinking && size < FIRST_STEP)
                .then_some(shrunk)
                .or_else(|| self.natural_end(&walker, &run))
            {
                run.ending = ending;
                break;
            }
            if is_shrinking {
                longest = 0.3 * size;
            }
            let passage = match walker.advance(std::mem::replace(&mut longest, f64::INFINITY)) {
                Ok(Some(passage)) => passage,
                outcome => {
                    run.ending = if outcome.is_err() || host::check_interrupt().is_err() {
                        Ending::Interrupted
                    } else {
                        Ending::Stuck
                    };
                    break;
                }
            };
            let has_crossed = !passage.zeros.is_empty();
            let mut last: Option<Station> = None;
            for (_, at) in passage.zeros {
                // Several tests report one point.
                if last
                    .replace(at.clone())
                    .is_some_and(|last| walker.problem.length(&at.x, &(last.x - &at.x)) < 1e-7)
                {
                    continue;
                }
                walker.problem.tests(&at);
                let cycle = Cycle::new(&walker.problem, &at.x)?;
                self.classify(&walker, &at, &cycle, doublings);
                run.points.push(branch_point(&walker.problem, &at, cycle, false));
            }
            if has_crossed || passage.wall.is_some() {
                walker.problem.tests(&walker.here);
            }
            if let Some(wall) = passage.wall {
                run.ending = Ending::at_wall(self.family, wall);
                if let Some(&end) = self.family.ranges[0].get(wall) {
                    walker.here.x[walker.problem.period_index() + 1] = end;
                }
            } else if !has_crossed && self.meets_symmetric_cycle(&walker) {
                run.ending = Ending::Branching;
            }
        }
        // A cycle too small for the scales in use only seems to have reached a Hopf point.
        let is_there = |hopf: &Bifurcation| {
            hopf.kind == Kind::Hopf
                && gap(&self.signature_of(hopf), &run.line[run.line.len() - 1]) < 0.03
        };
        let at_end = self.family.is_at_end(walker.problem.parameters(&walker.here.x));
        if run.ending == Ending::Hopf && !at_end && !self.findings.points.iter().any(is_there) {
            self.findings.add_gap(
                "A branch of cycles shrinks to an equilibrium where no Hopf point was found."
                    .to_owned(),
            );
        }
        if matches!(run.ending, Ending::Hopf | Ending::Branching) {
            self.close_on_source(&mut run);
        }
        if matches!(run.ending, Ending::Stuck | Ending::Budget | Ending::Homoclinic) {
            let tolerance =
                if run.ending == Ending::Homoclinic { SETTLED } else { 100.0 * SETTLED };
            if let Some(point) =
                homoclinic(self.family, &run.points, tolerance, &self.findings.points)
            {
                run.ending = Ending::Homoclinic;
                self.record(point);
            }
        }
        Ok(run)
    }

    fn natural_end(&self, walker: &Walker<Collocation>, run: &Run) -> Option<Ending> {
        let (family, problem, line) = (self.family, &walker.problem, &run.line);
        let ranges = problem.orbit(&walker.here.x).ranges();
        let share = |i: usize| ranges[i][1].abs().max(ranges[i][0].abs()) / family.typical[i];
        let own = &line[line.len() - 1];
        if (0..family.n).any(|i| {
            problem.is_log(i) && share(i) < 0.1 * RARE && own[3 + 2 * i] < 0.5 * line[0][3 + 2 * i]
        }) {
            Some(Ending::Branching)
        } else if (0..family.n).any(|i| share(i) > 1e8) {
            Some(Ending::Unbounded)
        } else if line.len() > 10 && family.is_at_end(problem.parameters(&walker.here.x)) {
            Some(Ending::Range)
        } else if closes(line) {
            Some(Ending::Closed)
        } else {
            homoclinic(family, &run.points, SETTLED, &self.findings.points)
                .map(|_| Ending::Homoclinic)
        }
    }

    /// Where a lopsided cycle meets the symmetric one, the parameter turns back but no multiplier crosses.
    fn meets_symmetric_cycle(&self, walker: &Walker<Collocation>) -> bool {
        let index = walker.problem.period_index() + 1;
        let mut branchings =
            self.findings.points.iter().filter(|point| point.kind == Kind::CycleBranching);
        let own = || self.signature_at(&walker.problem, &walker.here);
        walker.before.tangent[index] * walker.here.tangent[index] < 0.0
            && branchings.any(|point| gap(&self.signature_of(point), &own()) < 0.2)
    }

    /// Drops the source at which a branch has arrived, since it would give the same branch again.
    fn close_on_source(&mut self, run: &mut Run) {
        let Some(own) = run.line.last() else { return };
        let distance = |origin: &Bifurcation| {
            let mut other = self.signature_of(origin);
            other[1] += if origin.kind == Kind::Doubling { 2f64.ln() } else { 0.0 };
            gap(&other, own) / if origin.kind == Kind::CycleBranching { 10.0 } else { 1.0 }
        };
        let nearest = (0..self.waiting.len()).min_by(|&a, &b| {
            distance(&self.waiting[a].origin).total_cmp(&distance(&self.waiting[b].origin))
        });
        if let Some(Source { origin, .. }) = nearest
            .filter(|&k| distance(&self.waiting[k].origin) < 0.03)
            .and_then(|k| self.waiting.remove(k))
        {
            let arrival = BranchPoint {
                parameter: origin.parameter,
                state: origin.state,
                stable: None,
                cycle: origin.cycle,
            };
            run.points.extend((origin.kind != Kind::Doubling).then_some(arrival));
        }
    }

    /// Records the point at which a multiplier has modulus 1, and queues what is born there.
    fn classify(
        &mut self,
        walker: &Walker<Collocation<'a>>,
        at: &Station,
        cycle: &Cycle,
        doublings: usize,
    ) {
        let (problem, index) = (&walker.problem, walker.problem.period_index() + 1);
        let nearest =
            problem.floquet.exponents.iter().min_by(|a, b| a.re.abs().total_cmp(&b.re.abs()));
        let Some(exponent) = nearest.filter(|exponent| exponent.re.abs() < 1e-3) else {
            return;
        };
        let is_moving =
            at.tangent[index].abs() > 1e-4 * self.family.scale(self.family.n, at.x[index]);
        // In the plane branches cross only by exception, so the whole step must show that this is no fold.
        let goes_on = walker.before.tangent[index] * walker.here.tangent[index] > 0.0;
        let kind = match exponent.im.abs() {
            angle if angle > std::f64::consts::PI - 1e-9 => Kind::Doubling,
            angle if angle > 1e-9 => Kind::Torus,
            _ if problem.floquet.transverse.contains(exponent) => Kind::Invasion,
            _ if is_moving && (goes_on || self.family.dimension(problem.absent().len()) > 2) => {
                Kind::CycleBranching
            }
            _ => Kind::CycleFold,
        };
        let origin = Bifurcation {
            cycle: Some(cycle.clone()),
            ..Bifurcation::new(kind, at.x[index], cycle.state.clone())
        };
        if !self.record(origin.clone()) {
            return;
        }
        let (starts, doublings) = match kind {
            Kind::Doubling if doublings < self.depth => {
                (vec![cycle_starts::beside(problem, at, -1.0, 1.0)], doublings + 1)
            }
            Kind::CycleBranching => (
                [1.0, -1.0].map(|side| cycle_starts::beside(problem, at, 1.0, side)).into(),
                doublings,
            ),
            Kind::Invasion => (vec![cycle_starts::with_invader(problem, at, cycle)], doublings),
            _ => return,
        };
        self.waiting.extend(starts.into_iter().map(|start| Source {
            origin: origin.clone(),
            start,
            doublings,
        }));
    }

    /// Adds a point, and says whether it is new.
    fn record(&mut self, point: Bifurcation) -> bool {
        let own = self.signature_of(&point);
        let is_same = |known: &Bifurcation| {
            let other = self.signature_of(known);
            let same_period = point.label() == "HOM" || (own[1] - other[1]).abs() < 1e-5;
            known.kind == point.kind
                && (own[0] - other[0]).abs() < 1e-7
                && same_period
                && gap(&own[2..], &other[2..]) < 5e-3
        };
        let is_new = !self.findings.points.iter().any(is_same);
        self.findings.points.extend(is_new.then_some(point));
        is_new
    }
}

/// A branch in one direction.
struct Run {
    points: Vec<BranchPoint>,
    line: Line,
    ending: Ending,
    /// Whether it ended as two turns of a cycle of half the period.
    has_halved: bool,
}

fn branch_point(
    problem: &Collocation,
    at: &Station,
    cycle: Cycle,
    is_regular: bool,
) -> BranchPoint {
    let stable = cycle.is_stable().filter(|_| is_regular);
    BranchPoint {
        parameter: problem.parameters(&at.x)[0],
        state: cycle.state.clone(),
        stable,
        cycle: Some(cycle),
    }
}

/// How far a cycle is from repeating after half its period, which in the plane none can do.
fn lopsidedness(problem: &Collocation, at: &Station) -> f64 {
    if problem.family.dimension(problem.absent().len()) < 3 {
        return f64::INFINITY;
    }
    let orbit = problem.orbit(&at.x);
    let mut shifted =
        problem.clone().pack(&orbit.mesh, &[], |phase| orbit.coordinates(phase + 0.5));
    shifted.as_mut_slice()[problem.period_index()..]
        .copy_from_slice(&at.x.as_slice()[problem.period_index()..]);
    0.5 * problem.length(&at.x, &(shifted - &at.x))
}
