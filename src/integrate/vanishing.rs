//! States that approach zero: extinction in finite time, and values too small for an `f64`.

use super::event::EventKind;
use super::field::{Field, SMALLEST, TINY};
use super::piece::{STRIDE, polynomial};
use super::stepper::{Attempt, Point, Problem};

/// A state returns from its logarithm above this, and a step may not carry it far beyond.
const RETURN_SIZE: f64 = 1e-90;
const LARGEST_LOGARITHMIC: f64 = 1e-40;

/// Whether a step keeps every density non-negative, and every logarithmic state negligible.
pub(super) fn is_admissible(field: &Field, from: &Point, attempt: &mut Attempt) -> bool {
    for i in 0..from.state.len() {
        let numbers = &attempt.numbers[i * STRIDE..];
        let mut inner = (1..=8).map(|k| polynomial(numbers, f64::from(k) / 8.0));
        if field.logarithmic.iter().any(|&(k, _)| k == i) {
            if inner.any(|logarithm| logarithm > LARGEST_LOGARITHMIC.ln()) {
                return false;
            }
        } else if field.is_density[i] && from.state[i] > 0.0 {
            // Only a state that changes by about its own size can dip below zero on the way.
            let may_dip =
                numbers[1..STRIDE - 1].iter().map(|term| term.abs()).sum::<f64>() >= numbers[0];
            if attempt.end.state[i] <= 0.0 || may_dip && inner.any(|value| value < 0.0) {
                return false;
            }
        } else if field.is_density[i] && attempt.end.state[i] < 0.0 {
            if -attempt.end.state[i] > field.allowance(i, from, &attempt.end, 0.0) {
                return false;
            }
            attempt.end.state[i] = 0.0;
        }
    }
    true
}

/// Whether the rate of state `i` is proportional to that state when it is very small. A density
/// may depend on other very small states too, if only their ratios matter.
fn is_proportional(field: &mut Field, at: &Point, i: usize) -> bool {
    const SMALL: f64 = 1e-60;
    let state = field.with_probes(at.t, &at.state);
    let together = field.is_density[i];
    let is_own_lag =
        |k: usize| k.checked_sub(at.state.len()).is_some_and(|lag| field.past.lags[lag].state == i);
    let shrinks = |&k: &usize| k == i || (together || is_own_lag(k)) && state[k].abs() < SMALL;
    let shrunk: Vec<(usize, f64)> =
        (0..state.len()).filter(shrinks).map(|k| (k, 1e-10 * state[k])).collect();
    let [far, near] = [&[][..], &shrunk].map(|changes| field.rates_with(at.t, &state, changes)[i]);
    (far - 1e10 * near).abs() <= 1e-9 * far.abs()
}

/// Whether a falling density reaches zero within the last digits of time. It must fall like a
/// power below 1 of itself: an exponential decay never arrives, however fast it is.
fn arrives(field: &mut Field, at: &Point, i: usize, time_left: f64) -> bool {
    const SHRINK: f64 = 1e-30;
    if !(0.0..=2000.0 * f64::EPSILON * at.t.abs()).contains(&time_left) {
        return false;
    }
    let state = field.with_probes(at.t, &at.state);
    let [close, closer] = [SHRINK, SHRINK * SHRINK]
        .map(|share| field.rates_with(at.t, &state, &[(i, share * state[i])])[i]);
    (closer / close).ln() / SHRINK.ln() < 0.99
}

/// Deals with each state that has come too close to zero to be followed as it is. Returns whether
/// `at` changed, and calls `record` for the changes that a user must hear of.
pub(super) fn settle(
    field: &mut Field,
    at: &mut Point,
    mut record: impl FnMut(EventKind, usize),
) -> bool {
    let mut changed = false;
    for i in 0..at.state.len() {
        let (value, rate) = (at.state[i], at.rates[i]);
        if let Some(k) = field.logarithmic.iter().position(|&(k, _)| k == i) {
            if value > RETURN_SIZE.ln() {
                at.state[i] = field.logarithmic.remove(k).1 * value.exp();
            } else if field.is_density[i] && arrives(field, at, i, -1.0 / rate) {
                field.logarithmic.remove(k);
                at.state[i] = 0.0;
                record(EventKind::Extinction, i);
            } else {
                continue;
            }
        } else if value == 0.0 || rate == 0.0 || (value > 0.0) == (rate > 0.0) {
            continue;
        } else if field.is_density[i] && arrives(field, at, i, -value / rate) {
            at.state[i] = 0.0;
            record(EventKind::Extinction, i);
        } else if value.abs() >= TINY {
            continue;
        } else if is_proportional(field, at, i) {
            field.logarithmic.push((i, value.signum()));
            at.state[i] = value.abs().ln();
        } else if value.abs() >= SMALLEST {
            continue;
        } else {
            at.state[i] = 0.0;
            record(EventKind::Underflow, i);
        }
        changed = true;
    }
    changed
}

/// After a switch, gives up the logarithm of each state that something else now feeds.
pub(super) fn review_logarithms(field: &mut Field, at: &mut Point) {
    let (state, mut kept) = (field.actual(&at.state), field.logarithmic.clone());
    kept.retain(|&(i, _)| is_proportional(field, at, i));
    for (i, _) in field.logarithmic.iter().filter(|entry| !kept.contains(entry)) {
        at.state[*i] = state[*i];
    }
    field.logarithmic = kept;
}
