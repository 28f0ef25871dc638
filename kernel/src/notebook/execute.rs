//! Runs a notebook's cells in order, and puts their outputs into it.

use super::client::Client;
use super::document::{Notebook, has_tag, is_run, items, text_of};
use anyhow::{Context, Result, bail};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

pub fn time_limit(seconds: &str) -> Result<Duration> {
    let limit = seconds.trim().parse().ok().and_then(|own| Duration::try_from_secs_f64(own).ok());
    limit.filter(|own| !own.is_zero()).with_context(|| {
        format!("the time limit `{seconds}` is not a number of seconds above zero")
    })
}

/// Stops at the first cell that fails, unless that cell has the tag `raises-exception`.
pub async fn execute(
    notebook: &mut Notebook,
    folder: &Path,
    usual_limit: Option<Duration>,
) -> Result<()> {
    notebook.clear_outputs();
    let limit = |cell: &Value| {
        let own = items(&cell["metadata"]["tags"])
            .iter()
            .find_map(|tag| tag.as_str()?.strip_prefix("timeout="));
        Ok(own.map(time_limit).transpose()?.or(usual_limit).unwrap_or(Duration::MAX))
    };
    let limits = notebook.cells().iter().map(limit).collect::<Result<Vec<_>>>()?;
    let mut client = Client::start(folder).await?;
    let outcome = run_cells(notebook, &limits, &mut client).await;
    client.shut_down().await;
    outcome
}

async fn run_cells(
    notebook: &mut Notebook,
    limits: &[Duration],
    client: &mut Client,
) -> Result<()> {
    let mut displays = HashMap::new();
    // The kernel's own start is not charged to the first cell.
    client.execute("", |_, _| {}).await?;
    for (index, &limit) in limits.iter().enumerate() {
        let cell = &notebook.cells()[index];
        let code = text_of(&cell["source"]);
        if !is_run(cell) || code.trim().is_empty() {
            continue;
        }
        let running = client
            .execute(&code, |kind, content| record(notebook, index, &mut displays, kind, content));
        let Ok(outcome) = tokio::time::timeout(limit, running).await else {
            let message =
                format!("it ran for longer than its time limit of {} s", limit.as_secs_f64());
            let error = json!({"ename": "Timeout", "evalue": message, "traceback": [format!("Timeout: {message}")]});
            record(notebook, index, &mut displays, "error", error);
            bail!("cell [{}] failed: {message}", notebook.cells()[index]["execution_count"]);
        };
        outcome?;
        let cell = &notebook.cells()[index];
        let error = items(&cell["outputs"]).iter().find(|output| output["output_type"] == "error");
        if let Some(error) = error.filter(|_| !has_tag(cell, "raises-exception")) {
            let lines: Vec<String> = items(&error["traceback"]).iter().map(text_of).collect();
            bail!("cell [{}] failed:\n{}", cell["execution_count"], lines.join("\n"));
        }
    }
    Ok(())
}

/// `displays` holds the cell and the position of each output that can be updated.
fn record(
    notebook: &mut Notebook,
    index: usize,
    displays: &mut HashMap<String, [usize; 2]>,
    kind: &str,
    mut content: Value,
) {
    let transient =
        content.as_object_mut().and_then(|fields| fields.remove("transient")).unwrap_or_default();
    let id = transient["display_id"].as_str();
    match kind {
        "execute_input" => {
            notebook.cell_mut(index)["execution_count"] = content["execution_count"].take()
        }
        "update_display_data" => {
            if let Some(&[cell, position]) = id.and_then(|id| displays.get(id)) {
                content["output_type"] = json!("display_data");
                notebook.cell_mut(cell)["outputs"][position] = content;
            }
        }
        "stream" | "display_data" | "execute_result" | "error" => {
            let Some(outputs) = notebook.cell_mut(index)["outputs"].as_array_mut() else { return };
            displays.extend(id.map(|id| (id.to_owned(), [index, outputs.len()])));
            content["output_type"] = json!(kind);
            match outputs
                .last_mut()
                .filter(|last| kind == "stream" && last["name"] == content["name"])
            {
                Some(last) => {
                    last["text"] = json!(text_of(&last["text"]) + &text_of(&content["text"]))
                }
                None => outputs.push(content),
            }
        }
        _ => {}
    }
}
