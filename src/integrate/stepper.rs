//! What a stepping method is given, and what it gives back.

use super::piece::STRIDE;
use crate::Result;
use crate::band::Pattern;
use nalgebra::DMatrix;

/// A smooth right-hand side, with the accuracy that its states need.
pub(super) trait Problem {
    fn rates(&mut self, t: f64, state: &[f64], out: &mut [f64]);
    fn jacobian(&mut self, t: f64, state: &[f64]) -> Result<Slopes<'_>>;
    /// The error allowed in state `i` over a step. Rounding in its rate builds up for `memory`.
    fn allowance(&self, i: usize, from: &Point, to: &Point, memory: f64) -> f64;
}

pub(super) enum Slopes<'a> {
    Dense(DMatrix<f64>),
    Sparse(&'a Pattern, Vec<f64>),
}

#[derive(Clone)]
pub(super) struct Point {
    pub t: f64,
    pub state: Vec<f64>,
    pub rates: Vec<f64>,
}

/// The outcome of one attempted step.
pub(super) struct Attempt {
    pub end: Point,
    /// The dense output, laid out as in a piece. It is filled only if the error is at most 1.
    pub numbers: Vec<f64>,
    /// The error as a multiple of the allowance; NaN if the step met an undefined rate.
    pub error: f64,
    /// The step times the fastest rate of the linearised system.
    pub stiffness: f64,
}

impl Attempt {
    pub fn new(start: &Point) -> Self {
        let numbers = vec![0.0; start.state.len() * STRIDE];
        Self { end: start.clone(), numbers, error: 0.0, stiffness: 0.0 }
    }
}

/// The larger of two errors. Unlike `f64::max`, it keeps a NaN.
pub(super) fn worst(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}
