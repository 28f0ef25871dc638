//! Source code without what rust-analyzer need not read: the bodies of functions, and most comments.
//!
//! Reading is most of a kernel's start. It works on tokens, since much of that code is in macros.

use ra_ap_syntax::SyntaxKind::{self, *};
use ra_ap_syntax::{Edition, SourceFile};

const FRAGMENTS: [&str; 9] =
    ["ident", "tt", "expr", "block", "ty", "meta", "pat", "stmt", "literal"];

/// How much of each documenting comment stays, as a cell's help.
#[derive(Clone, Copy, PartialEq)]
pub enum Help {
    Whole,
    FirstParagraph,
}

struct Token {
    kind: SyntaxKind,
    text: String,
    /// The space and the comments before it.
    before: String,
}

pub fn outline(source: &str, help: Help) -> String {
    let (tokens, mut text, mut k) = (tokens(source, help), String::new(), 0);
    let mut body = None;
    while let Some(token) = tokens.get(k) {
        text += &token.before;
        if token.kind == FN_KW && body.is_none() {
            body = body_of(&tokens, k);
        }
        if body.take_if(|start| *start == k).is_some() {
            (text, k) = (text + "{}", closing(&tokens, k));
        } else if is_needless_attribute(&tokens[k..])
            && tokens[..k].last().is_none_or(|own| own.kind != L_PAREN)
        {
            k = closing(&tokens, k + 1);
        } else {
            text += &token.text;
        }
        k += 1;
    }
    text
}

fn tokens(source: &str, help: Help) -> Vec<Token> {
    let (tree, mut all) =
        (SourceFile::parse(source, Edition::Edition2024).syntax_node(), Vec::new());
    let (mut before, mut is_past_summary) = (String::new(), false);
    for token in tree.descendants_with_tokens().filter_map(|element| element.into_token()) {
        match (token.kind(), token.text()) {
            (WHITESPACE, _) => before.extend(before.is_empty().then_some(' ')),
            (COMMENT, text) => {
                if text.starts_with("///") && !is_past_summary {
                    before += &format!("{text}\n");
                }
                is_past_summary |= help == Help::FirstParagraph && text == "///";
            }
            (kind, text) => {
                all.push(Token {
                    kind,
                    text: text.to_owned(),
                    before: std::mem::take(&mut before),
                });
                is_past_summary &= !matches!(kind, SEMICOLON | L_CURLY | R_CURLY | PUB_KW | FN_KW);
            }
        }
    }
    all
}

/// The place of the bracket that closes the one at `open`.
fn closing(tokens: &[Token], open: usize) -> usize {
    let mut depth = 0;
    let is_last = |token: &Token| {
        depth += i32::from(matches!(token.kind, L_PAREN | L_BRACK | L_CURLY))
            - i32::from(matches!(token.kind, R_PAREN | R_BRACK | R_CURLY));
        depth == 0
    };
    tokens[open..].iter().position(is_last).map_or(tokens.len() - 1, |length| open + length)
}

/// Where the body of the function at `keyword` opens, unless it is a macro's pattern.
fn body_of(tokens: &[Token], keyword: usize) -> Option<usize> {
    let mut k = keyword + 1;
    matches!(tokens.get(k)?.kind, IDENT | DOLLAR).then_some(())?;
    loop {
        let is_constant = |end: usize| {
            tokens.get(end + 1).is_some_and(|next| matches!(next.kind, R_ANGLE | COMMA))
        };
        match tokens.get(k)?.kind {
            L_CURLY if !is_constant(closing(tokens, k)) => break,
            L_PAREN | L_BRACK | L_CURLY => k = closing(tokens, k) + 1,
            SEMICOLON | R_PAREN | R_BRACK | R_CURLY => return None,
            _ => k += 1,
        }
    }
    let binds = |own: &[Token]| {
        own[0].kind == DOLLAR && own[2].kind == COLON && FRAGMENTS.contains(&&*own[3].text)
    };
    (!tokens[keyword..closing(tokens, k)].windows(4).any(binds)).then_some(k)
}

fn is_needless_attribute(tokens: &[Token]) -> bool {
    let words: Vec<&str> = tokens
        .iter()
        .take(if tokens[0].kind == POUND { 5 } else { 0 })
        .map(|own| &*own.text)
        .collect();
    matches!(
        words[..],
        ["#", "[", "inline" | "must_use" | "track_caller", ..]
            | ["#", "[", "doc", "=", "concat" | "include_str"]
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signatures_and_patterns_stay_and_bodies_go() {
        for (source, expected) in [
            (
                "/// A.\n///\n/// B.\n#[inline] fn a() -> [u8; 1] { [1] } // c",
                "/// A.\n ///\n fn a() -> [u8; 1] {}",
            ),
            (
                "fn a() -> B<{ 1 }> { b() } trait C { fn c(f: fn(u8)); }",
                "fn a() -> B<{ 1 }> {} trait C { fn c(f: fn(u8)); }",
            ),
            (
                "macro_rules! m { (fn $f:ident() { $b:expr }) => { fn $f() { $b } } }",
                "macro_rules! m { (fn $f:ident() { $b:expr }) => { fn $f() {} } }",
            ),
        ] {
            assert!(
                outline(source, Help::FirstParagraph)
                    .split_whitespace()
                    .eq(expected.split_whitespace()),
                "{source}"
            );
        }
    }
}
