//! The `lotka` command: a Jupyter kernel, its installer, and a runner that turns notebooks into reports.

mod cache;
mod doctor;
mod evaluate;
mod files;
mod install;
mod jupyter;
mod lab;
mod launch;
mod notebook;
mod processes;
mod protocol;
mod server;
mod sweep;
mod toolchain;

/// The library's source and the notebooks, as pairs of a path and a text.
mod bundled {
    include!(concat!(env!("OUT_DIR"), "/bundled.rs"));
}

use anyhow::Result;
use clap::Parser;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

/// rust-analyzer allocates so much that this shortens a kernel's start.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Population models in Jupyter notebooks.
#[derive(Parser)]
#[command(name = "lotka", version)]
enum Cli {
    /// Run the bundled notebooks and write their reports
    Reproduce {
        /// The notebooks to run; all of them by default
        #[arg(value_name = "NAME")]
        names: Vec<String>,
        #[command(flatten)]
        options: notebook::Options,
        /// How many notebooks run at once; by default one for each core, and four at most
        #[arg(long, value_name = "N")]
        jobs: Option<std::num::NonZeroUsize>,
    },
    /// Run a notebook of your own and write its report; the file itself is not changed
    Run {
        #[arg(value_name = "FILE.ipynb")]
        file: PathBuf,
        #[command(flatten)]
        options: notebook::Options,
    },
    /// Open JupyterLab on a copy of the bundled notebooks
    Lab {
        /// The folder for the copies; a notebook that you have edited is left as it is
        #[arg(value_name = "DIR", default_value = "lotka-notebooks")]
        folder: PathBuf,
        /// Options for JupyterLab, such as --no-browser
        #[arg(last = true, value_name = "OPTION")]
        options: Vec<OsString>,
    },
    /// Compute a saved job, here or as a Slurm job array; only what is missing is done
    Sweep(sweep::Options),
    /// Register the Jupyter kernel `lotka` and build its cache
    Install {
        /// Register in DIR/share/jupyter, such as a Python environment, and not for the user
        #[arg(long, value_name = "DIR")]
        prefix: Option<PathBuf>,
        /// Register upstream evcxr_jupyter, with the library preloaded, as `lotka-stock`
        #[arg(long)]
        stock: bool,
        /// Do not set up a private JupyterLab where none is found
        #[arg(long)]
        no_jupyter: bool,
    },
    /// Remove the kernels, the cache and the private JupyterLab; notebooks stay
    Uninstall {
        /// The folder that was given to `install`
        #[arg(long, value_name = "DIR")]
        prefix: Option<PathBuf>,
    },
    /// Say what is missing and how to get it
    Doctor,
    /// What Jupyter starts
    #[command(hide = true)]
    Kernel {
        #[arg(long)]
        stock: bool,
        connection_file: PathBuf,
    },
    /// The kernel, once its environment is set
    #[command(hide = true)]
    Serve { connection_file: PathBuf },
}

fn dispatch() -> Result<ExitCode> {
    // cargo and evcxr start this same program in three further roles.
    if let Some(compiler) = evaluate::wrapped_compiler() {
        return evaluate::run_compiler(compiler);
    }
    if std::env::var_os("EVCXR_IS_RUNTIME").is_some() {
        processes::when_parent_dies(|| processes::kill_group(std::process::id()));
    }
    evcxr::runtime_hook();
    if std::env::args_os().nth(1).is_some_and(|first| first == launch::STOCK_FLAG) {
        return launch::serve_stock().map(|()| ExitCode::SUCCESS);
    }
    match Cli::parse() {
        Cli::Reproduce { names, options, jobs } => notebook::reproduce(&names, &options, jobs)?,
        Cli::Run { file, options } => notebook::run(&file, &options)?,
        Cli::Lab { folder, options } => lab::open(&folder, &options)?,
        Cli::Sweep(options) => sweep::sweep(&options)?,
        Cli::Install { prefix, stock, no_jupyter } => {
            install::install(prefix.as_deref(), stock, !no_jupyter)?
        }
        Cli::Uninstall { prefix } => install::uninstall(prefix.as_deref())?,
        Cli::Doctor => doctor::examine()?,
        Cli::Kernel { stock, connection_file } => launch::launch(&connection_file, stock)?,
        Cli::Serve { connection_file } => server::serve(&connection_file)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    dispatch().unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}
