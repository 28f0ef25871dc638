//! Follows folds of cycles, period doublings and homoclinic loops in two parameters.
//!
//! A fold or a doubling carries its critical variation along as further states. A loop is
//! followed as a cycle of a long, fixed period.

use super::Ending;
use super::chart::{Chart, Curve, Seed};
use super::curves::cusp;
use super::point::Kind;
use super::signature::{Line, closes, runs_through, signature};
use crate::continuation::walk_both_ways;
use crate::continuation::{Family, Station, Vector, Walker};
use crate::cycles::{Collocation, Condition};
use crate::{Cycle, Result, host};

const MOST_STEPS: usize = 1500;
/// A curve ends where its cycle has shrunk to this amplitude.
const SMALLEST: f64 = 4e-3;

fn start<'a>(
    family: &'a Family,
    seed: &Seed,
    cycle: &Cycle,
    condition: Condition,
) -> Option<(Collocation<'a>, Station)> {
    let (orbit, absent) = (cycle.orbit(), cycle.absent(family));
    let numbers = [cycle.period.ln(), seed.parameters[0], seed.parameters[1]];
    let mut problem = Collocation::new(family, &absent, &[], condition);
    let x = if condition == Condition::FixedPeriod {
        problem.pack(&orbit.mesh, &numbers, |phase| orbit.coordinates(phase))
    } else {
        let mut plain = Collocation::new(family, &absent, &[], Condition::None);
        let x = plain.pack(&orbit.mesh, &numbers, |phase| orbit.coordinates(phase));
        plain.anchor(&x);
        let (variation, drift) =
            plain.critical_variation(&x, if condition == Condition::Fold { 1.0 } else { -1.0 })?;
        problem.pack(&orbit.mesh, &[&numbers[..], &[drift]].concat(), |phase| {
            [orbit.coordinates(phase), variation.coordinates(phase)].concat()
        })
    };
    let at = problem.settle(problem.holding(x, 2 - seed.varied))?;
    Some((problem, at))
}

/// A loop's period is arbitrary, and must not tell two stretches of one curve apart.
fn mark(
    family: &Family,
    parameters: &[f64],
    period: f64,
    ranges: &[[f64; 2]],
    condition: Condition,
) -> Vec<f64> {
    signature(
        family,
        parameters,
        if condition == Condition::FixedPeriod { 1.0 } else { period },
        ranges,
    )
}

pub(super) fn follow_all(family: &Family, seeds: &[Seed], chart: &mut Chart) -> Result<()> {
    let (mut lines, first_curve) = (Vec::<(Condition, Line)>::new(), chart.curves.len());
    // The slowest loops come first: their period is long enough along the most of their curve.
    let mut seeds: Vec<(&Seed, &Cycle)> =
        seeds.iter().filter_map(|seed| Some((seed, seed.point.cycle.as_ref()?))).collect();
    seeds.sort_by(|a, b| b.1.period.total_cmp(&a.1.period));
    for (seed, cycle) in seeds {
        host::check_interrupt()?;
        let condition = match seed.point.kind {
            Kind::CycleFold => Condition::Fold,
            Kind::Doubling => Condition::Doubling,
            Kind::Homoclinic => Condition::FixedPeriod,
            _ => continue,
        };
        let own =
            mark(family, &seed.parameters, cycle.period, &cycle.orbit().envelope(), condition);
        if lines.iter().any(|(kind, line)| *kind == condition && runs_through(line, &own)) {
            continue;
        }
        let Some((problem, at)) = start(family, seed, cycle, condition) else {
            chart.add_failed_start(family, seed);
            continue;
        };
        let mut line = vec![own];
        let ends = walk_both_ways(&problem, &at, &mut line, |walker, line| {
            walk(walker, condition, line, chart)
        });
        let parameters =
            line.iter().map(|mark| [0, 1].map(|k| mark[k] * family.unit(family.n + k))).collect();
        let curve = Curve { parameters, ends, label: seed.point.label().to_owned() };
        // A seed just beyond the end of a known curve gives that curve again, a little longer.
        let covers = |known: &Line| {
            (1..4).all(|quarter| runs_through(&line, &known[known.len() * quarter / 4]))
        };
        match lines.iter().position(|(kind, known)| *kind == condition && covers(known)) {
            Some(k) => (chart.curves[first_curve + k], lines[k].1) = (curve, line),
            None => {
                chart.curves.push(curve);
                lines.push((condition, line));
            }
        }
    }
    Ok(())
}

fn walk(
    mut walker: Walker<Collocation>,
    condition: Condition,
    line: &mut Line,
    chart: &mut Chart,
) -> Ending {
    let (family, first) = (walker.problem.family, line.len() - 1);
    let mark_at = |problem: &Collocation, x: &Vector| {
        mark(
            family,
            problem.parameters(x),
            problem.period(x),
            &problem.orbit(x).envelope(),
            condition,
        )
    };
    for _ in 0..MOST_STEPS {
        let amplitude = walker.problem.amplitude(&walker.here.x);
        let passage = match walker.advance(0.3 * amplitude) {
            Ok(Some(passage)) => passage,
            _ if host::check_interrupt().is_err() => return Ending::Interrupted,
            // The equations turn singular where the curve runs into a loop or a generalised Hopf point.
            _ if condition != Condition::FixedPeriod
                && walker.problem.slowness(&walker.here.x) < 1e-4 =>
            {
                return Ending::Homoclinic;
            }
            _ if chart.has_point_near(family, "GH", walker.problem.parameters(&walker.here.x)) => {
                return Ending::Degenerate;
            }
            _ => return Ending::Stuck,
        };
        if let Some(at) = (condition == Condition::Fold)
            .then(|| cusp(&mut walker, family, |problem| problem.period_index() + 1))
            .flatten()
        {
            chart.add_point(
                family,
                "CPC",
                &[&walker.problem.orbit(&at.x).at(0.0), walker.problem.parameters(&at.x)].concat(),
            );
            line.push(mark_at(&walker.problem, &at.x));
        }
        if let Some(wall) = passage.wall.filter(|&wall| family.state_at_wall(wall).is_none()) {
            walker.here.x[walker.problem.period_index() + 1 + wall / 2] =
                family.ranges[wall / 2][wall % 2];
        }
        let (problem, x) = (&walker.problem, &walker.here.x);
        line.push(mark_at(problem, x));
        let (slowness, own) = (problem.slowness(x), &line[line.len() - 1]);
        let has_faded = |i: usize| problem.is_log(i) && own[4 + 2 * i] < 1e-6;
        return match passage.wall {
            Some(wall) => Ending::at_wall(family, wall),
            None if problem.amplitude(x) < SMALLEST.min(amplitude) => Ending::Degenerate,
            None if (0..family.n).any(has_faded) => Ending::Domain,
            // With this period, the cycle no longer comes close to a saddle.
            None if condition == Condition::FixedPeriod && slowness > 3e-4 => Ending::Degenerate,
            None if condition != Condition::FixedPeriod && slowness < 1e-7 => Ending::Homoclinic,
            None if family.is_at_end(problem.parameters(x)) && line.len() > first + 10 => {
                Ending::Range
            }
            None if closes(&line[first..]) => Ending::Closed,
            None => continue,
        };
    }
    Ending::Budget
}
