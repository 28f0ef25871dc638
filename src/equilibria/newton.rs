//! Newton's method, damped by the natural monotonicity test.
//!
//! Deuflhard, *Newton Methods for Nonlinear Problems*, section 3.3, in a simpler form.

use crate::expr::{Interval, Tape};
use crate::{Result, host, linear};
use nalgebra::{DMatrix, DVector};

/// Solves for the `unknowns` of `point` with the equations of the same indices; the other entries
/// stay as they are. The result is a root to within rounding, and the iterates stay inside `limits`.
pub(super) fn newton(
    values: &Tape,
    slopes: &Tape,
    unknowns: &[usize],
    mut point: Vec<f64>,
    limits: &[Interval],
) -> Result<Option<Vec<f64>>> {
    let (n, m) = (point.len(), unknowns.len());
    let residual = |point: &[f64]| {
        let values = values.eval(0.0, point, &[]);
        DVector::from_fn(m, |i, _| values[unknowns[i]])
    };
    for _ in 0..80 {
        host::check_interrupt()?;
        let (now, entries) = (residual(&point), slopes.eval(0.0, &point, &[]));
        if now.iter().all(|&value| value == 0.0) {
            return Ok(Some(point));
        }
        let matrix = DMatrix::from_fn(m, m, |i, j| entries[unknowns[i] + n * unknowns[j]]);
        // Each equation is measured against its own terms, so that units do not matter.
        let weights = matrix.abs() * DVector::from_fn(m, |j, _| point[unknowns[j]].abs());
        let size = |values: &DVector<f64>| values.zip_map(&weights, |v, w| v / (w + 1e-300)).norm();
        let Some(step) = linear::solve(matrix, now.clone())? else { return Ok(None) };
        let moved = |damping: f64| {
            let mut next = point.clone();
            for (&i, step) in unknowns.iter().zip(&step) {
                next[i] = (point[i] - damping * step).clamp(limits[i].low, limits[i].high);
            }
            next
        };
        let largest = point.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
        let is_small =
            |(&i, step): (&usize, &f64)| step.abs() <= 1e-11 * point[i].abs() + 1e-25 * largest;
        if unknowns.iter().zip(&step).all(is_small) {
            return Ok(Some(moved(1.0)));
        }
        let mut trials = (0..12).map(|halvings| moved(0.5f64.powi(halvings)));
        match trials.find(|next| size(&residual(next)) < size(&now)) {
            Some(next) => point = next,
            None => return Ok((size(&now) < 1e-14).then_some(point)),
        }
    }
    Ok(None)
}
