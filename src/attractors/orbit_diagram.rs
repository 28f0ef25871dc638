//! The peaks and troughs of the settled orbit against a parameter, which is swept up and then down.

use crate::cycles::ENDLESS;
use crate::integrate::{Pieces, Solver, fastest_rate};
use crate::sweep::Side;
use crate::{Error, ErrorKind, MapOptions, Model, Progress, Result, host, number, parallel};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Each value is run in windows of this many steps, until two in a row have the same ranges.
const WINDOW: usize = 500;
const MOST_WINDOWS: usize = 24;
/// An orbit that does not repeat is shown by its last few windows.
const WINDOWS_SHOWN: usize = 6;
const MOST_TURNS: usize = 200;
const MOST_VALUES: usize = 20_000;
/// Each run starts this far from where the last one ended, so that it can leave what has turned unstable.
const NUDGE: f64 = 1e-3;

/// The extrema of the settled orbit against a parameter. In a cell it shows as a picture.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OrbitDiagram {
    pub(crate) model: Model,
    pub(crate) side: Side,
    /// Upwards, then downwards.
    pub(crate) sweeps: [Vec<Stop>; 2],
}

/// One value of the parameter in one sweep.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stop {
    #[serde(with = "crate::lossless")]
    pub parameter: f64,
    /// For each state, its distinct peaks and troughs; none if the run failed.
    #[serde(with = "crate::lossless")]
    pub extrema: Vec<Vec<f64>>,
    pub is_settled: bool,
}

impl Model {
    /// The peaks and troughs of each state on the attractor, at `n` values of a parameter. Each run
    /// goes on from the last, once upwards and once downwards, so hysteresis shows.
    ///
    /// The first starts from the model's initial values, or else from beside an equilibrium.
    pub fn orbit_diagram(&self, name: &str, range: Range<f64>, n: usize) -> Result<OrbitDiagram> {
        self.orbit_diagram_with(name, range, n, MapOptions::new())
    }

    /// [`orbit_diagram`](Self::orbit_diagram) from a chosen start, or for a fixed time at each value.
    pub fn orbit_diagram_with(
        &self,
        name: &str,
        range: Range<f64>,
        n: usize,
        options: MapOptions,
    ) -> Result<OrbitDiagram> {
        let side = Side::new(self, (name, range), n)?;
        side.need_parameter("orbit_diagram")?;
        if n > MOST_VALUES {
            return Err(Error::new(
                ErrorKind::Limit,
                format!("an orbit diagram has a limit of {MOST_VALUES} values"),
            ));
        }
        let models = (0..n).map(|k| self.with(name, side.value(k))).collect::<Result<Vec<_>>>()?;
        let tolerance = self.checked_tolerance()?.max(super::SORTING_TOLERANCE);
        let models: Vec<Model> = models.iter().map(|model| model.tolerance(tolerance)).collect();
        let duration = options.checked_duration()?;
        let starts = [options.start_for(&models[0])?, options.start_for(&models[n - 1])?];
        models[0].check_start(&starts[0])?;
        models[n - 1].check_start(&starts[1])?;

        let (mut sweeps, mut progress) =
            ([Vec::new(), Vec::new()], Progress::if_slow("orbit diagram".to_owned(), 2 * n));
        let worker: parallel::Worker<Stop> = &|directions, finish| {
            for direction in directions {
                let mut last = None;
                for k in (0..n).map(|k| if direction == 0 { k } else { n - 1 - k }) {
                    let (extrema, is_settled) =
                        run_on(&mut last, &models[k], &starts[direction], duration)
                            .unwrap_or_default();
                    if host::check_interrupt().is_err() {
                        return;
                    }
                    finish(direction, Stop { parameter: side.value(k), extrema, is_settled });
                }
            }
        };
        parallel::spread(2, options.thread_count(), worker, &mut |ready| {
            ready.into_iter().for_each(|(direction, stop)| sweeps[direction].push(stop));
            progress.set(sweeps[0].len() + sweeps[1].len(), 2 * n);
        });
        Ok(OrbitDiagram { model: self.clone(), side, sweeps })
    }
}

fn range_of(pieces: &Pieces, state: usize, first: usize, last: f64) -> [f64; 2] {
    let turns = pieces.turning_points(state, first).map(|turn| turn.value);
    number::extremes(turns.chain([last, pieces.get(first).value(state, pieces.starts[first])]))
        .unwrap_or([last; 2])
}

