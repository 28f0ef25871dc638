//! A model with some parameters set free, as further variables after the states.

use super::{Lag, Model};
use crate::expr::{Binary, Graph, Id, Input, Node, Unary};
use crate::{Error, ErrorKind, Result};

pub(crate) struct Freed {
    pub graph: Graph,
    /// Without their delays.
    pub rates: Vec<Id>,
    /// The delays that are not fixed at zero. In `delayed_rates` they follow the parameters.
    pub lags: Vec<Lag<Id>>,
    pub delayed_rates: Vec<Id>,
    /// For each bound of the domain: its state, and a formula that is positive on its inner side.
    pub margins: Vec<(usize, Id)>,
}

impl Model {
    /// Refuses a model that `analysis`, which needs derivatives everywhere, cannot treat.
    pub(crate) fn with_free(&self, names: &[&str], analysis: &str) -> Result<Freed> {
        self.need_at_most(60, analysis)?;
        self.autonomous(analysis)?;
        let (system, n) = (&self.system, self.states().len());
        let (mut graph, mut roots, mut values) =
            (system.graph.clone(), system.rates.clone(), self.values.to_vec());
        let mut bounded = Vec::new();
        for (i, limits) in system.limits.iter().enumerate() {
            let state = graph.input(Input::State(i));
            let [low, high] = limits.map(|limit| limit.map(|limit| limit.value));
            for [larger, smaller] in
                low.map(|low| [state, low]).into_iter().chain(high.map(|high| [high, state]))
            {
                roots.push(graph.sub(larger, smaller));
                bounded.push(i);
            }
        }
        let mut slots = Vec::new();
        for name in names {
            let parameter = self.find_parameter(name)?;
            if slots.contains(&Input::Parameter(parameter.slot)) {
                return Err(Error::input(format!(
                    "`{name}` is named twice; choose two different parameters"
                )));
            }
            slots.push(Input::Parameter(parameter.slot));
            parameter.pin.into_iter().for_each(|pin| values[pin] = 1.0);
        }
        let is_free = |delay: Id| graph.inputs(&[delay]).iter().any(|input| slots.contains(input));
        let mut lags = system.lags.clone();
        lags.retain(|lag| is_free(lag.delay) || self.values_of(&[lag.delay]) != [0.0]);
        roots.extend(graph.with_lags(&system.delayed_rates, &lags, n + names.len()));
        roots.extend(lags.iter().map(|lag| lag.delay));
        let roots = graph.substitute(&roots, |graph, input| {
            slots.iter().position(|&slot| slot == input).map(|k| graph.input(Input::State(n + k)))
        });
        let (graph, mut rates) = graph.specialise(&roots, &values);
        let delays = rates.split_off(rates.len() - lags.len());
        lags.iter_mut().zip(delays).for_each(|(lag, delay)| lag.delay = delay);
        let delayed_rates = rates.split_off(rates.len() - n);
        let margins = bounded.into_iter().zip(rates.split_off(n)).collect();

        let is_switch = |id: Id| {
            use {Binary::*, Unary::*};
            matches!(
                graph.node(id),
                Node::Unary(Abs | Floor | Positive | NonNegative, _)
                    | Node::Binary(Min | Max, ..)
                    | Node::Select(..)
            )
        };
        if !system.resets.is_empty() || graph.reachable(&delayed_rates).into_iter().any(is_switch) {
            return Err(Error::new(
                ErrorKind::NotApplicable,
                format!(
                    "`{analysis}` needs smooth equations, and this model has a `when` line or a switch (if, heav, \
                 abs, min, max, floor); replace the switch by a steep tanh, or use `simulate`"
                ),
            ));
        }
        Ok(Freed { graph, rates, lags, delayed_rates, margins })
    }
}
