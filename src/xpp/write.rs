//! A model as a file that XPPAUT runs.

use crate::language::{Expr, Form, Name, Operator, Statement};
use crate::model::definition_order;
use crate::{Error, ErrorKind, Model, Result, number};
use std::collections::HashMap;

const LONGEST_NAME: usize = 9;
const LONGEST_LINE: usize = 1000;
const DEEPEST_DEFINITION: usize = 50;
const STEPS: f64 = 20_000.0;
const RESERVED: &str = "t pi sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log log10 sqrt abs heav sign \
    flr ceil mod max min if then else not ran normal poisson delay sum of shift ishift del_shft set erf erfc lgamma \
    besselj bessely besseli hom_bcs int start end mouse_x mouse_y mouse_vx mouse_vy";

fn refusal(fault: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::NotApplicable, format!("this model cannot be saved for XPPAUT: {fault}"))
}

struct Writer<'a> {
    model: &'a Model,
    statements: &'a [Statement],
    /// XPPAUT's spelling of each of our names.
    names: HashMap<&'a str, String>,
}

/// The surroundings of a formula.
#[derive(Clone, Default)]
struct Context {
    arguments: Vec<(String, String)>,
    /// How far in the past it is read.
    delay: Option<String>,
    /// Whether named formulas are written out. XPPAUT keeps no past of them, and no value at an event.
    is_expanded: bool,
    depth: usize,
}

pub(crate) fn write(model: &Model) -> Result<String> {
    if model.grid().is_some() {
        return Err(refusal("it has no spatial models"));
    }
    let statements = model.statements();
    let writer = Writer { model, statements: &statements, names: spellings(&statements) };
    let mut lines = vec!["# Written by lotka.".to_owned()];
    let defined = statements
        .iter()
        .filter_map(Statement::defines)
        .map(|(name, _)| (&name.text, &writer.names[&*name.text]));
    lines.extend(
        defined
            .filter(|(ours, theirs)| ours != theirs)
            .map(|(ours, theirs)| format!("# {theirs} stands for {ours}")),
    );
    let definitions = definition_order(&statements)?
        .into_iter()
        .map(|k| &statements[k])
        .filter(|own| !matches!(own, Statement::Equation(..)));
    for statement in definitions.chain(
        statements
            .iter()
            .filter(|own| !matches!(own, Statement::Definition(..) | Statement::Function(..))),
    ) {
        lines.extend(writer.lines(statement)?);
    }
    lines.extend(writer.starts_and_options());
    match lines.iter().find(|line| line.len() > LONGEST_LINE) {
        Some(_) => Err(too_long()),
        None => Ok(lines.join("\n") + "\ndone\n"),
    }
}

fn too_long() -> Error {
    refusal(format!("a line would have over {LONGEST_LINE} characters; give parts of it names"))
}

/// Short Latin names that differ by more than case.
fn spellings(statements: &[Statement]) -> HashMap<&str, String> {
    let mut taken: Vec<String> =
        RESERVED.split(' ').map(String::from).chain((1..=20).map(|k| format!("arg{k}"))).collect();
    let mut names = HashMap::new();
    let arguments = statements
        .iter()
        .flat_map(|own| if let Statement::Function(_, list, _) = own { &list[..] } else { &[] });
    for Name { text, .. } in
        statements.iter().filter_map(Statement::defines).map(|(name, _)| name).chain(arguments)
    {
        names.entry(text.as_str()).or_insert_with(|| {
            let latin: String = text
                .chars()
                .filter(char::is_ascii)
                .skip_while(|c| !c.is_ascii_alphabetic())
                .take(LONGEST_NAME)
                .collect();
            let stem = if latin.is_empty() { "v" } else { &latin };
            let numbered = (2..)
                .map(|k: usize| format!("{stem:.0$}_{k}", LONGEST_NAME - 2 - k.ilog10() as usize));
            let name = [stem.to_owned()]
                .into_iter()
                .chain(numbered)
                .find(|own| !taken.contains(&own.to_lowercase()))
                .unwrap_or_default();
            taken.push(name.to_lowercase());
            name
        });
    }
    names
}

