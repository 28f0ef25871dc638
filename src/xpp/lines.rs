//! A file's lines up to `done`: continued ones joined, comments dropped, and arrays written out.

use super::unsupported;
use crate::language::Span;
use crate::{ErrorKind, Result};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// Arrays are written out up to the size of the largest model text.
const MOST_BYTES: usize = 1_000_000;

#[derive(Clone)]
pub(super) struct Line {
    pub text: String,
    /// Where it stands in the file.
    pub span: Span,
}

impl Line {
    /// The first word in lower case and the rest, unless the line gives something a value.
    pub fn keyword(&self) -> Option<(String, &str)> {
        let (word, rest) = self.text.split_once(char::is_whitespace).unwrap_or((&self.text, ""));
        let is_command = word.chars().all(|c| c.is_ascii_alphabetic())
            && !rest.trim_start().starts_with(['=', '\'', '(', '/']);
        is_command.then(|| (word.to_ascii_lowercase(), rest.trim()))
    }
}

pub(super) fn lines(text: &str) -> Result<Vec<Line>> {
    let (mut all, mut room) = (Vec::new(), MOST_BYTES);
    let mut add = |line: &Line, j: Option<i64>| {
        let text = with_index(line, j)?;
        let problem = format!(
            "with its arrays written out, the file is over the limit of {MOST_BYTES} bytes"
        );
        room = room
            .checked_sub(text.len() + 1)
            .ok_or_else(|| line.span.error_of(ErrorKind::Limit, &problem, ""))?;
        all.push(Line { text, span: line.span.clone() });
        Ok(())
    };
    let mut source = joined(text)?.into_iter();
    while let Some(mut line) = source.next() {
        match range(&line)? {
            Some((_, indices)) if line.text.starts_with('%') => {
                let count = source.as_slice().iter().position(|own| own.text.starts_with('%'));
                let count = count.ok_or_else(|| {
                    line.span
                        .error("this block is never closed", "End it with a line that holds `%`.")
                })?;
                let block: Vec<Line> = source.by_ref().take(count + 1).collect();
                for j in indices.take_while(|_| count > 0) {
                    block[..count].iter().try_for_each(|own| add(own, Some(j)))?;
                }
            }
            Some((place, mut indices)) => {
                line.text.replace_range(place, "[j]");
                indices.try_for_each(|j| add(&line, Some(j)))?;
            }
            None => add(&line, None)?,
        }
    }
    Ok(all)
}

fn joined(text: &str) -> Result<Vec<Line>> {
    let whole: Arc<str> = text.replace("\r\n", "\n").replace('\r', "\n").into();
    let (mut lines, mut offset, mut open) = (Vec::new(), 0, None::<Line>);
    for part in whole.split_inclusive('\n') {
        let start =
            offset + part.len() - part.trim_start().len().max(usize::from(part.ends_with('\n')));
        let span = Span { text: whole.clone(), start, end: start + part.trim().len() };
        offset += part.len();
        let mut line = open.take().unwrap_or(Line { text: String::new(), span });
        line.text += part.trim_end_matches(|c: char| c.is_whitespace() || c == '\u{1a}');
        if line.text.ends_with('\\') {
            line.text.pop();
            open = Some(line);
            continue;
        }
        line.text = line.text.trim().to_owned();
        if line.text.starts_with("#include ") {
            return Err(unsupported(&line.span, "`#include`", "Paste that file's lines here."));
        } else if line.text.is_empty() || line.text.starts_with(['#', '"']) {
            continue;
        } else if line.keyword().is_some_and(|(word, _)| "done".starts_with(&word)) {
            return Ok(lines);
        }
        lines.push(line);
    }
    open.map_or(Ok(lines), |line| Err(line.span.error("the file ends within this line", "")))
}

/// The place of a line's `[1..9]`, and its indices.
fn range(line: &Line) -> Result<Option<(Range<usize>, RangeInclusive<i64>)>> {
    let code = line.text.split('#').next().unwrap_or_default();
    let inside = || {
        let start = code.find('[')?;
        let end = start + code[start..].find(']')?;
        Some((start..end + 1, code[start + 1..end].split_once("..")?))
    };
    let Some((place, (first, last))) = inside() else { return Ok(None) };
    match [first, last].map(|end| end.trim().parse::<u32>()) {
        [Ok(first), Ok(last)] if first <= last => Ok(Some((place, first.into()..=last.into()))),
        _ => Err(line.span.error("this is no range of indices", "Write it like `[1..9]`.")),
    }
}

/// The text with the number for each `[j]`, `[j+1]`, `[j-1]` and `[j*2]`. Outside an array
/// only a plain `[7]` is replaced.
fn with_index(line: &Line, j: Option<i64>) -> Result<String> {
    let mut parts = line.text.split('[');
    let first = parts.next().unwrap_or_default().to_owned();
    parts.try_fold(first, |text, part| {
        let numbered = || {
            let (index, rest) = part.split_once(']')?;
            let index = index.replace(' ', "").to_lowercase();
            let number = |digits: &str| digits.parse::<u32>().ok().map(i64::from);
            let value = match index.split_at_checked(2) {
                _ if index == "j" => j?,
                Some(("j+", digits)) => j? + number(digits)?,
                Some(("j-", digits)) => j? - number(digits)?,
                Some(("j*", digits)) => j?.checked_mul(number(digits)?)?,
                _ => number(&index)?,
            };
            (value >= 0 || !text.ends_with(super::continues_name))
                .then(|| format!("{text}{value}{rest}"))
        };
        match (numbered(), j) {
            (None, Some(j)) => Err(line.span.error(
                format!("an index cannot be read for j = {j}"),
                "An index is j, j+1, j-1 or j*2, and not below zero.",
            )),
            (found, _) => Ok(found.unwrap_or_else(|| format!("{text}[{part}"))),
        }
    })
}
