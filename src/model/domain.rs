//! The states that a model allows, at its present parameter values.

use super::Model;
use crate::{Error, Result, number};

/// The allowed values of one state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub low: f64,
    pub high: f64,
    /// Whether the lower and the upper end are left out.
    pub strict: [bool; 2],
}

impl Extent {
    pub fn contains(self, value: f64) -> bool {
        (self.low < value || self.low == value && !self.strict[0])
            && (value < self.high || value == self.high && !self.strict[1])
    }

    /// Whether the state is a density, which can die out but not turn negative.
    pub fn is_density(self) -> bool {
        self.low == 0.0
    }
}

impl Model {
    pub(crate) fn domain(&self) -> Result<Vec<Extent>> {
        let limits = &self.system.limits;
        let nodes: Vec<_> = limits.iter().flatten().flatten().map(|limit| limit.value).collect();
        let mut values = self.values_of(&nodes).into_iter();
        let extent = |(name, limits): (&String, &[Option<super::system::Limit>; 2])| {
            let [low, high] = limits.map(|limit| limit.and_then(|_| values.next()));
            let (low, high) = (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY));
            if low < high {
                let strict = limits.map(|limit| limit.is_some_and(|limit| limit.strict));
                return Ok(Extent { low, high, strict });
            }
            let (low, high) = (number::exact(low), number::exact(high));
            Err(Error::input(format!(
                "the domain of `{name}`, {low} to {high}, is reversed or empty"
            )))
        };
        self.states().iter().zip(limits).map(extent).collect()
    }

    /// Refuses a state of the wrong length, or with an entry that is not finite.
    pub(crate) fn check_state(&self, state: &[f64]) -> Result<()> {
        let names = self.states();
        if let Some(grid) = self.grid().filter(|_| state.len() != names.len()) {
            let (given, variables) =
                (number::count(state.len(), "value", "values"), number::list(&grid.variables));
            return Err(Error::input(format!(
                "the state has {given}; it needs one for each of {variables}, or {} for their {} nodes each",
                names.len(),
                grid.points
            )));
        } else if state.len() != names.len() {
            return Err(Error::input(format!(
                "the state has {}, but the model has {}: {}",
                number::count(state.len(), "value", "values"),
                number::count(names.len(), "variable", "variables"),
                number::list(names),
            )));
        }
        match names.iter().zip(state).find(|(_, value)| !value.is_finite()) {
            Some((name, value)) => {
                Err(Error::input(format!("`{name}` is {value} in the state; it must be finite")))
            }
            None => Ok(()),
        }
    }
}