impl Writer<'_> {
    fn lines(&self, statement: &Statement) -> Result<Vec<String>> {
        let (plain, expanded) =
            (Context::default(), Context { is_expanded: true, ..Context::default() });
        let spelt = |name: &Name| self.names[&*name.text].clone();
        Ok(match statement {
            Statement::Equation(name, rate) => {
                vec![format!("{}'={}", spelt(name), self.formula(rate, &plain)?)]
            }
            Statement::Definition(name, formula) => match self.model.parameter(&name.text) {
                Ok(value) if formula.names().is_empty() => {
                    vec![format!("par {}={}", spelt(name), number::exact(value))]
                }
                Ok(_) => vec![format!("!{}={}", spelt(name), self.formula(formula, &plain)?)],
                Err(_) => vec![
                    format!("{}={}", spelt(name), self.formula(formula, &plain)?),
                    format!("aux {0}={0}", spelt(name)),
                ],
            },
            Statement::Function(name, list, body) => {
                let context = Context {
                    arguments: list.iter().map(|own| (own.text.clone(), spelt(own))).collect(),
                    ..plain
                };
                vec![format!(
                    "{}({})={}",
                    spelt(name),
                    list.iter().map(spelt).collect::<Vec<_>>().join(","),
                    self.formula(body, &context)?
                )]
            }
            Statement::Initial(name, history) if !self.model.system.lags.is_empty() => {
                vec![format!("{}(0)={}", spelt(name), self.formula(history, &expanded)?)]
            }
            Statement::When(test, resets) => vec![self.event(test, resets, &expanded)?],
            _ => Vec::new(),
        })
    }

    fn starts_and_options(&self) -> Vec<String> {
        let (model, [start, end]) = (self.model, self.model.time_span().unwrap_or([0.0, 20.0]));
        let values = model
            .initial_state()
            .map_or_else(|_| model.initial_values(), |state| state.into_iter().map(Some).collect());
        let init = |(name, value): (&String, Option<f64>)| {
            Some(format!("init {}={}", self.names[name.as_str()], number::exact(value?)))
        };
        let [t0, total, dt, delay] =
            [start, end - start, (end - start) / STEPS, 2.0 * model.longest_delay() + 1.0]
                .map(number::exact);
        let method = match model.system.lags.is_empty() {
            true if model.system.resets.is_empty() => {
                "meth=cvode, tol=1e-10, atol=1e-12".to_owned()
            }
            true => "meth=rungekutta".to_owned(),
            false => format!("meth=rungekutta, delay={delay}"),
        };
        let options = format!(
            "@ t0={t0}, total={total}, dt={dt}, nout=10, maxstor=30000, bound=1e30, {method}"
        );
        model.states().iter().zip(values).filter_map(init).chain([options]).collect()
    }

    fn event(&self, test: &Expr, resets: &[(Name, Expr)], context: &Context) -> Result<String> {
        let (is_jump, test) = (test.jumped().is_some(), test.jumped().unwrap_or(test));
        let (sign, condition) = match &test.form {
            Form::Chain(left, rest)
                if let [(operator, right)] = &rest[..]
                    && operator.level() == Operator::COMPARISON
                    && *operator != Operator::NotEqual =>
            {
                let sign =
                    if matches!(operator, Operator::Less | Operator::LessOrEqual) { -1 } else { 1 };
                (
                    sign,
                    format!("{}-{}", self.operand(left, context)?, self.operand(right, context)?),
                )
            }
            _ => (1, format!("{}-0.5", self.operand(test, context)?)),
        };
        // XPPAUT assigns from left to right, so a state is set only after its old value is read.
        let mut left = resets
            .iter()
            .map(|(name, value)| Ok((&self.names[&*name.text], self.formula(value, context)?)))
            .collect::<Result<Vec<_>>>()?;
        let mut ordered = Vec::new();
        while !left.is_empty() {
            let is_read = |name: &String| {
                left.iter().any(|(other, text)| {
                    *other != name
                        && text.split(|c| !super::continues_name(c)).any(|word| word == name)
                })
            };
            let next = left
                .iter()
                .position(|(name, _)| !is_read(name))
                .ok_or_else(|| refusal("the resets of one event need each other's old values"))?;
            let (name, value) = left.remove(next);
            ordered.push(format!("{name}={value}"));
        }
        Ok(format!(
            "global {} {{{condition}}} {{{}}}",
            if is_jump { 0 } else { sign },
            ordered.join(";")
        ))
    }

    fn definition(&self, name: &str) -> Option<&Statement> {
        self.statements.iter().find(|own| own.defines().is_some_and(|(own, _)| own.text == name))
    }

    /// A formula in brackets, unless it is one word or one call.
    fn operand(&self, formula: &Expr, context: &Context) -> Result<String> {
        let text = self.formula(formula, context)?;
        Ok(if matches!(formula.form, Form::Chain(..) | Form::Negate(_) | Form::Power(..)) {
            format!("({text})")
        } else {
            text
        })
    }

    /// The formula of a definition, written out where its name stood.
    fn inlined(
        &self,
        formula: &Expr,
        arguments: Vec<(String, String)>,
        context: &Context,
    ) -> Result<String> {
        let inner = Context { arguments, depth: context.depth + 1, ..context.clone() };
        if inner.depth > DEEPEST_DEFINITION {
            Err(too_long())
        } else {
            self.operand(formula, &inner)
        }
    }

    fn formula(&self, formula: &Expr, context: &Context) -> Result<String> {
        let text = match &formula.form {
            Form::Number(value) => number::exact(*value),
            Form::Name(name) => self.value(name, context)?,
            Form::Rate(name) => self.inlined(
                self.definition(name)
                    .and_then(Statement::defines)
                    .map_or(formula, |(_, rate)| rate),
                Vec::new(),
                context,
            )?,
            Form::Negate(inner) => format!("-{}", self.operand(inner, context)?),
            Form::Power(base, exponent) => {
                format!("{}^{}", self.operand(base, context)?, self.operand(exponent, context)?)
            }
            Form::Call(name, arguments) => self.call(&name.text, arguments, context)?,
            Form::Chain(first, rest) => self.chain(first, rest, context)?,
        };
        if text.len() > LONGEST_LINE { Err(too_long()) } else { Ok(text) }
    }

    fn value(&self, name: &str, context: &Context) -> Result<String> {
        let argument = context.arguments.iter().find(|(own, _)| own == name);
        Ok(match (argument, self.definition(name), &context.delay) {
            (Some((_, text)), ..) => text.clone(),
            (_, Some(Statement::Equation(..)), Some(delay)) => {
                format!("delay({},{delay})", self.names[name])
            }
            (_, Some(Statement::Definition(_, formula)), _)
                if context.is_expanded && self.model.parameter(name).is_err() =>
            {
                self.inlined(formula, Vec::new(), context)?
            }
            (_, Some(_), _) => self.names[name].clone(),
            (_, None, Some(delay)) if name == "t" => format!("(t-({delay}))"),
            _ => if name == "e" { "exp(1)" } else { name }.to_owned(),
        })
    }

    fn chain(&self, first: &Expr, rest: &[(Operator, Expr)], context: &Context) -> Result<String> {
        let level = rest[0].0.level();
        let part = |own: &Expr| match &own.form {
            Form::Chain(_, inner)
                if level == Operator::SUM && inner[0].0.level() == Operator::PRODUCT =>
            {
                self.formula(own, context)
            }
            Form::Power(..) if level >= Operator::SUM => self.formula(own, context),
            _ => self.operand(own, context),
        };
        let (mut text, mut links) = (part(first)?, Vec::new());
        for (operator, next) in rest {
            use Operator::*;
            let (left, right) = (text, part(next)?);
            let signs = [
                (Or, "|"),
                (And, "&"),
                (Less, "<"),
                (LessOrEqual, "<="),
                (Greater, ">"),
                (GreaterOrEqual, ">="),
                (Equal, "=="),
                (Add, "+"),
                (Sub, "-"),
                (Mul, "*"),
                (Div, "/"),
            ];
            let joined = signs
                .iter()
                .find(|(own, _)| own == operator)
                .map_or(format!("1-({left}=={right})"), |(_, sign)| format!("{left}{sign}{right}"));
            text = if level == Operator::COMPARISON { right } else { joined.clone() };
            links.extend((level == Operator::COMPARISON).then(|| format!("({joined})")));
        }
        Ok(if links.is_empty() { text } else { links.join("&") })
    }

    fn call(&self, name: &str, arguments: &[Expr], context: &Context) -> Result<String> {
        if matches!(
            self.definition(name),
            Some(Statement::Equation(..) | Statement::Definition(..))
        ) {
            return self.delayed(name, &arguments[0], context);
        }
        let parts =
            arguments.iter().map(|own| self.formula(own, context)).collect::<Result<Vec<_>>>()?;
        Ok(match (self.definition(name), name, &parts[..]) {
            (Some(Statement::Function(_, list, body)), ..) if context.is_expanded => self.inlined(
                body,
                list.iter()
                    .zip(&parts)
                    .map(|(own, value)| (own.text.clone(), format!("({value})")))
                    .collect(),
                context,
            )?,
            (Some(_), ..) => format!("{}({})", self.names[name], parts.join(",")),
            (_, "if", [test, then, otherwise]) => {
                format!("(if({test})then({then})else({otherwise}))")
            }
            (_, "floor", [a]) => format!("flr({a})"),
            (_, "ceil", [a]) => format!("(-flr(-({a})))"),
            (_, "log2", [a]) => format!("(ln({a})/ln(2))"),
            (_, "pow", [a, b]) => format!("(({a})^({b}))"),
            (_, "mod", [a, b]) => format!("(({a})-({b})*flr(({a})/({b})))"),
            (_, "min" | "max", [first, others @ ..]) => {
                others.iter().fold(first.clone(), |all, next| format!("{name}({all},{next})"))
            }
            _ => format!("{name}({})", parts.join(",")),
        })
    }

    fn delayed(&self, name: &str, time: &Expr, context: &Context) -> Result<String> {
        let now = Context { delay: None, ..context.clone() };
        let delay = match &time.form {
            Form::Name(own) if own == "t" => return self.value(name, context),
            Form::Chain(first, rest)
                if let [(Operator::Sub, delay)] = &rest[..]
                    && first.form == Form::Name("t".into()) =>
            {
                self.operand(delay, &now)?
            }
            _ => format!("(-{})", self.inlined(time, vec![("t".into(), "0".into())], &now)?),
        };
        let delay =
            Some(context.delay.as_ref().map_or(delay.clone(), |outer| format!("{outer}+{delay}")));
        self.value(name, &Context { delay, is_expanded: true, ..now })
    }
}
