//! The script of a job array with one task for each missing tile.

use crate::files;
use crate::toolchain::output_of;
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Rising numbers as Slurm writes them: `0-3,7`.
pub fn ranges(numbers: &[usize]) -> String {
    let text = |run: &[usize]| {
        if let [first, .., last] = run { format!("{first}-{last}") } else { run[0].to_string() }
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(text).collect::<Vec<_>>().join(",")
}

fn quoted(path: &Path) -> Result<String> {
    let text =
        path.to_str().with_context(|| format!("the path {} is not Unicode", path.display()))?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}

/// No path stands in an `#SBATCH` line, where Slurm would expand its `%` and split its spaces.
pub fn write_script(folder: &Path, tiles: &[usize]) -> Result<PathBuf> {
    let folder = std::path::absolute(folder)?;
    files::create_folder(&folder.join("logs"))?;
    let script = format!(
        r#"#!/bin/sh
#SBATCH --job-name=lotka-sweep
#SBATCH --array={}
#SBATCH --output=/dev/null
set -eu
cd {}
exec >>"logs/tile-$SLURM_ARRAY_TASK_ID.txt" 2>&1
export LOTKA_THREADS="${{SLURM_CPUS_PER_TASK:-1}}"
exec {} sweep job.json --out . --tile "$SLURM_ARRAY_TASK_ID"
"#,
        ranges(tiles),
        quoted(&folder)?,
        quoted(&std::env::current_exe()?)?
    );
    let path = folder.join("array.sh");
    files::replace(&path, &script).map(|()| path)
}

pub fn submit(script: &Path, options: &[OsString]) -> Result<()> {
    let answer = output_of(Command::new("sbatch").args(options).arg(script));
    println!("{}", answer.context("the array was not submitted")?);
    Ok(())
}
