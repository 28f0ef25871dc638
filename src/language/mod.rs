//! The model language: text to statements, and statements back to text or LaTeX.

mod builtin;
mod characters;
mod formula;
mod lexer;
mod print;
mod source;
mod space;
mod statement;
mod syntax;

pub(crate) use builtin::Builtin;
pub(crate) use characters::{greek_letter, greek_name, normal_name};
pub(crate) use formula::parse_formula;
pub(crate) use print::{Notation, split_name};
pub(crate) use source::{Span, suggestion};
pub(crate) use statement::parse_statements;
pub(crate) use syntax::{Boundary, Expr, Form, JUMPED, Line, Name, Operator, Statement};
