//! Sparse matrices whose entries lie near the diagonal once their rows are put in order.
//!
//! Gaussian elimination with partial pivoting: Golub and Van Loan, *Matrix Computations*, section 4.3.

use nalgebra::{ComplexField, DMatrix};

/// Where a matrix may have entries. Its values are listed in the order of `entries`.
pub(crate) struct Pattern {
    /// Pairs of a row and a column.
    pub entries: Vec<[usize; 2]>,
    /// The place of each index within the band.
    places: Vec<usize>,
    reach: usize,
}

impl Pattern {
    pub fn new(places: Vec<usize>) -> Self {
        Self { entries: Vec::new(), places, reach: 0 }
    }

    pub fn add(&mut self, row: usize, column: usize) {
        self.reach = self.reach.max(self.places[row].abs_diff(self.places[column]));
        self.entries.push([row, column]);
    }

    pub fn band_entries(&self) -> usize {
        self.places.len() * (3 * self.reach + 1)
    }

    fn row_sums(&self, values: &[f64], term: impl Fn(usize, usize, f64) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.places.len()];
        self.entries.iter().zip(values).for_each(|(&[i, j], &value)| sums[i] += term(i, j, value));
        sums
    }

    pub fn times(&self, values: &[f64], vector: &[f64]) -> Vec<f64> {
        self.row_sums(values, |_, j, value| value * vector[j])
    }

    /// The size of the terms in each row of that product.
    pub fn terms(&self, values: &[f64], vector: &[f64]) -> Vec<f64> {
        self.row_sums(
            values,
            |_, j, value| if value.is_finite() { (value * vector[j]).abs() } else { 0.0 },
        )
    }

    pub fn diagonal(&self, values: &[f64]) -> Vec<f64> {
        self.row_sums(values, |i, j, value| if i == j { value } else { 0.0 })
    }

    pub fn dense(&self, values: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.places.len(), self.places.len());
        self.entries.iter().zip(values).for_each(|(&[i, j], &value)| matrix[(i, j)] = value);
        matrix
    }

    /// The factors of `shift` times the identity, less the matrix.
    pub fn factor<T: ComplexField<RealField = f64> + Copy>(
        &self,
        values: &[f64],
        shift: T,
    ) -> BandLu<T> {
        let (n, reach) = (self.places.len(), self.reach);
        // Row `i` holds the columns from `i - reach` to `i + 2*reach`; pivoting fills the last third.
        let at = |i: usize, j: usize| 3 * reach * i + reach + j;
        let mut band = vec![T::zero(); self.band_entries()];
        (0..n).for_each(|i| band[at(i, i)] = shift);
        self.entries.iter().zip(values).for_each(|(&[i, j], &value)| {
            band[at(self.places[i], self.places[j])] -= T::from_real(value)
        });
        let (mut steps, mut last) = (Vec::with_capacity(n), 0);
        for k in 0..n {
            let below = k + 1..n.min(k + reach + 1);
            let pivot = below.clone().fold(k, |best, i| {
                if band[at(i, k)].norm1() > band[at(best, k)].norm1() { i } else { best }
            });
            last = (n - 1).min(pivot + reach).max(last);
            (k..=last).filter(|_| pivot != k).for_each(|j| band.swap(at(k, j), at(pivot, j)));
            let inverse = T::one() / band[at(k, k)];
            band[at(k, k)] = inverse;
            for i in below {
                let (above, own) = band.split_at_mut(at(i, k));
                let factor = own[0] * inverse;
                own[0] = factor;
                if !factor.is_zero() {
                    own[1..=last - k]
                        .iter_mut()
                        .zip(&above[at(k, k + 1)..])
                        .for_each(|(entry, &other)| *entry -= factor * other);
                }
            }
            steps.push([pivot, last]);
        }
        BandLu { band, steps, places: self.places.clone(), reach }
    }
}

pub(crate) struct BandLu<T> {
    /// The diagonal holds its own reciprocals.
    band: Vec<T>,
    /// For each row, the one that it was swapped with, and its last column.
    steps: Vec<[usize; 2]>,
    places: Vec<usize>,
    reach: usize,
}

impl<T: ComplexField<RealField = f64> + Copy> BandLu<T> {
    /// Not finite if the matrix is singular.
    pub fn solve(&self, vector: &[T]) -> Vec<T> {
        let (n, reach) = (vector.len(), self.reach);
        let at = |i: usize, j: usize| 3 * reach * i + reach + j;
        let mut x = vec![T::zero(); n];
        self.places.iter().zip(vector).for_each(|(&place, &value)| x[place] = value);
        for (k, &[pivot, _]) in self.steps.iter().enumerate() {
            x.swap(k, pivot);
            let own = x[k];
            (k + 1..n.min(k + reach + 1)).for_each(|i| x[i] -= self.band[at(i, k)] * own);
        }
        for (k, &[_, last]) in self.steps.iter().enumerate().rev() {
            let known = self.band[at(k, k + 1)..].iter().zip(&x[k + 1..=last]);
            x[k] = known.fold(x[k], |rest, (&entry, &value)| rest - entry * value)
                * self.band[at(k, k)];
        }
        self.places.iter().map(|&place| x[place]).collect()
    }
}
