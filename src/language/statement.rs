//! Tokens to statements.

use super::formula::Parser;
use super::lexer::{Kind, Token, tokenize};
use super::syntax::{Bound, Expr, Form, Name, Operator, Statement};
use crate::{Error, Result};
use std::collections::HashSet;

/// Parses a model's lines. `states` are those that the lines may use without defining them.
pub(crate) fn parse_statements(text: &str, states: &[String]) -> Result<Vec<Statement>> {
    let tokens = tokenize(text)?;
    let mut statements = Vec::new();
    let mut domains = Vec::new();
    for line in tokens.split_inclusive(|token| token.kind == Kind::End) {
        domains.push(parse_line(line, &mut statements)?);
    }
    // In `x <= K` only the equations, wherever they stand, tell which name is the state.
    let mut states: HashSet<String> = states.iter().cloned().collect();
    states.extend(statements.iter().filter_map(|statement| match statement {
        Statement::Equation(name, _) => Some(name.text.clone()),
        _ => None,
    }));
    for items in domains {
        statements.extend(domain(&items, &states)?.into_iter().map(Statement::Bound));
    }
    Ok(statements)
}

pub(super) fn is_word(token: &Token, word: &str) -> bool {
    matches!(&token.kind, Kind::Name(name) if name == word)
}

/// Adds the line's statements, and returns its inequalities and bare names.
fn parse_line(line: &[Token], statements: &mut Vec<Statement>) -> Result<Vec<Expr>> {
    let mut parser = Parser::new(line);
    let (first, second) = (parser.ahead(0), parser.ahead(1));
    if is_word(first, "space") && matches!(second.kind, Kind::Name(_)) {
        statements.push(super::space::line(&mut parser)?);
        return Ok(Vec::new());
    } else if is_word(first, "at") && parser.ahead(2).kind == Kind::Colon {
        statements.extend(super::space::held_ends(&mut parser)?);
        return Ok(Vec::new());
    }
    let mut inequalities = Vec::new();
    while !parser.accept(&Kind::End) {
        if is_word(parser.ahead(0), "when")
            && !matches!(parser.ahead(1).kind, Kind::Assign | Kind::Prime | Kind::Comma)
        {
            parser.advance();
            statements.push(event(&mut parser)?);
            break;
        }
        if is_word(parser.ahead(0), "t") && is_word(parser.ahead(1), "in") {
            parser.advance();
            parser.advance();
            let start = parser.formula()?;
            parser.expect(&Kind::Dots, "the `..` of `t in 0..100`")?;
            statements.push(Statement::TimeSpan(start, parser.formula()?));
        } else if let Some(state) = primed_function_of_time(&mut parser) {
            parser.expect(&Kind::Assign, "`=`")?;
            statements.push(Statement::Equation(state, parser.formula()?));
        } else {
            let left = parser.formula()?;
            if parser.accept(&Kind::Assign) {
                statements.push(assignment(left, &mut parser)?);
            } else {
                inequalities.push(left);
            }
        }
        if !parser.accept(&Kind::Comma) && parser.ahead(0).kind != Kind::End {
            return Err(parser.unexpected("a comma or the end of the line"));
        }
    }
    Ok(inequalities)
}

/// Reads `x'(t)`, if that comes next.
fn primed_function_of_time(parser: &mut Parser) -> Option<Name> {
    let [name, prime, open, time, close] = std::array::from_fn(|k| parser.ahead(k));
    let Kind::Name(text) = &name.kind else { return None };
    let signs = [&prime.kind, &open.kind, &close.kind];
    (signs == [&Kind::Prime, &Kind::Open('('), &Kind::Close('(')] && is_word(time, "t")).then(
        || {
            (0..5).for_each(|_| _ = parser.advance());
            Name { text: text.clone(), span: name.span.clone() }
        },
    )
}

fn as_name(formula: &Expr) -> Option<Name> {
    match &formula.form {
        Form::Name(text) => Some(Name { text: text.clone(), span: formula.span.clone() }),
        _ => None,
    }
}

fn assignment(left: Expr, parser: &mut Parser) -> Result<Statement> {
    let name = |text: &str| Name { text: text.to_owned(), span: left.span.clone() };
    if parser.ahead(0).kind == Kind::End || parser.ahead(0).kind == Kind::Comma {
        let problem = format!("`{}` has no value", left.span.typed());
        return Err(left.span.error(problem, "Write a number or a formula after the `=`."));
    }
    let right = parser.formula()?;
    match &left.form {
        Form::Name(text) => return Ok(Statement::Definition(name(text), right)),
        Form::Rate(text) => return Ok(Statement::Equation(name(text), right)),
        Form::Call(function, arguments) => {
            if let [Expr { form: Form::Number(0.0), .. }] = arguments[..] {
                return Ok(Statement::Initial(function.clone(), right));
            }
            if let Some(arguments) = arguments.iter().map(as_name).collect() {
                return Ok(Statement::Function(function.clone(), arguments, right));
            }
        }
        Form::Chain(top, rest) => {
            if let [(Operator::Div, Expr { form: Form::Name(bottom), .. })] = &rest[..]
                && let Form::Name(top) | Form::Call(Name { text: top, .. }, _) = &top.form
                && let Some(state) = top.strip_prefix('d')
                && bottom == "dt"
                && state.starts_with(super::characters::starts_name)
            {
                return Ok(Statement::Equation(name(state), right));
            }
        }
        _ => {}
    }
    let mend = "The left side is one of: x', dx/dt, a name, f(u), x(0).";
    Err(left.span.error("this cannot be given a value", mend))
}

