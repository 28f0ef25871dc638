//! Tables, as HTML, plain text, CSV and LaTeX.

use super::{Bundle, Show};
use crate::language::{greek_letter, split_name};
use crate::{escape, number};
use serde::{Deserialize, Serialize};
use std::fmt;

/// These classes keep a front end from reading dollars in users' text as mathematics.
pub(crate) const NO_MATH: &str = "tex2jax_ignore mathjax_ignore";
const MOST_ROWS_SHOWN: usize = 300;
/// LaTeX cannot break a `tabular` across pages.
const ROWS_ON_A_PAGE: usize = 40;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Cell {
    Text(String),
    /// A name of the model, to be typeset.
    Name(String),
    Number(#[serde(with = "crate::lossless")] f64),
    /// Text on a tint: green, red, or grey for `None`.
    Mark(String, Option<bool>),
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self::Text(text.into())
    }
}

impl Cell {
    fn plain(&self) -> String {
        match self {
            Self::Text(text) | Self::Name(text) | Self::Mark(text, _) => text.clone(),
            Self::Number(value) => number::short(*value),
        }
    }

    fn html(&self, tag: &str, numeric: bool) -> String {
        let spell = |word: &str| greek_letter(word).map_or(escape::markup(word), String::from);
        let content = match self {
            Self::Name(name) => match split_name(name) {
                (stem, "") => format!("<i>{}</i>", spell(stem)),
                (stem, index) => format!("<i>{}</i><sub>{}</sub>", spell(stem), spell(index)),
            },
            Self::Mark(text, _) => format!("<b>{}</b>", escape::markup(text)),
            _ => escape::markup(&self.plain()),
        };
        let tint = match self {
            Self::Mark(_, Some(true)) => ";background-color:rgba(0,158,115,0.2)",
            Self::Mark(_, Some(false)) => ";background-color:rgba(213,94,0,0.25)",
            Self::Mark(_, None) => ";background-color:rgba(128,128,128,0.2)",
            _ => "",
        };
        let side = if numeric { "right" } else { "left" };
        format!(r#"<{tag} style="text-align:{side}{tint}">{content}</{tag}>"#)
    }

    fn latex(&self) -> String {
        use crate::language::Notation::Latex;
        match self {
            Self::Name(name) if name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') => {
                format!("${}$", Latex.name(name))
            }
            Self::Number(value) if value.is_finite() => {
                format!("${}$", Latex.number(number::short(*value).parse().unwrap_or(*value)))
            }
            _ => escape::latex(&self.plain()),
        }
    }
}

/// Rows and columns, with notes below. Results give one through their `table` method.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub(crate) header: Vec<Cell>,
    pub(crate) rows: Vec<Vec<Cell>>,
    pub(crate) notes: Vec<String>,
}

impl Table {
    fn lines(&self) -> impl Iterator<Item = &Vec<Cell>> {
        [&self.header].into_iter().chain(&self.rows)
    }

    fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| matches!(row.get(column), Some(Cell::Number(_))))
    }

    /// The notes, after one on the rows that a display leaves out.
    fn shown_notes(&self) -> Vec<String> {
        let hidden = self.rows.len().checked_sub(MOST_ROWS_SHOWN).filter(|&hidden| hidden > 0);
        let more =
            hidden.map(|hidden| format!("… and {hidden} more rows; `save` writes them all."));
        more.into_iter().chain(self.notes.clone()).collect()
    }

    /// Comma-separated values, with every digit of each number and without the notes.
    pub fn to_csv(&self) -> String {
        let field = |cell: &Cell| match cell {
            Cell::Number(value) => number::exact(*value),
            _ => escape::spreadsheet(&cell.plain()),
        };
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        // Writing rows of any length to memory cannot fail.
        self.lines().for_each(|row| _ = writer.write_record(row.iter().map(field)));
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    /// A `tabular` environment for each 40 rows, followed by the notes. It needs no package.
    pub fn to_latex(&self) -> String {
        let column = |k: usize| match self
            .rows
            .iter()
            .filter_map(|row| row.get(k))
            .any(|cell| cell.plain().len() > 50)
        {
            true => "p{0.22\\linewidth}",
            false if self.is_numeric(k) => "r",
            false => "l",
        };
        let line = |row: &Vec<Cell>| {
            row.iter().map(Cell::latex).collect::<Vec<_>>().join(" & ") + " \\\\\n"
        };
        let columns: String = (0..self.header.len()).map(column).collect();
        let part = |rows: &[Vec<Cell>]| {
            format!(
                "\\begin{{tabular}}{{{columns}}}\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\n",
                line(&self.header),
                rows.iter().map(line).collect::<String>()
            )
        };
        let parts = self
            .rows
            .chunks(ROWS_ON_A_PAGE)
            .chain(self.rows.is_empty().then_some(&[][..]))
            .map(part);
        parts
            .chain(self.notes.iter().map(|note| escape::latex(note) + "\n"))
            .collect::<Vec<_>>()
            .join("\n")
    }

    pub(super) fn to_html(&self) -> String {
        let numeric: Vec<bool> = (0..self.header.len()).map(|k| self.is_numeric(k)).collect();
        let line = |row: &Vec<Cell>, tag: &str| {
            let cells = row.iter().zip(&numeric).map(|(cell, &numeric)| cell.html(tag, numeric));
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        format!(
            "<div class=\"{NO_MATH}\"><table>\n<thead>{}</thead>\n<tbody>\n{}</tbody></table>{}</div>",
            line(&self.header, "th"),
            self.rows.iter().take(MOST_ROWS_SHOWN).map(|row| line(row, "td")).collect::<String>(),
            self.shown_notes()
                .iter()
                .map(|note| format!("\n<p>{}</p>", escape::markup(note)))
                .collect::<String>(),
        )
    }
}

/// Aligned columns of plain text.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const WIDEST_COLUMN: usize = 44;
        let rows: Vec<Vec<String>> = self
            .lines()
            .take(MOST_ROWS_SHOWN + 1)
            .map(|row| row.iter().map(Cell::plain).collect())
            .collect();
        let width = |k: usize| {
            rows.iter().filter_map(|row| row.get(k)).map(|text| text.chars().count()).max()
        };
        let widths: Vec<usize> =
            (0..self.header.len()).map(|k| width(k).unwrap_or(0).min(WIDEST_COLUMN)).collect();
        let line = |row: &Vec<String>| {
            let padded = row.iter().zip(&widths).map(|(text, width)| format!("{text:width$}  "));
            padded.collect::<String>().trim_end().to_owned()
        };
        f.write_str(&rows.iter().map(line).chain(self.shown_notes()).collect::<Vec<_>>().join("\n"))
    }
}

impl Show for Table {
    fn bundle(&self) -> Bundle {
        Bundle::new(self.to_string()).with("text/html", self.to_html())
    }
}
