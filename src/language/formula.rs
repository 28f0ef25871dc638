//! Tokens to a formula, by precedence climbing.

use super::lexer::{Kind, Token, tokenize};
use super::source::Span;
use super::syntax::{Expr, Form, Name, Operator};
use crate::{Error, ErrorKind, Result};

/// Every pass over a formula recurses, so this limit is what keeps them on the stack.
const DEEPEST_NESTING: usize = 100;

pub(crate) fn parse_formula(text: &str) -> Result<Expr> {
    let tokens = tokenize(text)?;
    if tokens.is_empty() {
        return Err(Error::new(ErrorKind::Syntax, "the formula is empty"));
    }
    let mut parser = Parser::new(&tokens);
    let formula = parser.formula()?;
    parser.expect(&Kind::End, "the end of the formula")?;
    match tokens.get(parser.position) {
        Some(extra) => Err(extra.span.error("only one formula is expected here", "")),
        None => Ok(formula),
    }
}

/// A cursor over tokens that end with [`Kind::End`].
pub(super) struct Parser<'a> {
    tokens: &'a [Token],
    position: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        Self { tokens, position: 0, depth: 0 }
    }

    pub fn ahead(&self, distance: usize) -> &'a Token {
        &self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self) -> &'a Token {
        let token = self.ahead(0);
        self.position += 1;
        token
    }

    pub fn accept(&mut self, kind: &Kind) -> bool {
        let found = self.ahead(0).kind == *kind;
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, kind: &Kind, wanted: &str) -> Result<()> {
        if self.accept(kind) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        let token = self.ahead(0);
        let problem = match token.kind {
            Kind::End => format!("the line ends where {wanted} is expected"),
            _ => format!("`{}` stands where {wanted} is expected", token.span.typed()),
        };
        let mend = match token.kind {
            Kind::Assign => "Separate two definitions with a comma; compare values with `==`.",
            Kind::Prime => "Write an equation of higher order as a system: x' = v, v' = ...",
            _ => "",
        };
        token.span.error(problem, mend)
    }

    /// The span from `start` to the last token read.
    fn since(&self, start: &Span) -> Span {
        start.to(&self.tokens[self.position - 1].span)
    }

    pub fn formula(&mut self) -> Result<Expr> {
        self.chain(0)
    }

    /// Reads operators of the given level and above.
    fn chain(&mut self, lowest: u8) -> Result<Expr> {
        let start = &self.ahead(0).span;
        let mut left = self.signed()?;
        while let Some(level) = self.operator().map(Operator::level).filter(|&l| l >= lowest) {
            let mut rest = Vec::new();
            while let Some(operator) = self.operator().filter(|found| found.level() == level) {
                self.advance();
                rest.push((operator, self.chain(level + 1)?));
            }
            left = Expr { form: Form::Chain(Box::new(left), rest), span: self.since(start) };
        }
        Ok(left)
    }

    fn operator(&self) -> Option<Operator> {
        match self.ahead(0).kind {
            Kind::Operator(operator) => Some(operator),
            _ => None,
        }
    }

    fn signed(&mut self) -> Result<Expr> {
        let start = &self.ahead(0).span;
        if self.depth > DEEPEST_NESTING {
            let problem = format!("the nesting here is over the limit of {DEEPEST_NESTING} levels");
            return Err(start.error_of(ErrorKind::Limit, &problem, "Give the inner parts names."));
        }
        self.depth += 1;
        let formula = if self.accept(&Kind::Operator(Operator::Sub)) {
            let form = Form::Negate(Box::new(self.signed()?));
            Expr { form, span: self.since(start) }
        } else if self.accept(&Kind::Operator(Operator::Add)) {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(formula)
    }

    fn power(&mut self) -> Result<Expr> {
        let start = &self.ahead(0).span;
        let mut formula = self.atom()?;
        let next = self.ahead(0);
        let exponent = match next.kind {
            Kind::Caret => {
                self.advance();
                Some(self.signed()?)
            }
            Kind::Superscript(value) => {
                self.advance();
                let size = Expr { form: Form::Number(value.abs()), span: next.span.clone() };
                let negated = Expr { form: Form::Negate(Box::new(size.clone())), ..size.clone() };
                Some(if value < 0.0 { negated } else { size })
            }
            _ => None,
        };
        if let Some(exponent) = exponent {
            let form = Form::Power(Box::new(formula), Box::new(exponent));
            formula = Expr { form, span: self.since(start) };
        }
        match self.ahead(0).kind {
            Kind::Number(_) | Kind::Name(_) | Kind::Open(_) => Err(self.missing_operator(start)),
            _ => Ok(formula),
        }
    }

    fn missing_operator(&mut self, start: &Span) -> Error {
        let (left, next) = (self.since(start).typed(), self.ahead(0));
        let mend = if self.ahead(1).kind == Kind::Assign {
            format!("Put a comma before `{}`.", next.span.typed())
        } else if matches!(next.kind, Kind::Open(_)) {
            format!("Write the product as `{left}*{}...`.", next.span.typed())
        } else if super::Builtin::named(&left).is_some() {
            format!("Write `{left}({})`.", next.span.typed())
        } else {
            format!("Write the product as `{left}*{}`.", next.span.typed())
        };
        next.span.error(format!("an operator is missing after `{left}`"), mend)
    }

    fn atom(&mut self) -> Result<Expr> {
        let token = self.ahead(0);
        if !matches!(token.kind, Kind::Number(_) | Kind::Name(_) | Kind::Open(_)) {
            return Err(self.unexpected("a number, a name or a bracket"));
        }
        self.advance();
        let form = match &token.kind {
            Kind::Number(value) => Form::Number(*value),
            Kind::Name(text) if self.accept(&Kind::Prime) => {
                if self.ahead(0).kind == Kind::Open('(') {
                    let mend = format!(
                        "A delayed rate makes a neutral equation, which lotka does not solve. A product is written `{text}'*(...)`."
                    );
                    return Err(self
                        .ahead(0)
                        .span
                        .error(format!("`{text}'` is a rate, and takes no argument"), mend));
                }
                Form::Rate(text.clone())
            }
            Kind::Name(text) if self.accept(&Kind::Open('(')) => {
                let mut arguments = vec![self.formula()?];
                while self.accept(&Kind::Comma) {
                    arguments.push(self.formula()?);
                }
                self.close()?;
                Form::Call(Name { text: text.clone(), span: token.span.clone() }, arguments)
            }
            Kind::Name(text) => Form::Name(text.clone()),
            _ => {
                let inner = self.formula()?;
                self.close()?;
                inner.form
            }
        };
        Ok(Expr { form, span: self.since(&token.span) })
    }

    fn close(&mut self) -> Result<()> {
        if !matches!(self.ahead(0).kind, Kind::Close(_)) {
            return Err(self.unexpected("a closing bracket"));
        }
        self.advance();
        Ok(())
    }
}
