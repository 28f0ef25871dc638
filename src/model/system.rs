//! A model's statements, checked and turned into one graph. Parameter values are not in here.

use super::delays::Lag;
use super::flow::Flow;
use super::grid::{Cutter, Grid};
use super::order::definition_order;
use super::scope::{Lowering, Meaning, Scope};
use super::space::need_global;
use super::sparse::Sparse;
use crate::expr::{Graph, Id, Input};
use crate::language::{Expr, Name, Notation, Statement, suggestion};
use crate::{Error, ErrorKind, Result};
use std::collections::HashMap;
use std::sync::OnceLock;

/// Jacobians are dense, so their cost grows with the square of this.
const MOST_STATES: usize = 1000;

pub(crate) struct Parameter {
    pub name: String,
    pub slot: usize,
    /// For a formula of other parameters: the slot that is 1 once the user has set a value.
    pub pin: Option<usize>,
    pub node: Id,
}

#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub value: Id,
    pub strict: bool,
}

pub(crate) struct Reset {
    pub text: String,
    pub condition: Id,
    /// Whether it fires only when other resets change its condition.
    pub is_for_jumps: bool,
    pub states: Vec<usize>,
    pub values: Vec<Id>,
}

#[derive(Default)]
pub(crate) struct System {
    pub statements: Vec<Statement>,
    pub graph: Graph,
    pub states: Vec<String>,
    /// The rates with every delay left out, which are those of a solution at rest.
    pub rates: Vec<Id>,
    pub delayed_rates: Vec<Id>,
    pub lags: Vec<Lag<Id>>,
    pub parameters: Vec<Parameter>,
    /// The value of every slot, as typed.
    pub defaults: Vec<f64>,
    /// The lower and the upper limit of each state.
    pub limits: Vec<[Option<Limit>; 2]>,
    pub initial: Vec<Option<Id>>,
    pub span: Option<[Id; 2]>,
    pub resets: Vec<Reset>,
    /// With one, the states and all that belongs to them are those of its nodes.
    pub grid: Option<Grid>,
    pub(super) scope: Scope,
    work: usize,
    sparse: OnceLock<Sparse>,
    /// Without the delays, and with them.
    flows: [OnceLock<Flow>; 2],
}

impl System {
    pub fn new(statements: Vec<Statement>) -> Result<Self> {
        let mut system = Self::pointwise(&statements)?;
        system.cut_space(&statements)?;
        system.completed(statements)
    }

    /// The model at one point of its space, if it has one.
    pub(super) fn pointwise(statements: &[Statement]) -> Result<Self> {
        let order = definition_order(statements)?;
        let mut system = Self::default();
        system.declare(statements)?;
        system.declare_space(statements)?;
        for k in order {
            system.add_definition(&statements[k], statements)?;
        }
        let typed: HashMap<&str, usize> =
            system.scope.declared.iter().map(String::as_str).zip(0..).collect();
        system.parameters.sort_by_key(|parameter| typed[&*parameter.name]);
        system.delayed_rates =
            system.states.iter().map(|state| system.scope.rates[state]).collect();
        statements.iter().try_for_each(|statement| system.add_setting(statement))?;
        Ok(system)
    }

