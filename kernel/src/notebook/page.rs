//! What a report and the gallery share: the page, and the tally of verdicts.

use super::markdown::escape;
use base64::Engine;
use serde_json::Value;
use sha2::{Digest, Sha256};

const VERDICTS: [&str; 5] = ["agrees", "holds", "differs", "fails", "untested"];

/// The browser itself is told to fetch nothing, and to run no script but that of our sliders.
fn policy() -> String {
    let hash = base64::prelude::BASE64_STANDARD.encode(Sha256::digest(lotka::host::SLIDER_SCRIPT));
    format!(
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{hash}'"
    )
}

pub fn page(title: &str, class: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{}</style>\n</head>\n<body class=\"{class}\">\n{body}</body>\n</html>\n",
        policy(),
        escape(title),
        include_str!("report.css"),
    )
}

/// A bar of the verdicts, with how many of the tested claims stand. Empty if there are no claims.
pub fn score<'a>(claims: impl Iterator<Item = &'a Value> + Clone) -> String {
    let counts =
        VERDICTS.map(|verdict| claims.clone().filter(|claim| claim["verdict"] == verdict).count());
    let present = || VERDICTS.iter().zip(counts).filter(|(_, count)| *count > 0);
    if present().count() == 0 {
        return String::new();
    }
    let bar: String = present()
        .map(|(verdict, count)| format!("<i class=\"{verdict}\" style=\"flex:{count}\"></i>"))
        .collect();
    let key: String = present()
        .map(|(verdict, count)| {
            format!("<span><i class=\"{verdict}\"></i>{verdict}: {count}</span> ")
        })
        .collect();
    let (standing, tested) = (counts[0] + counts[1], counts[..4].iter().sum::<usize>());
    format!(
        "<div class=\"score\"><b>{standing} of {tested}</b> tested claims stand<div class=\"bar\">{bar}</div>{key}</div>\n"
    )
}
