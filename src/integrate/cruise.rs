//! Stretches of Taylor steps, with none of the solver's checks for events between them.
//!
//! Ordinary steps before each stretch look for stiffness, and take over wherever a series fails.

use super::field::Field;
use super::piece::Piece;
use super::stepper::{Attempt, Point};
use super::taylor::Taylor;
use super::vanishing;

const STRETCH: usize = 512;
const FIRST_PAUSE: usize = 32;
const SHORTEST_PAUSE: usize = 3;
/// With fewer steps than this to go, compiling the series costs more than it saves.
const WORTH_COMPILING: f64 = 4000.0;

pub(super) struct Cruise<'a> {
    taylor: Option<Taylor<'a>>,
    /// The ordinary steps between stretches. It doubles after each stretch that did not pay.
    pause: usize,
    /// The ordinary steps of this pause so far, and the time of its start.
    waited: usize,
    since: f64,
}

impl<'a> Cruise<'a> {
    pub fn new(t: f64) -> Self {
        Self { taylor: None, pause: FIRST_PAUSE, waited: 0, since: t }
    }

    pub fn restart_pause(&mut self, t: f64) {
        (self.waited, self.since) = (0, t);
    }

    /// To be called after each plain step. If a stretch is due, it moves `now` towards `stop`
    /// and gives the length of its last step.
    pub fn run(
        &mut self,
        field: &mut Field<'a>,
        now: &mut Point,
        attempt: &mut Attempt,
        stop: f64,
    ) -> Option<f64> {
        self.waited += 1;
        if self.waited < self.pause {
            return None;
        }
        let (start, ordinary) = (now.t, (now.t - self.since) / self.waited as f64);
        self.restart_pause(start);
        if self.taylor.is_none() && stop - start >= WORTH_COMPILING * ordinary {
            self.taylor = Some(Taylor::new(field.flow.series()?, now.state.len()));
        }
        let (taylor, mut last, mut count) = (self.taylor.as_mut()?, ordinary, 0);
        while count < STRETCH
            && let Some(step) = taylor.step(field, now, [last, stop], attempt)
            && vanishing::is_admissible(field, now, attempt)
        {
            field.past.push(Piece { start: now.t, step, numbers: &attempt.numbers });
            std::mem::swap(now, &mut attempt.end);
            (last, count) = (step, count + 1);
        }
        let has_paid = now.t - start > 0.25 * ordinary * count.max(FIRST_PAUSE) as f64;
        self.pause = if has_paid { SHORTEST_PAUSE } else { 2 * self.pause };
        self.restart_pause(now.t);
        (count > 0).then_some(last)
    }
}
