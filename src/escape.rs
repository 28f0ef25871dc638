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

/// Signs that LaTeX has in formulas only.
#[rustfmt::skip]
const SIGNS: [(char, &str); 30] = [
    ('<', "<"), ('>', ">"), ('|', "|"), ('−', "-"), ('′', "'"), ('≤', r"\le"), ('≥', r"\ge"), ('±', r"\pm"),
    ('×', r"\times"), ('·', r"\cdot"), ('≈', r"\approx"), ('≠', r"\ne"), ('≡', r"\equiv"), ('∞', r"\infty"),
    ('→', r"\to"), ('←', r"\gets"), ('↔', r"\leftrightarrow"), ('⇒', r"\Rightarrow"), ('∈', r"\in"),
    ('√', r"\surd"), ('∂', r"\partial"), ('∑', r"\sum"), ('∫', r"\int"), ('∇', r"\nabla"), ('∝', r"\propto"),
    ('…', r"\dots"), ('°', r"^\circ"), ('⁻', "^-"), ('ε', r"\varepsilon"), ('φ', r"\varphi"),
];
/// The accents that the default fonts have.
const ACCENTS: &str = "\u{300}\u{301}\u{302}\u{303}\u{308}\u{30a}\u{30c}\u{327}";

fn in_formula(c: char) -> Option<String> {
    let mut digits = String::new();
    unicode_normalization::char::decompose_compatible(c, |part| digits.push(part));
    match (SIGNS.iter().find(|(sign, _)| *sign == c), crate::language::greek_name(c)) {
        (Some((_, command)), _) => Some((*command).to_owned()),
        (_, Some(name)) => Some(format!("\\{name}")),
        _ if ('₀'..='₉').contains(&c) => Some(format!("_{digits}")),
        _ => "⁰¹²³⁴⁵⁶⁷⁸⁹".contains(c).then(|| format!("^{digits}")),
    }
}

fn is_in_every_font(c: char) -> bool {
    let mut parts = Vec::new();
    unicode_normalization::char::decompose_canonical(c, |part| parts.push(part));
    let is_accented =
        matches!(parts[..], [base, accent] if base.is_ascii() && ACCENTS.contains(accent));
    c.is_ascii() || is_accented && c < '\u{180}' || "ßæÆøØœŒłŁ–—‘’“”§".contains(c)
}

/// For LaTeX's text mode, with no package loaded. A character that the document's fonts may lack
/// is set where they have it, and is else shown by its number.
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
            _ if c.is_control() || c.is_whitespace() => safe.push(' '),
            _ if let Some(sign) = in_formula(c) => safe += &format!("${sign}$"),
            _ if is_in_every_font(c) => safe.push(c),
            _ => {
                let number = format!("(U+{:04X})", u32::from(c));
                let lacking = match c {
                    '\u{400}'..='\u{4ff}' => {
                        format!(r"\ifcsname u8:\detokenize{{{c}}}\endcsname {c}\else {number}\fi")
                    }
                    _ => number,
                };
                safe += &format!(r"{{\ifdefined\Umathchar {c}\else {lacking}\fi}}");
            }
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
