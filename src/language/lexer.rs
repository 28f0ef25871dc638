//! Text to tokens, with the line breaks that end a statement told from those that do not.

use super::characters::{
    continues_name, is_invisible, normal_name, plain_sign, starts_name, superscript_digit,
};
use super::source::Span;
use super::syntax::Operator;
use crate::{Error, ErrorKind, Result};
use std::sync::Arc;

const LONGEST_TEXT: usize = 1_000_000;
const LONGEST_NAME: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name(String),
    Operator(Operator),
    Caret,
    /// A raised whole number, as in `x²`.
    Superscript(f64),
    Open(char),
    /// Holds the opening bracket that it matches.
    Close(char),
    Prime,
    Assign,
    Comma,
    Colon,
    Dots,
    Semicolon,
    /// The end of a line, and once lines are joined, of a statement.
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// The tokens of `text`. Brackets are balanced, and every statement closes with [`Kind::End`].
pub(super) fn tokenize(text: &str) -> Result<Vec<Token>> {
    if text.len() > LONGEST_TEXT {
        let message = format!("the text has {} bytes; the limit is {LONGEST_TEXT}", text.len());
        return Err(Error::new(ErrorKind::Limit, message));
    }
    let text: Arc<str> = text.replace("\r\n", "\n").replace(['\r', '\u{2028}'], "\n").into();
    let span = |start, end| Span { text: text.clone(), start, end };
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(c) = text[start..].chars().next() {
        let rest = &text[start..];
        if c == '#' {
            start += rest.find('\n').unwrap_or(rest.len());
        } else if c != '\n' && (c.is_whitespace() || is_invisible(c)) {
            start += c.len_utf8();
        } else {
            let (kind, length) = read_token(c, rest).map_err(|(problem, mend)| {
                span(start, start + c.len_utf8()).error(problem, mend)
            })?;
            tokens.push(Token { kind, span: span(start, start + length) });
            start += length;
        }
    }
    tokens.push(Token { kind: Kind::End, span: span(start, start) });
    join_lines(&tokens)
}

type Fault = (String, &'static str);

fn read_token(first: char, rest: &str) -> Result<(Kind, usize), Fault> {
    let second = rest[first.len_utf8()..].chars().next().unwrap_or(' ');
    if first.is_ascii_digit() || first == '.' && second.is_ascii_digit() {
        return read_number(rest);
    }
    if starts_name(first) {
        let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
        let name = normal_name(&rest[..length]);
        if name.chars().count() > LONGEST_NAME {
            return Err((format!("this name is over the limit of {LONGEST_NAME} characters"), ""));
        }
        let kind = match name.as_str() {
            "and" => Kind::Operator(Operator::And),
            "or" => Kind::Operator(Operator::Or),
            _ => Kind::Name(name),
        };
        return Ok((kind, length));
    }
    let negative = first == '⁻';
    if superscript_digit(if negative { second } else { first }).is_some() {
        let digits = rest.strip_prefix('⁻').unwrap_or(rest);
        let after = digits.trim_start_matches(|c| superscript_digit(c).is_some());
        let digits = digits.chars().map_while(superscript_digit).map(f64::from);
        let value = digits.fold(0.0, |value, digit| (10.0 * value + digit).min(f64::MAX));
        let exponent = if negative { -value } else { value };
        return Ok((Kind::Superscript(exponent), rest.len() - after.len()));
    }
    let pair = match (first, second) {
        ('*', '*') => Some(Kind::Caret),
        ('.', '.') => Some(Kind::Dots),
        ('<', '=') => Some(Kind::Operator(Operator::LessOrEqual)),
        ('>', '=') => Some(Kind::Operator(Operator::GreaterOrEqual)),
        ('=', '=') => Some(Kind::Operator(Operator::Equal)),
        ('!', '=') => Some(Kind::Operator(Operator::NotEqual)),
        ('&', '&') => Some(Kind::Operator(Operator::And)),
        ('|', '|') => Some(Kind::Operator(Operator::Or)),
        _ => None,
    };
    match pair {
        Some(kind) => Ok((kind, 2)),
        None => Ok((read_sign(first)?, first.len_utf8())),
    }
}

fn read_sign(sign: char) -> Result<Kind, Fault> {
    Ok(match plain_sign(sign) {
        '+' => Kind::Operator(Operator::Add),
        '-' => Kind::Operator(Operator::Sub),
        '*' => Kind::Operator(Operator::Mul),
        '/' => Kind::Operator(Operator::Div),
        '<' => Kind::Operator(Operator::Less),
        '>' => Kind::Operator(Operator::Greater),
        '≤' => Kind::Operator(Operator::LessOrEqual),
        '≥' => Kind::Operator(Operator::GreaterOrEqual),
        '≠' => Kind::Operator(Operator::NotEqual),
        '^' => Kind::Caret,
        '(' | '[' | '{' => Kind::Open(sign),
        ')' => Kind::Close('('),
        ']' => Kind::Close('['),
        '}' => Kind::Close('{'),
        '\'' => Kind::Prime,
        '=' => Kind::Assign,
        ',' => Kind::Comma,
        ':' => Kind::Colon,
        ';' => Kind::Semicolon,
        '\n' => Kind::End,
        _ => {
            let mend = match sign {
                '√' => "Write a square root as sqrt(x).",
                '|' => "Write an absolute value as abs(x).",
                '%' => "A comment starts with #, and a remainder is mod(a, b).",
                '\\' => "Type formulas plainly, not as LaTeX: alpha*x/(1 + x).",
                _ => "",
            };
            return Err((format!("`{}` has no meaning in a model", sign.escape_debug()), mend));
        }
    })
}

fn read_number(rest: &str) -> Result<(Kind, usize), Fault> {
    let digits_end = |from: usize| {
        rest[from..].find(|c: char| !c.is_ascii_digit()).map_or(rest.len(), |found| from + found)
    };
    let mut end = digits_end(0);
    if rest[end..].starts_with('.') && !rest[end..].starts_with("..") {
        end = digits_end(end + 1);
    }
    if let Some(exponent) = rest[end..].strip_prefix(['e', 'E']) {
        let digits = exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent);
        if digits.starts_with(|c: char| c.is_ascii_digit()) {
            end = digits_end(rest.len() - digits.len());
        }
    }
    match rest[..end].replace('−', "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Kind::Number(value), end)),
        _ => Err(("this number is too large".into(), "The largest is about 1.8e308.")),
    }
}

