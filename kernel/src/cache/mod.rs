//! The library, compiled once for each version of it and of the toolchain.
//!
//! ```text
//! lock              held while anything is built or removed
//! build-TOOLCHAIN/  the source and cargo's target folder; dependencies survive a new version
//! library-VERSION/  complete from the moment that it has this name, and never changed
//!     lib/          the library as a shared object, and its dependencies' metadata
//!     crates/ std/  what cargo and rust-analyzer see of it
//! ```

mod analysis;
mod compile;
mod outline;

pub use analysis::FACADE;

use crate::{bundled, files, toolchain};
use anyhow::{Context, Result};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Names the cache's folder in place of the system's usual one.
pub const HOME_VARIABLE: &str = "LOTKA_CACHE";
/// Older versions kept, so that two installed programs do not rebuild each other's.
const SPARE_VERSIONS: usize = 2;
const IN_USE: &str = "in-use";

#[derive(Clone)]
pub struct Cache {
    root: PathBuf,
    build: PathBuf,
    pub folder: PathBuf,
}

fn digest(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

pub fn shared_object(folder: &Path) -> PathBuf {
    use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
    folder.join("lib").join(format!("{DLL_PREFIX}lotka{DLL_SUFFIX}"))
}

fn root() -> Result<PathBuf> {
    let named = std::env::var_os(HOME_VARIABLE).filter(|name| !name.is_empty()).map(PathBuf::from);
    let root = named.or(dirs::cache_dir().map(|folder| folder.join("lotka")));
    Ok(std::path::absolute(
        root.with_context(|| format!("no home folder; name a folder in {HOME_VARIABLE}"))?,
    )?)
}

/// The folders that are named by a prefix and a digest. The user may keep others beside them.
fn own_folders(root: &Path, prefix: &str) -> Vec<PathBuf> {
    let is_digest = |name: &str| {
        name.len() == prefix.len() + 16
            && name[prefix.len()..].bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    let mut folders = files::entries_starting(root, prefix);
    folders
        .retain(|folder| folder.file_name().and_then(|name| name.to_str()).is_some_and(is_digest));
    folders
}

fn is_held(lock: &Path) -> bool {
    File::open(lock).is_ok_and(|own| own.try_lock().is_err())
}

/// All that lotka has built, unless some of it is in use.
pub fn removable_folders() -> Result<Vec<PathBuf>> {
    let root = root()?;
    let versions = own_folders(&root, "library-");
    let is_busy =
        is_held(&root.join("lock")) || versions.iter().any(|folder| is_held(&folder.join(IN_USE)));
    anyhow::ensure!(!is_busy, "a kernel or a build is using {}; stop it first", root.display());
    Ok([versions, own_folders(&root, "build-")].concat())
}

impl Cache {
    pub fn locate() -> Result<Self> {
        let (root, compiler) = (root()?, toolchain::version()?);
        let layout =
            [include_str!("analysis.rs"), include_str!("compile.rs"), include_str!("outline.rs")];
        Ok(Self {
            build: root.join(format!("build-{}", digest(&compiler))),
            folder: root.join(format!("library-{}", digest((&compiler, bundled::LIBRARY, layout)))),
            root,
        })
    }

    /// The crate that cells depend on.
    pub fn facade(&self) -> PathBuf {
        self.folder.join("crates/lotka")
    }

    pub fn standard_source(&self) -> PathBuf {
        self.folder.join("std")
    }

    /// Whether the library is built, and nothing of it has been deleted or cut short since.
    pub fn is_ready(&self) -> bool {
        fs::read_to_string(self.folder.join("size"))
            .is_ok_and(|size| size == size_of(&self.folder).to_string())
    }

    /// Builds the library if need be. It stays in the cache for as long as the result is kept.
    pub fn prepare(&self, progress: &mut dyn FnMut(&str)) -> Result<File> {
        if !self.is_ready() {
            files::create_folder(&self.root)?;
            let lock = files::open_lock(&self.root.join("lock")).context("the library is not built for this version of lotka and of Rust; if the cache is shared, its owner must run `lotka install`")?;
            if lock.try_lock().is_err() {
                progress("Waiting for another lotka to finish building the library");
                lock.lock()?;
            }
            if !self.is_ready() {
                self.prune();
                self.build(progress)?;
            }
        }
        // In a shared install this user may only read.
        let path = self.folder.join(IN_USE);
        let in_use = files::open_lock(&path).or_else(|error| File::open(&path).or(Err(error)))?;
        in_use.lock_shared()?;
        _ = in_use.set_modified(SystemTime::now());
        Ok(in_use)
    }

    /// As [`Self::prepare`], with the progress on standard error.
    pub fn prepare_aloud(&self) -> Result<File> {
        use std::io::IsTerminal;
        let (mut count, is_terminal) = (0, std::io::stderr().is_terminal());
        let prepared = self.prepare(&mut |step| {
            match is_terminal {
                true => eprint!("\r\x1b[K{step}"),
                false => eprintln!("{step}"),
            }
            count += 1;
        });
        if is_terminal && count > 0 {
            eprintln!();
        }
        prepared
    }

    fn build(&self, progress: &mut dyn FnMut(&str)) -> Result<()> {
        let standard_source = match toolchain::standard_source() {
            Some(folder) => folder,
            None => {
                progress("Fetching the standard library's source with rustup");
                toolchain::fetch_standard_source()?
            }
        };
        let draft = self.build.join("draft");
        _ = fs::remove_dir_all(&draft);
        let metadata = compile::compile(&self.build, &draft, progress)?;
        analysis::write_crates(&metadata, &draft.join("crates"))?;
        analysis::copy_standard_library(&standard_source, &draft.join("std"))?;
        files::update(&draft.join("size"), &size_of(&draft).to_string())?;
        _ = fs::remove_dir_all(&self.folder);
        fs::rename(&draft, &self.folder)
            .with_context(|| format!("cannot create {}", self.folder.display()))
    }

    /// Removes what other toolchains built, and all but the latest versions that no kernel is using.
    fn prune(&self) {
        let ours = |prefix: &str| own_folders(&self.root, prefix);
        let mut versions = ours("library-");
        versions.sort_by_key(|folder| {
            fs::metadata(folder.join(IN_USE)).and_then(|file| file.modified()).ok()
        });
        versions.truncate(versions.len().saturating_sub(SPARE_VERSIONS));
        versions.retain(|folder| !is_held(&folder.join(IN_USE)));
        for folder in
            ours("build-").into_iter().filter(|folder| *folder != self.build).chain(versions)
        {
            _ = fs::remove_dir_all(folder);
        }
    }
}

/// The bytes in a version's subfolders.
fn size_of(version: &Path) -> u64 {
    let mut pending: Vec<PathBuf> = ["lib", "crates", "std"].map(|part| version.join(part)).into();
    let mut total = 0;
    while let Some(folder) = pending.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            match entry.metadata() {
                Ok(file) if file.is_file() => total += file.len(),
                _ => pending.push(entry.path()),
            }
        }
    }
    total
}