/// Runs one value, going on from the `last` run and leaving this one in its place.
fn run_on<'a>(
    last: &mut Option<Solver<'a>>,
    model: &'a Model,
    start: &[f64],
    duration: Option<f64>,
) -> Result<(Vec<Vec<f64>>, bool)> {
    let (n, largest) =
        (start.len(), start.iter().fold(0.0, |largest, value| value.abs().max(largest)));
    let nudged = |(i, value): (usize, f64)| {
        // A species that has all but died out must be able to return.
        let usual = if start[i] == 0.0 && value != 0.0 { largest } else { start[i].abs() };
        let size = value.abs().max(1e-3 * usual);
        value + NUDGE * size * (1.0 + 0.5 * (i as f64).sin())
    };
    // Only a delay or a forcing needs the time to go on, and time has its best digits near zero.
    let has_clock = model.longest_delay() > 0.0 || model.system.flow(false).forced;
    let now = last.as_ref().filter(|_| has_clock).map_or(model.start_time(), Solver::time);
    let end = now + duration.unwrap_or(ENDLESS);
    let mut solver = match last.take() {
        Some(last) => {
            let state: Vec<f64> = last.state().into_iter().enumerate().map(nudged).collect();
            if has_clock {
                last.followed_by(model, &state, end)?
            } else {
                Solver::new(model, &state, [now, end], 1.0)?
            }
        }
        None => Solver::new(model, start, [now, end], 1.0)?,
    };
    let (mut marks, mut before, mut is_settled) = (Vec::new(), vec![[f64::NAN; 2]; n], false);
    let (mut is_still, mut has_stopped) = (vec![false; n], false);
    while !solver.is_done() && (duration.is_some() || !is_settled && marks.len() < MOST_WINDOWS) {
        let (from, mut steps) = (solver.time(), 0);
        marks.push(from);
        solver.forget_before(marks[marks.len().saturating_sub(WINDOWS_SHOWN)]);

        while !solver.is_done()
            && (steps < WINDOW || solver.time() - from < 3.0 * model.longest_delay())
        {
            solver.advance()?;
            steps += 1;
            // At rest the steps grow without end, and would use up the digits of time.
            if duration.is_none()
                && solver.pieces().get(solver.pieces().len() - 1).step > 0.3 * (solver.time() - now)
                && (solver.time() - now) * fastest_rate(model, &solver.state()) > 1e3
            {
                has_stopped = true;
                break;
            }
        }
        let (state, first) = (solver.state(), solver.pieces().index_at(from));
        is_settled = true;
        for i in 0..n {
            let [low, high] = range_of(solver.pieces(), i, first, state[i]);
            is_still[i] = has_stopped || high - low <= 1e-5 * high.abs().max(1e-3 * start[i].abs());
            is_settled &= is_still[i]
                || (low - before[i][0]).abs() + (high - before[i][1]).abs() <= 1e-4 * (high - low);
            before[i] = [low, high];
        }
    }
    let shown = marks[marks.len().saturating_sub(if is_settled { 1 } else { WINDOWS_SHOWN })];
    let shown = if duration.is_some() { shown.max(0.5 * (now + solver.time())) } else { shown };
    let extrema = |i: usize| {
        let turns = solver.pieces().turning_points(i, solver.pieces().index_at(shown));
        let mut values: Vec<f64> = turns.map(|turn| turn.value).filter(|_| !is_still[i]).collect();
        values.drain(..values.len().saturating_sub(MOST_TURNS));
        values.sort_by(f64::total_cmp);
        values.dedup_by(|a, b| (*a - *b).abs() < 3e-4 * (before[i][1] - before[i][0]));
        if values.is_empty() { vec![solver.state()[i]] } else { values }
    };
    let found = (0..n).map(extrema).collect();
    *last = Some(solver);
    Ok((found, is_settled))
}

impl OrbitDiagram {
    /// Pairs of the parameter and an extremum of a state, in the sweep upwards.
    pub fn upwards(&self, state: &str) -> Result<Vec<[f64; 2]>> {
        Ok(self.points(0, self.model.state_index(state)?))
    }

    /// The same in the sweep downwards.
    pub fn downwards(&self, state: &str) -> Result<Vec<[f64; 2]>> {
        Ok(self.points(1, self.model.state_index(state)?))
    }

    pub(crate) fn points(&self, direction: usize, state: usize) -> Vec<[f64; 2]> {
        let pairs = |stop: &Stop| {
            stop.extrema
                .get(state)
                .into_iter()
                .flatten()
                .map(|&value| [stop.parameter, value])
                .collect::<Vec<_>>()
        };
        self.sweeps[direction].iter().flat_map(pairs).collect()
    }

    /// Whether no interrupt cut it short.
    pub fn is_complete(&self) -> bool {
        self.sweeps.iter().all(|sweep| sweep.len() == self.side.count)
    }

    pub(crate) fn remarks(&self) -> Vec<String> {
        let stops = || self.sweeps.iter().flatten();
        let failed = stops().filter(|stop| stop.extrema.is_empty()).count();
        let restless = stops().filter(|stop| !stop.is_settled && !stop.extrema.is_empty()).count();
        let of_all = |count: usize, what: &str| {
            (count > 0).then(|| format!("{count} of {} runs {what}.", stops().count()))
        };
        let notes = [
            (!self.is_complete()).then(|| "Incomplete: it was interrupted.".to_owned()),
            of_all(failed, "diverged or failed"),
            of_all(restless, "had not repeated: they are aperiodic, or still on their way"),
        ];
        notes.into_iter().flatten().collect()
    }
}
