//! The linear system `u' = A u + sum of B u(t - delay)`, and its characteristic matrix.

use super::C64;
use crate::linear;
use crate::model::Lag;
use nalgebra::DMatrix;

#[derive(Clone)]
pub(crate) struct Linearisation {
    pub present: DMatrix<f64>,
    /// Distinct positive delays, the longest first, each with its matrix.
    pub delayed: Vec<(f64, DMatrix<f64>)>,
}

impl Linearisation {
    /// `slopes` has a column for each state, and then one for each lag.
    pub fn new(slopes: &DMatrix<f64>, lags: &[Lag<f64>]) -> Self {
        let n = slopes.nrows();
        let mut system = Self { present: slopes.columns(0, n).into(), delayed: Vec::new() };
        for (k, &Lag { state, delay }) in lags.iter().enumerate() {
            if delay > 0.0 && system.delayed.iter().all(|(known, _)| *known != delay) {
                system.delayed.push((delay, DMatrix::zeros(n, n)));
            }
            let own = system.delayed.iter_mut().find(|(known, _)| *known == delay);
            let matrix = own.map_or(&mut system.present, |(_, matrix)| matrix);
            matrix.column_mut(state).axpy(1.0, &slopes.column(n + k), 1.0);
        }
        system.delayed.sort_by(|a, b| b.0.total_cmp(&a.0));
        system
    }

    pub fn order(&self) -> usize {
        self.present.nrows()
    }

    pub fn is_finite(&self) -> bool {
        self.sizes(0.0).iter().all(|size| size.is_finite())
    }

    pub(super) fn longest_delay(&self) -> f64 {
        self.delayed.first().map_or(0.0, |(delay, _)| *delay)
    }

    /// The system of some of the states, without the delays that play no part in it.
    pub fn select(&self, states: &[usize]) -> Self {
        let mut part = self.map(|matrix| matrix.select_rows(states).select_columns(states));
        part.delayed.retain(|(_, matrix)| matrix.iter().any(|&entry| entry != 0.0));
        part
    }

    fn map(&self, change: impl Fn(&DMatrix<f64>) -> DMatrix<f64>) -> Self {
        let delayed = self.delayed.iter().map(|(delay, matrix)| (*delay, change(matrix))).collect();
        Self { present: change(&self.present), delayed }
    }

    /// Bounds on the entries' sizes, for roots with this real part.
    pub(super) fn sizes(&self, real_part: f64) -> DMatrix<f64> {
        let add = |sum, (delay, matrix): &(f64, DMatrix<f64>)| {
            sum + matrix.abs() * (-real_part * delay).exp()
        };
        self.delayed.iter().fold(self.present.abs(), add)
    }

    /// The same roots, in units that give the entries like sizes at this real part.
    pub(super) fn balanced(&self, real_part: f64) -> Self {
        let units = linear::balance(&mut self.sizes(real_part));
        self.map(|matrix| matrix.map_with_location(|i, j, entry| entry * units[j] / units[i]))
    }

    /// The system with `exp(-z*delay)` frozen: `z` is a root if it is an eigenvalue of this matrix.
    pub fn frozen(&self, z: C64) -> DMatrix<C64> {
        let add = |sum, (delay, matrix): &(f64, DMatrix<f64>)| {
            sum + matrix.map(|entry| (-z * delay).exp() * entry)
        };
        self.delayed.iter().fold(self.present.map(C64::from), add)
    }

    /// The characteristic matrix.
    pub fn matrix(&self, z: C64) -> DMatrix<C64> {
        DMatrix::from_diagonal_element(self.order(), self.order(), z) - self.frozen(z)
    }

    /// The derivative of the characteristic matrix.
    pub fn slope(&self, z: C64) -> DMatrix<C64> {
        let add = |sum, (delay, matrix): &(f64, DMatrix<f64>)| {
            sum + matrix.map(|entry| (-z * delay).exp() * (entry * delay))
        };
        self.delayed.iter().fold(DMatrix::identity(self.order(), self.order()), add)
    }
}

