//! Runs of one model from several starts.

use crate::{Error, Model, Result, Trajectory, host, number, parallel};
use serde::{Deserialize, Serialize};

const MOST_RUNS: usize = 1000;

/// Trajectories from several starts. In a cell they show together against time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Runs(Vec<Trajectory>);

impl Model {
    /// [`simulate`](Self::simulate) from each start, on all cores.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let runs = Model::parse("x' = 1")?.simulate_all([[0.0], [5.0]], 2.0)?;
    /// assert!((runs.finals("x")?[1] - 7.0).abs() < 1e-12);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn simulate_all(
        &self,
        starts: impl IntoIterator<Item = impl AsRef<[f64]>>,
        t_end: impl Into<f64>,
    ) -> Result<Runs> {
        self.run_each(
            &starts
                .into_iter()
                .take(MOST_RUNS + 1)
                .map(|start| start.as_ref().to_vec())
                .collect::<Vec<_>>(),
            t_end.into(),
        )
    }

    fn run_each(&self, starts: &[Vec<f64>], t_end: f64) -> Result<Runs> {
        if !(1..=MOST_RUNS).contains(&starts.len()) {
            return Err(Error::input(format!(
                "`simulate_all` needs 1 to {MOST_RUNS} starts; `scan` and `basins` take more"
            )));
        }
        let run = |k: usize| {
            self.simulate(&starts[k], t_end)
                .map_err(|error| error.prefixed(format!("from {}", number::point(&starts[k]))))
        };
        let runs = parallel::each(starts.len(), parallel::thread_count(None), &run);
        host::check_interrupt()?;
        runs.into_iter().flatten().collect::<Result<_>>().map(Runs)
    }
}

impl Runs {
    /// Each in turn.
    pub fn iter(&self) -> std::slice::Iter<'_, Trajectory> {
        self.0.iter()
    }

    /// A state or formula at the end of each.
    pub fn finals(&self, formula: &str) -> Result<Vec<f64>> {
        self.iter().map(|run| Ok(run.reader(formula)?(run.pieces().len(), run.span()[1]))).collect()
    }
}

impl std::ops::Index<usize> for Runs {
    type Output = Trajectory;

    #[track_caller]
    fn index(&self, index: usize) -> &Trajectory {
        &self.0[index]
    }
}
