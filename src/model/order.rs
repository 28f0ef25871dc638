//! Definitions come in any order; this finds one in which each follows what it uses.

use crate::Result;
use crate::language::{Form, Statement};
use std::collections::HashMap;

/// The positions of the defining statements, dependencies first.
pub(crate) fn definition_order(statements: &[Statement]) -> Result<Vec<usize>> {
    let places = places_of_names(statements)?;
    let needs: Vec<Vec<usize>> =
        statements.iter().map(|statement| needs(statement, statements, &places)).collect();

    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        New,
        Open,
        Done,
    }
    let mut visits = vec![Visit::New; statements.len()];
    let mut order = Vec::new();
    for root in (0..statements.len()).filter(|&k| statements[k].defines().is_some()) {
        // An explicit stack, since a chain of definitions may be as long as the text.
        let mut path = vec![(root, 0)];
        while let Some((current, next)) = path.pop() {
            if visits[current] == Visit::Done {
                continue;
            }
            visits[current] = Visit::Open;
            let Some(&needed) = needs[current].get(next) else {
                visits[current] = Visit::Done;
                order.push(current);
                continue;
            };
            path.push((current, next + 1));
            if visits[needed] == Visit::Open {
                let circle = path.iter().map(|&(k, _)| k).skip_while(|&k| k != needed);
                return Err(circle_error(statements, &circle.collect::<Vec<_>>()));
            }
            path.push((needed, 0));
        }
    }
    Ok(order)
}

fn places_of_names(statements: &[Statement]) -> Result<HashMap<&str, usize>> {
    let mut places = HashMap::new();
    for (k, statement) in statements.iter().enumerate() {
        let Some((name, _)) = statement.defines() else { continue };
        let text = name.text.as_str();
        if text == "t" {
            return Err(name
                .span
                .error("`t` is time, and cannot be defined", "Choose another name."));
        }
        let Some(first) = places.insert(text, k).map(|first| &statements[first]) else { continue };
        let line = first.defines().map_or(0, |(name, _)| name.span.line());
        let mend = match (first, statement) {
            (Statement::Equation(..), Statement::Definition(..))
            | (Statement::Definition(..), Statement::Equation(..)) => {
                format!("An initial value is written `{text}(0) = ...`.")
            }
            _ => "Remove or rename one of the two.".to_owned(),
        };
        return Err(name
            .span
            .error(format!("`{text}` is defined twice, first on line {line}"), mend));
    }
    Ok(places)
}

fn needs(statement: &Statement, all: &[Statement], places: &HashMap<&str, usize>) -> Vec<usize> {
    let Some((_, formula)) = statement.defines() else { return Vec::new() };
    let is_argument = |name: &str| matches!(statement, Statement::Function(_, arguments, _) if arguments.iter().any(|a| a.text == name));
    let mut needs = Vec::new();
    formula.walk(&mut |part| {
        let (name, is_rate) = match &part.form {
            Form::Name(name) => (name, false),
            Form::Call(function, _) => (&function.text, false),
            Form::Rate(name) => (name, true),
            _ => return,
        };
        // A state's value needs no definition; its rate needs its equation.
        let place = places.get(name.as_str()).filter(|_| !is_argument(name));
        needs.extend(place.filter(|&&k| matches!(all[k], Statement::Equation(..)) == is_rate));
    });
    needs
}

fn circle_error(statements: &[Statement], circle: &[usize]) -> crate::Error {
    const MOST_SHOWN: usize = 10;
    let names: Vec<_> = circle.iter().filter_map(|&k| statements[k].defines()).collect();
    let mut steps: Vec<&str> = names.iter().take(MOST_SHOWN).map(|(name, _)| &*name.text).collect();
    if names.len() > MOST_SHOWN {
        steps.push("…");
    }
    let first = names[0].0;
    steps.push(&first.text);
    let problem = format!("`{}` is defined in a circle: {}", first.text, steps.join(" needs "));
    first.span.error(
        problem,
        "Give one of these a value of its own; an equation needs a prime (x' = ...).",
    )
}
