//! What a run of a notebook came to: one entry of `summary.json`.

use super::document::Notebook;
use super::markdown::picture_in;
use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

#[derive(Serialize)]
pub struct Summary {
    pub name: String,
    #[serde(skip)]
    pub title: String,
    /// The address of a picture for the gallery.
    #[serde(skip)]
    pub cover: Option<String>,
    pub seconds: f64,
    pub figures: Vec<String>,
    pub claims: Vec<Value>,
    pub version: &'static str,
    pub toolchain: String,
    /// Of the file that was run.
    pub sha256: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// What `--check` has found.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<String>,
}

impl Summary {
    pub fn new(
        name: String,
        notebook: &Notebook,
        seconds: f64,
        error: Option<String>,
    ) -> Result<Self> {
        let mut figures: Vec<String> = Vec::new();
        for number in
            notebook.outputs().filter_map(|output| output["metadata"]["lotka"]["figure"].as_str())
        {
            figures.extend(figures.iter().all(|known| known != number).then(|| number.to_owned()));
        }
        let tagged = notebook.cells().iter().filter(|cell| super::document::has_tag(cell, "cover"));
        let mut outputs = tagged
            .flat_map(|cell| super::document::items(&cell["outputs"]))
            .chain(notebook.outputs());
        Ok(Self {
            title: notebook.title().unwrap_or(name.clone()),
            cover: outputs.find_map(|output| picture_in(&output["data"])),
            name,
            seconds: (10.0 * seconds).round() / 10.0,
            figures,
            claims: notebook.claims(),
            version: env!("CARGO_PKG_VERSION"),
            toolchain: crate::toolchain::version()?.lines().next().unwrap_or_default().to_owned(),
            sha256: notebook.hash.clone(),
            error,
            changes: Vec::new(),
        })
    }
}
