//! Says what is missing and how to get it. It changes nothing.

use crate::cache::Cache;
use crate::toolchain::{self, GET_SOURCE, INSTALL_RUST, output_of, tool};
use crate::{install, launch};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};

pub fn examine() -> Result<()> {
    let needed = [
        ("Rust", compiler()),
        ("cargo", output_of(tool("cargo").arg("--version")).context(INSTALL_RUST)),
        ("linker", linker()),
        ("Rust source", standard_source()),
    ];
    let optional = [("library", library()), ("kernel", registration()), ("Jupyter", jupyter())];
    for (checks, lack) in [(&needed[..], "MISSING"), (&optional[..], "to do")] {
        for (name, outcome) in checks {
            match outcome {
                Ok(found) => println!("{:8}{name:13}{found}", "ok"),
                Err(advice) => println!("{lack:8}{name:13}{advice:#}"),
            }
        }
    }
    ensure!(
        needed.iter().all(|(_, outcome)| outcome.is_ok()),
        "lotka cannot run cells until what is MISSING is there"
    );
    Ok(())
}

fn compiler() -> Result<String> {
    let version = toolchain::version()?.lines().next().unwrap_or_default().to_owned();
    let minor =
        |version: &str| version.split('.').nth(1).and_then(|minor| minor.parse::<u32>().ok());
    let least = env!("CARGO_PKG_RUST_VERSION");
    ensure!(
        minor(&version) >= minor(least),
        "{version} is older than {least}; run `rustup update`"
    );
    Ok(version)
}

/// Builds and runs a program where cells are built and run.
fn linker() -> Result<String> {
    let folder = tempfile::tempdir_in(launch::scratch_root()?)?;
    let (source, program) = (folder.path().join("probe.rs"), folder.path().join("probe"));
    std::fs::write(&source, "fn main() {}")?;
    output_of(tool("rustc").arg(&source).arg("-o").arg(&program))
        .context("install Rust and a C toolchain (on Debian, `apt install build-essential`)")?;
    output_of(&mut std::process::Command::new(program))
        .context("set TMPDIR to a folder in which programs may run")?;
    Ok("a test program builds and runs".to_owned())
}

fn standard_source() -> Result<String> {
    match toolchain::standard_source() {
        Some(folder) => Ok(folder.display().to_string()),
        None if Cache::locate().is_ok_and(|cache| cache.is_ready()) => {
            Ok("in the cache".to_owned())
        }
        None if output_of(tool("rustup").arg("--version")).is_ok() => {
            Ok("the first build fetches it with rustup".to_owned())
        }
        None => bail!("{GET_SOURCE}"),
    }
}

fn library() -> Result<String> {
    let cache = Cache::locate()?;
    ensure!(
        cache.is_ready(),
        "not built yet; `lotka install` builds it, and so does the first start"
    );
    Ok(cache.folder.display().to_string())
}

fn registration() -> Result<String> {
    let listed = std::env::var_os("JUPYTER_PATH").unwrap_or_default();
    let prefixes = ["VIRTUAL_ENV", "CONDA_PREFIX"]
        .into_iter()
        .filter_map(std::env::var_os)
        .chain(["/usr/local".into(), "/usr".into()]);
    let folders = std::env::split_paths(&listed)
        .chain(install::user_data_folder().ok())
        .chain(prefixes.map(|prefix| PathBuf::from(prefix).join("share/jupyter")));
    let mut specs = folders
        .map(|folder| folder.join("kernels").join(install::kernel_name(false)).join("kernel.json"));
    let path = specs
        .find(|path| path.is_file())
        .context("not registered with Jupyter; run `lotka install`")?;
    let spec: serde_json::Value =
        serde_json::from_slice(&std::fs::read(&path)?).unwrap_or_default();
    let program = Path::new(spec["argv"][0].as_str().unwrap_or_default());
    ensure!(
        program.is_file(),
        "{} names a program that is gone; run `lotka install` again",
        path.display()
    );
    Ok(path.display().to_string())
}

fn jupyter() -> Result<String> {
    let found = crate::jupyter::find().map(|own| format!("JupyterLab {}", own.version));
    found.context("`lotka lab` sets it up; `lotka run` and `reproduce` do not need it")
}
