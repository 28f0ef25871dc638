//! What each line of a file declares. Formulas are still text, since names may be declared later.

use super::lines::Line;
use super::{continues_name, is_name, unsupported};
use crate::Result;
use crate::language::Span;

/// The first letters of XPPAUT's methods for differential equations. Any other gives a map.
const METHODS: &str = "emragvbqsc582y";

pub(super) enum Declaration {
    Parameter(f64),
    /// XPPAUT knows no comment after a parameter, so `# b=2` there declares `b`.
    Remarked(f64),
    Equation(String),
    Fixed(String),
    /// A formula of parameters, after `!`.
    Derived(String),
    Auxiliary(String),
    Function(Vec<String>, String),
    /// From `init`.
    Start(f64),
    /// From `x(0)=`.
    History(String),
    /// The sign, the condition, and the assignments.
    Event(i8, String, Vec<(String, String)>),
}

pub(super) struct Item {
    pub name: String,
    pub declaration: Declaration,
    pub span: Span,
}

impl Item {
    /// Whether no other line may declare the same name.
    pub fn takes_its_name(&self) -> bool {
        use Declaration::*;
        matches!(
            self.declaration,
            Parameter(_) | Equation(_) | Fixed(_) | Derived(_) | Function(..)
        )
    }
}

pub(super) struct Declarations {
    pub items: Vec<Item>,
    pub start_time: f64,
    pub duration: f64,
}

/// The number that a text begins with, and the rest, as C's `atof` divides it.
pub(super) fn leading_number(text: &str) -> (f64, &str) {
    let longest =
        text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(text.len());
    let number = |end: usize| {
        Some((text[..end].parse().ok().filter(|own: &f64| own.is_finite())?, &text[end..]))
    };
    (1..=longest.min(400)).rev().find_map(number).unwrap_or((0.0, text))
}

fn whole_number(name: &str, text: &str, span: &Span) -> Result<f64> {
    match leading_number(text) {
        (value, "" | ";") if text.contains(|c: char| c.is_ascii_digit()) => Ok(value),
        (value, _) => Err(span.error(
            format!("`{name}` is given `{text}`, which XPPAUT takes for {value}"),
            "Write a plain number. A formula of parameters goes on a line like `!c=1/3`.",
        )),
    }
}

/// The `name=value` pairs of a list. Commas and spaces divide them, and a bare name is zero.
fn pairs(list: &str) -> Vec<(String, String)> {
    let tight = list.split('=').map(str::trim).collect::<Vec<_>>().join("=");
    let pair = |item: &str| {
        item.split_once('=').map_or((item.to_owned(), "0".to_owned()), |(name, value)| {
            (name.to_owned(), value.to_owned())
        })
    };
    tight
        .split(|c: char| c == ',' || c.is_whitespace())
        .filter(|item| !["", ";"].contains(item))
        .map(pair)
        .collect()
}

impl Declarations {
    pub fn new(lines: &[Line]) -> Result<Self> {
        let mut all = Self { items: Vec::new(), start_time: 0.0, duration: 20.0 };
        for line in lines {
            match (line.text.strip_prefix('@'), line.keyword()) {
                (Some(options), _) => all.options(options, &line.span)?,
                (_, Some((word, rest))) => all.command(&word, rest, &line.span)?,
                _ => all.assignment(&line.text, &line.span)?,
            }
        }
        Ok(all)
    }

    fn add(&mut self, name: &str, declaration: Declaration, span: &Span) -> Result<()> {
        if !is_name(name) {
            return Err(span.error(
                format!("`{name}` is not a name"),
                "A name has Latin letters, digits and underscores.",
            ));
        }
        self.items.push(Item { name: name.to_owned(), declaration, span: span.clone() });
        Ok(())
    }

    /// XPPAUT passes over an option with a space beside its `=`, and so do we.
    fn options(&mut self, list: &str, span: &Span) -> Result<()> {
        let options = list
            .split(|c: char| c == ',' || c.is_whitespace())
            .filter_map(|item| item.split_once('='));
        for (name, value) in options.filter(|(_, value)| !value.is_empty()) {
            let (name, number) = (name.to_lowercase(), leading_number(value).0);
            let method = value.to_lowercase().chars().next().unwrap_or_default();
            if name.starts_with("meth") && !METHODS.contains(method) {
                return Err(unsupported(
                    span,
                    &format!("maps: `{name}={value}` makes the equations a discrete map"),
                    "",
                ));
            } else if name.starts_with("dt") && number < 0.0
                || name.starts_with("total") && number <= 0.0
            {
                return Err(unsupported(
                    span,
                    &format!("runs that do not go forwards in time (`{name}={value}`)"),
                    "To go backwards, change the sign of each equation.",
                ));
            } else if name.starts_with("dll") {
                return Err(unsupported(span, "compiled code (`dll_lib`)", ""));
            } else if name.starts_with("total") {
                self.duration = number;
            } else if name.starts_with("t0") {
                self.start_time = number;
            }
        }
        Ok(())
    }

