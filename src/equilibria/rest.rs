//! States of rest by Newton's method on the sparse Jacobian, where that may be singular.
//!
//! The matrix is shifted by the residual's size, so that the iteration converges on a curve of
//! roots too: Kelley and Keyes, SIAM J. Numer. Anal. 35 (1998) 508.

use crate::model::{Extent, SparseRates};
use crate::{Model, Result, host};

/// A residual below this share of its terms is rounding.
pub(crate) const AT_REST: f64 = 1e-13;

pub(crate) fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

#[derive(Clone)]
pub(crate) struct Rest<'a> {
    pub model: &'a Model,
    pub sparse: SparseRates<'a>,
    pub domain: Vec<Extent>,
}

impl<'a> Rest<'a> {
    pub fn new(model: &'a Model) -> Result<Self> {
        model.check_parameters()?;
        Ok(Self { model, sparse: model.sparse_rates()?, domain: model.domain()? })
    }

    /// For each state, whether its variable is zero everywhere and stays so.
    pub fn absent(&self, state: &[f64]) -> Vec<bool> {
        let n = self.model.points();
        let shaken: Vec<f64> = state
            .iter()
            .enumerate()
            .map(|(i, value)| value * (1.0 + 1e-3 * (1.0 + i as f64).sin()))
            .collect();
        let rates = self.sparse.rates(&shaken);
        state
            .chunks(n)
            .zip(rates.chunks(n))
            .flat_map(|(own, rates)| vec![peak(own) == 0.0 && peak(rates) == 0.0; n])
            .collect()
    }

    /// For each state, its variable's largest size, or else the largest of all.
    pub fn sizes(&self, state: &[f64]) -> Vec<f64> {
        let first_above_zero =
            |sizes: [f64; 3]| sizes.into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
        let (n, largest) = (self.model.points(), peak(state));
        state
            .chunks(n)
            .flat_map(|own| vec![first_above_zero([peak(own), largest, 1.0]); n])
            .collect()
    }

    /// The Jacobian's entries among the states that are present.
    pub fn slopes(&self, state: &[f64], absent: &[bool]) -> Vec<f64> {
        let entries =
            self.sparse.slopes(0.0, state).into_iter().zip(&self.sparse.pattern().entries);
        entries.map(|(value, &[i, j])| if absent[i] || absent[j] { 0.0 } else { value }).collect()
    }

    /// The largest of some rates as a share of its terms, for changes of these sizes.
    fn share(&self, rates: &[f64], slopes: &[f64], sizes: &[f64]) -> f64 {
        let terms = self.sparse.pattern().terms(slopes, sizes);
        let share = |(rate, terms): (&f64, f64)| {
            if rate.is_nan() { f64::INFINITY } else { rate.abs() / (terms + 1e-300) }
        };
        rates.iter().zip(terms).map(share).fold(0.0, f64::max)
    }

    pub fn defect(&self, state: &[f64]) -> f64 {
        self.share(&self.sparse.rates(state), &self.sparse.slopes(0.0, state), &self.sizes(state))
    }

    /// A state of rest in the domain near `guess`, in which what is absent stays so.
    pub fn solve(&self, guess: &[f64]) -> Option<Vec<f64>> {
        let (n, pattern, least) = (self.model.points(), self.sparse.pattern(), self.sizes(guess));
        let (mut state, mut absent, mut last) = (guess.to_vec(), self.absent(guess), f64::INFINITY);
        for _ in 0..80 {
            host::check_interrupt().ok()?;
            let sizes: Vec<f64> = self
                .sizes(&state)
                .iter()
                .zip(&least)
                .map(|(own, least)| own.max(1e-2 * least))
                .collect();
            let (mut rates, slopes) = (self.sparse.rates(&state), self.slopes(&state, &absent));
            rates
                .iter_mut()
                .zip(&absent)
                .filter(|(_, absent)| **absent)
                .for_each(|(rate, _)| *rate = 0.0);
            let defect = self.share(&rates, &slopes, &sizes);
            if defect <= 2.0 * f64::EPSILON || defect <= AT_REST && defect > 0.3 * last {
                return state
                    .iter()
                    .zip(&self.domain)
                    .all(|(&value, extent)| extent.contains(value))
                    .then_some(state);
            }
            last = defect;
            let relative = |values: &[f64]| {
                values
                    .iter()
                    .zip(&sizes)
                    .map(|(value, size)| value.abs() / size)
                    .fold(0.0, f64::max)
            };
            let shift = 0.05 * relative(&rates) + AT_REST * peak(&pattern.diagonal(&slopes));
            let step = pattern.factor(&slopes, shift).solve(&rates);
            step.iter().all(|part| part.is_finite()).then_some(())?;
            let damping = (0.7 / relative(&step)).min(1.0);
            for ((value, step), extent) in state.iter_mut().zip(step).zip(&self.domain) {
                *value = (*value + damping * step).max(if extent.is_density() {
                    0.01 * *value
                } else {
                    f64::NEG_INFINITY
                });
            }
            for k in (0..state.len()).step_by(n) {
                if !absent[k] && peak(&state[k..k + n]) < 1e-11 * least[k] {
                    let mut trial = state.clone();
                    trial[k..k + n].fill(0.0);
                    (state, absent) = Some(self.absent(&trial))
                        .filter(|own| own[k])
                        .map_or((state, absent), |own| (trial, own));
                }
            }
        }
        None
    }

    /// The direction that the Jacobian changes least, by inverse iteration, and whether it is a null one.
    pub fn softest(&self, state: &[f64], absent: &[bool]) -> (Vec<f64>, bool) {
        let (pattern, slopes, sizes) =
            (self.sparse.pattern(), self.slopes(state, absent), self.sizes(state));
        let factors = pattern.factor(&slopes, 1e-14 * peak(&slopes) + 1e-100);
        let start = (0..state.len())
            .map(|i| if absent[i] { 0.0 } else { sizes[i] * (0.3 + (1.0 + (i * i) as f64).sin()) });
        let direction = (0..3).fold(start.collect(), |vector: Vec<f64>, _| {
            let next = factors.solve(&vector);
            let length =
                next.iter().zip(&sizes).map(|(part, size)| part.abs() / size).fold(0.0, f64::max);
            next.into_iter().map(|part| part / length).collect()
        });
        let is_null = self.share(&pattern.times(&slopes, &direction), &slopes, &sizes) < 1e-9;
        (direction, is_null)
    }
}
