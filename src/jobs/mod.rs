//! Maps as files, to be computed in tiles by many processes.

mod folder;
mod tile;

pub(crate) use tile::Tile;

use crate::sweep::{Part, Plane};
use crate::{Bundle, Error, MapOptions, Model, Result, Scan, Show, Store, host, number};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// Slurm's arrays have 1001 places unless a site allows more.
const MOST_TILES: usize = 1000;
const USUAL_TILES: usize = 32;

/// A scan, basins or regimes, to be computed later and in pieces. Save it as `.json`, and run
/// `lotka sweep` on that file, here or under Slurm.
///
/// ```
/// use lotka::prelude::*;
/// let logistic = Model::parse("x' = r*x*(1 - x/K), r = 1, K = 1")?;
/// let job = Job::scan(&logistic, [0.1], 50.0, ("r", 1.0..2.0), ("K", 1.0..3.0), 11)?;
/// let folder = tempfile::tempdir().unwrap();
/// let scan = Scan::load(job.run(&folder)?)?;
/// assert!((scan.state(0, 5)[0] - 2.0).abs() < 1e-9);
/// # Ok::<(), lotka::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Order")]
pub struct Job(Order);

/// Tiles name their job by the hash of this as JSON. A new field must not be written at its default.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Order {
    model: Model,
    sides: [(String, [f64; 2]); 2],
    points: usize,
    work: Work,
    tiles: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Work {
    Scan { start: Vec<f64>, t_end: f64 },
    Basins(MapOptions),
    Regimes(MapOptions),
}

impl TryFrom<Order> for Job {
    type Error = Error;

    /// A job is checked as far as can be, so that a slip shows before it waits in a queue.
    fn try_from(order: Order) -> Result<Self> {
        order.part(0..0)?;
        let most = order.bands()?.0.min(MOST_TILES);
        match (1..=most).contains(&order.tiles) {
            true => Ok(Self(order)),
            false => Err(Error::input(format!(
                "this job can be cut into 1 to {most} tiles, not {}",
                order.tiles
            ))),
        }
    }
}

impl Order {
    fn sides(&self) -> [(&str, Range<f64>); 2] {
        self.sides.each_ref().map(|(name, [low, high])| (&**name, *low..*high))
    }

    fn plane(&self) -> Result<Plane> {
        Scan::plane(&self.model, self.sides(), self.points)
    }

    /// How many bands of rows there are to share out, and the rows in each.
    fn bands(&self) -> Result<(usize, usize)> {
        let Work::Regimes(options) = &self.work else { return Ok((self.points, 1)) };
        let stride = self.model.refinement(self.sides(), self.points, options)?.stride;
        Ok(((self.points - 1).div_ceil(stride), stride))
    }

    /// The cells of each tile. Those of regimes end with the row on which the next begins.
    fn tile_cells(&self) -> Result<Vec<Range<usize>>> {
        let ((count, height), shared) =
            (self.bands()?, usize::from(matches!(self.work, Work::Regimes(_))));
        let row = |tile: usize| tile * count / self.tiles * height;
        Ok((0..self.tiles)
            .map(|k| row(k) * self.points..(row(k + 1) + shared).min(self.points) * self.points)
            .collect())
    }

    fn part(&self, cells: Range<usize>) -> Result<Part> {
        let part = match &self.work {
            Work::Scan { start, t_end } => Scan::part(&self.plane()?, cells, start, *t_end)?,
            Work::Regimes(options) => {
                self.model.refinement(self.sides(), self.points, options)?.part(cells)
            }
            Work::Basins(options) => {
                let mut basins = self.model.empty_basins(self.sides(), self.points, options)?;
                let own = basins.fill(cells.clone(), &[], options)?;
                Part::of(&basins.classes, cells, |name| own.iter().all(|own| own != name))
            }
        };
        host::check_interrupt().map(|()| part)
    }

    fn save_merged(&self, parts: &[Part], path: &std::path::Path) -> Result<()> {
        match &self.work {
            Work::Scan { t_end, .. } => Scan::merged(&self.plane()?, *t_end, parts).save(path),
            Work::Regimes(options) => self
                .model
                .refinement(self.sides(), self.points, options)?
                .finished(parts)
                .save(path),
            Work::Basins(options) => {
                let mut basins = self.model.empty_basins(self.sides(), self.points, options)?;
                basins.fill(0..self.points * self.points, parts, options)?;
                basins.save(path)
            }
        }
    }
}

impl Job {
    fn new(
        model: &Model,
        sides: [(&str, Range<f64>); 2],
        points: usize,
        work: Work,
    ) -> Result<Self> {
        let sides = sides.map(|(name, range)| (name.to_owned(), [range.start, range.end]));
        let mut order = Order { model: model.clone(), sides, points, work, tiles: 1 };
        order.tiles = order.bands()?.0.min(points / 4).clamp(1, USUAL_TILES);
        order.try_into()
    }

    /// The work of [`Model::scan`].
    pub fn scan(
        model: &Model,
        start: impl AsRef<[f64]>,
        t_end: impl Into<f64>,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
    ) -> Result<Self> {
        Self::new(
            model,
            [first, second],
            n,
            Work::Scan { start: start.as_ref().to_vec(), t_end: t_end.into() },
        )
    }

    /// The work of [`Model::basins_with`].
    pub fn basins(
        model: &Model,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
        options: MapOptions,
    ) -> Result<Self> {
        Self::new(model, [first, second], n, Work::Basins(options))
    }

    /// The work of [`Model::regimes_with`].
    pub fn regimes(
        model: &Model,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
        options: MapOptions,
    ) -> Result<Self> {
        Self::new(model, [first, second], n, Work::Regimes(options))
    }

    /// The same work in another number of tiles; by default there are at most 32. Under Slurm each is one task.
    pub fn tiles(&self, count: usize) -> Result<Self> {
        Order { tiles: count, ..self.0.clone() }.try_into()
    }

    /// How many tiles it has. They are numbered from zero.
    pub fn tile_count(&self) -> usize {
        self.0.tiles
    }

    fn hash(&self) -> String {
        host::sha256(&serde_json::to_vec(&self.0).unwrap_or_default())
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.0.work {
            Work::Scan { .. } => "a scan",
            Work::Basins(_) => "basins",
            Work::Regimes(_) => "regimes",
        };
        let Order { sides: [(first, _), (second, _)], points, tiles, .. } = &self.0;
        write!(
            f,
            "{kind} over {first} and {second}, {points} by {points} points in {}",
            number::count(*tiles, "tile", "tiles")
        )
    }
}

impl Show for Job {
    fn bundle(&self) -> Bundle {
        Bundle::new(format!("A job: {self}."))
    }
}
