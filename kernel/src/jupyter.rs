//! Finds the user's JupyterLab, or sets up a private one.

use crate::files;
use crate::toolchain::output_of;
use anyhow::{Context, Result, ensure};
use std::path::PathBuf;
use std::process::Command;

const REQUIREMENT: &str = "jupyterlab>=4.2,<5";

/// A JupyterLab that runs.
pub struct Jupyter {
    /// `None` for the one on `PATH`.
    python: Option<PathBuf>,
    pub version: String,
}

/// It holds the Python environment, and the kernel's registration for `lotka lab`.
pub fn private_folder() -> Result<PathBuf> {
    Ok(dirs::data_local_dir().context("no home folder")?.join("lotka").join("jupyter"))
}

fn private_python() -> Result<PathBuf> {
    Ok(private_folder()?.join("python").join(if cfg!(windows) {
        "Scripts/python.exe"
    } else {
        "bin/python"
    }))
}

impl Jupyter {
    fn at(python: Option<PathBuf>) -> Option<Self> {
        let unknown = Self { python, version: String::new() };
        Some(Self { version: output_of(unknown.lab().arg("--version")).ok()?, ..unknown })
    }

    pub fn lab(&self) -> Command {
        self.command("lab", &["-m", "jupyterlab"])
    }

    pub fn trust(&self) -> Command {
        self.command(
            "trust",
            &["-c", "from nbformat.sign import TrustNotebookApp as app; app.launch_instance()"],
        )
    }

    fn command(&self, subcommand: &str, in_python: &[&str]) -> Command {
        let mut command = Command::new(self.python.clone().unwrap_or("jupyter".into()));
        // Without -I, a file in the working folder could stand in for a module.
        if self.python.is_some() {
            command.arg("-I").args(in_python)
        } else {
            command.arg(subcommand)
        };
        command
    }
}

pub fn find() -> Option<Jupyter> {
    let private = || {
        private_python()
            .ok()
            .filter(|_| private_folder().is_ok_and(|own| own.join("complete").exists()))
    };
    Jupyter::at(None).or_else(|| Jupyter::at(Some(private()?)))
}

pub fn provide() -> Result<Jupyter> {
    if let Some(found) = find() {
        return Ok(found);
    }
    let folder = private_folder()?;
    files::create_folder(&folder)?;
    let lock = files::open_lock(&folder.join("lock"))?;
    lock.lock()?;
    find().map_or_else(|| set_up(&folder), Ok)
}

fn set_up(folder: &std::path::Path) -> Result<Jupyter> {
    let is_recent = |name: &&str| {
        output_of(
            Command::new(name).args(["-c", "import sys; sys.exit(sys.version_info < (3, 9))"]),
        )
        .is_ok()
    };
    let python = ["python3", "python", "py"]
        .into_iter()
        .find(is_recent)
        .context("JupyterLab needs Python 3.9 or later; install it from https://www.python.org")?;
    eprintln!(
        "JupyterLab was not found. Setting up a private Python environment for it in {}",
        folder.display()
    );
    output_of(Command::new(python).args(["-m", "venv", "--clear"]).arg(folder.join("python")))
        .context("cannot make a Python environment (on Debian, `apt install python3-venv`)")?;
    let pip = Command::new(private_python()?)
        .args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", REQUIREMENT])
        .status()?;
    ensure!(pip.success(), "pip could not install JupyterLab; that needs the network once");
    files::update(&folder.join("complete"), "")?;
    find().context("the new JupyterLab does not start")
}
