//! The dense output that all steppers share: one polynomial per state and step.

use crate::expr::{Interval, Scalar, Unary};
use serde::{Deserialize, Serialize};

/// Coefficients of a polynomial in the fraction of the step, the constant first.
pub(super) const TERMS: usize = 8;
/// Numbers stored per state: the coefficients, then 0, or the sign of a state whose logarithm
/// the polynomial gives.
pub(super) const STRIDE: usize = TERMS + 1;

/// The solution over one step. An event may end its use before the step ends.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    pub start: f64,
    pub step: f64,
    pub(super) numbers: &'a [f64],
}

/// By Estrin's scheme, whose products need not wait for each other. The large term is added last.
#[inline]
pub(super) fn polynomial(coefficients: &[f64], fraction: f64) -> f64 {
    let (c, square) = (&coefficients[..TERMS], fraction * fraction);
    let low = c[1] * fraction + square * (c[2] + c[3] * fraction);
    let high = (c[4] + c[5] * fraction) + square * (c[6] + c[7] * fraction);
    c[0] + (low + square * square * high)
}

/// The derivative of [`polynomial`] by the fraction.
pub(super) fn polynomial_slope(coefficients: &[f64], fraction: f64) -> f64 {
    (1..TERMS).rev().fold(0.0, |sum, k| sum * fraction + k as f64 * coefficients[k])
}

impl Piece<'_> {
    #[inline]
    pub fn value(self, state: usize, t: f64) -> f64 {
        let (numbers, fraction) =
            (&self.numbers[state * STRIDE..][..STRIDE], (t - self.start) / self.step);
        match numbers[TERMS] {
            0.0 => polynomial(numbers, fraction),
            sign => sign * polynomial(numbers, fraction).exp(),
        }
    }

    pub(super) fn is_logarithmic(self, state: usize) -> bool {
        self.numbers[state * STRIDE + TERMS] != 0.0
    }

    /// The logarithm of a state's size, which survives where the value underflows.
    pub(super) fn logarithm(self, state: usize, t: f64) -> f64 {
        let followed = polynomial(&self.numbers[state * STRIDE..], (t - self.start) / self.step);
        if self.is_logarithmic(state) { followed } else { followed.abs().ln() }
    }

    pub fn slope(self, state: usize, t: f64) -> f64 {
        let numbers = &self.numbers[state * STRIDE..];
        let slope = polynomial_slope(numbers, (t - self.start) / self.step) / self.step;
        if numbers[TERMS] == 0.0 { slope } else { slope * self.value(state, t) }
    }

    pub fn state_into(self, t: f64, state: &mut [f64]) {
        state.iter_mut().enumerate().for_each(|(i, value)| *value = self.value(i, t));
    }

    /// Bounds on the states over a range of times, by the mean value form.
    pub(super) fn enclose(self, times: Interval) -> Vec<Interval> {
        let [low, high] = [times.low, times.high].map(|t| (t - self.start) / self.step);
        let fractions = Interval::new(low, high);
        let one = |numbers: &[f64]| {
            let slope = (1..TERMS).rev().fold(Interval::constant(0.0), |sum, k| {
                sum * fractions + Interval::constant(k as f64 * numbers[k])
            });
            let ends =
                [low, high].map(|fraction| Interval::constant(polynomial(numbers, fraction)));
            let range = if slope.low >= 0.0 || slope.high <= 0.0 {
                ends[0].hull(ends[1])
            } else {
                ends[0] + slope * Interval::new(0.0, high - low)
            };
            match numbers[TERMS] {
                0.0 => range,
                sign => Interval::constant(sign) * range.unary(Unary::Exp),
            }
        };
        self.numbers.chunks_exact(STRIDE).map(one).collect()
    }
}

pub(crate) struct Turn {
    pub value: f64,
    pub is_peak: bool,
}

/// The pieces of a whole run, in order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Pieces {
    #[serde(with = "crate::lossless")]
    pub starts: Vec<f64>,
    #[serde(with = "crate::lossless")]
    steps: Vec<f64>,
    #[serde(with = "crate::lossless")]
    numbers: Vec<f64>,
}

impl Pieces {
    pub fn len(&self) -> usize {
        self.starts.len()
    }

    pub(super) fn bytes(&self) -> usize {
        (2 * self.len() + self.numbers.len()) * size_of::<f64>()
    }

    pub(super) fn push(&mut self, piece: Piece) {
        self.starts.push(piece.start);
        self.steps.push(piece.step);
        self.numbers.extend_from_slice(piece.numbers);
    }

    pub fn get(&self, k: usize) -> Piece<'_> {
        self.of_width(k, self.numbers.len() / (STRIDE * self.len()))
    }

    /// As [`Self::get`], without its division.
    #[inline]
    pub(super) fn of_width(&self, k: usize, states: usize) -> Piece<'_> {
        let width = states * STRIDE;
        Piece {
            start: self.starts[k],
            step: self.steps[k],
            numbers: &self.numbers[k * width..][..width],
        }
    }

    /// Drops the pieces that end before `t`, once they are the greater part, and counts them.
    pub(super) fn forget_before(&mut self, t: f64) -> usize {
        if self.starts.get(self.len() / 2 + 16).is_none_or(|&start| start > t) {
            return 0;
        }
        let (count, width) = (self.index_at(t), self.numbers.len() / self.len());
        self.starts.drain(..count);
        self.steps.drain(..count);
        self.numbers.drain(..count * width);
        count
    }

    /// The peaks and troughs of a state, from the piece `first` to the start of the last one.
    pub fn turning_points(&self, state: usize, first: usize) -> impl Iterator<Item = Turn> {
        const PARTS: u8 = 4;
        let ends = self.starts.windows(2).enumerate().skip(first);
        let parts = ends.flat_map(|(k, ends)| {
            (1..=PARTS).map(move |j| (k, ends, f64::from(j) / f64::from(PARTS)))
        });
        let mut was_rising = None;
        parts.filter_map(move |(k, ends, share)| {
            let (piece, length) = (self.get(k), ends[1] - ends[0]);
            let (end, is_rising) = (ends[0] + share * length, |t: f64| piece.slope(state, t) > 0.0);
            let is_peak =
                was_rising.replace(is_rising(end)).filter(|&before| before != is_rising(end))?;
            let time = crate::search::bisect(end - length / f64::from(PARTS), end, |t| {
                is_rising(t) != is_peak
            });
            Some(Turn { value: piece.value(state, time), is_peak })
        })
    }

    /// The last piece that starts at or before `t`.
    pub fn index_at(&self, t: f64) -> usize {
        self.starts.partition_point(|&start| start <= t).saturating_sub(1)
    }

    /// The end of the last step, allowing for the rounding of its length.
    pub fn reach(&self) -> f64 {
        let last = self.get(self.len() - 1);
        (last.start + 1.000001 * last.step).next_up()
    }

    /// Whether pieces read from a file fit together, for a model with this many states.
    pub fn is_whole(&self, states: usize) -> bool {
        self.len() > 0
            && self.steps.len() == self.len()
            && self.numbers.len() == self.len() * states * STRIDE
            && self.starts.is_sorted()
            && self.steps.iter().all(|&step| step > 0.0)
            && [&self.starts, &self.steps, &self.numbers]
                .into_iter()
                .flatten()
                .all(|x| x.is_finite())
    }
}
