//! Finds every root in a box by cutting it up until each part is decided.

use super::krawczyk::{Equations, Sides, Verdict, all_meet, bounds, hull};
use crate::expr::Interval;
use crate::{Result, host};
use std::collections::VecDeque;

/// A side is not cut below this share of its size, nor when all of it is this close to zero.
const FINEST_SHARE: f64 = 1e-9;
const NEGLIGIBLE: f64 = 1e-30;
const MOST_ROOTS: usize = 1000;
/// The search works outwards in shells of three decades, each with a budget of its own, so that
/// trouble in one does not starve the others.
const SHELLS: usize = 6;

#[derive(Default)]
pub(super) struct Outcome {
    pub roots: Vec<Sides>,
    pub undecided: Vec<Sides>,
}

/// The distance from the origin to the nearest point of a box, in the largest coordinate.
pub(super) fn distance(sides: &[Interval]) -> f64 {
    sides.iter().map(|side| side.low.max(-side.high)).fold(0.0, f64::max)
}

/// `budget` is in operations, for the innermost shell.
pub(super) fn subdivide(equations: &Equations, whole: Sides, budget: usize) -> Result<Outcome> {
    let mut outcome = Outcome::default();
    let mut shells: [VecDeque<(Sides, usize)>; SHELLS] = Default::default();
    shells[0].push_back((whole, 0));
    for shell in 0..SHELLS {
        let troubled = outcome.undecided.len() > 100;
        for _ in 0..budget / equations.cost() / if troubled { 20 } else { 1 } {
            host::check_interrupt()?;
            let Some((mut sides, depth)) = shells[shell].pop_front() else { break };
            match equations.examine(&mut sides) {
                Verdict::Empty => {}
                Verdict::Root(root) if outcome.roots.iter().any(|known| all_meet(known, &root)) => {
                }
                Verdict::Root(root) if outcome.roots.len() < MOST_ROOTS => outcome.roots.push(root),
                Verdict::Root(_) => outcome.undecided.push(sides),
                Verdict::Open => match side_to_cut(equations, &sides, depth) {
                    Some(j) => {
                        for half in halves(sides, j) {
                            let home = (distance(&half).log10() / 3.0) as usize;
                            shells[home.clamp(shell, SHELLS - 1)].push_back((half, depth + 1));
                        }
                    }
                    None => outcome.undecided.push(sides),
                },
            }
        }
        outcome.undecided.extend(shells[shell].drain(..).map(|(sides, _)| sides));
    }
    Ok(outcome)
}

/// The side that accounts for most of the equations' spread: the relative smear of Trombettoni,
/// Araya, Neveu and Chabert, AAAI 2011. Every fourth cut goes by turns, so that no side is forgotten.
fn side_to_cut(equations: &Equations, sides: &[Interval], depth: usize) -> Option<usize> {
    let can_cut = |&j: &usize| {
        sides[j].width() > FINEST_SHARE * sides[j].magnitude() && sides[j].magnitude() > NEGLIGIBLE
    };
    let open: Vec<usize> = (0..sides.len()).filter(can_cut).collect();
    let by_turn = |turn: usize| open.get(turn % open.len().max(1)).copied();
    if depth % 4 == 3 {
        return by_turn(depth / 4);
    }
    let (slopes, m) = (bounds(&equations.slopes, sides), equations.count);
    let smear = |i: usize, j: usize| slopes[i + m * j].magnitude() * sides[j].width();
    let totals: Vec<f64> = (0..m).map(|i| open.iter().map(|&j| smear(i, j)).sum()).collect();
    if totals.iter().any(|total| !total.is_finite()) {
        return by_turn(depth - depth / 4);
    }
    let share =
        |j: usize| (0..m).map(|i| smear(i, j) / totals[i].max(f64::MIN_POSITIVE)).sum::<f64>();
    open.iter().copied().max_by(|&a, &b| share(a).total_cmp(&share(b)))
}

/// Cuts by orders of magnitude while a side spans several, so that no scale need be known.
fn halves(sides: Sides, j: usize) -> [Sides; 2] {
    let side = sides[j];
    let (near, far) = (side.low.abs().min(side.high.abs()), side.magnitude());
    let size = if side.low < 0.0 && side.high > 0.0 && near > 1e-3 * far.min(1.0) {
        0.0
    } else if side.contains(0.0) || near < 1e-3 * far.min(1.0) {
        if far > 4.0 { 1.0 } else { far / 8.0 }
    } else if far > 4.0 * near {
        near.sqrt() * far.sqrt()
    } else {
        side.middle().abs()
    };
    let cut = size.copysign(side.middle());
    let (mut lower, mut upper) = (sides.clone(), sides);
    (lower[j].high, upper[j].low) = (cut, cut);
    [lower, upper]
}

/// Joins boxes that touch or nearly touch, so that a curve of roots is one box and not thousands.
pub(super) fn clusters(mut boxes: Vec<Sides>) -> Vec<Sides> {
    const MOST: usize = 50;
    let near = |a: &[Interval], b: &[Interval]| {
        a.iter().zip(b).all(|(a, b)| {
            let slack = 0.01 * a.width().min(b.width()) + 1e-6 * a.magnitude() + NEGLIGIBLE;
            Interval::new(a.low - slack, a.high + slack).meets(*b)
        })
    };
    boxes.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let mut clusters: Vec<Sides> = Vec::new();
    for mut sides in boxes {
        while let Some(k) = clusters.iter().position(|cluster| near(cluster, &sides)) {
            sides = hull(&sides, &clusters.remove(k));
        }
        if clusters.len() == 20 * MOST {
            sides = clusters.drain(MOST..).fold(sides, |all, other| hull(&all, &other));
        }
        clusters.push(sides);
    }
    let rest = clusters.drain(MOST.min(clusters.len())..).reduce(|all, other| hull(&all, &other));
    clusters.extend(rest);
    clusters
}
