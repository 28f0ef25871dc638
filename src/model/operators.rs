//! `dx`, `mean` and the other operations over space, turned into inputs of the graph.

use super::scope::Lowering;
use crate::expr::{Binary, Graph, Id, Input, Spatial};
use crate::language::{Expr, Form, Span};
use crate::{ErrorKind, Result};

/// Each level is one of recursion, when space is cut into nodes.
const DEEPEST: usize = 8;

impl Graph {
    pub(super) fn spatial(&mut self, operation: Spatial) -> Id {
        self.input(Input::Space(operation))
    }

    pub(super) fn reads_state(&self, root: Id) -> bool {
        self.nested_inputs(root)
            .concat()
            .iter()
            .any(|input| matches!(input, Input::State(_) | Input::Past(..)))
    }

    /// Whether a formula of a spatial model has one value for the whole of space.
    pub(super) fn is_global(&self, root: Id) -> bool {
        self.inputs(&[root]).into_iter().all(|input| match input {
            Input::Space(operation) => operation.is_global(),
            _ => matches!(input, Input::Time | Input::Parameter(_)),
        })
    }
}

impl Lowering<'_> {
    pub fn is_over_space(&self, function: &str) -> bool {
        self.scope.space.as_ref().is_some_and(|coordinate| {
            ["dx", "mean", "integral", "harmonic", "min", "max"].contains(&function)
                || function.strip_prefix('d') == Some(coordinate)
        })
    }

    pub fn over_space(&mut self, function: &str, inner: &Expr, span: &Span) -> Result<Id> {
        let inner = self.formula(inner)?;
        if function == "harmonic" && self.graph.reads_state(inner) {
            return Err(span.error(
                "`harmonic` takes a function of space alone, and this one has a state",
                "",
            ));
        }
        let value = self.graph.spatial(match function {
            "mean" => Spatial::Mean(inner),
            "integral" => Spatial::Integral(inner),
            "harmonic" => Spatial::Harmonic(inner),
            "min" => Spatial::Extreme(Binary::Min, inner),
            "max" => Spatial::Extreme(Binary::Max, inner),
            _ => Spatial::Slope(inner),
        });
        self.shallow(value, span)
    }

    /// `u(x)` is `u`, and `u(0.5)` its value there.
    pub fn value_in_space(&mut self, value: Id, argument: &Expr) -> Result<Option<Id>> {
        let Some(coordinate) = &self.scope.space else { return Ok(None) };
        match &argument.form {
            Form::Name(name) if name == coordinate => return Ok(Some(value)),
            // `u(1 - K)` is likelier a product without its sign.
            Form::Chain(_, rest) if rest[0].0.level() != crate::language::Operator::PRODUCT => {
                return Ok(None);
            }
            _ => {}
        }
        let place = self.formula(argument)?;
        let there = self.graph.spatial(Spatial::At(value, place));
        (!self.graph.varies(place)).then(|| self.shallow(there, &argument.span)).transpose()
    }

    /// The value of a name or a call. One that depends on space alone has its values at the nodes,
    /// and is not differentiated further.
    pub fn named(&mut self, value: Id, span: &Span) -> Result<Id> {
        if self.scope.space.is_none() {
            return Ok(value);
        }
        let is_open = self
            .graph
            .nested_inputs(value)
            .concat()
            .iter()
            .any(|input| matches!(input, Input::Argument(_)));
        if is_open || self.graph.reads_state(value) || self.graph.is_global(value) {
            return self.shallow(value, span);
        }
        let plain = self.graph.substitute(&[value], |_, input| match input {
            Input::Space(Spatial::Field(inner)) => Some(inner),
            _ => None,
        })[0];
        let field = self.graph.spatial(Spatial::Field(plain));
        self.shallow(field, span)
    }

    fn shallow(&self, value: Id, span: &Span) -> Result<Id> {
        let problem = format!("operations over space are nested more than {DEEPEST} deep");
        (self.graph.nested_inputs(value).len() <= DEEPEST + 1)
            .then_some(value)
            .ok_or_else(|| span.error_of(ErrorKind::Limit, &problem, ""))
    }
}
