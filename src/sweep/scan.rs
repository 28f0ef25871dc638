//! Final states over a grid.

use super::{Classes, MapOptions, Part, Plane};
use crate::display::Preview;
use crate::error::check_range;
use crate::integrate::{Batch, Exit, Job};
use crate::{Model, Result, number, parallel};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// A run that needs more steps is given up, so that it cannot hold up the map.
pub(super) const MOST_STEPS: usize = 10_000_000;

/// What became of one point of a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// It has its result.
    Done,
    /// The solution grew without bound.
    Diverged,
    /// The run met an undefined rate or a singularity, or used up its steps.
    Undecided,
    /// An interrupt came first, or there is no such point.
    NotDone,
}

/// The final states of runs over a grid. In a cell it shows as a picture of each state.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Finals")]
pub struct Scan(pub(crate) Finals);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Finals {
    pub plane: Plane,
    #[serde(with = "crate::lossless")]
    pub t_end: f64,
    /// The states of one cell after another.
    #[serde(with = "crate::lossless")]
    pub states: Vec<f64>,
    pub statuses: Vec<Status>,
}

impl TryFrom<Finals> for Scan {
    type Error = &'static str;

    fn try_from(own: Finals) -> Result<Self, Self::Error> {
        let whole = own.plane.is_whole(own.statuses.len())
            && own.states.len() == own.statuses.len() * own.plane.model.states().len();
        if whole { Ok(Self(own)) } else { Err("the scan's parts do not fit together") }
    }
}

impl Model {
    /// The state at `t_end` of the run from `start`, on an `n` by `n` grid of two parameters, ends
    /// included. A state may stand for a parameter; its starting value is then varied.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let logistic = Model::parse("x' = r*x*(1 - x/K), r = 1, K = 1")?;
    /// let scan = logistic.scan([0.1], 50.0, ("r", 1.0..2.0), ("K", 1.0..3.0), 11)?;
    /// assert!((scan.state(0, 5)[0] - 2.0).abs() < 1e-9);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn scan(
        &self,
        start: impl AsRef<[f64]>,
        t_end: impl Into<f64>,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
    ) -> Result<Scan> {
        self.scan_with(start, t_end, first, second, n, MapOptions::new())
    }

    /// [`scan`](Self::scan) on a chosen number of threads.
    pub fn scan_with(
        &self,
        start: impl AsRef<[f64]>,
        t_end: impl Into<f64>,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
        options: MapOptions,
    ) -> Result<Scan> {
        let plane = Scan::plane(self, [first, second], n)?;
        Scan::compute(&plane, 0..plane.len(), start.as_ref(), t_end.into(), &options)
    }
}

/// How a run ended, and in which state.
type End = (Status, Vec<f64>);

impl Plane {
    /// Runs the cells to `t_end`, coarse to fine, and hands over the results as they come.
    pub(super) fn run_all(
        &self,
        cells: Range<usize>,
        start: &[f64],
        t_end: f64,
        options: &MapOptions,
        collect: &mut dyn FnMut(Vec<(usize, End)>),
    ) -> Result<()> {
        self.model.check_state(start)?;
        self.model_at(self.len() / 2).check_start(&self.start_at(0, start))?;
        let (span, tolerance) = ([self.model.start_time(), t_end], self.model.checked_tolerance()?);
        check_range("time", span[0], span[1])?;
        let (order, code) =
            (self.levels_of(|cell| cells.contains(&cell)).concat(), self.lane_code());
        let worker: parallel::Worker<_> = &|tasks, finish| {
            let batch =
                Batch { code: code.as_ref(), tolerance, span, most_steps: MOST_STEPS, watch: None };
            let job =
                |id: usize| Job { id, model: self.model_at(id), state: self.start_at(id, start) };
            batch.run(&mut tasks.map(|k| job(order[k] as usize)), &mut |cell, exit, state| {
                match exit {
                    Exit::Finished => finish(cell, (Status::Done, state)),
                    Exit::Diverged => finish(cell, (Status::Diverged, state)),
                    Exit::Interrupted => {}
                    _ => finish(cell, (Status::Undecided, vec![f64::NAN; state.len()])),
                }
            });
        };
        parallel::spread(order.len(), options.thread_count(), worker, collect);
        Ok(())
    }
}

impl Scan {
    pub(crate) fn plane(model: &Model, sides: [(&str, Range<f64>); 2], n: usize) -> Result<Plane> {
        Plane::new(model, sides, n, 8 * model.states().len() + 16)
    }

