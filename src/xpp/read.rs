//! A file's declarations as the statements of a model.

use super::declarations::{Declaration, Declarations, Item, leading_number};
use super::events::Event;
use super::formula::{self, Builder, Names};
use super::{lines, unsupported};
use crate::language::{Expr, Form, JUMPED, Operator, Span, Statement, parse_statements};
use crate::{Model, Result};

/// XPPAUT's functions that we lack. One is added to the model that uses it.
const HELPERS: &str = "
    atan2(y, x) = if(x == 0, sign(y)*pi/2, atan(y/x) + if(x > 0, 0, if(y < 0, -pi, pi)))
    remainder(a, b) = if(b > 0, mod(a, b), if(a < 0, mod(a, b) + b*(mod(a, b) != 0), mod(a, -b)))";
/// Names that are free in XPPAUT and not in a translated model. They get an underscore.
const TAKEN: [&str; 8] = ["and", "or", "when", "t", "floor", "remainder", "pi", JUMPED];

fn spelling(name: &str) -> String {
    format!("{name}{}", if TAKEN.contains(&name) { "_" } else { "" })
}

struct Translation<'a> {
    file: &'a Declarations,
    names: Names,
    statements: Vec<Statement>,
}

pub(crate) fn read(text: &str) -> Result<Model> {
    let file = Declarations::new(&lines::lines(text)?)?;
    let mut work =
        Translation { file: &file, names: declared_names(&file.items)?, statements: Vec::new() };
    file.items.iter().try_for_each(|item| work.define(item))?;
    let events = work.events()?;
    work.add_initial_values(&events)?;
    for event in events.iter().filter(|event| !event.is_start(file.start_time)) {
        work.statements.push(event.statement(&events, &work.statements)?);
    }
    work.add_helpers_and_span()?;
    let model = Model::of_statements(work.statements)?;
    for item in file.items.iter().filter(|item| matches!(item.declaration, Declaration::Derived(_)))
    {
        let name = spelling(&item.name);
        if model.parameter(&name).is_err() {
            return Err(unsupported(
                &item.span,
                "a derived parameter that changes along a run",
                "Leave out the `!`.",
            ));
        }
    }
    Ok(model)
}

fn declared_names(items: &[Item]) -> Result<Names> {
    let mut names = Names::new();
    for item in items {
        let lower = item.name.to_ascii_lowercase();
        if item.takes_its_name()
            && (["t", "pi"].contains(&&*lower)
                || names.insert(lower, spelling(&item.name)).is_some())
        {
            return Err(item.span.error(
                format!("the name `{}` is taken", item.name),
                "XPPAUT does not tell upper from lower case.",
            ));
        }
    }
    for item in items.iter().filter(|item| {
        matches!(item.declaration, Declaration::Remarked(_)) && !item.name.eq_ignore_ascii_case("t")
    }) {
        names.entry(item.name.to_ascii_lowercase()).or_insert(spelling(&item.name));
    }
    Ok(names)
}

