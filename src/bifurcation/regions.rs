//! The regions into which a chart's curves cut the plane, and which equilibria are stable in each.

use super::Chart;
use crate::{Equilibrium, ErrorKind, Result, number};
use std::collections::VecDeque;

const SIDE: usize = 720;
/// Each region is judged at up to this many points.
const TRIES: usize = 5;

pub(crate) struct Regions {
    pub side: usize,
    /// The region of each point of a square grid, with the second index running fastest.
    pub cells: Vec<usize>,
    /// `None` where the points tried disagree, or none could be decided.
    pub verdicts: Vec<Option<String>>,
}

fn neighbours(cell: usize) -> impl Iterator<Item = usize> {
    let (i, j) = (cell / SIDE, cell % SIDE);
    let all = [(i.wrapping_sub(1), j), (i + 1, j), (i, j.wrapping_sub(1)), (i, j + 1)];
    all.into_iter().filter(|&(i, j)| i < SIDE && j < SIDE).map(|(i, j)| i * SIDE + j)
}

/// Gives each empty cell that `is_open` a value from its nearest source, and lists the cells reached.
fn spread(
    values: &mut [Option<usize>],
    sources: Vec<usize>,
    is_open: impl Fn(usize) -> bool,
    increase: usize,
) -> Vec<usize> {
    let (mut waiting, mut reached) = (VecDeque::from(sources), Vec::new());
    while let Some(cell) = waiting.pop_front() {
        reached.push(cell);
        for next in neighbours(cell).filter(|&next| is_open(next)) {
            if values[next].is_none() {
                values[next] = values[cell].map(|value| value + increase);
                waiting.push_back(next);
            }
        }
    }
    reached
}

impl Regions {
    pub fn of(chart: &Chart) -> Result<Self> {
        let filled =
            |values: &[Option<usize>]| (0..values.len()).filter(|&k| values[k].is_some()).collect();
        let mut depths = chart.cells_on_curves();
        let sources = filled(&depths);
        spread(&mut depths, sources, |_| true, 1);
        let depth = |cell: usize| depths[cell].unwrap_or(SIDE);

        let (mut cells, mut verdicts) = (vec![None; SIDE * SIDE], Vec::new());
        let mut is_seen = vec![None; SIDE * SIDE];
        for first in (0..SIDE * SIDE).filter(|&cell| depth(cell) > 0) {
            if is_seen[first].replace(0).is_some() {
                continue;
            }
            let own = spread(&mut is_seen, vec![first], |cell| depth(cell) > 0, 0);
            // Curves are polygons, so a point right beside one may be on its wrong side.
            let deepest = own.iter().map(|&cell| depth(cell)).max().unwrap_or(0);
            let inner: Vec<usize> =
                own.iter().copied().filter(|&cell| depth(cell) >= deepest.min(4)).collect();
            if deepest > 1 {
                own.iter().for_each(|&cell| cells[cell] = Some(verdicts.len()));
                let tried = (0..TRIES).map(|k| inner[(2 * k + 1) * inner.len() / (2 * TRIES)]);
                verdicts.push(chart.common_verdict(tried.take(if deepest > 4 {
                    TRIES
                } else {
                    1
                }))?);
            }
        }
        let sources = filled(&cells);
        spread(&mut cells, sources, |_| true, 0);
        verdicts.extend(verdicts.is_empty().then_some(None));
        Ok(Self {
            side: SIDE,
            cells: cells.into_iter().map(Option::unwrap_or_default).collect(),
            verdicts,
        })
    }
}

impl Chart {
    fn cells_on_curves(&self) -> Vec<Option<usize>> {
        let mut cells = vec![None; SIDE * SIDE];
        let of_equilibria =
            self.curves().iter().filter(|curve| ["LP", "BP", "H"].contains(&curve.label()));
        for pair in of_equilibria.flat_map(|curve| curve.parameters.windows(2)) {
            let [from, to] = [pair[0], pair[1]].map(|point| {
                [0, 1].map(|k| {
                    let [low, high] = self.ranges[k];
                    ((point[k] - low) / (high - low)).clamp(0.0, 1.0) * (SIDE - 1) as f64
                })
            });
            let dots = 2 * ((to[0] - from[0]).abs() + (to[1] - from[1]).abs()) as usize + 2;
            for dot in 0..=dots {
                let [i, j] = [0, 1]
                    .map(|k| (from[k] + (to[k] - from[k]) * dot as f64 / dots as f64).round());
                cells[i as usize * SIDE + j as usize] = Some(0);
            }
        }
        cells
    }

    fn common_verdict(&self, cells: impl Iterator<Item = usize>) -> Result<Option<String>> {
        let mut verdicts = Vec::new();
        for cell in cells {
            // The edges are avoided, since a model may be singular there.
            let value = |k: usize, index: usize| {
                let [low, high] = self.ranges[k];
                low + (high - low) * (index as f64).clamp(0.3, SIDE as f64 - 1.3)
                    / (SIDE - 1) as f64
            };
            let model = self.model.with(&self.names[0], value(0, cell / SIDE))?;
            match model.with(&self.names[1], value(1, cell % SIDE))?.equilibria() {
                Ok(found) => verdicts.push(self.in_words(found.iter())),
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Err(_) => verdicts.push(None),
            }
        }
        verdicts.dedup();
        Ok(if verdicts.len() == 1 { verdicts.remove(0) } else { None })
    }

    fn in_words<'a>(&self, points: impl Iterator<Item = &'a Equilibrium>) -> Option<String> {
        let mut kinds = Vec::new();
        for point in points {
            let is_absent = |(_, rate): &(_, &Option<f64>)| rate.is_some();
            let absent: Vec<&String> = self
                .model
                .states()
                .iter()
                .zip(&point.invasion_rates)
                .filter(is_absent)
                .map(|(name, _)| name)
                .collect();
            match point.is_stable() {
                Some(true) if absent.is_empty() => kinds.push("equilibrium".to_owned()),
                Some(true) => kinds.push(format!("equilibrium with {} = 0", number::list(&absent))),
                // Where there is no Jacobian there is no curve either, and so nothing to shade.
                None if point.kind() != crate::EquilibriumKind::NotLinearisable => return None,
                _ => {}
            }
        }
        kinds.sort();
        Some(if kinds.is_empty() {
            "no stable equilibrium".to_owned()
        } else {
            format!("stable {}", kinds.join(" and ").replace(" and equilibrium with", " and with"))
        })
    }
}
