//! XPPAUT's formulas. They bind otherwise than ours: `|` like `+`, `&` like `*`, and comparisons
//! like `^`, all from left to right. So `2^3^2` is 64, and `1+2<4` is 2.

use super::declarations::leading_number;
use super::{continues_name, unsupported};
use crate::Result;
use crate::language::{Builtin, Expr, Form, Name, Operator, Span, suggestion};
use std::collections::HashMap;

const DEEPEST_NESTING: usize = 90;
const NOISE: [&str; 3] = ["ran", "normal", "poisson"];
const MISSING: [&str; 13] = [
    "sum", "shift", "ishift", "del_shft", "set", "erf", "erfc", "lgamma", "besselj", "bessely",
    "besseli", "hom_bcs", "int",
];

/// Our spelling of each name, by its lower case.
pub(super) type Names = HashMap<String, String>;

/// Builds the parts of formulas that stand on one line.
#[derive(Clone, Copy)]
pub(super) struct Builder<'a>(pub &'a Span);

impl Builder<'_> {
    fn part(self, form: Form) -> Expr {
        Expr { form, span: self.0.clone() }
    }

    pub fn name(self, text: &str) -> Name {
        Name { text: text.to_owned(), span: self.0.clone() }
    }

    pub fn variable(self, text: &str) -> Expr {
        self.part(Form::Name(text.to_owned()))
    }

    pub fn number(self, value: f64) -> Expr {
        let size = self.part(Form::Number(value.abs()));
        if value < 0.0 { self.part(Form::Negate(Box::new(size))) } else { size }
    }

    pub fn call(self, function: &str, arguments: Vec<Expr>) -> Expr {
        self.part(Form::Call(self.name(function), arguments))
    }

    pub fn join(self, mut left: Expr, operator: Operator, right: Expr) -> Expr {
        match &mut left.form {
            Form::Chain(_, rest)
                if rest[0].0.level() == operator.level()
                    && operator.level() != Operator::COMPARISON =>
            {
                rest.push((operator, right));
                left
            }
            _ => self.part(Form::Chain(Box::new(left), vec![(operator, right)])),
        }
    }
}

/// `arguments` hide the names of the file.
pub(super) fn parse(text: &str, names: &Names, arguments: &Names, span: &Span) -> Result<Expr> {
    let mut reader = Reader {
        rest: text.trim_end_matches([';', ' ']),
        names,
        arguments,
        build: Builder(span),
        depth: 0,
    };
    let formula = reader.sum()?;
    if reader.rest.trim().is_empty() { Ok(formula) } else { Err(reader.unexpected("an operator")) }
}

struct Reader<'a> {
    rest: &'a str,
    names: &'a Names,
    arguments: &'a Names,
    build: Builder<'a>,
    depth: usize,
}

