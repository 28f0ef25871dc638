//! A cell's text: its commands, whether it is complete, and the form in which evcxr is given it.

use ra_ap_syntax::ast::{self, HasName};
use ra_ap_syntax::{AstNode, Edition, SourceFile, SyntaxKind, SyntaxNode};

const OPENING: &str = "fn cell() {";
const MARK: &str = "/*lotka:";

/// The lines that start with `:` or `!` before any code, and the offset at which the code begins.
pub fn split_commands(cell: &str) -> (Vec<&str>, usize) {
    let (mut commands, mut offset) = (Vec::new(), 0);
    for line in cell.split_inclusive('\n') {
        let text = line.trim();
        if text.starts_with(':') && !text.starts_with("::") || line.starts_with('!') {
            commands.push(text);
        } else if !(text.is_empty() || text.starts_with("//") && !text.starts_with("///")) {
            break;
        }
        offset += line.len();
    }
    (commands, offset)
}

fn parse(code: &str) -> ra_ap_syntax::Parse<SourceFile> {
    SourceFile::parse(&format!("{OPENING}{code}\n}}"), Edition::Edition2024)
}

/// The answer to `is_complete`.
pub fn completeness(cell: &str) -> &'static str {
    let code = cell[split_commands(cell).1..].trim_end();
    let parsed = parse(code);
    let tokens =
        parsed.syntax_node().descendants_with_tokens().filter_map(|element| element.into_token());
    let mut depth = 0;
    for token in tokens.filter(|token| {
        (OPENING.len()..OPENING.len() + code.len()).contains(&token.text_range().start().into())
    }) {
        match token.kind() {
            SyntaxKind::L_PAREN | SyntaxKind::L_BRACK | SyntaxKind::L_CURLY => depth += 1,
            SyntaxKind::R_PAREN | SyntaxKind::R_BRACK | SyntaxKind::R_CURLY if depth == 0 => {
                return "invalid";
            }
            SyntaxKind::R_PAREN | SyntaxKind::R_BRACK | SyntaxKind::R_CURLY => depth -= 1,
            // A string or a comment that is still open has swallowed the closing brace.
            _ if token.text().ends_with("\n}") => return "incomplete",
            _ => {}
        }
    }
    match parsed.errors().iter().map(|error| usize::from(error.range().start())).min() {
        _ if depth > 0 => "incomplete",
        None => "complete",
        Some(first) if first >= OPENING.len() + code.len() => "incomplete",
        Some(_) => "invalid",
    }
}

/// A cell's code with the kernel's additions.
pub struct Rewritten {
    pub text: String,
    /// The existing variables that the cell binds again.
    pub rebound: Vec<String>,
    /// The line of the cell on which the last statement starts.
    pub last_line: usize,
    /// Where the code starts in the cell.
    start: usize,
    /// Each addition, by its offset in the code.
    additions: Vec<(usize, String)>,
}

