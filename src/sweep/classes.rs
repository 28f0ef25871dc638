//! A plane whose cells have names.

use super::Plane;
use serde::{Deserialize, Serialize};
use std::fmt;

pub(crate) const NOT_DONE: &str = "not done";
pub(crate) const DIVERGED: &str = "diverged";
pub(crate) const UNDECIDED: &str = "undecided";

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub(crate) struct Classes {
    pub plane: Plane,
    /// The first is [`NOT_DONE`].
    pub names: Vec<String>,
    pub cells: Vec<u32>,
}

#[derive(Deserialize)]
struct Unchecked {
    plane: Plane,
    names: Vec<String>,
    cells: Vec<u32>,
}

impl TryFrom<Unchecked> for Classes {
    type Error = &'static str;

    fn try_from(Unchecked { plane, names, cells }: Unchecked) -> Result<Self, Self::Error> {
        let whole = plane.is_whole(cells.len())
            && cells.iter().all(|&class| (class as usize) < names.len());
        if whole {
            Ok(Self { plane, names, cells })
        } else {
            Err("the map's parts do not fit together")
        }
    }
}

impl Classes {
    pub fn new(plane: Plane) -> Self {
        Self { cells: vec![0; plane.len()], plane, names: vec![NOT_DONE.to_owned()] }
    }

    /// The number of a name, which is added if it is new.
    pub fn class(&mut self, name: &str) -> u32 {
        let known = self.names.iter().position(|own| own == name);
        self.names.extend(known.is_none().then(|| name.to_owned()));
        known.unwrap_or(self.names.len() - 1) as u32
    }

    pub fn set(&mut self, cell: usize, name: &str) {
        self.cells[cell] = self.class(name);
    }

    /// Puts the names in the order of a key, so that it does not depend on the order of work.
    pub fn sort<K: Ord>(&mut self, key: impl Fn(&str) -> K) {
        let old = self.names.clone();
        self.names[1..].sort_by_cached_key(|name| {
            (name.contains(UNDECIDED), name.contains(DIVERGED), key(name))
        });
        let new: Vec<u32> = old.iter().map(|name| self.class(name)).collect();
        self.cells.iter_mut().for_each(|class| *class = new[*class as usize]);
    }

    pub fn label(&self, i: usize, j: usize) -> &str {
        self.plane.cell(i, j).map_or(NOT_DONE, |cell| &self.names[self.cells[cell] as usize])
    }

    pub fn is_complete(&self) -> bool {
        !self.cells.contains(&0)
    }

    /// Each name that occurs, with its share of the area. A point on an edge counts for half.
    pub fn shares(&self) -> Vec<(String, f64)> {
        let (side, mut areas) = (self.plane.side(), vec![0.0; self.names.len()]);
        let weight = |k: usize| if k == 0 || k + 1 == side { 0.5 } else { 1.0 };
        self.cells.iter().enumerate().for_each(|(cell, &class)| {
            areas[class as usize] += weight(cell / side) * weight(cell % side)
        });
        let shares = areas.into_iter().map(|area| area / ((side - 1) as f64).powi(2));
        self.names.iter().cloned().zip(shares).filter(|(_, share)| *share > 0.0).collect()
    }
}

impl fmt::Debug for Classes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Classes")
            .field("sides", &self.plane.sides)
            .field("shares", &self.shares())
            .finish()
    }
}
