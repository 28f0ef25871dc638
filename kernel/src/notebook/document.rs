//! A notebook file. It is kept as plain JSON, so that what we do not know is written back unharmed.

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;
use serde_json::{Value, json};

#[derive(Clone)]
pub struct Notebook {
    json: Value,
    /// The SHA-256 hash of the file that it was read from.
    pub hash: String,
}

/// The format allows text as one string or as a list of lines.
pub fn text_of(value: &Value) -> String {
    match value {
        Value::Array(lines) => lines.iter().filter_map(Value::as_str).collect(),
        _ => value.as_str().unwrap_or_default().to_owned(),
    }
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

pub fn has_tag(cell: &Value, tag: &str) -> bool {
    items(&cell["metadata"]["tags"]).iter().any(|own| own == tag)
}

/// Whether a run executes this cell.
pub fn is_run(cell: &Value) -> bool {
    cell["cell_type"] == "code" && !has_tag(cell, "skip-execution")
}

impl Notebook {
    pub fn parse(text: &str) -> Result<Self> {
        let json: Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .context("it is not valid JSON")?;
        match json["nbformat"].as_u64() {
            Some(4) => {}
            Some(other) => {
                bail!("it has notebook format {other}; open and save it in Jupyter to get format 4")
            }
            None => bail!("it has no `nbformat` number, so it is not a Jupyter notebook"),
        }
        let is_table = |value: &Value| value.is_object() || value.is_null();
        ensure!(
            json["cells"].is_array() && is_table(&json["metadata"]),
            "its `cells` or its `metadata` are damaged"
        );
        let language = json["metadata"]["kernelspec"]["language"].as_str().unwrap_or("rust");
        ensure!(
            language.eq_ignore_ascii_case("rust"),
            "it is a {language} notebook, and lotka runs Rust cells"
        );
        for (cell, number) in items(&json["cells"]).iter().zip(1..) {
            let source = &cell["source"];
            let is_text = source.is_string()
                || source.as_array().is_some_and(|lines| lines.iter().all(Value::is_string));
            ensure!(is_text, "cell {number} has no text as its `source`");
            let kind = &cell["cell_type"];
            ensure!(
                ["code", "markdown", "raw"].iter().any(|known| kind == known),
                "cell {number} has the unknown type {kind}"
            );
        }
        Ok(Self { json, hash: lotka::host::sha256(text.as_bytes()) })
    }

    pub fn cells(&self) -> &[Value] {
        items(&self.json["cells"])
    }

    pub fn cell_mut(&mut self, index: usize) -> &mut Value {
        &mut self.json["cells"][index]
    }

    /// Removes what an earlier run left, so that no old output passes for a new one.
    pub fn clear_outputs(&mut self) {
        let (known, own) =
            (&mut self.json["metadata"]["language_info"], crate::protocol::language_info());
        match known.as_object_mut() {
            Some(fields) => fields.extend(own.as_object().cloned().unwrap_or_default()),
            None => *known = own,
        }
        for cell in
            self.json["cells"].as_array_mut().into_iter().flatten().filter(|cell| is_run(cell))
        {
            (cell["outputs"], cell["execution_count"]) = (json!([]), Value::Null);
        }
    }

    /// The outputs of the cells that are run.
    pub fn outputs(&self) -> impl Iterator<Item = &Value> {
        self.cells().iter().filter(|cell| is_run(cell)).flat_map(|cell| items(&cell["outputs"]))
    }

    /// The claims that it shows. A later one replaces an earlier one of the same label.
    pub fn claims(&self) -> Vec<Value> {
        let mut claims = Vec::<Value>::new();
        for claim in self.outputs().flat_map(|output| items(&output["metadata"]["lotka"]["claims"]))
        {
            claims.retain(|known| known["label"] != claim["label"]);
            claims.push(claim.clone());
        }
        claims
    }

    /// The first top-level heading.
    pub fn title(&self) -> Option<String> {
        let mut prose = self.cells().iter().filter(|cell| cell["cell_type"] == "markdown");
        prose.find_map(|cell| {
            Some(
                text_of(&cell["source"])
                    .lines()
                    .find_map(|line| line.strip_prefix("# "))?
                    .trim()
                    .to_owned(),
            )
        })
    }

    /// The file's text, laid out as Jupyter writes it.
    pub fn to_text(&self) -> Result<String> {
        let mut bytes = Vec::new();
        let formatter = serde_json::ser::PrettyFormatter::with_indent(b" ");
        self.json.serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, formatter))?;
        Ok(String::from_utf8(bytes)? + "\n")
    }
}
