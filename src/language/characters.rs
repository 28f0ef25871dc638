//! Characters as they arrive from a PDF.

use unicode_normalization::char::decompose_compatible;

#[rustfmt::skip]
const GREEK: [(&str, char); 34] = [
    ("alpha", 'α'), ("beta", 'β'), ("gamma", 'γ'), ("delta", 'δ'), ("epsilon", 'ε'), ("zeta", 'ζ'),
    ("eta", 'η'), ("theta", 'θ'), ("iota", 'ι'), ("kappa", 'κ'), ("lambda", 'λ'), ("mu", 'μ'),
    ("nu", 'ν'), ("xi", 'ξ'), ("pi", 'π'), ("rho", 'ρ'), ("sigma", 'σ'), ("tau", 'τ'),
    ("upsilon", 'υ'), ("phi", 'φ'), ("chi", 'χ'), ("psi", 'ψ'), ("omega", 'ω'),
    ("Gamma", 'Γ'), ("Delta", 'Δ'), ("Theta", 'Θ'), ("Lambda", 'Λ'), ("Xi", 'Ξ'), ("Pi", 'Π'),
    ("Sigma", 'Σ'), ("Upsilon", 'Υ'), ("Phi", 'Φ'), ("Psi", 'Ψ'), ("Omega", 'Ω'),
];

const SUPERSCRIPT_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

pub(crate) fn greek_letter(name: &str) -> Option<char> {
    GREEK.iter().find(|(known, _)| *known == name).map(|&(_, letter)| letter)
}

pub(crate) fn greek_name(letter: char) -> Option<&'static str> {
    GREEK.iter().find(|(_, known)| *known == letter).map(|&(name, _)| name)
}

pub(super) fn superscript_digit(c: char) -> Option<u32> {
    SUPERSCRIPT_DIGITS.iter().position(|&digit| digit == c).map(|digit| digit as u32)
}

pub(super) fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(super) fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit() || ('₀'..='₉').contains(&c)
}

/// Marks that word processors leave in pasted text.
pub(super) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{2061}' | '\u{ad}')
}

/// The plain spelling of a name: `α₁` and the mathematical italic `𝛼1` are both `alpha1`.
pub(crate) fn normal_name(typed: &str) -> String {
    let mut name = String::new();
    let mut push = |c: char| match GREEK.iter().find(|&&(_, letter)| letter == c) {
        Some((spelled, _)) => name.push_str(spelled),
        None => name.push(c),
    };
    for c in typed.trim().chars() {
        let mut parts = Vec::new();
        decompose_compatible(c, |part| parts.push(part));
        // Accented letters keep their accents, and signs that are no letters stay as they are.
        if continues_name(c) && parts.iter().all(|&part| continues_name(part)) {
            parts.into_iter().for_each(&mut push);
        } else {
            push(c);
        }
    }
    name
}

/// The ASCII sign that a typeset one stands for.
pub(super) fn plain_sign(c: char) -> char {
    match c {
        '−' | '–' | '‐' | '‑' => '-',
        '·' | '⋅' | '∙' | '×' | '∗' | '\u{2062}' => '*',
        '÷' | '∕' | '⁄' => '/',
        '′' | '’' => '\'',
        '⩽' => '≤',
        '⩾' => '≥',
        _ => c,
    }
}
