//! What cargo and rust-analyzer see in place of the compiled library.
//!
//! Cells depend on a crate `lotka` that is empty to cargo, so a cell builds nothing but itself; the
//! compiler wrapper then links the real one. rust-analyzer, which infers the types of variables,
//! sees an outline of the library and of the crates in its interface, but none of the others.

use super::outline::{Help, outline};
use crate::{bundled, files};
use anyhow::{Context, Result};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// The package that cells depend on, under the name `lotka`.
pub const FACADE: &str = "lotka-facade";

/// The dependencies whose types a cell can hold.
const INTERFACE: [&str; 6] =
    ["image", "nalgebra", "num_complex", "plotters", "serde", "serde_json"];

/// What those need to name their types.
const BEHIND_INTERFACE: [&str; 7] =
    ["approx", "num_traits", "plotters_backend", "plotters_svg", "serde_core", "simba", "typenum"];

/// Writes the outline of each Rust file under a folder.
fn copy_outlines(from: &Path, to: &Path) -> Result<()> {
    for entry in fs::read_dir(from).with_context(|| format!("cannot read {}", from.display()))? {
        let path = entry?.path();
        let target = to.join(path.file_name().unwrap_or_default());
        // The standard library's `sys` is large, and private.
        if path.is_dir() && !path.ends_with("std/src/sys") {
            copy_outlines(&path, &target)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files::update(
                &target,
                &outline(&String::from_utf8_lossy(&fs::read(&path)?), Help::FirstParagraph),
            )?;
        }
    }
    Ok(())
}

pub fn write_crates(metadata: &Value, folder: &Path) -> Result<()> {
    let graph = Packages(metadata);
    let root =
        metadata["resolve"]["root"].as_str().context("cargo did not describe the library")?;
    let mut pending = graph.dependencies(root);
    pending.retain(|(name, _)| INTERFACE.contains(name));

    // The kernel sets this condition for rust-analyzer's calls to cargo; evcxr clears it for builds.
    let for_analysis = json!({"cfg(lotka_analysis)": {"dependencies": graph.links(&pending)}});
    let mut manifest = graph.manifest(root, FACADE, "src/lib.rs");
    manifest["target"] = for_analysis;
    write_manifest(&folder.join("lotka"), &manifest)?;
    for (path, text) in bundled::LIBRARY.iter().filter(|(path, _)| path.ends_with(".rs")) {
        let guard = if *path == "src/lib.rs" {
            "#![allow(unexpected_cfgs)]\n#![cfg(rust_analyzer)]\n"
        } else {
            ""
        };
        files::update(
            &folder.join("lotka").join(path),
            &format!("{guard}{}", outline(text, Help::Whole)),
        )?;
    }

    let mut written = BTreeSet::new();
    while let Some((_, id)) = pending.pop() {
        let Some(library) = graph.library(id).filter(|_| written.insert(id)) else { continue };
        let (name, mut dependencies) = (graph.alias(id), graph.dependencies(id));
        dependencies
            .retain(|(name, _)| INTERFACE.contains(name) || BEHIND_INTERFACE.contains(name));
        let entry = Path::new(library["src_path"].as_str().unwrap_or_default());
        copy_outlines(
            entry.parent().context("a crate has no folder")?,
            &folder.join(&name).join("src"),
        )?;
        let path = format!("src/{}", entry.file_name().unwrap_or_default().to_string_lossy());
        let mut manifest = graph.manifest(id, &name, &path);
        manifest["dependencies"] = graph.links(&dependencies);
        write_manifest(&folder.join(name), &manifest)?;
        pending.extend(dependencies);
    }
    Ok(())
}

fn write_manifest(folder: &Path, manifest: &Value) -> Result<()> {
    files::update(&folder.join("Cargo.toml"), &toml::to_string(manifest)?)
}

/// Without a manifest, rust-analyzer does not ask cargo, and so the network, about these crates.
pub fn copy_standard_library(source: &Path, folder: &Path) -> Result<()> {
    ["core/src", "alloc/src", "std/src"]
        .iter()
        .try_for_each(|part| copy_outlines(&source.join(part), &folder.join(part)))
}

/// The output of `cargo metadata`.
struct Packages<'a>(&'a Value);

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn with_id<'a>(list: &'a Value, id: &str) -> &'a Value {
    items(list).find(|item| item["id"] == id).unwrap_or(&Value::Null)
}

impl<'a> Packages<'a> {
    /// A package's library, unless that is a macro, which rust-analyzer is not set up to run.
    fn library(&self, id: &str) -> Option<&'a Value> {
        let is_library =
            |target: &&Value| items(&target["kind"]).any(|kind| kind == "lib" || kind == "rlib");
        items(&with_id(&self.0["packages"], id)["targets"]).find(is_library)
    }

    /// A name that cannot clash with a crate that the user adds.
    fn alias(&self, id: &str) -> String {
        let [name, version] = ["name", "version"]
            .map(|key| with_id(&self.0["packages"], id)[key].as_str().unwrap_or_default());
        format!("lotka-{name}-{}", version.replace(['.', '+'], "-"))
    }

    /// Each ordinary dependency, as the name that code uses and the package's id.
    fn dependencies(&self, id: &str) -> Vec<(&'a str, &'a str)> {
        items(&with_id(&self.0["resolve"]["nodes"], id)["deps"])
            .filter(|link| items(&link["dep_kinds"]).any(|kind| kind["kind"].is_null()))
            .filter_map(|link| link["name"].as_str().zip(link["pkg"].as_str()))
            .filter(|(_, id)| self.library(id).is_some())
            .collect()
    }

    fn links(&self, dependencies: &[(&str, &str)]) -> Value {
        let link = |&(name, id): &(&str, &str)| {
            (
                name.to_owned(),
                json!({"package": self.alias(id), "path": format!("../{}", self.alias(id))}),
            )
        };
        Value::Object(dependencies.iter().map(link).collect())
    }

    /// A manifest in which the features that the real build used are the default ones.
    fn manifest(&self, id: &str, name: &str, path: &str) -> Value {
        let package = with_id(&self.0["packages"], id);
        let used =
            items(&with_id(&self.0["resolve"]["nodes"], id)["features"]).filter_map(Value::as_str);
        let used: Vec<&str> = used.filter(|feature| *feature != "default").collect();
        let mut features = json!({"default": used});
        used.iter().for_each(|feature| features[feature] = json!([]));
        json!({
            "package": {"name": name, "version": package["version"], "edition": package["edition"], "autobins": false},
            "lib": {"name": self.library(id).map(|library| &library["name"]), "path": path},
            "features": features,
        })
    }
}
