//! The explicit method: Dormand and Prince's pair of order 8, with its interpolant of order 7.
//!
//! Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*, section II.10; the
//! stiffness estimate is from volume II, section IV.2.

use super::dop853_tableau::{A, C, D, E3, E5, END_STAGE, STAGES, for_stages};
use super::piece::{STRIDE, TERMS, polynomial, polynomial_slope};
use super::stepper::{Attempt, Point, Problem, worst};

/// Fractions of the step at which the interpolant's defect is measured.
const CHECK_POINTS: [f64; 2] = [0.15, 0.55];
/// A defect keeps its sign for about this share of a step, and so adds up to that much error.
const DEFECT_SHARE: f64 = 0.3;
/// The interpolant's weights run into the hundreds, and magnify the rounding of the rates so much.
const ROUNDING_GAIN: f64 = 200.0;
/// So do those of the error estimate. Without room for that, noise in a rate shortens every step.
const ESTIMATE_GAIN: f64 = 8.0;

/// The error estimate shrinks with the eighth power of the step.
pub(super) fn error_root(error: f64) -> f64 {
    error.sqrt().sqrt().sqrt()
}

pub(super) struct Dop853 {
    /// The slopes of one state lie together, so that each weighted sum is one dot product.
    slopes: Vec<[f64; STAGES]>,
    input: Vec<f64>,
    output: Vec<f64>,
}

/// Inlined with constant weights, it leaves out the zeros among them.
#[inline(always)]
fn dot(weights: &[f64], slopes: &[f64; STAGES]) -> f64 {
    let mut sum = -0.0;
    for_stages!(k in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 => if k < weights.len() && weights[k] != 0.0 { sum += weights[k] * slopes[k]; });
    sum
}

impl Dop853 {
    pub fn new(n: usize) -> Self {
        Self { slopes: vec![[0.0; STAGES]; n], input: vec![0.0; n], output: vec![0.0; n] }
    }

    #[inline(always)]
    fn stage(&mut self, problem: &mut impl Problem, from: &Point, h: f64, stage: usize) {
        // Only the last term has to wait for the stage before.
        let (earlier, last) = (&A[stage][..stage - 1], h * A[stage][stage - 1]);
        for ((input, slopes), start) in self.input.iter_mut().zip(&self.slopes).zip(&from.state) {
            *input = match stage {
                END_STAGE => start + h * dot(A[stage], slopes),
                _ => start + (h * dot(earlier, slopes) + last * slopes[stage - 1]),
            };
        }
        problem.rates(from.t + C[stage] * h, &self.input, &mut self.output);
        self.slopes.iter_mut().zip(&self.output).for_each(|(slopes, &rate)| slopes[stage] = rate);
    }

    pub fn attempt(&mut self, problem: &mut impl Problem, from: &Point, h: f64, out: &mut Attempt) {
        self.slopes.iter_mut().zip(&from.rates).for_each(|(slopes, &rate)| slopes[0] = rate);
        for_stages!(stage in 1 2 3 4 5 6 7 8 9 10 11 12 => self.stage(problem, from, h, stage));
        out.end.t = from.t + h;
        out.end.state.copy_from_slice(&self.input);
        out.end.rates.copy_from_slice(&self.output);

        let [mut fifth, mut third, mut rate_gap, mut state_gap] = [0.0; 4];
        for (i, slopes) in self.slopes.iter().enumerate() {
            let weight = problem.allowance(i, from, &out.end, ESTIMATE_GAIN * h).recip();
            fifth = worst(fifth, (h * dot(&E5, slopes) * weight).abs());
            third = worst(third, (h * dot(&E3, slopes) * weight).abs());
            // The last two stages are both at the end of the step: they give a difference quotient.
            let apart = dot(A[END_STAGE], slopes) - dot(A[END_STAGE - 1], slopes);
            rate_gap =
                worst(rate_gap, ((slopes[END_STAGE] - slopes[END_STAGE - 1]) * weight).abs());
            state_gap = worst(state_gap, (apart * weight).abs());
        }
        out.error =
            if fifth == 0.0 { 0.0 } else { fifth / (1.0 + 0.01 * (third / fifth).powi(2)).sqrt() };
        out.stiffness = if state_gap > 0.0 { rate_gap / state_gap } else { 0.0 };
        if out.error <= 1.0 {
            self.interpolate(problem, from, h, out);
            self.check_interpolant(problem, from, h, out);
        }
    }

    fn interpolate(&mut self, problem: &mut impl Problem, from: &Point, h: f64, out: &mut Attempt) {
        for_stages!(stage in 13 14 15 => self.stage(problem, from, h, stage));
        for (i, (slopes, p)) in
            self.slopes.iter().zip(out.numbers.chunks_exact_mut(STRIDE)).enumerate()
        {
            let change = h * dot(A[END_STAGE], slopes);
            let (first, last) = (h * slopes[0], h * slopes[END_STAGE]);
            let [f1, f2] = [first - change, 2.0 * change - first - last];
            let [f3, f4, f5, f6] = [
                h * dot(&D[0], slopes),
                h * dot(&D[1], slopes),
                h * dot(&D[2], slopes),
                h * dot(&D[3], slopes),
            ];
            // y0 + s(change + (1-s)(f1 + s(f2 + (1-s)(f3 + s(f4 + (1-s)(f5 + s f6)))))), expanded.
            p[..TERMS].copy_from_slice(&[
                from.state[i],
                first,
                f2 + f3 - f1,
                f4 + f5 - f2 - 2.0 * f3,
                f3 + f6 - 2.0 * f4 - 3.0 * f5,
                f4 + 3.0 * (f5 - f6),
                3.0 * f6 - f5,
                -f6,
            ]);
        }
    }

    /// The pair's own estimate says nothing of the interpolant, and now and then far too little of
    /// the step. The defect covers both: Enright, SIAM J. Numer. Anal. 26 (1989) 588.
    fn check_interpolant(
        &mut self,
        problem: &mut impl Problem,
        from: &Point,
        h: f64,
        out: &mut Attempt,
    ) {
        for fraction in CHECK_POINTS {
            for (input, numbers) in self.input.iter_mut().zip(out.numbers.chunks_exact(STRIDE)) {
                *input = polynomial(numbers, fraction);
            }
            problem.rates(from.t + fraction * h, &self.input, &mut self.output);
            for (i, numbers) in out.numbers.chunks_exact(STRIDE).enumerate() {
                let defect = polynomial_slope(numbers, fraction) - h * self.output[i];
                let allowed = problem.allowance(i, from, &out.end, ROUNDING_GAIN * h);
                out.error = worst(out.error, DEFECT_SHARE * defect.abs() / allowed);
            }
        }
    }
}
