//! The search for large systems: Newton's method from many seeded starts. It proves nothing.

use super::krawczyk::all_meet;
use super::newton::newton;
use super::{Candidate, Findings, Proof};
use crate::Result;
use crate::expr::{Graph, Id, Interval, Tape};
use crate::model::{Extent, jacobian_entries};

/// The findings, and the number of starts.
pub(super) fn search(
    graph: &mut Graph,
    rates: &[Id],
    domain: &[Extent],
    covered: &[Interval],
    budget: usize,
) -> Result<(Findings, usize)> {
    let n = rates.len();
    // A species whose rate has itself as a factor is either absent, or its other factor vanishes.
    let (mut equations, mut can_be_absent) = (rates.to_vec(), Vec::new());
    for i in 0..n {
        let part = graph.factor(&[rates[i]], i, 1.0, domain[i].low >= 0.0)[0];
        if part.power > 0.0 {
            equations[i] = part.rest;
            can_be_absent.push(i);
        }
    }
    let slopes = jacobian_entries(graph, &equations, equations.len())?;
    let (values, slopes) = (Tape::new(graph, &equations), Tape::new(graph, &slopes));
    let starts = (budget / (n.pow(3) / 3 + 20 * slopes.len() + 10 * n * n)).clamp(12, 4096);

    let mut rng = fastrand::Rng::with_seed(0);
    let mut findings = Findings::default();
    for k in 0..starts {
        let chance = [0.0, 1.0].get(k).copied().unwrap_or_else(|| rng.f64());
        let can_list = can_be_absent.len() <= starts.ilog2() as usize;
        let mut is_absent = vec![false; n];
        for (bit, &i) in can_be_absent.iter().enumerate() {
            is_absent[i] = if can_list { k >> bit & 1 == 1 } else { rng.f64() < chance };
        }
        let scale = if k < 2 { 1.0 } else { 10f64.powf(8.0 * rng.f64() - 3.0).powf(rng.f64()) };
        let spread = if k % 3 == 0 { 0.0 } else { 1.0 };
        let mut guess = |i: usize| {
            let (side, size) = (covered[i], scale * (1.0 + spread * (2.0 * rng.f64() - 1.0)));
            match (domain[i].low.is_finite(), domain[i].high.is_finite()) {
                (true, true) => side.low + rng.f64() * side.width(),
                (true, false) => side.low + size,
                (false, true) => side.high - size,
                (false, false) => size - scale * (k % 2) as f64,
            }
        };
        let start: Vec<f64> = (0..n).map(|i| if is_absent[i] { 0.0 } else { guess(i) }).collect();
        // On a curve of equilibria this Newton's method has a singular matrix, and may find nothing.
        findings.seeds.extend((k < 32 && n <= 100).then(|| start.clone()));
        let unknowns: Vec<usize> = (0..n).filter(|&i| !is_absent[i]).collect();
        let Some(root) = newton(&values, &slopes, &unknowns, start, covered)? else { continue };
        let largest = root.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
        let side = |i: usize| {
            Interval::around(
                root[i],
                if is_absent[i] { 0.0 } else { 1e-10 * root[i].abs() + 1e-22 * largest },
            )
        };
        let enclosure: Vec<Interval> = (0..n).map(side).collect();
        if !findings.candidates.iter().any(|known| all_meet(&known.enclosure, &enclosure)) {
            findings.candidates.push(Candidate { enclosure, proof: Proof::None });
        }
    }
    Ok((findings, starts))
}