impl Rewritten {
    /// With `show_last`, the last expression is borrowed, which lets one compilation choose between
    /// its rich form and its debug form. Left to evcxr, one that moves a variable would lose the first.
    pub fn new(cell: &str, number: usize, variables: &[&str], show_last: bool) -> Self {
        let start = split_commands(cell).1;
        let (code, parsed) = (&cell[start..], parse(&cell[start..]));
        let body = parsed.syntax_node().descendants().find_map(ast::StmtList::cast);
        // Code with a syntax error goes to the compiler as it is, for the clearest message.
        let statements: Vec<SyntaxNode> = body
            .filter(|_| parsed.errors().is_empty())
            .iter()
            .flat_map(|body| body.syntax().children())
            .collect();
        let offset = |position: ra_ap_syntax::TextSize| {
            (usize::from(position) - OPENING.len()).min(code.len())
        };

        let line_at = |offset: usize| cell[..start + offset].matches('\n').count() + 1;

        let patterns = statements.iter().filter_map(|node| ast::LetStmt::cast(node.clone())?.pat());
        let names = patterns
            .flat_map(|pattern| pattern.syntax().descendants())
            .filter_map(|node| ast::IdentPat::cast(node)?.name());
        let mut rebound: Vec<String> = names
            .map(|name| name.to_string())
            .filter(|name| variables.contains(&&**name))
            .collect();
        rebound.sort();
        rebound.dedup();
        let keep = |name: &String| {
            format!(
                "{{ use ::lotka::host::{{Cloneable, Uncloneable}}; ::lotka::host::Keep(&{name}).keep({name:?}); }};\n"
            )
        };
        let first = statements.iter().find(|node| node.kind() != SyntaxKind::ATTR);
        let mut additions: Vec<(usize, String)> = first
            .iter()
            .map(|node| (offset(node.text_range().start()), rebound.iter().map(keep).collect()))
            .collect();

        for (k, node) in
            statements.iter().enumerate().filter(|(_, node)| node.kind() != SyntaxKind::ATTR)
        {
            let is_shown =
                show_last && k + 1 == statements.len() && ast::Expr::can_cast(node.kind());
            // After a block, a bracket could be read as a call; the semicolon prevents that.
            additions.extend(is_shown.then(|| {
                (
                    offset(node.text_range().start()),
                    if k > 0 && statements[k - 1].kind() == SyntaxKind::EXPR_STMT {
                        ";(&("
                    } else {
                        "(&("
                    }
                    .to_owned(),
                )
            }));
            // evcxr moves statements about, so each carries its place for the report of a panic.
            let mut tokens =
                node.descendants_with_tokens().filter_map(|element| element.into_token());
            if let Some(token) = tokens.find(|token| !token.kind().is_trivia()) {
                let end = offset(token.text_range().end());
                additions.push((end, format!("{MARK}{number}:{}*/", line_at(end))));
            }
            additions.extend(
                is_shown
                    .then(|| (offset(node.text_range().end()), ")).evcxr_display();".to_owned())),
            );
        }
        let mut text = code.to_owned();
        additions.iter().rev().for_each(|(offset, addition)| text.insert_str(*offset, addition));
        let last_start = statements.last().map_or(0, |node| offset(node.text_range().start()));
        Self { text, rebound, last_line: line_at(last_start), start, additions }
    }

    /// The offset in the cell of a line and a column of the rewritten text, both counted from 1.
    pub fn origin(&self, line: usize, column: usize) -> usize {
        let line_start: usize =
            self.text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        let within: usize = self.text[line_start..]
            .chars()
            .take(column.saturating_sub(1))
            .map(char::len_utf8)
            .sum();
        let mut offset = line_start + within;
        for (place, addition) in &self.additions {
            if offset > *place {
                offset = offset.saturating_sub(addition.len()).max(*place);
            }
        }
        self.start + offset
    }
}

/// The cell and its line that a line of evcxr's generated source came from.
pub fn generated_origin(generated: &str, line: usize) -> Option<(usize, usize)> {
    let before: Vec<&str> = generated.lines().take(line).collect();
    before.iter().rev().enumerate().find_map(|(distance, text)| {
        let (cell, line) = text.rsplit_once(MARK)?.1.split_once("*/")?.0.split_once(':')?;
        Some((cell.parse().ok()?, line.parse::<usize>().ok()? + distance))
    })
}

/// Compiler messages quote the rewritten code.
pub fn without_marks(text: &str) -> String {
    let mut parts = text.split(MARK);
    let first = parts.next().unwrap_or_default();
    parts.fold(first.to_owned(), |clean, part| {
        clean + part.split_once("*/").map_or(part, |(_, rest)| rest)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn open_code_is_incomplete_and_broken_code_invalid() {
        for (cell, expected) in [
            ("1 + 1", "complete"),
            (":vars", "complete"),
            ("let s = \"{\"; // (", "complete"),
            ("let m = Model::parse(\"\n x' = x", "incomplete"),
            ("for i in 0..3 {", "incomplete"),
            ("1 +", "incomplete"),
            ("let x =", "incomplete"),
            ("1 + )", "invalid"),
            ("let = 3;", "invalid"),
        ] {
            assert_eq!(completeness(cell), expected, "{cell}");
        }
    }

    #[test]
    fn places_in_the_rewritten_text_lead_back_to_the_cell() {
        let cell = ":opt 2\nlet α = 1; let x = wrong;\nx + other";
        let rewritten = Rewritten::new(cell, 7, &["x"], true);
        assert_eq!(rewritten.rebound, ["x"]);
        for (word, line_in_cell) in [("wrong", 2), ("other", 3)] {
            let before = &rewritten.text[..rewritten.text.find(word).unwrap()];
            let (line, column) = (
                before.split('\n').count(),
                before.rsplit('\n').next().unwrap().chars().count() + 1,
            );
            assert_eq!(rewritten.origin(line, column), cell.find(word).unwrap());
            assert_eq!(generated_origin(&rewritten.text, line), Some((7, line_in_cell)));
        }
    }
}
