//! The order of each method and of its interpolant, observed by halving a fixed step.

use super::control::Control;
use super::dop853_tableau::{A, C};
use super::piece::{STRIDE, polynomial};
use super::stepper::{Attempt, Point, Problem};
use crate::Result;

/// Nonlinear, coupled and forced, with the solution x = 1/(1 + t^2), y = atan(t).
struct Witch {
    allowance: f64,
}

fn exact(t: f64) -> [f64; 2] {
    [1.0 / (1.0 + t * t), t.atan()]
}

impl Problem for Witch {
    fn rates(&mut self, t: f64, state: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[-2.0 * t * state[0].powi(2) + state[1] - t.atan(), state[0]]);
    }

    fn jacobian(&mut self, t: f64, state: &[f64]) -> Result<super::stepper::Slopes<'_>> {
        Ok(super::stepper::Slopes::Dense(nalgebra::DMatrix::from_vec(
            2,
            2,
            vec![-4.0 * t * state[0], 1.0, 1.0, 0.0],
        )))
    }

    fn allowance(&self, _: usize, _: &Point, _: &Point, _: f64) -> f64 {
        self.allowance
    }
}

/// One step from the exact solution: the error at its end, the largest within it, and the estimate.
fn errors(stiff: bool, t: f64, h: f64) -> [f64; 3] {
    // The implicit method iterates to its allowance; the explicit one interpolates only within it.
    let mut problem = Witch { allowance: if stiff { 1e-13 } else { 1.0 } };
    let mut from = Point { t, state: exact(t).to_vec(), rates: vec![0.0; 2] };
    problem.rates(from.t, &from.state, &mut from.rates);
    let (mut control, mut attempt) = (Control::new(&from, 1.0), Attempt::new(&from));
    control.is_stiff = stiff;
    control.attempt(&mut problem, &from, h, &mut attempt).unwrap();
    let gap = |fraction: f64, [x, y]: [f64; 2]| {
        let [true_x, true_y] = exact(from.t + fraction * h);
        (x - true_x).hypot(y - true_y)
    };
    let within = (1..20).map(|k| f64::from(k) / 20.0).map(|fraction| {
        gap(fraction, [0, 1].map(|i| polynomial(&attempt.numbers[i * STRIDE..], fraction)))
    });
    let end = gap(1.0, [attempt.end.state[0], attempt.end.state[1]]);
    [end, within.fold(0.0, f64::max), attempt.error * problem.allowance]
}

/// The largest errors over many starts, since at any one the leading term may vanish.
fn worst_errors(stiff: bool, h: f64) -> [f64; 3] {
    let all = (-40..40).map(|k| errors(stiff, f64::from(k) / 40.0, h));
    all.fold([0.0; 3], |worst, next| std::array::from_fn(|k| worst[k].max(next[k])))
}

/// A method of order p has a local error of order p + 1.
fn observed_order(stiff: bool, which: usize, h: f64) -> f64 {
    (worst_errors(stiff, h)[which] / worst_errors(stiff, h / 2.0)[which]).log2() - 1.0
}

#[test]
fn the_explicit_method_has_order_eight_and_its_interpolant_seven() {
    let [step, interpolant] = [0, 1].map(|which| observed_order(false, which, 0.12));
    assert!((step - 8.0).abs() < 0.5, "{step}");
    assert!((interpolant - 7.0).abs() < 0.5, "{interpolant}");
}

#[test]
fn the_implicit_method_has_order_nine_and_its_interpolant_five() {
    let (step, interpolant) = (observed_order(true, 0, 0.2), observed_order(true, 1, 0.04));
    assert!((step - 9.0).abs() < 0.5, "{step}");
    assert!((interpolant - 5.0).abs() < 0.5, "{interpolant}");
}

#[test]
fn the_estimates_cover_the_interpolants() {
    for (stiff, h) in [(true, 0.2), (true, 0.05), (false, 0.2), (false, 0.1)] {
        let [_, within, estimate] = worst_errors(stiff, h);
        assert!(within < estimate && estimate < 10.0 * within, "{within} against {estimate}");
    }
}

#[test]
fn each_row_of_the_explicit_tableau_sums_to_its_node() {
    for (row, node) in A.iter().zip(C) {
        assert!((row.iter().sum::<f64>() - node).abs() < 1e-14);
    }
}