    pub(super) fn completed(self, statements: Vec<Statement>) -> Result<Self> {
        let (mut roots, mut system) = (self.delayed_rates.clone(), self);
        system.rates = system.graph.with_lags(&roots, &[], 0);
        roots.extend(
            system.resets.iter().flat_map(|reset| reset.values.iter().chain([&reset.condition])),
        );
        system.lags = system.graph.lags(&roots);
        if system.lags.len() > MOST_STATES {
            let message = format!("the model is over the limit of {MOST_STATES} delayed states");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        system.statements = statements;
        Ok(system)
    }

    /// The compiled equations. They are built at first use, and shared by all parameter values.
    pub fn flow(&self, is_delayed: bool) -> &Flow {
        let lags = if is_delayed { &self.lags[..] } else { &[] };
        self.flows[usize::from(is_delayed)].get_or_init(|| Flow::new(self, lags))
    }

    /// The rates at rest with their Jacobian's nonzero entries, built at first use.
    pub fn sparse(&self) -> Result<&Sparse> {
        if let Some(known) = self.sparse.get() {
            return Ok(known);
        }
        let new = Sparse::new(self)?;
        Ok(self.sparse.get_or_init(|| new))
    }

    /// A user's formula in this model's names, in a copy of the graph. It has one value.
    pub fn extend(&self, formula: &Expr) -> Result<(Graph, Id)> {
        let (mut graph, id) = self.extend_pointwise(formula)?;
        let Some(grid) = &self.grid else { return Ok((graph, id)) };
        need_global(&graph, id, formula)?;
        let id = Cutter::new(grid, &mut graph).at_node(id, 0);
        Ok((graph, id))
    }

    /// As [`Self::extend`], with a value for each node of space.
    pub fn extend_over_space(&self, formula: &Expr) -> Result<(Graph, Vec<Id>)> {
        let (mut graph, id) = self.extend_pointwise(formula)?;
        let ids =
            self.grid.as_ref().map_or(vec![id], |grid| Cutter::new(grid, &mut graph).at_nodes(id));
        Ok((graph, ids))
    }

    fn extend_pointwise(&self, formula: &Expr) -> Result<(Graph, Id)> {
        let mut graph = self.graph.clone();
        let (scope, work) = (&self.scope, &mut 0);
        let id = Lowering { graph: &mut graph, scope, arguments: &[], bare_e: true, work }
            .formula(formula)?;
        Ok((graph, id))
    }

    fn declare(&mut self, statements: &[Statement]) -> Result<()> {
        for statement in statements {
            self.scope.declared.extend(statement.defines().map(|(name, _)| name.text.clone()));
            let Statement::Equation(name, _) = statement else { continue };
            if self.states.len() == MOST_STATES {
                let problem = format!("the model is over the limit of {MOST_STATES} states");
                return Err(name.span.error_of(ErrorKind::Limit, &problem, ""));
            }
            self.scope.meanings.insert(name.text.clone(), Meaning::State(self.states.len()));
            self.states.push(name.text.clone());
        }
        if self.states.is_empty() {
            let message = "the model has no equation; write one like `x' = r*x` or `dx/dt = r*x`";
            return Err(Error::new(ErrorKind::Syntax, message));
        }
        self.limits = vec![[None; 2]; self.states.len()];
        self.initial = vec![None; self.states.len()];
        Ok(())
    }

    pub(super) fn lower(&mut self, formula: &Expr, arguments: &[Name]) -> Result<Id> {
        let bare_e = formula.names().iter().all(|name| !self.scope.meanings.contains_key(*name));
        let Self { graph, scope, work, .. } = self;
        Lowering { graph, scope, arguments, bare_e, work }.formula(formula)
    }

    fn add_definition(&mut self, statement: &Statement, all: &[Statement]) -> Result<()> {
        let (name, meaning) = match statement {
            Statement::Equation(name, formula) => {
                let mut rate = self.lower(formula, &[])?;
                if let Some(closed) = super::space::closed_ends(name, all) {
                    rate = Grid::with_fluxes(&mut self.graph, rate, closed);
                }
                self.scope.rates.insert(name.text.clone(), rate);
                return Ok(());
            }
            Statement::Function(name, arguments, formula) => {
                let repeated = |k: &usize| arguments[..*k].contains(&arguments[*k]);
                if let Some(k) = (0..arguments.len()).find(repeated) {
                    return Err(arguments[k].span.error("this argument is named twice", ""));
                }
                let body = self.lower(formula, arguments)?;
                (name, Meaning::Function { arity: arguments.len(), body })
            }
            Statement::Definition(name, formula) => {
                let value = self.lower(formula, &[])?;
                let Self { graph, scope, work, .. } = self;
                let value = Lowering { graph, scope, arguments: &[], bare_e: false, work }
                    .named(value, &formula.span)?;
                (name, Meaning::Value(self.settable(name, value)?))
            }
            _ => return Ok(()),
        };
        self.scope.meanings.insert(name.text.clone(), meaning);
        Ok(())
    }

    /// Gives a slot to a definition that `with` may set, so that setting it compiles nothing.
    fn settable(&mut self, name: &Name, value: Id) -> Result<Id> {
        if self.graph.varies(value) {
            return Ok(value);
        }
        let slot = self.defaults.len();
        let given = self.graph.input(Input::Parameter(slot));
        let (pin, node) = match self.graph.value(value) {
            Some(number) if !number.is_finite() => {
                let problem = format!("`{}` is {number}, not a finite number", name.text);
                return Err(name.span.error(problem, ""));
            }
            Some(number) => {
                self.defaults.push(number);
                (None, given)
            }
            None => {
                self.defaults.extend([0.0, 0.0]);
                let pinned = self.graph.input(Input::Parameter(slot + 1));
                (Some(slot + 1), self.graph.select(pinned, given, value))
            }
        };
        self.parameters.push(Parameter { name: name.text.clone(), slot, pin, node });
        Ok(node)
    }

    fn add_setting(&mut self, statement: &Statement) -> Result<()> {
        let twice = |formula: &Expr, what: &str| {
            Err(formula.span.error(format!("{what} is given twice"), "Remove one of the two."))
        };
        match statement {
            Statement::Initial(name, formula) => {
                let (i, value) = (self.state(name)?, self.lower(formula, &[])?);
                if self.graph.reads_state(value) {
                    return Err(formula
                        .span
                        .error("an initial value cannot depend on a state", ""));
                }
                if self.initial[i].replace(value).is_some() {
                    return twice(formula, &format!("the initial value of `{}`", name.text));
                }
            }
            Statement::Bound(bound) => {
                let (i, value) = (self.state(&bound.state)?, self.fixed(&bound.value, "a domain")?);
                let limit = Limit { value, strict: bound.strict };
                if self.limits[i][usize::from(bound.upper)].replace(limit).is_some() {
                    return twice(&bound.value, &format!("this bound of `{}`", bound.state.text));
                }
            }
            Statement::End(_, name, _) if self.scope.space.is_none() => {
                return Err(name.span.error("only a model with a `space` line has ends", ""));
            }
            Statement::TimeSpan(start, end) => {
                let span = [self.fixed(start, "a time span")?, self.fixed(end, "a time span")?];
                if self.span.replace(span).is_some() {
                    return twice(start, "the time span");
                }
            }
            Statement::When(test, assignments) => {
                let (text, is_for_jumps) = (Notation::Plain.formula(test), test.jumped().is_some());
                let condition = self.lower(test.jumped().unwrap_or(test), &[])?;
                if self.scope.space.is_some() {
                    need_global(&self.graph, condition, test)?;
                }
                let mut reset =
                    Reset { text, condition, is_for_jumps, states: Vec::new(), values: Vec::new() };
                for (name, formula) in assignments {
                    let i = self.state(name)?;
                    if reset.states.contains(&i) {
                        return twice(formula, &format!("the new value of `{}`", name.text));
                    }
                    reset.states.push(i);
                    reset.values.push(self.lower(formula, &[])?);
                }
                self.resets.push(reset);
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn state(&self, name: &Name) -> Result<usize> {
        if let Some(Meaning::State(i)) = self.scope.meanings.get(&name.text) {
            return Ok(*i);
        }
        let mend = suggestion(&name.text, self.states.iter().map(String::as_str))
            .unwrap_or(format!("A state has an equation: `{}' = ...`.", name.text));
        Err(name.span.error(format!("`{}` is not a state", name.text), mend))
    }

    pub(super) fn fixed(&mut self, formula: &Expr, role: &str) -> Result<Id> {
        let value = self.lower(formula, &[])?;
        if self.graph.varies(value) {
            let problem = format!("{role} may use numbers and parameters, but no state and no `t`");
            return Err(formula.span.error(problem, ""));
        }
        Ok(value)
    }
}
