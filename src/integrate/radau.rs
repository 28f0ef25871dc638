//! The implicit method for stiff stretches: Radau IIA of order 9, with simplified Newton steps.
//!
//! Hairer and Wanner, *Solving Ordinary Differential Equations II*, section IV.8. The error is
//! estimated from the collocation polynomial's defect between the nodes, filtered as theirs is, so
//! that the dense output meets the tolerance too.

use super::piece::{STRIDE, TERMS, polynomial, polynomial_slope};
use super::radau_tableau::{NODES, STAGES, TABLEAU};
use super::stepper::{Attempt, Point, Problem, Slopes, worst};
use crate::band::BandLu;
use crate::linear::{ComplexLu, spectral_radius};
use crate::{Result, host};
use nalgebra::{Complex, DMatrix, DVector};

/// The error estimate shrinks with this power of the step.
pub(super) const ERROR_ORDER: f64 = 6.0;
const MOST_ITERATIONS: usize = 12;
/// Newton's method stops when what is left is this share of the allowed error.
const NEWTON_SHARE: f64 = 0.01;
/// Fractions of the step, between nodes, at which the defect is near its largest.
const CHECK_POINTS: [f64; 2] = [0.15, 0.43];

pub(super) struct Radau {
    /// The Jacobian's.
    diagonal: Vec<f64>,
    /// The change of each state (rows) at each node (columns).
    changes: DMatrix<f64>,
    slopes: DMatrix<f64>,
    allowed: Vec<f64>,
    input: Vec<f64>,
    output: Vec<f64>,
}

impl Radau {
    pub fn new(n: usize) -> Self {
        let (stages, vector) = (DMatrix::zeros(n, STAGES), vec![0.0; n]);
        Self {
            diagonal: Vec::new(),
            changes: stages.clone(),
            slopes: stages,
            allowed: vector.clone(),
            input: vector.clone(),
            output: vector,
        }
    }

    pub fn attempt(
        &mut self,
        problem: &mut impl Problem,
        from: &Point,
        h: f64,
        out: &mut Attempt,
    ) -> Result<()> {
        let slopes = problem.jacobian(from.t, &from.state)?;
        let factors = TABLEAU
            .eigenpairs
            .iter()
            .map(|pair| slopes.factor(pair.value / h))
            .collect::<Result<Vec<_>>>()?;
        let fastest;
        (self.diagonal, fastest) = slopes.diagonal_and_radius();
        out.end.t = from.t + h;
        out.stiffness = h * fastest;
        out.error = f64::NAN;
        if self.collocate(problem, from, h, &factors, out)? {
            self.estimate_error(problem, from, h, &factors[0], out);
        }
        Ok(())
    }

    /// Solves for the changes at the nodes, and says whether Newton's method converged.
    fn collocate(
        &mut self,
        problem: &mut impl Problem,
        from: &Point,
        h: f64,
        factors: &[Factors],
        out: &mut Attempt,
    ) -> Result<bool> {
        let n = from.state.len();
        self.changes.fill(0.0);
        let mut last_size = f64::INFINITY;
        for iteration in 0..MOST_ITERATIONS {
            host::check_interrupt()?;
            for (j, node) in NODES.into_iter().enumerate() {
                (0..n).for_each(|i| self.input[i] = from.state[i] + self.changes[(i, j)]);
                problem.rates(from.t + node * h, &self.input, &mut self.output);
                self.slopes.column_mut(j).copy_from_slice(&self.output);
            }
            let residual = &self.slopes - &self.changes * TABLEAU.to_slopes.transpose() / h;
            let mut update = DMatrix::zeros(n, STAGES);
            for (pair, factor) in TABLEAU.eigenpairs.iter().zip(factors) {
                let project = |i, _| (0..STAGES).map(|j| pair.left[j] * residual[(i, j)]).sum();
                let part = factor.solve(DVector::from_fn(n, project));
                update += DMatrix::from_fn(n, STAGES, |i, j| (part[i] * pair.right[j]).re);
            }
            // Rounding in the solves must not move a state that rests at zero.
            for i in (0..n).filter(|&i| from.state[i] == 0.0) {
                if self.slopes.row(i).iter().all(|&slope| slope == 0.0) {
                    update.set_row(i, &-self.changes.row(i));
                }
            }
            self.changes += &update;
            (0..n).for_each(|i| out.end.state[i] = from.state[i] + self.changes[(i, STAGES - 1)]);
            out.end.rates.copy_from_slice(&self.output);
            let mut size = 0.0;
            for i in 0..n {
                let memory = h.min(self.diagonal[i].abs().recip());
                self.allowed[i] = problem.allowance(i, from, &out.end, memory);
                size = update.row(i).iter().fold(size, |a, b| worst(a, b.abs() / self.allowed[i]));
            }
            let contraction = size / last_size;
            let stalled = iteration > 1 && contraction > 0.9;
            if iteration > 0 && size < NEWTON_SHARE || stalled && size < 1.0 {
                return Ok(true);
            }
            if stalled || !size.is_finite() {
                break;
            }
            last_size = size;
        }
        Ok(false)
    }

