//! Numbers as spreadsheets of any country write them.

/// What people write for a value that they do not have.
const MISSING: [&str; 13] =
    ["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "–", "—", "?", "."];

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

pub(super) fn is_number(cell: &str) -> bool {
    ['.', ','].into_iter().any(|mark| parse(cell, mark).is_some())
}

/// The value under a decimal mark. The other mark, a space or an apostrophe may group thousands.
pub(super) fn parse(cell: &str, mark: char) -> Option<f64> {
    let cell = cell.replace('−', "-");
    let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((&cell, "0"));
    let (sign, digits) = mantissa.split_at(usize::from(mantissa.starts_with(['-', '+'])));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let groups: Vec<&str> =
        whole.split(|c: char| c.is_whitespace() || ".,'’".contains(c)).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let whole = groups.concat();
    let is_plain = whole.chars().chain(fraction.chars()).all(|c| c.is_ascii_digit());
    let value: f64 = format!("{sign}{whole}.{fraction}e{exponent}").parse().ok()?;
    (is_plain && value.is_finite() && (groups.len() == 1 || is_grouped)).then_some(value)
}
