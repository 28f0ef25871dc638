//! Takes out of evcxr's generated code what a cell need not compile. No line moves.

use std::collections::HashSet;

const STORE_OPENS: &str = "mod evcxr_internal_runtime {";
const OUR_STORE: &str = "use ::lotka::host::variables as evcxr_internal_runtime;";
const HANDOVERS: [&str; 3] = ["check_variable::<", "take_variable::<", "put_variable::<"];

/// The variable that this line fetches from the store, or puts back.
fn handed_over(line: &str) -> Option<&str> {
    let (before, call) = line.split_once("evcxr_variable_store.")?;
    let is_generated = before.is_empty() || before.starts_with("let ") || before == "vars_ok &= ";
    (is_generated && HANDOVERS.iter().any(|own| call.starts_with(own))).then_some(())?;
    Some(call.rsplit_once("stringify!(")?.1.split_once(')')?.0)
}

/// The store is the library's, which is compiled already. A variable that the code does not name
/// stays in it, so that a cell takes no longer for the many before it.
pub fn trimmed(source: &str) -> String {
    let mut lines: Vec<&str> = source.lines().collect();
    let opening = lines.iter().rposition(|line| *line == STORE_OPENS);
    let entry =
        lines.iter().rposition(|line| line.starts_with("pub extern \"C\" fn run_user_code_"));
    let Some((opening, entry)) = opening.zip(entry).filter(|(opening, entry)| opening + 1 < *entry)
    else {
        return source.to_owned();
    };
    // The line before the entry is its attribute.
    lines[opening..entry - 1].fill("");
    lines[opening] = OUR_STORE;
    let code = lines[entry..].iter().filter(|line| handed_over(line).is_none());
    let named: HashSet<&str> =
        code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_')).collect();
    let is_idle = |name: &str| name.is_ascii() && !named.contains(name.trim_start_matches("r#"));
    lines[entry..]
        .iter_mut()
        .filter(|line| handed_over(line).is_some_and(is_idle))
        .for_each(|line| *line = "");
    lines.join("\n") + "\n"
}
