//! The times at which a derivative of a delay equation's solution jumps, for steps to end on.
//!
//! A jump comes back after each delay, one derivative higher: Bellen and Zennaro, *Numerical
//! Methods for Delay Differential Equations*, section 2.1.

use super::past::Past;
use std::collections::VecDeque;

/// A jump in a higher derivative than this does not disturb the steppers.
const HIGHEST_ORDER: u8 = 8;
/// Many delays breed a great many jumps. Past this number, step control is left to find the mild ones.
const MOST_WAITING: usize = 2000;

/// Each time to come, in order, with the lowest derivative that jumps there.
#[derive(Default)]
pub(super) struct Echoes(VecDeque<(f64, u8)>);

impl Echoes {
    /// Those of the start, and of the history's own jumps.
    pub fn new(past: &Past, start: f64) -> Self {
        let mut echoes = Self::default();
        past.jumps.iter().chain([&start]).for_each(|&t| echoes.announce(past, t, 0));
        echoes.0.retain(|&(time, _)| time > start + past.rounding(start));
        echoes
    }

    /// Notes that the derivative of this order jumps at `t`; order 0 is the state itself.
    pub fn announce(&mut self, past: &Past, t: f64, order: u8) {
        if order >= HIGHEST_ORDER || order > 0 && self.0.len() > MOST_WAITING {
            return;
        }
        for lag in &past.lags {
            let (time, rounding) = (t + lag.delay, past.rounding(t + lag.delay));
            let place = self.0.partition_point(|&(known, _)| known < time - rounding);
            match self.0.get_mut(place) {
                _ if lag.delay <= rounding => {}
                Some((known, own)) if *known <= time + rounding => *own = (order + 1).min(*own),
                _ => self.0.insert(place, (time, order + 1)),
            }
        }
    }

    pub fn next(&self) -> f64 {
        self.0.front().map_or(f64::INFINITY, |&(time, _)| time)
    }

    /// Passes on the jumps up to `t`, and says whether the rates themselves jump there.
    pub fn reach(&mut self, past: &Past, t: f64) -> bool {
        let mut rates_jump = false;
        while let Some((time, order)) =
            self.0.pop_front_if(|(time, _)| *time <= t + past.rounding(t))
        {
            rates_jump |= order == 1;
            self.announce(past, time, order);
        }
        rates_jump
    }
}
