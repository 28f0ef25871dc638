//! A model: equations, with values for their parameters.

mod delays;
mod domain;
mod flow;
mod free;
mod grid;
mod jacobian;
mod lanes;
mod operators;
mod order;
mod scope;
mod shared;
mod space;
mod sparse;
mod system;

pub(crate) use delays::{Lag, Reading};
pub(crate) use domain::Extent;
pub(crate) use flow::{Flow, Switch};
pub(crate) use free::Freed;
pub(crate) use jacobian::{Jacobian, jacobian_entries, with_limits};
pub(crate) use lanes::{LaneCode, NearZero};
pub(crate) use order::definition_order;
pub(crate) use sparse::SparseRates;

use crate::expr::{Graph, Id, Input, Tape};
use crate::language::{self, Expr, Form, Notation, Statement, normal_name, suggestion};
use crate::{Error, ErrorKind, Result, number};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::sync::Arc;
use system::{Parameter, System};

const DEFAULT_TOLERANCE: f64 = 1e-10;
const TOLERANCES: std::ops::RangeInclusive<f64> = 1e-15..=0.1;

/// A system of differential equations with its parameter values.
///
/// A model never changes: [`with`](Self::with) and [`define`](Self::define) give a new one.
/// Cloning is cheap.
///
/// ```
/// use lotka::prelude::*;
/// let model = Model::parse("x' = r*x*(1 - x/K), r = 0.5, K = 10, x >= 0")?;
/// assert_eq!(model.with("K", 4.0)?.eval("x'", [2.0])?, 0.5);
/// # Ok::<(), lotka::Error>(())
/// ```
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "StoredModel", try_from = "StoredModel")]
pub struct Model {
    pub(crate) system: shared::Shared,
    pub(crate) values: Arc<[f64]>,
    tolerance: f64,
}

impl Model {
    /// Reads a model from its equations, parameter values and domain, as a paper prints them.
    pub fn parse(text: impl AsRef<str>) -> Result<Self> {
        Self::of_text(text.as_ref())
    }

    #[inline(never)]
    fn of_text(text: &str) -> Result<Self> {
        Self::of_statements(language::parse_statements(text, &[])?)
    }

    pub(crate) fn of_statements(statements: Vec<Statement>) -> Result<Self> {
        Self::from_statements(statements, DEFAULT_TOLERANCE)
    }

    fn from_statements(statements: Vec<Statement>, tolerance: f64) -> Result<Self> {
        Ok(Self::of_system(System::new(statements)?, tolerance))
    }

    fn of_system(system: System, tolerance: f64) -> Self {
        Self {
            values: system.defaults.clone().into(),
            system: shared::Shared::new(system),
            tolerance,
        }
    }

    /// The same model with one parameter changed. Nothing is compiled again.
    ///
    /// A named formula of parameters can be set too, and is a parameter from then on.
    pub fn with(&self, name: &str, value: impl Into<f64>) -> Result<Self> {
        self.with_value(name, value.into())
    }

    fn with_value(&self, name: &str, value: f64) -> Result<Self> {
        let parameter = self.find_parameter(name)?;
        if !value.is_finite() {
            return Err(Error::input(format!("`{name}` cannot be {value}; it must be finite")));
        }
        let mut values = self.values.to_vec();
        values[parameter.slot] = value;
        if let Some(pin) = parameter.pin {
            values[pin] = 1.0;
        }
        Ok(Self { values: values.into(), ..self.clone() })
    }

    /// The same model with more lines. A line about something already defined replaces the old one.
    pub fn define(&self, text: impl AsRef<str>) -> Result<Self> {
        self.amended(text.as_ref())
    }

    fn amended(&self, text: &str) -> Result<Self> {
        let mut statements = self.statements();
        // Each old line gives way once, so that a name defined twice in `text` is still an error.
        let mut replaceable: Vec<usize> = (0..statements.len()).collect();
        for new in language::parse_statements(text, self.variables())? {
            match replaceable.iter().position(|&k| new.replaces(&statements[k])) {
                Some(found) => statements[replaceable.swap_remove(found)] = new,
                None => statements.push(new),
            }
        }
        Self::from_statements(statements, self.tolerance)
    }

    /// The same model with another relative tolerance for each step of a simulation.
    ///
    /// The default is 1e-10. A value outside 1e-15 to 0.1 is refused when it is used.
    #[must_use = "this gives a new model, and leaves the old one as it is"]
    pub fn tolerance(&self, relative: f64) -> Self {
        Self { tolerance: relative, ..self.clone() }
    }

