//! What a run does where its modes or its states jump: at switches and at `when` lines.

use super::Solver;
use crate::Result;
use crate::integrate::event::EventKind;
use crate::integrate::field::TINY;
use crate::integrate::piece::{STRIDE, polynomial};
use crate::integrate::{failure, vanishing};

/// This many events within a billionth of the time mean that they never end.
const EVENT_BURST: usize = 1000;
/// Events that come ever faster are given up on once this many are still to come.
const MOST_EVENTS_TO_COME: f64 = 1e6;
/// An exit within this share of a step that changes no mode is only the step's rounding.
const AT_ONCE: f64 = 1e-9;

impl Solver<'_> {
    /// Moves to a time within the last step at which a mode stops holding.
    pub(super) fn switch_at(&mut self, t: f64, step: f64) -> Result<()> {
        let fraction = (t - self.now.t) / step;
        for (value, numbers) in self.now.state.iter_mut().zip(self.attempt.numbers.chunks(STRIDE)) {
            *value = polynomial(numbers, fraction);
        }
        self.now.t = t;
        // A step that switches keep cutting short must not grow without bound.
        self.control.step = self.control.step.min(step);
        self.count_event()?;
        let state = self.state();
        let modes = self.field.values.clone();
        let met = self.regions.cross(&mut self.field, t, &state)?;
        // Where an orbit leaves a surface tangentially, the rounding of a long step mimics a return.
        if fraction < AT_ONCE && modes == self.field.values {
            self.control.step = 1e-3 * step;
        }
        for (i, value) in state.into_iter().enumerate() {
            if self.field.is_density[i] && value < 0.0 {
                self.now.state[i] = 0.0;
            }
        }
        self.apply_resets(&met)?;
        vanishing::review_logarithms(&mut self.field, &mut self.now);
        self.refresh()
    }

    fn count_event(&mut self) -> Result<()> {
        let (t, (count, since)) = (self.now.t, self.burst);
        if count == EVENT_BURST {
            let (duration, first) = (t - since, *self.first_burst.get_or_insert(t - since));
            let to_come = EVENT_BURST as f64 * (self.end - t) / duration;
            if duration <= 1e-9 * t.abs()
                || duration < 0.05 * first && to_come > MOST_EVENTS_TO_COME
            {
                return Err(failure::endless_events(t));
            }
        }
        self.burst = if count == EVENT_BURST { (0, t) } else { (count + 1, since) };
        Ok(())
    }

    pub(super) fn test_conditions(&self) -> Vec<bool> {
        let values = self.field.eval(&self.field.flow.conditions, self.now.t, &self.state());
        values.into_iter().map(|value| value > 0.0 && self.field.direction > 0.0).collect()
    }

    /// Applies each `when` line whose condition has just become true, and those that this sets off.
    pub(super) fn apply_resets(&mut self, met: &[usize]) -> Result<()> {
        let (t, model) = (self.now.t, self.model);
        // Each condition as the flow left it, until a line that waits for a jump has fired.
        let mut before_jumps: Vec<Option<bool>> = Vec::new();
        let mut met = met.to_vec();
        loop {
            let holding = self.test_conditions();
            if before_jumps.is_empty() {
                before_jumps.extend(holding.iter().copied().map(Some));
            }
            let is_due = |&k: &usize| match model.system.resets[k].is_for_jumps {
                true => before_jumps[k].take_if(|held| *held != holding[k]).is_some(),
                false => holding[k] && !self.conditions[k],
            };
            let due: Vec<usize> = (0..holding.len()).filter(is_due).collect();
            self.conditions = holding;
            if due.is_empty() {
                return Ok(());
            }
            self.count_event()?;
            let before = self.state();
            for k in due {
                let reset = &model.system.resets[k];
                let old = self.state();
                let values = self.field.eval(&self.field.flow.resets[k], t, &old);
                self.record(EventKind::Reset, &reset.text);
                for (&i, value) in reset.states.iter().zip(values) {
                    let (name, is_density) = (&model.states()[i], self.field.is_density[i]);
                    if !value.is_finite() || is_density && value < 0.0 {
                        return Err(failure::bad_reset(t, &reset.text, name, value));
                    }
                    self.reset_state(i, value, k, &old);
                    if is_density && old[i] > 0.0 && value == 0.0 {
                        self.record(EventKind::Extinction, name);
                    }
                }
            }
            let state = self.state();
            // A surface that a reset has left must not count as met in the next round.
            let [old, new] = [&before, &state].map(|own| self.field.surfaces(t, own));
            met.retain(|&k| old[k] == new[k]);
            self.regions.restart(&mut self.field, t, &state, Some((&before, &met)))?;
        }
    }

    /// Sets a state. One that is too small to write keeps its logarithm if the reset only scales it.
    fn reset_state(&mut self, i: usize, value: f64, reset: usize, old: &[f64]) {
        let Some(k) = self.field.logarithmic.iter().position(|&(k, _)| k == i) else {
            self.now.state[i] = value;
            return;
        };
        let (mut probe, sign) = (old.to_vec(), self.field.logarithmic[k].1);
        probe[i] = sign * TINY;
        let place = self.model.system.resets[reset].states.iter().position(|&state| state == i);
        let values = self.field.eval(&self.field.flow.resets[reset], self.now.t, &probe);
        let factor = place.map_or(1.0, |place| values[place] / probe[i]);
        if factor > 0.0 && factor < 1e30 {
            self.now.state[i] += factor.ln();
        } else {
            self.field.logarithmic.remove(k);
            self.now.state[i] = value;
        }
    }
}
