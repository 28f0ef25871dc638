//! `lotka run` and `lotka reproduce`: notebooks in, executed notebooks and reports out.

mod check;
mod client;
mod document;
mod execute;
mod gallery;
mod markdown;
mod page;
mod report;
mod summary;

use crate::cache::Cache;
use crate::{bundled, files};
use anyhow::{Context, Result, bail, ensure};
use document::Notebook;
use serde_json::json;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;
use summary::Summary;

/// Each kernel takes about a gigabyte.
const MOST_AT_ONCE: usize = 4;

#[derive(clap::Args)]
pub struct Options {
    /// The folder for NAME.ipynb, NAME.html, index.html and summary.json
    #[arg(long, value_name = "DIR", default_value = "reports")]
    out: PathBuf,
    /// Compare with the stored outputs, and fail if a claim or a result has changed
    #[arg(long)]
    check: bool,
    /// The relative change of a number that --check lets pass
    #[arg(long, value_name = "SHARE", default_value = "1e-6", requires = "check")]
    tolerance: f64,
    /// The time limit of each cell that has no tag `timeout=SECONDS` of its own
    #[arg(long, value_name = "SECONDS", value_parser = execute::time_limit)]
    timeout: Option<std::time::Duration>,
}

pub fn reproduce(names: &[String], options: &Options, jobs: Option<NonZeroUsize>) -> Result<()> {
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
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    publish(notebooks, &options.out, options, jobs.map_or(cores.min(MOST_AT_ONCE), usize::from))
}

pub fn run(file: &Path, options: &Options) -> Result<()> {
    let (out, text) = (&options.out, lotka::host::read_text(file)?);
    let mut notebook =
        Notebook::parse(&text).with_context(|| format!("cannot run {}", file.display()))?;
    notebook.hash = lotka::host::sha256(&std::fs::read(file)?);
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
    publish(vec![(name, notebook)], given.parent().unwrap_or(Path::new(".")), options, 1)
}

/// Runs each notebook with `folder` as its working folder. One that fails is written as far as it got.
fn publish(
    notebooks: Vec<(String, Notebook)>,
    folder: &Path,
    options: &Options,
    at_once: usize,
) -> Result<()> {
    let out = &options.out;
    ensure!(options.tolerance >= 0.0, "the tolerance must be zero or more");
    for (name, notebook) in notebooks.iter().filter(|_| options.check) {
        ensure!(
            notebook.outputs().next().is_some(),
            "{name} has no stored outputs to check; run it first, and check the executed copy"
        );
    }
    files::create_folder(out)?;
    tempfile::tempfile_in(out).with_context(|| format!("cannot write in {}", out.display()))?;
    let _library = Cache::locate()?.prepare_aloud()?;
    let waiting = Mutex::new(notebooks.into_iter());
    let next = || waiting.lock().ok()?.next();
    let work = || {
        std::iter::from_fn(next)
            .map(|(name, notebook)| publish_one(name, notebook, folder, options))
            .collect::<Vec<_>>()
    };
    let mut summaries = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..at_once.min(64)).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .flat_map(|own| own.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect::<Result<Vec<_>>>()
    })?;
    summaries.sort_by(|a, b| a.name.cmp(&b.name));
    // A notebook named `index` keeps its own report.
    if summaries.iter().all(|summary| summary.name != "index") {
        files::replace(&out.join("index.html"), &gallery::gallery(&summaries))?;
    }
    files::replace(
        &out.join("summary.json"),
        &format!("{:#}\n", json!({"format": 1, "notebooks": summaries})),
    )?;
    let failures: Vec<String> = summaries
        .iter()
        .flat_map(|own| {
            own.error.iter().chain(&own.changes).map(|fault| format!("{}: {fault}", own.name))
        })
        .collect();
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    if options.check {
        println!("No claim and no result has changed.");
    }
    Ok(())
}

fn publish_one(
    name: String,
    stored: Notebook,
    folder: &Path,
    options: &Options,
) -> Result<Summary> {
    eprintln!("Running {name}");
    let (started, mut notebook) = (Instant::now(), stored.clone());
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(execute::execute(&mut notebook, folder, options.timeout));
    let mut summary = Summary::new(
        name,
        &notebook,
        started.elapsed().as_secs_f64(),
        outcome.err().map(|error| format!("{error:#}")),
    )?;
    if options.check {
        summary.changes = check::changes(&stored, &notebook, options.tolerance);
    }
    let Summary { name, seconds, figures, claims, .. } = &summary;
    let page = options.out.join(format!("{name}.html"));
    files::replace(&options.out.join(format!("{name}.ipynb")), &notebook.to_text()?)?;
    files::replace(&page, &report::report(&notebook, &summary, folder))?;
    println!("{}: {} figures, {} claims, {seconds} s", page.display(), figures.len(), claims.len());
    Ok(summary)
}