impl Translation<'_> {
    fn formula(&self, text: &str, span: &Span) -> Result<Expr> {
        formula::parse(text, &self.names, &Names::new(), span)
    }

    fn is_defined(&self, name: &str) -> bool {
        self.statements.iter().filter_map(Statement::defines).any(|(own, _)| own.text == name)
    }

    fn is_taken(&self, name: &str) -> bool {
        self.file
            .items
            .iter()
            .any(|item| item.takes_its_name() && item.name.eq_ignore_ascii_case(name))
    }

    fn define(&mut self, Item { name: typed, declaration, span }: &Item) -> Result<()> {
        let build = Builder(span);
        let mut name = build.name(&spelling(typed));
        let statement = match declaration {
            Declaration::Remarked(_) if self.is_taken(typed) || self.is_defined(&name.text) => {
                return Ok(());
            }
            Declaration::Parameter(value) | Declaration::Remarked(value) => {
                Statement::Definition(name, build.number(*value))
            }
            Declaration::Equation(text) => Statement::Equation(name, self.formula(text, span)?),
            Declaration::Fixed(text) | Declaration::Derived(text) => {
                Statement::Definition(name, self.formula(text, span)?)
            }
            Declaration::Auxiliary(text) => {
                let (formula, same) =
                    (self.formula(text, span)?, self.names.get(&typed.to_ascii_lowercase()));
                if matches!(&formula.form, Form::Name(own) if Some(own) == same) {
                    return Ok(());
                }
                // Formulas cannot read an `aux`, so in XPPAUT it may share its name.
                while self.names.values().any(|own| *own == name.text)
                    || self.is_defined(&name.text)
                    || crate::language::Builtin::named(&name.text).is_some()
                {
                    name.text += "_aux";
                }
                Statement::Definition(name, formula)
            }
            Declaration::Function(list, text) => {
                let arguments =
                    list.iter().map(|own| (own.to_ascii_lowercase(), spelling(own))).collect();
                let body = formula::parse(text, &self.names, &arguments, span)?;
                Statement::Function(
                    name,
                    list.iter().map(|own| build.name(&spelling(own))).collect(),
                    body,
                )
            }
            Declaration::Start(_) | Declaration::History(_) | Declaration::Event(..) => {
                return Ok(());
            }
        };
        self.statements.push(statement);
        Ok(())
    }

    fn events(&self) -> Result<Vec<Event>> {
        let mut events = Vec::new();
        for Item { declaration, span, .. } in &self.file.items {
            let Declaration::Event(sign, condition, actions) = declaration else { continue };
            let assignment = |(name, value): &(String, String)| {
                let known = self.names.get(&name.to_ascii_lowercase());
                let name = known.ok_or_else(|| {
                    unsupported(
                        span,
                        &format!("an event that sets `{name}`, which is no variable or parameter"),
                        "",
                    )
                })?;
                Ok((Builder(span).name(name), self.formula(value, span)?))
            };
            let assignments = actions.iter().map(assignment).collect::<Result<_>>()?;
            events.push(Event {
                sign: *sign,
                condition: self.formula(condition, span)?,
                assignments,
                span: span.clone(),
            });
        }
        Ok(events)
    }

    /// A parameter that an event sets becomes a state at rest, after the file's own.
    fn promote_parameters(&mut self, events: &[Event]) -> Vec<(String, Expr)> {
        let is_set = |name: &str| {
            events.iter().flat_map(|event| &event.assignments).any(|(own, _)| own.text == name)
        };
        let parameters = self
            .file
            .items
            .iter()
            .filter(|item| matches!(item.declaration, Declaration::Parameter(_)));
        let mut values = Vec::new();
        for (name, item) in
            parameters.map(|item| (spelling(&item.name), item)).filter(|(name, _)| is_set(name))
        {
            let (build, is_own) = (Builder(&item.span), |own: &mut Statement| {
                own.defines().is_some_and(|(own, _)| own.text == name)
            });
            let old: Vec<Statement> = self.statements.extract_if(.., is_own).collect();
            values.extend(
                old.iter()
                    .filter_map(Statement::defines)
                    .map(|(_, value)| (name.clone(), value.clone())),
            );
            self.statements.push(Statement::Equation(build.name(&name), build.number(0.0)));
        }
        values
    }

    /// The last `init` or `x(0)=` gives the start. The history is zero unless `x(0)=` gives one.
    fn add_initial_values(&mut self, events: &[Event]) -> Result<()> {
        let mut starts = self.promote_parameters(events);
        let states: Vec<_> = self
            .statements
            .iter()
            .filter(|own| matches!(own, Statement::Equation(..)))
            .filter_map(Statement::defines)
            .map(|(name, _)| name.clone())
            .collect();
        let (mut histories, mut doubts, delayed) =
            (Vec::new(), Vec::new(), self.delayed_names(events));
        for Item { name, declaration, span } in &self.file.items {
            let (start, rest) = match declaration {
                Declaration::Start(value) => (*value, ""),
                Declaration::History(text) => leading_number(text),
                _ => continue,
            };
            let known = self
                .names
                .get(&name.to_ascii_lowercase())
                .filter(|own| states.iter().any(|state| state.text == **own));
            let state = known.ok_or_else(|| {
                span.error(format!("`{name}` has an initial value, and no equation"), "")
            })?;
            doubts.retain(|(own, _)| *own != state);
            match declaration {
                Declaration::History(text) if delayed.contains(state) => {
                    histories.push((state, self.formula(text, span)?))
                }
                Declaration::History(text) if !["", ";"].contains(&rest) && delayed.is_empty() => {
                    let mend = format!(
                        "Write a plain number, or set the start with `global 0 t {{{name}=...}}`."
                    );
                    doubts.push((
                        state,
                        span.error(format!("XPPAUT takes `{text}` for {start} here"), mend),
                    ));
                }
                _ => {}
            }
            starts.push((state.clone(), Builder(span).number(start)));
        }
        if let Some((_, doubt)) = doubts.into_iter().next() {
            return Err(doubt);
        }
        let at_start = events.iter().filter(|event| event.is_start(self.file.start_time));
        starts.extend(
            at_start
                .flat_map(|event| &event.assignments)
                .map(|(name, value)| (name.text.clone(), value.clone())),
        );
        for state in states {
            let build = Builder(&state.span);
            let start = starts
                .iter()
                .rfind(|(own, _)| *own == state.text)
                .map_or(build.number(0.0), |(_, value)| value.clone());
            let history = histories
                .iter()
                .rfind(|(own, _)| **own == state.text)
                .map_or(build.number(0.0), |(_, value)| value.clone());
            let is_past =
                build.join(build.variable("t"), Operator::Less, build.number(self.file.start_time));
            let value = if delayed.contains(&state.text) && history != start {
                build.call("if", vec![is_past, history, start])
            } else {
                start
            };
            self.statements.push(Statement::Initial(state, value));
        }
        Ok(())
    }

    fn formulas<'a>(&'a self, events: &'a [Event]) -> impl Iterator<Item = &'a Expr> {
        let in_events = events.iter().flat_map(|event| {
            event.assignments.iter().map(|(_, value)| value).chain([&event.condition])
        });
        self.statements
            .iter()
            .filter_map(Statement::defines)
            .map(|(_, formula)| formula)
            .chain(in_events)
    }

    /// The names that are read in the past.
    fn delayed_names(&self, events: &[Event]) -> Vec<String> {
        let is_state = |name: &str| {
            self.statements
                .iter()
                .any(|own| matches!(own, Statement::Equation(state, _) if state.text == name))
        };
        let mut called = std::collections::BTreeSet::new();
        for formula in self.formulas(events) {
            formula.walk(&mut |part| {
                if let Form::Call(name, _) = &part.form {
                    called.insert(&name.text);
                }
            });
        }
        called.into_iter().filter(|name| is_state(name)).cloned().collect()
    }

    fn add_helpers_and_span(&mut self) -> Result<()> {
        let text: String = self
            .statements
            .iter()
            .map(|own| crate::language::Notation::Plain.statement(own))
            .map(|(left, rest)| left + &rest)
            .collect();
        let [start, end] = [self.file.start_time, self.file.start_time + self.file.duration];
        for statement in parse_statements(&format!("{HELPERS}\nt in {start:?} .. {end:?}"), &[])? {
            if statement.defines().is_none_or(|(name, _)| {
                text.contains(&format!("{}(", name.text)) && !self.is_defined(&name.text)
            }) {
                self.statements.push(statement);
            }
        }
        Ok(())
    }
}
