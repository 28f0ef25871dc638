//! Compiles the bundled library, fully optimised, into one shared object.

use crate::toolchain::{output_of, tool};
use crate::{bundled, files};
use anyhow::{Context, Result, bail};
use serde_json::Value;
use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;

/// Builds in `build`, puts the result in `version`, and returns cargo's description of the packages.
pub fn compile(build: &Path, version: &Path, progress: &mut dyn FnMut(&str)) -> Result<Value> {
    let source = build.join("source");
    // Another version's `x.rs` would clash with this one's `x/mod.rs`.
    _ = fs::remove_dir_all(source.join("src"));
    for (path, text) in bundled::LIBRARY {
        let text = if *path == "Cargo.toml" { &library_manifest(text)? } else { *text };
        files::update(&source.join(path), text)?;
    }
    let cargo = |subcommand: &str| {
        let mut command = tool("cargo");
        command.arg(subcommand).arg("--manifest-path").arg(source.join("Cargo.toml"));
        command
            .env("RUSTFLAGS", "")
            .env("CARGO_TARGET_DIR", build.join("target"))
            .stdin(Stdio::null());
        command
    };
    progress("Building the library, once: fetching its dependencies");
    let host = output_of(tool("rustc").args(["--print", "host-tuple"]))?;
    let describe = |extra: &[&str]| {
        output_of(
            cargo("metadata").args(["--format-version=1", "--filter-platform", &host]).args(extra),
        )
    };
    let metadata = describe(&["--offline"]).or_else(|_| describe(&[]));
    let mut metadata: Value =
        serde_json::from_str(&metadata.context("the first build needs to download crates")?)?;
    let tree = output_of(cargo("tree").args(["--offline", "--prefix=none", "--edges=no-dev"]))?;
    let total =
        tree.lines().map(|line| line.trim_end_matches(" (*)")).collect::<HashSet<_>>().len();

    let log = build.join("log.txt");
    let mut running = cargo("rustc")
        .args([
            "--offline",
            "--release",
            "--lib",
            "--crate-type=dylib",
            "--message-format=json-render-diagnostics",
        ])
        .args(["--", "-Cprefer-dynamic"])
        .stdout(Stdio::piped())
        .stderr(File::create(&log)?)
        .spawn()
        .context("cannot run `cargo`")?;
    let (mut artifacts, mut built) = (Vec::new(), HashSet::new());
    for line in BufReader::new(running.stdout.take().context("cargo has no output")?).lines() {
        let message: Value = serde_json::from_str(&line?).unwrap_or_default();
        if message["reason"] != "compiler-artifact"
            || message["target"]["kind"][0] == "custom-build"
        {
            continue;
        }
        artifacts.extend(
            message["filenames"]
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(Value::as_str)
                .map(String::from),
        );
        if built.insert(message["package_id"].to_string()) && message["fresh"] == false {
            progress(&format!("Building the library, once: {} of {total} crates", built.len()));
        }
    }
    if !running.wait()?.success() {
        let log = fs::read_to_string(&log).unwrap_or_default();
        let lines: Vec<&str> = log
            .lines()
            .filter(|line| !line.trim_start().starts_with("Compiling"))
            .take(40)
            .collect();
        bail!("the library did not build (`lotka doctor` may say why):\n{}", lines.join("\n"));
    }
    publish(&artifacts, version)?;
    // cargo also describes optional dependencies that no feature has turned on.
    if let Some(packages) = metadata["packages"].as_array_mut() {
        packages.retain(|package| built.contains(&package["id"].to_string()));
    }
    Ok(metadata)
}

/// The workspace's manifest without the parts that the binary does not carry.
fn library_manifest(text: &str) -> Result<String> {
    let mut manifest: toml::Table = text.parse()?;
    manifest.retain(|key, _| !matches!(key, "bench" | "test" | "example" | "dev-dependencies"));
    // A packaged manifest has no workspace, and would join one that lies around the cache.
    manifest.entry("workspace").or_insert(toml::Table::new().into());
    for (path, keys) in [
        ("workspace", ["members", "default-members"]),
        ("package", ["links", "build"]),
        ("profile.release", ["package"; 2]),
    ] {
        let mut table = Some(&mut manifest);
        for part in path.split('.') {
            table = table.and_then(|own| own.get_mut(part)?.as_table_mut());
        }
        table.into_iter().for_each(|own| own.retain(|key, _| !keys.contains(&key)));
    }
    Ok(manifest.to_string())
}

/// Copies what rustc needs to link a cell. The dependencies' code is in the shared object, so their
/// metadata is enough.
fn publish(artifacts: &[String], version: &Path) -> Result<()> {
    let folder = version.join("lib");
    files::create_folder(&folder)?;
    for path in artifacts.iter().map(Path::new) {
        let is_archive = path.extension().is_some_and(|extension| extension == "rlib");
        if path.is_file() && !(is_archive && path.with_extension("rmeta").is_file()) {
            let copy = folder.join(path.file_name().unwrap_or_default());
            fs::copy(path, copy).with_context(|| format!("cannot copy {}", path.display()))?;
        }
    }
    Ok(())
}
