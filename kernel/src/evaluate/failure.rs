//! Why a cell failed, told at the user's own line.

use super::source::{Rewritten, without_marks};
use evcxr::CompilationError;
use serde_json::{Value, json};

/// Later errors of the compiler mostly follow from the first few.
const MOST_ERRORS: usize = 5;

#[derive(Clone)]
pub struct Failure {
    name: &'static str,
    message: String,
    details: Vec<String>,
}

impl Failure {
    pub fn new(name: &'static str, message: impl Into<String>) -> Self {
        Self { name, message: message.into(), details: Vec::new() }
    }

    pub fn interrupted() -> Self {
        Self::new("Interrupted", "the cell was interrupted")
    }

    /// evcxr's own complaints, such as that about a closure.
    pub fn of_evcxr(error: &evcxr::Error) -> Self {
        let advice = super::advice::advice("", &error.to_string(), &[]);
        advice.into_iter().fold(Self::new("Error", error.to_string()), |own, line| {
            own.and(format!("advice: {line}"))
        })
    }

    pub fn renamed(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    pub fn and(mut self, detail: impl Into<String>) -> Self {
        self.details.push(detail.into());
        self
    }

    pub fn of_compiler(
        errors: &[CompilationError],
        cell: &str,
        rewritten: Option<&Rewritten>,
        gone: &[String],
    ) -> Self {
        let errors: Vec<_> =
            errors.iter().filter(|error| error.level() != "warning").take(MOST_ERRORS).collect();
        let first =
            errors.first().map_or("the cell does not compile".to_owned(), |error| error.message());
        let mut failure = Self::new("CompileError", without_marks(&first));
        let mut advice = None;
        for (k, error) in errors.into_iter().enumerate() {
            let known = failure.details.len();
            failure.details.extend(
                (k > 0).then(|| format!("\nCompileError: {}", without_marks(&error.message()))),
            );
            for (message, rewritten) in
                error.spanned_messages().iter().filter_map(|message| Some((message, rewritten?)))
            {
                failure.details.push(match message.span {
                    Some(span) => {
                        let from = rewritten.origin(span.start_line, span.start_column);
                        underlined(
                            cell,
                            from,
                            rewritten.origin(span.end_line, span.end_column),
                            &message.label,
                        )
                    }
                    None => message.label.clone(),
                });
            }
            let hints = error.help().into_iter().chain(error.evcxr_extra_hint().map(String::from));
            failure.details.extend(
                hints.map(|hint| format!("help: {}", without_marks(&hint).replace("\n\n", ": "))),
            );
            let said = error.message() + &failure.details[known..].join("\n") + &error.rendered();
            advice = advice
                .or_else(|| super::advice::advice(error.code().unwrap_or_default(), &said, gone));
        }
        failure.details.extend(advice.map(|line| format!("advice: {line}")));
        failure.details.retain(|detail| !detail.is_empty());
        failure
    }

    /// The fields of Jupyter's `error` message. Front ends show the traceback alone.
    pub fn to_json(&self) -> Value {
        let whole =
            [format!("{}: {}", self.name, self.message)].into_iter().chain(self.details.clone());
        let whole = whole.collect::<Vec<_>>().join("\n");
        json!({"ename": self.name, "evalue": self.message, "traceback": whole.lines().collect::<Vec<_>>()})
    }
}

/// The line of `cell` at the offset `from`, with carets up to `to`.
fn underlined(cell: &str, from: usize, to: usize, label: &str) -> String {
    let from = cell.floor_char_boundary(from);
    let (before, after) = cell.split_at(from);
    let (left, right) =
        (before.rsplit('\n').next().unwrap_or(""), after.lines().next().unwrap_or(""));
    let marked = right[..right.floor_char_boundary(to.saturating_sub(from))].chars().count().max(1);
    let indent: String = left.chars().map(|c| if c == '\t' { c } else { ' ' }).collect();
    let line = before.matches('\n').count() + 1;
    format!(
        "at line {line} of this cell:\n    {left}{right}\n    {indent}{} {label}",
        "^".repeat(marked)
    )
    .trim_end()
    .to_owned()
}
