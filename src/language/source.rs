//! Places in a model's text, and the errors that point at them.

use crate::{Error, ErrorKind};
use std::sync::Arc;

/// Characters shown on each side of a fault in a long line.
const CONTEXT: usize = 60;

/// A range of bytes, with the text that it belongs to: a model may join several texts.
#[derive(Clone)]
pub(crate) struct Span {
    pub text: Arc<str>,
    pub start: usize,
    pub end: usize,
}

// Two formulas are the same wherever they were typed.
impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}..{}", self.start, self.end)
    }
}

impl Span {
    pub fn to(&self, last: &Span) -> Span {
        Span { end: last.end, ..self.clone() }
    }

    /// The text as typed, shortened to fit in a message.
    pub fn typed(&self) -> String {
        let words: Vec<&str> = self.text[self.start..self.end].split_whitespace().collect();
        let whole = words.join(" ");
        match whole.char_indices().nth(CONTEXT) {
            Some((cut, _)) => format!("{}…", &whole[..cut]),
            None => whole,
        }
    }

    pub fn line(&self) -> usize {
        self.text[..self.start].matches('\n').count() + 1
    }

    pub fn error(&self, problem: impl AsRef<str>, mend: impl AsRef<str>) -> Error {
        self.error_of(ErrorKind::Syntax, problem.as_ref(), mend.as_ref())
    }

    pub fn error_of(&self, kind: ErrorKind, problem: &str, mend: &str) -> Error {
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        let line_before = self.text[..self.start].rsplit('\n').next().unwrap_or("").trim_start();
        let skipped = line_before.chars().count().saturating_sub(CONTEXT);
        let ellipsis = if skipped > 0 { "…" } else { "" };
        let before: String =
            ellipsis.chars().chain(line_before.chars().skip(skipped).map(visible)).collect();
        let line_after = self.text[self.start..].split('\n').next().unwrap_or("");
        let after: String = line_after.chars().take(2 * CONTEXT).map(visible).collect();
        let marked = self.text[self.start..self.end].chars().count().min(after.chars().count());
        let message = format!(
            "line {}: {problem}\n    {before}{}\n    {}{}\n{mend}",
            self.line(),
            after.trim_end(),
            " ".repeat(before.chars().count()),
            "^".repeat(marked.max(1)),
        );
        Error::new(kind, message.trim_end())
    }
}

/// "Did you mean ...?" with the known name that `typed` most resembles, if any does.
pub(crate) fn suggestion<'a>(
    typed: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    // Any single letter is one edit away from any other, which suggests nothing.
    let allowed = typed.chars().count().div_ceil(2).saturating_sub(1).min(2);
    let lower = typed.to_lowercase();
    known
        .into_iter()
        .filter(|name| name.len().abs_diff(typed.len()) <= 2 * allowed)
        .map(|name| (strsim::osa_distance(&lower, &name.to_lowercase()), name))
        .filter(|(distance, _)| *distance <= allowed)
        .min()
        .map(|(_, name)| format!("Did you mean `{name}`?"))
}
