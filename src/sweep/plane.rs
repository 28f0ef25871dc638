//! A square grid over two parameters or starting values.

use crate::error::check_range;
use crate::expr::Isa;
use crate::language::normal_name;
use crate::model::LaneCode;
use crate::{Error, ErrorKind, Model, Result, number};
use serde::{Deserialize, Serialize};
use std::ops::Range;

const MOST_BYTES: f64 = 2e9;
/// The coarsest picture takes every so many points.
pub(super) const COARSEST: usize = 32;

/// Evenly spaced values of a parameter or a state, both ends included.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Side {
    pub name: String,
    #[serde(with = "crate::lossless")]
    pub range: [f64; 2],
    pub count: usize,
    /// Its place among the states, unless it is a parameter.
    pub state: Option<usize>,
}

impl Side {
    pub fn new(model: &Model, (name, range): (&str, Range<f64>), count: usize) -> Result<Self> {
        let state = model.state_index(name).ok();
        if state.is_none() {
            model.parameter(name)?;
        }
        check_range(name, range.start, range.end)?;
        if count < 2 {
            return Err(Error::input(format!(
                "a grid needs 2 points or more along each side, not {count}"
            )));
        }
        Ok(Self { name: normal_name(name), range: [range.start, range.end], count, state })
    }

    pub fn value(&self, k: usize) -> f64 {
        let [low, high] = self.range;
        if k + 1 == self.count {
            high
        } else {
            low + (high - low) * k as f64 / (self.count - 1) as f64
        }
    }

    pub fn need_parameter(&self, analysis: &str) -> Result<()> {
        match self.state {
            Some(_) => Err(Error::input(format!(
                "`{analysis}` varies parameters, and `{}` is a state; `basins` varies starts",
                self.name
            ))),
            None => Ok(()),
        }
    }
}

/// Cells are numbered with the second side running fastest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Plane {
    pub model: Model,
    pub sides: [Side; 2],
}

impl Plane {
    /// `bytes` is the memory that the analysis needs for each point.
    pub fn new(
        model: &Model,
        sides: [(&str, Range<f64>); 2],
        n: usize,
        bytes: usize,
    ) -> Result<Self> {
        let [first, second] = sides.map(|side| Side::new(model, side, n));
        let plane = Self { model: model.clone(), sides: [first?, second?] };
        if plane.sides[0].name == plane.sides[1].name {
            return Err(Error::input(format!(
                "`{}` is on both axes; choose two different names",
                plane.sides[0].name
            )));
        }
        let needed = (n as f64).powi(2) * bytes as f64;
        if needed > MOST_BYTES {
            let [needed, limit] = [needed, MOST_BYTES].map(|own| number::significant(own / 1e9, 3));
            let most = (MOST_BYTES / bytes as f64).sqrt() as usize;
            let message = format!(
                "a grid of {n} by {n} would need {needed} GB of memory, over the limit of {limit} GB; take n = {most} or less"
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        model.checked_tolerance()?;
        plane.corners().into_iter().try_for_each(|cell| plane.model_at(cell).check_delays())?;
        Ok(plane)
    }

    pub fn side(&self) -> usize {
        self.sides[0].count
    }

    pub fn len(&self) -> usize {
        self.side() * self.side()
    }

    /// Whether a plane read from a file fits its model, and has this many cells.
    pub fn is_whole(&self, cells: usize) -> bool {
        let fits = |side: &Side| {
            side.count == self.side() && side.state.is_none_or(|i| i < self.model.states().len())
        };
        self.side() > 1
            && self.side().checked_mul(self.side()) == Some(cells)
            && self.sides.iter().all(fits)
    }

    pub fn cell(&self, i: usize, j: usize) -> Option<usize> {
        (i < self.side() && j < self.side()).then(|| i * self.side() + j)
    }

    pub fn corners(&self) -> [usize; 4] {
        [0, self.side() - 1, self.len() - self.side(), self.len() - 1]
    }

    pub fn point(&self, cell: usize) -> [f64; 2] {
        [self.sides[0].value(cell / self.side()), self.sides[1].value(cell % self.side())]
    }

    pub fn model_at(&self, cell: usize) -> Model {
        let parameters =
            self.sides.iter().zip(self.point(cell)).filter(|(side, _)| side.state.is_none());
        parameters.fold(self.model.clone(), |model, (side, value)| {
            model.with(&side.name, value).unwrap_or(model)
        })
    }

    pub fn start_at(&self, cell: usize, base: &[f64]) -> Vec<f64> {
        let mut start = base.to_vec();
        self.sides
            .iter()
            .zip(self.point(cell))
            .for_each(|(side, value)| side.state.into_iter().for_each(|i| start[i] = value));
        start
    }

    /// Vector code, if it serves everywhere on the plane.
    pub fn lane_code(&self) -> Option<LaneCode> {
        let is_delayed =
            self.corners().into_iter().any(|cell| self.model_at(cell).longest_delay() != 0.0);
        self.model_at(self.len() / 2).lane_code(Isa::available()[0]).filter(|_| !is_delayed)
    }

    /// The cells that each finer picture adds, the coarsest first.
    pub fn levels(&self) -> Vec<Vec<u32>> {
        let level = |stride: usize| {
            let along = || (0..self.side()).step_by(stride);
            let cells = along().flat_map(|i| along().map(move |j| (i, j)));
            let new = cells.filter(|(i, j)| stride == COARSEST || (i | j) & stride != 0);
            new.map(|(i, j)| (i * self.side() + j) as u32).collect()
        };
        (0..=COARSEST.ilog2()).rev().map(|power| level(1 << power)).collect()
    }

    /// As [`Self::levels`], with only some cells.
    pub fn levels_of(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<Vec<u32>> {
        let mut levels = self.levels();
        levels.iter_mut().for_each(|level| level.retain(|&cell| is_wanted(cell as usize)));
        levels
    }

    /// The cell itself if it is done, or else the point of a coarser picture that stands for it.
    pub fn stand_in(&self, cell: usize, is_done: impl Fn(usize) -> bool) -> Option<usize> {
        let (i, j) = (cell / self.side(), cell % self.side());
        (0..=COARSEST.ilog2())
            .map(|power| (i >> power << power) * self.side() + (j >> power << power))
            .find(|&own| is_done(own))
    }
}
