//! The Jacobian at a state, or the reason why there is none.

use super::{Extent, Lag, Model};
use crate::expr::{Graph, Id, Input, Interval, Scalar, Tape};
use crate::{Error, ErrorKind, Result, host};
use nalgebra::DMatrix;

/// The derivatives of `rates` by the first `columns` states, one column after another.
pub(crate) fn jacobian_entries(graph: &mut Graph, rates: &[Id], columns: usize) -> Result<Vec<Id>> {
    let mut entries = Vec::new();
    for j in 0..columns {
        host::check_interrupt()?;
        entries.extend(graph.derivative(rates, Input::State(j)));
    }
    Ok(entries)
}

pub(crate) struct Jacobian<'a> {
    model: &'a Model,
    domain: Vec<Extent>,
    /// Without their delays.
    pub rates: Tape,
    /// The state that each column belongs to: the states themselves, and then the lags.
    columns: Vec<usize>,
    delayed_rates: Tape,
    entries: Tape,
}

impl<'a> Jacobian<'a> {
    /// Each of the `lags` gets a column of its own; other delays are left out.
    pub fn new(model: &'a Model, lags: &[Lag<Id>]) -> Result<Self> {
        model.check_parameters()?;
        let (mut graph, n) = (model.system.graph.clone(), model.states().len());
        let delayed = graph.with_lags(&model.system.delayed_rates, lags, n);
        let (mut graph, mut rates) =
            graph.specialise(&[&model.system.rates[..], &delayed].concat(), &model.values);
        let (delayed, columns) =
            (rates.split_off(n), (0..n).chain(lags.iter().map(|lag| lag.state)).collect());
        let entries = jacobian_entries(&mut graph, &delayed, n + lags.len())?;
        if graph.inputs(&entries).contains(&Input::Time) {
            let message = "the Jacobian depends on t; `jacobian` needs an autonomous model";
            return Err(Error::new(ErrorKind::NotApplicable, message));
        }
        let [rates, delayed_rates, entries] =
            [rates, delayed, entries].map(|roots| Tape::new(&graph, &roots));
        Ok(Self { model, domain: model.domain()?, rates, columns, delayed_rates, entries })
    }

    /// The matrix at `state`, and how far each entry may be off if the true state is anywhere in
    /// `enclosure`. The error is the reason why there is no Jacobian.
    pub fn at(&self, state: &[f64], enclosure: &[Interval]) -> Result<[DMatrix<f64>; 2], String> {
        let (n, names) = (state.len(), self.model.states());
        let entry = |k: usize| {
            format!("the derivative of {}' by `{}`", names[k % n], names[self.columns[k / n]])
        };
        let rates = with_limits(&self.rates, state);
        if let Some(i) = rates.iter().position(|rate| !rate.is_finite()) {
            return Err(format!("the rate of `{}` is undefined", names[i]));
        }
        let entries =
            with_limits(&self.entries, &self.columns.iter().map(|&j| state[j]).collect::<Vec<_>>());
        if let Some(k) = entries.iter().position(|entry| !entry.is_finite()) {
            let fault = if entries[k].is_nan() { "does not exist" } else { "is infinite" };
            return Err(format!("{} {fault}", entry(k)));
        }
        let widen = |&j: &usize| {
            let (side, extent) = (enclosure[j], self.domain[j]);
            let [low, high] = [side.low - 1e-300, side.high + 1e-300];
            Interval::new(low.next_down().max(extent.low.min(side.low)), high.next_up())
        };
        let around: Vec<Interval> = self.columns.iter().map(widen).collect();
        let [rate_bounds, bounds] = [&self.delayed_rates, &self.entries]
            .map(|tape| tape.eval(Interval::constant(0.0), &around, &[]));
        let jumps = |bounds: &Interval| {
            !bounds.continuous
                && bounds.is_bounded()
                && bounds.width() > 1e-6 * bounds.magnitude() + 1e-12
        };
        if let Some(i) = rate_bounds.iter().position(jumps) {
            return Err(format!("the rate of `{}` jumps", names[i]));
        }
        if let Some(k) = bounds.iter().position(jumps) {
            return Err(format!("{} jumps", entry(k)));
        }
        let doubt =
            bounds.iter().map(|bounds| if bounds.is_bounded() { bounds.width() } else { 0.0 });
        let width = self.columns.len();
        Ok([DMatrix::from_vec(n, width, entries), DMatrix::from_iterator(n, width, doubt)])
    }

    /// The matrix at a state that a user gave.
    pub fn at_point(&self, state: &[f64]) -> Result<DMatrix<f64>> {
        self.model.check_state(state)?;
        let point: Vec<Interval> = state.iter().map(|&value| Interval::constant(value)).collect();
        let [matrix, _] = self.at(state, &point).map_err(|fault| {
            let message =
                format!("the model is not linearisable at {}: {fault}", self.model.describe(state));
            Error::new(ErrorKind::NotApplicable, message)
        })?;
        Ok(matrix)
    }
}

/// A tape's values. One that is undefined only in form, as `x*ln(x)` is at zero, is replaced by its
/// limit if that is the same from several directions.
pub(crate) fn with_limits(tape: &Tape, state: &[f64]) -> Vec<f64> {
    let mut values = tape.eval(0.0, state, &[]);
    if values.iter().any(|value| value.is_nan()) {
        // With two zeros, one must be able to outrun any root of the other.
        let least = if state.iter().filter(|&&x| x == 0.0).count() > 1 { 1e-250 } else { 1e-130 };
        let approaches = [[1e-100, 1e-100], [1e-45, least], [least, 1e-45]].map(|sizes| {
            let mut sizes = sizes.into_iter().cycle();
            let near = |&x: &f64| if x == 0.0 { sizes.next().unwrap_or(x) } else { x };
            tape.eval(0.0, &state.iter().map(near).collect::<Vec<_>>(), &[])
        });
        for (k, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            let first = approaches[0][k];
            if approaches.iter().all(|near| near[k].abs() < 1e-20) {
                *value = 0.0;
            } else if approaches.iter().all(|near| (near[k] - first).abs() <= 1e-12 * first.abs()) {
                *value = first;
            }
        }
    }
    values
}

impl Model {
    /// The exact Jacobian matrix at a state: row `i` holds the derivatives of the `i`-th rate.
    ///
    /// A delayed state counts as the present one; [`characteristic`](Self::characteristic) keeps them apart.
    /// Where a derivative is infinite or jumps, the error says "not linearisable".
    pub fn jacobian(&self, state: impl AsRef<[f64]>) -> Result<DMatrix<f64>> {
        self.need_at_most(1200, "jacobian")?;
        Jacobian::new(self, &[])?.at_point(&self.spread(state.as_ref()))
    }
}