impl Reader<'_> {
    fn accept(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        let found = self.rest.get(..sign.len()).is_some_and(|own| own.eq_ignore_ascii_case(sign));
        self.rest = &self.rest[if found { sign.len() } else { 0 }..];
        found
    }

    fn expect(&mut self, sign: &str) -> Result<()> {
        if self.accept(sign) { Ok(()) } else { Err(self.unexpected(&format!("`{sign}`"))) }
    }

    fn unexpected(&self, wanted: &str) -> crate::Error {
        let problem = match self.rest.trim().chars().take(12).collect::<String>() {
            found if found.is_empty() => format!("the formula ends where {wanted} is expected"),
            found => format!("`{}` stands where {wanted} is expected", found.escape_debug()),
        };
        self.build.0.error(problem, "")
    }

    fn operator(&mut self, choices: &[(&str, Operator)]) -> Option<Operator> {
        choices.iter().find(|(sign, _)| self.accept(sign)).map(|(_, operator)| *operator)
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        (self.depth <= DEEPEST_NESTING).then_some(()).ok_or_else(|| {
            self.build.0.error("this formula is nested too deeply", "Give the inner parts names.")
        })
    }

    /// One level of operators. Only a change of operator makes the tree deeper.
    fn chain(
        &mut self,
        choices: &[(&str, Operator)],
        operand: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let (depth, mut left, mut level) = (self.depth, operand(self)?, None);
        while let Some(operator) = self.operator(choices) {
            if level.replace(operator.level()).is_some_and(|last| last != operator.level()) {
                self.descend()?;
            }
            left = self.build.join(left, operator, operand(self)?);
        }
        self.depth = depth;
        Ok(left)
    }

    fn sum(&mut self) -> Result<Expr> {
        self.chain(
            &[("+", Operator::Add), ("-", Operator::Sub), ("|", Operator::Or)],
            Self::product,
        )
    }

    fn product(&mut self) -> Result<Expr> {
        self.chain(&[("*", Operator::Mul), ("/", Operator::Div), ("&", Operator::And)], |own| {
            own.signed(Self::tight)
        })
    }

    fn signed(&mut self, operand: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let (depth, before) = (self.depth, self.rest);
        self.descend()?;
        let formula = if self.accept("-") {
            self.build.part(Form::Negate(Box::new(self.signed(operand)?)))
        } else if self.accept("+") {
            self.signed(operand)?
        } else if self.accept("not") && self.rest.trim_start().starts_with('(') {
            self.build.join(self.signed(operand)?, Operator::Equal, self.build.number(0.0))
        } else {
            self.rest = before;
            operand(self)?
        };
        self.depth = depth;
        Ok(formula)
    }

    fn tight(&mut self) -> Result<Expr> {
        use Operator::*;
        let comparisons = [
            ("<=", LessOrEqual),
            (">=", GreaterOrEqual),
            ("==", Equal),
            ("!=", NotEqual),
            ("<", Less),
            (">", Greater),
        ];
        let mut left = self.atom()?;
        loop {
            left = if self.accept("^") || self.accept("**") {
                self.build.part(Form::Power(Box::new(left), Box::new(self.signed(Self::atom)?)))
            } else if let Some(operator) = self.operator(&comparisons) {
                self.build.join(left, operator, self.signed(Self::atom)?)
            } else {
                return Ok(left);
            };
            self.descend()?;
        }
    }

    fn bracketed(&mut self) -> Result<Vec<Expr>> {
        self.expect("(")?;
        let mut list = vec![self.sum()?];
        while self.accept(",") {
            list.push(self.sum()?);
        }
        self.expect(")").map(|()| list)
    }

    fn atom(&mut self) -> Result<Expr> {
        if self.accept("(") {
            let inner = self.sum()?;
            return self.expect(")").map(|()| inner);
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let (value, rest) = leading_number(self.rest);
            let is_whole = !rest.starts_with(|c| continues_name(c) || c == '.');
            self.rest = if is_whole { rest } else { return Err(self.unexpected("a number")) };
            return Ok(self.build.number(value));
        }
        let (word, rest) =
            self.rest.split_at(self.rest.find(|c| !continues_name(c)).unwrap_or(self.rest.len()));
        if word.is_empty() {
            return Err(self.unexpected("a number, a name or a bracket"));
        }
        let (lower, build) = (word.to_ascii_lowercase(), self.build);
        self.rest = rest.trim_start();
        match (self.arguments.get(&lower).or(self.names.get(&lower)), self.rest.starts_with('(')) {
            (Some(name), true) => Ok(build.call(name, self.bracketed()?)),
            (Some(name), false) => Ok(build.variable(name)),
            (None, _) if NOISE.contains(&&*lower) => {
                Err(unsupported(build.0, &format!("noise (`{word}`)"), ""))
            }
            (None, _) if MISSING.contains(&&*lower) => {
                Err(unsupported(build.0, &format!("the function `{word}`"), ""))
            }
            (None, true) => self.builtin(&lower),
            (None, false) if ["t", "pi"].contains(&&*lower) => Ok(build.variable(&lower)),
            (None, false) => {
                let mend = suggestion(word, self.names.values().map(String::as_str));
                Err(build.0.error(
                    format!("`{word}` has no value"),
                    mend.unwrap_or(format!("Declare it with `par {word}=1`.")),
                ))
            }
        }
    }

    fn builtin(&mut self, name: &str) -> Result<Expr> {
        let (mut arguments, build) = (self.bracketed()?, self.build);
        for word in ["then", "else"].into_iter().filter(|_| name == "if") {
            self.expect(word)?;
            arguments.extend(self.bracketed()?);
        }
        Ok(match (name, &arguments[..]) {
            ("delay", [Expr { form: Form::Name(state), .. }, delay]) => build
                .call(state, vec![build.join(build.variable("t"), Operator::Sub, delay.clone())]),
            ("delay", _) => {
                return Err(build.0.error(
                    "`delay` takes a variable and a time",
                    "Write it like `delay(x,tau)`.",
                ));
            }
            ("mod", [_, Expr { form: Form::Number(_), .. }]) => build.call("mod", arguments),
            ("mod", _) => build.call("remainder", arguments),
            ("flr", _) => build.call("floor", arguments),
            _ if name == "atan2" || Builtin::named(name).is_some() => build.call(name, arguments),
            _ => return Err(build.0.error(format!("there is no function `{name}`"), "")),
        })
    }
}