    fn command(&mut self, word: &str, rest: &str, span: &Span) -> Result<()> {
        let (list, remark) = rest.split_once('#').unwrap_or((rest, ""));
        let is = |start: &str| word.starts_with(start);
        let refuse = |what: &str| Err(unsupported(span, &format!("{what} (`{word}`)"), ""));
        match word {
            _ if is("p") || is("n") || is("i") => {
                for (name, text) in pairs(list) {
                    let value = whole_number(&name, &text, span)?;
                    self.add(
                        &name,
                        if is("i") {
                            Declaration::Start(value)
                        } else {
                            Declaration::Parameter(value)
                        },
                        span,
                    )?;
                }
                for (name, text) in
                    pairs(remark).into_iter().filter(|(_, text)| is("p") && text != "0")
                {
                    // Most of a remark is prose, and no declaration.
                    _ = whole_number(&name, &text, span)
                        .and_then(|value| self.add(&name, Declaration::Remarked(value), span));
                }
                Ok(())
            }
            _ if is("a") => {
                let (name, formula) = sides(list, span)?;
                let name = name.replace(|c| !continues_name(c), "_");
                self.add(&name, Declaration::Auxiliary(formula.to_owned()), span)
            }
            _ if is("g") && !is("gr") => self.event(list, span),
            // Boundary conditions, choices of columns and named sets do not change a run.
            _ if is("b") || is("on") || is("se") => Ok(()),
            _ if is("w") => refuse("noise"),
            _ if is("ma") => refuse("noise from Markov chains"),
            _ if is("v") => refuse("Volterra integral equations"),
            _ if is("t") => refuse("tables"),
            _ if is("sp") => refuse("convolutions and networks"),
            _ if is("so") => refuse("algebraic equations"),
            _ if is("e") => refuse("compiled code"),
            _ if is("op") => refuse("files of options"),
            _ => Err(span.error(format!("`{word}` is no keyword of XPPAUT"), "")),
        }
    }

    fn event(&mut self, text: &str, span: &Span) -> Result<()> {
        let parts = || {
            let (sign, rest) = text.split_at(text.find(|c: char| c.is_whitespace() || c == '{')?);
            let (condition, actions) = rest.trim_end().strip_suffix('}')?.rsplit_once('{')?;
            let action = |own: &str| {
                own.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
            };
            let actions = actions.split(';').filter(|own| !own.trim().is_empty()).map(action);
            let (sign, actions) = (
                sign.parse().ok().filter(|own| (-1..=1).contains(own))?,
                actions.collect::<Option<Vec<_>>>()?,
            );
            (!actions.is_empty()).then(|| {
                Declaration::Event(
                    sign,
                    condition.trim().trim_matches(['{', '}']).to_owned(),
                    actions,
                )
            })
        };
        let event = parts().ok_or_else(|| {
            span.error("this event cannot be read", "Write it like `global 1 x-1 {x=0; y=y+1}`.")
        })?;
        self.add("global", event, span)
    }

    fn assignment(&mut self, text: &str, span: &Span) -> Result<()> {
        if let Some(function) =
            ["int{", "int["].into_iter().find(|own| text.to_lowercase().contains(own))
        {
            return Err(unsupported(span, &format!("Volterra integral terms (`{function}`)"), ""));
        }
        let (left, formula) = sides(text.split('#').next().unwrap_or_default(), span)?;
        let (left, formula) = (left.replace([' ', '\t'], ""), formula.to_owned());
        let lower = left.to_ascii_lowercase();
        let (name, declaration) = match left.strip_suffix(')').and_then(|own| own.split_once('(')) {
            _ if left == "0" => return Err(unsupported(span, "algebraic equations (`0=`)", "")),
            Some(_) if lower.ends_with("(t+1)") => {
                return Err(unsupported(
                    span,
                    &format!("maps: `{left}` is a discrete map, not a differential equation"),
                    "",
                ));
            }
            Some(_) if lower.ends_with("(t)") => {
                return Err(unsupported(
                    span,
                    &format!("Volterra integral equations (`{left}=`)"),
                    "For a formula of time, leave out the `(t)`.",
                ));
            }
            Some((name, "0")) => (name, Declaration::History(formula)),
            Some((name, list)) if list.split(',').all(is_name) => {
                (name, Declaration::Function(list.split(',').map(String::from).collect(), formula))
            }
            _ if lower.starts_with('d') && lower.ends_with("/dt") => {
                (&left[1..left.len() - 3], Declaration::Equation(formula))
            }
            _ if let Some(name) = left.strip_suffix('\'') => (name, Declaration::Equation(formula)),
            _ if let Some(name) = left.strip_prefix('!') => (name, Declaration::Derived(formula)),
            _ => (&*left, Declaration::Fixed(formula)),
        };
        self.add(name, declaration, span)
    }
}

fn sides<'a>(text: &'a str, span: &Span) -> Result<(&'a str, &'a str)> {
    let (left, right) = text
        .split_once('=')
        .ok_or_else(|| span.error("this line has no `=`", "A comment starts with #."))?;
    Ok((left.trim(), right.trim()))
}
