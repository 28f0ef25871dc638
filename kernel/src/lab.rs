//! `lotka lab`: JupyterLab on a copy of the notebooks, with the kernel ready.

use crate::cache::Cache;
use crate::{bundled, files, install, jupyter, processes};
use anyhow::{Context, Result};
use lotka::host::sha256;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Holds the hash of each copy as it was written.
const RECORD: &str = ".lotka-copies.json";

pub fn open(folder: &Path, options: &[OsString]) -> Result<()> {
    let folder = std::path::absolute(folder)?;
    let fresh = copy_notebooks(&folder, bundled::NOTEBOOKS)?;
    Cache::locate()?.prepare_aloud()?;
    let (jupyter, private) = (jupyter::provide()?, jupyter::private_folder()?);
    install::register(Some(&private), false)?;
    if !fresh.is_empty() {
        // Jupyter hides the figures of a notebook that it has not been told to trust, and no more.
        _ = jupyter.trust().args(fresh).output();
    }
    let others = env::var_os("JUPYTER_PATH").unwrap_or_default();
    let search = [private.join("share/jupyter")].into_iter().chain(env::split_paths(&others));
    let mut lab = jupyter.lab();
    lab.env("JUPYTER_PATH", env::join_paths(search.filter(|own| own.is_absolute()))?)
        .args(options)
        .current_dir(&folder);
    // The kernel's record of this variable is absolute; a relative one would now point elsewhere.
    lab.env_remove(crate::cache::HOME_VARIABLE);
    eprintln!("Opening JupyterLab on {}. Begin with tour.ipynb.", folder.display());
    Err(processes::become_program(&mut lab)).context("cannot start JupyterLab")
}

/// Writes the notebooks that are missing, and renews those that are as we left them.
fn copy_notebooks(folder: &Path, notebooks: &[(&str, &str)]) -> Result<Vec<PathBuf>> {
    let stored =
        fs::read(folder.join(RECORD)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
    let (mut record, mut fresh): (BTreeMap<String, String>, _) =
        (stored.unwrap_or_default(), Vec::new());
    for &(name, text) in notebooks {
        let (path, new) = (folder.join(name), sha256(text.as_bytes()));
        let is_ours = match fs::read(&path).map(|bytes| sha256(&bytes)) {
            Ok(old) if old == new => continue,
            Ok(old) => record.get(name) == Some(&old),
            Err(cause) => cause.kind() == io::ErrorKind::NotFound && !path.is_symlink(),
        };
        if is_ours {
            files::replace(&path, text)?;
            record.insert(name.to_owned(), new);
            fresh.push(path);
        } else {
            eprintln!("Keeping your {name}. Move it away to get the original again.");
        }
    }
    files::replace(&folder.join(RECORD), &serde_json::to_string_pretty(&record)?)?;
    Ok(fresh)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_version_renews_only_the_copies_that_are_unedited() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        fs::write(path("foreign"), "mine").unwrap();
        copy_notebooks(folder.path(), &[("plain", "old"), ("edited", "old"), ("foreign", "old")])
            .unwrap();
        fs::write(path("edited"), "mine").unwrap();
        copy_notebooks(folder.path(), &[("plain", "new"), ("edited", "new"), ("foreign", "new")])
            .unwrap();
        let texts =
            ["plain", "edited", "foreign"].map(|name| fs::read_to_string(path(name)).unwrap());
        assert_eq!(texts, ["new", "mine", "mine"]);
    }
}
