//! Keeps users' text as text in each output format.

/// For HTML and SVG, in content and in attributes. XML cannot hold control characters at all.
pub(crate) fn markup(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\'' => safe += "&#39;",
            '\u{fffe}' | '\u{ffff}' => safe.push(' '),
            _ => safe.push(if c.is_control() { ' ' } else { c }),
        }
    }
    safe
}

/// For LaTeX's text mode, with no package loaded.
pub(crate) fn latex(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\\' => safe += r"\textbackslash{}",
            '~' => safe += r"\textasciitilde{}",
            '^' => safe += r"\textasciicircum{}",
            '{' | '}' | '$' | '&' | '#' | '_' | '%' => safe.extend(['\\', c]),
            // After a row's end, a bracket or a star would be read as an argument of `\\`.
            '[' | ']' | '*' => safe.extend(['{', c, '}']),
            '<' | '>' | '|' => safe.extend(['$', c, '$']),
            '≤' => safe += r"$\le$",
            '≥' => safe += r"$\ge$",
            '±' => safe += r"$\pm$",
            _ => safe.push(if c.is_control() { ' ' } else { c }),
        }
    }
    safe
}

/// For a CSV field: spreadsheets run text that starts like a formula, unless a quote precedes it.
pub(crate) fn spreadsheet(text: &str) -> String {
    let runs =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if runs && text.parse::<f64>().is_err() { format!("'{text}") } else { text.to_owned() }
}
