//! What each name means, and formulas turned into nodes of the graph.

use crate::expr::{Binary, Graph, Id, Input, Node, Unary};
use crate::language::{Builtin, Expr, Form, Name, Operator, Span, suggestion};
use crate::{Error, ErrorKind, Result};
use std::collections::BTreeMap;

/// Functions that call functions can double a model's size on every line.
const MOST_OPERATIONS: usize = 500_000;

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    State(usize),
    Value(Id),
    Function { arity: usize, body: Id },
}

#[derive(Clone, Default)]
pub(super) struct Scope {
    pub meanings: BTreeMap<String, Meaning>,
    pub rates: BTreeMap<String, Id>,
    /// Every name that the model defines, lowered yet or not.
    pub declared: Vec<String>,
    /// The name of the position in space.
    pub space: Option<String>,
    /// The nodes of the graph that cutting space into points has added.
    pub expanded: usize,
}

pub(super) struct Lowering<'a> {
    pub graph: &'a mut Graph,
    pub scope: &'a Scope,
    pub arguments: &'a [Name],
    /// Whether a bare `e` is Euler's number. In an equation it is likelier a forgotten parameter.
    pub bare_e: bool,
    /// Operations spent on expanding calls, those that gave no new node included.
    pub work: &'a mut usize,
}

