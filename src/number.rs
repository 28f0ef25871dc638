//! Numbers as people read them.

use num_complex::Complex;

/// Significant digits in tables and messages; the default tolerance supports about nine.
const SHOWN_DIGITS: usize = 7;

/// The shortest text that reads back as the same number.
pub(crate) fn exact(value: f64) -> String {
    let value = value + 0.0;
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) || !value.is_finite() {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

pub(crate) fn significant(value: f64, digits: usize) -> String {
    exact(format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value))
}

pub(crate) fn short(value: f64) -> String {
    significant(value, SHOWN_DIGITS)
}

/// A state in brackets.
pub(crate) fn point(values: &[f64]) -> String {
    format!("({})", list(&values.iter().map(|&value| short(value)).collect::<Vec<_>>()))
}

/// `x = 1, y = 2`, cut short for large systems.
pub(crate) fn assignments<'a>(pairs: impl IntoIterator<Item = (&'a String, &'a f64)>) -> String {
    const MOST: usize = 12;
    let part = |(k, (name, &value)): (usize, (&String, &f64))| match k {
        MOST => "…".to_owned(),
        _ => format!("{name} = {}", short(value)),
    };
    pairs.into_iter().take(MOST + 1).enumerate().map(part).collect::<Vec<_>>().join(", ")
}

/// The spectrum of a real matrix, each conjugate pair written once.
pub(crate) fn spectrum(values: &[Complex<f64>]) -> String {
    let one = |z: &Complex<f64>| match z.im {
        0.0 => short(z.re),
        _ => format!("{} ± {}i", short(z.re), short(z.im)),
    };
    values.iter().filter(|z| z.im >= 0.0).map(one).collect::<Vec<_>>().join(", ")
}

/// `1 box`, `2 boxes`.
pub(crate) fn count(n: usize, one: &str, many: &str) -> String {
    format!("{n} {}", if n == 1 { one } else { many })
}

/// Names with commas between them, cut short for large systems.
pub(crate) fn list(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 20;
    let more = (names.len() > MOST).then_some("…");
    names.iter().take(MOST).map(AsRef::as_ref).chain(more).collect::<Vec<_>>().join(", ")
}

/// Two numbers with as few digits as tell them apart, and four at least.
pub(crate) fn distinct(a: f64, b: f64) -> [String; 2] {
    let mut texts = (4..=17).map(|digits| [a, b].map(|value| significant(value, digits)));
    texts.find(|[a, b]| a != b).unwrap_or_else(|| [a, b].map(short))
}

/// The smallest and the largest of the finite values.
pub(crate) fn extremes(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| [value; 2]);
    finite.reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}
