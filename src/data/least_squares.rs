//! The least sum of squares of any residuals, and the errors of its place.
//!
//! The search is MINPACK's Levenberg-Marquardt method, from the crate of that name.

use crate::host;
use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt, TerminationReason};
use nalgebra::{DMatrix, DVector, Dyn, Owned};

/// Central differences at this share of a value balance their own error and the solver's.
const DIFFERENCE: f64 = 1e-5;
/// A direction with less than this share of the strongest one's effect is not told by the data.
const UNSEEN: f64 = 1e-7;

/// `None` where the model cannot be run.
pub(super) type Residuals<'a> = &'a dyn Fn(&[f64]) -> Option<Vec<f64>>;

pub(super) struct Search<'a> {
    residuals: Residuals<'a>,
    pub place: DVector<f64>,
    /// The size of each unknown, for when it is near zero.
    sizes: DVector<f64>,
    /// They stand in for those of a failed run, so that the search steps back.
    penalty: DVector<f64>,
    pub has_converged: bool,
}

impl<'a> Search<'a> {
    /// `None` if the model cannot be run at the start.
    pub fn from(start: &[f64], residuals: Residuals<'a>) -> Option<Self> {
        let first = DVector::from(residuals(start)?);
        let place = DVector::from_column_slice(start);
        let sizes = place.map(|value| if value == 0.0 { 1e-2 } else { 1e-2 * value.abs() });
        let penalty = first.map(|_| 1e3 * first.amax() + 1.0);
        let search = Self { residuals, place, sizes, penalty, has_converged: true };
        if start.is_empty() {
            return Some(search);
        }
        let method = LevenbergMarquardt::new()
            .with_ftol(1e-12)
            .with_xtol(1e-10)
            .with_stepbound(0.3)
            .with_patience(60);
        let (search, report) = method.minimize(search);
        let has_converged = report.termination.was_successful()
            || matches!(report.termination, TerminationReason::NoImprovementPossible(_));
        Some(Self { has_converged, ..search })
    }

    pub fn sum_of_squares(&self) -> f64 {
        self.residuals().map_or(f64::INFINITY, |values| values.norm_squared())
    }

    /// The covariance of the unknowns for residuals of variance 1; infinite for those that the data
    /// do not determine. Then whether the sum is level here, as it is unless an edge stopped the search.
    pub fn spread(&self) -> Option<(DMatrix<f64>, bool)> {
        let count = self.place.len();
        if count == 0 {
            return Some((DMatrix::zeros(0, 0), true));
        }
        let (mut slopes, residuals) = (self.jacobian()?, self.residuals()?);
        let lengths: Vec<f64> =
            slopes.column_iter().map(|column| column.norm().max(1e-300)).collect();
        slopes.column_iter_mut().zip(&lengths).for_each(|(mut column, length)| column /= *length);
        let is_level = (slopes.transpose() * &residuals).amax()
            <= 1e-2 * residuals.norm() + 1e-8 * self.penalty.amax();
        let parts = slopes.try_svd(false, true, f64::EPSILON, 10_000)?;
        let (strengths, directions) = (parts.singular_values, parts.v_t?);
        let term = |k: usize, i: usize, j: usize| match directions[(k, i)] * directions[(k, j)] {
            share if strengths[k] > UNSEEN * strengths.max() => {
                share / strengths[k].powi(2) / lengths[i] / lengths[j]
            }
            share => {
                if share.abs() > 1e-6 {
                    f64::INFINITY
                } else {
                    0.0
                }
            }
        };
        Some((
            DMatrix::from_fn(count, count, |i, j| (0..count).map(|k| term(k, i, j)).sum()),
            is_level,
        ))
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Search<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, place: &DVector<f64>) {
        self.place.copy_from(place);
    }

    fn params(&self) -> DVector<f64> {
        self.place.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        host::check_interrupt().ok()?;
        Some((self.residuals)(self.place.as_slice()).map_or(self.penalty.clone(), DVector::from))
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let column = |k: usize| {
            let step = DIFFERENCE * self.place[k].abs().max(self.sizes[k]);
            let at = |shift: f64| {
                let mut place = self.place.clone();
                place[k] += shift;
                (self.residuals)(place.as_slice()).map(|values| (shift, DVector::from(values)))
            };
            // At the edge of what can be run, one side must do.
            let [above, below] = [step, -step].map(|shift| at(shift).or_else(|| at(0.0)));
            let ((high, above), (low, below)) = (above?, below?);
            (high > low).then(|| (above - below) / (high - low))
        };
        Some(DMatrix::from_columns(&(0..self.place.len()).map(column).collect::<Option<Vec<_>>>()?))
    }
}