    fn empty(plane: &Plane, t_end: f64) -> Self {
        let states = vec![f64::NAN; plane.model.states().len() * plane.len()];
        Self(Finals {
            plane: plane.clone(),
            t_end,
            states,
            statuses: vec![Status::NotDone; plane.len()],
        })
    }

    fn compute(
        plane: &Plane,
        cells: Range<usize>,
        start: &[f64],
        t_end: f64,
        options: &MapOptions,
    ) -> Result<Self> {
        let (n, mut scan) = (plane.model.states().len(), Self::empty(plane, t_end));
        let (mut preview, mut done, total) = (Preview::new("scan"), 0, cells.len());
        plane.run_all(cells, &plane.model.spread(start), t_end, options, &mut |ready| {
            for (cell, (status, state)) in ready {
                scan.0.states[cell * n..][..n].copy_from_slice(&state);
                (scan.0.statuses[cell], done) = (status, done + 1);
            }
            preview.offer(done, total, &scan);
        })?;
        Ok(scan)
    }

    pub(crate) fn part(
        plane: &Plane,
        cells: Range<usize>,
        start: &[f64],
        t_end: f64,
    ) -> Result<Part> {
        let (scan, n) = (
            Self::compute(plane, cells.clone(), start, t_end, &MapOptions::new())?.0,
            plane.model.states().len(),
        );
        let mut statuses = Classes::new(plane.clone());
        cells.clone().for_each(|cell| statuses.set(cell, &scan.statuses[cell].to_string()));
        Ok(Part {
            states: scan.states[n * cells.start..n * cells.end].to_vec(),
            ..Part::of(&statuses, cells, |_| true)
        })
    }

    pub(crate) fn merged(plane: &Plane, t_end: f64, parts: &[Part]) -> Self {
        let mut scan = Self::empty(plane, t_end);
        let finished =
            [Status::Done, Status::Diverged, Status::Undecided].map(|own| (own.to_string(), own));
        for (cell, name) in parts.iter().flat_map(Part::labels) {
            scan.0.statuses[cell] = finished
                .iter()
                .find(|(own, _)| own == name)
                .map_or(Status::NotDone, |(_, own)| *own);
        }
        scan.0
            .states
            .iter_mut()
            .zip(parts.iter().flat_map(|part| &part.states))
            .for_each(|(own, value)| *own = *value);
        scan
    }

    /// The final state at point `i` of the first axis and `j` of the second; NaN unless it is done.
    pub fn state(&self, i: usize, j: usize) -> Vec<f64> {
        let n = self.0.plane.model.states().len();
        self.0
            .plane
            .cell(i, j)
            .map_or(vec![f64::NAN; n], |cell| self.0.states[cell * n..][..n].to_vec())
    }

    /// Whether that run was done, diverged or stayed undecided.
    pub fn status(&self, i: usize, j: usize) -> Status {
        self.0.plane.cell(i, j).map_or(Status::NotDone, |cell| self.0.statuses[cell])
    }

    /// The values along the first axis and along the second.
    pub fn axes(&self) -> [Vec<f64>; 2] {
        self.0.plane.axes()
    }

    /// Whether no interrupt cut it short.
    pub fn is_complete(&self) -> bool {
        !self.0.statuses.contains(&Status::NotDone)
    }
}

impl Plane {
    pub(super) fn axes(&self) -> [Vec<f64>; 2] {
        self.sides.each_ref().map(|side| (0..side.count).map(|k| side.value(k)).collect())
    }

    /// What is to be said of the points that have no result.
    pub(crate) fn remarks(statuses: &[Status]) -> Vec<String> {
        let sentence = |(status, words): (Status, &str)| {
            let count = statuses.iter().filter(|&&own| own == status).count();
            let opening = if status == Status::NotDone { "Incomplete: " } else { "" };
            (count > 0).then(|| format!("{opening}{count} of {} points {words}.", statuses.len()))
        };
        let all = [
            (Status::NotDone, "are not done"),
            (Status::Diverged, "diverged (left white)"),
            (Status::Undecided, "are undecided (left white)"),
        ];
        all.into_iter().filter_map(sentence).collect()
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Done => "done",
            Self::Diverged => super::DIVERGED,
            Self::Undecided => super::UNDECIDED,
            Self::NotDone => super::NOT_DONE,
        })
    }
}

impl fmt::Debug for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan")
            .field("sides", &self.0.plane.sides)
            .field("t_end", &number::short(self.0.t_end))
            .finish_non_exhaustive()
    }
}
