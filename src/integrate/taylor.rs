//! The method for long, smooth runs: a Taylor series, which gives its own step and is never repeated.
//!
//! The series is cut down to the degree of a piece by Lanczos's economisation (*Applied Analysis*,
//! chapter VII), with Chebyshev's nodes stretched so that the ends of the step stay exact.

use super::field::{Field, TINY};
use super::piece::{STRIDE, TERMS, polynomial};
use super::stepper::{Attempt, Point, Problem, worst};
use crate::expr::Program;
use crate::model::Flow;
use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

const ORDER: usize = Flow::SERIES_ORDER;
/// The number of terms for which a piece has no room.
const SURPLUS: usize = ORDER + 1 - TERMS;
/// The last two terms, with these weights, stand for all that follow them.
const TAIL: [f64; 2] = [0.5, 2.0];
const FASTEST_GROWTH: f64 = 2.0;

/// What stands in for each surplus power of the fraction.
struct Economy {
    /// Polynomials of a piece's degree.
    substitutes: [[f64; TERMS]; SURPLUS],
    /// The error that a term of size 1 brings.
    errors: [f64; SURPLUS],
}

static ECONOMY: LazyLock<Economy> = LazyLock::new(|| {
    let chebyshev = |j: usize| (PI * (2 * j + 1) as f64 / (2 * TERMS) as f64).cos();
    // The polynomial with the nodes as its roots.
    let mut nodal = [0.0; TERMS + 1];
    nodal[0] = 1.0;
    for node in (0..TERMS).map(|j| 0.5 - 0.5 * chebyshev(j) / chebyshev(0)) {
        nodal = from_fn(|k| if k == 0 { 0.0 } else { nodal[k - 1] } - node * nodal[k]);
    }
    let mut power: [f64; TERMS] = from_fn(|k| f64::from(k == TERMS - 1));
    let substitutes: [_; SURPLUS] = from_fn(|_| {
        power = from_fn(|k| if k == 0 { 0.0 } else { power[k - 1] - power[TERMS - 1] * nodal[k] });
        power
    });
    let errors = from_fn(|j| {
        let gap = |s: f64| (s.powi((TERMS + j) as i32) - polynomial(&substitutes[j], s)).abs();
        let tail = (j + TAIL.len()).checked_sub(SURPLUS).map_or(0.0, |k| TAIL[k]);
        (0..200).map(|k| gap(f64::from(k) / 200.0)).fold(0.0, f64::max) + tail
    });
    Economy { substitutes, errors }
});

pub(super) struct Taylor<'a> {
    series: &'a Program,
    economy: &'static Economy,
    /// For each state, its terms after the constant one.
    terms: Vec<[f64; ORDER]>,
    /// The slope of each state's series at the end of the step.
    slopes: Vec<f64>,
    work: Vec<f64>,
}

impl<'a> Taylor<'a> {
    pub fn new(series: &'a Program, n: usize) -> Self {
        let (terms, slopes) = (vec![[0.0; ORDER]; n], vec![0.0; n]);
        Self { series, economy: &ECONOMY, terms, slopes, work: Vec::new() }
    }

    /// The share of the step of the terms that keeps to the tolerance. It is NaN or zero if a state
    /// needs the care of the other methods.
    fn allowed_share(&self, state: &[f64], tolerance: f64) -> f64 {
        let mut error = 0.0;
        for (terms, &value) in self.terms.iter().zip(state) {
            let surplus = terms[ORDER - SURPLUS..].iter().zip(&self.economy.errors);
            let bound: f64 = surplus.map(|(term, weight)| term.abs() * weight).sum();
            if (TINY..1.0 / TINY).contains(&value.abs()) {
                error = worst(error, bound * (tolerance * value.abs()).recip());
            } else if value != 0.0 || terms.iter().any(|&term| term != 0.0) {
                return f64::NAN;
            }
        }
        // The error is a sum of powers of the step, from the 8th to at most the 16th.
        let root = error.sqrt().sqrt().sqrt();
        if error < 1.0 { root.sqrt().recip().min(FASTEST_GROWTH) } else { root.recip() }
    }

    /// Takes a step of about the length `guess` that ends before `stop`, and gives its length.
    /// `None` where the series cannot be trusted.
    pub fn step(
        &mut self,
        field: &mut Field,
        from: &Point,
        [guess, stop]: [f64; 2],
        out: &mut Attempt,
    ) -> Option<f64> {
        let terms = self.terms.as_flattened_mut();
        self.series.eval_into(guess, &from.state, &field.values, &mut self.work, terms);
        let end = from.t + guess * self.allowed_share(&from.state, field.tolerance);
        let h = end - from.t;
        if !(end < stop && h > 1e4 * f64::EPSILON * end.abs()) {
            return None;
        }
        let mut powers = [h * guess.recip(); ORDER];
        for k in 1..ORDER {
            powers[k] = powers[k / 2] * powers[(k - 1) / 2];
        }
        for (i, numbers) in out.numbers.chunks_exact_mut(STRIDE).enumerate() {
            let terms: [f64; ORDER] = from_fn(|k| self.terms[i][k] * powers[k]);
            let pairs = terms.chunks_exact(2).rev();
            out.end.state[i] = from.state[i] + pairs.map(|pair| pair[0] + pair[1]).sum::<f64>();
            self.slopes[i] = (0..ORDER).map(|k| (k + 1) as f64 * terms[k]).sum();
            let mut piece: [f64; TERMS] =
                from_fn(|k| if k == 0 { from.state[i] } else { terms[k - 1] });
            for (term, substitute) in terms[TERMS - 1..].iter().zip(&self.economy.substitutes) {
                piece = from_fn(|k| piece[k] + term * substitute[k]);
            }
            numbers[..TERMS].copy_from_slice(&piece);
            numbers[TERMS] = 0.0;
        }
        out.end.t = end;
        field.rates(end, &out.end.state, &mut out.end.rates);
        // Small last terms do not prove that the next are small; the defect at the end shows those.
        let is_true = |i: usize| {
            let defect = self.slopes[i] - h * out.end.rates[i];
            defect.abs() <= ORDER as f64 * field.tolerance * from.state[i].abs()
        };
        (0..from.state.len()).all(is_true).then_some(h)
    }
}
