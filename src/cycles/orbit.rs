//! A closed curve as polynomials on a mesh of its period, which runs from 0 to 1.

use serde::{Deserialize, Serialize};
use std::sync::LazyLock;

/// Collocation at this many Gauss points has order 10 at the mesh points, and 6 between them.
pub(super) const DEGREE: usize = 5;
/// An interval is given by its values at its start and at the Gauss points.
pub(super) const NODES: usize = DEGREE + 1;
pub(crate) const PLACES: [f64; NODES] =
    [0.0, 0.046910077030668004, 0.23076534494715845, 0.5, 0.7692346550528415, 0.953089922969332];
/// The weights of Gauss's quadrature.
pub(crate) const SHARES: [f64; NODES] = [
    0.0,
    0.11846344252809454,
    0.23931433524968324,
    64.0 / 225.0,
    0.23931433524968324,
    0.11846344252809454,
];

/// The weight of each node in the value at a place within the interval.
pub(super) fn values_at(place: f64) -> [f64; NODES] {
    std::array::from_fn(|j| vanishing_but_at(j, place) / vanishing_but_at(j, PLACES[j]))
}

/// A polynomial that is zero at every node but one. At a constant place it folds to a constant.
#[inline(always)]
fn vanishing_but_at(node: usize, place: f64) -> f64 {
    (0..NODES)
        .fold(1.0, |product, k| if k == node { product } else { product * (place - PLACES[k]) })
}

/// The interval that holds a phase, counted through all periods, and the place within it.
pub(super) fn locate(mesh: &[f64], phase: f64) -> (isize, f64) {
    let (turns, count) = (phase.floor(), mesh.len() - 1);
    let k = mesh.partition_point(|&start| start <= phase - turns).clamp(1, count) - 1;
    let place = (phase - turns - mesh[k]) / (mesh[k + 1] - mesh[k]);
    ((turns as isize).saturating_mul(count as isize).saturating_add(k as isize), place)
}

/// The weights of the nodes in the slope at each node.
pub(super) static SLOPES: LazyLock<[[f64; NODES]; NODES]> = LazyLock::new(|| {
    std::array::from_fn(|i| std::array::from_fn(|j| crate::linear::lagrange_slope(&PLACES, i, j)))
});
pub(super) static AT_END: LazyLock<[f64; NODES]> = LazyLock::new(|| values_at(1.0));

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Orbit {
    /// The ends of the intervals, from 0 to 1.
    #[serde(with = "crate::lossless")]
    pub mesh: Vec<f64>,
    /// For each interval and each node, all coordinates.
    #[serde(with = "crate::lossless")]
    pub values: Vec<f64>,
    /// The coordinates that hold a logarithm.
    pub is_log: Vec<bool>,
}

impl Orbit {
    pub fn uniform_mesh(intervals: usize) -> Vec<f64> {
        (0..=intervals).map(|k| k as f64 / intervals as f64).collect()
    }

    /// The values of an orbit whose coordinates at each phase are given by a function.
    pub fn sample(mesh: &[f64], coordinates: impl FnMut(f64) -> Vec<f64>) -> Vec<f64> {
        let phases = mesh
            .windows(2)
            .flat_map(|ends| PLACES.map(|place| ends[0] + place * (ends[1] - ends[0])));
        phases.flat_map(coordinates).collect()
    }

    pub fn is_whole(&self, states: usize) -> bool {
        self.is_log.len() == states
            && self.mesh.len() > 1
            && self.mesh.is_sorted_by(|a, b| a < b)
            && self.values.len() == (self.mesh.len() - 1) * NODES * states
    }

    /// The coordinates at a phase, which is taken modulo 1.
    pub fn coordinates(&self, phase: f64) -> Vec<f64> {
        (0..self.is_log.len()).map(self.reader(phase)).collect()
    }

    /// Gives any one of them.
    fn reader(&self, phase: f64) -> impl Fn(usize) -> f64 {
        let ((k, place), width) = (locate(&self.mesh, phase), self.is_log.len());
        let (k, weights) = (k.rem_euclid(self.mesh.len() as isize - 1) as usize, values_at(place));
        let nodes = &self.values[k * NODES * width..];
        move |i| (0..NODES).map(|j| weights[j] * nodes[j * width + i]).sum()
    }

    /// The states at a phase.
    pub fn at(&self, phase: f64) -> Vec<f64> {
        let state = |(value, &is_log): (f64, &bool)| if is_log { value.exp() } else { value };
        self.coordinates(phase).into_iter().zip(&self.is_log).map(state).collect()
    }

    /// Phases from 0 to 1, closer together where the orbit is fast.
    pub fn phases(&self, per_interval: usize) -> impl Iterator<Item = f64> {
        let within = move |ends: &[f64]| {
            let (start, length) = (ends[0], ends[1] - ends[0]);
            (0..per_interval).map(move |j| start + length * j as f64 / per_interval as f64)
        };
        self.mesh.windows(2).flat_map(within).chain([1.0])
    }

    /// The smallest and the largest value of a function of the phase, each with its phase.
    pub fn extremes(&self, mut function: impl FnMut(f64) -> f64) -> [[f64; 2]; 2] {
        let phases: Vec<f64> = self.phases(3).collect();
        let values: Vec<f64> = phases.iter().map(|&phase| function(phase)).collect();
        [-1.0, 1.0].map(|sign| {
            let last = phases.len() - 1;
            let k = (0..last)
                .max_by(|&a, &b| (sign * values[a]).total_cmp(&(sign * values[b])))
                .unwrap_or(0);
            let before = if k == 0 { phases[last - 1] - 1.0 } else { phases[k - 1] };
            let phase =
                crate::search::golden_peak(before, phases[k + 1], |phase| sign * function(phase));
            [function(phase), phase.rem_euclid(1.0)]
        })
    }

    /// The smallest and the largest value of each state.
    pub fn envelope(&self) -> Vec<[f64; 2]> {
        let range = |(i, &is_log): (usize, &bool)| {
            let ends = self.extremes(|phase| self.reader(phase)(i));
            ends.map(|[end, _]| if is_log { end.exp() } else { end })
        };
        self.is_log.iter().enumerate().map(range).collect()
    }

    /// A quick [`Self::envelope`], from the nodes alone.
    pub fn ranges(&self) -> Vec<[f64; 2]> {
        let range = |(i, &is_log): (usize, &bool)| {
            let ends = crate::number::extremes(
                self.values.iter().skip(i).step_by(self.is_log.len()).copied(),
            );
            ends.unwrap_or([f64::NAN; 2]).map(|end| if is_log { end.exp() } else { end })
        };
        self.is_log.iter().enumerate().map(range).collect()
    }
}
