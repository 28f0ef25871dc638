//! Registers the kernel with Jupyter, and takes all of it away again.

use crate::cache::{Cache, HOME_VARIABLE};
use crate::{files, jupyter, launch};
use anyhow::{Context, Result};
use serde_json::{Map, json};
use std::path::{Path, PathBuf};

pub fn kernel_name(stock: bool) -> &'static str {
    if stock { "lotka-stock" } else { "lotka" }
}

/// The folder in which Jupyter looks for the user's own kernels.
pub fn user_data_folder() -> Result<PathBuf> {
    match std::env::var_os("JUPYTER_DATA_DIR") {
        Some(named) => Ok(named.into()),
        None if cfg!(target_os = "macos") => {
            Ok(dirs::home_dir().context("no home folder")?.join("Library/Jupyter"))
        }
        None => Ok(dirs::data_dir().context("no home folder; give --prefix")?.join("jupyter")),
    }
}

fn kernel_folder(prefix: Option<&Path>, stock: bool) -> Result<PathBuf> {
    let data = prefix.map_or_else(user_data_folder, |prefix| Ok(prefix.join("share/jupyter")))?;
    Ok(data.join("kernels").join(kernel_name(stock)))
}

pub fn install(prefix: Option<&Path>, stock: bool, wants_jupyter: bool) -> Result<()> {
    let (folder, cache) = (kernel_folder(prefix, stock)?, Cache::locate()?);
    files::create_folder(&folder)?;
    cache.prepare_aloud()?;
    register(prefix, stock)?;
    println!("The kernel `{}` is registered in {}", kernel_name(stock), folder.display());
    println!("Its library is in {}", cache.folder.display());
    // It is fetched now so that `lotka lab` needs no network. With a prefix, the user has a Jupyter.
    if wants_jupyter
        && prefix.is_none()
        && !stock
        && let Err(error) = jupyter::provide()
    {
        eprintln!("JupyterLab is not set up, and `lotka lab` will try again: {error:#}");
    }
    Ok(())
}

pub fn uninstall(prefix: Option<&Path>) -> Result<()> {
    let mut folders = crate::cache::removable_folders()?;
    folders.extend([
        kernel_folder(prefix, false)?,
        kernel_folder(prefix, true)?,
        jupyter::private_folder()?,
    ]);
    for folder in folders.iter().filter(|folder| folder.exists()) {
        std::fs::remove_dir_all(folder)
            .with_context(|| format!("cannot remove {}", folder.display()))?;
        println!("Removed {}", folder.display());
    }
    println!("Your notebooks are untouched. `cargo uninstall lotka-kernel` removes this command.");
    Ok(())
}

pub fn register(prefix: Option<&Path>, stock: bool) -> Result<()> {
    let command = launch::kernel_command(stock)?;
    let words = [command.get_program()]
        .into_iter()
        .chain(command.get_args())
        .map(|word| word.to_string_lossy());
    // Jupyter may be started where these are not set, and the kernel must find the same cache.
    let mut environment = Map::new();
    for name in [HOME_VARIABLE, "CARGO_HOME", "RUSTUP_HOME", "RUST_SRC_PATH"] {
        if let Some(path) = std::env::var_os(name).and_then(|path| std::path::absolute(path).ok()) {
            environment.insert(name.to_owned(), json!(path.to_string_lossy().replace('$', "$$")));
        }
    }
    let spec = json!({
        "argv": words.chain(["{connection_file}".into()]).collect::<Vec<_>>(),
        "display_name": if stock { "lotka (stock evcxr)" } else { "lotka" },
        "language": "rust",
        "interrupt_mode": "message",
        "env": environment,
    });
    files::replace(&kernel_folder(prefix, stock)?.join("kernel.json"), &format!("{spec:#}\n"))
}
