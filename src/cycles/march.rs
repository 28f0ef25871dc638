//! A linear delay equation with periodic coefficients, collocated on a cycle's mesh and solved
//! forwards, one interval after another, from a given history.
//!
//! The scheme is that of Engelborghs, Luzyanina, in 't Hout and Roose, SIAM J. Sci. Comput. 22
//! (2000) 1593. One march is the monodromy operator, at a cost linear in the mesh.

use super::orbit::{AT_END, DEGREE, NODES, PLACES, SLOPES, locate, values_at};
use crate::continuation::Vector;
use nalgebra::DMatrix;

/// The history may be this many numbers long.
const LONGEST_HISTORY: usize = 200_000;

/// A coordinate that is read some share of the period ago.
#[derive(Clone, Copy)]
pub(crate) struct Tap {
    pub coordinate: usize,
    pub lag: f64,
}

/// What one tap reads at one Gauss point.
struct Reading {
    node: usize,
    /// The interval read, counted from the first of the history.
    source: usize,
    coordinate: usize,
    weights: [f64; NODES],
    slopes: Vec<f64>,
}

pub(crate) struct March {
    width: usize,
    /// The number of intervals in the history.
    depth: usize,
    /// For each interval, the inverse of its own equations, and what it reads.
    intervals: Vec<(DMatrix<f64>, Vec<Reading>)>,
}

impl March {
    /// `slopes` gets an interval and one of its Gauss nodes (from 1). It gives the derivatives of
    /// the rates per period by each coordinate, and then by each tap.
    pub fn new(
        mesh: &[f64],
        width: usize,
        taps: &[Tap],
        mut slopes: impl FnMut(usize, usize) -> DMatrix<f64>,
    ) -> Option<Self> {
        let longest = taps.iter().fold(0.0, |longest, tap| tap.lag.max(longest));
        if !(0.0..LONGEST_HISTORY as f64).contains(&(longest * (mesh.len() * NODES * width) as f64))
        {
            return None;
        }
        let depth = locate(mesh, -longest).0.unsigned_abs().max(1);
        let interval = |(k, ends): (usize, &[f64])| {
            let (length, mut readings) = (ends[1] - ends[0], Vec::new());
            let mut own = DMatrix::zeros(DEGREE * width, DEGREE * width);
            for node in 1..NODES {
                let (slopes, row) = (length * slopes(k, node), (node - 1) * width);
                own.view_mut((row, row), (width, width)).copy_from(&-slopes.columns(0, width));
                for (other, i) in (1..NODES).flat_map(|other| (0..width).map(move |i| (other, i))) {
                    own[(row + i, (other - 1) * width + i)] += SLOPES[node][other];
                }
                for (&Tap { coordinate, lag }, column) in
                    taps.iter().zip(slopes.column_iter().skip(width))
                {
                    let (source, place) = locate(mesh, ends[0] + PLACES[node] * length - lag);
                    let mut weights = values_at(place);
                    // A short delay reads the interval itself, whose inner nodes are still unknown.
                    for other in (1..NODES).filter(|_| source == k as isize) {
                        let mut entries =
                            own.view_mut((row, (other - 1) * width + coordinate), (width, 1));
                        entries -= std::mem::take(&mut weights[other]) * column;
                    }
                    let source = depth.saturating_add_signed(source);
                    readings.push(Reading {
                        node,
                        source,
                        coordinate,
                        weights,
                        slopes: column.iter().copied().collect(),
                    });
                }
            }
            Some((own.lu().try_inverse()?, readings))
        };
        Some(Self {
            width,
            depth,
            intervals: mesh.windows(2).enumerate().map(interval).collect::<Option<_>>()?,
        })
    }

    /// The history of a solution that comes back multiplied by `factor` after each period.
    pub fn history_of(&self, period: &[f64], factor: f64) -> Vec<f64> {
        let (count, stride) = (self.intervals.len(), NODES * self.width);
        let interval = |back: usize| {
            let turns = back.div_ceil(count);
            let share = factor.powi(-(turns as i32));
            period[(turns * count - back) * stride..][..stride]
                .iter()
                .map(move |value| share * value)
        };
        (1..=self.depth).rev().flat_map(interval).collect()
    }

    /// Appends one period to a history. `forcing` is laid out as a period's nodes are: at an
    /// interval's start it is a jump, and at a Gauss point a term of the equation.
    fn extend(&self, values: &mut Vec<f64>, forcing: Option<&[f64]>) {
        let (width, stride) = (self.width, NODES * self.width);
        let (slopes, at_end) = (&*SLOPES, &*AT_END);
        let (mut right, mut inner) = (Vector::zeros(DEGREE * width), Vector::zeros(DEGREE * width));
        let combine = |values: &[f64], first: usize, weights: &[f64; NODES]| {
            (0..NODES).map(|j| weights[j] * values[first + j * width]).sum::<f64>()
        };
        for (k, (inverse, readings)) in self.intervals.iter().enumerate() {
            let (start, push) =
                (values.len(), |j: usize| forcing.map_or(0.0, |all| all[k * stride + j]));
            values.resize(start + stride, 0.0);
            for i in 0..width {
                values[start + i] = combine(values, start - stride + i, at_end) + push(i);
                for (node, slopes) in slopes.iter().enumerate().skip(1) {
                    right[(node - 1) * width + i] =
                        push(node * width + i) - slopes[0] * values[start + i];
                }
            }
            for Reading { node, source, coordinate, weights, slopes } in readings {
                let value = combine(values, source * stride + coordinate, weights);
                slopes
                    .iter()
                    .enumerate()
                    .for_each(|(i, slope)| right[(node - 1) * width + i] += slope * value);
            }
            inverse.mul_to(&right, &mut inner);
            values[start + width..].copy_from_slice(inner.as_slice());
        }
    }

    /// The period that follows a history.
    pub fn period_after(&self, mut history: Vec<f64>, forcing: Option<&[f64]>) -> Vector {
        let length = history.len();
        self.extend(&mut history, forcing);
        history.split_off(length).into()
    }

    /// A history, one period later.
    pub fn monodromy(&self, history: &Vector) -> Vector {
        let mut values = history.as_slice().to_vec();
        self.extend(&mut values, None);
        values.split_off(values.len() - history.len()).into()
    }

    pub fn history_length(&self) -> usize {
        self.depth * NODES * self.width
    }
}
