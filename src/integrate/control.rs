//! Chooses the method and the length of each step.
//!
//! The explicit method hands over when stability rather than accuracy limits its steps, and takes
//! over again when that ends, as in Petzold, SIAM J. Sci. Stat. Comput. 4 (1983) 136.

use super::dop853::{self, Dop853};
use super::radau::{self, Radau};
use super::stepper::{Attempt, Point, Problem};
use crate::Result;

/// The explicit method is stable up to about 6, but loses accuracy on stiff parts well before.
const STIFF_ABOVE: f64 = 2.0;
const MILD_BELOW: f64 = 1.0;
/// Steps in favour of the other method before it takes over. It doubles at each return.
const FIRST_PATIENCE: u32 = 15;

pub(super) struct Control {
    explicit: Dop853,
    implicit: Radau,
    pub is_stiff: bool,
    pub step: f64,
    votes: u32,
    patience: u32,
    just_rejected: bool,
}

impl Control {
    pub fn new(start: &Point, span: f64) -> Self {
        let time_scales =
            start.state.iter().zip(&start.rates).map(|(value, rate)| (value / rate).abs());
        let step = 0.01 * time_scales.filter(|&scale| scale > 0.0).fold(0.01 * span, f64::min);
        let n = start.state.len();
        Self {
            explicit: Dop853::new(n),
            implicit: Radau::new(n),
            is_stiff: false,
            step,
            votes: 0,
            patience: FIRST_PATIENCE,
            just_rejected: false,
        }
    }

    pub fn attempt(
        &mut self,
        problem: &mut impl Problem,
        from: &Point,
        h: f64,
        out: &mut Attempt,
    ) -> Result<()> {
        if self.is_stiff {
            return self.implicit.attempt(problem, from, h, out);
        }
        self.explicit.attempt(problem, from, h, out);
        Ok(())
    }

    /// Whether the last steps showed no sign of stiffness.
    pub fn is_mild(&self) -> bool {
        !self.is_stiff && self.votes == 0
    }

    fn growth(&self, error: f64) -> f64 {
        let root = if self.is_stiff {
            error.powf(1.0 / radau::ERROR_ORDER)
        } else {
            dop853::error_root(error)
        };
        (0.85 / root).clamp(0.2, 6.0)
    }

    /// `error` is NaN, or at most 1, where the step failed for another reason than its error.
    pub fn reject(&mut self, h: f64, error: f64) {
        self.step = h * if error > 1.0 { self.growth(error) } else { 0.4 };
        self.just_rejected = true;
    }

    pub fn accept(&mut self, h: f64, attempt: &Attempt) {
        let largest = if self.just_rejected { 1.0 } else { f64::INFINITY };
        self.step = h * self.growth(attempt.error).min(largest);
        self.just_rejected = false;
        let other_is_better = match self.is_stiff {
            true => attempt.stiffness < MILD_BELOW,
            false => attempt.stiffness > STIFF_ABOVE,
        };
        self.votes = if other_is_better { self.votes + 1 } else { self.votes.saturating_sub(1) };
        if self.votes >= if self.is_stiff { FIRST_PATIENCE } else { self.patience } {
            self.change_method();
        }
    }

    pub fn change_method(&mut self) {
        if self.is_stiff {
            self.patience = (2 * self.patience).min(16 * FIRST_PATIENCE);
        }
        self.is_stiff = !self.is_stiff;
        self.votes = 0;
    }
}
