//! What differs between a notebook's stored outputs and those of a new run.

use super::document::{Notebook, is_run, items, text_of};
use serde_json::Value;

pub fn changes(old: &Notebook, new: &Notebook, tolerance: f64) -> Vec<String> {
    let describe = |claim: &Value| {
        format!(
            "{} (printed {}, computed {})",
            text_of(&claim["verdict"]),
            claim["printed"],
            claim["computed"]
        )
    };
    let (before, after, mut found) = (old.claims(), new.claims(), Vec::new());
    for claim in &before {
        let now = after
            .iter()
            .find(|own| own["label"] == claim["label"])
            .map_or("gone".to_owned(), describe);
        if !is_same(&describe(claim), &now, tolerance) {
            found.push(format!("claim {} was: {}; now: {now}", claim["label"], describe(claim)));
        }
    }
    let added =
        after.iter().filter(|claim| before.iter().all(|own| own["label"] != claim["label"]));
    found
        .extend(added.map(|claim| format!("claim {} is new: {}", claim["label"], describe(claim))));
    // Cells after a failed one have not run, and so have not changed.
    let pairs = old
        .cells()
        .iter()
        .zip(new.cells())
        .filter(|(_, cell)| is_run(cell) && !cell["execution_count"].is_null());
    for (stored, cell) in pairs {
        let [before, after] = [stored, cell].map(results);
        for k in 0..before.len().max(after.len()) {
            let [was, now] =
                [&before, &after].map(|lines| lines.get(k).map_or("nothing", |line| line.trim()));
            if !is_same(was, now, tolerance) {
                found
                    .push(format!("cell [{}] was: {was}\n    now: {now}", cell["execution_count"]));
            }
        }
    }
    found
}

/// The lines of a cell's printed text and plain outputs, apart from its claims.
fn results(cell: &Value) -> Vec<String> {
    let text = |output: &Value| match output["output_type"].as_str() {
        Some("stream") if output["name"] == "stdout" => text_of(&output["text"]),
        Some("error") => text_of(&output["ename"]) + "\n",
        _ if output["metadata"]["lotka"]["claims"].is_array() => String::new(),
        _ => text_of(&output["data"]["text/plain"]) + "\n",
    };
    let whole: String = items(&cell["outputs"]).iter().map(text).collect();
    whole.lines().filter(|line| !line.trim().is_empty()).map(String::from).collect()
}

/// The same words, and numbers that differ by no more than a share.
fn is_same(old: &str, new: &str, tolerance: f64) -> bool {
    let ((old_words, old), (new_words, new)) = (words_and_numbers(old), words_and_numbers(new));
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * a.abs().max(b.abs());
    old_words == new_words && old.len() == new.len() && old.iter().zip(&new).all(is_close)
}

fn words_and_numbers(mut text: &str) -> (String, Vec<f64>) {
    let (mut words, mut numbers) = (String::new(), Vec::new());
    while let Some(first) = text.chars().next() {
        let longest =
            text.bytes().take(400).take_while(|byte| b"0123456789+-.e".contains(byte)).count();
        let number = (1..=longest).rev().find_map(|end| {
            Some((text[..end].parse().ok().filter(|own: &f64| own.is_finite())?, end))
        });
        numbers.extend(number.map(|(value, _)| value));
        words.extend((!first.is_whitespace()).then_some(if number.is_some() {
            '#'
        } else {
            first
        }));
        text = &text[number.map_or(first.len_utf8(), |(_, end)| end)..];
    }
    (words, numbers)
}

#[cfg(test)]
mod tests {
    use super::is_same;

    #[test]
    fn numbers_are_compared_by_value_and_words_as_they_stand() {
        assert!(is_same("x = 1.0000001,  y = 2e-3.", "x = 0.99999999, y = 0.002.", 1e-6));
        for (old, new) in [
            ("1e-48", "2e-48"),
            ("-0.5", "0.5"),
            ("stable", "unstable"),
            ("1 2", "12"),
            ("NaN", "0"),
        ] {
            assert!(!is_same(old, new, 1e-6), "{old} and {new}");
        }
    }
}
