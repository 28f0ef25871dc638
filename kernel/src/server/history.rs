//! The cells of this run of the kernel, for a console's history.

use serde_json::{Value, json};

#[derive(Default)]
pub struct History(Vec<String>);

impl History {
    /// The execution count: the number of cells stored.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn push(&mut self, code: &str) {
        self.0.push(code.to_owned());
    }

    pub fn reply(&self, request: &Value) -> Value {
        let number = |key: &str| request[key].as_u64().map(|number| number as usize);
        let mut lines: Vec<(usize, &String)> = (1..).zip(&self.0).collect();
        if request["hist_access_type"] == "range" {
            let stop = number("stop").filter(|&stop| stop > 0).unwrap_or(usize::MAX);
            lines.retain(|(line, _)| (number("start").unwrap_or(0)..stop).contains(line));
        }
        if let Some(pattern) = request["pattern"].as_str() {
            lines.retain(|(_, code)| wildmatch::WildMatch::new(pattern).matches(code));
        }
        if request["unique"] == true {
            lines.retain(|(line, code)| !self.0[*line..].contains(code));
        }
        let skipped = lines.len().saturating_sub(number("n").unwrap_or(usize::MAX));
        let entry = |(line, code): &(usize, &String)| match request["output"] == true {
            true => json!([1, line, [code, null]]),
            false => json!([1, line, code]),
        };
        json!({"status": "ok", "history": lines[skipped..].iter().map(entry).collect::<Vec<_>>()})
    }
}
