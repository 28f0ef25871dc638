//! The Rust toolchain that compiles cells.

use anyhow::{Context, Result, bail};
use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

pub const INSTALL_RUST: &str = "install Rust 1.95 or later from https://rustup.rs";

/// `PATH` with rustup's folder added, since a Jupyter started from a desktop does not have it.
pub fn search_path() -> OsString {
    let own = env::var_os("PATH").unwrap_or_default();
    let cargo_home = env::var_os("CARGO_HOME")
        .map(PathBuf::from)
        .or(dirs::home_dir().map(|home| home.join(".cargo")));
    env::join_paths(env::split_paths(&own).chain(cargo_home.map(|home| home.join("bin"))))
        .unwrap_or(own)
}

/// A tool's command, without the settings that would make its output unfit for cells to link.
pub fn tool(name: &str) -> Command {
    let mut command = Command::new(name);
    command.env("PATH", search_path());
    for variable in crate::launch::BUILD_VARIABLES {
        command.env_remove(variable);
    }
    command
}

/// What a command prints, or an error with what it complained of.
pub fn output_of(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.output().with_context(|| format!("cannot run `{name}`"))?;
    if !output.status.success() {
        bail!("`{name}` failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// The compiler's full version. A library built by one version is of no use to another.
pub fn version() -> Result<String> {
    output_of(tool("rustc").arg("-vV")).with_context(|| format!("no Rust compiler; {INSTALL_RUST}"))
}

/// The standard library's source, from which the types of a cell's variables are inferred.
pub fn standard_source() -> Option<PathBuf> {
    let sysroot = output_of(tool("rustc").args(["--print", "sysroot"])).ok();
    let component = sysroot.map(|root| PathBuf::from(root).join("lib/rustlib/src/rust/library"));
    let named = env::var_os(crate::launch::USERS_RUST_SOURCE)
        .or(env::var_os("RUST_SRC_PATH"))
        .map(PathBuf::from);
    let folders =
        named.into_iter().flat_map(|folder| [folder.join("library"), folder]).chain(component);
    folders.into_iter().find(|folder| folder.join("core/src/lib.rs").is_file())
}

pub const GET_SOURCE: &str = "run `rustup component add rust-src`; without rustup, unpack your \
    system's package of the Rust source and name its `library` folder in RUST_SRC_PATH";

pub fn fetch_standard_source() -> Result<PathBuf> {
    let added = output_of(tool("rustup").args(["component", "add", "rust-src"]));
    let cause = added.err().map_or(String::new(), |error| format!(" ({error:#})"));
    standard_source()
        .with_context(|| format!("the standard library's source is missing{cause}; {GET_SOURCE}"))
}