    /// The names of the states, in the order of their equations. A spatial model has one for each
    /// node of each variable: `u[1]`, `u[2]`, and so on.
    pub fn states(&self) -> &[String] {
        &self.system.states
    }

    /// The value of a parameter, or of a named formula of parameters.
    pub fn parameter(&self, name: &str) -> Result<f64> {
        Ok(self.values_of(&[self.find_parameter(name)?.node])[0])
    }

    /// The value of a formula in the model's names at a state. `x'` is the rate of `x`.
    ///
    /// A formula of parameters alone needs no state: pass `[]`. A comparison is 1 or 0.
    /// The state is taken as a constant history, so `x(t - tau)` is `x`.
    pub fn eval(&self, formula: &str, state: impl AsRef<[f64]>) -> Result<f64> {
        self.evaluate(formula, state.as_ref())
    }

    /// Whether a condition such as `"a*b > d^2 and x < 1"` is true at a state.
    pub fn holds(&self, condition: &str, state: impl AsRef<[f64]>) -> Result<bool> {
        Ok(self.evaluate(condition, state.as_ref())? != 0.0)
    }

    fn evaluate(&self, formula: &str, state: &[f64]) -> Result<f64> {
        Ok(self.checked_values(&self.tape_of_state(formula)?, formula, state)?[0])
    }

    fn checked_values(&self, tape: &Tape, formula: &str, state: &[f64]) -> Result<Vec<f64>> {
        let state = &*self.spread(state);
        if tape.reads(|input| matches!(input, Input::State(_))) || !state.is_empty() {
            self.check_state(state)?;
        }
        let values = tape.eval(0.0, state, &self.values);
        if values.iter().any(|value| value.is_nan()) {
            let place = if state.is_empty() { "these parameters" } else { &self.describe(state) };
            return Err(Error::input(format!("`{formula}` is undefined (NaN) at {place}")));
        }
        Ok(values)
    }

    /// The rates in a graph of their own, with numbers in place of parameters.
    pub(crate) fn specialised(&self) -> (Graph, Vec<Id>) {
        self.system.graph.specialise(&self.system.rates, &self.values)
    }

    /// As [`Self::specialised`], for an analysis that makes no sense if the rates depend on time.
    pub(crate) fn autonomous(&self, analysis: &str) -> Result<(Graph, Vec<Id>)> {
        self.check_parameters()?;
        let (graph, rates) = self.specialised();
        let (whole, delayed) =
            self.system.graph.specialise(&self.system.delayed_rates, &self.values);
        if whole.inputs(&delayed).contains(&Input::Time) {
            let message =
                format!("`{analysis}` needs an autonomous model, and this one depends on t");
            return Err(Error::new(ErrorKind::NotApplicable, message));
        }
        Ok((graph, rates))
    }

    /// A formula's tape without its delays, to be evaluated with this model's values.
    pub(crate) fn tape_of(&self, formula: &str) -> Result<Tape> {
        let (mut graph, root) = self.system.extend(&language::parse_formula(formula)?)?;
        let roots = graph.with_lags(&[root], &[], 0);
        Ok(Tape::new(&graph, &roots))
    }

    /// As [`Self::tape_of`], where there is no time to speak of.
    pub(crate) fn tape_of_state(&self, formula: &str) -> Result<Tape> {
        let tape = self.tape_of(formula)?;
        if tape.reads(|input| input == Input::Time) {
            let message = format!("`{formula}` depends on t; read it along a trajectory instead");
            return Err(Error::new(ErrorKind::NotApplicable, message));
        }
        Ok(tape)
    }

    /// The values of nodes that depend on no state, at time zero.
    pub(crate) fn values_of(&self, nodes: &[Id]) -> Vec<f64> {
        Tape::new(&self.system.graph, nodes).eval(0.0, &[], &self.values)
    }

    /// Each parameter and each formula of parameters, with its value.
    pub(crate) fn parameter_values(&self) -> Vec<(&str, f64)> {
        let parameters = &self.system.parameters;
        let nodes: Vec<Id> = parameters.iter().map(|parameter| parameter.node).collect();
        parameters.iter().map(|parameter| &*parameter.name).zip(self.values_of(&nodes)).collect()
    }

    /// Refuses a formula of parameters that the rates need and that has no value here, and a bad delay.
    pub(crate) fn check_parameters(&self) -> Result<()> {
        let system = &self.system;
        for (parameter, (name, value)) in system.parameters.iter().zip(self.parameter_values()) {
            if value.is_nan() && system.graph.reachable(&system.rates).contains(&parameter.node) {
                return Err(Error::input(format!(
                    "`{name}` is undefined (NaN) at these parameters"
                )));
            }
        }
        self.grid().map(|grid| self.space_ends(grid)).transpose()?;
        self.check_delays()
    }