impl Lowering<'_> {
    pub fn formula(&mut self, formula: &Expr) -> Result<Id> {
        if (self.graph.len() - self.scope.expanded).max(*self.work / 4) > MOST_OPERATIONS {
            let problem = format!("the model grows past the limit of {MOST_OPERATIONS} operations");
            return Err(formula.span.error_of(ErrorKind::Limit, &problem, ""));
        }
        Ok(match &formula.form {
            Form::Number(value) => self.graph.constant(*value),
            Form::Name(name) => self.name(name, &formula.span)?,
            Form::Rate(name) => *self.scope.rates.get(name).ok_or_else(|| {
                formula.span.error(format!("`{name}` has no equation, so it has no rate"), "")
            })?,
            Form::Call(function, arguments) => self.call(function, arguments, &formula.span)?,
            Form::Negate(inner) => {
                let inner = self.formula(inner)?;
                self.graph.neg(inner)
            }
            Form::Power(base, exponent) => {
                let exponent = self.formula(exponent)?;
                if matches!(&base.form, Form::Name(e) if e == "e" && self.meaning(e).is_none()) {
                    return Ok(self.graph.unary(Unary::Exp, exponent));
                }
                let base = self.formula(base)?;
                self.graph.binary(Binary::Pow, base, exponent)
            }
            Form::Chain(first, rest) => self.chain(first, rest)?,
        })
    }

    fn meaning(&mut self, name: &str) -> Option<Meaning> {
        match self.arguments.iter().position(|argument| argument.text == name) {
            Some(k) => Some(Meaning::Value(self.graph.input(Input::Argument(k)))),
            None => self.scope.meanings.get(name).copied(),
        }
    }

    fn name(&mut self, name: &str, span: &Span) -> Result<Id> {
        let needs_brackets =
            || span.error(format!("`{name}` is a function"), format!("Write `{name}(...)`."));
        match (self.meaning(name), name) {
            (Some(Meaning::State(i)), _) => Ok(self.graph.input(Input::State(i))),
            (Some(Meaning::Value(id)), _) => Ok(id),
            (Some(Meaning::Function { .. }), _) => Err(needs_brackets()),
            (None, "t") => Ok(self.graph.input(Input::Time)),
            (None, "pi") => Ok(self.graph.constant(std::f64::consts::PI)),
            (None, "e") if self.bare_e => Ok(self.graph.constant(std::f64::consts::E)),
            (None, _) if Builtin::named(name).is_some() => Err(needs_brackets()),
            (None, _) => Err(self.unknown(name, span)),
        }
    }

    fn known(&self) -> impl Iterator<Item = &str> {
        let arguments = self.arguments.iter().map(|argument| argument.text.as_str());
        self.scope.declared.iter().map(String::as_str).chain(arguments)
    }

    fn unknown(&self, name: &str, span: &Span) -> Error {
        let is_known = |part: &str| self.known().any(|known| known == part);
        let product = || {
            let mut halves = name.char_indices().map(|(cut, _)| name.split_at(cut));
            let (left, right) = halves.find(|(left, right)| is_known(left) && is_known(right))?;
            Some(format!("Did you mean `{left}*{right}`?"))
        };
        let give = format!("give it one with a line such as `{name} = 1`.");
        let mend = match suggestion(name, self.known()).or_else(product) {
            Some(guess) => format!("{guess} If not, {give}"),
            None if name == "e" => format!("For Euler's number write exp(1); otherwise {give}"),
            None => format!("If it is a parameter, {give}"),
        };
        span.error(format!("`{name}` has no value"), mend)
    }

    fn call(&mut self, function: &Name, arguments: &[Expr], span: &Span) -> Result<Id> {
        let name = &function.text;
        let wrong_count = |arity: usize| {
            let wanted = crate::number::count(arity, "argument", "arguments");
            span.error(format!("`{name}` takes {wanted}, not {}", arguments.len()), "")
        };
        match (self.meaning(name), Builtin::named(name)) {
            (Some(Meaning::Function { arity, .. }), _) if arity != arguments.len() => {
                Err(wrong_count(arity))
            }
            (Some(Meaning::Function { body, .. }), _) => {
                let values = self.each(arguments)?;
                *self.work += self.graph.reachable(&[body]).len();
                let value = self.graph.substitute_throughout(body, &|_, input| match input {
                    Input::Argument(k) => Some(values[k]),
                    _ => None,
                });
                self.named(value, span)
            }
            (None, _)
                if let [inner] = arguments
                    && self.is_over_space(name) =>
            {
                self.over_space(name, inner, span)
            }
            (Some(meaning), _) => self.value_at(meaning, function, arguments, span),
            (None, Some(builtin)) if builtin.arity(arguments.len()) != arguments.len() => {
                Err(wrong_count(builtin.arity(arguments.len())))
            }
            (None, Some(builtin)) => {
                let values = self.each(arguments)?;
                Ok(builtin.apply(self.graph, &values))
            }
            (None, None) if name == "dx" => Err(function.span.error(
                "`dx` needs a space, and one argument",
                "Add a line like `space x in 0..1, no-flux, 64 points`.",
            )),
            (None, None) => {
                let mend =
                    suggestion(name, self.known().chain(Builtin::names())).unwrap_or(format!(
                        "Define it with `{name}(u) = ...`, or write a product as `{name}*(...)`."
                    ));
                Err(function.span.error(format!("there is no function `{name}`"), mend))
            }
        }
    }

    fn each(&mut self, formulas: &[Expr]) -> Result<Vec<Id>> {
        formulas.iter().map(|formula| self.formula(formula)).collect()
    }

    /// `x(t)` is `x` and `x(t - tau)` its past, for a named formula too. Anything else in the
    /// brackets is a product without its sign.
    fn value_at(
        &mut self,
        meaning: Meaning,
        name: &Name,
        inner: &[Expr],
        span: &Span,
    ) -> Result<Id> {
        let (text, value) = (&name.text, self.name(&name.text, span)?);
        let is_argument = self.arguments.iter().any(|argument| argument.text == *text);
        let has_past = matches!(meaning, Meaning::State(_)) || self.graph.varies(value);
        if let [argument] = inner
            && has_past
            && !is_argument
            && argument.names().contains(&"t")
        {
            let delay = self.delay(argument, text, span)?;
            return Ok(match self.graph.value(delay) {
                Some(0.0) => value,
                _ => self.graph.delayed(value, delay),
            });
        }
        if let [argument] = inner
            && has_past
            && !is_argument
            && let Some(found) = self.value_in_space(value, argument)?
        {
            return Ok(found);
        }
        let mend = format!("Write the product as `{text}*({})`.", inner[0].span.typed());
        Err(span.error(format!("`{text}` is not a function"), mend))
    }

    /// How far `time` lies behind `t`.
    fn delay(&mut self, time: &Expr, name: &str, span: &Span) -> Result<Id> {
        let time = self.formula(time)?;
        let (inputs, graph) = (self.graph.inputs(&[time]), &mut *self.graph);
        let slope = graph.derivative(&[time], Input::Time)[0];
        let offset = graph.substitute(&[time], |graph, input| {
            (input == Input::Time).then(|| graph.constant(0.0))
        })[0];
        let delay = graph.neg(offset);
        let has = |is_it: fn(&Input) -> bool| inputs.iter().any(is_it);
        let is_jump = |id| matches!(graph.node(id), Node::Unary(Unary::Floor | Unary::Positive | Unary::NonNegative, a) if graph.varies(a));
        let fault = if has(|input| matches!(input, Input::State(_) | Input::Past(..))) {
            "a state-dependent delay"
        } else if has(|input| matches!(input, Input::Space(_))) {
            "a delay that varies in space"
        } else if has(|input| matches!(input, Input::Argument(_))) {
            "a delay that depends on a function's argument"
        } else if graph.value(slope) != Some(1.0)
            || graph.reachable(&[time]).into_iter().any(is_jump)
        {
            "a delay that changes with time"
        } else if graph.value(delay).is_some_and(|delay| delay < 0.0) {
            "a negative delay: it is advanced, and would read the future"
        } else {
            return Ok(delay);
        };
        let mend = format!(
            "A delay is constant and not negative, as in `{name}(t - tau)`. A product is written `{name}*(...)`."
        );
        Err(span.error_of(
            ErrorKind::NotApplicable,
            &format!("`{}` has {fault}", span.typed()),
            &mend,
        ))
    }

    fn chain(&mut self, first: &Expr, rest: &[(Operator, Expr)]) -> Result<Id> {
        let mut left = self.formula(first)?;
        // `a < b < c` is `a < b and b < c`.
        let mut all_hold = self.graph.constant(1.0);
        for (operator, part) in rest {
            let right = self.formula(part)?;
            let graph = &mut *self.graph;
            left = match operator {
                Operator::Add => graph.add(left, right),
                Operator::Sub => graph.sub(left, right),
                Operator::Mul => graph.mul(left, right),
                Operator::Div => graph.div(left, right),
                Operator::And | Operator::Or => {
                    let [no, yes] = [0.0, 1.0].map(|value| graph.constant(value));
                    let second = graph.select(right, yes, no);
                    match operator {
                        Operator::And => graph.select(left, second, no),
                        _ => graph.select(left, yes, second),
                    }
                }
                _ => {
                    let holds = comparison(graph, *operator, left, right);
                    all_hold = graph.mul(all_hold, holds);
                    right
                }
            };
        }
        Ok(if rest[0].0.level() == Operator::COMPARISON { all_hold } else { left })
    }
}

/// `a > b` and `b >= a` test one difference, so that a solver sees one switching surface.
fn comparison(graph: &mut Graph, operator: Operator, a: Id, b: Id) -> Id {
    let swapped = (graph.value(a).is_some(), a) > (graph.value(b).is_some(), b);
    let gap = if swapped { graph.sub(b, a) } else { graph.sub(a, b) };
    let not_below = graph.unary(Unary::NonNegative, gap);
    let (above, below) = (graph.unary(Unary::Positive, gap), graph.not(not_below));
    let not_above = graph.not(above);
    match (operator, swapped) {
        (Operator::Greater, false) | (Operator::Less, true) => above,
        (Operator::Less, false) | (Operator::Greater, true) => below,
        (Operator::GreaterOrEqual, false) | (Operator::LessOrEqual, true) => not_below,
        (Operator::LessOrEqual, false) | (Operator::GreaterOrEqual, true) => not_above,
        (Operator::Equal, _) => graph.sub(not_below, above),
        _ => graph.add(above, below),
    }
}
