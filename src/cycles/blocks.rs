//! Solves the linear system of a collocation step in time proportional to the mesh.
//!
//! Each interval's inner nodes are eliminated first, then the mesh points one after another with
//! pivoting, as in Doedel, Keller and Kernévez, Int. J. Bifurcation and Chaos 1 (1991) 745.

use super::orbit::{AT_END, DEGREE, NODES, SLOPES};
use super::rows::Rows;

/// One interval of a linear system of `n` equations, with its inner nodes eliminated.
///
/// A row gives a value as a sum over the columns: the `n` values at the interval's start, and then
/// `extra` further ones, such as the changes of the period and the constant 1.
pub(super) struct Interval {
    n: usize,
    inner: Rows,
    /// The values at the interval's end.
    pub end: Rows,
}

impl Interval {
    /// `fill` gets a Gauss node (from 1), an equation, and that equation's row. It writes the
    /// derivatives of the scaled rate by the `n` values there, and then the `extra` terms.
    pub fn new(
        n: usize,
        extra: usize,
        mut fill: impl FnMut(usize, usize, &mut [f64], &mut [f64]),
    ) -> Self {
        let (unknowns, slopes) = (DEGREE * n, &*SLOPES);
        let mut inner = Rows::zeros(unknowns, unknowns + n + extra);
        for (node, slopes) in slopes.iter().enumerate().skip(1) {
            for i in 0..n {
                let (left, right) = inner.row_mut((node - 1) * n + i).split_at_mut(unknowns);
                let own = &mut left[(node - 1) * n..][..n];
                fill(node, i, own, &mut right[n..]);
                own.iter_mut().for_each(|entry| *entry = -*entry);
                (1..NODES).for_each(|other| left[(other - 1) * n + i] += slopes[other]);
                right[i] = -slopes[0];
            }
        }
        inner.reduce(unknowns, unknowns);
        let (mut end, weights) = (Rows::zeros(n, n + extra), &*AT_END);
        for i in 0..n {
            let row = end.row_mut(i);
            row[i] = weights[0];
            for (node, weight) in weights[1..].iter().enumerate() {
                row.iter_mut()
                    .zip(&inner.row(node * n + i)[unknowns..])
                    .for_each(|(sum, part)| *sum += weight * part);
            }
        }
        Self { n, inner, end }
    }

    /// Writes the inner nodes after the start, which `nodes` begins with.
    fn expand(&self, nodes: &mut [f64], extras: &[f64]) {
        let (start, inner) = nodes.split_at_mut(self.n);
        for (i, value) in inner.iter_mut().enumerate() {
            let (by_start, by_extras) = self.inner.row(i)[DEGREE * self.n..].split_at(self.n);
            *value = dot(by_start, start) + dot(by_extras, extras);
        }
    }
}

fn dot(row: &[f64], values: &[f64]) -> f64 {
    row.iter().zip(values).map(|(a, b)| a * b).sum()
}

/// A further equation, on the mesh points and the free numbers alone.
pub(super) struct Border {
    /// Laid out as the unknowns are.
    pub row: Vec<f64>,
    /// What it must equal in each of the two solutions.
    pub targets: [f64; 2],
}

/// Two solutions that close up: the last interval ends at `signs` times the first one's start.
///
/// Each interval's extra columns are the free numbers, one for each border, and a constant that is
/// 1 in the first solution and 0 in the second. A solution lists all nodes, then the free numbers.
pub(super) fn solve(
    intervals: &[Interval],
    signs: &[f64],
    borders: &[Border],
) -> Option<[Vec<f64>; 2]> {
    let (n, free, stride) = (signs.len(), borders.len(), NODES * signs.len());
    // Columns: this mesh point, the next, the first, the free numbers, and the two constants.
    let (first, numbers, constants) = (2 * n, 3 * n, 3 * n + free);
    let width = constants + 2;
    let mut work = Rows::zeros(2 * n + free, width);
    for i in 0..n {
        (work.row_mut(i)[i], work.row_mut(i)[first + i]) = (1.0, -1.0);
    }
    for (k, border) in borders.iter().enumerate() {
        let row = work.row_mut(2 * n + k);
        row[numbers..constants].copy_from_slice(&border.row[intervals.len() * stride..][..free]);
        (row[constants], row[constants + 1]) = (-border.targets[0], -border.targets[1]);
    }
    let mut pivots = Vec::with_capacity(intervals.len() * n * width);
    for (k, interval) in intervals.iter().enumerate() {
        for i in 0..n {
            let (row, end) = (work.row_mut(n + i), interval.end.row(i));
            row.fill(0.0);
            row[..n].copy_from_slice(&end[..n]);
            row[n + i] = -1.0;
            row[numbers..=constants].copy_from_slice(&end[n..]);
        }
        for (b, border) in borders.iter().enumerate() {
            work.row_mut(2 * n + b)
                .iter_mut()
                .zip(&border.row[k * stride..][..n])
                .for_each(|(sum, part)| *sum += part);
        }
        work.reduce(n, 2 * n);
        for i in 0..n {
            pivots.extend_from_slice(work.row(i));
            work.copy_row(n + i, i);
        }
        for i in (0..n).chain(2 * n..2 * n + free) {
            let row = work.row_mut(i);
            row.copy_within(n..2 * n, 0);
            row[n..2 * n].fill(0.0);
        }
    }
    let mut last = Rows::zeros(n + free, n + free + 2);
    for (i, source) in (0..n).chain(2 * n..2 * n + free).enumerate() {
        let (row, source) = (last.row_mut(i), work.row(source));
        row.copy_from_slice(&source[first..]);
        (0..n).for_each(|j| row[j] += signs[j] * source[j]);
        let size = row[..n + free].iter().fold(0.0, |a: f64, b| a.max(b.abs()));
        row.iter_mut().for_each(|entry| *entry /= size);
    }
    last.reduce(n + free, n + free);

    let solutions = [0, 1].map(|which| {
        // What a pivot row multiplies, from the next mesh point on.
        let mut known: Vec<f64> = (0..n + free).map(|i| -last.row(i)[n + free + which]).collect();
        known.splice(..0, (0..n).map(|i| signs[i] * known[i]).collect::<Vec<_>>());
        known.extend([0, 1].map(|k| f64::from(k == which)));
        let mut solution = vec![0.0; intervals.len() * stride];
        for (k, interval) in intervals.iter().enumerate().rev() {
            let nodes = &mut solution[k * stride..][..stride];
            (0..n).for_each(|i| nodes[i] = -dot(&pivots[(k * n + i) * width + n..], &known));
            known[..n].copy_from_slice(&nodes[..n]);
            interval.expand(nodes, &known[2 * n..]);
        }
        solution.extend(&known[2 * n..][..free]);
        solution
    });
    solutions.iter().flatten().all(|value| value.is_finite()).then_some(solutions)
}
