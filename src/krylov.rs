//! Arnoldi's iteration, for operators that are cheap to apply and have few large eigenvalues.
//!
//! Saad, *Iterative Methods for Sparse Linear Systems*, sections 6.3 and 6.5.

use crate::{host, linear};
use nalgebra::{Complex, DMatrix, DVector};

type Vector = DVector<f64>;

const LARGEST_BASIS: usize = 250;

struct Arnoldi {
    basis: Vec<Vector>,
    /// The columns of the Hessenberg matrix.
    columns: Vec<Vec<f64>>,
}

impl Arnoldi {
    fn new(start: &Vector) -> Self {
        Self { basis: vec![start.normalize()], columns: Vec::new() }
    }

    /// Adds a column, and says whether there can be another.
    fn grow(&mut self, apply: &mut impl FnMut(&Vector) -> Vector) -> bool {
        let mut next = apply(&self.basis[self.columns.len()]);
        let (size, mut column) = (next.norm(), vec![0.0; self.basis.len()]);
        // A second pass restores the orthogonality that cancellation spoils.
        for _ in 0..2 {
            for (vector, entry) in self.basis.iter().zip(&mut column) {
                let part = vector.dot(&next);
                next.axpy(-part, vector, 1.0);
                *entry += part;
            }
        }
        let rest = next.normalize_mut();
        column.push(rest);
        self.columns.push(column);
        self.basis.push(next);
        rest > 1e-14 * size
    }

    fn has_room(&self) -> bool {
        self.columns.len() < LARGEST_BASIS && host::check_interrupt().is_ok()
    }

    /// The eigenvalues of the first `order` columns, by falling modulus.
    fn ritz_values(&self, order: usize) -> Vec<Complex<f64>> {
        let matrix =
            DMatrix::from_fn(order, order, |i, j| self.columns[j].get(i).copied().unwrap_or(0.0));
        let mut values: Vec<_> =
            linear::spectrum(&matrix).into_iter().map(|(value, _)| value).collect();
        values.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
        values
    }
}

/// Solves a linear system by GMRES. `None` if the residual stays large.
pub(crate) fn solve(mut apply: impl FnMut(&Vector) -> Vector, target: &Vector) -> Option<Vector> {
    let size = target.norm();
    if size == 0.0 {
        return Some(target.clone());
    }
    let (mut arnoldi, mut right) = (Arnoldi::new(target), vec![size]);
    let mut rotations: Vec<(f64, f64)> = Vec::new();
    let mut is_open = true;
    while is_open && arnoldi.has_room() && right[rotations.len()].abs() > 1e-11 * size {
        is_open = arnoldi.grow(&mut apply);
        let (k, column) = (rotations.len(), &mut arnoldi.columns[rotations.len()]);
        for (j, (cos, sin)) in rotations.iter().enumerate() {
            (column[j], column[j + 1]) =
                (cos * column[j] + sin * column[j + 1], cos * column[j + 1] - sin * column[j]);
        }
        let length = column[k].hypot(column[k + 1]);
        let (cos, sin) = (column[k] / length, column[k + 1] / length);
        right.push(-sin * right[k]);
        (column[k], right[k]) = (length, cos * right[k]);
        rotations.push((cos, sin));
    }
    let (residual, mut solution) = (right.pop()?.abs(), Vector::zeros(target.len()));
    for (k, column) in arnoldi.columns.iter().enumerate().rev() {
        let share = right[k] / column[k];
        right[..k].iter_mut().zip(column).for_each(|(entry, part)| *entry -= share * part);
        solution.axpy(share, &arnoldi.basis[k], 1.0);
    }
    (residual < 1e-6 * size && solution.norm().is_finite()).then_some(solution)
}

/// The largest eigenvalues by falling modulus, down to `least` at any rate, and whether they all
/// have converged. A multiple eigenvalue may be listed once.
pub(crate) fn dominant_eigenvalues(
    mut apply: impl FnMut(&Vector) -> Vector,
    start: &Vector,
    least: f64,
) -> (Vec<Complex<f64>>, bool) {
    let (mut arnoldi, mut next_look) = (Arnoldi::new(start), 14);
    loop {
        let is_open = arnoldi.grow(&mut apply);
        let order = arnoldi.columns.len();
        if is_open && order < next_look && arnoldi.has_room() {
            continue;
        }
        next_look = order * 3 / 2;
        let mut values = arnoldi.ritz_values(order);
        if !is_open || order < 4 {
            let is_whole = !is_open && !values.is_empty();
            return (values, is_whole);
        }
        let earlier = arnoldi.ritz_values(order - 3);
        let has_moved = |value: &Complex<f64>| {
            earlier.iter().all(|old| (old - value).norm() > 1e-7 * value.norm().max(0.01))
        };
        let settled = values.iter().position(has_moved).unwrap_or(0);
        let is_done = values.get(settled).is_some_and(|next| next.norm() < least);
        if is_done || !arnoldi.has_room() || values.is_empty() {
            values.truncate(settled.max(1));
            return (values, is_done);
        }
    }
}