fn join_lines(tokens: &[Token]) -> Result<Vec<Token>> {
    let is_operator = |token: &Token| matches!(token.kind, Kind::Operator(_) | Kind::Caret);
    let is_relation = |token: &Token| match token.kind {
        Kind::Operator(operator) => operator.level() == Operator::COMPARISON,
        _ => token.kind == Kind::Assign,
    };
    let mut joined: Vec<Token> = Vec::new();
    let mut open: Vec<&Token> = Vec::new();
    let end_statement = |joined: &mut Vec<Token>| {
        if let Some(last) = joined.last().filter(|last| last.kind != Kind::End) {
            let span = Span { start: last.span.end, ..last.span.clone() };
            joined.push(Token { kind: Kind::End, span });
        }
    };
    for line in tokens.split(|token| token.kind == Kind::End).filter(|line| !line.is_empty()) {
        let trails = joined.last().is_some_and(|last| {
            is_operator(last) || matches!(last.kind, Kind::Assign | Kind::Colon)
        });
        let after_comma = joined.last().is_some_and(|last| last.kind == Kind::Comma);
        let leads = is_operator(&line[0]) && !line.iter().any(is_relation);
        // A line with its own `=` is never the rest of a formula; the fault is in the line before.
        let restarts = joined.last().is_some_and(|last| last.kind != Kind::Colon)
            && line.iter().any(|token| token.kind == Kind::Assign);
        if open.is_empty() && !(trails && !restarts || after_comma || leads) {
            end_statement(&mut joined);
        }
        for (position, token) in line.iter().enumerate() {
            match (&token.kind, open.last()) {
                (Kind::Open(_), _) => open.push(token),
                (Kind::Close(a), Some(opener)) if opener.kind == Kind::Open(*a) => drop(open.pop()),
                (Kind::Close(_), Some(opener)) => {
                    let mend = format!("It would close a `{}`.", opener.span.typed());
                    return Err(token.span.error("this bracket is of the wrong kind", mend));
                }
                (Kind::Close(_), None) => {
                    let mend = "Remove it, or add its opening bracket.";
                    return Err(token.span.error("this bracket closes nothing", mend));
                }
                (Kind::Assign | Kind::Semicolon, Some(opener)) => {
                    let closed = line[position..].iter().any(|t| matches!(t.kind, Kind::Close(_)));
                    if closed && opener.span.start >= line[0].span.start {
                        let mend = "Close the bracket first; to compare two values, write `==`.";
                        return Err(token.span.error("this sign is inside a bracket", mend));
                    }
                    return Err(never_closed(opener));
                }
                _ => {}
            }
            match token.kind {
                Kind::Semicolon => end_statement(&mut joined),
                _ => joined.push(token.clone()),
            }
        }
    }
    if let Some(opener) = open.last() {
        return Err(never_closed(opener));
    }
    end_statement(&mut joined);
    Ok(joined)
}

fn never_closed(opener: &Token) -> Error {
    let closer = match opener.kind {
        Kind::Open('[') => ']',
        Kind::Open('{') => '}',
        _ => ')',
    };
    opener.span.error("this bracket is never closed", format!("Add the missing `{closer}`."))
}
