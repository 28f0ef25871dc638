//! XPPAUT's `.ode` files. A file means here what it means to XPPAUT 6.11, or else it is refused.

mod declarations;
mod events;
mod formula;
mod lines;
mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::write;

use crate::language::Span;
use crate::{Error, ErrorKind};

fn unsupported(line: &Span, what: &str, mend: &str) -> Error {
    line.error_of(ErrorKind::NotApplicable, &format!("lotka does not support {what}"), mend)
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.chars().all(continues_name)
        && text.len() <= 90
}

fn continues_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}
