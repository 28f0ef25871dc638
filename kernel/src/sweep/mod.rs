//! `lotka sweep`: a saved job, computed here or handed to Slurm.

mod slurm;

use anyhow::Result;
use lotka::{Job, Store};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("mode"))]
pub struct Options {
    /// The file that `Job::save` wrote
    #[arg(value_name = "JOB.json")]
    job: PathBuf,
    /// The folder for the tiles and result.json; by default JOB.tiles
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Submit the missing tiles as a Slurm job array
    #[arg(long, group = "mode")]
    slurm: bool,
    /// Write the script for that array, and do not submit it
    #[arg(long, group = "mode")]
    script: bool,
    /// Say which tiles are missing
    #[arg(long, group = "mode")]
    status: bool,
    /// Compute this tile only, and merge if it is the last
    #[arg(long, value_name = "K", group = "mode")]
    tile: Option<usize>,
    /// Options for sbatch, such as --time=30 or --cpus-per-task=8
    #[arg(last = true, value_name = "OPTION", requires = "slurm")]
    sbatch: Vec<OsString>,
}

pub fn sweep(options: &Options) -> Result<()> {
    let job = Job::load(&options.job)?;
    let folder = options.out.clone().unwrap_or(options.job.with_extension("tiles"));
    if let Some(number) = options.tile {
        return if job.run_tile(&folder, number)? { merge(&job, &folder) } else { Ok(()) };
    }
    let missing = job.prepare(&folder)?;
    println!(
        "{}: {job}, of which {} are done",
        options.job.display(),
        job.tile_count() - missing.len()
    );
    if options.status {
        println!(
            "Missing: {}",
            if missing.is_empty() { "none".to_owned() } else { slurm::ranges(&missing) }
        );
        return Ok(());
    } else if (options.slurm || options.script) && !missing.is_empty() {
        let script = slurm::write_script(&folder, &missing)?;
        println!("Wrote {}", script.display());
        return if options.slurm { slurm::submit(&script, &options.sbatch) } else { Ok(()) };
    }
    for number in missing {
        job.run_tile(&folder, number)?;
        println!("Tile {number} is done");
    }
    merge(&job, &folder)
}

fn merge(job: &Job, folder: &Path) -> Result<()> {
    println!("The result is in {}", job.merge(folder)?.display());
    if let kinds @ [_, _, ..] = &job.processors(folder)?[..] {
        eprintln!(
            "The tiles come from several kinds of processor ({}), so chaotic points may differ from those of one machine.",
            kinds.join(", ")
        );
    }
    Ok(())
}
