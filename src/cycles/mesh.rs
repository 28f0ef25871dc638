//! Fits a cycle's mesh to its shape.

use super::collocation::Collocation;
use super::orbit::{NODES, Orbit, SLOPES};
use crate::continuation::{Problem, Station, correct};

/// The defect aimed at in each interval, as a share of the orbit's size.
pub(super) const DEFECT: f64 = 2e-7;
const INTERVALS: std::ops::RangeInclusive<f64> = 10.0..=600.0;

impl Collocation<'_> {
    /// Solves from a guess, refining the mesh until it fits. The guess's tangent says what is held.
    pub fn settle(&mut self, mut at: Station) -> Option<Station> {
        for round in 0..6 {
            self.anchor(&at.x);
            at = correct(self, &at, 0.0)?;
            if !self.adapt(&mut at) || round == 5 {
                break;
            }
        }
        self.anchor(&at.x);
        correct(self, &at, 0.0)
    }

    /// The same solution on a finer mesh, which a single cycle can afford.
    pub fn sharpened(&self, at: &Station) -> Option<(Self, Station)> {
        let mut finer = self.clone();
        finer.defect = 1e-3 * DEFECT;
        let at = finer.settle(at.clone())?;
        finer.tests(&at);
        Some((finer, at))
    }

    /// Moves to a better mesh if this one's defects are too large, or needlessly small.
    pub(super) fn adapt(&mut self, at: &mut Station) -> bool {
        let (width, n, x) = (self.field.width, self.field.present.len(), &at.x);
        let (scales, period) = (self.scales(x), self.period(x));
        let largest = |part: usize| {
            self.spreads(x)
                .iter()
                .zip(&scales)
                .skip(part * n)
                .take(n)
                .map(|([low, high], scale)| (high - low) / scale)
                .fold(1e-6, f64::max)
        };
        let sizes = [largest(0), largest(width / n - 1)];
        let (mut evaluate, mut out) = (self.evaluator(x), Vec::new());
        let (mut by_defect, mut by_rate) = (Vec::new(), Vec::new());
        for (nodes, ends) in x.as_slice().chunks_exact(NODES * width).zip(self.mesh.windows(2)) {
            evaluate(ends[0], nodes, &mut out);
            let length = ends[1] - ends[0];
            let defect = |i: usize| {
                let slope: f64 =
                    (1..NODES).map(|j| SLOPES[0][j] * (nodes[j * width + i] - nodes[i])).sum();
                (slope - period * length * out[i]).abs() / (scales[i] * sizes[i / n])
            };
            by_defect.push(
                ((0..width).map(defect).fold(0.0, f64::max) / self.defect).powf(1.0 / NODES as f64)
                    / length,
            );
            let slopes = nalgebra::DMatrix::from_fn(n, n, |i, j| {
                out[width * (j + 1) + i] * scales[j] / scales[i]
            });
            let mut sizes = nalgebra::DMatrix::zeros(n, n);
            for (k, lag) in self.family.delays.lags.iter().enumerate() {
                let Some(j) = self.field.present.iter().position(|&i| i == lag.state) else {
                    continue;
                };
                let column = &out[width * (width + self.family.names.len() + 2 + k)..];
                (0..n).for_each(|i| sizes[(i, j)] += column[i].abs() * scales[j] / scales[i]);
            }
            let slopes = if self.family.is_delayed() { slopes.abs() + sizes } else { slopes };
            by_rate.push(period * crate::linear::spectral_radius(&slopes) / 4.0);
        }
        drop(evaluate);
        let total = |density: &[f64]| {
            density
                .iter()
                .zip(self.mesh.windows(2))
                .map(|(density, ends)| density * (ends[1] - ends[0]))
                .sum::<f64>()
        };
        // Near a saddle the orbit hardly moves, but long intervals would not damp errors as it does.
        let affordable = (120.0 / total(&by_rate)).min(1.0);
        let count = by_defect.len();
        let density = |k: usize| {
            let smoothed = (by_defect[k] * by_defect[(k + 1) % count])
                .sqrt()
                .max(0.8 * by_defect[k])
                .max(0.8 * by_defect[(k + 1) % count]);
            smoothed.max(affordable * by_rate[k]).max(*INTERVALS.start() / 2.0)
        };
        let density: Vec<f64> = (0..count).map(density).collect();
        let wanted = total(&density).ceil().clamp(*INTERVALS.start(), *INTERVALS.end());
        let worst = density
            .iter()
            .zip(self.mesh.windows(2))
            .map(|(density, ends)| density * (ends[1] - ends[0]))
            .fold(0.0, f64::max);
        if !wanted.is_finite() || worst < 1.25 && wanted > 0.7 * count as f64 {
            return false;
        }
        let mesh = equidistributed(&self.mesh, &density, wanted as usize);
        let nodes = self.period_index();
        for vector in [&mut at.x, &mut at.tangent] {
            let old = Orbit {
                mesh: self.mesh.clone(),
                values: vector.as_slice()[..nodes].to_vec(),
                is_log: vec![false; width],
            };
            let mut values = Orbit::sample(&mesh, |phase| old.coordinates(phase));
            values.extend(&vector.as_slice()[nodes..]);
            *vector = values.into();
        }
        self.mesh = mesh;
        true
    }
}

/// A mesh on which `density`, given for each old interval, has the same integral in every interval:
/// de Boor, in Lecture Notes in Mathematics 363 (1974) 12.
fn equidistributed(mesh: &[f64], density: &[f64], intervals: usize) -> Vec<f64> {
    let mut totals = vec![0.0];
    for (ends, density) in mesh.windows(2).zip(density) {
        totals.push(totals[totals.len() - 1] + density * (ends[1] - ends[0]));
    }
    let place = |j: usize| {
        let wanted = totals[density.len()] * j as f64 / intervals as f64;
        let k = totals.partition_point(|&total| total <= wanted).clamp(1, density.len()) - 1;
        mesh[k] + (wanted - totals[k]) / density[k]
    };
    (0..intervals).map(place).chain([1.0]).collect()
}
