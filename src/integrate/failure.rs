//! Says why a run could not go on.

use crate::{Error, ErrorKind, Model, number};

fn failure(kind: ErrorKind, t: f64, message: String) -> Error {
    Error::new(kind, message).at_time(t)
}

pub(super) fn blow_up(model: &Model, t: f64, state: &[f64], i: usize) -> Error {
    let (name, time, state) = (&model.states()[i], number::short(t), model.describe(state));
    let message = format!(
        "the solution blows up: `{name}` grows without bound near t = {time} ({state}); \
         check the signs in its equation, or end the run before then"
    );
    failure(ErrorKind::BlowUp, t, message)
}

pub(super) fn undefined_rate(model: &Model, t: f64, state: &[f64], i: usize) -> Error {
    let (name, time, state) = (&model.states()[i], number::short(t), model.describe(state));
    let message = format!(
        "the rate of `{name}` is undefined (NaN or infinite) at t = {time}, where {state}; look for a \
         division by zero, or a root or logarithm of a negative number. Declare a density with `{name} >= 0`"
    );
    failure(ErrorKind::Undecided, t, message)
}

/// The step has shrunk to the last digits of time. `tried` are the rates at the end of the last try.
pub(super) fn collapse(
    model: &Model,
    t: f64,
    state: &[f64],
    rates: &[f64],
    tried: &[f64],
) -> Error {
    let explodes = |&i: &usize| {
        let doubling_time = state[i] / rates[i];
        doubling_time > 0.0 && doubling_time < 1e-9 * t.abs() && state[i].abs() > 1.0
            || state[i].abs() > 1e100
    };
    if let Some(i) =
        (0..state.len()).filter(explodes).max_by(|&i, &j| state[i].abs().total_cmp(&state[j].abs()))
    {
        return blow_up(model, t, state, i);
    }
    if let Some(i) = tried.iter().position(|rate| !rate.is_finite()) {
        return undefined_rate(model, t, state, i);
    }
    let message = format!(
        "undecided: the step size fell to nothing at t = {}, where {} and the rates are {}; \
         the equations seem to be singular there",
        number::short(t),
        model.describe(state),
        number::point(&rates[..rates.len().min(12)]),
    );
    failure(ErrorKind::Undecided, t, message)
}

pub(super) fn endless_events(t: f64) -> Error {
    let message = format!(
        "undecided: switches or resets pile up without end at t = {}; \
         smooth a switch on which the orbit closes in, or make each reset move away from its condition",
        number::short(t)
    );
    failure(ErrorKind::Undecided, t, message)
}

pub(super) fn bad_reset(t: f64, condition: &str, name: &str, value: f64) -> Error {
    let (time, value) = (number::short(t), number::short(value));
    let message = format!(
        "at t = {time} the event `{condition}` sets `{name}` to {value}, outside its domain"
    );
    failure(ErrorKind::Input, t, message)
}

pub(super) fn too_long(t: f64, steps: usize, bytes: usize) -> Error {
    let message = format!(
        "the run reached its limit of {} MB at t = {}, after {steps} steps; \
         shorten it, or loosen the tolerance",
        bytes / 1_000_000,
        number::short(t)
    );
    failure(ErrorKind::Limit, t, message)
}
