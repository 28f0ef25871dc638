//! Sets the environment that evcxr reads, and starts a kernel in it.

use crate::cache::Cache;
use crate::{evaluate, files, processes, toolchain};
use anyhow::{Context, Result};
use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// The argument with which upstream evcxr_jupyter expects to be started.
pub const STOCK_FLAG: &str = "--control_file";
/// The version of the library that the compiler wrapper links.
pub const LIBRARY: &str = "LOTKA_LIBRARY";
/// The folder of the standard library, which cells load.
pub const STANDARD_LIBRARY: &str = "LOTKA_STANDARD_LIBRARY";
/// The file whose presence means "stop"; the library reads this variable too.
pub const INTERRUPT_FILE: &str = "LOTKA_INTERRUPT_FILE";
/// The user's own `RUST_SRC_PATH`, since a kernel's points into the cache.
pub const USERS_RUST_SOURCE: &str = "LOTKA_RUST_SRC_PATH";
/// Settings that steer a build. The kernel has its own; the user's code and the cache get none.
pub const BUILD_VARIABLES: [&str; 6] = [
    "RUSTFLAGS",
    "CARGO_ENCODED_RUSTFLAGS",
    "CARGO_BUILD_TARGET",
    "RUSTC_WRAPPER",
    "RUSTC_WORKSPACE_WRAPPER",
    LIBRARY,
];

const WORK_FOLDER: &str = "EVCXR_TMPDIR";
const WORK_PREFIX: &str = "lotka-kernel-";

/// Starts this program again, since a process cannot safely change its own environment.
pub fn launch(connection_file: &Path, stock: bool) -> Result<()> {
    let (cache, program, work) = (Cache::locate()?, env::current_exe()?, new_work_folder()?);
    let mut kernel = toolchain::tool(program.to_str().context("the path of lotka is not Unicode")?);
    kernel
        .envs(env::var_os("RUST_SRC_PATH").map(|source| (USERS_RUST_SOURCE, source)))
        .env("RUST_SRC_PATH", cache.standard_source())
        .env("RUSTFLAGS", "--cfg lotka_analysis")
        .env("RUSTC_WRAPPER", &program)
        .env("RUSTC_WORKSPACE_WRAPPER", &program)
        .env(LIBRARY, &cache.folder)
        .env(
            STANDARD_LIBRARY,
            toolchain::output_of(toolchain::tool("rustc").args(["--print", "target-libdir"]))?,
        )
        .env(WORK_FOLDER, &work)
        .env("EVCXR_CONFIG_DIR", &work);
    if stock {
        files::update(&work.join("init.evcxr"), &evaluate::dependency_command(&cache))?;
        files::update(&work.join("prelude.rs"), evaluate::IMPORTS)?;
        // Upstream rewrites the user's `rust` kernel if it finds one of another version.
        kernel.env("JUPYTER_PATH", &work).arg(STOCK_FLAG);
    } else {
        kernel.env(INTERRUPT_FILE, work.join("interrupt")).arg("serve");
    }
    Err(processes::become_program(kernel.arg(connection_file))).context("cannot start the kernel")
}

pub fn serve_stock() -> Result<()> {
    let (_work, _library) = (WorkFolder::claim()?, Cache::locate()?.prepare_aloud()?);
    evcxr_jupyter::main()
}

/// Where kernels compile. evcxr cannot load a cell from a path with a space in it.
pub fn scratch_root() -> Result<PathBuf> {
    let is_plain =
        |folder: &PathBuf| folder.to_str().is_some_and(|path| !path.contains(char::is_whitespace));
    let mut folders = [env::temp_dir(), "/tmp".into()]
        .into_iter()
        .filter_map(|folder| std::path::absolute(folder).ok());
    folders
        .find(|folder| is_plain(folder) && folder.is_dir())
        .context("set TMPDIR to a folder with no space in its path")
}

/// Makes a folder for one kernel, and clears away those of kernels that were killed.
fn new_work_folder() -> Result<PathBuf> {
    let root = scratch_root()?;
    for folder in files::entries_starting(&root, WORK_PREFIX) {
        let Ok(lock) = File::open(folder.join("lock")) else { continue };
        let age = lock
            .metadata()
            .and_then(|file| file.modified())
            .ok()
            .and_then(|time| time.elapsed().ok());
        if age > Some(Duration::from_secs(10)) && lock.try_lock().is_ok() {
            _ = fs::remove_dir_all(folder);
        }
    }
    let folder = tempfile::Builder::new().prefix(WORK_PREFIX).tempdir_in(&root);
    Ok(folder.with_context(|| format!("cannot create a folder in {}", root.display()))?.keep())
}

/// This kernel's folder, marked as in use, and removed when dropped.
pub struct WorkFolder {
    path: PathBuf,
    _lock: File,
}

impl WorkFolder {
    pub fn claim() -> Result<Self> {
        let is_ours = |path: &PathBuf| {
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(WORK_PREFIX))
        };
        let path = env::var_os(WORK_FOLDER)
            .map(PathBuf::from)
            .filter(is_ours)
            .context("start a kernel with `lotka kernel`")?;
        let lock = files::open_lock(&path.join("lock"))?;
        lock.lock()?;
        Ok(Self { path, _lock: lock })
    }
}

impl Drop for WorkFolder {
    fn drop(&mut self) {
        // A compiler that is just ending may still write a file.
        for _ in 0..20 {
            if fs::remove_dir_all(&self.path).is_ok() || !self.path.exists() {
                break;
            }
            std::thread::sleep(Duration::from_millis(25));
        }
    }
}

/// The command that Jupyter, or the notebook runner, starts.
pub fn kernel_command(stock: bool) -> Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.arg("kernel").args(stock.then_some("--stock"));
    Ok(command)
}
