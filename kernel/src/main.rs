//! The `lotka` command: a Jupyter kernel, its installer, and a runner that turns notebooks into reports.

mod cache;
mod doctor;
mod evaluate;
mod files;
mod install;
mod launch;
mod notebook;
mod processes;
mod protocol;
mod server;
mod toolchain;

/// The library's source and the notebooks, as pairs of a path and a text.
mod bundled {
    include!(concat!(env!("OUT_DIR"), "/bundled.rs"));
}

use anyhow::Result;
use clap::Parser;
use std::path::PathBuf;
use std::process::ExitCode;

/// Population models in Jupyter notebooks.
#[derive(Parser)]
#[command(name = "lotka", version)]
enum Cli {
    /// Run the bundled notebooks and write their reports
    Reproduce {
        /// The notebooks to run; all of them by default
        #[arg(value_name = "NAME")]
        names: Vec<String>,
        /// The folder for NAME.ipynb, NAME.html, index.html and summary.json
        #[arg(long, value_name = "DIR", default_value = "reports")]
        out: PathBuf,
    },
    /// Run a notebook of your own and write its report; the file itself is not changed
    Run {
        #[arg(value_name = "FILE.ipynb")]
        file: PathBuf,
        /// The folder for the executed notebook, its report, index.html and summary.json
        #[arg(long, value_name = "DIR", default_value = "reports")]
        out: PathBuf,
    },
    /// Register the Jupyter kernel `lotka` and build its cache
    Install {
        /// Register in DIR/share/jupyter, such as a Python environment, and not for the user
        #[arg(long, value_name = "DIR")]
        prefix: Option<PathBuf>,
        /// Register upstream evcxr_jupyter, with the library preloaded, as `lotka-stock`
        #[arg(long)]
        stock: bool,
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
        Cli::Reproduce { names, out } => notebook::reproduce(&names, &out)?,
        Cli::Run { file, out } => notebook::run(&file, &out)?,
        Cli::Install { prefix, stock } => install::install(prefix.as_deref(), stock)?,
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
