//! Some rows of a map, computed apart from the rest.

use super::Classes;
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Part {
    pub first_cell: usize,
    pub names: Vec<String>,
    /// The place of each cell's name. A cell without one is left to the merge.
    pub classes: Vec<Option<u32>>,
    /// The final states of a scan, one cell after another.
    #[serde(with = "crate::lossless")]
    pub states: Vec<f64>,
}

impl Part {
    /// The cells that are done, and whose names pass the test.
    pub fn of(all: &Classes, cells: Range<usize>, is_kept: impl Fn(&str) -> bool) -> Self {
        let kept: Vec<bool> =
            all.names.iter().enumerate().map(|(k, name)| k > 0 && is_kept(name)).collect();
        let classes = all.cells[cells.clone()]
            .iter()
            .map(|&class| kept[class as usize].then_some(class))
            .collect();
        Self { first_cell: cells.start, names: all.names.clone(), classes, states: Vec::new() }
    }

    /// Each cell that has a name.
    pub fn labels(&self) -> impl Iterator<Item = (usize, &str)> {
        (self.first_cell..)
            .zip(&self.classes)
            .filter_map(|(cell, class)| Some((cell, &**self.names.get((*class)? as usize)?)))
    }
}
