//! An executed notebook as one HTML file that reads like a paper.

use super::document::{Notebook, is_run, items, text_of};
use super::markdown::{escape, picture_in, to_html};
use super::page::{page, score};
use super::summary::Summary;
use serde_json::Value;
use std::path::Path;

struct Report<'a> {
    summary: &'a Summary,
    folder: &'a Path,
    title: Option<String>,
    /// The level and the words of each heading.
    headings: Vec<(char, String)>,
    own_figures: usize,
    /// The last output that shows every claim.
    claims_table: Option<&'a Value>,
}

fn block(class: &str, text: &str) -> String {
    format!("<pre class=\"{class}\">{}</pre>\n", escape(text.trim_end()))
}

pub fn report(notebook: &Notebook, summary: &Summary, folder: &Path) -> String {
    let has_all = |output: &&Value| {
        !summary.claims.is_empty()
            && items(&output["metadata"]["lotka"]["claims"]) == summary.claims
    };
    let claims_table = notebook.outputs().filter(has_all).last();
    let mut report =
        Report { summary, folder, title: None, headings: Vec::new(), own_figures: 0, claims_table };
    let mut body: String = notebook.cells().iter().map(|cell| report.cell(cell)).collect();
    if claims_table.is_none() && !summary.claims.is_empty() {
        body += &report.prose("## Claims", &Value::Null);
        body += &gathered_claims(&summary.claims);
    }
    let Summary { name, version, toolchain, sha256, .. } = summary;
    let footer = format!(
        "<footer>Computed by lotka {version} with {}, from {}.ipynb, whose SHA-256 hash is <code>{sha256}</code>.</footer>\n",
        escape(toolchain),
        escape(name)
    );
    page(&summary.title, "report", &(report.header() + &body + &footer))
}

fn gathered_claims(claims: &[Value]) -> String {
    const COLUMNS: [&str; 4] = ["label", "printed", "computed", "verdict"];
    let cell = |value: &Value| {
        format!("<td>{}</td>", escape(&value.as_str().map_or(value.to_string(), String::from)))
    };
    let rows: String = claims
        .iter()
        .map(|claim| format!("<tr>{}</tr>\n", COLUMNS.map(|key| cell(&claim[key])).concat()))
        .collect();
    format!(
        "<div class=\"output\" id=\"claims\"><table>\n<tr>{}</tr>\n{rows}</table></div>\n",
        COLUMNS.map(|key| format!("<th>{key}</th>")).concat()
    )
}

impl Report<'_> {
    fn header(&self) -> String {
        let entry = |((level, words), k): (&(char, String), usize)| {
            format!("<li class=\"level-{level}\"><a href=\"#section-{k}\">{words}</a></li>\n")
        };
        let entries: String = self.headings.iter().zip(1..).map(entry).collect();
        let contents = if entries.is_empty() {
            entries
        } else {
            format!("<nav><b>Contents</b><ol>\n{entries}</ol></nav>\n")
        };
        let score = Some(score(self.summary.claims.iter()))
            .filter(|own| !own.is_empty())
            .map_or(String::new(), |own| format!("<a class=\"plain\" href=\"#claims\">{own}</a>"));
        let warning: String = self
            .summary
            .error
            .iter()
            .map(|error| block("failure", &format!("This run is incomplete: {error}")))
            .collect();
        format!(
            "<header><h1>{}</h1>\n{warning}{score}{contents}<label><input type=\"checkbox\" id=\"unfold\"> Show all code</label></header>\n",
            self.title.clone().unwrap_or(escape(&self.summary.name))
        )
    }

    fn cell(&mut self, cell: &Value) -> String {
        let source = text_of(&cell["source"]);
        match cell["cell_type"].as_str() {
            _ if source.trim().is_empty() => String::new(),
            Some("markdown") => self.prose(&source, &cell["attachments"]),
            Some("code") => {
                let (first, remark) = (
                    escape(source.trim().lines().next().unwrap_or_default()),
                    if is_run(cell) { "" } else { " (not run)" },
                );
                let outputs: String =
                    items(&cell["outputs"]).iter().map(|output| self.output(output)).collect();
                format!(
                    "<details><summary>code{remark} <code>{first}</code></summary></details>{}{outputs}",
                    block("source", &source)
                )
            }
            _ => block("raw", &source),
        }
    }

    /// Takes out the title, and gives each heading a place in the contents.
    fn prose(&mut self, markdown: &str, attachments: &Value) -> String {
        let html = to_html(markdown, attachments, self.folder);
        // Users' own tags are escaped, so a line like this can only be a heading.
        let line = |text: &str| {
            let level = text
                .strip_prefix("<h")
                .and_then(|rest| rest.chars().next())
                .filter(|own| "123".contains(*own));
            match level.and_then(|level| {
                Some((level, text.get(4..)?.strip_suffix(&format!("</h{level}>\n"))?))
            }) {
                Some(('1', words)) if self.title.is_none() => {
                    self.title = Some(words.to_owned());
                    String::new()
                }
                Some((level, words)) => {
                    self.headings.push((level, words.to_owned()));
                    format!("<h{level} id=\"section-{}\">{words}</h{level}>\n", self.headings.len())
                }
                None => text.to_owned(),
            }
        };
        html.split_inclusive('\n').map(line).collect()
    }

    /// A figure with an article's number has that in its picture. The others are numbered here.
    fn output(&mut self, output: &Value) -> String {
        let html = output_html(output, self.folder);
        if picture_in(&output["data"]).is_none() {
            let id = if self.claims_table.is_some_and(|own| std::ptr::eq(own, output)) {
                " id=\"claims\""
            } else {
                ""
            };
            return if html == block("printed", "") {
                String::new()
            } else {
                format!("<div class=\"output\"{id}>{html}</div>\n")
            };
        }
        let is_numbered = output["metadata"]["lotka"]["figure"].is_string();
        self.own_figures += usize::from(!is_numbered);
        let prefix = if self.summary.figures.is_empty() { "" } else { "S" };
        let caption = if is_numbered {
            String::new()
        } else {
            format!("<figcaption>Figure {prefix}{}</figcaption>", self.own_figures)
        };
        format!("<figure class=\"output\">{caption}{html}</figure>\n")
    }
}

fn output_html(output: &Value, folder: &Path) -> String {
    let data = &output["data"];
    let content = |mime_type: &str| (!data[mime_type].is_null()).then(|| text_of(&data[mime_type]));
    let plain = content("text/plain").unwrap_or_default();
    if output["output_type"] == "stream" {
        block("printed", &text_of(&output["text"]))
    } else if output["output_type"] == "error" {
        block(
            "failure",
            &items(&output["traceback"]).iter().map(text_of).collect::<Vec<_>>().join("\n"),
        )
    } else if let Some(html) = content("text/html") {
        html
    } else if let Some(address) = picture_in(data) {
        format!("<img src=\"{}\" alt=\"{}\">", escape(&address), escape(&plain))
    } else if let Some(markdown) = content("text/markdown").or_else(|| content("text/latex")) {
        to_html(&markdown, &Value::Null, folder)
    } else {
        block("printed", &plain)
    }
}
