//! The statements and formulas of a model, as typed.

use super::source::Span;

/// `when jumped(x > 1)` waits for another event's resets to change the comparison.
pub(crate) const JUMPED: &str = "jumped";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Add,
    Sub,
    Mul,
    Div,
}

impl Operator {
    pub const COMPARISON: u8 = 2;
    pub const SUM: u8 = 3;
    pub const PRODUCT: u8 = 4;

    /// Higher levels bind more tightly.
    pub fn level(self) -> u8 {
        match self {
            Self::Or => 0,
            Self::And => 1,
            Self::Add | Self::Sub => Self::SUM,
            Self::Mul | Self::Div => Self::PRODUCT,
            _ => Self::COMPARISON,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expr {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    Number(f64),
    Name(String),
    /// `x'`: the right-hand side of that state's equation.
    Rate(String),
    Call(Name, Vec<Expr>),
    Negate(Box<Expr>),
    Power(Box<Expr>, Box<Expr>),
    /// Operators of one level, from left to right. A list keeps a long sum shallow.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
}

impl Expr {
    /// Calls `visit` on this formula and on every part of it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match &self.form {
            Form::Number(_) | Form::Name(_) | Form::Rate(_) => {}
            Form::Call(_, arguments) => arguments.iter().for_each(|part| part.walk(visit)),
            Form::Negate(inner) => inner.walk(visit),
            Form::Power(base, exponent) => {
                base.walk(visit);
                exponent.walk(visit);
            }
            Form::Chain(first, rest) => {
                first.walk(visit);
                rest.iter().for_each(|(_, part)| part.walk(visit));
            }
        }
    }

    /// Puts formulas in the place of some names.
    pub fn replace_names(&mut self, value_of: &impl Fn(&str) -> Option<Expr>) {
        let parts: Vec<&mut Expr> = match &mut self.form {
            Form::Name(name) => {
                return value_of(name).into_iter().for_each(|value| self.form = value.form);
            }
            Form::Number(_) | Form::Rate(_) => return,
            Form::Call(_, arguments) => arguments.iter_mut().collect(),
            Form::Negate(inner) => vec![inner],
            Form::Power(base, exponent) => vec![base, exponent],
            Form::Chain(first, rest) => {
                rest.iter_mut().map(|(_, part)| part).chain([&mut **first]).collect()
            }
        };
        parts.into_iter().for_each(|part| part.replace_names(value_of));
    }

    /// What stands within `jumped(...)`, if that is the whole formula.
    pub fn jumped(&self) -> Option<&Expr> {
        match &self.form {
            Form::Call(name, inner) if name.text == JUMPED && inner.len() == 1 => inner.first(),
            _ => None,
        }
    }

    /// Every name that the formula uses, those of functions too.
    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        self.walk(&mut |part| match &part.form {
            Form::Name(text) | Form::Rate(text) | Form::Call(Name { text, .. }, _) => {
                names.push(text.as_str());
            }
            _ => {}
        });
        names
    }
}

/// One side of the domain of one state.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bound {
    pub state: Name,
    pub upper: bool,
    pub strict: bool,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Statement {
    Equation(Name, Expr),
    /// A parameter or a named formula.
    Definition(Name, Expr),
    Function(Name, Vec<Name>, Expr),
    Initial(Name, Expr),
    Bound(Bound),
    TimeSpan(Expr, Expr),
    When(Expr, Vec<(Name, Expr)>),
    Space(Line),
    /// The value at which a state is held, at the left end of space (0) or the right (1).
    End(usize, Name, Expr),
}

/// The space that a model lives on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub coordinate: Name,
    pub ends: [Expr; 2],
    pub boundary: Boundary,
    pub points: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Boundary {
    Periodic,
    NoFlux,
    Fixed,
}

impl Boundary {
    pub fn word(self) -> &'static str {
        match self {
            Self::Periodic => "periodic",
            Self::NoFlux => "no-flux",
            Self::Fixed => "fixed",
        }
    }
}

impl Statement {
    /// The name that the statement brings into being, with its formula.
    pub fn defines(&self) -> Option<(&Name, &Expr)> {
        match self {
            Self::Equation(name, formula)
            | Self::Definition(name, formula)
            | Self::Function(name, _, formula) => Some((name, formula)),
            _ => None,
        }
    }

    /// Whether this statement takes the place of `earlier` when a model is amended.
    pub fn replaces(&self, earlier: &Statement) -> bool {
        match (self, earlier) {
            (Self::Initial(a, _), Self::Initial(b, _)) => a == b,
            (Self::Bound(a), Self::Bound(b)) => a.state == b.state && a.upper == b.upper,
            (Self::TimeSpan(..), Self::TimeSpan(..)) | (Self::Space(_), Self::Space(_)) => true,
            (Self::End(side, a, _), Self::End(other, b, _)) => side == other && a == b,
            (Self::When(a, _), Self::When(b, _)) => a == b,
            _ => self.defines().zip(earlier.defines()).is_some_and(|(a, b)| a.0 == b.0),
        }
    }
}
