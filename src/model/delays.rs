//! The delayed states of a model.
//!
//! In the graph they are inputs of their own. An analysis either gives each a place after the
//! states, or replaces it by the present state, which is exact for a solution at rest.

use super::Model;
use crate::expr::{Graph, Id, Input, Tape};
use crate::{Error, ErrorKind, Result, number};

/// A state, some time ago. The delay is a node of the graph, or its value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lag<Delay> {
    pub state: usize,
    pub delay: Delay,
}

impl Graph {
    /// The delayed states that `roots` read.
    pub(crate) fn lags(&self, roots: &[Id]) -> Vec<Lag<Id>> {
        let lag = |input| match input {
            Input::Past(state, delay) => Some(Lag { state, delay }),
            _ => None,
        };
        self.inputs(roots).into_iter().filter_map(lag).collect()
    }

    /// `roots` with the `lags` as the states from `first` on, and every other delay left out.
    pub(crate) fn with_lags(&mut self, roots: &[Id], lags: &[Lag<Id>], first: usize) -> Vec<Id> {
        self.substitute(roots, |graph, input| {
            let Input::Past(state, delay) = input else { return None };
            let place = lags.iter().position(|lag| *lag == Lag { state, delay });
            Some(graph.input(Input::State(place.map_or(state, |k| first + k))))
        })
    }

    /// `root` as it was `delay` ago.
    pub(super) fn delayed(&mut self, root: Id, delay: Id) -> Id {
        self.substitute_throughout(root, &|graph, input| match input {
            Input::State(i) => Some(graph.input(Input::Past(i, delay))),
            Input::Past(i, own) => {
                let total = graph.add(own, delay);
                Some(graph.input(Input::Past(i, total)))
            }
            Input::Time => {
                let now = graph.input(Input::Time);
                Some(graph.sub(now, delay))
            }
            _ => None,
        })
    }
}

/// A user's formula, to be read along a solution. Its lags follow the states.
pub(crate) struct Reading {
    pub tape: Tape,
    pub lags: Vec<Lag<f64>>,
}

impl Model {
    /// The delayed states of the equations and the `when` lines, at the present parameters.
    pub(crate) fn lags(&self) -> Vec<Lag<f64>> {
        self.evaluated(&self.system.graph, &self.system.lags)
    }

    fn evaluated(&self, graph: &Graph, lags: &[Lag<Id>]) -> Vec<Lag<f64>> {
        let nodes: Vec<Id> = lags.iter().map(|lag| lag.delay).collect();
        let delays = Tape::new(graph, &nodes).eval(0.0, &[], &self.values);
        lags.iter().zip(delays).map(|(lag, delay)| Lag { state: lag.state, delay }).collect()
    }

    /// Zero for a model that is an ordinary one at these parameters.
    pub(crate) fn longest_delay(&self) -> f64 {
        self.lags().iter().fold(0.0, |longest, lag| lag.delay.max(longest))
    }

    /// The parameter that is this delay, or else its value.
    pub(crate) fn delay_name(&self, delay: Id) -> String {
        let named = self.system.parameters.iter().find(|parameter| parameter.node == delay);
        named.map_or_else(|| number::short(self.values_of(&[delay])[0]), |found| found.name.clone())
    }

    pub(crate) fn check_delays(&self) -> Result<()> {
        self.check_lags(&self.system.lags, &self.lags())
    }

    fn check_lags(&self, nodes: &[Lag<Id>], lags: &[Lag<f64>]) -> Result<()> {
        let is_bad = |(_, lag): &(_, &Lag<f64>)| !(lag.delay >= 0.0 && lag.delay.is_finite());
        let Some((node, lag)) = nodes.iter().zip(lags).find(is_bad) else { return Ok(()) };
        let named = self.system.parameters.iter().find(|parameter| parameter.node == node.delay);
        let name = named.map(|found| format!(" `{}`", found.name)).unwrap_or_default();
        Err(Error::input(format!(
            "the delay{name} of `{}` is {}; a delay must be finite and not negative, since an \
             advanced state would read the future",
            self.states()[lag.state],
            number::exact(lag.delay)
        )))
    }

    /// Refuses an analysis that has no meaning, or no method, once the past matters.
    pub(crate) fn without_delays(&self, analysis: &str, instead: &str) -> Result<()> {
        if self.longest_delay() == 0.0 {
            return Ok(());
        }
        let message = format!("`{analysis}` does not apply to a model with a delay; {instead}");
        Err(Error::new(ErrorKind::NotApplicable, message))
    }

    /// The rates after a past that differs at each delay, so that models with other delays differ here.
    pub(crate) fn rates_after_swing(&self, t: f64, state: &[f64]) -> Vec<f64> {
        let past = self
            .lags()
            .into_iter()
            .map(|lag| state[lag.state] * (1.0 + 0.5 * (t * lag.delay).sin()));
        let (mut graph, all) =
            (self.system.graph.clone(), state.iter().copied().chain(past).collect::<Vec<_>>());
        let rates = graph.with_lags(&self.system.delayed_rates, &self.system.lags, state.len());
        Tape::new(&graph, &rates).eval(t, &all, &self.values)
    }

    pub(crate) fn reading(&self, formula: &str) -> Result<Reading> {
        let (mut graph, root) = self.system.extend(&crate::language::parse_formula(formula)?)?;
        let nodes = graph.lags(&[root]);
        let lags = self.evaluated(&graph, &nodes);
        self.check_lags(&nodes, &lags)?;
        let roots = graph.with_lags(&[root], &nodes, self.states().len());
        Ok(Reading { tape: Tape::new(&graph, &roots), lags })
    }
}
