//! An executed notebook as one HTML file, and the index of several.

use super::Summary;
use super::document::{Notebook, items, text_of};
use super::markdown::{escape, picture_in, to_html};
use serde_json::Value;
use std::path::Path;

/// The browser itself is told to fetch nothing and to run nothing, whatever a cell has shown.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

fn page(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{}</style>\n</head>\n<body>\n{body}\
         <footer>Computed by lotka {}.</footer>\n</body>\n</html>\n",
        escape(title),
        include_str!("report.css"),
        env!("CARGO_PKG_VERSION"),
    )
}

fn block(class: &str, text: &str) -> String {
    format!("<pre class=\"{class}\">{}</pre>\n", escape(text.trim_end()))
}

pub fn report(notebook: &Notebook, summary: &Summary, folder: &Path) -> String {
    let warning = |error: &String| block("failure", &format!("This run is incomplete: {error}"));
    let mut body: String = summary.error.iter().map(warning).collect();
    for cell in notebook.cells() {
        let source = text_of(&cell["source"]);
        body += &match cell["cell_type"].as_str() {
            _ if source.trim().is_empty() => continue,
            Some("markdown") => to_html(&source, &cell["attachments"], folder),
            Some("code") => block("source", &source),
            _ => block("raw", &source),
        };
        for output in items(&cell["outputs"]).iter().filter(|_| cell["cell_type"] == "code") {
            body += &format!("<div class=\"output\">{}</div>\n", output_html(output, folder));
        }
    }
    page(&summary.title, &body)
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

pub fn index(summaries: &[Summary]) -> String {
    const VERDICTS: [&str; 5] = ["agrees", "differs", "holds", "fails", "untested"];
    let row = |summary: &Summary| {
        let encode = |byte: u8| match byte.is_ascii_alphanumeric() || byte == b'-' {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        };
        let count = |verdict: &str| {
            summary.claims.iter().filter(|claim| claim["verdict"] == verdict).count()
        };
        format!(
            "<tr><td><a href=\"{0}.html\">{1}</a> (<a href=\"{0}.ipynb\">notebook</a>){2}</td><td>{3}</td>{4}</tr>\n",
            summary.name.bytes().map(encode).collect::<String>(),
            escape(&summary.title),
            if summary.error.is_some() {
                " <b class=\"failure\">incomplete: a cell failed</b>"
            } else {
                ""
            },
            summary.figures.len(),
            VERDICTS.map(|verdict| format!("<td>{}</td>", count(verdict))).concat(),
        )
    };
    let header = VERDICTS.map(|verdict| format!("<th>{verdict}</th>")).concat();
    let rows: String = summaries.iter().map(row).collect();
    page(
        "Reports",
        &format!(
            "<h1>Reports</h1>\n<table>\n<tr><th>notebook</th><th>figures</th>{header}</tr>\n{rows}</table>\n"
        ),
    )
}
