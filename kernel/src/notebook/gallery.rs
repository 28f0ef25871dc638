//! `index.html`: a card for each notebook, under its article's score.

use super::markdown::escape;
use super::page::{page, score};
use super::summary::Summary;

/// `author-2026` for `author-2026-topic`. The notebooks of one article share it.
fn article(name: &str) -> Option<&str> {
    let is_year = |word: &str| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit());
    let year = name.split('-').position(is_year)?;
    Some(&name[..name.split('-').take(year + 1).map(|word| word.len() + 1).sum::<usize>() - 1])
}

fn card(summary: &Summary) -> String {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || byte == b'-' {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    let address: String = summary.name.bytes().map(encode).collect();
    let cover = summary
        .cover
        .as_ref()
        .map_or(String::new(), |own| format!("<img src=\"{}\" alt=\"\">", escape(own)));
    let warning = if summary.error.is_some() {
        " <b class=\"failure\">incomplete: a cell failed</b>"
    } else {
        ""
    };
    let figures = Some(summary.figures.len())
        .filter(|&count| count > 0)
        .map_or(String::new(), |count| format!("{count} numbered figures · "));
    format!(
        "<article><a href=\"{address}.html\">{cover}<h3>{}</h3></a>\n{}<p>{figures}<a href=\"{address}.ipynb\">{}.ipynb</a>{warning}</p></article>\n",
        escape(&summary.title),
        score(summary.claims.iter()),
        escape(&summary.name),
    )
}

pub fn gallery(summaries: &[Summary]) -> String {
    let cards = |group: &[&Summary]| {
        format!(
            "<div class=\"cards\">\n{}</div>\n",
            group.iter().map(|own| card(own)).collect::<String>()
        )
    };
    let (all, mut single, mut sections) =
        (summaries.iter().collect::<Vec<_>>(), Vec::new(), String::new());
    for group in
        all.chunk_by(|a, b| article(&a.name).is_some() && article(&a.name) == article(&b.name))
    {
        match group {
            [only] => single.push(*only),
            _ => {
                let (name, total) = (
                    escape(article(&group[0].name).unwrap_or_default()),
                    score(group.iter().flat_map(|own| &own.claims)),
                );
                sections += &format!(
                    "<h2>{name}, in {} notebooks</h2>\n{total}{}",
                    group.len(),
                    cards(group)
                );
            }
        }
    }
    single.sort_by_key(|own| own.claims.is_empty());
    let footer = format!(
        "<footer>Computed by lotka {}. A claim that holds was true on all that was tried; that is evidence, not proof.</footer>\n",
        env!("CARGO_PKG_VERSION")
    );
    page("Reports", "gallery", &format!("<h1>Reports</h1>\n{}{sections}{footer}", cards(&single)))
}