fn event(parser: &mut Parser) -> Result<Statement> {
    let condition = parser.formula()?;
    let mut equality = parser.ahead(0).kind == Kind::Assign;
    condition.walk(&mut |part| {
        if let Form::Chain(_, rest) = &part.form {
            equality |= rest.iter().any(|(operator, _)| *operator == Operator::Equal);
        }
    });
    if equality {
        let mend = "Say from which side the value is crossed, with `>` or `<`.";
        return Err(condition.span.error("an event cannot wait for an exact equality", mend));
    }
    let is_test = |operator: Operator| operator.level() <= Operator::COMPARISON;
    if !matches!(&condition.jumped().unwrap_or(&condition).form, Form::Chain(_, rest) if is_test(rest[0].0))
    {
        let mend = "Write it like `when x > 1: x = x/2`.";
        return Err(condition.span.error("an event needs a comparison", mend));
    }
    parser.expect(&Kind::Colon, "the `:` of `when x > 1: x = x/2`")?;
    Ok(Statement::When(condition, new_values(parser, "an event can only reset a state")?))
}

/// Reads `x = ..., y = ...` to the end of the line.
pub(super) fn new_values(parser: &mut Parser, fault: &str) -> Result<Vec<(Name, Expr)>> {
    let mut values = Vec::new();
    loop {
        let target = parser.formula()?;
        let state = as_name(&target).ok_or_else(|| target.span.error(fault, ""))?;
        parser.expect(&Kind::Assign, "`=`")?;
        values.push((state, parser.formula()?));
        if !parser.accept(&Kind::Comma) {
            parser.expect(&Kind::End, "a comma or the end of the line")?;
            return Ok(values);
        }
    }
}

/// Reads one line's inequalities. Commas join states, so `0 <= x, y <= 1` bounds both on both sides.
fn domain(items: &[Expr], states: &HashSet<String>) -> Result<Vec<Bound>> {
    let state = |formula: &Expr| as_name(formula).filter(|name| states.contains(&name.text));
    let mut bounds = Vec::new();
    // The states listed so far, and the comparison that stood before the first of them.
    let mut listed: Vec<Name> = Vec::new();
    let mut opening: Option<(Operator, &Expr)> = None;
    for item in items {
        let (first, links) = match &item.form {
            Form::Chain(first, links) => (&**first, &links[..]),
            _ => (item, &[][..]),
        };
        let closing = match (state(first), links) {
            (Some(name), [] | [_]) => {
                listed.push(name);
                links.first()
            }
            (None, [(operator, middle), closing @ ..]) if closing.len() < 2 => {
                let name = state(middle).ok_or_else(|| not_a_domain(item))?;
                bounds.extend(finish_list(&mut listed, opening.take(), None)?);
                listed.push(name);
                opening = Some((*operator, first));
                closing.first()
            }
            _ => return Err(not_a_domain(item)),
        };
        if let Some((operator, value)) = closing {
            // In `0 <= x, y >= 1` both comparisons give a lower bound, so each has its own state.
            let rising = |operator| matches!(operator, Operator::Less | Operator::LessOrEqual);
            if listed.len() > 1 && opening.is_some_and(|(o, _)| rising(o) != rising(*operator)) {
                let others = listed.split_off(1);
                bounds.extend(finish_list(&mut listed, opening.take(), None)?);
                listed = others;
            }
            bounds.extend(finish_list(&mut listed, opening.take(), Some((*operator, value)))?);
        }
    }
    bounds.extend(finish_list(&mut listed, opening, None)?);
    Ok(bounds)
}

fn finish_list(
    listed: &mut Vec<Name>,
    opening: Option<(Operator, &Expr)>,
    closing: Option<(Operator, &Expr)>,
) -> Result<Vec<Bound>> {
    let mut bounds = Vec::new();
    for state in listed.drain(..) {
        if opening.is_none() && closing.is_none() {
            let mend = format!("A domain is written `{} >= 0`.", state.text);
            return Err(state.span.error("this name stands alone", mend));
        }
        for (side, value_is_right) in [(opening, false), (closing, true)] {
            let Some((operator, value)) = side else { continue };
            let (less, strict) = match operator {
                Operator::Less => (true, true),
                Operator::LessOrEqual => (true, false),
                Operator::Greater => (false, true),
                Operator::GreaterOrEqual => (false, false),
                _ => return Err(not_a_statement(&state.span)),
            };
            let upper = less == value_is_right;
            bounds.push(Bound { state: state.clone(), upper, strict, value: value.clone() });
        }
    }
    Ok(bounds)
}

fn not_a_statement(span: &super::Span) -> Error {
    span.error(
        "this line defines nothing",
        "A line is an equation (x' = ...), a definition (r = 1) or a domain (x >= 0).",
    )
}

fn not_a_domain(item: &Expr) -> Error {
    match &item.form {
        Form::Name(name) => item.span.error(
            format!("`{name}` has no value, and no equation"),
            format!("Give it one: `{name} = 1` or `{name}' = ...`."),
        ),
        Form::Number(_) => item.span.error(
            "this number stands alone",
            "Decimals take a point (0.5); a comma separates definitions.",
        ),
        Form::Chain(_, links) if links[0].0.level() == Operator::COMPARISON => item.span.error(
            "this inequality bounds no single state",
            "A domain is written `x >= 0` or `0 <= x <= 10`, where x has an equation.",
        ),
        _ => not_a_statement(&item.span),
    }
}
