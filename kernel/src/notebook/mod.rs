//! `lotka run` and `lotka reproduce`: notebooks in, executed notebooks and reports out.

mod client;
mod document;
mod execute;
mod markdown;
mod report;

use crate::cache::Cache;
use crate::{bundled, files};
use anyhow::{Context, Result, bail, ensure};
use document::{Notebook, items};
use serde::Serialize;
use serde_json::{Value, json};
use std::path::Path;
use std::time::Instant;

/// One entry of `summary.json`.
#[derive(Serialize)]
struct Summary {
    name: String,
    #[serde(skip)]
    title: String,
    seconds: f64,
    figures: Vec<String>,
    claims: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

pub fn reproduce(names: &[String], out: &Path) -> Result<()> {
    let all: Vec<(&str, &str)> = bundled::NOTEBOOKS
        .iter()
        .filter_map(|(path, text)| Some((path.strip_suffix(".ipynb")?, *text)))
        .collect();
    let names: Vec<&str> = names.iter().map(|name| name.trim_end_matches(".ipynb")).collect();
    if let Some(unknown) = names.iter().find(|name| all.iter().all(|(known, _)| known != *name)) {
        let known: Vec<&str> = all.iter().map(|(name, _)| *name).collect();
        bail!("there is no bundled notebook `{unknown}`; there are: {}", known.join(", "));
    }
    let chosen = all.into_iter().filter(|(name, _)| names.is_empty() || names.contains(name));
    let notebooks = chosen
        .map(|(name, text)| Ok((name.to_owned(), Notebook::parse(text)?)))
        .collect::<Result<_>>()?;
    publish(notebooks, out, out)
}

pub fn run(file: &Path, out: &Path) -> Result<()> {
    let read = || Notebook::parse(&std::fs::read_to_string(file)?);
    let notebook = read().with_context(|| format!("cannot run {}", file.display()))?;
    let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let (input, given) = (file.canonicalize()?, std::path::absolute(file)?);
    files::create_folder(out)?;
    for output in [&format!("{name}.ipynb"), &format!("{name}.html"), "index.html", "summary.json"]
    {
        let is_input = out.join(output).canonicalize().is_ok_and(|output| output == input);
        ensure!(
            !is_input,
            "the results would replace {} itself; choose another folder for --out",
            file.display()
        );
    }
    publish(vec![(name, notebook)], given.parent().unwrap_or(Path::new(".")), out)
}

/// Runs each notebook with `folder` as its working folder. One that fails is written as far as it got.
fn publish(notebooks: Vec<(String, Notebook)>, folder: &Path, out: &Path) -> Result<()> {
    files::create_folder(out)?;
    tempfile::tempfile_in(out).with_context(|| format!("cannot write in {}", out.display()))?;
    let _library = Cache::locate()?.prepare_aloud()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let mut summaries = Vec::new();
    for (name, mut notebook) in notebooks {
        eprintln!("Running {name}");
        let started = Instant::now();
        let error = runtime
            .block_on(execute::execute(&mut notebook, folder))
            .err()
            .map(|error| format!("{error:#}"));
        let summary = Summary::new(name, &notebook, started.elapsed().as_secs_f64(), error);
        let Summary { name, seconds, figures, claims, .. } = &summary;
        let page = out.join(format!("{name}.html"));
        files::replace(&out.join(format!("{name}.ipynb")), &notebook.to_text()?)?;
        files::replace(&page, &report::report(&notebook, &summary, folder))?;
        println!(
            "{}: {} figures, {} claims, {seconds} s",
            page.display(),
            figures.len(),
            claims.len()
        );
        summaries.push(summary);
    }
    // A notebook named `index` keeps its own report.
    if summaries.iter().all(|summary| summary.name != "index") {
        files::replace(&out.join("index.html"), &report::index(&summaries))?;
    }
    files::replace(
        &out.join("summary.json"),
        &format!("{:#}\n", json!({"format": 1, "notebooks": summaries})),
    )?;
    let failures: Vec<String> = summaries
        .iter()
        .filter_map(|summary| Some(format!("{}: {}", summary.name, summary.error.as_ref()?)))
        .collect();
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

impl Summary {
    /// Gathers the numbered figures and the claims that the notebook showed. A later claim replaces
    /// an earlier one of the same label.
    fn new(name: String, notebook: &Notebook, seconds: f64, error: Option<String>) -> Self {
        let (mut figures, mut claims) = (Vec::new(), Vec::<Value>::new());
        for shown in notebook.outputs().map(|output| &output["metadata"]["lotka"]) {
            figures.extend(
                shown["figure"]
                    .as_str()
                    .map(String::from)
                    .filter(|number| !figures.contains(number)),
            );
            for claim in items(&shown["claims"]) {
                claims.retain(|known| known["label"] != claim["label"]);
                claims.push(claim.clone());
            }
        }
        let title = notebook.title().unwrap_or(name.clone());
        Self { name, title, seconds: (10.0 * seconds).round() / 10.0, figures, claims, error }
    }
}
