//! Runs a notebook's cells in order, and puts their outputs into it.

use super::client::Client;
use super::document::{Notebook, has_tag, items, text_of};
use anyhow::{Result, bail};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::Path;

/// Stops at the first cell that fails, unless that cell has the tag `raises-exception`.
pub async fn execute(notebook: &mut Notebook, folder: &Path) -> Result<()> {
    notebook.clear_outputs();
    let mut client = Client::start(folder).await?;
    let outcome = run_cells(notebook, &mut client).await;
    client.shut_down().await;
    outcome
}

async fn run_cells(notebook: &mut Notebook, client: &mut Client) -> Result<()> {
    let mut displays = HashMap::new();
    for index in 0..notebook.cells().len() {
        let cell = &notebook.cells()[index];
        let code = text_of(&cell["source"]);
        if cell["cell_type"] != "code" || code.trim().is_empty() || has_tag(cell, "skip-execution")
        {
            continue;
        }
        client
            .execute(&code, |kind, content| record(notebook, index, &mut displays, kind, content))
            .await?;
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