/// The inverse of the characteristic matrix. It is taken at thousands of points, mostly of order
/// three or less, so it is computed in place: allocation would cost more than the arithmetic.
pub(super) struct Resolvent<'a> {
    pub system: &'a Linearisation,
    /// By columns.
    pub inverse: Vec<C64>,
    /// `exp(-z*delay)` for each delay.
    pub factors: Vec<C64>,
    swaps: Vec<usize>,
}

impl<'a> Resolvent<'a> {
    pub fn new(system: &'a Linearisation) -> Self {
        let (n, zero) = (system.order(), C64::default());
        Self {
            system,
            inverse: vec![zero; n * n],
            factors: vec![zero; system.delayed.len()],
            swaps: vec![0; n],
        }
    }

    /// Inverts by Gauss and Jordan's method, and gives a number with the determinant's argument.
    /// That is zero at a root, and NaN after an overflow.
    pub fn invert(&mut self, z: C64) -> C64 {
        let (n, entries) = (self.system.order(), &mut self.inverse[..]);
        entries
            .iter_mut()
            .zip(self.system.present.as_slice())
            .for_each(|(own, a)| *own = (-a).into());
        (0..n).for_each(|i| entries[i * n + i] += z);
        for ((delay, matrix), factor) in self.system.delayed.iter().zip(&mut self.factors) {
            *factor = (-z * delay).exp();
            entries.iter_mut().zip(matrix.as_slice()).for_each(|(own, b)| *own -= *factor * b);
        }
        let mut direction = C64::from(1.0);
        for k in 0..n {
            let size = |j: usize| entries[j * n + k].l1_norm();
            let best = (k + 1..n).fold(k, |best, j| if size(j) > size(best) { j } else { best });
            let (pivot, length) = (entries[best * n + k], size(best));
            if length == 0.0 {
                return 0.0.into();
            }
            self.swaps[k] = best;
            (0..n).for_each(|i| entries.swap(k * n + i, best * n + i));
            let unit = pivot / length;
            direction *= if best == k { unit } else { -unit };
            let reciprocal = unit.inv() / length;
            entries[k * n + k] = 1.0.into();
            entries[k * n..][..n].iter_mut().for_each(|entry| *entry *= reciprocal);
            for j in (0..n).filter(|&j| j != k) {
                let factor = std::mem::take(&mut entries[j * n + k]);
                (0..n).for_each(|i| entries[j * n + i] -= factor * entries[k * n + i]);
            }
        }
        for (k, &other) in self.swaps.iter().enumerate().rev() {
            (0..n).for_each(|j| entries.swap(j * n + k, j * n + other));
        }
        direction
    }

    /// The determinant over its derivative, which is Newton's step and is zero at a root.
    pub fn newton_step(&mut self, z: C64) -> C64 {
        if self.invert(z) == 0.0.into() {
            return 0.0.into();
        }
        let n = self.system.order();
        let mut trace: C64 = (0..n).map(|i| self.inverse[i * n + i]).sum();
        for ((delay, matrix), factor) in self.system.delayed.iter().zip(&self.factors) {
            let terms = matrix.as_slice().iter().enumerate().filter(|(_, entry)| **entry != 0.0);
            let own: C64 = terms.map(|(k, entry)| self.inverse[k % n * n + k / n] * entry).sum();
            trace += own * factor * delay;
        }
        trace.finv()
    }

    /// The Frobenius norm of the inverse times a matrix.
    pub fn norm_times(&self, matrix: &DMatrix<f64>) -> f64 {
        let (n, mut sum) = (self.system.order(), 0.0);
        for column in matrix.as_slice().chunks_exact(n).filter(|own| own.iter().any(|&b| b != 0.0))
        {
            for i in 0..n {
                let terms = column.iter().enumerate().map(|(k, b)| self.inverse[k * n + i] * b);
                sum += terms.sum::<C64>().norm_sqr();
            }
        }
        sum.sqrt()
    }
}
