//! This program as cargo's wrapper around rustc. It links each cell to the compiled library, and
//! edits the code that evcxr generates, which otherwise hides failures from its caller.

use crate::{cache, launch};
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

/// Each edit keeps to its line, since evcxr finds the user's code in an error by line numbers.
const EDITS: [(&str, &str); 3] = [
    ("fn from(error: T) -> Self {", "#[track_caller] fn from(error: T) -> Self {"),
    (
        r#"println!("EVCXR_PANIC_NOTIFICATION");"#,
        r#"::lotka::host::Running::unwound(); println!("EVCXR_PANIC_NOTIFICATION");"#,
    ),
    (
        "-> *mut evcxr_internal_runtime::VariableStore {",
        "-> *mut evcxr_internal_runtime::VariableStore { let _lotka_running = ::lotka::host::Running::begin();",
    ),
];

fn is_cell(words: &[OsString]) -> bool {
    words.windows(2).any(|pair| pair[0] == "--crate-name" && pair[1] == "ctx")
}

/// The compiler and its arguments, if cargo has started this program as the wrapper.
pub fn wrapped_compiler() -> Option<Vec<OsString>> {
    env::var_os(launch::LIBRARY)?;
    // For a cell, cargo names this program twice: as the wrapper, and as the workspace's wrapper.
    let own = env::var_os("RUSTC_WORKSPACE_WRAPPER");
    let words: Vec<OsString> =
        env::args_os().skip(1).skip_while(|word| Some(word) == own.as_ref()).collect();
    let is_rustc = Path::new(words.first()?).file_stem()? == "rustc";
    let is_for_evcxr = env::var_os("EVCXR_RUSTC_WRAPPER").is_some() && !is_cell(&words);
    (is_rustc && !is_for_evcxr).then_some(words)
}

pub fn run_compiler(mut words: Vec<OsString>) -> Result<ExitCode> {
    let interrupt_file = env::var_os(launch::INTERRUPT_FILE).map(PathBuf::from);
    let facade = words.iter().position(|word| word.to_string_lossy().starts_with("lotka="));
    if let Some(facade) = facade.filter(|_| is_cell(&words)) {
        let version = PathBuf::from(env::var_os(launch::LIBRARY).unwrap_or_default());
        let prefixed =
            |prefix: &str, path: PathBuf| OsString::from_iter([prefix.as_ref(), path.as_os_str()]);
        words[facade] = prefixed("lotka=", cache::shared_object(&version));
        words.extend(["-L".into(), prefixed("dependency=", version.join("lib"))]);
        // evcxr moves a cell before loading it, which spoils the relative paths that rustc records.
        let standard = env::var_os(launch::STANDARD_LIBRARY).map(PathBuf::from);
        for folder in [version.join("lib")].into_iter().chain(standard).filter(|_| cfg!(unix)) {
            let arguments = ["-Xlinker".into(), "-rpath".into(), "-Xlinker".into(), folder];
            words.extend(arguments.map(|argument| prefixed("-Clink-arg=", argument)));
        }
        // The stock kernel has no interrupt file, and would not understand the edits' messages.
        if interrupt_file.is_some() {
            // A cell is still optimised, but not a second time across its parts; that delays each one.
            words.push("-Clto=off".into());
            fs::write(
                "src/lib.rs",
                edited(&super::trim::trimmed(&fs::read_to_string("src/lib.rs")?)),
            )?;
        }
    }
    if facade.is_none() && is_cell(&words) {
        // Before the library is loaded, evcxr only tries out the compiler.
        words.push("-Copt-level=0".into());
    }
    let is_build = words.iter().any(|word| word.to_string_lossy().starts_with("--emit"));
    let mut compiler =
        Command::new(&words[0]).args(&words[1..]).spawn().context("cannot run `rustc`")?;
    loop {
        if let Some(status) = compiler.try_wait()? {
            return Ok(ExitCode::from(status.code().unwrap_or(1) as u8));
        }
        if is_build && interrupt_file.as_ref().is_some_and(|file| file.exists()) {
            compiler.kill()?;
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

fn edited(source: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    let mut since_error_type = usize::MAX;
    for line in source.lines() {
        let code = line.trim();
        since_error_type = if code.ends_with("for EvcxrUserCodeError {") {
            0
        } else {
            since_error_type.saturating_add(1)
        };
        let edit = EDITS
            .iter()
            .find(|(old, _)| *old == code && (since_error_type == 1 || !old.starts_with("fn")));
        lines.push(
            match (edit, code.strip_prefix("eprintln!").filter(|_| since_error_type == 2)) {
                (Some((_, new)), _) => (*new).to_owned(),
                (_, Some(arguments)) => format!(
                    "::lotka::host::report_error(&format_args!{});",
                    arguments.trim_end_matches(';')
                ),
                _ => line.to_owned(),
            },
        );
    }
    lines.join("\n") + "\n"
}