    fn estimate_error(
        &mut self,
        problem: &mut impl Problem,
        from: &Point,
        h: f64,
        filter: &Factors,
        out: &mut Attempt,
    ) {
        let coefficients = &self.changes * TABLEAU.to_coefficients.transpose();
        for (i, numbers) in out.numbers.chunks_exact_mut(STRIDE).enumerate() {
            numbers[..TERMS].fill(0.0);
            numbers[0] = from.state[i];
            (0..STAGES).for_each(|k| numbers[k + 1] = coefficients[(i, k)]);
        }
        problem.rates(out.end.t, &out.end.state, &mut out.end.rates);
        out.error = if out.end.rates.iter().all(|rate| rate.is_finite()) { 0.0 } else { f64::NAN };
        for fraction in CHECK_POINTS {
            for (input, numbers) in self.input.iter_mut().zip(out.numbers.chunks_exact(STRIDE)) {
                *input = polynomial(numbers, fraction);
            }
            problem.rates(from.t + fraction * h, &self.input, &mut self.output);
            let defect = DVector::from_fn(self.input.len(), |i, _| {
                Complex::from(
                    polynomial_slope(&out.numbers[i * STRIDE..], fraction) / h - self.output[i],
                )
            });
            for (i, error) in filter.solve(defect).iter().enumerate() {
                let rests =
                    from.state[i] == 0.0 && out.end.state[i] == 0.0 && self.output[i] == 0.0;
                if !rests {
                    out.error = worst(out.error, error.re.abs() / self.allowed[i]);
                }
            }
        }
    }
}

/// Of a number times the identity, less the Jacobian.
enum Factors {
    Dense(ComplexLu),
    Banded(BandLu<Complex<f64>>),
}

impl Factors {
    fn solve(&self, vector: DVector<Complex<f64>>) -> DVector<Complex<f64>> {
        match self {
            Self::Dense(factors) => factors.solve(vector),
            Self::Banded(factors) => factors.solve(vector.as_slice()).into(),
        }
    }
}

impl Slopes<'_> {
    fn factor(&self, shift: Complex<f64>) -> Result<Factors> {
        match self {
            Self::Dense(slopes) => {
                let mut matrix = slopes.map(|entry| Complex::from(-entry));
                (0..slopes.nrows()).for_each(|i| matrix[(i, i)] += shift);
                ComplexLu::new(matrix).map(Factors::Dense)
            }
            Self::Sparse(pattern, values) => Ok(Factors::Banded(pattern.factor(values, shift))),
        }
    }

    /// The second is a rough size of the largest eigenvalue. Diffusion's is twice its diagonal.
    fn diagonal_and_radius(&self) -> (Vec<f64>, f64) {
        match self {
            Self::Dense(slopes) => (slopes.diagonal().data.into(), spectral_radius(slopes)),
            Self::Sparse(pattern, values) => {
                let diagonal = pattern.diagonal(values);
                let largest = diagonal.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
                (diagonal, 2.0 * largest)
            }
        }
    }
}
