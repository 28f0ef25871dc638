//! A job's folder: `job.json`, `tile-0000.json` and its like, and at last `result.json`.
//!
//! Each file appears whole or not at all, and a repeated task writes what is there already. So
//! processes need no locks, and may be killed at any time.

use super::{Job, Tile};
use crate::{Error, Progress, Result, Store, number};
use std::ops::Range;
use std::path::{Path, PathBuf};

fn tile_path(folder: &Path, number: usize) -> PathBuf {
    folder.join(format!("tile-{number:04}.json"))
}

impl Job {
    /// Computes the tiles that `folder` lacks, merges all, and gives the path of the result.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<PathBuf> {
        let missing = self.prepare(&folder)?;
        let mut progress = Progress::if_slow("tiles".to_owned(), missing.len());
        for number in missing {
            self.run_tile(&folder, number)?;
            progress.advance()?;
        }
        progress.clear();
        self.merge(folder)
    }

    /// Puts a copy of the job in `folder`, and gives the numbers of the tiles that are missing there.
    /// A tile that is damaged, or of another job, is an error.
    pub fn prepare(&self, folder: impl AsRef<Path>) -> Result<Vec<usize>> {
        let (folder, mut missing) = (folder.as_ref(), Vec::new());
        for (number, cells) in self.0.tile_cells()?.into_iter().enumerate() {
            missing.extend(self.read_tile(folder, number, cells)?.is_none().then_some(number));
        }
        self.claim(folder).map(|()| missing)
    }

    fn claim(&self, folder: &Path) -> Result<()> {
        let copy = folder.join("job.json");
        match copy.exists() {
            // The second look is for another task that has begun and finished meanwhile.
            false if folder.join("result.json").exists() && !copy.exists() => Err(Error::file(
                folder,
                "it holds a result.json of something else; choose another folder",
            )),
            false => self.save(copy),
            true if Self::load(&copy)?.hash() == self.hash() => Ok(()),
            true => Err(Error::file(&copy, "this is another job; choose another folder")),
        }
    }

    /// Computes one tile unless `folder` has it, and says whether a file for each tile is now there.
    pub fn run_tile(&self, folder: impl AsRef<Path>, number: usize) -> Result<bool> {
        let (folder, last) = (folder.as_ref(), self.0.tiles - 1);
        let cells = self.0.tile_cells()?.get(number).cloned();
        let cells = cells.ok_or_else(|| {
            Error::input(format!("there is no tile {number}; this job has the tiles 0 to {last}"))
        })?;
        self.claim(folder)?;
        if self.read_tile(folder, number, cells.clone())?.is_none() {
            Tile::new(self.hash(), number, self.0.part(cells)?).save(tile_path(folder, number))?;
        }
        Ok((0..=last).all(|own| tile_path(folder, own).exists()))
    }

    /// Joins the tiles into `result.json` and gives its path, for `Scan::load` and its like.
    pub fn merge(&self, folder: impl AsRef<Path>) -> Result<PathBuf> {
        let (folder, tiles) = (folder.as_ref(), self.tiles_in(folder.as_ref())?);
        let missing: Vec<String> =
            (0..tiles.len()).filter(|&k| tiles[k].is_none()).map(|k| k.to_string()).collect();
        if !missing.is_empty() {
            return Err(Error::file(
                folder,
                format!(
                    "these tiles are missing: {}; `lotka sweep` computes them",
                    number::list(&missing)
                ),
            ));
        }
        let (parts, path): (Vec<_>, _) = (
            tiles.into_iter().flatten().map(|tile| tile.part).collect(),
            folder.join("result.json"),
        );
        self.claim(folder)?;
        self.0.save_merged(&parts, &path).map(|()| path)
    }

    /// The kinds of processor that made the tiles in `folder`.
    pub fn processors(&self, folder: impl AsRef<Path>) -> Result<Vec<String>> {
        let kinds: std::collections::BTreeSet<_> = self
            .tiles_in(folder.as_ref())?
            .into_iter()
            .flatten()
            .map(|tile| tile.processor)
            .collect();
        Ok(kinds.into_iter().collect())
    }

    fn tiles_in(&self, folder: &Path) -> Result<Vec<Option<Tile>>> {
        self.0
            .tile_cells()?
            .into_iter()
            .enumerate()
            .map(|(number, cells)| self.read_tile(folder, number, cells))
            .collect()
    }

    fn read_tile(&self, folder: &Path, number: usize, cells: Range<usize>) -> Result<Option<Tile>> {
        const MEND: &str = "; move it away, and it is computed again";
        let path = tile_path(folder, number);
        if !path.exists() {
            return Ok(None);
        }
        let tile = Tile::load(&path).map_err(|error| error.followed_by(MEND))?;
        let fault = if tile.job != self.hash() {
            "this tile belongs to another job".to_owned()
        } else if tile.number != number {
            format!("this is tile {} under another name", tile.number)
        } else if !tile.is_intact()
            || (tile.part.first_cell, tile.part.classes.len()) != (cells.start, cells.len())
        {
            "this tile is damaged".to_owned()
        } else {
            return Ok(Some(tile));
        };
        Err(Error::file(&path, fault + MEND))
    }
}
