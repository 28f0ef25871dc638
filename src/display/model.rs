//! A model as typeset equations and a table of parameters.

use super::table::{Cell, Table};
use super::{Bundle, Show};
use crate::language::{Notation, Statement};
use crate::{Model, escape};
use pulldown_latex::config::DisplayMode;
use pulldown_latex::{Parser, RenderConfig, Storage, push_mathml};

/// Beyond this, typesetting is slow and its result unreadable.
const LONGEST_TYPESET: usize = 50_000;

impl Model {
    /// The equations and the domain as an `aligned` environment for LaTeX with amsmath.
    pub fn to_latex(&self) -> String {
        aligned(self.typeset_lines().into_iter())
    }

    /// The parameters, and the named formulas of parameters, with their values.
    pub fn table(&self) -> Table {
        let row =
            |(name, value): (&str, f64)| vec![Cell::Name(name.to_owned()), Cell::Number(value)];
        Table {
            header: vec!["parameter".into(), "value".into()],
            rows: self.parameter_values().into_iter().map(row).collect(),
            notes: Vec::new(),
        }
    }

    /// Each line but the plain parameters, as a left side and the rest. Like bounds share a line.
    fn typeset_lines(&self) -> Vec<(String, String)> {
        let mut lines: Vec<(String, String)> = Vec::new();
        let mut bounds: Vec<(String, String)> = Vec::new();
        for statement in self.statements() {
            let (left, rest) = Notation::Latex.statement(&statement);
            match &statement {
                Statement::Definition(_, formula) if formula.names().is_empty() => {}
                Statement::Bound(_) => match bounds.iter_mut().find(|(_, known)| *known == rest) {
                    Some((states, _)) => *states += &format!(", {left}"),
                    None => bounds.push((left, rest)),
                },
                _ => lines.push((left, rest)),
            }
        }
        lines.extend(bounds);
        lines
    }
}

fn aligned(lines: impl Iterator<Item = (String, String)>) -> String {
    let lines: Vec<String> = lines.map(|(left, rest)| format!("{left} &{rest}")).collect();
    format!("\\begin{{aligned}}\n{}\n\\end{{aligned}}", lines.join(" \\\\\n"))
}

fn mathml(latex: &str) -> Option<String> {
    let (storage, mut html) = (Storage::new(), String::new());
    let config = RenderConfig { display_mode: DisplayMode::Inline, ..RenderConfig::default() };
    push_mathml(&mut html, Parser::new(&format!(r"\displaystyle {latex}"), &storage), config)
        .ok()?;
    Some(html.replace("><</", ">&lt;</")).filter(|html| !html.contains("<merror"))
}

/// The lines in a grid. Browsers need a style sheet to align a MathML table, and viewers strip those.
fn equations_html(lines: &[(String, String)]) -> Option<String> {
    let mut html = r#"<div style="display:grid;grid-template-columns:max-content max-content;gap:0.5em 0;align-items:baseline;font-size:115%;margin:0.5em 1em;overflow-x:auto;padding:0.2em 0">"#.to_owned();
    for (left, rest) in lines {
        let (left, rest) = (mathml(left)?, mathml(&format!("{{}}{rest}"))?);
        html += &format!("\n<div style=\"text-align:right\">{left}</div><div>{rest}</div>");
    }
    Some(html + "</div>")
}

impl Show for Model {
    fn bundle(&self) -> Bundle {
        const MOST_SIDE_BY_SIDE: usize = 10;
        let (text, lines, mut table) = (self.to_string(), self.typeset_lines(), self.table());
        let typeset = (text.len() <= LONGEST_TYPESET).then(|| equations_html(&lines)).flatten();
        let mut html = typeset.unwrap_or_else(|| {
            format!(
                "<pre>{}</pre>",
                text.lines().map(escape::markup).collect::<Vec<_>>().join("\n")
            )
        });
        let value_lines = self.parameter_values().into_iter().map(|(name, value)| {
            (Notation::Latex.name(name), format!(" = {}", Notation::Latex.number(value)))
        });
        let latex = format!("$${}$$", aligned(lines.into_iter().chain(value_lines)));
        for rows in std::mem::take(&mut table.rows).chunks(MOST_SIDE_BY_SIDE) {
            let [header, values] = [0, 1].map(|k| rows.iter().map(|row| row[k].clone()).collect());
            html += &Table { header, rows: vec![values], notes: Vec::new() }.to_html();
        }
        Bundle::new(text).with("text/html", html).with("text/latex", latex)
    }
}
