//! The neighbourhood of a confirmed attractor, within which an orbit need be followed no further.

use super::Attractor;
use crate::cycles::Orbit;
use crate::number;
use std::collections::HashSet;

/// A missing species that cannot invade is gone once it is below this share of its usual size.
const NEGLIGIBLE: f64 = 1e-6;
const POINTS_PER_INTERVAL: usize = 16;
const SEGMENTS_PER_BOX: usize = 16;
/// A torus or chaos is known by the cells that it visits, so many along each of its first few states.
const CELLS: f64 = 20.0;
const CELL_AXES: usize = 4;

#[derive(Clone)]
pub(crate) struct Trap {
    pub attractor: Attractor,
    /// For each state that is missing, how large it may be. Zero for one that could invade.
    pub(super) traces: Vec<Option<f64>>,
    pub(super) shape: Shape,
}

#[derive(Clone)]
pub(super) enum Shape {
    /// The half width in each state.
    Box(Vec<f64>),
    Tube(Tube),
    Cloud {
        ranges: Vec<[f64; 2]>,
        cells: HashSet<[i32; CELL_AXES]>,
    },
}

/// Around a cycle, in its own coordinates divided by their spread.
#[derive(Clone)]
pub(super) struct Tube {
    is_log: Vec<bool>,
    /// Infinite for a missing state.
    scales: Vec<f64>,
    radius: f64,

    stretches: Vec<Stretch>,
}

/// A part of a cycle: the range of each coordinate, and its points.
type Stretch = (Vec<[f64; 2]>, Vec<Vec<f64>>);

pub(super) fn trace(can_invade: bool, usual: f64) -> f64 {
    if can_invade { 0.0 } else { NEGLIGIBLE * usual }
}

fn ranges_of(points: &[Vec<f64>]) -> Vec<[f64; 2]> {
    (0..points[0].len())
        .map(|i| number::extremes(points.iter().map(|point| point[i])).unwrap_or([0.0; 2]))
        .collect()
}

impl Shape {
    /// `radius` is a share of the cycle's spread.
    pub fn tube(orbit: &Orbit, traces: &[Option<f64>], usual: &[f64], radius: f64) -> Self {
        let mut points: Vec<Vec<f64>> =
            orbit.phases(POINTS_PER_INTERVAL).map(|phase| orbit.coordinates(phase)).collect();
        let scale = |(i, [low, high]): (usize, [f64; 2])| match traces[i] {
            Some(_) => f64::INFINITY,
            None => (high - low).max(1e-3 * if orbit.is_log[i] { 1.0 } else { usual[i] }),
        };
        let scales: Vec<f64> = ranges_of(&points).into_iter().enumerate().map(scale).collect();
        points.iter_mut().for_each(|point| {
            point.iter_mut().zip(&scales).for_each(|(value, scale)| *value /= scale)
        });
        let stretch = |first: usize| {
            let own = &points[first..points.len().min(first + SEGMENTS_PER_BOX + 1)];
            (ranges_of(own), own.to_vec())
        };
        let stretches = (0..points.len() - 1).step_by(SEGMENTS_PER_BOX).map(stretch).collect();
        Self::Tube(Tube { is_log: orbit.is_log.clone(), scales, radius, stretches })
    }

    pub fn cloud(points: &[Vec<f64>], traces: &[Option<f64>]) -> Self {
        let ranges = ranges_of(points);
        Self::Cloud {
            cells: points.iter().map(|point| cell(&ranges, traces, point)).collect(),
            ranges,
        }
    }
}

fn cell(ranges: &[[f64; 2]], traces: &[Option<f64>], state: &[f64]) -> [i32; CELL_AXES] {
    let mut present = (0..state.len()).filter(|&i| traces[i].is_none());
    let index = |i: usize| {
        let [low, high] = ranges[i];
        ((state[i] - low) / (high - low + 1e-3 * high.abs() + 1e-300) * CELLS + 0.5).floor() as i32
    };
    std::array::from_fn(|_| present.next().map_or(0, index))
}

impl Tube {
    fn holds(&self, state: &[f64]) -> bool {
        let coordinate =
            |i: usize| if self.is_log[i] { state[i].ln() } else { state[i] } / self.scales[i];
        let point: Vec<f64> = (0..state.len()).map(coordinate).collect();
        let is_near = |ends: &[Vec<f64>]| {
            let parts =
                || point.iter().zip(&ends[0]).zip(&ends[1]).map(|((x, a), b)| (x - a, b - a));
            let along = parts().map(|(x, step)| x * step).sum::<f64>()
                / parts().map(|(_, step)| step * step + 1e-300).sum::<f64>();
            parts().all(|(x, step)| (x - along.clamp(0.0, 1.0) * step).abs() <= self.radius)
        };
        self.stretches.iter().any(|(ranges, points)| {
            ranges
                .iter()
                .zip(&point)
                .all(|([low, high], x)| low - self.radius <= *x && *x <= high + self.radius)
                && points.windows(2).any(is_near)
        })
    }
}

impl Trap {
    pub(super) fn holds(&self, state: &[f64]) -> bool {
        self.traces
            .iter()
            .zip(state)
            .all(|(trace, value)| trace.is_none_or(|most| value.abs() <= most))
            && match &self.shape {
                Shape::Box(radii) => state
                    .iter()
                    .zip(&self.attractor.state)
                    .zip(radii)
                    .all(|((a, b), radius)| (a - b).abs() <= *radius),
                Shape::Tube(tube) => tube.holds(state),
                Shape::Cloud { ranges, cells } => {
                    cells.contains(&cell(ranges, &self.traces, state))
                }
            }
    }

    /// How many looks in a row must find an orbit inside. A transient may pass through a cloud.
    pub(super) fn looks_needed(&self) -> usize {
        match self.shape {
            Shape::Box(_) => 1,
            Shape::Tube(_) => 2,
            Shape::Cloud { .. } => 24,
        }
    }

    /// Whether it attracts orbits that have every species.
    pub(super) fn resists_invasion(&self) -> bool {
        !self.traces.contains(&Some(0.0))
    }
}
