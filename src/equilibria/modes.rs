//! The spectrum of a steady state in space.
//!
//! Around a uniform state of an even medium each wave keeps its shape, so the Jacobian falls into
//! one small block for each. That is checked, and otherwise the whole matrix is solved.

use super::rest::{Rest, peak};
use crate::expr::{Input, Spatial};
use crate::{Model, Result, linear};
use nalgebra::{Complex, DMatrix};
use std::f64::consts::PI;

/// A real part below this share of the Jacobian's entries is within the state's own error.
const NOISE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(crate) struct Mode {
    pub value: Complex<f64>,
    /// The number of its half waves, or on a ring its whole waves, if it is a pure one.
    pub number: Option<usize>,
}

impl Model {
    /// Whether no coefficient of a spatial model varies in space.
    pub(crate) fn is_even(&self) -> bool {
        let reads_place =
            |input: &Input| matches!(input, Input::Space(Spatial::Position | Spatial::At(..)));
        self.grid().is_some_and(|grid| {
            !grid
                .rates
                .iter()
                .any(|&rate| self.system.graph.nested_inputs(rate).concat().iter().any(reads_place))
        })
    }

    pub(crate) fn is_uniform(&self, state: &[f64]) -> bool {
        state.chunks(self.points()).all(|nodes| {
            nodes.iter().all(|value| {
                (value - nodes[0]).abs() <= 1e-9 * nodes[0].abs() + 1e-14 * peak(state)
            })
        })
    }

    /// Whether a steady state is one of a whole circle of shifted copies.
    pub(crate) fn can_slide(&self, state: &[f64]) -> bool {
        self.grid().is_some_and(|grid| grid.is_periodic)
            && !self.is_uniform(state)
            && self.is_even()
    }

    /// The number of the `k`-th wave that fits the ends, and its shapes at the nodes, of length 1.
    pub(crate) fn wave(&self, k: usize) -> Option<(usize, Vec<Vec<f64>>)> {
        let (grid, n) = (self.grid()?, self.points());
        let held = grid.held[0].map(|end| f64::from(end.is_some()));
        let shape = |halves: f64, offset: f64, phase: f64| {
            let values = nalgebra::DVector::from_fn(n, |r, _| {
                (PI * (halves * (r as f64 + offset) / n as f64 - 0.5 * phase)).cos()
            });
            values.normalize().data.into()
        };
        match grid.is_periodic {
            true if 2 * k > n => None,
            true => Some((
                k,
                (0..if (2 * k).is_multiple_of(n) { 1 } else { 2 })
                    .map(|phase| shape(2.0 * k as f64, 1.0, phase.into()))
                    .collect(),
            )),
            false => (k < n).then(|| {
                (
                    k + (held[0] * held[1]) as usize,
                    vec![shape(k as f64 + 0.5 * (held[0] + held[1]), 0.5, held[0])],
                )
            }),
        }
    }
}

impl Rest<'_> {
    pub fn all_variables(&self) -> Vec<usize> {
        (0..self.model.variables().len()).collect()
    }

    /// Of the Jacobian among some variables, rightmost first; empty where it is not finite.
    pub fn spectrum(&self, state: &[f64], variables: &[usize]) -> Result<Vec<Mode>> {
        let n = self.model.points();
        let left_out: Vec<bool> = (0..state.len()).map(|i| !variables.contains(&(i / n))).collect();
        let slopes = self.slopes(state, &left_out);
        if !slopes.iter().all(|slope| slope.is_finite()) {
            return Ok(Vec::new());
        }
        let whole = || {
            let kept: Vec<usize> = (0..state.len()).filter(|&i| !left_out[i]).collect();
            vec![(
                None,
                self.sparse.pattern().dense(&slopes).select_rows(&kept).select_columns(&kept),
            )]
        };
        let mut modes = Vec::new();
        for (number, block) in self.blocks(&slopes, variables).unwrap_or_else(whole) {
            for (value, rounding) in linear::eigenvalues(&block)? {
                let clean = |part: f64| {
                    if part.abs() <= rounding.max(NOISE * peak(&slopes)) { 0.0 } else { part }
                };
                modes.push(Mode { value: Complex::new(clean(value.re), clean(value.im)), number });
            }
        }
        modes.sort_by(|a, b| {
            b.value.re.total_cmp(&a.value.re).then(b.value.im.total_cmp(&a.value.im))
        });
        if variables.iter().any(|&k| !self.model.is_uniform(&state[k * n..][..n]))
            && self.model.can_slide(state)
        {
            let shift = (0..modes.len())
                .min_by(|&a, &b| modes[a].value.norm().total_cmp(&modes[b].value.norm()));
            shift.into_iter().for_each(|k| _ = modes.remove(k));
        }
        Ok(modes)
    }

    fn blocks(
        &self,
        slopes: &[f64],
        variables: &[usize],
    ) -> Option<Vec<(Option<usize>, DMatrix<f64>)>> {
        let (n, size, allowed) = (self.model.points(), self.domain.len(), 1e-12 * peak(slopes));
        let block = |(number, shapes): (usize, Vec<Vec<f64>>)| {
            let basis: Vec<(usize, &Vec<f64>)> = variables
                .iter()
                .flat_map(|k| shapes.iter().map(move |shape| (k * n, shape)))
                .collect();
            let mut block = DMatrix::zeros(basis.len(), basis.len());
            for (j, &(first, shape)) in basis.iter().enumerate() {
                let mut image = vec![0.0; size];
                image[first..first + n].copy_from_slice(shape);
                image = self.sparse.pattern().times(slopes, &image);
                for (i, &(first, shape)) in basis.iter().enumerate() {
                    block[(i, j)] = image[first..].iter().zip(shape).map(|(a, b)| a * b).sum();
                    image[first..]
                        .iter_mut()
                        .zip(shape)
                        .for_each(|(rest, part)| *rest -= block[(i, j)] * part);
                }
                (peak(&image) <= allowed).then_some(())?;
            }
            Some((Some(number), block))
        };
        (0..).map_while(|k| self.model.wave(k)).map(block).collect()
    }

    /// For each variable that is absent, the growth rate of its fastest profile.
    pub fn invasion_rates(&self, state: &[f64]) -> Result<Vec<Option<f64>>> {
        let (absent, n) = (self.absent(state), self.model.points());
        let rate = |k: usize| match absent[k * n] {
            true => Ok(self.spectrum(state, &[k])?.first().map(|mode| mode.value.re)),
            false => Ok(None),
        };
        self.all_variables().into_iter().map(rate).collect()
    }
}