    pub(crate) fn checked_tolerance(&self) -> Result<f64> {
        if TOLERANCES.contains(&self.tolerance) {
            return Ok(self.tolerance);
        }
        let [given, low, high] =
            [self.tolerance, *TOLERANCES.start(), *TOLERANCES.end()].map(number::exact);
        Err(Error::input(format!("the tolerance is {given}; it must lie between {low} and {high}")))
    }

    pub(crate) fn describe(&self, state: &[f64]) -> String {
        number::assignments(self.digest_names().iter().zip(&self.digest(state)))
    }

    pub(crate) fn state_index(&self, typed: &str) -> Result<usize> {
        let (name, states) = (normal_name(typed), self.states());
        states.iter().position(|state| *state == name).ok_or_else(|| {
            Error::input(format!(
                "`{typed}` is not a state; the states are {}",
                number::list(states)
            ))
        })
    }

    fn find_parameter(&self, typed: &str) -> Result<&Parameter> {
        let (name, parameters) = (normal_name(typed), &self.system.parameters);
        parameters.iter().find(|parameter| parameter.name == name).ok_or_else(|| {
            let names: Vec<&str> = parameters.iter().map(|parameter| &*parameter.name).collect();
            let mut defined = self.system.statements.iter().filter_map(Statement::defines);
            let mend = if self.variables().contains(&name) {
                format!("It is a state; set its start with `define(\"{name}(0) = ...\")`.")
            } else if defined.any(|(known, _)| known.text == name) {
                "It depends on a state, on t or on an argument; replace it with `define`."
                    .to_owned()
            } else if names.is_empty() {
                "The model has none.".to_owned()
            } else {
                suggestion(&name, names.iter().copied())
                    .unwrap_or(format!("The parameters are {}.", number::list(&names)))
            };
            Error::input(format!("`{typed}` is not a parameter. {mend}"))
        })
    }

    /// The same model on all reals.
    pub(crate) fn unbounded(&self) -> Result<Self> {
        Self::from_statements(
            self.statements()
                .into_iter()
                .filter(|own| !matches!(own, Statement::Bound(_)))
                .collect(),
            self.tolerance,
        )
    }

    /// The right-hand side of each equation as text, in brackets.
    pub(crate) fn rate_texts(&self) -> Vec<String> {
        let text = |statement: &Statement| match statement {
            Statement::Equation(_, rate) => Some(format!("({})", Notation::Plain.formula(rate))),
            _ => None,
        };
        self.system.statements.iter().filter_map(text).collect()
    }

    /// The statements, with each value that `with` has set written into its definition.
    pub(crate) fn statements(&self) -> Vec<Statement> {
        let changed: std::collections::HashMap<&str, f64> = (self.system.parameters.iter())
            .filter(|p| {
                p.pin.into_iter().chain([p.slot]).any(|k| self.values[k] != self.system.defaults[k])
            })
            .map(|parameter| (&*parameter.name, self.values[parameter.slot]))
            .collect();
        let mut statements = self.system.statements.clone();
        for statement in &mut statements {
            if let Statement::Definition(name, formula) = statement
                && let Some(&value) = changed.get(&*name.text)
            {
                let size = Expr { form: Form::Number(value.abs()), span: formula.span.clone() };
                formula.form = if value < 0.0 { Form::Negate(Box::new(size)) } else { size.form };
            }
        }
        statements
    }
}

/// The model's text, one statement on a line. It parses back to the same model.
impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (k, statement) in self.statements().iter().enumerate() {
            let (left, rest) = Notation::Plain.statement(statement);
            write!(f, "{}{left}{rest}", if k == 0 { "" } else { "\n" })?;
        }
        Ok(())
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("text", &self.to_string())
            .field("tolerance", &self.tolerance)
            .finish()
    }
}

#[derive(Serialize, Deserialize)]
struct StoredModel {
    text: String,
    #[serde(with = "crate::lossless")]
    tolerance: f64,
}

impl From<Model> for StoredModel {
    fn from(model: Model) -> Self {
        Self { text: model.to_string(), tolerance: model.tolerance }
    }
}

impl TryFrom<StoredModel> for Model {
    type Error = Error;
    fn try_from(stored: StoredModel) -> Result<Self> {
        Ok(Self::parse(stored.text)?.tolerance(stored.tolerance))
    }
}
